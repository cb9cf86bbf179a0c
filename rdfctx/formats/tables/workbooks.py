"""Excel and OpenDocument workbooks as tables, through calamine."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from operator import itemgetter
from typing import Any
from xml.etree import ElementTree

from ...support.errors import InputError, Location, counted, first_few
from ..document import Reading
from .grid import Grid, InputTable
from .roles import HEADER_WITHIN
from .typed import TypedGrid, column_of

# Some programs give every element a prefix, and none promises an order of attributes.
_OPENING, _CELL_NAME = rb"<(?:\w+:)?", rb"""c\s(?:[^>]*\s)??r=["']([A-Z]+)([0-9]{1,9})["']"""
_STATED_SIZE = re.compile(_OPENING + rb'dimension ref="\w+:([A-Z]+)([0-9]{1,9})"')
_FILLED_CELL = re.compile(_OPENING + _CELL_NAME + rb"[^>]*(?<!/)>")
_ERROR_CELL = re.compile(_OPENING + rb"""(?=[^>]*\st=["']e["'])""" + _CELL_NAME)
_INDEX = ("workbook.xml", "_rels/workbook.xml.rels")
_FORMULA = rb"(?:%sf[^>]*>(?:[^<]*</[\w:]*f>)?\s*)?" % _OPENING
_NEGATIVE_CELL = re.compile(
    _OPENING + _CELL_NAME + rb"[^>]*>\s*" + _FORMULA + _OPENING + rb"v>(-[1-9][0-9]*(?:\.[0-9]+)?)<"
)


def workbook_table(data: bytes, name: str, base: str, reading: Reading) -> InputTable:
    import python_calamine as calamine

    _check_sheets(data, name, reading)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        sheets = {title: rows for title in titles if (rows := _rows(book.get_sheet_by_name(title)))}
    except (calamine.CalamineError, OSError) as error:
        raise InputError(f"cannot read it as a spreadsheet: {error}", Location(name)) from None
    for title, row, column, moment in _early_dates(data):
        with suppress(LookupError):
            if isinstance(sheets[title][row][column], datetime.time):
                sheets[title][row][column] = moment
    grids = [_grid(name, title * (len(sheets) > 1), rows) for title, rows in sheets.items()]
    return InputTable(name, base, grids)


def _rows(sheet: Any) -> list[list[Any]]:
    """A cell that is merged down several rows, such as their common source, stands in each."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return rows


def _grid(file: str, sheet: str, rows: list[list[Any]]) -> Grid:
    name = f"{file}[{sheet}]" if sheet else file
    grid = TypedGrid(name, rows[:HEADER_WITHIN], len(rows), lambda n: column_of(list(map(itemgetter(n), rows))))
    grid.sheet = sheet
    return grid


def _check_sheets(data: bytes, name: str, reading: Reading) -> None:
    """calamine fills a sheet's whole rectangle, and gives a formula's error as an empty cell."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    failed: list[str] = []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for sheet in (archive.read(part) for part in archive.namelist() if part.startswith("xl/worksheets/")):
            # The stated size also counts cells that are only formatted, so it is no reason to refuse.
            if not (stated := _STATED_SIZE.findall(sheet[:2000])) or _area(stated) > reading.limits.facts:
                cause = "a sheet spans too many cells; does one stray far from the table?"
                reading.limits.check("facts", _area(_FILLED_CELL.findall(sheet)), cause, Location(name))
            if b't="e"' in sheet or b"t='e'" in sheet:
                failed += (b"".join(cell).decode() for cell in _ERROR_CELL.findall(sheet))
    if failed:
        cause = f"a formula's error, such as #N/A, is read as empty in {counted(len(failed), 'cell')}"
        reading.fault(f"{cause}:{first_few(failed)}", Location(name))


def _area(cells: list[tuple[bytes, bytes]]) -> int:
    """Of the rectangle from A1 that holds them."""
    last = max((letters for letters, _ in cells), key=lambda letters: (len(letters), letters), default=b"")
    return _column_number(last) * max((int(row) for _, row in cells), default=0)


def _column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _early_dates(data: bytes) -> Iterator[tuple[str, int, int, datetime.datetime]]:
    """The sheet, row and column of each negative number, and the moment that it is if its cell holds a date.

    Dates before 1900 are negative day numbers, of which calamine gives only the time of day.
    """
    # Other kinds of workbook lack these parts.
    with suppress(zipfile.BadZipFile, KeyError, ElementTree.ParseError), zipfile.ZipFile(io.BytesIO(data)) as archive:
        book, links = (ElementTree.fromstring(archive.read(f"xl/{part}")) for part in _INDEX)
        parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
        is_1904 = any(option.get("date1904") in ("1", "true") for option in book.iterfind("{*}workbookPr"))
        epoch = datetime.datetime(1904, 1, 1) if is_1904 else datetime.datetime(1899, 12, 30)
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
            text = archive.read(parts[link])
            for letters, row, days in _NEGATIVE_CELL.findall(text) if b"v>-" in text else ():
                with suppress(OverflowError):
                    moment = epoch + datetime.timedelta(seconds=round(float(days) * 86400))
                    yield sheet.get("name", ""), int(row) - 1, _column_number(letters) - 1, moment
