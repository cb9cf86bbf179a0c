"""Reads the annotations of some nodes as the input wrote them, and collects the quads that rewrite them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...columns.arrays import QuadBlock, TermIds, distinct, ints
from ...formats.annotations.reading import LINKING_PROPERTIES, REIFICATIONS
from ...formats.annotations.writing import decimal_term
from ...formats.rdf.quads import GRAPH, OBJECT, PREDICATE, SUBJECT
from ...model.contexts.annotations import FAULTY, Annotation
from ...model.contexts.histograms import points_in
from ...model.contexts.regions import EVERYWHERE, TIME_PROPERTIES, Region, read_region
from ...model.contexts.remainders import Pieces
from ...model.contexts.time import FUTURE, PAST, Precision, bound_precision, time_term
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, RDF
from ...support.multimap import multimap
from .added_graphs import added_graph
from .inputs import Inputs
from .local_reifiers import ownerships

Pair = tuple[Term, Term]
TripleIds = tuple[int, int, int]


class Wording(NamedTuple):
    """An annotation to write: the properties of its node, and those of each of its new bins."""

    pairs: list[Pair]
    bins: Sequence[list[Pair]] = ()


class AnnotationEdits:
    """The node 0 stands for no annotation. A new bound is written at the `precision`, or finer if it must be."""

    def __init__(self, inputs: Inputs, nodes: TermIds, precision: Precision) -> None:
        self._inputs, self._dictionary, self._precision = inputs, inputs.dictionary, precision
        originals = inputs.variants.originals(nodes)
        self._originals = dict(zip(nodes.tolist(), originals.tolist()))
        self._numbers = dict(zip(nodes.tolist(), inputs.statements.annotations_of(nodes).tolist()))
        self.quads = quads = inputs.given.annotations_with(SUBJECT, originals)
        self._owners = set(zip(*ownerships(quads, self._dictionary).tolist()))
        pairs = zip(*map(self._dictionary.decode, quads[[PREDICATE, OBJECT]]))
        self._properties = multimap(
            (quad[SUBJECT], (pair, quad))
            for pair, quad in zip(pairs, quads.T.tolist())
            if pair[0] not in LINKING_PROPERTIES and not (pair[0] == RDF.type and pair[1] in REIFICATIONS)
        )
        self._added_graphs: dict[frozenset[Pair], int] = {}
        self._removed: list[list[int]] = []
        self._added: list[Sequence[int]] = []
        self._reified: list[tuple[TripleIds, Wording, int]] = []

    # Reading

    def pairs(self, node: int, graph: int = 0) -> list[Pair]:
        """The annotation of a node, as a link in this graph has it."""
        original = self._originals[node]
        properties = self._properties.get(original, ())
        return [
            pair for pair, quad in properties if quad[GRAPH] == graph or (original, quad[GRAPH]) not in self._owners
        ]

    def annotation(self, node: int) -> Annotation | None:
        """None if it supports nothing."""
        return None if self._numbers[node] == FAULTY else self._inputs.statements.annotations[self._numbers[node]]

    def named_values(self, node: int, graph: int = 0) -> Region:
        """Those that a node names, even if its annotation is faulty."""
        return read_region(pair for pair in self.pairs(node, graph) if pair[0] in self._inputs.dimensions)

    def wordings(self, node: int, graph: int, pieces: Pieces, is_event: bool) -> list[Wording]:
        """The fewest annotations that say what is left of one. The bins of a histogram share one draw."""
        pairs, annotation = self.pairs(node, graph), self.annotation(node)
        is_spread = is_event and annotation is not None and annotation.region[:2] != EVERYWHERE[:2]
        if not annotation or not (annotation.is_uncertain or annotation.bins or is_spread):
            return [Wording(self.narrowed(pairs, piece)) for piece in pieces]
        wordings = []
        untimed = [pair for pair in pairs if pair[0] not in (*TIME_PROPERTIES, CTX.probability, CTX.bin)]
        for values, parts in multimap((piece.values, piece) for piece in pieces).items():
            if len(parts) == 1 and not annotation.bins and not (is_spread and parts[0][:2] != EVERYWHERE[:2]):
                wordings.append(Wording(self.narrowed(pairs, parts[0])))
            elif bins := [bin for part in parts for bin in self._bins_within(annotation, part, is_spread)]:
                wordings.append(Wording(self.narrowed(untimed, Region(values=values)), bins))
        return wordings

    def _bins_within(self, annotation: Annotation, part: Region, is_spread: bool) -> Iterable[list[Pair]]:
        unit = max(self._inputs.timing.granularity, self._precision)
        for first, last, probability in annotation.histogram:
            if (start := max(first, part.first)) <= (end := min(last, part.last)):
                share = points_in(start, end, unit) / points_in(first, last, unit) if is_spread else 1
                yield [*_bounds(Region(start, end), unit), (CTX.probability, decimal_term(probability * share))]

    def narrowed(self, pairs: list[Pair], piece: Region) -> list[Pair]:
        if bounds := _bounds(piece, self._precision):
            ends = [(name, value) for at, value in pairs if at == CTX.at for name in (CTX["from"], CTX.to)]
            pairs = [pair for pair in pairs if pair[0] != CTX.at] + ends
        replaced = {name for name, _ in (*bounds, *piece.values)} | ({CTX.until} if piece.last != FUTURE else set())
        return [*(pair for pair in pairs if pair[0] not in replaced), *bounds, *Region(values=piece.values).pairs()]

    # Writing

    def restate(self, node: int, wording: Wording) -> None:
        """Give a node another annotation, in the graphs that have its present one."""
        properties = self._properties[node]
        self._removed += (quad for pair, quad in properties if pair not in wording.pairs)
        present = {pair for pair, _ in properties}
        missing = wording._replace(pairs=[pair for pair in wording.pairs if pair not in present])
        self._state(node, missing, {quad[GRAPH] for _, quad in properties})

    def reify(self, triple: TripleIds, wording: Wording, graph: int) -> None:
        """With a new node."""
        self._reified.append((triple, wording, graph))

    def assert_in(self, triple: TripleIds, graph: int) -> None:
        self._added.append((*triple, graph))

    def added_graph(self, pairs: Iterable[Pair]) -> int:
        if (key := frozenset(pairs)) not in self._added_graphs:
            self._added_graphs[key], quads = added_graph(key, self._inputs.given, self._dictionary)
            self._added += quads.T.tolist()
        return self._added_graphs[key]

    def _state(self, node: int, wording: Wording, graphs: Iterable[int]) -> None:
        encode = self._dictionary.encode
        triples = [(node, encode(name), encode(value)) for name, value in wording.pairs]
        for pairs in wording.bins:
            triples.append((node, encode(CTX.bin), bin := int(self._dictionary.new_blanks(1)[0])))
            triples += ((bin, encode(name), encode(value)) for name, value in pairs)
        self._added += ((*triple, graph) for graph in graphs for triple in triples)

    def change(self) -> tuple[QuadBlock, QuadBlock]:
        """The quads to remove, with their documents, and those to add."""
        if self._reified:
            nodes, reifies = self._dictionary.new_blanks(len(self._reified)), self._dictionary.encode(RDF.reifies)
            quoted = self._dictionary.encode_triples(ints([triple for triple, _, _ in self._reified]).T)
            for node, term, (_, wording, graph) in zip(nodes.tolist(), quoted.tolist(), self._reified):
                self._added.append((node, reifies, term, graph))
                self._state(node, wording, [graph])
        return ints(self._removed).reshape(-1, 5).T, distinct(ints(self._added).reshape(-1, 4).T)


def _bounds(region: Region, unit: Precision) -> list[Pair]:
    ends = (CTX["from"], region.first, False), (CTX.to, region.last, True)
    closed = (end for end in ends if end[1] not in (PAST, FUTURE))
    return [(name, time_term(second, max(unit, bound_precision(second, is_end)))) for name, second, is_end in closed]
