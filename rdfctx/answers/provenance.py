"""Who made each statement, and which names of different sources an axiom merged. A pooled closure forgets both."""

import numpy as np

from ..chase.database import TRIPLES
from ..chase.engine.closure import Closure
from ..chase.equality.unique_names import merges_values, stated_links
from ..chase.reading.reader import Reader
from ..chase.statements import ANNOTATION, GRAPH, Statements
from ..columns.arrays import Ints, RowIndexes, TermIds, concatenate, distinct, groups, ints, split_by, unique
from ..columns.joins import among, spread
from ..model.contexts.regions import Region
from ..model.rules.rule import triple
from ..model.terms.dictionary import IRI, Dictionary
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX, OWL, RDF


def sources_of(statements: Statements, block: Ints, dictionary: Dictionary) -> tuple[RowIndexes, TermIds]:
    """A position in the block and a source, for each source that both a statement's annotation and its graph allow."""
    annotations = statements.annotations
    notes = [annotations.named.take(statements.annotations_of(block[column])) for column in (ANNOTATION, GRAPH)]
    chosen, kinds = groups(notes)
    listed = []
    for pair in zip(*(column[chosen].tolist() for column in notes)):
        named = [sources for number in pair if (sources := dict(annotations.value_sets[number]).get(CTX.source))]
        listed.append(sorted(frozenset.intersection(*named)) if named else [])
    counts = ints(list(map(len, listed)))
    positions, places = spread((counts.cumsum() - counts).take(kinds), counts.take(kinds))
    return positions, dictionary.encode_all([source for sources in listed for source in sources]).take(places)


def stated_regions(closure: Closure, block: Ints) -> list[Region]:
    """Where statements hold, with their own sources. Those that differ only in their sources share a region."""
    regions = []
    for context, statements in split_by(closure.contexts_of(block), block):
        positions, sources = sources_of(closure.statements, statements, closure.dictionary)
        region = closure.contexts.shown(context)
        if len(sources):
            regions.append(region.naming(CTX.source, closure.dictionary.decode(unique(sources))))
        if len(unique(positions)) < statements.shape[1]:
            regions.append(region.naming(CTX.source, None))
    return sorted(regions, key=lambda region: region[:2])


def _folded_values(reader: Reader) -> TermIds:
    """Folded names have no rows of owl:sameAs, so the values that a functional property was given are tried."""
    stated, found = reader.closure.statements.written(TRIPLES), []
    for kind, order in (OWL.FunctionalProperty, [1, 0, 2]), (OWL.InverseFunctionalProperty, [1, 2, 0]):
        properties = reader.facts(triple("?property", RDF.type, kind))[0]
        *keys, values = distinct(stated[order].compress(among(stated[1], properties), axis=1))
        follows = np.flatnonzero((np.diff(keys) == 0).all(axis=0))
        found.append(np.vstack((values[follows], values[follows + 1])))
    pairs = concatenate(found)
    same_as = np.full(pairs.shape[1], reader.dictionary.find(OWL.sameAs))
    return pairs.take(reader.contexts_of(np.vstack((pairs[0], same_as, pairs[1])))[0], axis=1)


def _merged_pairs(reader: Reader) -> TermIds:
    closure, found = reader.closure, [np.zeros((2, 0), np.int64)]
    if any(rule.has_matched and merges_values(rule.rule) for rule in closure.chase.rules):
        found.append(closure.chase.database.table(TRIPLES).alive(((1, reader.dictionary.find(OWL.sameAs)),))[[0, 2]])
    return concatenate([*found, _folded_values(reader)] if closure.folding else found)


def merged_across_sources(reader: Reader) -> tuple[Term, Term] | None:
    """Two IRIs that an axiom merged although different sources gave them, which is often a dispute in disguise."""
    closure, dictionary, (left, right) = reader.closure, reader.dictionary, _merged_pairs(reader)
    if not len(left):
        return None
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
