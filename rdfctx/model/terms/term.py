"""RDF terms, as their canonical N-Triples text.

Text is what the fast parser yields and the writer needs, and it keeps a literal exactly as it was written.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping

from .vocabulary import RDF, XSD

Term = str
Triple = tuple[Term, Term, Term]

DEFAULT_GRAPH: Term = "default"

SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_SHORT_ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "f": "\f", "r": "\r", '"': '"', "\\": "\\"}
_ESCAPED = {code: f"\\u{code:04X}" for code in (*range(0x20), 0x7F, 0xFFFE, 0xFFFF)} | {
    ord(character): "\\" + letter for letter, character in _SHORT_ESCAPES.items()
}
_ESCAPE = re.compile(r"\\(u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|.?)", re.S)
_LETTERS = r"0-9A-Za-z_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u024f"
_LOCAL_NAME = re.compile(f"([{_LETTERS}]([{_LETTERS}.-]*[{_LETTERS}-])?)?")
_BARE_FORMS = {
    XSD.integer: re.compile(r"[+-]?[0-9]+"),
    XSD.decimal: re.compile(r"[+-]?[0-9]*\.[0-9]+"),
    XSD.boolean: re.compile("true|false"),
}


def iri(text: str) -> Term:
    return f"<{text}>"


def literal(lexical: str, datatype: Term = XSD.string, language: str = "") -> Term:
    quoted = f'"{lexical.translate(_ESCAPED)}"'
    if language:
        return f"{quoted}@{language.lower()}"
    return quoted if datatype == XSD.string else f"{quoted}^^{datatype}"


def triple_term(subject: Term, predicate: Term, object_: Term) -> Term:
    return f"<<( {subject} {predicate} {object_} )>>"


def is_iri(term: Term) -> bool:
    return term[0] == "<" and term[1] != "<"


def is_blank(term: Term) -> bool:
    return term[0] == "_"


def is_literal(term: Term) -> bool:
    return term[0] == '"'


def is_triple_term(term: Term) -> bool:
    return term.startswith("<<")


def unescape(text: str) -> str:
    """Undo Turtle's string escapes. Raises ValueError on one that does not exist."""

    def character(match: re.Match[str]) -> str:
        code = match[1]
        if len(code) > 1 and (point := int(code[1:], 16)) <= 0x10FFFF and not 0xD800 <= point <= 0xDFFF:
            return chr(point)
        if code in _SHORT_ESCAPES or code == "'":
            return _SHORT_ESCAPES.get(code, code)
        raise ValueError(f"{match[0]} is not an escape sequence")

    return _ESCAPE.sub(character, text) if "\\" in text else text


def literal_parts(term: Term) -> tuple[str, Term, str]:
    """The lexical form, datatype and language tag."""
    end = term.rindex('"')
    lexical, suffix = unescape(term[1:end]), term[end + 1 :]
    if suffix.startswith("@"):
        return lexical, RDF.langString, suffix[1:]
    return lexical, suffix[2:] or XSD.string, ""


def triple_parts(term: Term) -> Triple:
    subject, predicate, object_ = term[4:-4].split(" ", 2)
    return subject, predicate, object_


def map_nested(term: Term, change: Callable[[Term], Term]) -> Term:
    """Apply `change` to a term, or to each term inside a triple term."""
    opened = []
    while is_triple_term(term):
        subject, predicate, term = triple_parts(term)
        opened.append(f"<<( {change(subject)} {change(predicate)} ")
    return "".join(opened) + change(term) + " )>>" * len(opened)


def blanks_in(terms: Iterable[Term]) -> Iterator[Term]:
    """Also those inside triple terms."""
    for term in (term for term in terms if "_:" in term):
        while is_triple_term(term):
            subject, _, term = triple_parts(term)
            yield from filter(is_blank, [subject])
        yield from filter(is_blank, [term])


def abbreviate(term: Term, prefixes: Mapping[str, str]) -> str:
    """The term as Turtle, as short as the prefixes allow."""
    if is_triple_term(term):
        return map_nested(term, lambda part: abbreviate(part, prefixes))
    if is_iri(term):
        for name, base in prefixes.items():
            if term.startswith(base, 1) and _LOCAL_NAME.fullmatch(term, len(base) + 1, len(term) - 1):
                return f"{name}:{term[len(base) + 1 : -1]}"
    elif is_literal(term) and term[-1] == ">":
        quoted, _, datatype = term.rpartition("^^")
        if datatype in _BARE_FORMS and _BARE_FORMS[datatype].fullmatch(quoted[1:-1]):
            return quoted[1:-1]
        return f"{quoted}^^{abbreviate(datatype, prefixes)}"
    return term
