"""The proofs of a claim. It can hold for different reasons at different times, and by different sources."""

from collections.abc import Iterator

from ...answers.proofs import Step
from ...model.arrays import unique
from ...model.regions import Region
from ...model.rules import Atom, Query
from ...model.time import FUTURE, PAST
from ...model.vocabulary import CTX
from ..served import Served

_MOST_CONTEXTS = 10


def _parts(core: Served, fact: Atom, region: Region) -> Iterator[Region]:
    """Each context of the fact, inside the region. Its two ends come too, as an older proof may overlap it."""
    reader, asked = core.reader(region), region.named(CTX.source)
    contexts = unique(reader.facts(fact, region)[-1]).tolist()
    if len(contexts) > _MOST_CONTEXTS:
        core.warn(
            f"this rests on the proofs for {_MOST_CONTEXTS} of {len(contexts):,} contexts; "
            "choose a time or sources to see others"
        )
    for own in map(reader.contexts.shown, contexts[:_MOST_CONTEXTS]):
        first, last = max(own.first, region.first, PAST + 1), min(own.last, region.last, FUTURE - 1)
        # Fewer pooled sources would be another closure.
        backers = None if core.options.pool_sources else own.named(CTX.source)
        part = region.naming(CTX.source, backers & (asked or backers)) if backers else region
        for start, end in (first, last), (first, first), (last, last):
            yield part._replace(first=start, last=end)


def proofs_of(core: Served, claim: Query, region: Region) -> list[Step]:
    """For each fact of one match, a tree for each of its contexts; for a fact that fails, what is missing."""
    found: dict[object, Step] = {}
    for root in next(core.explain(claim, region))[1]:
        found.setdefault((root.fact, *root.regions), root)
        if root.holds and root.fact:
            for part in _parts(core, root.fact, region):
                if (other := core.explainer(part).about(root.fact)).holds:
                    found.setdefault((other.fact, *other.regions), other)
    return list(found.values())
