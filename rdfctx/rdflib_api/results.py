"""The API's results: a query's as rdflib's own type, and the others with their columns for notebooks and frames."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from io import TextIOBase
from itertools import repeat
from typing import IO, Any

import rdflib.query
from rdflib import Graph, Variable, plugin

from ..columns.arrays import Ints, ints
from ..core.output.figures import plot_answer
from ..display.notebook import Results, column_frame, html, plain_value
from ..formats.rdf.library_objects import Nodes
from ..formats.results.result import Result
from ..formats.results.writing import WRITERS
from ..model.terms.term import DEFAULT_GRAPH, Term, is_iri, is_triple_term
from ..support.errors import warn_caller
from ..support.garbage_collection import collector_paused
from ..support.lazy_sequence import Listing
from .fitting import warn_of_directions, without_triple_terms
from .values import Name, Probability, Scope, Timeline


def _listed(names: Iterable[Name]) -> str | None:
    return " ".join(sorted(map(str, names))) or None


def scope_results(
    found: Listing[Scope], names: Sequence[str], declared: list[Name], plot: Callable[[], Any]
) -> Results[Scope]:
    def rows(row: Scope) -> Iterable[Sequence[Any]]:
        where = row.context
        sets = map(_listed, [where.sources, *(where.values.get(name, ()) for name in declared)])
        yield *row.answer.values(), where.start, where.end, *sets, row.scope, row.confidence, row.minimal, row.error

    columns = [*names, "start", "end", "sources", *map(str, declared), "scope", "confidence", "minimal", "error"]
    return Results(found, columns, rows, plot)


def probability_results(found: Listing[Probability], names: Sequence[str]) -> Results[Probability]:
    columns = [*names, "probability", "error", "estimate"]
    return Results(found, columns, lambda row: [(*row.answer.values(), row.probability, row.error, row.estimate)])


def timeline_results(found: Listing[Timeline], names: Sequence[str], plot: Callable[[], Any]) -> Results[Timeline]:
    columns = [*names, "start", "end", "probability", "error", "estimate"]
    return Results(
        found, columns, lambda row: ((*row.answer.values(), *bin, row.error, row.estimate) for bin in row.bins), plot
    )


_SERIALIZER = "rdfctx-written"
_LAYOUTS = {"JSONResultSerializer": "json", "XMLResultSerializer": "xml", "CSVResultSerializer": "csv"}


def _plain(term: Term, nodes: Nodes) -> Any:
    """IRIs and simple strings need no rdflib term."""
    if is_iri(term) or (term[-1] == '"' and "\\" not in term):
        return term[1:-1]
    return plain_value(nodes.node(term))


class _Binding(dict[Variable, Any]):
    """A variable's name is a key too, as in rdflib's own results."""

    def __getitem__(self, name: str) -> Any:
        return super().__getitem__(Variable(name))

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and super().__contains__(Variable(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(Variable(name), default)


class _Serializer(rdflib.query.ResultSerializer):
    """It leaves the destinations to rdflib."""

    def serialize(self, stream: IO[Any], encoding: str = "utf-8", **arguments: Any) -> None:
        text = arguments["text"]
        stream.write(text if isinstance(stream, TextIOBase) else text.encode(encoding))


class QueryResult(rdflib.query.Result):
    """The rows of a SELECT are converted when they are first read."""

    def __init__(self, result: Result, nodes: Nodes, show: Callable[[Term], str] = str) -> None:
        super().__init__({"select": "SELECT", "ask": "ASK", "graph": "CONSTRUCT"}[result.kind])
        self.incomplete, self._result, self._nodes, self._show = result.incomplete, result, nodes, show
        if result.kind == "ask":
            self.askAnswer = result.boolean
        elif result.kind == "graph":
            self.graph = self._as_graph()
        else:
            self.vars = names = list(map(Variable, result.variables))
            self.bindings = (_Binding(pair for pair in zip(names, row) if pair[1] is not None) for row in self._rows())

    def _as_graph(self) -> Graph:
        quads = without_triple_terms([(s, p, o, DEFAULT_GRAPH) for s, p, o in self._result.spelled(str, "")])
        warn_of_directions((quad[2] for quad in quads), warn_caller)
        graph, node = Graph(), self._nodes.node
        graph.addN((node(s), node(p), node(o), graph) for s, p, o, _ in quads)
        return graph

    def _columns(self) -> list[list[Any]]:
        doubtful: list[Term] = []

        def convert(term: Term) -> Any:
            if term[-1] != '"' and "--" in term:
                doubtful.append(term)
            return self._nodes.node(term)

        columns = [self._result.column(position, convert, None) for position in range(len(self._result.variables))]
        warn_of_directions(doubtful, warn_caller)
        return columns

    def _rows(self) -> Iterator[Any]:
        shared = {"labels": {name: position for position, name in enumerate(self._result.variables)}}
        with collector_paused():
            cells = zip(*columns) if (columns := self._columns()) else [()] * self._result.size
            # ResultRow's constructor would build the labels again for every row.
            rows = list(map(tuple.__new__, repeat(rdflib.query.ResultRow), cells))
            for row in rows:
                row.__dict__ = shared
        yield from rows

    def _table(self) -> tuple[list[str], Iterable[Any]]:
        return (["answer"], [[self.askAnswer]]) if self.type == "ASK" else (self._result.variables, iter(self))

    def to_pandas(self) -> Any:
        """A DataFrame. A literal is its Python value where it has one, and any other term is text."""
        if self.type == "ASK":
            return column_frame({"answer": ([self.askAnswer], ints([0]))})
        with collector_paused():
            return column_frame({name: self._values(position) for position, name in enumerate(self._result.variables)})

    def _values(self, position: int) -> tuple[list[Any], Ints]:
        terms, which = self._result.distinct_terms(position)
        warn_of_directions(terms, warn_caller)
        values = [_plain(term, self._nodes) for term in terms]
        # -1 then takes the last one.
        return [*values, None] if which.min(initial=0) < 0 else values, which

    def serialize(self, destination: Any = None, encoding: str = "utf-8", format: str = "xml", **args: Any) -> Any:
        """rdflib's own writers know no triple terms, so a result that has one is written as SPARQL 1.2 says."""
        if self.type == "SELECT" and self._has_triple_terms():
            layout = _LAYOUTS.get(plugin.get(format, rdflib.query.ResultSerializer).__name__)
            if layout:
                plugin.register(_SERIALIZER, rdflib.query.ResultSerializer, __name__, _Serializer.__name__)
                format, args = _SERIALIZER, {"text": WRITERS[layout](self._result)}
        return super().serialize(destination, encoding, format, **args)

    def _has_triple_terms(self) -> bool:
        columns = (self._result.distinct_terms(position)[0] for position in range(len(self._result.variables)))
        return any(is_triple_term(term) for terms in columns for term in terms)

    def plot(self) -> Any:
        """A matplotlib Figure of a numeric answer by time."""
        return plot_answer(self._result, self._show)

    def _repr_html_(self) -> str:
        return html(*self._table(), note=self.incomplete)

    def __iter__(self) -> Iterator[Any]:
        return self._rows() if self.type == "SELECT" else super().__iter__()

    def __len__(self) -> int:
        return self._result.size if self.type == "SELECT" else super().__len__()
