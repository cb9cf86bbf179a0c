"""The `describe` command."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

from ..core.inputs.inputs import Inputs
from ..core.questions.description import FileDescription, describe_files
from ..formats.project_writing import ProjectEntry, project_lines
from ..formats.results.writing import json_term, plain_text
from ..formats.tables.roles import TIMES
from ..formats.tables.summary import PROPERTY, UNREAD, ColumnSummary, SheetSummary
from ..model.contexts.regions import Region
from ..model.terms.vocabulary import CTX
from ..options import CHASE, READING, Options
from ..support.errors import InputError, Location, counted
from . import terminal
from .arguments import Everything, Format, Layout
from .flags import flags_for
from .invocation import FILES, Invocation, invoked_with
from .parameters import Option

_NAMES_SHOWN, _SAMPLE_LENGTH = 5, 30
_OF_TABLES = ("columns", "project_columns", "types", "rename", "records", "header")


@invoked_with(FILES, flags_for(READING | CHASE))
def describe(
    invocation: Invocation,
    output: Annotated[
        str | None, Option("-o", "--output", metavar="FILE.toml", help="Also write a project file to start from.")
    ] = None,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """It does not reason. A table that cannot be read yet still shows its columns, and what they seem to hold."""
    if not invocation.files:
        raise InputError("give files to describe")
    if output and not output.lower().endswith(".toml"):
        raise InputError("a project file ends in .toml", Location(output))
    if output and os.path.exists(output):
        raise InputError("it exists, and may have been edited; delete it, or choose another name", Location(output))
    editor = invocation.new_editor()
    described, inputs = describe_files(editor, invocation.files, invocation.syntax), editor.snapshot.inputs
    if layout == Layout.json:
        terminal.say_json({"files": list(map(_as_json, described))})
    else:
        for number, entry in enumerate(described):
            terminal.say("\n" * (number > 0) + entry.file.name)
            _say_file(entry, inputs, len(described) > 1, None if everything else _NAMES_SHOWN)
    if output:
        entries = {entry.path: entry for entry in _project_entries(described, invocation)}
        lines = project_lines(invocation.options, entries.values(), os.path.dirname(os.path.abspath(output)))
        terminal.write(output, ["\n".join(lines).strip() + "\n"])
        terminal.report("note", f"wrote {output}; check its roles, and then describe it")


def _listed(names: list[str], most: int | None) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - len(names[:most]):,} more" * (names[:most] != names)


def _column_row(column: ColumnSummary, inputs: Inputs) -> list[str]:
    types = [f"{kind} ({count:,})" if len(column.types) > 1 else kind for kind, count in column.types.items()]
    read = (
        " to ".join(map(plain_text, column.terms))
        if column.role in TIMES
        else ", ".join(map(inputs.show, column.terms))
    )
    sample = " ".join(column.sample.split())
    sample = sample if len(sample) <= _SAMPLE_LENGTH else sample[: _SAMPLE_LENGTH - 3] + "..."
    return [column.heading, column.role, ", ".join(types) or "empty", sample, read * (column.role != UNREAD)]


def _say_file(entry: FileDescription, inputs: Inputs, has_others: bool, most: int | None) -> None:
    for sheet in entry.sheets:
        header = f"below the header in line {sheet.header_line}" if sheet.header_line else "and no header"
        terminal.say(f"{f'{sheet.name}: ' * (len(entry.sheets) > 1)}{counted(sheet.rows, 'row')} {header}")
        terminal.table(["column", "role", "type", "sample", "read as"], [_column_row(c, inputs) for c in sheet.columns])
    if entry.error:
        return terminal.say(f"not read: {entry.error}")
    stated = [counted(number, noun) for number, noun in ((entry.facts, "fact"), (entry.rules, "rule")) if number]
    void = f"; {entry.void:,} of the facts hold nowhere, as their annotations are faulty" * bool(entry.void)
    terminal.say(f"states: {' and '.join(stated) or 'nothing'}{void}")
    if not entry.facts:
        return
    times = Region(*entry.extent[:2])
    undated = f"; {counted(entry.undated, 'fact')} without any" * bool(entry.undated)
    terminal.say(f"times: {'none' if times == Region() else times.describe_time() + undated}")
    sources = sorted(map(inputs.show, entry.extent.named(CTX.source) or ()))
    unsourced = f"; {counted(entry.unsourced, 'fact')} without any" * bool(entry.unsourced)
    terminal.say(f"sources: {_listed(sources, most) + unsourced if sources else 'none'}")
    for name, values in (pair for pair in entry.extent.values if pair[0] != CTX.source):
        terminal.say(f"{inputs.show(name)}: {_listed(sorted(map(inputs.show, values)), most)}")
    shared = [f"{count:,} also in {name}" for name, count in sorted(entry.shared.items(), key=lambda item: -item[1])]
    compared = f"; {_listed(shared, most) or 'none is in another file'}" * has_others
    alone = f"; only here: {', '.join(map(inputs.show, entry.alone))}" * bool(has_others and entry.alone)
    more = ", ..." * (bool(alone) and len(entry.alone) < entry.subjects - max(entry.shared.values(), default=0))
    terminal.say(f"subjects: {entry.subjects:,}{compared}{alone}{more}")


def _as_json(entry: FileDescription) -> dict[str, Any]:
    def sheet_json(sheet: SheetSummary) -> dict[str, Any]:
        columns = [column._asdict() | {"terms": list(map(json_term, column.terms))} for column in sheet.columns]
        return sheet._asdict() | {"columns": columns}

    counts = {name: getattr(entry, name) for name in ("facts", "rules", "void", "undated", "unsourced", "subjects")}
    return {
        "file": entry.file.name,
        "error": entry.error,
        "sheets": list(map(sheet_json, entry.sheets)),
        **counts,
        **dict(zip(("from", "to"), entry.extent.bounds())),
        "sources": list(map(json_term, sorted(entry.extent.named(CTX.source) or ()))),
        "shared": entry.shared,
    }


def _project_entries(described: list[FileDescription], invocation: Invocation) -> Iterator[ProjectEntry]:
    """An archive has one entry for all its files, and standard input none."""
    for entry in described:
        if not entry.file.stamp:
            continue
        options = entry.file.options or invocation.options
        options, comments = replace(options, input_format=invocation.syntax or options.input_format), list[str]()
        if entry.sheets:
            options, comments = _for_table(entry, options)
        else:
            options = replace(options, **{name: getattr(Options(), name) for name in _OF_TABLES})
        yield ProjectEntry(entry.file.stamp.path, options, comments)


def _for_table(entry: FileDescription, options: Options) -> tuple[Options, list[str]]:
    """With only the roles and types that fit this table."""
    sheet = max(entry.sheets, key=lambda sheet: sum(column.role != UNREAD for column in sheet.columns))
    headings = [column.heading for column in sheet.columns]
    comments = [f"Its columns: {', '.join(headings)}"]
    roles = [(column.role, column.heading) for column in sheet.columns if column.role not in (UNREAD, PROPERTY)]
    if entry.error and not options.records and not {"subject", "object"} <= {role for role, _ in roles}:
        roles = sheet.likely_roles()
        comments.append(
            "These roles are a guess. If an end is the day on which the next row begins, its role is until."
        )
    roles += [pair for pair in (*options.columns, *options.project_columns) if not pair[1]]
    if not options.source and all(role != "source" for role, _ in roles):
        comments.append('Say who published it with: source = "NAME"')
    known = {text.casefold() for text in (*headings, *(new for _, new in options.rename))}
    types = [pair for pair in options.types if pair[0].casefold() in known]
    return replace(options, columns=roles, project_columns=(), types=types), comments
