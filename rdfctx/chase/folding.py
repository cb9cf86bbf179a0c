"""Large `owl:sameAs` groups. The chase runs on one name of each group, and readers spell out the others."""

import numpy as np

from ..model.arrays import NO_INTS, Flags, Ints, sort_with_order, spread
from ..model.dictionary import BLANK, IRI, Dictionary
from ..model.forest import Forest
from ..model.limits import Limits
from .contexts import TOP

# Groups are folded once their pairs are both many, and many times their members.
MIN_PAIRS = 50_000
MIN_PAIRS_PER_MEMBER = 16


class GroupsGrew(Exception):
    """The chase should start again on folded facts."""


class CannotFold(Exception):
    """A rule tells the names in a folded group apart."""


class Folding:
    """Only equalities that hold everywhere fold, and never a literal or a term that a rule names."""

    def __init__(self, dictionary: Dictionary, pinned: Ints) -> None:
        self._dictionary, self._pinned = dictionary, pinned
        self._forest = Forest()
        self._names = self._sizes = self._members = self._starts = NO_INTS

    def __bool__(self) -> bool:
        return len(self._names) > 0

    @property
    def representatives(self) -> Ints:
        return (self._sizes > 1).nonzero()[0]

    def observe(self, links: Ints) -> None:
        """Take note of `owl:sameAs` rows."""
        subjects, _, objects, contexts = links
        usable = contexts == TOP
        for terms in subjects, objects:
            usable &= np.isin(self._dictionary.kinds(terms), (IRI, BLANK)) & ~np.isin(terms, self._pinned)
        if not self._forest.link(subjects[usable], objects[usable]).any():
            return
        roots = self._forest.roots
        everything = np.arange(len(roots))
        sizes = np.bincount(roots[self.fold(everything) == everything])
        sizes = sizes[sizes > 1]
        if (sizes**2).sum() > max(MIN_PAIRS, MIN_PAIRS_PER_MEMBER * sizes.sum()):
            self._names, self._sizes = roots.copy(), np.bincount(roots, minlength=len(roots))
            self._members, self._starts = sort_with_order(roots)[1], self._sizes.cumsum() - self._sizes
            raise GroupsGrew

    def fold(self, terms: Ints) -> Ints:
        if not self:
            return terms
        return np.where(terms < len(self._names), self._names.take(terms, mode="clip"), terms)

    def group_sizes(self, terms: Ints) -> Ints:
        if not self:
            return np.ones_like(terms)
        return np.where(terms < len(self._names), self._sizes.take(self.fold(terms), mode="clip"), 1)

    def are_folded(self, terms: Ints) -> Flags:
        folded: Flags = self.group_sizes(terms) > 1
        return folded

    def refuse(self, columns: list[Ints] | Ints) -> None:
        if self and any(self.are_folded(column).any() for column in columns):
            raise CannotFold

    def unfold(self, block: Ints, positions: list[int], limits: Limits) -> Ints:
        """Repeat each row for every name of the terms at these positions."""
        for position in positions if self else ():
            terms = block[position]
            counts = self.group_sizes(terms)
            total = int(counts.sum())
            limits.check("facts", total, f"spelling out every name in the owl:sameAs groups gives {total:,} triples")
            owners, places = spread(self._starts.take(terms, mode="clip"), counts)
            block = block.take(owners, axis=1)
            block[position] = np.where(counts[owners] > 1, self._members.take(places, mode="clip"), block[position])
        return block
