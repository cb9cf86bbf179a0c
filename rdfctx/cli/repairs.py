"""The `repairs` command."""

import sys
from collections.abc import Sequence
from typing import Annotated, Any

from ..answers.as_json import answer_json, step_json
from ..answers.claims import Answer
from ..answers.repairs.clusters import Costs, RepairMap, rounded_count
from ..core.output.repairs import numbered_repair
from ..core.questions.repairs import conflict_of, dropped_by, repair_space, statement_of, tolerant_answers
from ..core.request import Request
from ..display.plots import repairs_figure
from ..model.rules.rule import Query
from ..support.errors import InputError, counted
from . import terminal
from .arguments import ClaimText, Everything, Format, Layout, Plot, QueryFile, claim_of
from .closure import Style, output_syntax, write_facts
from .invocation import on_request
from .parameters import Option

_SHOWN = 20
_TRAITS_SHOWN = 4


class _Report:
    """Says each part for people at once, or collects the parts as JSON."""

    def __init__(self, request: Request, layout: Layout, everything: bool) -> None:
        self._request = request
        self._for_people, self._most = layout == Layout.table, None if everything or layout == Layout.json else _SHOWN
        self.space = repair_space(request)
        self.parts: dict[str, Any] = {}

    def _say(self, text: str) -> None:
        if self._for_people:
            terminal.say(text)

    def _statements(self, verb: str, numbers: Sequence[int], most: int | None) -> list[dict[str, Any]]:
        steps = [statement_of(self._request, number) for number in numbers[: self._most and most]]
        for line in [
            *(step.headline(self._request.labelled) for step in steps),
            *[f"{len(numbers) - len(steps):,} more"] * (len(steps) < len(numbers)),
        ]:
            self._say(f"  {verb} {line}")
        return [step_json(step)[0] for step in steps]

    def summary(self) -> None:
        conflicts, hypergraph = self.space.conflicts.count, self.space.numbered
        self.parts |= {"count": str(hypergraph.count), "groups": [str(group.count) for group in hypergraph.groups]}
        repairs = f"{rounded_count(hypergraph.count)} repair{'s' * (hypergraph.count != 1)}"
        self._say(
            f"{counted(conflicts, 'conflict')} in {counted(len(hypergraph.groups), 'group')}; {repairs}."
            if conflicts
            else "No conflicts, so the data is its own only repair."
        )

    def conflicts(self) -> None:
        found = range(self.space.conflicts.count)
        steps = [conflict_of(self._request, conflict) for conflict in found[: self._most]]
        self.parts["conflicts"] = list(map(step_json, steps))
        self._say(
            "".join(f"\n{step.text(self._request.labelled)}\n" for step in steps)
            + terminal.rest(len(found) - len(steps), "conflict")
        )

    def repairs(self, numbers: Sequence[int]) -> None:
        self.parts["repairs"] = []
        for number in numbers:
            dropped = sorted(dropped_by(self._request, number), key=self.space.numbered.place)
            self._say(f"\nrepair {number}{' drops nothing' * (not dropped)}")
            self.parts["repairs"].append({"number": str(number), "drops": self._statements("drops", dropped, 10)})

    def answers(self, claim: Query, numbers: Sequence[int] | None) -> dict[str, Any]:
        semantics = self._request.semantics or "ar"
        found: list[Answer] = tolerant_answers(self._request, claim, semantics, numbers)
        listed = "; ".join(", ".join(map(self._request.show, answer)) for answer in found[: self._most]) or "no answers"
        more = f"; and {len(found) - _SHOWN:,} more" * (len(found[: self._most]) < len(found))
        self._say(f"  under {semantics}: {listed + more if claim.names else str(bool(found)).lower()}")
        return {"semantics": semantics, "answers": [answer_json(claim, answer) for answer in found]}

    def clusters(
        self, chart: RepairMap, wanted: int | None, costs: Costs, claim: Query | None, plot: str | None
    ) -> None:
        if chart.note:
            terminal.report("note", chart.note)
        distances = chart.distances(costs)
        self.parts |= {"note": chart.note, "numbers": list(map(str, chart.numbers)), "distances": distances.tolist()}
        points, found = chart.points(distances), chart.clusters(chart.labels(distances, wanted))
        self.parts |= {"points": points.tolist(), "clusters": []}
        if plot:
            terminal.write_plot(
                plot, repairs_figure(points, [cluster.positions for cluster in found], chart.numbers, chart.note)
            )
        for position, cluster in enumerate(found):
            numbers = [chart.numbers[place] for place in cluster.positions]
            short = numbers[-1] < 10**9 and len(numbers) <= _SHOWN
            named = "repairs " + ", ".join(map(str, numbers)) if short else counted(len(numbers), "repair")
            self._say(f"\ncluster {position}: {named}")
            traits = {
                verb: self._statements(verb, claimants, _TRAITS_SHOWN)
                for verb, claimants in (("keeps", cluster.keeps), ("drops", cluster.drops))
            }
            answers = self.answers(claim, numbers) if claim else {}
            self.parts["clusters"].append({"repairs": list(map(str, numbers))} | traits | answers)


