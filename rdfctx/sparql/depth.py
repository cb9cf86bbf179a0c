"""Bounds the height of a query's syntax tree, since the engines walk it by recursion."""

from dataclasses import dataclass

from ..formats.files import locate
from ..model.limits import Limits
from .tokens import Token

_OPENING = frozenset("( [ { << <<( {|".split())
_CLOSING = frozenset(") ] } >> )>> |}".split())
_OPERATORS = frozenset("+ - * / | & ! UNION OPTIONAL MINUS BIND FILTER".split())


@dataclass
class _Bracket:
    """Each operator of a chain puts the tree one level higher, and so does each further triple pattern."""

    opening: str
    holds_data: bool
    operators: int = 0
    highest_inside: int = 0

    def grows_with(self, token: Token, previous: str) -> bool:
        if self.holds_data or token.text == previous in "|&":
            return False
        if token.kind == "literal":  # the sign of `1+1` is read as part of the number
            return self.opening == "(" and token.text[0] in "+-" and previous != ","
        return token.text in _OPERATORS or (self.opening != "(" and token.text in (".", ";", ","))


def check_depth(tokens: list[Token], text: str, name: str, limits: Limits) -> None:
    brackets, previous, data_follows = [_Bracket("", False)], "", False
    for token in tokens:
        inner = brackets[-1]
        if token.text in _OPENING:
            brackets.append(_Bracket(token.text, inner.holds_data or data_follows))
            data_follows &= token.text != "{"
            if len(brackets) - 1 > limits.nesting:
                limits.check("nesting", len(brackets), "the query nests too deeply", locate(name, text, token.start))
        elif token.text in _CLOSING and len(brackets) > 1:
            brackets.pop()
            brackets[-1].highest_inside = max(brackets[-1].highest_inside, inner.operators + inner.highest_inside)
        else:
            data_follows |= token.text in ("DATA", "VALUES")
            inner.operators += inner.grows_with(token, previous)
        if (height := inner.operators + inner.highest_inside) > limits.operators:
            limits.check("operators", height, "the query chains too many operators", locate(name, text, token.start))
        previous = token.text
