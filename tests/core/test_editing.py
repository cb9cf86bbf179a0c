"""`retract`, `update`, `bindings` and `until`, as an application uses them."""

import datetime
import warnings
from itertools import product

import pytest
from rdflib import RDF, BNode, Dataset, Literal

from rdfctx import Context, InputError, KnowledgeBase, LimitError, RdfctxWarning
from rdfctx.core.inputs.change_log import ChangeLog
from rdfctx.formats.rdf.quads import decoded

from ..programs import EX, PREFIXES, knowledge

ANY, FACT = (None, None, None), (EX.a, EX.p, EX.b)


def trig(text, **options):
    return knowledge(text, "trig", **options)


def periods(kb, pattern=":a :p :b", **context):
    rows = kb.query(f"ASK {{ {pattern} }} ORDER BY ?ctx_from", Context(**context), by="time")
    return [tuple(bound and str(bound) for bound in row) for row in rows]


def stated(kb):
    return sorted(decoded(kb._snapshot.inputs.quads(), kb._snapshot.dictionary))


def test_a_reifier_keeps_its_name_and_what_else_is_said_of_it():
    kb = trig(':a :p :b ~ :n {| ctx:from "2001-03-04"^^xsd:date ; rdfs:comment "minutes" |} .')
    kb.retract(FACT, Context(start=datetime.date(2006, 1, 1)))
    assert periods(kb) == [("2001-03-04", "2005-12-31")]
    assert kb.query('ASK { :a :p :b ~ :n . :n ctx:to "2005-12-31"^^xsd:date ; rdfs:comment "minutes" }').askAnswer


def test_conclusions_follow_and_are_not_retracted_themselves():
    kb = trig(":p rdfs:domain :C . :a :p :b .").retract(FACT, Context(start=2003, until=2005))
    assert periods(kb, ":a a :C") == [(None, "2002"), ("2005", None)]
    with pytest.warns(RdfctxWarning, match="nothing was retracted.*what it follows from"):
        kb.retract((EX.a, RDF.type, EX.C))
    assert periods(kb.add(FACT), ":a a :C") == [(None, None)]


@pytest.mark.parametrize(
    "text",
    [
        ":a :p :b {| ctx:source :A ; ctx:at 2001 |} {| ctx:source :A ; ctx:from 2003 ; ctx:to 1999 |} .",
        ":g ctx:source :A . :g { :a :p :b {| ctx:at 2001 |} . :a :p :c }",
        ":g { :g ctx:source :A . :a :p :b }",
        ":a :p :b {| ctx:source :A ; ctx:bin [ ctx:at 2001 ; ctx:probability 0.5 ] |} .",
    ],
)
def test_a_forgotten_source_leaves_no_trace(text):
    with warnings.catch_warnings(action="ignore"):
        kb = trig(f":x :y :z . {text}")
    assert stated(kb.retract(ANY, Context(sources=EX.A))) == stated(trig(":x :y :z ."))


def test_a_graph_loses_one_of_its_sources_as_a_whole():
    kb = trig(":g ctx:source :A, :B . :g { :a :p :b, :c }").retract(ANY, Context(sources=EX.A))
    assert stated(kb) == stated(trig(":g ctx:source :B . :g { :a :p :b, :c }"))


def test_a_source_that_still_backs_what_is_no_triple_is_reported():
    kb = knowledge(":p(:a, :b) {| ctx:source :A |}. :t(:a, :b, :c) {| ctx:source :A |}.")
    with pytest.warns(RdfctxWarning, match="rules, or facts that are no triples, still have ctx:source :A"):
        assert not kb.retract(ANY, Context(sources=EX.A)).holds(":a :p :b")


def test_an_uncertain_fact_stays_one_draw():
    kb = trig(":a :p :b {| ctx:from 2001 ; ctx:to 2005 ; ctx:probability 0.5 |} .").retract(FACT, Context(at=2003))
    assert [[row.probability for row in kb.probability(FACT, at)] for at in (None, Context(at=2003))] == [[0.5], [0]]
    shared = trig(":a :p :b ~ :n . :a :p :c ~ :n . :n ctx:probability 0.5 .")
    with pytest.warns(RdfctxWarning, match="1 uncertain statement cannot keep one draw"):
        shared.retract(FACT, Context(at=2003))


