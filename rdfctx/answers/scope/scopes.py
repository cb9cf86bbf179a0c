"""The questions about scope that can be put to one scenario."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache, partial
from itertools import product

import numpy as np

from ...chase.reading.reader import Reader
from ...columns.arrays import groups
from ...model.contexts.regions import Region
from ...model.rules.rule import Query, is_variable
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from ...support.lazy_sequence import Listing, labelled
from ..claims import Answer, instances, refuse_negation, signatures_by_answer
from ..space import TIME, Axis, Space, SubsetAxis
from .batches import Passes
from .distribution import NARROW, Matches
from .minimal_contexts import MOST_ROWS, MinimalContexts
from .tables import Caveats, ScopeRow, ScopeTable, check_threshold
from .weighing import Claim, ScopeCalculator

AGGREGATES = ("sum", "average", "max")
# With more members than this, a table has a row for each member and not for each set.
MOST_MEMBERS_IN_SETS = 12
_MOST_PASSES = 64


class Scopes:
    """Answers may be estimates, or incomplete. Whoever passes them on asks for their `caveats` afterwards."""

    def __init__(self, weighing: ScopeCalculator) -> None:
        self._weighing, self._limits = weighing, weighing.limits
        self._caveats = Caveats(weighing.limits, weighing.accuracy)
        self.passes = Passes(weighing, self._caveats)

    def caveats(self) -> list[str]:
        """What the answers since the last call should say of themselves."""
        return self._caveats.take()

    def _matched_in(self, region: Region) -> Region:
        """All that can hold in some context inside the region meets this one."""
        dimensions = self._weighing.dimensions
        region = region.naming(CTX.source, None) if self._weighing.pooled else region
        return region._replace(values=tuple(item for item in region.values if dimensions[item[0]].reach is None))

    def _answers(self, claim: Query, region: Region, aggregate: str = "sum") -> Iterator[tuple[Answer, Claim]]:
        refuse_negation(claim, "scope")
        if aggregate not in AGGREGATES:
            raise InputError(f"there is no aggregate {aggregate!r}; the aggregates are {', '.join(AGGREGATES)}")
        self._weighing.nonempty(region)
        by_answer = cache(lambda reader: dict(signatures_by_answer(reader, claim, self._matched_in(region))))

        def matches(answer: Answer, reader: Reader) -> Matches:
            found: Matches = by_answer(reader).get(answer, ())
            return found

        return ((answer, partial(matches, answer)) for answer in by_answer(self._weighing.distribution(region)[1]))

    # Tables

    def _require_table(self, space: Space, axes: Sequence[Axis], has_time: bool) -> None:
        cause = f"{space.describe()}, which is too many for a row each; {NARROW}"
        self._limits.check("contexts", space.cells(axes, has_time), cause)

    def _table(self, region: Region, claim: Claim, axes: Sequence[Axis], has_time: bool, aggregate: str) -> ScopeTable:
        space = self._weighing.space_of(region)
        figures = self._weighing.figures(region, claim, axes, has_time, aggregate)
        table = ScopeTable(space, axes, has_time, figures)
        self._caveats.estimated(float(np.where(space.real if has_time else True, figures.errors, 0).max()))
        return table

    def tables(
        self, claim: Query, region: Region, by: Collection[Term] = (), aggregate: str = "sum"
    ) -> Iterator[tuple[Answer, ScopeTable]]:
        """A table for each answer to the claim, over the contexts inside the region."""
        space = self._weighing.nonempty(region)
        axes = [axis for axis in space.axes if axis.name in by]
        axes = [Axis(axis.name, axis.members) if _too_many_sets(axis) else axis for axis in axes]
        self._require_table(space, axes, TIME in by)
        for answer, matches in self._answers(claim, region, aggregate):
            yield answer, self._table(region, matches, axes, TIME in by, aggregate)

    def rows(
        self, claim: Query, region: Region, by: Collection[Term] = (), aggregate: str = "sum"
    ) -> Listing[tuple[Answer, ScopeRow]]:
        """The rows of all the tables."""
        space = self._weighing.nonempty(region)
        axes = [axis for axis in space.axes if axis.name in by]
        few = TIME not in by and space.cells(axes, False) <= _MOST_PASSES and not (axes and self._weighing.pooled)
        if few and aggregate == "sum" and _has_one_signature_each(claim):
            cells = product(*(range(axis.size) for axis in axes))
            return self._rows_in_passes(claim, region, [space.region(cell, axes, False) for cell in cells])
        return labelled((answer, table.rows()) for answer, table in self.tables(claim, region, by, aggregate))

    def _rows_in_passes(
        self, claim: Query, region: Region, parts: Sequence[Region]
    ) -> Listing[tuple[Answer, ScopeRow]]:
        """For each answer in the region, a row for each part of it. One pass does a part for all answers."""
        body, reader = claim.body, self._weighing.distribution(region)[1]
        matches = reader.matches(body, body.variables, self._matched_in(region))
        chosen, answer_of = groups([matches[term] for term in claim.answer if is_variable(term)])
        found = [reader.contexts_of(instances(reader, atom, matches)[:-1], atom.relation) for atom in body.atoms]
        found = [(answer_of.take(rows), contexts) for rows, contexts in found]
        figures = [self.passes.of_found(part, found, len(chosen), scopes=True) for part in parts]

        def row(position: int) -> tuple[Answer, ScopeRow]:
            number, part = divmod(position, len(parts))
            terms = (reader.dictionary[matches[t][chosen[number]]] if is_variable(t) else t for t in claim.answer)
            return tuple(terms), figures[part].row(parts[part], number)

        return Listing(len(chosen) * len(parts), row)

    def support(
        self, claim: Query, region: Region, threshold: float, aggregate: str = "sum"
    ) -> Listing[tuple[Answer, ScopeRow]]:
        """The contexts that reach the threshold, or in a space that is too large to list, the minimal ones."""
        check_threshold(threshold)
        space, answers = self._weighing.nonempty(region), self._answers(claim, region, aggregate)
        if aggregate != "sum" or space.cells(space.axes, True) <= self._limits.contexts:
            self._require_table(space, space.axes, True)
            tables = ((answer, self._table(region, found, space.axes, True, aggregate)) for answer, found in answers)
            return labelled((answer, table.support(threshold)) for answer, table in tables)
        self._caveats.remark(f"{space.describe()}, so only the minimal ones that reach the threshold are listed")
        return labelled((answer, self._minimal(space, found, threshold)) for answer, found in answers)

    def _minimal(self, space: Space, claim: Claim, threshold: float) -> Listing[ScopeRow]:
        distribution, reader = self._weighing.distribution(space.within)
        classes = [sets.classes for sets in distribution.boxes(claim(reader)).sets]
        if distribution.is_pooled:
            classes[0] = np.arange(len(space.axes[0].members))
        search = MinimalContexts(space, classes, partial(self._weighing.profile, claim=claim), distribution.can_count)
        rows = search.rows(threshold, self._limits.seconds)
        if not search.is_complete:
            self._caveats.remark(
                f"the search for minimal contexts stopped early, so there may be more (it lists up to {MOST_ROWS:,}, "
                "in the time of --limit seconds=N); raise the threshold, or take a coarser --step"
            )
        self._caveats.estimated(search.error)
        return rows

    def confidence(self, claim: Query, region: Region) -> float:
        """Of a claim without answer variables."""
        return self.rows(claim, region)[0][1].confidence


def _has_one_signature_each(claim: Query) -> bool:
    """Whether a claim is open, and has either one atom or one match for each answer."""
    body, names = claim.body, set(filter(is_variable, claim.answer))
    return bool(names and body.atoms) and not body.negated and (len(body.atoms) == 1 or names >= set(body.variables))


def _too_many_sets(axis: Axis) -> bool:
    return isinstance(axis, SubsetAxis) and len(axis.members) > MOST_MEMBERS_IN_SETS
