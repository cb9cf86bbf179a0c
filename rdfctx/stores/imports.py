"""Brings files into a store once, and turns the store back into documents."""

import hashlib
import os
from collections.abc import Sequence

from ..formats.annotations.mappings import apply_mappings
from ..formats.document import Document, Reading
from ..formats.files import decode, extension, read_bytes
from ..formats.rdf.quads import Quad, decoded, encoded
from ..formats.readers import SYNTAXES, read_data, read_files, syntax_named
from ..model.arrays import concatenate
from ..model.errors import InputError, Location
from .changes import Change, Renaming, lasting_labels, relabelled
from .directory import RECORDS, Record, StoreDirectory


class Import:
    """Nothing is written until `commit`, so that the caller can first see whether it all loads."""

    def __init__(self, store: StoreDirectory, reading: Reading, mappings: Sequence[str] = ()) -> None:
        self._store, self._reading, self._mappings = store, reading, list(mappings)
        self._records = {record["path"]: record for record in store.records()}
        self._new_records: list[Record] = []
        self._quads: list[Quad] = []

    def read(self, paths: Sequence[str], syntax: str | None = None) -> None:
        """Files that the store has seen are passed over, or every start would undo the writes to their data."""
        fresh: dict[str, tuple[str, bytes]] = {}
        for path in paths:
            if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
                raise InputError("a store imports only regular files", Location(path))
            data = read_bytes(path, self._reading.limits)
            digest = hashlib.sha256(data).hexdigest()
            seen = next((record for record in self._records.values() if record["sha256"] == digest), None)
            if seen is None:
                fresh.setdefault(digest, (path, data))
            elif seen["mappings"] != self._mappings:
                self._reading.warn(f"{path}: the store imported this with other --mapping options, and keeps it so")
        prefixes = dict(pair for record in reversed(self._records.values()) for pair in record["prefixes"].items())
        documents = read_files([path for path, _ in fresh.values()], self._reading, syntax, prefixes)
        mapped = apply_mappings(documents, self._mappings, self._reading)
        rename = lasting_labels()
        for document, (digest, (path, data)) in zip(mapped, fresh.items()):
            named = syntax_named(syntax) if syntax else SYNTAXES.get(extension(path), "dlp")
            rules = {"syntax": named, "text": decode(data, path)} if document.rules else None
            self._record(path, digest, document, rules, rename)
        for document in mapped:
            legal = self._reading.dictionary.are_legal(document.quads)
            quads = decoded(document.quads.compress(legal, axis=1), self._reading.dictionary)
            if any(quad[3] == RECORDS for quad in quads):
                raise InputError(f"the graph {RECORDS} is the store's own", Location(document.name))
            self._quads += relabelled(quads, rename)

    def _record(self, path: str, digest: str, document: Document, rules: Record | None, rename: Renaming) -> None:
        dictionary, earlier = self._reading.dictionary, self._records.get(os.path.abspath(path))
        if earlier and earlier["quads"]:
            raise InputError(
                f"it has changed since the store {self._store.path} imported its data, which writes may have changed "
                "too; leave the file out and send the changes as an update, or import into a new directory",
                Location(path),
            )
        legal = dictionary.are_legal(document.quads)
        facts = [
            [relation, *map(rename, dictionary.decode(row))]
            for (relation, _), block in document.relations.items()
            for row in block.T
        ]
        record = {
            "number": earlier["number"] if earlier else len(self._records),
            "path": os.path.abspath(path),
            "name": document.name,
            "sha256": digest,
            "mappings": self._mappings,
            "base": document.base,
            "prefixes": document.prefixes,
            "quads": int(legal.sum()),
            "rules": rules,
            "facts": facts,
            "generalized": relabelled(decoded(document.quads.compress(~legal, axis=1), dictionary), rename),
        }
        self._records[os.path.abspath(path)] = record
        self._new_records.append(record)

    def documents(self) -> list[Document]:
        """The store as it will be."""
        dictionary = self._reading.dictionary
        quads = concatenate([self._store.quads(dictionary), encoded(self._quads, dictionary)])
        files = list(map(self._document, self._records.values()))
        # SHACL rules are data, and may lean on their file's prefixes.
        prefixes = dict(pair for file in reversed(files) for pair in file.prefixes.items())
        return [*files, Document(self._store.path, quads, prefixes=prefixes)]

    def _document(self, record: Record) -> Document:
        dictionary, name = self._reading.dictionary, record["name"]
        quads = encoded(record["generalized"], dictionary)
        document = Document(name, quads, prefixes=record["prefixes"], base=record["base"])
        rows: dict[tuple[str, int], list[str]] = {}
        for relation, *terms in record["facts"]:
            rows.setdefault((relation, len(terms)), []).extend(terms)
        for (relation, width), terms in rows.items():
            document.add_facts(relation, dictionary.encode_all(terms).reshape(-1, width).T)
        if rules := record["rules"]:
            document.rules = read_data(
                rules["text"].encode(), rules["syntax"], name, record["base"], self._reading
            ).rules
        return document

    def commit(self) -> None:
        if self._new_records:
            self._store.commit(Change(added=self._quads), self._new_records)