def test_the_other_times_of_an_event_keep_their_chances():
    kb = trig(":p a ctx:EventRelation . :a :p :b {| ctx:from 2001 ; ctx:to 2004 |} .").retract(FACT, Context(at=2002))
    assert [kb.probability(FACT, at)[0].probability for at in (Context(at=2001), None)] == pytest.approx([0.25, 0.75])


def test_a_value_of_a_hierarchy_goes_with_those_below_it():
    places = ":place a ctx:HierarchyDimension ; ctx:broader :in . :Austin :in :Texas . :Texas :in :US . :Ohio :in :US ."
    kb = trig(places + ":a :p :b {| :place :Austin, :Ohio |} . :a :p :c {| :place :US |} .")
    with pytest.warns(RdfctxWarning, match="cannot be taken out of a wider one.*1 statement"):
        kb.retract((EX.a, None, None), Context(values={EX.place: EX.Texas}))
    assert [kb.holds(FACT, Context(values={EX.place: place})) for place in (EX.Austin, EX.Ohio)] == [False, True]


@pytest.mark.parametrize(("start", "end"), [(2003, None), (2007, None), (2003, 2003), (2003, 2007), (2012, None)])
@pytest.mark.parametrize(
    "first", [":a :p :b {| ctx:from 2001 ; ctx:source :A, :B |} .", ":g ctx:from 2001 . :g { :a :p :b }"]
)
@pytest.mark.parametrize(
    "successors", ["2005 ; ctx:source :A, :B", "2005 ; ctx:source :A |} {| ctx:from 2009 ; ctx:source :B"]
)
@pytest.mark.filterwarnings("ignore")
def test_a_value_that_the_next_one_ends_gets_no_later_end(first, successors, start, end):
    kb = trig(f":p a ctx:Successive . {first} :a :p :c {{| ctx:from {successors} |}} .", regime="none")

    def years():
        points = ((year, source) for year in range(2000, 2014) for source in (EX.A, EX.B))
        return {point for point in points if kb.holds(FACT, Context(at=point[0], sources=point[1]))}

    expected = {point for point in years() if not start <= point[0] <= (end or point[0])}
    kb.retract(FACT, Context(start=start, end=end))
    assert years() == expected


@pytest.mark.parametrize(("start", "end"), [(2005, None), (2005, 2005), (2005, 2009), (2008, 2008)])
@pytest.mark.parametrize("sources", [(), (EX.A,)])
def test_a_value_does_not_grow_into_the_time_that_is_retracted_from_its_successor(start, end, sources):
    kb = trig(
        """:p a ctx:Successive . :a :p :b {| ctx:from 2001 ; ctx:source :A, :B |},
        :c {| ctx:from 2005 ; ctx:source :A |} {| ctx:from 2008 ; ctx:source :B |} .""",
        regime="none",
    )

    def held():
        points = product((EX.b, EX.c), range(2003, 2012), (EX.A, EX.B))
        return {point for point in points if kb.holds((EX.a, EX.p, point[0]), Context(at=point[1], sources=point[2]))}

    before = held()
    cut = {point for point in before if start <= point[1] <= (end or point[1]) and point[2] in (sources or point)}
    kb.retract((EX.a, EX.p, None), Context(start=start, end=end, sources=sources))
    assert held() == before - cut


def test_a_record_with_a_successive_value_stays_one_draw():
    kb = trig(
        """:p a ctx:Successive . :a :p :b ~ :r ; :q :b ~ :r . :r ctx:from 2001 ; ctx:probability 0.5 .
        :a :p :c {| ctx:from 2008 |} ."""
    ).retract((EX.a, None, None), Context(start=2008))
    assert [row.probability for row in kb.probability(":a :p :b ; :q :b")] == [0.5]


