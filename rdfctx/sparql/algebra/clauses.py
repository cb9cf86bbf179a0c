"""OPTIONAL, MINUS, LATERAL, FILTER and BIND, with any EXISTS in them: what is asked of each solution."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ...columns.arrays import Ints
from ...expressions.comparisons import FALSE, TRUE
from ...formats.sparql.tree import Exists, Group
from ...formats.sparql.walking import in_scope, mentions, surely_bound
from ...model.rules.expressions import Call, Expression, parts_of
from ...model.terms.term import Term
from .environment import Evaluation, ExistenceCheck, GroupScope
from .joins import Coverage, assigned, joined
from .solutions import FIRST_BATCH, Batches, Batching, Solutions, concatenated


def _optional(evaluation: Evaluation, group: Group, solutions: Solutions, scope: GroupScope) -> Batches:
    name, owners, coverage = evaluation.new_name(), np.arange(solutions.size), Coverage(solutions.size)
    for batch in evaluation.join(solutions.plus({name: owners}), group, scope, filters_see_all=True):
        coverage.add(batch[name], batch)
        yield batch.without(name)
    yield coverage.part(solutions, owners, covered=False)


def _lateral(evaluation: Evaluation, group: Group, solutions: Solutions, scope: GroupScope) -> Batches:
    used = set(mentions(group))
    for part in solutions.by_boundness(used):
        yield from evaluation.join(part, group, scope._replace(fixed=scope.fixed | used.intersection(part.columns)))


def _minus(evaluation: Evaluation, group: Group, solutions: Solutions, scope: GroupScope) -> Batches:
    offered, sure = in_scope(group), surely_bound(group)
    for part in solutions.by_boundness(offered):
        if not (shared := [name for name in offered if name in part.columns]):
            yield part
            continue
        matches = partial(_sharing, evaluation, shared) if sure.isdisjoint(shared) else evaluation.join
        coverage, owners = _coverage(evaluation, group, part, [*shared, *scope.fixed], scope, matches)
        yield coverage.part(part, owners, covered=False)


def _sharing(evaluation: Evaluation, shared: list[str], seeds: Solutions, group: Group, scope: GroupScope) -> Batches:
    """A solution that binds none of the shared variables removes nothing."""
    right = evaluation.evaluate_independently(
        seeds, group, scope, lambda start, inner: evaluation.collect(evaluation.join(start, group, inner))
    )
    return joined(seeds, right.where(np.any([right[name] for name in shared], axis=0)), scope.batching)


OF_KEYWORD = {"OPTIONAL": _optional, "LATERAL": _lateral, "MINUS": _minus}


def _coverage(
    evaluation: Evaluation,
    group: Group,
    solutions: Solutions,
    variables: Iterable[str],
    scope: GroupScope,
    matches: Callable[[Solutions, Group, GroupScope], Batches],
) -> tuple[Coverage, Ints]:
    """Each distinct choice of the variables is asked about once, and only until it has a match."""
    seeds, owners = evaluation.seeds(solutions, [*variables, *scope.graph_column])
    owner, coverage = evaluation.new_name(), Coverage(seeds.size)
    existence = ExistenceCheck(group, owner, coverage.flags)
    inner = scope._replace(batching=Batching(FIRST_BATCH + 16 * seeds.size), existence=existence)
    for batch in matches(seeds.plus({owner: np.arange(seeds.size)}), group, inner):
        coverage.add(batch[owner], batch)
        if coverage.flags.all():
            break
    return coverage, owners


def _check_exists(
    evaluation: Evaluation, exists: Exists, solutions: Solutions, scope: GroupScope
) -> Iterator[tuple[Solutions, Coverage, Ints]]:
    used = dict.fromkeys(mentions(exists.group))
    for part in solutions.by_boundness(used):
        fixed = [name for name in used if name in part.columns]
        inner = scope._replace(fixed=evaluation.given.union(fixed))
        yield part, *_coverage(evaluation, exists.group, part, fixed, inner, evaluation.join)


def filtered(evaluation: Evaluation, solutions: Solutions, expression: Expression, scope: GroupScope) -> Solutions:
    match expression:
        case Exists():
            return where_exists(evaluation, expression, True, solutions, scope)
        case Call(function="!", arguments=(Exists() as exists,)):
            return where_exists(evaluation, exists, False, solutions, scope)
    solutions, hidden = _with_exists(evaluation, solutions, expression, scope)
    return solutions.without(*hidden).where(evaluation.expressions.holds(expression, solutions.rows))


def bound(evaluation: Evaluation, batch: Solutions, expression: Expression, name: Term, scope: GroupScope) -> Solutions:
    if expression == name or not batch.size:
        return batch
    batch, hidden = _with_exists(evaluation, batch, expression, scope)
    return assigned(batch.without(*hidden), name, evaluation.expressions.terms_of(expression, batch.rows))


def _with_exists(
    evaluation: Evaluation, solutions: Solutions, expression: Expression, scope: GroupScope
) -> tuple[Solutions, list[Term]]:
    """The solutions with a hidden column for each EXISTS in the expression, and the names of those."""
    found = [part for part in parts_of(expression) if isinstance(part, Exists)]
    for exists in found:
        solutions = _with_truth(evaluation, exists, solutions, scope)
    return solutions, [exists.variable for exists in found]


def where_exists(
    evaluation: Evaluation, exists: Exists, truth: bool, solutions: Solutions, scope: GroupScope
) -> Solutions:
    asked = _check_exists(evaluation, exists, solutions, scope)
    return concatenated([coverage.part(part, owners, truth) for part, coverage, owners in asked])


def _with_truth(evaluation: Evaluation, exists: Exists, solutions: Solutions, scope: GroupScope) -> Solutions:
    """With the value of an EXISTS in its hidden variable. A sliced row is cut where that changes."""
    place, parts = evaluation.new_name(), []
    numbered = solutions.plus({place: np.arange(solutions.size)})
    for part, coverage, owners in _check_exists(evaluation, exists, numbered, scope):
        for truth, term in (True, TRUE), (False, FALSE):
            rows = coverage.part(part, owners, truth)
            parts.append(rows.plus({exists.variable: np.full(rows.size, evaluation.terms.encode(term))}))
    found = concatenated(parts)
    return found.without(place).take(found[place].argsort(kind="stable"))
