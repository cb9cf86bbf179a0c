"""Proofs in a closure whose `owl:sameAs` groups are folded.

Its rows speak of one name for each group. A proof gets the real names back from the statements up, and wherever two
names differ it shows the links that make them the same.
"""

from collections import deque
from functools import cached_property, reduce

import numpy as np

from ..chase.contexts.product import EMPTY, TOP
from ..chase.database import TRIPLES
from ..chase.equality.sameas_groups import Folding
from ..chase.matching.interval_table import IntervalTable
from ..chase.matching.shortcuts import replacing_premise, transitive_premise
from ..chase.reading.reader import Reader
from ..chase.tables.table import Table
from ..columns.arrays import Ints, ints, where
from ..model.rules.rule import Atom, Rule, is_variable, triple
from ..model.terms.term import Term
from ..model.terms.vocabulary import OWL
from .proofs import ProofStep, Prover, is_helper

# Its two terms and its context, and the folding that it led to.
Link = tuple[int, int, int, Folding]


def prover_for(reader: Reader, document_names: list[str]) -> Prover:
    return (FoldedProver if reader.closure.folding else Prover)(reader, document_names)


def _is_link(atom: Atom | None) -> bool:
    return atom is not None and atom.is_triple and atom.arguments[1] == OWL.sameAs