def test_what_a_mapping_made_can_be_retracted():
    kb = trig(":a :p :b ~ :n . :n <http://www.w3.org/ns/prov#wasDerivedFrom> :A, :B .", mappings=["prov"])
    kb.retract(ANY, Context(sources=EX.A)).add((EX.x, EX.y, EX.z), Context(sources=EX.A))
    assert [kb.holds(FACT, Context(sources=source)) for source in (EX.A, EX.B)] == [False, True]


def test_remove_says_when_it_removed_nothing():
    kb = trig(":a :p :b {| ctx:from 2001 |} .")
    with pytest.warns(RdfctxWarning, match=r"nothing was removed.*exactly this context; retract\(\)"):
        assert kb.remove(FACT, Context(start=2006)).holds(FACT, Context(at=2007))


def test_remove_leaves_no_triple_without_its_annotation():
    kb = trig(":g { :a :p :b {| ctx:at 2001 |} } :h { :a :p :b {| ctx:at 2003 |} }").remove(FACT, Context(at=2001))
    assert periods(kb) == [("2003", "2003")]


def test_until_is_an_exclusive_end():
    kb = KnowledgeBase().add(FACT, Context(start="2020-01", until="2020-03"))
    assert periods(kb, f"<{EX.a}> ?p ?o") == [("2020-01", "2020-02")]
    assert [kb.holds(FACT, Context(until=end)) for end in (2020, "2020-01-02")] == [False, True]
    with pytest.raises(TypeError, match="either end"):
        Context(end=2020, until=2021)


@pytest.mark.parametrize(
    "change",
    [
        lambda kb: kb.add([(EX.a, EX.p, EX[f"x{number}"]) for number in range(30)], Context(at=2001)),
        lambda kb: kb.parse(PREFIXES + ":a :p " + ", ".join(map(str, range(30))) + " .", "turtle"),
        lambda kb: kb.update("DELETE WHERE { ?s ?p ?o } ; INSERT DATA { :place a ctx:SetDimension } ; COPY :no TO :g"),
    ],
)
def test_a_failed_change_changes_nothing(change):
    kb = trig(":a :p :b {| ctx:from 2001 |} .", regime="none", limits={"facts": 20})
    before, kb._editor.log = (stated(kb), periods(kb)), ChangeLog()
    with pytest.raises((LimitError, InputError)):
        change(kb)
    assert (stated(kb), periods(kb)) == before and not kb._editor.log.entries


def test_the_log_has_the_net_change():
    kb = trig(":a :p :b ~ :n {| ctx:from 2001 |} .")
    before, kb._editor.log = set(stated(kb)), ChangeLog()
    kb.add((EX.x, EX.y, EX.z)).add((EX.x, EX.y, EX.z)).retract(FACT, Context(end=2002)).remove((EX.x, EX.y, EX.z))
    removed, added = (set(decoded(quads, kb._snapshot.dictionary)) for quads in kb._editor.log.net())
    assert (removed, added) == (before - set(stated(kb)), set(stated(kb)) - before) and len(added) == 1


@pytest.mark.parametrize("update", ["DELETE WHERE { ?s ?p ?o }", "CLEAR DEFAULT", "DROP ALL"])
@pytest.mark.filterwarnings("ignore")
def test_deleting_everything_leaves_nothing(update):
    kb = trig(":a :p :b {| ctx:from 2001 ; ctx:to 1999 |} . :a :p :c {| ctx:probability 0 |} .")
    assert stated(kb.add((EX.a, EX.p, EX.d), Context(at=2001)).update(update)) == []


def test_an_update_sees_a_triple_whose_annotation_misses_its_graph():
    kb = trig(":g ctx:to 1999 . :g { :a :p :b {| ctx:from 2001 |} }")
    kb.update("WITH :g DELETE { ?r ctx:from ?t } INSERT { ?r ctx:from 1991 } WHERE { :a :p :b ~ ?r {| ctx:from ?t |} }")
    assert periods(kb) == [("1991", "1999")]


