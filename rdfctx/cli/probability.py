"""The `probability` and `timeline` commands. The claim `!` says that there is a contradiction."""

from typing import Annotated, Any

from ..answers.as_json import answer_json, chance_json, timeline_json
from ..answers.claims import describe_answer
from ..answers.probability.inference import Observation
from ..answers.probability.sampling import Chance
from ..core.output.figures import plot_timelines
from ..core.questions.probabilities import chances, explanations, observation, timelines
from ..core.request import Request
from ..model.contexts.regions import Region
from ..model.rules.rule import Body, Query
from . import terminal
from .arguments import ClaimText, Everything, Format, Layout, Plot, QueryFile, claim_of, without_semantics
from .invocation import on_request
from .parameters import Option

_ROWS_SHOWN, _TIMELINES_SHOWN, _EXPLANATIONS_SHOWN = 100, 10, 10
_BAR_WIDTH = 32
_EIGHTHS = " ▏▎▍▌▋▊▉"
_NO_ANSWER_VARIABLES = Query((), (), Body())


def _claim(request: Request, text: str | None, file: str | None) -> Query | None:
    return None if (text or "").strip() == "!" else claim_of(without_semantics(request), text, file)


def _figure(chance: Chance) -> str:
    return f"{chance.value:.6g}" + (f" ± {chance.error:.2g} (estimate)" if chance.method else "")


def _observations(request: Request, texts: list[str] | None, holds: bool) -> list[Observation]:
    name = "the claim of --given" if holds else "the claim of --given-not"
    claims = (None if text.strip() == "!" else request.claim(text, name) for text in texts or ())
    return [observation(request, claim, holds) for claim in claims]


@on_request
def probability(
    request: Request,
    text: ClaimText = None,
    file: QueryFile = None,
    threshold: Annotated[float, Option("--threshold", "-s", min=0, max=1, help="The least probability.")] = 0,
    top: Annotated[int | None, Option(metavar="K", min=1, help="Only the K most likely answers.")] = None,
    explain: Annotated[bool, Option("--explain", help="List the draws that suffice, most likely first.")] = False,
    given: Annotated[list[str] | None, Option(metavar="CLAIM", help="Evidence that holds; repeatable.")] = None,
    given_not: Annotated[list[str] | None, Option(metavar="CLAIM", help="Evidence that fails; repeatable.")] = None,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """The most likely come first. The claim `!` asks for the probability of a contradiction."""
    claim = _claim(request, text, file)
    known = _observations(request, given, True) + _observations(request, given_not, False)
    found, named = chances(request, claim, threshold, top, known), claim or _NO_ANSWER_VARIABLES
    if layout == Layout.json:
        rows: list[dict[str, Any]] = [{"answer": answer_json(named, a)} | chance_json(chance) for a, chance in found]
        for row, (answer, _) in zip(rows, found) if explain else ():
            listed, row["all_explanations"] = explanations(request, claim, answer, known)
            row["explanations"] = [{"needs": needs} | chance_json(chance) for needs, chance in listed]
        return terminal.say_json({"rows": rows})
    shown = found[: None if everything or top else _TIMELINES_SHOWN if explain else _ROWS_SHOWN]
    terminal.table([*named.names, "probability"], [[*map(request.show, a), _figure(chance)] for a, chance in shown])
    terminal.say_rest(len(found) - len(shown), "row")
    for answer, _ in shown if explain else ():
        listed, complete = explanations(request, claim, answer, known)
        terminal.say(f"\n{describe_answer(claim, answer, request.show)}")
        lines = [
            [_figure(c), " and ".join(needs) or "(certain)"]
            for needs, c in listed[: None if everything else _EXPLANATIONS_SHOWN]
        ]
        terminal.table(["probability", "explanation"], lines)
        terminal.say_rest(len(listed) - len(lines), "explanation")
        if not complete:
            terminal.say("(there are too many explanations to find them all, so likelier ones may be missing)")


def _bar(share: float) -> str:
    whole, rest = divmod(max(1, round(share * _BAR_WIDTH * 8)), 8)
    return "█" * whole + _EIGHTHS[rest].strip()


@on_request
def timeline(
    request: Request,
    text: ClaimText = None,
    file: QueryFile = None,
    plot: Plot = None,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """Each bin gives the probability at each of its time points. Times at which the claim cannot hold are left out."""
    claim = _claim(request, text, file)
    found = timelines(request, claim)
    if plot:
        terminal.write_plot(plot, plot_timelines(request.show, claim, found))
    if layout == Layout.json:
        named = claim or _NO_ANSWER_VARIABLES
        return terminal.say_json(
            {"timelines": [{"answer": answer_json(named, a)} | timeline_json(line) for a, line in found]}
        )
    shown = found[: None if everything else _TIMELINES_SHOWN]
    for number, (answer, (bins, error, method)) in enumerate(shown):
        terminal.say("\n" * (number > 0) + describe_answer(claim, answer, request.show) + ": never" * (not bins))
        rows = [
            [Region(first, last).describe_time(), _figure(Chance(p, error, method)), _bar(p)] for first, last, p in bins
        ]
        if rows:
            terminal.table(["time", "probability", ""], rows)
    if not found:
        terminal.say("(no answers)")
    terminal.say_rest(len(found) - len(shown), "answer")
