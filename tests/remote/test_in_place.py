"""Questions to a store in place have the answers that its files give."""

import os
import random
from itertools import chain

import pyoxigraph as ox
import pytest

from benchmarks.servers import Oxigraph, Rdfctx
from rdfctx import CTX, Context, Endpoint, InputError, KnowledgeBase, LimitError
from rdfctx.demand import fetching

from ..server.helpers import EX

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")
NAMESPACES = {
    "": EX,
    "ctx": str(CTX),
    "owl": "http://www.w3.org/2002/07/owl#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "prov": "http://www.w3.org/ns/prov#",
}
PREFIXES = "".join(f"@prefix {name}: <{base}> .\n" for name, base in NAMESPACES.items())
AXIOMS = """{C} rdfs:subClassOf {D} .
{p} rdfs:subPropertyOf {q} .
{p} rdfs:domain {C} .
{p} rdfs:range {C} .
{p} owl:inverseOf {q} .
{p} a owl:TransitiveProperty .
{p} a owl:FunctionalProperty .
{p} a owl:InverseFunctionalProperty .
{p} a ctx:Successive .
{p} owl:propertyChainAxiom ({q} {r}) .
{C} owl:disjointWith {D} .
{C} owl:hasKey ({p}) .
{C} owl:intersectionOf ({D} [ owl:onProperty {p} ; owl:someValuesFrom {E} ]) .
{C} rdfs:subClassOf [ owl:onProperty {p} ; owl:allValuesFrom {D} ] .
{C} owl:equivalentClass [ owl:onProperty {p} ; owl:hasValue {x} ] .
{p} rdfs:subPropertyOf rdfs:subClassOf . {C} {p} {D} .
{x} owl:sameAs {y} .
{p} owl:sameAs {q} .""".splitlines()
RULES = """{p}(X, Z) :- {q}(X, Y), {r}(Y, Z).
{p}(Y, X) :- {q}(X, Y), {C}(X).
{p}(X, N), {C}(N) :- {q}(X, Y), {r}(Y, X).
:out(X, Y) :- {p}(X, Y), not {C}(Y).
:out(X, Y) :- {p}(X, Y), not {q}(Y, Z).
:out(X, Z) :- {p}(X, Y)@I, {q}(Y, Z)@J, ctx:before(I, J).
:out(X, T) :- {p}(X, Y)@I, T = ctx:start(I).
:via(X, Y, Z) :- {p}(X, Y), {q}(Y, Z). :out(Z, X) :- :via(X, Y, Z).
! :- {p}(X, Y), {p}(X, Z), Y != Z.
! :- {C}(X), {q}(Y, X).""".splitlines()
SCENARIO = "ctx:scenario ctx:from 2000 ; ctx:to 2010 ."
CLAIMS = "{x} a {C}", "{x} {p} ?o", "?s {p} {x}", "{x} :out ?o", "?s :out {x}", "?s a {C}", "{x} {p} {y}"
PATTERNS = """{x} ?p ?o
{x} a ?o
?s {p} ?o . ?o {q} {x}
{x} {p} ?s OPTIONAL {{ ?s {q} ?o }}
{x} {p} ?o FILTER NOT EXISTS {{ ?o a {C} }}
{x} {p} ?o MINUS {{ ?o {q} ?s }}
?s {r} {x} {{ {y} {p} ?o OPTIONAL {{ ?o {q} ?s }} }}
VALUES ?s {{ {x} {y} }} {{ ?s {p} ?o }} UNION {{ ?o :out ?s }}
{x} ({p}|^{q})+/{r}? ?o
VALUES ?s {{ {x} }} ?s {p}* ?o
{x} {p} ?s {{ SELECT ?s (COUNT(*) AS ?o) {{ ?s {q} [] }} GROUP BY ?s }}
GRAPH ?s {{ OPTIONAL {{ {x} {p} ?o }} }}
GRAPH ?s {{ {x} {p} ?o }} OPTIONAL {{ ?s ctx:from ?p }}
{x} {p} ?o {{| ctx:from ?s |}}""".splitlines()


@pytest.fixture(scope="module")
def store():
    with Oxigraph() as server:
        yield server


def fill(store, trig):
    store.update("DROP ALL")
    answer = store.send("POST", "/store", PREFIXES + trig, {"Content-Type": "application/trig"})
    assert answer.status < 300, answer.text


