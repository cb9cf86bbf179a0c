"""The lines of an OBO flat file: stanzas of clauses, each with a tag, a value and qualifiers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...support.errors import InputError, Location

Qualifiers = list[tuple[str, str]]

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_QUALIFIER = re.compile(rf'([^\s=,{{}}]++)\s*=\s*({_STRING}|[^\s,}}"]++)')
_QUALIFIERS = rf'\{{(?:\s*[^\s=,{{}}]++\s*=\s*(?:{_STRING}|[^\s,}}"]++)\s*,?)++\s*\}}'
# A brace that opens no qualifiers at the end of the line is text.
_CLAUSE = re.compile(
    rf'(?P<tag>[\w.-]+):(?P<value>(?:[^"\\!{{]++|{_STRING}|\\.?|"|(?!{_QUALIFIERS}\s*(?:!|$))\{{)*+)'
    rf"(?P<qualifiers>{_QUALIFIERS})?\s*(?:!.*)?"
)
_HEADING = re.compile(r"\[(\w+)\]\s*(!.*)?")
_WORD = re.compile(rf"{_STRING}|\[(?:{_STRING}|\\.|[^\]])*+\]|(?:\\.|\S)+")
_XREF = re.compile(rf'((?:\\.|[^",{{]|(?!{_QUALIFIERS})\{{)++)({_STRING})?\s*({_QUALIFIERS})?')
_ESCAPES = {"n": "\n", "t": "\t", "W": " "}


class TagValue(NamedTuple):
    tag: str
    value: str
    qualifiers: Qualifiers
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


class Xref(NamedTuple):
    identifier: str
    description: str
    qualifiers: Qualifiers


def unescaped(text: str) -> str:
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), text) if "\\" in text else text


def unquoted(word: str) -> str:
    """Raises ValueError for a quotation that does not end."""
    if word[:1] == '"' and (len(word) < 2 or word[-1] != '"'):
        raise ValueError(word)
    return unescaped(word[1:-1] if word[:1] == '"' else word)


def xrefs_in(listed: str) -> list[Xref]:
    """Those between the brackets of a list. Real files have spaces in an identifier."""
    found = (parts for parts in _XREF.findall(listed) if parts[0].strip())
    return [Xref(unescaped(name.strip()), unquoted(text), _qualifiers(block)) for name, text, block, *_ in found]


def _qualifiers(block: str | None) -> Qualifiers:
    return [(key, unquoted(quoted)) for key, quoted in _QUALIFIER.findall(block)] if block else []


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """A backslash at the end of a line joins it with the next."""
    lines = enumerate(re.split(r"\r\n?|\n", text), 1)
    for number, line in lines:
        while line[-1:] == "\\" and (len(line) - len(line.rstrip("\\"))) % 2 and not re.search(r"(?<!\\)!", line):
            line = line[:-1] + next(lines, (0, ""))[1]
        if (line := line.strip()) and line[0] != "!":
            yield number, line


def stanzas(text: str, name: str) -> Iterator[Stanza]:
    stanza = Stanza("", [], 1)
    for number, line in _lines(text):
        if heading := line[0] == "[" and _HEADING.fullmatch(line):
            yield stanza
            stanza = Stanza(heading[1], [], number)
            continue
        tag, colon, value = line.partition(": ")
        # In OWL's functional syntax, neither mark means what it does in OBO.
        if colon and (tag == "owl-axioms" or ("!" not in line and "{" not in value and tag.isidentifier())):
            stanza.clauses.append(TagValue(tag, value.strip(), [], number))
        elif match := _CLAUSE.fullmatch(line):
            stanza.clauses.append(
                TagValue(match["tag"], match["value"].strip(), _qualifiers(match["qualifiers"]), number)
            )
        else:
            raise InputError(
                "this is not valid OBO: expected `tag: value`, or a heading such as [Term]", Location(name, number)
            )
    yield stanza
