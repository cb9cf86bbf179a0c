"""Regular expressions, in the dialects of XPath, XSD and Perl, matched under a time limit.

elementpath checks and translates the structure of a pattern. Escapes and character classes are translated here,
since it leaves `\\w` and `\\s` with Python's meaning, and misreads classes such as `[^a\\W]`.
"""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from time import thread_time
from typing import Any, Literal, NamedTuple, TypeAlias

from ..support.errors import LimitError
from ..support.interrupts import checkpoint
from ..support.limits import Limits
from .datatypes import NAME_REST, NAME_START

Dialect: TypeAlias = Literal["XPath", "XSD", "Perl"]

_FLAGS = {"s": re.DOTALL, "m": re.MULTILINE, "i": re.IGNORECASE, "x": re.NOFLAG, "q": re.NOFLAG}
_SETS = {
    "s": r"[ \t\n\r]",
    "S": r"[^ \t\n\r]",
    "d": r"[\p{Nd}]",
    "D": r"[\P{Nd}]",
    "w": r"[\p{L}\p{M}\p{N}\p{S}]",
    "W": r"[\p{P}\p{Z}\p{C}]",
    "i": f"[:{NAME_START}]",
    "I": f"[^:{NAME_START}]",
    "c": f"[:{NAME_REST}]",
    "C": f"[^:{NAME_REST}]",
}
# XPath lacks these, but the other SPARQL engines have them, and they take no meaning from a valid pattern.
_ASSERTIONS = {r"\b": r"\b", r"\B": r"\B", r"\A": r"\A", r"\z": r"\Z"}
_LEADING_FLAGS = r"\(\?([smix]+)\)"

_SET = r"\\[sSdDwWiIcC]|\\[pP]\{[^}]*\}"
_CHARACTER = r"\\[^sSdDwWiIcC]|[^\\\[\]]"
_TOKEN = rf"(?s){_SET}|\\[1-9][0-9]*|\\.?|\(\?:|\{{[0-9]+(?:,[0-9]*)?\}}|."
_MEMBER = rf"(?s)(?!-\[)(?:(?P<set>{_SET})|(?P<first>{_CHARACTER})(?:-(?!-\[|\\[pP])(?P<last>{_CHARACTER}))?)"
# Stands in the structure for each piece that is translated here. No text has a lone surrogate.
_PIECE = "\ud800"
# The matcher writes out each repetition that must occur, at some hundred bytes each.
_LARGEST = 200_000

# What `re` reads as XPath does, but for `.` and `$`. With one repeated character and few branches, it cannot run long.
_ATOM = r"(?:[^\\\[\](){}*+?|^$]|\\[-\\.\[\](){}*+?|^$]|\[\^?(?:\w(?:-\w)?)++\])"
_SIMPLE = rf"(?a)(?:{_ATOM}|[()|^$])*+(?:(?<![()|^$])[*+?](?:{_ATOM}|[()|^$])*+)?"
_MOST_BRANCHES, _LONGEST_SIMPLE = 4, 300


class Pattern(NamedTuple):
    text: str
    flags: str = ""
    dialect: Dialect = "XPath"

    def __str__(self) -> str:
        return f'the regular expression "{self.text if len(self.text) < 200 else self.text[:200] + "..."}"'


