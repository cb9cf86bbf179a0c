"""All that a store holds at one version, and the documents that a snapshot reads it as."""

from ast import literal_eval
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..columns.arrays import QuadBlock, concatenate, flagged
from ..columns.joins import rows_among
from ..formats.archives import file_iri
from ..formats.document import Document, Reading
from ..formats.files import FileStamp
from ..formats.rdf.quads import DOCUMENT, NO_PLACED_QUADS, SUBJECT
from ..formats.readers import read_data
from ..model.terms.dictionary import Dictionary
from ..options import DECLARED
from .changes import WRITTEN, Version
from .deltas import Delta, Fact

# What a store knows of one imported file. docs/operations.md lists the fields.
Record = dict[str, Any]


@dataclass
class Content:
    """`quads` and `tombstones` are numbered in `dictionary`, and have their files as in a `Delta`.

    The blank nodes that imports labelled are `_:b` and a number below `blanks`. A node keeps its label for good.
    """

    dictionary: Dictionary
    version: Version
    records: list[Record] = field(default_factory=list)
    quads: QuadBlock = field(default_factory=NO_PLACED_QUADS.copy)
    blanks: int = 0
    facts: Sequence[Fact] = ()
    tombstones: QuadBlock = field(default_factory=NO_PLACED_QUADS.copy)

    def apply(self, delta: Delta) -> None:
        """Each removed quad names its file."""
        if delta.removed.size:
            rows = flagged(delta.removed[SUBJECT], len(self.dictionary)).take(self.quads[SUBJECT]).nonzero()[0]
            rows = rows.compress(rows_among(self.quads.take(rows, axis=1), delta.removed))
            self.quads = self.quads.compress(~flagged(rows, self.quads.shape[1]), axis=1)
        if delta.added.size:
            self.quads = concatenate([self.quads, delta.added]) if self.quads.size else delta.added
        gone = set(delta.removed_facts)
        self.facts = [*(fact for fact in self.facts if fact not in gone), *delta.added_facts]
        if delta.tombstones is not None:
            self.tombstones = delta.tombstones

    def put(self, records: Iterable[Record]) -> None:
        """A record replaces the one with its number."""
        for record in records:
            self.records[record["number"] : record["number"] + 1] = [record]

    def documents(self, reading: Reading) -> list[Document]:
        """One for each record, in their order, and one more for what was written."""
        order = self.quads[DOCUMENT].argsort(kind="stable")
        ends = np.bincount(self.quads[DOCUMENT], minlength=len(self.records) + 1).cumsum()
        written, *blocks = (self.quads[:DOCUMENT].take(rows, axis=1) for rows in np.split(order, ends[:-1]))
        files = [_document(record, quads, reading) for record, quads in zip(self.records, blocks)]
        relations: dict[tuple[int, str, int], list[str]] = {}
        for number, relation, *terms in self.facts:
            relations.setdefault((number, relation, len(terms)), []).extend(terms)
        for (number, relation, width), terms in relations.items():
            files[number].add_facts(relation, self.dictionary.encode_all(terms).reshape(-1, width).T)
        # SHACL rules are data, and may lean on the files' prefixes.
        return [*files, Document(WRITTEN, written, prefixes=prefixes_of(self.records))] if written.size else files


def prefixes_of(records: Sequence[Record]) -> dict[str, str]:
    """Of two meanings of a prefix, the first that was imported wins."""
    return dict(pair for record in reversed(records) for pair in record["prefixes"].items())


def new_record(number: int, name: str) -> Record:
    fields: Record = {
        "path": None,
        "sha256": None,
        "mappings": [],
        "base": None,
        "prefixes": {},
        "quads": 0,
        "rules": None,
    }
    return {"number": number, "name": name} | fields


def record_of(document: Document, number: int) -> Record:
    rules = document.rule_text and document.rule_text._asdict()
    fields = {"base": document.base, "prefixes": document.prefixes, "quads": document.quads.shape[1], "rules": rules}
    return (
        new_record(number, document.name)
        | fields
        | {"file": document.file, "stamp": document.stamp and list(document.stamp)}
    )


def set_origin(document: Document, record: Record) -> None:
    """Tell a document the file that it came from, by which it is trusted and cited."""
    document.file = record.get("file") or (record["path"] and file_iri(record["path"]))
    document.stamp = FileStamp(*record["stamp"]) if record.get("stamp") else None
    document.read_with = {}
    for name, text in record.get("options", {}).items():
        with suppress(ValueError, SyntaxError):
            document.read_with |= {name: literal_eval(text)} if name in DECLARED else {}


def facts_in(document: Document, number: int, dictionary: Dictionary) -> list[Fact]:
    """Those that are no triples."""
    relations = document.relations.items()
    return [
        (number, relation, *row) for (relation, _), block in relations for row in zip(*map(dictionary.decode, block))
    ]


def _document(record: Record, quads: QuadBlock, reading: Reading) -> Document:
    document = Document(record["name"], quads, prefixes=record["prefixes"], base=record["base"])
    set_origin(document, record)
    if rules := record["rules"]:
        document.rules = read_data(
            rules["text"].encode(), rules["syntax"], document.name, record["base"], reading
        ).rules
    return document