def test_a_delete_that_misses_the_graph_says_so():
    kb = trig(":g ctx:to 2005 . :g { :a :p :b }")
    with pytest.warns(RdfctxWarning, match=r"DELETE left 1 triple in graphs that it does not name.*\n.*:g"):
        kb.update("DELETE WHERE { ?s :p ?o }")
    assert not kb.update("DELETE WHERE { GRAPH ?g { ?s :p ?o } }").holds(FACT)


def test_a_delete_in_a_context_that_bares_a_triple_says_so():
    dataset = Dataset(store="rdfctx").parse(data=PREFIXES + ":a :p :b {| ctx:at 2001 |} .", format="rdfctx")
    with pytest.warns(RdfctxWarning, match="removed the annotation of 1 triple but not the triple"):
        dataset.update("DELETE WHERE { ?s ?p ?o }", context=Context(at=2020))


@pytest.mark.parametrize(
    ("annotation", "edit", "edited"),
    [
        ("ctx:from 2001", "INSERT { ?r ctx:to 2002 } WHERE { ?r ctx:from ?t }", ("2001", "2002")),
        ("ctx:bin [ ctx:from 2001 ]", "INSERT { ?r ctx:to 2002 } WHERE { ?r ctx:from ?t }", ("2001", "2002")),
        ("ctx:from 2001", "DELETE { ?r ctx:from ?t } WHERE { ?r ctx:from ?t }", (None, None)),
    ],
)
def test_editing_a_copy_leaves_the_original_alone(annotation, edit, edited):
    kb = trig(f":live {{ :a :p :b {{| {annotation} |}} }}").update(f"COPY :live TO :draft ; WITH :draft {edit}")
    assert [periods(kb, f"GRAPH :{name} {{ :a :p :b }}") for name in ("live", "draft")] == [[("2001", None)], [edited]]
    assert periods(kb.update("DROP GRAPH :live")) == [edited]


def test_a_copy_is_no_second_draw_and_other_graphs_still_speak_of_a_reifier():
    kb = trig(":live { :a :p :b ~ :n {| ctx:probability 0.5 |} } :notes { :n ctx:to 2005 }").update(
        "COPY :live TO :draft"
    )
    assert kb.probability(FACT)[0].probability == 0.5
    kb.update("INSERT DATA { GRAPH :draft { :n ctx:from 2001 } }")
    assert periods(kb, "GRAPH :draft { :a :p :b }") == [("2001", "2005")] and periods(kb) == [(None, "2005")]


def test_bindings_are_values_and_never_text():
    kb, node, name = trig(":a :p :b ."), BNode(), 'x" } ; DROP ALL ; #'
    kb.update("INSERT { ?who :name ?name ; :age ?age } WHERE {}", bindings={"who": node, "?name": name, "age": 7})
    found = kb.query("SELECT ?who ?age { ?who :name ?name ; :age ?age }", bindings={"name": name})
    assert list(found) == [(node, Literal(7))] and kb.holds(FACT)
    assert [list(kb.query("?(Y) :- :p(X, Y).", bindings={"X": x})) for x in (EX.a, EX.b)] == [[(EX.b,)], []]
    with pytest.raises(InputError, match="a value for 'woh'"):
        kb.update("DELETE WHERE { ?who ?p ?o }", bindings={"woh": EX.a})
    with pytest.raises(InputError, match="None is not an RDF term"):
        kb.update("DELETE WHERE { ?who ?p ?o }", bindings={"who": None})


def test_an_update_fetches_nothing():
    with pytest.raises(InputError, match="LOAD would call another host"):
        KnowledgeBase().update("LOAD <urn:nothing>")


def test_forgetting_no_source_does_not_erase_everything():
    kb = trig(":a :p :b {| ctx:source :A |} .")
    with pytest.raises(InputError, match="names nothing"):
        kb.retract(ANY, Context(sources=[]))
    assert kb.holds(FACT) and not kb.retract(ANY).holds(FACT)