class _Translation:
    """Splits a pattern of XPath or XSD into its structure and its pieces. Raises ValueError with the cause."""

    def __init__(self, text: str, flags: re.RegexFlag, is_xpath: bool) -> None:
        self._text, self._flags, self._is_xpath, self._at = text, flags, is_xpath, 0
        # The number of each group that is open, or 0 if it captures nothing.
        self._open: list[int] = []
        self._groups = 0

    def result(self) -> str:
        structure, pieces = [], []
        while match := self._take(_TOKEN):
            if (piece := self._piece(match[0])) is not None:
                pieces.append(piece)
            structure.append(match[0] if piece is None else _PIECE)
        first, *rest = _through_elementpath("".join(structure), self._flags, self._is_xpath).split(_PIECE)
        return first + "".join(piece + after for piece, after in zip(pieces, rest))

    def _take(self, form: str) -> re.Match[str] | None:
        if match := re.compile(form).match(self._text, self._at):
            self._at = match.end()
        return match

    def _piece(self, token: str) -> str | None:
        """None for what is part of the structure."""
        if token == "[":
            return self._class()
        if token in ("(", "(?:"):
            self._groups += token == "("
            self._open.append(self._groups if token == "(" else 0)
            if self._text.startswith(("*", "+"), self._at):
                raise ValueError("nothing to repeat")
        elif token == ")":
            del self._open[-1:]
        elif token == "$" and self._flags & re.MULTILINE:
            return r"(?:(?=\n)|(?<!\n)\Z)"
        return self._escape(token) if token[0] in ("\\", _PIECE) else None

    def _escape(self, token: str) -> str:
        if re.fullmatch(_SET, token):
            return self._keeping_case(_set(token))
        if self._is_xpath and token in _ASSERTIONS:
            return f"(?:{_ASSERTIONS[token]})"
        if not (self._is_xpath and re.fullmatch(r"\\[1-9][0-9]*", token)):
            return _character(token)
        while len(token) > 2 and int(token[1:]) > self._groups:
            token, self._at = token[:-1], self._at - 1
        if (group := int(token[1:])) > self._groups or group in self._open:
            raise ValueError(f"no group {group} is closed before {token}")
        # A group that took no part in the match counts as empty.
        return rf"(?({group})\g<{group}>)"

    def _keeping_case(self, members: str) -> str:
        """The flag i leaves escapes alone. The matcher would still fold a set that a match can begin with."""
        return f"(?:(?s:.)(?<=(?-i:{members})))" if self._flags & re.IGNORECASE else members

    def _class(self) -> str:
        is_negated, plain, sets = bool(self._take(r"\^")), "", []
        while member := self._take(_MEMBER):
            if not member["set"]:
                plain += "-".join(map(_character, filter(None, member.group("first", "last"))))
            elif (listed := _set(member["set"]))[1] == "^" or self._flags & re.IGNORECASE:
                sets.append(self._keeping_case(listed))
            else:
                plain += listed[1:-1]
        if not (plain or sets):
            raise ValueError("a character class is empty")
        if sets:
            union = f"(?>{'|'.join([f'[{plain}]', *sets] if plain else sets)})"
            translated = f"(?:(?!{union})(?s:.))" if is_negated else union
        else:
            translated = f"[{'^' * is_negated}{plain}]"
        if self._take(r"-\["):
            translated = f"(?:(?!{self._class()}){translated})"
        if not self._take(r"\]"):
            raise ValueError("a character class is not closed, or has a [ without a backslash")
        return translated


def _character(token: str) -> str:
    character = {r"\n": "\n", r"\r": "\r", r"\t": "\t"}.get(token, token[-1])
    if token == "\\" or (token[0] == "\\" and character.isalnum()):
        raise ValueError(f"{token} is not an escape")
    return f"\\U{ord(character):08x}"


def _set(escape: str) -> str:
    if escape[1] in _SETS:
        return _SETS[escape[1]]
    # This checks the name. The matcher knows the categories itself, and is faster with them than with their ranges.
    ranges = _through_elementpath(escape, re.NOFLAG, True)
    return ranges if escape.startswith("{Is", 2) else f"[{escape}]"


def _through_elementpath(text: str, flags: int, is_xpath: bool) -> str:
    from elementpath.regex import RegexError, translate_pattern

    try:
        return translate_pattern(text, flags, back_references=is_xpath, lazy_quantifiers=is_xpath, anchors=is_xpath)
    except RegexError as error:
        raise ValueError(re.split(" at position| in expression", str(error))[0]) from None


def _without_spaces(text: str) -> str:
    """The flag x. Spaces count inside a character class."""
    characters, depth, is_escaped = [], 0, False
    for character in text:
        if depth or character not in " \t\n\r":
            characters.append(character)
            depth += 0 if is_escaped else (character == "[") - (character == "]")
            is_escaped = character == "\\" and not is_escaped
    return "".join(characters)


def _unrolled_size(translated: str) -> int:
    sizes, last = [0], 0
    for token in re.findall(r"(?s)\[(?:\\.|[^]\\])*\]|\\.|\{[0-9]+|.", translated):
        if token == "(":
            sizes.append(0)
            continue
        if token[0] == "{" and len(token) > 1:
            last *= max(0, int(token[1:]) - 1)
        else:
            last = sizes.pop() if token == ")" and len(sizes) > 1 else 1 + len(token) // 10
        sizes[-1] += last
    return sum(sizes)


def _translated(pattern: Pattern) -> tuple[str, re.RegexFlag]:
    text, letters, flags = pattern.text, pattern.flags, re.NOFLAG
    if pattern.dialect == "XPath" and "q" not in letters and (leading := re.match(_LEADING_FLAGS, text)):
        text, letters = text[leading.end() :], letters + leading[1]
    for letter in letters:
        if letter not in _FLAGS:
            raise ValueError(f"there is no flag {letter!r}; the flags are s, m, i, x and q")
        flags |= _FLAGS[letter]
    if "q" in letters or pattern.dialect == "Perl":
        return re.escape(text) if "q" in letters else text, flags
    return _Translation(
        _without_spaces(text) if "x" in letters else text, flags, pattern.dialect == "XPath"
    ).result(), flags


