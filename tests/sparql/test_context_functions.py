"""The functions and graphs, alike in both engines."""

from pathlib import Path

import pytest
import rdflib

from rdfctx import Context, InputError, KnowledgeBase, LimitError

from ..programs import EX, ask, knowledge

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

EXAMPLES = Path(__file__).parents[2] / "examples"
CLAIM = ":ines, rdf:type, :Lobbyist"


@pytest.fixture(scope="module")
def kb():
    return KnowledgeBase(*(EXAMPLES / "fact-checking").iterdir()).parse(
        """@prefix : <http://example.org/> . @prefix ctx: <https://w3id.org/rdfctx#> .
        @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
        :g ctx:at 2020 . :g { :till :takes "07"^^xsd:int, 1.50, 10 }
        :ines :owns :boat {| ctx:bin [ ctx:at 2015 ; ctx:probability 0.25 ], [ ctx:at 2016 ; ctx:probability 0.5 ] |} .""",
        "trig",
    )


def values(result):
    return [[term.toPython() if isinstance(term, rdflib.Literal) else term for term in row] for row in result]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (f"SELECT ?y {{ VALUES ?y {{ 2015 2016 2020 }} FILTER(ctx:holds(ctx:context(ctx:at, ?y, ctx:source, :Blog), {CLAIM})) }}", [[2016]]),
        (f"SELECT (ctx:holds(ctx:any, {CLAIM}, :ines, rdf:type, :Nobody) AS ?x) {{}}", [[False]]),
        (f"SELECT (ctx:confidence(ctx:context(ctx:from, 2019, ctx:to, 2021, ctx:source, :Gazette), {CLAIM}) AS ?x) {{}}", [[1.0]]),
        (f"SELECT (ctx:scope(ctx:context(ctx:at, 1900), {CLAIM}) AS ?x) {{}}", [[0.0]]),
        ("SELECT (COUNT(*) AS ?n) { GRAPH ctx:contexts { ?c a ctx:Context } }", [[76 * 7]]),
        (f"SELECT (COUNT(*) AS ?n) {{ GRAPH ctx:contexts {{ ?c a ctx:Context }} FILTER(ctx:support(?c, 0, {CLAIM})) }}", [[76 * 7]]),
        ("SELECT ?from { GRAPH ctx:annotations { ?a rdf:object :Lobbyist ; ctx:source :Register ; ctx:from ?from } }", [[2019]]),
        ("SELECT ?y ?p { GRAPH ctx:histograms { ?h rdf:predicate :owns ; ctx:bin ?b . ?b ctx:from ?y ; ctx:probability ?p } FILTER(ctx:after(?b, 2015)) }", [[2016, 0.5]]),
        ("SELECT (ctx:probability(ctx:any, :ines, :owns, :boat) AS ?p) (ctx:duration(2016) AS ?d) {}", [[0.5, 366]]),
        ("SELECT (ctx:entailed(ctx:any, ctx:AR, :ines, rdf:type, :Councillor) AS ?a) (ctx:entailed(ctx:any, ctx:brave, :ines, rdf:type, :Councillor) AS ?b) {}", [[False, True]]),
        ("SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } FILTER(ctx:holds(?g, ?s, ?p, ?o)) }", [[EX.g]]),
        ("SELECT (COUNT(*) AS ?n) FROM :g { ?s ?p ?o }", [[3]]),
        ("SELECT (STR(?n) AS ?s) { :till :takes ?n FILTER(?n < 9) } ORDER BY DESC(?n)", [["07"], ["1.50"]]),
        ("SELECT ?s { ?s :takes 1.50, '07'^^xsd:int, ?n FILTER(DATATYPE(?n) = xsd:int && ctx:holds(ctx:any, ?s, :takes, ?n)) }", [[EX.till]]),
        ("SELECT (SUM(?n) + 0.5 AS ?sum) { :till :takes ?n }", [[19]]),
        ("SELECT * { ?who :worksFor/rdf:type ?what }", [[EX.ines, EX.PressureGroup]]),
        (f"SELECT (CONTAINS(ctx:explain(ctx:context(ctx:at, 2020), {CLAIM}), 'rule lobbying') AS ?x) {{}}", [[True]]),
    ],
)  # fmt: skip
@pytest.mark.parametrize("engine", ["oxigraph", "rdflib"])
def test_answers(kb, engine, query, expected):
    assert values(kb.query(query, engine=engine)) == expected