class Writer(random.Random):
    def text(self, template):
        terms = [self.sample([f":{kind}{n}" for n in range(size)], 3) for kind, size in (("i", 7), ("p", 3), ("C", 3))]
        return template.format(**dict(zip("xyzpqrCDE", chain(*terms))))

    def annotation(self):
        start = self.randint(2000, 2006)
        parts = [f"ctx:from {start}", f'ctx:to "{start + 2}{self.choice(["", "", "", "-03"])}"']
        parts += [f"ctx:source :S{self.randrange(3)}", "ctx:probability 0.5"]
        return " ; ".join([part for part in parts if self.random() < 0.5] or parts[:1])

    def statement(self, number):
        subject, value = (self.choice([self.text("{x}")] * 8 + ["_:a", "_:b"]) for _ in range(2))
        predicate, value = self.choice(
            [("rdf:type", self.text("{C}"))] * 2 + [(self.text("{p}"), v) for v in [value] * 5 + ["7"]]
        )
        fact, said, node = f"{subject} {predicate} {value}", self.annotation(), self.choice(["[]", f":r{number}"])
        parts = f"rdf:subject {subject} ; rdf:predicate {predicate} ; rdf:object {value}"
        styles = [
            f"{fact} .",
            f"{fact} {{| {said} |}} .",
            f"<< {fact} >> {said} .",
            f"{fact} . {node} {parts} ; {said} .",
        ]
        return self.choice([*styles, f":g{number} {{ {fact} }} :g{number} {said} .", f":g0 {{ {styles[1]} }}"])


def plain(value):
    """Without the labels of blank nodes."""
    return "_" if type(value).__name__ == "BNode" else str(value)


def rows(result):
    return sorted(tuple(map(plain, row)) for row in result)


def answers(knowledge, kind, text, context):
    try:
        if kind in ("query", "time", "source"):
            return rows(knowledge.query(f"SELECT * {{ {text} }}", context, by=[kind] * (kind != "query")))
        if kind == "iar":
            return rows(knowledge.query(f"SELECT * {{ {text} }}", context, semantics="iar"))
        if kind == "scope":
            return sorted(round(found.scope, 9) for found in knowledge.scope(text, context))
        if kind == "probability":
            return sorted(round(found.probability, 9) for found in knowledge.probability(text, context))
        return sorted(
            str([(p.start, p.end, p.verdict) for p in found.periods]) for found in knowledge.verdict(text, context)
        )
    except (InputError, LimitError) as error:
        return type(error)


@pytest.mark.parametrize("seed", range(int(os.environ.get("EXAMPLES", 6))))
def test_it_answers_as_the_files_do_and_follows_a_write(store, seed, monkeypatch):
    writer = Writer(seed)
    if seed % 4 == 3:
        monkeypatch.setattr(fetching, "MOST_STEPS", 50)
    axioms = [writer.text(axiom) for axiom in writer.sample(AXIOMS, 3)]
    statements = [writer.statement(number) for number in range(14)]
    rules = PREFIXES + "\n".join(map(writer.text, writer.sample(RULES, 2)))
    local, regime = (
        PREFIXES + SCENARIO + axioms.pop() + writer.text("{x} {p} {y} ."),
        writer.choice(["owl-rl"] * 4 + ["none"]),
    )

    def knowledge(*sources):
        return KnowledgeBase(*sources, regime=regime).parse(local, "trig").parse(rules, "dlp")

    remote = knowledge(Endpoint(store.url))
    for size in 10, 14:
        fill(store, data := "\n".join(axioms + statements[:size]))
        files = knowledge().parse(PREFIXES + data, "trig")
        for kind in (
            "query",
            "query",
            writer.choice(["time", "source"]),
            writer.choice(["iar", "probability", "scope", "verdict"]),
        ):
            text = writer.text(writer.choice([*CLAIMS, *PATTERNS * (kind == "query")]))
            context = writer.choice([None, None, Context(at=2004), Context(sources=":S1")])
            assert answers(remote, kind, text, context) == answers(files, kind, text, context), (kind, text, context)


TOWN = """:Mayor rdfs:subClassOf :Official . :ines owl:sameAs :silva ; rdfs:label "Inês" .
    :silva a :Mayor {| ctx:from 2011 ; ctx:to 2018 ; ctx:source :Gazette |} .
    :old { :tom a :Mayor } :old prov:wasDerivedFrom :Archive .
""" + "".join(f":p{n} :knows :p{n + 1} {{| ctx:from 2000 |}} . " for n in range(50))


def town(*sources, **options):
    return KnowledgeBase(*sources, **options).parse(PREFIXES, "turtle")


def test_only_what_the_question_depends_on_is_fetched(store):
    fill(store, TOWN)
    knowledge = town(endpoint := Endpoint(store.url))
    assert [knowledge.holds(":ines a :Official", Context(at=year)) for year in (2015, 2020)] == [True, False]
    assert endpoint.fetched == 7
    assert "Inês" in str(knowledge.verdict(":ines a :Official")) and endpoint.fetched < 20
    assert knowledge.explain(":ines a :Official") and endpoint.fetched < 20
    assert knowledge.scope(":ines a :Official")[0].scope == town(endpoint.read()).scope(":ines a :Official")[0].scope
    assert endpoint.fetched == len(endpoint.read())
    with pytest.raises(InputError, match="cannot change an Endpoint"):
        knowledge.update("DROP ALL")


