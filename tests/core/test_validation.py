"""SHACL validation: the W3C's suite, pySHACL at each time point and source, and what is refused."""

import json
import random
import warnings
from collections import Counter
from itertools import product
from pathlib import Path
from urllib.parse import unquote, urlparse

import pyshacl
import pytest
import rdflib
from rdflib import RDF, SH, BNode, Graph, Namespace

from rdfctx import CTX, Context, InputError, KnowledgeBase, RdfctxWarning

EX = Namespace("http://example.org/")
MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
SHT = Namespace("http://www.w3.org/ns/shacl-test#")
PREFIXES = f"""@prefix : <{EX}> . @prefix ctx: <{CTX}> . @prefix sh: <{SH}> . @prefix rdfs: <{rdflib.RDFS}> .
    @prefix xsd: <{rdflib.XSD}> . @prefix owl: <{rdflib.OWL}> . @prefix rdf: <{RDF}> .\n"""
PARTS = "focusNode resultPath value resultSeverity sourceShape sourceConstraint sourceConstraintComponent".split()


def loaded(text, **options):
    return KnowledgeBase(**options).parse(PREFIXES + text, "turtle")


def path_of(graph, node):
    if not isinstance(node, BNode):
        return node
    if (node, RDF.first, None) in graph:
        return tuple(path_of(graph, member) for member in graph.items(node))
    return tuple((name, path_of(graph, inner)) for name, inner in graph.predicate_objects(node))


def results_of(graph, report, with_messages=False):
    """Two readings of a file label its blank nodes differently, so those count as one."""

    def part(result, name):
        node = graph.value(result, SH[name])
        return path_of(graph, node) if name == "resultPath" else "[]" if isinstance(node, BNode) else node

    names = [*PARTS, *["resultMessage"] * with_messages]
    return Counter(tuple(part(result, name) for name in names) for result in graph.objects(report, SH.result))


@pytest.mark.filterwarnings("ignore")
def test_the_w3c_suite_by_whole_reports(data, monkeypatch):
    monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", False)
    count, wrong = 0, []
    for file in sorted((data / "w3c-shacl-tests" / "tests").rglob("*.ttl")):
        manifest = Graph().parse(file) if "sht:Validate" in file.read_text(encoding="utf-8") else Graph()
        for test in manifest.subjects(RDF.type, SHT.Validate):
            action, expected, count = manifest.value(test, MF.action), manifest.value(test, MF.result), count + 1
            files = {unquote(urlparse(manifest.value(action, name)).path) for name in (SHT.dataGraph, SHT.shapesGraph)}
            report = KnowledgeBase(*sorted(files), regime="none").validate()
            if expected == SHT.Failure or report.unchecked:
                wrong += [(file.name, report.unchecked)] * (expected != SHT.Failure or not report.unchecked)
                continue
            graph, has_messages = report.graph(), (None, SH.resultMessage, None) in manifest
            found = results_of(graph, graph.value(None, RDF.type, SH.ValidationReport), has_messages)
            wanted = results_of(manifest, expected, has_messages)
            if (found, report.conforms) != (wanted, manifest.value(expected, SH.conforms).value):
                wrong.append((file.name, found - wanted, wanted - found))
    assert not wrong, "\n".join(map(str, wrong))
    assert count == 121


