"""What a rule does with its intervals."""

from ..contexts.interval_functions import GIVE_INTERVALS
from ..terms.term import Term
from ..terms.vocabulary import CTX
from .rule import Body, Condition, Rule, variables_of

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
