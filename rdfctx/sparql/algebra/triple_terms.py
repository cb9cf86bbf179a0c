"""Triple terms with variables: taken apart in a pattern, and put together in a template."""

import numpy as np

from ...columns.arrays import TermIds, dense
from ...expressions.evaluator import Expressions
from ...expressions.terms import UNBOUND
from ...formats.sparql.tree import Node, Quoted
from ...model.rules.expressions import Call, Expression
from ...model.terms.dictionary import TRIPLE_TERM
from ...model.terms.term import Term
from .joins import assigned
from .plans import Unquote
from .solutions import Solutions


def as_expression(node: Node) -> Expression:
    return Call("TRIPLE", tuple(map(as_expression, node))) if isinstance(node, Quoted) else node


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
