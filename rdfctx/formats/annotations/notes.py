"""Annotations that are about to be written, as columns of properties and values."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ...columns.arrays import NO_INTS, Ints, TermIds, concatenate, dense, ints, run_starts, sort_with_order
from ...columns.joins import spread
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, abbreviate
from ...model.terms.vocabulary import CTX
from ..rdf.writing import annotation_block

Pairs = list[tuple[Term, Term]]
_MARKS = (" {| ", " ; ", ", ", " ", "", " |}\0")


class Notes:
    """Numbered from 0, which says nothing and is not written. Only a histogram's bins are Python objects."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary
        self.bins: dict[int, Sequence[Pairs]] = {}
        self._sizes, self._pairs = [np.zeros(1, np.int64)], [np.zeros((2, 0), np.int64)]
        self._count = 1

    def add(self, count: int, said: Ints) -> int:
        """`said` has a position among the new notes, a property and a value. Gives the number of the first."""
        first, self._count = self._count, self._count + count
        self._sizes.append(np.bincount(said[0], minlength=count))
        self._pairs.append(said[1:].take(sort_with_order(said[0])[1], axis=1))
        self.__dict__.pop("_columns", None)
        return first

    @cached_property
    def _columns(self) -> tuple[Ints, Ints, Ints]:
        self._sizes, self._pairs = [sizes := concatenate(self._sizes)], [pairs := concatenate(self._pairs)]
        return sizes.cumsum() - sizes, sizes, pairs

    def sizes(self) -> Ints:
        """How many triples each note puts on its node."""
        sizes = self._columns[1].copy()
        sizes[list(self.bins)] += ints(list(map(len, self.bins.values())))
        return sizes

    def terms(self) -> TermIds:
        """The distinct ones in all notes."""
        of_bins = [term for bins in self.bins.values() for pairs in bins for pair in pairs for term in (CTX.bin, *pair)]
        return dense(concatenate([self._columns[2].ravel(), self.dictionary.encode_all(of_bins)]))[0]

    def pairs_of(self, numbers: Ints) -> tuple[Ints, Ints]:
        """For each property of some notes: the position of its note among them, and it with its value."""
        starts, sizes, pairs = self._columns
        owners, positions = spread(starts.take(numbers), sizes.take(numbers)) if len(numbers) else (NO_INTS, NO_INTS)
        return owners, pairs.take(positions, axis=1)

    def histograms(self, numbers: Ints) -> list[tuple[int, int]]:
        """The positions of the numbers that have bins, each with its number."""
        positions = np.isin(numbers, list(self.bins)).nonzero()[0] if self.bins else NO_INTS
        return list(zip(positions.tolist(), numbers.take(positions).tolist()))

    def triples(self, nodes: TermIds, numbers: Ints) -> Ints:
        """Those that put a note on each node, and those of the bins."""
        owners, pairs = self.pairs_of(numbers)
        terms: list[Term] = []
        for position, number in self.histograms(numbers):
            for name, said in zip(self.dictionary.fresh_blanks(len(self.bins[number]), "a"), self.bins[number]):
                terms += self.dictionary[nodes[position]], CTX.bin, name
                terms += (term for pair in said for term in (name, *pair))
        return concatenate([np.vstack((nodes.take(owners), pairs)), self.dictionary.encode_all(terms).reshape(-1, 3).T])


class Blocks:
    """Writes notes as Turtle's `{| ... |}`. `words` has each of their terms as it is written."""

    def __init__(self, notes: Notes, prefixes: Mapping[str, str]) -> None:
        self._notes, self._prefixes, self._terms = notes, prefixes, notes.terms()
        self.words = [abbreviate(term, prefixes) for term in notes.dictionary.decode(self._terms)]
        self._texts = np.array([*_MARKS, *self.words], object)
        self._places = np.zeros(int(self._terms.max(initial=0)) + 1, np.int64)
        self._places[self._terms] = np.arange(len(_MARKS), len(self._texts))

    def __call__(self, numbers: Ints) -> Ints:
        """An array of texts, each with a space in front unless it is empty."""
        opening, semicolon, comma, space, nothing, closing = range(len(_MARKS))
        (owners, pairs), blocks = self._notes.pairs_of(numbers), np.full(len(numbers), "", object)
        new_note = run_starts(owners)
        new_name = new_note | run_starts(pairs[0])
        cells = [
            np.select([new_note, new_name], [opening, semicolon], comma),
            np.where(new_name, self._places.take(pairs[0]), nothing),
            np.where(new_name, space, nothing),
            self._places.take(pairs[1]),
            np.where(np.roll(new_note, -1), closing, nothing),
        ]
        # No term has a zero byte, since it would be escaped.
        text = "".join(self._texts.take(np.stack(cells, axis=1).ravel()).tolist())
        blocks[owners.compress(new_note)] = text.split("\0")[:-1]
        for position, number in self._notes.histograms(numbers):
            bins = [(CTX.bin, f"[{annotation_block(said, self._prefixes)[3:-2]}]") for said in self._notes.bins[number]]
            of_bins = annotation_block(bins, self._prefixes)
            blocks[position] = f"{blocks[position][:-3]} ;{of_bins[3:]}" if blocks[position] else of_bins
        return blocks
