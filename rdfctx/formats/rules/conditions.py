"""Turns an expression into a condition of a rule's body."""

from ...expressions.rule_functions import AUX_FUNCTIONS
from ...model.rules.expressions import (
    CASTS,
    COMPARISONS,
    VOLATILE,
    Call,
    Computed,
    Expression,
    parts_of,
    variables_in,
    with_leaves,
)
from ...model.rules.rule import EXPRESSION, Condition
from ...model.terms.term import Term, is_iri
from ...model.terms.vocabulary import AUX

# A rule must give the same result each time.
_REFUSED = VOLATILE | {"NOW"}


def condition_of(expression: Expression, result: Term | None = None) -> Condition:
    """A test or, with a result, a computation. Raises ValueError with the cause."""
    if isinstance(expression, Call) and expression.function == AUX.areApart and result is None:
        return Condition(AUX.areApart, tuple(map(str, expression.arguments)))
    for part in parts_of(expression):
        if isinstance(part, Computed):
            raise ValueError("EXISTS and aggregates are not supported inside an expression of a rule")
        name = part.function if isinstance(part, Call) else "none"
        if name in _REFUSED or (
            name not in COMPARISONS and is_iri(name) and name not in CASTS and name not in AUX_FUNCTIONS
        ):
            raise ValueError(f"the function {name} is not supported in a rule")
    if result is None and isinstance(expression, Call) and expression.function in COMPARISONS:
        operands = tuple(operand for operand in expression.arguments if isinstance(operand, str))
        if len(operands) == 2:
            return Condition(expression.function, operands)
    variables = variables_in(expression)
    numbered: dict[object, Term] = {variable: f"?_{position}" for position, variable in enumerate(variables)}
    return Condition(
        EXPRESSION, tuple(variables), result, with_leaves(expression, lambda leaf: numbered.get(leaf, leaf))
    )
