"""Expressions as trees, for queries and rules alike. A leaf is a term or a variable."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from ..terms.term import Term, iri
from ..terms.vocabulary import XSD

COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
NEGATIVE, POSITIVE = "unary -", "unary +"
ANY_NUMBER = 1 << 30

_BY_ARITY = {
    (0, 0): "NOW RAND STRUUID UUID",
    (0, 1): "BNODE",
    (0, ANY_NUMBER): "COALESCE CONCAT",
    (1, 1): """ABS BOUND CEIL DATATYPE DAY ENCODE_FOR_URI FLOOR HASLANG HASLANGDIR HOURS IRI ISBLANK ISIRI ISLITERAL
        ISNUMERIC ISTRIPLE ISURI LANG LANGDIR LCASE MD5 MINUTES MONTH OBJECT PREDICATE ROUND SECONDS SHA1 SHA256 SHA384
        SHA512 STR STRLEN SUBJECT TIMEZONE TZ UCASE URI YEAR""",
    (2, 2): "ADJUST CONTAINS LANGMATCHES SAMETERM STRAFTER STRBEFORE STRDT STRENDS STRLANG STRSTARTS",
    (2, 3): "REGEX SUBSTR",
    (3, 3): "IF STRLANGDIR TRIPLE",
    (3, 4): "REPLACE",
}
# The least and most arguments of each of SPARQL's own functions.
BUILT_INS = {name: arity for arity, names in _BY_ARITY.items() for name in names.split()}
CASTS = frozenset(
    XSD[name]
    for name in """boolean date dateTime dayTimeDuration decimal double duration float gDay gMonth gMonthDay gYear
    gYearMonth integer string time yearMonthDuration anyURI base64Binary hexBinary dateTimeStamp long int short byte
    nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger unsignedLong unsignedInt unsignedShort
    unsignedByte normalizedString token language NMTOKEN Name NCName""".split()
)
# Equal arguments do not give these equal values.
VOLATILE = frozenset(("BNODE", "RAND", "STRUUID", "UUID"))
_OTHER_NAMES = {"URI": "IRI", "ISURI": "ISIRI"}


@dataclass(frozen=True)
class Call:
    """`function` is a built-in in capitals, an IRI, a comparison, `!`, a sign, `&&`, `||` or `IN`.

    The last three take any number of arguments. IRI gets the base IRI, if there is one, as a second argument.
    """

    function: str
    arguments: tuple["Expression", ...]
    start: int = field(default=0, compare=False, repr=False)


@dataclass(frozen=True)
class Arithmetic:
    """A chain that is worked from the left. It is one node, so that a long one needs no deep recursion."""

    operators: tuple[str, ...]
    arguments: tuple["Expression", ...]


@dataclass(eq=False)
class Computed:
    """What needs more than one row, as an aggregate does. Its value is put in a hidden variable beforehand."""

    variable: Term


Expression: TypeAlias = Term | Call | Arithmetic | Computed


def parts_of(expression: Expression) -> Iterator[Expression]:
    """It and all below it, as they are written. What is inside a `Computed` is left out."""
    pending = [expression]
    while pending:
        yield (part := pending.pop())
        if isinstance(part, Call | Arithmetic):
            pending += reversed(part.arguments)


def variables_in(expression: Expression) -> list[Term]:
    leaves = (part.variable if isinstance(part, Computed) else part for part in parts_of(expression))
    return list(dict.fromkeys(leaf for leaf in leaves if isinstance(leaf, str) and leaf[0] == "?"))


def functions_in(expression: Expression) -> set[str]:
    return {part.function for part in parts_of(expression) if isinstance(part, Call)}


def with_leaves(expression: Expression, change: Callable[[Term | Computed], Expression]) -> Expression:
    if isinstance(expression, Call | Arithmetic):
        return replace(expression, arguments=tuple(with_leaves(part, change) for part in expression.arguments))
    return change(expression)


def check_arity(function: str, count: int) -> None:
    """Raises ValueError with the cause."""
    least, most = BUILT_INS.get(function, (1, 1) if function in CASTS else (0, ANY_NUMBER))
    if not least <= count <= most:
        wanted = f"{least} or {most}" if least < most else str(least)
        raise ValueError(f"{function} takes {wanted} argument{'s' * (wanted != '1')}, not {count}")


def built_in(name: str, arguments: tuple[Expression, ...], base: str | None, start: int = 0) -> Call:
    """Raises ValueError with the cause."""
    check_arity(name, len(arguments))
    name = _OTHER_NAMES.get(name, name)
    if name == "BOUND" and not (isinstance(arguments[0], str) and arguments[0][0] == "?"):
        raise ValueError("BOUND takes a variable")
    return Call(name, (*arguments, iri(base)) if name == "IRI" and base else arguments, start)


def chained(operators: list[str], operands: list[Expression]) -> Expression:
    return Arithmetic(tuple(operators), tuple(operands)) if operators else operands[0]
