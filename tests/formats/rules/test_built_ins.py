"""SWRL rules, datatype facets and the built-ins of N3."""

import pytest
from rdflib import OWL

from rdfctx import Context, InputError, RdfctxWarning
from rdfctx.formats.owl.profile import axioms_outside_rl
from rdfctx.formats.rdf.lookup import Lookup

from ...programs import EX, PREFIXES, knowledge
from .helpers import rows

SWRL = """@prefix swrl: <http://www.w3.org/2003/11/swrl#> . @prefix swrlb: <http://www.w3.org/2003/11/swrlb#> .
:x a swrl:Variable . :y a swrl:Variable . :z a swrl:Variable ."""
ADULT = "[ owl:onDatatype xsd:integer ; owl:withRestrictions ([ xsd:minInclusive 18 ] [ xsd:maxExclusive 150 ]) ]"


def link(name, first, second):
    return f"[ swrl:propertyPredicate {name} ; swrl:argument1 {first} ; swrl:argument2 {second} ]"


def built_in(name, arguments):
    return f"[ swrl:builtin swrlb:{name} ; swrl:arguments ({arguments}) ]"


def swrl(data, body, head=None, more="", **options):
    head = link(":got", ":x", ":z") if head is None else head
    return knowledge(
        f"{SWRL} {data} [] a swrl:Imp ; swrl:body ({body}) ; swrl:head ({head}) ; {more} .", "turtle", **options
    )


@pytest.mark.parametrize(
    ("name", "arguments", "value"),
    [
        ("add", ":y 1 2", "-4"),
        ("integerDivide", ":y 2", "-3"),
        ("mod", ":y 2", "-1"),
        ("pow", ":y 2", "49"),
        ("pow", "1.5 2", "2.25"),
        ("equal", ":y", "-7"),
        ("stringConcat", '"n" :y', '"n-7"'),
        ("substring", '"abcd" 2 2', '"bc"'),
        ("normalizeSpace", '" a   b "', '"a b"'),
        ("addDayTimeDurationToDate", '"2020-02-28"^^xsd:date "P2D"^^xsd:dayTimeDuration', '"2020-03-01"^^xsd:date'),
    ],
)
def test_swrl_functions(name, arguments, value):
    kb = swrl(":a :n -7 .", built_in(name, f":z {arguments}") + link(":n", ":x", ":y") + built_in("lessThan", ":y 0"))
    assert rows(kb, "SELECT ?z { :a :got ?z }") == [value]


@pytest.mark.parametrize(
    ("atom", "found"),
    [
        ("[ a swrl:SameIndividualAtom ; swrl:argument1 :y ; swrl:argument2 :z ]", ":b :c :d"),
        ("[ a swrl:DifferentIndividualsAtom ; swrl:argument1 :y ; swrl:argument2 :z ]", ":b :c :d"),
        (f"{link(':n', ':y', ':z')} [ swrl:dataRange {ADULT} ; swrl:argument1 :z ]", "30"),
        (link(":n", ":z", "30.0"), ":b"),
        (link("[ owl:inverseOf :n ]", "12", ":z"), ":c"),
    ],
)
def test_swrl_atoms(atom, found):
    data = (
        ":a :p :b, :c, :d . :b :n 30 ; owl:differentFrom :c . :c :n 12 . [] a owl:AllDifferent ; owl:members (:c :d) ."
    )
    assert rows(swrl(data, link(":p", ":x", ":y") + atom), "SELECT ?z { :a :got ?z }") == found.split()


THING = "[ swrl:classPredicate owl:Thing ; swrl:argument1 {} ]"
DIFFERENT = "[ a swrl:DifferentIndividualsAtom ; swrl:argument1 :x ; swrl:argument2 :z ]"


