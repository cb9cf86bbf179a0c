"""The write that puts new versions of files in place of their earlier ones. What was written since stays."""

from collections.abc import Sequence

import numpy as np

from ...columns.arrays import Flags, Ints, QuadBlock, concatenate, flagged, ints, where
from ...columns.joins import among, rows_among, shared_keys
from ...formats.annotations.reading import LINKING_PROPERTIES, having, links_in
from ...formats.rdf.quads import DOCUMENT, NO_PLACED_QUADS, OBJECT, PREDICATE, SUBJECT
from ...model.contexts.annotations import ANNOTATION_PROPERTIES
from ...model.terms.dictionary import BLANK
from ..content import Content
from ..deltas import Delta
from ..tombstones import reveal
from .blank_nodes import Renaming, checksums_by_subject, pair_blanks

_GRAPH_OF_LINK = 4


class Difference:
    """Between the files with these numbers, as they were imported, and `new`. `delta` applies to the content.

    `renaming` gives the blank nodes of `new` the names that they have in the store, except for those in `fixed`.
    `overruled` counts the nodes that both a write and the file changed. They end up as the file has them.
    `lapsed` has the quads that a write removed from the earlier version, and that the new one lacks.
    """

    def __init__(
        self, content: Content, numbers: Sequence[int], new: QuadBlock, fixed: QuadBlock = NO_PLACED_QUADS
    ) -> None:
        self._content, self._dictionary, files = content, content.dictionary, ints(numbers) + 1
        live = where(content.quads, _in_files(content.quads, files))
        is_theirs = _in_files(content.tombstones, files)
        buried = reveal(content.tombstones.compress(is_theirs, axis=1), self._dictionary)
        old = concatenate([live, buried]) if buried.size else live
        self.renaming = Renaming(*pair_blanks(old, new, fixed, self._dictionary), self._dictionary)
        new = self.renaming.quads(new)
        stays, is_known = _in_both(old, new, len(self._dictionary))
        removed, added = live.compress(~stays[: live.shape[1]], axis=1), new.compress(~is_known, axis=1)
        stays_buried = stays[live.shape[1] :]
        self.lapsed = buried.compress(~stays_buried, axis=1)
        edits, self.overruled = self._edits_of_lost_nodes(removed, self.lapsed, new)
        buried = buried.compress(stays_buried, axis=1)
        bare = self._left_bare(Delta(removed, added), buried)
        tombstones = None
        if bare.size or not stays_buried.all():
            tombstones = concatenate(
                [content.tombstones.compress(~is_theirs, axis=1), buried, bare.compress(bare[DOCUMENT] > 0, axis=1)]
            )
            added = added.compress(~rows_among(added, bare), axis=1)
        self.delta = Delta(concatenate([removed, edits, bare]), added, tombstones=tombstones)

    def _edits_of_lost_nodes(self, removed: QuadBlock, unburied: QuadBlock, new: QuadBlock) -> tuple[QuadBlock, int]:
        """What writes added to an annotation means nothing once its node is gone."""
        dictionary, quads = self._dictionary, self._content.quads
        nodes = concatenate([removed[SUBJECT], unburied[SUBJECT]])
        is_lost = flagged(nodes.compress(dictionary.kinds(nodes) == BLANK), len(dictionary))
        is_lost[new[SUBJECT]] = False
        about = quads.compress(is_lost.take(quads[SUBJECT]), axis=1)
        # A mapping's node may be another file's, which still has it.
        is_lost[about[SUBJECT].compress((about[DOCUMENT] > 0) & ~rows_among(about, removed) & self._links(about))] = (
            False
        )
        annotates = having(about[PREDICATE], ANNOTATION_PROPERTIES, dictionary) | self._links(about)
        edits = about.compress(is_lost.take(about[SUBJECT]) & (about[DOCUMENT] == 0) & annotates, axis=1)
        edited = flagged(concatenate([edits[SUBJECT], unburied[SUBJECT]]), len(dictionary))
        # A node that a write removed altogether, and the file too, is no conflict.
        return edits, int((edited & is_lost & flagged(removed[SUBJECT], len(dictionary))).sum())

    def _links(self, quads: QuadBlock) -> Flags:
        return having(quads[PREDICATE], LINKING_PROPERTIES, self._dictionary)

    def _annotated(self, quads: QuadBlock) -> QuadBlock:
        """The triples that the quads annotate, each in the graph of its annotation."""
        return links_in(quads, self._links(quads), self._dictionary)[0][[SUBJECT, PREDICATE, OBJECT, _GRAPH_OF_LINK]]

    def _left_bare(self, delta: Delta, buried: QuadBlock) -> QuadBlock:
        """Without its last annotation, an asserted triple would begin to hold everywhere.

        So it goes too if a write asserted it, or if the file still annotates it and a write deleted that.
        """
        if not (triples := self._annotated(delta.removed)).size:
            return NO_PLACED_QUADS
        is_named, quads = flagged(triples[SUBJECT], len(self._dictionary)), self._content.quads
        near = concatenate([block.compress(is_named.take(block[SUBJECT]), axis=1) for block in (quads, delta.added)])
        near = near.compress(rows_among(near[:DOCUMENT], triples) & ~rows_among(near, delta.removed), axis=1)
        was_deleted = rows_among(near[:DOCUMENT], self._annotated(buried)) & among(near[DOCUMENT], buried[DOCUMENT])
        if not (near := near.compress((near[DOCUMENT] == 0) | was_deleted, axis=1)).size:
            return near
        after = Content(self._dictionary, self._content.version, quads=quads)
        after.apply(delta)
        return near.compress(~rows_among(near[:3], self._annotated(after.quads)[:3]), axis=1)


def _in_files(quads: QuadBlock, files: Ints) -> Flags:
    chosen: Flags = flagged(files, int(files.max(initial=0)) + 2).take(quads[DOCUMENT], mode="clip")
    return chosen


def _in_both(old: QuadBlock, new: QuadBlock, terms: int) -> tuple[Flags, Flags]:
    """Which quads of each the other has. Only those of subjects whose 64-bit checksums differ are compared."""
    in_new, in_old = np.full(old.shape[1], bool(new.size)), np.full(new.shape[1], bool(old.size))
    if old.size and new.size:
        differs = checksums_by_subject(old, terms) != checksums_by_subject(new, terms)
        old_rows, new_rows = (differs.take(quads[SUBJECT]).nonzero()[0] for quads in (old, new))
        old_keys, new_keys = shared_keys(old.take(old_rows, axis=1), new.take(new_rows, axis=1))
        in_new[old_rows], in_old[new_rows] = among(old_keys, new_keys), among(new_keys, old_keys)
    return in_new, in_old
