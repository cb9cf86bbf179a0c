"""Changes the style of annotations without changing what holds where, and writes the result."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from ...columns.arrays import QuadBlock, concatenate, distinct, flagged, ints, where
from ...columns.joins import rows_among
from ...model.contexts.annotations import ANNOTATION_PROPERTIES
from ...model.contexts.dimensions import DIMENSION_KINDS
from ...model.rules.rule import TRIPLE
from ...model.terms.dictionary import BLANK, TRIPLE_TERM, Dictionary
from ...model.terms.term import DEFAULT_GRAPH, Term, abbreviate, is_blank, is_triple_term
from ...model.terms.vocabulary import CTX, RDF
from ...support.errors import InputError, counted
from ..document import Reading
from ..rdf import writing as writer
from ..rdf.quads import GRAPH, NO_QUADS, OBJECT, PREDICATE, SUBJECT, Quad, decoded, encoded, in_default_graph
from ..rdf.reading import FORMATS
from .classic_reification import to_classic, to_rdf12, with_triple_terms
from .named_graphs import graphs_to_reifiers, reifiers_to_graphs
from .notes import Notes
from .reading import LINKING_PROPERTIES, having
from .reifiers import Reifiers
from .writing import AnnotatedFacts, check_style

STYLES = ("rdf12", "graphs", "reification")
# Most readers of RDF/XML misread its triple terms in silence.
_WITHOUT_TRIPLE_TERMS = ("jsonld", "rdf")


class Restyler:
    def __init__(self, reading: Reading, prefixes: Mapping[str, str]) -> None:
        self._reading, self._prefixes, self._show = reading, prefixes, partial(abbreviate, prefixes=prefixes)

    def text(self, quads: QuadBlock, style: str | None, syntax: str, graphs: Sequence[Term] = ()) -> Iterator[str]:
        """The default graph comes first, then `graphs` in their order, then any others.

        Annotations whose nodes do not matter are written as the closure's are, which is several times faster.
        """
        dictionary, prefixes = self._reading.dictionary, writer.declarable(self._prefixes)
        check_style("rdf12" if style is None else style, STYLES)
        if syntax in FORMATS and (facts := _as_facts_with_notes(quads, dictionary, prefixes)):
            return facts.text(syntax, style or ("reification" if syntax in _WITHOUT_TRIPLE_TERMS else "rdf12"))
        data = self._restyled(Reifiers(decoded(quads, dictionary)), style, syntax)
        ranks = {graph: rank for rank, graph in enumerate(dict.fromkeys([DEFAULT_GRAPH, *graphs]))}
        ordered = sorted(data.quads, key=lambda quad: ranks.get(quad[3], len(ranks)))
        if syntax not in ("ttl", "trig", "n3") or not _has_triple_terms(data):
            return writer.serialize(encoded(ordered, dictionary), dictionary, syntax, prefixes)
        inlined, blocks = _inline_notes(data, prefixes)
        ordered = [quad for quad in ordered if quad not in inlined]
        numbers = {block: number for number, block in enumerate(dict.fromkeys(blocks.values()), 1)}
        notes = ints([numbers[blocks[quad]] if quad in blocks else 0 for quad in ordered])
        rows, texts = np.vstack((encoded(ordered, dictionary), notes)), np.array(["", *numbers], object)
        return writer.turtle(rows, dictionary, prefixes, texts.take, numbers)

    def _fresh(self) -> Term:
        return self._reading.dictionary.fresh_blanks(1, "s")[0]

    def classic(self, data: Reifiers) -> Reifiers:
        return to_classic(data, self._fresh, self._show) if _has_triple_terms(data) else data

    def without_graphs(self, data: Reifiers, advice: str) -> Reifiers:
        data, staying = graphs_to_reifiers(data)
        if staying:
            raise InputError(
                f"{counted(len(staying), 'named graph')} cannot become reifiers without loss, since triples there "
                f"have annotations of their own; {advice}:{data.listed(staying, self._show)}"
            )
        return data

    def _restyled(self, data: Reifiers, style: str | None, syntax: str) -> Reifiers:
        """With no style, only what the syntax cannot hold changes."""
        if style == "graphs":
            writer.check_holds_graphs(syntax)
            was_classic = not _has_triple_terms(with_triple_terms(data))
            data = self._reported(*reifiers_to_graphs(to_rdf12(data)), "reifier")
            data = self.classic(data) if was_classic else data
        elif syntax not in writer.HOLDS_GRAPHS:
            data = self.without_graphs(data, "write .trig, .nq or .jsonld")
        elif style:
            data = self._reported(*graphs_to_reifiers(data), "named graph")
        if style == "rdf12":
            return to_rdf12(data)
        return self.classic(data) if style == "reification" or syntax in _WITHOUT_TRIPLE_TERMS else data

    def _reported(self, data: Reifiers, staying: list[Term], noun: str) -> Reifiers:
        if staying:
            cause = "a reifier also speaks of its triple in named graphs, so the meaning would change"
            listed = data.listed(staying, self._show)
            self._reading.fault(f"the style of {counted(len(staying), noun)} is kept; {cause}:{listed}")
        return data


def _has_triple_terms(data: Reifiers) -> bool:
    return any(is_triple_term(quad[2]) for quad in data.quads)


def _as_facts_with_notes(
    quads: QuadBlock, dictionary: Dictionary, prefixes: Mapping[str, str]
) -> AnnotatedFacts | None:
    """None unless each annotation is what a table's row or `{| |}` makes, with only ctx: properties and no bins."""
    is_link = having(quads[PREDICATE], [RDF.reifies], dictionary)
    if not is_link.any() or quads[GRAPH].any():
        return None
    (nodes, _, quoted), others = where(quads[:3], is_link), where(quads[:3], ~is_link)
    position_of = np.full(len(dictionary), -1)
    position_of[nodes] = np.arange(len(nodes))
    of_node = position_of.take(others[SUBJECT]) >= 0
    pairs, asserted = others.compress(of_node, axis=1), where(others, ~of_node)
    pairs[SUBJECT] = position_of.take(pairs[SUBJECT])
    dimensions = dictionary.decode(asserted[SUBJECT].compress(having(asserted[OBJECT], DIMENSION_KINDS, dictionary)))
    is_regular = (
        (dictionary.kinds(nodes) == BLANK).all()
        and (dictionary.kinds(quoted) == TRIPLE_TERM).all()
        and flagged(pairs[SUBJECT], len(nodes)).all()  # each node has one link, and some property
        and having(pairs[PREDICATE], [*ANNOTATION_PROPERTIES, *dimensions], dictionary).all()
        and not having(others[PREDICATE], [*LINKING_PROPERTIES, CTX.bin], dictionary).any()
        and (position_of.take(others[OBJECT]) < 0).all()
        and not (dictionary.kinds(others[OBJECT]) == TRIPLE_TERM).any()
    )
    if not is_regular or not rows_among(triples := dictionary.triple_parts(quoted), asserted).all():
        return None
    notes = Notes(dictionary)
    noted = np.vstack((triples, notes.add(len(nodes), pairs) + np.arange(len(nodes))))
    plain = in_default_graph(distinct(where(asserted, ~rows_among(asserted, triples))))
    return AnnotatedFacts({(TRIPLE, 3): concatenate([plain, noted])}, notes, NO_QUADS, prefixes)


