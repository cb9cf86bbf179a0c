"""What one file or graph contributes, and what a reader needs to read it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..columns.arrays import Columns, Flags, Ints, concatenate
from ..model.rules.rule import Query, Rule
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term
from ..model.terms.vocabulary import RDF
from ..options import Options
from ..support.errors import InputError, Location
from ..support.limits import Limits
from ..support.reporter import Report, Reporter
from .files import FileStamp


@dataclass(frozen=True)
class Reading:
    dictionary: Dictionary
    limits: Limits = field(default_factory=Limits)
    strict: bool = False
    warn: Report = lambda message: None
    progress: Report = lambda message: None
    options: Options = field(default_factory=lambda: Options(regime="none"))
    # The dimensions that what was loaded earlier declares.
    dimensions: frozenset[Term] = frozenset()

    @classmethod
    def of(cls, options: Options, dictionary: Dictionary, reporter: Reporter) -> "Reading":
        return cls(dictionary, options.limits, options.strict, reporter.warn_once, reporter.progress, options)

    def under(self, options: Options | None) -> "Reading":
        """For a file that has options of its own."""
        return self if options is None or options is self.options else replace(self, options=options)

    def fault(self, cause: str, location: Location | None = None) -> None:
        """Something that can be read past: a warning, or an error when strict."""
        error = InputError(cause, location)
        if self.strict:
            raise error
        self.warn(str(error))


class RuleText(NamedTuple):
    """What a document's rules were read from, which is how a store keeps them."""

    syntax: str
    text: str


class TableRows(NamedTuple):
    """The rows of one sheet that made some statements, numbered as its reader sees them.

    `keys` has the reifier of each statement, in ascending order, or else the three terms of each.
    """

    sheet: str
    keys: Ints
    rows: Ints


@dataclass
class Document:
    """A row of `relations` is a fact that is no triple, followed by the node that annotates it, or 0."""

    name: str
    quads: Ints = field(default_factory=lambda: np.zeros((4, 0), np.int64))
    relations: dict[tuple[Term, int], Ints] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    queries: list[Query] = field(default_factory=list)
    prefixes: dict[str, str] = field(default_factory=dict)
    base: str | None = None
    # A mapping made it, and keeps it in step with the other documents.
    is_mapped: bool = False
    # The IRI of the file that it was read from.
    file: str | None = None
    stamp: FileStamp | None = None
    rule_text: RuleText | None = None
    # The source of those of its statements that have none.
    source: Term | None = None
    table_rows: list[TableRows] = field(default_factory=list)
    # The options with which its file was read.
    read_with: dict[str, Any] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        return not (self.quads.size or self.relations or self.rules or self.queries)

    def add_quads(self, terms: Sequence[Term], dictionary: Dictionary) -> None:
        """`terms` has four for each quad."""
        self.quads = concatenate([self.quads, dictionary.encode_all(terms).reshape(-1, 4).T])

    def add_annotated(
        self,
        triples: Columns,
        notes: Sequence[tuple[Term, Ints]],
        dictionary: Dictionary,
        sheet: str,
        rows: Ints,
        owners: Ints | None = None,
    ) -> None:
        """Assert the triples of some rows of a table, each row with a reifier for what the notes say of it.

        A note is a property with a value for each row, or 0 for none. A property may have several notes. `owners` has
        the position of each triple's row, unless each row has one triple.
        """
        annotated, of_triples = np.zeros(len(rows), np.bool_), slice(None) if owners is None else owners
        for _, values in notes:
            annotated |= values != 0
        nodes, quoted = np.zeros(len(rows), np.int64), np.zeros(len(triples[0]), np.int64)
        nodes[annotated] = dictionary.new_blanks(int(np.count_nonzero(annotated)))
        quoted[annotated[of_triples]] = dictionary.encode_triples([column[annotated[of_triples]] for column in triples])
        self._remember_rows(sheet, [nodes], rows, annotated)
        self._remember_rows(sheet, triples, rows[of_triples], ~annotated[of_triples])
        said = [(nodes[of_triples], RDF.reifies, quoted), *((nodes, name, values) for name, values in notes)]
        start, total = self.quads.shape[1], len(quoted) + sum(int(np.count_nonzero(values)) for *_, values in said)
        quads = np.zeros((4, start + total), np.int64)
        quads[:, :start] = self.quads
        for column, values in zip(quads, triples):
            column[start : start + len(quoted)] = values
        end = start + len(quoted)
        for subjects, name, values in said:
            if (given := values != 0).any():
                start, end = end, end + int(np.count_nonzero(given))
                chosen = slice(None) if given.all() else given
                quads[0, start:end], quads[2, start:end] = subjects[chosen], values[chosen]
                quads[1, start:end] = dictionary.encode(name)
        self.quads = quads

    def _remember_rows(self, sheet: str, keys: Columns, rows: Ints, chosen: Flags) -> None:
        if chosen.any():
            part = slice(None) if chosen.all() else chosen
            columns = np.array([column[part] for column in (*keys, rows)], np.int32)
            self.table_rows.append(TableRows(sheet, columns[:-1], columns[-1]))

    def add_facts(self, relation: Term, block: Ints) -> None:
        key = (relation, len(block) - 1)
        self.relations[key] = concatenate([self.relations[key], block]) if key in self.relations else block
