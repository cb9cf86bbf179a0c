"""Finds SERVICE by asking Oxigraph's own parser, since no second grammar would agree with it on every text.

The word is misspelled wherever it occurs. In a string, name or comment that does no harm, so a query that
still parses has no such keyword. The parser never gets to see the word, and so cannot call anyone.
"""

import re
from collections.abc import Mapping, Sequence

import pyoxigraph as ox

from ..formats.files import locate
from ..model.errors import InputError, Location
from ..model.oxigraph import sparql_error
from .tokens import Token

_WORD = re.compile("(ser)(v)(ice)", re.I)
_CLAUSE = re.compile(r"service(?:(?:\s|#[^\r\n]*+)*+silent)?", re.I)
_ESCAPE = re.compile(r"\\u([0-9A-Fa-f]{4})|\\U(000[0-9A-Fa-f]{5})")
# The parser reads a little past the place where it gives up.
_CANDIDATES = 4


def find_service(
    text: str, name: str, tokens: Sequence[Token], prefixes: Mapping[str, str], base: str | None
) -> Token | None:
    """The first SERVICE keyword. Raises InputError if the word occurs in a query that cannot be cleared."""
    # rdflib undoes escapes before it parses, and lets a comment run past a carriage return.
    as_in_rdflib = _ESCAPE.sub(lambda match: chr(int(match[1] or match[2], 16)), text).replace("\r", " ")
    if not (word := _WORD.search(text) or _WORD.search(as_in_rdflib)):
        return None
    # With a spelling that is in use already, an undeclared prefix could turn into a declared one.
    in_use = " ".join([text, as_in_rdflib, *prefixes]).lower()
    if not (letters := [letter for letter in "qxzjkw" if f"ser{letter}ice" not in in_use]):
        return Token("word", "SERVICE", *word.span())
    parser = _DeafParser(letters[0], prefixes, base)
    if as_in_rdflib != text and (found := parser.keyword(as_in_rdflib, parser.stop(as_in_rdflib))):
        return found
    if found := parser.keyword(text, stop := parser.stop(text)):
        return found
    if stop is not None:
        raise InputError("this is not valid SPARQL here", locate(name, text, stop))
    # Tokens are edited before the query runs, which could open a string or comment if they were cut wrongly.
    if parser.stop(_unambiguous(text, tokens)) is not None:
        raise InputError("a `<` is ambiguous here; put spaces after keywords and around comparisons", Location(name))
    return None


def _unambiguous(text: str, tokens: Sequence[Token]) -> str:
    """A text that parses only if each `<` starts an IRI or compares, just as the tokens have it."""
    parts, position = [], 0
    for token in tokens:
        if token.text == "<" or (token.kind == "name" and token.text[0] == "<"):
            parts += [text[position : token.start], "< " if token.text == "<" else "<urn:an/iri>"]
            position = token.end
    return "".join(parts) + text[position:]


class _DeafParser:
    """Oxigraph's parser, with `letter` for the V of every SERVICE."""

    def __init__(self, letter: str, prefixes: Mapping[str, str], base: str | None) -> None:
        self._letter, self._base = letter, base
        self._prefixes = {self._misspelled(prefix): namespace for prefix, namespace in prefixes.items()}

    def _misspelled(self, text: str) -> str:
        return _WORD.sub(lambda w: w[1] + (self._letter if w[2] == "v" else self._letter.upper()) + w[3], text)

    def stop(self, text: str) -> int | None:
        """Where the syntax error is, if there is one."""
        try:
            ox.Store().query(self._misspelled(text), base_iri=self._base, prefixes=self._prefixes)
        except SyntaxError as error:
            line, column = (number or 1 for number in sparql_error(error)[:2])
            return sum(len(earlier) + 1 for earlier in text.split("\n")[: line - 1]) + column - 1
        except (RuntimeError, OSError):
            pass  # it was parsed, and calls a function that this store does not have
        except ValueError:
            return 0
        return None

    def keyword(self, text: str, stop: int | None) -> Token | None:
        """GRAPH has the grammar of SERVICE, so it takes the parser further just where that is the keyword."""
        if stop is None:
            return None
        for word in [word for word in _WORD.finditer(text) if word.start() <= stop][-_CANDIDATES:]:
            start, end = (_CLAUSE.match(text, word.start()) or word).span()
            further = self.stop(text[:start] + "GRAPH".ljust(end - start) + text[end:])
            if further is None or further > stop:
                return Token("word", "SERVICE", start, end)
        return None
