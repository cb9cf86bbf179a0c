"""Makes a snapshot for one question, of the local inputs and of what other stores have on it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pyoxigraph as ox

from ..core.editor import Editor
from ..core.questions.claims import holds
from ..core.request import Request
from ..core.snapshot import Snapshot
from ..formats.document import Document
from ..formats.rdf import nquads
from ..model.contexts.time import FUTURE, PAST
from ..model.rules.rule import Rule
from ..network.paging import checked_rows
from ..network.selecting import Row
from ..network.store_reader import QUAD, StoreReader, union
from ..support.errors import counted
from .fetching import Fetching
from .needs import Needs
from .stores import RemoteStore
from .tabling import NeedsWhole


class Fetch(NamedTuple):
    """`whole` says why all was fetched, if it was."""

    request: Request
    quads: list[list[ox.Quad]]
    requests: int
    whole: str | None

    def __str__(self) -> str:
        amount = f"fetched {counted(sum(map(len, self.quads)), 'triple')} in {counted(self.requests, 'request')}"
        return f"{amount}: the whole store, since {self.whole}" if self.whole else amount


def fetch(
    local: Request, stores: Sequence[RemoteStore], needs: Needs, request_on: Callable[[Snapshot], Request]
) -> Fetch:
    """`request_on` gives a snapshot the caller's context, which may name what only a store declares."""
    before = sum(store.selector.requests for store in stores)
    readers = [StoreReader(store.selector, store.graphs, store.excluded, local.warn_once) for store in stores]
    for reader in readers:
        reader.check_graphs()

    def loaded(rows: list[list[Row]], rules: list[Rule], whole: str | None) -> Fetch:
        quads = [reader.parsed(part) for reader, part in zip(readers, rows)]
        documents = [_document(local, reader.store.url, part) for reader, part in zip(readers, quads)]
        documents[0].rules = rules
        editor = Editor(local.snapshot.supposing([]), local.reporter)
        editor.load(documents)
        requests = sum(store.selector.requests for store in stores) - before
        return Fetch(request_on(editor.snapshot), quads, requests, whole)

    try:
        if needs.whole:
            raise NeedsWhole(needs.whole)
        fetching = Fetching(local, readers, needs)
        part = loaded(fetching.run(), fetching.extent_rules(), None)
        _check_part(part.request, needs, fetching.needs_extent)
        return part
    except NeedsWhole as reason:
        return loaded([_all_rows(local, reader, str(reason)) for reader in readers], [], str(reason))


def _check_part(request: Request, needs: Needs, needs_extent: bool) -> None:
    scenario = request.inputs.stated_scenario
    if needs.space and (scenario.extent.first == PAST or scenario.extent.last == FUTURE):
        raise NeedsWhole("ctx:scenario does not state ctx:from and ctx:to, so all its times make the space")
    if needs.space and (scenario.penalty or request.inputs.formulas):
        raise NeedsWhole("penalties and weighted formulas depend on all of it")
    if needs.explained and not holds(request, needs.explained):
        raise NeedsWhole("the claim fails, and any triple may be part of its nearest miss")
    if needs.beliefs and request.inputs.statements.annotations.named.any():
        request.warn_once(
            "reliabilities that are not stated are learned from what was fetched, not from the whole store"
        )
    if needs_extent and "wikidata" in request.options.mappings:
        request.warn_once(
            "the references that count as sources, and the precision of times, are those of what was fetched"
        )


def _all_rows(local: Request, reader: StoreReader, reason: str) -> list[Row]:
    def check(size: int) -> None:
        local.limits.check("fetched", size, f"all {size:,} triples of {reader.store.url} are needed, since {reason}")
        local.reporter.progress(f"fetching {counted(size, 'triple')}")

    patterns = reader.patterns()
    return reader.stated(checked_rows(reader.store, union(patterns), QUAD, check) if patterns else [])


def _document(local: Request, url: str, quads: list[ox.Quad]) -> Document:
    text = ox.serialize(quads, format=ox.RdfFormat.N_QUADS) or b""
    return Document(url, nquads.encode(text, local.dictionary), file=url)
