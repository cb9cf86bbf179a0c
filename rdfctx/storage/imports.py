"""Brings files into a store, once each."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress

from ..columns.arrays import concatenate, where
from ..formats.archives import InputFile
from ..formats.document import Document, Reading
from ..formats.files import decode
from ..formats.rdf.quads import GRAPH, decoded, with_document
from ..formats.readers import input_files, read_inputs
from ..formats.syntaxes import SYNTAXES, detect_syntax, syntax_named
from ..model.terms.dictionary import Dictionary
from ..options import DECLARED, READING, Options, flag_of
from ..sparql.mappings import apply_mappings
from ..support.errors import InputError, Location
from ..support.reporter import Report
from .changes import RECORDS
from .content import Content, Record
from .database import StoreDatabase

# A larger file with the same path, size and times of change is recognized without being read.
_QUICK_TO_HASH = 1_000_000


class Import:
    """The files that a store does not have yet. Others are passed over, or each start would undo the writes since."""

    def __init__(
        self, database: StoreDatabase, paths: Sequence[str], options: Options, syntax: str | None, warn: Report
    ) -> None:
        self.seen: list[Record] = []
        self.fresh: list[tuple[InputFile, Record]] = []
        self._options, self._syntax, self._warn = options, syntax, warn
        self._records = database.records()
        reading = Reading(Dictionary(), options.limits, options.strict, warn, options=options)
        for path in dict.fromkeys(paths):
            status = _status(path)
            if unchanged := [record for record in self._records if status and record.get("status") == status]:
                for record in unchanged:
                    self._pass_over(record["name"], record)
                continue
            for file in input_files([path], reading):
                self._consider(file, status, is_stream=path == "-" or not (os.path.isfile(path) or os.path.isdir(path)))
        if not paths:
            self._warn_of_idle_options()

    def _warn_of_idle_options(self) -> None:
        """Whoever names a mapping expects the answers to have its contexts."""
        records = [record for record in self._records if record["quads"]]
        mappings = {name for record in records for name in record["mappings"]}
        used = {pair for record in records for pair in record.get("options", {}).items()}
        idle = [f"--mapping {name}" for name in self._options.mappings if name not in mappings]
        idle += [flag_of(pair[0]) for pair in _described(self._options).items() if pair not in used]
        if records and idle:
            self._warn(f"the store's data was imported without {', '.join(idle)}, and stays as it was read then")

    def _consider(self, file: InputFile, status: object, is_stream: bool) -> None:
        digest, path = hashlib.sha256(file.content()).hexdigest(), None if is_stream else os.path.abspath(file.name)
        # Where a file's name is its source, a copy under another name says something new.
        # A known file that has changed must not pass for a copy of another.
        at_path = [record for record in self._records if record["path"] == path]
        candidates = at_path if self._options.source_per_file or (path and at_path) else [*at_path, *self._records]
        if same := next((record for record in candidates if record["sha256"] == digest), None):
            self._pass_over(file.name, same)
        elif all(record["path"] != path or is_stream for _, record in self.fresh):
            self.fresh.append((file, {"path": path, "sha256": digest, "status": status}))

    def _pass_over(self, name: str, record: Record) -> None:
        self.seen.append(record)
        if record["quads"] and record["mappings"] != list(self._options.mappings):
            self._warn(f"{name}: the store imported this with other --mapping options, and keeps it so")
        if record["quads"] and record.get("options", {}) != _described(self._options):
            self._warn(f"{name}: the store imported this with other options for reading files, and keeps it so")
        if edit := record.get("edited"):
            self._warn(f"{name}: its rules were {edit} in the store, and stay so; `rdfctx rules` can put them back")

    def read(self, reading: Reading, prefixes: dict[str, str]) -> list[Document]:
        return read_inputs([file for file, _ in self.fresh], reading, self._syntax, prefixes)

    def add_to(self, content: Content, reading: Reading) -> None:
        prefixes = dict(pair for record in reversed(content.records) for pair in record["prefixes"].items())
        documents = apply_mappings(self.read(reading, prefixes), self._options.mappings, reading)
        how = {"mappings": list(self._options.mappings), "options": _described(self._options)}
        files, blocks = iter(self.fresh), [content.quads] if content.quads.size else []
        for document in documents:
            # Those after the files are what they import, and what mappings made of them.
            file, origin = next(files, (None, {}))
            record: Record = record_of(document, content.dictionary) | how | origin
            if file and document.rules:
                record["rules"] = self._rules_of(file)
            elif document.rules:
                raise InputError("a store takes rules only from files that are given to it", Location(document.name))
            record["number"] = _number_for(record, content)
            content.put(record)
            legal = where(document.quads, content.dictionary.are_legal(document.quads))
            blocks.append(with_document(legal, record["number"] + 1))
        content.quads, content.blanks = concatenate(blocks), content.dictionary.blanks_made

    def _rules_of(self, file: InputFile) -> Record:
        data = file.content()
        syntax = syntax_named(self._syntax) if self._syntax else detect_syntax(data, SYNTAXES.get(file.extension))
        return {"syntax": syntax, "text": decode(data, file.name)}


def record_of(document: Document, dictionary: Dictionary) -> Record:
    """With all that RDF cannot hold, except for the rules."""
    if (document.quads[GRAPH] == dictionary.find(RECORDS)).any():
        raise InputError(f"the graph {RECORDS} is the store's own", Location(document.name))
    legal = dictionary.are_legal(document.quads)
    facts = [
        [relation, *row]
        for (relation, _), block in document.relations.items()
        for row in zip(*map(dictionary.decode, block))
    ]
    return {
        "path": None,
        "name": document.name,
        "sha256": None,
        "mappings": [],
        "base": document.base,
        "prefixes": document.prefixes,
        "quads": int(legal.sum()),
        "rules": None,
        "facts": facts,
        "generalized": decoded(document.quads.compress(~legal, axis=1), dictionary),
    }


def _number_for(record: Record, content: Content) -> int:
    """A changed file takes the place of its earlier version, if that had no triples."""
    earlier = next((old for old in content.records if old["path"] and old["path"] == record["path"]), None)
    if earlier and earlier["quads"]:
        raise InputError(
            "it has changed since the store imported its data, which writes may have changed too; leave the file out "
            "and send the changes as an update, or import into a new directory",
            Location(record["name"]),
        )
    return int(earlier["number"]) if earlier else len(content.records)


def _described(options: Options) -> dict[str, str]:
    """Those that decide what a file says. A record has the mappings beside them."""
    chosen = options.chosen(READING).items()
    return {name: repr(value) for name, value in chosen if DECLARED[name].stage == READING and name != "mappings"}


def _status(path: str) -> list[object] | None:
    with suppress(OSError):
        if path != "-" and os.path.isfile(path) and (status := os.stat(path)).st_size > _QUICK_TO_HASH:
            return [os.path.abspath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return None
