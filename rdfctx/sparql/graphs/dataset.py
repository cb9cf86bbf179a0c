"""The dataset of a query, with or without FROM."""

from collections.abc import Mapping
from functools import cache, partial

from ...columns.arrays import QuadBlock, distinct
from ...expressions.terms import Terms
from ...formats.sparql.tree import Graphs
from ...model.contexts.regions import Region
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ..algebra.environment import Dataset, Special
from ..algebra.solutions import Solutions
from .contents import Contents
from .tables import GRAPH_COLUMN, TableTriples, table_of

SPECIAL_GRAPHS = (CTX.contexts, CTX.annotations, CTX.histograms)


def chosen_dataset(
    contents: Contents, region: Region, graphs: Graphs | None, special: Mapping[Term, Special], terms: Terms
) -> Dataset:
    if graphs is None:
        return Dataset(contents.default(region), partial(contents.named, region), special)
    default = contents.named(region, terms.encode_all(graphs.default)) if graphs.default else ()
    for name in special.keys() & graphs.default:
        default += special[name](None, Solutions({}, 1))
    if graphs.named is None:
        return Dataset(default, partial(contents.named, region), special)
    named = cache(partial(contents.named, region, terms.encode_all(graphs.named)))
    return Dataset(default, named, {name: view for name, view in special.items() if name in graphs.named})


def stated_dataset(quads: QuadBlock, dictionary: Dictionary) -> Dataset:
    """Without contexts or reasoning, and with a default graph of its own."""
    quads = distinct(quads[:4].compress(dictionary.are_legal(quads), axis=1))
    default, named = (dataset_of_quads(quads.compress(part, axis=1)) for part in (quads[3] == 0, quads[3] != 0))
    return Dataset(default.default, named.named)


def dataset_of_quads(quads: QuadBlock) -> Dataset:
    """Without contexts or reasoning. The default graph is the union of all."""
    table = table_of([*quads[:3], quads[0] * 0, quads[3]])
    named = TableTriples(table, [lambda rows: table.columns[GRAPH_COLUMN].take(rows) != 0])
    return Dataset((TableTriples(table),), lambda: (named,))
