"""Reading annotations in each style, and writing closures that read back."""

import datetime

import pyoxigraph
import pytest
import rdflib
from hypothesis import given
from hypothesis import strategies as st

from rdfctx import CTX, Context, InputError, KnowledgeBase, RdfctxWarning
from rdfctx.core.questions.scope import scenario
from rdfctx.model.contexts import time

from ... import programs
from ...programs import EX, PREFIXES, annotated_closure, ask, knowledge

REIFIED = "rdf:subject :a ; rdf:predicate :p ; rdf:object :b"
AXIOM = "a owl:Axiom ; owl:annotatedSource :a ; owl:annotatedProperty :p ; owl:annotatedTarget :b"


def years(text):
    kb = knowledge(text, "trig")
    return [year for year in range(2000, 2006) if kb.holds(":a :p :b", Context(at=year))]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (":a :p :b {| ctx:from 2004 |} {| ctx:at 2001 |} .", [2001, 2004, 2005]),
        ("<< :a :p :b >> ctx:to 2001 .", [2000, 2001]),
        ("<< :a :p :b >> rdfs:comment 'only quoted' .", []),
        (f":a :p :b . [] {REIFIED} ; ctx:at 2002 .", [2002]),
        (f":a :p :b . [] {AXIOM} ; ctx:at '2002' .", [2002]),
        (":g ctx:to 2002 . :g { :a :p :b {| ctx:from 2002 |} }", [2002]),
        (":g ctx:at 2000 . :g { :a :p :b } :h ctx:at 2004 . :h { :a :p :b {| ctx:at 2005 |} }", [2000]),
        (
            ":g ctx:to 2001 . :g { :a :p :b } :h ctx:from 2005 . :h { :a :p :b } << :a :p :b >> ctx:from 2001 .",
            [2001, 2005],
        ),
        (":g ctx:at 2000 . :g { :a :p :b } :a :p :b .", list(range(2000, 2006))),
        (
            ":a :p :b {| ctx:from '2001-12-31T23:30:00-01:00'^^xsd:dateTime ; ctx:to '2003-01'^^xsd:gYearMonth |} .",
            [2002, 2003],
        ),
        (":a :p :b {| ctx:from -44 ; ctx:to 12000 ; ctx:probability 0 |} .", []),
    ],
)
def test_where_a_triple_holds(text, expected):
    assert years(text) == expected


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ("ctx:from 2005 ; ctx:to 2001", r"it ends \(2001\) before it starts \(2005\)"),
        ("ctx:at '2001-02-29'", "that month has no day 29"),
        ("ctx:at 'soon'", "not a time"),
        ("ctx:from 2001, 2002", "more than one start"),
        ("ctx:probability 1.4", "must be from 0 to 1"),
        ("ctx:bin [ ctx:to 2002 ], [ ctx:from 2002 ]", "its bins overlap"),
        ("ctx:bin [ ctx:at 2002 ; ctx:probability -1 ]", "one of its bins is faulty"),
    ],
)
def test_a_faulty_annotation_supports_nothing(said, cause):
    text = f":a :p :b {{| {said} |}} ."
    with pytest.warns(RdfctxWarning, match=f"1 faulty annotation supports nothing:\n  the text: :a :p :b: .*{cause}"):
        assert years(text) == []
    with pytest.raises(InputError, match=cause):
        knowledge(text, "turtle", strict=True)


def test_slips_get_a_suggestion():
    with pytest.warns(RdfctxWarning, match="ctx:form is not in the ctx: vocabulary; did you mean ctx:from"):
        knowledge(":a :p :b {| ctx:form 2001 |} .", "turtle")
    with pytest.warns(RdfctxWarning, match="have no effect on 1 subject"):
        knowledge(":a ctx:from 2001 .", "turtle")
    with pytest.warns(RdfctxWarning, match="no statement or rule has ctx:source :Gazete; did you mean :Gazette"):
        knowledge(":a :p :b {| ctx:source :Gazette |} .", "turtle").holds(":a :p :b", Context(sources=":Gazete"))


