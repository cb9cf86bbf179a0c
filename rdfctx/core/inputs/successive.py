"""Properties whose values replace each other. A statement without an end lasts until another value starts.

That is settled among the statements, before any rule runs, and for each source and value of a dimension apart. An
ended statement is replaced by pieces: one for as long as all its sources keep it, and one for each later end.
"""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from ...chase.contexts.lattices import ALL, SetLattice
from ...chase.contexts.per_value import PerValue
from ...chase.contexts.product import EMPTY, FIRST, LAST, SOURCE, Contexts
from ...chase.database import TRIPLES
from ...chase.statements import ANNOTATION, GRAPH, Statements
from ...chase.tables.table import ALIVE, facts_in
from ...columns.arrays import NO_INTS, ContextIds, Ints, TimePoints, concatenate, dense, distinct, groups, ints, where
from ...columns.joins import among
from ...model.contexts.annotation_columns import ValueSet
from ...model.contexts.dimensions import ContextDimension
from ...model.contexts.time import FUTURE, PAST
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...support.limits import Limits

_NEVER = FUTURE + 1
_IDENTITY = [0, 1, 2, ANNOTATION, GRAPH]
ValuesOf = Callable[[ContextDimension], frozenset[Term]]


class SuccessiveProperties:
    def __init__(
        self,
        properties: Collection[Term],
        statements: Statements,
        dimensions: Sequence[ContextDimension],
        dictionary: Dictionary,
        limits: Limits,
    ) -> None:
        self._properties, self._statements = dictionary.encode_all(properties), statements
        self._dimensions, self._dictionary, self._limits = dimensions, dictionary, limits
        # A statement for all values that ends for some lasts for the others that the input names. These were they.
        self._known: dict[int, frozenset[Term]] = {}

    def end_all(self, values_of: ValuesOf) -> Ints:
        """Returns the facts whose statements it changed."""
        written, self._known = self._statements.written(TRIPLES), {}
        return self._end(where(written, among(written[1], self._properties)), NO_INTS, values_of)

    def follow(self, facts: Ints, values_of: ValuesOf) -> Ints:
        """The same after a change to the statements of some facts."""
        if any(values != values_of(self._dimensions[position]) for position, values in self._known.items()):
            return concatenate([self._follow(facts, values_of), self.end_all(values_of)])
        return self._follow(facts, values_of)

    def _follow(self, facts: Ints, values_of: ValuesOf) -> Ints:
        facts, table = where(facts, among(facts[1], self._properties)), self._statements.table(TRIPLES)
        if not facts.size:
            return np.zeros((4, 0), np.int64)
        keys = list(distinct(facts[:2]))
        hits = table.whole.search((0, 1), keys, 0, table.size)
        return self._end(table.take(table.confirm(*hits.pairs(), list(enumerate(keys)), ALIVE)[1]), facts, values_of)

    def _end(self, written: Ints, changed: Ints, values_of: ValuesOf) -> Ints:
        """`written` has all statements of some subjects and properties, and `changed` may have facts that lost all."""
        statements = self._statements
        block = distinct(statements.as_stated(written)[_IDENTITY])
        contexts = Contexts([SetLattice(dimension, ()) for dimension in self._dimensions])
        held = self._contexts_of(block, contexts)
        have_start = (held != EMPTY) & (contexts.columns[FIRST].take(held) != PAST)
        pieces = self._pieces(where(block, have_start), held.compress(have_start), contexts, values_of)
        facts = facts_in(concatenate([written[:4], *[changed[:4]] * bool(changed.size)]))
        return statements.replace_pieces(facts, pieces, self._dictionary)

    def _contexts_of(self, block: Ints, contexts: Contexts) -> ContextIds:
        numbers, which = dense(self._statements.annotations_of(block[3:].ravel()))
        annotated, in_graph = np.split(contexts.of_annotations(self._statements.annotations, numbers).take(which), 2)
        somewhere = (annotated != EMPTY) & (in_graph != EMPTY)
        return np.where(somewhere, contexts.meet(annotated * somewhere, in_graph * somewhere), EMPTY)

    def _pieces(self, block: Ints, held: ContextIds, contexts: Contexts, values_of: ValuesOf) -> Ints:
        """Rows of a statement, and the first second, last second and number of the values of one of its pieces."""
        if not len(held):
            return np.zeros((len(block) + 3, 0), np.int64)
        for position, lattice in enumerate(contexts.lattices):
            if 0 < np.count_nonzero(contexts.columns[SOURCE + position].take(held) == ALL) < len(held):
                self._known[position] = values_of(lattice.dimension)
                lattice.adopt(self._known[position])
        annotations, copies = self._statements.annotations, PerValue(contexts, groups(block[:2])[1], held, self._limits)
        rows, (firsts, lasts) = copies.rows, contexts.columns[[FIRST, LAST]].take(held, axis=1)
        ends = np.where(
            lasts.take(rows) == FUTURE, _replaced_at(copies.group, firsts.take(rows), block[2].take(rows)), _NEVER
        )
        earliest = np.full(len(held), _NEVER)
        np.minimum.at(earliest, rows, ends)
        ended = (earliest != _NEVER).nonzero()[0]
        named = annotations.named.take(self._statements.annotations_of(block[3].take(ended)))
        common = np.vstack((block.take(ended, axis=1), firsts.take(ended), earliest.take(ended) - 1, named))
        if not len(later := (ends > earliest.take(rows)).nonzero()[0]):
            return common
        rows, ends = rows.take(later), ends.take(later)
        chosen, sets = copies.join(copies.group.take(later), [rows, np.unique(ends, return_inverse=True)[1]])
        kinds, kind = groups(sets)
        value_sets = (_as_annotated(contexts.lattices, numbers) for numbers in sets.take(kinds, axis=1).T.tolist())
        named = ints([-1 if values is None else annotations.number_of(values) for values in value_sets]).take(kind)
        rows, ends = rows.take(chosen), ends.take(chosen)
        lasting = np.vstack((block.take(rows, axis=1), earliest.take(rows), ends - 1, named))
        return concatenate([common, where(lasting, named >= 0)])


def _replaced_at(group: Ints, firsts: TimePoints, values: Ints) -> TimePoints:
    """For each row, the next start in its group of a row with another value."""
    chosen, slot = groups([group, np.unique(firsts, return_inverse=True)[1]])
    # A slot is a start in a group. `only` has its one value, or -1 if several start there. A last one ends all runs.
    only = np.append(values.take(chosen), -1)
    only[slot.compress(values != only.take(slot))] = -1
    changes = np.flatnonzero(np.diff(only)) + 1
    following = slot + 1
    repeats = only.take(following) == values
    following[repeats] = changes.take(changes.searchsorted(following[repeats], "right"))
    in_group = np.append(group.take(chosen), -1).take(following) == group
    return np.where(in_group, firsts.take(chosen).take(following, mode="clip"), _NEVER)


def _as_annotated(lattices: Sequence[SetLattice], sets: Sequence[int]) -> ValueSet | None:
    """The values that an annotation would name, or None if there are none in some dimension.

    In a hierarchy or on a scale, what has ended at one value has ended at those that reach it.
    """
    named = []
    for lattice, number in zip(lattices, sets):
        if (members := lattice.members(number)) is not None:
            if not (whole := frozenset(value for value in members if lattice.dimension.reached([value]) <= members)):
                return None
            named.append((lattice.dimension.name, lattice.dimension.widest(whole)))
    return tuple(sorted(named))
