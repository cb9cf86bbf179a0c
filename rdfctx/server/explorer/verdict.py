"""The verdict on a claim over time, and its proofs; for an open claim, a strip for each answer; and their report."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby

from ...answers.claims import Answer
from ...answers.verdicts.periods import DISPUTED, SUPPORTED, UNSUPPORTED, ClaimVerdict, Testimony, VerdictPeriod
from ...core.output.report import report_html
from ...core.questions.claim_terms import Spellings
from ...core.questions.claims import holds
from ...core.questions.probabilities import chances
from ...core.questions.scope import scopes
from ...core.questions.verdicts import claim_instances, judge
from ...core.request import Request
from ...display.sentences import (
    belief_text,
    headline,
    percent,
    period_sentence,
    reliability_text,
    time_text,
    times_text,
)
from ...display.strips import StripSegment, strips
from ...model.contexts.scenario import Scenario
from ...model.rules.rule import Query
from ...model.terms.term import Term, is_blank, is_literal
from ...support.errors import InputError, LimitError
from ..handlers.served import Served
from ..messages import Asked, Reply
from .asking import claim_of
from .completion import is_technical
from .disputes import dispute_json
from .proofs import proofs_of
from .showing import Json, Presenter

View = Callable[[Presenter, Query], Json]
# A report has the evidence for its first claims, and only the strips of the others.
_MOST_DETAILED, _MOST_REPORTED = 100, 2_000
# As a share of a strip.
_NARROW = 0.01


def examine(page: Presenter, view: View) -> Json:
    """A view is of one claim, so an open claim first lists its answers to choose from.

    A claim that a view cannot read keeps its heading, above the `refusal`.
    """
    claim = claim_of(page.served, page.asked)
    try:
        body = _answers(page, claim) if claim.names else view(page, claim)
    except InputError as error:
        if not claim.body.negated:
            raise
        body = {"refusal": error.cause}
    return page.reply({"claim": page.claim(claim)} | body)


def as_spelled(request: Request, claim: Query) -> Query:
    """With its numbers and dates as the data writes them, so that every view finds what the verdict does."""
    return Spellings(request.pooling().reader()).matching(claim)


def warn_of_semantics(request: Request, view: str) -> None:
    if request.semantics:
        request.warn_once(
            f"this server answers queries under {request.semantics.upper()} semantics, but the {view} view uses all "
            "the data, contradictions included; the Repairs view has the answer under each semantics"
        )


def _strips(page: Presenter, verdicts: Sequence[ClaimVerdict]) -> tuple[list[Json], list[list[Json]]]:
    ticks, rows = strips(verdicts)
    return [{"x": 100 * x, "text": text} for x, text in ticks], [_segments(page, row) for row in rows]


def _segments(page: Presenter, row: Sequence[StripSegment]) -> list[Json]:
    """Disputed neighbours that are each too narrow to tell apart become one, which gives no belief."""
    runs: list[list[StripSegment]] = []
    for segment in sorted(row, key=lambda segment: segment.period.first):
        pair = [*runs[-1][-1:], segment] if runs else []
        if pair and all(part.period.status == DISPUTED and part.width < _NARROW for part in pair):
            runs[-1].append(segment)
        else:
            runs.append([segment])
    shown = []
    for run in runs:
        (left, _, period), last = run[0], run[-1]
        status = _status(page, period._replace(last=last.period.last)) | ({"belief": None} if len(run) > 1 else {})
        shown.append(status | {"left": left, "width": last.left + last.width - left})
    # A very short period is drawn wider than it is, and on top of its neighbours.
    return sorted(shown, key=lambda segment: (segment["width"] < _NARROW, segment["status"] != UNSUPPORTED))


def _status(page: Presenter, period: VerdictPeriod) -> Json:
    belief = belief_text(period.belief, period.disputes) if period.status == DISPUTED else None
    return page.time(period.time) | {"when": time_text(period.time), "status": period.status, "belief": belief}


def _instances(page: Presenter, claim: Query) -> list[tuple[Answer, Query]]:
    """Facts about the world before those about the data, then by relation, and then the earliest first."""

    @cache
    def obscurity(term: Term) -> int:
        if is_blank(term) or (not is_literal(term) and page.labels.is_supporting(term)):
            return 2
        return is_technical(term) or page.labels.is_bookkeeping(term)

    relations = [
        n
        for n, name in enumerate(claim.answer)
        if any(a.arguments[1:2] == (name,) for a in claim.body.atoms if a.is_triple)
    ]

    def rank(found: tuple[Answer, Query]) -> tuple[object, ...]:
        # Wikidata numbered its most basic relations first, and a shorter number is a lower one.
        return max(map(obscurity, found[0]), default=0), *((len(found[0][n]), found[0][n]) for n in relations)

    return sorted(claim_instances(page.request, claim), key=rank)


def _chance(request: Request, claim: Query) -> str | None:
    """Only where statements are uncertain."""
    found = chances(request, claim) if request.inputs.is_uncertain else []
    return percent(found[0][1]) if found and 0 < found[0][1].value < 1 else None


def _answers(page: Presenter, claim: Query) -> Json:
    request, instances = page.request, _instances(page, claim)
    warn_of_semantics(request, "Verdict")
    chosen, paging = page.page_of(len(instances))
    verdicts = judge(request, [(instance, request.region) for _, instance in instances[chosen]], evidence=False)
    ticks, rows = _strips(page, verdicts)
    items = [
        {"terms": list(map(page.term, answer)), "strip": row, "chance": _chance(request, instance)}
        | {"headline": headline(found, page.label), "times": times_text(found)}
        for (answer, instance), found, row in zip(instances[chosen], verdicts, rows)
    ]
    return {"names": claim.names, "ticks": ticks, "answers": paging | {"items": items}}


def _side(page: Presenter, testimonies: Sequence[Testimony]) -> Json:
    def witness(testimony: Testimony) -> Json:
        return {
            "source": testimony.source and page.term(testimony.source),
            "reliability": reliability_text(testimony) or None,
            "statements": page.listing(testimony.statements, page.citation),
        }

    facts = [(fact, list(group)) for fact, group in groupby(testimonies, lambda testimony: testimony.fact)]
    return page.listing(facts, lambda said: {"fact": page.fact(said[0]), "witnesses": page.listing(said[1], witness)})


def _confidence(request: Request, claim: Query) -> float | None:
    """Only where the data weighs its contexts. Otherwise the times and sources already say all that it would."""
    if not request.inputs.formulas and request.inputs.stated_scenario.penalty == Scenario().penalty:
        return None
    try:
        confidence = scopes(request.snapshot).confidence(claim, request.region)
    except (InputError, LimitError):
        return None  # the Scope view fits a space to such a time
    for estimate in scopes(request.snapshot).caveats():
        request.warn(estimate)
    return confidence


def _verdict(page: Presenter, claim: Query) -> Json:
    warn_of_semantics(page.request, "Verdict")
    request = replace(page.request, semantics=None)
    (found,), claim = judge(request, [(claim, request.region)]), as_spelled(request, claim)
    ticks, (strip,) = _strips(page, [found])
    follows = found.status in (SUPPORTED, DISPUTED)
    # A verdict pools the sources, and so must its proof, unless one source backs all of it.
    is_backed_alone = follows and holds(request, claim)
    needs_pooling = follows and not is_backed_alone

    def period_json(period: VerdictPeriod) -> Json:
        return _status(page, period) | {
            "sentence": period_sentence(found, period, page.label),
            "backing": _side(page, period.backing),
            "opposing": _side(page, period.opposing),
            "disputes": page.listing(period.disputes, lambda dispute: dispute_json(page, dispute)),
        }

    return {
        "headline": headline(found, page.label),
        "ticks": ticks,
        "strip": strip,
        "periods": page.paged(found.periods, period_json),
        "follows": follows,
        "needsPooling": needs_pooling,
        "chance": _chance(request, claim) if is_backed_alone else None,
        "confidence": _confidence(request, claim) if is_backed_alone else None,
        "proofs": page.listing(proofs_of(request.pooling() if needs_pooling else request, claim), page.proof),
    }


def verdict(served: Served, asked: Asked) -> Json:
    return examine(Presenter(served, asked), _verdict)


def report(served: Served, asked: Asked) -> Reply:
    page, claim = Presenter(served, asked), claim_of(served, asked)
    request, instances = page.request, _instances(page, claim)
    if len(instances) > _MOST_REPORTED:
        request.warn_once(f"these are the first {_MOST_REPORTED:,} of {len(instances):,} answers")
    claims = [(instance, request.region) for _, instance in instances[:_MOST_REPORTED]]
    verdicts = judge(request, claims[:_MOST_DETAILED]) + judge(request, claims[_MOST_DETAILED:], evidence=False)
    text = report_html(request, verdicts, f"Verdict on “{page.claim(claim)}”")
    return Reply(text.encode(), "text/html", headers={"Content-Disposition": 'attachment; filename="verdict.html"'})
