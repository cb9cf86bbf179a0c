"""Brings each annotation to the shards that have its triples, where it is then read as in an embedded run.

Quads first go to the owner of their subject, which thus has all that is said of a reifier or a graph's name. It passes
a reifier on to the homes of its triples, and tells what it knows of a graph to each shard that asks.
"""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from ...chase.database import Key
from ...columns.arrays import NO_INTS, Flags, Ints, concatenate, distinct, flagged, ints, unique, where
from ...columns.joins import among, pair_equal, rows_among
from ...core.inputs.local_reifiers import ANCHORS, ownerships
from ...formats.annotations.reading import LINKING_PROPERTIES, REIFICATIONS, having
from ...formats.rdf.quads import GRAPH, NO_PLACED_QUADS, OBJECT, PREDICATE, SUBJECT
from ...model.contexts.annotations import ANNOTATION_PROPERTIES
from ...model.terms.dictionary import TRIPLE_TERM, Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import AUX, CTX, RDF
from ..chasing.placement import ALL_SHARDS, FactPlacement

# Quads with their document. Any other key is a relation's, whose facts have a node and a document.
QUADS: Key = (AUX.quads, 4)
# A node, and the shard that wants its annotation.
_QUESTIONS: Key = (AUX.questions, 1)
Rows = Iterator[tuple[int, Key, Ints]]


