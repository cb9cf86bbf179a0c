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
from .partitioning import Partitioning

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

    def __init__(self, rules: Sequence[Rule], partitioning: Partitioning, shard: int) -> None:
        self.rules: list[LocalRule] = []
        self.roles: dict[Term, Role] = {CROWDED: Role.SIGNAL}
        self._partitioning, self._me = partitioning, shard_name(shard)
        for self._origin, self._rule in enumerate(rules):
            self._rewrite()

    def _rewrite(self) -> None:
        body = self._rule.body
        placed = [atom for atom in dict.fromkeys(body.atoms) if self._partitioning.key(atom)]
        if len(placed) < 2:
            return self.rules.append(LocalRule(self._rule, self._origin, final=True))
        driver = max(placed, key=lambda atom: self._rank_as_driver(atom, placed))
        key, others = self._key(driver), [atom for atom in placed if atom != driver]
        remote = [atom for atom in others if self._key(atom) != key]
        self._add_final_rule([atom for atom in body.atoms if atom not in remote], remote)
        if remote != others:
            # Facts with one key lie together, unless it is crowded.
            self._add_final_rule([*(atom for atom in body.atoms if atom not in others), Atom(CROWDED, (key,))], others)

    def _key(self, atom: Atom) -> Term:
        return str(self._partitioning.key(atom))

    def _rank_as_driver(self, driver: Atom, placed: list[Atom]) -> tuple[int, ...]:
        """Best is one from which keys lead to all the others, and then one that is likely to have the most facts."""
        reached = [driver]
        for atom in reached:
            keys = {*variables_of([atom]), *(key for key in map(self._key, placed) if not is_variable(key))}
            reached += [other for other in placed if other not in reached and self._key(other) in keys]
        is_general = driver.is_triple and is_variable(driver.arguments[1])
        is_typing = driver.is_triple and driver.arguments[1] == RDF.type
        concludes_at_home = any(self._partitioning.key(atom) == self._key(driver) for atom in self._rule.head)
        return len(reached), is_general, not is_typing, concludes_at_home

    def _add_final_rule(self, here: list[Atom], remote: list[Atom]) -> None:
        remote = list(remote)
        while remote:
            known = set(variables_of(self._connected(here)))
            atom = max(remote, key=lambda atom: (self._key(atom) in known, not known.isdisjoint(atom.arguments)))
            remote.remove(atom)
            here = [*here, self._fetch(atom, self._connected(here))]
        rule = self._rule.with_body(self._rule.body._replace(atoms=tuple(here)))
        self.rules.append(LocalRule(rule, self._origin, final=True))

    def _connected(self, atoms: list[Atom]) -> list[Atom]:
        """Without the schema atoms that would only multiply the matches of the others."""
        joined = [atom for atom in atoms if atom.relation in self.roles or self._partitioning.key(atom)]
        joined += [atom for atom in atoms if atom not in joined and not variables_of([atom])]
        for atom in joined:
            joined += [
                other for other in atoms if other not in joined and set(variables_of([atom])) & set(other.arguments)
            ]
        return joined

    def _fetch(self, atom: Atom, here: list[Atom]) -> Atom:
        """Add the rules that copy the facts of an atom to this shard, and give the atom that matches those copies."""
        known, small, key = variables_of(here), self._partitioning.schema_variables(self._rule), self._key(atom)
        shared = [name for name in variables_of([atom]) if name in known]
        needed, guards = self._needed_variables(atom), self._nonempty_guard(atom)
        if is_variable(key) and key not in shared:
            schema = [other for other in self._rule.body.atoms if not self._partitioning.key(other)]
            if not shared:
                return self._derive(Role.BROADCAST, needed, self._connected([atom, *schema]))
            key = min(shared, key=small.__contains__)
            guarded = [*self._connected([atom, *schema]), *self._nonempty_guard(here[0])]
            atom = self._derive(Role.INDEX, list(dict.fromkeys([key, *needed])), guarded)
        asked = [key, *(name for name in shared if name in small and name != key)]
        want = self._derive(Role.WANT, [*asked, self._me], [*here, *guards])._replace(arguments=(*asked, _ASKER))
        anywhere = self._derive(Role.SIGNAL, want.arguments, [want, Atom(CROWDED, (key,))])
        copy = self._derive(Role.COPY, [_ASKER, *needed], [atom, want])
        self._add(copy, [atom, anywhere])
        return copy.substituted({_ASKER: self._me})

    def _needed_variables(self, atom: Atom) -> list[Term]:
        """The variables that the rest of the rule uses. A constraint reports all of them."""
        rule = self._rule
        rest = variables_of([*rule.head, *rule.body.conditions, *(other for other in rule.body.atoms if other != atom)])
        rest += (name for negation in rule.body.negated for name in negation.mentioned)
        return [name for name in variables_of([atom]) if name in rest or not rule.head]

    def _nonempty_guard(self, atom: Atom) -> list[Atom]:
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
        tests = tuple(test for test in self._rule.body.conditions if _only_tests(test, bound) and head.arguments)
        helper = Rule((head,), Body(tuple(atoms), tests), self._rule.origin, self._rule.label, shipped=True)
        self.rules.append(LocalRule(helper, self._origin, final=False))


def _only_tests(condition: Condition, bound: set[Term]) -> bool:
    return condition.result is None and bound.issuperset(variables_of([condition]))
