"""The annotated closure, as quads or as text."""

from collections.abc import Iterator

import numpy as np

from .formats import writer
from .model.arrays import Ints, concatenate, dense, distinct, ints, spread
from .model.errors import InputError, counted
from .model.regions import EVERYWHERE, Region
from .model.rules import TRIPLE, Atom, triple
from .model.scenario import extent_of
from .model.terms import Term, is_iri, triple_term
from .model.time import FUTURE, PAST
from .model.vocabulary import CTX, RDF
from .reasoner import Reasoner

STYLES = ("rdf12", "graphs", "reification", "none")
Pairs = list[tuple[Term, Term]]


def default_style(syntax: str) -> str:
    return {"trig": "graphs", "nq": "graphs", "jsonld": "graphs", "rdf": "reification"}.get(syntax, "rdf12")


class ClosureOutput:
    """The facts that hold in a region, each in the part of its contexts that lies there."""

    def __init__(self, reasoner: Reasoner, region: Region = EVERYWHERE) -> None:
        self._reasoner, self._region, self._dictionary = reasoner, region, reasoner.dictionary
        self._reader = reasoner.reader(region)
        self._prefixes = reasoner.inputs.prefixes

    def _narrowed(self, block: Ints) -> Ints:
        if self._region == EVERYWHERE:
            return block
        contexts = self._reader.contexts
        block[-1] = contexts.meet(block[-1], contexts.encode([self._region]).repeat(block.shape[1]))
        return self._reader.maximal(block)

    def _regions(self, contexts: Ints) -> tuple[list[Region], Ints]:
        present, numbers = dense(contexts)
        try:
            return [self._reader.contexts.written(context) for context in present.tolist()], numbers
        except ValueError as error:
            raise InputError(f"no annotation can state some of the contexts: {error}") from None

    def _settings(self, regions: list[Region]) -> Ints:
        """The scenario's triples, with the extent of the input where the closure's own would differ."""
        inputs, encode = self._reasoner.inputs, self._dictionary.encode
        stated = inputs.annotation_quads[:3].compress(
            inputs.annotation_quads[0] == self._dictionary.find(CTX.scenario), axis=1
        )
        wanted, implied = (
            inputs.stated_scenario.within(extent).extent for extent in (inputs.extent, extent_of(regions))
        )
        lost = Region(
            wanted.first if wanted.first != implied.first else PAST,
            wanted.last if wanted.last != implied.last else FUTURE,
            tuple(
                item
                for item in wanted.values
                if item not in implied.values and inputs.dimensions[item[0]].reach is None
            ),
        )
        added = [[encode(CTX.scenario), *map(encode, pair)] for pair in lost.pairs() if self._region == EVERYWHERE]
        return _in_default_graph(concatenate([stated, ints(added).reshape(-1, 3).T]))

    def _facts(self) -> Ints:
        tables = self._reader.closure.chase.database.tables
        if left_out := sum(len(tables[key].scan()) for key in self._reader.relations if key[0] != TRIPLE):
            self._reasoner.warn(
                f"RDF cannot hold the {counted(left_out, 'fact')} of relations other than triples; a .dlp file can"
            )
        return self._reader.triples(triple("?s", "?p", "?o"), self._region)

    def _triples(self) -> tuple[Ints, Ints, list[Pairs], Ints]:
        """Triples, the number of each one's annotation, the annotations, and the settings."""
        block = self._narrowed(self._facts())
        regions, numbers = self._regions(block[-1])
        return block[:3], numbers, [region.pairs() for region in regions], self._settings(regions)

    def quads(self, style: str) -> Ints:
        if style not in STYLES:
            raise InputError(f"there is no style {style!r} of annotation; the styles are {', '.join(STYLES)}")
        if style == "none":
            return _in_default_graph(distinct(self._facts()[:3]))
        triples, numbers, annotations, settings = self._triples()
        dictionary, encode = self._dictionary, self._dictionary.encode
        annotated = ints(list(map(len, annotations))).take(numbers) > 0
        if style == "graphs":
            owners = np.arange(len(annotations))
            nodes = dictionary.encode_all(dictionary.fresh_blanks(len(owners), "g"))
            facts = [np.vstack((triples, nodes.take(numbers) * annotated))]
        else:
            owners, own = numbers[annotated], triples.compress(annotated, axis=1)
            nodes = dictionary.encode_all(dictionary.fresh_blanks(len(owners), "a"))
            if style == "rdf12":
                said = {RDF.reifies: dictionary.encode_all(list(map(triple_term, *map(dictionary.decode, own))))}
            else:
                said = {RDF.type: np.full(len(nodes), encode(RDF.Statement))}
                said |= dict(zip((RDF.subject, RDF.predicate, RDF.object), own))
            links = (ints([nodes, np.full(len(nodes), encode(name)), values]) for name, values in said.items())
            facts = list(map(_in_default_graph, (triples, *links)))
        counts = ints(list(map(len, annotations)))
        pairs = (
            dictionary.encode_all([term for pairs in annotations for pair in pairs for term in pair]).reshape(-1, 2).T
        )
        carriers, positions = spread((counts.cumsum() - counts).take(owners), counts.take(owners))
        return concatenate(
            [settings, *facts, _in_default_graph(np.vstack((nodes.take(carriers), pairs.take(positions, axis=1))))]
        )

    def text(self, syntax: str, style: str | None = None) -> Iterator[str]:
        style = style or default_style(syntax)
        if syntax == "dlp":
            return writer.dlgp(self._dlgp_facts(), self._prefixes)
        if style == "graphs" and syntax not in writer.HOLDS_GRAPHS:
            raise InputError(f"a .{syntax} file cannot hold named graphs; write .trig, .nq or .jsonld")
        if style != "rdf12" or syntax not in ("ttl", "trig", "n3"):
            return writer.serialize(self.quads(style), self._dictionary, syntax, self._prefixes)
        triples, numbers, annotations, settings = self._triples()
        quads = concatenate([np.vstack((settings, settings[3])), np.vstack((_in_default_graph(triples), numbers + 1))])
        blocks = [writer.annotation_block(pairs, self._prefixes) for pairs in annotations]
        return writer.turtle(quads, self._dictionary, self._prefixes, blocks)

    def _dlgp_facts(self) -> Iterator[tuple[Term, tuple[Term, ...], str]]:
        every_region: list[Region] = []
        for relation, arity in self._reader.relations:
            block = self._narrowed(
                self._reader.facts(Atom(relation, tuple(f"?{n}" for n in range(arity))), self._region)
            )
            regions, numbers = self._regions(block[-1])
            every_region += regions
            blocks = [writer.annotation_block(region.pairs(), self._prefixes) for region in regions]
            for number, *terms in zip(numbers.tolist(), *map(self._dictionary.decode, block[:-1])):
                if relation != TRIPLE or not is_iri(terms[1]):
                    yield relation, tuple(terms), blocks[number]
                elif terms[1] == RDF.type and is_iri(terms[2]):
                    yield terms[2], (terms[0],), blocks[number]
                else:
                    yield terms[1], (terms[0], terms[2]), blocks[number]
        for subject, predicate, value in zip(*map(self._dictionary.decode, self._settings(every_region)[:3])):
            yield predicate, (subject, value), ""


def _in_default_graph(triples: Ints) -> Ints:
    return np.vstack((triples, np.zeros(triples.shape[1], np.int64)))
