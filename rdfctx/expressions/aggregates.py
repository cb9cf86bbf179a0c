"""SPARQL's aggregates, for all groups at once."""

from decimal import Decimal
from functools import reduce
from typing import Protocol

import numpy as np

from ..columns.arrays import NO_MEMBER, Floats, Ints, TermIds, split_by
from ..model.rules.expressions import Arithmetic
from ..model.terms.term import Term, literal
from ..model.terms.vocabulary import XSD
from ..xsd.datatypes import Value, term_of, value_of
from ..xsd.numbers import EXACT
from .evaluator import Expressions, Rows
from .numbers import TOO_MANY_DIGITS, as_floats, number_terms
from .ordering import ranks_of
from .strings import str_of
from .terms import UNBOUND, Terms
from .values import DECIMAL, DOUBLE, FLOAT, INTEGER, LONG_NUMBER, NOTHING, POWERS_OF_TEN, ValueColumn, column_of


class Grouping(Protocol):
    """Puts rows in `count` groups. A group may be empty, and a row may be in several."""

    count: int

    def totals(self, weights: Ints) -> Ints:
        """Each group's sum of whole numbers, which is exact while the sum of their sizes fits in a float."""

    def least(self, keys: Ints) -> Ints:
        """Each group's smallest key, or NO_MEMBER."""

    def members(self) -> tuple[Ints, Ints]:
        """All pairs of a row and its group, in the order of the rows."""


class Groups:
    """The grouping in which each row is in one group."""

    def __init__(self, group_of_row: Ints, count: int) -> None:
        self._group, self.count = group_of_row, count

    def totals(self, weights: Ints) -> Ints:
        return np.bincount(self._group, weights, self.count)

    def least(self, keys: Ints) -> Ints:
        found = np.full(self.count, NO_MEMBER)
        np.minimum.at(found, self._group, keys)
        return found

    def members(self) -> tuple[Ints, Ints]:
        return np.arange(len(self._group)), self._group


def aggregated(function: str, numbers: TermIds, grouping: Grouping, terms: Terms, separator: str = " ") -> TermIds:
    """The term for each group, given a term for each row. The caller has applied DISTINCT.

    COUNT and SAMPLE pass over a row that is UNBOUND. For the others it is an error, as in Oxigraph and Jena.
    """
    is_bound = numbers != UNBOUND
    if function == "COUNT":
        return number_terms(column_of(INTEGER, grouping.totals(is_bound)), terms)
    if function == "SAMPLE":
        first = grouping.least(np.where(is_bound, np.arange(len(numbers)), NO_MEMBER))
        return np.append(numbers, UNBOUND).take(np.minimum(first, len(numbers)))
    if function in ("MIN", "MAX"):
        found = _extremes(function, numbers, grouping, terms)
    elif function == "GROUP_CONCAT":
        found = _concatenations(numbers, grouping, terms, separator)
    else:
        found = _sums(numbers, grouping, terms)
        if function == "AVG":
            counts = number_terms(column_of(INTEGER, sizes := grouping.totals(is_bound)), terms)
            rows = Rows({"?sum": found, "?count": counts}, grouping.count)
            found = np.where(
                sizes > 0, Expressions(terms).terms_of(Arithmetic(("/",), ("?sum", "?count")), rows), found
            )
    return found if is_bound.all() else np.where(grouping.totals(~is_bound) > 0, UNBOUND, found)


def _extremes(function: str, numbers: TermIds, grouping: Grouping, terms: Terms) -> TermIds:
    """One of the group's own terms, so that it still joins with the data."""
    ranks, bits = ranks_of(numbers, terms), int(numbers.max(initial=0)).bit_length()
    best = grouping.least((ranks if function == "MIN" else ranks.max(initial=0) - ranks) << bits | numbers)
    return np.where(best == NO_MEMBER, UNBOUND, best & (1 << bits) - 1)


def _concatenations(numbers: TermIds, grouping: Grouping, terms: Terms, separator: str) -> TermIds:
    (texts, _, valid), (rows, group) = str_of(numbers, terms), grouping.members()
    joined = ['""'] * grouping.count
    for number, members in split_by(group, rows):
        joined[number] = literal(separator.join(map(texts.__getitem__, members.tolist())))
    return np.where(grouping.totals(~valid) > 0, UNBOUND, terms.encode_all(joined))


def _sums(numbers: TermIds, grouping: Grouping, terms: Terms) -> TermIds:
    values = terms.values(numbers)
    spaces = np.full(grouping.count, INTEGER, np.int8)
    for space in DECIMAL, LONG_NUMBER, FLOAT, DOUBLE, NOTHING:
        if (flags := ~values.are_numbers if space == NOTHING else values.spaces == space).any():
            spaces[grouping.totals(flags) > 0] = space
    is_exact = values.spaces <= DECIMAL
    scale = int(values.scales.max(initial=0))
    whole = np.where(is_exact, values.digits, 0) * POWERS_OF_TEN.take(scale - values.scales)
    if abs(whole).sum() >= TOO_MANY_DIGITS:
        spaces[spaces <= DECIMAL], whole = LONG_NUMBER, whole * 0
    scales = np.where(spaces == DECIMAL, scale, 0).astype(np.int8)
    digits: Floats = grouping.totals(whole) / POWERS_OF_TEN.take(scale - scales)
    is_long, is_floating = spaces == LONG_NUMBER, (spaces == FLOAT) | (spaces == DOUBLE)
    if is_floating.any():
        rows, group = grouping.members()
        floats = np.bincount(group, values.floats.take(rows), grouping.count).astype(np.float64)
        digits = np.where(is_floating, as_floats(ValueColumn(spaces, floats, scales * 0), spaces), digits)
    sums = number_terms(ValueColumn(np.where(is_long, NOTHING, spaces), digits, scales), terms)
    if is_long.any():
        rows, group = grouping.members()
        sums[is_long] = terms.encode(_exact_sum([]))
        for number, members in split_by(group[is_long[group]], numbers.take(rows[is_long[group]])):
            sums[number] = terms.encode(_exact_sum(terms.decode(members)))
    return sums


def _exact_sum(numbers: list[Term]) -> Term:
    values = [value for value in map(value_of, numbers) if value]
    datatype = XSD.integer if all(value.datatype == XSD.integer for value in values) else XSD.decimal
    return term_of(Value(datatype, reduce(EXACT.add, (value.data for value in values), Decimal(0))))
