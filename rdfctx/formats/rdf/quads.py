"""Between blocks of numbered quads and quads of terms."""

import os
from collections.abc import Callable, Iterable
from itertools import chain

import numpy as np

from ...columns.arrays import Ints, QuadBlock
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, is_blank, map_nested

Quad = tuple[Term, Term, Term, Term]
# The columns of a block. Where several documents share one, a fifth has the number of each quad's.
SUBJECT, PREDICATE, OBJECT, GRAPH, DOCUMENT = range(5)
NO_QUADS: QuadBlock = np.zeros((4, 0), np.int64)
NO_PLACED_QUADS: QuadBlock = np.zeros((5, 0), np.int64)


def decoded(block: QuadBlock, dictionary: Dictionary) -> list[Quad]:
    return list(zip(*map(dictionary.decode, block[:4])))


def encoded(quads: Iterable[Quad], dictionary: Dictionary) -> QuadBlock:
    return dictionary.encode_all(list(chain.from_iterable(quads))).reshape(-1, 4).T


def in_default_graph(triples: Ints) -> QuadBlock:
    return np.vstack((triples, np.zeros(triples.shape[1], np.int64)))


def with_document(block: QuadBlock, number: int) -> QuadBlock:
    return np.vstack((block, np.full(block.shape[1], number)))


def lasting_labels(needs_one: Callable[[Term], bool] = lambda blank: True) -> Callable[[Term], Term]:
    """A renaming of blank nodes, to labels that no other process or later run will hand out."""
    stem = f"_:w{os.urandom(10).hex()}"

    def renamed(term: Term) -> Term:
        return stem + term[2:] if is_blank(term) and needs_one(term) else term

    return lambda term: map_nested(term, renamed) if "_:" in term else term


def relabelled(quads: Iterable[Quad], rename: Callable[[Term], Term]) -> list[Quad]:
    return [(rename(s), p, rename(o), rename(graph)) for s, p, o, graph in quads]
