"""Questions about contradictory data, put to a reasoner."""

from collections.abc import Callable, Collection, Sequence

from ...answers.claims import Answer
from ...answers.contradictions import as_specified
from ...answers.proofs import Step
from ...answers.repairs.claimants import Claimants
from ...answers.repairs.conflicts import Conflicts
from ...answers.repairs.semantics import Mending, Picked, Tolerant
from ...chase.reading.derivation_graph import DerivationGraph
from ...formats.annotations.writing import AnnotatedFacts
from ...model.contexts.regions import Region
from ...model.rules.rule import Query
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError, did_you_mean
from ...support.garbage_collection import collector_paused
from ..closure_cache import ClosureCache
from ..output.statements import repair_output


class Repairing:
    def __init__(self, reasoner: ClosureCache, term: Callable[[str], Term]) -> None:
        self._reasoner, self._term = reasoner, term

    def _backers(self, names: Sequence[str]) -> list[Term]:
        inputs, terms = self._reasoner.inputs, [name if name[:1] == "_" else self._term(name) for name in names]
        known = inputs.values_of(inputs.dimensions[CTX.source]) | inputs.graph_names if terms else frozenset()
        for shown in (inputs.show(term) for term in terms if term not in known):
            hint = did_you_mean(shown, map(inputs.show, known))
            self._reasoner.warn_once(f"{shown} is neither a source nor a graph of the input{hint}")
        return terms

    def trusted(self) -> list[Term]:
        return self._backers(self._reasoner.options.trusted)

    def claimants(self, graph: DerivationGraph) -> Claimants:
        return self._reasoner.cached(("claimants", graph), lambda: Claimants(graph.closure, self.trusted()))

    def warn_if_incomplete(self, graph: DerivationGraph) -> None:
        if incomplete := graph.closure.incompleteness():
            self._reasoner.warn_once(f"conflicts may be missing, as {incomplete}")

    @collector_paused()
    def mending(self, region: Region) -> Mending:
        reasoner = self._reasoner

        def make() -> Mending:
            self.warn_if_incomplete(graph := reasoner.graph(region))
            conflicts, preferred = (
                Conflicts(graph, region, self.claimants(graph)),
                self._backers(reasoner.options.preferred),
            )
            return Mending(conflicts, preferred, lambda own: reasoner.reader_without(own, region))

        return reasoner.cached(("mending", region), make)

    def tolerant(self, region: Region, numbers: Collection[int] | None = None) -> Tolerant:
        """Over all repairs, or over those with these numbers."""
        mending = self.mending(region)
        if numbers is None:
            return self._reasoner.cached(("tolerant", region), lambda: Tolerant(mending, mending.hypergraph))
        if not numbers:
            raise InputError("pick at least one repair")
        return Tolerant(mending, Picked([self.dropped(region, number) for number in numbers]))

    def dropped(self, region: Region, number: int) -> frozenset[int]:
        hypergraph = self.mending(region).numbered
        if not 0 <= number < hypergraph.count:
            raise InputError(
                "there is no repair with that number; they are numbered from 0, up to one less than their count"
            )
        return hypergraph.dropped(number)

    @collector_paused()
    def answers(
        self, claim: Query, region: Region, semantics: str, numbers: Collection[int] | None = None
    ) -> list[Answer]:
        return self.tolerant(region, numbers).answers(claim, semantics)

    def statement(self, region: Region, claimant: int) -> Step:
        """With its own sources, also where they are pooled."""
        claimants, documents = self.mending(region).conflicts.claimants, self._reasoner.inputs.documents
        file = documents[claimants.document(claimant)].name
        return Step(claimants.fact(claimant), claimants.regions(claimant), file=file)

    def conflict(self, region: Region, number: int) -> Step:
        conflicts = self.mending(region).conflicts
        (rule, *_), regions = conflicts.cause_of(number)
        members = sorted(filter(None, conflicts.members[:, number].tolist()))
        return Step(None, regions, as_specified(rule), premises=[self.statement(region, own) for own in members])

    def without(self, region: Region, dropped: Collection[int], claimants: Claimants | None = None) -> AnnotatedFacts:
        """All statements but those of some claimants, each with its own sources."""
        reasoner, identities = (
            self._reasoner,
            (claimants or self.mending(region).conflicts.claimants).identities(dropped),
        )
        return repair_output(reasoner.inputs, reasoner.pooling(False).reader(region).closure, identities)
