"""The comparison operators. A truth is 1 or 0, or ERROR."""

import numpy as np

from ..columns.arrays import Flags, Ints, TermIds, dense, groups
from ..model.contexts.time import WIDEST_ZONE
from ..model.terms.term import Term, literal, triple_parts
from ..model.terms.vocabulary import XSD
from ..xsd.datatypes import value_of
from ..xsd.operators import COMPARATORS, compare
from .numbers import as_floats, promoted
from .ordering import ranks_of
from .terms import UNBOUND, Terms
from .values import (
    BOOLEAN,
    DATE,
    FLOAT,
    INSTANT,
    LOCAL_DATE,
    LOCAL_INSTANT,
    LONG_NUMBER,
    NOTHING,
    OTHER,
    RESOURCE,
    STRING,
    TAGGED,
    TRIPLE,
    ValueColumn,
)

ERROR = -1
_TINY = 1e-300
TRUE, FALSE = literal("true", XSD.boolean), literal("false", XSD.boolean)
_BY_VALUE, _BY_TERM, _BY_RANK, _BY_PARTS, _BY_XSD, _ACROSS_ZONES, _INCOMPARABLE = range(7)


def _method(is_equality: bool, left: int, right: int) -> int:
    both = {left, right}
    if NOTHING in both:
        return _INCOMPARABLE
    if max(both) <= LONG_NUMBER or (left == right and left <= LOCAL_DATE):
        return _BY_VALUE
    if both in ({INSTANT, LOCAL_INSTANT}, {DATE, LOCAL_DATE}):
        return _ACROSS_ZONES
    if both == {TRIPLE}:
        return _BY_PARTS if is_equality else _INCOMPARABLE
    if both & {RESOURCE, TRIPLE}:
        return _BY_TERM if is_equality else _INCOMPARABLE
    if is_equality:
        return _BY_XSD if OTHER in both and TAGGED not in both else _BY_TERM
    return _BY_RANK if both == {STRING} else _BY_XSD if OTHER in both or both == {TAGGED} else _INCOMPARABLE


_SPACES = range(NOTHING + 1)
_METHODS = np.array([[[_method(is_equality, a, b) for b in _SPACES] for a in _SPACES] for is_equality in (False, True)])


def boolean(value: object) -> Term:
    return TRUE if value else FALSE


def truths(flags: Flags, known: Flags | None = None) -> Ints:
    return flags.view(np.int8) if known is None else np.where(known, flags, np.int8(ERROR))


def negated(truth: Ints) -> Ints:
    return truths(truth == 0, truth != ERROR)


def effective_truths(values: ValueColumn) -> Ints:
    has_one = (values.spaces <= BOOLEAN) | (values.spaces == STRING)
    return truths((values.digits != 0) & ~np.isnan(values.digits), has_one)


def compared_values(name: str, left: ValueColumn, right: ValueColumn) -> tuple[Ints, Flags]:
    """The truths that the values decide, and which rows need their terms."""
    methods = _METHODS[int(name == "=")].take(left.spaces.astype(np.int16) * len(_SPACES) + right.spaces)
    spaces = promoted(left.spaces, right.spaces)
    first, second = as_floats(left, spaces), as_floats(right, spaces)
    is_decided = methods == _BY_VALUE
    if (is_long := (left.spaces == LONG_NUMBER) | (right.spaces == LONG_NUMBER)).any():
        # A long number was rounded, which keeps only a strict order, and only if it is not rounded again.
        is_decided &= ~is_long | ((first != second) & (spaces != FLOAT) & (np.maximum(abs(first), abs(second)) > _TINY))
    if (across := methods == _ACROSS_ZONES).any():
        is_decided[across] = abs(first[across] - second[across]) > WIDEST_ZONE + 1
    return truths(COMPARATORS[name](first, second), is_decided), ~is_decided & (methods != _INCOMPARABLE)


def compared(name: str, left: TermIds, right: TermIds, terms: Terms) -> Ints:
    if name == "!=":
        return negated(compared("=", left, right, terms))
    if name == "=" and not (terms.kinds(left).any() and terms.kinds(right).any()):  # one side has only IRIs
        return truths(left == right, (left != UNBOUND) & (right != UNBOUND))
    first, second = terms.values(left), terms.values(right)
    truth, is_open = compared_values(name, first, second)
    if len(rows := is_open.nonzero()[0]):
        methods = _METHODS[int(name == "="), first.spaces.take(rows), second.spaces.take(rows)]
        for method in dense(methods)[0].tolist():
            chosen = rows.compress(methods == method)
            truth[chosen] = _compared_terms(method, name, left.take(chosen), right.take(chosen), terms)
    return truth


def _compared_terms(method: int, name: str, left: TermIds, right: TermIds, terms: Terms) -> Ints:
    if method == _BY_TERM:
        return truths(left == right)
    if method == _BY_RANK:
        return truths(COMPARATORS[name](*ranks_of(np.concatenate((left, right)), terms).reshape(2, -1)))
    if method == _BY_PARTS:
        parts = (terms.encode_all([p for t in terms.decode(side) for p in triple_parts(t)]) for side in (left, right))
        same = compared("=", next(parts), next(parts), terms).reshape(-1, 3)
        return np.where((same == 0).any(axis=1), 0, same.min(axis=1))
    chosen, group = groups([left, right])
    pairs = zip(terms.decode(left.take(chosen)), terms.decode(right.take(chosen)))
    return np.array([_compared_literals(name, *pair) for pair in pairs], np.int8).take(group)


def _compared_literals(name: str, left: Term, right: Term) -> int:
    """Without a value, a literal is only known to equal itself."""
    if (first := value_of(left)) and (second := value_of(right)):
        return ERROR if (truth := compare(name, first, second)) is None else truth
    return 1 if name == "=" and left == right else ERROR
