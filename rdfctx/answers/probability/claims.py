"""The probability of a claim in a context, its timeline, and its explanations."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from itertools import chain
from typing import NamedTuple

from ...chase.reading.derivation_graph import DerivationGraph
from ...chase.reading.reader import Reader
from ...columns.arrays import ints
from ...columns.interval_sets import Interval, intersection, union
from ...model.contexts.histograms import TimeBin, coalesced, widened
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST, Precision
from ...model.rules.rule import Query, Rule
from ...model.terms.term import Term
from ...support.limits import Accuracy
from ...support.multimap import multimap
from ..claims import Answer, nodes_by_answer, refuse_negation, signatures_by_answer
from ..groundings import input_constants
from ..supports import Support, TooMany, minimal
from .draws import Cause
from .formulas import VARIABLE, clauses
from .inference import Evidence, Inference, Observation
from .lineage import Lineage, Profile
from .network import Network
from .sampling import Chance
from .step_functions import StepFunction

Matches = list[tuple[int, ...]]
_MOST_EXPLANATIONS = 300


class ProbabilityTimeline(NamedTuple):
    """Each time point of a bin has its probability. For an estimate, `error` is the largest of any bin."""

    bins: list[TimeBin]
    error: float = 0.0
    method: str | None = None


class Explanations(NamedTuple):
    """Each is the draws that suffice, with whether they must come out true, and its probability."""

    found: list[tuple[list[tuple[Cause, bool]], Chance]]
    complete: bool


def certain_timelines(reader: Reader, claim: Query, region: Region) -> Iterator[tuple[Answer, ProbabilityTimeline]]:
    """Without probabilities the closure's own contexts are the answer, and nothing is traced."""

    @cache
    def stretches(contexts: tuple[int, ...]) -> list[Interval]:
        numbers = ints(contexts)
        met = numbers.compress(reader.contexts.meeting(numbers, region))
        return union(zip(*(seconds.take(met).tolist() for seconds in reader.contexts.columns[:2])))

    for answer, matches in signatures_by_answer(reader, claim, region):
        ways = (reduce(intersection, map(stretches, match), [region[:2]]) for match in matches)
        yield (
            answer,
            ProbabilityTimeline([TimeBin(first, last, 1.0) for first, last in union(chain.from_iterable(ways))]),
        )


