"""FILTER and BIND as conditions of rule bodies, and EXISTS as further atoms or a negation."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ....expressions.comparisons import FALSE, TRUE
from ....model.rules.expressions import Call, Computed, Expression, parts_of, with_leaves
from ....model.rules.rule import BINDING, UNBOUND, Condition
from ....model.terms.term import Term, literal
from ....model.terms.vocabulary import AUX
from ....support.errors import InputError
from ...sparql import tree
from ...sparql.walking import mentions
from ..conditions import condition_of
from .branches import Branch, equated, split_on_binding
from .paths import PathTranslator


@dataclass(eq=False)
class AtLeast(tree.Group):
    """The elements give `focus` at least this many different values. Unlike a count, that only ever becomes true."""

    focus: Term = ""
    value: Term = ""
    number: int = 1


class ExpressionTranslator(PathTranslator):
    def group(self, group: tree.Group, outer: Branch) -> list[Branch]:
        raise NotImplementedError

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


def _existences(expression: Expression) -> list[tree.Exists]:
    return [part for part in parts_of(expression) if isinstance(part, tree.Exists)]
