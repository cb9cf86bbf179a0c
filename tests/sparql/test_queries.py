"""What the property tests do not reach: stopping early, views, order, and queries by time in each interface."""

import datetime

import pytest

from rdfctx import Context, InputError, KnowledgeBase, LimitError
from rdfctx.core.questions import probabilities
from rdfctx.support.interrupts import watched

from ..programs import EX, PREFIXES, ask
from .random_queries import reasoner

OFFICES = """:ann :holds :Mayor {| ctx:from 2000 ; ctx:to 2007 ; ctx:source :A |} .
:bob :holds :Mayor {| ctx:from 2008 ; ctx:source :A, :B |} . :cy :holds :Deputy {| ctx:from 2004 ; ctx:to 2011 |} ."""
TOGETHER = "SELECT ?mayor { ?mayor :holds :Mayor . :cy :holds :Deputy } ORDER BY DESC(?ctx_from) ?ctx_source"
CROSS = "?a :p ?b . ?c :p ?d . ?e :p ?f . ?g :p ?h"


def knowledge(text, **options):
    return KnowledgeBase(**options).parse(PREFIXES + text, "trig")


def values(result):
    return [[term if term is None else term.toPython() for term in row] for row in result]


@pytest.fixture(scope="module")
def chain():
    return reasoner(" ".join(f":n{n} :p :n{n + 1} ." for n in range(1000)))


@pytest.mark.parametrize(
    ("query", "size"),
    [
        (f"SELECT * {{ {CROSS} }} LIMIT 10", 10),
        (f"SELECT DISTINCT ?h {{ {CROSS} }} LIMIT 10", 10),
        (f"ASK {{ {CROSS} FILTER(?a != ?h) }}", 1),
        (f"SELECT * {{ ?x :p ?y FILTER EXISTS {{ ?y :p ?z . {CROSS} }} }}", 999),
        (f"SELECT * {{ ?x :p ?y OPTIONAL {{ {CROSS} }} }} LIMIT 3", 3),
        ("SELECT * { ?x :p+ ?y } LIMIT 5", 5),
    ],
)
def test_it_stops_when_it_has_enough(chain, query, size):
    allocated = [0]

    def watch(more):
        allocated[0] += more
        assert allocated[0] < 1e9

    with watched(watch):
        assert ask(chain, query).size == size


def test_more_solutions_than_fit_are_counted_or_refused():
    kb = knowledge(" ".join(f":n{n} :p {n} ." for n in range(100)), limits={"facts": 5000}, regime="none")
    assert values(kb.query("SELECT (COUNT(*) AS ?n) { ?a :p ?b . ?c :p ?d }")) == [[10_000]]
    assert values(kb.query("SELECT ?b ?d { ?a :p ?b . ?c :p ?d } ORDER BY DESC(?b) ?d LIMIT 2")) == [[99, 0], [99, 1]]
    with pytest.raises(LimitError, match=r"too many solutions.*--limit facts"):
        kb.query("SELECT * { ?a :p ?b . ?c :p ?d }")


def test_asking_leaves_no_terms_behind(chain):
    before = len(chain._snapshot.dictionary)
    assert ask(chain, "CONSTRUCT { ?x :new [ :is ?s ] } { ?x :p ?y BIND(STR(?y) AS ?s) }").graph()[0].shape == (4, 2000)
    assert len(chain._snapshot.dictionary) == before


def test_lateral_takes_the_first_of_each():
    kb = knowledge(":a a :T ; :n 1, 2, 3 . :b a :T ; :n 4, 5 .")
    query = "SELECT ?n { ?x a :T LATERAL { SELECT ?x ?n { ?x :n ?n } ORDER BY DESC(?n) LIMIT 1 OFFSET 1 } } ORDER BY ?n"
    assert values(kb.query(query)) == [[2], [4]]


