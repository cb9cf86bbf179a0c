"""`ctx:here` in a query by time or by source, where it is each row's time point and source.

A row holds along a run of the axis. It is cut wherever a function's value may change, and each part is asked about at
one of its time points.
"""

from collections.abc import Collection

import numpy as np

from ...chase.contexts.product import FIRST, LAST
from ...columns.arrays import NO_INTS, Ints, TimePoints, concatenate, groups, ints, split_by
from ...columns.interval_sets import Intervals
from ...columns.joins import pair_equal
from ...expressions.terms import UNBOUND, Terms
from ...model.contexts.context_iris import context_iri
from ...model.contexts.time import FUTURE, PAST, Precision, ordinal, period
from ...model.rules.expressions import Call, Expression, parts_of
from ...model.rules.rule import is_variable
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...sparql.algebra.environment import HERE
from ...sparql.algebra.solutions import Solutions
from ...sparql.axis import QueryAxis
from ...support.errors import InputError
from ..request import Request
from .claim_functions import claims_in

_OF_SPACE = (CTX.scope, CTX.confidence, CTX.support)
_POOLING = (CTX.belief, CTX.verdict)
_WITH_CONTEXT = (*_OF_SPACE, *_POOLING, CTX.holds, CTX.probability, CTX.explain, CTX.entailed)
MISPLACED = (
    "with --by, ctx:here is another context at each point, so it can only be written as the first argument of a "
    "function of a claim, such as ctx:holds or ctx:belief, and not in ORDER BY"
)


def more_cuts(request: Request, called: Collection[Term], unit: Precision) -> TimePoints:
    """Seconds at which a function's value may change, although no context of the query's closure begins or ends."""
    found = [NO_INTS]
    if any(name in called for name in _POOLING):
        contexts = request.pooling().reader().contexts
        found += [contexts.columns[FIRST, : len(contexts)], contexts.columns[LAST, : len(contexts)] + 1]
    if any(name in called for name in _OF_SPACE):
        from .scope import scenario

        # Whether a time point is in the space of contexts changes from one to the next.
        if (extent := scenario(request.inputs).extent).first != PAST:
            points = range(ordinal(extent.first, unit), ordinal(extent.last, unit) + 2)
            request.limits.check("lineage", len(points), "scope by time would be asked at too many time points")
            found.append(ints([period(point, unit).first for point in points]))
    seconds = concatenate(found)
    return seconds.compress((seconds > PAST) & (seconds < FUTURE))


class Locator:
    def __init__(self, request: Request, axis: QueryAxis, terms: Terms) -> None:
        self._request, self._axis, self._terms = request, axis, terms

    def __call__(self, solutions: Solutions, expression: Expression) -> Solutions:
        """The solutions in parts, with the context of each in the column HERE."""
        parts, axis = list(parts_of(expression)), self._axis
        calls = [
            p for p in parts if isinstance(p, Call) and p.function in _WITH_CONTEXT and p.arguments[:1] == (CTX.here,)
        ]
        if len(calls) < parts.count(CTX.here):
            raise InputError(MISPLACED)
        solutions = axis.split_by_source(solutions)
        if axis.is_by_time and solutions.size:
            if all(map(_has_known_changes, calls)):
                for call in calls:
                    solutions = axis.split_at(solutions, *self._changes(call, solutions))
            else:
                solutions = axis.split_at_every_cut(solutions, self._request.limits)
        regions, which = axis.points_of(solutions)
        return solutions.plus({HERE: self._terms.encode_all(list(map(context_iri, regions))).take(which)})

    def _changes(self, call: Call, solutions: Solutions) -> tuple[Ints, Ints, TimePoints]:
        """A number for each row's source and claim; and such numbers, each beside a second at which it may change."""
        terms, names, places = self._terms, map(str, call.arguments[1:]), self._axis.source_places(solutions)
        columns = ints([solutions[n] if is_variable(n) else np.full(solutions.size, terms.encode(n)) for n in names])
        chosen, owners = groups([places, *columns])
        columns, changes, seconds = columns.take(chosen, axis=1), [NO_INTS], [NO_INTS]
        bound, spans = np.flatnonzero((columns != UNBOUND).all(axis=0)), self._axis.seconds_of(solutions)
        for place, numbers in split_by(places.take(chosen.take(bound)), bound) if len(bound) else ():
            request = self._request.within(self._axis.region_of_source(place))
            rows, positions = pair_equal(owners, numbers)
            asked = Intervals(positions, *(bounds.take(rows) for bounds in spans))
            times = self._times(call.function, request, columns.take(numbers, axis=1), asked)
            changes += [numbers.take(times.owners)] * 2
            seconds += [times.starts, times.ends.clip(max=FUTURE)]
        return owners, concatenate(changes), concatenate(seconds)

    def _times(self, function: Term, request: Request, columns: Ints, asked: Intervals) -> Intervals:
        """For each claim, which is a column of terms: intervals at whose bounds the function may change."""
        if function in (CTX.holds, CTX.belief):
            reader = (request if function == CTX.holds else request.pooling()).reader()
            atoms = np.split(ints(list(map(self._terms.in_dictionary, columns))), len(columns) // 3)
            if function == CTX.belief:
                from .beliefs import periods_of_triples

                periods = periods_of_triples(request, atoms)
                return Intervals(periods.owners, periods.starts, periods.ends)
            owners, contexts = map(concatenate, zip(*map(reader.contexts_of, atoms)))
            first, last = reader.contexts.columns[[FIRST, LAST]].take(contexts, axis=1)
            return Intervals(owners, first, last + 1)
        claims = claims_in(self._terms, columns)
        if function == CTX.verdict:
            from .verdicts import status_times

            return status_times(request, claims, asked)
        from .probabilities import timelines

        lines = ((n, line) for n, claim in enumerate(claims) for _, line in timelines(request, claim))
        return Intervals(
            *ints([(n, bin.first, bin.last + 1) for n, line in lines for bin in line.bins]).reshape(-1, 3).T
        )


def _has_known_changes(call: Call) -> bool:
    terms = call.arguments[1:]
    is_plain = bool(terms) and len(terms) % 3 == 0 and all(isinstance(term, str) for term in terms)
    return is_plain and call.function in (CTX.holds, CTX.probability, *_POOLING)
