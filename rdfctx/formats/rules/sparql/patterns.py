"""SPARQL's groups, subqueries and expressions as rule bodies. They nest in each other, so one class has them all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ....expressions.comparisons import FALSE, TRUE
from ....model.rules.expressions import Call, Computed, Expression, parts_of, variables_in, with_leaves
from ....model.rules.rule import BINDING, UNBOUND, Aggregate, Atom, Body, Condition, Slice, Summary
from ....model.terms.term import Term, is_triple_term, literal
from ....model.terms.vocabulary import AUX
from ....support.errors import InputError
from ...sparql import tree
from ...sparql.walking import aggregates_of, in_scope, is_grouped, mentions, variables_of, walk
from ..conditions import condition_of
from .branches import THIS, Branch, compatible, equated, split_on_binding, tag, variables_in_scope
from .helper_relations import Row, may_be_unbound, padded, used_of
from .paths import PathTranslator

_MEMBER = tag(1)


@dataclass(eq=False)
class AtLeast(tree.Group):
    """The elements give `focus` at least this many different values. Unlike a count, that only ever becomes true."""

    focus: Term = ""
    value: Term = ""
    number: int = 1


class PatternTranslator(PathTranslator):
    """A pattern's variables that the outer branch has in scope are bound beforehand, as inside EXISTS."""

    def group(self, group: tree.Group, outer: Branch) -> list[Branch]:
        return self._filters(self._unfiltered(group, outer), group, outer)

    def _filters(self, branches: list[Branch], group: tree.Group, outer: Branch) -> list[Branch]:
        for element in group.elements:
            if isinstance(element, tree.Filter):
                branches = self.filtered(self.merge_if_many(branches, outer), element.expression, outer)
        return branches

    def _unfiltered(self, group: tree.Group, outer: Branch) -> list[Branch]:
        helpers, branches = self.helpers, [outer.start()]
        helpers.limits.check("atoms", len(group.elements), "there are too many patterns", helpers.origin)
        elements = _paths_last(element for element in group.elements if not isinstance(element, tree.Filter))
        for element in elements:
            branches = self._extended(self.merge_if_many(branches, outer), element, outer)
            helpers.limits.check("operators", len(branches), "the pattern has too many cases", helpers.origin)
            # The chase looks up what an atom binds, but can only compare what an expression gives.
            if isinstance(element, tree.Bind) and branches and _is_looked_up(element, group) and not helpers.inline:
                branches = [helpers.merged(branches, outer)]
        return branches

    def _extended(self, branches: list[Branch], element: tree.Element, outer: Branch) -> list[Branch]:
        match element:
            case tree.Triple():
                subject, object_ = self._node(element.subject), self._node(element.object)
                known = split_on_binding(branches, variables_of(element[:3]))
                return [way for one in known for way in self.path(one, subject, element.predicate, object_, outer)]
            case tree.Bind():
                return self.bound(branches, element.expression, element.variable, outer)
            case tree.Values():
                return self.joined(branches, self.values(element), outer)
            case tree.Select():
                return self.joined(branches, self.select(element, outer), outer)
            case tree.Union():
                found = []
                for number, group in enumerate(element.groups):
                    found += self._extended([branch.counting(tag(number)) for branch in branches], group, outer)
                return found
            case tree.Group() if not _is_plain(element):
                return self.joined(branches, self.group(element, outer), outer)
            case tree.Group() | tree.Clause(keyword="LATERAL"):
                group = element if isinstance(element, tree.Group) else element.group
                known = split_on_binding(branches, names := dict.fromkeys(mentions(group)))
                return [one.then(more) for one in known for more in self.group(group, outer.around(one, names))]
            case tree.Clause(keyword="OPTIONAL"):
                return self._optional(branches, element.group, outer)
            case tree.Clause():
                return self._minus(branches, element.group, outer)
        keyword = "GRAPH" if isinstance(element, tree.Graph) else "SERVICE"
        raise InputError(f"{keyword} is not supported in a rule, which reads the whole closure", self.helpers.origin)

    def _node(self, node: tree.Node) -> Term:
        if isinstance(node, str) and not is_triple_term(node):
            return node
        raise InputError("a triple term or an annotation pattern is not supported in a rule", self.helpers.origin)

    def _optional(self, branches: list[Branch], group: tree.Group, outer: Branch) -> list[Branch]:
        found = []
        with self.independently():
            rights = self._unfiltered(group, outer)
            for left in split_on_binding(branches, dict.fromkeys(mentions(group))):
                # The filters of the optional part see the variables of both sides.
                extensions = self._filters(compatible(left, rights, outer), group, outer.then(left))
                found += [*map(left.then, extensions), *self.helpers.lacking(left, extensions, outer)]
        return found

    def _minus(self, branches: list[Branch], group: tree.Group, outer: Branch) -> list[Branch]:
        with self.independently():
            rights = [right.only(in_scope(group)) for right in self.group(group, outer)]
        found = []
        for left in split_on_binding(branches, in_scope(group)):
            found += self.helpers.lacking(left, compatible(left, rights, outer, must_share=True), outer)
        return found

    # Subqueries: grouping, aggregates, projection, DISTINCT and LIMIT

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
        counts_distinct_rows = any(aggregate.distinct and not aggregate.argument for aggregate in wanted)
        visible = in_scope(select.where) if counts_distinct_rows else []
        names = list(dict.fromkeys([*keys, *(aggregate.variable for aggregate in wanted), *visible]))
        atom, shared, column = self._members(branches, names, outer, with_empty_group=not select.keys)
        results = {aggregate.variable: self.helpers.fresh() for aggregate in wanted}

        def summarised(aggregate: tree.AggregateCall) -> Aggregate:
            distinct_in = tuple(map(column.__getitem__, [aggregate.variable] if aggregate.argument else visible))
            counted = distinct_in if aggregate.distinct else atom.arguments
            value, result = column[aggregate.variable], results[aggregate.variable]
            return Aggregate(aggregate.function, value, counted, result, aggregate.separator)

        summary = Summary((*shared, *map(column.__getitem__, keys)), atom.arguments[0], tuple(map(summarised, wanted)))
        head = (*summary.keys, *results.values())
        body = Body((Atom(self.helpers.summarising(head, Body((atom,), summary=summary)), head),))
        unsure = {column[name] for name in keys if may_be_unbound(name, branches)}
        unsure |= {results[aggregate.variable] for aggregate in wanted if aggregate.function != "COUNT"}
        terms = {name: column[name] for name in keys} | results | dict(outer.terms)
        return [Branch(body, terms, frozenset(unsure), tuple(map(column.__getitem__, keys)))]

    def _sliced(self, branches: list[Branch], select: tree.Select, shown: list[Term], outer: Branch) -> Branch:
        if select.distinct and not all(set(variables_in(key.expression)) <= set(shown) for key in select.order):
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

    # FILTER and BIND as conditions, and EXISTS as further atoms or a negation

    def filtered(
        self, branches: Iterable[Branch], test: Expression, outer: Branch, wanted: bool = True
    ) -> list[Branch]:
        """The matches for which the test is true or, if that is not wanted, false."""
        branches = list(branches)
        match test:
            case str() if test in (TRUE, FALSE):
                return branches if (test == TRUE) == wanted else []
            case Call("!", (inner,)):
                return self.filtered(branches, inner, outer, not wanted)
            case Call("&&" | "||") if (test.function == "&&") == wanted:
                for part in test.arguments:
                    branches = self.filtered(self.merge_if_many(branches, outer), part, outer, wanted)
                return branches
            case Call("&&" | "||") if _existences(test):
                return [passing for part in test.arguments for passing in self.filtered(branches, part, outer, wanted)]
            case tree.Exists():
                known = split_on_binding(branches, dict.fromkeys(mentions(test.group)))
                return [passing for branch in known for passing in self._existing(branch, test.group, outer, wanted)]
        found = []
        for branch in self._split_on_exists(branches, test, outer):
            found += self._tested(branch, self._in_rule_terms(test, branch), outer, wanted)
        return found

    def _existing(self, branch: Branch, group: tree.Group, outer: Branch, wanted: bool) -> list[Branch]:
        whole = outer.around(branch, mentions(group))
        if not wanted:
            with self.independently():
                return self.helpers.lacking(branch, self._ways(group, whole), outer)
        return [branch.then(Branch(way.body)) for way in self._ways(group, whole)]

    def _ways(self, group: tree.Group, outer: Branch) -> list[Branch]:
        if not isinstance(group, AtLeast):
            return self.group(group, outer)
        self.helpers.limits.check("atoms", group.number, "a count in a condition is too high", self.helpers.origin)
        with self.independently():
            ways = self.group(group, Branch())
        values = self.helpers.define([((w.term(group.focus), w.term(group.value)), w.body) for w in ways], Branch())
        # Each further value comes later in the order of terms, so that none is counted twice.
        enough = values
        for _ in range(group.number - 1):
            both = self.matching(self.matching(Branch(), enough, ("?x", "?last")), values, ("?x", "?next"))
            both = both.having(Condition(AUX.earlier, (both.term("?last"), both.term("?next"))))
            enough = self.helpers.define([((both.term("?x"), both.term("?next")), both.body)], Branch())
        return [self.matching(outer.start(), enough, (group.focus, self.helpers.fresh()))]

    def _tested(self, branch: Branch, test: Expression, outer: Branch, wanted: bool) -> list[Branch]:
        match test:
            case Call("BOUND", (str(term),)) if term not in branch.unsure:
                return [branch] if (term != UNBOUND) == wanted else []
            case Call("BOUND", (str(term),)):
                return [branch.requiring([term]) if wanted else branch.without(term)]
            case Call("SAMETERM", (str(left), str(right))) if wanted and branch.unsure.isdisjoint((left, right)):
                return [] if UNBOUND in (left, right) else equated(branch, [(left, right)], outer)
        branch, test = self._made_deterministic(branch, test)
        return [branch.having(self._condition(test if wanted else Call("!", (test,))))]

    def bound(self, branches: Iterable[Branch], expression: Expression, variable: Term, outer: Branch) -> list[Branch]:
        """Where the expression has no value, the variable stays unbound."""
        found = []
        for branch in self._split_on_exists(list(branches), expression, outer):
            branch, value = self._made_deterministic(branch, self._in_rule_terms(expression, branch))
            if not isinstance(value, str):
                computed = self._condition(value, value := self.helpers.fresh(variable))
                branch = branch.having(computed._replace(operator=BINDING))._replace(unsure=branch.unsure | {value})
            if variable in branch.terms:
                # Inside EXISTS the variable may have come from outside.
                found += self._tested(branch, Call("SAMETERM", (value, branch.terms[variable])), outer, True)
            else:
                found.append(branch.binding(variable, value))
        return found

    def _split_on_exists(self, branches: list[Branch], expression: Expression, outer: Branch) -> list[Branch]:
        """Split on each EXISTS in the expression, which is then a constant."""
        for exists in _existences(expression):
            cases = [(TRUE, True), (FALSE, False)]
            branches = self.merge_if_many(branches, outer)
            branches = [
                case.binding(exists.variable, truth)
                for truth, wanted in cases
                for case in self.filtered(branches, exists, outer, wanted)
            ]
        return branches

    @staticmethod
    def _in_rule_terms(expression: Expression, branch: Branch) -> Expression:
        return with_leaves(expression, lambda leaf: branch.term(leaf.variable if isinstance(leaf, Computed) else leaf))

    def _made_deterministic(self, branch: Branch, expression: Expression) -> tuple[Branch, Expression]:
        """A rule must give the same result each time, so a new name is a function of the rule and the solution."""
        if isinstance(expression, str | Computed):
            return branch, expression
        arguments = []
        for argument in expression.arguments:
            branch, argument = self._made_deterministic(branch, argument)
            arguments.append(argument)
        if not isinstance(expression, Call) or expression.function not in ("BNODE", "STRUUID", "UUID"):
            return branch, replace(expression, arguments=tuple(arguments))
        name, label = self.helpers.fresh(), self.helpers.fresh()
        # The same label gives the same node throughout a solution.
        labelled = self._condition(Call("STR", tuple(arguments) or (literal(name),)), label)
        solution = (*branch.terms.values(), *branch.identity)
        named = (literal(f"{self.helpers.origin} {self.helpers.label}"), label, *solution)
        branch = branch.having(
            labelled, Condition(AUX.blankFor if expression.function == "BNODE" else AUX.uuidFor, named, name)
        )
        return branch, Call("IRI", (Call("CONCAT", ('"urn:uuid:"', name)),)) if expression.function == "UUID" else name

    def _condition(self, expression: Expression, result: Term | None = None) -> Condition:
        try:
            return condition_of(expression, result)
        except ValueError as error:
            raise InputError(str(error), self.helpers.origin) from None


def _paths_last(elements: Iterable[tree.Element]) -> list[tree.Element]:
    """Within each run of triple patterns, so that a path finds its ends bound."""
    runs = groupby(elements, lambda element: isinstance(element, tree.Triple))
    return [element for _, run in runs for element in sorted(run, key=_has_path)]


def _has_path(element: tree.Element) -> bool:
    return isinstance(element, tree.Triple) and isinstance(element.predicate, tree.Path)


def _is_plain(group: tree.Group) -> bool:
    """Whether binding its variables beforehand gives the same as joining afterwards."""
    return all(isinstance(node, tree.Triple | tree.Group | tree.Union) for node in walk(group))


def _is_looked_up(bind: tree.Bind, group: tree.Group) -> bool:
    patterns = (node for element in group.elements if not isinstance(element, tree.Filter) for node in walk(element))
    return any(isinstance(node, tree.Triple) and bind.variable in node[:3] for node in patterns)


def _existences(expression: Expression) -> list[tree.Exists]:
    return [part for part in parts_of(expression) if isinstance(part, tree.Exists)]
