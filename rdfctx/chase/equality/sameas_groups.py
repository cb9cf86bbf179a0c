"""Large `owl:sameAs` groups. The chase runs on one name of each group, and readers spell out the others.

A group is equal in one context. What is said of a member is also said of the representative, in the meet with that
context, and is dropped for the member where nothing is left of it outside.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...columns.arrays import ContextIds, Flags, Ints, TermIds, concatenate, flagged, ints, sort_with_order, where
from ...columns.joins import spread
from ...model.terms.dictionary import BLANK, IRI, Dictionary
from ...support.limits import Limits
from ..contexts.interval_join import PAIRS_PER_ROW, IntervalJoin
from ..contexts.product import EMPTY, TOP, Contexts
from ..matching.shortcuts import LinkForest

# Groups with more members than this are folded, once they have that many pairs between them.
MIN_PAIRS_PER_MEMBER = 16
MIN_PAIRS = 50_000
_NO_LINKS: Ints = np.zeros((3, 0), np.int64)


class GroupsGrew(Exception):
    """The chase should start again on folded facts.

    `aliases` has names, their representatives and contexts. `links` has `owl:sameAs` facts that connect them.
    """

    def __init__(self, aliases: Ints, links: Ints) -> None:
        self.aliases, self.links = aliases, links


class CannotFold(Exception):
    """A rule tells the names in a folded group apart."""


class GroupFinder:
    """Watches the `owl:sameAs` rows of one chase. It groups no literal and no term that a rule names."""

    def __init__(self, dictionary: Dictionary, pinned: Ints, in_contexts: bool) -> None:
        self._dictionary, self._pinned, self._in_contexts = dictionary, pinned, in_contexts
        self._forest, self._links = LinkForest(), list[Ints]()

    def __call__(self, rows: Ints) -> None:
        links = rows[[0, 2, 3]]
        usable = (links[-1] == TOP) | self._in_contexts
        for terms in links[:2]:
            usable &= np.isin(self._dictionary.kinds(terms), (IRI, BLANK)) & ~np.isin(terms, self._pinned)
        links = where(links, usable)
        if not (needed := self._forest.link(*self._forest.nodes_of(*links))).any():
            return
        self._links.append(where(links, needed))
        roots = self._forest.roots
        sizes = np.bincount(roots)
        is_large = sizes > max(1, MIN_PAIRS_PER_MEMBER)
        if (sizes.compress(is_large) ** 2).sum() > MIN_PAIRS:
            raise self._grown(is_large.take(roots))

    def _grown(self, in_large_group: Flags) -> GroupsGrew:
        terms, contexts = self._forest.terms_and_contexts.compress(in_large_group, axis=1)
        roots = self._forest.roots.compress(in_large_group)
        # The lowest term stands for a group, so aliases never form a cycle.
        lowest = np.full(len(in_large_group), len(self._dictionary))
        np.minimum.at(lowest, roots, terms)
        aliases, links = ints([terms, lowest.take(roots), contexts]), concatenate(self._links)
        of_large_group = in_large_group.take(self._forest.nodes_of(*links)[0])
        return GroupsGrew(where(aliases, aliases[0] != aliases[1]), where(links, of_large_group))


class _Arrows:
    """Directed edges between terms, each in a context."""

    def __init__(self, tails: TermIds, heads: TermIds, contexts: ContextIds) -> None:
        self._tails, order = sort_with_order(tails)
        self._heads, self._contexts = heads.take(order), contexts.take(order)
        # The last term has no arrow, and stands for all later ones.
        self._counts = np.bincount(tails, minlength=int(tails.max(initial=0)) + 2)
        self._starts, self.have_contexts = self._counts.cumsum() - self._counts, bool(contexts.any())

    def counts(self, terms: TermIds) -> Ints:
        return self._counts.take(terms, mode="clip")

    def follow(self, block: Ints, position: int, contexts: Contexts, limits: Limits) -> tuple[Ints, Ints]:
        """A row for each arrow from the term at a position whose context meets its own, and where it came from."""
        rows = self.counts(block[position]).nonzero()[0]
        terms, held = block[position].take(rows), block[-1].take(rows)
        total, join = int(self.counts(terms).sum()), None
        if self.have_contexts and total > PAIRS_PER_ROW * (len(rows) + len(self._tails)):
            total = (join := IntervalJoin(contexts, terms, held, self._tails, self._contexts)).total
        limits.check("facts", total, f"spelling out every name in the owl:sameAs groups gives {total:,} triples")
        owners, arrows = join.candidates() if join else spread(self._starts.take(terms), self.counts(terms))
        followed = block.take(rows := rows.take(owners), axis=1)
        followed[position] = self._heads.take(arrows)
        if self.have_contexts:
            followed[-1] = contexts.meet(followed[-1], self._contexts.take(arrows))
        met = followed[-1] != EMPTY
        return rows.compress(met), where(followed, met)


class Folding:
    """The aliases of names: each leads to a representative, which may have aliases of its own in other contexts.

    It never changes. One with more aliases has the `earlier` one, under which its `links` were stated or derived.
    The last row of a block is always its context, and rows between the terms and that are carried along.
    """

    def __init__(
        self, contexts: Contexts, limits: Limits, earlier: "Folding | None" = None, grown: GroupsGrew | None = None
    ) -> None:
        self._contexts, self._limits, self.earlier = contexts, limits, earlier
        self.links = _NO_LINKS if grown is None else grown.links
        self._aliases: Ints = _NO_LINKS
        if earlier is not None and grown is not None:
            self._aliases = concatenate([earlier._aliases, grown.aliases])
        names, representatives, equal_in = self._aliases
        self._up, self._down = _Arrows(names, representatives, equal_in), _Arrows(representatives, names, equal_in)
        self.has_contexts = self._up.have_contexts

    def __bool__(self) -> bool:
        return self._aliases.size > 0

    def are_folded(self, terms: TermIds) -> Flags:
        folded: Flags = self._up.counts(terms) + self._down.counts(terms) > 0
        return folded

    def refuse(self, columns: list[Ints] | Ints) -> None:
        if self and any(self.are_folded(column).any() for column in columns):
            raise CannotFold

    def refuse_members(self, terms: TermIds) -> None:
        """For terms that a rule negates facts about. Some facts about a member were moved to its group."""
        if self.has_contexts and self._up.counts(terms).any():
            raise CannotFold

    def group_links(self, same_as: int) -> Ints:
        """The triples that stand for all the links in the groups, and that link groups with a common name."""
        names, representatives, contexts = self._aliases
        return self.fold(ints([representatives, np.full(len(names), same_as), names, contexts]))

    def _step(self, arrows: _Arrows, block: Ints, position: int) -> tuple[Ints, Flags]:
        """What one arrow leads to, and which rows an arrow takes in all of their context."""
        rows, followed = arrows.follow(block, position, self._contexts, self._limits)
        return followed, flagged(rows.compress(followed[-1] == block[-1].take(rows)), block.shape[1])

    def _levels(self, arrows: _Arrows, block: Ints, position: int) -> Iterator[tuple[Ints, Flags]]:
        while block.shape[1]:
            followed, moved = self._step(arrows, block, position)
            yield block, moved
            block = self.widest(followed)

    def fold(self, triples: Ints) -> Ints:
        """What the chase needs of some statements."""
        for position in range(3) if self and triples.shape[1] else ():
            triples = concatenate([where(level, ~moved) for level, moved in self._levels(self._up, triples, position)])
        return self.without_replaced(triples)

    def without_replaced(self, triples: Ints) -> Ints:
        """Drop the conclusions about a name that lie inside its group's context. They follow for the group too."""
        for position in range(3) if self.has_contexts else ():
            triples = where(triples, ~self._step(self._up, triples, position)[1])
        return triples

    def _reached(self, arrows: _Arrows, block: Ints, positions: Sequence[int]) -> Ints:
        for position in positions if self and block.shape[1] else ():
            block = concatenate([level for level, _ in self._levels(arrows, block, position)])
        return block

    def stored_as(self, block: Ints, positions: Sequence[int]) -> Ints:
        """Repeat each row for every term that may stand for those at the positions, in the context where it does."""
        return self._reached(self._up, block, positions)

    def unfold(self, block: Ints, positions: Sequence[int]) -> Ints:
        """Repeat each row for every name of the terms at the positions. Some rows may lie inside others."""
        return self._reached(self._down, block, positions)

    def widest(self, block: Ints) -> Ints:
        """Drop the rows that lie inside others, which spelling out names can leave."""
        return self._contexts.maximal_rows(block) if self.has_contexts else block
