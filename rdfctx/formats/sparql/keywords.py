"""The words, variables and declarations of SPARQL, on top of the terms that it shares with DLGP."""

import re
from difflib import get_close_matches

from ...model.rules.expressions import BUILT_INS
from ...model.terms.term import Term, literal
from ...model.terms.vocabulary import XSD
from ...support.errors import InputError
from ...support.limits import Limits
from ..scanner import STRING, Names, Scanner
from .tree import Source

AGGREGATES = frozenset("AVG COUNT GROUP_CONCAT MAX MIN SAMPLE SUM".split())
UPDATE_VERBS = frozenset("ADD CLEAR COPY CREATE DELETE DROP INSERT LOAD MOVE WITH".split())
_KEYWORDS = {*BUILT_INS, *AGGREGATES, *UPDATE_VERBS} | set(
    """A ALL AS ASC ASK BASE BIND BY CONSTRUCT DATA DEFAULT DESC DESCRIBE DISTINCT EXISTS FALSE FILTER FROM GRAPH GROUP
    HAVING IN INTO LATERAL LIMIT MINUS NAMED NOT OFFSET OPTIONAL ORDER PREFIX REDUCED SELECT SEPARATOR SERVICE SILENT TO
    TRUE UNDEF UNION USING VALUES VERSION WHERE""".split()
)
_LONGEST_KEYWORD = max(map(len, _KEYWORDS))
_WORD = re.compile(r"(?i:MD5|SHA[0-9]+)|[A-Za-z][A-Za-z_]*+")
_STRING = re.compile(STRING, re.S)


def _first_keyword(letters: str) -> str:
    """Two keywords need no space between them, as in ORDERBY."""
    if letters in _KEYWORDS or len(letters) > 2 * _LONGEST_KEYWORD:
        return letters
    cuts = (cut for cut in range(len(letters) - 2, 1, -1) if letters[:cut] in _KEYWORDS and letters[cut:] in _KEYWORDS)
    return letters[: next(cuts, None)]


class KeywordScanner(Scanner):
    SPACE = re.compile(r"(?:[ \t\r\n]++|#[^\r\n]*+)*+")
    is_in_data = False

    def __init__(self, text: str, name: str, names: Names, limits: Limits) -> None:
        super().__init__(text, name, names, limits)
        self.source = Source(text, name)
        self._hidden_count, self._word = 0, (-1, "")

    @property
    def word(self) -> str:
        """The keyword at the cursor, in capitals. The start of a prefixed name is none."""
        if self._word[0] != self.position:
            match = _WORD.match(self.text, self.position)
            is_word = match and not self.patterns.prefix.match(self.text, self.position)
            self._word = self.position, _first_keyword(match[0].upper()) if match and is_word else ""
        return self._word[1]

    def keyword(self, *words: str) -> str:
        """Take one of these, if it is next."""
        if (word := self.word) not in words:
            return ""
        self.move_to(self.position + len(word))
        return word

    def require(self, *words: str) -> str:
        if not (word := self.keyword(*words)):
            raise self.expected(" or ".join(words))
        return word

    def expected(self, what: str) -> InputError:
        if self.word and self.word not in _KEYWORDS:
            close = get_close_matches(self.word, _KEYWORDS, 1, 0.75)
            advice = f"did you mean {close[0]}?" if close else "a name needs a prefix, and text needs quotes"
            return self.error(f"{self.ahead(self.patterns.identifier)} is no SPARQL keyword; {advice}")
        return super().expected(what)

    def ahead(self, pattern: re.Pattern[str]) -> str:
        """What matches here. The cursor stays."""
        match = pattern.match(self.text, self.position)
        return match[0] if match else ""

    def hidden_variable(self) -> Term:
        self._hidden_count += 1
        return f"?_{self._hidden_count} "

    def variable(self) -> Term | None:
        if self.is_in_data and self.ahead(self.patterns.variable):
            raise self.error("DATA takes no variables; use a WHERE clause")
        token = self.take(self.patterns.variable)
        return token and "?" + token[1:]

    def required_variable(self) -> Term:
        if not (variable := self.variable()):
            raise self.expected("a variable")
        return variable

    def iri(self) -> Term | None:
        start = self.position
        if term := self.named():
            self.source.iris.setdefault(term, start)
        return term

    def required_iri(self) -> Term:
        if not (term := self.iri()):
            raise self.expected("an IRI")
        return term

    def constant(self) -> Term | None:
        """An IRI or a literal."""
        if truth := self.keyword("TRUE", "FALSE"):
            return literal(truth.lower(), XSD.boolean)
        return self.iri() or (None if self.word else self.literal())

    def quoted_text(self) -> str:
        """A string with neither language nor datatype, still in its quotes."""
        if not (token := self.take(_STRING)):
            raise self.expected("text in quotes")
        return token

    def prologue(self, as_in_turtle: bool = False) -> None:
        while True:
            start = self.position
            if self.keyword("PREFIX") or (as_in_turtle and self.accept("@prefix")):
                self.declare_prefix()
            elif self.keyword("BASE") or (as_in_turtle and self.accept("@base")):
                self.names.base = self.reference()
            elif not self.keyword("VERSION"):
                return
            elif self.quoted_text()[:3] in ('"""', "'''"):
                raise self.error('a version stands in single quotation marks, as in VERSION "1.2"', start)
            if as_in_turtle:
                self.accept(".")
