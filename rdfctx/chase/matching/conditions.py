"""Comparisons and functions in rule bodies. Python sees each distinct term once, not each match."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...columns.arrays import Flags, Ints, TermIds, dense, groups, ints
from ...columns.joins import among
from ...expressions.comparisons import ERROR, compared
from ...expressions.evaluator import Expressions, Rows
from ...expressions.rule_functions import NAMING_FUNCTIONS, rule_expressions
from ...expressions.terms import UNBOUND, Terms
from ...model.rules.expressions import COMPARISONS
from ...model.rules.rule import BINDING, Condition, is_variable
from ...model.terms.dictionary import BLANK, IRI, TYPED_LITERAL, Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import AUX, MEMBERSHIP_PROPERTY, OWL, RDF, RDFS, XSD
from ...support.limits import Limits
from ...xsd import datatypes, facets
from ..tables.bindings import Argument, Bindings

# Tests whose first argument must be a literal.
_LITERAL_TESTS: dict[Term, Callable[..., bool]] = {
    AUX.inValueSpace: datatypes.in_value_space,
    AUX.outsideValueSpace: datatypes.outside_value_space,
    AUX.valuesDiffer: datatypes.values_differ,
    AUX.illTypedInXsd10: datatypes.is_ill_typed_in_xsd10,
    AUX.illTypedXml: lambda term: term.endswith(RDF.XMLLiteral) and datatypes.is_ill_typed(term),
}
_FACET_TESTS = {AUX.meetsFacet: facets.FacetTests.meets, AUX.breaksFacet: facets.FacetTests.breaks}
_TERM_TESTS: dict[Term, Callable[..., bool]] = {
    AUX.isUsersOwn: lambda term: not any(term in namespace for namespace in (OWL, RDF, RDFS, XSD)),
    AUX.isMembershipProperty: lambda term: bool(MEMBERSHIP_PROPERTY.fullmatch(term)),
}
_OF_NUMBERS = {AUX.otherTerm: np.not_equal, AUX.sameTerm: np.equal, AUX.earlier: np.less}
# No key has this many properties, so only a list that runs in a circle gets here.
_LONGEST_KEY = 64
# A recursive rule can double a string in each round.
_LONGEST_VALUE = 1_000_000


def encode_argument(term: Term, dictionary: Dictionary) -> Argument:
    return term if is_variable(term) else dictionary.encode(term)


class Test:
    """A condition, ready to run. `failures` counts the arguments for which a function had no value.

    `faults` are the first few causes that lie with the rule, such as a regular expression that does not compile.
    """

    def __init__(
        self, condition: Condition, dictionary: Dictionary, limits: Limits, reads_interval: bool = False
    ) -> None:
        self.condition, self.result, self._reads_interval = condition, condition.result, reads_interval
        self.arguments = [encode_argument(term, dictionary) for term in condition.arguments]
        self.variables = {argument for argument in self.arguments if isinstance(argument, str)}
        self.failures = 0
        self.faults: list[str] = []
        self.inspect: Callable[[list[TermIds]], None] | None = None
        self.note_results: Callable[[list[TermIds], Ints, int], None] | None = None
        self._dictionary, self._limits = dictionary, limits

    def apply(self, bindings: Bindings) -> Bindings:
        columns = [bindings[argument] for argument in self.arguments]
        if self.inspect:
            self.inspect(columns)
        if self.result is None:
            return bindings.where(self._test(columns, bindings.size))
        known = len(self._dictionary)
        values = self._compute(columns, bindings.size)
        if self.note_results:
            self.note_results(columns, values, known)
        if self.condition.operator == BINDING:
            values = np.maximum(values, UNBOUND)
        self.failures += int((values < 0).sum())
        extended = Bindings(bindings.columns | {self.result: values}, bindings.size, bindings.contexts)
        return extended.where(values >= 0)

    def _expressions(self, terms: Terms) -> Expressions:
        return rule_expressions(terms, self._limits, self._note_fault)

    def _note_fault(self, cause: str) -> None:
        self.faults = list(dict.fromkeys([*self.faults, cause]))[:3]

    def _by_distinct(self, columns: list[TermIds], size: int, function: Callable[[list[list[Term]]], Any]) -> Ints:
        chosen, group = groups(columns or [np.zeros(size, np.int64)])
        return np.array(function([self._dictionary.decode(column[chosen]) for column in columns])).take(group)

    def _test_candidates(self, columns: list[TermIds], candidates: Flags, test: Callable[..., bool]) -> Flags:
        if len(rows := candidates.nonzero()[0]):
            chosen = [column[rows] for column in columns]
            candidates[rows] = self._by_distinct(chosen, len(rows), lambda terms: list(map(test, *terms)))
        return candidates

    def _test(self, columns: list[TermIds], size: int) -> Flags:
        name, dictionary = self.condition.operator, self._dictionary
        if name in COMPARISONS:
            return self._compare(name, columns[0], columns[1])
        if self.condition.expression is not None:
            return self._expressions(Terms(dictionary)).holds(self.condition.expression, _numbered(columns, size))
        if name == AUX.illTyped:
            return self._test_candidates(columns, dictionary.kinds(columns[0]) == TYPED_LITERAL, datatypes.is_ill_typed)
        if name == AUX.isDatatype:
            return among(columns[0], ints(list(map(dictionary.find, datatypes.DATATYPES))))
        if name in _TERM_TESTS:
            return self._test_candidates(columns, np.ones(size, np.bool_), _TERM_TESTS[name])
        if name == AUX.sameValue:
            same: Flags = self._values(columns[0]) == self._values(columns[1])
            return same
        if name in (AUX.areApart, AUX.mayMerge):
            return self._cannot_be_equal(*columns) ^ (name == AUX.mayMerge)
        if name in _OF_NUMBERS:
            return np.asarray(_OF_NUMBERS[name](*columns))
        if name in (AUX.isConstant, AUX.replaces):
            nulls = [dictionary.kinds(column) == BLANK for column in columns]
            # A null gives way to a constant, or to an older null.
            return np.asarray(
                ~nulls[0] if name == AUX.isConstant else nulls[1] & (~nulls[0] | (columns[0] < columns[1]))
            )
        literals = dictionary.are_literals(columns[0])
        if name == AUX.isLiteral:
            return literals
        if name == AUX.notLiterals:
            return ~(literals & dictionary.are_literals(columns[-1]))
        if name in _FACET_TESTS:
            tests = facets.FacetTests(self._limits, self._note_fault)
            return self._test_candidates(columns, literals, partial(_FACET_TESTS[name], tests))
        return self._test_candidates(columns, literals, _LITERAL_TESTS[name])

    @cached_property
    def _group_of(self) -> dict[Term, frozenset[Term]]:
        return {name: group for group in self.condition.links or () for name in group}

    def _cannot_be_equal(self, left: TermIds, right: TermIds) -> Flags:
        """Whether two terms cannot name one thing."""
        dictionary, columns = self._dictionary, [left, right]
        literals = dictionary.are_literals(left) & dictionary.are_literals(right)
        different = self._test_candidates(columns, literals, datatypes.values_differ)
        if self.condition.links is not None:
            iris = (dictionary.kinds(left) == IRI) & (dictionary.kinds(right) == IRI) & (left != right)
            different |= (
                self._test_candidates(columns, iris, lambda a, b: b not in self._group_of.get(a, ()))
                if self._group_of
                else iris
            )
        return different

    def _compute(self, columns: list[TermIds], size: int) -> Ints:
        name, encode = self.condition.operator, self._dictionary.encode
        if name == AUX.valueOf:
            return self._values(columns[0])
        if name == AUX.pair:
            return self._by_distinct(columns, size, lambda terms: [encode(t) if t else -1 for t in map(_pair, *terms)])
        if name in NAMING_FUNCTIONS:
            return self._by_distinct(
                columns, size, lambda terms: list(map(encode, map(NAMING_FUNCTIONS[name], *terms)))
            )
        if self.condition.expression is None:
            return np.full(size, -1)
        terms = Terms(self._dictionary)
        values, which = dense(self._expressions(terms).terms_of(self.condition.expression, _numbered(columns, size)))
        pairs = zip(values.tolist(), terms.decode(values))
        return ints([encode(t) if n != UNBOUND and len(t) <= _LONGEST_VALUE else -1 for n, t in pairs]).take(which)

    def _compare(self, name: str, left: TermIds, right: TermIds) -> Flags:
        truth = compared(name, left, right, Terms(self._dictionary))
        if len(failed := (truth == ERROR).nonzero()[0]):
            are_literals = self._dictionary.are_literals
            # A name among the values of a property is common, and no sign of a fault. An interval is one.
            counted = are_literals(left.take(failed)) & are_literals(right.take(failed)) | self._reads_interval
            self.failures += int(counted.sum())
        holds: Flags = truth == 1
        return holds

    def _values(self, terms: TermIds) -> Ints:
        values, encode = terms.copy(), self._dictionary.encode
        if len(typed := (self._dictionary.kinds(values) == TYPED_LITERAL).nonzero()[0]):
            values[typed] = self._by_distinct(
                [values[typed]], len(typed), lambda terms: [encode(datatypes.value_name(t)) for t in terms[0]]
            )
        return values


def _numbered(columns: list[TermIds], size: int) -> Rows:
    return Rows({f"?_{position}": column for position, column in enumerate(columns)}, size)


def _pair(first: Term, second: Term) -> Term | None:
    return f"{first}\t{second}" if first.count("\t") < _LONGEST_KEY else None
