"""What one write removes and adds: as columns of terms, as the bytes that the journal keeps, and summed over many."""

import json
import re
from collections.abc import Callable, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from ..columns.arrays import NO_INTS, Ints, QuadBlock, RowIndexes, TermIds, concatenate, flagged, groups, ints, unique
from ..formats.rdf.quads import DOCUMENT, NO_PLACED_QUADS, SUBJECT, Quad, decoded
from ..model.terms.dictionary import BLANK, TRIPLE_TERM, Dictionary
from ..model.terms.term import Term
from .changes import Change

# The number of its file, its relation, its terms, and the node that annotates it.
Fact = tuple[int, Term, *tuple[Term, ...]]
_Row = tuple[Term, Term, Term, Term, int]
# In place of the file of a removed quad: it goes from every file that has it.
EVERY_FILE = -1
_NUMBER = "<u4"
_NUMBERED_BLANK = re.compile(r"_:b(0|[1-9][0-9]*)").fullmatch
# Up to this many quads, text is read faster than columns.
_FEW_QUADS = 200
_NEVER = np.iinfo(np.int64).max


class Delta(NamedTuple):
    """The fifth column of a quad is its file's number plus one, or 0 for none. Removals come first.

    A tombstone is a quad of a file that a write removed, so that a later version of the file does not bring it back.
    A load has all `tombstones` as of the version `base`, which it started from. Other writes have no base.
    """

    removed: QuadBlock = NO_PLACED_QUADS
    added: QuadBlock = NO_PLACED_QUADS
    removed_facts: Sequence[Fact] = ()
    added_facts: Sequence[Fact] = ()
    tombstones: QuadBlock | None = None
    base: int | None = None


def encode_change(change: Change) -> bytes:
    added = [(*quad, 0) for quad in change.added]
    return _as_line({"quads": [[(*quad, EVERY_FILE) for quad in change.removed], added, []]})


def encode_delta(delta: Delta, dictionary: Dictionary) -> bytes:
    """A line of JSON, and for many quads their columns after it. docs/operations.md gives the layout."""
    blocks = delta.removed, delta.added, NO_PLACED_QUADS if delta.tombstones is None else delta.tombstones
    head: dict[str, object] = {"facts": [delta.removed_facts, delta.added_facts]}
    if delta.base is not None:
        head |= {"base": delta.base, "has_tombstones": delta.tombstones is not None}
    counts = [block.shape[1] for block in blocks]
    if sum(counts) <= _FEW_QUADS:
        rows = [[(*quad, file) for quad, file in zip(decoded(b, dictionary), b[DOCUMENT].tolist())] for b in blocks]
        return _as_line(head | {"quads": rows})
    sections = _pack_columns(concatenate([block for block in blocks if block.size]), dictionary)
    return b"".join([_as_line(head | {"counts": counts, "sizes": [len(part) for part in sections]}), *sections])


def _as_line(head: dict[str, object]) -> bytes:
    return json.dumps(head, separators=(",", ":")).encode() + b"\n"


def _pack_columns(quads: QuadBlock, dictionary: Dictionary) -> list[bytes]:
    """Terms are numbered in the order of the sections: those with a text, numbered blank nodes, triple terms."""
    used = unique(quads[:DOCUMENT].ravel())
    triples = used.compress(dictionary.kinds(used) == TRIPLE_TERM)
    inner = dictionary.triple_parts(triples)
    # A triple term inside another is written as text, so that one pass can read them all.
    triples = triples.compress(~flagged(inner.ravel(), len(dictionary)).take(triples))
    others = unique(concatenate([used, inner.ravel()]))
    others = others.compress(~flagged(triples, len(dictionary)).take(others))
    blanks, labels = _numbered_blanks(others, dictionary)
    spelled = others.compress(~flagged(blanks, len(dictionary)).take(others))

    places, listed = np.zeros(len(dictionary), _NUMBER), concatenate([spelled, blanks, triples])
    places[listed] = np.arange(len(listed))
    return [
        "".join(f"{term}\n" for term in dictionary.decode(spelled)).encode(),
        labels.astype(_NUMBER).tobytes(),
        places.take(dictionary.triple_parts(triples)).tobytes(),
        places.take(quads[:DOCUMENT]).tobytes() + quads[DOCUMENT].astype(_NUMBER).tobytes(),
    ]


