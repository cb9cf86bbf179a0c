"""What a time variable stands for: a maximal interval in which a fact may hold, by any source."""

import numpy as np

from ...columns.arrays import Ints, dense, groups, pack, run_starts, sort_with_order
from ...model.contexts.context_iris import context_iri
from ...model.contexts.regions import Region
from ...model.terms.dictionary import Dictionary
from ..contexts.product import FIRST, LAST, Contexts
from ..tables.table import SUBSUMED, Table


def spans_of(table: Table, rows: Ints, contexts: Contexts, dictionary: Dictionary) -> Ints:
    """For each row, the term for the unbroken stretch of its fact's time that it lies in."""
    facts = table.take(rows)[:-1]
    chosen, _ = groups(facts)
    owners, every = table.find(facts.take(chosen, axis=1), SUBSUMED)
    bounds = contexts.columns[[FIRST, LAST]].take(table.columns[-1].take(every), axis=1)
    # Ranks of the seconds where intervals begin and just after they end make touching ones equal.
    seconds = np.sort(np.concatenate((bounds[0], bounds[1] + 1)))
    begins, ends = seconds.searchsorted(bounds[0]), seconds.searchsorted(bounds[1] + 1)
    _, order = sort_with_order(pack([owners, begins]))
    offsets = owners[order] * len(seconds)
    reached = np.maximum.accumulate(offsets + ends[order])
    starts = run_starts(offsets)
    starts[1:] |= (offsets + begins[order])[1:] > reached[:-1]
    firsts, lasts = begins[order][starts], (reached - offsets)[np.roll(starts, -1)]
    distinct, which = groups([firsts, lasts])
    pairs = zip(seconds[firsts[distinct]].tolist(), seconds[lasts[distinct]].tolist())
    terms = dictionary.encode_all([context_iri(Region(first, end - 1)) for first, end in pairs])
    known, position = dense(every[order])
    by_row = np.empty(len(known), np.int64)
    by_row[position] = terms.take(which).take(starts.cumsum() - 1)
    return by_row.take(known.searchsorted(rows))
