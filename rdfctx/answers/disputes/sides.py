"""Disputes spelled out for people: who says what, for when, and how far to believe it."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...chase.database import Key
from ...columns.arrays import NO_INTS, Floats, Ints, RowIndexes, ints, sort_with_order, unique
from ...columns.interval_sets import Interval, IntervalIndex, union
from ...columns.joins import among, spread
from ...model.contexts.regions import Region
from ...model.rules.rule import Atom, Rule
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.multimap import multimap
from ..probability.sampling import Chance
from ..scope import tidy
from .beliefs import Beliefs

# A reliability of 1 has infinite odds, which JSON cannot carry.
_LARGEST_LOGARITHM = 700


class Report(NamedTuple):
    """`weight` is the factor that it gives its side. `copy_of` is the source whose report of the fact it repeats."""

    source: Term
    weight: float
    reliability: float
    copy_of: Term | None


class SideView(NamedTuple):
    """A fact in a dispute. Each region is that of some statements, in full, and names their sources.

    Its `weight` is the product of its `prior` and the weights of its reports, of which the heaviest comes first.
    """

    fact: Atom
    regions: list[Region]
    belief: Chance
    trusted: bool
    weight: float
    prior: float
    reports: list[Report]
    backs_claim: bool
    opposes_claim: bool
    statements: tuple[Key, Ints]

    @property
    def sources(self) -> list[Term]:
        return sorted(report.source for report in self.reports)


class DisputeView(NamedTuple):
    """`regions` are where the constraints in `rules` are violated, and all have the dispute's period."""

    number: int
    rules: list[Rule]
    regions: list[Region]
    sides: list[SideView]


def as_chance(belief: float, error: float) -> Chance:
    return Chance(tidy(belief), error, "sampled repairs" if error else None)


def merged(regions: Iterable[Region]) -> list[Region]:
    """Regions that differ only in their times become one where those touch."""
    times = defaultdict[Region, list[Interval]](list)
    for region in regions:
        times[Region(values=region.values)].append(region[:2])
    found = [Region(*interval, timeless.values) for timeless in times for interval in union(times[timeless])]
    return sorted(found, key=lambda region: (region[:2], [(name, sorted(named)) for name, named in region.values]))


def _factor(logarithm: float) -> float:
    return float(f"{math.exp(min(logarithm, _LARGEST_LOGARITHM)):.12g}")


class _Lookup:
    """The positions at which an array has some values."""

    def __init__(self, values: Ints) -> None:
        self._values, self._order = sort_with_order(values)

    def __call__(self, wanted: Ints) -> tuple[RowIndexes, RowIndexes]:
        starts = self._values.searchsorted(wanted)
        which, places = spread(starts, self._values.searchsorted(wanted, "right") - starts)
        return which, self._order.take(places)


