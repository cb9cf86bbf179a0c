"""Closure classes for `owlrl.DeductiveClosure`, which run rdfctx's chase in place of owlrl's own."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any, ClassVar

from rdflib import RDF, BNode, ConjunctiveGraph, Dataset, Graph, Literal, Namespace, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from ..answers.contradictions import Violation
from ..columns.arrays import Ints, concatenate, distinct
from ..columns.joins import rows_among
from ..core.questions.claims import contradictions
from ..core.request import Request
from ..core.snapshot import Snapshot
from ..formats.document import Document
from ..formats.rdf.library_objects import Nodes
from ..formats.rdf.quads import with_document
from ..model.rules.rule import triple
from ..options import Options
from ..support.errors import warn_caller
from ..support.garbage_collection import collector_paused
from ..support.reporter import Reporter

ERRORS = Namespace("http://www.daml.org/2002/03/agents/agent-ont#")


class _Semantics:
    """As in owlrl, the graph is plain RDF: annotations and SHACL rules in it are triples like any other."""

    _regime: ClassVar[str]
    _axioms_name: ClassVar[str]

    def __init__(self, graph: Any, axioms: bool, daxioms: bool, rdfs: bool = False, destination: Any = None) -> None:
        self.graph, self.axioms, self.daxioms, self.rdfs = _as_graph(graph), axioms, daxioms, rdfs
        self.destination = _destination(self.graph, destination)
        self.error_messages: list[str] = []

    @collector_paused()
    def closure(self) -> None:
        """Add what follows, and a node for each contradiction, to the destination."""
        also = ("rdfs",) * (self.rdfs and self._regime != "rdfs")
        options = Options(regime=self._regime, tautologies=bool(self.axioms), more_regimes=also)
        request = Request(Snapshot.empty(options, reporter := Reporter(warn_caller)), reporter)
        nodes = Nodes(request.dictionary)
        stated = nodes.read_triples(self.graph.triples((None, None, None)))
        quads = concatenate([stated, nodes.read_triples(self._axioms())])
        prefixes = {prefix: str(namespace) for prefix, namespace in getattr(self.graph, "namespaces", list)()}
        request.inputs.documents.append(Document("the graph", prefixes=prefixes))
        request.inputs.add_facts(with_document(quads, 0))
        found = distinct(request.reader().triples(triple("?s", "?p", "?o"))[:3])
        new: Ints = found.compress(~rows_among(found, stated[:3]), axis=1)
        self.error_messages = list(dict.fromkeys(_message(request, violation) for violation in contradictions(request)))
        self._add(nodes.rows(new))
        self._add_errors()

    def _axioms(self) -> list[Any]:
        """owlrl's own lists, so that its two switches add the triples that they add there."""
        if not (self.axioms or self.daxioms):
            return []
        lists = import_module("owlrl.AxiomaticTriples")
        kinds = ["Axiomatic"] * bool(self.axioms) + ["D_Axiomatic"] * bool(self.daxioms)
        return [axiom for kind in kinds for axiom in getattr(lists, f"{self._axioms_name}_{kind}_Triples")]

    def _add(self, triples: Iterable[Any]) -> None:
        target = self.destination
        if isinstance(target, Graph):
            target.store.addN((s, p, o, target) for s, p, o in triples)
        else:
            for row in triples:
                target.add(row)

    def _add_errors(self) -> None:
        reported = {str(message) for _, _, message in self.destination.triples((None, ERRORS.error, None))}
        for message in (message for message in self.error_messages if message not in reported):
            self._add([(node := BNode(), RDF.type, ERRORS.ErrorMessage), (node, ERRORS.error, Literal(message))])
        if self.error_messages and isinstance(self.destination, Graph):
            self.destination.bind("err", ERRORS)


class OWLRL_Semantics(_Semantics):
    """OWL 2 RL, for `owlrl.DeductiveClosure(rdfctx.OWLRL_Semantics).expand(graph)`."""

    _regime, _axioms_name = "owl-rl", "OWLRL"


class RDFS_Semantics(_Semantics):
    """RDFS, for `owlrl.DeductiveClosure(rdfctx.RDFS_Semantics).expand(graph)`."""

    _regime, _axioms_name = "rdfs", "RDFS"


def _as_graph(graph: Any) -> Any:
    """Like owlrl, this makes a dataset's default graph the union of its graphs, for good."""
    if not hasattr(graph, "triples"):
        # owlrl's wrapper gives an Oxigraph store the methods of a graph.
        graph = import_module("owlrl.graph_abstraction").DataGraph(graph)
    if isinstance(graph, ConjunctiveGraph) or not isinstance(graph, Graph):
        graph.default_union = True
    return graph


def _destination(graph: Any, destination: Any) -> Any:
    if isinstance(destination, str):
        if not hasattr(graph, "get_context"):
            raise ValueError("a destination that is an IRI needs a dataset; with a single graph, give another graph")
        return graph.get_context(destination if isinstance(destination, BNode) else URIRef(destination))
    chosen = graph if destination is None else destination
    if isinstance(chosen, Dataset):
        return chosen.get_context(DATASET_DEFAULT_GRAPH_ID)
    return chosen.default_context if isinstance(chosen, ConjunctiveGraph) else chosen


def _message(request: Request, violation: Violation) -> str:
    facts = sorted({step.fact.describe(request.show) for step in violation.proof.premises if step.fact})
    return f"The rule {violation.rule.name} finds a contradiction in: {'; '.join(facts)}"
