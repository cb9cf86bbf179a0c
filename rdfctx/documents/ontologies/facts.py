"""Facts outside any chase: as terms for the base to compare, and as arrays for a chase to start from."""

from collections.abc import Collection, Iterable, Sequence
from itertools import chain, repeat

import numpy as np

from ...chase.database import Key
from ...columns.arrays import Ints, dense
from ...model.contexts.dimensions import Dimension
from ...model.contexts.regions import Region
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ..crawl.annotations import Fact
from ..isolation import DocumentChase
from ..settings import RunSettings


class PackedFacts:
    def __init__(self, facts: Iterable[Fact], dimensions: Sequence[Dimension] = ()) -> None:
        self.dimensions, dictionary = dimensions, Dictionary()
        regions: dict[Region, int] = {}
        tables: dict[Key, tuple[list[tuple[Term, ...]], list[int]]] = {}
        for relation, arguments, region in facts:
            rows, places = tables.get(key := (relation, len(arguments))) or tables.setdefault(key, ([], []))
            rows.append(arguments)
            places.append(regions.setdefault(region, len(regions)))
        self._blocks: dict[Key, Ints] = {}
        for key, (rows, places) in tables.items():
            numbers = dictionary.encode_all(list(chain.from_iterable(rows)))
            self._blocks[key] = np.vstack((numbers.reshape(len(rows), key[1]).T, places))
        self.size = sum(block.shape[1] for block in self._blocks.values())
        self._terms, self._regions = dictionary.terms, list(regions)
        self._kinds = dictionary.kinds(np.arange(len(dictionary)))

    def add_to(self, chase: DocumentChase) -> None:
        numbers = chase.setting.dictionary.encode_all(self._terms, self._kinds)
        contexts = chase.contexts.encode(self._regions)
        for key, block in self._blocks.items():
            chase.add(chase.database.table(key), np.vstack((numbers.take(block[:-1]), contexts.take(block[-1]))))


def consequences(
    finished: Collection[Fact], more: Collection[Fact], dimensions: Sequence[Dimension], settings: RunSettings
) -> set[Fact]:
    """The facts that a finished closure, which may be empty, gains from more facts."""
    chase = DocumentChase(settings.regime, Dictionary(), settings.limits, dimensions)
    if finished:
        PackedFacts(finished).add_to(chase)
        chase.assume_saturated()
    sizes = {key: table.size for key, table in chase.database.tables.items()}
    PackedFacts(more).add_to(chase)
    chase.saturate()
    found: set[Fact] = set()
    for key, table in chase.database.tables.items():
        rows = table.scan()
        block = table.take(rows[rows >= sizes.get(key, 0)])
        present, places = dense(block[-1])
        regions = list(map(chase.region_of, present.tolist()))
        arguments = zip(*map(chase.setting.dictionary.decode, block[:-1])) if table.arity else repeat(())
        found.update(zip(repeat(table.relation), arguments, map(regions.__getitem__, places.tolist())))
    return found
