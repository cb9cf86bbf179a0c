"""The statements that a repair keeps, each with its own sources."""

import numpy as np

from ...answers.repairs.over_time import narrowed
from ...chase.database import Key
from ...chase.statements import ANNOTATION, GRAPH
from ...columns.arrays import Ints, concatenate, groups, ints, split_by
from ...columns.interval_sets import Intervals
from ...columns.joins import among
from ...formats.annotations.writing import AnnotatedFacts
from ...model.contexts.histograms import TimeBin
from ...model.contexts.time import FUTURE, PAST
from ..inputs.inputs import Inputs
from ..questions.beliefs import lost_to_likeliest
from ..questions.disputes import disputes_of
from ..questions.repairs import dropped_by, repair_space
from ..request import Request
from .statements import add_statements, empty_output


def numbered_repair(request: Request, number: int) -> AnnotatedFacts:
    dropped = repair_space(request).conflicts.claimants.identities(dropped_by(request, number))
    return _written(request, dict(iter(request.inputs.statements.without(dropped))))


def likeliest_repair(request: Request) -> AnnotatedFacts:
    """A statement loses just the periods in which the likeliest repair drops it."""
    inputs, blocks, made = request.inputs, {}, []
    for key, block, cut, left in disputes_of(request).claimants.losses(lost_to_likeliest(request)):
        # The reader builds these states again from their observations.
        left = left.take(
            ~among(inputs.statements.owners(block[ANNOTATION, left.owners]), ints(list(inputs.timing.observed)))
        )
        made.append(parts := _parts(inputs, key, block.take(left.owners, axis=1), left))
        blocks[key] = concatenate([block.compress(~cut, axis=1), parts])
    output = _written(request, blocks)
    inputs.statements.forget(concatenate([parts[ANNOTATION] for parts in made]))
    return output


def _parts(inputs: Inputs, key: Key, block: Ints, times: Intervals) -> Ints:
    """The statements with new annotations for these times. The parts of one draw become the bins of a histogram."""
    statements = inputs.statements
    nodes, annotations, _ = annotated = narrowed(statements, block[ANNOTATION], times, inputs.dictionary)
    numbers, are_events = statements.annotations_of(block[ANNOTATION]), inputs.timing.are_events(key[0], block)
    first, last = statements.annotations.first.take(numbers), statements.annotations.last.take(numbers)
    # An event's probability is spread over its time.
    spread = are_events & (first != PAST) & (last != FUTURE)
    annotations.probability[spread] *= (times.ends - times.starts)[spread] / (last[spread] - first[spread] + 1)
    origins = groups([*block[:ANNOTATION], *map(statements.owners, block[[ANNOTATION, GRAPH]])])[1]
    is_drawn = among(origins, origins[(annotations.probability < 1) | spread]) & (np.bincount(origins)[origins] > 1)
    written = np.ones(len(nodes), np.bool_)
    for _, rows in split_by(origins[is_drawn], is_drawn.nonzero()[0]) if is_drawn.any() else ():
        columns = annotations.first[rows], annotations.last[rows], annotations.probability[rows]
        bins = annotations.bins[int(rows[0])] = tuple(sorted(map(TimeBin, *(column.tolist() for column in columns))))
        annotations.first[rows[0]], annotations.last[rows[0]] = bins[0].first, bins[-1].last
        annotations.probability[rows[0]], written[rows[1:]] = 1, False
    statements.annotate(annotated)
    statements.forget(nodes[~written])
    block[ANNOTATION] = nodes
    return block.compress(written, axis=1)


def _written(request: Request, blocks: dict[Key, Ints]) -> AnnotatedFacts:
    output = empty_output(request.inputs)
    add_statements(output, request.inputs, request.pooling(False).reader().closure, blocks)
    return output
