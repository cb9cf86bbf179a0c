"""The proofs of a claim. It can hold for different reasons at different times, and by different sources."""

from collections.abc import Iterator

from ...answers.proofs import Step
from ...columns.arrays import unique
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Atom, Query
from ...model.terms.vocabulary import CTX
from ..handlers.served import Served
from .backing import by_time

_MOST_CONTEXTS = 10


def _parts(core: Served, fact: Atom, region: Region) -> Iterator[Region]:
    """Each context of the fact, inside the region. Its two ends come too, as an older proof may overlap it."""
    reader, asked = core.reader(region), region.named(CTX.source)
    contexts = unique(reader.facts(fact, region)[-1]).tolist()
    for own in map(reader.contexts.shown, contexts[:_MOST_CONTEXTS]):
        first, last = max(own.first, region.first, PAST + 1), min(own.last, region.last, FUTURE - 1)
        # Fewer pooled sources would be another closure.
        backers = None if core.options.pool_sources else own.named(CTX.source)
        part = region.naming(CTX.source, backers & (asked or backers)) if backers else region
        for start, end in (first, last), (first, first), (last, last):
            yield part._replace(first=start, last=end)


def _each_way(core: Served, root: Step, fact: Atom, region: Region) -> list[Step]:
    """The statements of the fact itself make one step for each file."""
    others = (core.explainer(part).about(fact) for part in _parts(core, fact, region))
    ways = {tuple(step.regions): step for step in reversed([root, *others]) if step.holds}
    derived = sorted((step for step in ways.values() if not step.file), key=lambda step: step.regions[0][:2])
    count = len(unique(core.reader(region).facts(fact, region)[-1]))
    remark = "among other times and sources" * (count > _MOST_CONTEXTS)
    if derived and count > _MOST_CONTEXTS:
        core.warn(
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


def proofs_of(core: Served, claim: Query, region: Region) -> list[Step]:
    """For each fact of one match, a tree for each of its contexts; for a fact that fails, what is missing."""
    found: list[Step] = []
    for root in next(core.explain(claim, region))[1]:
        found += _each_way(core, root, root.fact, region) if root.holds and root.fact else [root]
    return found
