"""Evaluates goals top-down with tabling, only to learn which triple patterns they ask for.

This is what magic sets compute. Contexts, negation and most conditions are ignored, and all blank nodes are one, so it
finds every answer that the chase would, and some more. None stands for any term, in a call and in an answer alike.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..model.rules.rule import TRIPLE, Atom, Body, Condition, Rule, variables_of
from ..model.terms.term import Term, is_blank, is_literal
from ..model.terms.vocabulary import AUX, OWL, RDF, RDFS, XSD
from ..support.multimap import multimap
from .schema import GUARDS, SCHEMA_RELATIONS, is_schema, terms_computed_by, terms_read_by

# Any blank node of a store, and any that a local file or a rule made.
BLANK, LOCAL = "_:remote", "_:local"
# A relation that holds of every term.
ANY_TERM = AUX.anyTerm
Terms = tuple[Term | None, ...]
Bound = dict[Term, Term]
_OF_LITERALS = (AUX.isLiteral, AUX.inValueSpace)


class NeedsWhole(Exception):
    """Its text says why no part of the store will do."""


class TooFine(Exception):
    """Following each individual has become more work than fetching whole properties."""


class Clause(NamedTuple):
    """A rule with one atom of its head, or a goal with none. `name` is for messages."""

    name: str
    head: Atom | None
    body: Body
    # The variables of the head that a call may not restrict, and those that get a null.
    free: frozenset[Term] = frozenset()
    nulls: frozenset[Term] = frozenset()


class _Match(NamedTuple):
    """A clause that is partly matched, and waits for the answers to one of its atoms."""

    clause: Clause
    bound: Bound
    atom: Atom
    rest: tuple[Atom, ...]
    table: "_Table | None"


@dataclass
class _Table:
    call: Terms
    answers: set[Terms] = field(default_factory=set)
    waiting: list[_Match] = field(default_factory=list)


def _clauses(rule: Rule) -> Iterable[Clause]:
    body, free = rule.body, set[Term]()
    if body.summary:
        free = set(variables_of(rule.head)) - set(() if body.summary.slice else body.summary.keys)
    for head in rule.head:
        guards = [
            Atom(TRIPLE, (atom.arguments[GUARDS[atom.relation][0]], GUARDS[atom.relation][1], "?guard "))
            for atom in body.atoms
            if rule.shipped and atom.relation in GUARDS and head.relation != atom.relation
        ]
        guarded = body._replace(atoms=(*guards, *body.atoms))
        yield Clause(f"the rule {rule.name}", head, guarded, frozenset(free), frozenset(rule.existential))


def _may_pass(condition: Condition, bound: Bound) -> bool:
    if condition.operator in _OF_LITERALS:
        return is_literal(bound.get(condition.arguments[0], '"'))
    if condition.operator == AUX.isDatatype and (term := bound.get(condition.arguments[0])):
        return any(term in namespace for namespace in (XSD, RDF, RDFS)) or term in (OWL.real, OWL.rational)
    return True


def _rank(relation: Term, call: Terms) -> float:
    """Higher for an atom that should have fewer answers. The schema is at hand, so it comes first."""
    known = len(call) - call.count(None)
    if relation != TRIPLE:
        return 10 + known if relation in SCHEMA_RELATIONS or not call else 3 * bool(known) + known / len(call) - 0.5
    subject, predicate, value = call
    if predicate == OWL.sameAs and known > 1:
        return 20
    if is_schema(predicate, value):
        return 10 + known
    if predicate is None:
        return 1.5 if known else -1
    if predicate == OWL.sameAs and known == 1:
        return 0.5
    return 1 + 2 * bool(subject) + (0.4 if predicate == RDF.type else 2) * bool(value)


class Tabling:
    """`asked` collects the triple patterns that are called, each with the name of what called it first.

    If it `is_coarse`, individuals are not told apart, so it asks for whole properties and classes.
    """

    def __init__(self, rules: Iterable[Rule], most_steps: int, is_coarse: bool = False) -> None:
        self._clauses: dict[Term, list[Clause]] = {}
        # A shipped rule sleeps until each term of the schema that it reads has come up somewhere.
        self._dormant = [(terms_read_by(rule), rule) for rule in rules]
        self._mentioned: set[Term] = set()
        self._by_predicate: dict[Terms, list[Clause]] = {}
        self._steps_left, self._is_coarse = most_steps, is_coarse
        self._tables: dict[tuple[Term, Terms], _Table] = {}
        self._facts: dict[tuple[Term, int], set[Terms]] = {}
        # For each relation, and each set of positions that a call has given, the facts by their terms there.
        self._indexes: dict[tuple[Term, int], dict[tuple[bool, ...], dict[Terms, list[Terms]]]] = {}
        self._agenda: list[tuple[_Match, Terms]] = []
        self._opened: list[tuple[Term, _Table]] = []
        self.asked: list[tuple[Terms, str]] = []
        self._wake()

    def _wake(self) -> None:
        while awake := [rule for terms, rule in self._dormant if terms <= self._mentioned]:
            self._dormant = [(terms, rule) for terms, rule in self._dormant if not terms <= self._mentioned]
            self._by_predicate.clear()
            tables = multimap((relation, table) for (relation, _), table in self._tables.items())
            for clause in (clause for rule in awake for clause in _clauses(rule)):
                assert clause.head
                self._mentioned.update(clause.head.arguments, [clause.head.relation])
                self._clauses.setdefault(clause.head.relation, []).append(clause)
                for table in tables.get(clause.head.relation, ()):
                    if len(table.call) == len(clause.head.arguments):
                        self._apply(clause, table)
            for rule in awake:
                self._mentioned.update(terms_computed_by(rule))

    def add_goal(self, body: Body, name: str) -> None:
        self._advance(Clause(name, None, body), {}, body.atoms, None)

    def add_facts(self, relation: Term, facts: Iterable[Sequence[Term]], blank: Term) -> None:
        for given in facts:
            fact: Terms = tuple(blank if is_blank(term) else term for term in given)
            key = relation, len(fact)
            if fact not in (known := self._facts.setdefault(key, set())):
                known.add(fact)
                self._mentioned.update(given, [relation])
                for positions, index in self._indexes.get(key, {}).items():
                    index.setdefault(call := _masked(fact, positions), []).append(fact)
                    if table := self._tables.get((relation, call)):
                        self._answer(table, self._coarse(relation, fact, is_call=False))

    def is_asked(self, triple: Terms) -> bool:
        return any(
            (TRIPLE, _masked(triple, positions)) in self._tables for positions in self._indexes.get((TRIPLE, 3), ())
        )

    def run(self) -> None:
        self._wake()
        while self._agenda or self._opened:
            if (steps_left := self._steps_left) < 0:
                raise TooFine
            self._steps_left = steps_left - 1
            if self._opened:
                self._open(*self._opened.pop())
                continue
            match, answer = self._agenda.pop()
            if (bound := _unified(match.atom.arguments, answer, match.bound)) is not None:
                self._advance(match.clause, bound, match.rest, match.table)

    def _coarse(self, relation: Term, terms: Terms, is_call: bool) -> Terms:
        if not self._is_coarse or relation != TRIPLE or is_schema(terms[1], terms[2]):
            return terms
        if terms[1] == OWL.sameAs and not is_call:
            return terms  # classes and properties have other names too
        return None, terms[1], terms[2] if terms[1] == RDF.type else None

    def _open(self, relation: Term, table: _Table) -> None:
        call, key = table.call, (relation, len(table.call))
        if relation == ANY_TERM:
            return self._answer(table, call)
        indexes, positions = self._indexes.setdefault(key, {}), tuple(term is not None for term in call)
        if positions not in indexes:
            indexes[positions] = multimap((_masked(fact, positions), fact) for fact in self._facts.get(key, ()))
        for fact in indexes[positions].get(call, ()):
            self._answer(table, self._coarse(relation, fact, is_call=False))
        for clause in self._clauses_for(relation, call):
            self._apply(clause, table)

    def _apply(self, clause: Clause, table: _Table) -> None:
        assert clause.head
        given = tuple([None if name in clause.free else term for name, term in zip(clause.head.arguments, table.call)])
        if (bound := _unified(clause.head.arguments, given, dict.fromkeys(clause.nulls, LOCAL))) is not None:
            for condition in clause.body.conditions:
                # All but a literal is its own value.
                if condition.operator == AUX.valueOf and not is_literal(bound.get(condition.result or "", '"')):
                    bound.setdefault(condition.arguments[0], bound[condition.result or ""])
            self._steps_left -= 1
            self._advance(clause, bound, clause.body.atoms, table)

    def _clauses_for(self, relation: Term, call: Terms) -> list[Clause]:
        predicate = call[1] if relation == TRIPLE else None
        if (key := (relation, predicate, str(len(call)))) not in self._by_predicate:
            self._by_predicate[key] = [
                clause
                for clause in self._clauses.get(relation, ())
                if clause.head
                and len(terms := clause.head.arguments) == len(call)
                and (predicate is None or terms[1] == predicate or terms[1][0] in "?_")
            ]
        return self._by_predicate[key]

    def _advance(self, clause: Clause, bound: Bound, atoms: tuple[Atom, ...], table: _Table | None) -> None:
        for condition in clause.body.conditions:
            if not _may_pass(condition, bound):
                return
        if not atoms:
            return self._conclude(clause, bound, table)
        calls = [_instance(atom, bound) for atom in atoms]
        ranks = [_rank(atom.relation, call) for atom, call in zip(atoms, calls)] if len(atoms) > 1 else [0.0]
        best = ranks.index(max(ranks))
        atom = atoms[best]
        call = self._coarse(atom.relation, calls[best], is_call=True)
        if (called := self._tables.get((atom.relation, call))) is None:
            called = self._tables[atom.relation, call] = _Table(call)
            self._opened.append((atom.relation, called))
            if atom.relation == TRIPLE:
                if call == (None, None, None):
                    raise NeedsWhole(f"{clause.name} asks for every triple")
                self.asked.append((call, clause.name))
        called.waiting.append(match := _Match(clause, bound, atom, atoms[:best] + atoms[best + 1 :], table))
        self._agenda += [(match, answer) for answer in called.answers]

    def _conclude(self, clause: Clause, bound: Bound, table: _Table | None) -> None:
        for negation in clause.body.negated:
            self._advance(Clause(clause.name, None, negation), bound, negation.atoms, None)
        if not (table and clause.head):
            return
        for condition in clause.body.conditions:
            if condition.operator == AUX.valueOf and not is_literal(value := bound.get(condition.arguments[0], '"')):
                bound = {condition.result or "": value} | bound
        terms = _instance(clause.head, {name: term for name, term in bound.items() if name not in clause.free})
        self._answer(table, tuple(given or term for given, term in zip(table.call, terms)))

    def _answer(self, table: _Table, answer: Terms) -> None:
        if answer not in table.answers:
            table.answers.add(answer)
            self._agenda += [(match, answer) for match in table.waiting]


def _masked(fact: Terms, positions: tuple[bool, ...]) -> Terms:
    return tuple([term if is_given else None for term, is_given in zip(fact, positions)])


def _instance(atom: Atom, bound: Bound) -> Terms:
    return tuple([bound.get(term) if term[0] == "?" else LOCAL if term[0] == "_" else term for term in atom.arguments])


def _unified(arguments: tuple[Term, ...], terms: Terms, bound: Bound) -> Bound | None:
    bound = bound.copy()
    for argument, term in zip(arguments, terms):
        if term is not None:
            expected = bound.setdefault(argument, term) if argument[0] == "?" else argument
            if expected != term and not (term == LOCAL and is_blank(argument)):
                return None
    return bound
