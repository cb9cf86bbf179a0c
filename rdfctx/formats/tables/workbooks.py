"""Excel and OpenDocument workbooks as tables, through calamine."""

import io
import re
import zipfile
from operator import itemgetter
from typing import Any

from ...model.errors import InputError, Location, counted, first_few
from ..document import Reading
from .grid import Grid, Table
from .roles import HEADER_WITHIN
from .typed import TypedGrid, column_of

_ERROR_CELL = re.compile(rb'<c r="([A-Z]+[0-9]+)"[^>]* t="e"')


def workbook_table(data: bytes, name: str, base: str, reading: Reading) -> Table:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        sheets = {title: rows for title in titles if (rows := _rows(book.get_sheet_by_name(title)))}
    except (calamine.CalamineError, OSError) as error:
        raise InputError(f"cannot read it as a spreadsheet: {error}", Location(name)) from None
    if failed := _error_cells(data):
        cause = f"a formula's error, such as #N/A, is read as empty in {counted(len(failed), 'cell')}"
        reading.fault(f"{cause}:{first_few(failed)}", Location(name))
    grids = [_grid(f"{name}[{title}]" if len(sheets) > 1 else name, rows) for title, rows in sheets.items()]
    return Table(name, base, grids)


def _rows(sheet: Any) -> list[list[Any]]:
    """A cell that is merged down several rows, such as their common source, stands in each."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return rows


def _grid(name: str, rows: list[list[Any]]) -> Grid:
    return TypedGrid(name, rows[:HEADER_WITHIN], len(rows), lambda n: column_of(list(map(itemgetter(n), rows))))


def _error_cells(data: bytes) -> list[str]:
    """calamine gives these as empty, which would leave a row without its source or time in silence."""
    if not data.startswith(b"PK"):
        return []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (archive.read(part) for part in archive.namelist() if part.startswith("xl/worksheets/"))
        return [cell.decode() for sheet in sheets if b't="e"' in sheet for cell in _ERROR_CELL.findall(sheet)]
