"""A SPARQL pattern as a union of rule bodies, and the steps that build one such branch."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from ....model.rules.rule import BINDING, EXPRESSION, UNBOUND, Body, Condition, is_variable
from ....model.terms.term import Term
from ....model.terms.vocabulary import AUX

# SHACL binds it in every part of a query, even in a subquery that does not select it.
THIS = "?this"


class Branch(NamedTuple):
    """One way for a pattern to match.

    `terms` gives each SPARQL variable in scope its rule variable or constant. The rule variables in `unsure` may hold
    UNBOUND. Two matches are one solution if they agree on `identity`, which is what aggregates count.

    A branch is made for an outer one, whose variables it may use but whose body it does not repeat. None of those
    that it uses is unsure.
    """

    body: Body = Body()
    terms: Mapping[Term, Term] = {}
    unsure: frozenset[Term] = frozenset()
    identity: tuple[Term, ...] = ()

    def start(self) -> "Branch":
        """The empty branch for this outer one."""
        return Branch(Body(), self.terms)

    def around(self, branch: "Branch", variables: Iterable[Term]) -> "Branch":
        """The outer branch for a pattern with these variables, none of which is unsure in `branch`."""
        return Branch(conjunction(self.body, branch.body), branch.terms).only([THIS, *variables])

    def then(self, more: "Branch") -> "Branch":
        body = conjunction(self.body, more.body)
        return Branch(body, {**self.terms, **more.terms}, self.unsure | more.unsure, self.identity + more.identity)

    def term(self, node: Term) -> Term:
        return self.terms.get(node, UNBOUND) if is_variable(node) else node

    def binding(self, variable: Term, term: Term) -> "Branch":
        return self if term == UNBOUND else self._replace(terms={**self.terms, variable: term})

    def only(self, variables: Iterable[Term]) -> "Branch":
        return self._replace(terms={name: self.terms[name] for name in variables if name in self.terms})

    def having(self, *conditions: Condition) -> "Branch":
        return self._replace(body=self.body._replace(conditions=(*self.body.conditions, *conditions)))

    def counting(self, *terms: Term) -> "Branch":
        return self._replace(identity=(*self.identity, *terms))

    def substituted(self, values: Mapping[Term, Term]) -> "Branch":
        terms = {name: value for name, term in self.terms.items() if (value := values.get(term, term)) != UNBOUND}
        identity = tuple(values.get(term, term) for term in self.identity)
        return Branch(self.body.substituted(values), terms, self.unsure.difference(values), identity)

    def surely(self, term: Term) -> "Branch":
        """The matches in which an unsure term is bound."""
        return self._replace(unsure=self.unsure - {term}).having(Condition(AUX.otherTerm, (term, UNBOUND)))

    def requiring(self, terms: Collection[Term]) -> "Branch":
        """As `surely`, where the other matches are lost, so that a computation that fails is reported."""
        if not terms:
            return self
        conditions = self.body.conditions
        strict = (
            condition._replace(operator=EXPRESSION)
            if condition.operator == BINDING and condition.result in terms
            else condition
            for condition in conditions
        )
        branch = self._replace(body=self.body._replace(conditions=tuple(strict)), unsure=self.unsure.difference(terms))
        for term in sorted(set(terms).difference(condition.result for condition in conditions)):
            branch = branch.surely(term)
        return branch

    def without(self, term: Term) -> "Branch":
        """The matches in which an unsure term is unbound."""
        if not any(condition.result == term and condition.operator == BINDING for condition in self.body.conditions):
            return self.substituted({term: UNBOUND})
        rest = self.only(name for name, value in self.terms.items() if value != term)
        return rest._replace(unsure=self.unsure - {term}).having(Condition(AUX.sameTerm, (term, UNBOUND)))


def conjunction(left: Body, right: Body) -> Body:
    return Body(left.atoms + right.atoms, left.conditions + right.conditions, left.negated + right.negated)


def tag(number: int) -> Term:
    """Tells the solutions of alternatives apart."""
    return f'"{number}"'


def split_on_binding(branches: Iterable[Branch], variables: Iterable[Term]) -> list[Branch]:
    """Split the branches until each of the SPARQL variables is surely bound, or surely not."""
    done = list(branches)
    for name in variables if any(branch.unsure for branch in done) else ():
        pending, done = done, []
        for branch in pending:
            term = branch.term(name)
            done += [branch.surely(term), branch.without(term)] if term in branch.unsure else [branch]
    return done


def equated(branch: Branch, pairs: Iterable[tuple[Term, Term]], outer: Branch) -> list[Branch]:
    """The matches in which both terms of each pair are the same. The branch's own variables give way to others."""
    local, pending = set(branch.body.variables).difference(outer.body.variables), list(pairs)
    while pending:
        old, new = pending.pop()
        old, new = (old, new) if old in local else (new, old)
        if old == new:
            continue
        if old in local:
            local.remove(old)
            branch = branch.substituted({old: new})
            pending = [(new if a == old else a, new if b == old else b) for a, b in pending]
        elif is_variable(old) or is_variable(new):
            branch = branch.having(Condition(AUX.sameTerm, (old, new)))
        else:
            return []
    return [branch]


def compatible(left: Branch, rights: Iterable[Branch], outer: Branch, must_share: bool = False) -> list[Branch]:
    """What each of the others adds to a branch in which none of their variables is unsure."""
    found = []
    for right in split_on_binding(rights, left.terms):
        pairs = [(term, left.terms[name]) for name, term in right.terms.items() if name in left.terms]
        if pairs or not must_share:
            found += [more._replace(terms={**more.terms, **left.terms}) for more in equated(right, pairs, outer)]
    return found


def variables_in_scope(branches: Iterable[Branch]) -> list[Term]:
    return list(dict.fromkeys(name for branch in branches for name in branch.terms))
