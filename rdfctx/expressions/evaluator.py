"""Walks an expression over the columns of some rows."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from functools import cached_property, partial
from itertools import count
from typing import NamedTuple, TypeAlias
from uuid import uuid4

import numpy as np

from ..columns.arrays import Flags, Floats, Ints, RowIndexes, TermIds, groups, split_by
from ..columns.joins import among
from ..model.rules.expressions import (
    COMPARISONS,
    NEGATIVE,
    POSITIVE,
    VOLATILE,
    Arithmetic,
    Call,
    Computed,
    Expression,
    functions_in,
    variables_in,
)
from ..model.terms.term import Term, is_iri, literal, literal_parts
from ..model.terms.vocabulary import AUX, XSD
from ..support.errors import warn_caller
from ..support.interrupts import checkpoint
from ..support.limits import Limits
from ..xsd.operators import apply_unary, calculate
from ..xsd.patterns import Matcher, Pattern
from .comparisons import ERROR, FALSE, TRUE, compared, compared_values, effective_truths, negated, truths
from .numbers import calculated, cast_numbers, number_terms, unary
from .strings import STRING_FUNCTIONS, Strings, language_of, str_of, string_terms, strings_of
from .term_functions import KIND_TESTS, TERM_FUNCTIONS, on_values
from .terms import UNBOUND, Terms
from .values import DOUBLE, NOTHING, STRING, ValueColumn, column_of

# Term numbers, truths (as int8), computed numbers, or computed strings. The last three have no terms yet.
Column: TypeAlias = Ints | ValueColumn | Strings
# Gets distinct rows of bound arguments, and their count.
Extension: TypeAlias = Callable[[Sequence[TermIds], int], TermIds]
# A column that tells the solutions apart, so that BNODE("a") is one node in all the expressions of a solution.
SOLUTION = "#solution"
# In place of the flags of REGEX or REPLACE, this says that the pattern is in the dialect of Perl, as those of N3 are.
PERL = AUX.perl
_UNARY = {NEGATIVE: "-", POSITIVE: "+", **{name: name for name in ("ABS", "CEIL", "FLOOR", "ROUND")}}
# Patterns may come from the data, and each may have a fault of its own.
_MOST_REPORTS = 5
_ROWS_AT_ONCE = 5_000


class ColumnExtension(NamedTuple):
    """A function that is cheap on many rows. It gets the bound arguments, and gives truths or doubles."""

    apply: Callable[[Sequence[TermIds]], Flags | Floats]


class Rows(NamedTuple):
    """A variable without a column is unbound. No two rows agree on all of `distinct_in`, if that is given."""

    columns: Mapping[str, TermIds]
    size: int
    distinct_in: frozenset[Term] | None = None

    def take(self, rows: Ints, expression: Expression) -> "Rows":
        """With just the columns that an expression reads."""
        if len(rows) == self.size:
            return self
        names = (name for name in (*variables_in(expression), SOLUTION) if name in self.columns)
        return Rows({name: self.columns[name].take(rows) for name in names}, len(rows), self.distinct_in)


def _are_truths(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype == np.int8


class Expressions:
    """Evaluates as SPARQL does. An error gives UNBOUND, and a term that is only passed on keeps its spelling."""

    def __init__(
        self,
        terms: Terms,
        extensions: Mapping[Term, Extension | ColumnExtension] = {},
        impure: frozenset[Term] = frozenset(),
        limits: Limits | None = None,
        report: Callable[[str], None] = warn_caller,
    ) -> None:
        """An impure extension is called for every row, since it may give equal rows different values.

        `report` is told of the errors that no one means to rely on, such as a pattern that does not compile.
        """
        self._matcher, self._report, self._reported = Matcher(limits or Limits()), report, set[str]()
        self.terms, self._extensions, self._volatiles = terms, extensions, VOLATILE | impure
        self._solutions = count()

    def terms_of(self, expression: Expression, rows: Rows) -> TermIds:
        return self._as_terms(self._column(expression, rows))

    def truths_of(self, expression: Expression, rows: Rows) -> Ints:
        column = self._column(expression, rows)
        if isinstance(column, np.ndarray) and _are_truths(column):
            return column
        return effective_truths(self._as_values(column))

    def holds(self, expression: Expression, rows: Rows) -> Flags:
        flags: Flags = self.truths_of(expression, rows) == 1
        return flags

    def solution_numbers(self, size: int) -> Ints:
        """New ones, for the column SOLUTION."""
        first = next(self._solutions)
        self._solutions = count(first + size)
        return np.arange(first, first + size)

    def fresh_blanks(self, solutions: Ints, labels: Ints) -> TermIds:
        pairs = zip(solutions.tolist(), labels.tolist())
        return self.terms.encode_all([f"_:q{self._salt}s{solution}n{label}" for solution, label in pairs])

    @cached_property
    def _salt(self) -> str:
        return os.urandom(6).hex()

    @cached_property
    def _now(self) -> Term:
        return literal(datetime.now(UTC).isoformat().replace("+00:00", "Z"), XSD.dateTime)

    def _report_once(self, error: Exception) -> None:
        if str(error) not in self._reported and len(self._reported) < _MOST_REPORTS:
            self._reported.add(str(error))
            self._report(str(error))

    def _as_terms(self, column: Column) -> TermIds:
        if isinstance(column, ValueColumn):
            return number_terms(column, self.terms)
        if isinstance(column, Strings):
            return string_terms(column, self.terms)
        return self.terms.encode_all([FALSE, TRUE, None]).take(column) if _are_truths(column) else column

    def _as_values(self, column: Column) -> ValueColumn:
        return column if isinstance(column, ValueColumn) else self.terms.values(self._as_terms(column))

    def _strings_of(self, expression: Expression, rows: Rows) -> Strings:
        if isinstance(expression, str) and expression[-1] == '"':
            return Strings([literal_parts(expression)[0]] * rows.size, None, np.ones(rows.size, np.bool_))
        column = self._column(expression, rows)
        return column if isinstance(column, Strings) else strings_of(self._as_terms(column), self.terms)

    def _column(self, expression: Expression, rows: Rows) -> Column:
        if isinstance(expression, Computed):
            return rows.columns[expression.variable]
        if isinstance(expression, str):
            if (column := rows.columns.get(expression)) is not None:
                return column
            return np.full(rows.size, UNBOUND if expression[0] == "?" else self.terms.encode(expression))
        checkpoint()
        if isinstance(expression, Arithmetic):
            result = self._column(expression.arguments[0], rows)
            for operator, operand in zip(expression.operators, expression.arguments[1:]):
                result = self._calculated(operator, result, self._column(operand, rows))
            return result
        if form := _SPECIAL_FORMS.get(expression.function):
            return form(self, expression, rows)
        if expression.function in KIND_TESTS:
            numbers = self.terms_of(expression.arguments[0], rows)
            return truths(KIND_TESTS[expression.function](numbers, self.terms), numbers != UNBOUND)
        if isinstance(extension := self._extensions.get(expression.function), ColumnExtension):
            return _on_columns(
                extension, [self.terms_of(argument, rows) for argument in expression.arguments], rows.size
            )
        return self._on_distinct_rows(expression, rows)

    # Operators and the forms that do not simply take the values of all their arguments

    def _calculated(self, operator: str, *operands: Column) -> Column:
        values, is_open = calculated(operator, *map(self._as_values, operands))
        return self._completed(values, is_open, on_values(partial(calculate, operator)), operands)

    def _unary(self, call: Call, rows: Rows) -> Column:
        name, operand = _UNARY[call.function], self._column(call.arguments[0], rows)
        return self._completed(*unary(name, self._as_values(operand)), on_values(partial(apply_unary, name)), [operand])

    def _numeric_cast(self, call: Call, rows: Rows) -> Column:
        datatype, operand = call.function, self._column(call.arguments[0], rows)
        return self._completed(*cast_numbers(datatype, self._as_values(operand)), TERM_FUNCTIONS[datatype], [operand])

    def _completed(
        self, values: ValueColumn, is_open: Flags, function: Callable[..., Term | None], operands: Sequence[Column]
    ) -> Column:
        """The rows that the arrays left open get their results a value at a time."""
        if not is_open.any():
            return values
        numbers = number_terms(values, self.terms)
        numbers[is_open] = self.map_terms(function, [self._as_terms(side)[is_open] for side in operands])
        return numbers

    def _comparison(self, call: Call, rows: Rows) -> Ints:
        left, right = (self._column(side, rows) for side in call.arguments)
        name = "=" if call.function == "!=" else call.function
        is_decided = False
        if isinstance(left, ValueColumn) or isinstance(right, ValueColumn):
            truth, is_open = compared_values(name, self._as_values(left), self._as_values(right))
            is_decided = not is_open.any()
        if not is_decided:
            truth = compared(name, self._as_terms(left), self._as_terms(right), self.terms)
        return negated(truth) if call.function == "!=" else truth

    def _connective(self, call: Call, rows: Rows) -> Ints:
        """An operand is evaluated only for the rows that those before it left open."""
        decisive = int(call.function == "||")
        truth, undecided = np.full(rows.size, 1 - decisive, np.int8), np.arange(rows.size)
        for operand in call.arguments:
            operand_truth = self.truths_of(operand, rows.take(undecided, operand))
            truth[undecided.compress(operand_truth == ERROR)] = ERROR
            truth[undecided.compress(operand_truth == decisive)] = decisive
            if not len(undecided := undecided.compress(operand_truth != decisive)):
                break
        return truth

    def _in(self, call: Call, rows: Rows) -> Ints:
        needle, *members = call.arguments
        iris = [member for member in members if isinstance(member, str) and is_iri(member)]
        numbers = self.terms_of(needle, rows)
        truth = truths(among(numbers, self.terms.encode_all(iris)), (numbers != UNBOUND) | (not members))
        for member in members if len(iris) < len(members) else ():
            same = compared("=", numbers, self.terms_of(member, rows), self.terms)
            truth = np.where((truth == 1) | (same == 0), truth, same)
        return truth

    def _if(self, call: Call, rows: Rows) -> TermIds:
        truth, numbers = self.truths_of(call.arguments[0], rows), np.full(rows.size, UNBOUND)
        for wanted, branch in zip((1, 0), call.arguments[1:]):
            if len(chosen := (truth == wanted).nonzero()[0]):
                numbers[chosen] = self.terms_of(branch, rows.take(chosen, branch))
        return numbers

    def _coalesce(self, call: Call, rows: Rows) -> TermIds:
        numbers = np.full(rows.size, UNBOUND)
        for argument in call.arguments:
            if len(missing := (numbers == UNBOUND).nonzero()[0]):
                numbers[missing] = self.terms_of(argument, rows.take(missing, argument))
        return numbers

    def _same_term(self, call: Call, rows: Rows) -> Ints:
        left, right = (self.terms_of(side, rows) for side in call.arguments)
        return truths(left == right, (left != UNBOUND) & (right != UNBOUND))

    def _volatile(self, call: Call, rows: Rows) -> Column:
        if call.function == "RAND":
            return column_of(DOUBLE, np.random.default_rng().random(rows.size))
        if call.function != "BNODE":
            form = "<urn:uuid:{}>" if call.function == "UUID" else '"{}"'
            return self.terms.encode_all([form.format(uuid4()) for _ in range(rows.size)])
        if not call.arguments:
            return self.fresh_blanks(self.solution_numbers(rows.size), np.zeros(rows.size, np.int64))
        labels = self.terms_of(call.arguments[0], rows)
        solutions = rows.columns[SOLUTION] if SOLUTION in rows.columns else self.solution_numbers(rows.size)
        return np.where(self.terms.values(labels).spaces == STRING, self.fresh_blanks(solutions, labels), UNBOUND)

    # Functions that look at each term

    def _on_distinct_rows(self, call: Call, rows: Rows) -> Column:
        variables = frozenset(name for name in variables_in(call) if name in rows.columns)
        if rows.size < 2 or rows.distinct_in == variables or self._is_volatile(call):
            return self._function(call, rows)
        chosen, group = groups([rows.columns[name] for name in variables] or [np.zeros(rows.size, np.int64)])
        column = self._function(
            call, Rows({v: rows.columns[v].take(chosen) for v in variables}, len(chosen), variables)
        )
        return (self._as_terms(column) if isinstance(column, Strings) else column).take(group)

    def _is_volatile(self, call: Call) -> bool:
        return not self._volatiles.isdisjoint(functions_in(call))

    def _function(self, call: Call, rows: Rows) -> Column:
        name, arguments = call.function, call.arguments
        if name in STRING_FUNCTIONS:
            return STRING_FUNCTIONS[name](*(self._strings_of(argument, rows) for argument in arguments or ['""']))
        if name in ("REGEX", "REPLACE"):
            strings, settings = self._strings_of(arguments[0], rows), [self.terms_of(a, rows) for a in arguments[1:]]
            return self._regex(strings, settings) if name == "REGEX" else self._replace(strings, settings)
        columns = [self.terms_of(argument, rows) for argument in arguments]
        if name == "STR":
            return str_of(columns[0], self.terms)
        if name in ("LANG", "LANGDIR"):
            return language_of(columns[0], self.terms, 0 if name == "LANG" else 2)
        if name in TERM_FUNCTIONS:
            return self.map_terms(TERM_FUNCTIONS[name], columns)
        if callable(extension := self._extensions.get(name)):
            return _on_bound_rows(extension, columns, rows.size, name in self._volatiles)
        return np.full(rows.size, UNBOUND)

    def map_terms(self, function: Callable[..., Term | None], columns: Sequence[TermIds]) -> TermIds:
        def result(*arguments: Term) -> Term | None:
            try:
                return function(*arguments)
            except OverflowError as error:
                self._report_once(error)
                return None

        def apply(arguments: Sequence[TermIds], size: int) -> TermIds:
            results: list[Term | None] = []
            for start in range(0, size, _ROWS_AT_ONCE):
                checkpoint()
                results += map(result, *(self.terms.decode(c[start : start + _ROWS_AT_ONCE]) for c in arguments))
            return self.terms.encode_all(results)

        return _on_bound_rows(apply, columns, len(columns[0]))

    # Regular expressions

    def _regex(self, strings: Strings, settings: list[TermIds]) -> Ints:
        truth = np.full(len(strings.texts), ERROR, np.int8)
        for pattern, _, rows in self._patterns(strings, settings, 1):
            try:
                truth[rows] = np.fromiter(self._matcher.matches(pattern, strings.texts_of(rows)), np.bool_, len(rows))
            except ValueError as error:
                self._report_once(error)
        return truth

    def _replace(self, strings: Strings, settings: list[TermIds]) -> Strings:
        texts, valid = np.array(strings.texts, object), np.zeros(len(strings.texts), np.bool_)
        for pattern, (replacement,), rows in self._patterns(strings, settings, 2):
            try:
                texts[rows], valid[rows] = self._matcher.replace(pattern, replacement, strings.texts_of(rows)), True
            except ValueError as error:
                self._report_once(error)
        return Strings(texts.tolist(), strings.tags, valid)

    def _patterns(
        self, strings: Strings, settings: list[TermIds], flags_at: int
    ) -> Iterator[tuple[Pattern, list[str], RowIndexes]]:
        """Each distinct pattern and its flags, with the settings between those two and its rows that have a string."""
        chosen, group = groups(settings)
        for number, rows in split_by(group, np.arange(len(group))):
            given = self.terms.decode(np.array([column[chosen[number]] for column in settings]))
            is_perl = given[flags_at:] == [PERL]
            if all(term[-1] == '"' for term in (given[:flags_at] if is_perl else given)):
                texts = [literal_parts(term)[0] for term in given if term != PERL]
                pattern = Pattern(texts[0], "".join(texts[flags_at:]), "Perl" if is_perl else "XPath")
                yield pattern, texts[1:flags_at], rows.compress(strings.valid.take(rows))


def _all_bound(columns: Sequence[TermIds], size: int) -> Flags:
    return np.logical_and.reduce([column != UNBOUND for column in columns]) if columns else np.ones(size, np.bool_)


def _on_bound_rows(function: Extension, columns: Sequence[TermIds], size: int, on_each: bool = False) -> TermIds:
    numbers = np.full(size, UNBOUND)
    if len(rows := _all_bound(columns, size).nonzero()[0]):
        chosen, group = groups([rows] if on_each else [column.take(rows) for column in columns] or [rows * 0])
        numbers[rows] = function([column.take(rows.take(chosen)) for column in columns], len(chosen)).take(group)
    return numbers


def _may_repeat(columns: Sequence[TermIds]) -> bool:
    """Sorting the rows' hashes costs much less than grouping the rows."""
    hashes = columns[0].copy()
    for column in columns[1:]:
        hashes *= 0x1E3779B97F4A7C15
        hashes += column
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())


