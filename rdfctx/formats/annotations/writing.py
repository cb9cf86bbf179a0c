"""Facts with annotations, as quads in one of the styles, or as text."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.arrays import Ints, concatenate, distinct, ints, spread
from ...model.dictionary import Dictionary
from ...model.errors import InputError, counted
from ...model.rules import TRIPLE
from ...model.terms import Term, is_iri, literal, triple_term
from ...model.vocabulary import CTX, RDF, XSD
from ..rdf import writing as writer
from ..rdf.quads import in_default_graph

STYLES = ("rdf12", "graphs", "reification", "none")
Pairs = list[tuple[Term, Term]]


class Note(NamedTuple):
    """One annotation. With neither pairs nor bins it says nothing, and is not written."""

    pairs: Pairs
    bins: tuple[Pairs, ...] = ()

    def block(self, prefixes: Mapping[str, str]) -> str:
        bins = [(CTX.bin, f"[{writer.annotation_block(own, prefixes)[3:-2]}]") for own in self.bins]
        return writer.annotation_block([*self.pairs, *bins], prefixes)


def decimal_term(number: float) -> Term:
    return literal(np.format_float_positional(number, 15, fractional=False, trim="0"), XSD.decimal)


def default_style(syntax: str) -> str:
    return {"trig": "graphs", "nq": "graphs", "jsonld": "graphs", "rdf": "reification"}.get(syntax, "rdf12")


@dataclass
class AnnotatedFacts:
    """The last row of each relation's block picks a note. `others` are quads to be written as they are."""

    relations: dict[tuple[Term, int], Ints]
    notes: list[Note]
    others: Ints
    dictionary: Dictionary
    prefixes: Mapping[str, str]

    @property
    def _triples(self) -> Ints:
        return self.relations.get((TRIPLE, 3), np.zeros((4, 0), np.int64))

    @property
    def needs_graphs(self) -> bool:
        """An annotation in the default graph would also speak of the triples in these graphs."""
        return bool(self.others[3].any())

    def _check(self, style: str) -> None:
        if style not in STYLES:
            raise InputError(f"there is no style {style!r} of annotation; the styles are {', '.join(STYLES)}")
        if self.needs_graphs and style not in ("graphs", "none"):
            raise InputError("some facts share one draw, which takes named graphs to say; write .trig, .nq or .jsonld")

    def quads(self, style: str) -> Ints:
        self._check(style)
        triples, numbers, dictionary = self._triples[:3], self._triples[3], self.dictionary
        if style == "none":
            return in_default_graph(distinct(triples))
        annotated = ints([len(note.pairs) + len(note.bins) for note in self.notes]).take(numbers) > 0
        owners = distinct([numbers])[0] if style == "graphs" else numbers[annotated]
        nodes = dictionary.encode_all(dictionary.fresh_blanks(len(owners), "a"))
        if style == "graphs":
            facts = [np.vstack((triples, nodes.take(owners.searchsorted(numbers)) * annotated))]
        else:
            own = triples.compress(annotated, axis=1)
            if style == "rdf12":
                said = {RDF.reifies: dictionary.encode_all(list(map(triple_term, *map(dictionary.decode, own))))}
            else:
                said = {RDF.type: np.full(len(nodes), dictionary.encode(RDF.Statement))}
                said |= dict(zip((RDF.subject, RDF.predicate, RDF.object), own))
            links = (
                ints([nodes, np.full(len(nodes), dictionary.encode(name)), values]) for name, values in said.items()
            )
            facts = list(map(in_default_graph, (triples, *links)))
        return concatenate([self.others, *facts, *map(in_default_graph, self._said(nodes, owners))])

    def _said(self, nodes: Ints, owners: Ints) -> tuple[Ints, Ints]:
        """The triples that put each node's note on it, and those of the bins."""
        terms, of_bins, counts = [], [], []
        for pairs, bins in self.notes:
            names = self.dictionary.fresh_blanks(len(bins), "a") if bins else []
            terms += [term for pair in (*pairs, *((CTX.bin, name) for name in names)) for term in pair]
            of_bins += [term for name, own in zip(names, bins) for pair in own for term in (name, *pair)]
            counts.append(len(pairs) + len(bins))
        sizes, said = ints(counts), self.dictionary.encode_all(terms).reshape(-1, 2).T
        carriers, positions = spread((sizes.cumsum() - sizes).take(owners), sizes.take(owners))
        return np.vstack((nodes.take(carriers), said.take(positions, axis=1))), self.dictionary.encode_all(
            of_bins
        ).reshape(-1, 3).T

    def text(self, syntax: str, style: str | None = None) -> Iterator[str]:
        self._check(style := style or default_style(syntax))
        if syntax != "dlp" and (
            left_out := sum(own.shape[1] for key, own in self.relations.items() if key[0] != TRIPLE)
        ):
            raise InputError(
                f"RDF cannot hold the {counted(left_out, 'fact')} of relations other than triples; write a .dlp file"
            )
        if syntax == "dlp":
            return writer.dlgp(self._dlgp_facts(), self.prefixes)
        if style == "graphs" and syntax not in writer.HOLDS_GRAPHS:
            raise InputError(f"a .{syntax} file cannot hold named graphs; write .trig, .nq or .jsonld")
        if style != "rdf12" or syntax not in ("ttl", "trig", "n3"):
            return writer.serialize(self.quads(style), self.dictionary, syntax, self.prefixes)
        noted = np.vstack((in_default_graph(self._triples[:3]), self._triples[3] + 1))
        blocks = [note.block(self.prefixes) for note in self.notes]
        return writer.turtle(
            concatenate([in_default_graph(self.others), noted]), self.dictionary, self.prefixes, blocks
        )

    def _dlgp_facts(self) -> Iterator[tuple[Term, tuple[Term, ...], str]]:
        blocks = [*(note.block(self.prefixes) for note in self.notes), ""]
        settings = np.vstack((self.others[:3], np.full(self.others.shape[1], -1)))
        for (relation, _), block in (*self.relations.items(), ((TRIPLE, 3), settings)):
            for number, *terms in zip(block[-1].tolist(), *map(self.dictionary.decode, block[:-1])):
                if relation != TRIPLE or not is_iri(terms[1]):
                    yield relation, tuple(terms), blocks[number]
                elif terms[1] == RDF.type and is_iri(terms[2]):
                    yield terms[2], (terms[0],), blocks[number]
                else:
                    yield terms[1], (terms[0], terms[2]), blocks[number]
