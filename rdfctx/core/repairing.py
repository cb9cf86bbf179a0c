"""Questions about contradictory data, put to a reasoner."""

from collections.abc import Callable, Collection, Sequence

from ..answers.claims import Answer
from ..answers.proofs import Step
from ..answers.repairs.conflicts import Conflict, Conflicts
from ..answers.repairs.semantics import Mending, Picked, Tolerant
from ..model.arrays import ints
from ..model.collector import collector_paused
from ..model.errors import InputError, did_you_mean
from ..model.regions import Region
from ..model.rules import Query
from ..model.terms import Term
from ..model.vocabulary import CTX
from .closure_cache import ClosureCache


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

    def mending(self, region: Region) -> Mending:
        reasoner, options = self._reasoner, self._reasoner.options

        @collector_paused()
        def make() -> Mending:
            conflicts = Conflicts(reasoner.graph(region), region, self._backers(options.trusted))
            if incomplete := conflicts.graph.closure.incompleteness():
                reasoner.warn_once(f"conflicts may be missing, as {incomplete}")
            return Mending(
                conflicts, self._backers(options.preferred), lambda own: reasoner.reader_without(own, region)
            )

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
        hypergraph = self.mending(region).hypergraph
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

    def statement(self, region: Region, number: int) -> Step:
        conflicts = self.mending(region).conflicts
        stated, documents = conflicts.stated[number], self._reasoner.inputs.documents
        where = conflicts.reader.contexts.shown(stated.context)
        return Step(conflicts.fact(conflicts.claimants[number].node), [where], file=documents[stated.document].name)

    def conflict(self, region: Region, conflict: Conflict) -> Step:
        contexts = self.mending(region).conflicts.reader.contexts
        own = ints(conflict.contexts)
        regions = list(map(contexts.shown, own[contexts.maximal(own * 0, own)].tolist()))
        return Step(
            None, regions, conflict.rule, premises=[self.statement(region, n) for n in sorted(conflict.members)]
        )
