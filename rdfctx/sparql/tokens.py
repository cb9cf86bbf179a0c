"""Cuts a SPARQL query or update into tokens, and reads the terms among them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ..formats.name_patterns import name_patterns
from ..formats.scanner import IRI_REFERENCE, LANGUAGE, NUMBER, STRING, Names, number_term, string_value
from ..model.terms import Term, literal
from ..model.vocabulary import XSD

PREFIXED_NAME = name_patterns(False).prefixed_name.pattern
_TOKEN = re.compile(
    rf"\s+|#[^\r\n]*|(?P<variable>[?$]\w+)|(?P<blank>_:[\w.-]*[\w-])|(?P<name>{IRI_REFERENCE}|{PREFIXED_NAME})"
    rf"|(?P<literal>(?P<quoted>{STRING})(?:\s*(?P<language>{LANGUAGE})|\s*\^\^\s*(?P<type>{IRI_REFERENCE}|{PREFIXED_NAME}))?)"
    rf"|(?P<number>{NUMBER})|(?P<word>[A-Za-z_]\w*)|(?P<mark><<\(?|\)>>|>>|\{{\||\|\}}|.)",
    re.S,
)
_LESS_THAN = re.compile("(?P<mark><)")
_OPERAND_ENDS = (")", "}", ")>>", "TRUE", "FALSE")


class Token(NamedTuple):
    """`text` is upper case for a word. `term` is set for an IRI or literal that could be read."""

    kind: str
    text: str
    start: int
    end: int
    term: Term | None = None


class _Nesting:
    """Knows where `<` compares, since `?a<?b&&?c>?d` has the looks of an IRI."""

    def __init__(self) -> None:
        # For each open bracket, whether a parenthesis inside it starts an expression.
        self._open: list[tuple[str, bool]] = [("", True)]

    def follow(self, tokens: list[Token]) -> None:
        text, (bracket, computes) = tokens[-1].text, self._open[-1]
        if text == "(":
            before = [token.text for token in tokens[-3:-1]]
            named = before[:1] == ["FILTER"] and tokens[-2].kind in ("word", "name")
            self._open.append((text, computes or named or before[-1:] in (["FILTER"], ["BIND"])))
        elif text in ("{", "<<("):
            self._open.append((text, False))
        elif text == "SELECT":
            self._open[-1] = (bracket, True)
        elif text in (")", "}", ")>>") and bracket:
            self._open.pop()

    def compares_after(self, token: Token) -> bool:
        ends_operand = token.kind in ("variable", "literal", "name") or token.text in _OPERAND_ENDS
        return ends_operand and self._open[-1] == ("(", True)


def _term(match: re.Match[str], names: Names) -> Term | None:
    if match.lastgroup == "name":
        return names.resolve(match[0])
    if match.lastgroup == "number":
        return number_term(match[0])
    if match.lastgroup != "literal":
        return None
    datatype = names.resolve(match["type"]) if match["type"] else XSD.string
    return literal(string_value(match["quoted"]), datatype, (match["language"] or "")[1:])


def tokenize(text: str, names: Names) -> list[Token]:
    """`names` learns the prefixes and the base that the text declares."""
    tokens: list[Token] = []
    nesting, position, last, before_last = _Nesting(), 0, "", ""
    while match := _TOKEN.match(text, position):
        if text[position] == "<" and tokens and nesting.compares_after(tokens[-1]):
            match = _LESS_THAN.match(text, position) or match
        start, position = match.span()
        if not (kind := match.lastgroup):
            continue
        try:
            term = None if last == "PREFIX" else _term(match, names)
        except ValueError:
            term = None
        if term and before_last == "PREFIX":
            names.prefixes[last[:-1]] = names.declared[last[:-1]] = term[1:-1]
        elif term and last == "BASE":
            names.base = term[1:-1]
        before_last, last = last, match[0].upper() if kind == "word" else match[0]
        tokens.append(Token("literal" if kind == "number" else kind, last, start, position, term))
        if kind in ("mark", "word"):
            nesting.follow(tokens)
    return tokens


def edited(text: str, edits: Iterable[tuple[int, int, str]]) -> str:
    """Each edit is a range of the text, and what takes its place."""
    for start, end, replacement in sorted(edits, reverse=True):
        text = text[:start] + replacement + text[end:]
    return text
