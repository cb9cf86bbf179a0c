"""A validation as the W3C's report, and as JSON."""

from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import Any

from ...answers.as_json import region_json
from ...expressions.comparisons import FALSE, TRUE
from ...formats.rdf.quads import encoded
from ...formats.rdf.writing import serialize
from ...formats.results.writing import json_term
from ...formats.rules.descriptions import text_of
from ...formats.rules.shacl.constraints import PATH_OPERATORS
from ...formats.sparql import tree
from ...formats.sparql.printing import Printer
from ...model.contexts.regions import Region
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import DEFAULT_GRAPH, Term, Triple
from ...model.terms.vocabulary import RDF, SH
from ..questions.validation import Validation

_PROPERTY_OF_OPERATOR = {operator: name for name, operator in PATH_OPERATORS.items()}


def report_triples(validation: Validation) -> list[Triple]:
    """A result that does not hold always, or not for all, has ctx:from, ctx:to and ctx:source."""
    triples, numbers, pairs_of = list[Triple](), count(), cache(Region.pairs)

    def node(*pairs: tuple[Term, Term | None]) -> Term:
        subject = f"_:report{next(numbers)}"
        triples.extend((subject, name, value) for name, value in pairs if value)
        return subject

    def path_node(path: Term | tree.Path) -> Term:
        if isinstance(path, str):
            return path
        if path.operator in _PROPERTY_OF_OPERATOR:
            return node((_PROPERTY_OF_OPERATOR[path.operator], path_node(path.parts[0])))
        rest = RDF.nil
        for part in reversed(path.parts):
            rest = node((RDF.first, path_node(part)), (RDF.rest, rest))
        return rest if path.operator == "/" else node((SH.alternativePath, rest))

    report = node((RDF.type, SH.ValidationReport), (SH.conforms, TRUE if validation.conforms else FALSE))
    for shape, component, source, results in validation.groups:
        for focus, path, value, messages, region in results:
            said = node(
                (RDF.type, SH.ValidationResult),
                (SH.focusNode, focus),
                (SH.resultPath, path_node(path) if path else None),
                (SH.value, value),
                (SH.resultSeverity, shape.severity),
                (SH.sourceShape, shape.node),
                (SH.sourceConstraintComponent, component),
                (SH.sourceConstraint, source),
                *((SH.resultMessage, message) for message in messages),
                *pairs_of(region),
            )
            triples.append((report, SH.result, said))
    return triples


def report_text(validation: Validation, syntax: str, prefixes: dict[str, str]) -> Iterator[str]:
    quads = encoded([(*triple, DEFAULT_GRAPH) for triple in report_triples(validation)], dictionary := Dictionary())
    return serialize(quads, dictionary, syntax, {"sh": SH.base} | prefixes)


def report_json(validation: Validation) -> dict[str, Any]:
    """A path is in SPARQL's syntax."""
    term, context, path_text = cache(json_term), cache(region_json), cache(Printer().path)
    results = [
        {
            "focus": term(focus),
            "path": path and path_text(path),
            "value": value and term(value),
            "severity": text_of(shape.severity),
            "messages": list(map(text_of, messages)),
            "shape": term(shape.node),
            "component": text_of(component),
            "context": context(region),
        }
        for shape, component, _, found in validation.groups
        for focus, path, value, messages, region in found
    ]
    unchecked, incomplete = validation.shapes.faults, validation.incomplete
    return {"conforms": validation.conforms, "results": results, "unchecked": unchecked, "incomplete": incomplete}