def _on_columns(extension: ColumnExtension, columns: Sequence[TermIds], size: int) -> Column:
    if not (bound := _all_bound(columns, size)).any():
        return np.full(size, UNBOUND)
    columns = columns if bound.all() else [column.compress(bound) for column in columns]
    if columns and _may_repeat(columns):
        chosen, group = groups(columns)
        found = extension.apply([column.take(chosen) for column in columns]).take(group)
    else:
        found = extension.apply(columns)
    values: Ints = np.zeros(size, found.dtype)
    values[bound] = found
    if found.dtype == np.bool_:
        return truths(values, bound)
    return column_of(np.where(bound, DOUBLE, NOTHING), values)


_SPECIAL_FORMS: dict[str, Callable[[Expressions, Call, Rows], Column]] = {
    **dict.fromkeys(COMPARISONS, Expressions._comparison),
    **dict.fromkeys(("&&", "||"), Expressions._connective),
    **dict.fromkeys(_UNARY, Expressions._unary),
    **dict.fromkeys((XSD.integer, XSD.double), Expressions._numeric_cast),
    **dict.fromkeys(VOLATILE, Expressions._volatile),
    "!": lambda self, call, rows: negated(self.truths_of(call.arguments[0], rows)),
    "BOUND": lambda self, call, rows: truths(self.terms_of(call.arguments[0], rows) != UNBOUND),
    "NOW": lambda self, call, rows: self.terms_of(self._now, rows),
    "IN": Expressions._in,
    "IF": Expressions._if,
    "COALESCE": Expressions._coalesce,
    "SAMETERM": Expressions._same_term,
}
