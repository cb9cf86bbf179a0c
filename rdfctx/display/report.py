"""Verdicts with their evidence as one HTML file, which needs no network, runs no script, and prints."""

from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby
from pathlib import PurePath
from typing import NamedTuple

from ..answers.disputes.sides import DisputeView, Report
from ..answers.verdicts.periods import DISPUTED, UNSUPPORTED, Citation, ClaimVerdict, Testimony, VerdictPeriod
from ..model.terms.term import Term, is_iri
from ..model.terms.vocabulary import CTX
from ..support.errors import counted
from .sentences import (
    Label,
    belief_text,
    claim_text,
    fact_text,
    headline,
    period_sentence,
    reliability_text,
    share,
    weight_text,
)
from .strips import COLOURS, StripSegment, strips

_MEANINGS = {
    "supported": "It follows from the data, and no conflict touches it.",
    "disputed": "It follows, but from statements that others contradict. Its belief is the chance that it follows "
    "from the statements that are right.",
    "refuted": "It does not follow, and it would contradict what is stated.",
    "unsupported": "The data neither implies it nor rules it out.",
}
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 56rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: .2rem } h2 { font-size: 1.2rem; margin: 2.2rem 0 .4rem }
h3 { font-size: 1rem; margin: 0 } h2, h3, caption, .period > p { break-after: avoid } p { margin: .4rem 0 }
.quiet, caption, th { color: #555; font-size: .92em } caption { text-align: left; padding-top: .5rem }
table { border-collapse: collapse; width: 100%; font-size: .9rem; margin: .3rem 0 } tr, figure { break-inside: avoid }
th, td { text-align: left; vertical-align: top; padding: .2rem .6rem .2rem 0; border-bottom: 1px solid #ddd }
th, .side { overflow-wrap: normal } .evidence { table-layout: fixed } .evidence th:first-child { width: 4.2rem }
.period { border-left: 5px solid; padding: .1rem 0 .1rem .8rem; margin: 1rem 0 } .short { break-inside: avoid }
.notes { border: 1px solid #888; padding: .2rem 1rem; margin: 1rem 0 } code { font-size: .8rem }
figure { margin: .5rem 0 } figcaption { font-size: .9rem } svg { overflow: visible; display: block }
a { color: inherit }
svg text { font-size: 12px; fill: #1b1b1b } .key svg { display: inline; margin-right: .4rem; vertical-align: -2px }
svg .belief { paint-order: stroke; stroke: #fff; stroke-width: 4px; font-weight: 600 }
.key span { white-space: nowrap; margin-right: 1rem }
@media screen and (max-width: 640px) { svg .minor { display: none } table { font-size: .75rem }
  .evidence { table-layout: auto } .evidence th:first-child { width: auto } }
@page { margin: 18mm }
@media print { body { margin: 0; max-width: none; font-size: 10pt } table { font-size: 8pt }
  a { text-decoration: none } }
"""
_HATCHING = {DISPUTED: "M-2 2L2-2M0 8L8 0M6 10L10 6", "refuted": "M0 8L8 0M0 0L8 8"}


class InputDigest(NamedTuple):
    """`remark` says why there is no hash, or what it is of."""

    name: str
    sha256: str | None
    remark: str = ""


class ReportFrame(NamedTuple):
    """What a report says beside its verdicts. `settings` are pairs of an option and its value."""

    title: str
    made: str
    inputs: Sequence[InputDigest]
    settings: Sequence[tuple[str, str]]
    notes: Sequence[str]


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]], attributes: str = "", caption: str = "") -> str:
    """The cells are HTML."""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>\n" for row in rows)
    caption = caption and f"<caption>{caption}</caption>"
    return f"<table{attributes}>{caption}<thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>\n"


def _patterns() -> str:
    """Fills of a picture are printed, which backgrounds are not."""
    patterns = (
        f'<pattern id="{status}" width="8" height="8" patternUnits="userSpaceOnUse"><rect width="8" height="8" '
        f'fill="{colour}"/><path d="{_HATCHING.get(status, "M0 0")}" stroke="#fff" stroke-opacity=".7"/></pattern>'
        for status, colour in COLOURS.items()
    )
    return f'<svg width="0" height="0" aria-hidden="true"><defs>{"".join(patterns)}</defs></svg>\n'


def _swatch(status: str) -> str:
    return f'<svg width="22" height="13" aria-hidden="true"><rect width="22" height="13" fill="url(#{status})"/></svg>'


def _strip(row: Sequence[StripSegment], description: str) -> str:
    parts, beliefs = [], []
    for left, width, period in row:
        parts.append(
            f'<rect x="{left:.3%}" width="{width:.3%}" height="22" fill="url(#{period.status})">'
            f"<title>{escape(period.time.describe_time())}: {period.status}</title></rect>"
        )
        if period.status == DISPUTED and width > 0.012 * len(text := belief_text(period.belief, period.disputes)):
            middle = f'x="{left + width / 2:.3%}" y="15" text-anchor="middle"'
            beliefs.append(f'<text class="belief" {middle}>{escape(text)}</text>')
    return (
        f'<svg width="100%" height="22" role="img" aria-label="{escape(description)}">{"".join(parts + beliefs)}</svg>'
    )


def _axis(ticks: Sequence[tuple[float, str]]) -> str:
    parts, shown = [], -1.0
    for x, text in ticks:
        anchor = "start" if x < 0.006 * len(text) else "end" if x > 1 - 0.006 * len(text) else "middle"
        # A narrow screen has room for fewer.
        shown = x if x - shown > 0.03 * (len(text) + 1) else shown
        parts.append(
            f'<g class="{"major" if shown == x else "minor"}"><line x1="{x:.3%}" x2="{x:.3%}" y2="5" stroke="#555"/>'
            f'<text x="{x:.3%}" y="17" text-anchor="{anchor}">{escape(text)}</text></g>'
        )
    return f'<svg width="100%" height="20" aria-hidden="true">{"".join(parts)}</svg>' if parts else ""


class ReportWriter:
    """`most` bounds the claims that get their evidence, and the periods of each. The rest are only drawn."""

    def __init__(self, label: Label, most: int | None) -> None:
        self._label, self._most = label, most

    def html(self, verdicts: Sequence[ClaimVerdict], frame: ReportFrame) -> Iterator[str]:
        yield (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
            "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{escape(frame.title)}</title><style>{_STYLE}</style></head><body>\n{_patterns()}"
            f'<h1>{escape(frame.title)}</h1><p class="quiet">{escape(frame.made)}</p>\n'
            f'<p class="key">{" ".join(f"<span>{_swatch(status)}{status}</span>" for status in COLOURS)}</p>\n'
        )
        if frame.notes:
            notes = "".join(f"<li>{escape(note)}</li>" for note in frame.notes)
            yield f'<div class="notes"><p><b>Warnings that came with this answer</b></p><ul>{notes}</ul></div>\n'
        detailed = verdicts[: self._most]
        if len(verdicts) != 1:
            yield from self._overview(verdicts, len(detailed))
        for number, verdict in enumerate(detailed, 1):
            yield from self._claim(verdict, number if len(verdicts) > 1 else None)
        yield from self._appendix(frame)

    def _overview(self, verdicts: Sequence[ClaimVerdict], detailed: int) -> Iterator[str]:
        yield f"<h2>{counted(len(verdicts), 'claim') if verdicts else 'The claim has no answers'}</h2>\n"
        if detailed < len(verdicts):
            yield f"<p>The evidence is listed for the first {detailed:,}.</p>\n"
        ticks, rows = strips(verdicts)
        for number, (verdict, row) in enumerate(zip(verdicts, rows), 1):
            text = headline(verdict, self._label)
            caption = f'<a href="#claim{number}">{number}.</a>' if number <= detailed else f"{number}."
            axis = _axis(ticks) * (number % 10 == 0 or number == len(verdicts))
            yield f"<figure><figcaption>{caption} {escape(text)}</figcaption>{_strip(row, text)}{axis}</figure>\n"

    def _claim(self, verdict: ClaimVerdict, number: int | None) -> Iterator[str]:
        (ticks, (row,)), text = strips([verdict]), headline(verdict, self._label)
        if number:
            yield f'<h2 id="claim{number}">{number}. {escape(claim_text(verdict.claim, self._label))}</h2>\n'
        yield f"<figure><p><b>{escape(text)}</b></p>{_strip(row, text)}{_axis(ticks)}</figure>\n"
        # The headline says when the data is silent.
        periods = [period for period in verdict.periods if period.status != UNSUPPORTED] or verdict.periods
        for period in periods[: self._most]:
            yield self._period(verdict, period)
        if rest := periods[self._most :] if self._most else []:
            yield f"<p>The evidence is left out for {counted(len(rest), 'later period')}.</p>\n"

    def _period(self, verdict: ClaimVerdict, period: VerdictPeriod) -> str:
        rows = [*self._evidence("for", period.backing), *self._evidence("against", period.opposing)]
        headings = "", "statement", "source (reliability)", "stated for", "where"
        when = period.time.describe_time()
        return (
            f'<section class="period{" short" * (len(rows) < 12)}" style="border-color: {COLOURS[period.status]}">'
            f"<h3>{escape(when[0].upper() + when[1:])}: {period.status}</h3>\n"
            f"<p>{escape(period_sentence(verdict, period, self._label))}</p>\n"
            + (_table(headings, rows, ' class="evidence"') if rows else "")
            + "".join(map(self._weights, period.disputes))
            + "</section>\n"
        )

    def _named(self, term: Term) -> str:
        title = f' title="{escape(term[1:-1])}"' if is_iri(term) else ""
        return f"<span{title}>{escape(self._label(term))}</span>"

    def _evidence(self, side: str, testimonies: Sequence[Testimony]) -> Iterator[list[str]]:
        for fact, group in groupby(testimonies, lambda testimony: testimony.fact):
            start = [f'<span class="side">{side}</span>', escape(fact_text(fact, self._label))]
            for testimony in group:
                source, statements = testimony.source, testimony.statements
                who = "<i>no source</i>" if source is None else self._named(source)
                who += "" if testimony.reliability is None else f" ({reliability_text(testimony)})"
                for statement in statements[: self._most]:
                    yield [*start, who, escape(self._context(statement)), escape(without_folder(statement).place)]
                    start, who = ["", ""], ""
                if rest := statements[self._most :] if self._most else []:
                    yield ["", "", "", "", f"and {counted(len(rest), 'more statement')}"]

    def _context(self, statement: Citation) -> str:
        text = statement.region.naming(CTX.source, None).describe(self._label)
        return text + f"; with probability {share(statement.probability)}" * (statement.probability < 1)

    def _weights(self, dispute: DisputeView) -> str:
        rows = []
        for side in dispute.sides[: self._most]:
            factors = [f"{weight_text(report.weight)} ({self._witness(report)})" for report in side.reports]
            factors += [f"{weight_text(side.prior)} (before any report)"] * (weight_text(side.prior) != "1")
            weight = weight_text(side.weight) + f" = {' &times; '.join(factors)}" * bool(factors)
            weight = "trusted" if side.trusted else factors[0] if len(factors) == 1 else weight
            rows.append(
                [escape(fact_text(side.fact, self._label)), weight, escape(belief_text(side.belief, [dispute]))]
            )
        rest = len(dispute.sides) - len(rows)
        caption = "The weights that decided it" + f" (without {counted(rest, 'more side')})" * bool(rest)
        return _table(("statement", "weight", "belief"), rows, caption=caption)

    def _witness(self, report: Report) -> str:
        return self._named(report.source) + (f", a copy of {self._named(report.copy_of)}" if report.copy_of else "")

    def _appendix(self, frame: ReportFrame) -> Iterator[str]:
        yield "<h2>How to read this</h2>\n"
        yield from (f'<p class="key">{_swatch(s)}<b>{s}.</b> {meaning}</p>\n' for s, meaning in _MEANINGS.items())
        yield (
            "<p>A verdict is about these inputs, and not about the world. A reliability is the chance that a source is "
            "right in a dispute; it is stated in the data, or learned from the other disputes. Each way to resolve a "
            "dispute weighs the product of the weights of the statements that it keeps, and a belief is the share of "
            "that weight in which the claim follows. A report with the stated reliability r weighs r / (1 - r); one "
            "with a learned reliability may count for less, since sources err together.</p>\n<h2>Inputs</h2>\n"
        )
        rows = [
            [escape(name), " ".join(filter(None, [sha256 and f"<code>{sha256}</code>", escape(remark)]))]
            for name, sha256, remark in frame.inputs
        ]
        yield _table(("file", "SHA-256"), rows)
        yield _table(("option", "value"), [list(map(escape, pair)) for pair in frame.settings]) + "</body></html>\n"


def without_folder(statement: Citation) -> Citation:
    return statement._replace(file=PurePath(statement.file).name)
