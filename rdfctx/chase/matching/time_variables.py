"""What a time variable stands for: a maximal interval in which a fact may hold, by any source."""

from ...columns.arrays import Ints, groups, sort_with_order
from ...columns.hash_table import RowNumbers
from ...columns.interval_sets import Intervals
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
    firsts, lasts = contexts.columns[[FIRST, LAST]].take(table.columns[-1].take(every), axis=1)
    (_, starts, ends), positions = Intervals(owners, firsts, lasts + 1).union_with_positions()
    bounds = RowNumbers(2)
    which = bounds.number([starts, ends - 1])
    regions = map(Region, *bounds.rows.tolist())
    terms = dictionary.encode_all(list(map(context_iri, regions))).take(which).take(positions)
    every, order = sort_with_order(every)
    return terms.take(order.take(every.searchsorted(rows)))