@pytest.mark.parametrize("engine", ["rdfctx", "oxigraph", "rdflib"])
def test_every_engine_keeps_terms_as_written(engine):
    kb = knowledge(':a :n 9.50 . :b :n 01 . :c :born "-0044-03-15"^^xsd:date, "-0500"^^xsd:gYear .')
    latest = "SELECT ?s ?m { { SELECT (MAX(?x) AS ?m) { ?y :n ?x } } ?s :n ?m }"
    assert [tuple(map(str, row)) for row in kb.query(latest, engine=engine)] == [(str(EX.a), "9.50")]
    assert sorted(str(row[0]) for row in kb.query("SELECT ?t { :c :born ?t }", engine=engine)) == [
        "-0044-03-15",
        "-0500",
    ]
    assert len(kb.query("CONSTRUCT { ?s :m [ :is ?n ] } { ?s :n ?n FILTER(?n < 5) }", engine=engine)) == 2


def test_many_equal_names_are_spelled_out_for_a_query():
    kb = knowledge(" ".join(f":i{n} owl:sameAs :i{n + 1} ." for n in range(300)) + " :i0 :p :v {| ctx:from 2001 |} .")
    assert kb._snapshot.reader().closure.folding
    assert len(kb.query("SELECT ?x { ?x :p :v }")) == 301 and not kb.query("ASK { :i7 :p :v }", Context(at=2000))
    assert values(kb.query("SELECT (COUNT(*) AS ?n) { ?x :p :v } HAVING(COUNT(*))", by="time")) == [[301, 2001, None]]


def test_the_annotations_are_a_view_that_any_pattern_can_search():
    kb = knowledge(OFFICES, regime="none")
    everything = list(kb.query("SELECT * { GRAPH ctx:annotations { ?s ?p ?o } }"))
    assert len(everything) == 3 * 4 + 3 + 3 + 2
    for triple in everything:
        for given in ("s", "p", "o", "sp", "so", "po", "spo"):
            terms = dict(zip("spo", triple))
            expected = sum(all(solution[name] == terms[name] for name in given) for solution in everything)
            pattern = " ".join(terms[name].n3() if name in given else f"?{name}" for name in "spo")
            listed = " ".join(f"VALUES ?{name} {{ {terms[name].n3()} }}" for name in given)
            for where in f"GRAPH ctx:annotations {{ {pattern} }}", f"{listed} GRAPH ctx:annotations {{ ?s ?p ?o }}":
                assert len(kb.query(f"SELECT * {{ {where} }}")) == expected, where


def test_only_the_histograms_and_contexts_that_match_are_built(monkeypatch):
    kb, built = knowledge(OFFICES), []
    timelines = probabilities.timelines
    monkeypatch.setattr(probabilities, "timelines", lambda *a: built.extend(found := timelines(*a)) or found)
    query = "SELECT ?t { ?who :holds :Deputy GRAPH ctx:histograms { ?h rdf:subject ?who ; ctx:bin [ ctx:to ?t ] } }"
    assert values(kb.query(query)) == [[2011]] and len(built) == 1
    narrow, wide = (
        set(kb.query(f"SELECT ?c {{ GRAPH ctx:contexts {{ ?c {pattern} }} }}"))
        for pattern in ("ctx:from 2009 ; ctx:to 2010", "ctx:from ?a ; ctx:to ?b FILTER(?a = 2009 && ?b = 2010)")
    )
    assert narrow == wide and len(narrow) == 3


def test_by_time_and_source_within_a_context():
    kb, (a, b, ann, bob) = knowledge(OFFICES), (str(EX[name]) for name in ("A", "B", "ann", "bob"))
    assert values(kb.query(TOGETHER, by=["source", "time"])) == [[bob, 2008, 2011, a], [bob, 2008, 2011, b], [ann, 2004, 2007, a]]  # fmt: skip
    by_time = TOGETHER.removesuffix(" ?ctx_source")
    assert values(kb.query(by_time + " LIMIT 1 OFFSET 1", Context(start=2006, end=2009), by="time")) == [
        [ann, 2006, 2007]
    ]
    assert values(kb.query("ASK { ?x :holds :Mayor }", Context(sources=":B"), by="time")) == [[2008, None]]
    assert values(kb.query("ASK { ?x :holds :Mayor }", Context(at=2003), by="source")) == [[a]]


