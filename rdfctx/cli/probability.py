"""The `probability` and `timeline` commands. The claim `!` says that there is a contradiction."""

from typing import Annotated, Any

from ..answers.as_json import answer_json, chance_json, timeline_json
from ..answers.claims import Answer, describe_answer
from ..answers.probability.evidence import Observation
from ..answers.probability.sampling import Chance
from ..core.output.figures import plot_timelines
from ..model.contexts.regions import Region
from ..model.rules.rule import Body, Query
from . import terminal
from .options import ClaimText, Everything, Format, Layout, Loaded, Plot, QueryFile, on_files
from .parameters import Option

_ROWS_SHOWN, _TIMELINES_SHOWN, _EXPLANATIONS_SHOWN = 100, 10, 10
_BAR_WIDTH = 32
_EIGHTHS = " ▏▎▍▌▋▊▉"
_NO_ANSWER_VARIABLES = Query((), (), Body())


def _claim(loaded: Loaded, text: str | None, file: str | None) -> Query | None:
    return None if (text or "").strip() == "!" else loaded.without_semantics().claim(text, file)


def _figure(chance: Chance) -> str:
    return f"{chance.value:.6g}" + (f" ± {chance.error:.2g} (estimate)" if chance.method else "")


def _observations(loaded: Loaded, texts: list[str] | None, holds: bool) -> list[Observation]:
    name = "the claim of --given" if holds else "the claim of --given-not"
    claims = (None if text.strip() == "!" else loaded.core.claim(text, name) for text in texts or ())
    return [loaded.core.probabilities.observation(claim, holds) for claim in claims]


def _explained(
    loaded: Loaded, claim: Query | None, answer: Answer, given: list[Observation]
) -> tuple[list[tuple[list[str], Chance]], bool]:
    chances = loaded.core.probabilities
    found, complete = chances.explanations(claim, answer, loaded.region, given)
    return [(list(chances.describe(causes, loaded.region)), chance) for causes, chance in found], complete


@on_files
def probability(
    loaded: Loaded,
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
    core, claim = loaded.core, _claim(loaded, text, file)
    known = _observations(loaded, given, True) + _observations(loaded, given_not, False)
    found, named = core.probabilities.of(claim, loaded.region, threshold, top, known), claim or _NO_ANSWER_VARIABLES
    if layout == Layout.json:
        rows: list[dict[str, Any]] = [{"answer": answer_json(named, a)} | chance_json(chance) for a, chance in found]
        for row, (answer, _) in zip(rows, found) if explain else ():
            listed, row["all_explanations"] = _explained(loaded, claim, answer, known)
            row["explanations"] = [{"needs": needs} | chance_json(chance) for needs, chance in listed]
        return terminal.say_json({"rows": rows})
    shown = found[: None if everything or top else _TIMELINES_SHOWN if explain else _ROWS_SHOWN]
    terminal.table([*named.names, "probability"], [[*map(core.show, a), _figure(chance)] for a, chance in shown])
    terminal.say_rest(len(found) - len(shown), "row")
    for answer, _ in shown if explain else ():
        listed, complete = _explained(loaded, claim, answer, known)
        terminal.say(f"\n{describe_answer(claim, answer, loaded.core.show)}")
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


@on_files
def timeline(
    loaded: Loaded,
    text: ClaimText = None,
    file: QueryFile = None,
    plot: Plot = None,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """Each bin gives the probability at each of its time points. Times at which the claim cannot hold are left out."""
    claim = _claim(loaded, text, file)
    found = loaded.core.probabilities.timelines(claim, loaded.region)
    if plot:
        terminal.write_plot(plot, plot_timelines(loaded.core, claim, found))
    if layout == Layout.json:
        named = claim or _NO_ANSWER_VARIABLES
        return terminal.say_json(
            {"timelines": [{"answer": answer_json(named, a)} | timeline_json(own) for a, own in found]}
        )
    shown = found[: None if everything else _TIMELINES_SHOWN]
    for number, (answer, (bins, error, method)) in enumerate(shown):
        terminal.say("\n" * (number > 0) + describe_answer(claim, answer, loaded.core.show) + ": never" * (not bins))
        rows = [
            [Region(first, last).describe_time(), _figure(Chance(p, error, method)), _bar(p)] for first, last, p in bins
        ]
        if rows:
            terminal.table(["time", "probability", ""], rows)
    if not found:
        terminal.say("(no answers)")
    terminal.say_rest(len(found) - len(shown), "answer")
