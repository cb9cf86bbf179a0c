"""What a rule does with its intervals."""

from collections.abc import Iterable, Iterator, Sequence

from ..contexts.interval_functions import GIVE_INTERVALS
from ..terms.term import Term
from ..terms.vocabulary import CTX
from .rule import Atom, Body, Condition, Rule, is_variable, variables_of

# The position of the argument that may grow while the test stays true.
_TRUE_OF_LONGER_INTERVALS = {CTX.intersects: (0, 1), CTX.contains: (0,), CTX.during: (1,)}
_TRUE_OF_LARGER_NUMBERS = {">": (0,), ">=": (0,), "<": (1,), "<=": (1,)}


def interval_variables(body: Body) -> list[Term]:
    """The time variables, and the results of the functions that give intervals."""
    computed = (c.result for c in body.conditions if c.result and c.operator in GIVE_INTERVALS)
    return [*(time.name for time in body.time_variables), *computed]


def nonmonotone_variables(rule: Rule) -> list[Term]:
    """The time variables for which a longer interval may take a conclusion away, as a negated fact does."""
    return [time.name for time in rule.body.time_variables if not _is_monotone(rule, time.name)]


def _is_monotone(rule: Rule, variable: Term) -> bool:
    intervals, lengths = {variable}, set[Term]()
    for condition in rule.body.conditions:
        operator, arguments, result = condition[:3]
        growing = {position for position, term in enumerate(arguments) if term in intervals or term in lengths}
        if not growing:
            continue
        if result and operator in (CTX.shift, CTX.duration) and growing == {0} and arguments[0] in intervals:
            (intervals if operator == CTX.shift else lengths).add(result)
        elif not _stays_true(condition, growing, intervals, lengths):
            return False
    switched = (atom for atom, _ in rule.switches)
    named = {*variables_of([*rule.head, *switched]), *rule.per, rule.probability_from}
    named.update(name for negation in rule.body.negated for name in negation.mentioned)
    # A contradiction has the values of all variables, as a head would.
    return bool(rule.head) and named.isdisjoint(intervals | lengths)


def _stays_true(test: Condition, growing: set[int], intervals: set[Term], lengths: set[Term]) -> bool:
    kinds = (_TRUE_OF_LONGER_INTERVALS, intervals), (_TRUE_OF_LARGER_NUMBERS, lengths)
    return any(
        all(position in places.get(test.operator, ()) and test.arguments[position] in names for position in growing)
        for places, names in kinds
    )


def without_time(body: Body, needed: set[Term]) -> Body:
    """The body as if its atoms held always. Only the time variables that some needed variables come from stay."""
    timed = {time.name for time in body.time_variables}
    for condition in body.conditions:
        if condition.result and (condition.operator in GIVE_INTERVALS or timed.intersection(condition.arguments)):
            timed.add(condition.result)
    conditions: list[Condition] = []
    for condition in reversed(body.conditions):
        if condition.result in needed or timed.isdisjoint([condition.result, *condition.arguments]):
            conditions.insert(0, condition)
            needed = needed | set(condition.arguments)
    times = tuple(time for time in body.time_variables if time.name in needed)
    return body._replace(conditions=tuple(conditions), time_variables=times, head_interval=None)


def timed_atoms_behind(
    atoms: Iterable[Atom], rules: Sequence[Rule], or_awaited: bool = False
) -> Iterator[tuple[Rule, Atom]]:
    """The atoms from whose shorter intervals rules might conclude instances of some atoms, with their constants.

    `or_awaited` adds the negated and summarised atoms, from whose absence they might.
    """
    if not any(nonmonotone_variables(rule) or (or_awaited and rule.body.awaited) for rule in rules):
        return
    pending = list(dict.fromkeys(map(_anonymous, atoms)))
    seen, heads = set(pending), [(rule, head) for rule in rules for head in rule.head]
    while pending:
        goal = pending.pop()
        for rule, head in (pair for pair in heads if _may_give(pair[1], goal)):
            values = {a: b for a, b in zip(head.arguments, goal.arguments) if is_variable(a) and not is_variable(b)}
            body, exact = rule.body.substituted(values), nonmonotone_variables(rule)
            yield from ((rule, body.atoms[time.atom]) for time in rule.body.time_variables if time.name in exact)
            yield from ((rule, atom) for atom in body.awaited if or_awaited)
            read = dict.fromkeys(map(_anonymous, [*body.atoms, *body.awaited]))
            pending += [atom for atom in read if atom not in seen]
            seen.update(read)


def _anonymous(atom: Atom) -> Atom:
    return atom.substituted(dict.fromkeys(variables_of([atom]), "?"))


def _may_give(head: Atom, goal: Atom) -> bool:
    if (head.relation, len(head.arguments)) != (goal.relation, len(goal.arguments)):
        return False
    return all(a == b or is_variable(a) or is_variable(b) for a, b in zip(head.arguments, goal.arguments))
