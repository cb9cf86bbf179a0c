"""The mappings of a store. It keeps each with its text, and runs them all again on its whole content at each load."""

import os
from collections.abc import Sequence

from ...columns.arrays import QuadBlock, concatenate, ints
from ...columns.joins import among
from ...formats.annotations.reading import having
from ...formats.document import Document, Reading
from ...formats.rdf.quads import DOCUMENT, NO_PLACED_QUADS, PREDICATE, with_document
from ...model.contexts.annotations import ANNOTATION_PROPERTIES
from ...sparql.mappings import SHIPPED, mapping_title, read_mapping, run_mappings
from ..content import Content, Record, new_record
from ..deltas import Delta
from .differences import Difference


def mapping_record(number: int, name: str, text: str) -> Record:
    """What the mapping makes belongs to this, as quads belong to a file."""
    return new_record(number, mapping_title(name)) | {"mappings": [name], "query": text}


def records_of_mappings(records: Sequence[Record]) -> dict[str, list[Record]]:
    """By the mapping's name. Earlier formats made a record at each load, without the text."""
    names = dict.fromkeys(name for record in records for name in record["mappings"])
    made = [record for record in records if not record["sha256"]]
    return {name: [record for record in made if record["name"] == mapping_title(name)] for name in names}


class StoredMappings:
    """`queries` has the text of each mapping that is to run: those of the store, and those in the reading's options."""

    def __init__(self, records: Sequence[Record], reading: Reading, replacing: bool) -> None:
        self._reading, self._made = reading, records_of_mappings(records)
        self.queries: dict[str, str] = {}
        for name, made in self._made.items():
            text = made[0].get("query") if made else None
            if ((text or replacing) and name in SHIPPED) or (replacing and not text and os.path.exists(name)):
                self.queries[name] = read_mapping(name, reading)[1]
            elif text:
                self.queries[name] = text
            elif replacing:
                reading.warn(f"the mapping {name} is not there, so what it made of the earlier version stays")
        given = {name: read_mapping(name, reading)[1] for name in reading.options.mappings}
        is_changed = any(self.queries.get(name, text) != text for name, text in given.items())
        self.has_news = is_changed or not given.keys() <= self._made.keys()
        self.queries |= given

    def _run(self, quads: QuadBlock) -> list[QuadBlock]:
        queries = [(mapping_title(name), text) for name, text in self.queries.items()]
        made = run_mappings(queries, quads[:DOCUMENT], self._reading)
        return [made[:DOCUMENT].compress(made[DOCUMENT] == number, axis=1) for number in range(len(queries))]

    def _unmapped(self, content: Content, replaced: Sequence[Record] = ()) -> QuadBlock:
        left_out = [*replaced, *(record for made in self._made.values() for record in made)]
        files = ints([record["number"] + 1 for record in left_out])
        return content.quads.compress(~among(content.quads[DOCUMENT], files), axis=1)

    def run_before_sources(
        self, documents: Sequence[Document], records: Sequence[Record], content: Content
    ) -> tuple[Sequence[Document], list[QuadBlock]]:
        """The documents with the sources that their files give them, and what the mappings made before that."""
        from ...formats.annotations.file_sources import with_file_sources

        made = self._run(concatenate([self._unmapped(content, records)[:DOCUMENT], *(new.quads for new in documents)]))
        mapped = [Document(name, quads, is_mapped=True) for name, quads in zip(self.queries, made)]
        sourced = with_file_sources([*documents, *mapped], content.dictionary, self._reading.options.source_per_file)
        return sourced[: len(documents)], made

    def rerun(self, content: Content, made: list[QuadBlock] | None) -> tuple[list[Record], Delta]:
        """The records that change, and the difference to what the mappings made before."""
        unmapped, count = self._unmapped(content), len(content.records)
        records, blocks = [], [NO_PLACED_QUADS]
        for (name, text), quads in zip(self.queries.items(), made or self._run(unmapped)):
            first, *others = [record["number"] for record in self._made.get(name, ())] or [count]
            count = max(count, first + 1)
            records.append(mapping_record(first, name, text) | {"quads": quads.shape[1]})
            records += [content.records[number] | {"quads": 0} for number in others]
            blocks.append(with_document(quads, first + 1))
        # A node that others merely annotate may still be a mapping's own.
        fixed = unmapped.compress(~having(unmapped[PREDICATE], ANNOTATION_PROPERTIES, content.dictionary), axis=1)
        difference = Difference(content, [record["number"] for record in records], concatenate(blocks), fixed)
        changed = [new for new in records if content.records[new["number"] : new["number"] + 1] != [new]]
        return changed, difference.delta
