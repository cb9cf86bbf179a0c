"""The disputes between sources: all, those that a claim rests on, or those of one source."""

from collections.abc import Collection

import numpy as np

from ...answers.disputes.sides import DisputeView, Report, SideView
from ...columns.arrays import concatenate
from ...core.questions.beliefs import dispute_numbers, disputes_with, listed_disputes
from ...core.questions.claim_terms import Spellings
from ...core.questions.disputes import NO_SHARED_SUBJECT, share_no_subject
from ...display.sentences import belief_text, rule_names, share, time_text, weight_text
from ...model.contexts.regions import Region
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ..handlers.served import Served
from ..messages import Asked
from .asking import claim_of, has_claim
from .meanings import sources_meant
from .showing import Json, Presenter


def dispute_json(page: Presenter, dispute: DisputeView, party: Collection[Term] = ()) -> Json:
    """The sides of the claim or of the `party` come first, so that no cut of the list leaves them out."""

    def is_asked_about(side: SideView) -> bool:
        return side.backs_claim or any(report.source in party for report in side.reports)

    def report_json(report: Report) -> Json:
        figures = {"weight": weight_text(report.weight), "reliability": share(report.reliability)}
        return page.term(report.source) | figures | {"copies": report.copy_of and page.label(report.copy_of)}

    def side_json(side: SideView) -> Json:
        stated = list(dict.fromkeys(region.naming(CTX.source, None) for region in side.regions))
        return {
            "fact": page.fact(side.fact),
            "isAskedAbout": is_asked_about(side),
            "stated": page.listing(stated, page.context),
            "reports": page.listing(sorted(side.reports, key=lambda report: report.source not in party), report_json),
            "prior": None if side.prior == 1 else weight_text(side.prior),
            "weight": "trusted" if side.trusted else weight_text(side.weight),
            "share": side.belief.value,
            "belief": belief_text(side.belief, [dispute]),
        }

    time = Region(*dispute.regions[0][:2])
    sides = page.listing(sorted(dispute.sides, key=lambda side: not is_asked_about(side)), side_json)
    return {"rules": rule_names(dispute.rules, page.label), "when": time_text(time), "sides": sides}


def disputes(served: Served, asked: Asked) -> Json:
    page, text = Presenter(served, asked), asked.optional("party")
    request, party = page.request, sources_meant(served, text) if text else ()
    claim = claim_of(served, asked) if has_claim(asked) and not party else None
    spelled = claim and Spellings(request.pooling().reader()).matching(claim)
    if party:
        numbers = np.unique(concatenate([disputes_with(request, source) for source in party]))
    else:
        numbers = dispute_numbers(request, spelled)
    if not dispute_numbers(request, None).size and share_no_subject(request):
        request.warn_once(NO_SHARED_SUBJECT)
    shown, paging = page.page_of(len(numbers))
    listed = [dispute_json(page, dispute, party) for dispute in listed_disputes(request, numbers[shown], spelled)]
    reply = {
        "claim": claim and page.claim(claim),
        "party": page.sources(party)["items"][0] if party else None,
        "everywhere": len(dispute_numbers(request, None)),
        "disputes": paging | {"items": listed},
    }
    return page.reply(reply, general=True)
