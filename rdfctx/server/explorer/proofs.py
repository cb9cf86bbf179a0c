"""The proofs of a claim. It can hold for different reasons at different times, and by different sources."""

from collections.abc import Iterator

from ...answers.proofs import Step
from ...columns.arrays import unique
from ...core.questions.claims import explain, explainer
from ...core.request import Request
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Atom, Query
from ...model.terms.vocabulary import CTX
from .backing import by_time

_MOST_CONTEXTS = 10


def _parts(request: Request, fact: Atom) -> Iterator[Region]:
    """Each context of the fact, inside the region. Its two ends come too, as an older proof may overlap it."""
    reader, region = request.reader(), request.region
    asked = region.named(CTX.source)
    contexts = unique(reader.facts(fact, region)[-1]).tolist()
    for own in map(reader.contexts.shown, contexts[:_MOST_CONTEXTS]):
        first, last = max(own.first, region.first, PAST + 1), min(own.last, region.last, FUTURE - 1)
        # Fewer pooled sources would be another closure.
        backers = None if request.options.pool_sources else own.named(CTX.source)
        part = region.naming(CTX.source, backers & (asked or backers)) if backers else region
        for start, end in (first, last), (first, first), (last, last):
            yield part._replace(first=start, last=end)


def _each_way(request: Request, root: Step, fact: Atom) -> list[Step]:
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
        Step(
            fact,
            by_time(own for step in ways.values() if step.file == file for own in step.regions),
            file=file,
            remark=remark,
        )
        for file in sorted({step.file for step in ways.values() if step.file})
    ]
    return stated + derived


def proofs_of(request: Request, claim: Query) -> list[Step]:
    """For each fact of one match, a tree for each of its contexts; for a fact that fails, what is missing."""
    found: list[Step] = []
    for root in next(explain(request, claim))[1]:
        found += _each_way(request, root, root.fact) if root.holds and root.fact else [root]
    return found