NODES, YEARS, SOURCES = [":a", ":b", ":c", ":d"], range(2000, 2004), [":S", ":T"]
PATHS = [
    ":p",
    ":p",
    ":q",
    ":v",
    "( :p :q )",
    "[ sh:inversePath :p ]",
    "[ sh:alternativePath ( :p :v ) ]",
    "[ sh:zeroOrMorePath :p ]",
    "[ sh:oneOrMorePath :q ]",
    "( [ sh:zeroOrOnePath :p ] :v )",
]
OF_ANY_SHAPE = [
    "sh:class :C",
    "sh:class :D",
    "sh:nodeKind sh:IRI",
    "sh:datatype xsd:integer",
    "sh:minInclusive 2",
    "sh:maxLength 1",
    'sh:pattern "[ab]$"',
    "sh:in ( :a :b 1 )",
    "sh:hasValue :b",
    'sh:languageIn ( "en" )',
    "sh:equals :q",
    "sh:disjoint :q",
    "sh:closed true ; sh:ignoredProperties ( rdf:type :p )",
    'sh:sparql [ sh:select "SELECT $this { $this <http://example.org/p> ?x FILTER NOT EXISTS { ?x a ?c } }" ]',
]
OF_PROPERTY_SHAPES = ["sh:minCount 1", "sh:minCount 2", "sh:maxCount 1", "sh:maxCount 2", "sh:uniqueLang true"]
TARGETS = [
    "sh:targetClass :C",
    "sh:targetClass :D",
    "sh:targetSubjectsOf :p",
    "sh:targetObjectsOf :q",
    "sh:targetNode :a",
]


def random_shapes(chance):
    lines = []

    def shape(depth, has_path, more=""):
        lines.append("")
        position, parts = len(lines) - 1, [f"sh:path {chance.choice(PATHS)}"] * has_path
        parts += chance.sample(OF_ANY_SHAPE + OF_PROPERTY_SHAPES * 2 * has_path, 1)
        kinds = ["node", "not", "or", "and", "xone", "property", "property", *["qualified"] * 2 * has_path]
        for kind in chance.sample(kinds, chance.randint(0, depth)):
            inner = shape(depth - 1, kind == "property")
            if kind == "qualified" and "qualified" not in "".join(parts):
                parts.append(f"sh:qualifiedValueShape {inner} ; sh:qualified{chance.choice(['Min', 'Max'])}Count 1")
            elif kind in ("or", "and", "xone"):
                parts.append(f"sh:{kind} ( {inner} {shape(depth - 1, chance.random() < 0.5)} )")
            elif kind != "qualified":
                parts.append(f"sh:{kind} {inner}")
        lines[position] = f":shape{position} {' ; '.join(parts)} ; {more} ."
        return f":shape{position}"

    for _ in range(3):
        shape(2, chance.random() < 0.6, chance.choice(TARGETS))
    return "\n".join(lines)


def random_statements(chance):
    values = ["1", "2", "3", '"x"@en', '"y"@en', '"x"@de']
    triples = [f"{s} {p} {o}" for s, p, o in product(NODES, (":p", ":q"), NODES)]
    triples += [f"{s} :v {o}" for s, o in product(NODES, values)] + [
        f"{s} a {c}" for s in NODES for c in (":C", ":D")
    ] * 2
    for triple in [*chance.choices(triples, k=30), ":C rdfs:subClassOf :D"]:
        first, last = sorted(chance.choices(YEARS, k=2))
        yield triple, chance.choice([first, 1990]), chance.choice([last, None]), chance.choice([*SOURCES, None])


def annotated(triple, first, last, source):
    said = " ; ".join(
        f"ctx:{name} {value}" for name, value in zip(("from", "to", "source"), (first, last, source)) if value
    )
    return f"{triple} {{| {said} |}} ."


def holds_at(context, year, source):
    is_then = (context.start or year) <= year <= (context.end or year)
    return is_then and (not context.sources or EX[source[1:]] in context.sources)


@pytest.mark.filterwarnings("ignore:.*on one reifier")
@pytest.mark.parametrize("seed", range(16))
def test_each_time_point_and_source_has_the_results_of_pyshacl(seed):
    chance, is_pooled = random.Random(seed), seed % 4 == 3
    shapes, statements = random_shapes(chance), list(random_statements(chance))
    text = "\n".join([shapes, *(annotated(*statement) for statement in statements)])
    kb, shapes_graph = loaded(text, regime="none", pool_sources=is_pooled), Graph().parse(data=PREFIXES + shapes)
    report = kb.validate()
    for year, source in product(YEARS, SOURCES[: 2 - is_pooled]):
        snapshot = "".join(
            f"{triple} ."
            for triple, first, last, stating in statements
            if first <= year <= (last or year) and (is_pooled or stating in (None, source))
        )
        _, theirs, _ = pyshacl.validate(Graph().parse(data=PREFIXES + snapshot), shacl_graph=shapes_graph)
        names = SH.focusNode, SH.value, SH.sourceShape, SH.sourceConstraintComponent
        wanted = {tuple(theirs.value(result, name) for name in names) for result in theirs.objects(None, SH.result)}
        there = kb.validate(Context(at=year, sources=[] if is_pooled else [source]))
        for results in [result for result in report if holds_at(result.context, year, source)], there:
            assert {(found.focus, found.value, found.shape, found.component) for found in results} == wanted