class AnnotationShuffle:
    """One shard's part. The steps are `forward`, `answer` and `finish`, each with what the last ones sent."""

    def __init__(
        self, dictionary: Dictionary, placement: FactPlacement, shard: int, dimensions: Collection[Term]
    ) -> None:
        self._dictionary, self._placement, self._shard = dictionary, placement, shard
        self._properties = [*ANNOTATION_PROPERTIES, *dimensions]
        self._quads: list[Ints] = [NO_PLACED_QUADS]
        self.relations: dict[Key, Ints] = {}
        # What is said of this shard's own nodes, and which of them reify triples.
        self._annotations, self._reifiers = NO_PLACED_QUADS, NO_INTS
        self._ownerships = NO_PLACED_QUADS[:2]

    def _having(self, column: Ints, terms: Iterable[Term]) -> Flags:
        return having(column, terms, self._dictionary)

    def forward(self, received: Iterable[tuple[Key, Ints]]) -> Rows:
        for key, block in received:
            if key == QUADS:
                self._quads.append(block)
            else:
                self.relations[key] = concatenate([self.relations.get(key, block[:, :0]), block])
        quads, self._quads = concatenate(self._quads), []
        settings = quads[SUBJECT] == self._dictionary.find(CTX.scenario)
        annotating = self._having(quads[PREDICATE], self._properties) & ~settings
        self._annotations, linking = quads.compress(annotating, axis=1), self._linking(quads)
        self._reifiers = unique(quads[SUBJECT].compress(self._having(quads[PREDICATE], LINKING_PROPERTIES)))
        self._reifiers = self._reifiers.compress(among(self._reifiers, self._annotations[SUBJECT]))
        linking &= flagged(self._reifiers, len(self._dictionary)).take(quads[SUBJECT])
        self._ownerships = ownerships(quads, self._dictionary)
        # Only now do all agree on what is crowded.
        homes = np.where(settings, ALL_SHARDS, self._placement.homes(quads[:3], SUBJECT, are_triples=True))
        moving = homes != self._shard
        self._quads.append(where(quads, ~(annotating | linking | moving)))
        links, link_homes = self._to_their_triples(quads.compress(linking, axis=1))
        leaving = concatenate([quads.compress(moving, axis=1), links])
        homes = concatenate([homes.compress(moving), link_homes])
        yield from ((shard, QUADS, part) for shard, part in self._placement.split(leaving, homes))
        yield from self._questions(where(ints([leaving[GRAPH], homes]), homes != ALL_SHARDS))

    def _questions(self, for_others: Ints) -> Rows:
        """It also asks for the shards that it passes quads on to, which saves a step."""
        nodes = unique(concatenate([self._attached(), self._annotations[GRAPH]]))
        questions = distinct(concatenate([ints([nodes, np.full(len(nodes), self._shard)]), for_others]))
        questions = questions.compress(questions[0] != 0, axis=1)
        for shard, part in self._placement.split(questions, self._placement.owners(questions[0])):
            yield shard, _QUESTIONS, part

    def _linking(self, quads: Ints) -> Flags:
        typing = self._having(quads[PREDICATE], [RDF.type]) & self._having(quads[OBJECT], REIFICATIONS)
        return self._having(quads[PREDICATE], LINKING_PROPERTIES) | typing

    def _attached(self) -> Ints:
        """The graphs here, and the nodes that annotate facts of other relations."""
        carriers = (block[-2] for block in self.relations.values())
        return concatenate([*(unique(quads[GRAPH]) for quads in self._quads), *carriers])

    def _to_their_triples(self, links: Ints) -> tuple[Ints, Ints]:
        """The quads of the reifiers, each once for every shard that needs it, and those shards."""
        reifying = self._having(links[PREDICATE], [RDF.reifies]) & (
            self._dictionary.kinds(links[OBJECT]) == TRIPLE_TERM
        )
        quoting, classic = links.compress(reifying, axis=1), links.compress(~reifying, axis=1)
        homes = self._placement.homes(self._dictionary.triple_parts(quoting[OBJECT]), SUBJECT, are_triples=True)
        needs = [ints([quoting[SUBJECT], homes, quoting[GRAPH]])]
        for names in REIFICATIONS.values():
            named = classic.compress(self._having(classic[PREDICATE], names[:1]), axis=1)[[SUBJECT, GRAPH, OBJECT]]
            for name in names[1:]:
                part = classic.compress(self._having(classic[PREDICATE], [name]), axis=1)
                right, left = self._applying(part, named[0], named[1])
                named = np.vstack((named.take(left, axis=1), part[OBJECT].take(right)))
            needs.append(ints([named[0], self._placement.homes(named[2:], SUBJECT, are_triples=True), named[1]]))
        nodes, shards, graphs = distinct(concatenate(needs))
        shared = concatenate([self._annotations, classic])
        rows, needed = self._applying(shared, nodes, graphs)
        rows, shards = distinct([rows, shards.take(needed)])
        # One that names no triple comes back here, to be reported.
        broken = among(shared[SUBJECT], self._reifiers.compress(~among(self._reifiers, nodes))).nonzero()[0]
        rows, shards = concatenate([rows, broken]), concatenate([shards, np.full(len(broken), self._shard)])
        return concatenate([quoting, shared.take(rows, axis=1)]), concatenate([homes, shards])

    def _applying(self, quads: Ints, nodes: Ints, graphs: Ints) -> tuple[Ints, Ints]:
        """Pairs each quad with the uses of its subject that it applies to. A graph's own reifier stays in it."""
        rows, uses = pair_equal(quads[SUBJECT], nodes)
        if not self._ownerships.size:
            return rows, uses
        is_local = rows_among(quads[[SUBJECT, GRAPH]], self._ownerships) | self._having(quads[PREDICATE], ANCHORS)
        applies = ~is_local.take(rows) | (quads[GRAPH].take(rows) == graphs.take(uses))
        return rows.compress(applies), uses.compress(applies)

    def answer(self, received: Iterable[tuple[Key, Ints]]) -> Rows:
        questions = [np.zeros((2, 0), np.int64)]
        for key, block in received:
            (self._quads if key == QUADS else questions).append(block)
        nodes, shards = distinct(concatenate(questions))
        rows, asked = self._applying(self._annotations, nodes, nodes * 0)
        # What annotates nothing is a plain fact, or a fault.
        self._quads.append(
            where(self._annotations, ~among(self._annotations[SUBJECT], concatenate([nodes, self._reifiers])))
        )
        for shard, part in self._placement.split(self._annotations.take(rows, axis=1), shards.take(asked)):
            yield shard, QUADS, part

    def finish(self, received: Iterable[tuple[Key, Ints]]) -> Ints:
        """All the quads that this shard is to read."""
        answers, attached = concatenate([NO_PLACED_QUADS, *(block for _, block in received)]), self._attached()
        held, self._quads, self._annotations = self._quads, [], NO_PLACED_QUADS
        return concatenate([*held, answers.compress(among(answers[SUBJECT], attached), axis=1)])
