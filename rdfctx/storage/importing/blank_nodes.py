"""Finds the blank nodes of a file's earlier version in its new one, by colour refinement.

Any pairing gives the right data. A good one gives a small difference, and keeps what was written about those nodes.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from ...columns.arrays import Flags, Ints, QuadBlock, TermIds, concatenate, flagged, run_starts, unique
from ...formats.rdf.quads import DOCUMENT, GRAPH, OBJECT, SUBJECT
from ...model.terms.dictionary import BLANK, TRIPLE_TERM, Dictionary

# Nodes that differ only further away than this are paired in the order of their files.
_ROUNDS = 6
# This many quads fit in the processor's cache.
_BATCH_SIZE = 1 << 15
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def blanks_of(quads: QuadBlock, dictionary: Dictionary) -> Flags:
    """By term: the blank nodes of some quads, also those inside their triple terms."""
    used = np.zeros(len(dictionary), np.bool_)
    for position in SUBJECT, OBJECT, GRAPH:
        used[quads[position]] = True
    terms, blanks = used.nonzero()[0], []
    while len(terms):
        kinds = dictionary.kinds(terms)
        blanks.append(terms.compress(kinds == BLANK))
        terms = unique(dictionary.triple_parts(terms.compress(kinds == TRIPLE_TERM))[[SUBJECT, OBJECT]].ravel())
    return flagged(concatenate(blanks), len(dictionary))


class Renaming:
    """Replaces some blank nodes by others."""

    def __init__(self, nodes: TermIds, replacements: TermIds, dictionary: Dictionary) -> None:
        self._dictionary, self._table, self._is_idle = dictionary, np.arange(len(dictionary)), not len(nodes)
        self._table[nodes] = replacements

    def terms(self, terms: TermIds) -> TermIds:
        renamed = np.where(terms < len(self._table), self._table.take(terms, mode="clip"), terms)
        if len(rows := (self._dictionary.kinds(terms) == TRIPLE_TERM).nonzero()[0]):
            parts = self._dictionary.triple_parts(terms.take(rows))
            new_parts = np.array([self.terms(column) for column in parts])
            if (differ := (parts != new_parts).any(axis=0)).any():
                renamed[rows.compress(differ)] = self._dictionary.encode_triples(new_parts.compress(differ, axis=1))
        return renamed

    def quads(self, quads: QuadBlock) -> QuadBlock:
        if self._is_idle:
            return quads
        renamed = quads.copy()
        for position in SUBJECT, OBJECT, GRAPH:
            if quads[position].any():
                renamed[position] = self.terms(quads[position])
        return renamed


def pair_blanks(old: QuadBlock, new: QuadBlock, fixed: QuadBlock, dictionary: Dictionary) -> tuple[TermIds, TermIds]:
    """Blank nodes of `new`, and their like in `old`. Those that both have, or `fixed` has, stand for themselves."""
    found = [blanks_of(quads, dictionary) for quads in (old, new, fixed)]
    in_old, in_new, is_fixed = (np.pad(flags, (0, len(dictionary) - len(flags))) for flags in found)
    is_free = (in_old ^ in_new) & ~is_fixed
    old_nodes, new_nodes = (in_old & is_free).nonzero()[0], (in_new & is_free).nonzero()[0]
    pairs = [np.zeros((2, 0), np.int64)]
    if len(old_nodes) and len(new_nodes):
        # The finest colours first. A change to one node has changed those of its neighbours too.
        for colours in reversed(_colourings([old, new], is_free, dictionary)):
            old_rows, new_rows = _pair_equal_values(colours.take(old_nodes), colours.take(new_nodes))
            pairs.append(np.array([new_nodes.take(new_rows), old_nodes.take(old_rows)]))
            old_nodes, new_nodes = np.delete(old_nodes, old_rows), np.delete(new_nodes, new_rows)
    nodes, likes = concatenate(pairs)
    return nodes, likes


def _mix(values: Ints) -> Ints:
    values *= _MULTIPLIER
    values ^= values >> np.uint64(29)
    return values


def _batches(quads: QuadBlock) -> Iterator[QuadBlock]:
    return (quads[:, start : start + _BATCH_SIZE] for start in range(0, quads.shape[1], _BATCH_SIZE))


def _hash_rows(quads: QuadBlock, colours: Ints | None = None) -> Ints:
    hashes = quads[DOCUMENT].astype(np.uint64)
    for column in quads[:DOCUMENT]:
        _mix(hashes)
        hashes += column.astype(np.uint64) if colours is None else colours.take(column)
    return _mix(_mix(hashes))


def checksums_by_subject(quads: QuadBlock, terms: int) -> Ints:
    """By term: a checksum of the quads about it, in whatever order they come."""
    sums = np.zeros(terms, np.uint64)
    for batch in _batches(quads):
        np.add.at(sums, batch[SUBJECT], _hash_rows(batch))
    return sums


def _colourings(blocks: list[QuadBlock], is_free: Flags, dictionary: Dictionary) -> list[Ints]:
    """By term, from the coarsest: what is said of a node, then of its neighbours and the quads in it, and so on."""
    colours = _mix(_mix(np.arange(1, len(is_free) + 1, dtype=np.uint64)))
    colours[is_free] = 0
    is_free, parts = _with_triple_terms(is_free, colours, dictionary)
    blocks, colourings = [*blocks, parts], list[Ints]()
    while len(colourings) < _ROUNDS and (not colourings or any(block.size for block in blocks)):
        sums, linking = np.zeros_like(colours), []
        for quads in chain.from_iterable(map(_batches, blocks)):
            hashes = _hash_rows(quads, colours)
            for position in (SUBJECT, OBJECT, GRAPH) if colourings else (SUBJECT, OBJECT):
                np.add.at(sums, quads[position], _mix(hashes + np.uint64(position + 1)))
            # The other quads have said all that they have to say.
            links = is_free.take(quads[SUBJECT]) & is_free.take(quads[OBJECT]) | is_free.take(quads[GRAPH])
            linking.append(quads.compress(links, axis=1))
        colours, blocks = np.where(is_free, _mix(colours + sums), colours), linking
        colourings.append(colours)
    return colourings


def _with_triple_terms(is_free: Flags, colours: Ints, dictionary: Dictionary) -> tuple[Flags, QuadBlock]:
    """A triple term with a free node in it counts as one too. It gets a first colour, and a quad to each part."""
    triples = (dictionary.kinds(np.arange(len(is_free))) == TRIPLE_TERM).nonzero()[0]
    parts, is_free, links = dictionary.triple_parts(triples), is_free.copy(), [np.zeros((5, 0), np.int64)]
    while len(rows := (is_free.take(parts).any(axis=0) & ~is_free.take(triples)).nonzero()[0]):
        terms = triples.take(rows)
        is_free[terms], colours[terms] = True, 0
        for position, column in enumerate(parts.take(rows, axis=1)):
            colours[terms] = _mix(colours.take(terms) + colours.take(column))
            links.append(np.vstack(np.broadcast_arrays(terms, 0, column, 0, position)))
    return is_free, concatenate(links)


def _pair_equal_values(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Positions with the same value, each used once. Among equals, the first goes with the first."""
    keys = []
    for values in left, right:
        order = values.argsort()
        if not (starts := run_starts(ordered := values.take(order))).all():
            positions = np.arange(len(values))
            ranks = positions - np.maximum.accumulate(positions * starts)
            order = values.argsort(kind="stable")
            ordered += ranks.astype(np.uint64)
        keys.append((ordered, order))
    (left_keys, left_order), (right_keys, right_order) = keys
    if not len(left):
        return left_order, left_order
    places = left_keys.searchsorted(right_keys).clip(max=len(left) - 1)
    rows = (left_keys.take(places) == right_keys).nonzero()[0]
    rows = rows.compress(run_starts(places.take(rows)))
    return left_order.take(places.take(rows)), right_order.take(rows)
