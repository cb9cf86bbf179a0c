"""The questions about scope that can be put to one scenario."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cache, partial
from itertools import product

import numpy as np

from ...chase.reader import Reader
from ...model.arrays import Ints, groups, split_by
from ...model.errors import InputError
from ...model.listing import Listing, labelled
from ...model.regions import EVERYWHERE, Region
from ...model.rules import Query, is_variable
from ...model.terms import Term
from ...model.vocabulary import CTX
from ..claims import Answer, instances, refuse_negation, signatures_by_answer
from ..space import TIME, Axis, Space, SubsetAxis
from .columns import Found, counted_confidences, signatures_of
from .distribution import NARROW, Matches
from .support import MOST_ROWS, MinimalContexts
from .tables import Figures, Row, ScopeTable, all_tidy, check_threshold
from .weighing import Claim, Weighing

AGGREGATES = ("sum", "average", "max")
# With more members than this, a table has a row for each member and not for each set.
MOST_MEMBERS_IN_SETS = 12
# One look-up costs about as much as this many cells of a claim's whole table.
_CELLS_PER_LOOKUP = 5_000
_MOST_PASSES = 64


class Scopes:
    """Answers may be estimates, or incomplete. Whoever passes them on asks for their `caveats` afterwards."""

    def __init__(self, weighing: Weighing) -> None:
        self._weighing, self._limits, self.space = weighing, weighing.limits, weighing.whole
        self._remarks: dict[str, None] = {}
        self._error = 0.0

    def caveats(self) -> list[str]:
        """What the answers since the last call should say of themselves."""
        remarks, error = list(self._remarks), self._error
        self._remarks, self._error = {}, 0.0
        if error:
            remarks.append(
                f"some scopes and confidences are estimates from sampled contexts, each within {error:.2g} of the "
                f"truth with a probability of {1 - self._weighing.accuracy.delta:g}; the exact sum passed its budget "
                f"({self._limits.advice('contexts')})"
            )
        return remarks

    def _note(self, remark: str) -> None:
        self._remarks[remark] = None

    def _note_error(self, error: float) -> None:
        self._error = max(self._error, error)

    def _nonempty(self, region: Region) -> Space:
        space = self._weighing.space_of(region)
        if not space.size:
            raise InputError(
                f"no context of the space lies inside the one asked about ({region.describe()}). The space is "
                f"{self._weighing.scenario.extent.describe()}; widen the context, take a finer --step, or use --space"
            )
        return space

    def _matched_in(self, region: Region) -> Region:
        """All that can hold in some context inside the region meets this one."""
        dimensions = self._weighing.dimensions
        region = region.naming(CTX.source, None) if self._weighing.pooled else region
        return region._replace(values=tuple(item for item in region.values if dimensions[item[0]].reach is None))

    def _answers(self, claim: Query, region: Region, aggregate: str = "sum") -> Iterator[tuple[Answer, Claim]]:
        refuse_negation(claim, "scope")
        if aggregate not in AGGREGATES:
            raise InputError(f"there is no aggregate {aggregate!r}; the aggregates are {', '.join(AGGREGATES)}")
        self._nonempty(region)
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
        self._note_error(float(np.where(space.real if has_time else True, figures.errors, 0).max()))
        return table

    def tables(
        self, claim: Query, region: Region, by: Collection[Term] = (), aggregate: str = "sum"
    ) -> Iterator[tuple[Answer, ScopeTable]]:
        """A table for each answer to the claim, over the contexts inside the region."""
        space = self._nonempty(region)
        axes = [Axis(own.name, own.members) if _too_many_sets(own) else own for own in space.axes if own.name in by]
        self._require_table(space, axes, TIME in by)
        for answer, matches in self._answers(claim, region, aggregate):
            yield answer, self._table(region, matches, axes, TIME in by, aggregate)

    def rows(
        self, claim: Query, region: Region, by: Collection[Term] = (), aggregate: str = "sum"
    ) -> Listing[tuple[Answer, Row]]:
        """The rows of all the tables."""
        space = self._nonempty(region)
        axes = [axis for axis in space.axes if axis.name in by]
        few = TIME not in by and space.cells(axes, False) <= _MOST_PASSES and not (axes and self._weighing.pooled)
        if few and aggregate == "sum" and _has_one_signature_each(claim):
            cells = product(*(range(axis.size) for axis in axes))
            return self._rows_in_passes(claim, region, [space.region(cell, axes, False) for cell in cells])
        return labelled((answer, table.rows()) for answer, table in self.tables(claim, region, by, aggregate))

    def _rows_in_passes(self, claim: Query, region: Region, parts: Sequence[Region]) -> Listing[tuple[Answer, Row]]:
        """For each answer in the region, a row for each part of it. One pass does a part for all answers."""
        body, reader = claim.body, self._weighing.distribution(region)[1]
        matches = reader.matches(body, body.variables, self._matched_in(region))
        chosen, answer_of = groups([matches[term] for term in claim.answer if is_variable(term)])
        found = [reader.contexts_of(instances(reader, atom, matches)[:-1], atom.relation) for atom in body.atoms]
        found = [(answer_of.take(rows), contexts) for rows, contexts in found]
        figures = [self._of_found(part, found, len(chosen), scopes=True) for part in parts]

        def row(position: int) -> tuple[Answer, Row]:
            number, part = divmod(position, len(parts))
            terms = (reader.dictionary[matches[t][chosen[number]]] if is_variable(t) else t for t in claim.answer)
            return tuple(terms), figures[part].row(parts[part], number)

        return Listing(len(chosen) * len(parts), row)

    def support(
        self, claim: Query, region: Region, threshold: float, aggregate: str = "sum"
    ) -> Listing[tuple[Answer, Row]]:
        """The contexts that reach the threshold, or in a space that is too large to list, the minimal ones."""
        check_threshold(threshold)
        space, answers = self._nonempty(region), self._answers(claim, region, aggregate)
        if aggregate != "sum" or space.cells(space.axes, True) <= self._limits.contexts:
            self._require_table(space, space.axes, True)
            tables = ((answer, self._table(region, own, space.axes, True, aggregate)) for answer, own in answers)
            return labelled((answer, table.support(threshold)) for answer, table in tables)
        self._note(f"{space.describe()}, so only the minimal ones that reach the threshold are listed")
        return labelled((answer, self._minimal(space, own, threshold)) for answer, own in answers)

    def _minimal(self, space: Space, claim: Claim, threshold: float) -> Listing[Row]:
        distribution, reader = self._weighing.distribution(space.within)
        classes = [sets.classes for sets in distribution.boxes(claim(reader)).sets]
        if distribution.is_pooled:
            classes[0] = np.arange(len(space.axes[0].members))
        search = MinimalContexts(space, classes, partial(self._weighing.profile, claim=claim), distribution.can_count)
        rows = search.rows(threshold, self._limits.seconds)
        if not search.is_complete:
            self._note(
                f"the search for minimal contexts stopped early, so there may be more (it lists up to {MOST_ROWS:,}, "
                "in the time of --limit seconds=N); raise the threshold, or take a coarser --step"
            )
        self._note_error(search.error)
        return rows

    def confidence(self, claim: Query, region: Region) -> float:
        """Of a claim without answer variables."""
        return self.rows(claim, region)[0][1].confidence

    # Claims without variables, a column at a time

    def of_rows(self, regions: Sequence[Region], which: Ints, atoms: Sequence[Ints], scopes: bool = True) -> Figures:
        """For each row: its region is `regions[which]`, and each of `atoms` has the terms of one of its triples.

        Without `scopes` only confidences are found, and a region with no context in it is an error.
        """
        if len(regions) == 1:
            return self._of_triples(regions[0], atoms, scopes)
        figures = np.zeros((3, len(which)))
        pending = (~self._from_whole_tables(regions, which, atoms, figures)).nonzero()[0]
        for number, rows in split_by(which.take(pending), pending):
            figures[:, rows] = self._of_triples(regions[number], [own.take(rows, axis=1) for own in atoms], scopes)
        return Figures(*figures)

    def _from_whole_tables(self, regions: Sequence[Region], which: Ints, atoms: Sequence[Ints], figures: Ints) -> Ints:
        """Fill in and flag the rows that a table has, if few claims are asked about in many regions."""
        space, done = self.space, np.zeros(len(which), np.bool_)
        cells = space.cells(space.axes, True)
        chosen, claim_of = groups([column + 1 for own in atoms for column in own])
        if cells > self._limits.contexts or len(chosen) * (cells + _CELLS_PER_LOOKUP) > _CELLS_PER_LOOKUP * len(
            regions
        ):
            return done
        places = np.array([space.cell(own) or (-1,) * (len(space.axes) + 2) for own in regions]).T
        done = places[0].take(which) >= 0
        for number, rows in split_by(claim_of.compress(done), done.nonzero()[0]):
            claim = partial(_matches_of, [own[:, chosen[number], None] for own in atoms])
            table = self._table(EVERYWHERE, claim, space.axes, True, "sum")
            figures[:, rows] = [all_tidy(own[tuple(places[:, which.take(rows)])]) for own in table.figures]
        return done

    def _of_triples(self, region: Region, atoms: Sequence[Ints], scopes: bool) -> Figures:
        count = atoms[0].shape[1]
        if scopes and not self._weighing.space_of(region).size:
            return Figures(*np.zeros((3, count)))
        self._nonempty(region)
        reader = self._weighing.distribution(region)[1]
        return self._of_found(region, [reader.contexts_of(own) for own in atoms], count, scopes)

    def _of_found(self, region: Region, atoms: Sequence[Found], count: int, scopes: bool) -> Figures:
        weighing = self._weighing
        distribution, nothing = weighing.distribution(region)[0], np.zeros(count)
        if (confidences := counted_confidences(distribution, atoms, count)) is not None:
            scale = math.exp(weighing.log_scale(distribution.space.size))
            return Figures(all_tidy(confidences * scale) if scopes else nothing, all_tidy(confidences), nothing)
        numbers, signatures = signatures_of(atoms, count)
        weigh = weighing.figures if scopes else weighing.confidence
        found = np.array([weigh(region, lambda _, own=own: [own]) for own in signatures]).reshape(-1, 3)  # type: ignore[misc]
        self._note_error(float(found[:, 2].max(initial=0)))
        return Figures(*(all_tidy(column).take(numbers) for column in found.T))


def _has_one_signature_each(claim: Query) -> bool:
    """Whether a claim is open, and has either one atom or one match for each answer."""
    body, names = claim.body, set(filter(is_variable, claim.answer))
    return bool(names and body.atoms) and not body.negated and (len(body.atoms) == 1 or names >= set(body.variables))


def _too_many_sets(axis: Axis) -> bool:
    return isinstance(axis, SubsetAxis) and len(axis.members) > MOST_MEMBERS_IN_SETS


def _matches_of(triples: Sequence[Ints], reader: Reader) -> Matches:
    return [tuple(tuple(reader.contexts_of(own)[1].tolist()) for own in triples)]
