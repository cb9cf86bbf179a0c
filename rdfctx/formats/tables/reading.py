"""Facts from tables: a row has a subject, a predicate and an object, and may have an annotation."""

from collections.abc import Collection, Mapping, Sequence

from ...model.terms.term import Term
from ...model.terms.vocabulary import STANDARD_PREFIXES
from ...support.errors import InputError, did_you_mean
from ..document import Document, Reading
from ..files import decode
from ..scanner import Names
from . import slips
from .delimited import DELIMITERS, Delimited
from .grid import Grid, InputTable
from .roles import Header, Sheet, best_header, check_all_found, check_header
from .rows import RowReader
from .values import ColumnValues

_HEAD = 1 << 16


def delimited_table(data: bytes, name: str, base: str, reading: Reading) -> InputTable:
    """The delimiter is the one that gives the best header or, where any row would do, the most even rows."""
    if not data.isascii():
        decode(data, name)

    def rank(grid: Delimited) -> tuple[object, ...]:
        header = best_header(grid, reading.options)
        if reading.options.header and not reading.options.records:
            return header.rank
        # A comma may be a decimal mark, so it loses a tie.
        return *header.rank[:2], round(grid.regularity, 1), grid.usual_width, grid.delimiter != ","

    head = max((Delimited(data[:_HEAD], name, delimiter) for delimiter in DELIMITERS), key=rank)
    grid = Delimited(data, name, head.delimiter)
    for place in grid.doubtful_quotes:
        cause = "this quote opens a cell that runs over lines which look like rows"
        reading.fault(f'{cause}; if it is part of the text, quote the cell and write it as ""', place)
    return InputTable(name, base, [grid])


def sheets_of(table: InputTable, reading: Reading) -> list[Sheet]:
    return [(grid, best_header(grid, table.options or reading.options)) for grid in table.grids]


def read_tables(tables: Sequence[InputTable], reading: Reading, prefixes: Mapping[str, str]) -> list[Document]:
    """A bare name is in the namespace of the prefix `:`, which is the first table's own if nothing declares it."""
    sheets = [sheets_of(table, reading) for table in tables]
    check_all_found([sheet for of_table in sheets for sheet in of_table])
    documents, readers, known = [], [], {**STANDARD_PREFIXES, **prefixes}
    for table, of_table in zip(tables, sheets):
        document = Document(table.name, base=table.base, prefixes={} if "" in known else {"": table.base + "#"})
        known |= document.prefixes
        for grid, header in _with_facts(of_table, reading):
            check_header(grid, header)
            _check_width(grid, header)
            values = ColumnValues(grid, header, Names(known, table.base), reading.under(table.options))
            readers.append(reader := RowReader(values, _dimensions(values, reading.dimensions), table.file))
            reader.add_to(document)
            slips.warn_of_unread(grid, header, reading.dimensions, values.reading)
            slips.warn_of_totals(grid, header, reading)
            slips.warn_of_scattered_rows(reader)
        if document.is_empty:
            reading.warn(f"{table.name}: it has no rows that state anything")
        documents.append(document)
    slips.warn_of_identifiers(readers)
    slips.warn_of_idle_renames(readers)
    return documents


def _dimensions(values: ColumnValues, declared: Collection[Term]) -> dict[str, Term]:
    """One that is not declared would be a plain property, and leave the rows to hold for all its values."""
    found = {}
    for role in values.header.dimensions:
        try:
            found[role] = name = values.terms.name(role)
            if name not in declared:
                hint = did_you_mean(name, declared, f"load a file that says `{role} a ctx:SetDimension`")
                raise ValueError(f"{role} is not a declared dimension{hint}")
        except ValueError as error:
            raise InputError(str(error), values.header.place(values.grid, values.header.positions[role][0])) from None
    return found


def _with_facts(sheets: list[Sheet], reading: Reading) -> list[Sheet]:
    """A workbook may also have sheets of notes or figures."""
    if not any(header.is_complete for _, header in sheets):
        return sorted(sheets, key=lambda sheet: sheet[1].rank)[-1:]
    for grid in (grid for grid, header in sheets if not header.is_complete):
        reading.warn(f"{grid.name}: this sheet is not read, since it lacks the columns that state facts")
    return [(grid, header) for grid, header in sheets if header.is_complete]


def _check_width(grid: Grid, header: Header) -> None:
    width = len(header.headings)
    for position in range(width, grid.width):
        if (row := slips.first_filled(grid, header, position)) is not None:
            cause = f"this row has more cells than the header; put quotes around a cell with {grid.delimiter!r} in it"
            raise InputError(cause, grid.place(row, width))
