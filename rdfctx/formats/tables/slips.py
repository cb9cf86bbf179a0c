"""Warnings about a table that was read, but perhaps not as its owner meant. Each names the remedy."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from ...columns.arrays import Ints, dense, groups
from ...model.terms.dictionary import TYPED_LITERAL
from ...model.terms.term import Term
from ...options import COLUMN_ROLES
from ...support.errors import first_few
from ..document import Reading
from .grid import Column, Grid
from .roles import ANNOTATION_ROLES, Header, given_roles, looks_like_data
from .rows import RowReader

_UNIT = r"(?:date|day|year|time|timestamp|dt|on|at)"
_PERIOD = r"(?:term|valid|effective|office)"
_STARTS = r"(?:start|starts|started|starting|begin|began|beginning|since|from)"
_ENDS = r"(?:end|ends|ended|ending|to|until|till|through|thru|expiry|expires|expiration)"
# For a heading without spaces and hyphens: what it looks like, and the roles that would give the rows that bound.
_LIKE_A_TIME = [
    (re.compile(rf"{_PERIOD}?{_UNIT}?{_STARTS}{_UNIT}?|effective{_UNIT}"), ("from", "at")),
    (re.compile(rf"{_PERIOD}?{_UNIT}?{_ENDS}{_UNIT}?"), ("to", "until", "at")),
    (re.compile(r"date|day|year|timestamp|datetime|season|asof(?:date)?"), ("at", "from", "to", "until")),
]
_LIKE_A_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|sum):?", re.I)
_LAST_ROWS = 10
# Smaller numbers are more often counts and grades than identifiers.
_LEAST_IDENTIFIER = 100


def first_filled(grid: Grid, header: Header, position: int) -> int | None:
    filled = grid.column(position).rows_where(bool)[header.row + 1 :]
    return header.row + 1 + int(filled.argmax()) if filled.any() else None


def _column_option(role: str, heading: str) -> str:
    pair = f"{role}={heading}"
    return f"--column {repr(pair) if ' ' in pair else pair}"


def warn_of_totals(grid: Grid, header: Header, reading: Reading) -> None:
    """A row of totals has no time or source, so it would hold always. It is read, since Total may be a name."""
    position, what = (header.positions["subject"][0], "a subject") if "subject" in header.positions else (0, "a value")
    for row in range(max(header.row + 1, grid.height - _LAST_ROWS), grid.height):
        for cell in filter(_LIKE_A_TOTAL.fullmatch, grid.row(row)[position : position + 1]):
            reading.warn(f"{grid.place(row, position)}: {cell!r} is read as {what}; if the row sums up, delete it")


def role_suggested_by(heading: str) -> tuple[str, ...]:
    """That of a time, and then the others that would make it needless."""
    word = re.sub(r"[\W_]", "", heading.lower())
    return next((roles for like, roles in _LIKE_A_TIME if like.fullmatch(word)), ())


def warn_of_unread(grid: Grid, header: Header, dimensions: Collection[Term], reading: Reading) -> None:
    """Whoever names columns leaves out the others on purpose, but a forgotten one must not widen a context."""
    place, given = header.place(grid), dict(given_roles(reading.options))
    if reading.options.header and reading.options.records and looks_like_data(header):
        reading.warn(f"{place}: this row is read as the header, but holds figures; if there is none, give --no-header")
    if not header.is_user_named:
        listed = {
            header.headings[n] or f"column {n + 1}" for n in header.unread if first_filled(grid, header, n) is not None
        }
        if listed:
            remedy = f"--column gives one a role of {', '.join(COLUMN_ROLES)}"
            reading.fault(f"these columns are not read: {', '.join(map(repr, sorted(listed)))}; {remedy}", place)
        return
    for role, heading in reading.options.project_columns or reading.options.columns:
        is_context = role in ANNOTATION_ROLES or role not in COLUMN_ROLES
        if is_context and heading and role not in header.positions and not header.find(heading):
            reading.warn(f"{place}: it lacks the column that --column gives the role {role}, so its rows have none")
    settled = {*header.positions, *given}
    by_name = {re.split("[/#:]", name[1:-1])[-1].lower(): name for name in dimensions}
    for heading in (header.headings[position] for position in header.unread):
        if (roles := role_suggested_by(heading)) and settled.isdisjoint(roles):
            advice = f"{_column_option(roles[0], heading)} reads it, and --column {roles[0]}= says that it is no time"
            reading.warn(f"{place}: the column {heading!r} is not read, so rows have no such bound; {advice}")
        elif (name := by_name.get(heading.lower())) and heading.lower() != "source":
            advice = f"{_column_option(name[1:-1], heading)} reads it"
            reading.warn(f"{place}: the column {heading!r} is not read, so rows hold for all its values; {advice}")


def warn_of_scattered_rows(reader: RowReader) -> None:
    """Two rows with one subject and context that differ in two columns: which value went with which is lost."""
    values, rows = reader.values, reader.rows
    header, columns = values.header, values.body.columns
    if len(values.of_objects) < 2 or "subject" not in header.positions or not len(rows):
        return
    keys = [
        columns[position].distinct_codes().take(rows) for position in header.read if position not in values.of_objects
    ]
    firsts, owners = groups(keys)
    if len(firsts) == len(rows):
        return
    differing = np.zeros(len(rows), np.int64)
    for stating, _, objects in reader.objects.values():
        by_row = np.zeros(values.grid.height, np.int64)
        by_row[stating] = objects
        here, first = by_row.take(rows), by_row.take(rows.take(firsts.take(owners)))
        differing += (here != first) & (here != 0) & (first != 0)
    remedy = "leave out the subject, and each row is a thing of its own"
    remedy = remedy if header.options.records else "--records, without a subject, keeps the cells of a row together"
    remark = f"has another row with the same context and other values, so which go together is lost; {remedy}"
    values.body.warn(remark, header.positions["subject"][0], rows[differing > 1])


def warn_of_identifiers(readers: Sequence[RowReader]) -> None:
    """A number among the objects is no name, so it never meets the subject that has that number."""
    subjects: set[str] = set()
    for body in (reader.values.body for reader in readers):
        subjects.update(*(filter(str.isdecimal, body.columns[n].texts) for n in body.having("subject")))
    for reader in readers if subjects else ():
        values = reader.values
        for position, (rows, predicates, objects) in reader.objects.items():
            if not values.header.type_of(position):
                is_typed = values.reading.dictionary.kinds(objects) == TYPED_LITERAL
                suspects = _identifiers(values.body.cells(position, rows[is_typed]), predicates[is_typed], subjects)
                remedy = f"{values.advice(position, 'name')} makes it that name"
                values.body.warn(
                    f"is read as a number, but is a subject too; {remedy}", position, rows[is_typed][suspects]
                )


def _identifiers(cells: Column, predicates: Ints, subjects: set[str]) -> Ints:
    """The rows of each predicate of whose values at least half are subjects, unless those are few and small."""
    is_subject = cells.rows_where(subjects.__contains__)
    if not is_subject.any():
        return is_subject
    firsts, codes = groups([predicates, cells.distinct_codes()])[0], dense(predicates)[1]
    is_small = cells.rows_where(lambda cell: cell in subjects and len(cell) < len(str(_LEAST_IDENTIFIER)))
    shared, small, distinct = (
        np.bincount(codes.take(firsts), weights.take(firsts), codes.max() + 1)
        for weights in (is_subject, is_small, np.ones(len(codes)))
    )
    is_suspect = (2 * shared >= distinct) & ((2 * small < shared) | (3 * shared >= len(subjects)))
    return is_subject & is_suspect.take(codes)


def warn_of_idle_renames(readers: Sequence[RowReader]) -> None:
    """A replacement at the top of a project may be meant for only some of its tables."""
    used = set[str]().union(*(reader.values.body.used_renames for reader in readers))
    for values in (reader.values for reader in readers):
        if idle := [repr(old) for old, _ in values.header.options.rename if old not in used]:
            values.reading.warn(f"{values.grid.name}: rename finds no header or whole cell for:{first_few(idle)}")
            used.update(old for old, _ in values.header.options.rename)
