"""SHACL rules, beside pySHACL where it has the feature."""

import gzip
import warnings

import pyshacl
import pytest
from rdflib import RDF, Graph, Namespace

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning

from ...programs import EX, PREFIXES
from .helpers import SH, rows, shacl, spans

THINGS = """
:Sub rdfs:subClassOf :C . :v a :Sub . :w a :D ; :r 1 .
:a :p 1, 2, 3 ; :q 3, 4 . :b :p :v ; :q :v . :c :p :v, :w . :d :p "ab"@en, "cd"@en-GB, "ef"@en .
:e :p "x"^^xsd:integer . :f :p [] . :g :q 1 ; :n 1, 2 . :a :n 3 . :h :p "abc", 2.5 ; :q 7 . :i :p :c .
"""
NODES = ", ".join(f":{name}" for name in "abcdefghi")
CONSTRAINTS = """sh:minCount 1 | sh:minCount 3 | sh:maxCount 0 | sh:maxCount 2 | sh:class :C | sh:datatype xsd:integer
    | sh:nodeKind sh:BlankNodeOrIRI | sh:minInclusive 2 | sh:maxExclusive 4 | sh:minLength 2 | sh:maxLength 2
    | sh:pattern "^A" ; sh:flags "i" | sh:languageIn ("en") | sh:uniqueLang true | sh:equals :q | sh:disjoint :q
    | sh:hasValue :v | sh:in (1 2 3 :v) | sh:not [ sh:class :D ]
    | sh:or ([ sh:class :C ] [ sh:class :D ]) | sh:xone ([ sh:nodeKind sh:IRI ] [ sh:class :D ])
    | sh:and ([ sh:nodeKind sh:IRI ] [ sh:class :D ]) | sh:node [ sh:property [ sh:path :r ; sh:maxCount 0 ] ]
    | sh:node [ sh:closed true ; sh:ignoredProperties (rdf:type) ] | sh:minCount 9 ; sh:deactivated true
    | sh:qualifiedValueShape [ sh:minInclusive 2 ] ; sh:qualifiedMinCount 2
    | sh:qualifiedValueShape [ sh:class :C ] ; sh:qualifiedMaxCount 0"""
SHAPES = [f"sh:path :p ; {constraint}" for constraint in CONSTRAINTS.split("|")] + [
    "sh:path :n ; sh:lessThanOrEquals :q",
    "sh:path (:p :p) ; sh:minCount 2",
    "sh:path [ sh:inversePath :p ] ; sh:minCount 1",
    "sh:path [ sh:alternativePath (:p :q) ] ; sh:minCount 4",
    "sh:path [ sh:zeroOrMorePath :p ] ; sh:hasValue :w",
    "sh:path [ sh:oneOrMorePath :p ] ; sh:nodeKind sh:IRI",
]


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: " ".join(shape.split()))
def test_a_condition_holds_where_pyshacl_finds_no_violation(shape):
    graph = Graph().parse(data=f"{PREFIXES}{SH}{THINGS} :S sh:targetNode {NODES} ; sh:property [ {shape} ] .")
    report = pyshacl.validate(graph)[1]
    violating = set(report.objects(None, Namespace("http://www.w3.org/ns/shacl#").focusNode))
    rule = f"sh:condition [ sh:property [ {shape} ] ] ; sh:subject sh:this ; sh:predicate :fits ; sh:object true"
    kb = shacl(f"{THINGS} :S sh:targetNode {NODES} ; sh:rule [ {rule} ] .", regime="none")
    assert rows(kb, "SELECT ?x { ?x :fits true }") == [f":{name}" for name in "abcdefghi" if EX[name] not in violating]


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("[ sh:path :n ; sh:nodes [ sh:path :p ] ]", "1 2 5"),
        ("[ sh:filterShape [ sh:class :C ] ; sh:nodes [ sh:path :p ] ]", ":v"),
        ("[ sh:union ([ sh:path :p ] sh:this 7) ]", "7 :a :v :w"),
        ("[ sh:intersection ([ sh:path :p ] [ sh:path :q ]) ]", ":w"),
        ("[ sh:nodes [ sh:path :p ] ; sh:minus [ sh:path :q ] ]", ":v"),
        ("[ sh:count [ sh:path :p ] ]", "2"),
        ("[ sh:count [ sh:path :absent ] ]", "0"),
        ("[ sh:sum [ sh:path (:p :n) ] ]", "8"),
        ("[ sh:sum [ sh:path :m ; sh:nodes [ sh:path :p ] ] ]", "6"),
        ("[ sh:sum [ sh:path [ sh:alternativePath (:m :m) ] ; sh:nodes [ sh:path :p ] ] ]", "6"),
        ("[ sh:sum [ sh:path (:p :m) ] ]", "3"),
        ("[ sh:sum [ sh:distinct [ sh:path :m ; sh:nodes [ sh:path :p ] ] ] ]", "3"),
        ("[ sh:count [ sh:path :m ; sh:nodes [ sh:union ([ sh:path :p ] [ sh:path :q ]) ] ] ]", "3"),
        ("[ sh:count [ sh:path [ sh:zeroOrMorePath :p ] ; sh:nodes :a ] ]", "3"),
        ("[ sh:max [ sh:path (:p :n) ] ]", "5"),
        ('[ sh:if [ sh:exists [ sh:path :absent ] ] ; sh:then "yes" ; sh:else "no" ]', '"no"'),
        ("[ sh:limit 2 ; sh:nodes [ sh:orderBy sh:this ; sh:desc true ; sh:nodes [ sh:path (:p :n) ] ] ]", "2 5"),
        ('[ sh:select "SELECT ?x { $this :q ?x }" ]', ":w"),
        ("[ xsd:string ([ sh:path (:q :n) ]) ]", '"5"'),
    ],
)
def test_node_expressions(expression, values):
    data = ":a :p :v, :w ; :q :w . :b :p :u . :u :n 9 . :v a :C ; :n 1, 2 ; :m 3 . :w :n 5 ; :m 3 ."
    kb = shacl(
        f"{data} :S sh:targetNode :a ; sh:rule [ sh:subject sh:this ; sh:predicate :got ; sh:object {expression} ] ."
    )
    assert rows(kb, "SELECT ?o { ?s :got ?o }") == values.split()


