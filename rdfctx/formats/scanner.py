"""A cursor over text, with the term syntax that DLGP and SPARQL share with Turtle."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

from ..model.terms.iris import resolved
from ..model.terms.term import SCHEME, Term, iri, literal, unescape
from ..model.terms.vocabulary import XSD
from ..support.errors import InputError, Location
from ..support.limits import Limits

IRI_REFERENCE = r"""<(?:[^\x00-\x20<>"{}|^`\\]++|\\[uU][0-9A-Fa-f]{4})*+>"""
STRING = (
    r'''"""(?:"{0,2}(?:[^"\\]|\\.))*+"""|''' r"""'''(?:'{0,2}(?:[^'\\]|\\.))*+'''|"""
    r'''"(?:[^"\\\n\r]++|\\.)*+"|''' r"""'(?:[^'\\\n\r]++|\\.)*+'"""
)  # fmt: skip
NUMBER = r"(?:[0-9]+\.[0-9]*|\.?[0-9]+)[eE][+-]?[0-9]+|[0-9]*\.[0-9]+|[0-9]+"
LANGUAGE = r"@[a-zA-Z]+(?:-[a-zA-Z0-9]+)*(?:--[a-zA-Z]+)?"

_IRI_REFERENCE = re.compile(IRI_REFERENCE)
_STRING = re.compile(STRING, re.S)
_SIGNED_NUMBER = re.compile(f"[+-]?(?:{NUMBER})")
_LANGUAGE = re.compile(LANGUAGE)
_BOOLEAN = re.compile(r"(?:true|false)(?![\w:(])")
_ILLEGAL_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')

# What no name holds beyond ASCII. These are far fewer than the rest, and so compile much faster.
_NEVER = (
    r"\x80-\xb6\xb8-\xbf\xd7\xf7\u037e\u2000-\u200b\u200e-\u203e\u2041-\u206f\u2190-\u2bff\u2ff0-\u3000"
    r"\ud800-\uf8ff\ufdd0-\ufdef\ufffe\uffff\U000f0000-\U0010ffff"
)
_NOT_FIRST = r"(?![-\xb7\u0300-\u036f\u203f\u2040])"
_ESCAPED = r"%[0-9A-Fa-f]{2}|\\[_~.!$&'()*+,;=/?#@%-]"


class NamePatterns(NamedTuple):
    prefix: re.Pattern[str]
    prefixed_name: re.Pattern[str]
    blank: re.Pattern[str]
    variable: re.Pattern[str]
    identifier: re.Pattern[str]


@cache
def name_patterns(only_ascii: bool) -> NamePatterns:
    """Those for a text that is all ASCII compile faster still, which shows in the time of a small command."""
    excluded = r"\x00-,./:-@\[-^`{-\x7f" + _NEVER
    inner, word = (r"[A-Za-z0-9_-]", r"[A-Za-z0-9_]") if only_ascii else (f"[^{excluded}]", f"[^{excluded}-]")
    first = "(?!-)" if only_ascii else _NOT_FIRST

    def dotted(character: str) -> str:
        return rf"{first}{character}(?:\.*+{character}++)*+"

    prefix = f"(?:(?![0-9_]){dotted(inner)})?:"
    return NamePatterns(
        re.compile(prefix),
        re.compile(f"{prefix}(?:{dotted(f'(?:{inner}++|:|{_ESCAPED})')})?"),
        re.compile(f"_:{dotted(inner)}"),
        re.compile(f"[?$]{first}{word}++"),
        re.compile(f"(?![0-9]){first}{word}++"),
    )


def number_term(text: str) -> Term:
    return literal(text, XSD.double if "e" in text.lower() else XSD.decimal if "." in text else XSD.integer)


def string_value(quoted: str) -> str:
    width = 3 if len(quoted) >= 6 and quoted[:3] in ('"""', "'''") else 1
    return unescape(quoted[width:-width])


class Names:
    """Turns IRI references and prefixed names into terms. Raises ValueError with the cause."""

    def __init__(self, prefixes: Mapping[str, str], base: str | None) -> None:
        self.prefixes, self.base = dict(prefixes), base
        self.declared: dict[str, str] = {}
        self.borrowed: set[str] = set()

    def absolute(self, reference: str) -> str:
        if SCHEME.match(reference):
            return reference
        if self.base is None:
            raise ValueError(f"<{reference}> is relative, and there is no base IRI")
        return resolved(reference, self.base)

    def resolve(self, token: str) -> Term:
        if token[0] == "<":
            text = self.absolute(unescape(token[1:-1]))
            if _ILLEGAL_IN_IRI.search(text):
                raise ValueError(f"{token} has a character that an IRI cannot hold")
            return iri(text)
        prefix, _, local = token.partition(":")
        if prefix not in self.prefixes:
            raise ValueError(f"the prefix {prefix}: is not declared")
        if prefix not in self.declared:
            self.borrowed.add(prefix)
        return iri(self.prefixes[prefix] + local.replace("\\", ""))


class Scanner:
    """The cursor always rests on the start of a token."""

    SPACE = re.compile(r"(?:\s++|#[^\r\n]*+)*+")

    def __init__(self, text: str, name: str, names: Names, limits: Limits) -> None:
        self.text, self.name, self.names, self.limits = text, name, names, limits
        self._depth, self._counted = 0, (0, 1)
        self.patterns = name_patterns(text.isascii())
        self.position = 0
        self.move_to(0)

    def move_to(self, position: int) -> None:
        self.position = self.SPACE.match(self.text, position).end()  # type: ignore[union-attr]

    @property
    def done(self) -> bool:
        return self.position == len(self.text)

    def location(self, position: int | None = None) -> Location:
        position = self.position if position is None else position
        # Counting on from the last place keeps a file of many rules linear.
        start, line = self._counted if self._counted[0] <= position else (0, 1)
        self._counted = position, line + self.text.count("\n", start, position)
        return Location(self.name, self._counted[1], position - self.text.rfind("\n", 0, position))

    def error(self, cause: str, position: int | None = None) -> InputError:
        return InputError(cause, self.location(position))

    def expected(self, what: str) -> InputError:
        odd = self.text[self.position : self.position + 1]
        if odd and not odd.isalnum() and not " " < odd <= "~":
            called = unicodedata.name(odd, "a control character").lower()
            return self.error(f"U+{ord(odd):04X} ({called}) cannot stand here")
        found = self.text[self.position : self.position + 24].split()
        return self.error(f"expected {what}, found {repr(found[0]) if found else 'the end'}")

    def sees(self, text: str) -> bool:
        return self.text.startswith(text, self.position)

    def accept(self, text: str) -> bool:
        if found := self.text.startswith(text, self.position):
            self.move_to(self.position + len(text))
        return found

    def expect(self, text: str, what: str | None = None) -> None:
        if not self.accept(text):
            raise self.expected(what or repr(text))

    def take(self, pattern: re.Pattern[str]) -> str | None:
        if match := pattern.match(self.text, self.position):
            self.move_to(match.end())
            return match[0]
        return None

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > self.limits.nesting:
            self.limits.check("nesting", self._depth, "this nests too deeply", self.location())
        yield
        self._depth -= 1

    def check_chain(self, length: int) -> None:
        if length > self.limits.operators:
            self.limits.check("operators", length, "this chains too many operators", self.location())

    def named(self) -> Term | None:
        start = self.position
        try:
            token = self.take(_IRI_REFERENCE if self.sees("<") else self.patterns.prefixed_name)
            return self.names.resolve(token) if token else None
        except ValueError as error:
            raise self.error(str(error), start) from None

    def reference(self) -> str:
        """An IRI in angle brackets."""
        if not self.sees("<") or not (term := self.named()):
            raise self.expected("an IRI in angle brackets")
        return term[1:-1]

    def declare_prefix(self) -> None:
        if (name := self.take(self.patterns.prefix)) is None:
            raise self.expected("a prefix such as ex:")
        self.names.prefixes[name[:-1]] = self.names.declared[name[:-1]] = self.reference()

    def literal(self) -> Term | None:
        start = self.position
        if token := self.take(_SIGNED_NUMBER):
            return number_term(token)
        if token := self.take(_BOOLEAN):
            return literal(token, XSD.boolean)
        if not (token := self.take(_STRING)):
            return None
        try:
            value = string_value(token)
        except ValueError as error:
            raise self.error(str(error), start) from None
        if language := self.take(_LANGUAGE):
            if language.partition("--")[2] not in ("", "ltr", "rtl"):
                raise self.error("a text direction is --ltr or --rtl", start)
            return literal(value, language=language[1:])
        if not self.accept("^^"):
            return literal(value)
        if datatype := self.named():
            return literal(value, datatype)
        raise self.expected("a datatype")