class Probabilities:
    def __init__(
        self,
        graph: DerivationGraph,
        events: set[Term],
        granularity: Precision,
        network: Sequence[Rule],
        accuracy: Accuracy,
    ) -> None:
        self.reader, self.lineage, self._unit = Reader(graph.closure), Lineage(graph, events, granularity), granularity
        self._formulas, setting = self.lineage.formulas, graph.closure.setting
        constants = cache(lambda: setting.dictionary.decode(input_constants(self.reader, network)))
        companion = Network(network, constants, self._formulas, self.lineage.draws, setting.limits)
        self._inference = Inference(self._formulas, companion, setting.limits, accuracy, setting.progress)
        self._progress = setting.progress

    def answers(self, claim: Query | None, region: Region) -> Iterator[tuple[Answer, Matches]]:
        """None claims that there is a contradiction."""
        if claim:
            refuse_negation(claim, "probability")
        found = nodes_by_answer(self.reader, self.lineage.graph, claim, region)
        for number, answer in enumerate(found):
            if not number & 63:
                self._progress(f"weighing: answer {number:,} of {len(found):,}")
            yield answer

    def _formula(self, matches: Matches, of_node: Callable[[int], int]) -> int:
        if len(matches) == 1 and len(matches[0]) == 1:
            return of_node(matches[0][0])
        known = cache(of_node)
        return self._formulas.any_of([self._formulas.all_of(map(known, nodes)) for nodes in matches])

    def _somewhere(self, region: Region) -> Callable[[int], int]:
        first, last, asked = self.reader.contexts.asked_box(region)
        return lambda node: self.lineage.somewhere(node, first, last, asked)

    def evidence(self, given: Sequence[Observation], region: Region) -> Evidence:
        """An observation with variables holds if it has any answer."""
        observed = []
        for claim, holds, text in given:
            _, matches = next(self.answers(claim and Query((), (), claim.body), region))
            formula = self._formula(matches, self._somewhere(region))
            observed.append((formula if holds else self._formulas.negation(formula), text))
        return Evidence(self._formulas, self._inference, observed)

    def chances(self, claim: Query | None, region: Region, evidence: Evidence) -> Iterator[tuple[Answer, Chance]]:
        of_node = self._somewhere(region)
        for answer, matches in self.answers(claim, region):
            yield answer, evidence.chance(self._formula(matches, of_node))

    def timelines(self, claim: Query | None, region: Region) -> Iterator[tuple[Answer, ProbabilityTimeline]]:
        asked, timed = self.reader.contexts.asked_box(region)[2], self.reader.closure.program.has_time_variables
        for answer, matches in self.answers(claim, region):
            profile = Profile.merged(self.lineage.profile(n) for nodes in matches for n in nodes) if timed else None
            if profile and profile.has_time_variables:
                yield answer, self._bin_by_bin(matches, profile, region)
                continue
            value, error, method = self._inference.value(
                self._formula(matches, lambda n: self.lineage.over_time(n, asked))
            )
            steps = value if isinstance(value, StepFunction) else StepFunction([PAST], [value])
            yield answer, ProbabilityTimeline(steps.bins(region.first, region.last), error, method)

    def _bin_by_bin(self, matches: Matches, profile: Profile, region: Region) -> ProbabilityTimeline:
        """A time variable ties each time point to others, so one formula does not serve them all."""
        spans, chances = profile.spans(region.first, region.last), []
        for first, last in spans:
            second = first if first != PAST else last if last != FUTURE else 0
            start, end = widened(second, second, self._unit)
            point = region._replace(first=max(start, first), last=min(end, last))
            chances.append(self._inference.chance(self._formula(matches, self._somewhere(point))))
        worst = max(chances, key=lambda chance: chance.error)
        return ProbabilityTimeline(
            coalesced(TimeBin(*span, c.value) for span, c in zip(spans, chances)), worst.error, worst.method
        )

    def explanations(
        self, claim: Query | None, region: Region, evidence: Evidence
    ) -> Iterator[tuple[Answer, Explanations]]:
        of_node = self._somewhere(region)
        for answer, matches in self.answers(claim, region):
            yield answer, self._explain(self._formula(matches, of_node), evidence)

    def _explain(self, root: int, evidence: Evidence) -> Explanations:
        formulas, complete = self._formulas, True
        chance = self._inference.chance

        def likeliest(supports: list[Support]) -> list[Support]:
            nonlocal complete
            if len(supports := minimal(supports)) <= _MOST_EXPLANATIONS:
                return supports
            complete = False
            supports.sort(key=lambda support: (-math.prod(chance(n).value for n in support[0]), sorted(support[0])))
            return supports[:_MOST_EXPLANATIONS]

        most = self.reader.closure.setting.limits.lineage + _MOST_EXPLANATIONS**2
        try:
            found = clauses(formulas, root, most, likeliest)
        except TooMany:
            return Explanations([], False)
        if self.reader.closure.program.has_time_variables:
            found = [clause for clause, _ in minimal([(self._shortened(clause, root), None) for clause in found])]
        # One draw can take several variables, so clauses about the same draws are one explanation.
        by_causes = multimap((frozenset(self._causes(clause)), formulas.all_of(clause)) for clause in found)
        listed = [(sorted(key, key=repr), evidence.chance(formulas.any_of(ways))) for key, ways in by_causes.items()]
        possible = [(causes, chance) for causes, chance in listed if chance.value]
        return Explanations(sorted(possible, key=lambda explanation: -explanation[1].value), complete)

    def _shortened(self, clause: frozenset[int], root: int) -> frozenset[int]:
        """Without the literals that only say which interval a time variable has, where any would do."""
        formulas, failure = self._formulas, self._formulas.negation(root)
        # Negations go first, since what must hold explains more than what must not.
        for literal in sorted(clause, key=lambda literal: (formulas.kinds[literal] == VARIABLE, literal)):
            rest = clause - {literal}
            exception = self._inference.chance(formulas.all_of([*rest, failure]))
            if not exception.method and exception.value <= 1e-12 * self._inference.chance(formulas.all_of(rest)).value:
                clause = rest
        return clause

    def _causes(self, clause: frozenset[int]) -> Iterator[tuple[Cause, bool]]:
        payloads, kinds = self._formulas.payloads, self._formulas.kinds
        needed = {payloads[literal].cause for literal in clause if kinds[literal] == VARIABLE}
        for variable in (variable for literal in clause for variable in self._inference.variables(literal)):
            cause = payloads[variable].cause
            yield cause, cause in needed or self.lineage.places_event(cause)