def _inline_notes(data: Reifiers, prefixes: Mapping[str, str]) -> tuple[set[Quad], dict[Quad, str]]:
    """What Turtle can write after an asserted triple: `{| ... |}` for an anonymous reifier, else `~ name`."""
    inlined: set[Quad] = set()
    blocks: dict[Quad, str] = {}
    links = [link for link in data.links if not link.is_classic and (*link.triple, link.graph) in data.quads]
    quoted, counts = {link.triple for link in links}, Counter(link.node for link in data.links)
    for node, triple, graph, linking in (link for link in links if link.quads[0][:3] not in quoted):
        asserted = (*triple, graph)
        is_anonymous = is_blank(node) and counts[node] == 1 and not data.mentions[node]
        if is_anonymous and (said := _block_pairs(data.about[node], linking[0], graph)):
            inlined.update(data.about[node])
            # In front, since a block that follows `~ name` would describe that name.
            blocks[asserted] = writer.annotation_block(said, prefixes) + blocks.get(asserted, "")
        else:
            inlined.update(linking)
            blocks[asserted] = f"{blocks.get(asserted, '')} ~ {abbreviate(node, prefixes)}"
    return inlined, blocks


def _block_pairs(quads: list[Quad], link: Quad, graph: Term) -> list[tuple[Term, Term]]:
    """What is said of a reifier besides its one link, if all of it is in the graph."""
    others = [quad for quad in quads if quad != link]
    fits = all(quad[3] == graph and quad[1] != RDF.reifies for quad in others)
    return [quad[1:3] for quad in others] if fits else []
