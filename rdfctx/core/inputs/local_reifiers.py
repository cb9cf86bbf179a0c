"""What a named graph says of its own reifier stays in that graph, so that a copy of a graph can be edited.

A graph owns a reifier if it links that to a triple. Where the owners say different things, each version of the
annotation is read under a node of its own, a variant. Owners that agree share one node, and so one draw.
"""

from collections.abc import Iterable

import numpy as np

from ...columns.arrays import Flags, QuadBlock, TermIds, concatenate, distinct, flagged, groups, ints, split_by
from ...columns.joins import among, pair_equal, rows_among
from ...formats.annotations.reading import REIFICATIONS, having, may_annotate
from ...formats.rdf.quads import GRAPH, OBJECT, PREDICATE, SUBJECT
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, RDF

# The one quad of a link that decides which graph it is in has one of these properties.
ANCHORS = (RDF.reifies, *(names[0] for names in REIFICATIONS.values()))


class Variants:
    """The variants that nodes have now."""

    def __init__(self) -> None:
        self._of_node: dict[int, list[int]] = {}
        self._originals: dict[int, int] = {}

    def add(self, originals: dict[int, int]) -> None:
        self._originals |= originals
        for variant, node in originals.items():
            self._of_node.setdefault(node, []).append(variant)

    def of(self, nodes: TermIds) -> TermIds:
        listed = nodes.tolist() if self._of_node else ()
        return ints([variant for node in listed for variant in self._of_node.get(node, ())])

    def forget(self, nodes: TermIds) -> None:
        for node in nodes.tolist() if self._of_node else ():
            for variant in self._of_node.pop(node, ()):
                del self._originals[variant]

    def originals(self, nodes: TermIds) -> TermIds:
        """The node of the input that each stands for."""
        return originals_of(nodes, self._originals)

    def are_split(self, nodes: TermIds) -> Flags:
        if not self._of_node:
            return np.zeros(len(nodes), np.bool_)
        return np.fromiter(map(self._of_node.__contains__, nodes.tolist()), np.bool_, len(nodes))


def originals_of(nodes: TermIds, originals: dict[int, int]) -> TermIds:
    return ints([originals.get(node, node) for node in nodes.tolist()]) if originals else nodes


def ownerships(quads: QuadBlock, dictionary: Dictionary) -> TermIds:
    """Each reifier with each graph that owns it. What a graph says of its own name is about the whole graph."""
    owns = having(quads[PREDICATE], ANCHORS, dictionary) & (quads[GRAPH] != 0) & (quads[GRAPH] != quads[SUBJECT])
    return distinct([quads[SUBJECT].compress(owns), quads[GRAPH].compress(owns)]).astype(np.int64)


def with_variants(
    quads: QuadBlock, attached: TermIds, dictionary: Dictionary, dimensions: Iterable[Term]
) -> tuple[QuadBlock, dict[int, int]]:
    """The quads in their order but with variants as subjects, then those that variants inherit; and each one's node.

    `attached` are the nodes that annotate something outside the quads.
    """
    if not quads[GRAPH].any() or not (owned := ownerships(quads, dictionary)).size:
        return quads, {}
    is_anchor = having(quads[PREDICATE], ANCHORS, dictionary)
    global_anchors = quads[SUBJECT].compress(is_anchor & ((quads[GRAPH] == 0) | (quads[GRAPH] == quads[SUBJECT])))
    used_globally = flagged(concatenate([attached, quads[GRAPH], global_anchors]), len(dictionary))
    owner_counts = np.bincount(owned[0], minlength=len(dictionary))
    if not (shared := (owner_counts > 0) & (owner_counts + used_globally > 1)).any():
        return quads, {}
    rows, nodes = _rows_by_reifier(quads, shared, dictionary, dimensions)
    is_local = rows_among([nodes, quads[GRAPH].take(rows)], owned)
    # The owners agree if each of them has every local triple.
    compared = is_local & ~having(quads[PREDICATE].take(rows), [RDF.reifies], dictionary)
    local = distinct([nodes.compress(compared), *quads[:4].take(rows.compress(compared), axis=1)])
    samples, which = groups(local[:4])
    of_triple = local[0].take(samples)
    disputed = of_triple.compress(np.bincount(which) < (owner_counts + used_globally).take(of_triple))
    chosen = among(nodes, disputed)
    splitter = _Splitter(quads, is_anchor, dictionary)
    for node, positions in split_by(nodes.compress(chosen), chosen.nonzero()[0]):
        splitter.split(node, rows.take(positions), is_local.take(positions), bool(used_globally[node]))
    return splitter.result(), splitter.originals