def construct(text, more=""):
    return f'[ sh:construct """CONSTRUCT {text}""" ; {more} ]'


@pytest.mark.parametrize("regime", ["none", "owl-rl"])
def test_targets_and_a_node_for_each_match(regime):
    rule = construct("{ $this :slot [] } { OPTIONAL { $this :item ?i } }")
    kb = shacl(
        f""":Sub rdfs:subClassOf :C {{| ctx:from 2010 |}} . :a a :Sub ; :item 1, 2 . :b :p :c . :d :q 1 .
        :S sh:targetClass :C ; sh:targetSubjectsOf :p, :item ; sh:targetObjectsOf :p ; sh:rule {rule} ;
            sh:target [ sh:select "SELECT ?this {{ ?this :q 1 }}" ] .
        :T sh:targetClass :C ; sh:rule {construct("{ $this a :Seen } {}")} .
        :U sh:targetClass :C ; sh:deactivated true ; sh:rule {construct("{ $this a :Never } {}")} .""",
        regime=regime,
    )
    assert rows(kb, "SELECT ?x (COUNT(?s) AS ?n) { ?x :slot ?s } GROUP BY ?x") == [":a 2", ":b 1", ":c 1", ":d 1"]
    assert spans(kb, ":a a :Seen") == [(2010, None)]
    assert not kb.holds(":a a :Never")


@pytest.mark.parametrize(("order", "is_new"), [(0, False), (1, False), (2, True)])
def test_a_rule_does_not_see_what_a_later_one_concludes(order, is_new):
    asks, tells = "{ $this a :New } { FILTER NOT EXISTS { $this a :Seen } }", "{ $this a :Seen } {}"
    kb = shacl(
        f":a a :C . :S sh:targetClass :C ; sh:rule {construct(asks, 'sh:order 1')}, {construct(tells, f'sh:order {order}')} ."
    )
    assert (kb.holds(":a a :New"), kb.holds(":a a :Seen")) == (is_new, True)
    kb.add((EX.b, RDF.type, EX.C))
    assert kb.holds(":b a :New") == is_new
    if is_new:
        assert "not :a a :Seen" in str(kb.explain(":a a :New")[0])
        with pytest.raises(InputError, match="what it negates may come after it"):
            kb.parse(PREFIXES + ":c a :C {| ctx:probability 0.5 |} .", "turtle").probability(":c a :New")


def test_rules_of_one_order_wait_for_what_the_ontology_makes_of_each_other():
    first, second = (f"{{ $this a :{a} }} {{ FILTER NOT EXISTS {{ $this a :{b} }} }}" for a, b in ("AB", "DE"))
    for rules in (first, second), (second, first):
        kb = shacl(
            f":a a :C . :D rdfs:subClassOf :B . :S sh:targetClass :C ; sh:rule {', '.join(map(construct, rules))} ."
        )
        assert (kb.holds(":a a :A"), kb.holds(":a a :D")) == (False, True)


def test_a_default_fills_only_the_gaps():
    default = construct("{ $this :colour :grey } { FILTER NOT EXISTS { $this :colour ?any } }")
    kb = shacl(f":a a :C ; :colour :red {{| ctx:to 2000 |}} . :S sh:targetClass :C ; sh:rule {default} .")
    assert [rows(kb, "SELECT ?c { :a :colour ?c }", Context(at=year)) for year in (2000, 2001)] == [[":red"], [":grey"]]


def test_an_uncertain_rule_is_one_draw_whatever_its_cases():
    rule = construct(
        "{ $this :got ?x ; a :Done } { { $this :p ?x } UNION { $this :q ?x } OPTIONAL { ?x :r ?y } }",
        "ctx:probability 0.5",
    )
    kb = shacl(f":a :p 1 ; :q 2 . :S sh:targetNode :a ; sh:rule {rule} .")
    assert kb.probability(":a :got 1, 2 ; a :Done")[0].probability == 0.5


