"""Any sequence of changes equals a fresh load, and `retract` takes out exactly its context."""

import os
import random
import warnings
from itertools import product

import pytest
from rdflib import OWL

from rdfctx import Context, KnowledgeBase
from rdfctx.chase.tables import table
from rdfctx.formats.rdf.writing import serialize
from rdfctx.model.contexts.time import parse_period

from ..programs import EX, PREFIXES, annotated_closure

pytestmark = pytest.mark.filterwarnings("ignore")

SEEDS = range(int(os.environ.get("EXAMPLES", 60)) // 15)
SPARQL = PREFIXES.replace("@prefix", "PREFIX").replace("> .", ">")
CLOSING = (":r(X, Y) :- :p(X, Y). :r(X, Z) :- :r(X, Y), :r(Y, Z).", "dlgp")
NEGATION = (":lone(X) :- :q(X, Y), not :r(X, Y).", "dlgp")
COUNTING = ("CONSTRUCT { ?x :n ?n } { SELECT ?x (COUNT(?y) AS ?n) { ?x :q ?y } GROUP BY ?x }", "rq")
RULES = {
    "negation": [CLOSING, NEGATION],
    "aggregates": [CLOSING, COUNTING],
    "equality": [CLOSING, (":q a owl:FunctionalProperty .", "turtle")],
    "all": [CLOSING, NEGATION, COUNTING],
}
TRIPLES = ["apb", "bpc", "aqb", "aqc"]
YEARS = range(2000, 2005)


def terms(names):
    return tuple(None if name == "_" else OWL.sameAs if name == "=" else EX[name] for name in names)


def text(names):
    return " ".join(term.n3() for term in terms(names))


def random_context(draw):
    first, last = sorted(draw.choices(YEARS[1:-1], k=2))
    sources = [EX[name] for name in draw.choice(["", "", "A", "B", "AB"])]
    return Context(start=draw.choice([None, first]), end=draw.choice([None, last]), sources=sources)


def unless_empty(context):
    return None if context == Context() else context


def random_annotation(draw, uncertain):
    context = random_context(draw)
    said = [f"ctx:from {context.start}"] * bool(context.start) + [
        f"ctx:source <{name}>" for name in sorted(context.sources)
    ]
    said += [draw.choice([f"ctx:to {context.end}", f"ctx:until {context.end + 1}"])] if context.end else []
    timed = ["ctx:at 2002", "ctx:at 2002 ; ctx:source :A, :B", "ctx:from 2003 ; ctx:to 2001 ; ctx:source :A"]
    if uncertain and draw.random() < 0.5:
        bins = "ctx:bin [ ctx:to 2001 ; ctx:probability 0.5 ], [ ctx:from 2003 ] ; ctx:source :A, :B"
        return draw.choice([bins, " ; ".join([*said, "ctx:probability 0.5"])])
    return " ; ".join(said) if said and draw.random() < 0.8 else draw.choice(timed)


def random_data(draw, triples, uncertain=False):
    """TriG that is also the body of INSERT DATA, in every style of annotation."""
    names, annotation = draw.choice(triples), random_annotation(draw, uncertain)
    triple, graph = text(names), draw.choice([":g", ":h"])
    classic = "rdf:subject {} ; rdf:predicate {} ; rdf:object {}".format(*triple.split())
    statement = draw.choice(
        [
            f"{triple} .",
            *[f"{triple} {{| {annotation} |}} ."] * 3,
            f"<< {triple} >> {annotation} .",
            f"[] a rdf:Statement ; {classic} ; {annotation} .",
            f"<< {triple} ~ _:n >> {annotation} . {text(draw.choice(triples))} ~ _:n .",
            f"{triple} ~ :n .",
            f":n {annotation} .",
        ]
    )
    return draw.choice(
        [
            statement,
            statement,
            f"GRAPH {graph} {{ {statement} }}",
            f"{graph} {annotation} . GRAPH {graph} {{ {triple} }}",
        ]
    )


def random_update(draw, triples):
    triple = text(draw.choice(triples))
    return draw.choice(
        [
            f"INSERT DATA {{ {random_data(draw, triples)} }}",
            f"DELETE DATA {{ {triple} }} ; INSERT {{ ?y :q ?x }} WHERE {{ ?x :q ?y FILTER(?x != ?y) }}",
            f"DELETE WHERE {{ {triple} ~ ?r . ?r ?p ?o }}",
            "COPY SILENT :g TO :h",
            "WITH :h DELETE { ?r ctx:to ?t } INSERT { ?r ctx:to 2003 } WHERE { ?r rdf:reifies ?s OPTIONAL { ?r ctx:to ?t } }",
            draw.choice(["DROP GRAPH :g", "MOVE SILENT :h TO DEFAULT", "ADD DEFAULT TO :g"]),
        ]
    )


def random_pattern(draw, triples):
    return draw.choice(["___", "a__", "_p_", "__b", *triples])


def fresh_load(kb, rules=(), **options):
    """Of what is stated, through a file's text."""
    inputs = kb._snapshot.inputs
    quads = inputs.quads()[:4]
    quads = quads.compress(inputs.dictionary.are_legal(quads), axis=1)
    fresh = KnowledgeBase(**options).parse("".join(serialize(quads, inputs.dictionary, "nq", {})), "nq")
    return with_rules(fresh, rules)


def with_rules(kb, rules):
    for rule, syntax in rules:
        kb.parse((SPARQL if syntax == "rq" else PREFIXES) + rule, syntax)
    return kb


def points(kb):
    """The facts about the example's names, each with the years and sources of its maximal contexts. :Z is any other."""
    return {
        (fact.arguments, year, source)
        for fact, regions in annotated_closure(kb).items()
        if fact.is_triple and all(term.startswith((f"<{EX}", '"')) or "sameAs" in term for term in fact.arguments)
        for region, year, source in product(regions, YEARS, "ABZ")
        if region.first <= parse_period(str(year)).first <= region.last
        if all(f"<{EX}{source}>" in named for _, named in region.values)
    }


@pytest.mark.parametrize(("name", "seed"), list(product(RULES, SEEDS)))
def test_any_sequence_of_changes_equals_a_fresh_load(name, seed, monkeypatch):
    monkeypatch.setattr(table, "_WORTH_WAITING", 10**5 * (seed % 2))  # look-ups scan, as in a large table
    draw, equates = random.Random(f"{name}{seed}"), name in ("equality", "all")
    options, triples = {"regime": "owl-rl" if equates else "none"}, TRIPLES + ["b=c"] * equates
    # With negation, a conclusion's sources are among those that the data names.
    kb = with_rules(KnowledgeBase(**options), RULES[name]).parse(
        PREFIXES + ":x :y :z {| ctx:source :A, :B |} .", "trig"
    )
    steps = []
    for _ in range(10):
        steps.append(
            draw.choice(
                [
                    ("parse", PREFIXES + random_data(draw, triples), "trig"),
                    ("add", terms(draw.choice(triples)), draw.choice([None, random_context(draw)])),
                    ("remove", terms(draw.choice(triples)), draw.choice([None, random_context(draw)])),
                    ("retract", terms(random_pattern(draw, triples)), unless_empty(random_context(draw))),
                    *[("update", SPARQL + random_update(draw, triples))] * 2,
                ]
            )
        )
        getattr(kb, steps[-1][0])(*steps[-1][1:])
        fresh = fresh_load(kb, [rule for rule in RULES[name] if rule[1] != "turtle"], **options)
        assert points(kb) == points(fresh), steps
        assert bool(kb.contradictions()) == bool(fresh.contradictions()), steps


def by_graph(kb):
    rows = (
        (row, year, source)
        for year, source in product(YEARS, "ABZ")
        for row in kb.query(
            f"SELECT * {{ VALUES ?g {{ <{EX.g}> <{EX.h}> }} GRAPH ?g {{ ?s ?p ?o }} }}",
            Context(at=year, sources=EX[source]),
        )
    )
    return {(tuple(term.n3() for term in (row.s, row.p, row.o, row.g)), *point) for row, *point in rows if row.p in EX}


def chances(kb):
    found = (
        (answer, year, source)
        for year, source in product(YEARS, "ABZ")
        for answer in kb.probability("?s ?p ?o", Context(at=year, sources=EX[source]))
    )
    return {
        ((*(answer.answer[name].n3() for name in "spo"), round(answer.probability, 9)), *point)
        for answer, *point in found
        if answer.answer["p"] in EX
    }


@pytest.mark.parametrize(
    ("read", "seed"), [*product([points], range(5 * len(SEEDS))), *product([by_graph, chances], SEEDS)]
)
def test_retract_takes_out_exactly_its_context(read, seed):
    draw, kb = random.Random(f"{read.__name__}{seed}"), KnowledgeBase(regime="none")
    for _ in range(7):
        kb.parse(PREFIXES + random_data(draw, TRIPLES, uncertain=True), "trig")
    kb.update(SPARQL + random_update(draw, TRIPLES)).add(terms(draw.choice(TRIPLES)), random_context(draw))
    before = read(kb)
    for _ in range(3):
        pattern, cut = terms(random_pattern(draw, TRIPLES)), random_context(draw)
        expected = set()
        for fact, year, source in before:
            matches = all(term is None or term.n3() == name for term, name in zip(pattern, fact))
            if not (matches and (cut.start or year) <= year <= (cut.end or year)):
                expected.add((fact, year, source))
            elif cut.sources and EX[source] not in cut.sources:
                expected.add((fact, year, source))
                # What is left for a forgotten source is what holds for any.
                expected |= {(fact, year, name) for name in "AB" if source == "Z" and EX[name] in cut.sources}
        with warnings.catch_warnings(record=True, action="always") as caught:
            kb.retract(pattern, unless_empty(cut))
        before = read(kb)
        assert before == expected or (read is chances and "one draw" in str([w.message for w in caught])), (
            pattern,
            cut,
        )
    assert points(kb) == points(fresh_load(kb, regime="none"))
