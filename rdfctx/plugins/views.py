"""The knowledge base behind one graph of a store, or behind all of them, kept in step with the store."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from rdflib import XSD, Graph, Literal
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, QuotedGraph
from rdflib.store import Store
from rdflib.term import Node

from ..chase.database import TRIPLES
from ..chase.statements import ANNOTATION, DOCUMENT
from ..core.inputs import facts_of
from ..formats.document import Document
from ..formats.readers import read_data
from ..knowledge_base import KnowledgeBase
from ..model.arrays import Ints, concatenate
from ..model.collector import collector_paused
from ..model.vocabulary import CTX

Triple = tuple[Any, Any, Any]
_NO_QUADS = np.zeros((4, 0), np.int64)


class RuleFile(NamedTuple):
    data: bytes
    syntax: str
    name: str
    base: str


class View:
    """`name` is the one graph that it shows, or None for the dataset."""

    def __init__(self, store: Store, name: Node | None, rules: Sequence[RuleFile], options: Mapping[str, Any]) -> None:
        self._store, self._name, self._rule_files = store, name, len(rules)
        self._changes: dict[tuple[Triple, Node], bool] = {}
        self.knowledge = KnowledgeBase(**options)
        self._core, self._nodes = self.knowledge._core, self.knowledge._convert.nodes
        self._graph_context = self._context_of_graph()
        documents = [read_data(*file, self._core.reading) for file in rules]
        self._core.load([*documents, Document("the rdflib graph", self._asserted())])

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
        return concatenate([_NO_QUADS, *blocks, self._nodes.read_triples(self._graph_context)])

    def note(self, triple: Triple, graph: Node, added: bool) -> None:
        """A triple was really added or removed. The opposite change cancels that."""
        if self._name in (None, graph) and self._changes.pop((triple, graph), None) is None:
            self._changes[triple, graph] = added

    def catch_up(self) -> bool:
        """Apply the changes to the closure. False says that the view must be built anew instead."""
        if self._graph_context != self._context_of_graph() or (self._changes and self._core.options.mappings):
            return False
        removed, added = self._changed(False), self._changed(True)
        if removed.size and not self._can_retract(removed):
            return False
        if removed.size:
            self._core.remove(removed, in_any_graph=False)
        if added.size:
            self._core.add(added)
        self._changes = {}
        return True

    def _changed(self, added: bool) -> Ints:
        by_graph: dict[Node, list[Triple]] = {}
        for (triple, graph), change in self._changes.items():
            if change == added:
                by_graph.setdefault(graph, []).append(triple)
        return concatenate([_NO_QUADS, *(self._quads(triples, graph) for graph, triples in by_graph.items())])

    def _can_retract(self, quads: Ints) -> bool:
        """The core takes back every statement of a triple, and the store only the one that was removed."""
        inputs = self._core.inputs
        if not inputs.only_states_facts(quads) or any(self._has_twin(*change) for change in self._changes):
            return False
        rows = inputs.statements.rows_of(TRIPLES, facts_of(quads))
        if not len(rows):
            return False
        block = inputs.statements.tables[TRIPLES].take(rows)
        # A triple without a statement is part of an annotation.
        all_stated = facts_of(block).shape == facts_of(quads).shape
        return all_stated and not (block[ANNOTATION].any() or (block[DOCUMENT] < self._rule_files).any())

    def _has_twin(self, triple: Triple, graph: Node) -> bool:
        """To rdflib, "a" and "a"^^xsd:string are two terms."""
        subject, predicate, value = triple
        if not isinstance(value, Literal) or value.language or value.datatype not in (None, XSD.string):
            return False
        twin = Literal(str(value), datatype=None if value.datatype else XSD.string)
        return (subject, predicate, twin) in Graph(self._store, graph)  # type: ignore[arg-type]
