"""The repair map, and a claim's answers in some of its repairs. As in disputes, the sources are pooled.

The page picks repairs by their position on the map, since a repair's number can have hundreds of digits.
"""

from collections.abc import Sequence
from decimal import Decimal

from ...answers.claims import Answer, nodes_by_answer
from ...answers.repairs.clusters import MOST_REPAIRS, Costs, RepairMap, rounded_count
from ...answers.repairs.semantics import RepairSpace
from ...core.diagnostics.caveats import warn_of_caveats
from ...core.questions.repairs import repair_space, statement_of, tolerant_answers
from ...core.request import Request
from ...model.rules.rule import Query, is_variable
from ...support.errors import InputError
from ..handlers.served import Served
from ..messages import Asked
from .asking import claim_of, has_claim, optional_number, paged, whole_number
from .labels import Json, labels_of
from .showing import fact_json, step_json, with_notes

_MOST_STATEMENTS = 4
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


def _chart(served: Served, asked: Asked, request: Request) -> tuple[RepairMap, int | None]:
    space, group = repair_space(request), optional_number(asked, "group")
    if group is None and space.numbered.count > MOST_REPAIRS and len(space.numbered.groups) > 1:
        group = _group_about(space, claim_of(served, asked)) if has_claim(asked) else 0
    return RepairMap(space, group, None, request.options.seed), group


def repair_map(served: Served, asked: Asked) -> Json:
    request = served.request(asked).pooling()
    warn_of_caveats(request, contradictions=False)
    space = repair_space(request)
    summary = {"count": rounded_count(space.numbered.count), "conflicts": space.conflicts.count}
    if not space.conflicts.count:
        return with_notes(served, summary)

    def statements(numbers: Sequence[int]) -> Json:
        steps = [statement_of(request, number) for number in numbers[:_MOST_STATEMENTS]]
        return {"items": [step_json(served, step) for step in steps], "total": len(numbers)}

    chart, group = _chart(served, asked, request)
    if chart.note:
        request.warn(chart.note)
    distances, dropped_by_all = chart.distances(Costs()), frozenset.intersection(*chart.dropped)
    # Elsewhere all these repairs agree, unless there is just one, which is then described in full.
    differing = [dropped - dropped_by_all or dropped for dropped in chart.dropped]
    repairs = [
        # Python refuses to print a very long integer, but not a Decimal.
        {"number": str(Decimal(number)), "point": point, "drops": statements(sorted(dropped))}
        for number, point, dropped in zip(chart.numbers, chart.points(distances).tolist(), differing)
    ]
    clusters = [
        {"positions": cluster.positions, "keeps": statements(cluster.keeps), "drops": statements(cluster.drops)}
        for cluster in chart.clusters(chart.labels(distances, optional_number(asked, "clusters")))
    ]
    shown = {"group": group, "groups": len(space.numbered.groups), "repairs": repairs, "clusters": clusters}
    return with_notes(served, summary | shown)


def repair_answers(served: Served, asked: Asked) -> Json:
    """With no repair picked, the answers are those of all repairs, also of any that the map leaves out."""
    claim, request, numbers = claim_of(served, asked), served.request(asked).pooling(), None
    if positions := [whole_number("pick", text) for text in asked.all("pick")]:
        on_map = _chart(served, asked, request)[0].numbers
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
        terms = list(map(labels_of(served).json, answer))
        return {"terms": terms, "under": {semantics: answer in entailed for semantics, entailed in found.items()}}

    answers = set[Answer]().union(*found.values()) if claim.names else {claim.answer}
    order = sorted(answers, key=lambda answer: ([answer not in entailed for entailed in found.values()], answer))
    heading = {"claim": [fact_json(served, atom) for atom in claim.body.atoms], "names": claim.names}
    return with_notes(served, heading | {"answers": paged(asked, order, row)})
