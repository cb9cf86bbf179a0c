"""How reliable each source is, as stated or learned."""

from typing import NamedTuple

import numpy as np

from ...answers.disputes.learning import SourceModel
from ...answers.scope import tidy
from ...chase.database import TRIPLES
from ...columns.arrays import Floats, Ints, flagged, split_by, unique
from ...model.contexts.annotations import read_number
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import triple
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import Aside, InputError, Location, counted, did_you_mean
from .disputes import FindingDisputes

ENOUGH_REPORTS = 5
STATED, TRUSTED, LEARNED, TOO_LITTLE = "stated", "trusted", "learned", "too little to learn from"


class Standing(NamedTuple):
    """`basis` says where the reliability comes from."""

    source: Term
    reliability: float
    disputes: int
    basis: str


class RatingSources(FindingDisputes):
    def _stated(self) -> dict[Term, float]:
        """The reliabilities that facts give, also derived ones."""
        reasoner, found = self._reasoner, {}
        block = self.pooled.reader().facts(triple("?source", CTX.reliability, "?value"))
        for source, own in split_by(block[0], block) if block.size else ():
            name = reasoner.dictionary[source]
            try:
                found[name] = read_number(CTX.reliability, reasoner.dictionary.decode(own[2]), 0, 1)
            except ValueError as error:
                files = (reasoner.inputs.documents[n].name for n in reasoner.inputs.statements.about(TRIPLES, own)[-1])
                place = next(map(Location, files), None)
                raise InputError(f"the source {reasoner.inputs.show(name)}: {error}", place) from None
        return found

    def _known(self, sources: list[Term]) -> Floats:
        """NaN where the reliability is to be learned."""
        stated, show = self._reasoner.cached("stated reliabilities", self._stated), self._reasoner.inputs.show
        if strangers := sorted(stated.keys() - set(sources)):
            hint = did_you_mean(show(strangers[0]), map(show, sources))
            others = f" and {counted(len(strangers) - 1, 'other')}" * (len(strangers) > 1)
            self._reasoner.warn_once(
                f"no statement has the source {show(strangers[0])}{others} of ctx:reliability{hint}"
            )
        known = stated | dict.fromkeys(self._repairing.trusted(), 1.0)
        return np.array([known.get(source, np.nan) for source in sources])

    def _model(self) -> SourceModel:
        """It is learned from all the data, so a source has one reliability whatever is asked."""
        disputes = self._found(EVERYWHERE)
        known = self._known(self._reasoner.dictionary.decode(disputes.sources))
        return self._reasoner.cached("source model", lambda: SourceModel(disputes, known))

    def standings(self) -> dict[Term, Standing]:
        """The most reliable first, and last those of which too little is known."""
        model, disputes = self._model(), self._found(EVERYWHERE)

        def make() -> dict[Term, Standing]:
            known = dict.fromkeys(self._stated(), STATED) | dict.fromkeys(self._repairing.trusted(), TRUSTED)
            enough = model.is_learned & (model.disputed_reports >= ENOUGH_REPORTS)
            columns = model.reliabilities, disputes.by_source, np.where(enough, LEARNED, TOO_LITTLE)
            rows = zip(self._reasoner.dictionary.decode(disputes.sources), *(own.tolist() for own in columns))
            found = [Standing(source, r, count, known.get(source, basis)) for source, r, count, basis in rows]
            found.sort(key=lambda own: (own.basis == TOO_LITTLE, -own.reliability, -own.disputes, own.source))
            return {own.source: own for own in found}

        return self._reasoner.cached("standings", make)

    def reliabilities(self, sources: list[Term]) -> list[float]:
        known = {own.source: own.reliability for own in self.standings().values()} | self._stated()
        if stranger := next((source for source in sources if source not in known), None):
            show = self._reasoner.inputs.show
            raise InputError(f"{show(stranger)} is no source{did_you_mean(show(stranger), map(show, known))}")
        self.warn_of_guesses(sources)
        return [tidy(known[source]) for source in sources]

    def warn_of_guesses(self, sources: list[Term]) -> None:
        standings = self.standings()
        if unsure := [own for own in sources if own in standings and standings[own].basis == TOO_LITTLE]:
            named = ", ".join(map(self._reasoner.inputs.show, unsure[:3]))
            named += f" and {counted(len(unsure) - 3, 'other source')}" * (len(unsure) > 3)
            self._reasoner.warn_once(
                Aside(
                    f"there is too little to learn how reliable {named} may be: that takes {ENOUGH_REPORTS} disputed "
                    "reports, and a third source or a known answer; state a ctx:reliability, or trust a source"
                )
            )

    def sources_in(self, numbers: Ints, region: Region) -> list[Term]:
        """Those with a report in one of these disputes."""
        disputes = self.disputes(region)
        inside = flagged(numbers, disputes.count + 1).take(disputes.of_claimant).take(disputes.reported)
        return self._reasoner.dictionary.decode(disputes.sources.take(unique(disputes.reporters[inside])))
