"""The built-ins of SWRL and N3, each as a SPARQL expression over its arguments."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ...expressions.evaluator import PERL
from ...model.rules.expressions import Call, Expression, parts_of, variables_in, with_leaves
from ...model.rules.rule import is_variable
from ...model.terms.term import Term
from ...model.terms.vocabulary import AUX, RDF
from ..sparql import tree
from ..sparql.parser import parse_expression
from ..sparql.walking import mentions

LIST_MEMBER = tree.Path("/", (tree.Path("*", (RDF.rest,)), RDF.first))
_LETTERS = "abcd"
_parsed = cache(parse_expression)


class BuiltIn(NamedTuple):
    """`form` has ?a, ?b and so on for the arguments. With a `neutral` value it joins any number, two at a time."""

    form: str
    neutral: str | None = None
    shorter: str | None = None

    def applied(self, name: str, arguments: Sequence[Expression]) -> Expression:
        """Raises ValueError for the wrong number of arguments."""
        if self.neutral is not None:
            result = _parsed(self.neutral)
            for argument in arguments:
                result = filled(self.form, result, argument)
            return result
        forms = {sum(f"?{letter}" in form for letter in _LETTERS): form for form in (self.shorter, self.form) if form}
        if len(arguments) not in forms:
            raise ValueError(f"{name} works on {' or '.join(map(str, forms))} values, not on {len(arguments)}")
        return filled(forms[len(arguments)], *arguments)


def filled(form: str, *arguments: Expression) -> Expression:
    values: dict[object, Expression] = {f"?{letter}": argument for letter, argument in zip(_LETTERS, arguments)}
    return with_leaves(_parsed(form), lambda leaf: values.get(leaf, leaf))


class Use(NamedTuple):
    """A built-in in a rule: its test if all its variables are bound, and how to compute each that it can bind."""

    name: str
    test: Expression
    gives: Mapping[Term, Expression] = {}


def scheduled(uses: Iterable[Use], bound: Iterable[Term]) -> Iterator[tree.Element]:
    """Each as soon as its arguments are bound. Raises ValueError if one's never are."""
    pending, known = list(uses), set(bound)
    while pending:
        waiting = []
        for use in pending:
            free = (name for name in use.gives if is_variable(name) and name not in known)
            if known.issuperset(_mentioned(use.test)):
                yield tree.Filter(use.test)
            elif result := next((name for name in free if known.issuperset(variables_in(use.gives[name]))), None):
                known.add(result)
                yield from (tree.Bind(use.gives[result], result), tree.Filter(Call("BOUND", (result,))))
            else:
                waiting.append(use)
        if len(waiting) == len(pending):
            unbound = next(name for name in _mentioned(waiting[0].test) if name not in known)
            raise ValueError(f"{waiting[0].name} uses the variable {unbound[1:]}, which nothing binds")
        pending = waiting


def _mentioned(test: Expression) -> list[Term]:
    """The hidden variables in an EXISTS are its own."""
    inside = [name for name in mentions(test) if not tree.is_hidden(name)]
    return [*inside, *(part for part in parts_of(test) if isinstance(part, str) and is_variable(part))]


SWRL_TESTS = {
    "equal": BuiltIn("?a = ?b"),
    "notEqual": BuiltIn("?a != ?b"),
    "lessThan": BuiltIn("?a < ?b"),
    "lessThanOrEqual": BuiltIn("?a <= ?b"),
    "greaterThan": BuiltIn("?a > ?b"),
    "greaterThanOrEqual": BuiltIn("?a >= ?b"),
    "stringEqualIgnoreCase": BuiltIn("LCASE(STR(?a)) = LCASE(STR(?b))"),
    "contains": BuiltIn("CONTAINS(STR(?a), STR(?b))"),
    "containsIgnoreCase": BuiltIn("CONTAINS(LCASE(STR(?a)), LCASE(STR(?b)))"),
    "startsWith": BuiltIn("STRSTARTS(STR(?a), STR(?b))"),
    "endsWith": BuiltIn("STRENDS(STR(?a), STR(?b))"),
    "matches": BuiltIn("REGEX(STR(?a), ?b, ?c)", shorter="REGEX(STR(?a), ?b)"),
}
_ON_TIME = """YearMonthDuration{}DateTime DayTimeDuration{}DateTime YearMonthDuration{}Date DayTimeDuration{}Date
    DayTimeDuration{}Time"""
