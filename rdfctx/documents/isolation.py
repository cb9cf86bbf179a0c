"""The chase, with the document as one more dimension of a fact's context."""

from collections.abc import Sequence

import numpy as np

from ..chase.contexts.lattices import ALL
from ..chase.engine.fixpoint import Chase, Setting
from ..chase.engine.nulls import SkolemTerms
from ..chase.matching.join import Matcher
from ..columns.arrays import ContextIds, Ints
from ..formats.regimes import regime_rules
from ..model.contexts.dimensions import Dimension
from ..model.contexts.regions import Region
from ..model.terms.dictionary import Dictionary
from ..model.terms.vocabulary import AUX
from ..support.limits import Limits
from .crawl.annotations import new_contexts

_DOCUMENTS = Dimension(AUX.document)


class DocumentChase(Chase):
    """An ontology's facts hold in all documents, and any other fact in one. No equality is folded."""

    def __init__(self, regime: str, dictionary: Dictionary, limits: Limits, dimensions: Sequence[Dimension]) -> None:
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
