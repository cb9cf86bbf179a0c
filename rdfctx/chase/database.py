"""The tables of one chase. Only a fact's maximal contexts stay alive in them."""

from collections.abc import Collection, Mapping

import numpy as np

from ..columns.arrays import Ints, concatenate, distinct, run_starts, where
from ..model.rules.rule import TRIPLE, Atom, Body
from ..model.terms.dictionary import Dictionary
from ..model.terms.vocabulary import AUX
from ..support.limits import Limits
from .contexts.product import Contexts
from .matching.conditions import encode_argument
from .matching.interval_conditions import compile_conditions, interval_column
from .matching.interval_table import IntervalTable
from .matching.join import Conjunction, Pattern
from .tables.router import constants_of
from .tables.table import SUBSUMED, Selector, Table, View

Key = tuple[str, int]
TRIPLES: Key = (TRIPLE, 3)
_LARGE_BLOCK = 10_000


def key_of(atom: Atom) -> Key:
    return atom.relation, len(atom.arguments)


def sorted_distinct(table: Table, block: Ints) -> Ints:
    """Triples sort by predicate and object, which keeps the rows of one view together."""
    return distinct(block, (1, 2, 0, 3) if table.relation == TRIPLE else None)


def _batched(blocks: list[Ints]) -> list[Ints]:
    """Small blocks share the fixed cost of a look-up, and large ones are spared a copy."""
    small = [block for block in blocks if block.shape[1] < _LARGE_BLOCK]
    return [block for block in blocks if block.shape[1] >= _LARGE_BLOCK] + ([concatenate(small)] if small else [])


class Database:
    def __init__(self, dictionary: Dictionary, contexts: Contexts, limits: Limits) -> None:
        self.dictionary, self.contexts, self._limits = dictionary, contexts, limits
        self.tables: dict[Key, Table] = {}
        self.rows_added = 0

    def table(self, key: Key) -> Table:
        return self.tables.get(key) or self.tables.setdefault(key, Table(*key))

    def violations(self, constraint: int, variables: int) -> Table:
        return self.table((AUX[f"violation{constraint}"], variables))

    def compile(
        self, body: Body, selectors: Mapping[Atom, Selector] = {}, nonmonotone: Collection[str] = ()
    ) -> Conjunction:
        """An atom with a time variable reads a table of its intervals, which the caller must refresh."""
        time_of = {time.atom: time.name for time in body.time_variables}
        patterns, interval_tables = [], dict[tuple[View, bool], IntervalTable]()
        for number, atom in enumerate(body.atoms):
            table, arguments = self.table(key_of(atom)), [encode_argument(t, self.dictionary) for t in atom.arguments]
            if variable := time_of.get(number):
                view, is_monotone = table.view(constants_of(arguments)), variable not in nonmonotone
                table = interval_tables.setdefault((view, is_monotone), IntervalTable(view, self.contexts, is_monotone))
                arguments.append(interval_column(variable))
            patterns.append(Pattern(table, arguments, number, selectors.get(atom)))
        tests, interval_terms = compile_conditions(body, self.dictionary, self.contexts, self._limits)
        negated = [self.compile(negation) for negation in body.negated]
        return Conjunction(patterns, tests, negated, frozenset(body.mentioned), interval_terms)

    def insert(self, table: Table, blocks: list[Ints], composed: bool = False) -> list[View]:
        """Add the rows that say something new, and return the views that grew."""
        if table.has_contexts or any(np.count_nonzero(block[-1]) for block in blocks):
            block = self._keep_maximal(table, sorted_distinct(table, concatenate(blocks)))
        else:
            block = sorted_distinct(table, concatenate(list(map(table.without_known, _batched(blocks)))))
        return self.append(table, block, composed)

    def append(self, table: Table, block: Ints, composed: bool = False) -> list[View]:
        self.rows_added += block.shape[1]
        return table.append(block, self.rows_added, composed)

    def _keep_maximal(self, table: Table, block: Ints) -> Ints:
        starts = np.zeros(block.shape[1], np.bool_)
        starts[:1] = True
        for column in block[:-1]:
            starts |= run_starts(column)
        facts = where(block[:-1], starts)
        known, rows = table.find(facts)
        if not len(known) and facts.shape[1] == block.shape[1]:
            return block
        owners = np.concatenate((known, starts.cumsum() - 1))
        contexts = np.concatenate((table.columns[-1].take(rows), block[-1]))
        if len(self.contexts) < len(owners) // 8:
            widest = self.contexts.maximal(owners, contexts)
        else:
            # With this many contexts, ranking them is the larger cost, and most facts have only one.
            widest = (np.bincount(owners) == 1).take(owners)
            widest[~widest] = self.contexts.maximal(owners[~widest], contexts[~widest])
        table.retire(rows.compress(~widest[: len(rows)]), SUBSUMED)
        return where(block, widest[len(rows) :])
