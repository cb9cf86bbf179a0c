"""Proof trees, read off the derivation graph. A row's premises are older than it, so no proof is circular."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..chase.contexts.lattices import PooledSources
from ..chase.contexts.product import EMPTY
from ..chase.database import key_of
from ..chase.engine.aggregation import members_of
from ..chase.engine.compiled_rule import CompiledRule
from ..chase.matching.interval_table import IntervalTable
from ..chase.matching.join import Matcher
from ..chase.reading.reader import Reader
from ..chase.statements import DOCUMENT
from ..chase.tables.bindings import Bindings
from ..chase.tables.table import SUBSUMED, Table
from ..columns.arrays import ContextIds, Ints, RowIndexes, ints
from ..model.contexts.context_iris import interval_of
from ..model.contexts.regions import EVERYWHERE, Region
from ..model.rules.rule import EQUAL, Atom, Rule, is_variable
from ..model.rules.time_variables import interval_variables
from ..model.terms.term import Term
from ..model.terms.vocabulary import AUX
from .provenance import stated_regions

RowId = tuple[Table, int]
# The most contexts that one line of a proof shows.
_MOST_REGIONS = 20


@dataclass(eq=False)
class ProofStep:
    """A fact, or without one a contradiction, and what makes it hold or fail."""

    fact: Atom | None
    regions: list[Region]
    rule: Rule | None = None
    file: str | None = None
    premises: list["ProofStep"] = field(default_factory=list)
    absent: list[Atom] = field(default_factory=list)
    holds: bool = True
    remark: str = ""

    def walk(self) -> Iterator[tuple[int, "ProofStep", bool]]:
        """Each step with its depth, and whether its premises were given before."""
        seen, pending = set(), [(0, self)]
        while pending:
            depth, step = pending.pop()
            yield depth, step, step in seen and bool(step.premises)
            if step not in seen:
                seen.add(step)
                pending += [(depth + 1, premise) for premise in reversed(step.premises)]

    def leaves(self) -> list["ProofStep"]:
        return list(dict.fromkeys(step for _, step, _ in self.walk() if step.file))

    def headline(self, show: Callable[[Term], str]) -> str:
        text = self.fact.describe(show) if self.fact else "contradiction"
        where = " | ".join(region.describe(show) for region in self.regions[:_MOST_REGIONS])
        where += f" | {len(self.regions) - _MOST_REGIONS:,} more" if len(self.regions) > _MOST_REGIONS else ""
        if not self.holds:
            text = f"NOT {text}" + (f"  [holds only: {where}]" if where else "")
        elif where:
            text += f"  [{where}]"
        if self.rule:
            text += f"  <- rule {self.rule.name}"
        return text + (f"  <- {self.file}" if self.file else "") + (f"  ({self.remark})" if self.remark else "")

    def text(self, show: Callable[[Term], str]) -> str:
        lines = []
        for depth, step, repeated in self.walk():
            indent = "  " * depth if depth < 40 else f"{'  ' * 40}({depth}) "
            lines.append(indent + step.headline(show) + "  (see above)" * repeated)
            lines += [f"{indent}  not {atom.describe(show)}" for atom in step.absent if not repeated]
        return "\n".join(lines)


def is_helper(step: ProofStep) -> bool:
    return step.fact is not None and step.fact.relation in AUX and step.fact.relation != EQUAL


def instantiated(reader: Reader, atom: Atom, matches: Bindings, position: int) -> Atom:
    bound = [name for name in atom.arguments if is_variable(name) and name in matches.columns]
    return atom.substituted({name: reader.dictionary[matches[name][position]] for name in bound})


def _premise(table: Table, row: int) -> RowId:
    """An interval that is just one row of its fact is shown as that."""
    if isinstance(table, IntervalTable) and len(parts := table.parts_of(row)) == 1:
        return table.base, int(parts[0])
    return table, row


class Prover:
    def __init__(self, reader: Reader, document_names: list[str]) -> None:
        self.reader, self._closure, self._names = reader, reader.closure, document_names
        self._steps: dict[RowId, ProofStep] = {}

    def fact_at(self, table: Table, row: int) -> Atom:
        facts = table.base if isinstance(table, IntervalTable) else table
        return Atom(facts.relation, tuple(self.reader.dictionary.decode(table.columns[: facts.arity, row])))

    def rows_of(self, fact: Atom) -> tuple[Table, RowIndexes, ContextIds]:
        """The rows that say a fact, and the context in which each does."""
        terms = self.reader.dictionary.encode_all(fact.arguments)
        _, rows, contexts = self.reader.rows_of(terms[:, None], fact.relation)
        return self._closure.chase.database.table(key_of(fact)), rows, contexts

    def file_of(self, statements: Ints, position: int) -> str:
        return self._names[int(statements[DOCUMENT, position])]

    def prove_as(self, fact: Atom, table: Table, row: int, context: int) -> ProofStep:
        """The proof of a fact from one of its `rows_of`."""
        return self.prove(table, row)

    def prove(self, table: Table, row: int) -> ProofStep:
        premises_of: dict[RowId, list[RowId]] = {}
        pending = [(table, row)]
        while pending:
            current = pending[-1]
            if current not in self._steps:
                self._steps[current], premises_of[current] = self._justify(*current)
                pending += premises_of[current]
                continue
            pending.pop()
            premises = self._premise_proofs(self._steps[current], current, premises_of.pop(current, []))
            # A helper fact stands for its own premises, which are complete by now.
            inlined = (inner for step in premises for inner in (step.premises if is_helper(step) else [step]))
            self._steps[current].premises += dict.fromkeys(inlined)
        return self._steps[table, row]

    def _premise_proofs(self, step: ProofStep, row: RowId, premises: list[RowId]) -> list[ProofStep]:
        return [self._steps[premise] for premise in premises]

    def _stated(self, table: Table, fact: Ints) -> ProofStep | None:
        """The step for a statement that covers a fact's context, if there is one."""
        contexts = self.reader.contexts
        statements = self._closure.statements.about((table.relation, table.arity), fact)
        stated = self._closure.contexts_of(statements)
        covering = (stated != EMPTY) & contexts.inside(fact[-1].repeat(len(stated)), np.maximum(stated, 0))
        if not covering.any():
            return None
        regions = [contexts.shown(int(fact[-1, 0]))]
        if isinstance(contexts.lattices[0], PooledSources):
            regions = stated_regions(self._closure, statements.compress(covering, axis=1))
        atom = Atom(table.relation, tuple(self.reader.dictionary.decode(fact[:-1, 0])))
        return ProofStep(atom, regions, file=self.file_of(statements, int(covering.argmax())))

    def _underived(self, step: ProofStep, fact: Ints) -> ProofStep:
        raise AssertionError("every row is stated or derived")

    def _justify(self, table: Table, row: int) -> tuple[ProofStep, list[RowId]]:
        contexts, fact = self.reader.contexts, table.take(ints([row]))
        if isinstance(table, IntervalTable):
            held = [contexts.shown(int(contexts.meet(fact[-2], fact[-1])[0]))]
            step = ProofStep(self.fact_at(table, row), held, remark="without a break")
            return step, [(table.base, part) for part in table.parts_of(row).tolist()]
        if stated := self._stated(table, fact):
            return stated, []
        is_violation = table.relation.startswith(AUX.violation[:-1])
        step = ProofStep(None if is_violation else self.fact_at(table, row), [contexts.shown(int(fact[-1, 0]))])
        deadline = int(table.times(ints([row]))[0])
        if summarising := self._closure.tracer.summarising.get(table):
            return step, self._members(summarising, fact, deadline)
        best = self._earliest(table, fact, deadline, False) or self._earliest(table, fact, deadline, overtaken=True)
        if best is None:
            return self._underived(step, fact), []
        _, rule, matches, position = best
        step.rule = rule.rule
        negated = (atom for negation in rule.rule.body.negated for atom in negation.atoms if atom.relation not in AUX)
        step.absent = [instantiated(self.reader, atom, matches, position) for atom in negated]
        # That a path was asked for is no reason why it holds.
        patterns = [p for p in rule.body.patterns if not p.table.relation.startswith(AUX.demand[:-1])]
        step.remark = self._intervals(rule.rule, matches, position)
        return step, [_premise(pattern.table, int(matches[pattern.row_name][position])) for pattern in patterns]

    def _intervals(self, rule: Rule, matches: Bindings, position: int) -> str:
        """What the user's variables for intervals stand for in a match."""
        names = dict.fromkeys(filter(None, [*interval_variables(rule.body), rule.body.head_interval]))
        terms = {name: self.reader.dictionary[matches[name][position]] for name in names if " " not in name}
        return ", ".join(
            f"{name[1:]}: {(interval_of(term) or EVERYWHERE).describe_time()}" for name, term in terms.items()
        )

    def _earliest(
        self, table: Table, fact: Ints, deadline: int, overtaken: bool
    ) -> tuple[int, CompiledRule, Bindings, int] | None:
        best, contexts = None, self.reader.contexts
        for found in self._closure.tracer.derivations(table, fact, Matcher(contexts, SUBSUMED), overtaken=overtaken):
            newest = np.where(found.cover(fact, contexts), found.newest_premise, deadline)
            if (earliest := int(newest.min())) < deadline:
                best, deadline = (earliest, found.rule, found.matches, int(newest.argmin())), earliest
        return best

    def _members(self, rule: CompiledRule, fact: Ints, deadline: int) -> list[RowId]:
        """The rows that an aggregate was taken over, or the one that a slice kept."""
        table = rule.body.patterns[0].table
        rows = table.find(fact)[1] if rule.summary and rule.summary.slice else members_of(rule, fact)[1]
        meets = self.reader.contexts.meet(table.columns[-1].take(rows), fact[-1].repeat(len(rows))) != EMPTY
        return [(table, row) for row in rows.compress(meets & (table.times(rows) < deadline)).tolist()]
