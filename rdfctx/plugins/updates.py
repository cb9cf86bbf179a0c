"""An rdflib store as the target of SPARQL Update."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

from rdflib import RDF, RDFS, Graph, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, QuotedGraph
from rdflib.namespace import NamespaceManager
from rdflib.store import Store

from ..formats.rdf.library_objects import Nodes, TripleTerm
from ..formats.rdf.quads import Quad
from ..formats.sparql import tree
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import DEFAULT_GRAPH, Term, Triple, map_nested
from ..rdflib_api.fitting import warn_of_directions, without_triple_terms
from ..sparql.updates import missed_graphs
from ..support.errors import InputError, RdfctxError, warn_caller
from .stored_forms import as_rdflib_spells, other_string_forms

# Gives the quads of some templates for a query on a graph, and the nodes that their terms stand for.
Instances = Callable[[tree.ParsedQuery, Sequence[Sequence[tree.Quad]], Any], tuple[list[list[Quad]], Nodes]]
# rdflib does not know these names.
_REIFIES, _PROPOSITION = URIRef(f"{RDF}reifies"), URIRef(f"{RDFS}Proposition")
_PARTS = (RDF.subject, RDF.predicate, RDF.object)


def respell_templates(update: tree.Update) -> None:
    """Literals go in as rdflib's parsers spell them, and are deleted under either spelling."""

    def respelled(quad: tree.Quad) -> tree.Quad:
        return quad._replace(object=map_nested(quad.object, as_rdflib_spells)) if isinstance(quad.object, str) else quad

    for operation in update.operations:
        if isinstance(operation, tree.Modify):
            operation.insert = list(map(respelled, operation.insert))
            operation.delete = list(dict.fromkeys([*operation.delete, *map(respelled, operation.delete)]))


class StoreTarget:
    """`graph` is what rdflib says the update is on: one graph, or a dataset."""

    def __init__(self, store: Store, graph: Any, instances: Instances) -> None:
        self._store, self._instances, self._nodes = store, instances, Nodes(Dictionary())
        self._is_dataset, self._is_union = graph in (None, "__UNION__", DATASET_DEFAULT_GRAPH_ID), graph == "__UNION__"
        # A manager of its own keeps rdflib from binding its stock prefixes over the user's.
        self._manager = NamespaceManager(Graph(), "none")
        self._default = Graph(store, DATASET_DEFAULT_GRAPH_ID if self._is_dataset else graph, self._manager)

    def _graph(self, name: Term) -> Graph:
        return self._default if name == DEFAULT_GRAPH else Graph(self._store, self._nodes.node(name), self._manager)

    def instances(self, query: tree.ParsedQuery, templates: Sequence[Sequence[tree.Quad]]) -> list[list[Quad]]:
        seen = DATASET_DEFAULT_GRAPH_ID if query.graphs else self._default.identifier
        quads, self._nodes = self._instances(query, templates, seen)
        return quads

    def change(self, removed: Iterable[Quad], added: Iterable[Quad]) -> None:
        node, fitted = self._nodes.node, without_triple_terms(list(added))
        was_found: dict[Triple, bool] = {}
        for s, p, o, name in removed:
            graph = None if self._is_union and name == DEFAULT_GRAPH else self._graph(name)
            was_found.setdefault((s, p, o), False)
            for triple in list(self._stored_as(node(s), node(p), node(o), graph)):
                was_found[s, p, o] |= any(self._store.triples(triple, graph))
                self._store.remove(triple, graph)
        absent = (triple for triple, found in was_found.items() if not found)
        if self._is_dataset and (missed := list(self._copies(absent))):
            warn_caller(missed_graphs(missed, str))
        warn_of_directions((quad[2] for quad in fitted), warn_caller)
        graphs = {name: self._graph(name) for name in {quad[3] for quad in fitted}}
        for s, p, o, name in fitted:
            self._store.add((node(s), node(p), node(o)), graphs[name])

    def _copies(self, triples: Iterable[Triple]) -> Iterator[Quad]:
        for triple in triples:
            s, p, o = map(self._nodes.node, triple)
            for name in (graph.identifier for graph in self._store.contexts((s, p, o))):
                yield *triple, DEFAULT_GRAPH if name == DATASET_DEFAULT_GRAPH_ID else self._nodes.term(name)

    def _stored_as(self, subject: Any, predicate: Any, value: Any, graph: Graph | None) -> Iterator[Any]:
        if not isinstance(value, TripleTerm):
            yield from ((subject, predicate, form) for form in (value, *other_string_forms(value)))
        elif predicate == _REIFIES:
            yield from self._statement(subject, value, graph)
        else:
            for node in [triple[2] for triple, _ in self._store.triples((subject, predicate, None), graph)]:
                if described := self._statement(node, value, graph):
                    yield subject, predicate, node
                    is_shared = len(list(self._store.triples((None, None, node), graph))) > 1
                    yield from () if is_shared else (*described, (node, RDF.type, _PROPOSITION))

    def _statement(self, node: Any, triple: TripleTerm, graph: Graph | None) -> list[Any]:
        """The classic reification by which a node stands for a triple, if it does."""
        found = [(node, RDF.type, RDF.Statement)]
        for name, part in zip(_PARTS, triple):
            stored = [
                form for form in self._stored_as(node, name, part, graph) if any(self._store.triples(form, graph))
            ]
            if not stored:
                return []
            found += stored
        return found

    def _names(self) -> list[Any]:
        return [graph.identifier for graph in self._store.contexts() if not isinstance(graph, QuotedGraph)]

    def graph_names(self) -> list[Term]:
        """A single graph has no named ones, whatever else its store holds."""
        return [self._nodes.term(n) for n in self._names() if self._is_dataset and n != DATASET_DEFAULT_GRAPH_ID]

    def has(self, graph: Term) -> bool:
        return self._nodes.node(graph) in self._names()

    def create(self, graph: Term) -> None:
        self._store.add_graph(self._graph(graph))

    def clear(self, graphs: Collection[Term], drop: bool) -> None:
        for name in graphs:
            if drop and name != DEFAULT_GRAPH:
                self._store.remove_graph(self._graph(name))
            else:
                self._store.remove((None, None, None), self._graph(name))

    def copy(self, graph: Term, target: Term) -> None:
        self._add_all([triple for triple, _ in self._store.triples((None, None, None), self._graph(graph))], target)

    def _add_all(self, triples: Iterable[Any], name: Term) -> None:
        graph = self._graph(name)
        for triple in triples:
            self._store.add(triple, graph)

    def load(self, address: str, graph: Term) -> None:
        from rdflib.plugins.sparql.sparql import QueryContext

        try:
            QueryContext(fetched := Graph()).load(URIRef(address), default=True)
        except RdfctxError:
            raise
        except Exception as error:  # rdflib raises the bare class
            raise InputError(f"LOAD failed: {error}") from error
        self._add_all(fetched, graph)