def _numbered_blanks(terms: TermIds, dictionary: Dictionary) -> tuple[TermIds, Ints]:
    blanks = terms.compress(dictionary.kinds(terms) == BLANK)
    labels = dictionary.decode(blanks)
    numbered = list(map(bool, map(_NUMBERED_BLANK, labels)))
    return blanks.compress(numbered), ints([int(label[3:]) for label in compress(labels, numbered)])


def unpack_columns(
    terms: bytes | memoryview,
    blanks: TermIds,
    triples: bytes | memoryview,
    quads: bytes | memoryview,
    dictionary: Dictionary,
) -> QuadBlock:
    numbers = concatenate([dictionary.encode_all(str(terms, "utf-8").split("\n")[:-1]), blanks])
    if (parts := np.frombuffer(triples, _NUMBER).reshape(3, -1)).size:
        numbers = concatenate([numbers, dictionary.encode_triples(numbers.take(parts))])
    # A term's number has 31 bits, and these columns are most of a load's memory.
    narrow = numbers.astype(np.int32)
    stored = np.frombuffer(quads, _NUMBER).reshape(5, -1)
    block = np.empty(stored.shape, np.int32)
    for column, places in zip(block[:DOCUMENT], stored):
        narrow.take(places, out=column)
    block[DOCUMENT] = stored[DOCUMENT]
    return block


class _Events:
    """Quads, each with the version that removed or added it. Those that come as text are numbered all at once."""

    def __init__(self) -> None:
        self._blocks: list[QuadBlock] = []
        self._versions: list[Ints] = []
        self.rows: list[tuple[_Row, int]] = []

    def add_block(self, block: QuadBlock, version: int) -> None:
        if block.size:
            self._blocks.append(block)
            self._versions.append(np.broadcast_to(version, block.shape[1]))

    def columns(self, number: Callable[[list[Term]], TermIds]) -> tuple[QuadBlock, Ints]:
        """Without the quads that have a term without a number."""
        if self.rows or not self._blocks:
            block = _numbered([row for row, _ in self.rows], number)
            self._blocks.append(block.compress(is_known := (block[:DOCUMENT] >= 0).all(axis=0), axis=1))
            self._versions.append(ints([version for _, version in self.rows]).compress(is_known))
        return concatenate(self._blocks), concatenate(self._versions)


def _numbered(rows: Sequence[_Row], number: Callable[[list[Term]], TermIds]) -> QuadBlock:
    quads = number([term for row in rows for term in row[:4]]).reshape(-1, 4).T
    return np.vstack((quads, ints([row[4] for row in rows]))).astype(np.int32)


