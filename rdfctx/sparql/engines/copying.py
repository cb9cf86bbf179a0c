"""The part of a dataset that a query can match."""

from collections.abc import Iterator

from ...formats.rdf.quads import Quad
from ...formats.sparql.tree import Graph, ParsedQuery, Path, Triple
from ...formats.sparql.walking import walk
from ...model.terms.term import DEFAULT_GRAPH, Term
from ..algebra.environment import GraphParts
from ..algebra.evaluator import Evaluator
from ..algebra.plans import Match
from ..algebra.solutions import Solutions

_EVERYTHING, _GRAPH = Match("?s", "?p", "?o"), "?g"


def needed_quads(evaluator: Evaluator, query: ParsedQuery) -> list[Quad]:
    dataset, nodes = evaluator.dataset, list(walk(query.select))
    patterns = {pattern for node in nodes if isinstance(node, Triple) for pattern in _patterns(*node[:3])}
    if query.form == "DESCRIBE" or _EVERYTHING in patterns:
        patterns = {_EVERYTHING}
    quads = [quad for pattern in patterns for quad in _matches(evaluator, pattern, dataset.default, DEFAULT_GRAPH)]
    if any(isinstance(node, Graph) for node in nodes):
        quads += _matches(evaluator, _EVERYTHING, dataset.named(), _GRAPH)
        for name, parts_for in dataset.special.items():
            parts = parts_for(None, evaluator.start)
            quads += (quad for pattern in patterns for quad in _matches(evaluator, pattern, parts, name))
    return quads


def _patterns(subject: object, predicate: Term | Path, object_: object) -> Iterator[Match]:
    if isinstance(predicate, str):
        terms = zip((subject, predicate, object_), _EVERYTHING)
        yield Match(*(term if isinstance(term, str) and term[0] in "<" else variable for term, variable in terms))
    elif predicate.operator in "?*!":
        yield _EVERYTHING
    else:
        yield from (pattern for part in predicate.parts for pattern in _patterns(None, part, None))


def _matches(evaluator: Evaluator, pattern: Match, parts: GraphParts, graph: Term) -> Iterator[Quad]:
    scope = evaluator.scope()._replace(graph=parts, graph_variable=graph if graph == _GRAPH else None)
    for batch in evaluator.probe(pattern, Solutions({}, 1), scope).solutions(scope.batching):
        columns = (evaluator.terms.decode(batch[t]) if t[0] == "?" else [t] * batch.size for t in (*pattern, graph))
        yield from zip(*columns)
