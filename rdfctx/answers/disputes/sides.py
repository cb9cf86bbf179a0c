"""Disputes spelled out for people: who says what, for when, and how far to believe it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...columns.arrays import NO_INTS, Flags, Ints, flagged
from ...columns.interval_sets import Interval, union
from ...model.contexts.regions import Region
from ...model.rules.rule import Atom, Rule
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ..probability.sampling import Chance
from ..scope import tidy
from .beliefs import Beliefs
from .disputes import DisputeIndex


class SideView(NamedTuple):
    """Statements of one fact that stand or fall together. Each region names the sources that state it there."""

    fact: Atom
    regions: list[Region]
    belief: Chance
    trusted: bool

    @property
    def sources(self) -> list[Term]:
        return sorted({source for region in self.regions for source in region.named(CTX.source) or ()})


class DisputeView(NamedTuple):
    """`regions` are where the constraints in `rules` are violated. The most believed side comes first."""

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


def _stated(beliefs: Beliefs, claimants: Ints) -> dict[int, tuple[Atom, list[Region]]]:
    disputes, closure = beliefs.disputes, beliefs.disputes.claimants.closure
    wanted, decode = flagged(claimants, disputes.claimants.count + 1), closure.dictionary.decode
    sources, chosen = defaultdict[int, list[Term]](list), wanted[disputes.reported]
    for claimant, source in zip(
        disputes.reported[chosen].tolist(), decode(disputes.sources[disputes.reporters[chosen]])
    ):
        sources[claimant].append(source)
    found: dict[int, tuple[Atom, list[Region]]] = {}
    for (relation, _), facts, contexts, numbers in disputes.claimants.stated():
        chosen = wanted[numbers]
        for claimant, context, *terms in zip(
            numbers[chosen].tolist(), contexts[chosen].tolist(), *map(decode, facts[:, chosen])
        ):
            region = closure.contexts.shown(context).naming(CTX.source, sources.get(claimant))
            found.setdefault(claimant, (Atom(relation, tuple(terms)), []))[1].append(region)
    return found


def _sides(beliefs: Beliefs, claimants: Ints, owners: Ints) -> dict[int, list[SideView]]:
    """Those of each owner, the most believed first."""
    disputes, stated = beliefs.disputes, _stated(beliefs, claimants)
    together, found = dict[tuple[object, ...], SideView](), defaultdict[int, list[SideView]](list)
    columns = disputes.components.side_of.take(claimants), disputes.claimants.is_trusted.take(claimants)
    rows = zip(*(column.tolist() for column in (claimants, owners, *columns, *beliefs.of_claimants(claimants))))
    for claimant, owner, side, trusted, belief, error in rows:
        fact, regions = stated[claimant]
        if (key := (owner, fact, side, belief)) not in together:
            together[key] = SideView(fact, [], as_chance(belief, error), trusted)
            found[owner].append(together[key])
        together[key].regions.extend(regions)
    for found_side in together.values():
        found_side.regions.sort(key=lambda region: region[:2])
    return {owner: sorted(sides, key=lambda side: -side.belief.value) for owner, sides in found.items()}


def _conflicts_of(disputes: DisputeIndex, claimants: Ints) -> Flags:
    return np.asarray(flagged(claimants, disputes.claimants.count + 1)[disputes.conflicts.members].any(axis=0))


def spelled_out(beliefs: Beliefs, numbers: Ints, backing: Ints = NO_INTS) -> list[DisputeView]:
    """The disputes with these numbers. Asking for many at once is much cheaper than for one at a time.

    The sides that conflict with `backing`, or are in it, come first, since a large dispute is shown only in part.
    """
    disputes, conflicts = beliefs.disputes, beliefs.disputes.conflicts
    owners = np.where(flagged(numbers, disputes.count + 1).take(disputes.of_claimant), disputes.of_claimant, -1)
    is_near = flagged(conflicts.members[:, _conflicts_of(disputes, backing)].ravel(), len(owners))
    near, far = (
        _sides(beliefs, part, owners[part]) for part in map(np.flatnonzero, (owners >= 0) & [is_near, ~is_near])
    )
    causes = conflicts.causes(owners.take(conflicts.members[0]))
    return [
        DisputeView(n, causes[n][0], merged(causes[n][1]), near.get(n, []) + far.get(n, [])) for n in numbers.tolist()
    ]


def objections_to(beliefs: Beliefs, backing: Ints) -> DisputeView:
    """The conflicts that some disputed claimants are in, as one dispute whose sides are the other members."""
    disputes, conflicts = beliefs.disputes, beliefs.disputes.conflicts
    touching = _conflicts_of(disputes, backing)
    rivals = np.setdiff1d(conflicts.members[:, touching], np.append(backing, 0))
    rules, regions = conflicts.causes(np.where(touching, 0, -1))[0]
    sides = _sides(beliefs, rivals, rivals * 0).get(0, [])
    return DisputeView(int(disputes.of_claimant[backing[0]]), rules, merged(regions), sides)
