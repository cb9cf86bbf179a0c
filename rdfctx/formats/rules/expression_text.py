"""Collects a filter or a computation, token by token, as a SPARQL expression over numbered arguments."""

from ...model.errors import Location
from ...model.expressions import check_expression
from ...model.limits import Limits
from ...model.rules import COMPARISONS, Condition, is_variable
from ...model.terms import Term
from ...model.vocabulary import XSD

# A rule must give the same result each time, and sees facts only through its atoms.
_REFUSED = frozenset("BNODE BOUND EXISTS NOW RAND STRUUID UUID".split())


class ExpressionText:
    """Raises ValueError with the cause."""

    def __init__(self, limits: Limits, location: Location) -> None:
        self._limits, self._location = limits, location
        self._tokens: list[str] = []
        self._operands: list[Term] = []

    def operand(self, term: Term) -> None:
        self._operands.append(term)
        self._tokens.append(term)

    def symbol(self, text: str) -> None:
        self._tokens.append(text)

    def function(self, name: str) -> None:
        if name.upper() in _REFUSED or (name[0] == "<" and name not in XSD):
            raise ValueError(f"the function {name} is not supported in a rule")
        self._tokens.append(name)

    def _bare(self) -> list[str]:
        tokens = self._tokens
        while len(tokens) > 2 and (tokens[0], tokens[-1]) == ("(", ")") and "(" not in tokens[1:]:
            tokens = tokens[1:-1]
        return tokens

    @property
    def single_term(self) -> Term | None:
        return self._operands[0] if self._bare() == self._operands[:1] != [] else None

    def condition(self, result: Term | None = None) -> Condition:
        self._limits.check("operators", len(self._tokens) // 2, "this expression is too long", self._location)
        tokens = self._bare()
        if result is None and len(tokens) == 3 and tokens[1] in COMPARISONS and tokens[::2] == self._operands:
            return Condition(tokens[1], tuple(self._operands))
        variables = tuple(dict.fromkeys(filter(is_variable, self._operands)))
        text = " ".join(f"?_{variables.index(token)}" if token in variables else token for token in tokens)
        check_expression(text)
        return Condition(f"({text})", variables, result)
