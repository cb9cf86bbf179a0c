"""What a cell means, as a name, a value, a time or sources. Each method raises ValueError with the cause."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import compress
from operator import ne
from typing import TYPE_CHECKING
from urllib.parse import quote

from ...model.contexts.time import DATATYPES, parse_period
from ...model.terms.term import DEFAULT_GRAPH, Term, literal
from ...model.terms.vocabulary import RDF, XSD
from ...support.errors import InputError
from ..document import Reading
from ..rdf.invalid_terms import valid_iri
from ..scanner import Names, Scanner, name_patterns, number_term
from .cells import Numbers, TermCell, standard_probability, with_plain_digits, without_quotes

if TYPE_CHECKING:
    from .dates import Dates

# Cells that stand for no value. A word such as NA or None may be a country or an answer, but is no source or time.
PLACEHOLDERS = frozenset(
    """- -- \N{EN DASH} \N{EM DASH} ? ?? n/a n.a. n/d <na> nan null \\n
    #n/a #div/0! #name? #null! #num! #ref! #value!""".split()
)
ANNOTATION_PLACEHOLDERS = PLACEHOLDERS | {"na", "nat", "none", "nil", "unknown", "missing", "tbd", "not available"}

_WORDS = re.compile(r"[A-Za-z0-9_]+(?: [A-Za-z0-9_]+)*")
# Words that are no number, truth value or date. A date with a month's name has a space before its year.
PLAIN_NAME = re.compile(
    r"(?!(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*+ \d|(?:true|false)\Z)[a-z]\w*+(?: \w++)*+",
    re.A | re.I,
)
_PLAIN_DAYS = re.compile(r"(?:(?:[0-9]{4}-[0-9]{2}-[0-9]{2})?+\n)++")
_FULL_IRI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://.*|(urn|mailto|tag|doi):\S+", re.S)
_CLEAN_IRI = re.compile(r"https?://[\w./:~=&?,()+-]*(?:#[\w./:~-]*)?", re.A)
_NOT_IN_NAME = re.compile(r"[#%?\[\]]|[^\w -~]")
_NOT_A_YEAR = re.compile(r"[1-9][0-9]{4,}([.,][0-9]+)?")
_INTEGER = re.compile(r"[+-]?[0-9]+")


def bare_name(text: str, namespace: str) -> Term:
    """The term of a cell without a prefix.

    >>> bare_name("Powell  Books #2", "http://example.org/")
    '<http://example.org/Powell_Books_%232>'
    """
    if _WORDS.fullmatch(text):
        return f"<{namespace}{text.replace(' ', '_')}>"
    local = "_".join(unicodedata.normalize("NFC", text).split())
    return valid_iri(namespace + _NOT_IN_NAME.sub(lambda match: quote(match[0], safe=""), local))


def folded_name(name: str) -> str:
    if name.isascii() and "  " not in name:
        return name.lower().rstrip(".")
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


