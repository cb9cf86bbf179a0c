"""Loads, adds and removes. A snapshot is changed in place if it can be, and else all is read afresh."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..chase.database import TRIPLES
from ..columns.arrays import Ints, concatenate
from ..columns.joins import rows_among
from ..formats.document import Document, Reading
from ..formats.rdf.quads import NO_PLACED_QUADS, NO_QUADS, SUBJECT, with_document
from ..model.contexts.regions import EVERYWHERE, Region
from ..sparql.mappings import apply_mappings
from ..support.garbage_collection import collector_paused
from ..support.reporter import Reporter
from .inputs.changes import change_in_place, made_for, quads_behind
from .inputs.given_quads import without
from .snapshot import Snapshot

if TYPE_CHECKING:
    from .inputs.remapping import Remapping

_FEW_QUADS = 1_000
_PROGRAM = "added by the program"


class Editor:
    """After any change, the inputs and the closure are what reading the same quads afresh would give."""

    def __init__(self, snapshot: Snapshot, reporter: Reporter) -> None:
        self.snapshot = snapshot
        self.reading = Reading.of(snapshot.options, snapshot.dictionary, reporter)

    @collector_paused()
    def load(self, documents: Sequence[Document]) -> None:
        """The documents may be left without their quads."""
        self.snapshot.forget_imports()
        if not self._remapping or self.snapshot.options.source_per_file:
            mapped = apply_mappings(documents, self.snapshot.options.mappings, self.reading)
            documents = [document for document in mapped if not document.is_mapped]
        if not (self._remapping and documents):
            return self._load(documents, NO_PLACED_QUADS, NO_PLACED_QUADS)
        inputs, new = self.snapshot.inputs, self._with_numbers(documents)
        documents = [*documents, *self._remapping.missing_documents(inputs.documents)]
        with self._remapping.following(inputs.given, [*inputs.documents, *documents], NO_PLACED_QUADS, new) as change:
            self._load(documents, change[0], change[1][:, new.shape[1] :])

    @cached_property
    def _remapping(self) -> "Remapping | None":
        if not self.snapshot.options.mappings:
            return None
        from .inputs.remapping import Remapping

        return Remapping(self.snapshot.options.mappings, self.reading)

    def _with_numbers(self, documents: Sequence[Document]) -> Ints:
        numbered = enumerate(documents, len(self.snapshot.inputs.documents))
        return concatenate([NO_PLACED_QUADS, *(with_document(document.quads, number) for number, document in numbered)])

    def _load(self, documents: Sequence[Document], removed: Ints, added: Ints) -> None:
        inputs = self.snapshot.inputs
        has_more = any(document.rules or document.relations for document in documents)
        # Where most of the quads are new, starting afresh costs less.
        is_large = sum(document.quads.shape[1] for document in documents) > max(inputs.given.size, _FEW_QUADS)
        if has_more or is_large or not self.snapshot.has_closure:
            return self._read_afresh(documents, removed, added)
        added = concatenate([self._with_numbers(documents), added])
        with inputs.adding_documents(documents):
            self._change(removed, added)

    def _read_afresh(self, documents: Sequence[Document], removed: Ints, added: Ints) -> None:
        quads = concatenate([without(self.snapshot.inputs.quads(), removed), added])
        self.snapshot.replace_inputs(self.snapshot.inputs.with_documents(documents, quads))

    def _change(self, removed: Ints, added: Ints) -> None:
        """The quads have their documents."""
        if not (removed.size or added.size):
            return
        if changed := change_in_place(self.snapshot.inputs, removed, added):
            return self.snapshot.follow_change(*changed)
        self._read_afresh([], removed, added)

    def restore(self, documents: Sequence[Document]) -> None:
        """Like `load`, for a store's content, to which mappings were applied already."""
        self.snapshot.replace_inputs(self.snapshot.inputs.with_documents(documents))

    def apply(self, removed: Ints, added: Ints, document: str = _PROGRAM) -> None:
        """Take out exactly some quads, plain or of annotations, and put others in. After an InputError, neither."""
        self._change(
            self.snapshot.inputs.given.copies(removed), with_document(added, self.snapshot.inputs.document(document))
        )

    def revise(self, removed: Ints, added: Ints) -> None:
        """Like `apply`, but `removed` has documents, and what the mappings make follows the change."""
        inputs, placed = self.snapshot.inputs, with_document(added, self.snapshot.inputs.document(_PROGRAM))
        if not self._remapping:
            return self._change(removed, placed)
        inputs.documents += self._remapping.missing_documents(inputs.documents)
        with self._remapping.following(inputs.given, inputs.documents, removed, placed) as change:
            self._change(*change)

    def add(self, quads: Ints, region: Region = EVERYWHERE) -> None:
        """With a region, the quads go to a graph that has it as its context."""
        if region != EVERYWHERE:
            graph = self.snapshot.inputs.graph_for(region, self.snapshot.inputs.document(_PROGRAM))
            quads = np.vstack((quads[:3], np.full(quads.shape[1], graph)))
        self.revise(NO_PLACED_QUADS, quads)

    def remove(self, quads: Ints, region: Region | None = None) -> None:
        """Take back the statements of these triples; with a region, only those made for exactly that."""
        inputs = self.snapshot.inputs
        statements = inputs.given.stating.take(inputs.statements.rows_of(TRIPLES, quads))
        if region is not None:
            statements = statements.compress(made_for(inputs, statements, region), axis=1)
        annotating = inputs.given.annotations_with(SUBJECT, quads[SUBJECT])
        annotating = annotating.compress(rows_among(annotating[:3], quads[:3]), axis=1)
        self.revise(concatenate([quads_behind(inputs, statements), annotating]), NO_QUADS)
