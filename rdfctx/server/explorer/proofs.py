"""When a claim holds, who says so, and its proofs, which can differ from one time or source to another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ...answers.disputes.sides import merged
from ...answers.proofs import ProofStep
from ...columns.arrays import unique
from ...core.questions.claims import explain, explainer
from ...core.questions.probabilities import timelines
from ...core.request import Request
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Atom, Query
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX

_MOST_CONTEXTS = 10


def times_of(request: Request, claim: Query) -> list[Region]:
    """The periods in which it holds. Those that meet the time asked about are given whole."""
    region = request.region
    ((_, timeline),) = timelines(request.within(Region(values=region.values)), claim)
    periods = merged(Region(first, last) for first, last, _ in timeline.bins)
    return [period for period in periods if period.first <= region.last and region.first <= period.last]


def by_time(regions: Iterable[Region]) -> list[Region]:
    """One region for all the sources that name the same time. One that needs no source stays apart."""
    sources, found = defaultdict[Region, set[Term]](set), set[Region]()
    for region in regions:
        if named := region.named(CTX.source):
            sources[region.naming(CTX.source, None)] |= named
        else:
            found.add(region)
    found.update(region.naming(CTX.source, backers) for region, backers in sources.items())
    return sorted(found, key=lambda region: (region[:2], [(name, sorted(terms)) for name, terms in region.values]))


def _contexts(request: Request, fact: Atom) -> Iterable[Region]:
    reader = request.reader()
    return map(reader.contexts.shown, unique(reader.facts(fact, request.region)[-1]).tolist())


def backers_of(request: Request, proofs: list[ProofStep]) -> list[Region]:
    """The contexts of the proofs' conclusions. Pooled sources are in none, so then those of their statements."""
    if request.options.pool_sources:
        return by_time(part for root in proofs for leaf in root.leaves() for part in leaf.regions)
    facts = dict.fromkeys(root.fact for root in proofs if root.fact and root.holds)
    regions = (part for fact in facts for part in _contexts(request, fact))
    if asked := request.region.named(CTX.source):
        regions = (part.naming(CTX.source, (named := part.named(CTX.source)) and named & asked) for part in regions)
    return by_time(regions)


def _parts(request: Request, fact: Atom) -> Iterator[Region]:
    """Each context of the fact, inside the region. Its two ends come too, as an older proof may overlap it."""
    reader, region = request.reader(), request.region
    asked = region.named(CTX.source)
    contexts = unique(reader.facts(fact, region)[-1]).tolist()
    for context in map(reader.contexts.shown, contexts[:_MOST_CONTEXTS]):
        first, last = max(context.first, region.first, PAST + 1), min(context.last, region.last, FUTURE - 1)
        # Fewer pooled sources would be another closure.
        backers = None if request.options.pool_sources else context.named(CTX.source)
        part = region.naming(CTX.source, backers & (asked or backers)) if backers else region
        for start, end in (first, last), (first, first), (last, last):
            yield part._replace(first=start, last=end)


def _each_way(request: Request, root: ProofStep, fact: Atom) -> list[ProofStep]:
    """The statements of the fact itself make one step for each file."""
    others = (explainer(request.within(part)).about(fact) for part in _parts(request, fact))
    ways = {tuple(step.regions): step for step in reversed([root, *others]) if step.holds}
    derived = sorted((step for step in ways.values() if not step.file), key=lambda step: step.regions[0][:2])
    count = len(unique(request.reader().facts(fact, request.region)[-1]))
    remark = "among other times and sources" * (count > _MOST_CONTEXTS)
    if derived and count > _MOST_CONTEXTS:
        request.warn(
            f"these are the proofs for {_MOST_CONTEXTS} of {count:,} contexts; choose a time or sources for others"
        )
    stated = [
        ProofStep(
            fact,
            by_time(context for step in ways.values() if step.file == file for context in step.regions),
            file=file,
            remark=remark,
        )
        for file in sorted({step.file for step in ways.values() if step.file})
    ]
    return stated + derived


def proofs_of(request: Request, claim: Query) -> list[ProofStep]:
    """For each fact of one match, a tree for each of its contexts; for a fact that fails, what is missing."""
    found: list[ProofStep] = []
    for root in next(explain(request, claim))[1]:
        found += _each_way(request, root, root.fact) if root.holds and root.fact else [root]
    return found