_DURATIONS = ["YearMonthDurations", "DayTimeDurations"]
# The first argument is the result.
SWRL_FUNCTIONS = {
    "add": BuiltIn("?a + ?b", neutral="0"),
    "subtract": BuiltIn("?a - ?b"),
    "multiply": BuiltIn("?a * ?b", neutral="1"),
    "divide": BuiltIn("?a / ?b"),
    "integerDivide": BuiltIn(f"{AUX.integerQuotient}(?a, ?b)"),
    "mod": BuiltIn(f"{AUX.remainder}(?a, ?b)"),
    "unaryPlus": BuiltIn("+?a"),
    "unaryMinus": BuiltIn("-?a"),
    "abs": BuiltIn("ABS(?a)"),
    "ceiling": BuiltIn("CEIL(?a)"),
    "floor": BuiltIn("FLOOR(?a)"),
    "round": BuiltIn("ROUND(?a)"),
    "pow": BuiltIn(f"{AUX.power}(?a, ?b)"),
    **{name: BuiltIn(f"{AUX[name]}(?a)") for name in ("sin", "cos", "tan")},
    "booleanNot": BuiltIn("!?a"),
    "stringConcat": BuiltIn("CONCAT(?a, STR(?b))", neutral='""'),
    "substring": BuiltIn("SUBSTR(?a, ?b, ?c)", shorter="SUBSTR(?a, ?b)"),
    "stringLength": BuiltIn("STRLEN(?a)"),
    "normalizeSpace": BuiltIn(r'REPLACE(REPLACE(?a, "^\\s+|\\s+$", ""), "\\s+", " ")'),
    "upperCase": BuiltIn("UCASE(?a)"),
    "lowerCase": BuiltIn("LCASE(?a)"),
    "substringBefore": BuiltIn("STRBEFORE(?a, ?b)"),
    "substringAfter": BuiltIn("STRAFTER(?a, ?b)"),
    "replace": BuiltIn("REPLACE(?a, ?b, ?c, ?d)", shorter="REPLACE(?a, ?b, ?c)"),
    **{f"add{name}": BuiltIn("?a + ?b") for name in _DURATIONS + _ON_TIME.replace("{}", "To").split()},
    **{f"subtract{name}": BuiltIn("?a - ?b") for name in _DURATIONS + _ON_TIME.replace("{}", "From").split()},
    **{f"subtract{name}": BuiltIn("?a - ?b") for name in ("Dates", "Times", "DateTimesYieldingDayTimeDuration")},
}

N3_TESTS = {
    "math:greaterThan": "?a > ?b",
    "math:lessThan": "?a < ?b",
    "math:notGreaterThan": "?a <= ?b",
    "math:notLessThan": "?a >= ?b",
    "math:equalTo": "?a = ?b",
    "math:notEqualTo": "?a != ?b",
    "string:contains": "CONTAINS(?a, ?b)",
    "string:containsIgnoringCase": "CONTAINS(LCASE(?a), LCASE(?b))",
    "string:startsWith": "STRSTARTS(?a, ?b)",
    "string:endsWith": "STRENDS(?a, ?b)",
    "string:equalIgnoringCase": "LCASE(?a) = LCASE(?b)",
    "string:notEqualIgnoringCase": "LCASE(?a) != LCASE(?b)",
    "string:greaterThan": "?a > ?b",
    "string:lessThan": "?a < ?b",
    "string:notGreaterThan": "?a <= ?b",
    "string:notLessThan": "?a >= ?b",
    "string:matches": f"REGEX(?a, ?b, {PERL})",
    "string:notMatches": f"!REGEX(?a, ?b, {PERL})",
}
# The object is the result. These take the subject,
N3_FUNCTIONS = {
    "math:negation": "-?a",
    "math:absoluteValue": "ABS(?a)",
    "math:rounded": "xsd:integer(ROUND(?a))",
    **{f"math:{name}": f"{AUX[name]}(?a)" for name in ("sin", "cos", "tan")},
}
# and these the members of the subject, which is a list.
N3_LIST_FUNCTIONS = {
    "math:sum": SWRL_FUNCTIONS["add"],
    "math:difference": SWRL_FUNCTIONS["subtract"],
    "math:product": SWRL_FUNCTIONS["multiply"],
    "math:quotient": SWRL_FUNCTIONS["divide"],
    # It has the sign of the divisor.
    "math:remainder": BuiltIn(f"xsd:integer({AUX.remainder}({AUX.remainder}(?a, ?b) + ?b, ?b))"),
    "math:exponentiation": SWRL_FUNCTIONS["pow"],
    "string:concatenation": SWRL_FUNCTIONS["stringConcat"],
    "string:replace": BuiltIn(f"REPLACE(?a, ?b, ?c, {PERL})"),
}
