"""Who made each statement. A closure that pools sources forgets that, and the statements do not."""

from ..chase.engine.closure import Closure
from ..chase.statements import ANNOTATION, GRAPH, Statements
from ..columns.arrays import Ints, RowIndexes, TermIds, groups, ints, split_by, spread, unique
from ..model.contexts.regions import Region
from ..model.terms.dictionary import Dictionary
from ..model.terms.vocabulary import CTX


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
