"""Whether the sources disagree, and where."""

from collections import Counter
from collections.abc import Callable

from ...answers.disputes.disputes import Disputes
from ...answers.repairs.conflicts import Conflicts
from ...chase.reading.derivation_graph import DerivationGraph
from ...chase.reading.reader import Reader
from ...chase.tables.table import facts_in
from ...model.contexts.regions import Region
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import LimitError, Location
from ...support.garbage_collection import collector_paused
from ..closure_cache import ClosureCache
from ..diagnostics.caveats import SOURCES_DISAGREE, warn_of_mergers
from .repairs import Repairing


def _violations(reader: Reader, region: Region) -> Counter[Location]:
    """How many matches each constraint has."""
    return Counter({rule.rule.origin: facts_in(block).shape[1] for rule, block in reader.violations(region)})


class FindingDisputes:
    """It keeps nothing itself. What it finds is cached by the reasoner, until the facts change."""

    def __init__(self, reasoner: ClosureCache, term: Callable[[str], Term]) -> None:
        self._reasoner, self._term = reasoner, term

    @property
    def pooled(self) -> ClosureCache:
        return self._reasoner.pooling(True)

    def _graph(self, region: Region) -> DerivationGraph:
        """Data without a contradiction needs no derivations, so its closure can stay as it is, folded or not."""
        reader = self.pooled.reader(region)
        if any(reader.violations(region)):
            return self.pooled.graph(region)
        return self.pooled.cached(("untraced", region.named(CTX.source)), lambda: DerivationGraph(reader.closure))

    def pooled_reader(self, region: Region) -> Reader:
        return self._found(region).conflicts.reader

    @property
    def _repairing(self) -> Repairing:
        return Repairing(self.pooled, self._term)

    def disputes(self, region: Region) -> Disputes:
        found = self._found(region)
        found.conflicts.check_mendable(self._reasoner.inputs.show)
        return found

    @collector_paused()
    def _found(self, region: Region) -> Disputes:
        def make() -> Disputes:
            graph = self._graph(region)
            claimants = self._repairing.claimants(graph)
            try:
                return Disputes(Conflicts(graph, region, claimants, as_they_stand=True, naming_trusted=True))
            except LimitError:
                if not claimants.is_trusted.any():
                    raise
            # There are fewer conflicts if they leave out what is trusted.
            return Disputes(Conflicts(graph, region, claimants, as_they_stand=True))

        warn_of_mergers(self.pooled, region)
        found = self._reasoner.cached(("disputes", region), make)
        self._repairing.warn_if_incomplete(found.conflicts.graph)
        return found

    def _pooling_matters(self, reader: Reader) -> bool:
        chase, has_sources = reader.closure.chase, reader.contexts.lattices[0].has_proper_sets
        return (
            chase.lost_to_sources
            or chase.sources_disagree
            or (has_sources and bool(reader.closure.program.negation_order))
        )

    def are_possible(self, region: Region) -> bool:
        """False says, without the work of pooling, that there is no dispute."""
        reader = self._reasoner.reader(region)
        return self._pooling_matters(reader) or any(reader.violations(region))

    def sources_disagree(self, region: Region) -> bool:
        """Whether pooling the sources brings more contradictions. If so, it warns."""
        own = self._reasoner.reader(region)
        if not self._pooling_matters(own):
            return False
        try:
            pooled = self.pooled.reader(region)
        except LimitError as error:
            self._reasoner.warn_once(f"it is not known whether the sources agree with each other: {error.cause}")
            return False
        warn_of_mergers(self.pooled, region)
        if disagree := bool(_violations(pooled, region) - _violations(own, region)):
            self._reasoner.warn_once(SOURCES_DISAGREE)
        return disagree
