"""Dates before 1900 in an .xlsx file. They are negative day numbers, of which calamine gives only the time of day."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from xml.etree import ElementTree

_INDEX = ("workbook.xml", "_rels/workbook.xml.rels")
_NEGATIVE_CELL = re.compile(
    rb'<c r="([A-Z]+)([0-9]{1,9})"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>(-[1-9][0-9]*(?:\.[0-9]+)?)<'
)


def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def early_dates(data: bytes) -> Iterator[tuple[str, int, int, datetime]]:
    """The sheet, row and column of each negative number, and the moment that it is if its cell holds a date."""
    # Other kinds of workbook lack these parts.
    with suppress(zipfile.BadZipFile, KeyError, ElementTree.ParseError), zipfile.ZipFile(io.BytesIO(data)) as archive:
        book, links = (ElementTree.fromstring(archive.read(f"xl/{part}")) for part in _INDEX)
        parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
        is_1904 = any(own.get("date1904") in ("1", "true") for own in book.iterfind("{*}workbookPr"))
        epoch = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
            text = archive.read(parts[link])
            for letters, row, days in _NEGATIVE_CELL.findall(text) if b"<v>-" in text else ():
                with suppress(OverflowError):
                    moment = epoch + timedelta(seconds=round(float(days) * 86400))
                    yield sheet.get("name", ""), int(row) - 1, column_number(letters) - 1, moment