BOATS = ":Shape sh:targetClass :Boat ; sh:property [ sh:path :port ; sh:minCount 1 ; sh:maxCount 1 ] . :tern a :Boat ."


def test_a_result_has_its_maximal_period_and_its_sources():
    kb = loaded(
        BOATS
        + """:tern :port :oban {| ctx:to 2004 |}, :wick {| ctx:from 2008 |},
        :ayr {| ctx:from 2010 ; ctx:to 2011 ; ctx:source :A |}, :leith {| ctx:at 2012 ; ctx:source :A |},
        :wick {| ctx:from 2008 ; ctx:source :B |} ."""
    )
    assert {(result.message, result.context) for result in kb.validate()} == {
        ("has no value", Context(start=2005, end=2007)),
        ("has more than 1 value", Context(start=2010, end=2012, sources=[EX.A])),
    }
    assert [result.context for result in kb.validate(Context(start=2006, end=2009))] == [Context(start=2006, end=2007)]
    assert kb.remove([(EX.tern, RDF.type, EX.Boat)]).validate().conforms


@pytest.mark.parametrize("other", ["", ":x :y :z {| ctx:source :B |} ."])
@pytest.mark.parametrize("pool_sources", [False, True])
def test_a_conclusion_from_a_negation_counts_only_where_it_holds(other, pool_sources):
    kb = loaded(f"{BOATS} :tern :sunk true {{| ctx:source :A |}} . {other}", pool_sources=pool_sources)
    kb.parse(
        f"PREFIX : <{EX}> CONSTRUCT {{ ?x :port :oban }} {{ ?x a :Boat FILTER NOT EXISTS {{ ?x :sunk true }} }}", "rq"
    )
    sources = [EX.A] if other and not pool_sources else []
    assert [result.context for result in kb.validate()] == [Context(sources=sources)]


def test_a_recursive_shape_fails_only_where_something_does():
    kb = loaded(""":Shape sh:targetNode :a ; sh:property [ sh:path :name ; sh:minCount 1 ], [ sh:path :knows ; sh:node :Shape ] .
        :a :name "A" ; :knows :b . :b :name "B" ; :knows :a, :c {| ctx:from 2005 |} .
        :c :name "C" {| ctx:to 2009 |} ; :knows :a .""")
    assert [(result.value, result.context) for result in kb.validate()] == [(EX.b, Context(start=2010))]


def test_an_aggregate_and_a_message_follow_time():
    kb = loaded(''':Shape sh:targetNode :a ; sh:sparql [ sh:message "{$this} owes {?sum}" ; sh:select """
        SELECT $this (SUM(?x) AS ?sum) { $this :owes ?x } GROUP BY $this HAVING (SUM(?x) > 5)""" ] .
        :a :owes 3 {| ctx:to 2010 |}, 4 {| ctx:from 2008 |} .''')
    assert [(found.message, found.context) for found in kb.validate()] == [(":a owes 7", Context(start=2008, end=2010))]


