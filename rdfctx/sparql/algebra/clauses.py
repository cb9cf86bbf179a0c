"""OPTIONAL, MINUS, LATERAL, EXISTS, GRAPH and SERVICE: the patterns that ask something of each solution."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ...columns.arrays import Ints, ints, split_by
from ...expressions.comparisons import FALSE, TRUE
from ...formats.results.result import Row
from ...formats.sparql.tree import Exists, Graph, Group, ParsedQuery, Select, Service, Source
from ...formats.sparql.walking import in_scope, mentions, surely_bound
from ...model.rules.expressions import Call, Expression, parts_of, with_leaves
from ...model.terms.term import Term, is_blank, is_iri, is_literal, literal, literal_parts, map_nested
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from .environment import HERE, Evaluation, ExistenceCheck, GroupScope
from .joins import Coverage, assigned, joined
from .plans import Match, hidden_variable, plan_of
from .solutions import FIRST_BATCH, Batches, Batching, Solutions, concatenated

_NAME = "#name"
_ANY_TRIPLE = Match(hidden_variable(), hidden_variable(), hidden_variable())


def at_service(evaluation: Evaluation, pattern: Service, solutions: Solutions, scope: GroupScope) -> Batches:
    """Each endpoint is asked once, for all the solutions of the pattern."""
    addresses = evaluation.expressions.terms_of(pattern.name, solutions.rows)
    for address, rows in split_by(addresses, np.arange(solutions.size)):
        found = evaluation.memoize((pattern, address), partial(_answer, evaluation, pattern, address))
        yield from joined(solutions.take(rows), found, scope.batching)


def _answer(evaluation: Evaluation, pattern: Service, number: int) -> Solutions:
    (address,), variables = evaluation.terms.decode(ints([number])), in_scope(pattern)
    try:
        if not is_iri(address):
            raise InputError(f"nothing before SERVICE {pattern.name} binds that variable to an address")
        rows = _select_at(address[1:-1], pattern.group, variables)
    except InputError:
        if not pattern.silent:
            raise
        return Solutions({}, 1)
    return Solutions(dict(zip(variables, map(evaluation.terms.encode_all, zip(*rows)))), len(rows))


def _select_at(url: str, pattern: Group, variables: list[Term]) -> list[Row]:
    from ...formats.sparql.printing import Printer
    from ...network.address import Address
    from ...network.paging import all_solutions
    from ...network.selecting import Selector

    text = Printer().query(ParsedQuery("SELECT", Select(pattern), Source("", "")))
    rows = all_solutions(Selector(Address(url)), text, [name[1:] for name in variables])
    stem, labels = f"_:r{os.urandom(6).hex()}n", dict[Term, int]()

    def localize(term: Term) -> Term:
        """Its blank nodes are none of ours, and its literals take our one spelling."""
        if is_blank(term):
            return f"{stem}{labels.setdefault(term, len(labels))}"
        return literal(*literal_parts(term)) if is_literal(term) else term

    return [tuple(map_nested(term, localize) if term else None for term in row) for row in rows]


def in_graph(evaluation: Evaluation, pattern: Graph, solutions: Solutions, scope: GroupScope) -> Batches:
    # The pattern inside does not see the variable of GRAPH, so the name is held in another until the end.
    name, is_variable = evaluation.new_name(), pattern.name[0] == "?"
    for part in solutions.by_boundness([pattern.name]):
        if not is_variable or pattern.name in part.columns:
            part = part.plus({name: evaluation.expressions.terms_of(pattern.name, part.rows)})
        for batch in _in_each(evaluation, pattern, part, name, scope):
            yield (assigned(batch, pattern.name, batch[name]) if is_variable else batch).without(name)


def _in_each(evaluation: Evaluation, pattern: Graph, solutions: Solutions, name: str, scope: GroupScope) -> Batches:
    for special, parts_for in evaluation.dataset.special.items():
        number = evaluation.terms.encode(special)
        if (in_special := assigned(solutions, name, np.full(solutions.size, number))).size:
            inner = scope._replace(graph=parts_for(pattern.group, in_special), graph_variable=None)
            yield from evaluation.join(in_special, pattern.group, inner)
        solutions = solutions.where(solutions[name] != number)
    if not solutions.size:
        return
    inner = scope._replace(graph=evaluation.dataset.named(), graph_variable=name)
    plan = plan_of(pattern.group)
    can_extend = plan.can_extend(solutions.columns, scope.fixed) and not plan.is_volatile
    if plan.starts_with_match and (name in solutions.columns or can_extend):
        yield from evaluation.join(solutions, pattern.group, inner)
    else:
        yield from _in_all(evaluation, pattern, solutions, inner)


def _in_all(evaluation: Evaluation, pattern: Graph, solutions: Solutions, scope: GroupScope) -> Batches:
    """Lists the graphs first, since no triple of the pattern will name them."""
    name = scope.graph_column[0]

    def names() -> Solutions:
        found = evaluation.probe(_ANY_TRIPLE, evaluation.start, scope._replace(graph_variable=_NAME)).solutions(
            Batching()
        )
        return evaluation.collect(batch.only([_NAME]).distinct() for batch in found).distinct()

    listed = evaluation.memoize("the names of the graphs", names)
    for batch in joined(solutions, listed.without(_NAME).plus({name: listed[_NAME]}), scope.batching):
        if batch.size:
            yield from evaluation.join(batch, pattern.group, scope)


def _optional(evaluation: Evaluation, group: Group, solutions: Solutions, scope: GroupScope) -> Batches:
    name, owners, coverage = evaluation.new_name(), np.arange(solutions.size), Coverage(solutions.size)
    for batch in evaluation.join(solutions.plus({name: owners}), group, scope, filters_see_all=True):
        coverage.add(batch[name], batch)
        yield batch.without(name)
    yield coverage.part(solutions, owners, covered=False)


def _lateral(evaluation: Evaluation, group: Group, solutions: Solutions, scope: GroupScope) -> Batches:
    used = set(mentions(group))
    for part in solutions.by_boundness(used):
        fixed = scope.fixed | used.intersection(part.columns)
        yield from evaluation.join(part, group, scope._replace(fixed=fixed, is_lateral=True))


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
    solutions, expression, hidden = _prepared(evaluation, solutions, expression, scope)
    return solutions.without(*hidden).where(evaluation.expressions.holds(expression, solutions.rows))


def bound(evaluation: Evaluation, batch: Solutions, expression: Expression, name: Term, scope: GroupScope) -> Solutions:
    if expression == name or not batch.size:
        return batch
    batch, expression, hidden = _prepared(evaluation, batch, expression, scope)
    return assigned(batch.without(*hidden), name, evaluation.expressions.terms_of(expression, batch.rows))


def _prepared(
    evaluation: Evaluation, solutions: Solutions, expression: Expression, scope: GroupScope
) -> tuple[Solutions, Expression, list[Term]]:
    """The solutions with a hidden column for each EXISTS and for ctx:here, an expression that reads those, and their
    names."""
    parts, hidden = list(parts_of(expression)), []
    for exists in (part for part in parts if isinstance(part, Exists)):
        solutions = _with_truth(evaluation, exists, solutions, scope)
        hidden.append(exists.variable)
    if solutions.is_sliced and evaluation.dataset.locator and CTX.here in parts:
        solutions = evaluation.dataset.locator(solutions, expression)
        expression = with_leaves(expression, lambda leaf: HERE if leaf == CTX.here else leaf)
        hidden.append(HERE)
    return solutions, expression, hidden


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
