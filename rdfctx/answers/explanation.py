"""Why a claim holds in a context, or why it fails there."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from ..chase.contexts import EMPTY
from ..chase.derivations import Derivations
from ..chase.join import Matcher
from ..chase.reader import Reader
from ..model.arrays import Ints, ints, unique
from ..model.regions import EVERYWHERE, Region
from ..model.rules import Atom, Query, Rule
from ..model.terms import Term
from ..model.vocabulary import AUX
from .claims import Answer, matches_by_answer, refuse_negation
from .proofs import Prover, Step, instantiated, is_helper

# A failure can have endless near misses. These bound how many are shown.
_MOST_ATTEMPTS = 3
_DEEPEST = 6


class Explainer:
    def __init__(
        self,
        reader: Reader,
        timeless: Callable[[], Reader],
        region: Region,
        document_names: list[str],
        show: Callable[[Term], str],
    ) -> None:
        self._show = show
        self._reader, self._timeless, self._region, self._names = reader, timeless, region, document_names
        self._prover = Prover(reader, document_names)
        self._failures: dict[Atom, Step] = {}

    @cached_property
    def _regardless(self) -> Prover:
        return Prover(self._timeless(), self._names)

    def explain(self, claim: Query) -> Iterator[tuple[Answer, list[Step]]]:
        """For each answer, a tree for each atom of one match. With no answer, those of the near misses."""
        refuse_negation(claim, "explain")
        reader = self._reader
        matches, answers = matches_by_answer(reader, claim, self._region)
        if not matches.size:
            reader = self._regardless.reader
            matches, answers = matches_by_answer(reader, claim)
        for answer, members in answers if matches.size else ():
            yield (answer, [self.about(instantiated(reader, atom, matches, members[0])) for atom in claim.body.atoms])
        if not matches.size:
            none = "no match in any context"
            steps = [
                Step(a, [], holds=False, remark=none) if set(a.arguments) & set(claim.body.variables) else self.about(a)
                for a in claim.body.atoms
            ]
            yield claim.answer, steps

    def _rows(self, fact: Atom) -> tuple[Ints, Ints]:
        table, rows = self._prover.rows_of(fact)
        return rows, table.columns[-1].take(rows)

    def about(self, fact: Atom, above: frozenset[Atom] = frozenset()) -> Step:
        rows, contexts = self._rows(fact)
        here = rows[self._reader.contexts.meeting(contexts, self._region)]
        if len(here):
            return self._prover.prove(self._prover.rows_of(fact)[0], int(here.min()))
        if fact not in self._failures:
            self._failures[fact] = self._failure(fact, contexts, above | {fact})
        return self._failures[fact]

    def _shown(self, contexts: Ints) -> list[Region]:
        return [self._reader.contexts.shown(context) for context in unique(contexts[contexts != EMPTY]).tolist()]

    def _failure(self, fact: Atom, contexts: Ints, above: frozenset[Atom]) -> Step:
        step = Step(fact, self._shown(contexts), holds=False)
        table, rows = self._regardless.rows_of(fact)
        if not len(rows):
            step.remark = "no statement or rule gives it, in any context"
            return step
        block = table.take(rows[:1])
        statements = self._regardless.statements_of(table, block)
        for position, context in enumerate(self._reader.closure.contexts_of(statements)[:_MOST_ATTEMPTS].tolist()):
            file, regions = self._prover.file_of(statements, position), self._shown(ints([context]))
            step.premises.append(Step(fact, regions, file=file, holds=False, remark="stated for other contexts"))
        if len(above) <= _DEEPEST:
            found = self._regardless.reader.closure.tracer.derivations(table, block, Matcher(None))
            step.premises += islice(self._attempts(fact, list(found), above), _MOST_ATTEMPTS)
        return step.premises[0] if len(step.premises) == 1 and step.premises[0].regions == step.regions else step

    def _attempts(self, fact: Atom, found: list[Derivations], above: frozenset[Atom]) -> Iterator[Step]:
        """The rule applications that would give the fact, the most direct first."""
        ages = [derivations.newest_premise for derivations in found]
        ranked = sorted((age[p], n, p) for n, age in enumerate(ages) for p in age.argsort()[:50].tolist())
        rules = {(rule.origin, rule.head): rule for rule in self._reader.closure.program.own}
        for _, number, position in ranked:
            derivations = found[number]
            premises = [self._regardless.fact_at(table, int(rows[position])) for table, rows in derivations.premises]
            if above.isdisjoint(premises):
                rule = rules.get((derivations.rule.rule.origin, derivations.rule.rule.head), derivations.rule.rule)
                negated = [atom for negation in rule.body.negated for atom in negation.atoms]
                absent = [instantiated(self._reader, atom, derivations.matches, position) for atom in negated]
                yield self._attempt(fact, rule, premises, absent, above)

    def _attempt(
        self, fact: Atom, rule: Rule, premises: list[Atom], absent: list[Atom], above: frozenset[Atom]
    ) -> Step:
        contexts, steps = self._reader.contexts, [self.about(premise, above) for premise in premises]
        together = ints([0])
        for premise in premises:
            together = self._meets(together, self._rows(premise)[1])
        with_rule = self._meets(together, contexts.encode([rule.region]))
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
        shown = [inner for step in steps for inner in (step.premises if is_helper(step) and step.holds else [step])]
        return Step(fact, [], rule, premises=shown, holds=False, remark=remark)

    def _blockers(self, atom: Atom) -> list[Atom]:
        block = self._reader.facts(atom, self._region)[:-1, :1] if atom.relation not in AUX else ints([[]])
        return [Atom(atom.relation, tuple(self._reader.dictionary.decode(column))) for column in block.T]

    def _meets(self, left: Ints, right: Ints) -> Ints:
        right = right[right != EMPTY]
        met = self._reader.contexts.meet(left.repeat(len(right)), np.tile(right, len(left)))
        return unique(met[met != EMPTY])