@pytest.mark.parametrize(
    "faulty, cause",
    [
        ('sh:path :p ; sh:minCount "one"', "sh:minCount takes a whole number"),
        ("sh:maxCount 1", "needs a sh:path"),
        ('sh:pattern "("', "pattern"),
        ("sh:in :a", "sh:in takes a list"),
        ("sh:path [ :p :q ]", "is no path"),
        ("sh:nodeKind :IRI", "six kinds"),
        ("sh:not :Faulty", "through a negation"),
        ('sh:class :C ; sh:target [ sh:select "SELECT ?x { ?x :p ?y }" ]', "does not select ?this"),
        ("sh:js [ ]", "sh:js is not supported"),
        ('sh:sparql [ sh:select "SELECT $this { FILTER (:f($this)) }" ]', "no function"),
        ('sh:sparql [ sh:select "SELECT $this { SERVICE <http://127.0.0.1:9/> { } }" ]', "no SERVICE"),
        ('sh:sparql [ sh:select "SELECT $this { $this :p ?x } LIMIT 1" ]', "needs one time"),
    ],
)
def test_a_shape_that_cannot_be_checked_is_reported_and_the_rest_is_checked(faulty, cause):
    kb = loaded(f"{BOATS} :Shape sh:not :Faulty . :Faulty {faulty} . :a :p :b {{| ctx:at 2000 |}} .")
    with pytest.warns(RdfctxWarning, match="1 shape cannot be checked"):
        report = kb.validate()
    assert [result.message for result in report] == ["has no value"]
    assert cause in report.unchecked[0] and ":Faulty" in report.unchecked[0]


def test_likely_slips_are_named():
    with pytest.warns(RdfctxWarning, match=r"(?s)sh:mincount is no constraint.*defines the shape :Missing"):
        assert loaded(":Shape sh:targetNode :a ; sh:mincount 1 ; sh:node :Missing .").validate().conforms
    with pytest.warns(RdfctxWarning, match=":Even has no validator"):
        loaded(":Even a sh:ConstraintComponent . :Shape sh:targetNode :a .").validate()
    with pytest.warns(RdfctxWarning, match="stated in a context"):
        assert loaded(":Shape sh:targetNode :a {| ctx:at 2000 |} ; sh:class :C .").validate()[0].context == Context()
    with pytest.raises(InputError, match="no loaded shape has a target"):
        loaded(":a :p :b .").validate()


def test_our_own_shapes_find_a_faulty_annotation():
    with warnings.catch_warnings(action="ignore"):
        kb = KnowledgeBase(Path(__file__).parents[2] / "ontologies" / "shapes.ttl")
        assert kb.parse(PREFIXES + ":a :p :b {| ctx:from 2010 ; ctx:to 2014 |} .", "turtle").validate().conforms
        report = kb.parse(PREFIXES + ":a :p :c {| ctx:from 2015 ; ctx:to 2014 |} .", "turtle").validate()
    assert [result.message for result in report] == ["The annotation ends before it starts."]


def test_the_command(cli, tmp_path):
    (tmp_path / "boats.ttl").write_text(PREFIXES + BOATS + ":tern :port :oban {| ctx:to 2004 |} .")
    assert "from 2005" in cli("validate", "boats.ttl", status=1).stdout
    (result,) = json.loads(cli("validate", "boats.ttl", "--format", "json", status=1).stdout)["results"]
    assert (result["path"], result["context"]["from"]) == (f"<{EX.port}>", "2005")
    report = Graph().parse(data=cli("validate", "boats.ttl", "--format", "turtle", "--at", 2000).stdout)
    assert [conforms.value for conforms in report.objects(None, SH.conforms)] == [True]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(25))
def test_a_contradiction_from_a_shape_is_a_violation(seed):
    chance = random.Random(seed)
    text = "\n".join([random_shapes(chance), *(annotated(*statement) for statement in random_statements(chance))])
    kb = loaded(text, regime="none", shape_constraints=True)
    assert not kb._snapshot.inputs.embedded.left_out
    assert not any(rule.body.negated for rule in kb._snapshot.inputs.rules)
    report = kb.validate()
    for year, source in product(YEARS, SOURCES):
        if kb.contradictions(Context(at=year, sources=[source])):
            assert any(holds_at(result.context, year, source) for result in report)