def test_a_failed_load_changes_nothing():
    kb = knowledge(":a :p :b .", "turtle", strict=True)
    with pytest.raises(InputError):
        kb.parse(PREFIXES + ":c :p :d . :a :p :b {| ctx:at 'never' |} .", "turtle")
    assert set(kb.project()) == {(EX.a, EX.p, EX.b)}


def test_annotations_can_be_queried_but_feed_no_rule():
    kb = knowledge(
        ":a :p :b {| ctx:source :A ; :note 1 |} . ctx:source rdfs:range :Source . :note rdfs:domain :Noted .", "turtle"
    )
    assert [tuple(row) for row in kb.query("SELECT ?s { :a :p :b {| ctx:source ?s ; a :Noted |} }")] == [(EX.A,)]
    assert not kb.holds(":A a :Source")


def test_thousands_of_sources():
    text = "".join(f":n{n} :p :n{n + 1} {{| ctx:source :s{n}, :s{n + 1} |}} .\n" for n in range(3000))
    kb = knowledge(text + ":p a owl:TransitiveProperty .", "turtle")
    with pytest.warns(RdfctxWarning, match="--pool-sources"):
        assert len(kb.query("SELECT * { ?x :p ?y }", Context(sources=EX.s7))) == 3
    assert kb.scope(":n6 :p :n8", Context(sources=[EX.s7, EX.s9]))[0].confidence == pytest.approx(2 / 3)


@given(st.dates(), st.integers(-(10**9), 10**9))
def test_the_calendar(date, year):
    assert time.parse_period(date.isoformat()).first == (date - datetime.date(1970, 1, 1)).days * time.DAY
    assert time.format_time(time.parse_period(date.isoformat()).last, time.Precision.DAY) == date.isoformat()
    this, following = (time.parse_period(str(number)) for number in (year, year + 1))
    assert this.last + 1 == following.first
    assert time.ordinal(this.first, time.Precision.YEAR) == time.ordinal(this.last, time.Precision.YEAR) == year


FORMS = [
    (f"closure.{syntax}", style)
    for syntax in ("ttl", "nt", "nq.gz", "trig", "rdf")
    for style in ("rdf12", "reification")
]
FORMS += [
    ("closure.trig", "graphs"),
    ("closure.nq", None),
    ("closure.jsonld", None),
    ("closure.jsonld", "reification"),
    ("closure.dlp", None),
]


@pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")
@given(
    programs.statements("pqrs"),
    programs.rule_sets().filter(lambda rules: all(r.head and r.head[0] != "t" for r in rules)),
    st.sampled_from(FORMS),
)
def test_a_written_closure_reads_back(tmp_path_factory, statements, rules, form):
    kb, path = knowledge(programs.dlgp(statements, rules)), tmp_path_factory.mktemp("closure") / form[0]
    kb.save(path, annotations=form[1])
    again = KnowledgeBase(path, strict=True)
    assert annotated_closure(again) == annotated_closure(kb)
    assert scenario(again._snapshot.inputs) == scenario(kb._snapshot.inputs)


LITERALS = [
    '"01"^^xsd:integer',
    '"5"^^xsd:int',
    "1.50",
    '"yes"^^xsd:boolean',
    '"2020-01-01+02:00"^^xsd:date',
    '"a\\tb \\"c\\" <d> ."@en',
    "1",
    '"x"^^:own',
]


@pytest.mark.filterwarnings("ignore:the data contradicts itself")
@pytest.mark.parametrize("engine", ["oxigraph", "rdflib"])
def test_literals_come_out_as_they_went_in(engine, tmp_path):
    text = PREFIXES + f":a :p {', '.join(LITERALS)} . :p rdfs:subPropertyOf :q ."
    written = {
        str(quad.object)
        for quad in pyoxigraph.parse(text, pyoxigraph.RdfFormat.TURTLE)
        if quad.subject.value == str(EX.a)
    }
    kb = KnowledgeBase().parse(text, "turtle")
    assert {term for (term,) in ask(kb, "SELECT ?o { :a :q ?o }", engine=engine).rows} == written
    kb.save(tmp_path / "closure.ttl")
    assert {
        str(q.object) for q in pyoxigraph.parse(path=tmp_path / "closure.ttl") if q.predicate.value == str(EX.q)
    } == written


