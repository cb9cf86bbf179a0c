"""The names of the SPARQL and Turtle grammars, which DLGP takes over."""

import re
from functools import cache
from typing import NamedTuple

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
