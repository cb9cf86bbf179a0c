"""The annotated closure, as quads or as text."""

from collections.abc import Iterator

import numpy as np

from ...chase.database import TRIPLES, Key
from ...chase.reading.reader import Reader
from ...chase.statements import ANNOTATION, GRAPH
from ...columns.arrays import Flags, Ints, concatenate, dense, ints
from ...columns.joins import among, rows_among
from ...formats.annotations.writing import AnnotatedFacts
from ...formats.rdf.quads import in_default_graph
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.contexts.scenario import extent_of
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.dependencies import waits
from ...model.rules.rule import Atom, Body, Query
from ...model.terms.term import literal
from ...model.terms.vocabulary import CTX, XSD
from ...support.errors import counted
from ..questions.probabilities import possible_facts, timelines
from ..request import Request
from .context_notes import named_extent, said_of
from .statements import add_statements, bin_pairs, empty_output

_DERIVED = (CTX.derived, literal("true", XSD.boolean))


def every_fact(key: Key) -> Atom:
    return Atom(key[0], tuple(f"?{position}" for position in range(key[1])))


def other_relations_warning(facts: int) -> str:
    return f"RDF cannot hold the {counted(facts, 'fact')} of relations other than triples; a .dlp file can"


class ClosureOutput:
    """The facts that hold in the request's context, each in the part of its contexts that lies there.

    Uncertain statements keep their own annotations. What follows only from them is marked as derived, with its
    histogram if `histograms` is set, so that reading it back adds no evidence.
    """

    def __init__(self, request: Request, histograms: bool = False) -> None:
        self._request, self._inputs, self._region, self._histograms = (
            request,
            request.inputs,
            request.region,
            histograms,
        )
        self._reader = request.reader()

    def quads(self, style: str) -> Ints:
        return self.facts(as_rdf=True, annotated=style != "none").quads(style)

    def text(self, syntax: str, style: str | None = None) -> Iterator[str]:
        return self.facts(syntax != "dlp", style != "none").text(syntax, style)

    def _rows(self, reader: Reader, key: Key, as_rdf: bool) -> Ints:
        block = (reader.triples if as_rdf else reader.facts)(every_fact(key), self._region)
        if self._region == EVERYWHERE:
            return block
        block[-1] = reader.contexts.meet(block[-1], reader.contexts.encode([self._region]).repeat(block.shape[1]))
        return reader.contexts.maximal_rows(block)

    def _possible_rows(self, key: Key, as_rdf: bool) -> Ints:
        """These include what follows only if some uncertain statement fails."""
        possible = possible_facts(self._request)
        block = self._rows(possible, key, as_rdf)
        contexts, which = dense(block[-1])
        block[-1] = self._reader.contexts.encode(list(map(possible.contexts.region, contexts.tolist()))).take(which)
        return block

    def warn_of_other_relations(self) -> None:
        tables = self._reader.closure.chase.database.tables
        if left_out := sum(len(tables[key].scan()) for key in self._reader.relations if key != TRIPLES):
            self._request.warn(other_relations_warning(left_out))

    def facts(self, as_rdf: bool, annotated: bool = True) -> AnnotatedFacts:
        inputs, keys = self._inputs, self._reader.relations
        if as_rdf:
            self.warn_of_other_relations()
        rows = {key: self._rows(self._reader, key, as_rdf) for key in ([TRIPLES] if as_rdf else keys)}
        output = empty_output(inputs)
        if not annotated:
            output.relations = {key: in_default_graph(block[:-1]) for key, block in rows.items()}
        elif inputs.is_uncertain:
            self._add_uncertain(output, rows, as_rdf)
        else:
            regions = [
                named_extent(self._reader.contexts, self._add(output, key, block)) for key, block in rows.items()
            ]
            output.others = concatenate([output.others, self.lost_extent(extent_of(regions))])
        return output

    def _add(self, output: AnnotatedFacts, key: Key, block: Ints, derived: bool = False) -> Ints:
        """Gives the distinct contexts."""
        present, numbers = dense(block[-1])
        said = [said_of(self._reader.contexts, present, output.dictionary), *[self._derived(len(present))] * derived]
        output.add(key, block[:-1], numbers + output.notes.add(len(present), concatenate(said)))
        return present

    def _derived(self, count: int) -> Ints:
        """What marks so many notes as derived."""
        pair = self._inputs.dictionary.encode_all(_DERIVED)
        return np.vstack((np.arange(count), pair[:, None].repeat(count, axis=1)))

    def lost_extent(self, named: Region) -> Ints:
        """Settings that keep the space as it is, where the closure's own times and sources would give another."""
        inputs, encode = self._inputs, self._inputs.dictionary.encode
        wanted, implied = (inputs.stated_scenario.within(extent).extent for extent in (inputs.extent, named))
        lost = Region(
            wanted.first if wanted.first != implied.first else PAST,
            wanted.last if wanted.last != implied.last else FUTURE,
            tuple(
                item
                for item in wanted.values
                if item not in implied.values and inputs.dimensions[item[0]].reach is None
            ),
        )
        added = [[encode(CTX.scenario), *map(encode, pair), 0] for pair in lost.pairs() if self._region == EVERYWHERE]
        return ints(added).reshape(-1, 4).T

    def _are_draws(self, key: Key, block: Ints) -> Flags:
        """Observations count too, since they must keep their counts."""
        statements, timing = self._inputs.statements, self._inputs.timing
        nodes = [statements.annotations_of(statements.owners(block[column])) for column in (ANNOTATION, GRAPH)]
        timed = timing.are_events(key[0], block) | among(
            statements.owners(block[ANNOTATION]), ints(list(timing.observed))
        )
        if key == TRIPLES:
            timed |= among(block[1], self._inputs.dictionary.encode_all(timing.observing))
        uncertain = statements.annotations.are_uncertain
        draws: Flags = uncertain(nodes[0]) | uncertain(nodes[1]) | (timed & (nodes[0] + nodes[1] > 0))
        return draws

    def _add_uncertain(self, output: AnnotatedFacts, rows: dict[Key, Ints], as_rdf: bool) -> None:
        inputs, closure, owners = self._inputs, self._reader.closure, self._inputs.statements.owners
        draws = {key: block.compress(self._are_draws(key, block), axis=1) for key, block in inputs.statements}
        identities = {
            key: np.vstack((b[: key[1]], owners(b[ANNOTATION]), owners(b[GRAPH]))) for key, b in draws.items()
        }
        sure_rules = [rule for rule in inputs.rules if not (rule.is_uncertain or waits(rule))]
        certain, written = self._request.snapshot.reader_without(identities, self._region, sure_rules), {}
        for key, block in rows.items():
            if self._histograms and any(map(waits, inputs.rules)):
                block = concatenate([block, self._possible_rows(key, as_rdf)])
            self._add(output, key, sure := self._rows(certain, key, as_rdf))
            # An annotation would take the place of a fact's holding everywhere.
            everywhere = sure.compress(sure[-1] == 0, axis=1)
            drawn = draws.get(key, np.zeros((key[1] + 3, 0), np.int64))
            stated = np.vstack((drawn[: key[1]], closure.contexts_of(drawn) + 1))
            needed = ~rows_among(stated[:-1], everywhere[:-1]) & rows_among(stated[:-1], block[:-1])
            written[key] = drawn.compress(needed, axis=1)
            stated = stated.compress(~among(owners(drawn[ANNOTATION]), ints(list(inputs.timing.observed))), axis=1)
            doubtful = block.compress(
                ~rows_among(block, sure) & ~rows_among([*block[:-1], block[-1] + 1], stated), axis=1
            )
            if self._histograms:
                self._add_histograms(output, key, doubtful)
            else:
                self._add(output, key, doubtful, derived=True)
        add_statements(output, inputs, closure, written)
        if inputs.stated_scenario.granularity is None and inputs.timing.events:
            unit = [CTX.scenario, CTX.granularity, CTX[inputs.timing.granularity.name.lower()]]
            output.others = concatenate([output.others, in_default_graph(inputs.dictionary.encode_all(unit)[:, None])])

    def _add_histograms(self, output: AnnotatedFacts, key: Key, block: Ints) -> None:
        atom, dictionary = every_fact(key), self._inputs.dictionary
        wanted = set(zip(*map(dictionary.decode, block[:-1]))) or {()} if block.shape[1] else set()
        query = Query(atom.arguments, atom.arguments, Body((atom,)))
        lines = timelines(self._request, query)
        found = [(terms, timeline.bins) for terms, timeline in lines if terms in wanted and timeline.bins]
        first = output.notes.add(len(found), self._derived(len(found)))
        output.notes.bins |= {number: bin_pairs(bins) for number, (_, bins) in enumerate(found, first)}
        facts = dictionary.encode_all([term for terms, _ in found for term in terms]).reshape(len(found), key[1]).T
        output.add(key, facts, np.arange(first, first + len(found)))
