"""Changes to annotated facts, against reading the same quads afresh and chasing them."""

import os
import random
from itertools import product

import pytest
import rdflib
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.util import from_n3

from rdfctx import Context, InputError, KnowledgeBase
from rdfctx.columns.arrays import ints
from rdfctx.formats.rdf.quads import decoded, encoded
from rdfctx.model.terms.term import DEFAULT_GRAPH, literal, triple_term
from rdfctx.model.terms.vocabulary import CTX, OWL, RDF, RDFS, XSD, Namespace
from rdfctx.sparql.constructor import Constructor

from ..programs import EX, annotated_closure, knowledge

pytestmark = pytest.mark.filterwarnings("ignore")

RULES = """
    :r(X, Z) :- :p(X, Y), :p(Y, Z).
    :r(X, Z) :- :r(X, Y), :r(Y, Z).
    :s(X) :- :q(X, Y) {| ctx:from 2001 |}.
    ! :- :r(X, X), :s(X).
"""
SETTINGS = [
    "",
    ":lone(X) :- :s(X), not :r(X, Y).",
    "ctx:SetDimension(:place).",
    "ctx:EventRelation(:q). ctx:granularity(ctx:scenario, ctx:year).",
]


def ex(name):
    return f"<{EX}{name}>"


TRIPLES = [(ex(s), ex(p), ex(o)) for s, p, o in ("apb", "bpc", "cpa", "aqb")]
NODES, GRAPHS = [ex("n1"), ex("n2"), ex("g1"), "_:x"], [DEFAULT_GRAPH] * 3 + [ex("g1"), ex("g2")]
TIMES = [*(literal(str(year), XSD.integer) for year in range(2000, 2004)), literal("2001-06-30", XSD.date)]


def random_quads(draw):
    """A fact, a link or something said of a node. Put together at random, many are faulty or incomplete."""
    triple, node, graph = draw.choice(TRIPLES), draw.choice(NODES), draw.choice(GRAPHS)
    classic = [(RDF.type, RDF.Statement), *zip((RDF.subject, RDF.predicate, RDF.object), triple)]
    said = draw.choice(
        [
            *[None] * 3,
            *[[(RDF.reifies, triple_term(*triple))]] * 3,
            classic,
            [(CTX["from"], draw.choice(TIMES))],
            [(draw.choice([CTX.to, CTX.at, CTX.until]), draw.choice([*TIMES, literal("soon")]))],
            *[[(CTX.source, ex(draw.choice("AB")))]] * 2,
            [(ex("place"), ex(draw.choice("XY")))],
            [draw.choice([(CTX.probability, literal("0.5", XSD.decimal)), (CTX.bin, draw.choice(NODES))])],
        ]
    )
    return [(*triple, graph)] if said is None else [(node, *pair, graph) for pair in said]


def state(kb):
    snapshot = kb._snapshot
    inputs, decode = snapshot.inputs, snapshot.dictionary.decode
    return {
        "closure": annotated_closure(kb),
        "contradictions": len(kb.contradictions()),
        "quads": sorted(decoded(inputs.quads(), snapshot.dictionary)),
        "annotations": sorted(zip(*map(decode, inputs.annotation_triples.alive()[:3]))),
        "faults": set(decode(inputs.variants.originals(ints(list(inputs.faults))))),
        "summary": (inputs.extent, inputs.precisions, inputs.is_uncertain, inputs.timing.granularity),
    }


def built(settings, quads):
    kb = knowledge(RULES + settings, regime="none")
    snapshot = kb._snapshot
    kb._editor.apply(encoded([], snapshot.dictionary), encoded(quads, snapshot.dictionary))
    snapshot.replace_inputs(snapshot.inputs.with_documents([]))
    return kb


