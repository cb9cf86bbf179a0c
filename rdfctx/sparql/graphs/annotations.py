"""GRAPH ctx:annotations. Each row of the closure is a node, whose triples are read off its columns on demand."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial

import numpy as np

from ...chase.contexts.product import FIRST, LAST, SOURCE, Contexts
from ...columns.arrays import ContextIds, Ints, RowIndexes, TermIds, concatenate, groups, ints
from ...columns.joins import pair_rows, spread
from ...expressions.terms import Terms
from ...model.contexts.context_iris import numbered_iri
from ...model.contexts.periods import bound_terms
from ...model.contexts.regions import Region
from ...model.contexts.time import Precision
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, RDF, STATEMENT_PARTS
from ...support.errors import InputError
from ..algebra.matching import CONTEXT, OWNER, POSITIONS, Search
from ..algebra.solutions import Solutions, concatenated
from .tables import CONTEXT_COLUMN, Candidates, TableTriples

_BOUNDS = (CTX["from"], CTX.to)


class AnnotationNodes:
    """The IRIs of the rows. Each spells out its row's context, so it can be passed as one."""

    def __init__(self, closure: TableTriples, contexts: Contexts) -> None:
        self.closure, self.contexts, self._size = closure, contexts, closure.table.size

    def __len__(self) -> int:
        return self._size

    def contexts_of(self, rows: RowIndexes) -> ContextIds:
        return np.take(self.closure.table.columns[CONTEXT_COLUMN], rows)

    def written(self, context: int) -> Region:
        try:
            return self.contexts.written(context)
        except ValueError as error:
            raise InputError(f"GRAPH ctx:annotations cannot state every context: {error}") from None

    def spell(self, numbers: Ints) -> list[Term]:
        return list(map(numbered_iri, map(self.written, self.contexts_of(numbers).tolist()), numbers.tolist()))

    def find(self, term: Term) -> int:
        digits = term[:-1].rpartition("#")[2]
        if term[0] != "<" or not (digits.isascii() and digits.isdigit()) or len(digits) > 18:
            return -1
        return int(digits) if int(digits) < self._size and self.spell(ints([int(digits)])) == [term] else -1


class AnnotationTriples:
    """`terms` numbers the nodes after the dictionary's terms. Bounds are written at one of the `precisions`."""

    def __init__(self, nodes: AnnotationNodes, terms: Terms, precisions: Collection[Precision]) -> None:
        self._nodes, self._closure, self._terms, self._precisions = nodes, nodes.closure, terms, frozenset(precisions)
        self._dimensions = [lattice.dimension.name for lattice in nodes.contexts.lattices]
        self._properties = {
            terms.encode(name): name for name in (RDF.type, *STATEMENT_PARTS, *_BOUNDS, *self._dimensions)
        }

    def search(self, constants: Mapping[int, int], keys: Mapping[int, TermIds]) -> Search:
        properties = [item for item in self._properties.items() if constants.get(1, item[0]) == item[0]]
        name = properties[0][1] if len(properties) == 1 else None
        knows_owners = True
        if 0 in constants or 0 in keys:
            size = len(next(iter(keys.values()))) if keys else 1
            candidates = self._given(keys[0] if 0 in keys else np.full(size, constants[0]))
        elif name in STATEMENT_PARTS and (2 in constants or 2 in keys):
            position = STATEMENT_PARTS.index(name)
            candidates = self._closure.candidates({}, {position: keys[2] if keys else ints([constants[2]])})
        else:
            candidates, knows_owners = self._closure.candidates({}, {}), not keys
        listed = partial(self._matches, candidates, properties, constants, keys, knows_owners)
        return Search(candidates.total * bool(properties), listed)

    def _given(self, nodes: TermIds) -> Candidates:
        rows = nodes - self._terms.shared
        owners = ((rows >= 0) & (rows < len(self._nodes))).nonzero()[0]
        return Candidates(
            len(owners), lambda start, end: self._closure.passing(owners[start:end], rows[owners[start:end]])
        )

    def _matches(
        self,
        candidates: Candidates,
        properties: list[tuple[int, Term]],
        constants: Mapping[int, int],
        keys: Mapping[int, TermIds],
        knows_owners: bool,
        start: int,
        end: int,
        wanted: Sequence[str],
    ) -> Solutions:
        (owners, rows), parts = candidates.rows(start, end), []
        for number, name in properties:
            chosen, values = self._values(name, rows)
            triples = rows.take(chosen) + self._terms.shared, np.full(len(chosen), number), values
            more = {OWNER: owners.take(chosen), CONTEXT: self._nodes.contexts_of(rows.take(chosen))}
            parts.append(Solutions(dict(zip(POSITIONS, triples)) | more, len(chosen)))
        found = concatenated(parts)
        if 2 in constants:
            found = found.where(found[POSITIONS[2]] == constants[2])
        if not knows_owners:
            owners, chosen = pair_rows(list(keys.values()), [found[POSITIONS[position]] for position in keys])
            return found.take(chosen).plus({OWNER: owners}).only(wanted)
        for position, column in keys.items():
            found = found.where(found[POSITIONS[position]] == column.take(found[OWNER]))
        return found.only(wanted)

    def _values(self, name: Term, rows: RowIndexes) -> tuple[Ints, Ints]:
        """Those of a property, each with the position of its row."""
        if name == RDF.type:
            return np.arange(len(rows)), np.full(len(rows), self._terms.encode(RDF.Statement))
        if name in STATEMENT_PARTS:
            return np.arange(len(rows)), self._closure.table.columns[STATEMENT_PARTS.index(name)].take(rows)
        contexts, columns = self._nodes.contexts_of(rows), self._nodes.contexts.columns
        if name in _BOUNDS:
            times = columns[FIRST].take(contexts), columns[LAST].take(contexts)
            chosen, bounds, which = bound_terms(*times, self._precisions)[_BOUNDS.index(name)]
            return chosen, self._terms.encode_all(bounds).take(which)
        samples, which = groups([columns[SOURCE + self._dimensions.index(name)].take(contexts)])
        sets = [sorted(self._nodes.written(context).named(name) or ()) for context in contexts[samples].tolist()]
        sizes = ints(list(map(len, sets)))
        chosen, places = spread((sizes.cumsum() - sizes).take(which), sizes.take(which))
        return chosen, concatenate(list(map(self._terms.encode_all, sets))).take(places)
