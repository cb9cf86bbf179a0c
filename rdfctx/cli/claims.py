"""The commands that examine a claim: `scope`, `support` and `explain`."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Annotated

from ..answers.as_json import answer_json, region_json, step_json
from ..answers.claims import Answer
from ..answers.scope import AGGREGATES, ScopeRow
from ..core.output.figures import plot_scope
from ..core.questions import claims
from ..core.questions.scope import Scoping, scenario
from ..core.request import Request
from ..model.rules.rule import Query
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX
from . import terminal
from .arguments import ClaimText, Everything, Format, Layout, Plot, QueryFile, claim_of, without_semantics
from .invocation import on_request
from .parameters import Option

_ROWS_SHOWN = 100
_ANSWERS_EXPLAINED = 10
_MOST_SOURCES_BY_DEFAULT = 4
_MOST_VALUES_LISTED = 12

Aggregate = Annotated[str, Option(metavar="|".join(AGGREGATES), help="How the contexts inside one combine.")]
TimeStep = Annotated[str | None, Option("--step", metavar="YEARS|DURATION", help="Between time points, as 5 or P1M.")]
AsSpace = Annotated[bool, Option("--space", help="Make the context the whole space, not a part of it.")]


def _values(named: frozenset[Term] | None, known: frozenset[Term], show: Callable[[Term], str]) -> str:
    """A large set is described by what it lacks."""
    if named is None:
        return "any"
    if len(named) <= _MOST_VALUES_LISTED or 2 * len(named) <= len(known) or not named <= known:
        return ", ".join(map(show, sorted(named)))
    return "all but " + ", ".join(map(show, sorted(known - named))) if known - named else f"all {len(known):,}"


def _show_rows(
    request: Request,
    claim: Query,
    rows: Sequence[tuple[Answer, ScopeRow]],
    layout: Layout,
    everything: bool,
    marks: bool,
) -> None:
    if layout == Layout.json:
        listed = [
            {"answer": answer_json(claim, answer), "context": region_json(row.region)}
            | {"scope": row.scope, "confidence": row.confidence}
            | ({"estimate": {"method": "sampled contexts", "error": row.error}} if row.error else {})
            | ({"minimal": row.minimal} if marks else {})
            for answer, row in rows
        ]
        return terminal.say_json({"rows": listed})
    shown = rows[: None if everything else _ROWS_SHOWN]
    dimensions = list(dict.fromkeys(name for _, row in shown for name, _ in row.region.values))
    headings = ["sources" if name == CTX.source else request.show(name) for name in dimensions]
    asked = {
        name: request.region.named(name) or scenario(request.inputs).extent.named(name) or frozenset()
        for name in dimensions
    }
    lines = [
        [
            *map(request.show, answer),
            row.region.describe_time(),
            *(_values(row.region.named(name), asked[name], request.show) for name in dimensions),
            f"{row.scope:.6g}",
            f"{row.confidence:.6g}" + (f" ± {row.error:.2g} (estimate)" if row.error else ""),
            *["minimal" * row.minimal] * marks,
        ]
        for answer, row in shown
    ]
    terminal.table([*claim.names, "time", *headings, "scope", "confidence", *[""] * marks], lines)
    terminal.say_rest(len(rows) - len(shown), "row")
    if not rows:
        terminal.say("(no rows)")


@on_request
def scope(
    request: Request,
    text: ClaimText = None,
    file: QueryFile = None,
    by: Annotated[
        list[str] | None, Option(metavar="time|source|all|none|IRI", help="A row for each value; repeatable.")
    ] = None,
    aggregate: Aggregate = "sum",
    step: TimeStep = None,
    as_space: AsSpace = False,
    plot: Plot = None,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """Without --by, there is a row for each set of sources if there are at most four and none was chosen.

    With more than 12 sources, --by source ranks them one by one.
    """
    claim = claim_of(without_semantics(request), text, file)
    scoping = Scoping(request, claim, aggregate, as_space, step)
    if plot:
        terminal.write_plot(plot, plot_scope(scoping))
    if by is None:
        sources = scenario(request.inputs).extent.named(CTX.source) or ()
        by = ["source"] * (len(sources) <= _MOST_SOURCES_BY_DEFAULT and not request.region.named(CTX.source))
    rows = scoping.rows(name for name in by if name != "none")
    _show_rows(request, claim, rows, layout, everything, False)


@on_request
def support(
    request: Request,
    text: ClaimText = None,
    file: QueryFile = None,
    threshold: Annotated[float, Option("--threshold", "-s", min=0, max=1, help="The least scope.")] = 0.5,
    aggregate: Aggregate = "sum",
    step: TimeStep = None,
    as_space: AsSpace = False,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """The minimal contexts come first. In a space that is too large to list, only they are given."""
    claim = claim_of(without_semantics(request), text, file)
    rows = Scoping(request, claim, aggregate, as_space, step).support(threshold)
    _show_rows(request, claim, rows, layout, everything, True)


@on_request
def explain(
    request: Request,
    text: ClaimText = None,
    file: QueryFile = None,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """Each line has a fact, its context, and the rule that derives it or the file that states it."""
    claim = claim_of(without_semantics(request), text, file)
    found = claims.explain(request, claim)
    if layout == Layout.json:
        listed = [
            {"answer": answer_json(claim, answer), "proofs": list(map(step_json, steps))} for answer, steps in found
        ]
        return terminal.say_json({"explanations": listed})
    for number, (_, steps) in enumerate(islice(found, None if everything else _ANSWERS_EXPLAINED)):
        terminal.say("\n" * (number > 0) + "\n".join(step.text(request.labelled) for step in steps))
    if next(found, None):
        terminal.say("\n(there are more answers; --all explains them)")
