"""The `ctx:` functions that answer for all the rows of a query at once."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...chase.reading.reader import Reader
from ...columns.arrays import Flags, Floats, Ints, TermIds, dense, flagged, groups, ints, split_by
from ...expressions.terms import Terms
from ...model.contexts.annotations import read_number
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import Body, Query, triple
from ...model.terms.dictionary import numbering
from ...model.terms.term import Term, literal
from ...model.terms.vocabulary import CTX
from ..request import Request

if TYPE_CHECKING:
    from ...answers.scope import Scopes

NAMES = ("holds", "scope", "confidence", "support", "belief", "reliability")


def check_arity(count: int, extra: str = "") -> int:
    """Returns the position of the claim's first term."""
    start = 2 if extra else 1
    if count <= start or (count - start) % 3:
        raise ValueError(f"it takes a context{extra}, then three terms for each triple, but got {count} arguments")
    return start


def _distinct(column: Ints) -> tuple[Ints, Ints]:
    """Most calls have a constant here."""
    return (column[:1], np.zeros(len(column), np.int64)) if (column == column[:1]).all() else dense(column)


def _threshold(term: Term) -> float:
    try:
        return read_number(CTX.support, [term], 0, 1)
    except ValueError:
        raise ValueError(f"the threshold must be a number from 0 to 1, not {term}") from None


def claims_in(terms: Terms, columns: Ints) -> list[Query]:
    """One for each column of a block that has three rows for each triple."""
    rows = zip(*map(terms.decode, columns))
    return [Query((), (), Body(tuple(triple(*row[n : n + 3]) for n in range(0, len(row), 3)))) for row in rows]


class ClaimFunctions:
    """Each function takes a column of term numbers for each argument. It raises ValueError if it is misused."""

    def __init__(self, request: Request, terms: Terms, region_of: Callable[[Term], Region]) -> None:
        self._request, self._terms, self._region_of = request, terms, region_of

    def _reader_of(self, region: Region) -> Reader:
        return self._request.within(region).reader()

    def _scopes(self) -> "Scopes":
        from .scope import scopes

        return scopes(self._request.snapshot)

    def _question(
        self, columns: Sequence[TermIds], extra: str = "", reader_of: Callable[[Region], Reader] | None = None
    ) -> tuple[list[Region], Ints, list[Ints]]:
        """The distinct regions, which one each row has, and a block of terms for each triple."""
        start = check_arity(len(columns), extra)
        contexts, which = _distinct(columns[0])
        named = list(map(self._region_of, self._terms.decode(contexts)))
        numbers = {region: number for number, region in enumerate(dict.fromkeys(named))}
        if len(numbers) < len(named):
            which = np.array(list(map(numbers.__getitem__, named))).take(which)
        # The rules may yet derive a term that the query made.
        (reader_of or self._reader_of)(named[0])
        block = np.array([self._terms.in_dictionary(column) for column in columns[start:]])
        return list(numbers), which, np.split(block, len(block) // 3)

    def holds(self, columns: Sequence[TermIds]) -> Flags:
        regions, which, atoms = self._question(columns)
        if len(regions) == 1:
            return self._hold_in(regions[0], atoms)
        flags = np.zeros(len(which), np.bool_)
        for number, rows in split_by(which, np.arange(len(which))):
            flags[rows] = self._hold_in(regions[number], [atom.take(rows, axis=1) for atom in atoms])
        return flags

    def _hold_in(self, region: Region, atoms: Sequence[Ints]) -> Flags:
        reader, flags = self._reader_of(region), np.ones(atoms[0].shape[1], np.bool_)
        for rows, contexts in map(reader.contexts_of, atoms):
            met = rows if region == EVERYWHERE else rows.compress(reader.contexts.meeting(contexts, region))
            flags &= flagged(met, len(flags))
        return flags

    def scope(self, columns: Sequence[TermIds]) -> Floats:
        return self._scopes().passes.of_rows(*self._question(columns)).scopes

    def confidence(self, columns: Sequence[TermIds]) -> Floats:
        return self._scopes().passes.of_rows(*self._question(columns), scopes=False).confidences

    def support(self, columns: Sequence[TermIds]) -> Flags:
        question, (stated, which) = self._question(columns, ", a threshold"), _distinct(columns[1])
        thresholds = np.array(list(map(_threshold, self._terms.decode(stated))))
        from ...answers.scope import reaches

        return reaches(self._scopes().passes.of_rows(*question).scopes, thresholds.take(which))

    def belief(self, columns: Sequence[TermIds]) -> Floats:
        from .beliefs import beliefs_in_triples
        from .disputes import pooled_reader

        within = self._request.within
        regions, which, atoms = self._question(columns, reader_of=lambda region: pooled_reader(within(region)))
        # Contexts that differ only in their times are asked about together.
        beliefs, kinds = np.zeros(len(which)), numbering()
        kind_of, firsts, lasts = ints([(kinds[region.values], *region[:2]) for region in regions]).T.take(which, axis=1)
        for kind, rows in split_by(kind_of, np.arange(len(which))):
            request, triples = within(Region(values=list(kinds)[kind])), [atom.take(rows, axis=1) for atom in atoms]
            beliefs[rows] = beliefs_in_triples(request, triples, firsts.take(rows), lasts.take(rows))
        return beliefs

    def verdict(self, columns: Sequence[TermIds]) -> TermIds:
        from ...answers.verdicts.periods import STATUSES
        from .verdicts import Asked, statuses

        block, (contexts, context_of) = ints(columns[check_arity(len(columns)) :]), _distinct(columns[0])
        chosen, claim_of = groups(block)
        claims, regions = claims_in(self._terms, block.take(chosen, axis=1)), self._terms.decode(contexts)
        found = statuses(self._request, Asked(claims, list(map(self._region_of, regions)), claim_of, context_of))
        return self._terms.encode_all(list(map(literal, STATUSES))).take(found)

    def reliability(self, columns: Sequence[TermIds]) -> Floats:
        from .reliability import reliabilities

        if len(columns) != 1:
            raise ValueError(f"it takes one source, but got {len(columns)} arguments")
        sources, which = dense(columns[0])
        return np.array(reliabilities(self._request, self._terms.decode(sources))).take(which)
