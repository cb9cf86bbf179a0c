"""What to believe, and the disputes spelled out with that."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...answers.claims import Answer, answers_of, instances, refuse_negation
from ...answers.disputes.beliefs import Beliefs, Figures
from ...answers.disputes.sides import Dispute, as_chance, objections_to, spelled_out
from ...answers.probability.sampling import Chance
from ...answers.repairs.sets import Sets
from ...chase.database import TRIPLES, key_of
from ...columns.arrays import NO_INTS, Floats, Ints, groups, unique
from ...formats.annotations.writing import AnnotatedFacts
from ...model.contexts.regions import Region
from ...model.rules.rule import Query, is_variable
from ...model.terms.term import Term
from ...support.garbage_collection import collector_paused
from ..closure_cache import ClosureCache
from .reliability import RatingSources

_BATCH = 5_000


class Disputing(RatingSources):
    def __init__(self, reasoner: ClosureCache, term: Callable[[str], Term]) -> None:
        super().__init__(reasoner, term)
        self._caveats: dict[str, None] = {}

    def _beliefs(self, region: Region) -> Beliefs:
        reasoner, disputes, model = self._reasoner, self.disputes(region), self._model()
        if reasoner.options.preferred:
            reasoner.warn_once(
                "preferred sources have no effect on beliefs; state a ctx:reliability, or trust a source"
            )
        return reasoner.cached(
            ("beliefs", region),
            lambda: Beliefs(disputes, model.weights(disputes), reasoner.limits, reasoner.options.accuracy.seed),
        )

    def _note_estimates(self, error: float) -> str | None:
        if not error:
            return None
        note = (
            f"some beliefs are estimates from sampled repairs, with errors up to about {error:.2g}; "
            f"their disputes are too large to weigh exactly ({self._reasoner.limits.advice('lineage')})"
        )
        self._reasoner.warn_once(note)
        return note

    def _weighed(self, region: Region, causes: Sets, count: int) -> Figures:
        self.warn_of_guesses(self.sources_in(self._touched(region, causes), region))
        return self._beliefs(region).of_causes(causes, count)

    @collector_paused()
    def of_triples(self, region: Region, atoms: Sequence[Ints]) -> Floats:
        """The belief in many claims. Each block has one triple of each, with -1 for a term that is unknown."""
        matches, count = [(TRIPLES, np.vstack((own, own[0] * 0))) for own in atoms], atoms[0].shape[1]
        chances, errors = self._weighed(region, self._beliefs(region).causes(matches, count), count)
        if note := self._note_estimates(errors.max(initial=0)):
            self._caveats[note] = None
        if incomplete := self.pooled_reader(region).closure.incompleteness():
            self._caveats[incomplete] = None
        # Rounding takes away the noise of logarithms, but must not make the possible impossible.
        return np.where(chances > 0, np.maximum(chances.round(12), 1e-12), 0)

    def take_caveats(self) -> list[str]:
        """Why the beliefs that `of_triples` gave since the last call are not exact."""
        taken, self._caveats = list(self._caveats), {}
        return taken

    def _causes(self, claim: Query, region: Region) -> tuple[list[Answer], Sets]:
        """The claim's answers, and the causes that each owns."""
        refuse_negation(claim, "belief")
        reader = self.disputes(region).conflicts.reader
        matches = reader.matches(claim.body, claim.body.variables, region)
        chosen, owners = groups([matches.context_column(), *(matches[t] for t in claim.answer if is_variable(t))])
        atoms = [(key_of(atom), instances(reader, atom, matches)) for atom in claim.body.atoms]
        answers = answers_of(reader, claim, matches.take(chosen)) if claim.names else [claim.answer]
        return answers, self._beliefs(region).causes(atoms, matches.size).owned_by(owners)

    @collector_paused()
    def of(self, claim: Query, region: Region) -> list[tuple[Answer, Chance]]:
        """The belief in each answer, the highest first."""
        answers, causes = self._causes(claim, region)
        chances, errors = self._weighed(region, causes, len(answers))
        self._note_estimates(errors.max(initial=0))
        found = zip(answers, map(as_chance, chances.tolist(), errors.tolist()))
        return sorted(found, key=lambda item: -item[1].value)

    # Disputes

    def _touched(self, region: Region, causes: Sets) -> Ints:
        return unique(self.disputes(region).of_claimant.take(causes.members[causes.members != 0]))

    def numbers(self, claim: Query | None, region: Region) -> Ints:
        """Those of all disputes, or of those with a statement that the claim rests on."""
        if claim is None:
            return np.arange(self.disputes(region).count)
        return self._touched(region, self._causes(claim, region)[1])

    def numbers_with(self, source: Term, region: Region) -> Ints:
        disputes = self.disputes(region)
        own = (disputes.sources == self._reasoner.dictionary.find(source)).take(disputes.reporters)
        numbers = disputes.of_claimant.take(disputes.reported[own])
        return unique(numbers[numbers >= 0])

    def _backing(self, claim: Query, region: Region) -> Ints:
        members = self._causes(claim, region)[1].members
        return unique(members[members != 0])

    def objections(self, claim: Query, region: Region) -> Dispute | None:
        """The conflicts of what the claim rests on, with the other statements in them as the sides."""
        backing = self._backing(claim, region)
        return objections_to(self._beliefs(region), backing) if len(backing) else None

    def listed(self, numbers: Ints, region: Region, claim: Query | None = None) -> Iterator[Dispute]:
        """With a claim, the sides that bear on it come first."""
        backing = self._backing(claim, region) if claim else NO_INTS
        beliefs, error = self._beliefs(region), 0.0
        self.warn_of_guesses(self.sources_in(numbers, region))
        for start in range(0, len(numbers), _BATCH):
            found = spelled_out(beliefs, numbers[start : start + _BATCH], backing)
            error = max(error, *(side.belief.error for dispute in found for side in dispute.sides))
            yield from found
        self._note_estimates(error)

    def likeliest_repair(self, region: Region) -> AnnotatedFacts:
        self.warn_of_guesses(self.sources_in(self.numbers(None, region), region))
        dropped, is_best = self._beliefs(region).likeliest()
        if not is_best:
            self._reasoner.warn_once(
                "for the largest disputes this is the likeliest of some sampled repairs, and another may be likelier "
                f"({self._reasoner.limits.advice('lineage')})"
            )
        return self._repairing.without(region, dropped.tolist(), self.disputes(region).claimants)
