"""The disputes between sources, and the sources by their reliability."""

from collections.abc import Sequence

from ...answers.as_json import belief_json
from ...answers.contradictions import describe_constraint
from ...answers.disputes.sides import DisputeView, SideView
from ...core.questions import reliability
from ...core.questions.beliefs import dispute_numbers, disputes_with, listed_disputes
from ...core.questions.disputes import disputes_are_possible, disputes_of
from ...core.questions.reliability import ENOUGH_REPORTS, TOO_LITTLE, Standing
from ...core.request import Request
from ...model.contexts.regions import Region
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ..handlers.served import Served
from ..messages import Asked
from .asking import claim_of, has_claim
from .meanings import meanings_of
from .showing import Json, Presenter

_MOST_TIMES = 6


def standings_of(request: Request) -> dict[Term, Standing]:
    """Data that neither disagrees nor states a reliability is spared the work."""
    is_rated = disputes_are_possible(request) or request.dictionary.find(CTX.reliability) >= 0
    return reliability.standings(request) if is_rated else {}


def report_json(page: Presenter, region: Region, standings: dict[Term, Standing]) -> Json:
    """A context whose sources have their reliabilities where those are known, the best first."""
    known = {
        source: standing.reliability
        for source in region.named(CTX.source) or ()
        if (standing := standings.get(source)) and standing.basis != TOO_LITTLE
    }
    sources = sorted(region.named(CTX.source) or (), key=lambda source: (-known.get(source, -1), source))
    shown = page.listing(sources, lambda source: page.term(source) | {"reliability": known.get(source)})
    return page.context(region) | {"sources": shown}


def reports_json(page: Presenter, regions: Sequence[Region], standings: dict[Term, Standing]) -> Json:
    return page.listing(regions, lambda region: report_json(page, region, standings))


def dispute_json(page: Presenter, dispute: DisputeView) -> Json:
    standings = reliability.standings(page.served.default)

    def side_json(side: SideView) -> Json:
        heading = {"fact": page.fact(side.fact), "trusted": side.trusted}
        return heading | belief_json(side.belief) | {"reports": reports_json(page, side.regions, standings)}

    return {
        "rules": list(dict.fromkeys(map(describe_constraint, dispute.rules))),
        "contexts": [page.context(region) for region in dispute.regions[:_MOST_TIMES]],
        "sides": page.listing(dispute.sides, side_json),
    }


def disputes(served: Served, asked: Asked) -> Json:
    """Those that the claim rests on, if there is one, or those of the source `party`."""
    page = Presenter(served, asked)
    request, party = page.request, asked.optional("party")
    claim = claim_of(served, asked) if has_claim(asked) and not party else None
    source = meanings_of(served).meant(party, "source") if party else None
    numbers = disputes_with(request, source) if source else dispute_numbers(request, claim)
    shown, paging = page.page_of(len(numbers))
    listed = [dispute_json(page, dispute) for dispute in listed_disputes(request, numbers[shown], claim)]
    reply = {
        "claim": claim and page.claim(claim),
        "party": source and page.term(source),
        "everywhere": disputes_of(request).count,
        "disputes": paging | {"items": listed},
    }
    return page.reply(reply, general=True)


def sources(served: Served, asked: Asked) -> Json:
    page = Presenter(served, asked)

    def row(standing: Standing) -> Json:
        return standing._asdict() | {"source": page.term(standing.source), "isKnown": standing.basis != TOO_LITTLE}

    standings = list(reliability.standings(page.served.default).values())
    any_rated = any(standing.disputes or standing.basis != TOO_LITTLE for standing in standings)
    reply = {"sources": page.paged(standings, row), "anyRated": any_rated, "enough": ENOUGH_REPORTS}
    return page.reply(reply, general=True)
