"""Reads graphs from a SPARQL endpoint and replaces one there, with nothing but the SPARQL 1.1 Protocol."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from time import sleep
from uuid import uuid4

import pyoxigraph as ox

from ..columns.arrays import ints
from ..columns.union_find import Forest
from ..core.diagnostics.caveats import warn_of_caveats
from ..core.output.closure import ClosureOutput
from ..core.request import Request
from ..demand.stores import RemoteStore
from ..formats.rdf.quads import decoded
from ..model.terms.dictionary import numbering
from ..model.terms.oxigraph import graph_name
from ..model.terms.term import Term, Triple, blanks_in, iri
from ..network.address import Address, Fetched, Refused
from ..network.dialects import DERIVED, dialect_of, refuses_graphs
from ..network.selecting import Selector
from ..network.store_reader import StoreReader
from ..support.errors import InputError, Location, RdfctxError, counted
from ..support.multimap import multimap
from ..xsd.datatypes import value_name

STYLES = ("reification", "rdf12", "none")
# A store with replicas may take a moment to show a write.
_RETRY_SECONDS = (0, 0.1, 0.5)
# Virtuoso compiles an update to SQL, and refuses more than 10,000 lines of that.
_VIRTUOSO_BATCH = 1_000


def _linked_groups(triples: Iterable[Triple]) -> Iterator[list[Triple]]:
    """A label means one node only within one request, so these must travel together."""
    numbers, links, waiting = numbering(), [], []
    for triple in triples:
        if blanks := [numbers[blank] for blank in blanks_in(triple)]:
            waiting.append((blanks[0], triple))
            links += [(blanks[0], other) for other in blanks[1:]]
        else:
            yield [triple]
    forest = Forest(len(numbers))
    forest.link(*ints(links).reshape(-1, 2).T)
    roots = forest.roots.tolist()
    groups = multimap((roots[blank], triple) for blank, triple in waiting)
    yield from groups.values()


def batches(triples: Iterable[Triple], size: int) -> Iterator[list[Triple]]:
    """At least one. A batch is larger than `size` only if blank nodes link all of it."""
    batch: list[Triple] = []
    for group in _linked_groups(triples):
        if batch and len(batch) + len(group) > size:
            yield batch
            batch = []
        batch += group
    yield batch


class Remote:
    def __init__(
        self,
        url: str,
        update_url: str | None,
        token: str | None,
        timeout: float,
        user_agent: str | None,
        warn: Callable[[str], None],
    ) -> None:
        queries, self._updates = (Address(link, token, timeout, user_agent, warn) for link in (url, update_url or url))
        self._queries, self._warn, self.url = Selector(queries), warn, queries.url

    def _update(self, text: str) -> Fetched:
        return self._updates.fetch({"Content-Type": "application/sparql-update; charset=utf-8"}, text.encode())

    def in_place(self, graphs: Sequence[str], excluded: Sequence[str]) -> RemoteStore:
        return RemoteStore(self._queries, graphs, excluded)

    def read(self, graphs: Sequence[str], excluded: Sequence[str] = ()) -> list[ox.Quad]:
        """All graphs if none is named. "default" names the default graph."""
        reader = StoreReader(self._queries, graphs, excluded, self._warn, is_thorough=True)
        return reader.parsed(reader.all_rows())

    def write(self, request: Request, graph: str, style: str, replace: bool, batch_size: int) -> int:
        """Returns the number of triples."""
        target = graph_name(graph)
        if style not in STYLES:
            raise InputError(f"one graph can hold annotations as {', '.join(STYLES)}, but not as {style!r}")
        if batch_size < 1:
            raise InputError(f"a batch has at least one triple, not {batch_size}")
        is_taken = self._has_triples(target)
        if is_taken and not replace:
            raise self._queries.fault(
                f"the graph {target} has triples already; --replace (replace=True) overwrites them"
            )
        is_virtuoso = dialect_of(self._queries).is_virtuoso
        if is_virtuoso and style == "rdf12":
            raise self._queries.fault("Virtuoso has no triple terms; write the annotations as reification")
        quads = decoded(ClosureOutput(request).quads(style), request.dictionary)
        warn_of_caveats(request)
        triples = list(dict.fromkeys([(target, *DERIVED), *(quad[:3] for quad in quads)]))
        parts = list(batches(triples, min(batch_size, _VIRTUOSO_BATCH) if is_virtuoso else batch_size))
        if is_taken or len(parts) > 1:
            self._write_by_draft(parts, target, is_virtuoso)
        else:
            self._insert(parts, target, is_virtuoso)
        return len(triples)

    def _has_triples(self, graph: Term) -> bool:
        try:
            return bool(self._queries.count(f"{{ SELECT ?s WHERE {{ GRAPH {graph} {{ ?s ?p ?o }} }} LIMIT 1 }}"))
        except Refused as refusal:
            if refuses_graphs(refusal):
                raise self._queries.fault("it has no named graphs, so it cannot hold a closure apart") from None
            raise

    def _write_by_draft(self, parts: list[list[Triple]], target: Term, is_virtuoso: bool) -> None:
        """Fill a temporary graph, and move it.

        A failure then leaves the graph as it was, and its old triples cannot pass for the new ones.
        """
        draft = iri(f"urn:rdfctx:draft:{uuid4()}")
        try:
            size = self._insert(parts, draft, is_virtuoso)
            answer = self._update(f"MOVE {draft} TO {target}")
            self._confirm(draft, range(1), "move the triples", answer)
            self._confirm(target, range(size, size + 1), "move the triples", answer)
        except BaseException:
            with suppress(RdfctxError):
                self._update(f"DROP SILENT GRAPH {draft}")
            raise

    def _insert(self, parts: list[list[Triple]], graph: Term, is_virtuoso: bool) -> int:
        """Into an empty graph. Returns its size, which is smaller where a store takes 1 and 01 for one literal."""
        for part in parts:
            lines = "".join(f"{s} {p} {o} .\n" for s, p, o in part)
            data = f"{{ GRAPH {graph} {{\n{lines}}} }}"
            # Virtuoso 7.2.5 takes blank nodes only in a template, and none takes a long template.
            as_template = is_virtuoso and len(part) <= _VIRTUOSO_BATCH and "_:" in lines
            answer = self._update(f"INSERT {data} WHERE {{}}" if as_template else f"INSERT DATA {data}")
        least = len({(s, p, value_name(o)) for part in parts for s, p, o in part})
        # A store that reasons may show more.
        return self._confirm(graph, range(least, 2**63 - 1), "store the triples", answer)

    def _confirm(self, graph: Term, sizes: range, task: str, answer: Fetched) -> int:
        """Status 200 proves nothing: a login page has it too. Nor does HTML, in which some stores answer."""
        for seconds in _RETRY_SECONDS:
            sleep(seconds)
            if (size := self._queries.count(f"GRAPH {graph} {{ ?s ?p ?o }}")) in sizes:
                return size
        page = " and a web page; does it want a login, or take updates at another URL?" * ("html" in answer.media_type)
        found = f"{self.url} shows {counted(size, 'triple')} in {graph}, not {sizes.start:,}"
        raise InputError(f"it did not {task}: {found}. It answered with success{page}", Location(self._updates.url))
