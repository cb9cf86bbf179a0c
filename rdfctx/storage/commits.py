"""What a program has changed in its snapshot of a store, as one write."""

import os
import re
from collections.abc import Sequence

import numpy as np

from ..chase.database import TRIPLES
from ..columns.arrays import QuadBlock, dense, ints
from ..core.editor import Editor
from ..core.inputs.change_log import ChangeLog
from ..core.inputs.given_quads import without
from ..formats.document import Document
from ..formats.rdf.quads import DOCUMENT, lasting_labels
from ..formats.readers import input_files
from ..model.terms.dictionary import BLANK, TRIPLE_TERM
from ..model.terms.term import Term, is_blank, map_nested
from ..model.terms.vocabulary import AUX
from ..sparql.mappings import read_mapping
from ..support.errors import InputError, Location
from ..support.reporter import Reporter
from . import directory, loading
from .changes import Version
from .content import Record, prefixes_of, record_of
from .database import Write
from .deltas import Delta, Fact
from .importing.imports import as_recorded, check_graphs, digest_of
from .importing.mappings import mapping_record
from .replica import Replica
from .times import GivenTime

# Each process counts these up for itself.
_COUNTED_LABEL = re.compile(r"_:([a-z])([0-9]{1,18})")


class Committer:
    """Follows an editor whose snapshot holds `version` of a store, and writes its changes there."""

    def __init__(self, editor: Editor, path: str, version: Version, records: Sequence[Record], blanks: int) -> None:
        self._editor, self._path, self._version = editor, os.path.abspath(path), version
        self._records, self._blanks, self._known_terms = list(records), blanks, len(editor.snapshot.dictionary)
        # By document of the snapshot: the number of its record plus one, or 0.
        self._files = [*range(1, len(records) + 1)]
        self._files += [0] * (len(editor.snapshot.inputs.documents) - len(records))
        self._lasting = lasting_labels()
        self._log = editor.log = ChangeLog()

    def commit(self, given_time: GivenTime | None, reporter: Reporter) -> None:
        snapshot, recorded = self._editor.snapshot, loading.recorded_time(given_time, reporter.warn)
        files, records = self._new_records()
        removed, added = (self._as_stored(quads, files) for quads in self._log.net())
        delta = Delta(without(removed, added), without(added, removed), added_facts=self._new_facts(files))
        if not (delta.removed.size or delta.added.size or delta.added_facts or records):
            return
        check_graphs(added, snapshot.dictionary, self._path)
        for record in records:
            record["quads"] = int(np.count_nonzero(added[DOCUMENT] == record["number"] + 1))
        if records or not snapshot.has_closure:
            snapshot.reader()  # what cannot be chased must not be stored
        write = Write.of("commit", delta, snapshot.dictionary)
        with directory.writing(self._path, reporter.warn, create=False) as database:
            if database.version() != self._version:
                cause = "another program has written to the store since this knowledge base read it, so nothing was"
                raise InputError(f"{cause} committed; open it again, and repeat the changes", Location(self._path))
            database.check_time(recorded)
            version = self._version.next()
            database.commit(version, write._replace(records=records, needs_chase=bool(records), recorded=recorded))
            self._version, self._files, self._records = version, files, [*self._records, *records]
            self._log.clear()
            loading.compact_if_due(Replica(database, snapshot.options, Reporter(lambda message: None)), reporter.warn)

    def _new_records(self) -> tuple[list[int], list[Record]]:
        """A document that only has triples and known prefixes needs none, unless it is a file."""
        inputs, files, records = self._editor.snapshot.inputs, list(self._files), list(self._records)
        with_facts = {fact[0] for fact in self._facts()}
        for position, document in enumerate(inputs.documents[len(files) :], len(files)):
            origin, has_prefixes = (
                self._origin(document, records),
                document.prefixes.keys() - prefixes_of(records).keys(),
            )
            if document.is_mapped:
                reading = self._editor.reading
                queries = ((name, *read_mapping(name, reading)) for name in reading.options.mappings)
                name, text = next((name, text) for name, title, text in queries if title == document.name)
                records.append(mapping_record(len(records), name, text))
            elif origin or document.rules or has_prefixes or position in with_facts:
                records.append(record_of(document, len(records)) | origin)
            else:
                files.append(0)
                continue
            files.append(len(records))
        return files, records[len(self._records) :]

    def _origin(self, document: Document, records: Sequence[Record]) -> Record:
        """By which a later load knows the file."""
        if not document.stamp or not document.stamp.is_current:
            return {}
        reading = self._editor.reading
        file = next((file for file in input_files([document.stamp.path], reading) if file.base == document.file), None)
        if file is None or any(record["path"] == os.path.abspath(file.name) for record in records):
            return {}
        return {
            "path": os.path.abspath(file.name),
            "sha256": digest_of(file),
            "options": as_recorded(document.read_with),
        }

    def _facts(self) -> list[Fact]:
        """Of the new documents, with their positions. No change removes a fact that is no triple."""
        inputs, facts = self._editor.snapshot.inputs, list[Fact]()
        has_new = len(inputs.documents) > len(self._files)
        for key in inputs.statements.tables if has_new else ():
            if key == TRIPLES or key[0] in AUX:
                continue
            rows = inputs.statements.written(key)
            rows = rows.compress(rows[-1] >= len(self._files), axis=1)
            columns = map(inputs.dictionary.decode, rows[:-2])
            facts += [(document, key[0], *terms) for document, *terms in zip(rows[-1].tolist(), *columns)]
        return facts

    def _new_facts(self, files: list[int]) -> list[Fact]:
        return [
            (files[document] - 1, relation, *map(self._label, terms)) for document, relation, *terms in self._facts()
        ]

    def _label(self, term: Term) -> Term:
        """The term as the store has it."""
        return map_nested(term, lambda part: self._lasting(part) if is_blank(part) and self._is_new(part) else part)

    def _is_new(self, blank: Term) -> bool:
        if counted := _COUNTED_LABEL.fullmatch(blank):
            return counted[1] != "b" or int(counted[2]) >= self._blanks
        # An rdflib node keeps its label, with an x before it.
        return blank[2] not in "wx" and self._editor.snapshot.dictionary.find(blank) >= self._known_terms

    def _as_stored(self, quads: QuadBlock, files: list[int]) -> QuadBlock:
        dictionary = self._editor.snapshot.dictionary
        terms, which = dense(quads[:DOCUMENT].ravel())
        kinds = dictionary.kinds(terms)
        rows = ((kinds == BLANK) | (kinds == TRIPLE_TERM)).nonzero()[0]
        terms[rows] = dictionary.encode_all(list(map(self._label, dictionary.decode(terms.take(rows)))))
        return np.vstack((terms.take(which).reshape(DOCUMENT, -1), ints(files).take(quads[DOCUMENT])))