class CellTerms:
    """Reads the cells of one table. `lookalikes` collects names that differ only in case or a final dot."""

    def __init__(self, names: Names, reading: Reading) -> None:
        self._names, self._reading = names, reading
        self._namespace = names.prefixes[""]
        self._blanks: dict[str, Term] = {}
        self._spellings: dict[str, str] = {}
        self.lookalikes: dict[str, None] = {}

    def name(self, cell: str) -> Term:
        if isinstance(cell, TermCell):
            if cell.startswith("<<") or not without_quotes(cell):
                raise ValueError(f"{cell} is no name")
            return self.name(without_quotes(cell)) if cell.is_literal else str(cell)
        if cell[0] + cell[-1] == "<>" and len(cell) > 2:
            cell = cell[1:-1]
        if ":" in cell and (term := self._with_colon(cell)):
            return term
        first = self._spellings.setdefault(folded_name(cell), cell)
        term = bare_name(cell, self._namespace)
        # An initial capital sets a class apart from a property.
        if first[1:] != cell[1:] and bare_name(first, self._namespace) != term:
            self.lookalikes[f"{first!r} and {cell!r}"] = None
        return term

    def plain_names(self, cells: Sequence[str]) -> list[Term]:
        """What `name` gives for each of some cells that match PLAIN_NAME, without running Python for each."""
        if not cells:
            return []
        text = "\n".join(cells)
        folded = text.lower().split("\n")
        firsts = list(map(self._spellings.setdefault, folded, cells))
        for cell in compress(cells, map(ne, firsts, cells)):
            self.name(cell)  # which notes whether it only looks like the first
        start = f"<{self._namespace}"
        return (start + text.replace(" ", "_").replace("\n", ">\n" + start) + ">").split("\n")

    def _with_colon(self, cell: str) -> Term | None:
        if _FULL_IRI.fullmatch(cell):
            return f"<{cell}>" if _CLEAN_IRI.fullmatch(cell) else valid_iri(cell)
        if cell.startswith("_:"):
            return self._blanks.get(cell) or self._blanks.setdefault(cell, *self._reading.dictionary.fresh_blanks(1))
        prefix = name_patterns(cell.isascii()).prefix.match(cell)
        if not prefix or len(cell.split()) > 1:
            return None
        return bare_name(cell[prefix.end() :], self._names.resolve(prefix[0])[1:-1])

    def predicate(self, cell: str) -> Term:
        if cell.startswith("_:"):
            raise ValueError("a predicate cannot be a blank node")
        return RDF.type if without_quotes(cell) == "a" else self.name(cell)

    def text(self, cell: str) -> Term:
        if isinstance(cell, TermCell):
            return str(cell)
        if cell[0] != '"' or cell.count('"') == 1:
            return literal(cell)
        try:
            scanner = Scanner(cell, "", self._names, self._reading.limits)
            return term if (term := scanner.literal()) and scanner.done else literal(cell)
        except InputError as error:
            raise ValueError(error.cause) from None

    def value(self, cell: str, numbers: Numbers, dates: "Dates") -> Term:
        if cell[0] == '"' or isinstance(cell, TermCell):
            return self.text(cell)
        if cell[0].isalpha() and " " not in cell and "-" not in cell:
            return literal(cell.lower(), XSD.boolean) if cell.lower() in ("true", "false") else self.name(cell)
        plain = cell if cell.isascii() else with_plain_digits(cell)
        if number := numbers.standard(plain):
            return number_term(number)
        return _date_term(plain, dates) or self.name(cell)

    def number(self, cell: str, numbers: Numbers) -> Term:
        if number := numbers.standard(cell if cell.isascii() and not isinstance(cell, TermCell) else _plain(cell)):
            return number_term(number)
        raise ValueError(f"{cell!r} is no number, and --type makes its column one of numbers")

    def date(self, cell: str, dates: "Dates") -> Term:
        if term := _date_term(_plain(cell), dates):
            return term
        raise ValueError(f"{cell!r} is not one date, and --type makes its column one of dates")

    def time(self, cell: str, role: str, dates: "Dates") -> list[Term]:
        """The role's value, or nothing for an open bound. For a period in `at` it gives no value, a start and an end.

        A cell that is no time stays as it is, and makes its annotation faulty.
        """
        first, last = dates.bounds(cell := with_plain_digits(cell), is_end=role in ("to", "until"))
        if role == "at" and first != last:
            return [DEFAULT_GRAPH, *(_time_term(text, cell) if text else DEFAULT_GRAPH for text in (first, last))]
        return [_time_term(text, cell)] if (text := last if role == "to" else first) else []

    def probability(self, cell: str) -> list[Term]:
        number = standard_probability(with_plain_digits(cell))
        return [number_term(number) if number else literal(cell)]


def _plain(cell: str) -> str:
    return with_plain_digits(without_quotes(cell))


def _date_term(cell: str, dates: "Dates") -> Term | None:
    date = dates.standard(cell) or ""
    try:
        return literal(date, DATATYPES[parse_period(date).precision]) if re.match(r"-?\d{4}", date) else None
    except ValueError:
        return None


def _time_term(text: str, cell: str) -> Term:
    if _NOT_A_YEAR.fullmatch(text):
        if len(text) == 5 or not text.isdigit():
            doubt = "a spreadsheet's day number; format the column as dates"
        else:
            doubt = "a date or a timestamp; write a date as YYYY-MM-DD or give --type HEADER=date:PATTERN"
        raise ValueError(f"{cell} could be a year or {doubt}, or write the year as +{cell}")
    return number_term(text) if _INTEGER.fullmatch(text) else literal(text)


def plain_days(cells: Sequence[str], role: str) -> list[Term] | None:
    """What `CellTerms.time` gives for each, if all are ISO dates. An empty one gives the default graph."""
    text = "\n".join([*cells, ""])
    if text.count("\n") != len(cells) or not _PLAIN_DAYS.fullmatch(text):
        return None
    open_end = "9999" if role in ("to", "until") else None
    return [f'"{cell}"' if cell and cell[:4] != open_end else DEFAULT_GRAPH for cell in cells]


def source_cells(cell: str) -> list[str]:
    """Only a bar separates sources, since commas and semicolons occur in their names."""
    return [cell] if isinstance(cell, TermCell) else [name for name in map(str.strip, cell.split("|")) if name]


def lists_of_sources(cells: Sequence[str]) -> set[str]:
    """Cells such as `Gazette; Blog`, with a part that is a source by itself in the same column."""
    known = set(cells) - {""}
    listing = (cell for cell in known if "," in cell or ";" in cell)
    return {cell for cell in listing if not known.isdisjoint(re.split(r"\s*[,;]\s*", cell))}
