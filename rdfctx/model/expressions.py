"""Arithmetic and filters in rules. They are SPARQL expressions, so Oxigraph evaluates them."""

from collections.abc import Sequence

import pyoxigraph as ox

from .oxigraph import from_oxigraph, row_number, table_store
from .terms import Term, literal
from .vocabulary import XSD

# A recursive rule can double a string in each round.
_LONGEST_VALUE = 1_000_000


def check_expression(expression: str) -> None:
    """Raises ValueError if it is not a SPARQL expression."""
    try:
        ox.Store().query(f"ASK {{ FILTER({expression}) }}")
    except (SyntaxError, RuntimeError) as error:
        raise ValueError("this is not an expression that SPARQL knows") from error


def evaluate(expression: str, columns: Sequence[Sequence[Term]]) -> list[Term | None]:
    """The value for each row of arguments, or None where SPARQL has an error."""
    size = len(columns[0]) if columns else 1
    patterns = "".join(f"?row <a:{n}> ?_{n} . " for n in range(len(columns))) or "BIND(<a:0> AS ?row)"
    solutions = table_store(columns).query(f"SELECT ?row ?value {{ {patterns} BIND({expression} AS ?value) }}")
    assert isinstance(solutions, ox.QuerySolutions)
    values: list[Term | None] = [None] * size
    for row, value in solutions:
        if value is not None and len(term := from_oxigraph(value)) <= _LONGEST_VALUE:
            values[row_number(row)] = term
    return values


def holds(expression: str, columns: Sequence[Sequence[Term]]) -> list[bool]:
    values = evaluate(f"IF({expression}, true, false)", columns)
    return [value == literal("true", XSD.boolean) for value in values]
