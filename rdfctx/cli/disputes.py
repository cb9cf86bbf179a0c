"""The `disputes` command."""

import math
from typing import Annotated, Any

from ..answers.as_json import answer_json, belief_json, dispute_json
from ..answers.claims import describe_answer
from ..answers.contradictions import describe_constraint
from ..answers.disputes.sides import DisputeView, SideView, as_chance, merged
from ..answers.probability.sampling import Chance
from ..core.output.repairs import likeliest_repair
from ..core.questions.beliefs import belief_periods, beliefs, dispute_numbers, listed_disputes
from ..core.questions.claims import explain
from ..core.questions.disputes import NO_SHARED_SUBJECT, disputes_of, pooled_reader, share_no_subject
from ..core.questions.reliability import Standing, sources_in, standings, warn_of_guesses
from ..core.request import Request
from ..display.sentences import weight_text
from ..formats.results.writing import json_term
from ..model.contexts.regions import Region
from ..model.rules.rule import Query
from ..model.terms.vocabulary import CTX
from ..support.errors import InputError, counted
from ..support.multimap import multimap
from . import terminal
from .arguments import ClaimText, Everything, Format, Layout, QueryFile, claim_of, without_semantics
from .closure import Style, output_syntax, write_facts
from .invocation import on_request
from .parameters import Option

_DISPUTES_SHOWN, _ROWS_SHOWN, _SOURCES_SHOWN, _STANDINGS_SHOWN, _STEPS_SHOWN = 20, 20, 5, 100, 6


def belief_figure(belief: Chance) -> str:
    # Rounding must not turn "nearly" into "certainly".
    value = belief.value
    text = "> 0.999" if 0.999 < value < 1 else "< 0.001" if 0 < value < 0.001 else f"{round(value, 3):g}"
    return text + (f" ± {belief.error:.2g} (estimate)" if belief.method else "")


def _backers(request: Request, side: SideView, most: int | None) -> str:
    """The factors of the side's weight."""
    shown = [
        f"{request.show(source)} ({f'copies {request.show(original)}, ' if original else ''}{weight_text(weight)})"
        for source, weight, _, original in side.reports[:most]
    ]
    listed = ", ".join(shown) or "(no source)"
    if rest := side.reports[len(shown) :]:
        listed += f" and {len(rest):,} more ({weight_text(math.prod(report.weight for report in rest))})"
    return listed + f"; prior {weight_text(side.prior)}" * (weight_text(side.prior) != "1")


def _row(request: Request, side: SideView, everything: bool) -> list[str]:
    stated = merged(region.naming(CTX.source, None) for region in side.regions)
    return [
        belief_figure(side.belief),
        "trusted" if side.trusted else weight_text(side.weight),
        side.fact.describe(request.show),
        " | ".join(region.describe(request.show) for region in stated),
        _backers(request, side, None if everything else _SOURCES_SHOWN),
    ]


def _say_dispute(request: Request, dispute: DisputeView, everything: bool) -> None:
    rules = "; ".join(dict.fromkeys(map(describe_constraint, dispute.rules)))
    where = " | ".join(region.describe(request.show) for region in dispute.regions)
    terminal.say(f"dispute {dispute.number}: {rules}  [{where}]")
    shown = [_row(request, side, everything) for side in dispute.sides[: None if everything else _ROWS_SHOWN]]
    terminal.table(["belief", "weight", "statement", "stated for", "sources (weight)"], shown)
    terminal.say_rest(len(dispute.sides) - len(shown), "row")
    terminal.say()


def _over_time(request: Request, claim: Query, everything: bool) -> str | None:
    """The belief in each period, unless it is the same in all."""
    periods = belief_periods(request, claim)[1]
    times = multimap(
        (belief_figure(as_chance(belief, error)), Region(start, end - 1))
        for start, end, belief, error in zip(*(column.tolist() for column in periods[1:5]))
    )
    steps = sorted((region[:2], figure) for figure, regions in times.items() for region in merged(regions))
    shown = [
        f"{figure} [{Region(*time).describe_time()}]" for time, figure in steps[: None if everything else _STEPS_SHOWN]
    ]
    rest = f" and {counted(len(steps) - len(shown), 'more period')}" * (len(shown) < len(steps))
    return ", ".join(shown) + rest if len(times) > 1 else None


