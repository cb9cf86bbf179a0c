"""The knowledge base behind one graph of a store, or behind all of them, kept in step with the store."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rdflib import Graph
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, QuotedGraph
from rdflib.store import Store
from rdflib.term import Node

from ..columns.arrays import Ints, concatenate
from ..formats.document import Document
from ..formats.rdf.quads import NO_QUADS
from ..formats.readers import read_data
from ..knowledge_base import KnowledgeBase
from ..model.terms.vocabulary import CTX
from ..support.garbage_collection import collector_paused
from .stored_forms import other_string_forms

Triple = tuple[Any, Any, Any]


class RuleFile(NamedTuple):
    data: bytes
    syntax: str
    name: str
    base: str


class GraphView:
    """`name` is the one graph that it shows, or None for the dataset."""

    def __init__(self, store: Store, name: Node | None, rules: Sequence[RuleFile], options: Mapping[str, Any]) -> None:
        self._store, self._name, self._rule_files = store, name, len(rules)
        self._changes: dict[tuple[Triple, Node], bool] = {}
        self.knowledge = KnowledgeBase(**options)
        self._editor, self._nodes = self.knowledge._editor, self.knowledge._convert.nodes
        self._graph_context = self._context_of_graph()
        documents = [read_data(*file, self._editor.reading) for file in rules]
        self._editor.load([*documents, Document("the rdflib graph", self._asserted())])

    def _context_of_graph(self) -> set[Triple]:
        """A graph's annotation is usually stated outside it, and a query on that graph alone still needs it."""
        if self._name is None:
            return set()
        about = self._store.triples((self._name, None, None), None)
        return {triple for triple, _ in about if triple[1].startswith(CTX.base)}  # type: ignore[attr-defined]

    def _quads(self, triples: Any, graph: Node) -> Ints:
        is_default = graph == DATASET_DEFAULT_GRAPH_ID or (graph == self._name and not self._graph_context)
        return self._nodes.read_triples(triples, None if is_default else graph)

    @collector_paused()
    def _asserted(self) -> Ints:
        graphs = [graph for graph in self._store.contexts() if not isinstance(graph, QuotedGraph)]
        blocks = [
            self._quads((triple for triple, _ in self._store.triples((None, None, None), graph)), graph.identifier)
            for graph in graphs
            if self._name in (None, graph.identifier)
        ]
        return concatenate([NO_QUADS, *blocks, self._nodes.read_triples(self._graph_context)])

    def record(self, triple: Triple, graph: Node, added: bool) -> None:
        """A triple was really added or removed. The opposite change cancels that."""
        if self._name in (None, graph) and self._changes.pop((triple, graph), None) is None:
            self._changes[triple, graph] = added

    def catch_up(self) -> bool:
        """Apply the changes to the closure. False says that the view must be built anew instead."""
        if self._graph_context != self._context_of_graph():
            return False
        if not self._changes:
            return True
        removed, added = self._changed(False), self._changed(True)
        if removed.size and any(self._has_other_form(*change) for change in self._changes):
            return False
        # A rule file or a mapping may state the same, and that stays.
        inputs = self._editor.snapshot.inputs
        copies, documents = inputs.given.copies(removed), inputs.documents
        in_store = [number >= self._rule_files and not documents[number].is_mapped for number in copies[-1].tolist()]
        self._editor.revise(copies.compress(in_store, axis=1), added)
        self._changes = {}
        return True

    def _changed(self, added: bool) -> Ints:
        by_graph: dict[Node, list[Triple]] = {}
        for (triple, graph), change in self._changes.items():
            if change == added:
                by_graph.setdefault(graph, []).append(triple)
        return concatenate([NO_QUADS, *(self._quads(triples, graph) for graph, triples in by_graph.items())])

    def _has_other_form(self, triple: Triple, graph: Node) -> bool:
        subject, predicate, value = triple
        forms = other_string_forms(value)
        return any((subject, predicate, form) in Graph(self._store, graph) for form in forms)  # type: ignore[arg-type]
