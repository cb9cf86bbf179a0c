"""The chase, with the document as one more dimension of a fact's context."""

from collections.abc import Sequence

import numpy as np

from ...chase.bindings import Bindings
from ...chase.contexts import Contexts
from ...chase.fixpoint import Chase, Setting
from ...chase.index import Index
from ...chase.join import Matcher, Probe, Source
from ...chase.lattices import ALL
from ...chase.nulls import SkolemTerms
from ...chase.view import View
from ...formats.regimes import regime_rules
from ...model.arrays import Ints, concatenate
from ...model.dictionary import Dictionary
from ...model.dimensions import Dimension
from ...model.limits import Limits
from ...model.regions import Region
from ...model.vocabulary import AUX
from ..crawl.annotations import new_contexts

_DOCUMENTS = Dimension(AUX.document)
# A join that finds no more rows than this for each match is not worth a second index.
_FEW_PER_MATCH = 4
_FEW = 2_000


class DocumentChase(Chase):
    """An ontology's facts hold in all documents, and any other fact in one. No equality is folded."""

    def __init__(self, regime: str, dictionary: Dictionary, limits: Limits, dimensions: Sequence[Dimension]) -> None:
        setting = Setting(dictionary, SkolemTerms(dictionary), limits, lambda message: None)
        super().__init__(regime_rules(regime), new_contexts([*dimensions, _DOCUMENTS]), setting)
        self._matcher = _WithinDocuments(self.contexts)
        self._document_of_set = {ALL: -1}

    def contexts_in(self, documents: Sequence[int], regions: Sequence[Region]) -> Ints:
        contexts = self.contexts.encode([r.naming(_DOCUMENTS.name, (str(d),)) for d, r in zip(documents, regions)])
        self._document_of_set.update(zip(self.contexts.columns[-1].take(contexts).tolist(), documents))
        return contexts

    def documents_of(self, contexts: Ints) -> Ints:
        """-1 for a context that holds in all."""
        documents = np.zeros(max(self._document_of_set) + 1, np.int64)
        documents[list(self._document_of_set)] = list(self._document_of_set.values())
        owners: Ints = documents.take(self.contexts.columns[-1].take(contexts))
        return owners

    def region_of(self, context: int) -> Region:
        return self.contexts.written(context).naming(_DOCUMENTS.name, None)

    def matcher(self, of_constraint: bool = False) -> Matcher:
        return self._matcher


class _WithinDocuments(Matcher):
    """Joins on the document too, where a term that many documents share would pair each with all the others.

    The meet of contexts would drop those pairs anyway, so this changes the work and never the result.
    """

    def __init__(self, contexts: Contexts) -> None:
        super().__init__(contexts)
        self._contexts = contexts
        self._indexes: dict[tuple[View, tuple[int, ...]], Index] = {}

    def _documents(self, contexts: Ints) -> Ints:
        documents: Ints = self._contexts.columns[-1].take(contexts)
        return documents

    def _index(self, view: View, positions: tuple[int, ...]) -> Index:
        index = self._indexes.setdefault((view, positions), Index())
        if index.count < view.count:
            rows = view.rows(index.count, view.count)
            block = view.table.take(rows)
            index.add([*block[list(positions)], self._documents(block[-1])], rows)
        return index

    def probe(self, bindings: Bindings, source: Source) -> Probe:
        plain = super().probe(bindings, source)
        if bindings.contexts is None or source.rows is not None or plain.total <= _FEW_PER_MATCH * bindings.size + _FEW:
            return plain
        documents = self._documents(bindings.contexts)
        shared, private = (documents == ALL).nonzero()[0], (documents != ALL).nonzero()[0]
        pattern, view = source.pattern, source.pattern.view
        expected = [(p, bindings[name]) for name, p in pattern.first_positions.items() if name in bindings.columns]
        # Each match in one document looks twice: for that document's rows, and for the ontologies'.
        asking = np.tile(private, 2)
        wanted = np.concatenate((documents[private], np.full(len(private), ALL)))
        keys = [*(values.take(asking) for _, values in expected), wanted]
        index = self._index(view, tuple(position for position, _ in expected))
        hits = index.search(keys, *view.row_range(source.start, source.end))
        anywhere = super().probe(bindings.take(shared), source)

        def pairs() -> tuple[Ints, Ints]:
            owners, rows = hits.pairs()
            owners, rows = pattern.table.confirm(asking.take(owners), rows, expected, self.visible)
            other_owners, other_rows = anywhere.pairs()
            return concatenate([owners, shared.take(other_owners)]), concatenate([rows, other_rows])

        return Probe(source, hits.total + anywhere.total, pairs)
