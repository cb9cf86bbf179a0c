"""The semantics written out as plainly as possible, to test the fast code against. It shares nothing with it.

An atom is (predicate, argument, ...), and a variable starts in upper case. A context is (first year, last year,
sources), with infinities for open ends and None for every source.
"""

import itertools
import math
from typing import NamedTuple

TOP = (-math.inf, math.inf, None)


class Rule(NamedTuple):
    """Without a head it is a constraint."""

    head: tuple | None
    body: tuple
    negated: tuple = ()
    different: tuple = ()
    context: tuple = TOP


def meet(a, b):
    sources = b[2] if a[2] is None else a[2] if b[2] is None else a[2] & b[2]
    first, last = max(a[0], b[0]), min(a[1], b[1])
    return (first, last, sources) if first <= last and sources != frozenset() else None


def maximal(contexts):
    return {a for a in contexts if not any(a != b and meet(a, b) == a for b in contexts)}


def ground(atom, values):
    return tuple(values.get(term, term) for term in atom)


def matches(atoms, facts, values=None):
    if not atoms:
        yield values or {}
        return
    for fact in facts:
        found = dict(values or {})
        if len(fact) == len(atoms[0]) and all(
            (found.setdefault(term, value) if term[0].isupper() else term) == value
            for term, value in zip(atoms[0], fact)
        ):
            yield from matches(atoms[1:], facts, found)


def applications(rule, facts):
    for values in matches(rule.body, list(facts)):
        if all(values[a] != values[b] for a, b in rule.different):
            yield values


CONTRADICTION = ("contradiction",)


def contextual_chase(statements, rules):
    """Each fact's maximal contexts, for rules without negation."""
    known = {}
    for fact, context in statements:
        known[fact] = maximal({*known.get(fact, ()), context})
    while True:
        before = dict(known)
        for rule in rules:
            for values in applications(rule, known):
                contexts = {rule.context}
                for atom in rule.body:
                    contexts = {meet(a, b) for a in contexts for b in known[ground(atom, values)]} - {None}
                if contexts:
                    head = ground(rule.head or CONTRADICTION, values)
                    known[head] = maximal(contexts | known.get(head, set()))
        if known == before:
            return known


def plain_chase(facts, rules):
    """Rules run in the order of their head predicates, and may negate only earlier ones."""
    facts = set(facts)
    for limit in [*sorted({rule.head[0] for rule in rules if rule.head and rule.negated}), "~"]:
        while True:
            new = {
                ground(rule.head or CONTRADICTION, values)
                for rule in rules
                if limit == "~" or (rule.head and rule.head[0] < limit)
                for values in applications(rule, facts)
                if not any(next(matches([atom], facts, values), None) is not None for atom in rule.negated)
            }
            if new <= facts:
                break
            facts |= new
    return facts


def at_point(statements, rules, year, sources):
    """What follows in one year if the given sources pool their knowledge."""
    point = (year, year, frozenset(sources))
    facts = [fact for fact, context in statements if meet(context, point)]
    return plain_chase(facts, [rule for rule in rules if meet(rule.context, point)])


def subsets(items):
    return [frozenset(chosen) for size in range(len(items)) for chosen in itertools.combinations(items, size + 1)]


def space(years, sources):
    points = [-math.inf, *years, math.inf]
    intervals = [(a, b) for a in points for b in points if a <= b and not (a == b and math.isinf(a))]
    return [(a, b, chosen) for a, b in intervals for chosen in subsets(sources)]


def distribution(worlds, formulas, constants, penalty):
    """`worlds` has the facts that hold in each context. A formula is a rule and its weight."""
    weights = {}
    for context, facts in worlds.items():
        score = 0
        for rule, weight in formulas:
            atoms = [*rule.body, *rule.negated, *filter(None, [rule.head])]
            variables = sorted({term for atom in atoms for term in atom if term[0].isupper()})
            for chosen in itertools.product(constants, repeat=len(variables)):
                values = dict(zip(variables, chosen))
                violated = (
                    meet(rule.context, context)
                    and all(ground(atom, values) in facts for atom in rule.body)
                    and all(values[a] != values[b] for a, b in rule.different)
                    and not any(ground(atom, values) in facts for atom in atoms[len(rule.body) :])
                )
                score += weight * (not violated)
        weights[context] = math.exp(score * (penalty if CONTRADICTION in facts else 1))
    return {context: weight / sum(weights.values()) for context, weight in weights.items()}