class FoldedProver(Prover):
    """The fact of a row's step may have other names than the row, which are the same in the row's context."""

    def __init__(self, reader: Reader, document_names: list[str]) -> None:
        super().__init__(reader, document_names)
        self._folding, self._contexts, self._dictionary = reader.closure.folding, reader.contexts, reader.dictionary
        self._asked_terms: list[int] = []
        self._neighbours: dict[int, dict[int, list[Link]]] = {}
        self._stages: dict[Folding, Prover] = {}
        self._links: dict[Link, ProofStep] = {}

    def prove_as(self, fact: Atom, table: Table, row: int, context: int) -> ProofStep:
        # Which statements make the shortest proof depends on the names asked about.
        self._asked_terms, self._steps = self._dictionary.encode_all(fact.arguments).tolist(), {}
        return self._renamed(self.prove(table, row), fact, context)

    # Statements

    @cached_property
    def _folded_statements(self) -> tuple[Ints, Table]:
        """The statements about folded names, and a table of the rows that they gave, with each one's position."""
        stated = self._closure.statements.supporting(self._closure.statements.written(TRIPLES))
        stated = stated.compress(self._folding.are_folded(stated[:3]).any(axis=0), axis=1)
        block = np.vstack((stated[:3], np.arange(stated.shape[1]), self._closure.contexts_of(stated)))
        table = Table(*TRIPLES, extra_columns=2)
        table.append(self._folding.fold(where(block, block[-1] != EMPTY))[[0, 1, 2, 4, 3]])
        return stated, table

    def _stated(self, table: Table, fact: Ints) -> ProofStep | None:
        if (table.relation, table.arity) != TRIPLES or not self._folding.are_folded(fact[:3]).any():
            return super()._stated(table, fact)
        stated, folded = self._folded_statements
        contexts, positions = folded.take(folded.find(fact)[1])[3:]
        covering = stated.take(positions[self._contexts.inside(fact[-1].repeat(len(contexts)), contexts)], axis=1)
        if not covering.shape[1]:
            return None
        best = covering[:, [np.isin(covering[:3], self._asked_terms).sum(axis=0).argmax()]]
        return super()._stated(table, np.vstack((best[:3], self._closure.contexts_of(best))))

    def _underived(self, step: ProofStep, fact: Ints) -> ProofStep:
        """A triple that stands for the links of a group, or one with a new term that turned out to be in a group."""
        first, last, context = fact[[0, -2, -1], 0].tolist()
        if _is_link(step.fact) and first == last and (links := self._links_in(context).get(first)):
            return self._proof_of(links[0])
        if _is_link(step.fact) and (chain := self._chain(first, last, context)):
            return chain
        step.remark = "a rule made it with another name of the same thing"
        return step

    # Rules

    def _premise_proofs(
        self, step: ProofStep, row: tuple[Table, int], premises: list[tuple[Table, int]]
    ) -> list[ProofStep]:
        """The first premise that has a variable gives it its name, and the others are renamed to that."""
        if isinstance(row[0], IntervalTable) and step.fact:
            return [self._renamed(self._steps[part], step.fact, TOP) for part in premises]
        if not premises or step.rule is None:
            return []
        atoms, context = step.rule.body.atoms, int(row[0].columns[-1, row[1]])
        proofs, names, stored = [self._steps[premise] for premise in premises], dict[Term, Term](), dict[Term, Term]()
        # A link fits any two names of its group, so links come last.
        for number in sorted(range(len(atoms)), key=lambda number: _is_link(atoms[number])):
            if (fact := proofs[number].fact) is not None:
                stored.update(zip(atoms[number].arguments, self.fact_at(*premises[number]).arguments))
                names = {v: name for v, name in zip(atoms[number].arguments, fact.arguments) if is_variable(v)} | names
                proofs[number] = self._renamed(proofs[number], atoms[number].substituted(names), context)
        for head in step.rule.head:
            if step.fact and head.relation == step.fact.relation and len(head.arguments) == len(step.fact.arguments):
                pairs = list(zip(head.arguments, step.fact.arguments))
                if all(stored.get(part, term if is_variable(part) else part) == term for part, term in pairs):
                    step.fact = Atom(head.relation, tuple(names.get(part, term) for part, term in pairs))
                    break
        return proofs

    def _renamed(self, step: ProofStep, wanted: Atom, context: int) -> ProofStep:
        if step.fact is None or step.fact == wanted:
            return step
        find, terms = self._dictionary.find, list(step.fact.arguments)
        if _is_link(wanted) and (chain := self._chain(find(wanted.arguments[0]), find(wanted.arguments[2]), context)):
            return chain
        for position, name in enumerate(wanted.arguments):
            if terms[position] != name:
                same = self._chain(find(terms[position]), find(name), context)
                assert same, "names that fold alike in a context are linked in it"
                terms[position], premises = name, step.premises if is_helper(step) else [step]
                fact, regions = Atom(wanted.relation, tuple(terms)), [self._contexts.shown(context)]
                step = ProofStep(fact, regions, self._replacing_rule(position), premises=[same, *premises])
        return step

    def _replacing_rule(self, position: int) -> Rule:
        copying = (rule for rule in self._closure.program.regime if not any(map(_is_link, rule.head)))
        rules = [(rule, link) for rule in copying if (link := replacing_premise(rule))]
        fitting = (rule for rule, link in rules if rule.head[0].arguments[min(position, 2)] == link.arguments[2])
        return next(fitting, rules[0][0])

    def _linking_rule(self, links: int) -> Rule | None:
        """Symmetry for one link, and transitivity for more."""
        rules = (rule for rule in self._closure.program.regime if len(rule.head) == 1 and _is_link(rule.head[0]))
        if links > 1:
            return next(filter(transitive_premise, rules), None)
        return next((rule for rule in rules if rule.body.atoms == (triple(*rule.head[0].arguments[::-1]),)), None)

    # Links

    def _links_in(self, context: int) -> dict[int, list[Link]]:
        if context not in self._neighbours:
            neighbours, folding = self._neighbours.setdefault(context, {}), self._folding
            while folding.earlier is not None:
                links = folding.links
                holding = self._contexts.inside(np.full(links.shape[1], context), links[-1])
                for first, last, link_context in where(links, holding).T.tolist():
                    for term in first, last:
                        neighbours.setdefault(term, []).append((first, last, link_context, folding))
                folding = folding.earlier
        return self._neighbours[context]

    def _path(self, start: int, goal: int, context: int) -> list[Link]:
        neighbours, queue = self._links_in(context), deque([goal])
        towards_goal: dict[int, Link | None] = {goal: None}
        while queue and start not in towards_goal:
            for link in neighbours.get(term := queue.popleft(), ()):
                if (other := link[0] + link[1] - term) not in towards_goal:
                    towards_goal[other] = link
                    queue.append(other)
        path = []
        while following := towards_goal.get(start):
            path.append(following)
            start = following[0] + following[1] - start
        return path

    def _chain(self, start: int, goal: int, context: int) -> ProofStep | None:
        """Why two different names are the same in a context, if links of a folded group say so."""
        if not (path := self._path(start, goal, context)):
            return None
        if len(path) == 1 and path[0][0] == start:
            return self._proof_of(path[0])
        shared = reduce(self._contexts.meet, (ints([number]) for number in {link[2] for link in path}))
        fact = triple(self._dictionary[start], OWL.sameAs, self._dictionary[goal])
        step = ProofStep(fact, [self._contexts.shown(int(shared[0]))], self._linking_rule(len(path)))
        step.premises = list(map(self._proof_of, path))
        step.remark = f"along {len(path):,} links, each read either way" if len(path) > 1 else ""
        return step

    def _proof_of(self, link: Link) -> ProofStep:
        if link not in self._links:
            first, last, context, folding = link
            row = ints([[first], [self._dictionary.find(OWL.sameAs)], [last], [context]])
            stated = super()._stated(self._closure.chase.database.table(TRIPLES), row)
            self._links[link] = stated or self._derived(triple(*self._dictionary.decode(row[:3, 0])), context, folding)
        return self._links[link]

    def _derived(self, link: Atom, context: int, folding: Folding) -> ProofStep:
        if folding not in self._stages:
            self._stages[folding] = prover_for(Reader(self._closure.before(folding)), self._names)
        table, rows, contexts = self._stages[folding].rows_of(link)
        covering = self._contexts.inside(np.full(len(rows), context), contexts).nonzero()[0]
        oldest = covering[rows[covering].argmin()]
        return self._stages[folding].prove_as(link, table, int(rows[oldest]), int(contexts[oldest]))