class Replay:
    """Sums up writes, which are given in order. `blanks` are the nodes `_:b0` and so on, if the caller has them."""

    def __init__(self, dictionary: Dictionary, blanks: TermIds = NO_INTS) -> None:
        self._dictionary, self._blanks = dictionary, blanks
        self._removals, self._additions = _Events(), _Events()
        # Text that no file has. Most of it may be removed again, and then its terms never reach the dictionary.
        self._written: dict[Quad, int] = {}
        self._facts: dict[Fact, None] = {}
        self._loads: list[int] = []
        self._tombstones, self._tombstones_as_of = NO_PLACED_QUADS, -1

    @property
    def has_loads(self) -> bool:
        return bool(self._loads)

    def add_quads(self, version: int, quads: QuadBlock) -> None:
        self._additions.add_block(quads, version)

    def read(self, version: int, data: bytes) -> None:
        head = json.loads(data[: (start := data.index(b"\n") + 1)])
        if "quads" in head:
            removed, added, buried = head["quads"]
            self._read_rows(removed, added, version)
            tombstones = _numbered(buried, self._dictionary.encode_all) if buried else NO_PLACED_QUADS
        else:
            removed, added, tombstones = self._read_columns(memoryview(data)[start:], head["sizes"], head["counts"])
            self._removals.add_block(removed, version)
            self._additions.add_block(added, version)
        gone, stated = head.get("facts", ((), ()))
        for fact in gone:
            self._facts.pop(tuple(fact), None)
        self._facts |= dict.fromkeys(map(tuple, stated))
        if "base" in head:
            self._loads.append(version)
            if head["has_tombstones"]:
                self._tombstones, self._tombstones_as_of = tombstones, head["base"]

    def _read_rows(self, removed: list[_Row], added: list[_Row], version: int) -> None:
        for row in removed:
            self._removals.rows.append((row, version))
            if row[4] <= 0:
                self._written.pop((row[0], row[1], row[2], row[3]), None)
        for row in added:
            if row[4]:
                self._additions.rows.append((row, version))
            else:
                self._written[row[0], row[1], row[2], row[3]] = version

    def _read_columns(self, data: memoryview, sizes: list[int], counts: list[int]) -> list[QuadBlock]:
        terms, labels, triples, quads = (data[start:end] for start, end in pairwise(np.cumsum([0, *sizes]).tolist()))
        numbers = np.frombuffer(labels, _NUMBER)
        if len(self._blanks):
            blanks = self._blanks.take(numbers)
        else:
            blanks = self._dictionary.encode_all([f"_:b{number}" for number in numbers.tolist()])
        return np.split(unpack_columns(terms, blanks, triples, quads, self._dictionary), np.cumsum(counts[:-1]), axis=1)

    def total(self) -> Delta:
        """One delta with the effect of them all."""
        self._additions.rows += [((*quad, 0), version) for quad, version in self._written.items()]
        added, added_at = self._additions.columns(self._dictionary.encode_all)
        removed, removed_at = self._removals.columns(lambda terms: ints(list(map(self._dictionary.find, terms))))
        tombstones = self._tombstones
        if len(rows := flagged(removed[SUBJECT], len(self._dictionary)).take(added[SUBJECT]).nonzero()[0]):
            ends = _first_removals(added.take(rows, axis=1), added_at.take(rows), removed, removed_at)
            rows, ends = rows.compress(ends != _NEVER), ends.compress(ends != _NEVER)
            buried = (ends > self._tombstones_as_of) & ~np.isin(ends, self._loads) & (added[DOCUMENT].take(rows) > 0)
            tombstones = concatenate([tombstones, added.take(rows.compress(buried), axis=1)])
            added = _without_rows(added, rows)
        return Delta(removed, added, added_facts=list(self._facts), tombstones=tombstones)


def _without_rows(quads: QuadBlock, rows: RowIndexes) -> QuadBlock:
    return quads.compress(~flagged(rows, quads.shape[1]), axis=1) if len(rows) else quads


def _first_removals(added: QuadBlock, added_at: Ints, removed: QuadBlock, removed_at: Ints) -> Ints:
    """For each added quad, the first later version that removed it."""
    ends, span = np.full(added.shape[1], _NEVER), int(max(added_at.max(), removed_at.max())) + 2
    anywhere = removed[DOCUMENT] == EVERY_FILE
    for chosen, width in (anywhere, DOCUMENT), (~anywhere, DOCUMENT + 1):
        if chosen.any():
            keys = groups(concatenate([added[:width], removed[:width].compress(chosen, axis=1)]))[1] * span
            starts, events = keys[: len(ends)], np.sort(keys[len(ends) :] + removed_at.compress(chosen))
            following = np.append(events, _NEVER).take(events.searchsorted(starts + added_at, "right")) - starts
            ends = np.minimum(ends, np.where(following < span, following, _NEVER))
    return ends
