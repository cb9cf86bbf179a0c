"""The `validate` command."""

from collections import Counter
from enum import StrEnum
from typing import Annotated

from ..core.output.validation_report import report_json, report_text
from ..core.questions import validation as questions
from ..core.questions.validation import ConstraintResults, Validation
from ..core.request import Request
from ..formats.rules.descriptions import text_of
from ..model.terms.vocabulary import CTX, SH
from ..support.errors import counted
from . import terminal
from .arguments import Everything, without_semantics
from .invocation import on_request
from .parameters import Option

ReportFormat = StrEnum("ReportFormat", "table json turtle")
_RESULTS_SHOWN = 10
_NOUNS = {SH.Warning: "warning", SH.Info: "note"}


@on_request
def validate(
    request: Request,
    layout: Annotated[ReportFormat, Option("--format", help="turtle is the W3C's report.")] = ReportFormat.table,
    everything: Everything = False,
) -> None:
    """Each time point is validated by itself, and so is each source unless they are pooled.

    The status is 1 if there is a violation, and 2 if a shape could not be checked.
    """
    found = questions.validate(without_semantics(request))
    if layout == "json":
        terminal.say_json(report_json(found))
    elif layout == "turtle":
        terminal.write("-", report_text(found, "ttl", request.inputs.prefixes))
    else:
        for group in sorted(found.groups, key=lambda group: (not group.is_violation, group.shape.name)):
            _say_results(request, found, group, everything)
        terminal.say(_summary(found))
    raise SystemExit(2 if found.shapes.faults else int(any(group.is_violation for group in found.groups)))


def _say_results(request: Request, found: Validation, group: ConstraintResults, everything: bool) -> None:
    shape, show, path_text = group.shape, request.show, found.shapes.path_text
    shown = group.results if everything else group.results[:_RESULTS_SHOWN]
    messages = ["; ".join(map(text_of, result.messages)) for result in shown]
    is_one_message = all(result.messages == shown[0].messages for result in group.results)
    place = f"{shape.name}, {path_text(shape.path)}" if shape.path else shape.name
    severity = SH.local_name(shape.severity) if shape.severity in SH else show(shape.severity)
    terminal.say(f"{severity} of {place}" + f": {messages[0]}" * is_one_message)
    columns = {
        "focus": [show(result.focus) for result in shown],
        "path": [path_text(result.path) if result.path and result.path != shape.path else "" for result in shown],
        "value": [show(result.value) if result.value else "" for result in shown],
        "when": [result.region.describe_time() for result in shown],
        "sources": [", ".join(map(show, sorted(result.region.named(CTX.source) or ()))) for result in shown],
        "message": [] if is_one_message else messages,
    }
    if any(columns["sources"]):
        columns["sources"] = [cell or "all" for cell in columns["sources"]]
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    terminal.table(list(columns), list(zip(*columns.values())))
    terminal.say_rest(len(group.results) - len(shown), "result")
    terminal.say()


def _summary(found: Validation) -> str:
    counts = Counter({"violation": 0})
    for group in found.groups:
        counts[_NOUNS.get(group.shape.severity, "violation")] += len(group.results)
    text = ", ".join(counted(number, noun) if number else "No violations" for noun, number in counts.items())
    text += " so far as the chase went" * bool(found.incomplete)
    return text + (f"; {counted(len(found.shapes.faults), 'shape')} not checked." if found.shapes.faults else ".")
