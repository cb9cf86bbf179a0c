import owlrl
import pyoxigraph as ox
import pyshacl
import pytest
from rdflib import OWL, RDF, RDFS, SH, Dataset, Graph, Literal, Namespace

import rdfctx

EX = Namespace("http://example.org/")
ERR = Namespace("http://www.daml.org/2002/03/agents/agent-ont#")
PREFIXES = f"@prefix : <{EX}> . @prefix ctx: <{rdfctx.CTX}> . @prefix owl: <{OWL}> . @prefix rdfs: <{RDFS}> .\n"
FAMILY = """
:mother rdfs:subPropertyOf :parent ; a owl:FunctionalProperty ; rdfs:range :Woman .
:Woman rdfs:subClassOf :Person . :parent owl:inverseOf :child ; rdfs:domain :Person .
:grandparent owl:propertyChainAxiom ( :parent :parent ) .
:Child owl:equivalentClass [ owl:onProperty :parent ; owl:someValuesFrom :Person ] .
:ann :mother :bea, :beatrix . :bea :mother [ :name "Cleo" ] ; :age 40 .
"""
KINDS = ["OWLRL_Semantics", "RDFS_Semantics"]


def graph_of(text, kind=Graph):
    return kind().parse(data=PREFIXES + text, format="rdfctx")


def expanded(graph, semantics=rdfctx.OWLRL_Semantics, **options):
    owlrl.DeductiveClosure(semantics, **options).expand(graph)
    return graph


def informative(graph):
    """Without what is true of everything, and without owlrl's literal subjects."""
    return {
        (s, p, o)
        for s, p, o in graph
        if not (isinstance(s, Literal) or s.startswith("http://www.w3.org/"))
        and not (p == OWL.sameAs and s == o)
        and not (p == RDF.type and o in (OWL.Thing, RDFS.Resource))
    }


@pytest.mark.parametrize("kind", KINDS)
def test_same_conclusions_as_owlrl(kind):
    graph = graph_of(FAMILY)
    ours, theirs = expanded(graph + Graph(), getattr(rdfctx, kind)), expanded(graph + Graph(), getattr(owlrl, kind))
    assert (EX.bea, RDF.type, EX.Person) in ours
    assert set(graph) < set(ours)
    assert informative(theirs) <= informative(ours)
    # With RDFS, owlrl lacks the axioms that type a class or property by its use, unless it is asked for them.
    assert all(o.startswith("http://www.w3.org/") or s == o for s, _, o in informative(ours) - informative(theirs))


@pytest.mark.parametrize("kind", KINDS)
def test_axiom_switches(kind):
    graph, semantics = graph_of(":a :b :c ."), getattr(rdfctx, kind)
    everything = (EX.a, OWL.sameAs, EX.a) if kind == KINDS[0] else (EX.a, RDF.type, RDFS.Resource)
    assert everything not in expanded(graph + Graph(), semantics)
    assert everything in expanded(graph + Graph(), semantics, axiomatic_triples=True)
    for switch in "axiomatic_triples", "datatype_axioms":
        name = f"{kind.split('_')[0]}_{'D_' * (switch == 'datatype_axioms')}Axiomatic_Triples"
        added = expanded(graph + Graph(), semantics, **{switch: True})
        assert set(getattr(owlrl.AxiomaticTriples, name)) <= set(added)
        assert (None, ERR.error, None) not in added


def test_rdfs_closure_beside_owl():
    assert (EX.age, RDF.type, RDF.Property) not in expanded(graph_of(FAMILY))
    both = expanded(graph_of(FAMILY), rdfs_closure=True)
    assert (EX.age, RDF.type, RDF.Property) in both
    assert (EX.beatrix, EX.age, Literal(40)) in both


def test_a_destination_gets_only_what_is_new():
    data, closure = (
        graph_of(":A rdfs:subClassOf :B . :g { :x a :A }", Dataset),
        owlrl.DeductiveClosure(rdfctx.OWLRL_Semantics),
    )
    for destination in EX.inferred, str(EX.text), data.graph(EX.graph), Graph():
        closure.expand(data, destination)
        target = destination if isinstance(destination, Graph) else data.graph(EX[destination.removeprefix(EX)])
        assert set(target) == {(EX.x, RDF.type, EX.B)}
        target.remove((None, None, None))
    closure.expand(data)
    assert set(data.default_graph) == {(EX.A, RDFS.subClassOf, EX.B), (EX.x, RDF.type, EX.B)}
    with pytest.raises(ValueError, match="needs a dataset"):
        closure.expand(Graph(), EX.inferred)


def test_an_oxigraph_store():
    pytest.importorskip("owlrl.graph_abstraction")
    store = ox.Store()
    store.load(PREFIXES + ":A rdfs:subClassOf :B . :g { [] a :A }", ox.RdfFormat.TRIG)
    assert expanded(store).query(f"ASK {{ ?x a <{EX.B}> GRAPH ?g {{ ?x a <{EX.A}> }} }}")


def test_contradictions_become_error_triples_once():
    graph = expanded(expanded(graph_of(":Cat owl:disjointWith :Dog . :Pug rdfs:subClassOf :Dog . :rex a :Cat, :Pug .")))
    ((node, message),) = graph.subject_objects(ERR.error)
    assert (node, RDF.type, ERR.ErrorMessage) in graph
    assert all(part in message for part in ("cax-dw", ":rex a :Cat", ":rex a :Dog"))
    theirs = expanded(graph_of(":Cat owl:disjointWith :Dog . :rex a :Cat, :Dog ."), owlrl.OWLRL_Semantics)
    assert (None, ERR.error, None) in theirs


def test_annotations_are_plain_triples_as_in_owlrl():
    graph = expanded(
        graph_of(":A rdfs:subClassOf :B {| ctx:to 1990 |} . :x a :A {| ctx:from 2000 |} . << :y a :A >> ctx:at 1 .")
    )
    assert set(graph.subjects(RDF.type, EX.B)) == {EX.x}


def test_pyshacl_validates_the_result():
    shapes = f"""@prefix sh: <{SH}> .
        :PersonShape sh:targetClass :Person ; sh:property [ sh:path :name ; sh:minCount 1 ] ."""
    graph = graph_of(':mother rdfs:range :Person . :ann :mother :bea . :cleo :mother :dora . :dora :name "Dora" .')
    assert pyshacl.validate(graph, shacl_graph=graph_of(shapes))[0]
    conforms, report, _ = pyshacl.validate(expanded(graph), shacl_graph=graph_of(shapes))
    assert not conforms
    assert set(report.objects(None, SH.focusNode)) == {EX.bea}
