"""The functions and operands that have no code here. Oxigraph evaluates them, once for each distinct argument.

It respells literals, so nothing that depends on a spelling comes here. It gets one operator at a time, since its
optimizer reorders them.
"""

from collections.abc import Sequence

import numpy as np
import pyoxigraph as ox

from ..columns.arrays import Ints, groups
from ..model.rules.expressions import COMPARISONS, NEGATIVE, POSITIVE
from ..model.terms.dictionary import BLANK
from ..model.terms.oxigraph import from_oxigraph
from ..model.terms.term import Term
from ..support.interrupts import checkpoint
from .terms import UNBOUND, Terms

_ROWS_AT_ONCE = 5_000
_SPECIAL_FORMS = {
    **{operator: f"{{0}} {operator} {{1}}" for operator in (*COMPARISONS, "-", "*", "/")},
    # It may swap the sides of a sum, and then has no value for a duration plus a date.
    "+": "COALESCE({0} - (-({1})), {1} - (-({0})))",
    NEGATIVE: "-({0})",
    POSITIVE: "+({0})",
}


def left_to_oxigraph(function: str, arguments: Sequence[Ints], terms: Terms) -> Ints:
    values = np.full(len(arguments[0]), UNBOUND)
    # No text names a blank node, and none of these functions takes one.
    usable = np.logical_and.reduce([(column != UNBOUND) & (terms.kinds(column) != BLANK) for column in arguments])
    if len(rows := usable.nonzero()[0]):
        chosen, group = groups([column.take(rows) for column in arguments])
        columns, found = [terms.decode(column.take(rows.take(chosen))) for column in arguments], []
        for start in range(0, len(chosen), _ROWS_AT_ONCE):
            checkpoint()
            found += _evaluated(function, [column[start : start + _ROWS_AT_ONCE] for column in columns])
        values[rows] = terms.encode_all(found).take(group)
    return values


def _evaluated(function: str, columns: list[list[Term]]) -> list[Term | None]:
    # An argument that never changes is written in place, so that a regular expression is compiled once.
    varying = {f"?a{n}": column for n, column in enumerate(columns) if len(set(column)) > 1}
    operands = [f"?a{n}" if f"?a{n}" in varying else column[0] for n, column in enumerate(columns)]
    call = (
        _SPECIAL_FORMS[function].format(*operands)
        if function in _SPECIAL_FORMS
        else f"{function}({', '.join(operands)})"
    )
    size = len(columns[0])
    rows = " ".join(f"({' '.join(row)})" for row in zip(map(str, range(size)), *varying.values()))
    values: list[Term | None] = [None] * size
    try:
        found = ox.Store().query(f"SELECT ?row ({call} AS ?value) {{ VALUES (?row {' '.join(varying)}) {{ {rows} }} }}")
    except SyntaxError:
        return _in_halves(function, columns) if size > 1 else values
    assert isinstance(found, ox.QuerySolutions)
    for row, value in found:
        values[int(row.value)] = None if value is None else from_oxigraph(value)
    return values


def _in_halves(function: str, columns: list[list[Term]]) -> list[Term | None]:
    """A term that Oxigraph cannot read, such as an invalid IRI, is an error for its own row alone."""
    middle = len(columns[0]) // 2
    halves = [column[:middle] for column in columns], [column[middle:] for column in columns]
    return [value for half in halves for value in _evaluated(function, half)]
