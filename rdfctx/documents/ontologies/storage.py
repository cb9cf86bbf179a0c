"""The ontology base on Oxigraph. docs/documents.md describes the format."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pyoxigraph as ox

from ...formats.files import write_file
from ...model.contexts.dimensions import ContextDimension
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import TRIPLE
from ...model.terms.term import Term, literal, literal_parts
from ...model.terms.vocabulary import Namespace
from ...support.errors import InputError, Location, RdfctxError
from ..crawl.annotations import Fact

VERSION = 1
_MARKER = "rdfctx-base.json"
_BASE = Namespace("urn:rdfctx:base:")
_NODE = r"(?:<[^<]\S*|_:\S+)"
# A store rewrites typed literals, and has no room for a literal subject.
_SURVIVES_STORAGE = re.compile(rf'{_NODE} <[^<]\S* (?:{_NODE}|".*"(?:@[a-z0-9-]+)?)')


class Entry(NamedTuple):
    """One graph: what an ontology asserts or, with a regime, a difference context.

    `digest` is that of the ontology, or of the regime's rules.
    """

    ontologies: frozenset[str]
    digest: str
    regime: str | None = None
    dimensions: Sequence[ContextDimension] = ()

    @property
    def graph(self) -> str:
        return _BASE[hashlib.sha256(json.dumps([self.regime, sorted(self.ontologies)]).encode()).hexdigest()[:32]]


class Storage:
    """Each change is one transaction. Without a folder it lives in memory."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        with self._errors_explained():
            if folder:
                _create_or_check(folder)
            self._opened: ox.Store | None = ox.Store(str(folder / "store")) if folder else ox.Store()

    @property
    def _store(self) -> ox.Store:
        if self._opened is None:
            raise RdfctxError("the ontology base is closed")
        return self._opened

    def close(self) -> None:
        # Oxigraph lets go of its lock when the last reference goes.
        self._opened = None

    @contextmanager
    def _errors_explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            locked = re.search(r"\block\b", str(error))
            cause = "another run is using it" if locked else getattr(error, "strerror", None) or str(error)
            raise InputError(f"cannot use the ontology base: {cause}", Location(str(self.folder))) from None

    def entries(self) -> list[Entry]:
        with self._errors_explained():
            quads = self._store.quads_for_pattern(None, ox.NamedNode(_BASE.entry[1:-1]), None, ox.DefaultGraph())
            described = [json.loads(literal_parts(str(quad.object))[0]) for quad in quads]
        return [
            Entry(frozenset(d["ontologies"]), d["digest"], d["regime"], list(map(_dimension, d["dimensions"])))
            for d in described
        ]

    def add(self, entry: Entry, facts: Iterable[Fact]) -> None:
        graph = entry.graph
        described = entry._asdict() | {"dimensions": [(d.name, d.reach and dict(d.reach)) for d in entry.dimensions]}
        lines = [f"{graph} {_BASE.entry} {literal(json.dumps(described, default=sorted))} .\n"]
        lines += [f"{_as_triple(fact)} {graph} .\n" for fact in facts]
        with self._errors_explained():
            # `load` would rename the blank nodes.
            self._store.extend(ox.parse("".join(lines), ox.RdfFormat.N_QUADS, lenient=True))

    def facts(self, entry: Entry) -> frozenset[Fact]:
        with self._errors_explained():
            text = self._store.dump(format=ox.RdfFormat.N_TRIPLES, from_graph=ox.NamedNode(entry.graph[1:-1])) or b""
        return frozenset(map(_as_fact, text.decode().split(" .\n")[:-1]))

    def uses(self, entry: Entry, predicate: Term) -> bool:
        """Whether one of its facts may have this predicate."""
        packed = f"?s {_BASE.fact} ?o FILTER(CONTAINS(?o, {literal(predicate)}))"
        with self._errors_explained():
            return bool(
                self._store.query(f"ASK {{ GRAPH {entry.graph} {{ {{ ?s {predicate} ?o }} UNION {{ {packed} }} }} }}")
            )

    def subtract(self, entry: Entry, others: Sequence[Entry]) -> None:
        """Take an entry's facts out of the others."""
        template = "DELETE {{ GRAPH {1} {{?s ?p ?o}} }} WHERE {{ GRAPH {0} {{?s ?p ?o}} GRAPH {1} {{?s ?p ?o}} }}"
        self._update([template.format(entry.graph, other.graph) for other in others])

    def remove(self, entries: Sequence[Entry]) -> None:
        self._update([f"DROP SILENT GRAPH {e.graph} ; DELETE WHERE {{ {e.graph} ?p ?o }}" for e in entries])

    def _update(self, operations: list[str]) -> None:
        if operations:
            with self._errors_explained():
                self._store.update(" ; ".join(operations))


def _create_or_check(folder: Path) -> None:
    marker, place = folder / _MARKER, Location(str(folder))
    if not marker.exists():
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError("this is no ontology base, and it is not empty; name a new folder", place)
        write_file(str(marker), [json.dumps({"format": "rdfctx ontology base", "version": VERSION}).encode(), b"\n"])
    try:
        version = json.loads(marker.read_bytes())["version"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"the ontology base is damaged: {_MARKER} gives no version", place) from None
    if version != VERSION:
        raise InputError(f"this ontology base has format {version}, and this rdfctx reads format {VERSION}", place)


def _dimension(described: tuple[str, dict[str, list[str]] | None]) -> ContextDimension:
    name, reach = described
    return ContextDimension(
        name, None if reach is None else {value: frozenset(reached) for value, reached in reach.items()}
    )


def _as_triple(fact: Fact) -> str:
    relation, arguments, region = fact
    plain = relation == TRIPLE and region == EVERYWHERE and arguments[1] != _BASE.fact
    if plain and _SURVIVES_STORAGE.fullmatch(text := " ".join(arguments)):
        return text
    described = [relation, arguments] if region == EVERYWHERE else fact
    return f"{_BASE.context} {_BASE.fact} {literal(json.dumps(described, default=sorted))}"


def _as_fact(line: str) -> Fact:
    triple = tuple(line.split(" ", 2))
    if triple[1] != _BASE.fact:
        return TRIPLE, triple, EVERYWHERE
    relation, arguments, *placed = json.loads(literal_parts(triple[2])[0])
    first, last, values = placed[0] if placed else EVERYWHERE
    named = tuple((name, frozenset(members)) for name, members in values)
    return relation, tuple(arguments), Region(first, last, named)
