"""OPTIONAL, MINUS, LATERAL and EXISTS: the patterns that ask something of each solution."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...columns.arrays import Ints
from ...expressions.comparisons import FALSE, TRUE
from ...formats.sparql.tree import Exists, Group
from ...formats.sparql.walking import in_scope, mentions, surely_bound
from ...model.rules.expressions import Call, Expression, parts_of
from .environment import Question, Scope
from .joins import Coverage, joined
from .solutions import Pace, Solutions, concatenated

if TYPE_CHECKING:
    from .evaluator import Evaluator

Batches = Iterator[Solutions]
_FIRST_BATCH = 256


def _optional(evaluator: "Evaluator", group: Group, solutions: Solutions, scope: Scope) -> Batches:
    name, owners, coverage = evaluator.new_name(), np.arange(solutions.size), Coverage(solutions.size)
    for batch in evaluator.join(solutions.plus({name: owners}), group, scope, tests_see_all=True):
        coverage.add(batch[name], batch)
        yield batch.without(name)
    yield coverage.part(solutions, owners, covered=False)


def _lateral(evaluator: "Evaluator", group: Group, solutions: Solutions, scope: Scope) -> Batches:
    used = set(mentions(group))
    for part in solutions.by_boundness(used):
        yield from evaluator.join(part, group, scope._replace(fixed=scope.fixed | used.intersection(part.columns)))


def _minus(evaluator: "Evaluator", group: Group, solutions: Solutions, scope: Scope) -> Batches:
    offered, sure = in_scope(group), surely_bound(group)
    for part in solutions.by_boundness(offered):
        if not (shared := [name for name in offered if name in part.columns]):
            yield part
            continue
        matches = partial(_sharing, evaluator, shared) if sure.isdisjoint(shared) else evaluator.join
        coverage, owners = _coverage(evaluator, group, part, [*shared, *scope.fixed], scope, matches)
        yield coverage.part(part, owners, covered=False)


def _sharing(evaluator: "Evaluator", shared: list[str], seeds: Solutions, group: Group, scope: Scope) -> Batches:
    """A solution that binds none of the shared variables removes nothing."""
    right = evaluator.on_its_own(seeds, group, scope)
    return joined(seeds, right.where(np.any([right[name] for name in shared], axis=0)), scope.pace)


OF_KEYWORD = {"OPTIONAL": _optional, "LATERAL": _lateral, "MINUS": _minus}


def _coverage(
    evaluator: "Evaluator",
    group: Group,
    solutions: Solutions,
    variables: Iterable[str],
    scope: Scope,
    matches: Callable[[Solutions, Group, Scope], Batches],
) -> tuple[Coverage, Ints]:
    """Each distinct choice of the variables is asked about once, and only until it has a match."""
    names, owner = [*variables, *scope.carried], evaluator.new_name()
    firsts, owners = solutions.groups(names)
    columns = {name: solutions[name].take(firsts) for name in names} | {owner: np.arange(len(firsts))}
    coverage = Coverage(len(firsts))
    inner = scope._replace(pace=Pace(_FIRST_BATCH + 16 * len(firsts)), question=Question(group, owner, coverage.flags))
    for batch in matches(evaluator.seeds(columns, len(firsts)), group, inner):
        coverage.add(batch[owner], batch)
        if coverage.flags.all():
            break
    return coverage, owners


def _asked(
    evaluator: "Evaluator", exists: Exists, solutions: Solutions, scope: Scope
) -> Iterator[tuple[Solutions, Coverage, Ints]]:
    used = dict.fromkeys(mentions(exists.group))
    for part in solutions.by_boundness(used):
        fixed = [name for name in used if name in part.columns]
        inner = scope._replace(fixed=evaluator.given.union(fixed))
        yield part, *_coverage(evaluator, exists.group, part, fixed, inner, evaluator.join)


def exists_in(expression: Expression) -> list[Exists]:
    return [part for part in parts_of(expression) if isinstance(part, Exists)]


def bare_exists(expression: Expression) -> tuple[Exists, bool] | None:
    """A filter that is just EXISTS, or its negation, with the truth that it wants."""
    is_negated = isinstance(expression, Call) and expression.function == "!"
    inner = expression.arguments[0] if isinstance(expression, Call) and is_negated else expression
    return (inner, not is_negated) if isinstance(inner, Exists) else None


def where_exists(evaluator: "Evaluator", exists: Exists, truth: bool, solutions: Solutions, scope: Scope) -> Solutions:
    asked = _asked(evaluator, exists, solutions, scope)
    return concatenated([coverage.part(part, owners, truth) for part, coverage, owners in asked])


def with_truth(evaluator: "Evaluator", exists: Exists, solutions: Solutions, scope: Scope) -> Solutions:
    """With the value of an EXISTS in its hidden variable. A sliced row is cut where that changes."""
    place, parts = evaluator.new_name(), []
    numbered = solutions.plus({place: np.arange(solutions.size)})
    for part, coverage, owners in _asked(evaluator, exists, numbered, scope):
        for truth, term in (True, TRUE), (False, FALSE):
            own = coverage.part(part, owners, truth)
            parts.append(own.plus({exists.variable: np.full(own.size, evaluator.terms.encode(term))}))
    found = concatenated(parts)
    return found.without(place).take(found[place].argsort(kind="stable"))
