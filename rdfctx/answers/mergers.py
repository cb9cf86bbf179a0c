"""Finds IRIs that an axiom merged although different sources gave them, which is often a dispute in disguise."""

import numpy as np

from ..chase.database import TRIPLES
from ..chase.reader import Reader
from ..chase.unique_names import merges_values, stated_links
from ..model.arrays import among, distinct
from ..model.dictionary import IRI
from ..model.terms import Term
from ..model.vocabulary import OWL
from .provenance import sources_of


def merged_across_sources(reader: Reader) -> tuple[Term, Term] | None:
    """One such pair, if there is any."""
    closure, dictionary = reader.closure, reader.dictionary
    if not any(rule.has_matched and merges_values(rule.rule) for rule in closure.chase.rules):
        return None
    left, _, right, _ = closure.chase.database.table(TRIPLES).alive(((1, dictionary.find(OWL.sameAs)),))
    group = np.arange(len(dictionary))
    for names in stated_links(closure.statements, dictionary):
        numbers = dictionary.encode_all(names)
        group[numbers] = numbers.min()
    unlinked = (group[left] != group[right]) & (dictionary.kinds(left) == IRI) & (dictionary.kinds(right) == IRI)
    left, right = left[unlinked], right[unlinked]
    block = closure.statements.supporting(closure.statements.written(TRIPLES))
    block = block.compress(among(block[0], left) | among(block[2], left), axis=1)
    positions, sources = sources_of(closure.statements, block, dictionary)
    names, sources = distinct([np.concatenate((block[0, positions], block[2, positions])), np.tile(sources, 2)])
    only_source = np.zeros(len(group), np.int64)
    only_source[names] = sources
    several = np.bincount(names, minlength=len(group)) > 1
    differ = (only_source[left] != only_source[right]) | several[left] | several[right]
    found = np.flatnonzero(differ & (only_source[left] != 0) & (only_source[right] != 0))
    return (dictionary[int(left[found[0]])], dictionary[int(right[found[0]])]) if len(found) else None
