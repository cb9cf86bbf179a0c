"""SHACL validation of the closure: each result, with when and for whom it holds."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from ...chase.contexts.product import FIRST, LAST
from ...formats.results.writing import plain_text
from ...formats.rules.descriptions import Descriptions, text_of
from ...formats.rules.shacl.constraints import TARGETS, Constraint, EachValue, ValueCount
from ...formats.rules.shacl.shapes_graph import SHAPES_GRAPH_NAME, VALUE, QueryConstraint, Shape, ShapesGraph
from ...formats.rules.sparql.branches import THIS
from ...formats.sparql import tree
from ...model.contexts.dimensions import SOURCES
from ...model.contexts.regions import Region
from ...model.contexts.time import period_of
from ...model.rules.rule import triple
from ...model.terms.term import DEFAULT_GRAPH, Term, is_blank, is_iri, is_literal, literal, literal_parts
from ...model.terms.vocabulary import CTX, SH
from ...sparql.algebra.evaluator import Evaluator
from ...sparql.axis import FROM, OF_SOURCE, TO, QueryAxis
from ...sparql.checks import check_names, check_pattern, check_sliceable
from ...sparql.validation import MESSAGE, PATH, Failures, Validator
from ...support.errors import InputError, counted, first_few
from ...support.garbage_collection import collector_paused
from ..request import Request
from .queries import QueryEvaluation, QueryOptions

_PLACEHOLDER = re.compile(r"\{[?$](\w+)\}")
# What a value, or the focus node, does wrong. The argument follows.
_COMPLAINTS = {
    "class": "is no instance of",
    "datatype": "is no valid",
    "nodeKind": "is not of the kind",
    "minInclusive": "is not at least",
    "maxInclusive": "is not at most",
    "minExclusive": "is not above",
    "maxExclusive": "is not below",
    "minLength": "has fewer characters than",
    "maxLength": "has more characters than",
    "pattern": "does not match",
    "languageIn": "is in none of the languages",
    "in": "is none of",
    "hasValue": "lacks the value",
    "equals": "is not a value of both this and",
    "disjoint": "is also a value of",
    "lessThan": "is not below each value of",
    "lessThanOrEquals": "is above a value of",
    "node": "does not conform to",
    "not": "must not conform to",
    "and": "does not conform to all of",
    "or": "conforms to none of",
    "xone": "does not conform to exactly one of",
}
_MOST_MEMBERS_SHOWN = 8


class ShapeResult(NamedTuple):
    """`region` is a maximal period, and the sources for which it is that. It names none if they all agree."""

    focus: Term
    path: Term | tree.Path | None
    value: Term | None
    messages: Sequence[Term]
    region: Region


class ConstraintResults(NamedTuple):
    """`source` is the node of a SPARQL constraint."""

    shape: Shape
    component: Term
    source: Term | None
    results: list[ShapeResult]

    @property
    def is_violation(self) -> bool:
        return self.shape.severity not in (SH.Warning, SH.Info)


class Validation(NamedTuple):
    """`shapes.faults` lists what was not checked, and `incomplete` says why the closure may lack facts."""

    shapes: ShapesGraph
    groups: list[ConstraintResults]
    incomplete: str | None

    @property
    def conforms(self) -> bool:
        return not (self.groups or self.shapes.faults)


@collector_paused()
def validate(request: Request) -> Validation:
    inputs, by = request.inputs, _dimensions_that_vary(request)
    graph = Descriptions(inputs.quads(), request.dictionary)
    shapes = ShapesGraph(graph, inputs.documents, request.limits, request.show, partial(_check_query, by))
    if not shapes.targeted:
        raise InputError("no loaded shape has a target, so there is nothing to validate; give the file of shapes too")
    _warn(request, shapes)
    # The evaluator must know the graphs and functions that any of the queries uses.
    source = tree.Source("", "the shapes")
    source.iris = {name: start for used in shapes.sources for name, start in used.iris.items()}
    source.calls = [call for used in shapes.sources for call in used.calls]
    evaluation = QueryEvaluation(
        request, tree.ParsedQuery("ASK", tree.Select(tree.Group([])), source), QueryOptions(by)
    )
    evaluator, axis = evaluation.evaluator()
    dataset = evaluator.dataset
    evaluator.dataset = dataset._replace(special={**dataset.special, SHAPES_GRAPH_NAME: lambda *_: dataset.default})
    reporter = _Reporting(request, shapes, evaluator, axis)
    try:
        groups = list(map(reporter.results, Validator(evaluator, shapes).failures()))
    except RecursionError:
        raise InputError("the shapes nest too deeply to validate this data") from None
    return Validation(shapes, groups, evaluation.caveats())


def _dimensions_that_vary(request: Request) -> list[str]:
    region, contexts = request.region, request.reader().contexts
    firsts, lasts = (contexts.columns[side][: len(contexts)] for side in (FIRST, LAST))
    starts_inside, ends_inside = (firsts > region.first) & (firsts <= region.last), lasts < region.last
    by_time = bool(starts_inside.any() or (ends_inside & (lasts >= region.first)).any())
    by_source = len(_sources(request)) > 1 and not request.options.pool_sources
    return ["time"] * by_time + ["source"] * by_source


def _sources(request: Request) -> frozenset[Term]:
    return request.region.named(CTX.source) or request.inputs.values_of(SOURCES)


def _check_query(by: list[str], query: tree.ParsedQuery) -> None:
    check_names(query.source)
    check_pattern(query.select, query.source, allow_service=False, given=[THIS, VALUE])
    if by:
        try:
            # The query is evaluated as a subquery is, for each focus node.
            outer = tree.Select(tree.Group([query.select]))
            check_sliceable(tree.ParsedQuery("ASK", outer, query.source), by)
        except InputError as error:
            raise ValueError(f"its query needs one time and one source (--at, --source): {error.cause}") from None


def _warn(request: Request, shapes: ShapesGraph) -> None:
    if shapes.faults:
        not_checked = f"{counted(len(shapes.faults), 'shape')} cannot be checked, nor any constraint that uses one"
        request.warn(f"{not_checked}:{first_few(shapes.faults, len(shapes.faults))}")
    if shapes.doubts:
        request.warn(f"some parts of the shapes constrain nothing:{first_few(shapes.doubts)}")
    if any(request.reader().facts(triple("?shape", name, "?value"))[-1].any() for name in (*TARGETS, SH.property)):
        request.warn("some shapes are stated in a context, which does not narrow them: they apply always and for all")
    for name in request.inputs.dimensions.keys() - {CTX.source}:
        if len(request.region.named(name) or ()) != 1:
            request.warn(f"all values of {request.show(name)} are validated together; --in chooses one")


class _Reporting:
    def __init__(self, request: Request, shapes: ShapesGraph, evaluator: Evaluator, axis: QueryAxis | None) -> None:
        self._request, self._shapes, self._terms, self._axis = request, shapes, evaluator.terms, axis
        self._region = cache(self._region_of)

    def results(self, failures: Failures) -> ConstraintResults:
        shape, constraint, rows = failures
        names = rows.names
        rows = self._axis.with_columns(rows, self._terms) if self._axis else rows
        columns = [self._terms.decode(rows[name]) for name in (FROM, TO, OF_SOURCE, *names)]
        sources: dict[tuple[Term, ...], list[Term]] = {}
        for row in zip(*columns):
            sources.setdefault(row[:2] + row[3:], []).append(row[2])
        results, messages_for = [], self._messages(shape, constraint)
        for (start, end, *cells), backing in sources.items():
            bound = {name: term for name, term in zip(names, cells) if term != DEFAULT_GRAPH}
            path = bound[PATH] if PATH in bound and is_iri(bound[PATH]) else shape.path
            region = self._region(start, end, frozenset(backing))
            results.append(ShapeResult(bound[THIS], path, bound.get(VALUE), messages_for(bound), region))
        results.sort(key=lambda result: (result.focus, result.region.first, result.value or ""))
        source = constraint.source if isinstance(constraint, QueryConstraint) else None
        return ConstraintResults(shape, constraint.component, source, results)

    def _region_of(self, start: Term, end: Term, sources: frozenset[Term]) -> Region:
        region = self._request.region
        if start != DEFAULT_GRAPH:
            region = region._replace(first=max(region.first, period_of(start).first))
        if end != DEFAULT_GRAPH:
            region = region._replace(last=min(region.last, period_of(end).last))
        is_for_all = DEFAULT_GRAPH in sources or sources == _sources(self._request)
        return region if is_for_all else region.naming(CTX.source, sources)

    def _messages(
        self, shape: Shape, constraint: Constraint | QueryConstraint
    ) -> Callable[[dict[Term, Term]], Sequence[Term]]:
        if isinstance(constraint, Constraint):
            messages = shape.messages or [literal(self._complaint(shape, constraint))]
            return lambda bound: messages
        templates = constraint.messages or shape.messages or [literal("is selected by the query of sh:sparql")]
        given = constraint.bindings
        return lambda bound: [bound[MESSAGE]] if MESSAGE in bound else list(self._filled(templates, given | bound))

    def _filled(self, templates: list[Term], bound: dict[Term, Term]) -> Iterator[Term]:
        def shown(placeholder: re.Match[str]) -> str:
            term = bound.get(f"?{placeholder[1]}")
            return (
                placeholder[0] if term is None else plain_text(term) if is_literal(term) else self._request.show(term)
            )

        for text, datatype, language in map(literal_parts, filter(is_literal, templates)):
            yield literal(_PLACEHOLDER.sub(shown, text), datatype, language)

    def _complaint(self, shape: Shape, constraint: Constraint) -> str:
        name, graph = SH.local_name(constraint.parameter), self._shapes.graph
        if name in _COMPLAINTS:
            is_list = isinstance(constraint.demand, EachValue) and name in ("in", "languageIn", "and", "or", "xone")
            members = graph.items(constraint.argument) if is_list else [constraint.argument]
            shown = [
                *map(self._described, members[:_MOST_MEMBERS_SHOWN]),
                *["..."] * (len(members) > _MOST_MEMBERS_SHOWN),
            ]
            return f"{_COMPLAINTS[name]} {', '.join(shown)}"
        if not isinstance(count := constraint.demand, ValueCount):
            return (
                "has several values in one language" if name == "uniqueLang" else "has a property that is not allowed"
            )
        kind = f" conforming to {self._described(graph.one(shape.node, SH.qualifiedValueShape))}" if count.tests else ""
        if not count.is_most and count.number == 1:
            return f"has no value{kind}"
        return f"has {'more' if count.is_most else 'fewer'} than {counted(count.number, 'value')}{kind}"

    def _described(self, term: Term) -> str:
        """A shape without a name is told by its parameters."""
        if not is_blank(term):
            return text_of(term) if is_literal(term) else self._request.show(term)
        show, said = self._request.show, self._shapes.graph.parameters(term)
        parts = (f"{show(name)} {'...' if is_blank(value) else show(value)}" for name, value in said)
        return f"[ {' ; '.join(parts)} ]"
