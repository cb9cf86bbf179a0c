"""Why a claim holds in a context, or why it fails there."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import islice

from ..chase.contexts.interval_join import IntervalJoin
from ..chase.contexts.product import EMPTY, TOP
from ..chase.database import key_of
from ..chase.engine.derivations import Derivations
from ..chase.matching.join import Matcher
from ..chase.reading.reader import Reader
from ..chase.statements import ANNOTATION, GRAPH
from ..columns.arrays import ContextIds, Ints, ints, unique
from ..model.contexts.regions import EVERYWHERE, Region
from ..model.rules.rule import Atom, Query, Rule
from ..model.terms.term import Term
from .claims import Answer, matches_by_answer, refuse_negation
from .folded_proofs import prover_for
from .proofs import ProofStep, Prover, instantiated, is_helper

# A failure can have endless near misses. These bound how many are shown.
_MOST_ATTEMPTS = 3
_DEEPEST = 6


class Explainer:
    """`timeless` is what would follow if all statements held everywhere. `faults` has the cause for each node
    whose annotation is faulty."""

    def __init__(
        self,
        reader: Reader,
        timeless: Callable[[], Reader],
        region: Region,
        document_names: list[str],
        show: Callable[[Term], str],
        faults: Mapping[int, str],
    ) -> None:
        self._show, self._faults = show, faults
        self._reader, self._timeless, self._region, self._names = reader, timeless, region, document_names
        self._prover = prover_for(reader, document_names)
        self._failures: dict[Atom, ProofStep] = {}

    @cached_property
    def _unrestricted(self) -> Prover:
        """Proves as if every statement held everywhere."""
        return prover_for(self._timeless(), self._names)

    def explain(self, claim: Query) -> Iterator[tuple[Answer, list[ProofStep]]]:
        """For each answer, a tree for each atom of one match. With no answer, those of the near misses."""
        refuse_negation(claim, "explain")
        reader = self._reader
        matches, answers = matches_by_answer(reader, claim, self._region)
        if not matches.size:
            reader = self._unrestricted.reader
            matches, answers = matches_by_answer(reader, claim)
        for answer, members in answers if matches.size else ():
            yield (answer, [self.about(instantiated(reader, atom, matches, members[0])) for atom in claim.body.atoms])
        if not matches.size:
            none = "no match in any context"
            steps = [
                ProofStep(a, [], holds=False, remark=none)
                if set(a.arguments) & set(claim.body.variables)
                else self.about(a)
                for a in claim.body.atoms
            ]
            yield claim.answer, steps

    def about(self, fact: Atom, above: frozenset[Atom] = frozenset()) -> ProofStep:
        table, rows, contexts = self._prover.rows_of(fact)
        if len(here := self._reader.contexts.meeting(contexts, self._region).nonzero()[0]):
            oldest = here[rows[here].argmin()]
            return self._prover.prove_as(fact, table, int(rows[oldest]), int(contexts[oldest]))
        if fact not in self._failures:
            self._failures[fact] = self._failure(fact, contexts, above | {fact})
        return self._failures[fact]

    def _regions_of(self, contexts: ContextIds) -> list[Region]:
        return [self._reader.contexts.shown(context) for context in unique(contexts[contexts != EMPTY]).tolist()]

    def _failure(self, fact: Atom, contexts: ContextIds, above: frozenset[Atom]) -> ProofStep:
        step = ProofStep(fact, self._regions_of(contexts), holds=False)
        table, rows, _ = self._unrestricted.rows_of(fact)
        if not len(rows):
            # An aggregate has other values where contexts are ignored.
            step.remark = "" if step.regions else "no statement or rule gives it, in any context"
            return step
        timeless, terms = self._unrestricted.reader.closure, self._reader.dictionary.encode_all(fact.arguments)
        step.premises += self._statements(fact, timeless.statements.about(key_of(fact), terms[:, None]))
        if timeless.folding.are_folded(terms).any():
            proof = self._unrestricted.prove_as(fact, table, int(rows[0]), TOP)
            step.premises += self._under_other_names(proof, above)
        elif len(above) <= _DEEPEST:
            found = timeless.tracer.derivations(table, table.take(rows[:1]), Matcher(None))
            step.premises += islice(self._attempts(fact, list(found), above), _MOST_ATTEMPTS)
        return step.premises[0] if len(step.premises) == 1 and step.premises[0].regions == step.regions else step

    def _statements(self, fact: Atom, statements: Ints) -> Iterator[ProofStep]:
        """Why the first few statements of a fact do not support it here."""
        for position, context in enumerate(self._reader.closure.contexts_of(statements[:, :_MOST_ATTEMPTS]).tolist()):
            remark = "stated for other contexts"
            for node in statements[[GRAPH, ANNOTATION], position].tolist():
                if node in self._faults:
                    remark = f"stated, but a faulty annotation supports nothing: {self._faults[node]}"
            file, regions = self._prover.file_of(statements, position), self._regions_of(ints([context]))
            yield ProofStep(fact, regions, file=file, holds=False, remark=remark)

    def _under_other_names(self, proof: ProofStep, above: frozenset[Atom]) -> list[ProofStep]:
        """What is missing here of a proof that ignores contexts. A large group has too many to try each."""
        if proof.file or len(above) > _DEEPEST:
            return []
        facts = (leaf.fact for leaf in proof.leaves() if leaf.fact and leaf.fact not in above)
        missing = list(islice((step for fact in facts if not (step := self.about(fact, above)).holds), _MOST_ATTEMPTS))
        remark = "a statement that it rests on does not hold here"
        if not missing:
            remark = "the statements that it rests on do not give it together here"
        return [ProofStep(proof.fact, [], proof.rule, premises=missing, holds=False, remark=remark)]

    def _attempts(self, fact: Atom, found: list[Derivations], above: frozenset[Atom]) -> Iterator[ProofStep]:
        """The rule applications that would give the fact, the most direct first."""
        ages = [derivations.newest_premise for derivations in found]
        ranked = sorted((age[p], n, p) for n, age in enumerate(ages) for p in age.argsort()[:50].tolist())
        rules = {_identity(rule): rule for rule in self._reader.closure.program.user_rules}
        for _, number, position in ranked:
            derivations = found[number]
            premises = [self._unrestricted.fact_at(table, int(rows[position])) for table, rows in derivations.premises]
            if above.isdisjoint(premises):
                rule = rules.get(_identity(derivations.rule.rule), derivations.rule.rule)
                negated = [atom for negation in rule.body.negated for atom in negation.atoms]
                absent = [instantiated(self._reader, atom, derivations.matches, position) for atom in negated]
                yield self._attempt(fact, rule, premises, absent, above)

    def _attempt(
        self, fact: Atom, rule: Rule, premises: list[Atom], absent: list[Atom], above: frozenset[Atom]
    ) -> ProofStep:
        if rule.body.time_variables or rule.body.head_interval:
            return self._attempt_with_intervals(fact, rule, premises, absent, above)
        contexts, steps = self._reader.contexts, [self.about(premise, above) for premise in premises]
        together = ints([0])
        for premise in premises:
            together = self._intersections(together, self._prover.rows_of(premise)[2])
        with_rule = self._intersections(together, contexts.encode([rule.region]))
        if not all(step.holds for step in steps):
            remark = "a premise does not hold here"
        elif not len(together):
            remark = "its premises never overlap"
        elif not contexts.meeting(together, self._region).any():
            remark = "its premises overlap only in other contexts"
        elif not contexts.meeting(with_rule, self._region).any():
            remark = f"the rule holds only: {rule.region.describe(self._show)}" if rule.region != EVERYWHERE else ""
        else:
            remark = "a negated atom holds"
            steps += [self.about(blocker) for atom in absent for blocker in self._blockers(atom)]
        proofs = list(dict.fromkeys(_without_helpers(steps)))
        return ProofStep(fact, [], rule, premises=proofs, holds=False, remark=remark)

    def _attempt_with_intervals(
        self, fact: Atom, rule: Rule, premises: list[Atom], absent: list[Atom], above: frozenset[Atom]
    ) -> ProofStep:
        """A premise with a time variable may hold at any time, so it is shown with all its times."""
        timed, steps = {time.atom for time in rule.body.time_variables}, []
        for position, premise in enumerate(premises):
            held = self._prover.rows_of(premise)[2]
            held = held.compress(self._reader.contexts.meeting(held, Region(values=self._region.values)))
            is_shown_whole = position in timed and len(held)
            steps.append(ProofStep(premise, self._regions_of(held)) if is_shown_whole else self.about(premise, above))
        blockers = [self.about(blocker) for atom in absent for blocker in self._blockers(atom)]
        if not all(step.holds for step in steps):
            remark, blockers = "a premise does not hold here", []
        else:
            remark = "a negated atom holds" if blockers else "no intervals of its premises give it here"
        return ProofStep(
            fact, [], rule, premises=list(_without_helpers([*steps, *blockers])), holds=False, remark=remark
        )

    def _blockers(self, atom: Atom) -> list[Atom]:
        block = self._reader.facts(atom, self._region)[:-1, :1]
        return [Atom(atom.relation, tuple(self._reader.dictionary.decode(column))) for column in block.T]

    def _intersections(self, left: ContextIds, right: ContextIds) -> ContextIds:
        right = right[right != EMPTY]
        lefts, rights = IntervalJoin(self._reader.contexts, left * 0, left, right * 0, right).pairs()
        return unique(self._reader.contexts.meet(left.take(lefts), right.take(rights)))


def _identity(rule: Rule) -> object:
    """What a rule keeps where contexts and negation are ignored."""
    return rule.origin, rule.head, rule.body.atoms


def _without_helpers(steps: list[ProofStep]) -> Iterator[ProofStep]:
    """A helper fact stands for its premises, whether it holds or fails."""
    for step in steps:
        yield from _without_helpers(step.premises) if is_helper(step) else [step]
