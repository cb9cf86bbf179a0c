"""The verdict on a claim at each time. The command, the API, `ctx:verdict`, the report and the page all ask here."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...answers.claims import Answer, refuse_negation
from ...answers.disputes.beliefs import Periods
from ...answers.disputes.sides import DisputeView, as_chance
from ...answers.repairs.claimants import are_schema
from ...answers.verdicts.grounds import Ground, backing_grounds
from ...answers.verdicts.periods import (
    DISPUTED,
    REFUTED,
    STATUSES,
    SUPPORTED,
    UNSUPPORTED,
    ClaimVerdict,
    VerdictPeriod,
    coalesced,
)
from ...answers.verdicts.refutation import Refutations, Refuter
from ...answers.verdicts.testimony import Evidence, with_testimony
from ...chase.database import key_of
from ...chase.engine.trial import Trial
from ...columns.arrays import NO_INTS, Ints, concatenate, dense, ints, split_by
from ...columns.interval_sets import IntervalIndex, Intervals
from ...model.contexts.regions import Region
from ...model.rules.rule import Body, Query, is_variable
from ...model.terms.dictionary import numbering
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError, LimitError
from ...support.garbage_collection import collector_paused
from ...support.interrupts import checkpoint
from ..inputs.citations import Citations
from ..request import Request
from .beliefs import belief_periods, disputes_in, periods_of_triples
from .claim_terms import Spellings, warn_of_unknown_names
from .claims import explainer
from .reliability import reliability_times


class Asked(NamedTuple):
    """Many questions: distinct claims and distinct contexts, and the position of each question's among them."""

    claims: Sequence[Query]
    regions: Sequence[Region]
    claim_of: Ints
    region_of: Ints

    @classmethod
    def of(cls, questions: Sequence[tuple[Query, Region]]) -> "Asked":
        claims, regions = numbering(), numbering()
        numbers = ints([(claims[claim], regions[region]) for claim, region in questions]).reshape(-1, 2).T
        return cls(list(claims), list(regions), *numbers)


def claim_instances(request: Request, claim: Query) -> list[tuple[Answer, Query]]:
    """Each answer with the claim that it makes, the earliest first. A claim without answer variables is its own."""
    refuse_negation(claim, "a verdict")
    if not any(map(is_variable, claim.answer)):
        return [(claim.answer, Query((), (), claim.body))]
    answers, periods = belief_periods(request, Spellings(request.pooling().reader()).matching(claim))
    warn_of_unknown_names(request, [claim])
    ranked = sorted(zip(periods.starts.tolist(), (-periods.beliefs).tolist(), map(answers.__getitem__, periods.owners)))
    found = dict.fromkeys(answer for _, _, answer in ranked)
    return [(answer, Query((), (), claim.body.substituted(dict(zip(claim.answer, answer))))) for answer in found]


@collector_paused()
def judge(request: Request, claims: Sequence[tuple[Query, Region]], evidence: bool = True) -> list[ClaimVerdict]:
    """Each claim in its own context. Without `evidence` a period has only its status and belief."""
    found: dict[int, ClaimVerdict] = {}
    for positions, judgement, asked in _judgements(request, Asked.of(claims)):
        for position, periods in zip(positions.tolist(), judgement.periods(asked, evidence)):
            found[position] = ClaimVerdict(claims[position][0], claims[position][1], periods)
    return [found[position] for position in range(len(claims))]


@collector_paused()
def statuses(request: Request, asked: Asked) -> Ints:
    """The position in `STATUSES` of each verdict, over all the time of its context."""
    found = np.full(len(asked.claim_of), len(STATUSES))
    for positions, judgement, times in _judgements(request, asked):
        rows, pieces = IntervalIndex(judgement.times).overlapping(times)
        np.minimum.at(found, positions.take(rows), judgement.statuses.take(pieces))
    return found


def status_times(request: Request, claims: list[Query], asked: Intervals) -> Intervals:
    """The times of some distinct claims, cut wherever the status changes."""
    return _Judgement(request, claims, asked.union()).times


def _judgements(request: Request, asked: Asked) -> Iterator[tuple[Ints, "_Judgement", Intervals]]:
    """For each choice of sources and values: the positions of its questions, their judgement, and their times in it."""
    kinds, count = numbering(), len(asked.claim_of)
    kind, first, last = ints([(kinds[region.values], *region[:2]) for region in asked.regions]).reshape(-1, 3).T
    for _, positions in split_by(kind.take(asked.region_of), np.arange(count)) if count else ():
        (claims, owners), regions = dense(asked.claim_of.take(positions)), asked.region_of.take(positions)
        times, region = Intervals(owners, first.take(regions), last.take(regions) + 1), asked.regions[regions[0]]
        # One weighing of all time serves many contexts.
        within = request.within(region if (regions == regions[0]).all() else Region(values=region.values))
        yield positions, _Judgement(within, [asked.claims[n] for n in claims.tolist()], times.union()), times
    if count:
        warn_of_unknown_names(request, asked.claims)


