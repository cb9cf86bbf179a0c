"""Questions of probability, put to a reasoner."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import TypeVar

from ...answers.claims import Answer, all_answers, describe_answer, refuse_negation
from ...answers.probability.claims import Explanations, Probabilities, Timeline, certain_timelines
from ...answers.probability.draws import Cause
from ...answers.probability.evidence import Evidence, Observation
from ...answers.probability.sampling import Chance
from ...answers.scope import reaches
from ...model.contexts.regions import Region
from ...model.rules.rule import Query
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from ...support.garbage_collection import collector_paused
from ..closure_cache import ClosureCache
from ..diagnostics.caveats import warn_of_caveats

Estimable = TypeVar("Estimable", Chance, Timeline)


class ProbabilityQuestions:
    """A claim of None says that there is a contradiction."""

    def __init__(self, reasoner: ClosureCache) -> None:
        self._reasoner = reasoner
        # What the latest estimates should say of themselves.
        self.estimated: str | None = None

    def _probabilities(self, region: Region) -> Probabilities:
        reasoner, inputs = self._reasoner, self._reasoner.inputs

        def make() -> Probabilities:
            timing, accuracy = inputs.timing, reasoner.options.accuracy
            return Probabilities(reasoner.graph(region), timing.events, timing.granularity, inputs.network, accuracy)

        found = reasoner.cached(("probabilities", reasoner.options.pool_sources and region.named(CTX.source)), make)
        if incomplete := found.reader.closure.incompleteness():
            reasoner.warn_once(f"probabilities may be too low, as {incomplete}")
        return found

    def _noting_estimates(self, found: Iterable[tuple[Answer, Estimable]]) -> list[tuple[Answer, Estimable]]:
        listed = list(found)
        if estimates := [own for _, own in listed if own.method]:
            accuracy, limits = self._reasoner.options.accuracy, self._reasoner.limits
            # Conditioning widens the error that the accuracy promises.
            error = max(accuracy.epsilon / (1 - accuracy.epsilon), *(own.error for own in estimates))
            self.estimated = (
                f"some probabilities are estimates ({estimates[0].method}), each within "
                f"{error:.2g} of the truth with a confidence of "
                f"{1 - accuracy.delta:g}; "
                f"exact inference passed its budget ({limits.advice('lineage')})"
            )
            self._reasoner.warn_once(self.estimated)
        return listed

    @collector_paused()
    def of(
        self,
        claim: Query | None,
        region: Region,
        threshold: float = 0,
        top: int | None = None,
        given: Sequence[Observation] = (),
    ) -> list[tuple[Answer, Chance]]:
        """Most likely first."""
        if not 0 <= threshold <= 1 or (top or 0) < 0:
            raise InputError("a threshold is from 0 to 1, and top is not negative")
        found = self._noting_estimates(self._chances(claim, region, given))
        if claim and claim.names:
            found = [item for item in found if item[1].value]
        if threshold:
            found = [item for item in found if reaches(item[1].value, threshold)]
        return sorted(found, key=lambda item: -item[1].value)[:top]

    def observation(self, claim: Query | None, holds: bool) -> Observation:
        text = describe_answer(claim, claim.answer if claim else (), self._reasoner.inputs.show)
        return Observation(claim, holds, text if holds else f"not ({text})")

    def _evidence(self, given: Sequence[Observation], region: Region) -> Evidence:
        key = "evidence", region, *((own.holds, own.claim and own.claim.body) for own in given)
        return self._reasoner.cached(key, lambda: self._probabilities(region).evidence(given, region))

    def _chances(
        self, claim: Query | None, region: Region, given: Sequence[Observation]
    ) -> Iterable[tuple[Answer, Chance]]:
        if self._reasoner.inputs.is_uncertain or given:
            return self._probabilities(region).chances(claim, region, self._evidence(given, region))
        reader = self._reasoner.reader(region)
        warn_of_caveats(self._reasoner, region, contradictions=False)
        if claim is None:
            return [((), Chance(float(any(reader.violations(region)))))]
        refuse_negation(claim, "probability")
        answers = all_answers(reader, claim, region)
        return zip(answers, repeat(Chance(1.0))) if answers or claim.names else [(claim.answer, Chance(0.0))]

    @collector_paused()
    def timelines(self, claim: Query | None, region: Region) -> list[tuple[Answer, Timeline]]:
        if self._reasoner.inputs.is_uncertain or claim is None:
            found = self._probabilities(region).timelines(claim, region)
        else:
            refuse_negation(claim, "timeline")
            warn_of_caveats(self._reasoner, region, contradictions=False)
            found = certain_timelines(self._reasoner.reader(region), claim, region)
        return [(a, own) for a, own in self._noting_estimates(found) if own.bins or claim is None or not claim.names]

    def explanations(
        self, claim: Query | None, answer: Answer, region: Region, given: Sequence[Observation] = ()
    ) -> Explanations:
        if claim:
            values = {name: term for name, term in zip(claim.answer, answer) if name != term}
            claim = Query((), (), claim.body.substituted(values))
        return next(self._probabilities(region).explanations(claim, region, self._evidence(given, region)))[1]

    def describe(self, causes: Iterable[tuple[Cause, bool]], region: Region) -> Iterator[str]:
        show, dictionary = self._reasoner.inputs.show, self._reasoner.dictionary
        for cause, needed in causes:
            if cause.rule:
                values = [f"{n[1:].strip()} = {show(dictionary[v])}" for n, v in zip(cause.rule.per, cause.values)]
                text = f"rule {cause.rule.name}" + (f" for {', '.join(values)}" if values else "")
            elif cause.node is not None:
                text = self._reasoner.graph(region).fact(cause.node).describe(show)
            else:
                text = (
                    f"switch {cause.atom.describe(show)}"
                    if cause.atom
                    else f"graph {show(dictionary[cause.graph or 0])}"
                )
            yield text if needed else f"not {text}"
