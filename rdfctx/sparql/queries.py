"""From the tree of a query to its result."""

from collections.abc import Callable
from dataclasses import replace

from ..columns.arrays import QuadBlock
from ..expressions.evaluator import Expressions
from ..expressions.terms import Terms
from ..formats.results.result import Result
from ..formats.sparql.tree import ParsedQuery, Quad, Select
from ..formats.sparql.walking import in_scope
from ..model.terms.dictionary import Dictionary
from ..support.errors import warn_caller
from ..support.limits import Limits
from .algebra.environment import Dataset
from .algebra.evaluator import Evaluator
from .algebra.selects import arranged, selected
from .algebra.solutions import Solutions
from .algebra.templates import described, instantiated
from .axis import FROM, OF_SOURCE, TO, QueryAxis
from .checks import order_by_columns

_EMPTY = Dataset((), tuple)


def evaluator_on(
    dictionary: Dictionary, limits: Limits, dataset: Dataset = _EMPTY, report: Callable[[str], None] = warn_caller
) -> Evaluator:
    """For plain SPARQL, without `ctx:` functions."""
    return Evaluator(dataset, Expressions(Terms(dictionary), limits=limits, report=report), limits, Solutions({}, 1))


def solutions_of(evaluator: Evaluator, select: Select) -> Solutions:
    return selected(evaluator, select, evaluator.start, evaluator.scope())


def answer(evaluator: Evaluator, query: ParsedQuery) -> Result:
    select, terms = query.select, evaluator.terms
    if query.form == "ASK":
        first = replace(select, order=[], limit=0 if select.limit == 0 else 1)
        return Result("ask", (), (), solutions_of(evaluator, first).size, terms)
    if query.form == "CONSTRUCT":
        return Result.of_triples(constructed(evaluator, query), terms)
    solutions = solutions_of(evaluator, select)
    if query.form == "SELECT":
        return table(evaluator, solutions, in_scope(select))
    return Result.of_triples(described(evaluator, query.described, solutions), terms)


def constructed(evaluator: Evaluator, query: ParsedQuery) -> QuadBlock:
    template = [Quad(subject, str(predicate), object_) for subject, predicate, object_, _ in query.template]
    return instantiated(evaluator, template, solutions_of(evaluator, query.select))


def answer_along(evaluator: Evaluator, query: ParsedQuery, axis: QueryAxis, added: list[str]) -> Result:
    """Each distinct row, once for each maximal run. The modifiers then apply to that table."""
    select = query.select
    names = [name for name in in_scope(select) if name not in added] if query.form == "SELECT" else []
    unmodified = replace(select, order=[], offset=0, limit=None, distinct=True)
    if query.form == "ASK":
        unmodified.columns = []
    found = solutions_of(evaluator, unmodified) if evaluator.start.size else evaluator.start
    return table_along(evaluator, select, found, axis, names + [n for n in (FROM, TO, OF_SOURCE) if n in added])


def table_along(evaluator: Evaluator, select: Select, found: Solutions, axis: QueryAxis, names: list[str]) -> Result:
    """Distinct solutions with their runs, as a table with the modifiers applied."""
    rows, select = (
        axis.with_columns(found, evaluator.terms),
        replace(select, distinct=False, order=order_by_columns(select)),
    )
    return table(evaluator, modified(evaluator, select, rows, names), names)


def modified(evaluator: Evaluator, select: Select, rows: Solutions, names: list[str]) -> Solutions:
    """ORDER BY, DISTINCT, OFFSET and LIMIT on a finished table."""
    return arranged(evaluator, select, [rows], names, Solutions({}, 1), evaluator.scope())


def table(evaluator: Evaluator, solutions: Solutions, names: list[str]) -> Result:
    columns = [solutions[name] for name in names]
    return Result("select", [name[1:] for name in names], columns, solutions.size, evaluator.terms)