def _is_triples(body: Body) -> bool:
    """Whether it is just some triples without variables, of which many can be weighed at once."""
    is_plain = not (body.variables or body.conditions or body.negated)
    return is_plain and bool(body.atoms) and all(atom.is_triple for atom in body.atoms)


class _Judgement:
    """Of distinct claims at some times. `times` cuts those into sorted pieces, each with a status and a belief."""

    def __init__(self, request: Request, claims: list[Query], asked: Intervals) -> None:
        self._request, self._claims, self._reader = request, claims, request.pooling().reader()
        self._matching = list(map(Spellings(self._reader).matching, claims))
        self._weighed = list(self._weigh())
        following = Intervals.joined(times for _, times in self._weighed)
        rows, following = following.inside(asked)
        _, rest = asked.outside(following)
        self._refutations = self._refute(rest)
        refuted, unsupported = self._refutations.times, rest.outside(self._refutations.times)[1]
        beliefs, errors, disputed = (
            np.concatenate([getattr(periods, name) for periods, _ in self._weighed]).take(rows)
            for name in ("beliefs", "errors", "disputed")
        )
        statuses = [np.where(disputed, STATUSES.index(DISPUTED), STATUSES.index(SUPPORTED))]
        statuses += [
            np.full(len(t.owners), STATUSES.index(s)) for t, s in ((refuted, REFUTED), (unsupported, UNSUPPORTED))
        ]
        times, others = Intervals.joined([following, refuted, unsupported]), np.zeros(sum(map(len, statuses[1:])))
        order = np.lexsort((times.starts, times.owners))
        self.times, self.statuses = times.take(order), concatenate(statuses).take(order)
        self._beliefs, self._errors, self._rows = (np.append(c, others).take(order) for c in (beliefs, errors, rows))

    def _by_shape(self, numbers: Sequence[int]) -> list[list[int]]:
        """The claims in groups that have the same relations."""
        shapes = defaultdict[object, list[int]](list)
        for number in numbers:
            body = self._matching[number].body
            shapes[_is_triples(body), *map(key_of, body.atoms)].append(number)
        return list(shapes.values())

    def _weigh(self) -> Iterator[tuple[Periods, Intervals]]:
        """The periods in which some claims follow, and their times with the claims as owners."""
        request, find = self._request, self._request.dictionary.find
        for numbers in self._by_shape(range(len(self._claims))):
            bodies = [self._matching[number].body for number in numbers]
            if _is_triples(bodies[0]):
                blocks = ints([[list(map(find, atom.arguments)) for atom in body.atoms] for body in bodies])
                periods = periods_of_triples(request, list(blocks.transpose(1, 2, 0)))
                yield periods, Intervals(ints(numbers).take(periods.owners), periods.starts, periods.ends)
                continue
            for number, body in zip(numbers, bodies):
                refuse_negation(claim := Query((), (), body), "a verdict")
                periods = belief_periods(request, claim)[1]
                yield periods, Intervals(periods.owners * 0 + number, periods.starts, periods.ends)

    def _refute(self, times: Intervals) -> Refutations:
        """An atom with a variable is not supposed, since it names no one fact."""
        request, snapshot, region = self._request, self._request.snapshot.pooling(True), self._request.region
        facts = [
            [atom for atom in claim.body.atoms if not any(map(is_variable, atom.arguments))] for claim in self._claims
        ]
        nothing = Refutations(times.take(NO_INTS), [[] for _ in facts], [])
        if not len(times.owners) or not any(facts):
            return nothing
        trials: dict[bool, Trial] = snapshot.cached(("trials", snapshot.pools(region)), dict)

        def trial(only_schema: bool) -> Trial:
            if only_schema not in trials:
                chosen = partial(are_schema, dictionary=request.dictionary) if only_schema else None
                trials[only_schema] = snapshot.trial(region, chosen)
            return trials[only_schema]

        try:
            refuter = Refuter(trial(False), lambda: trial(True), region, bool(self._reader.closure.folding))
            found = refuter.refutations(facts, times)
        except BaseException as error:
            trials.clear()
            if not isinstance(error, LimitError):
                raise
            self._note(f"it is not known when the claim is refuted, so those times read as unsupported: {error.cause}")
            return nothing
        incomplete = trials[False].incompleteness()
        if any(used.is_spent for used in trials.values()):
            trials.clear()
        if incomplete:
            self._note(f"a claim may be refuted at more times, as {incomplete}")
        for rule in found.unread:
            self._note(
                f"a claim may be refuted at more times: a verdict cannot read the time variable of the rule {rule.name}"
            )
        return found

    def _note(self, caveat: str) -> None:
        self._request.caveats[caveat] = caveat
        self._request.warn_once(caveat)

    def periods(self, asked: Intervals, evidence: bool) -> list[list[VerdictPeriod]]:
        """For each of some times, whose owners are claims."""
        rows, pieces, times = IntervalIndex(self.times).cut(asked)
        found, weighed = [list[VerdictPeriod]() for _ in asked.owners], dict[int, list[DisputeView]]()
        columns = (
            rows,
            times.starts,
            times.ends,
            *(c.take(pieces) for c in (self.statuses, self._beliefs, self._errors)),
        )
        for piece, row, start, end, status, belief, error in zip(pieces.tolist(), *(c.tolist() for c in columns)):
            if evidence and STATUSES[status] == DISPUTED and piece not in weighed:
                weighed[piece] = self._disputes(int(self._rows[piece]))
            period = VerdictPeriod(start, end - 1, STATUSES[status], as_chance(belief, error))
            found[row].append(period._replace(disputes=weighed.get(piece, ())))
        if not evidence:
            return list(map(coalesced, found))
        said = self._evidence(asked.owners.tolist(), found)
        return [with_testimony(periods, said[claim]) for claim, periods in zip(asked.owners.tolist(), found)]

    def _disputes(self, row: int) -> list[DisputeView]:
        checkpoint()
        for periods, _ in self._weighed:
            if row < len(periods.owners):
                break
            row -= len(periods.owners)
        return disputes_in(self._request, periods, row)

    def _evidence(self, claims: list[int], periods: list[list[VerdictPeriod]]) -> list[Evidence]:
        request, backing = self._request, self._backing()
        sides = [side.fact for listed in periods for p in listed for dispute in p.disputes for side in dispute.sides]
        grounds = [ground for listed in (*backing, *self._refutations.grounds) for ground in listed]
        facts = dict.fromkeys([*sides, *(ground.fact for ground in grounds if ground.fact)])
        citations = request.snapshot.cached("citations", lambda: Citations(request.inputs))
        statements = citations.of_facts(list(facts), self._reader.closure, Region(values=request.region.values))
        named = {s for listed in statements.values() for c in listed for s in c.region.named(CTX.source) or ()}
        rated, asked = reliability_times(request, named), request.region.named(CTX.source)
        return [Evidence(*pair, statements, rated, asked) for pair in zip(backing, self._refutations.grounds)]

    def _backing(self) -> list[list[Ground]]:
        """All facts that each claim rests on. Where those cannot be listed, the facts of a proof for each time."""
        follows = self.statuses <= STATUSES.index(DISPUTED)
        found, times = [list[Ground]() for _ in self._claims], self.times.take(follows).union()
        for numbers in self._by_shape(np.unique(times.owners).tolist()) if not self._reader.closure.folding else ():
            try:
                grounds = backing_grounds(self._reader, [self._matching[n] for n in numbers], self._request.region)
            except (InputError, LimitError):
                continue
            for number, listed in zip(numbers, grounds):
                found[number] = listed
        covered = [(number, *ground[:2]) for number, grounds in enumerate(found) for ground in grounds]
        owners, firsts, lasts = ints(covered).reshape(-1, 3).T
        for number, start, end in zip(*(c.tolist() for c in times.outside(Intervals(owners, firsts, lasts + 1))[1])):
            found[number] += self._proved(self._matching[number], start, end - 1)
        return found

    def _proved(self, claim: Query, first: int, last: int) -> Iterator[Ground]:
        """Time goes on to where the proof for its first point ends."""
        pooled = self._request.pooling()
        while first <= last:
            checkpoint()
            point = pooled.within(pooled.region._replace(first=first, last=first))
            roots = next(explainer(point).explain(claim))[1]
            end = min([last, *(max(region.last for region in root.regions) for root in roots if root.regions)])
            end = max(first, end)
            for leaf in (leaf for root in roots for leaf in root.leaves()):
                # A leaf of another time counts through a time variable.
                elsewhere = [region[:2] for region in leaf.regions if region.last < first or end < region.first]
                for reads in elsewhere if len(elsewhere) == len(leaf.regions) else [None]:
                    yield Ground(first, end, leaf.fact, reads=reads)
            first = end + 1
