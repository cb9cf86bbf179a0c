"""Whether a claim holds, and why; and which constraints are violated."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...answers.claims import Answer, all_answers
from ...answers.contradictions import Violation, violations
from ...answers.proofs import ProofStep
from ...formats.results.result import Result
from ...model.rules.rule import Query
from ...model.terms.term import is_blank
from ..diagnostics.caveats import warn_of_caveats
from ..request import Request

if TYPE_CHECKING:
    from ...answers.explanation import Explainer


def certain_answers(request: Request, claim: Query) -> Result:
    """Those without nulls."""
    if request.semantics:
        from .repairs import tolerant_answers

        answers = tolerant_answers(request, claim, request.semantics)
    else:
        answers = all_answers(request.reader(), claim, request.region)
    result = Result.of_rows(claim.names, [answer for answer in answers if not any(map(is_blank, answer))])
    result.incomplete = warn_of_caveats(request, atomic=claim.is_atomic, contradictions=not request.semantics)
    return result


def holds(request: Request, claim: Query) -> bool:
    return certain_answers(request, Query((), (), claim.body)).boolean


def _file_names(request: Request) -> list[str]:
    return [document.name for document in request.inputs.documents]


def explainer(request: Request) -> "Explainer":
    from ...answers.explanation import Explainer

    timeless, faults = request.snapshot.timeless_reader, request.inputs.faults
    return Explainer(request.reader(), timeless, request.region, _file_names(request), request.show, faults)


def explain(request: Request, claim: Query) -> Iterator[tuple[Answer, list[ProofStep]]]:
    warn_of_caveats(request, atomic=claim.is_atomic, contradictions=False)
    return explainer(request).explain(claim)


def contradictions(request: Request) -> list[Violation]:
    atomic = all(len(rule.body.atoms) < 2 for rule in request.snapshot.program.rules if not rule.head)
    warn_of_caveats(request, atomic, contradictions=False)
    return violations(request.reader(), request.region, _file_names(request))