@pytest.mark.parametrize(
    ("settings", "seed"), list(product(SETTINGS, range(int(os.environ.get("EXAMPLES", 60)) // 12)))
)
def test_changed_quads_give_what_reading_them_afresh_gives(settings, seed):
    draw = random.Random(seed)
    quads = list(dict.fromkeys(quad for _ in range(draw.randrange(12)) for quad in random_quads(draw)))
    kb = built(settings, quads)
    snapshot, inputs, closure = kb._snapshot, kb._snapshot.inputs, kb._snapshot.reader().closure
    chase = closure.chase
    for _ in range(10):
        removed = draw.sample(quads, min(len(quads), draw.randrange(3)))
        added = list(dict.fromkeys(q for _ in range(draw.randrange(4)) for q in random_quads(draw) if q not in quads))
        quads = [quad for quad in quads if quad not in removed] + added
        kb._editor.apply(encoded(removed, snapshot.dictionary), encoded(added, snapshot.dictionary))
        assert state(kb) == state(built(settings, quads)), (removed, added, quads)
        assert inputs.has(encoded(removed + added, snapshot.dictionary)).tolist() == [
            q in quads for q in removed + added
        ]
    assert snapshot.inputs is inputs
    assert "not" in settings or snapshot.reader().closure.chase is chase


def test_parsing_and_removing_an_annotated_fact_keep_the_chase():
    kb = knowledge(":Mayor rdfs:subClassOf :Official . :ines a :Mayor {| ctx:from 2011 ; ctx:to 2019 |} .", "turtle")
    chase, before = kb._snapshot.reader().closure.chase, state(kb)
    bins = "ctx:bin [ ctx:at 2020 ; ctx:probability 0.5 ], [ ctx:at 2022 ]"
    kb.parse(f"@prefix ctx: <{CTX.base}> . <{EX}omar> a <{EX}Mayor> {{| {bins} |}} .", "turtle")
    assert [kb.holds(":omar a :Official", Context(at=year)) for year in (2020, 2021, 2022)] == [True, False, True]
    assert [answer.probability for answer in kb.probability(":omar a :Official", Context(at=2020))] == [0.5]
    kb.remove((EX.omar, rdflib.RDF.type, EX.Mayor))
    assert state(kb) == before and kb._snapshot.reader().closure.chase is chase


@pytest.mark.parametrize(
    "text",
    [
        ":a :p :b ~ :n . :b :p :c ~ :n . :n ctx:from 2000 .",
        ":b :p :c . :n ctx:from 2000 ; a rdf:Statement ; rdf:subject :a ; rdf:predicate :p ; rdf:object :b ; rdf:reifies <<( :b :p :c )>> .",
        ":a :p :b ~ :n . :n ctx:from 2000 . :n { :b :p :c }",
    ],
)
def test_an_annotation_stays_while_another_statement_has_it(text):
    kb = knowledge(text, "trig")
    assert kb.holds(":a :p :b")
    kb.remove((EX.a, EX.p, EX.b))
    for _ in range(2):
        assert not kb.holds(":a :p :b")
        assert [kb.holds(":b :p :c", Context(at=year)) for year in (1999, 2000)] == [False, True]
        kb._snapshot.replace_inputs(kb._snapshot.inputs.with_documents([]))


def test_a_refused_change_changes_nothing():
    kb = knowledge(":a :p :b ~ :n {| ctx:from 2005 |} .", "turtle", strict=True)
    before, names = state(kb), [document.name for document in kb._snapshot.inputs.documents]
    with pytest.raises(InputError, match=r"the text: :a :p :b: it ends \(2001\) before it starts"):
        kb.parse(f"@prefix new: <a:> . <{EX}n> {CTX.to} 2001 . <{EX}c> {OWL.sameAs} <{EX}d> .", "turtle")
    assert state(kb) == before and "new" not in kb._snapshot.inputs.prefixes
    assert [document.name for document in kb._snapshot.inputs.documents] == names


PROV, SCHEMA = Namespace("http://www.w3.org/ns/prov#"), Namespace("https://schema.org/")
MAPPINGS = ["prov", "schema"]


def random_unmapped_triples(draw):
    node, (subject, predicate, value) = draw.choice(NODES[:3]), draw.choice(TRIPLES)
    return draw.choice(
        [
            [(subject, predicate, value)],
            [(node, RDF.subject, subject), (node, RDF.predicate, predicate), (node, RDF.object, value)],
            [(node, draw.choice([PROV.wasDerivedFrom, ex("citing"), CTX.source]), ex(draw.choice("AB")))],
            [(ex("citing"), RDFS.subPropertyOf, PROV.wasQuotedFrom)],
            [(node, draw.choice([SCHEMA.startDate, SCHEMA.endDate]), draw.choice(TIMES))],
            [(node, RDF.type, SCHEMA.Role), (subject, predicate, node), (node, predicate, value)],
        ]
    )


@pytest.mark.parametrize("seed", range(int(os.environ.get("EXAMPLES", 60)) // 12))
def test_changes_to_a_store_with_mappings_give_what_a_fresh_load_gives(seed):
    draw, dataset = random.Random(seed), rdflib.Dataset(store="rdfctx")
    dataset.store.configure(mappings=MAPPINGS, regime="rdfs")
    knowledge_now, quads = dataset.store._knowledge, set()
    inputs = knowledge_now(None)._snapshot.inputs
    for _ in range(10):
        for quad in draw.sample(sorted(quads), min(len(quads), draw.randrange(3))):
            dataset.remove(quad)
            quads.remove(quad)
        for _ in range(3):
            graph = draw.choice([DATASET_DEFAULT_GRAPH_ID, DATASET_DEFAULT_GRAPH_ID, EX.g1])
            new = {(*map(from_n3, triple), graph) for triple in random_unmapped_triples(draw)}
            quads |= new
            dataset.addN((*quad[:3], dataset.graph(graph)) for quad in sorted(new))
        assert state(knowledge_now(None)) == state(KnowledgeBase(dataset, mappings=MAPPINGS, regime="rdfs"))
    assert knowledge_now(None)._snapshot.inputs is inputs


def test_a_mapping_follows_add_and_remove_and_runs_only_when_it_may_matter(monkeypatch):
    # With fewer facts, the plan for the mapping would read them all.
    facts = "".join(f":x :p {number} . " for number in range(5_000))
    kb = knowledge(f"{facts} :a :p :b ~ :n . :n {PROV.wasDerivedFrom} :A .", "turtle", mappings=["prov"])
    chase, runs, run = kb._snapshot.reader().closure.chase, [], Constructor.run
    monkeypatch.setattr(Constructor, "run", lambda *arguments: runs.append(1) or run(*arguments))

    def backers():
        return [name for name in "AB" if kb.holds(":a :p :b", Context(sources=[EX[name]]))]

    kb.add((EX.b, EX.p, EX.c))
    assert backers() == ["A"] and not runs
    kb.add((EX.n, from_n3(PROV.wasDerivedFrom), EX.B))
    assert backers() == ["A", "B"]
    kb.remove((EX.n, from_n3(PROV.wasDerivedFrom), EX.A))
    assert backers() == ["B"]
    kb.remove((EX.a, EX.p, EX.b))
    assert backers() == []
    kb.parse(f"<{EX}a> <{EX}p> <{EX}b> ~ <{EX}n> .", "turtle")
    assert backers() == ["B"] and kb._snapshot.reader().closure.chase is chase


def test_a_fact_that_a_mapping_made_stays_removed():
    role = f":a :p [ a {SCHEMA.Role} ; :p :b ; {SCHEMA.startDate} '2000' ] ."
    kb = knowledge(role, "turtle", mappings=["schema"])
    assert kb.holds(":a :p :b")
    kb.remove((EX.a, EX.p, EX.b)).add((EX.x, from_n3(SCHEMA.startDate), rdflib.Literal("2001")))
    assert not kb.holds(":a :p :b")


@pytest.mark.parametrize(
    "select", ["(COUNT(?who) AS ?n) { ?boat :crew ?who } GROUP BY ?boat", "(1 AS ?n) { ?boat :crew [] } LIMIT 1"]
)
def test_a_rule_that_reads_all_its_input_at_once_takes_its_first_fact(select):
    kb = KnowledgeBase().parse(f"PREFIX : <{EX}> CONSTRUCT {{ ?boat :hands ?n }} {{ SELECT ?boat {select} }}", "rq")
    assert not kb.holds(":tern :hands 1")
    assert kb.add((EX.tern, EX.crew, EX.ada)).holds(":tern :hands 1")
    assert not kb.remove((EX.tern, EX.crew, EX.ada)).holds(":tern :hands 1")


def test_changes_do_not_use_up_the_limit_on_facts():
    kb = knowledge(":q(X) :- :p(X, Y).", regime="none", limits={"facts": 20})
    for _ in range(15):
        assert kb.add((EX.a, EX.p, EX.b)).holds(":a a :q")
        kb.remove((EX.a, EX.p, EX.b))


def renamed_apart(quads):
    """By the definition: each named graph has its own copy of its reifiers, with what the others say of them."""
    anchors = (RDF.reifies, RDF.subject)
    owners = {(s, g) for s, p, _, g in quads if p in anchors and g not in (DEFAULT_GRAPH, s)}
    shared = [quad for quad in quads if (quad[0], quad[3]) not in owners]
    copies = (
        (f"_:copy{number}", *quad[1:])
        for number, (node, graph) in enumerate(sorted(owners))
        for quad in quads
        if quad[0] == node and (quad[3] == graph or (quad in shared and quad[1] not in anchors))
    )
    return [*shared, *copies]


@pytest.mark.parametrize("seed", range(int(os.environ.get("EXAMPLES", 60)) // 4))
def test_what_a_graph_says_of_its_own_reifier_stays_in_it(seed):
    draw = random.Random(seed)
    drawn = ((*quad[:3], graph) for graph in draw.choices(GRAPHS[2:], k=12) for quad in random_quads(draw))
    quads = [quad for quad in dict.fromkeys(drawn) if quad[1] != CTX.bin]
    closures = (annotated_closure(built("", version)) for version in (quads, renamed_apart(quads)))
    ours, naive = ({fact: held for fact, held in closure.items() if fact.arguments in TRIPLES} for closure in closures)
    assert ours == naive
