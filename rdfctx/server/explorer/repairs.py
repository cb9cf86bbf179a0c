"""The repair map, and a claim's answers in some of its repairs. As in disputes, the sources are pooled.

The page picks repairs by their position on the map, since a repair's number can have hundreds of digits.
"""

from collections.abc import Sequence
from decimal import Decimal

from ...answers.claims import Answer, nodes_by_answer
from ...answers.repairs.clusters import MOST_REPAIRS, Costs, RepairCluster, RepairMap, rounded_count
from ...answers.repairs.semantics import RepairSpace
from ...core.diagnostics.caveats import warn_of_caveats
from ...core.questions.repairs import repair_space, statement_of, tolerant_answers
from ...core.request import Request
from ...model.rules.rule import Query, is_variable
from ...support.errors import InputError
from ..handlers.served import Served
from ..messages import Asked
from .asking import claim_of, has_claim, optional_number, whole_number
from .showing import Json, Presenter

_IN_A_TIP, _MOST_DESCRIBED = 4, 3
_STRICTEST_FIRST = ("iar", "icr", "ar", "brave")


def _group_about(space: RepairSpace, claim: Query) -> int:
    """A group of conflicts that the claim rests on, or else the one that mentions its subject or other individuals."""
    named = [term for atom in claim.body.atoms for term in atom.individuals if not is_variable(term)]
    conflicts, groups = space.conflicts, space.numbered.groups
    answers = [] if claim.names else nodes_by_answer(conflicts.reader, conflicts.graph, claim, conflicts.region)
    backing = frozenset[int]().union(*(cause for _, matches in answers for cause in space.causes(matches)))

    def mentions(group: int) -> list[bool]:
        facts = map(conflicts.claimants.fact, groups[group].members)
        terms = {term for fact in facts for term in fact.individuals}
        return [not backing.isdisjoint(groups[group].members), *(term in terms for term in named)]

    return max(range(len(groups)), key=mentions)


def _chart(page: Presenter, request: Request) -> tuple[RepairMap, int | None]:
    space, group = repair_space(request), optional_number(page.asked, "group")
    if group is None and space.numbered.count > MOST_REPAIRS and len(space.numbered.groups) > 1:
        group = _group_about(space, claim_of(page.served, page.asked)) if has_claim(page.asked) else 0
    return request.cached(("repair map", group), lambda: RepairMap(space, group, None, request.options.seed)), group


def _picked(asked: Asked) -> list[int]:
    return [whole_number("pick", text) for text in asked.all("pick")]


def repair_map(served: Served, asked: Asked) -> Json:
    page = Presenter(served, asked)
    request = page.request.pooling()
    warn_of_caveats(request, contradictions=False)
    space = repair_space(request)
    summary = {"count": rounded_count(space.numbered.count), "conflicts": space.conflicts.count}
    if not space.conflicts.count:
        return page.reply(summary)

    def statements(numbers: Sequence[int], most: int = page.most) -> Json:
        return {"items": [page.step(statement_of(request, n)) for n in numbers[:most]], "total": len(numbers)}

    def lay_out() -> tuple[list[list[float]], list[RepairCluster]]:
        distances = chart.distances(Costs())
        return chart.points(distances).tolist(), list(chart.clusters(chart.labels(distances, count)))

    (chart, group), count, picked = _chart(page, request), optional_number(asked, "clusters"), _picked(asked)
    if chart.note:
        request.warn(chart.note)
    # Picking repairs does not change the map, which takes far longer than the answers.
    points, clusters = request.cached(("repair layout", group, count), lay_out)
    dropped_by_all, described = frozenset.intersection(*chart.dropped), picked * (len(picked) <= _MOST_DESCRIBED)
    repairs = []
    for position, dropped in enumerate(chart.dropped):
        # Elsewhere all these repairs agree, unless there is just one, which is then described in full.
        drops = statements(
            sorted(dropped - dropped_by_all or dropped), page.most if position in described else _IN_A_TIP
        )
        # Python refuses to print a very long integer, but not a Decimal.
        repairs.append({"number": str(Decimal(chart.numbers[position])), "point": points[position], "drops": drops})
    listed = [{"positions": c.positions, "keeps": statements(c.keeps), "drops": statements(c.drops)} for c in clusters]
    shown = {"group": group, "groups": len(space.numbered.groups), "repairs": repairs, "clusters": listed}
    return page.reply(summary | shown | {"described": described})


def repair_answers(served: Served, asked: Asked) -> Json:
    """With no repair picked, the answers are those of all repairs, also of any that the map leaves out."""
    page = Presenter(served, asked)
    claim, request, numbers = claim_of(served, asked), page.request.pooling(), None
    if positions := _picked(asked):
        on_map = _chart(page, request)[0].numbers
        if max(positions) >= len(on_map):
            raise InputError(f"the map has no repair {max(positions)}; clear the choice, and pick again")
        numbers = [on_map[position] for position in positions]
    found: dict[str, set[Answer]] = {}
    for semantics in _STRICTEST_FIRST:
        if claim.body.negated and semantics in ("ar", "brave"):
            request.warn("a claim with negation has answers under IAR and ICR only")
        else:
            found[semantics] = set(tolerant_answers(request, claim, semantics, numbers))

    def row(answer: Answer) -> Json:
        under = {semantics: answer in entailed for semantics, entailed in found.items()}
        return {"terms": list(map(page.term, answer)), "under": under}

    answers = set[Answer]().union(*found.values()) if claim.names else {claim.answer}
    order = sorted(answers, key=lambda answer: ([answer not in entailed for entailed in found.values()], answer))
    return page.reply({"claim": page.claim(claim), "names": claim.names, "answers": page.paged(order, row)})