def _say_claim(request: Request, claim: Query, everything: bool) -> None:
    found = beliefs(request, claim)
    if claim.names:
        shown = found[: None if everything else _ROWS_SHOWN]
        terminal.table(
            [*claim.names, "belief"], [[*map(request.show, a), belief_figure(belief)] for a, belief in shown]
        )
        terminal.say_rest(len(found) - len(shown), "answer")
    else:
        heading = describe_answer(claim, claim.answer, request.show)
        terminal.say(f"{heading}: belief {_over_time(request, claim, everything) or belief_figure(found[0][1])}\n")
        for step in next(explain(request.pooling(), claim))[1]:
            terminal.say(step.text(request.labelled))
    terminal.say()


def _standing_json(standing: Standing) -> dict[str, Any]:
    copies = json_term(standing.copies) if standing.copies else None
    return standing._asdict() | {"source": json_term(standing.source), "copies": copies}


def _rank_sources(request: Request, claim: Query | None, layout: Layout, everything: bool) -> None:
    rated = list(standings(request).values())
    if claim or request.region != Region():
        involved = set(sources_in(request, dispute_numbers(request, claim)))
        rated = [standing for standing in rated if standing.source in involved]
    warn_of_guesses(request, [standing.source for standing in rated if standing.disputes])
    if layout == Layout.json:
        return terminal.say_json({"sources": list(map(_standing_json, rated))})
    shown, columns = rated[: None if everything else _STANDINGS_SHOWN], ["source", "reliability", "disputes", "basis"]
    columns += ["copies"] * any(standing.copies for standing in shown)
    rows = [
        [
            request.show(source),
            "> 0.999" if 0.999 < value < 1 else f"{value:.3f}",
            f"{count:,}",
            basis,
            request.show(copies) if copies else "",
        ]
        for source, value, count, basis, copies in shown
    ]
    terminal.table(columns, [row[: len(columns)] for row in rows])
    terminal.say_rest(len(rated) - len(shown), "source")


@on_request
def disputes(
    request: Request,
    text: ClaimText = None,
    file: QueryFile = None,
    by: Annotated[str | None, Option(metavar="source", help="Rank the sources by their reliability.")] = None,
    output: Annotated[str | None, Option("-o", "--output", metavar="FILE", help="Write the likeliest repair.")] = None,
    style: Style = None,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """The sources are pooled. With -q it gives the belief in a claim, and the disputes that the claim rests on."""
    without_semantics(request)
    claim = None if text is None and file is None else claim_of(request, text, file)
    if by not in (None, "source"):
        raise InputError(f"--by takes source here, not {by!r}")
    if output:
        if claim or by:
            raise InputError("-o writes the likeliest repair of all the data, so it takes neither -q nor --by")
        syntax = output_syntax(output, None)
        return write_facts(output, likeliest_repair(request), syntax, style)
    if by:
        return _rank_sources(request, claim, layout, everything)
    numbers = dispute_numbers(request, claim)
    if layout == Layout.json:
        parts: dict[str, Any] = {"disputes": list(map(dispute_json, listed_disputes(request, numbers)))}
        if claim:
            parts["answers"] = [{"answer": answer_json(claim, a)} | belief_json(b) for a, b in beliefs(request, claim)]
        return terminal.say_json(parts | {"incomplete": pooled_reader(request).closure.incompleteness()})
    if claim:
        _say_claim(request, claim, everything)
    shown = list(listed_disputes(request, numbers[: None if everything else _DISPUTES_SHOWN], claim))
    for dispute in shown:
        _say_dispute(request, dispute, everything)
    total = counted(len(numbers), "dispute") if len(numbers) else "No disputes"
    rest = f"; --all lists the other {len(numbers) - len(shown):,}" * (len(shown) < len(numbers))
    terminal.say(f"{total}{' about this claim' * bool(claim)}{rest}.")
    if not disputes_of(request).count and share_no_subject(request):
        terminal.say(NO_SHARED_SUBJECT)
