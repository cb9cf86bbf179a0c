"""SHACL validation, as the API gives it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import rdflib
from rdflib.term import Node

from ..core.output.validation_report import report_triples
from ..core.questions.validation import ConstraintResults, ShapeResult, validate
from ..core.request import Request
from ..display.notebook import Results
from ..formats.rules.descriptions import text_of
from ..formats.sparql.printing import Printer
from ..support.lazy_sequence import Listing
from .conversions import Conversions
from .values import Context

_COLUMNS = ("focus", "path", "value", "severity", "message", "shape", "component", "start", "end", "sources")


@dataclass(frozen=True)
class ValidationResult:
    """`path` is an IRI, or else text in SPARQL's syntax. `context` names no source if the result holds for all."""

    focus: Node
    path: Node | str | None
    value: Node | None
    severity: Node
    message: str
    shape: Node
    component: Node
    context: Context


class ValidationReport(Results[ValidationResult]):
    """The data `conforms` if there is no result, and no shape is among the `unchecked`, which has a line for each.

    `incomplete` says why the closure may lack facts, if it may.
    """

    def __init__(self, request: Request, convert: Conversions) -> None:
        self._convert, self._validation = convert, validate(request)
        self.conforms: bool = self._validation.conforms
        self.unchecked: Sequence[str] = self._validation.shapes.faults
        self.incomplete: str | None = self._validation.incomplete
        found = [(group, result) for group in self._validation.groups for result in group.results]
        super().__init__(Listing(len(found), lambda position: self._result(*found[position])), _COLUMNS, _rows)

    def _result(self, group: ConstraintResults, result: ShapeResult) -> ValidationResult:
        node, path = self._convert.nodes.node, result.path
        return ValidationResult(
            node(result.focus),
            None if path is None else node(path) if isinstance(path, str) else Printer().path(path),
            node(result.value) if result.value else None,
            node(group.shape.severity),
            "; ".join(map(text_of, result.messages)),
            node(group.shape.node),
            node(group.component),
            self._convert.context(result.region),
        )

    def graph(self) -> rdflib.Graph:
        """The W3C's report."""
        graph, node = rdflib.Graph(), self._convert.nodes.node
        for subject, predicate, object_ in report_triples(self._validation):
            graph.add((node(subject), node(predicate), node(object_)))
        return graph


def _rows(result: ValidationResult) -> Iterable[Sequence[Any]]:
    when, sources = result.context, " ".join(sorted(map(str, result.context.sources))) or None
    yield (*(getattr(result, name) for name in _COLUMNS[:-3]), when.start, when.end, sources)
