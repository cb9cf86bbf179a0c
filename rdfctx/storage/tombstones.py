"""A tombstone keeps only digests of its terms, so that what was deleted does not stay readable in the store."""

from collections.abc import Callable
from functools import cache
from hashlib import blake2b

import numpy as np

from ..columns.arrays import QuadBlock, dense
from ..formats.rdf.quads import DOCUMENT
from ..model.terms.dictionary import BLANK, TRIPLE_TERM, Dictionary
from ..model.terms.term import DEFAULT_GRAPH, Term, is_blank, map_nested

_DIGEST = "<urn:rdfctx:deleted:"


def conceal(tombstones: QuadBlock, dictionary: Dictionary) -> QuadBlock:
    return _map_terms(tombstones, _digest, dictionary)


def reveal(tombstones: QuadBlock, dictionary: Dictionary) -> QuadBlock:
    """With each term that the dictionary has in place of its digest. The others can match nothing there."""

    @cache
    def by_digest() -> dict[Term, Term]:
        kinds = dictionary.kinds(np.arange(len(dictionary)))
        terms = dictionary.decode(((kinds != BLANK) & (kinds != TRIPLE_TERM)).nonzero()[0])
        return {_digest(term): term for term in terms if not term.startswith(_DIGEST)}

    def revealed(term: Term) -> Term:
        return by_digest().get(term, term) if term.startswith(_DIGEST) else term

    return _map_terms(tombstones, revealed, dictionary)


def _digest(term: Term) -> Term:
    if term == DEFAULT_GRAPH or is_blank(term) or term.startswith(_DIGEST):
        return term
    return f"{_DIGEST}{blake2b(term.encode(errors='surrogatepass'), digest_size=10).hexdigest()}>"


def _map_terms(quads: QuadBlock, change: Callable[[Term], Term], dictionary: Dictionary) -> QuadBlock:
    terms, which = dense(quads[:DOCUMENT].ravel())
    changed = dictionary.encode_all([map_nested(term, change) for term in dictionary.decode(terms)])
    return np.vstack((changed.take(which).reshape(DOCUMENT, -1), quads[DOCUMENT]))
