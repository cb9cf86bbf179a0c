"""Questions about sources that disagree, put to a reasoner. All of them pool the sources."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..answers.claims import Answer, answers_of, instances, refuse_negation
from ..answers.disputes.beliefs import Beliefs, Figures
from ..answers.disputes.disputes import Disputes
from ..answers.disputes.learning import SourceModel
from ..answers.disputes.sides import Dispute, as_chance, objections_to, spelled_out
from ..answers.probability.sampling import Chance
from ..answers.repairs.sets import Sets
from ..answers.scope import tidy
from ..chase.database import TRIPLES, key_of
from ..chase.reader import Reader
from ..chase.table import facts_in
from ..formats.annotations.writing import AnnotatedFacts
from ..model.annotations import read_number
from ..model.arrays import Floats, Ints, flagged, groups, split_by, unique
from ..model.collector import collector_paused
from ..model.errors import Aside, InputError, LimitError, Location, counted, did_you_mean
from ..model.regions import EVERYWHERE, Region
from ..model.rules import Query, is_variable, triple
from ..model.terms import Term
from ..model.vocabulary import CTX
from .closure_cache import SOURCES_DISAGREE, ClosureCache
from .repairing import Repairing

ENOUGH_DISPUTES = 5
STATED, TRUSTED, LEARNED, TOO_LITTLE = "stated", "trusted", "learned", "too little to learn from"
_BATCH = 5_000


class Standing(NamedTuple):
    """`basis` says where the reliability comes from."""

    source: Term
    reliability: float
    disputes: int
    basis: str


def _violations(reader: Reader, region: Region) -> Counter[Location]:
    """How many matches each constraint has."""
    return Counter({rule.rule.origin: facts_in(block).shape[1] for rule, block in reader.violations(region)})


class Disputing:
    def __init__(self, reasoner: ClosureCache, term: Callable[[str], Term]) -> None:
        self._reasoner, self._term = reasoner, term
        self._caveats: dict[str, None] = {}

    @property
    def pooled(self) -> ClosureCache:
        return self._reasoner.pooling(True)

    def pooled_reader(self, region: Region) -> Reader:
        return Reader(self.pooled.graph(region).closure)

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
            try:
                return Disputes(self._repairing.conflicts(region, as_they_stand=True, naming_trusted=True))
            except LimitError:
                if not self._reasoner.options.trusted:
                    raise
            return Disputes(self._repairing.conflicts(region, as_they_stand=True))

        found = self._reasoner.cached(("disputes", region), make)
        self.pooled.warn_of_mergers(region)
        self._repairing.warn_if_incomplete(region)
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
        self.pooled.warn_of_mergers(region)
        if disagree := bool(_violations(self.pooled.reader(region), region) - _violations(own, region)):
            self._reasoner.warn_once(SOURCES_DISAGREE)
        return disagree

    # Sources

    def _stated(self) -> dict[Term, float]:
        """The reliabilities that facts give, also derived ones."""
        reasoner, found = self._reasoner, {}
        block = self.pooled.reader().facts(triple("?source", CTX.reliability, "?value"))
        for source, own in split_by(block[0], block) if block.size else ():
            name = reasoner.dictionary[source]
            try:
                found[name] = read_number(CTX.reliability, reasoner.dictionary.decode(own[2]), 0, 1)
            except ValueError as error:
                files = (reasoner.inputs.documents[n].name for n in reasoner.inputs.statements.about(TRIPLES, own)[-1])
                place = next(map(Location, files), None)
                raise InputError(f"the source {reasoner.inputs.show(name)}: {error}", place) from None
        return found

    def _known(self, sources: list[Term]) -> Floats:
        """NaN where the reliability is to be learned."""
        stated, show = self._reasoner.cached("stated reliabilities", self._stated), self._reasoner.inputs.show
        if strangers := sorted(stated.keys() - set(sources)):
            hint = did_you_mean(show(strangers[0]), map(show, sources))
            others = f" and {counted(len(strangers) - 1, 'other')}" * (len(strangers) > 1)
            self._reasoner.warn_once(
                f"no statement has the source {show(strangers[0])}{others} of ctx:reliability{hint}"
            )
        known = stated | dict.fromkeys(self._repairing.trusted(), 1.0)
        return np.array([known.get(source, np.nan) for source in sources])

    def _model(self) -> SourceModel:
        """It is learned from all the data, so a source has one reliability whatever is asked."""
        disputes = self._found(EVERYWHERE)
        known = self._known(self._reasoner.dictionary.decode(disputes.sources))
        return self._reasoner.cached("source model", lambda: SourceModel(disputes, known))

    def standings(self) -> dict[Term, Standing]:
        """The most reliable first, and last those of which too little is known."""
        model, disputes = self._model(), self._found(EVERYWHERE)

        def make() -> dict[Term, Standing]:
            known = dict.fromkeys(self._stated(), STATED) | dict.fromkeys(self._repairing.trusted(), TRUSTED)
            enough = model.is_learned & (disputes.by_source >= ENOUGH_DISPUTES)
            columns = model.reliabilities, disputes.by_source, np.where(enough, LEARNED, TOO_LITTLE)
            rows = zip(self._reasoner.dictionary.decode(disputes.sources), *(own.tolist() for own in columns))
            found = [Standing(source, r, count, known.get(source, basis)) for source, r, count, basis in rows]
            found.sort(key=lambda own: (own.basis == TOO_LITTLE, -own.reliability, -own.disputes, own.source))
            return {own.source: own for own in found}

        return self._reasoner.cached("standings", make)

    def reliabilities(self, sources: list[Term]) -> list[float]:
        known = {own.source: own.reliability for own in self.standings().values()} | self._stated()
        if stranger := next((source for source in sources if source not in known), None):
            show = self._reasoner.inputs.show
            raise InputError(f"{show(stranger)} is no source{did_you_mean(show(stranger), map(show, known))}")
        self.warn_of_guesses(sources)
        return [tidy(known[source]) for source in sources]

    def warn_of_guesses(self, sources: list[Term]) -> None:
        standings = self.standings()
        if unsure := [own for own in sources if own in standings and standings[own].basis == TOO_LITTLE]:
            named = ", ".join(map(self._reasoner.inputs.show, unsure[:3]))
            named += f" and {counted(len(unsure) - 3, 'other source')}" * (len(unsure) > 3)
            self._reasoner.warn_once(
                Aside(
                    f"there is too little to learn how reliable {named} may be: that takes {ENOUGH_DISPUTES} disputes, "
                    "and a third source or a known answer; state a ctx:reliability, or trust a source"
                )
            )

    def sources_in(self, numbers: Ints, region: Region) -> list[Term]:
        """Those with a report in one of these disputes."""
        disputes = self.disputes(region)
        inside = flagged(numbers, disputes.count + 1).take(disputes.of_claimant).take(disputes.reported)
        return self._reasoner.dictionary.decode(disputes.sources.take(unique(disputes.reporters[inside])))

    # Beliefs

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

    def objections(self, claim: Query, region: Region) -> Dispute | None:
        """The conflicts of what the claim rests on, with the other statements in them as the sides."""
        backing = unique(self._causes(claim, region)[1].members.ravel())
        return objections_to(self._beliefs(region), backing[backing != 0]) if backing.any() else None

    def listed(self, numbers: Ints, region: Region) -> Iterator[Dispute]:
        beliefs, error = self._beliefs(region), 0.0
        self.warn_of_guesses(self.sources_in(numbers, region))
        for start in range(0, len(numbers), _BATCH):
            found = spelled_out(beliefs, numbers[start : start + _BATCH])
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
        return self._repairing.without(region, dropped.tolist())
