"""What the input asserts, and under which annotations."""

from collections.abc import Iterator, Mapping
from copy import copy

import numpy as np

from ..columns.arrays import (
    Columns,
    Flags,
    Ints,
    RowIndexes,
    TermIds,
    concatenate,
    dense,
    distinct,
    flagged,
    grown,
    ints,
    pack,
    unique,
    where,
)
from ..columns.hash_table import RowNumbers
from ..columns.joins import among, pair_equal, pair_rows, rows_among
from ..model.contexts.annotation_columns import Annotated, Annotations
from ..model.contexts.annotations import FAULTY, Annotation
from ..model.contexts.regions import Region
from ..model.contexts.time import Precision
from ..model.terms.dictionary import Dictionary
from .database import TRIPLES, Key
from .tables.table import ALIVE, REMOVED, Table, facts_in

# The last three columns of a statement. The annotation is 0 where the fact is simply asserted.
ANNOTATION, GRAPH, DOCUMENT = -3, -2, -1


class Statements:
    """A table of rows for each relation, and the annotation of each node that a row may name.

    An annotation in the default graph speaks of its triple in all graphs but those set apart. `annotations` only
    grows: a node that is annotated anew gets a new number, so what was computed for a number stays right.
    """

    def __init__(self) -> None:
        self._is_apart: Flags = np.zeros(1, np.bool_)
        self.tables: dict[Key, Table] = {}
        self.annotations = Annotations(1)
        self._number_of_node: Ints = np.zeros(1, np.int32)
        self._any_annotated = self._any_faulty = self._resolved = False
        self._bins: Ints = np.zeros((2, 0), np.int64)
        self.histogram_of: dict[int, int] = {}
        # A triple with its annotation and graph, the node of a piece, and the number of the annotation that it is from.
        self._pieces = Table(TRIPLES[0], 5, extra_columns=2)
        # By node: 1 more than the annotation that it is a piece of, or 0.
        self._piece_of: Ints = np.zeros(1, np.int64)
        # Of the sound annotations that nodes have now: how many use each precision, and how many are uncertain.
        self._precision_counts, self._uncertain_count = [0] * len(Precision), 0

    def annotate(self, annotated: Annotated) -> None:
        """The nodes have no annotation yet."""
        nodes, annotations, sound = annotated
        self._number_of_node = grown(self._number_of_node, int(nodes.max(initial=0)) + 2)
        self._number_of_node[nodes] = np.where(sound, np.arange(len(nodes)) + len(self.annotations), FAULTY)
        self.annotations.extend(annotations)
        self._any_annotated |= len(nodes) > 0
        self._any_faulty |= not sound.all()
        self._tally(nodes, 1)

    def forget(self, nodes: TermIds) -> None:
        """These distinct nodes have no annotation any more."""
        if (split := among(self._bins[0], nodes)).any():
            for node in (bins := self._bins[1].compress(split)).tolist():
                del self.histogram_of[node]
            self._bins, nodes = self._bins.compress(~split, axis=1), concatenate([nodes, bins])
        nodes = nodes.compress(self.annotations_of(nodes) != 0)
        self._tally(nodes, -1)
        self._number_of_node[nodes] = 0

    def _tally(self, nodes: TermIds, sign: int) -> None:
        numbers = np.maximum(self.annotations_of(nodes), 0)
        used = self.annotations.precisions.take(numbers)
        for precision in Precision:
            self._precision_counts[precision] += sign * int(np.count_nonzero(used & (1 << int(precision))))
        # An uncertain histogram counts through its bins.
        self._uncertain_count += sign * int(np.count_nonzero(self.annotations.probability.take(numbers) < 1))

    @property
    def precisions(self) -> frozenset[Precision]:
        return frozenset(precision for precision in Precision if self._precision_counts[precision])

    @property
    def any_faulty(self) -> bool:
        """Now or earlier."""
        return self._any_faulty

    @property
    def any_uncertain(self) -> bool:
        return self._uncertain_count > 0

    def split_into_bins(self, histograms: Ints, bins: Annotated) -> None:
        """A statement under one of these nodes stands for one statement under each of its bins' nodes."""
        self.annotate(bins)
        self._bins = concatenate([self._bins, np.vstack((histograms, bins.nodes))])
        self.histogram_of.update(zip(bins.nodes.tolist(), histograms.tolist()))

    def replace_pieces(self, facts: Ints, pieces: Ints, dictionary: Dictionary) -> Ints:
        """Give some triples new pieces, and return those for which that is a change.

        A statement with pieces stands for one statement under the node of each. `pieces` has rows of a triple, its
        annotation and graph, and the first second, the last second and the values that the piece has instead.
        """
        table, annotations = self._pieces, self.annotations
        hits = table.whole.search((0, 1, 2), list(facts[:3]), 0, table.size)
        old = table.take(rows := table.confirm(*hits.pairs(), list(enumerate(facts[:3])), ALIVE)[1])
        numbers, origins = self.annotations_of(old[5]), self.annotations_of(pieces[3])
        said = (column.take(numbers) for column in (annotations.first, annotations.last, annotations.named))
        described = RowNumbers(9)
        before, after = described.number([*old[:5], *said, old[6]]), described.number([*pieces, origins])
        is_gone, is_new = ~among(before, after), ~among(after, before)
        table.retire(rows.compress(is_gone), REMOVED)
        self.forget(old[5].compress(is_gone))

        pieces, origins = pieces.compress(is_new, axis=1), origins.compress(is_new)
        nodes, made = dictionary.new_blanks(len(origins)), Annotations(len(origins))
        made.first[:], made.last[:] = pieces[5:7]
        kinds, kind = dense(pieces[7])
        made.named[:] = ints([made.number_of(annotations.value_sets[n]) for n in kinds.tolist()]).take(kind)
        made.probability[:], made.times_seen[:] = annotations.probability[origins], annotations.times_seen[origins]
        self.annotate(Annotated(nodes, made, np.ones(len(nodes), np.bool_)))
        self._piece_of = grown(self._piece_of, int(nodes.max(initial=0)) + 2)
        self._piece_of[nodes] = pieces[3] + 1
        table.append([*pieces[:5], nodes, origins])
        return facts_in(concatenate([old[:4].compress(is_gone, axis=1), pieces[:4]]))

    def whole(self, node: int) -> int:
        """For a piece the annotation that it is from, and any other node itself."""
        return int(self._piece_of[node]) - 1 if node < len(self._piece_of) and self._piece_of[node] else node

    def annotation(self, node: int) -> Annotation:
        return self.annotations[int(self._number_of_node[node]) if node < len(self._number_of_node) else 0]

    def annotations_of(self, nodes: TermIds) -> Ints:
        """The number of each node's annotation. It is 0, which holds everywhere, for a node without one."""
        # The last entry is never a node's, so all later terms are without annotation.
        return self._number_of_node.take(nodes, mode="clip").astype(np.int64)

    def table(self, key: Key) -> Table:
        return self.tables.get(key) or self.tables.setdefault(key, Table(*key, extra_columns=3))

    def add(self, key: Key, block: Columns) -> None:
        self.table(key).append(block)

    def rows_of(self, key: Key, facts: Ints) -> Ints:
        table = self.tables.get(key)
        return unique(table.find(facts)[1]) if table else facts[0, :0]

    def remove(self, key: Key, rows: RowIndexes) -> None:
        if len(rows):
            self.tables[key].retire(rows, REMOVED)

    def written(self, key: Key) -> Ints:
        table = self.tables.get(key)
        if table is None:
            return np.zeros((key[1] + 3, 0), np.int64)
        return table.alive()

    def about(self, key: Key, facts: Ints) -> Ints:
        """The statements that support some facts."""
        rows = self.rows_of(key, facts)
        return self.supporting(self.tables[key].take(rows) if len(rows) else np.zeros((key[1] + 3, 0), np.int64))

    def __iter__(self) -> Iterator[tuple[Key, Ints]]:
        return ((key, self.supporting(self.written(key))) for key in self.tables)

    def without(self, dropped: Mapping[Key, Ints]) -> "Statements":
        """A copy that lacks some supporting statements, given as facts with their annotation and graph."""
        blocks = dict(iter(self))
        for key in blocks.keys() & dropped.keys():
            block = blocks[key]
            identity = [*block[: key[1]], self.owners(block[ANNOTATION]), self.owners(block[GRAPH])]
            blocks[key] = where(block, ~rows_among(identity, dropped[key]))
        return self.holding(blocks)

    def holding(self, blocks: Mapping[Key, Ints]) -> "Statements":
        """A copy with just these statements, which are supporting ones."""
        other = copy(self)
        other.tables, other._resolved = {}, True
        for key, block in blocks.items():
            other.add(key, block)
        return other

    def with_faulty(self) -> "Statements":
        """A view in which a statement supports its fact even if its annotation is faulty."""
        view = copy(self)
        view._any_faulty = False
        return view

    def owners(self, nodes: TermIds) -> Ints:
        """What was written for each node: a bin's histogram, a piece's annotation, and otherwise the node itself."""
        wholes = self._piece_of.take(nodes, mode="clip")
        owners = np.where(wholes > 0, wholes - 1, nodes)
        found, bins = pair_equal(owners, self._bins[1])
        owners[found] = self._bins[0].take(bins)
        return owners

    def extent(self) -> Region:
        """The times and values that the supporting statements name."""
        in_use = np.zeros(len(self.annotations), np.bool_)
        for block in map(self.written, self.tables if self._any_annotated else ()):
            has_graphs = block[GRAPH].any()
            # Pairing annotations with graphs is slow, and drops one of them only where the other is faulty.
            if self.histogram_of or (has_graphs and self._any_faulty):
                block = self.as_stated(block)
            for column in (ANNOTATION, GRAPH) if has_graphs else (ANNOTATION,):
                in_use |= flagged(self.annotations_of(block[column]), len(in_use))
        return self.annotations.extent(in_use)

    def set_apart(self, graphs: Ints) -> None:
        self._is_apart = grown(self._is_apart, int(graphs.max(initial=0)) + 2)
        self._is_apart[graphs] = True

    def are_apart(self, graphs: Ints) -> Flags:
        apart: Flags = self._is_apart.take(graphs, mode="clip")
        return apart

    def supporting(self, block: Ints) -> Ints:
        """The statements that some written ones stand for."""
        block = self.as_stated(block)
        if not self._pieces.size or self._resolved or len(block) != TRIPLES[1] + 3:
            return block
        ended, rows = self._pieces.find(block)
        pieces = block.take(ended, axis=1)
        pieces[ANNOTATION] = self._pieces.columns[5].take(rows)
        return concatenate([np.delete(block, ended, axis=1), pieces])

    def as_stated(self, block: Ints) -> Ints:
        """Apply annotations to the assertions of the same facts, and drop what is faulty."""
        if not self._any_annotated or self._resolved:
            return block
        block = self.resolved(block)
        for column in (ANNOTATION, GRAPH) if self.histogram_of else ():
            split, bins = pair_equal(block[column], self._bins[0])
            parts = block.take(split, axis=1)
            parts[column] = self._bins[1].take(bins)
            block = concatenate([np.delete(block, split, axis=1), parts])
        if not self._any_faulty:
            return block
        sound = (self.annotations_of(block[ANNOTATION]) != FAULTY) & (self.annotations_of(block[GRAPH]) != FAULTY)
        return block if sound.all() else block.compress(sound, axis=1)

    def resolved(self, block: Ints) -> Ints:
        """All statements of some facts, each annotation in the place of the assertions that it speaks of."""
        annotates = block[ANNOTATION] != 0
        if annotates.any() and not block[GRAPH].any():
            facts = pack(block[:ANNOTATION])
            supports = annotates.copy()
            supports[~annotates] = ~among(facts[~annotates], facts[annotates])
            block = where(block, supports)
        elif annotates.any():
            exempt = self.are_apart(block[GRAPH])
            resolved = _resolve(where(block, annotates & ~exempt), where(block, ~annotates & ~exempt))
            block = concatenate([resolved, block.compress(exempt, axis=1)])
        return block


def _resolve(annotations: Ints, assertions: Ints) -> Ints:
    """An annotated fact holds in its annotations only. One in the default graph speaks of every graph."""
    fact = list(range(len(annotations) - 3))
    general = annotations.compress(annotations[GRAPH] == 0, axis=1)
    local = annotations.compress(annotations[GRAPH] != 0, axis=1)
    homes = distinct(concatenate([assertions, local])[[*fact, GRAPH]])
    placed, home = pair_rows(general[fact], homes[:-1])
    spread = general.take(placed, axis=1)
    spread[GRAPH] = homes[-1].take(home)
    general = concatenate([spread, np.delete(general, placed, axis=1)])
    resolved = concatenate([general, local])
    replaced = rows_among(assertions[[*fact, GRAPH]], resolved[[*fact, GRAPH]])
    return concatenate([assertions.compress(~replaced, axis=1), resolved])