def _rows_by_reifier(
    quads: QuadBlock, reifiers: Flags, dictionary: Dictionary, dimensions: Iterable[Term]
) -> tuple[TermIds, TermIds]:
    """The positions of the quads that annotate the flagged nodes, each with its node. A bin counts if it has one."""
    annotates = may_annotate(quads, dictionary, dimensions)
    rows = (annotates & reifiers.take(quads[SUBJECT])).nonzero()[0]
    bins, histograms = distinct(quads[[OBJECT, SUBJECT]].compress(having(quads[PREDICATE], [CTX.bin], dictionary), 1))
    is_private = reifiers.take(histograms) & (np.bincount(bins).take(bins) == 1)
    is_private &= ~among(bins, quads[SUBJECT].compress(having(quads[PREDICATE], [*ANCHORS, CTX.bin], dictionary)))
    bin_rows, which = pair_equal(np.where(annotates, quads[SUBJECT], 0), bins.compress(is_private))
    nodes = concatenate([quads[SUBJECT].take(rows), histograms.compress(is_private).take(which)])
    return concatenate([rows, bin_rows]), nodes


class _Splitter:
    def __init__(self, quads: QuadBlock, is_anchor: Flags, dictionary: Dictionary) -> None:
        self._quads, self._is_anchor, self._dictionary = quads, is_anchor, dictionary
        self._reifies, self._bin = dictionary.find(RDF.reifies), dictionary.find(CTX.bin)
        self._renamed: dict[int, list[int]] = {}
        self._inherited: list[list[int]] = []
        self.originals: dict[int, int] = {}

    def split(self, node: int, rows: TermIds, is_local: Flags, is_used_globally: bool) -> None:
        quads = dict(zip(rows.tolist(), self._quads.take(rows, axis=1).T.tolist()))
        everywhere = rows.compress(~is_local).tolist()
        inherited = [row for row in everywhere if not self._is_anchor[row]]

        def version(chosen: list[int]) -> frozenset[tuple[int, ...]]:
            return frozenset(tuple(quads[row][:3]) for row in chosen if quads[row][PREDICATE] != self._reifies)

        by_graph: dict[int, list[int]] = {}
        for row in rows.compress(is_local).tolist():
            by_graph.setdefault(quads[row][GRAPH], []).append(row)
        # The first version keeps the node itself.
        versions: dict[frozenset[tuple[int, ...]], list[int]] = {version(everywhere): []} if is_used_globally else {}
        for local in by_graph.values():
            versions.setdefault(version(local + inherited), []).extend(local)
        subjects = {quad[SUBJECT] for quad in quads.values()}
        for number, local in enumerate(list(versions.values())[1:], 1):
            names = {subject: self._dictionary.encode(f"_:v{subject}n{number}") for subject in subjects}
            self.originals |= {variant: subject for subject, variant in names.items()}
            self._renamed |= {row: self._with_names(quads[row], names) for row in local}
            self._inherited += (self._with_names(quads[row], names) for row in inherited)

    def _with_names(self, quad: list[int], names: dict[int, int]) -> list[int]:
        subject, predicate, value, *place = quad
        return [names[subject], predicate, names.get(value, value) if predicate == self._bin else value, *place]

    def result(self) -> QuadBlock:
        if not self._renamed:
            return self._quads
        quads = np.hstack((self._quads, ints(self._inherited).reshape(-1, len(self._quads)).T))
        quads[:, list(self._renamed)] = ints(list(self._renamed.values())).T
        return quads