def test_bounds_have_the_finest_precision_of_the_data_or_the_stated_one():
    facts = ':a :p :b {| ctx:from 2001 ; ctx:to "2003-02-10"^^xsd:date |} . '
    assert values(knowledge(facts).query("ASK { :a :p :b }", by="time")) == [[datetime.date(2001, 1, 1), datetime.date(2003, 2, 10)]]  # fmt: skip
    stated = knowledge(facts + "ctx:scenario ctx:granularity xsd:gYearMonth .")
    assert [list(map(str, row)) for row in stated.query("ASK { :a :p :b }", by="time")] == [["2001-01", "2003-02"]]


@pytest.mark.parametrize(
    ("query", "options", "cause"),
    [
        ("SELECT * { { SELECT ?s { ?s ?p ?o } LIMIT 1 } }", {}, "1:14: --by time cannot answer LIMIT in a subquery"),
        ("CONSTRUCT WHERE { ?s ?p ?o }", {}, "takes SELECT or ASK, not CONSTRUCT"),
        ("SELECT ?s { ?s ?p ?o FILTER(?ctx_from > 2000) }", {}, r"only ORDER BY can use it"),
        ("SELECT ?s { ?s ?p ?o } ORDER BY ?o", {}, r"select \?o"),
        ("SELECT * { GRAPH ctx:contexts { ?s ?p ?o } }", {}, "cannot read ctx:contexts"),
        ("ASK {}", {"semantics": "iar", "by": "source"}, "semantics iar"),
        ("ASK {}", {"engine": "rdflib"}, "needs the engine rdfctx"),
        ("?(X) :- :holds(X, Y).", {}, "write it in SPARQL"),
        ("ASK {}", {"by": "place"}, "not by 'place'"),
    ],
)
def test_what_cannot_be_answered_by_time_is_refused_by_name(query, options, cause):
    with pytest.raises(InputError, match=cause):
        knowledge(OFFICES).query(query, **{"by": "time"} | options)


def test_a_count_over_time_as_a_frame_and_a_plot(cli, tmp_path):
    query = "SELECT ?office (COUNT(*) AS ?n) { ?who :holds ?office } GROUP BY ?office ORDER BY ?office"
    result = knowledge(OFFICES).query(query, by="time")
    assert result.to_pandas().fillna(0).to_numpy().tolist() == [
        [str(EX.Deputy), 1, 2004, 2011],
        [str(EX.Mayor), 1, 2000, 0],
    ]
    assert [line.get_label().strip() for line in result.plot().axes[0].lines] == [":Deputy", ":Mayor"]
    (tmp_path / "offices.ttl").write_text(PREFIXES + OFFICES)
    cli("query", "offices.ttl", "--by", "time", "--plot", "n.png", "-q", query)
    assert (tmp_path / "n.png").read_bytes().startswith(b"\x89PNG")
    assert "needs --by time" in cli("query", "offices.ttl", "--plot", "n.png", "-q", query, status=2).stderr


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("{ BIND(UUID() AS ?id) }", 1),
        ("OPTIONAL { BIND(BNODE() AS ?id) }", 1),
        ("{ BIND(RAND() AS ?id) } UNION { BIND(STRUUID() AS ?id) }", 2),
        ("GRAPH ?g { ?s ?p ?o BIND(UUID() AS ?id) }", 1),
        ("BIND(UUID() AS ?id)", 3),
        ("LATERAL { BIND(UUID() AS ?id) }", 3),
    ],
)
def test_an_inner_group_is_evaluated_once(pattern, count):
    kb = knowledge(":a :in :batch . :b :in :batch . :c :in :batch . :g { :s :p :o }")
    assert values(kb.query(f"SELECT (COUNT(DISTINCT ?id) AS ?n) {{ ?row :in :batch {pattern} }}")) == [[count]]


def test_by_time_order_by_may_repeat_what_is_selected():
    kb = knowledge(":a :in :x {| ctx:from 2001 |} . :b :in :x {| ctx:from 2003 |} .")
    query = "SELECT (COUNT(*) AS ?n) { ?row :in ?batch } GROUP BY ?batch ORDER BY (0 - COUNT(*))"
    assert [row[0] for row in values(kb.query(query, by="time"))] == [2, 1]
