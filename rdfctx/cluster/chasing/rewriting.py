"""Cuts each rule into rules whose premises all lie on one shard.

A rule runs where the fact of its first premise, the driver, lives. For a premise that lives elsewhere the shard asks
the owner, which sends copies of the matching facts, now and whenever it gets more:

    want(Y, me) :- p(X, Y).                     lives with the owner of Y
    copy(Shard, Y, Z) :- want(Y, Shard), q(Y, Z).       lives with the shard that asked
    r(X, Z) :- p(X, Y), copy(me, Y, Z).

So a term that is the object of many facts costs each shard one question, and draws none of those facts to its owner.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from ...model.rules.rule import Atom, Body, Condition, Rule, is_variable, variables_of
from ...model.terms.term import Term
from ...model.terms.vocabulary import AUX, RDF
from .layout import Layout

# The facts of a crowded term are spread over all shards, and not kept by its owner.
CROWDED = AUX.crowded
_ASKER = "?asking shard"


class Role(Enum):
    """Of a helper relation. Each lives with its first argument, unless it is said to be everywhere."""

    WANT = auto()
    COPY = auto()
    # A relation again, with another argument first.
    INDEX = auto()
    # Everywhere: questions about a crowded term, and whether an atom has any fact at all.
    SIGNAL = auto()
    # Everywhere: the facts of a premise that shares no variable with those before it.
    BROADCAST = auto()


class LocalRule(NamedTuple):
    """`origin` is the number of the rule that it is cut from. Only one that is `final` has that rule's head.

    Of the others, one that passes facts on has them as its first premise.
    """

    rule: Rule
    origin: int
    final: bool


def shard_name(shard: int) -> Term:
    return AUX[f"shard{shard}"]


class Rewriting:
    """`rules` are those of one shard. All shards have the same helper relations, which `roles` lists."""

    def __init__(self, rules: Sequence[Rule], layout: Layout, shard: int) -> None:
        self.rules: list[LocalRule] = []
        self.roles: dict[Term, Role] = {CROWDED: Role.SIGNAL}
        self._layout, self._me = layout, shard_name(shard)
        for self._origin, self._rule in enumerate(rules):
            self._cut()

    def _cut(self) -> None:
        body = self._rule.body
        placed = [atom for atom in dict.fromkeys(body.atoms) if self._layout.key(atom)]
        if len(placed) < 2:
            return self.rules.append(LocalRule(self._rule, self._origin, final=True))
        driver = max(placed, key=lambda atom: self._merit(atom, placed))
        key, others = self._key(driver), [atom for atom in placed if atom != driver]
        apart = [atom for atom in others if self._key(atom) != key]
        self._with_copies([atom for atom in body.atoms if atom not in apart], apart)
        if apart != others:
            # Facts with one key lie together, unless it is crowded.
            self._with_copies([*(atom for atom in body.atoms if atom not in others), Atom(CROWDED, (key,))], others)

    def _key(self, atom: Atom) -> Term:
        return str(self._layout.key(atom))

    def _merit(self, driver: Atom, placed: list[Atom]) -> tuple[int, ...]:
        """Best is one from which keys lead to all the others, and then one that is likely to have the most facts."""
        reached = [driver]
        for atom in reached:
            keys = {*variables_of([atom]), *(key for key in map(self._key, placed) if not is_variable(key))}
            reached += [own for own in placed if own not in reached and self._key(own) in keys]
        is_general = driver.is_triple and is_variable(driver.arguments[1])
        is_typing = driver.is_triple and driver.arguments[1] == RDF.type
        concludes_at_home = any(self._layout.key(atom) == self._key(driver) for atom in self._rule.head)
        return len(reached), is_general, not is_typing, concludes_at_home

    def _with_copies(self, here: list[Atom], apart: list[Atom]) -> None:
        apart = list(apart)
        while apart:
            known = set(variables_of(self._joined(here)))
            atom = max(apart, key=lambda own: (self._key(own) in known, not known.isdisjoint(own.arguments)))
            apart.remove(atom)
            here = [*here, self._fetched(atom, self._joined(here))]
        rule = self._rule.with_body(self._rule.body._replace(atoms=tuple(here)))
        self.rules.append(LocalRule(rule, self._origin, final=True))

    def _joined(self, atoms: list[Atom]) -> list[Atom]:
        """Without the schema atoms that would only multiply the matches of the others."""
        joined = [atom for atom in atoms if atom.relation in self.roles or self._layout.key(atom)]
        joined += [atom for atom in atoms if atom not in joined and not variables_of([atom])]
        for atom in joined:
            joined += [own for own in atoms if own not in joined and set(variables_of([atom])) & set(own.arguments)]
        return joined

    def _fetched(self, atom: Atom, here: list[Atom]) -> Atom:
        """What stands for an atom beside those that are here."""
        known, small, key = variables_of(here), self._layout.schema_variables(self._rule), self._key(atom)
        shared = [name for name in variables_of([atom]) if name in known]
        needed, gates = self._needed(atom), self._if_any(atom)
        if is_variable(key) and key not in shared:
            schema = [own for own in self._rule.body.atoms if not self._layout.key(own)]
            if not shared:
                return self._derive(Role.BROADCAST, needed, self._joined([atom, *schema]))
            key = min(shared, key=small.__contains__)
            guarded = [*self._joined([atom, *schema]), *self._if_any(here[0])]
            atom = self._derive(Role.INDEX, list(dict.fromkeys([key, *needed])), guarded)
        asked = [key, *(name for name in shared if name in small and name != key)]
        want = self._derive(Role.WANT, [*asked, self._me], [*here, *gates])._replace(arguments=(*asked, _ASKER))
        anywhere = self._derive(Role.SIGNAL, want.arguments, [want, Atom(CROWDED, (key,))])
        copy = self._derive(Role.COPY, [_ASKER, *needed], [atom, want])
        self._add(copy, [atom, anywhere])
        return copy.substituted({_ASKER: self._me})

    def _needed(self, atom: Atom) -> list[Term]:
        """The variables that the rest of the rule uses. A contradiction is told by all of them."""
        rule = self._rule
        rest = variables_of([*rule.head, *rule.body.conditions, *(own for own in rule.body.atoms if own != atom)])
        rest += (name for negation in rule.body.negated for name in negation.mentioned)
        return [name for name in variables_of([atom]) if name in rest or not rule.head]

    def _if_any(self, atom: Atom) -> list[Atom]:
        """Spares all questions about a predicate that has no facts, as owl:sameAs often has not."""
        if atom.relation in self.roles or any(map(is_variable, atom.predicate)):
            return []
        return [self._derive(Role.SIGNAL, [], [atom])]

    def _derive(self, role: Role, arguments: Sequence[Term], atoms: list[Atom]) -> Atom:
        head = Atom(AUX[f"{role.name.lower()}{len(self.roles)}"], tuple(arguments))
        self.roles[head.relation] = role
        self._add(head, atoms)
        return head

    def _add(self, head: Atom, atoms: list[Atom]) -> None:
        bound = set(variables_of(atoms))
        tests = tuple(own for own in self._rule.body.conditions if _only_tests(own, bound) and head.arguments)
        helper = Rule((head,), Body(tuple(atoms), tests), self._rule.origin, self._rule.label, shipped=True)
        self.rules.append(LocalRule(helper, self._origin, final=False))


def _only_tests(condition: Condition, bound: set[Term]) -> bool:
    return condition.result is None and bound.issuperset(variables_of([condition]))
