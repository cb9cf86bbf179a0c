"""Reads graphs from a SPARQL endpoint and replaces one there, with nothing but the SPARQL 1.1 Protocol."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode
from uuid import uuid4

import pyoxigraph as ox

from ..core.closure_cache import ClosureCache
from ..core.closure_output import ClosureOutput
from ..formats.rdf.quads import decoded
from ..model.errors import InputError, Location, RdfctxError
from ..model.regions import Region
from ..model.terms import Term, iri
from ..model.vocabulary import CTX
from .batches import batches
from .client import Address

STYLES = ("reification", "rdf12", "none")
_FORM = {"Content-Type": "application/x-www-form-urlencoded"}
_RESULTS = {"Accept": "application/sparql-results+json, application/sparql-results+xml;q=0.9"}
_HAS_BLANK = "(isBlank(?s) || isBlank(?o) || COALESCE(isBlank(?g), false))"


def graph_name(text: str) -> Term:
    """Checked, since it becomes part of a query."""
    try:
        return iri(ox.NamedNode(text).value)
    except ValueError as error:
        raise InputError(f"the graph's name {text!r} is not a full IRI: {error}") from None


class Remote:
    def __init__(self, url: str, update_url: str | None, token: str | None, timeout: float) -> None:
        self._queries, self._updates = Address(url, token, timeout), Address(update_url or url, token, timeout)
        self.url = self._queries.url

    def _fault(self, cause: str) -> InputError:
        return InputError(cause, Location(self.url))

    def _select(self, query: str) -> list[Any]:
        media_type, body = self._queries.fetch(_FORM | _RESULTS, urlencode({"query": query}).encode())
        layout = ox.QueryResultsFormat.XML if media_type.endswith("xml") else ox.QueryResultsFormat.JSON
        try:
            solutions: Any = ox.parse_query_results(body, layout)
            return list(solutions)
        except (SyntaxError, ValueError, TypeError) as error:
            raise self._fault(f"its answer, of type {media_type}, is no SPARQL result: {error}") from None

    def _count(self, pattern: str) -> int:
        try:
            return int(self._select(f"SELECT (COUNT(*) AS ?n) WHERE {{ {pattern} }}")[0]["n"].value)
        except (IndexError, AttributeError, ValueError):
            raise self._fault("it did not answer a COUNT query with a number") from None

    def _update(self, text: str) -> None:
        self._updates.fetch({"Content-Type": "application/sparql-update; charset=utf-8"}, text.encode())

    def read(self, graphs: Sequence[str], warn: Callable[[str], None]) -> list[ox.Quad]:
        """All graphs if none is named. "default" names the default graph."""
        names = [graph_name(graph) for graph in dict.fromkeys(graphs) if graph != "default"]
        listed, with_default = " ".join(names), "default" in graphs or not graphs
        patterns = ["?s ?p ?o"] * with_default + ["GRAPH ?g { ?s ?p ?o }"] * (not graphs)
        if names:
            patterns.append(f"VALUES ?g {{ {listed} }} GRAPH ?g {{ ?s ?p ?o }}")
        if not with_default:
            # A graph's context is usually stated outside it.
            patterns += [f"VALUES ?s {{ {listed} }} ?s ?p ?o", f"VALUES ?n {{ {listed} }} ?n {CTX.bin} ?s . ?s ?p ?o"]
        rows = self._all_rows(" UNION ".join(f"{{ {pattern} }}" for pattern in patterns))
        try:
            quads = list(dict.fromkeys(ox.Quad(row["s"], row["p"], row["o"], row["g"]) for row in rows))
        except (TypeError, ValueError):
            raise self._fault("its answer has rows that are no RDF triples") from None
        found = {str(quad.graph_name) for quad in quads}
        if missing := [name for name in names if name not in found]:
            raise self._fault(f"it has no triples in the graph {missing[0]}")
        return _without_mirror(quads, warn) if with_default else quads

    def _all_rows(self, pattern: str) -> list[Any]:
        """Many endpoints cut a long answer short and do not say so. A count shows that."""
        select = f"SELECT ?s ?p ?o ?g WHERE {{ {pattern}"
        expected, rows = self._count(pattern), self._select(select + " }")
        if 0 < (page := len(rows)) < expected:
            # Labels of blank nodes hold within one answer, so only the other rows can come in pages.
            rows = self._select(f"{select} FILTER({_HAS_BLANK}) }}")
            for offset in range(0, expected, page):
                order = f"ORDER BY ?g ?s ?p ?o LIMIT {page} OFFSET {offset}"
                rows += self._select(f"{select} FILTER(!{_HAS_BLANK}) }} {order}")
        if len(rows) != expected:
            raise self._fault(
                f"it counts {expected:,} triples but sent {len(rows):,}: either the data changed meanwhile, or more "
                "triples have blank nodes than it puts in one answer; try again, or read fewer graphs at a time"
            )
        return rows

    def write(self, core: ClosureCache, region: Region, graph: str, style: str, replace: bool, batch_size: int) -> int:
        """Returns the number of triples."""
        target = graph_name(graph)
        if style not in STYLES:
            raise InputError(f"one graph can hold annotations as {', '.join(STYLES)}, but not as {style!r}")
        if batch_size < 1:
            raise InputError(f"a batch has at least one triple, not {batch_size}")
        if not replace and self._select(f"SELECT ?s WHERE {{ GRAPH {target} {{ ?s ?p ?o }} }} LIMIT 1"):
            raise self._fault(f"the graph {target} has triples already; --replace (replace=True) overwrites them")
        quads = decoded(ClosureOutput(core, region).quads(style), core.dictionary)
        core.caveats(region)
        triples = dict.fromkeys(quad[:3] for quad in quads)
        parts = ["".join(f"{s} {p} {o} .\n" for s, p, o in batch) for batch in batches(triples, batch_size)]
        if len(parts) == 1:
            self._update(f"DROP SILENT GRAPH {target} ;\nINSERT DATA {{ GRAPH {target} {{\n{parts[0]}}} }}")
        else:
            self._write_in_steps(parts, target)
        return len(triples)

    def _write_in_steps(self, parts: list[str], target: Term) -> None:
        """By way of a draft, so that a failure leaves the graph as it was."""
        draft = iri(f"urn:rdfctx:draft:{uuid4()}")
        try:
            for part in parts:
                self._update(f"INSERT DATA {{ GRAPH {draft} {{\n{part}}} }}")
            self._update(f"MOVE {draft} TO {target}")
        except BaseException:
            with suppress(RdfctxError):
                self._update(f"DROP SILENT GRAPH {draft}")
            raise


def _without_mirror(quads: list[ox.Quad], warn: Callable[[str], None]) -> list[ox.Quad]:
    """Where the default graph shows all the others, its copies would hold outside their graphs' contexts."""
    default = ox.DefaultGraph()
    named = {quad.triple for quad in quads if quad.graph_name != default}
    if not named or not named <= {quad.triple for quad in quads if quad.graph_name == default}:
        return quads
    warn("the endpoint's default graph repeats its named graphs, so those triples are kept in the named graphs only")
    return [quad for quad in quads if quad.graph_name != default or quad.triple not in named]
