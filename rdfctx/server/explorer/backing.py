"""When a claim holds, and who says so."""

from collections import defaultdict
from collections.abc import Iterable

from ...answers.disputes.sides import merged
from ...answers.proofs import Step
from ...columns.arrays import unique
from ...core.questions.probabilities import timelines
from ...core.request import Request
from ...model.contexts.regions import Region
from ...model.rules.rule import Atom, Query
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX


def times_of(request: Request, claim: Query) -> list[Region]:
    """The periods in which it holds. Those that meet the time asked about are given whole."""
    region = request.region
    ((_, timeline),) = timelines(request.within(Region(values=region.values)), claim)
    periods = merged(Region(first, last) for first, last, _ in timeline.bins)
    return [own for own in periods if own.first <= region.last and region.first <= own.last]


def by_time(regions: Iterable[Region]) -> list[Region]:
    """One region for all the sources that name the same time. One that needs no source stays apart."""
    sources, found = defaultdict[Region, set[Term]](set), set[Region]()
    for region in regions:
        if named := region.named(CTX.source):
            sources[region.naming(CTX.source, None)] |= named
        else:
            found.add(region)
    found.update(region.naming(CTX.source, own) for region, own in sources.items())
    return sorted(found, key=lambda region: (region[:2], [(name, sorted(own)) for name, own in region.values]))


def _contexts(request: Request, fact: Atom) -> Iterable[Region]:
    reader = request.reader()
    return map(reader.contexts.shown, unique(reader.facts(fact, request.region)[-1]).tolist())


def backers_of(request: Request, proofs: list[Step]) -> list[Region]:
    """The contexts of the proofs' conclusions. Pooled sources are in none, so then those of their statements."""
    if request.options.pool_sources:
        return by_time(own for root in proofs for leaf in root.leaves() for own in leaf.regions)
    facts = dict.fromkeys(root.fact for root in proofs if root.fact and root.holds)
    regions = (own for fact in facts for own in _contexts(request, fact))
    if asked := request.region.named(CTX.source):
        regions = (own.naming(CTX.source, (named := own.named(CTX.source)) and named & asked) for own in regions)
    return by_time(regions)
