"""Matches of a rule's body, one column for each variable."""

from collections.abc import Collection, Sequence

import numpy as np

from ...columns.arrays import ContextIds, Flags, Ints, RowIndexes, TermIds, distinct

# A variable's name, or a term's number.
Argument = str | int


class Bindings:
    """`contexts` is None while all matches hold everywhere, so plain data pays nothing for them."""

    __slots__ = ("columns", "contexts", "size")

    def __init__(self, columns: dict[str, TermIds], size: int, contexts: ContextIds | None = None) -> None:
        self.columns, self.size, self.contexts = columns, size, contexts

    def __getitem__(self, argument: Argument) -> Ints:
        return self.columns[argument] if isinstance(argument, str) else np.full(self.size, argument)

    def context_column(self) -> ContextIds:
        return np.zeros(self.size, np.int64) if self.contexts is None else self.contexts

    def take(self, rows: RowIndexes, keeping: Collection[str] | None = None) -> "Bindings":
        columns = {name: c.take(rows) for name, c in self.columns.items() if keeping is None or name in keeping}
        return Bindings(columns, len(rows), None if self.contexts is None else self.contexts.take(rows))

    def where(self, flags: Flags) -> "Bindings":
        rows = flags.nonzero()[0]
        return self if len(rows) == self.size else self.take(rows)

    def distinct(self) -> "Bindings":
        table = distinct([*self.columns.values(), self.context_column()])
        return Bindings(dict(zip(self.columns, table)), table.shape[1], None if self.contexts is None else table[-1])

    def block(self, arguments: Sequence[Argument]) -> Ints:
        """An atom's instances as rows of its table."""
        block = np.empty((len(arguments) + 1, self.size), np.int64)
        for position, argument in enumerate(arguments):
            block[position] = self.columns[argument] if isinstance(argument, str) else argument
        block[-1] = 0 if self.contexts is None else self.contexts
        return block