class DisputeViews:
    """`reliabilities` are those of the sources, where none is stated."""

    def __init__(self, beliefs: Beliefs, reliabilities: Floats) -> None:
        self._beliefs, self._reliabilities = beliefs, reliabilities
        self._disputes, self._evidence = beliefs.disputes, beliefs.disputes.evidence
        evidence, claimants = self._evidence, self._disputes.claimants
        self._pieces_of, self._reports_of = _Lookup(evidence.dispute_of + 1), _Lookup(evidence.reported)
        self._conflicts_of = _Lookup(evidence.dispute_of.take(evidence.conflicts[0]))
        self._sources_of = _Lookup(claimants.sources[0])

    @cached_property
    def _names(self) -> list[Term]:
        return self._disputes.reader.dictionary.decode(self._disputes.sources)

    def of(self, numbers: Ints, region: Region, backing: Ints = NO_INTS) -> list[DisputeView]:
        """The disputes with these numbers, as far as they are in the region. Many at once cost less than one by one.

        The most believed side comes first. But a large dispute is shown only in part, so the pieces in `backing`,
        which a claim rests on, and those that conflict with them come before all others.
        """
        conflicts = self._conflicts_of(numbers)[1]
        members = self._evidence.conflicts[:, conflicts]
        backs = among(members.ravel(), backing).reshape(members.shape)
        opposing = unique(members[~backs & backs.any(axis=0)])
        pieces = np.sort(self._pieces_of(numbers + 1)[1])
        views = self._sides(pieces, among(pieces, backing).tolist(), among(pieces, opposing).tolist(), region)
        sides = multimap(zip(self._evidence.dispute_of.take(pieces).tolist(), views))
        rows, rules, regions = self._disputes.pieces.constraints(conflicts)
        owners = self._evidence.dispute_of.take(members[0].take(rows)).tolist()
        rules_of, regions_of = multimap(zip(owners, rules)), multimap(zip(owners, regions))
        found = []
        for number, start, end in zip(*(column.tolist() for column in self._disputes.periods.take(numbers))):
            first, last = max(start, region.first), min(end - 1, region.last)
            where = merged(Region(first, last, timeless.values) for timeless in dict.fromkeys(regions_of[number]))
            violated = list({id(rule): rule for rule in rules_of[number]}.values())
            sides[number].sort(key=lambda side: (not (side.backs_claim or side.opposes_claim), -side.belief.value))
            found.append(DisputeView(number, violated, where, sides[number]))
        return found

    def _sides(self, pieces: Ints, backs: list[bool], opposes: list[bool], region: Region) -> list[SideView]:
        beliefs, claimants, times = self._beliefs, self._disputes.claimants, self._disputes.times.take(pieces)
        statements = claimants.statement_numbers(unique(times.owners))
        rows, positions = IntervalIndex(times).overlapping(claimants.times(statements))
        statements = statements.take(rows)
        stating, reports = multimap(zip(positions.tolist(), statements.tolist())), self._reports(pieces)
        regions = self._regions(unique(statements), region)
        columns = *beliefs.of_pieces(pieces), self._evidence.is_trusted[pieces], beliefs.piece_weights[pieces]
        figures, found = zip(*(column.tolist() for column in (*columns, beliefs.weights.priors[pieces]))), []
        for position, (belief, error, trusted, weight, prior) in enumerate(figures):
            (relation, arity), block = stated = claimants.block_of(ints(stating[position]))
            side = SideView(
                fact=Atom(relation, tuple(claimants.closure.dictionary.decode(block[:arity, 0]))),
                regions=_joined_sources(regions[statement] for statement in stating[position]),
                belief=as_chance(belief, error),
                trusted=trusted,
                weight=_factor(weight),
                prior=_factor(prior),
                reports=sorted(reports.get(position, ()), key=lambda report: (-report.weight, report.source)),
                backs_claim=backs[position],
                opposes_claim=opposes[position],
                statements=stated,
            )
            found.append(side)
        return found

    def _reports(self, pieces: Ints) -> dict[int, list[Report]]:
        evidence, weights, names = self._evidence, self._beliefs.weights, self._names
        positions, rows = self._reports_of(pieces)
        sources, stated = evidence.reporters.take(rows), evidence.stated.take(rows)
        reliabilities = np.where(np.isnan(stated), self._reliabilities.take(sources), stated)
        columns = positions, sources, weights.reports.take(rows), reliabilities, weights.originals.take(rows)
        return multimap(
            (position, Report(names[source], _factor(weight), reliability, names[original] if original >= 0 else None))
            for position, source, weight, reliability, original in zip(*(column.tolist() for column in columns))
        )

    def _regions(self, statements: Ints, asked: Region) -> dict[int, Region]:
        """That of each statement, with those of its sources that are asked about."""
        claimants, (positions, rows) = self._disputes.claimants, self._sources_of(statements)
        named = zip(positions.tolist(), claimants.closure.dictionary.decode(claimants.sources[1].take(rows)))
        heard = asked.named(CTX.source)
        sources = multimap(pair for pair in named if heard is None or pair[1] in heard)
        shown = map(claimants.closure.contexts.shown, claimants.contexts.take(statements).tolist())
        regions = (region.naming(CTX.source, sources.get(position)) for position, region in enumerate(shown))
        return dict(zip(statements.tolist(), regions))


def _joined_sources(regions: Iterable[Region]) -> list[Region]:
    """Regions that differ only in their sources become one."""
    sources = multimap((region.naming(CTX.source, None), region.named(CTX.source) or frozenset()) for region in regions)
    found = [region.naming(CTX.source, frozenset().union(*named) or None) for region, named in sources.items()]
    return sorted(found, key=lambda region: region[:2])
