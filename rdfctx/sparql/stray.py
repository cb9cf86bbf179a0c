"""Names the word or character that spoils a query. The parser only lists what it had hoped for."""

import difflib
import unicodedata
from collections.abc import Sequence

from ..formats.files import locate
from ..model.errors import InputError
from .tokens import Token

_KEYWORDS = """A ABS ADJUST AS ASC ASK AVG BASE BIND BNODE BOUND BY CEIL COALESCE CONCAT CONSTRUCT CONTAINS COUNT
DATATYPE DAY DESC DESCRIBE DISTINCT ENCODE_FOR_URI EXISTS FALSE FILTER FLOOR FROM GRAPH GROUP GROUP_CONCAT HASLANG
HASLANGDIR HAVING HOURS IF IN IRI ISBLANK ISIRI ISLITERAL ISNUMERIC ISTRIPLE ISURI LANG LANGDIR LANGMATCHES LATERAL
LCASE LIMIT MAX MD5 MIN MINUS MINUTES MONTH NAMED NOT NOW OBJECT OFFSET OPTIONAL ORDER PREDICATE PREFIX RAND REDUCED
REGEX REPLACE ROUND SAMETERM SAMPLE SECONDS SELECT SEPARATOR SERVICE SHA1 SHA256 SHA384 SHA512 SILENT STR STRAFTER
STRBEFORE STRDT STRENDS STRLANG STRLANGDIR STRLEN STRSTARTS STRUUID SUBJECT SUBSTR SUM TIMEZONE TRIPLE TRUE TZ UCASE
UNDEF UNION URI UUID VALUES VERSION WHERE YEAR""".split()


def stray_text(text: str, name: str, tokens: Sequence[Token]) -> InputError | None:
    """For a query that does not parse."""
    end = 0
    for token in tokens:
        start, odd = end, text[end : token.start].partition("#")[0].strip(" \t\r\n")[:1]
        if odd:
            start = text.index(odd, end)
        elif token.kind == "mark" and not " " < token.text[0] <= "~":
            start, odd = token.start, token.text
        if odd:
            called = unicodedata.name(odd, "a control character").lower()
            return InputError(f"U+{ord(odd):04X} ({called}) cannot stand here", locate(name, text, start))
        if token.kind == "word" and token.text not in _KEYWORDS:
            close = difflib.get_close_matches(token.text, _KEYWORDS, 1, 0.75)
            advice = f"did you mean {close[0]}?" if close else "a name needs a prefix, and text needs quotes"
            word = text[token.start : token.end]
            return InputError(f"{word} is no SPARQL keyword; {advice}", locate(name, text, token.start))
        end = token.end
    return None
