"""The sources with what they state and dispute in a context, and the record of one."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from ...answers.verdicts.periods import Citation
from ...columns.arrays import Ints, flagged, ints, unique
from ...columns.joins import among
from ...core.inputs.citations import Citations
from ...core.questions.beliefs import records
from ...core.questions.disputes import unchecked_disputes
from ...core.questions.reliability import ENOUGH_REPORTS, TOO_LITTLE, standings
from ...core.request import Request
from ...display.sentences import share
from ...model.rules.rule import Atom
from ...model.terms.term import is_iri
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from ..handlers.served import Served
from ..messages import Asked
from .completion import matching_sources, searchable
from .meanings import SourceChoice, sources_meant
from .showing import Json, Presenter

# Each puts first what a reader looks for. A minus before the name turns it round.
_ORDERS: dict[str, Callable[[Json], object]] = {
    "name": lambda row: searchable(row["source"]["label"]),
    "reliability": lambda row: (row["share"] is None, -(row["share"] or 0), -row["disputes"], -row["statements"]),
    "statements": lambda row: -row["statements"],
    "disputes": lambda row: -row["disputes"],
}


def _stated(request: Request) -> tuple[Ints, Ints]:
    """Pairs of a statement that holds in the context, and a source of it that is asked about."""
    claimants = unchecked_disputes(request).claimants
    statements, sources = claimants.sources
    heard = claimants.of_statement.take(statements) != 0
    if chosen := request.region.named(CTX.source):
        heard &= among(sources, ints(list(map(request.dictionary.find, chosen))))
    statements, sources = statements[heard], sources[heard]
    contexts = claimants.contexts.take(statements)
    inside = claimants.closure.contexts.meeting(contexts, request.region.naming(CTX.source, None))
    return statements[inside], sources[inside]


def _disputed(request: Request) -> tuple[Ints, Ints]:
    """Pairs of a dispute in the context, and a source with a report in it."""
    disputes = unchecked_disputes(request)
    numbers, sources = disputes.evidence.parties
    inside = flagged(disputes.numbers_in(request.region), disputes.count).take(numbers)
    return numbers[inside], disputes.sources.take(sources[inside])


def _rows(page: Presenter, choices: list[SourceChoice]) -> list[Json]:
    request, rated = page.request, standings(page.request)
    position_of = np.full(len(request.dictionary) + 1, -1)
    for position, choice in enumerate(choices):
        position_of[list(map(request.dictionary.find, choice.sources))] = position

    def counts(things: Ints, sources: Ints) -> Counter[int]:
        """Two references to one work may back the same thing."""
        return Counter(np.unique([position_of.take(sources), things], axis=1)[0].tolist())

    statements, disputes, outcomes, rows = counts(*_stated(request)), counts(*_disputed(request)), records(request), []
    for position, choice in enumerate(choices):
        standing = rated.get(choice.sources[0]) if len(choice.sources) == 1 else None
        known = standing.reliability if standing and standing.basis != TOO_LITTLE else None
        rows.append(
            {"source": page.choice(choice), "statements": statements[position], "disputes": disputes[position]}
            | {"won": outcomes.get(standing.source, (0, 0))[1] if standing else None}
            | {"share": known, "reliability": None if known is None else share(known)}
            | {"basis": standing.basis if standing else "each reference is rated by itself"}
            | {"copies": page.term(standing.copies) if standing and standing.copies else None}
        )
    return rows


def sources(served: Served, asked: Asked) -> Json:
    page, order = Presenter(served, asked), asked.optional("sort") or "reliability"
    if (key := _ORDERS.get(order.removeprefix("-"))) is None:
        raise InputError(f"the sources cannot be sorted by {order!r}, but by {', '.join(_ORDERS)}")
    chosen = page.request.region.named(CTX.source)
    found = matching_sources(page, asked.optional("find") or "")
    heard = (
        [choice._replace(sources=tuple(filter(chosen.__contains__, choice.sources))) for choice in found]
        if chosen
        else found
    )
    rows = _rows(page, [choice for choice in heard if choice.sources])
    is_rated = any(row["disputes"] or row["reliability"] for row in rows)
    rows.sort(key=key, reverse=order[0] == "-")  # type: ignore[arg-type]
    reply = {"sources": page.paged(rows, dict), "sort": order, "isRated": is_rated, "enough": ENOUGH_REPORTS}
    return page.reply(reply, general=True)


def record(served: Served, asked: Asked) -> Json:
    """It has the source's statements in the chosen time, also if other sources are chosen."""
    party = sources_meant(served, asked.required("party"))
    page = Presenter(served, asked)
    if party[0] not in page.choices.of_source:
        raise InputError(f"no statement has the source {page.request.show(party[0])}")
    if (chosen := page.request.region.named(CTX.source)) and not chosen.issuperset(party):
        page.request = page.request.within(page.request.region.naming(CTX.source, chosen.union(party)))
    request, (choice,) = page.request, page.choices.covering(party)
    statements, named = _stated(request)
    statements = unique(statements[among(named, ints(list(map(request.dictionary.find, party))))])
    shown, paging = page.page_of(len(statements))
    claimants = unchecked_disputes(request).claimants
    citations = request.snapshot.cached("citations", lambda: Citations(request.inputs))

    def statement(fact: Atom, citation: Citation) -> Json:
        return {"fact": page.fact(fact)} | page.citation(citation)

    cited = (
        pair for number in statements[shown] for pair in citations.of_statements(*claimants.block_of(ints([number])))
    )
    reply = _rows(page, [choice])[0] | {
        "iri": party[0][1:-1] if len(party) == 1 and is_iri(party[0]) else None,
        "about": page.labels.descriptions.get(party[0]),
        "references": page.listing(party if len(party) > 1 else (), page.term),
        "copiers": page.sources([row.source for row in standings(request).values() if row.copies in party]),
        "listed": paging | {"items": [statement(*pair) for pair in cited]},
    }
    return page.reply(reply)
