"""rdflib terms, graphs and datasets, and Oxigraph stores, to and from the model."""

import os
import re
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyoxigraph as ox
from rdflib import BNode, ConjunctiveGraph, Dataset, Graph, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.term import Node

from ...columns.arrays import QuadBlock, TermIds, dense, split_by
from ...model.terms.dictionary import TRIPLE_TERM, Dictionary, numbering
from ...model.terms.oxigraph import from_oxigraph
from ...model.terms.term import (
    DEFAULT_GRAPH,
    Term,
    is_blank,
    is_iri,
    is_literal,
    literal,
    literal_parts,
    map_nested,
    triple_parts,
    triple_term,
    unescape,
)
from ...model.terms.vocabulary import XSD
from ...support.errors import InputError, counted
from ..document import Document
from . import nquads
from .invalid_terms import mended_iri

_ODD_IN_LABEL = re.compile("[^A-Za-z0-9]")
_ESCAPED_IN_LABEL = re.compile("_([0-9a-f]+)_")


class TripleTerm(NamedTuple):
    """An RDF 1.2 triple term, for which rdflib has no class."""

    subject: Any
    predicate: Any
    object: Any

    def n3(self, namespace_manager: Any = None) -> str:
        return f"<<( {' '.join(part.n3(namespace_manager) for part in self)} )>>"

    def __str__(self) -> str:
        return self.n3()


def _default_of(graphs: ConjunctiveGraph) -> Graph:
    default: Graph = graphs.default_graph if isinstance(graphs, Dataset) else graphs.default_context
    return default


def plain_term(node: Any) -> Term:
    """An IRI or literal."""
    if isinstance(node, Literal):
        return literal(str(node), mended_iri(node.datatype) if node.datatype else XSD.string, node.language or "")
    if isinstance(node, URIRef):
        return mended_iri(str(node))
    raise InputError(f"{node!r} is not an RDF term; use rdflib's URIRef, Literal or BNode")


def _string(text: str) -> Literal:
    """What `Literal(text)` makes, without its checks and lookups."""
    node = str.__new__(Literal, text)
    node._value, node._language, node._datatype, node._ill_typed = text, None, None, None
    return node


class _NodeCache(dict[Term, Any]):
    def __init__(self, make: Callable[[Term], Any]) -> None:
        self._make = make

    def __missing__(self, term: Term) -> Any:
        return self.setdefault(term, self._make(term))


