"""The lines of an OBO flat file: stanzas of clauses, each with a tag, a value and qualifiers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...support.errors import InputError, Location

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_QUALIFIER = re.compile(rf'([^\s=,{{}}]+)\s*=\s*({_STRING}|[^\s,}}"]+)')
_END = rf"\s*(?P<qualifiers>\{{(?:\s*{_QUALIFIER.pattern}\s*,?)+\s*\}})?\s*(?:(?<=\s)!.*)?"
_CLAUSE = re.compile(rf"(?P<tag>[\w.-]+):\s*(?P<value>(?:{_STRING}|\\.|.)*?){_END}")
_WORD = re.compile(rf"{_STRING}|\[(?:{_STRING}|\\.|[^\]])*+\]|(?:\\.|\S)+")
_XREF = re.compile(rf"((?:\\.|[^\s,\]])++)(?:\s*{_STRING})?(?:\s*\{{[^}}]*\}})?")
_ESCAPES = {"n": "\n", "t": "\t", "W": " "}


class TagValue(NamedTuple):
    tag: str
    value: str
    qualifiers: list[tuple[str, str]]
    line: int

    @property
    def words(self) -> list[str]:
        """A quoted string is one, and so is a list in brackets."""
        return _WORD.findall(self.value)


class Stanza(NamedTuple):
    """The header is the first, and has no kind."""

    kind: str
    clauses: list[TagValue]
    line: int

    def values(self, tag: str) -> list[str]:
        return [clause.value for clause in self.clauses if clause.tag == tag]


def unescaped(text: str) -> str:
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), text) if "\\" in text else text


def unquoted(word: str) -> str:
    return unescaped(word[1:-1] if word[:1] == word[-1:] == '"' else word)


def xrefs_in(word: str) -> list[str]:
    return list(map(unescaped, _XREF.findall(word[1:-1]))) if word[:1] == "[" else []


def stanzas(text: str, name: str) -> Iterator[Stanza]:
    stanza = Stanza("", [], 1)
    for number, line in enumerate(map(str.strip, re.split(r"\r\n?|\n", text)), 1):
        if not line or line[0] == "!":
            continue
        if heading := line[0] == "[" and re.fullmatch(r"\[(\w+)\]\s*(!.*)?", line):
            yield stanza
            stanza = Stanza(heading[1], [], number)
            continue
        tag, colon, value = line.partition(": ")
        if colon and "!" not in value and "{" not in value and " " not in tag:
            stanza.clauses.append(TagValue(tag, value.strip(), [], number))
        elif match := _CLAUSE.fullmatch(line):
            qualifiers = [(key, unquoted(quoted)) for key, quoted in _QUALIFIER.findall(match["qualifiers"] or "")]
            stanza.clauses.append(TagValue(match["tag"], match["value"], qualifiers, number))
        else:
            raise InputError(
                "this is not valid OBO: expected `tag: value`, or a heading such as [Term]", Location(name, number)
            )
    yield stanza
