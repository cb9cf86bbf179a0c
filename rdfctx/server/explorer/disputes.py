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
from .asking import claim_of, has_claim, meanings_of, page_of, paged
from .labels import Json, labels_of
from .showing import context_json, fact_json, with_notes

_MOST_SIDES, _MOST_TIMES, _MOST_SOURCES = 12, 6, 12


def standings_of(request: Request) -> dict[Term, Standing]:
    """Data that neither disagrees nor states a reliability is spared the work."""
    is_rated = disputes_are_possible(request) or request.dictionary.find(CTX.reliability) >= 0
    return reliability.standings(request) if is_rated else {}


def report_json(served: Served, region: Region, standings: dict[Term, Standing]) -> Json:
    """A context whose sources have their reliabilities where those are known, the best first."""
    known = {
        source: standing.reliability
        for source in region.named(CTX.source) or ()
        if (standing := standings.get(source)) and standing.basis != TOO_LITTLE
    }
    sources = sorted(region.named(CTX.source) or (), key=lambda source: (-known.get(source, -1), source))
    shown = [labels_of(served).json(source) | {"reliability": known.get(source)} for source in sources[:_MOST_SOURCES]]
    return context_json(served, region) | {"sources": shown, "moreSources": len(sources) - len(shown)}


def reports_json(served: Served, regions: Sequence[Region], standings: dict[Term, Standing]) -> Json:
    return {"items": [report_json(served, r, standings) for r in regions[:_MOST_TIMES]], "total": len(regions)}


def dispute_json(served: Served, dispute: DisputeView) -> Json:
    standings = reliability.standings(served.default)

    def side_json(side: SideView) -> Json:
        heading = {"fact": fact_json(served, side.fact), "isTriple": side.fact.is_triple, "trusted": side.trusted}
        return heading | belief_json(side.belief) | {"reports": reports_json(served, side.regions, standings)}

    return {
        "rules": list(dict.fromkeys(map(describe_constraint, dispute.rules))),
        "contexts": [context_json(served, region) for region in dispute.regions[:_MOST_TIMES]],
        "sides": {"items": list(map(side_json, dispute.sides[:_MOST_SIDES])), "total": len(dispute.sides)},
    }


def disputes(served: Served, asked: Asked) -> Json:
    """Those that the claim rests on, if there is one, or those of the source `party`."""
    request, party = served.request(asked), asked.optional("party")
    claim = claim_of(served, asked) if has_claim(asked) and not party else None
    source = meanings_of(served).meant(party, "source") if party else None
    numbers = disputes_with(request, source) if source else dispute_numbers(request, claim)
    shown, paging = page_of(asked, len(numbers))
    listed = [dispute_json(served, dispute) for dispute in listed_disputes(request, numbers[shown], claim)]
    reply = {
        "claim": claim and [fact_json(served, atom) for atom in claim.body.atoms],
        "party": source and labels_of(served).json(source),
        "context": context_json(served, request.region),
        "everywhere": disputes_of(request).count,
        "disputes": paging | {"items": listed},
    }
    return with_notes(served, reply, asides=True)


def sources(served: Served, asked: Asked) -> Json:
    def row(standing: Standing) -> Json:
        return standing._asdict() | {
            "source": labels_of(served).json(standing.source),
            "isKnown": standing.basis != TOO_LITTLE,
        }

    standings = list(reliability.standings(served.default).values())
    any_rated = any(standing.disputes or standing.basis != TOO_LITTLE for standing in standings)
    reply = {"sources": paged(asked, standings, row), "anyRated": any_rated, "enough": ENOUGH_REPORTS}
    return with_notes(served, reply, asides=True)