class Nodes:
    """Converts both ways. A node that came from rdflib goes back as the very same node."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._nodes = _NodeCache(self._new_node)
        self.node: Callable[[Term], Any] = self._nodes.__getitem__
        # Makes the blank nodes of this knowledge base differ from those of any other.
        self._salt = "k" + os.urandom(8).hex()

    def _blank(self, label: str) -> Term:
        if label.startswith(self._salt):
            return "_:" + label[len(self._salt) :]
        return "_:x" + _ODD_IN_LABEL.sub(lambda match: f"_{ord(match[0]):x}_", label)

    def term(self, node: Any) -> Term:
        if isinstance(node, tuple) and len(node) == 3:
            return triple_term(*map(self.term, node))
        if isinstance(node, ox.NamedNode | ox.Literal | ox.BlankNode | ox.Triple):
            return map_nested(from_oxigraph(node), lambda t: self._blank(t[2:]) if is_blank(t) else t)
        term = self._blank(str(node)) if isinstance(node, BNode) else plain_term(node)
        self._nodes.setdefault(term, node)
        return term

    def _new_node(self, term: Term) -> Node | TripleTerm:
        if is_iri(term):
            return str.__new__(URIRef, term[1:-1])  # its constructor would only check the IRI again
        if term[-1] == '"':
            return _string(unescape(term[1:-1]))
        if is_blank(term):
            foreign = _ESCAPED_IN_LABEL.sub(lambda match: chr(int(match[1], 16)), term[3:])
            return BNode(foreign if term[2] == "x" else self._salt + term[2:])
        if not is_literal(term):
            return TripleTerm(*map(self.node, triple_parts(term)))
        lexical, datatype, language = literal_parts(term)
        if language:
            return Literal(lexical, lang=language.partition("--")[0])
        return Literal(lexical, datatype=datatype[1:-1], normalize=False)

    def rows(self, block: QuadBlock) -> Iterable[tuple[Any, ...]]:
        numbers, positions = dense(block.ravel())
        nodes = list(map(self.node, self._dictionary.decode(numbers)))
        return zip(*(map(nodes.__getitem__, column) for column in positions.reshape(block.shape).tolist()))

    def encode(self, nodes: Iterable[Any]) -> TermIds:
        if len(listed := list(nodes)) < 32:
            return self._dictionary.encode_all([DEFAULT_GRAPH if node is None else self.term(node) for node in listed])
        # By identity first, since rdflib's hashing and comparing run as Python code.
        addresses = np.fromiter(map(id, listed), np.int64, len(listed))
        distinct, position = dense(addresses >> 3)
        sample = np.empty(len(distinct), np.int64)
        sample[position] = np.arange(len(listed))
        order = sample.argsort()
        numbers: Any = numbering()
        local = np.empty(len(distinct), np.int64)
        local[order] = np.fromiter(map(numbers.__getitem__, map(listed.__getitem__, sample[order].tolist())), np.int64)
        terms = [DEFAULT_GRAPH if node is None else self.term(node) for node in numbers]
        return self._dictionary.encode_all(terms).take(local).take(position)

    def read_triples(self, triples: Iterable[Any], graph: Any = None) -> QuadBlock:
        listed = list(triples)
        if any(not isinstance(item, tuple | list | ox.Triple) or len(item) != 3 for item in listed[:1]) or (
            set(map(len, listed)) - {3}
        ):
            raise InputError("expected triples, each of a subject, a predicate and an object")
        block = np.empty((4, len(listed)), np.int64)
        block[:3], block[3] = self.encode(chain.from_iterable(listed)).reshape(-1, 3).T, self.encode([graph])
        if not block[:3].all():
            raise InputError("None is not an RDF term")
        return block

    def write(self, quads: QuadBlock, graph: Graph, warn: Callable[[str], None]) -> None:
        quoting = self._dictionary.kinds(quads[2]) == TRIPLE_TERM
        if quoting.any():
            warn(f"rdflib cannot hold triple terms, so {counted(int(quoting.sum()), 'triple')} with one were left out")
        for name, block in split_by(quads[3][~quoting], quads[:3].compress(~quoting, axis=1)):
            target = graph
            if isinstance(graph, ConjunctiveGraph):
                target = graph.get_context(self.node(self._dictionary[name])) if name else _default_of(graph)
            target.store.addN((s, p, o, target) for s, p, o in self.rows(block))

    def read(self, source: Graph | ox.Store | ox.Dataset) -> Document:
        if not isinstance(source, Graph):
            text = ox.serialize(source, format=ox.RdfFormat.N_QUADS) or b""
            quads = nquads.encode(text, self._dictionary, lambda labels: [self._blank(t[2:]) for t in labels])
            return Document("an Oxigraph store", quads)
        graphs: list[tuple[Graph, Any]] = [(source, None)]
        if isinstance(source, ConjunctiveGraph):
            defaults = (DATASET_DEFAULT_GRAPH_ID, _default_of(source).identifier)
            named: Any = (getattr(context, "identifier", context) for context in list(source.store.contexts()))
            graphs = [(source.get_context(name), None if name in defaults else name) for name in named]
        blocks = [self.read_triples(graph, name) for graph, name in graphs]
        prefixes = {prefix: str(namespace) for prefix, namespace in source.namespaces()}
        quads = np.concatenate([np.zeros((4, 0), np.int64), *blocks], axis=1)
        return Document("an rdflib graph", quads, prefixes=prefixes, base=source.base)