@pytest.mark.parametrize(
    "constraint, first, second",
    [
        ("sh:maxCount 1", ":p :x", ":p :y"),
        ("sh:maxCount 1", ":p 1", ':p "one"'),
        ("sh:maxCount 1", ":p 1", ":p 1.0"),
        ("sh:maxCount 1", ":p 1", ":p :x"),
        ("sh:maxCount 2", ":p :x, :y", ":p :z"),
        ("sh:disjoint :q", ":p :x", ":q :x"),
        ("sh:lessThan :q", ":p 2", ":q 1"),
        ("sh:uniqueLang true", ':p "x"@en', ':p "y"@en'),
        ("sh:not [ sh:class :C ]", ":p :a", "a :C"),
        ("sh:qualifiedValueShape [ sh:class :C ] ; sh:qualifiedMaxCount 1", ":p :a, :c", "a :C"),
        ("sh:node [ sh:property [ sh:path :q ; sh:minCount 1 ; sh:in ( 1 2 ) ] ]", ":p :a ; :q 1", ":q 3"),
        ("sh:maxInclusive 5 ; sh:minCount 3", ":p 5", ":p 6"),
        ("sh:or ( [ sh:datatype xsd:integer ] [ sh:pattern '^x' ] )", ":p 5, 'xy'", ":p 'y'"),
        ("sh:closed true ; sh:ignoredProperties ( :p )", ":p :a", ":q 1"),
    ],
)
@pytest.mark.parametrize("regime", ["none", "owl-rl"])
def test_what_a_shape_forbids_is_a_contradiction_while_its_facts_hold(constraint, first, second, regime):
    shape = f":Shape sh:targetNode :a ; sh:property [ sh:path :p ; {constraint} ] . :c a :C ."
    kb = loaded(f"{shape} :a {first} ; {second} {{| ctx:at 2010 |}} .", shape_constraints=True, regime=regime)
    assert {context for found in kb.contradictions() for context in found.contexts} == {Context(start=2010, end=2010)}


def test_a_shape_makes_a_dispute_unless_the_values_are_one_thing():
    rivals = ":tern :port :oban {| ctx:source :A |}, :wick {| ctx:source :B |} . :A ctx:reliability 0.9 ."
    kb = loaded(f"{BOATS} {rivals} :B ctx:reliability 0.6 .", shape_constraints=True)
    assert [dispute.rules for dispute in kb.disputes()] == [[":Shape, :port sh:maxCount 1"]]
    assert kb.belief(":tern :port :oban")[0].belief == pytest.approx(6 / 7)
    assert not kb.add([(EX.oban, rdflib.OWL.sameAs, EX.wick)]).disputes()


@pytest.mark.filterwarnings("ignore:there is too little")
@pytest.mark.parametrize("count", [1, 300])
def test_the_class_of_a_target_is_no_side_but_bounds_the_dispute(count):
    boat = "a :Boat {| ctx:from 2010 |} ; :port :oban {| ctx:source :A |}, :wick {| ctx:source :B |} ."
    kb = loaded(BOATS + "".join(f":boat{n} {boat}" for n in range(count)), shape_constraints=True)
    found = [(len(dispute.sides), dispute.contexts[0].start) for dispute in kb.disputes()]
    assert found == [(2, 2010)] * count


def test_a_warning_is_no_contradiction():
    shape = ":Shape sh:targetNode :a ; sh:property [ sh:path :p ; sh:maxCount 0 ; sh:severity sh:Warning ] ."
    assert not loaded(f"{shape} :a :p 1 .", shape_constraints=True).contradictions()


def test_a_malformed_shape_makes_no_contradiction_and_says_so():
    with pytest.warns(RdfctxWarning, match="sh:maxCount takes a whole number"):
        kb = loaded(f"{BOATS} :Shape sh:property [ sh:path :p ; sh:maxCount 0.5 ] .", shape_constraints=True)
    assert kb.add([(EX.tern, EX.port, EX.oban), (EX.tern, EX.port, EX.wick)]).contradictions()
