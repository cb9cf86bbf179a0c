"""SPARQL under AR and brave semantics, where a query is read as one conjunction and its answers as a set."""

from collections.abc import Mapping
from dataclasses import replace

from ...expressions.rule_functions import report_faulty_patterns
from ...formats.results.result import Result
from ...formats.rules.sparql.claims import claim_of
from ...formats.sparql.tree import ParsedQuery
from ...formats.sparql.walking import mentions
from ...model.rules import rule as rules
from ...model.terms.term import Term
from ...sparql.algebra.solutions import Solutions
from ...sparql.queries import evaluator_on, modified, table
from ...support.errors import InputError
from ..diagnostics.caveats import warn_of_caveats
from ..request import Request
from .repairs import tolerant_answers


def conjunctive_answer(request: Request, query: ParsedQuery, semantics: str, bindings: Mapping[Term, Term]) -> Result:
    select = query.select
    try:
        claim = claim_of(replace(query, select=replace(select, order=[], offset=0, limit=None)), request.limits)
    except InputError as error:
        cause = (
            f"under {semantics} a query is a SELECT or ASK of triple patterns and filters, since it is answered in "
            f"each repair; iar and icr take any SPARQL. Here: {error.cause}"
        )
        raise InputError(cause, error.location) from None
    names = list(claim.answer)
    for name in (name for ordering in select.order for name in mentions(ordering.expression) if name not in names):
        raise query.source.error(
            f"under ar and brave, ORDER BY takes only selected variables, not {name}", select.start
        )
    answer = tuple(bindings.get(name, name) for name in names)
    claim = rules.Query(claim.names, answer, claim.body.substituted(dict(bindings)))
    report_faulty_patterns(claim.body, request.warn)
    answers, evaluator = tolerant_answers(request, claim, semantics), evaluator_on(request.dictionary, request.limits)
    found = Solutions(dict(zip(names, map(evaluator.terms.encode_all, zip(*answers)))), len(answers))
    found = modified(evaluator, select, found, names)
    result = table(evaluator, found, names) if names else Result.of_rows((), [()] * found.size)
    result.incomplete = warn_of_caveats(request, atomic=claim.is_atomic, contradictions=False)
    return result
