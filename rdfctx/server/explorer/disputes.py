"""The disputes between sources, and the sources by their reliability."""

from collections.abc import Sequence

from ...answers.as_json import belief_json
from ...answers.contradictions import describe_constraint
from ...answers.disputes.sides import Dispute, Side
from ...core.questions.reliability import ENOUGH_REPORTS, TOO_LITTLE, Standing
from ...model.contexts.regions import Region
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ..handlers.served import Served
from ..messages import Asked
from .asking import claim_of, has_claim, page_of, paged
from .labels import Json, labels_of
from .meanings import meanings_of
from .showing import context_json, fact_json, with_notes

_MOST_SIDES, _MOST_TIMES, _MOST_SOURCES = 12, 6, 12


def standings_of(core: Served, region: Region) -> dict[Term, Standing]:
    """Data that neither disagrees nor states a reliability is spared the work."""
    is_rated = core.disputing.are_possible(region) or core.dictionary.find(CTX.reliability) >= 0
    return core.disputing.standings() if is_rated else {}


def report_json(core: Served, region: Region, standings: dict[Term, Standing]) -> Json:
    """A context whose sources have their reliabilities where those are known, the best first."""
    known = {
        source: own.reliability
        for source in region.named(CTX.source) or ()
        if (own := standings.get(source)) and own.basis != TOO_LITTLE
    }
    sources = sorted(region.named(CTX.source) or (), key=lambda source: (-known.get(source, -1), source))
    shown = [labels_of(core).json(source) | {"reliability": known.get(source)} for source in sources[:_MOST_SOURCES]]
    return context_json(core, region) | {"sources": shown, "moreSources": len(sources) - len(shown)}


def reports_json(core: Served, regions: Sequence[Region], standings: dict[Term, Standing]) -> Json:
    return {"items": [report_json(core, own, standings) for own in regions[:_MOST_TIMES]], "total": len(regions)}


def dispute_json(core: Served, dispute: Dispute) -> Json:
    standings = core.disputing.standings()

    def side_json(side: Side) -> Json:
        heading = {"fact": fact_json(core, side.fact), "isTriple": side.fact.is_triple, "trusted": side.trusted}
        return heading | belief_json(side.belief) | {"reports": reports_json(core, side.regions, standings)}

    return {
        "rules": list(dict.fromkeys(map(describe_constraint, dispute.rules))),
        "contexts": [context_json(core, region) for region in dispute.regions[:_MOST_TIMES]],
        "sides": {"items": list(map(side_json, dispute.sides[:_MOST_SIDES])), "total": len(dispute.sides)},
    }


def disputes(core: Served, asked: Asked) -> Json:
    """Those that the claim rests on, if there is one, or those of the source `party`."""
    region, party = core.region(asked), asked.optional("party")
    claim = claim_of(core, asked) if has_claim(asked) and not party else None
    source = meanings_of(core).meant(party, "source") if party else None
    numbers = core.disputing.numbers_with(source, region) if source else core.disputing.numbers(claim, region)
    shown, paging = page_of(asked, len(numbers))
    listed = [dispute_json(core, dispute) for dispute in core.disputing.listed(numbers[shown], region, claim)]
    reply = {
        "claim": claim and [fact_json(core, atom) for atom in claim.body.atoms],
        "party": source and labels_of(core).json(source),
        "context": context_json(core, region),
        "everywhere": core.disputing.disputes(region).count,
        "disputes": paging | {"items": listed},
    }
    return with_notes(core, reply, asides=True)


def sources(core: Served, asked: Asked) -> Json:
    def row(own: Standing) -> Json:
        return own._asdict() | {"source": labels_of(core).json(own.source), "isKnown": own.basis != TOO_LITTLE}

    standings = list(core.disputing.standings().values())
    any_rated = any(own.disputes or own.basis != TOO_LITTLE for own in standings)
    reply = {"sources": paged(asked, standings, row), "anyRated": any_rated, "enough": ENOUGH_REPORTS}
    return with_notes(core, reply, asides=True)
