"""The graphs through which a query gets many rows: the space, and each fact's contexts and histogram."""

from collections.abc import Iterable, Iterator

from ..answers.claims import Answer
from ..answers.probability.claims import Timeline
from ..answers.scope import tidy
from ..answers.space import Space
from ..chase.reader import Reader
from ..model.context_iris import context_iri, numbered_iri
from ..model.errors import InputError
from ..model.limits import Limits
from ..model.regions import EVERYWHERE, Region
from ..model.rules import triple
from ..model.terms import Term, Triple, is_iri, is_literal
from ..model.vocabulary import CTX, RDF
from .functions import double

# Several triples of a store stand for each context, so fewer fit than in an array.
_CELLS_PER_LISTED_CONTEXT = 20


def _statement(node: Term, terms: Iterable[Term]) -> Iterator[Triple]:
    yield node, RDF.type, RDF.Statement
    yield from zip((node,) * 3, (RDF.subject, RDF.predicate, RDF.object), terms)


def contexts_graph(space: Space, limits: Limits) -> Iterator[Triple]:
    advice = "GRAPH ctx:contexts lists those inside the query's context; narrow that with --from, --to or --source"
    space.require(limits, True, advice)
    cause = f"listing {space.size:,} contexts counts as {_CELLS_PER_LISTED_CONTEXT} times as many; {advice}"
    limits.check("contexts", space.size * _CELLS_PER_LISTED_CONTEXT, cause)
    for region in space.regions():
        yield (node := context_iri(region)), RDF.type, CTX.Context
        yield from ((node, *pair) for pair in region.pairs())


def annotations_graph(reader: Reader, region: Region) -> Iterator[Triple]:
    block = reader.triples(triple("?s", "?p", "?o"), region)
    try:
        regions = {context: reader.contexts.written(context) for context in set(block[-1].tolist())}
    except ValueError as error:
        raise InputError(f"GRAPH ctx:annotations cannot state every context: {error}") from None
    pairs = {context: own.pairs() for context, own in regions.items()}
    for number, (*terms, context) in enumerate(zip(*map(reader.dictionary.decode, block[:3]), block[-1].tolist())):
        yield from _statement(node := numbered_iri(regions[context], number), terms)
        yield from ((node, *pair) for pair in pairs[context])


def histograms_graph(timelines: Iterable[tuple[Answer, Timeline]]) -> Iterator[Triple]:
    for number, (terms, timeline) in enumerate(timelines):
        if is_literal(terms[0]) or not is_iri(terms[1]) or not timeline.bins:
            continue
        yield from _statement(node := numbered_iri(EVERYWHERE, f"h{number}"), terms)
        for first, last, probability in timeline.bins:
            yield node, CTX.bin, (bin := numbered_iri(region := Region(first, last), f"b{number}"))
            yield from ((bin, *pair) for pair in (*region.pairs(), (CTX.probability, double(tidy(probability)))))
