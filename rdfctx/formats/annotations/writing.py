"""Facts with annotations, as quads in one of the styles, or as text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...columns.arrays import Ints, QuadBlock, concatenate, distinct, ints, unique
from ...model.rules.rule import TRIPLE
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, is_iri, literal
from ...model.terms.vocabulary import RDF, XSD
from ...support.errors import InputError, counted
from ..rdf import writing as writer
from ..rdf.quads import in_default_graph
from .notes import Blocks, Notes
from .reading import REIFICATIONS

STYLES = ("rdf12", "graphs", "reification", "none")


def decimal_term(number: float) -> Term:
    return literal(np.format_float_positional(number, 15, fractional=False, trim="0"), XSD.decimal)


def check_style(style: str, styles: Sequence[str]) -> None:
    if style not in styles:
        raise InputError(f"there is no style {style!r} of annotation; the styles are {', '.join(styles)}")


def default_style(syntax: str) -> str:
    return {"trig": "graphs", "nq": "graphs", "jsonld": "graphs", "rdf": "reification"}.get(syntax, "rdf12")


@dataclass
class AnnotatedFacts:
    """The last row of each relation's block picks a note. `others` are quads to be written as they are."""

    relations: dict[tuple[Term, int], Ints]
    notes: Notes
    others: QuadBlock
    prefixes: Mapping[str, str]

    @property
    def dictionary(self) -> Dictionary:
        return self.notes.dictionary

    def add(self, key: tuple[Term, int], facts: Ints, notes: Ints) -> None:
        new = np.vstack((facts, notes))
        self.relations[key] = concatenate([self.relations[key], new]) if key in self.relations else new

    @property
    def _triples(self) -> Ints:
        return self.relations.get((TRIPLE, 3), np.zeros((4, 0), np.int64))

    @property
    def needs_graphs(self) -> bool:
        """An annotation in the default graph would also speak of the triples in these graphs."""
        return bool(self.others[3].any())

    def _check(self, style: str) -> None:
        check_style(style, STYLES)
        if self.needs_graphs and style not in ("graphs", "none"):
            raise InputError("some facts share one draw, which takes named graphs to say; write .trig, .nq or .jsonld")

    def quads(self, style: str) -> QuadBlock:
        self._check(style)
        triples, numbers, dictionary = self._triples[:3], self._triples[3], self.dictionary
        if style == "none":
            return in_default_graph(distinct(triples))
        annotated = self.notes.sizes().take(numbers) > 0
        owners = unique(numbers[annotated]) if style == "graphs" else numbers[annotated]
        nodes = dictionary.new_blanks(len(owners))
        if style == "graphs":
            graph_of = np.zeros(int(numbers.max(initial=0)) + 1, np.int64)
            graph_of[owners] = nodes
            facts = [np.vstack((triples, graph_of.take(numbers)))]
        else:
            noted = triples.compress(annotated, axis=1)
            if style == "rdf12":
                linking = {RDF.reifies: dictionary.encode_triples(noted)}
            else:
                linking = {RDF.type: np.full(len(nodes), dictionary.encode(RDF.Statement))}
                linking |= dict(zip(REIFICATIONS[RDF.Statement], noted))
            links = (
                ints([nodes, np.full(len(nodes), dictionary.encode(name)), values]) for name, values in linking.items()
            )
            facts = list(map(in_default_graph, (distinct(triples) if len(nodes) else triples, *links)))
        return concatenate([self.others, *facts, in_default_graph(self.notes.triples(nodes, owners))])

    def text(self, syntax: str, style: str | None = None) -> Iterator[str]:
        self._check(style := style or default_style(syntax))
        prefixes = writer.declarable(self.prefixes)
        if syntax == "dlp":
            return writer.dlgp(self._dlgp_facts(prefixes), prefixes)
        if left_out := sum(block.shape[1] for key, block in self.relations.items() if key[0] != TRIPLE):
            raise InputError(
                f"RDF cannot hold the {counted(left_out, 'fact')} of relations other than triples; write a .dlp file"
            )
        if style == "graphs":
            writer.check_holds_graphs(syntax)
        if style != "rdf12" or syntax not in ("ttl", "trig", "n3"):
            return writer.serialize(self.quads(style), self.dictionary, syntax, prefixes)
        noted = np.vstack((in_default_graph(self._triples[:3]), self._triples[3]))
        quads, blocks = concatenate([in_default_graph(self.others), noted]), Blocks(self.notes, prefixes)
        return writer.turtle(quads, self.dictionary, prefixes, blocks if blocks.words else None, blocks.words)

    def _dlgp_facts(self, prefixes: Mapping[str, str]) -> Iterator[tuple[Term, tuple[Term, ...], str]]:
        blocks, settings = Blocks(self.notes, prefixes), in_default_graph(self.others[:3])
        for (relation, _), block in (*self.relations.items(), ((TRIPLE, 3), settings)):
            for note, *terms in zip(blocks(block[-1]).tolist(), *map(self.dictionary.decode, block[:-1])):
                if relation != TRIPLE or not is_iri(terms[1]):
                    yield relation, tuple(terms), note
                elif terms[1] == RDF.type and is_iri(terms[2]):
                    yield terms[2], (terms[0],), note
                else:
                    yield terms[1], (terms[0], terms[2]), note
