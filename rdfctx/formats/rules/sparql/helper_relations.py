"""Helper relations, which hold what one rule body cannot say. Their facts never reach an answer."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from ....model.rules.rule import UNBOUND, Atom, Body, Order, Rule, is_variable, order_conditions, variables_of
from ....model.terms.term import Term
from ....model.terms.vocabulary import AUX
from ....support.errors import Location
from ....support.limits import Limits
from .branches import Branch, conjunction, variables_in_scope

# Stands for a helper in its own definition.
ITSELF = AUX.itself
Row = tuple[tuple[Term, ...], Body]


@dataclass
class Helpers:
    """Those of one written rule. A helper is named by its definition, so rules that need the same one share it.

    `inline` forbids them, for a claim. `counts` says that it matters how often a solution comes.
    """

    origin: Location
    limits: Limits
    label: str = ""
    order: Order | None = None
    counts: bool = False
    inline: bool = False
    definitions: dict[Term, list[Rule]] = field(default_factory=dict)
    _made: int = 0

    def fresh(self, hint: Term = "?") -> Term:
        self._made += 1
        return f"{hint.rstrip()} {self._made} "

    def define(self, rows: Iterable[Row], outer: Branch, kind: Term = AUX.part) -> Term:
        """A relation with one rule for each row, which has the terms of its head and its body."""
        rules = [_normalised(head, _self_contained(head, body, outer)) for head, body in rows]
        order = self.order if any(body.awaited for _, body in rules) else None
        relation = self.name(kind, rules, order and self.origin)
        if relation not in self.definitions:
            self.definitions[relation] = [
                Rule((Atom(relation, head),), _naming(body, relation), self.origin, self.label, order=order)
                for head, body in rules
            ]
        return relation

    @staticmethod
    def name(kind: Term, *definition: object) -> Term:
        return f"{kind[:-1]}{hashlib.sha256(repr(definition).encode()).hexdigest()[:24]}>"

    def summarising(self, head: tuple[Term, ...], body: Body) -> Term:
        relation = self.name(AUX.summary, head, body, self.order and self.origin)
        rule = Rule((Atom(relation, head),), body, self.origin, self.label, order=self.order)
        self.definitions.setdefault(relation, [rule])
        return relation

    def merged(self, branches: Sequence[Branch], outer: Branch) -> Branch:
        """One branch, of one atom, with the solutions of them all."""
        names = [name for name in variables_in_scope(branches) if name not in outer.terms]
        shared, identities = used_of(outer, branches), padded([branch.identity * self.counts for branch in branches])
        rows = [
            ((*shared, *map(branch.term, names), *identity), branch.body)
            for branch, identity in zip(branches, identities)
        ]
        terms = {name: self.fresh(name) for name in names}
        identity = tuple(self.fresh() for _ in identities[0])
        atom = Atom(self.define(rows, outer), (*shared, *terms.values(), *identity))
        unsure = {term for name, term in terms.items() if may_be_unbound(name, branches)}
        return Branch(Body((atom,)), {**outer.terms, **terms}, frozenset(unsure), identity)

    def lacking(self, branch: Branch, absent: Iterable[Branch], outer: Branch) -> list[Branch]:
        """The matches of a branch that none of the absent ones, which were made for it, extends."""
        whole, negated = outer.then(branch), []
        for extension in absent:
            if extension.body == Body():
                return []
            if not extension.body.negated:
                negated.append(extension.body)
                continue
            # The chase's negation does not nest.
            shared = used_of(whole, [Branch(extension.body)])
            negated.append(Body((Atom(self.define([(shared, extension.body)], whole), shared),)))
        return [branch._replace(body=conjunction(branch.body, Body(negated=tuple(negated))))]

    def rules(self) -> list[Rule]:
        """Each comes after those that it reads."""
        return [replace(rule, body=runnable(rule.body)) for rules in self.definitions.values() for rule in rules]


def may_be_unbound(node: Term, branches: Iterable[Branch]) -> bool:
    return any((term := branch.term(node)) == UNBOUND or term in branch.unsure for branch in branches)


def padded(rows: Sequence[tuple[Term, ...]]) -> list[tuple[Term, ...]]:
    width = max(map(len, rows), default=0)
    return [row + (UNBOUND,) * (width - len(row)) for row in rows]


def used_of(outer: Branch, branches: Iterable[Branch]) -> tuple[Term, ...]:
    """The outer branch's variables that these depend on."""
    used: set[Term] = set()
    for branch in branches:
        used.update(branch.body.mentioned, branch.identity)
        used.update(term for name, term in branch.terms.items() if name not in outer.terms)
    return tuple(name for name in dict.fromkeys(outer.body.variables) if name in used)


def _self_contained(head: tuple[Term, ...], body: Body, outer: Branch) -> Body:
    """The outer atoms come in only where they must, since they would tie the helper to a recursion that negates it."""
    needed = {*head, *body.mentioned}.intersection(outer.body.variables)
    return body if needed <= set(variables_of(body.atoms)) else conjunction(outer.body._replace(negated=()), body)


def _normalised(head: tuple[Term, ...], body: Body) -> Row:
    variables = dict.fromkeys(term for term in (*head, *body.mentioned) if is_variable(term))
    names = {name: f"?{name[1:].partition(' ')[0]} {number} " for number, name in enumerate(variables)}
    return tuple(names.get(term, term) for term in head), body.substituted(names)


def _naming(body: Body, relation: Term) -> Body:
    atoms = (atom._replace(relation=relation) if atom.relation == ITSELF else atom for atom in body.atoms)
    return body._replace(atoms=tuple(atoms))


def runnable(body: Body, outside: tuple[Term, ...] = ()) -> Body:
    """With each condition after those that bind its arguments, and nothing said twice."""
    if len(body.atoms) < 2 and not (body.conditions or body.negated):
        return body
    conditions = order_conditions([*body.atoms, Atom("", outside)], dict.fromkeys(body.conditions), AUX.sameTerm)
    body = body._replace(atoms=tuple(dict.fromkeys(body.atoms)), conditions=conditions)
    return body._replace(negated=tuple(runnable(negation, tuple(body.variables)) for negation in body.negated))
