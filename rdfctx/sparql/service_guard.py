"""Finds SERVICE by asking Oxigraph's own parser, since no second grammar would agree with it on every text.

The word is misspelled wherever it occurs. In a string, name or comment that does no harm, so a query that
still parses has no such keyword. The parser never gets to see the word, and so cannot call anyone.
"""

import re
from collections.abc import Mapping
from contextlib import suppress

import pyoxigraph as ox

from ..formats.files import locate
from ..model.errors import InputError
from .tokens import Token

_WORD = re.compile("(ser)(v)(ice)", re.I)
_CLAUSE = re.compile(r"service(?:(?:\s|#[^\r\n]*+)*+silent)?", re.I)
_ESCAPE = re.compile(r"\\u([0-9A-Fa-f]{4})|\\U(000[0-9A-Fa-f]{5})")
_PLACE = re.compile(r"error at (\d+):(\d+)")
# The parser reads a little past the place where it gives up.
_CANDIDATES = 4


def find_service(text: str, name: str, prefixes: Mapping[str, str], base: str | None) -> Token | None:
    """The first SERVICE keyword. Raises InputError if the word occurs in a query that does not parse."""
    # rdflib undoes escapes before it parses, so there they can spell a keyword or end a string.
    if (unescaped := _ESCAPE.sub(lambda match: chr(int(match[1] or match[2], 16)), text)) != text:
        with suppress(InputError):
            if found := _keyword(unescaped, name, prefixes, base):
                return found
    return _keyword(text, name, prefixes, base)


def _keyword(text: str, name: str, prefixes: Mapping[str, str], base: str | None) -> Token | None:
    if not (words := list(_WORD.finditer(text))):
        return None
    # With a spelling that is in use already, an undeclared prefix could turn into a declared one.
    in_use = " ".join([text, *prefixes]).lower()
    letter = next((letter for letter in "qxzjkw" if f"ser{letter}ice" not in in_use), None)
    if letter is None:
        return Token("word", "SERVICE", *words[0].span())

    def misspelled(original: str) -> str:
        return _WORD.sub(lambda word: word[1] + (letter if word[2] == "v" else letter.upper()) + word[3], original)

    known = {misspelled(prefix): namespace for prefix, namespace in prefixes.items()}
    if (stop := _parsed_up_to(misspelled(text), known, base)) is None:
        return None
    for word in [word for word in words if word.start() <= stop][-_CANDIDATES:]:
        # GRAPH has the grammar of SERVICE, so it takes the parser further just where that is the keyword.
        start, end = (_CLAUSE.match(text, word.start()) or word).span()
        further = _parsed_up_to(misspelled(text[:start] + "GRAPH".ljust(end - start) + text[end:]), known, base)
        if further is None or further > stop:
            return Token("word", "SERVICE", start, end)
    raise InputError("this is not valid SPARQL here", locate(name, text, stop))


def _parsed_up_to(text: str, prefixes: dict[str, str], base: str | None) -> int | None:
    """Where the syntax error is, if there is one."""
    try:
        ox.Store().query(text, base_iri=base, prefixes=prefixes)
    except SyntaxError as error:
        line, column = map(int, place.groups()) if (place := _PLACE.match(str(error))) else (1, 1)
        return sum(len(earlier) + 1 for earlier in text.split("\n")[: line - 1]) + column - 1
    except (RuntimeError, OSError):
        pass  # it was parsed, and calls a function that this store does not have
    except ValueError:
        return 0
    return None