def test_graphs_mappings_and_several_stores(store):
    fill(store, TOWN)
    assert not town(Endpoint(store.url, exclude_graphs=EX + "old")).holds(":tom a :Mayor")
    assert not town(Endpoint(store.url, graphs=EX + "old")).holds(":silva a :Mayor")
    for endpoint in Endpoint(store.url), Endpoint(store.url, graphs=EX + "old"):
        mapped = town(endpoint, mappings="prov")
        assert [mapped.holds(":tom a :Mayor", Context(sources=name)) for name in (":Archive", ":Gazette")] == [
            True,
            False,
        ]
        assert endpoint.fetched < 10
    with Oxigraph() as other:
        fill(other, ":tom :knows :p1 .")
        both = town(Endpoint(store.url), Endpoint(other.url), source_per_file=True, regime="none")
        found = both.query("SELECT * { ?who :knows :p1 }", by="source")
        assert {(EX + "tom", other.url), (EX + "p0", store.url)} <= set(rows(found))
        assert (EX + "tom", store.url) not in rows(found)


def test_wikidata_statements_are_demanded(store):
    names = {"wd": "entity/", "wdt": "prop/direct/", "p": "prop/", "ps": "prop/statement/", "pq": "prop/qualifier/"}
    prefixes = "".join(f"@prefix {name}: <http://www.wikidata.org/{path}> .\n" for name, path in names.items())
    terms = "".join(
        f"""wd:Q{n} wdt:P6 wd:Q{n + 101} ; p:P6 :s{n}, :t{n} .
        :s{n} <http://wikiba.se/ontology#rank> :Normal ; ps:P6 wd:Q{n + 100} ; pq:P582 "2010-05-01T00:00:00Z"^^{date} .
        :t{n} <http://wikiba.se/ontology#rank> :Normal ; ps:P6 wd:Q{n + 101} ; pq:P580 "2010-05-02T00:00:00Z"^^{date} ."""
        for n in range(20)
        for date in ["<http://www.w3.org/2001/XMLSchema#dateTime>"]
    )
    fill(store, prefixes + terms)
    endpoint = Endpoint(store.url)
    remote, whole = (
        KnowledgeBase(s, mappings="wikidata").parse(prefixes, "turtle") for s in (endpoint, endpoint.read())
    )
    for query in "SELECT * { wd:Q3 wdt:P6 ?who }", "SELECT * { ?town wdt:P6 wd:Q104 }":
        assert len(found := rows(remote.query(query, by="time"))) == 2
        assert found == rows(whole.query(query, by="time")) and endpoint.fetched < 20


def test_the_limit_names_what_asked_for_so_much(store):
    fill(store, TOWN)
    knowledge = town(Endpoint(store.url), limits={"fetched": 30})
    knowledge.parse(PREFIXES + "[friends] :Social(X) :- :knows(X, Y).", "dlp")
    assert knowledge.holds(":p3 a :Social")
    with pytest.raises(LimitError, match=r"the rule friends, with the pattern \[\] :knows \[\], .*--limit fetched"):
        knowledge.holds("?who a :Social")
    with pytest.raises(LimitError, match="the question asks for every triple"):
        knowledge.query("ASK { ?s ?p ?o }")


def test_commands(store, cli, tmp_path):
    fill(store, TOWN)
    claim = f"<{EX}ines> a <{EX}Official>"
    done = cli("query", "--remote", store.url, "--at", "2015", "-q", f"ASK {{ {claim} }}")
    assert done.stdout == "true\n" and "fetched 7 triples in" in done.stderr
    assert "2011" in cli("verdict", "--remote", store.url, "-q", claim).stdout
    assert "the whole store" in cli("check", "--remote", store.url).stderr
    assert "--remote" in cli("chase", "--remote", store.url, "--workers", "2", status=2).stderr
    cli("pull", store.url, "-q", claim, "-o", part := tmp_path / "part.nq")
    assert len(list(ox.parse(path=part))) == 7 and KnowledgeBase(part).holds(claim)


@pytest.mark.parametrize("max_age", [0, 600])
def test_serve(store, max_age):
    fill(store, TOWN)
    with Rdfctx("--remote", store.url, "--max-age", max_age, "--workers", 1) as server:
        asking = f"ASK {{ <{EX}ines> a <{EX}Official> }}"
        assert [server.rows(asking, at=year) for year in (2015, 2020)] == [True, False]
        assert "fetched 7 triples" in server.query(asking).headers["Rdfctx-Fetched"]
        store.update(f"DELETE WHERE {{ <{EX}ines> ?p ?o }}")
        assert server.rows(asking) == bool(max_age)
        assert "knows" in server.send("GET", "/store?default").text
        assert server.send("GET", "/explorer/overview").status == 200
        calling = f"SELECT ?who {{ SERVICE <{server.url}?at=2015> {{ ?who a <{EX}Official> }} }}"
        assert store.rows(calling) == [(EX + "silva",), (EX + "tom",)]
