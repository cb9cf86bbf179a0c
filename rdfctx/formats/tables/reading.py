"""Facts from CSV and TSV: a row has a subject, a predicate and an object, and may have an annotation."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache
from urllib.parse import quote

from ...model.errors import InputError, Location, first_few
from ...model.terms import DEFAULT_GRAPH, Term, is_iri, literal, triple_term
from ...model.time import DATATYPES, parse_period
from ...model.vocabulary import CTX, RDF, RDFS, STANDARD_PREFIXES, XSD
from ..document import Document, Reading
from ..rdf.invalid_terms import valid_iri
from ..scanner import Names, Scanner, number_term
from .cells import Dates, standard_number, standard_probability

_REQUIRED = ("subject", "predicate", "object")
_TIMES = ("from", "to", "at")
_COLUMNS = (*_REQUIRED, *_TIMES, "source", "probability")
_HEADER_WITHIN = 50
_BLANK_CELLS = ("", "-", "n/a", "na", "null", "none", "nan", "#n/a")
_HOLD_TEXT = (RDFS.label, RDFS.comment)
_PREFIXED = re.compile(r"((?:[^\W\d_](?:[\w.-]*[\w-])?)?):(\S*)")
_FULL_IRI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://.*|(urn|mailto|tag|doi):\S+")
_DAY_NUMBER = re.compile(r"[1-9][0-9]{4}([.,][0-9]+)?")
_NOT_IN_NAME = re.compile(r"[#%?\[\]]|[^\w -~]")

Row = tuple[int, list[str]]


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        line = 1
        for cells in reader:
            yield line, [cell.strip().strip("\0") for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(str(error), Location(name, reader.line_num)) from None


def _table(text: str, name: str) -> tuple[Row, list[Row], str]:
    """The header, the rows below it, and the delimiter. What stands above the header is a title."""
    for delimiter in ",;\t|":
        rows = _rows(text, delimiter, name)
        for _, (line, cells) in zip(range(_HEADER_WITHIN), rows):
            if set(_REQUIRED) <= set(headings := [cell.lower() for cell in cells]):
                return (line, headings), [row for row in rows if any(row[1])], delimiter
    cause = f"no header names the columns {', '.join(_REQUIRED)}; the optional ones are {', '.join(_COLUMNS[3:])}"
    raise InputError(cause, Location(name, 1))


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


class _Terms:
    """Reads cells. Raises ValueError with the cause."""

    def __init__(self, names: Names, dates: Dates, decimal_mark: str, reading: Reading) -> None:
        self._names, self._dates, self._mark, self._reading = names, dates, decimal_mark, reading
        self._spellings: dict[str, str] = {}
        self.lookalikes: list[str] = []
        self.lacks_probability = False
        self.name, self.value, self.note = cache(self._name), cache(self._value), cache(self._note)

    def _name(self, cell: str) -> Term:
        if cell.startswith("_:"):
            return self._reading.dictionary.fresh_blanks(1)[0]
        if _FULL_IRI.fullmatch(bare := cell[1:-1] if cell[0] + cell[-1] == "<>" else cell):
            return valid_iri(bare)
        cell, bare = (unicodedata.normalize("NFC", text) for text in (cell, bare))
        prefix, local = match.groups() if (match := _PREFIXED.fullmatch(cell)) else ("", bare)
        namespace = self._names.resolve(prefix + ":")[1:-1]
        if not match and (first := self._spellings.setdefault(_folded(local), local)).split() != local.split():
            # An initial capital sets a class apart from a property.
            self.lookalikes += [f"{first!r} and {local!r}"] * (first[1:] != local[1:])
        return valid_iri(namespace + _NOT_IN_NAME.sub(lambda m: quote(m[0], safe=""), "_".join(local.split())))

    def _value(self, cell: str, holds_text: bool) -> Term:
        if cell[0] == '"':
            try:
                scanner = Scanner(cell, "", self._names, self._reading.limits)
                return term if (term := scanner.literal()) and scanner.done else literal(cell)
            except InputError as error:
                raise ValueError(error.cause) from None
        if holds_text:
            return literal(cell)
        if number := standard_number(cell, self._mark):
            return number_term(number)
        if cell.lower() in ("true", "false"):
            return literal(cell.lower(), XSD.boolean)
        date = self._dates.standard(cell) or ""
        try:
            precision = parse_period(date).precision if re.match(r"-?\d{4}", date) else None
        except ValueError:
            precision = None
        return self.name(cell) if precision is None else literal(date, DATATYPES[precision])

    def _note(self, column: str, cell: str) -> list[Term]:
        if cell.lower() in _BLANK_CELLS:
            self.lacks_probability |= column == "probability" and len(cell) > 1
            return []
        if column == "source":
            return [self.name(source) for source in re.split(r"\s*[|;]\s*|,\s+", cell) if source]
        cell = unicodedata.normalize("NFKC", cell)
        if column in _TIMES and _DAY_NUMBER.fullmatch(cell):
            advice = f"format the column as dates, or write the year as +{cell}"
            raise ValueError(f"{cell} could be a year or a spreadsheet's day number; {advice}")
        text = self._dates.standard(cell, column == "to") if column in _TIMES else standard_probability(cell)
        return [] if text is None else [number_term(text) if standard_number(text) == text else literal(text)]


def read_table(text: str, name: str, base: str, reading: Reading, prefixes: Mapping[str, str]) -> Document:
    """A bare name is in the namespace of the prefix `:`, which is the file's own if no other file declares it."""
    (header_line, headings), rows, delimiter = _table(text, name)
    if repeated := [heading for heading in _COLUMNS if headings.count(heading) > 1 and heading != "source"]:
        raise InputError(f"there are two columns {repeated[0]}", Location(name, header_line))
    own = {} if "" in prefixes else {"": base + "#"}
    cells = [cell for _, row in rows for cell in row]
    has_commas = delimiter == ";" and any("," in cell and standard_number(cell) for cell in set(cells))
    names = Names({**STANDARD_PREFIXES, **prefixes, **own}, base)
    terms = _Terms(names, Dates(set(cells)), "," if has_commas else ".", reading)
    quads: list[Term] = []
    for line, row in (item for item in rows if [cell.lower() for cell in item[1]] != headings):
        if any(row[len(headings) :]):
            cause = f"this row has more cells than the header; put quotes around a cell with {delimiter!r} in it"
            raise InputError(cause, Location(name, line, len(headings) + 1))
        quads += _quads(row + [""] * (len(headings) - len(row)), headings, terms, reading, Location(name, line))
    used = {headings[position] for _, row in rows for position, cell in enumerate(row) if cell}
    if unknown := sorted(used - set(_COLUMNS)):
        listed = ", ".join(repr(heading) for heading in unknown)
        reading.fault(
            f"these columns are not read: {listed}; the known ones are {', '.join(_COLUMNS)}",
            Location(name, header_line),
        )
    if terms.lookalikes:
        reading.warn(f"{name}: these look alike, but are read as different names:{first_few(terms.lookalikes)}")
    if terms.lacks_probability:
        reading.fault("a probability such as n/a or NaN is read as 1", Location(name))
    document = Document(name, prefixes=own, base=base)
    document.add_quads(quads, reading.dictionary)
    return document


