"""All that a store holds, and the documents that a reasoner makes of it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..columns.arrays import Ints, concatenate
from ..columns.joins import rows_among
from ..formats.document import Document, Reading
from ..formats.rdf.quads import DOCUMENT, encoded, with_document
from ..formats.readers import read_data
from ..model.terms.dictionary import Dictionary
from .changes import WRITTEN, Change, Version

# What a store knows of one imported file. docs/operations.md lists the fields.
Record = dict[str, Any]


@dataclass
class Content:
    """`quads` are numbered in `dictionary`. Their fifth column is their file's `number` plus one, or 0 for none.

    The blank nodes of files are labelled `_:b` and a number below `blanks`, and keep their labels for good.
    """

    dictionary: Dictionary
    version: Version
    records: list[Record] = field(default_factory=list)
    quads: Ints = field(default_factory=lambda: np.zeros((5, 0), np.int64))
    blanks: int = 0

    def apply(self, change: Change) -> None:
        removed, added = (encoded(quads, self.dictionary) for quads in change)
        if removed.size:
            self.quads = self.quads.compress(~rows_among(self.quads[:DOCUMENT], removed), axis=1)
        if added.size:
            self.quads = concatenate([self.quads, with_document(added, 0)])

    def put(self, record: Record) -> None:
        """A record replaces the one with its number."""
        self.records[record["number"] : record["number"] + 1] = [record]

    def documents(self, reading: Reading) -> list[Document]:
        order = self.quads[DOCUMENT].argsort(kind="stable")
        ends = np.bincount(self.quads[DOCUMENT], minlength=len(self.records) + 1).cumsum()
        written, *blocks = (self.quads[:DOCUMENT].take(rows, axis=1) for rows in np.split(order, ends[:-1]))
        files = [_document(record, quads, reading) for record, quads in zip(self.records, blocks)]
        # SHACL rules are data, and may lean on the files' prefixes.
        prefixes = dict(pair for file in reversed(files) for pair in file.prefixes.items())
        return [*files, Document(WRITTEN, written, prefixes=prefixes)] if written.size else files


def _document(record: Record, quads: Ints, reading: Reading) -> Document:
    dictionary, name = reading.dictionary, record["name"]
    if record["generalized"]:
        quads = concatenate([quads, encoded(record["generalized"], dictionary)])
    document = Document(name, quads, prefixes=record["prefixes"], base=record["base"])
    rows: dict[tuple[str, int], list[str]] = {}
    for relation, *terms in record["facts"]:
        rows.setdefault((relation, len(terms)), []).extend(terms)
    for (relation, width), terms in rows.items():
        document.add_facts(relation, dictionary.encode_all(terms).reshape(-1, width).T)
    if rules := record["rules"]:
        document.rules = read_data(rules["text"].encode(), rules["syntax"], name, record["base"], reading).rules
    return document
