"""The `disputes` command."""

from collections.abc import Iterator
from typing import Annotated, Any

from ..answers.as_json import answer_json, belief_json, dispute_json
from ..answers.claims import describe_answer
from ..answers.contradictions import describe_constraint
from ..answers.disputes.sides import Dispute, Side
from ..answers.probability.sampling import Chance
from ..core.reasoner import Reasoner
from ..formats.results.writing import json_term
from ..model.contexts.regions import Region
from ..model.rules.rule import Query
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX
from ..support.errors import InputError, counted
from . import terminal
from .closure import Style, output_syntax, write_facts
from .options import ClaimText, Everything, Format, Layout, Loaded, QueryFile, on_files
from .parameters import Option

_DISPUTES_SHOWN, _ROWS_SHOWN, _SOURCES_SHOWN, _STANDINGS_SHOWN = 20, 20, 5, 100


def _figure(belief: Chance) -> str:
    # Rounding must not turn "nearly" into "certainly".
    value = belief.value
    text = "> 0.999" if 0.999 < value < 1 else "< 0.001" if 0 < value < 0.001 else f"{round(value, 3):g}"
    return text + (f" ± {belief.error:.2g} (estimate)" if belief.method else "")


def _backers(core: Reasoner, sources: frozenset[Term], most: int | None) -> str:
    standings = core.disputing.standings()
    best = sorted((standings[source] for source in sources), key=lambda own: (-own.reliability, own.source))[:most]
    listed = ", ".join(f"{core.show(own.source)} ({own.reliability:.2f})" for own in best)
    return listed + f" and {len(sources) - len(best):,} more" * (len(best) < len(sources))


def _rows(core: Reasoner, side: Side, everything: bool) -> Iterator[list[str]]:
    heading = [_figure(side.belief) + " (trusted)" * side.trusted, side.fact.describe(core.show)]
    for region in side.regions:
        sources = _backers(core, region.named(CTX.source) or frozenset(), None if everything else _SOURCES_SHOWN)
        yield [*heading, region.naming(CTX.source, None).describe(core.show), sources or "(no source)"]
        heading = ["", ""]


def _say_dispute(core: Reasoner, dispute: Dispute, everything: bool) -> None:
    rules = "; ".join(dict.fromkeys(map(describe_constraint, dispute.rules)))
    where = " | ".join(region.describe(core.show) for region in dispute.regions)
    terminal.say(f"dispute {dispute.number}: {rules}  [{where}]")
    rows = [row for side in dispute.sides for row in _rows(core, side, everything)]
    shown = rows[: None if everything else _ROWS_SHOWN]
    terminal.table(["belief", "statement", "when", "sources (reliability)"], shown)
    terminal.say_rest(len(rows) - len(shown), "row")
    terminal.say()


def _say_claim(core: Reasoner, claim: Query, region: Region, everything: bool) -> None:
    found = core.disputing.of(claim, region)
    if claim.names:
        shown = found[: None if everything else _ROWS_SHOWN]
        terminal.table([*claim.names, "belief"], [[*map(core.show, a), _figure(belief)] for a, belief in shown])
        terminal.say_rest(len(found) - len(shown), "answer")
    else:
        terminal.say(f"{describe_answer(claim, claim.answer, core.show)}: belief {_figure(found[0][1])}\n")
        for step in next(core.pooling(True).explain(claim, region))[1]:
            terminal.say(step.text(core.labelled))
    terminal.say()


def _rank_sources(core: Reasoner, region: Region, claim: Query | None, layout: Layout, everything: bool) -> None:
    standings = list(core.disputing.standings().values())
    if claim or region != Region():
        involved = set(core.disputing.sources_in(core.disputing.numbers(claim, region), region))
        standings = [own for own in standings if own.source in involved]
    core.disputing.warn_of_guesses([own.source for own in standings if own.disputes])
    if layout == Layout.json:
        return terminal.say_json({"sources": [own._asdict() | {"source": json_term(own.source)} for own in standings]})
    shown = standings[: None if everything else _STANDINGS_SHOWN]
    rows = [[core.show(source), f"{value:.3f}", f"{count:,}", basis] for source, value, count, basis in shown]
    terminal.table(["source", "reliability", "disputes", "basis"], rows)
    terminal.say_rest(len(standings) - len(shown), "source")


@on_files
def disputes(
    loaded: Loaded,
    text: ClaimText = None,
    file: QueryFile = None,
    by: Annotated[str | None, Option(metavar="source", help="Rank the sources by their reliability.")] = None,
    output: Annotated[str | None, Option("-o", "--output", metavar="FILE", help="Write the likeliest repair.")] = None,
    style: Style = None,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """The sources are pooled. With -q it gives the belief in a claim, and the disputes that the claim rests on."""
    core, region = loaded.without_semantics()
    claim, disputing = None if text is None and file is None else loaded.claim(text, file), core.disputing
    if by not in (None, "source"):
        raise InputError(f"--by takes source here, not {by!r}")
    if output:
        if claim or by:
            raise InputError("-o writes the likeliest repair of all the data, so it takes neither -q nor --by")
        syntax = output_syntax(output, None)
        return write_facts(output, disputing.likeliest_repair(region), syntax, style)
    if by:
        return _rank_sources(core, region, claim, layout, everything)
    numbers = disputing.numbers(claim, region)
    if layout == Layout.json:
        parts: dict[str, Any] = {"disputes": list(map(dispute_json, disputing.listed(numbers, region)))}
        if claim:
            parts["answers"] = [
                {"answer": answer_json(claim, a)} | belief_json(b) for a, b in disputing.of(claim, region)
            ]
        return terminal.say_json(parts | {"incomplete": disputing.pooled_reader(region).closure.incompleteness()})
    if claim:
        _say_claim(core, claim, region, everything)
    shown = list(disputing.listed(numbers[: None if everything else _DISPUTES_SHOWN], region, claim))
    for dispute in shown:
        _say_dispute(core, dispute, everything)
    total = counted(len(numbers), "dispute") if len(numbers) else "No disputes"
    rest = f"; --all lists the other {len(numbers) - len(shown):,}" * (len(shown) < len(numbers))
    terminal.say(f"{total}{' about this claim' * bool(claim)}{rest}.")