def _quads(row: list[str], headings: list[str], terms: _Terms, reading: Reading, place: Location) -> list[Term]:
    triple: list[Term] = []
    notes: list[tuple[Term, Term]] = []
    position = 0
    try:
        for heading in _REQUIRED:
            if not (cell := row[position := headings.index(heading)]):
                reading.fault(f"this row has no {heading}, so it is left out", place._replace(column=position + 1))
                return []
            is_type = heading == "predicate" and cell == "a"
            triple.append(
                RDF.type
                if is_type
                else terms.value(cell, triple[1] in _HOLD_TEXT)
                if heading == "object"
                else terms.name(cell)
            )
            if heading == "predicate" and not is_iri(triple[1]):
                raise ValueError("a predicate cannot be a blank node")
        for position, heading in enumerate(headings):
            if heading in _COLUMNS[3:]:
                notes += [(CTX[heading], value) for value in terms.note(heading, row[position])]
    except ValueError as error:
        raise InputError(str(error), place._replace(column=position + 1)) from None
    (node,) = reading.dictionary.fresh_blanks(1) if notes else ("",)
    said = [(RDF.reifies, triple_term(*triple)), *notes] if notes else []
    return [*triple, DEFAULT_GRAPH, *(term for pair in said for term in (node, *pair, DEFAULT_GRAPH))]
