"""Cuts the periods of a verdict wherever a source begins or ceases to say something for or against the claim."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...columns.interval_sets import Interval, cut_points, intersection, union
from ...model.rules.rule import Atom, Rule
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from .grounds import Ground
from .periods import DISPUTED, REFUTED, SUPPORTED, Citation, Testimony, VerdictPeriod, coalesced

# For each source: the first and last second of each time in which its reliability is known, and that reliability.
Reliabilities = Mapping[Term, Sequence[tuple[int, int, float]]]


class Evidence(NamedTuple):
    """What bears on one claim. Only `sources` are heard, if a question names some."""

    backing: Sequence[Ground]
    refuting: Sequence[Ground]
    statements: Mapping[Atom, Sequence[Citation]]
    reliabilities: Reliabilities
    sources: frozenset[Term] | None


class _Heard(NamedTuple):
    first: int
    last: int
    is_backing: bool
    fact: Atom
    source: Term | None
    statement: Citation


def _times(periods: Iterable[VerdictPeriod], *statuses: str) -> list[Interval]:
    return union(period[:2] for period in periods if period.status in statuses)


def _heard(grounds: Iterable[Ground], times: list[Interval], evidence: Evidence, is_backing: bool) -> Iterator[_Heard]:
    """Each statement of the facts, for as long as it holds and counts within these times."""
    counting, elsewhere = defaultdict[Atom, list[Interval]](list), []
    for ground in grounds if times else ():
        if ground.fact and (parts := intersection([ground[:2]], times)):
            counting[ground.fact] += parts
            # Through a time variable, a fact counts by what holds at other times.
            if ground.reads:
                stated, (first, last) = evidence.statements.get(ground.fact, ()), ground.reads
                read = [s for s in stated if s.region.first <= last and first <= s.region.last]
                elsewhere += [(ground.fact, statement, parts) for statement in read or stated]
    during = (
        (fact, statement, intersection([statement.region[:2]], united))
        for fact, parts in counting.items()
        for united in [union(parts)]
        for statement in evidence.statements.get(fact, ())
        if statement.region.first <= united[-1][1] and united[0][0] <= statement.region.last
    )
    for fact, statement, parts in (*during, *elsewhere):
        named = statement.region.named(CTX.source) if parts else frozenset()
        for source in [None] if named is None else named & (evidence.sources or named):
            yield from (_Heard(first, last, is_backing, fact, source, statement) for first, last in parts)


def _opposing_grounds(periods: Sequence[VerdictPeriod]) -> Iterator[Ground]:
    for period in periods:
        sides = (side for dispute in period.disputes for side in dispute.sides)
        yield from (Ground(period.first, period.last, side.fact) for side in sides if side.opposes_claim)


def _side(
    heard: Iterable[_Heard], second: int, reliabilities: Reliabilities, weighed: Mapping[Term | None, float]
) -> list[Testimony]:
    """By fact, the most reported first, and then the most reliable source first. `weighed` has the
    reliabilities that the disputes of that second went by."""
    by_fact = defaultdict[Atom, dict[Term | None, Testimony]](dict)
    for _, _, _, fact, source, statement in heard:
        if source not in by_fact[fact]:
            times = reliabilities.get(source or "", ())
            known = next((value for first, last, value in times if first <= second <= last), None)
            reliability = weighed.get(source) if known is None else known
            by_fact[fact][source] = Testimony(fact, source, reliability, [], reliability != known)
        by_fact[fact][source].statements.append(statement)
    facts = sorted(by_fact, key=lambda fact: (-len(by_fact[fact]), fact))
    return [
        testimony
        for fact in facts
        for testimony in sorted(by_fact[fact].values(), key=lambda t: (-(t.reliability or 0), t.source or ""))
    ]


def with_testimony(periods: list[VerdictPeriod], evidence: Evidence) -> list[VerdictPeriod]:
    refuted = _times(periods, REFUTED)
    heard = [
        *_heard(evidence.backing, _times(periods, SUPPORTED, DISPUTED), evidence, True),
        *_heard(evidence.refuting, refuted, evidence, False),
        *_heard(_opposing_grounds(periods), _times(periods, DISPUTED), evidence, False),
    ]
    ruled = [(part, g.rule) for g in evidence.refuting if g.rule for part in intersection([g[:2]], refuted)]
    rated = (time[:2] for source in {h.source for h in heard} for time in evidence.reliabilities.get(source or "", ()))
    whole = [(periods[0].first, periods[-1].last)]
    times = [*(period[:2] for period in periods), *(item[:2] for item in heard), *(part for part, _ in ruled)]
    cuts = cut_points([*times, *(part for time in rated for part in intersection([time], whole))])
    voices, rules = [list[_Heard]() for _ in cuts], [dict[Rule, None]() for _ in cuts]
    for item in heard:
        for piece in range(bisect_left(cuts, item.first), bisect_right(cuts, item.last)):
            voices[piece].append(item)
    for (first, last), rule in ruled:
        for piece in range(bisect_left(cuts, first), bisect_right(cuts, last)):
            rules[piece][rule] = None
    starts, pieces = [period.first for period in periods], []
    for (start, end), present, violated in zip(pairwise(cuts), voices, rules):
        period = periods[bisect_right(starts, start) - 1]
        violated.update((rule, None) for dispute in period.disputes for rule in dispute.rules)
        sides = (side for dispute in period.disputes for side in dispute.sides)
        weighed: dict[Term | None, float] = {r.source: r.reliability for side in sides for r in side.reports}
        backing, opposing = (
            _side((item for item in present if item.is_backing == side), start, evidence.reliabilities, weighed)
            for side in (True, False)
        )
        pieces.append(period._replace(first=start, last=end - 1, backing=backing, opposing=opposing, rules=[*violated]))
    return coalesced(pieces)