@pytest.mark.parametrize("regime", ["none", "owl-rl"])
def test_owl_thing_matches_each_individual(regime):
    data = """:a a owl:NamedIndividual {| ctx:from 2000 |} . :C a owl:Class . :b a :C . :p a owl:ObjectProperty .
        :c :p :d . :n a owl:DatatypeProperty . :e :n 1 . :C rdfs:label "no individual" ."""
    kb = swrl(data, THING.format(":z") * 2 + THING.format(":a"), link(":a", ":got", ":z"), regime=regime)
    found = [" ".join(rows(kb, "SELECT ?z { :got :a ?z }", Context(at=year))) for year in (1999, 2000)]
    assert found == [":b :c :d :e", ":a :b :c :d :e"]


def test_under_unique_names_iris_differ_unless_they_are_linked():
    data = ":p a owl:ObjectProperty . :a :p :o . :b :p :o . :c :p :o ; owl:sameAs :b . [] :p :o ."
    body, query = link(":p", ":x", ":y") + link(":p", ":z", ":y") + DIFFERENT, "SELECT ?x ?z { ?x :got ?z }"
    assert rows(swrl(data, body), query) == []
    kb = swrl(data, body, unique_names=True)
    assert rows(kb, query) == [":a :b", ":a :c", ":b :a", ":c :a"]
    kb.add((EX.a, OWL.sameAs, EX.c))
    assert rows(kb, query) == []
    alone = swrl(
        ":a a owl:Thing . :b a owl:Thing . :c owl:differentFrom [] .", DIFFERENT, unique_names=True, regime="none"
    )
    assert len(rows(alone, query)) == 4


def test_a_constraint_on_different_names_makes_a_dispute():
    data = ":a :p :b {| ctx:source :A |}, :c {| ctx:source :B |} ."
    body = link(":p", ":y", ":x") + link(":p", ":y", ":z") + DIFFERENT
    assert len(swrl(data, body, "", unique_names=True).disputes()) == 1
    assert not swrl(data, body, "").disputes()


def test_a_class_atom_beyond_owl_rl_is_reported():
    kb = swrl(
        ":a :p :b .", "[ swrl:classPredicate [ owl:onProperty :p ; owl:minCardinality 1 ] ; swrl:argument1 :x ]", ""
    )
    graph = Lookup(kb._snapshot.inputs.quads(), kb._snapshot.dictionary)
    assert list(axioms_outside_rl(graph)) == ["owl:minCardinality in a subclass"]


def test_a_swrl_rule_takes_a_context_and_may_be_a_constraint():
    kb = swrl(":a :p :a .", link(":p", ":x", ":x"), "", "ctx:at 2004 ; rdfs:label 'no loops'")
    assert [(found.rule, found.contexts) for found in kb.contradictions()] == [("no loops", [Context(at=2004)])]
    with pytest.warns(RdfctxWarning, match="the built-in swrlb:tokenize is not supported"):
        swrl(":a :p :a .", built_in("tokenize", ":z :x ' '"))


@pytest.mark.parametrize(
    ("data_range", "members"),
    [
        (ADULT, ":a :b"),
        (":Grown", ":a :b"),
        ("[ owl:onDatatype :Grown ; owl:withRestrictions ([ xsd:maxInclusive 20 ]) ]", ":b"),
        (f"[ owl:unionOf ({ADULT} xsd:string) ]", ":a :b :d"),
        ('[ owl:onDatatype xsd:string ; owl:withRestrictions ([ xsd:pattern "[0-9]+" ] [ xsd:length 2 ]) ]', ":d"),
    ],
)
def test_facets_classify(data_range, members):
    kb = knowledge(
        f""":a :age 30 . :b :age 18.0 . :c :age 12, 150, 20.5 . :d :age "40" . :Grown owl:equivalentClass {ADULT} .
        :C owl:equivalentClass [ owl:onProperty :age ; owl:someValuesFrom {data_range} ] .""",
        "turtle",
    )
    assert (rows(kb, "SELECT ?x { ?x a :C }"), len(kb.contradictions())) == (members.split(), 0)


