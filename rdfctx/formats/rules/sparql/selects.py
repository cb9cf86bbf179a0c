"""Subqueries as rule bodies: grouping, aggregates, projection, DISTINCT and LIMIT."""

from collections.abc import Sequence

from ....model.rules.aggregation import Aggregate, Slice, Summary
from ....model.rules.expressions import variables_in
from ....model.rules.rule import UNBOUND, Atom, Body
from ....model.terms.term import Term
from ....support.errors import InputError
from ...sparql import tree
from ...sparql.walking import aggregates_of, in_scope, is_grouped
from .branches import THIS, Branch, compatible, split_on_binding, tag, variables_in_scope
from .expressions import ExpressionTranslator
from .helper_relations import Row, may_be_unbound, padded, used_of

_MEMBER = tag(1)


class SelectTranslator(ExpressionTranslator):
    def joined(self, lefts: list[Branch], rights: list[Branch], outer: Branch) -> list[Branch]:
        known = split_on_binding(lefts, variables_in_scope(rights))
        return [left.then(more) for left in known for more in compatible(left, rights, outer)]

    def values(self, values: tree.Values) -> list[Branch]:
        rows = [
            Branch(terms={name: term for name, term in zip(values.variables, row) if term}, identity=(tag(number),))
            for number, row in enumerate(values.rows)
        ]
        return [self.helpers.merged(rows, Branch())] if len(rows) > 1 else rows

    def select(self, select: tree.Select, outer: Branch) -> list[Branch]:
        """The branches have only the projected variables in scope."""
        shown = in_scope(select)
        computed = [column for column in select.columns or () if column.expression != column.variable]
        passed = set(shown).difference(column.variable for column in computed)
        outer = outer.only([THIS, *(name for name in outer.terms if name in passed)])
        is_sliced = select.limit is not None or select.offset > 0
        if is_sliced or is_grouped(select):
            with self.independently():
                branches = self.group(select.where, outer)
                branches = self._grouped(branches, select, outer) if is_grouped(select) else branches
        else:
            branches = self.group(select.where, outer)
        for test in select.having:
            branches = self.filtered(branches, test, outer)
        if select.values:
            branches = self.joined(branches, self.values(select.values), outer)
        for column in computed:
            branches = self.bound(self.merge_if_many(branches, outer), column.expression, column.variable, outer)
        if select.distinct:
            branches = [branch._replace(identity=tuple(map(branch.term, shown))) for branch in branches]
        if is_sliced and branches:
            branches = [self._sliced(branches, select, shown, outer)]
        return [branch.only(shown) for branch in branches]

    def _grouped(self, branches: list[Branch], select: tree.Select, outer: Branch) -> list[Branch]:
        for key in (key for key in select.keys if key.expression != key.variable):
            branches = self.bound(branches, key.expression, key.variable, outer)
        wanted = aggregates_of(select)
        for aggregate in wanted:
            branches = self.bound(branches, aggregate.argument or _MEMBER, aggregate.variable, outer)
        keys = list(dict.fromkeys(key.variable for key in select.keys))
        visible = (
            in_scope(select.where) if any(aggregate.distinct and not aggregate.argument for aggregate in wanted) else []
        )
        names = list(dict.fromkeys([*keys, *(aggregate.variable for aggregate in wanted), *visible]))
        atom, shared, column = self._members(branches, names, outer, with_empty_group=not select.keys)
        results = {aggregate.variable: self.helpers.fresh() for aggregate in wanted}

        def summarised(aggregate: tree.Aggregate) -> Aggregate:
            distinct_in = tuple(map(column.__getitem__, [aggregate.variable] if aggregate.argument else visible))
            counted = distinct_in if aggregate.distinct else atom.arguments
            return Aggregate(
                aggregate.function,
                column[aggregate.variable],
                counted,
                results[aggregate.variable],
                aggregate.separator,
            )

        summary = Summary((*shared, *map(column.__getitem__, keys)), atom.arguments[0], tuple(map(summarised, wanted)))
        head = (*summary.keys, *results.values())
        body = Body((Atom(self.helpers.summarising(head, Body((atom,), summary=summary)), head),))
        unsure = {column[name] for name in keys if may_be_unbound(name, branches)}
        unsure |= {results[aggregate.variable] for aggregate in wanted if aggregate.function != "COUNT"}
        terms = {name: column[name] for name in keys} | results | dict(outer.terms)
        return [Branch(body, terms, frozenset(unsure), tuple(map(column.__getitem__, keys)))]

    def _sliced(self, branches: list[Branch], select: tree.Select, shown: list[Term], outer: Branch) -> Branch:
        if select.distinct and not all(
            set(variables_in(ordering.expression)) <= set(shown) for ordering in select.order
        ):
            cause = "with DISTINCT and LIMIT, a rule can order only by the variables that it selects"
            raise InputError(cause, self.helpers.origin)
        order = {self.helpers.fresh(): ordering for ordering in select.order}
        for name, ordering in order.items():
            branches = self.bound(branches, ordering.expression, name, outer)
        atom, shared, column = self._members(branches, [*shown, *order], outer, with_empty_group=False)
        sorting = tuple((column[name], ordering.descending) for name, ordering in order.items())
        summary = Summary(shared, atom.arguments[0], slice=Slice(sorting, select.offset, select.limit))
        relation = self.helpers.summarising(atom.arguments, Body((atom,), summary=summary))
        unsure = {column[name] for name in shown if may_be_unbound(name, branches)}
        identity = tuple(name for name in atom.arguments if name not in shared)
        return Branch(Body((Atom(relation, atom.arguments),)), column, frozenset(unsure), identity)

    def _members(
        self, branches: Sequence[Branch], names: list[Term], outer: Branch, with_empty_group: bool
    ) -> tuple[Atom, tuple[Term, ...], dict[Term, Term]]:
        """An atom with a row for each solution, the outer variables in it, and its variable for each name."""
        passed = [term for name, term in outer.terms.items() if name in names]
        shared = used_of(outer, [*branches, Branch(identity=tuple(passed))])
        identities = padded([branch.identity for branch in branches])
        rows: list[Row] = [
            ((_MEMBER, *shared, *map(branch.term, names), *identity), branch.body)
            for branch, identity in zip(branches, identities)
        ]
        column = {name: self.helpers.fresh(name) for name in names}
        rest = (*column.values(), *(self.helpers.fresh() for _ in range(max(map(len, identities), default=0))))
        if with_empty_group:
            rows.append(((UNBOUND, *shared, *[UNBOUND] * len(rest)), Body()))
        return Atom(self.helpers.define(rows, outer), (self.helpers.fresh(), *shared, *rest)), shared, column
