"""Statements written back with their own annotations, so that each draw stays one draw."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from ..chase.closure import Closure
from ..chase.contexts import EMPTY
from ..chase.database import TRIPLES, Key
from ..chase.statements import ANNOTATION, GRAPH
from ..formats.annotations.writing import AnnotatedFacts, Note, Pairs, decimal_term
from ..formats.rdf.quads import in_default_graph
from ..model.annotations import Annotation
from ..model.arrays import Ints, concatenate, distinct, ints
from ..model.errors import InputError
from ..model.histograms import Bin
from ..model.regions import Region
from ..model.terms import Term, triple_term
from ..model.vocabulary import CTX, RDF
from .inputs import Inputs


def bin_pairs(bins: Iterable[Bin]) -> tuple[Pairs, ...]:
    return tuple([*Region(first, last).pairs(), (CTX.probability, decimal_term(p))] for first, last, p in bins)


def _note(annotation: Annotation, region: Region) -> Note:
    pairs = (Region(values=region.values) if annotation.bins else region).pairs()
    numbers = (CTX.probability, annotation.probability), (CTX["count"], annotation.times_seen)
    return Note(
        pairs + [(name, decimal_term(value)) for name, value in numbers if value != 1], bin_pairs(annotation.bins)
    )


def scenario_quads(inputs: Inputs) -> Ints:
    scenario = ints([inputs.dictionary.find(CTX.scenario)])
    return in_default_graph(inputs.given.annotations_with(0, scenario)[:3])


def written_region(closure: Closure, context: int) -> Region:
    try:
        return closure.contexts.written(context)
    except ValueError as error:
        raise InputError(f"no annotation can state some of the contexts: {error}") from None


def add_statements(output: AnnotatedFacts, inputs: Inputs, closure: Closure, blocks: Mapping[Key, Ints]) -> None:
    """`blocks` are supporting statements. States built from observations are left for the reader to build."""
    statements, rows = inputs.statements, {}
    for key, block in blocks.items():
        block = np.vstack((block[: key[1]], *map(statements.owners, block[[ANNOTATION, GRAPH]]), block[-1] * 0))
        rows[key] = distinct(block.compress(~np.isin(block[ANNOTATION], list(inputs.timing.observed)), axis=1))
    uses = Counter(concatenate([block[ANNOTATION] for block in rows.values()]).tolist())
    plain: dict[Region, int] = {}
    quads: dict[tuple[Term, ...], None] = {}
    for key, block in rows.items():
        kept, numbers, events = [], [], inputs.timing.are_events(key[0], block).tolist()
        for position, (context, own, graph) in enumerate(
            zip(closure.contexts_of(block).tolist(), *block[[ANNOTATION, GRAPH]].tolist())
        ):
            note, around = statements.annotation(own), statements.annotation(graph)
            is_draw = note.is_uncertain or events[position] or note.times_seen != 1
            if context == EMPTY:
                continue
            if (
                around.is_uncertain
                or around.bins
                or around.times_seen != 1
                or (own and is_draw and uses[own] > 1)
                or (graph and own and (note.bins or events[position]))
            ):
                if key != TRIPLES:
                    raise InputError("facts that are no triples cannot be written while they share one draw")
                quads |= dict.fromkeys(_in_graph(inputs, inputs.dictionary.decode(block[:3, position]), own, graph))
                continue
            region, fresh = written_region(closure, context), len(output.notes)
            kept.append(position)
            numbers.append(fresh if is_draw or note.bins else plain.setdefault(region, fresh))
            if numbers[-1] == fresh:
                output.notes.append(_note(note, region))
        new = np.vstack((block[: key[1], kept], ints(numbers)))
        output.relations[key] = concatenate([output.relations.get(key, new[:, :0]), new])
    encoded = inputs.dictionary.encode_all([term for quad in quads for term in quad]).reshape(-1, 4).T
    output.others = concatenate([output.others, encoded])


def _in_graph(inputs: Inputs, terms: list[Term], own: int, graph: int) -> Iterable[tuple[Term, ...]]:
    """The triple in its graph or, without one, in a graph that its shared annotation names."""
    dictionary, default = inputs.dictionary, inputs.dictionary[0]
    yield (*terms, home := dictionary[graph or own])
    if own and graph:
        yield dictionary[own], RDF.reifies, triple_term(*terms), home
    for node in filter(None, (own, graph)):
        annotation = inputs.statements.annotation(node)
        pairs, bins = _note(annotation, annotation.region)
        yield from ((dictionary[node], *pair, default) for pair in pairs or [(CTX.probability, decimal_term(1))])
        for number, said in enumerate(bins):
            yield dictionary[node], CTX.bin, (name := f"_:bin{node}n{number}"), default
            yield from ((name, *pair, default) for pair in said)


def repair_output(inputs: Inputs, closure: Closure, dropped: Mapping[Key, Ints]) -> AnnotatedFacts:
    output = AnnotatedFacts({}, [], scenario_quads(inputs), inputs.dictionary, inputs.prefixes)
    add_statements(output, inputs, closure, dict(iter(inputs.statements.without(dropped))))
    return output
