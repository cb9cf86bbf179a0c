"""SPARQL under AR and brave semantics, where a query is read as one conjunction and its answers as a set."""

from collections.abc import Mapping
from dataclasses import replace

from ...answers.claims import Answer
from ...answers.repairs.pieces import claim_matches
from ...expressions.rule_functions import report_faulty_patterns
from ...expressions.terms import Terms
from ...formats.results.result import Result
from ...formats.rules.sparql.claims import claim_of
from ...formats.sparql.tree import ParsedQuery, Select
from ...formats.sparql.walking import mentions
from ...model.rules import rule as rules
from ...model.terms.term import Term
from ...sparql.algebra.solutions import END, START, Solutions
from ...sparql.axis import COLUMNS, QueryAxis
from ...sparql.queries import evaluator_on, modified, table, table_along
from ...support.errors import InputError
from ..diagnostics.caveats import warn_of_caveats
from ..request import Request
from .repairs import tolerant_answers, tolerant_over_time


def conjunctive_answer(
    request: Request, query: ParsedQuery, semantics: str, bindings: Mapping[Term, Term], by_time: bool = False
) -> Result:
    select, added = query.select, COLUMNS["time"] if by_time else ()
    columns = select.columns and [column for column in select.columns if column.variable not in added]
    try:
        plain = replace(select, columns=columns, order=[], offset=0, limit=None)
        claim = claim_of(replace(query, select=plain), request.limits)
    except InputError as error:
        cause = (
            f"under {semantics} a query is a SELECT or ASK of triple patterns and filters, since it is answered in "
            f"each repair; iar and icr take any SPARQL. Here: {error.cause}"
        )
        raise InputError(cause, error.location) from None
    names = list(claim.answer)
    for name in (
        name for ordering in select.order for name in mentions(ordering.expression) if name not in (*names, *added)
    ):
        raise query.source.error(
            f"under ar and brave, ORDER BY takes only selected variables, not {name}", select.start
        )
    answer = tuple(bindings.get(name, name) for name in names)
    claim = rules.Query(claim.names, answer, claim.body.substituted(dict(bindings)))
    report_faulty_patterns(claim.body, request.warn)
    result = (_by_time if by_time else _at_some_time)(request, select, claim, semantics, names)
    result.incomplete = warn_of_caveats(request, atomic=claim.is_atomic, contradictions=False)
    return result


def _solutions(answers: list[Answer], names: list[str], terms: Terms) -> Solutions:
    return Solutions(dict(zip(names, map(terms.encode_all, zip(*answers)))), len(answers))


def _at_some_time(request: Request, select: Select, claim: rules.Query, semantics: str, names: list[str]) -> Result:
    answers, evaluator = tolerant_answers(request, claim, semantics), evaluator_on(request.dictionary, request.limits)
    found = modified(evaluator, select, _solutions(answers, names, evaluator.terms), names)
    return table(evaluator, found, names) if names else Result.of_rows((), [()] * found.size)


def _by_time(request: Request, select: Select, claim: rules.Query, semantics: str, names: list[str]) -> Result:
    tolerant, evaluator = tolerant_over_time(request), evaluator_on(request.dictionary, request.limits)
    reader = tolerant.pieces.violations.reader
    answers, answer_of, matches = claim_matches(reader, claim, request.region, f"a query under {semantics}")
    times = tolerant.surviving(matches, answer_of, semantics)
    contexts = reader.contexts.during(times)
    axis = QueryAxis(reader.contexts, request.region, reader.time_unit(), None)
    rows, starts, ends = axis.runs(contexts)
    found = _solutions(answers, names, evaluator.terms).take(times.owners.take(rows)).plus({START: starts, END: ends})
    return table_along(evaluator, select, found.distinct(), axis, [*names, *COLUMNS["time"]])
