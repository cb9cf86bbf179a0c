"""How reliable each source is, as stated or learned."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...answers.disputes.learning import ENOUGH_REPORTS as ENOUGH_REPORTS
from ...answers.disputes.learning import SourceModel
from ...answers.scope import tidy
from ...columns.arrays import Ints, flagged, ints, unique
from ...model.contexts.regions import EVERYWHERE
from ...model.contexts.time import FUTURE, PAST
from ...model.terms.term import Term
from ...support.errors import GeneralWarning, InputError, counted, did_you_mean
from ...support.multimap import multimap
from ..request import Request
from .disputes import stated_sources, unchecked_disputes
from .repairs import trusted

STATED, TRUSTED, LEARNED, TOO_LITTLE = "stated", "trusted", "learned", "too little to learn from"


class Standing(NamedTuple):
    """`basis` says where the reliability comes from. `copies` is the source that this one is stated or seen to copy."""

    source: Term
    reliability: float
    disputes: int
    basis: str
    copies: Term | None = None


def source_model(request: Request) -> SourceModel:
    """It is learned from all the data, so what is learned of a source is the same whatever is asked."""
    disputes, show = unchecked_disputes(request.within(EVERYWHERE)), request.show
    copying = ints([link[:2] for link in disputes.stated.copying]).reshape(-1, 2)
    # A source may be copied without being loaded, and so may one between two others.
    for name, named in ("reliability", disputes.stated.periods.owners), ("copies", np.setdiff1d(*copying.T)):
        if strangers := sorted(request.dictionary.decode(np.setdiff1d(named, disputes.sources))):
            hint = did_you_mean(show(strangers[0]), map(show, request.dictionary.decode(disputes.sources)))
            others = f" and {counted(len(strangers) - 1, 'other')}" * (len(strangers) > 1)
            request.warn_once(f"no statement has the source {show(strangers[0])}{others} of ctx:{name}{hint}")
    return request.snapshot.cached("source model", lambda: SourceModel(disputes.evidence, disputes.importance()))


def _stated(request: Request) -> dict[Term, float]:
    """Of several that hold in the request's time, the latest."""
    stated, (first, last, _) = stated_sources(request), request.region
    current = (stated.periods.starts <= last) & (stated.periods.ends > first)
    return dict(zip(request.dictionary.decode(stated.periods.owners[current]), stated.reliabilities[current].tolist()))


def _learned(request: Request) -> list[Standing]:
    model, disputes = source_model(request), unchecked_disputes(request.within(EVERYWHERE))
    names = request.dictionary.decode(disputes.sources)
    copied = dict(zip(model.copies.copiers.tolist(), map(names.__getitem__, model.copies.originals.tolist())))
    bases = np.where(model.has_enough, LEARNED, TOO_LITTLE)
    columns = model.reliabilities, np.bincount(disputes.evidence.parties[1], minlength=len(names)), bases
    return list(map(Standing, names, *(column.tolist() for column in columns), map(copied.get, range(len(names)))))


def standings(request: Request) -> dict[Term, Standing]:
    """In the request's time. The most reliable first, and last those of which too little is known."""
    source_model(request)

    def make() -> dict[Term, Standing]:
        known = {source: (value, STATED) for source, value in _stated(request).items()}
        known |= dict.fromkeys(trusted(request).names, (1.0, TRUSTED))
        (first, last, _), name = request.region, request.dictionary.__getitem__
        copied = {
            name(a): name(b) for a, b, start, end in stated_sources(request).copying if start <= last and first <= end
        }
        found = []
        for row in request.snapshot.cached("learned standings", lambda: _learned(request)):
            value, basis = known.get(row.source, (row.reliability, row.basis))
            found.append(Standing(row.source, value, row.disputes, basis, copied.get(row.source, row.copies)))
        found.sort(key=lambda row: (row.basis == TOO_LITTLE, -row.reliability, -row.disputes, row.source))
        return {standing.source: standing for standing in found}

    # Times between the same changes have the same standings.
    changes = stated_sources(request).bounds
    key = "standings", request.region.values, *changes.searchsorted(request.region[:2], "right").tolist()
    return request.snapshot.cached(key, make)


def reliabilities(request: Request, sources: list[Term]) -> list[float]:
    known = _stated(request) | {source: standing.reliability for source, standing in standings(request).items()}
    if stranger := next((source for source in sources if source not in known), None):
        shown = request.show(stranger)
        raise InputError(f"{shown} is no source{did_you_mean(shown, map(request.show, known))}")
    warn_of_guesses(request, sources)
    return [tidy(known[source]) for source in sources]


def reliability_times(request: Request, sources: Collection[Term]) -> dict[Term, list[tuple[int, int, float]]]:
    """The first and last second of each time for which a source's reliability is known, and that reliability.

    Of several that cover a second, the first counts.
    """
    if not sources:
        return {}
    stated, learned = stated_sources(request), request.snapshot.cached("learned standings", lambda: _learned(request))
    rows = [(source, (PAST, FUTURE, 1.0)) for source in trusted(request).names]
    columns = stated.periods.starts, stated.periods.ends - 1, stated.reliabilities
    rows += zip(request.dictionary.decode(stated.periods.owners), zip(*(column.tolist() for column in columns)))
    rows += [(row.source, (PAST, FUTURE, tidy(row.reliability))) for row in learned if row.basis == LEARNED]
    return multimap(row for row in rows if row[0] in sources)


def warn_of_guesses(request: Request, sources: list[Term]) -> None:
    rated = standings(request)
    _warn_of(request, [source for source in sources if source in rated and rated[source].basis == TOO_LITTLE])


def warn_of_guesses_in(request: Request, numbers: Ints) -> None:
    """Of the sources with a report in one of these disputes, at a time for which no reliability is stated."""
    disputes, model = unchecked_disputes(request), source_model(request)
    evidence, guessed = disputes.evidence, ~model.has_enough
    if len(numbers) and guessed.any():
        inside = flagged(numbers, disputes.count + 1).take(evidence.dispute_of).take(evidence.reported)
        sources = unique(evidence.reporters[inside & np.isnan(evidence.stated)])
        _warn_of(request, request.dictionary.decode(disputes.sources.take(sources[guessed.take(sources)])))


def _warn_of(request: Request, unsure: list[Term]) -> None:
    if unsure:
        named = ", ".join(map(request.show, unsure[:3]))
        named += f" and {counted(len(unsure) - 3, 'other source')}" * (len(unsure) > 3)
        request.warn_once(
            GeneralWarning(
                f"there is too little to learn how reliable {named} may be: that takes {ENOUGH_REPORTS} reports that "
                "others dispute or confirm, and a third source or a known answer; "
                "state a ctx:reliability, or trust a source"
            )
        )


def sources_in(request: Request, numbers: Ints) -> list[Term]:
    """Those with a report in one of these disputes."""
    disputes = unchecked_disputes(request)
    asked, sources = disputes.evidence.parties
    return request.dictionary.decode(disputes.sources.take(unique(sources[flagged(numbers, disputes.count)[asked]])))
