"""The annotations that state contexts, as columns. Each distinct bound and set of values becomes a term once."""

from collections.abc import Callable

import numpy as np

from ...chase.contexts.product import FIRST, LAST, SOURCE, Contexts
from ...columns.arrays import ContextIds, Flags, Ints, concatenate, groups, ints
from ...columns.joins import spread
from ...model.contexts.periods import bound_terms
from ...model.contexts.regions import Region
from ...model.contexts.scenario import extent_of
from ...model.contexts.time import FUTURE, PAST
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError


def property_rows(name: Term, values: Ints, chosen: Flags, spell: Callable[..., Term], dictionary: Dictionary) -> Ints:
    """For each chosen position: that position, the property, and its value as a term."""
    positions = chosen.nonzero()[0]
    present, which = np.unique(values.take(positions), return_inverse=True)
    terms = dictionary.encode_all(list(map(spell, present.tolist()))).take(which)
    return np.vstack((positions, np.full(len(positions), dictionary.encode(name) if len(positions) else 0), terms))


def time_properties(contexts: Contexts, numbers: ContextIds, chosen: Flags, dictionary: Dictionary) -> Ints:
    positions, parts = chosen.nonzero()[0], []
    bounds = bound_terms(*(contexts.columns[side].take(numbers.take(positions)) for side in (FIRST, LAST)))
    for name, (rows, terms, which) in zip((CTX["from"], CTX.to), bounds):
        values = dictionary.encode_all(terms).take(which)
        names = np.full(len(rows), dictionary.encode(name) if len(rows) else 0)
        parts.append(np.vstack((positions.take(rows), names, values)))
    return concatenate(parts)


def value_properties(contexts: Contexts, numbers: ContextIds, dictionary: Dictionary) -> Ints:
    regions, which = _value_sets(contexts, numbers)
    listed = [region.pairs() for region in regions]
    terms = dictionary.encode_all([term for pairs in listed for pair in pairs for term in pair]).reshape(-1, 2).T
    sizes = ints(list(map(len, listed)))
    positions, places = spread((sizes.cumsum() - sizes).take(which), sizes.take(which))
    return np.vstack((positions, terms.take(places, axis=1)))


def said_of(contexts: Contexts, numbers: ContextIds, dictionary: Dictionary) -> Ints:
    """Positions among some contexts, each with a property and a value."""
    times = time_properties(contexts, numbers, np.ones(len(numbers), np.bool_), dictionary)
    return concatenate([times, value_properties(contexts, numbers, dictionary)])


def named_extent(contexts: Contexts, numbers: ContextIds) -> Region:
    """The times and values that the annotations of some contexts name."""
    seconds = contexts.columns[:SOURCE].take(numbers, axis=1).ravel()
    seconds = seconds.compress((seconds != PAST) & (seconds != FUTURE))
    times = [Region(int(seconds.min()), int(seconds.max()))] if len(seconds) else []
    return extent_of([*times, *_value_sets(contexts, numbers)[0]])


def _value_sets(contexts: Contexts, numbers: ContextIds) -> tuple[list[Region], Ints]:
    """The distinct ones, as regions without bounds, and which each context has."""
    samples, which = groups(contexts.columns[SOURCE:].take(numbers, axis=1))
    try:
        return [Region(values=contexts.written(number).values) for number in numbers.take(samples).tolist()], which
    except ValueError as error:
        raise InputError(f"no annotation can state some of the contexts: {error}") from None