@lru_cache(maxsize=256)
def _compiled(pattern: Pattern) -> Any:
    import regex  # type: ignore[import-untyped, unused-ignore]

    try:
        translated, flags = _translated(pattern)
        if _unrolled_size(translated) > _LARGEST:
            raise ValueError("its counted repetitions are too many")
        return regex.compile(translated, int(flags), cache_pattern=False)
    except RecursionError:
        raise ValueError(f"{pattern} does not compile: it is nested too deeply") from None
    except (ValueError, OverflowError, regex.error) as error:
        raise ValueError(f"{pattern} does not compile: {getattr(error, 'msg', error)}") from None


@lru_cache(maxsize=256)
def _simple(pattern: Pattern) -> re.Pattern[str] | None:
    """For the patterns that need neither a translation nor a clock, both of which cost more than such a match."""
    text, flags, dialect = pattern
    if dialect != "XPath" or flags not in ("", "i") or not text.isascii() or text.count("|") > _MOST_BRANCHES:
        return None
    if len(text) > _LONGEST_SIMPLE or not re.fullmatch(_SIMPLE, text):
        return None
    translated = re.sub(r"\\.|[.$]", lambda token: {".": r"[^\r\n]", "$": r"\Z"}.get(token[0], token[0]), text)
    try:
        return re.compile(translated, re.IGNORECASE if flags else re.NOFLAG)
    except re.error:
        return None


def check_pattern(pattern: Pattern) -> None:
    """Raises ValueError with the cause."""
    if not _simple(pattern):
        _compiled(pattern)


def _replacer(replacement: str, groups: int) -> Callable[[Any], str]:
    """For `$1` and the like. Digits past the first count only as far as there is such a group."""
    parts: list[str | int] = []
    for token in re.findall(r"\\[\\$]|\$[0-9]+|[^\\$]+|.", replacement):
        if token in ("\\", "$"):
            raise ValueError(f'the replacement "{replacement}" needs a backslash before its {token}')
        if token[0] != "$":
            parts.append(token.removeprefix("\\"))
            continue
        digits = token[1:]
        while int(digits) > max(groups, 9):
            digits = digits[:-1]
        parts += [int(digits) if int(digits) <= groups else "", token[1 + len(digits) :]]
    return lambda match: "".join([part if isinstance(part, str) else match[part] or "" for part in parts])


class Matcher:
    """Its methods raise ValueError for what does not compile, and LimitError when matching takes too long.

    All its matches share the limit `seconds`, but each text earns back what a match without backtracking may take.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._most = self._left = float(max(limits.seconds, 1))

    def matches(self, pattern: Pattern, texts: list[str]) -> Iterable[bool]:
        """A pattern of XSD must match the whole text, and any other a part."""
        if simple := _simple_for(pattern, texts):
            return map(bool, map(simple.search, texts))
        return map(bool, self._timed(pattern, _compiled(pattern).search, texts))

    def replace(self, pattern: Pattern, replacement: str, texts: list[str]) -> list[str]:
        compiled = (simple := _simple_for(pattern, texts)) or _compiled(pattern)
        if pattern.dialect == "XPath" and all(self.matches(pattern, [""])):
            raise ValueError(f"{pattern} matches the empty string, which REPLACE does not allow")
        replacer = (lambda match: replacement) if "q" in pattern.flags else _replacer(replacement, compiled.groups)
        if len(replacement) > 10:
            checkpoint(len(replacement) * max(map(len, texts), default=0))
        substitute = partial(compiled.sub, replacer)
        return list(map(substitute, texts)) if simple else self._timed(pattern, substitute, texts)

    def _timed(self, pattern: Pattern, method: Callable[..., Any], texts: list[str]) -> list[Any]:
        results, before = [], thread_time()
        for text in texts:
            checkpoint()
            self._left = min(self._most, max(self._left, 0) + 1e-3 + 1e-6 * len(text))
            try:
                results.append(method(text, timeout=self._left))
            except TimeoutError:
                cause = f"{pattern} takes too long to match; repeat no group that can match one text in several ways"
                raise LimitError(f"{cause} ({self._limits.advice('seconds')})") from None
            now = thread_time()
            self._left, before = self._left - (now - before), now
        return results


def _simple_for(pattern: Pattern, texts: list[str]) -> re.Pattern[str] | None:
    if not (simple := _simple(pattern)) or max(map(len, texts), default=0) > _LONGEST_SIMPLE:
        return None
    # The two matchers fold the case of a few letters differently.
    return None if pattern.flags and not all(map(str.isascii, texts)) else simple