def test_both_engines_and_the_api_give_one_scope_table(kb):
    query = f"SELECT ?c (ctx:scope(?c, {CLAIM}) AS ?s) {{ GRAPH ctx:contexts {{ ?c a ctx:Context }} }}"
    first, second = (sorted(values(kb.query(query, engine=engine))) for engine in ("oxigraph", "rdflib"))
    assert [row[0] for row in first] == [row[0] for row in second]
    for rows in first, second:
        assert sorted(row[1] for row in rows) == pytest.approx(
            sorted(r.scope for r in kb.scope(":ines a :Lobbyist", by="all"))
        )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("ctx:holds(ctx:any, :a, :b)", "three terms for each triple"),
        (f"ctx:holds(2019, {CLAIM})", "expected a context"),
        ("ctx:context(ctx:from)", "pairs"),
        ("ctx:context(ctx:from, 'soon')", "not a time"),
        ("ctx:context(:colour, :red)", "not a dimension"),
        (f"ctx:support(ctx:any, 7, {CLAIM})", "threshold"),
        (f"ctx:entailed(ctx:any, :some, {CLAIM})", "semantics"),
        (f"ctx:hold(ctx:any, {CLAIM})", "did you mean ctx:holds"),
        ("ctx:holds(ctx:any, ?typo, :p, :o)", r"nothing binds \?typo"),
        ("nowhere:f(1)", "prefix nowhere: is not declared"),
    ],
)
@pytest.mark.parametrize("engine", ["oxigraph", "rdflib"])
def test_a_misused_function_is_an_error(kb, engine, call, cause):
    for query in f"SELECT ({call} AS ?x) {{}}", f"ASK {{ FILTER({call}) }}":
        with pytest.raises(InputError, match=cause):
            kb.query(query, engine=engine)


@pytest.mark.parametrize("engine", ["oxigraph", "rdflib"])
def test_knowledge_bases_do_not_see_each_other(engine):
    first, second = knowledge(":p(:a, :b)."), knowledge(":p(:a, :c).")
    query = "ASK { FILTER(ctx:holds(ctx:any, :a, :p, :b)) }"
    assert [knowledge.query(query, engine=engine).askAnswer for knowledge in (first, second, first)] == [
        True,
        False,
        True,
    ]


@pytest.mark.parametrize("engine", ["oxigraph", "rdflib"])
def test_from_reads_no_file(kb, engine, tmp_path):
    (tmp_path / "secret.ttl").write_text("<a:s> <a:p> <a:o> .")
    assert len(kb.query(f"SELECT * FROM <{(tmp_path / 'secret.ttl').as_uri()}> {{ ?s ?p ?o }}", engine=engine)) == 0


def test_a_syntax_error_has_its_place(kb):
    with pytest.raises(InputError) as caught:
        kb.query("SELECT ?n {\n :till :takes 1.50, ?n FILTER(?n < ) }")
    assert caught.value.location.line == 2


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { ?s :advises|^:worksFor ?o }",
        "SELECT * { ?s :advises? ?o }",
        "SELECT * { :ines !:advises ?o }",
        "SELECT * { :ines :owns [] ; a ?c OPTIONAL { ?x :takes -1, +2 } FILTER NOT EXISTS { ?c :declares ?z } }",
        "SELECT * { { SELECT ?s { ?s :takes ?n } GROUP BY ?s HAVING(EXISTS { ?w :owns ?b }) } }",
        "SELECT * { << ?s :advises ?o >> ctx:from ?t }",
        "DESCRIBE :HarbourLeague",
        "CONSTRUCT WHERE { ?s :worksFor ?o }",
    ],
)
def test_loading_only_what_a_query_touches_changes_no_answer(kb, query):
    def answers(*earlier):
        kb._snapshot.forget_answers()
        return [sorted(map(str, ask(kb, text).rows)) for text in (*earlier, query)][-1]

    assert answers() == answers("ASK { ?s ?p ?o }") != []


def test_unchanged_sparql_runs_as_of_any_time(kb):
    query = "SELECT ?c { :ines a ?c }"
    assert values(kb.query(query, Context(at=2014))) == [[EX.Councillor]]
    assert values(kb.query(query, Context(start="2022-06", sources=":Register"))) == [[EX.Lobbyist]]


def test_a_table_too_large_is_refused_before_the_chase():
    kb = knowledge("".join(f":q(:a) {{| ctx:at {2000 + n} ; ctx:source :s{n} |}}." for n in range(40)))
    with pytest.raises(LimitError, match=r"40 values of .*--step"):
        kb.scope(":a a :q", by="time", step="P1D")
    assert not kb._snapshot.has_closure
    assert kb.scope(":a a :q", Context(sources=":s1", at=2001))[0].confidence == 1
    assert kb.scope(":a a :q", Context(sources=":s1", at=2001), as_space=True)[0].scope == 0.25
