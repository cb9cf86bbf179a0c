"""Joins of solutions, plain or sliced: with other solutions, with one value each, or with a triple term's parts."""

from collections.abc import Iterator

import numpy as np

from ...chase.contexts.interval_join import JoinSide, overlapping_ranges
from ...columns.arrays import Ints, RowIndexes, TermIds, dense, flagged
from ...columns.interval_sets import Intervals
from ...columns.joins import equal_ranges, shared_keys, spread
from ...expressions.evaluator import Expressions
from ...expressions.terms import UNBOUND
from ...model.rules.expressions import Call
from ...model.terms.dictionary import TRIPLE_TERM
from ...model.terms.term import Term
from .plans import Unquote
from .solutions import END, START, Batches, Batching, Solutions

Pairs = Iterator[tuple[RowIndexes, RowIndexes]]


def joined(left: Solutions, right: Solutions, batching: Batching) -> Batches:
    """In the order of the left rows, and then of the right ones, if all are plain and bind what they share."""
    if not (left.size and right.size):
        return
    if left.size == 1 and not left.columns:
        yield from (right.part(*bounds) for bounds in batching.ranges(right.size))
        return
    shared = [name for name in left.names if name in right.columns]
    right_parts = list(right.by_boundness(shared))
    for left_part in left.by_boundness(shared):
        for other in right_parts:
            yield from _joined_on_all_shared(left_part, other, batching)


def _joined_on_all_shared(left: Solutions, right: Solutions, batching: Batching) -> Batches:
    shared = [name for name in left.names if name in right.columns]
    if len(shared) > 1:
        left_keys, right_keys = shared_keys([left[name] for name in shared], [right[name] for name in shared])
    else:
        left_keys, right_keys = left[(name := shared[0] if shared else "")], right[name]
    added = right.without(*left.columns)
    if not (left.is_sliced and right.is_sliced):
        for left_rows, right_rows in _in_batches(*equal_ranges(left_keys, right_keys), batching):
            yield left.take(left_rows).plus(added.take(right_rows).columns)
        return
    for left_rows, right_rows in _overlapping(_side(left, left_keys), _side(right, right_keys), batching):
        found = left.take(left_rows).plus(added.take(right_rows).columns)
        starts, ends = right[START].take(right_rows), right[END].take(right_rows)
        yield found.plus({START: np.maximum(found[START], starts), END: np.minimum(found[END], ends)})


def _side(solutions: Solutions, keys: Ints) -> JoinSide:
    return JoinSide(np.arange(solutions.size), keys, solutions[START], solutions[END] - 1)


def _overlapping(left: JoinSide, right: JoinSide, batching: Batching) -> Pairs:
    for rows, starts, counts, partners, swapped in overlapping_ranges(left, right):
        for owners, others in _in_batches(starts, counts, partners, batching):
            yield (others, rows.take(owners)) if swapped else (rows.take(owners), others)


def _in_batches(starts: Ints, counts: Ints, partners: RowIndexes, batching: Batching) -> Pairs:
    """The pairs of a range's number and each partner in it."""
    totals, first = counts.cumsum(), 0
    while first < len(counts):
        end = max(first + 1, int(totals.searchsorted(totals[first] - counts[first] + batching.size, "right")))
        owners, positions = spread(starts[first:end], counts[first:end])
        yield owners + first, partners.take(positions)
        if (first := end) < len(counts):
            batching.grow()


def assigned(solutions: Solutions, name: str, values: TermIds) -> Solutions:
    """The join of each row with one value for a variable."""
    if (known := solutions.columns.get(name)) is None:
        return solutions.plus({name: values})
    agree = (known == values) | (known == UNBOUND) | (values == UNBOUND)
    return solutions.plus({name: np.maximum(known, values)}).where(agree)


def unquoted(expressions: Expressions, step: Unquote, solutions: Solutions) -> Solutions:
    terms = expressions.terms
    if step.whole not in solutions.columns:
        made = expressions.terms_of(Call("TRIPLE", step[1:]), solutions.rows)
        return solutions.plus({step.whole: made}).where(made != UNBOUND)
    solutions = solutions.where(terms.kinds(solutions[step.whole]) == TRIPLE_TERM)
    numbers, which = dense(solutions[step.whole])
    parts = terms.triple_parts(numbers)
    names = ("#first part", "#second part", "#third part")
    solutions = solutions.plus({name: part.take(which) for name, part in zip(names, parts)})
    for term, name in zip(step[1:], names):
        solutions = matched(expressions, solutions.without(name), term, solutions[name])
    return solutions


def matched(expressions: Expressions, solutions: Solutions, term: Term, values: TermIds) -> Solutions:
    """The rows in which a term or variable can have the value beside it."""
    if term[0] == "?":
        return assigned(solutions, term, values)
    return solutions.where(np.equal(values, expressions.terms.encode(term)))


class Coverage:
    """Which of some owners have a match, or at which points they have."""

    def __init__(self, count: int) -> None:
        self.flags = np.zeros(count, np.bool_)
        self._runs: list[Intervals] = []

    def add(self, owners: Ints, matches: Solutions) -> None:
        if matches.is_sliced:
            self._runs.append(matches.runs(owners).union())
        elif 8 * len(owners) > len(self.flags):
            self.flags |= flagged(owners, len(self.flags))
        else:
            self.flags[owners] = True

    def part(self, solutions: Solutions, owners: Ints, covered: bool) -> Solutions:
        """What is covered of some rows, or what is not, given the owner of each."""
        if not self._runs:
            return solutions.where(self.flags.take(owners) == covered)
        runs, matched = solutions.runs(owners), Intervals(*map(np.concatenate, zip(*self._runs)))
        return solutions.during(*(runs.inside(matched) if covered else runs.outside(matched)))