UNFIT = f""":a a :C . :S sh:targetClass :C ; sh:rule {construct("{ $this a :D } {}")}, [ a sh:JSRule ],
    {construct("{ $this :at ?t } { BIND(NOW() AS ?t) }")}, {construct("{ $this")} .
    :Loose sh:construct "CONSTRUCT {{ $this a :E }} {{ $this a :C }}" ."""


def test_rules_that_cannot_run_are_left_out_and_counted():
    with pytest.warns(RdfctxWarning, match="4 rules inside the data cannot run") as caught:
        kb = shacl(UNFIT)
    assert len(caught) == 1
    result = kb.query("SELECT ?c { :a a ?c }")
    assert ({row.c for row in result}, "incomplete" in result.incomplete) == ({EX.C, EX.D}, True)
    with pytest.raises(InputError, match="belongs to no shape"):
        shacl(UNFIT, strict=True)
    assert not shacl(UNFIT, strict=True, embedded_rules=False).holds(":a a :D")


@pytest.mark.filterwarnings("ignore:.*not loaded")
def test_the_rule_tests_of_topquadrant(data):
    dash, with_functions = Namespace("http://datashapes.org/dash#"), []
    for path in sorted((data / "shacl-rules").rglob("*.test.ttl")):
        if "SPARQLFunction" in path.read_text():
            with pytest.warns(RdfctxWarning, match="user-defined functions"):
                with_functions.append(KnowledgeBase(path))
            continue
        graph = Graph().parse(path)
        results = graph.objects(None, dash.expectedResult)
        expected = {
            tuple(graph.value(result, RDF[part]) for part in ("subject", "predicate", "object")) for result in results
        }
        with_rules, without = (
            set(
                KnowledgeBase(path, regime="none", embedded_rules=on).query(
                    "SELECT * { ?s ?p ?o FILTER(isIRI(?s) && !isBlank(?o)) }"
                )
            )
            for on in (True, False)
        )
        assert set(map(tuple, with_rules - without)) == expected, path.name
    assert len(with_functions) == 3


@pytest.mark.filterwarnings("ignore:.*not loaded")
def test_every_rule_of_brick_runs(data):
    folder = data / "brick-rules"
    kb = KnowledgeBase(
        *(folder / name for name in ("Brick-1.4.ttl.gz", "tag-inference.ttl.gz", "tags.ttl")),
        regime="none",
        strict=True,
    )
    written = sum(gzip.decompress(path.read_bytes()).count(b"a sh:TripleRule") for path in folder.glob("*.gz"))
    assert len(kb._snapshot.inputs.embedded.nodes) > written > 7_000
    assert kb.holds("bldg:AFS1 a brick:Air_Flow_Sensor . bldg:MAFS1 a brick:Max_Air_Flow_Setpoint_Limit")
    assert not kb.holds("bldg:AFS1 a brick:Air_Flow_Setpoint")


MARKS = "sh:subject sh:this ; sh:predicate :fits ; sh:object true"
COMPONENT = ':Odd sh:parameter [ sh:path :odd ] ; sh:validator [ sh:ask "ASK { FILTER(false) }" ] .'


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (f"{MARKS} ; sh:condition :Elsewhere", "Elsewhere>, which no loaded file defines"),
        (f"{MARKS} ; sh:condition [ :odd true ]", "odd>, which is beyond SHACL Core"),
        (f"{MARKS} ; sh:condition [ sh:property [ sh:path :p ; sh:mincount 1 ] ]", "sh:mincount"),
        ('sh:construct "CONSTRUCT { $this :fits $currentShape } {}"', "currentShape is not supported"),
    ],
)
def test_no_part_of_a_rule_is_passed_over(rule, cause):
    with pytest.warns(RdfctxWarning, match=cause):
        assert rows(shacl(f"{COMPONENT} :S sh:targetNode :a ; sh:rule [ {rule} ] ."), "SELECT * { ?x :fits ?y }") == []


@pytest.mark.parametrize(
    "text",
    [
        ":g ctx:from 2010 . :g { :S sh:targetNode :a ; sh:rule :r }",
        ":S sh:targetNode :a ; sh:rule :r {| ctx:source :b |} .",
        ":S sh:targetNode :a {| ctx:from 2010 |} ; sh:rule :r .",
    ],
)
def test_a_context_on_the_triples_of_a_rule_gets_a_warning(text):
    text = f"{PREFIXES}{SH}{text} :r {MARKS} ."
    with pytest.warns(RdfctxWarning, match=r"1 rule will apply always.*\n.*\(:r\)"):
        assert KnowledgeBase().parse(text, "trig").holds(":a :fits true", Context(at=2000))
    with warnings.catch_warnings(action="error"):
        assert not KnowledgeBase().parse(text + ":r ctx:from 2010 .", "trig").holds(":a :fits true", Context(at=2000))
