"""Statements written back with their original annotations, so that each draw stays one draw."""

from collections.abc import Iterable, Mapping

import numpy as np

from ...chase.contexts.product import EMPTY
from ...chase.database import TRIPLES, Key
from ...chase.engine.closure import Closure
from ...chase.statements import ANNOTATION, GRAPH
from ...columns.arrays import Flags, Ints, concatenate, dense, distinct, ints
from ...columns.joins import among
from ...formats.annotations.notes import Notes, Pairs
from ...formats.annotations.writing import AnnotatedFacts, decimal_term
from ...formats.rdf.quads import in_default_graph
from ...model.contexts.histograms import TimeBin
from ...model.contexts.regions import Region
from ...model.terms.term import Term, triple_term
from ...model.terms.vocabulary import CTX, RDF
from ...support.errors import InputError
from ..inputs.inputs import Inputs
from .context_notes import property_rows, said_of, time_properties, value_properties


def bin_pairs(bins: Iterable[TimeBin]) -> tuple[Pairs, ...]:
    return tuple([*Region(first, last).pairs(), (CTX.probability, decimal_term(p))] for first, last, p in bins)


def empty_output(inputs: Inputs) -> AnnotatedFacts:
    """It has only the settings."""
    settings = inputs.given.annotations_with(0, ints([inputs.dictionary.find(CTX.scenario)]))
    return AnnotatedFacts({}, Notes(inputs.dictionary), in_default_graph(settings[:3]), inputs.prefixes)


def add_statements(output: AnnotatedFacts, inputs: Inputs, closure: Closure, blocks: Mapping[Key, Ints]) -> None:
    """`blocks` are supporting statements. States built from observations are left for the reader to build."""
    statements, annotations, rows = inputs.statements, inputs.statements.annotations, {}
    for key, block in blocks.items():
        block = np.vstack((block[: key[1]], *map(statements.owners, block[[ANNOTATION, GRAPH]]), block[-1] * 0))
        block = distinct(block.compress(~among(block[ANNOTATION], ints(list(inputs.timing.observed))), axis=1))
        rows[key] = block.compress(closure.contexts_of(block) != EMPTY, axis=1)
    uses = np.bincount(concatenate([block[ANNOTATION] for block in rows.values()]))
    histograms = ints(list(annotations.bins))

    def is_a_draw(numbers: Ints) -> Flags:
        draws: Flags = annotations.are_uncertain(numbers) | (annotations.times_seen.take(numbers) != 1)
        return draws

    quads: dict[tuple[Term, ...], None] = {}
    for key, block in rows.items():
        nodes, graphs, events = block[ANNOTATION], block[GRAPH], inputs.timing.are_events(key[0], block)
        of_nodes, of_graphs = statements.annotations_of(nodes), statements.annotations_of(graphs)
        draws, has_bins = is_a_draw(of_nodes) | events, among(of_nodes, histograms)
        need_graphs = is_a_draw(of_graphs) | among(of_graphs, histograms)
        need_graphs |= (nodes != 0) & ((draws & (uses.take(nodes) > 1)) | ((graphs != 0) & (has_bins | events)))
        if key != TRIPLES and need_graphs.any():
            raise InputError("facts that are no triples cannot be written while they share one draw")
        for *terms, node, graph, _ in block.compress(need_graphs, axis=1).T.tolist():
            quads |= dict.fromkeys(_in_graph(inputs, inputs.dictionary.decode(terms), node, graph))
        plain = block.compress(~need_graphs & ~draws & ~has_bins, axis=1)
        present, numbers = dense(closure.contexts_of(plain))
        first = output.notes.add(len(present), said_of(closure.contexts, present, inputs.dictionary))
        output.add(key, plain[: key[1]], numbers + first)
        _add_draws(output, closure, key, block.compress(~need_graphs & (draws | has_bins), axis=1))
    encoded = inputs.dictionary.encode_all([term for quad in quads for term in quad]).reshape(-1, 4).T
    output.others = concatenate([output.others, encoded])


def _add_draws(output: AnnotatedFacts, closure: Closure, key: Key, block: Ints) -> None:
    """Each of these statements gets a separate note."""
    annotations, dictionary = closure.statements.annotations, output.dictionary
    numbers, contexts = closure.statements.annotations_of(block[ANNOTATION]), closure.contexts_of(block)
    has_bins = among(numbers, ints(list(annotations.bins)))
    properties = [
        time_properties(closure.contexts, contexts, ~has_bins, dictionary),
        value_properties(closure.contexts, contexts, dictionary),
    ]
    for name, column in (CTX.probability, annotations.probability), (CTX["count"], annotations.times_seen):
        properties.append(property_rows(name, values := column.take(numbers), values != 1, decimal_term, dictionary))
    first = output.notes.add(len(numbers), concatenate(properties))
    for position in has_bins.nonzero()[0].tolist():
        output.notes.bins[first + position] = bin_pairs(annotations.bins[int(numbers[position])])
    output.add(key, block[: key[1]], np.arange(first, first + len(numbers)))


def _in_graph(inputs: Inputs, terms: list[Term], reifier: int, graph: int) -> Iterable[tuple[Term, ...]]:
    """The triple in its graph or, without one, in a graph that its shared annotation names."""
    dictionary, default = inputs.dictionary, inputs.dictionary[0]
    yield (*terms, home := dictionary[graph or reifier])
    if reifier and graph:
        yield dictionary[reifier], RDF.reifies, triple_term(*terms), home
    for node in filter(None, (reifier, graph)):
        annotation = inputs.statements.annotation(node)
        pairs = (Region(values=annotation.region.values) if annotation.bins else annotation.region).pairs()
        numbers = (CTX.probability, annotation.probability), (CTX["count"], annotation.times_seen)
        pairs += [(name, decimal_term(value)) for name, value in numbers if value != 1]
        yield from ((dictionary[node], *pair, default) for pair in pairs or [(CTX.probability, decimal_term(1))])
        for number, properties in enumerate(bin_pairs(annotation.bins)):
            yield dictionary[node], CTX.bin, (name := f"_:bin{node}n{number}"), default
            yield from ((name, *pair, default) for pair in properties)
