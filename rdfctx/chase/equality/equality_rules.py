"""Equality rules. A fact about a merged null is copied to its replacement, in the context of the merge.

Copying keeps the chase monotone. Readers leave out a fact wherever one of its nulls is merged.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...columns.arrays import Flags, Ints, groups, run_starts, sort_with_order
from ...model.rules.rule import EQUAL, Atom, Body, Condition, Rule, variables_of
from ...model.terms.dictionary import BLANK, Dictionary
from ...model.terms.vocabulary import AUX
from ...support.errors import Location
from ..database import TRIPLES, Database, Key, key_of
from ..tables.table import Table

MERGED = Atom(AUX.merged, ("?Null", "?Replacement"))


def with_equality(rules: Sequence[Rule], relations: Iterable[Key], for_lineage: bool = False) -> list[Rule]:
    """The rules, with those that give `=` in a head its meaning."""
    equating = next((rule for rule in rules if any(atom.relation == EQUAL for atom in rule.head)), None)
    if equating is None:
        return list(rules)
    keys = {TRIPLES, *relations, *(key_of(atom) for rule in rules for atom in rule.head)}
    copied = sorted(key for key in keys if key[0] not in AUX)
    return [*(_aware_of_merges(rule, for_lineage) for rule in rules), *_equality_rules(copied, equating.origin)]


def _aware_of_merges(rule: Rule, for_lineage: bool) -> Rule:
    if rule.shipped or rule.body.summary:
        return rule
    body = rule.body
    # The facts that a merged null leaves behind must not pass `!=` or a negation that its replacement fails,
    # nor get a draw of their own, nor be counted through a helper.
    tested = [
        *rule.per * for_lineage,
        *variables_of(rule.head * rule.is_helper),
        *variables_of(body.conditions),
        *(name for negation in body.negated for name in negation.mentioned),
    ]
    unmerged = [
        Body((Atom(MERGED.relation, (name, f"?replacement of {name}")),))
        for name in variables_of(body.atoms)
        if name in tested
    ]
    if rule.head and all(atom.relation == EQUAL for atom in rule.head):
        trivial = len(rule.head) == 1 and not rule.existential
        extra = (Condition(AUX.otherTerm, rule.head[0].arguments),) if trivial else ()
        return rule.with_body(body._replace(conditions=body.conditions + extra))
    return rule.with_body(body._replace(negated=(*body.negated, *unmerged)))


def _equality_rules(relations: list[Key], origin: Location) -> Iterator[Rule]:
    def rule(head: tuple[Atom, ...], atoms: tuple[Atom, ...], *conditions: Condition) -> Rule:
        return Rule(head, Body(atoms, conditions), origin, "equality", shipped=True)

    null, replacement = MERGED.arguments
    for sides in (null, replacement), (replacement, null):
        yield rule((MERGED,), (Atom(EQUAL, sides),), Condition(AUX.replaces, (replacement, null)))
    pair = (replacement, "?Other")
    equal = Atom(EQUAL, pair)
    yield rule((equal,), (MERGED, Atom(MERGED.relation, (null, "?Other"))), Condition(AUX.otherTerm, pair))
    yield rule((), (equal,), *(Condition(AUX.isConstant, (side,)) for side in pair), Condition("!=", pair))
    for relation, arity in relations:
        atom = Atom(relation, tuple(f"?X{position}" for position in range(arity)))
        for name in atom.arguments:
            yield rule((atom.substituted({name: replacement}),), (atom.substituted({name: null}), MERGED))


class BestReplacements:
    """Selects the merges with a constant, and those with an older null than any before in that context."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._oldest: dict[tuple[int, int], int] = {}

    def __call__(self, table: Table, rows: Ints) -> Flags:
        nulls, replacements, contexts = table.take(rows)
        selected: Flags = self._dictionary.kinds(replacements) != BLANK
        # Rows arrive sorted, so the first of a group has the oldest replacement.
        others = (~selected).nonzero()[0]
        ordered, order = sort_with_order(groups([nulls[others], contexts[others]])[1])
        best = others[order[run_starts(ordered)]]
        for row, null, replacement, context in zip(best.tolist(), *table.take(rows[best]).tolist()):
            if replacement < self._oldest.get((null, context), null):
                self._oldest[null, context], selected[row] = replacement, True
        return selected


def without_merged_nulls(database: Database, block: Ints) -> Ints:
    merges = database.tables.get(key_of(MERGED))
    if merges is None or not merges.size or len(block) == 1:
        return block
    terms = block[:-1].ravel()
    nulls = (database.dictionary.kinds(terms) == BLANK).nonzero()[0]
    owners, rows = merges.whole.search((0,), [terms[nulls]], 0, merges.size).pairs()
    alive = merges.states.take(rows) == 0
    holed, holes = nulls[owners[alive]] % max(1, block.shape[1]), merges.columns[-1].take(rows[alive])
    rows, contexts = database.contexts.subtract(block[-1], holed, holes)
    return np.vstack((block[:-1].take(rows, axis=1), contexts))
