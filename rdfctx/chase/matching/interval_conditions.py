"""The conditions of a rule on intervals.

An interval that a time variable or a function gives is a context's number, in a column of its own. It becomes a term,
which is the IRI of that context, only where something else reads its variable.
"""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from ...columns.arrays import Flags, Ints, TermIds, dense, grown, ints, pack, split_by, unique
from ...expressions.shifts import duration_of, shift
from ...model.contexts.allen_relations import INTERVAL_RELATIONS, WINDOWS
from ...model.contexts.context_iris import context_iri, interval_of
from ...model.contexts.interval_functions import GIVE_INTERVALS, INTERVAL_FUNCTIONS, length_in_days
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Body, Condition
from ...model.rules.time_variables import interval_variables
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import AUX, CTX
from ...support.limits import Limits
from ..contexts.interval_join import JoinSide, PairRanges, overlapping_ranges
from ..contexts.product import EMPTY, FIRST, LAST, Contexts
from ..tables.bindings import Argument, Bindings
from .conditions import Test


def interval_column(variable: Term) -> str:
    return f"@{variable[1:]}"


def _holds_intervals(argument: Argument) -> bool:
    return isinstance(argument, str) and argument[0] == "@"


class IntervalTest(Test):
    """`intervals` are the variables that have a column of intervals."""

    def __init__(
        self,
        condition: Condition,
        dictionary: Dictionary,
        contexts: Contexts,
        limits: Limits,
        intervals: Collection[Term],
    ) -> None:
        super().__init__(condition, dictionary, limits)
        self._contexts = contexts
        self.arguments = [interval_column(str(name)) if name in intervals else name for name in self.arguments]
        self.variables = {argument for argument in self.arguments if isinstance(argument, str)}

    def bounds(self, bindings: Bindings, position: int) -> tuple[Ints, Flags]:
        """The first and last second of an argument, and where it is an interval or a time at all."""
        if _holds_intervals(argument := self.arguments[position]):
            return self._contexts.columns[: LAST + 1].take(bindings[argument], axis=1), np.ones(bindings.size, np.bool_)
        terms, which = dense(bindings[argument])
        regions = map(interval_of, self._dictionary.decode(terms))
        found = ints([(*region[:2], 1) if region else (0, 0, 0) for region in regions]).reshape(-1, 3).T
        return found[:2].take(which, axis=1), found[2].take(which) > 0

    def _count_failures(self, has_value: Flags) -> None:
        self.failures += len(has_value) - int(np.count_nonzero(has_value))


class IntervalRelation(IntervalTest):
    """One of Allen's relations, `=` or `!=`."""

    @property
    def _name(self) -> Term:
        return CTX.equals if self.condition.operator in ("=", "!=") else self.condition.operator

    def apply(self, bindings: Bindings) -> Bindings:
        (left, left_known), (right, right_known) = self.bounds(bindings, 0), self.bounds(bindings, 1)
        self._count_failures(known := left_known & right_known)
        holds = INTERVAL_RELATIONS[self._name](*left, *right) ^ (self.condition.operator == "!=")
        return bindings.where(holds & known)

    def sorted_join(
        self, left: Bindings, left_keys: Ints, right: Bindings, right_keys: Ints
    ) -> list[PairRanges] | None:
        """The pairs with equal keys that may be related. None unless each side has one of the arguments."""
        first, second = self.arguments
        position = int(first not in left.columns)
        if self.condition.operator == "!=" or (first, second)[position] not in left.columns:
            return None
        if (second, first)[position] not in right.columns:
            return None
        sides = (left, left_keys, position), (right, right_keys, 1 - position)
        windows = []
        for bindings, keys, argument in sides:
            bounds, known = self.bounds(bindings, argument)
            if not known.all():
                return None  # so that each pair is counted as a failure
            low, high = WINDOWS[self._name][argument](*bounds)
            rows = (low <= high).nonzero()[0]
            windows.append((rows, keys.take(rows), low.take(rows), high.take(rows)))
        seconds = unique(np.concatenate([low for _, _, low, _ in windows]))
        ranked = (
            JoinSide(rows, keys, seconds.searchsorted(low), seconds.searchsorted(high, "right") - 1)
            for rows, keys, low, high in windows
        )
        return overlapping_ranges(*ranked)


