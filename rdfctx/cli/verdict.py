"""The `verdict` command."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import PurePath
from typing import Annotated, Any

from ..answers.as_json import answer_json, verdict_json
from ..answers.contradictions import describe_constraint
from ..answers.verdicts.periods import DISPUTED, ClaimVerdict, Testimony, VerdictPeriod
from ..core.output.labels import labels_of
from ..core.output.report import report_html
from ..core.questions.claim_files import FileClaim, read_claims
from ..core.questions.verdicts import claim_instances, judge
from ..core.request import Request
from ..display.sentences import claim_text, headline, period_sentence, reliability_text, share, weight_text
from ..display.strips import verdicts_figure
from ..formats.document import Document
from ..formats.files import FileStamp
from ..model.terms.term import Term, is_literal
from ..model.terms.vocabulary import CTX
from ..support.errors import InputError, Location
from . import terminal
from .arguments import ClaimText, Everything, Format, Layout, Plot, QueryFile, claim_of, without_semantics
from .disputes import belief_figure
from .invocation import on_request
from .parameters import Option

_ANSWERS_SHOWN, _PERIODS_SHOWN, _LINES_SHOWN, _CLAIMS_SHOWN, _TIMES_SHOWN = 10, 30, 8, 100, 4


def _check_report_file(path: str) -> None:
    if not path.lower().endswith((".html", ".htm")):
        raise InputError("a report is written as .html; for programs there is --format json", Location(path))


def _labelled(request: Request, term: Term) -> str:
    """As it can be typed, and with the label that the data gives it."""
    labels, shown = labels_of(request), request.show(term)
    has_label = not is_literal(term) and (labels.is_named(term) or labels.is_supporting(term))
    return f"{shown} ({' '.join(labels.of(term).split())[:80]})" if has_label else shown


def _testimony_rows(
    request: Request, period: VerdictPeriod, side: str, testimonies: Sequence[Testimony]
) -> Iterator[list[str]]:
    for fact, group in groupby(testimonies, lambda testimony: testimony.fact):
        start = [side, fact.describe(partial(_labelled, request))]
        if weighed := period.side_of(fact):
            start[1] += " (trusted)" if weighed.trusted else f" (weight {weight_text(weighed.weight)})"
        for testimony in group:
            source, (first, *others) = testimony.source, testimony.statements
            who = "(no source)" if source is None else _labelled(request, source)
            who += "" if testimony.reliability is None else f" ({reliability_text(testimony)})"
            who += f", copies {_labelled(request, original)}" if (original := period.original_of(testimony)) else ""
            where = first.place + f" and {len(others):,} more" * bool(others)
            values = first.region.naming(CTX.source, None).describe(partial(_labelled, request)).partition("; ")[2]
            notes = [values] * bool(values) + [f"probability {share(first.probability)}"] * (first.probability < 1)
            yield [*start, who, "; ".join([where, *notes])]
            start = ["", ""]


def _period_heading(period: VerdictPeriod) -> str:
    rules = "; ".join(dict.fromkeys(map(describe_constraint, period.rules)))
    belief = f", belief {belief_figure(period.belief)}" * (period.status == DISPUTED)
    return f"{period.time.describe_time()}: {period.status}{belief}" + f"  [{rules}]" * bool(rules)


def _say_verdict(request: Request, verdict: ClaimVerdict, everything: bool) -> None:
    terminal.say(headline(verdict, labels_of(request).of) + "\n")
    periods, tables = verdict.periods[: None if everything else _PERIODS_SHOWN], []
    for period in periods:
        for side, testimonies in ("for", period.backing), ("against", period.opposing):
            rows = list(_testimony_rows(request, period, side, testimonies))
            tables.append((rows[: None if everything else _LINES_SHOWN], len(rows)))
    widths = [min(60, max(map(len, column))) for column in zip(*(row for rows, _ in tables for row in rows))]
    for number, period in enumerate(periods):
        terminal.say(_period_heading(period))
        for rows, total in tables[2 * number : 2 * number + 2]:
            for row in rows:
                terminal.say("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
            if total > len(rows):
                terminal.say("  " + terminal.rest(total - len(rows), "report"))
    terminal.say_rest(len(verdict.periods) - len(periods), "period")


def _claim_row(request: Request, claim: FileClaim, verdict: ClaimVerdict, everything: bool) -> list[str]:
    times = [f"{status} {time.describe_time()}" for status, time in verdict.times()]
    shown = times[: None if everything else _TIMES_SHOWN]
    shown += [f"{len(times) - len(shown):,} more"] * (len(shown) < len(times))
    return [
        str(claim.statement.line or ""),
        claim.claim.body.atoms[0].describe(partial(_labelled, request)),
        claim.region.describe(partial(_labelled, request)),
        verdict.status,
        belief_figure(verdict.belief) * (verdict.status == DISPUTED),
        "; ".join(shown) if len(times) > 1 else "throughout",
    ]


def _say_claims(request: Request, claims: list[FileClaim], verdicts: list[ClaimVerdict], everything: bool) -> None:
    shown = claims[: None if everything else _CLAIMS_SHOWN]
    rows = [_claim_row(request, claim, verdict, everything) for claim, verdict in zip(shown, verdicts)]
    unit = claims[0].statement.unit if claims else "row"
    terminal.table([unit, "claim", "context", "verdict", "belief", "periods"], rows)
    terminal.say_rest(len(claims) - len(shown), "claim")


def _as_json(request: Request, verdict: ClaimVerdict) -> dict[str, Any]:
    label = labels_of(request).of
    found: dict[str, Any] = verdict_json(verdict, label) | {"sentence": headline(verdict, label)}
    for listed, period in zip(found["periods"], verdict.periods):
        listed["sentence"] = period_sentence(verdict, period, label)
    return found


@on_request
def verdict(
    request: Request,
    text: ClaimText = None,
    file: QueryFile = None,
    claims: Annotated[str | None, Option(metavar="FILE", help="Judge each statement of this file or table.")] = None,
    output: Annotated[
        str | None, Option("-o", "--output", metavar="FILE", check=_check_report_file, help="Write a report, as .html.")
    ] = None,
    plot: Plot = None,
    layout: Format = Layout.table,
    everything: Everything = False,
) -> None:
    """Each period is supported, disputed, refuted or unsupported. The sources are pooled."""
    without_semantics(request)
    if (claims is None) == (text is None and file is None):
        raise InputError("give either one claim, with -q TEXT or -f FILE, or a file of them with --claims FILE")
    is_for_people = layout == Layout.table and not output
    claims_file = None if claims is None else Document(claims, stamp=FileStamp.of(claims))
    headings: list[dict[str, Any]]
    if claims is not None:
        listed, title = read_claims(request, claims), f"Verdicts on {PurePath(claims).name}"
        verdicts = judge(request, [claim[:2] for claim in listed], evidence=not is_for_people)
        headings = [{"file": c.statement.file, c.statement.unit: c.statement.line} for c in listed]
    else:
        claim = claim_of(request, text, file)
        instances, title = claim_instances(request, claim), f"Verdict on “{claim_text(claim, labels_of(request).of)}”"
        shown = instances[: _ANSWERS_SHOWN if is_for_people and not (everything or plot) else None]
        verdicts = judge(request, [(instance, request.region) for _, instance in shown])
        headings = [{"answer": answer_json(claim, answer)} for answer, _ in shown]
    if plot:
        terminal.write_plot(plot, verdicts_figure(verdicts, labels_of(request).of))
    if output:
        terminal.write(output, [report_html(request, verdicts, title, everything, claims_file)])
    if layout == Layout.json:
        rows = [heading | _as_json(request, found) for heading, found in zip(headings, verdicts)]
        return terminal.say_json({"verdicts": rows, "incomplete": "; ".join(request.caveats.values()) or None})
    if claims is not None:
        return _say_claims(request, listed, verdicts, everything)
    verdicts = verdicts[: None if everything else _ANSWERS_SHOWN]
    for number, found in enumerate(verdicts):
        if number:
            terminal.say()
        _say_verdict(request, found, everything)
    if not instances:
        terminal.say("(no answers)")
    terminal.say_rest(len(instances) - len(verdicts), "answer")
