"""How reliable each source is, as stated or learned."""

from typing import NamedTuple

import numpy as np

from ...answers.disputes.learning import SourceModel
from ...answers.scope import tidy
from ...chase.database import TRIPLES
from ...columns.arrays import Floats, Ints, flagged, split_by, unique
from ...model.contexts.annotations import read_number
from ...model.contexts.regions import EVERYWHERE
from ...model.rules.rule import triple
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import GeneralWarning, InputError, Location, counted, did_you_mean
from ..request import Request
from .disputes import disputes_of, unchecked_disputes
from .repairs import trusted

ENOUGH_REPORTS = 5
STATED, TRUSTED, LEARNED, TOO_LITTLE = "stated", "trusted", "learned", "too little to learn from"


class Standing(NamedTuple):
    """`basis` says where the reliability comes from."""

    source: Term
    reliability: float
    disputes: int
    basis: str


def _stated(request: Request) -> dict[Term, float]:
    """The reliabilities that facts give, also derived ones."""
    inputs, dictionary, found = request.inputs, request.dictionary, {}
    block = request.snapshot.pooling(True).reader().facts(triple("?source", CTX.reliability, "?value"))
    for source, facts in split_by(block[0], block) if block.size else ():
        try:
            found[dictionary[source]] = read_number(CTX.reliability, dictionary.decode(facts[2]), 0, 1)
        except ValueError as error:
            files = (inputs.documents[number].name for number in inputs.statements.about(TRIPLES, facts)[-1])
            place = next(map(Location, files), None)
            raise InputError(f"the source {inputs.show(dictionary[source])}: {error}", place) from None
    return found


def _known(request: Request, sources: list[Term]) -> Floats:
    """NaN where the reliability is to be learned."""
    stated, show = request.snapshot.cached("stated reliabilities", lambda: _stated(request)), request.show
    if strangers := sorted(stated.keys() - set(sources)):
        hint = did_you_mean(show(strangers[0]), map(show, sources))
        others = f" and {counted(len(strangers) - 1, 'other')}" * (len(strangers) > 1)
        request.warn_once(f"no statement has the source {show(strangers[0])}{others} of ctx:reliability{hint}")
    known = stated | dict.fromkeys(trusted(request), 1.0)
    return np.array([known.get(source, np.nan) for source in sources])


def source_model(request: Request) -> SourceModel:
    """It is learned from all the data, so a source has one reliability whatever is asked."""
    disputes = unchecked_disputes(request.within(EVERYWHERE))
    known = _known(request, request.dictionary.decode(disputes.sources))
    return request.snapshot.cached("source model", lambda: SourceModel(disputes, known))


def standings(request: Request) -> dict[Term, Standing]:
    """The most reliable first, and last those of which too little is known."""
    model, disputes = source_model(request), unchecked_disputes(request.within(EVERYWHERE))

    def make() -> dict[Term, Standing]:
        known = dict.fromkeys(_stated(request), STATED) | dict.fromkeys(trusted(request), TRUSTED)
        enough = model.is_learned & (model.disputed_reports >= ENOUGH_REPORTS)
        columns = model.reliabilities, disputes.by_source, np.where(enough, LEARNED, TOO_LITTLE)
        rows = zip(request.dictionary.decode(disputes.sources), *(column.tolist() for column in columns))
        found = [Standing(source, value, count, known.get(source, basis)) for source, value, count, basis in rows]
        found.sort(key=lambda row: (row.basis == TOO_LITTLE, -row.reliability, -row.disputes, row.source))
        return {standing.source: standing for standing in found}

    return request.snapshot.cached("standings", make)


def reliabilities(request: Request, sources: list[Term]) -> list[float]:
    known = {source: standing.reliability for source, standing in standings(request).items()} | _stated(request)
    if stranger := next((source for source in sources if source not in known), None):
        shown = request.show(stranger)
        raise InputError(f"{shown} is no source{did_you_mean(shown, map(request.show, known))}")
    warn_of_guesses(request, sources)
    return [tidy(known[source]) for source in sources]


def warn_of_guesses(request: Request, sources: list[Term]) -> None:
    rated = standings(request)
    if unsure := [source for source in sources if source in rated and rated[source].basis == TOO_LITTLE]:
        named = ", ".join(map(request.show, unsure[:3]))
        named += f" and {counted(len(unsure) - 3, 'other source')}" * (len(unsure) > 3)
        request.warn_once(
            GeneralWarning(
                f"there is too little to learn how reliable {named} may be: that takes {ENOUGH_REPORTS} disputed "
                "reports, and a third source or a known answer; state a ctx:reliability, or trust a source"
            )
        )


def sources_in(request: Request, numbers: Ints) -> list[Term]:
    """Those with a report in one of these disputes."""
    disputes = disputes_of(request)
    inside = flagged(numbers, disputes.count + 1).take(disputes.of_claimant).take(disputes.reported)
    return request.dictionary.decode(disputes.sources.take(unique(disputes.reporters[inside])))