@on_request
def repairs(
    request: Request,
    count: Annotated[bool, Option("--count", help="Print the exact number of repairs, and nothing else.")] = False,
    conflicts: Annotated[bool, Option("--conflicts", help="List the minimal conflicts.")] = False,
    first: Annotated[int | None, Option("--list", metavar="N", min=1, help="List the first N repairs.")] = None,
    sample: Annotated[int | None, Option(metavar="N", min=1, help="Take N repairs at random; see --seed.")] = None,
    pick: Annotated[list[int] | None, Option(metavar="N", min=0, help="Take the repair N; repeatable.")] = None,
    output: Annotated[str | None, Option("-o", "--output", metavar="FILE", help="Write the picked repair.")] = None,
    style: Style = None,
    cluster: Annotated[bool, Option("--cluster", help="Cluster the repairs by their distances.")] = False,
    clusters: Annotated[int | None, Option(metavar="K", min=1, help="Make exactly K clusters.")] = None,
    group: Annotated[int | None, Option(metavar="N", min=0, help="Cluster within one group of conflicts.")] = None,
    argument_cost: Annotated[float, Option(min=0, help="In a distance, for each differing argument.")] = 2,
    unmatched_cost: Annotated[float, Option(min=0, help="In a distance, for each unmatched fact.")] = 5,
    plot: Plot = None,
    text: ClaimText = None,
    file: QueryFile = None,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """With -q it answers a query for each cluster, or for the repairs taken, under --semantics (ar by default)."""
    sys.set_int_max_str_digits(0)
    claim, seed = claim_of(request, text, file) if text or file else None, request.options.seed
    report = _Report(request, layout, everything)
    if count:
        return terminal.say(str(report.space.count))
    hypergraph = report.space.numbered
    if output:
        if len(pick or ()) != 1 and hypergraph.count > 1:
            raise InputError("choose the one repair to write with --pick N")
        facts = numbered_repair(request, pick[0] if pick else 0)
        return write_facts(output, facts, output_syntax(output, None), style)
    report.summary()
    taken = pick or (hypergraph.sample(sample, seed) if sample else first and range(min(first, hypergraph.count)))
    if conflicts:
        report.conflicts()
    if cluster or clusters or plot or group is not None:
        report.clusters(
            RepairMap(report.space, group, sample, seed), clusters, Costs(argument_cost, unmatched_cost), claim, plot
        )
    elif claim:
        report.parts |= report.answers(claim, taken or None)
    elif taken or (not conflicts and 1 < hypergraph.count <= _SHOWN):
        report.repairs(taken or range(hypergraph.count))
    if layout == Layout.json:
        terminal.say_json(report.parts)