class IntervalFunction(IntervalTest):
    """An open bound and an empty shift are simply no match. An argument of the wrong kind is a failure."""

    def apply(self, bindings: Bindings) -> Bindings:
        name, variable = self.condition.operator, str(self.result)
        if name in GIVE_INTERVALS:
            values, variable = self._interval(bindings), interval_column(variable)
        else:
            values = self._term(bindings)
        return Bindings(bindings.columns | {variable: values}, bindings.size, bindings.contexts).where(values >= 0)

    def _interval(self, bindings: Bindings) -> Ints:
        (firsts, lasts), known = self.bounds(bindings, 0)
        if self.condition.operator == CTX.interval:
            (_, lasts), end_known = self.bounds(bindings, 1)
            known = known & end_known & (firsts <= lasts)
        else:
            firsts, lasts, is_moved = self._shifted(bindings, firsts, lasts)
            known = known & is_moved
        self._count_failures(known)
        rows, intervals = (known & (firsts <= lasts)).nonzero()[0], np.full(bindings.size, EMPTY)
        bounds = self._contexts.granularity.widen(firsts.take(rows), lasts.take(rows))
        intervals[rows] = self._contexts.of_intervals(*bounds)
        return intervals

    def _shifted(self, bindings: Bindings, firsts: Ints, lasts: Ints) -> tuple[Ints, Ints, Flags]:
        firsts, lasts, is_moved = firsts.copy(), lasts.copy(), np.zeros(bindings.size, np.bool_)
        if any(map(_holds_intervals, self.arguments[1:])):
            return firsts, lasts, is_moved
        durations = [bindings[argument] for argument in self.arguments[1:]]
        for _, rows in split_by(pack(durations), np.arange(bindings.size)):
            with suppress(ValueError):
                at_start, at_end = (duration_of(self._dictionary[column[rows[0]]]) for column in durations)
                firsts[rows], lasts[rows], is_moved[rows] = shift(firsts.take(rows), lasts.take(rows), at_start, at_end)
        return firsts, lasts, is_moved

    def _term(self, bindings: Bindings) -> TermIds:
        (firsts, lasts), known = self.bounds(bindings, 0)
        self._count_failures(known)
        terms: list[Term | None]
        if self.condition.operator == CTX.duration:
            is_open = (firsts == PAST) | (lasts == FUTURE)
            lengths, which = dense(np.where(is_open, 0, lasts + 1 - firsts))
            terms = [length_in_days(length or None) for length in lengths.tolist()]
        else:
            is_end = self.condition.operator == CTX.end
            seconds, which = np.unique(lasts if is_end else firsts, return_inverse=True)
            terms = [self._contexts.granularity.bound(second, is_end) for second in seconds.tolist()]
        numbers = ints([self._dictionary.encode(term) if term else -1 for term in terms])
        return np.where(known, numbers.take(which), -1)


class HeadInterval(IntervalTest):
    """Narrows the context of each match to an interval."""

    def apply(self, bindings: Bindings) -> Bindings:
        contexts = self._contexts
        if _holds_intervals(self.arguments[0]):
            intervals = bindings[self.arguments[0]]
        else:
            bounds, known = self.bounds(bindings, 0)
            self._count_failures(known)
            bindings = bindings.where(known)
            intervals = contexts.of_intervals(*contexts.granularity.widen(*bounds.compress(known, axis=1)))
        met = intervals if bindings.contexts is None else contexts.meet(bindings.contexts, intervals, True)
        return Bindings(bindings.columns, bindings.size, met).where(met != EMPTY)


class IntervalTerm(IntervalTest):
    """Binds the variable of a column of intervals to their IRIs."""

    def __init__(self, variable: Term, dictionary: Dictionary, contexts: Contexts, limits: Limits) -> None:
        super().__init__(Condition(AUX.intervalTerm, (variable,), variable), dictionary, contexts, limits, [variable])
        self._terms: TermIds = np.zeros(0, np.int64)

    def apply(self, bindings: Bindings) -> Bindings:
        intervals = bindings[self.arguments[0]]
        self._terms = grown(self._terms, len(self._contexts))
        if len(new := unique(intervals.compress(self._terms.take(intervals) == 0))):
            regions = map(Region, *self._contexts.columns[[FIRST, LAST]].take(new, axis=1).tolist())
            self._terms[new] = self._dictionary.encode_all(list(map(context_iri, regions)))
        columns = bindings.columns | {str(self.result): self._terms.take(intervals)}
        return Bindings(columns, bindings.size, bindings.contexts)


def compile_conditions(
    body: Body, dictionary: Dictionary, contexts: Contexts, limits: Limits
) -> tuple[list[Test], list[IntervalTerm]]:
    """The tests in their order, and what gives a term to each variable that those leave as an interval."""
    intervals = interval_variables(body)
    unspelled = {name: IntervalTerm(name, dictionary, contexts, limits) for name in intervals}
    tests: list[Test] = []
    for condition in body.conditions:
        name, read = condition.operator, [term for term in condition.arguments if term in intervals]
        if name in INTERVAL_FUNCTIONS:
            tests.append(IntervalFunction(condition, dictionary, contexts, limits, intervals))
        elif name in INTERVAL_RELATIONS or (name in ("=", "!=") and len(read) == 2):
            tests.append(IntervalRelation(condition, dictionary, contexts, limits, intervals))
        else:
            tests += [unspelled.pop(term) for term in read if term in unspelled]
            tests.append(Test(condition, dictionary, limits, reads_interval=bool(read)))
    if body.head_interval:
        tests.append(
            HeadInterval(Condition(AUX.headInterval, (body.head_interval,)), dictionary, contexts, limits, intervals)
        )
    return tests, list(unspelled.values())
