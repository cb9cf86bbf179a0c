"""The on-disk store: a format marker beside an Oxigraph database, changed one transaction at a time."""

import json
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from ..formats.files import write_file
from ..formats.rdf import nquads
from ..formats.rdf.quads import Quad
from ..model.arrays import Ints
from ..model.dictionary import Dictionary
from ..model.errors import InputError, Location, RdfctxError
from ..model.terms import iri, literal
from ..sparql.spelling import Spellings, unmarked
from .changes import Change, oxigraph_quads

FORMAT = 1
MARKER, DATABASE = "rdfctx-store.json", "oxigraph"
# The graph of the store's own records, which queries do not see and writes cannot name.
RECORDS = iri("urn:rdfctx:store")
_FILE, _TERM = iri("urn:rdfctx:store:file"), iri("urn:rdfctx:store:term")

Record = dict[str, Any]


class StoreError(RdfctxError):
    """The disk failed, and the store is as it was."""


class StoreDirectory:
    """Holds the directory's lock for as long as it lives."""

    def __init__(self, path: str, warn: Callable[[str], None]) -> None:
        self.path, self._warn = path, warn
        try:
            self._check_format(Path(path))
            self._store = ox.Store(Path(path) / DATABASE)
        except (OSError, RuntimeError) as error:
            cause = f"cannot open the store: {getattr(error, 'strerror', None) or error}"
            if "/LOCK: " in str(error) and "lock" in str(error):
                cause = "another process has this store open, and a store has one writer; stop that process first"
            raise InputError(cause, Location(path)) from None

    def _check_format(self, folder: Path) -> None:
        marker = folder / MARKER
        if not marker.exists():
            folder.mkdir(parents=True, exist_ok=True)
            # A kill may have left a draft of the marker, and a new file system has lost+found.
            if any(MARKER not in entry.name and entry.name != "lost+found" for entry in folder.iterdir()):
                raise InputError(f"this is no rdfctx store, as it has no {MARKER}, nor empty", Location(self.path))
            write_file(str(marker), [json.dumps({"format": FORMAT}).encode() + b"\n"])
        try:
            found = json.loads(marker.read_bytes())["format"]
        except (ValueError, KeyError, TypeError):
            raise InputError("the store's format cannot be read from this", Location(str(marker))) from None
        if found != FORMAT:
            cause = f"the store has format {found!r}, and this version of rdfctx reads only format {FORMAT}"
            raise InputError(cause, Location(self.path))

    def records(self) -> list[Record]:
        """One for each imported file, in the order of import."""
        quads = self._store.quads_for_pattern(None, None, None, ox.NamedNode(RECORDS[1:-1]))
        records = [json.loads(quad.object.value) for quad in quads if isinstance(quad.object, ox.Literal)]
        return sorted(records, key=lambda record: record["number"])

    def quads(self, dictionary: Dictionary) -> Ints:
        try:
            found = nquads.split(self._store.dump(format=ox.RdfFormat.N_QUADS) or b"")
        except (OSError, RuntimeError) as error:
            raise InputError(f"cannot read the store: {error}", Location(self.path)) from None
        block = dictionary.encode_all(list(map(unmarked, found.terms))).take(found.quads)
        return block.compress(block[3] != dictionary.find(RECORDS), axis=1)

    def commit(self, change: Change, records: Collection[Record] = ()) -> None:
        """All or nothing. A record replaces the one with its number."""
        numbers = {record["number"] for record in records}
        replaced = [record for record in self.records() if record["number"] in numbers] if records else []
        removed = _as_stored([*change.removed, *map(_record_quad, replaced)])
        added = _as_stored([*change.added, *map(_record_quad, records)])
        try:
            if removed:
                self._replace(removed, added)
            else:
                self._store.extend(added)
        except (OSError, RuntimeError) as error:
            raise StoreError(f"cannot write to the store: {error}", Location(self.path)) from None
        try:
            self._store.flush()
        except (OSError, RuntimeError) as error:
            # The transaction is in the log already, so it cannot be called failed.
            self._warn(f"{self.path}: the last write may not survive a power cut: {error}")

    def _replace(self, removed: list[ox.Quad], added: list[ox.Quad]) -> None:
        """Only an update is a transaction with both, and its text cannot name a blank node. A function can."""
        quads: list[Any] = [*removed, *added]
        operations = []
        for verb, numbers in ("DELETE", range(len(removed))), ("INSERT", range(len(removed), len(quads))):
            for template, names in ("?s ?p ?o", "spo"), ("GRAPH ?g { ?s ?p ?o }", "spog"):
                own = [n for n in numbers if isinstance(quads[n].graph_name, ox.DefaultGraph) == (names == "spo")]
                terms = " ".join(f"BIND({_TERM}(?n, {place}) AS ?{name})" for place, name in enumerate(names))
                values = " ".join(map(str, own))
                operations += [f"{verb} {{ {template} }} WHERE {{ VALUES ?n {{ {values} }} {terms} }}"] * bool(own)
        functions: Any = {ox.NamedNode(_TERM[1:-1]): lambda n, place: quads[int(n.value)][int(place.value)]}
        self._store.update(";\n".join(operations), custom_functions=functions)


def _record_quad(record: Record) -> Quad:
    return RECORDS, _FILE, literal(json.dumps(record)), RECORDS


def _as_stored(quads: list[Quad]) -> list[ox.Quad]:
    """Literals that Oxigraph would respell get the datatype that keeps them as they are."""
    objects = Spellings().protect(quad[2] for quad in quads)
    return oxigraph_quads((s, p, o, graph) for (s, p, _, graph), o in zip(quads, objects))