def test_a_value_outside_the_facets_of_a_range_is_a_contradiction():
    kb = knowledge(f":age rdfs:range {ADULT} . :a :age 30 . :b :age 12 {{| ctx:at 2001 |}} .", "turtle")
    assert [(found.rule, found.contexts) for found in kb.contradictions()] == [("dt-not-facet", [Context(at=2001)])]


@pytest.mark.parametrize(
    ("literal", "is_valid"),
    [
        ('"1E400"^^xsd:double', True),
        ('"1E40"^^xsd:float', True),
        ('":a b"^^xsd:anyURI', True),
        ('"नाम"^^xsd:NCName', True),
        ('"2020-01-01T24:00:00+14:00"^^xsd:dateTime', True),
        ('"20200101"^^xsd:gYear', True),
        ('"2020-01-01+25:00"^^xsd:date', False),
        ('"2020+14:01"^^xsd:gYear', False),
        ('"20200101"^^xsd:date', False),
        ('"2020-01-01T24:00:00.5"^^xsd:dateTime', False),
        ('"10:00:00+25:00"^^xsd:time', False),
    ],
)
def test_literals_follow_xsd_1_1(literal, is_valid):
    assert len(knowledge(f":a :p {literal} .", "turtle").contradictions()) == (not is_valid)


N3 = "".join(
    f"@prefix {name}: <http://www.w3.org/2000/10/swap/{name}#> . " for name in ("log", "math", "string", "list")
)


@pytest.mark.parametrize(
    ("premise", "values"),
    [
        (':a :n ?z . ?z math:greaterThan "10"', '"100"'),
        (':a :n ?y . (?y "0.5") math:sum ?z', "100.5 9.5"),
        ("() math:product ?z", "1"),
        ("(-7 2) math:remainder ?z", "1"),
        ("?z math:negation 3", "-3"),
        (":a :n ?z . (4 5) math:sum ?z", '"9"'),
        ('("a" 1 :b) string:concatenation ?z', '"a1http://example.org/b"'),
        ("(1 (?z)) log:equalTo (1 (2))", "2"),
        (":a :list ?l . ?l log:equalTo (1 (?z))", "2"),
        (":a :list ?l . ?z :list ?l", ":a :b"),
        (":a :list ?l . ?z :list ?m . ?l log:equalTo ?m", ":a :b :d"),
        (":a :list ?l . ?z :list ?m . ?l log:notEqualTo ?m", ":c"),
        ("?z :list ?l . ?l log:notEqualTo (1 (2))", ":c"),
        (":c :list ?l . ?z list:in ?l", "1 3"),
        ("(4 5) list:member ?z", "4 5"),
    ],
)
def test_n3_built_ins(premise, values):
    data = ':a :n "9", "100" ; :list (1 (2)) . :b :list (1 (2)) . :c :list (1 3) .'
    kb = knowledge(":d :list (1 (2)) .", "turtle").parse(
        f"{PREFIXES}{N3}{data} {{ {premise} }} => {{ :r :got ?z }} .", "n3"
    )
    assert rows(kb, "SELECT ?z { :r :got ?z }") == values.split()


@pytest.mark.parametrize(
    ("premise", "cause"),
    [
        ("(9 2 1) math:difference ?z", "works on 2 values, not on 3"),
        ("(1 2) <http://eulersharp.sourceforge.net/2003/03swap/log-rules#max> ?z", "max> is not supported"),
        ("?y math:lessThan ?z", "which nothing binds"),
    ],
)
def test_n3_refusals(premise, cause):
    with pytest.raises(InputError, match=cause):
        knowledge(f"{N3} {{ {premise} }} => {{ :r :got ?z }} .", "n3")


def test_n3_keeps_numbers_as_turtle_does():
    kb = knowledge(":a :p 1.0E3, 007, .5, 1e400 .", "turtle")
    kb.parse(PREFIXES + "{ :a :p 1.0E3, 007, .5, # a comment\n 1e400 } => { :a a :Found } .", "n3")
    assert kb.holds(":a a :Found")
