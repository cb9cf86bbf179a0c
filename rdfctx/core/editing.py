"""Loading, adding and removing. A change is made in place if it can be, and else all is read afresh."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..chase.database import TRIPLES
from ..columns.arrays import Ints, concatenate, rows_among
from ..formats.document import Document
from ..formats.rdf.quads import NO_PLACED_QUADS, NO_QUADS, SUBJECT, with_document
from ..model.contexts.regions import EVERYWHERE, Region
from ..sparql.mappings import apply_mappings
from ..support.garbage_collection import collector_paused
from .closure_cache import ClosureCache
from .inputs.changes import change_in_place, made_for, quads_behind
from .inputs.given_quads import without
from .inputs.inputs import facts_of

if TYPE_CHECKING:
    from .inputs.remapping import Remapping

_FEW_QUADS = 1_000
_PROGRAM = "added by the program"


class Editable(ClosureCache):
    """After any change, the inputs and the closure are what reading the same quads afresh would give."""

    @collector_paused()
    def load(self, documents: Sequence[Document]) -> None:
        """The documents may be left without their quads."""
        self._missing_imports = None
        if not self._remapping or self.options.files.source_per_file:
            mapped = apply_mappings(documents, self.options.mappings, self.reading)
            documents = [document for document in mapped if not document.is_mapped]
        if not (self._remapping and documents):
            return self._load(documents, NO_PLACED_QUADS, NO_PLACED_QUADS)
        inputs, new = self.inputs, self._placed(documents)
        documents = [*documents, *self._remapping.missing_documents(inputs.documents)]
        with self._remapping.following(inputs.given, [*inputs.documents, *documents], NO_PLACED_QUADS, new) as change:
            self._load(documents, change[0], change[1][:, new.shape[1] :])

    @cached_property
    def _remapping(self) -> "Remapping | None":
        if not self.options.mappings:
            return None
        from .inputs.remapping import Remapping

        return Remapping(self.options.mappings, self.reading)

    def _placed(self, documents: Sequence[Document]) -> Ints:
        numbered = enumerate(documents, len(self.inputs.documents))
        return concatenate([NO_PLACED_QUADS, *(with_document(own.quads, number) for number, own in numbered)])

    def _load(self, documents: Sequence[Document], removed: Ints, added: Ints) -> None:
        inputs = self.inputs
        has_more = any(document.rules or document.relations for document in documents)
        # Where most of the quads are new, starting afresh costs less.
        is_large = sum(document.quads.shape[1] for document in documents) > max(inputs.given.size, _FEW_QUADS)
        if has_more or is_large or not self._readers:
            return self._read_afresh(documents, removed, added)
        added = concatenate([self._placed(documents), added])
        with inputs.adding_documents(documents):
            self._change(removed, added)

    def _read_afresh(self, documents: Sequence[Document], removed: Ints, added: Ints) -> None:
        quads = concatenate([without(self.inputs.quads(), removed), added])
        self._replace_inputs(self.inputs.with_documents(documents, quads))

    def _change(self, removed: Ints, added: Ints) -> None:
        """The quads have their documents."""
        if not (removed.size or added.size):
            return
        if changed := change_in_place(self.inputs, removed, added):
            return self._update(*changed)
        self._read_afresh([], removed, added)

    def restore(self, documents: Sequence[Document]) -> None:
        """Like `load`, for a store's content, to which mappings were applied already."""
        self._replace_inputs(self.inputs.with_documents(documents))

    def apply(self, removed: Ints, added: Ints, document: str = _PROGRAM) -> None:
        """Take out exactly some quads, plain or of annotations, and put others in. After an InputError, neither."""
        self._change(self.inputs.given.copies(removed), with_document(added, self.inputs.document(document)))

    def revise(self, removed: Ints, added: Ints) -> None:
        """Like `apply`, but `removed` has documents, and what the mappings make follows the change."""
        inputs, placed = self.inputs, with_document(added, self.inputs.document(_PROGRAM))
        if not self._remapping:
            return self._change(removed, placed)
        inputs.documents += self._remapping.missing_documents(inputs.documents)
        with self._remapping.following(inputs.given, inputs.documents, removed, placed) as change:
            self._change(*change)

    def add(self, quads: Ints, region: Region = EVERYWHERE) -> None:
        """With a region, the quads go to a graph that has it as its context."""
        if region != EVERYWHERE:
            graph = self.inputs.graph_for(self.checked(region, must_occur=False), self.inputs.document(_PROGRAM))
            quads = np.vstack((quads[:3], np.full(quads.shape[1], graph)))
        self.revise(NO_PLACED_QUADS, quads)

    def remove(self, quads: Ints, region: Region | None = None) -> None:
        """Take back the statements of these triples; with a region, only those made for exactly that."""
        inputs = self.inputs
        statements = inputs.given.stating.take(inputs.statements.rows_of(TRIPLES, facts_of(quads)))
        if region is not None:
            statements = statements.compress(made_for(inputs, statements, region), axis=1)
        annotating = inputs.given.annotations_with(SUBJECT, quads[SUBJECT])
        annotating = annotating.compress(rows_among(annotating[:3], quads[:3]), axis=1)
        self.revise(concatenate([quads_behind(inputs, statements), annotating]), NO_QUADS)
