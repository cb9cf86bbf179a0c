"""What was understood of each file: its columns, facts, times and sources, and the subjects that others have too."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...chase.statements import ANNOTATION, DOCUMENT, GRAPH
from ...columns.arrays import NO_INTS, Flags, Ints, TermIds, concatenate, distinct, flagged, ints, split_by, unique
from ...columns.joins import among, rows_among
from ...formats.archives import InputFile
from ...formats.readers import input_files, read_file, read_inputs
from ...formats.tables.grid import InputTable
from ...formats.tables.summary import SheetSummary, summaries
from ...model.contexts.annotation_columns import Annotations
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.contexts.time import FUTURE, PAST, Precision, ordinal, period
from ...model.rules.rule import as_written
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from ..editor import Editor
from ..inputs.inputs import Inputs

_EXAMPLES = 3


@dataclass
class FileDescription:
    """`error` says why the file is not read. `void` counts the facts whose annotations are all faulty.

    `shared` has, for each other file, how many subjects it has too. `alone` are examples that no other file has.
    """

    file: InputFile
    error: str | None = None
    sheets: list[SheetSummary] = field(default_factory=list)
    rules: int = 0
    facts: int = 0
    void: int = 0
    undated: int = 0
    unsourced: int = 0
    extent: Region = EVERYWHERE
    subjects: int = 0
    shared: dict[str, int] = field(default_factory=dict)
    alone: list[Term] = field(default_factory=list)


def describe_files(editor: Editor, paths: Sequence[str], syntax: str | None) -> list[FileDescription]:
    """Loads the files that can be read into an empty snapshot."""
    described = [FileDescription(file) for file in input_files(paths, editor.reading)]
    _load_readable(editor, described, syntax)
    inputs, readable = editor.snapshot.inputs, [entry for entry in described if not entry.error]
    subjects = [_count(entry, number, inputs) for number, entry in enumerate(readable)]
    _compare(readable, subjects, inputs)
    for entry in described:
        if entry.error or entry.file.base in {document.file for document in inputs.documents if document.table_rows}:
            entry.sheets = _sheets(entry, editor, syntax)
    return described


def _load_readable(editor: Editor, described: list[FileDescription], syntax: str | None) -> None:
    """The files are read together, since one gives another its prefixes and dimensions."""
    while True:
        readable = [entry for entry in described if not entry.error]
        try:
            return editor.load(read_inputs([entry.file for entry in readable], editor.reading, syntax, {}))
        except InputError as error:
            place = error.location.file if error.location else ""
            at_fault = [entry for entry in readable if entry.file.name in (place, place.rpartition("[")[0])]
            if not at_fault or editor.reading.strict:
                raise
            at_fault[0].error = str(error)


def _sheets(entry: FileDescription, editor: Editor, syntax: str | None) -> list[SheetSummary]:
    try:
        table = read_file(entry.file, editor.reading, syntax)
        return (
            summaries(table, editor.reading, editor.snapshot.inputs.prefixes) if isinstance(table, InputTable) else []
        )
    except InputError:
        return []  # the entry has the error already


def _count(entry: FileDescription, document: int, inputs: Inputs) -> TermIds:
    """Gives the file's subjects."""
    statements, subjects = inputs.statements, [NO_INTS]
    annotations, in_use = statements.annotations, np.zeros(len(statements.annotations), np.bool_)
    has_time = (annotations.first != PAST) | (annotations.last != FUTURE)
    has_source = np.array([CTX.source in dict(values) for values in annotations.value_sets]).take(annotations.named)
    # What a mapping says of a fact counts for the file that states the fact.
    speaking = ints([document, *(number for number, other in enumerate(inputs.documents) if other.is_mapped)])
    for key in statements.tables:
        written = statements.written(key)
        facts = distinct(written[: key[1] + 1].compress(written[DOCUMENT] == document, axis=1)[: key[1] or 1])
        stated = written.compress(among(written[DOCUMENT], speaking) & rows_among(written[: len(facts)], facts), axis=1)
        sound = statements.supporting(stated)
        numbers = [statements.annotations_of(sound[column]) for column in (ANNOTATION, GRAPH)]
        in_use |= flagged(concatenate(numbers), len(in_use))
        entry.facts += facts.shape[1]
        entry.void += facts.shape[1] - _facts_among(sound, len(facts))
        entry.undated += _facts_among(sound[:, ~(has_time[numbers[0]] | has_time[numbers[1]])], len(facts))
        entry.unsourced += _facts_among(sound[:, ~(has_source[numbers[0]] | has_source[numbers[1]])], len(facts))
        subjects += [facts[0]] * bool(key[1])
    entry.extent, entry.rules = _extent(annotations, in_use), len(as_written(inputs.documents[document].rules))
    return unique(concatenate(subjects))


def _extent(annotations: Annotations, in_use: Flags) -> Region:
    """The latest bound may be a start, which is taken to the end of its year, month or day."""
    extent, used = annotations.extent(in_use), int(np.bitwise_or.reduce(annotations.precisions[in_use]))
    if extent.first == PAST or not used:
        return extent
    unit = Precision(used.bit_length() - 1)
    first, last = (period(ordinal(second, unit), unit) for second in extent[:2])
    return extent._replace(first=first.first, last=last.last)


def _facts_among(statements: Ints, arity: int) -> int:
    return int(distinct(statements[:arity]).shape[1])


def _compare(described: list[FileDescription], subjects: list[TermIds], inputs: Inputs) -> None:
    terms = concatenate([NO_INTS, *subjects])
    owners = np.arange(len(subjects)).repeat(list(map(len, subjects)))
    for number, (entry, of_file) in enumerate(zip(described, subjects)):
        elsewhere = among(terms, of_file) & (owners != number)
        found = split_by(owners[elsewhere], terms[elsewhere]) if elsewhere.any() else ()
        entry.subjects, entry.shared = len(of_file), {described[other].file.name: len(both) for other, both in found}
        entry.alone = inputs.dictionary.decode(of_file[~among(of_file, terms[elsewhere])][:_EXAMPLES])
