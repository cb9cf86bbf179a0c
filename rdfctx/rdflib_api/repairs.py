"""The repairs of a knowledge base, as the API gives them."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import rdflib

from ..answers.repairs.clusters import Costs, RepairMap, rounded_count
from ..answers.repairs.semantics import RepairSpace
from ..core.output.repairs import numbered_repair
from ..core.questions.repairs import conflict_of, repair_space, statement_of, tolerant_answers
from ..core.request import Request
from ..display.notebook import data_frame, html
from ..display.plots import repairs_figure
from ..formats.annotations.writing import AnnotatedFacts
from ..formats.files import extension, write_file
from ..formats.results.result import Result
from ..formats.syntaxes import syntax_named
from ..support.errors import InputError, RdfctxError
from ..support.lazy_sequence import Listing
from .conversions import Claim, Conversions
from .results import QueryResult
from .values import Explanation


class Repair:
    """A maximal set of statements without a contradiction. Statements come as the leaves of explanations do."""

    def __init__(self, repairs: "Repairs", number: int) -> None:
        self._repairs, self.number = repairs, number

    def __repr__(self) -> str:
        return f"<Repair {rounded_count(self.number)}>"

    @property
    def dropped(self) -> list[Explanation]:
        numbered = self._repairs._space.numbered
        return self._repairs._statements(sorted(numbered.dropped(self.number), key=numbered.place))

    def _facts(self) -> AnnotatedFacts:
        self._repairs._check_current()
        return numbered_repair(self._repairs._request, self.number)

    def save(self, path: str | os.PathLike[str], *, annotations: str | None = None) -> None:
        """Write the statements that it keeps, with their annotations."""
        name = os.fspath(path)
        write_file(name, map(str.encode, self._facts().text(syntax_named(extension(name)), annotations)))


class Cluster(NamedTuple):
    """`keeps` are statements that all its repairs keep and some other one drops, and `drops` the reverse."""

    repairs: list[Repair]
    keeps: list[Explanation]
    drops: list[Explanation]


@dataclass(frozen=True, eq=False)
class Clustering:
    """`distances` and the plane's `points` are in the order of `repairs`. `note` says if those are not all."""

    clusters: list[Cluster]
    repairs: list[Repair]
    distances: Any
    points: Any
    note: str | None

    def _members(self) -> list[list[int]]:
        return [list(map(self.repairs.index, cluster.repairs)) for cluster in self.clusters]

    def _table(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        placed = ((cluster, n) for cluster, members in enumerate(self._members()) for n in members)
        rows = [(self.repairs[n].number, cluster, *self.points[n].tolist()) for cluster, n in placed]
        return ["repair", "cluster", "x", "y"], rows

    def to_pandas(self) -> Any:
        return data_frame(*self._table())

    def plot(self) -> Any:
        """A matplotlib Figure."""
        return repairs_figure(self.points, self._members(), [repair.number for repair in self.repairs], self.note)

    def _repr_html_(self) -> str:
        return html(*self._table(), self.plot, self.note)


class Repairs:
    """Numbered from 0 and made on demand. There can be far too many for `len`, so their number is `count`."""

    def __init__(self, request: Request, convert: Conversions) -> None:
        self._request, self._convert = request, convert
        self._made = repair_space(request)

    def _check_current(self) -> None:
        if repair_space(self._request) is not self._made:
            raise RdfctxError("the knowledge base has changed since these repairs were found; call repairs() again")

    @property
    def _space(self) -> RepairSpace:
        self._check_current()
        return self._made

    def _statements(self, numbers: Iterable[int]) -> list[Explanation]:
        return [self._convert.explanation(statement_of(self._request, n)) for n in numbers]

    @property
    def count(self) -> int:
        """0 if the rules, the schema and what is trusted contradict themselves."""
        return self._space.count

    @property
    def conflicts(self) -> Sequence[Explanation]:
        """The minimal ones. The premises of each are its statements."""
        count = self._space.conflicts.count
        return Listing(count, lambda number: self._convert.explanation(conflict_of(self._request, number)))

    def __repr__(self) -> str:
        return f"<Repairs: {rounded_count(self.count)}>"

    def __getitem__(self, number: int) -> Repair:
        if not 0 <= number < self.count:
            raise IndexError("there is no repair with that number")
        return Repair(self, number)

    def __iter__(self) -> Iterator[Repair]:
        return (Repair(self, number) for number in range(self.count))

    def sample(self, size: int, seed: int | None = None) -> list[Repair]:
        """Distinct repairs, each as likely as any other."""
        chosen = self._space.hypergraph.sample(size, self._request.options.seed if seed is None else seed)
        return [Repair(self, number) for number in chosen]

    def query(
        self, claim: Claim, among: Iterable[Repair | int] | None = None, *, semantics: str = "ar"
    ) -> rdflib.query.Result:
        """Answer a conjunctive query from some of the repairs, such as those of a cluster."""
        query, numbers = (
            self._convert.claim(claim),
            None if among is None else [r if isinstance(r, int) else r.number for r in among],
        )
        self._check_current()
        found = tolerant_answers(self._request, query, semantics, numbers)
        return QueryResult(Result.of_rows(query.names, found), self._convert.nodes)

    def cluster(
        self,
        clusters: int | None = None,
        *,
        group: int | None = None,
        sample: int | None = None,
        argument_cost: float = 2,
        unmatched_cost: float = 5,
        distance: Callable[[Repair, Repair], float] | None = None,
        clustering: Callable[[Any], Iterable[Hashable]] | None = None,
    ) -> Clustering:
        """Group the repairs by distance. Without a number of clusters, the best is chosen.

        `distance` replaces the matching distance. `clustering` replaces spectral clustering: it takes the matrix
        of distances, and gives a label for each repair.
        """
        chart = RepairMap(self._space, group, sample, self._request.options.seed)
        repairs = [Repair(self, number) for number in chart.numbers]
        if chart.note:
            self._request.warn(chart.note)
        if distance:
            upper = np.array([[distance(a, b) if a.number < b.number else 0.0 for b in repairs] for a in repairs])
        matrix = upper + upper.T if distance else chart.distances(Costs(argument_cost, unmatched_cost))
        labels = list(clustering(matrix) if clustering else chart.labels(matrix, clusters))
        if len(labels) != len(repairs):
            raise InputError(f"the clustering gave {len(labels)} labels for {len(repairs)} repairs")
        found = [
            Cluster([repairs[n] for n in part.positions], self._statements(part.keeps), self._statements(part.drops))
            for part in chart.clusters(labels)
        ]
        return Clustering(found, repairs, matrix, chart.points(matrix), chart.note)
