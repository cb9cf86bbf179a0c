"""The proofs of a claim, which can differ from one time or source to another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ...answers.proofs import ProofStep
from ...columns.arrays import unique
from ...core.questions.claims import explain, explainer
from ...core.request import Request
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Atom, Query, is_variable
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from .missing import MissingPremises

_MOST_CONTEXTS = 10


def _by_time(regions: Iterable[Region]) -> list[Region]:
    """One region for all the sources that name the same time. One that needs no source stays apart."""
    sources, found = defaultdict[Region, set[Term]](set), set[Region]()
    for region in regions:
        if named := region.named(CTX.source):
            sources[region.naming(CTX.source, None)] |= named
        else:
            found.add(region)
    found.update(region.naming(CTX.source, backers) for region, backers in sources.items())
    return sorted(found, key=lambda region: (region[:2], [(name, sorted(terms)) for name, terms in region.values]))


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
            _by_time(context for step in ways.values() if step.file == file for context in step.regions),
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
        if not root.fact or any(map(is_variable, root.fact.arguments)):
            found.append(root)
        else:
            found += _each_way(request, root, root.fact) if root.holds else [MissingPremises(request).of(root.fact)]
    return found
