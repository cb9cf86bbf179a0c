"""Whether the sources disagree, and where. A dispute is a conflict among the pooled sources."""

from collections import Counter

from ...answers.disputes.disputes import DisputeIndex
from ...answers.repairs.conflicts import Conflicts
from ...chase.reading.derivation_graph import DerivationGraph
from ...chase.reading.reader import Reader
from ...chase.tables.table import facts_in
from ...model.contexts.regions import Region
from ...model.terms.vocabulary import CTX
from ...support.errors import LimitError, Location
from ...support.garbage_collection import collector_paused
from ..diagnostics.caveats import SOURCES_DISAGREE, warn_of_mergers
from ..request import Request
from .repairs import claimants_of, warn_if_incomplete


def _violations(reader: Reader, region: Region) -> Counter[Location]:
    """How many matches each constraint has."""
    return Counter({rule.rule.origin: facts_in(block).shape[1] for rule, block in reader.violations(region)})


def _graph(pooled: Request) -> DerivationGraph:
    """Data without a contradiction needs no derivations, so its closure can stay as it is, folded or not."""
    reader = pooled.reader()
    if any(reader.violations(pooled.region)):
        return pooled.graph()
    key = "untraced", pooled.region.named(CTX.source)
    return pooled.snapshot.cached(key, lambda: DerivationGraph(reader.closure))


def pooled_reader(request: Request) -> Reader:
    return unchecked_disputes(request).conflicts.reader


def disputes_of(request: Request) -> DisputeIndex:
    found = unchecked_disputes(request)
    found.conflicts.check_repairable(request.show)
    return found


@collector_paused()
def unchecked_disputes(request: Request) -> DisputeIndex:
    """Even if no repair can resolve them."""
    pooled, region = request.pooling(), request.region

    def make() -> DisputeIndex:
        claimants = claimants_of(pooled, graph := _graph(pooled))
        try:
            return DisputeIndex(Conflicts(graph, region, claimants, as_they_stand=True, naming_trusted=True))
        except LimitError:
            if not claimants.is_trusted.any():
                raise
        # There are fewer conflicts if they leave out what is trusted.
        return DisputeIndex(Conflicts(graph, region, claimants, as_they_stand=True))

    warn_of_mergers(pooled)
    found = request.cached("disputes", make)
    warn_if_incomplete(request, found.conflicts.graph)
    return found


def _pooling_matters(reader: Reader) -> bool:
    chase, has_sources = reader.closure.chase, reader.contexts.lattices[0].has_proper_sets
    negates_by_source = has_sources and bool(reader.closure.program.negation_order)
    return chase.lost_to_sources or chase.sources_disagree or negates_by_source


def disputes_are_possible(request: Request) -> bool:
    """False says, without the work of pooling, that there is no dispute."""
    reader = request.reader()
    return _pooling_matters(reader) or any(reader.violations(request.region))


def sources_disagree(request: Request) -> bool:
    """Whether pooling the sources brings more contradictions. If so, it warns."""
    if not _pooling_matters(separate := request.reader()):
        return False
    try:
        pooled = request.pooling().reader()
    except LimitError as error:
        request.warn_once(f"it is not known whether the sources agree with each other: {error.cause}")
        return False
    warn_of_mergers(request.pooling())
    if disagree := bool(_violations(pooled, request.region) - _violations(separate, request.region)):
        request.warn_once(SOURCES_DISAGREE)
    return disagree
