"""The tables of one chase. Only a fact's maximal contexts stay alive in them."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ..columns.arrays import Ints, concatenate, distinct, run_starts, where
from ..model.rules.rule import TRIPLE, Atom, Body
from ..model.terms.dictionary import Dictionary
from ..model.terms.vocabulary import AUX
from ..support.limits import Limits
from .contexts.product import Contexts
from .matching.conditions import Test, encode_argument
from .matching.join import Conjunction, Pattern, Timing
from .matching.time_variables import spans_of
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

    def compile(self, body: Body, selectors: Mapping[Atom, Selector] = {}) -> Conjunction:
        patterns = [
            Pattern(
                self.table(key_of(atom)),
                [encode_argument(term, self.dictionary) for term in atom.arguments],
                number,
                selectors.get(atom),
            )
            for number, atom in enumerate(body.atoms)
        ]
        for name, atom in body.time_variables:
            spans = partial(spans_of, patterns[atom].table, contexts=self.contexts, dictionary=self.dictionary)
            patterns[atom].interval = Timing(name, name == body.head_interval, spans)
        tests = [Test(condition, self.dictionary, self._limits) for condition in body.conditions]
        negated = [self.compile(negation) for negation in body.negated]
        return Conjunction(patterns, tests, negated, frozenset(body.mentioned))

    def insert(self, table: Table, blocks: list[Ints], composed: bool = False) -> list[View]:
        """Add the rows that say something new, and return the views that grew."""
        if table.has_contexts or any(np.count_nonzero(block[-1]) for block in blocks):
            block = self._keep_maximal(table, sorted_distinct(table, concatenate(blocks)))
        else:
            block = sorted_distinct(table, concatenate(list(map(table.without_known, _batched(blocks)))))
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
