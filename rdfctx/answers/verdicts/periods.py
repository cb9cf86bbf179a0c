"""A verdict as every output gets it: periods, each with its status and with who says what."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...model.contexts.regions import Region
from ...model.rules.rule import Atom, Query, Rule
from ...model.terms.term import Term
from ..disputes.sides import DisputeView, SideView
from ..probability.sampling import Chance

# Over several time points, the verdict is the first of these that any of them has.
STATUSES = SUPPORTED, DISPUTED, UNSUPPORTED, REFUTED = "supported", "disputed", "unsupported", "refuted"


class Citation(NamedTuple):
    """One statement, with the context that it gives itself. `unit` is "line" or "row"."""

    region: Region
    probability: float
    file: str
    line: int | None = None
    unit: str = "line"

    @property
    def place(self) -> str:
        return self.file if self.line is None else f"{self.file}, {self.unit} {self.line}"


class Testimony(NamedTuple):
    """What one source says of one fact. The source may be missing, and its reliability unknown.

    A dispute has to weigh even a source of which too little is known. Then the reliability `is_guess`.
    """

    fact: Atom
    source: Term | None
    reliability: float | None
    statements: list[Citation]
    is_guess: bool = False


class VerdictPeriod(NamedTuple):
    """Throughout it, the same sources say the same.

    `rules` are the constraints by which the opposing facts contradict the claim, and `disputes` have the weights that
    decided the belief.
    """

    first: int
    last: int
    status: str
    belief: Chance
    backing: Sequence[Testimony] = ()
    opposing: Sequence[Testimony] = ()
    rules: Sequence[Rule] = ()
    disputes: Sequence[DisputeView] = ()

    @property
    def time(self) -> Region:
        return Region(self.first, self.last)

    def side_of(self, fact: Atom) -> SideView | None:
        return next((side for dispute in self.disputes for side in dispute.sides if side.fact == fact), None)

    def original_of(self, testimony: Testimony) -> Term | None:
        """The source whose report a testimony only repeats, so that a dispute counts the two as one."""
        reports = side.reports if (side := self.side_of(testimony.fact)) else ()
        return next((report.copy_of for report in reports if report.source == testimony.source), None)


class ClaimVerdict(NamedTuple):
    """The periods are in order, and cover the time of the region."""

    claim: Query
    region: Region
    periods: list[VerdictPeriod]

    @property
    def status(self) -> str:
        return min((period.status for period in self.periods), key=STATUSES.index)

    @property
    def belief(self) -> Chance:
        return max((period.belief for period in self.periods), key=lambda belief: belief.value)

    def times(self) -> list[tuple[str, Region]]:
        """Each status with its unbroken times, in order."""
        found: list[tuple[str, Region]] = []
        for period in self.periods:
            if found and found[-1][0] == period.status:
                found[-1] = period.status, found[-1][1]._replace(last=period.last)
            else:
                found.append((period.status, period.time))
        return found


def _voices(period: VerdictPeriod) -> object:
    sides = ([testimony[:3] for testimony in side] for side in (period.backing, period.opposing))
    weights = [[(side.fact, side.belief) for side in dispute.sides] for dispute in period.disputes]
    return period.status, period.belief, *sides, period.rules, weights


def coalesced(periods: Iterable[VerdictPeriod]) -> list[VerdictPeriod]:
    """Join the neighbours that differ only in which statements repeat the same."""
    joined: list[VerdictPeriod] = []
    voices = None
    for period in periods:
        before, voices = voices, _voices(period)
        if voices != before:
            joined.append(period)
            continue
        earlier = joined[-1] = joined[-1]._replace(last=period.last)
        for known, more in zip((*earlier.backing, *earlier.opposing), (*period.backing, *period.opposing)):
            known.statements.extend(more.statements)
    for period in joined:
        for testimony in (*period.backing, *period.opposing):
            testimony.statements[:] = dict.fromkeys(testimony.statements)
    return joined
