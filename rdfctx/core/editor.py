"""Loads, adds and removes. A snapshot is changed in place if it can be, and else all is read afresh."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..columns.arrays import Ints, QuadBlock, TermIds, concatenate, unique
from ..columns.joins import rows_among
from ..formats.document import Document, Reading
from ..formats.rdf.quads import NO_PLACED_QUADS, NO_QUADS, SUBJECT, with_document
from ..model.contexts.regions import Region
from ..model.terms.term import Term
from ..sparql.mappings import apply_mappings, gains_sources
from ..support.garbage_collection import collector_paused
from ..support.reporter import Report, Reporter
from .inputs.added_graphs import added_graph
from .inputs.change_log import ChangeLog
from .inputs.changes import change_in_place
from .inputs.given_quads import without
from .inputs.removal import emptied_annotations, made_for, quads_behind
from .inputs.retraction import retraction
from .snapshot import Snapshot

if TYPE_CHECKING:
    from .inputs.remapping import Remapping

_FEW_QUADS = 1_000
_PROGRAM = "added by the program"


class Editor:
    """After any change, the inputs and the closure are what reading the same quads afresh would give."""

    def __init__(self, snapshot: Snapshot, reporter: Reporter) -> None:
        self.snapshot = snapshot
        self._reading = Reading.of(snapshot.options, snapshot.dictionary, reporter)
        # Set by whoever wants to know the changes from then on.
        self.log: ChangeLog | None = None

    @property
    def reading(self) -> Reading:
        return replace(self._reading, dimensions=frozenset(self.snapshot.inputs.dimensions))

    @contextmanager
    def atomic(self) -> Iterator[None]:
        """After any exception all is as it was, except that the closure may have to be chased again."""
        inputs, remapping = self.snapshot.inputs, copy(self._remapping)
        documents, logged = list(inputs.documents), len(self.log.entries) if self.log else 0
        with inputs.given.checkpoint():
            try:
                yield
            except BaseException:
                inputs.list_documents(documents)
                if (quads := inputs.given.before_changes()) is not None:
                    self.snapshot.replace_inputs(inputs.read_again(quads))
                elif self.snapshot.inputs is not inputs:
                    self.snapshot.replace_inputs(inputs)
                self._remapping = remapping
                if self.log:
                    del self.log.entries[logged:]
                raise

    @collector_paused()
    def load(self, documents: Sequence[Document]) -> None:
        """The documents may be left without their quads."""
        with self.atomic():
            self._load_and_map(documents)

    def _load_and_map(self, documents: Sequence[Document]) -> None:
        self.snapshot.forget_imports()
        if not self._remapping or gains_sources(documents, self.reading):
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
            if self.log:
                self.log.record(removed, concatenate([self._with_numbers(documents), added]))
            return self._read_afresh(documents, removed, added)
        added = concatenate([self._with_numbers(documents), added])
        inputs.list_documents([*inputs.documents, *(replace(document, quads=NO_QUADS) for document in documents)])
        self.change(removed, added)

    def _read_afresh(self, documents: Sequence[Document], removed: Ints, added: Ints) -> None:
        quads = concatenate([without(self.snapshot.inputs.quads(), removed), added])
        self.snapshot.replace_inputs(self.snapshot.inputs.with_documents(documents, quads))

    def change(self, removed: Ints, added: Ints) -> None:
        """The quads have their documents. Those to remove are there, and those to add are not. No mapping runs."""
        if not (removed.size or added.size):
            return
        if self.log:
            self.log.record(removed, added)
        if changed := change_in_place(self.snapshot.inputs, removed, added):
            return self.snapshot.follow_change(*changed)
        self._read_afresh([], removed, added)

    def restore(self, documents: Sequence[Document]) -> None:
        """Like `load`, for a store's content, to which mappings were applied already."""
        self.snapshot.replace_inputs(self.snapshot.inputs.with_documents(documents))

    def apply(self, removed: QuadBlock, added: QuadBlock, document: str = _PROGRAM) -> None:
        """Take out exactly some quads, plain or of annotations, and put others in. After an InputError, neither."""
        inputs = self.snapshot.inputs
        self.change(inputs.given.copies(removed), with_document(added, inputs.document(document)))

    def revise(self, removed: QuadBlock, added: QuadBlock) -> None:
        """Like `apply`, but `removed` has documents, and what the mappings make follows the change."""
        inputs = self.snapshot.inputs
        added = with_document(added, inputs.document(_PROGRAM))
        removed, added = without(removed, added), without(added, inputs.given.copies(added))
        if not self._remapping:
            return self.change(removed, added)
        inputs.documents += self._remapping.missing_documents(inputs.documents)
        with self._remapping.following(inputs.given, inputs.documents, removed, added) as change:
            self.change(*change)

    def add(self, quads: QuadBlock, context: Sequence[tuple[Term, Term]] = ()) -> None:
        """With a context, the quads go to a graph that has it as its annotation."""
        if context and quads.size:
            graph, annotation = added_graph(context, self.snapshot.inputs.given, self.snapshot.dictionary)
            quads = concatenate([np.vstack((quads[:3], np.full(quads.shape[1], graph))), annotation])
        with self.atomic():
            self.revise(NO_PLACED_QUADS, quads)

    def remove(self, quads: QuadBlock, region: Region | None = None) -> bool:
        """Take back the statements of these triples; with a region, only those made for exactly that."""
        inputs = self.snapshot.inputs
        statements = inputs.given.statements_of(quads)
        if region is not None:
            statements = statements.compress(made_for(inputs, statements, inputs.timing.widened(region)), axis=1)
        annotating = inputs.given.annotations_with(SUBJECT, quads[SUBJECT])
        annotating = annotating.compress(rows_among(annotating[:3], quads[:3]), axis=1)
        removed = concatenate([quads_behind(inputs, statements), annotating])
        graphs = unique(removed[3].compress(inputs.statements.are_apart(removed[3])))
        with self.atomic():
            self.revise(concatenate([removed, emptied_annotations(inputs, graphs, removed, NO_QUADS)]), NO_QUADS)
        return removed.size > 0

    @collector_paused()
    def retract(self, patterns: TermIds, context: Sequence[tuple[Term, Term]], warn: Report) -> bool:
        """Take a context out of the statements that match a pattern, in which 0 is any term. False if none had it."""
        removed, added = retraction(self.snapshot.inputs, patterns, context, warn)
        with self.atomic():
            self.revise(removed, added)
        return removed.size + added.size > 0
