"""The chase, with the document as one more dimension of a context, and the facts that it starts from."""

from collections.abc import Collection, Iterable, Sequence
from itertools import chain, repeat

import numpy as np

from ..chase.contexts.lattices import ALL
from ..chase.database import Key
from ..chase.engine.fixpoint import Chase, Setting
from ..chase.engine.nulls import SkolemTerms
from ..chase.matching.join import Matcher
from ..columns.arrays import ContextIds, Ints, dense
from ..formats.regimes import regime_rules
from ..model.contexts.dimensions import ContextDimension
from ..model.contexts.regions import Region
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term
from ..model.terms.vocabulary import AUX
from ..support.limits import Limits
from .crawl.annotations import Fact, new_contexts
from .settings import RunSettings

_DOCUMENTS = ContextDimension(AUX.document)


class DocumentChase(Chase):
    """An ontology's facts hold in all documents, and any other fact in one. No equality is folded."""

    def __init__(
        self, regime: str, dictionary: Dictionary, limits: Limits, dimensions: Sequence[ContextDimension]
    ) -> None:
        setting = Setting(dictionary, SkolemTerms(dictionary), limits, lambda message: None)
        super().__init__(regime_rules(regime), new_contexts([*dimensions, _DOCUMENTS]), setting)
        self._document_of_set = {ALL: -1}

    def contexts_in(self, documents: Sequence[int], regions: Sequence[Region]) -> ContextIds:
        contexts = self.contexts.encode([r.naming(_DOCUMENTS.name, (str(d),)) for d, r in zip(documents, regions)])
        self._document_of_set.update(zip(self.contexts.columns[-1].take(contexts).tolist(), documents))
        return contexts

    def documents_of(self, contexts: ContextIds) -> Ints:
        """-1 for a context that holds in all."""
        documents = np.zeros(max(self._document_of_set) + 1, np.int64)
        documents[list(self._document_of_set)] = list(self._document_of_set.values())
        owners: Ints = documents.take(self.contexts.columns[-1].take(contexts))
        return owners

    def region_of(self, context: int) -> Region:
        return self.contexts.written(context).naming(_DOCUMENTS.name, None)

    def matcher(self, of_constraint: bool = False) -> Matcher:
        """Facts of two documents never meet, so their near misses are of no interest."""
        return Matcher(self.contexts)


class PackedFacts:
    def __init__(self, facts: Iterable[Fact], dimensions: Sequence[ContextDimension] = ()) -> None:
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
    finished: Collection[Fact], more: Collection[Fact], dimensions: Sequence[ContextDimension], settings: RunSettings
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