def test_an_rdflib_dataset_and_an_oxigraph_store():
    text = PREFIXES + ':g ctx:at 2001 . :g { _:x a :C ; :name "a"^^xsd:string } :C rdfs:subClassOf :D .'
    dataset, store = rdflib.Dataset().parse(data=text, format="trig"), pyoxigraph.Store()
    store.load(text, pyoxigraph.RdfFormat.TRIG)
    before = set(dataset.quads())
    for source in dataset, store:
        kb = KnowledgeBase(source)
        assert [len(kb.query(f"SELECT * {{ ?x a <{EX.D}> }}", Context(at=year))) for year in (2001, 2002)] == [1, 0]
    kb = KnowledgeBase(dataset)
    ((node, name),) = kb.query("SELECT ?x ?name { ?x a :D ; :name ?name }")
    assert (node, EX.name, name, EX.g) in dataset
    assert set(dataset.quads()) == before
    for target in dataset, rdflib.Graph():
        kb.write_into(target)
        assert annotated_closure(KnowledgeBase(target, regime="none")) == annotated_closure(kb)


def test_removing_an_annotated_triple():
    kb = knowledge(":a :p :b {| ctx:at 2001 |} {| ctx:at 2003 |} . :p rdfs:subPropertyOf :q .", "turtle")
    assert kb.holds(":a :q :b", Context(at=2001))
    kb.remove((EX.a, EX.p, EX.b), Context(at=2001))
    assert [kb.holds(":a :q :b", Context(at=year)) for year in (2001, 2003)] == [False, True]
    kb.remove((EX.a, EX.p, EX.b), Context(at=2003))
    kb.parse(PREFIXES + ":g ctx:at 1999 . :g { :c :p :d }", "trig")
    assert not kb.holds(":a :q :b")
    assert not kb.query("ASK { ?r rdf:reifies ?t }").askAnswer


def test_adding_an_annotated_triple_in_a_context_gives_it_an_alternative():
    kb, later = knowledge(":a :p :b {| ctx:at 2001 |} .", "turtle"), Context(at=2005)
    triples = [(EX.a, EX.p, EX.b), (EX.a, EX.p, EX.c)]

    def years():
        return [[year for year in range(2000, 2007) if kb.holds(triple, Context(at=year))] for triple in triples]

    kb.add(triples, later)
    assert years() == [[2001, 2005], [2005]]
    kb.remove(triples, later)
    assert years() == [[2001], []]


def test_a_context_that_add_gives_outlasts_annotations_that_come_and_go():
    kb, triple = KnowledgeBase(), (EX.a, EX.p, EX.b)

    def years():
        return [year for year in range(2000, 2007) if kb.holds(triple, Context(at=year))]

    kb.add(triple, Context(at=2005)).parse(f"<{EX.a}> <{EX.p}> <{EX.b}> {{| <{CTX.at}> 2001 |}} .", "turtle")
    assert years() == [2001, 2005]
    kb.remove(triple, Context(at=2001))
    assert years() == [2005]


def test_strings_and_iris_are_those_that_rdflib_makes():
    """They are made without its constructors."""
    kb = KnowledgeBase().parse('<urn:s> <urn:p> "a\\n\\"b" .', "nt")
    ((subject, value),) = kb.query("SELECT ?s ?o { ?s <urn:p> ?o }")
    made = rdflib.Literal('a\n"b')
    assert (subject, value) == (rdflib.URIRef("urn:s"), made)
    assert [getattr(value, name) for name in made.__slots__] == [getattr(made, name) for name in made.__slots__]
    assert not getattr(made, "__dict__", None) and not rdflib.URIRef.__slots__
