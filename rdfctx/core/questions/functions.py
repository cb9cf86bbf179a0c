"""What the `ctx:` functions of one query ask. Each kind of answer is imported only if a query calls for it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from ...chase.reading.reader import Reader
from ...columns.arrays import Floats, Ints, ints
from ...model.contexts.regions import Region
from ...model.rules.rule import Query
from ...model.terms.term import Term
from ..request import Request
from .claims import explainer

if TYPE_CHECKING:
    from ...answers.explanation import Explainer
    from ...answers.scope import Scopes


class RequestKnowledge:
    """A function names its own context, which takes the place of the request's."""

    def __init__(self, request: Request) -> None:
        self._request, self.dictionary = request, request.dictionary

    def show(self, term: Term) -> str:
        return self._request.show(term)

    def checked(self, region: Region) -> Region:
        return self._request.checked(region)

    def region_of_node(self, node: Term) -> Region | None:
        """The context of an annotated graph name or reifier."""
        statements = self._request.inputs.statements
        (number,) = statements.annotations_of(ints([max(0, self.dictionary.find(node))])).tolist()
        return statements.annotations[number].region if number > 0 else None

    def reader(self, region: Region) -> Reader:
        return self._request.within(region).reader()

    def explainer(self, region: Region) -> "Explainer":
        return explainer(self._request.within(region))

    def scopes(self) -> "Scopes":
        from .scope import scopes

        return scopes(self._request.snapshot)

    def probability(self, claim: Query, region: Region) -> float:
        from .probabilities import chances

        return chances(self._request.within(region), claim)[0][1].value

    def entailed(self, claim: Query, region: Region, semantics: str) -> bool:
        from .repairs import tolerant_answers

        return bool(tolerant_answers(self._request.within(region), claim, semantics))

    @property
    def disputing(self) -> Self:
        return self

    def pooled_reader(self, region: Region) -> Reader:
        from .disputes import pooled_reader

        return pooled_reader(self._request.within(region))

    def of_triples(self, region: Region, atoms: Sequence[Ints]) -> Floats:
        from .beliefs import beliefs_in_triples

        return beliefs_in_triples(self._request.within(region), atoms)

    def reliabilities(self, sources: list[Term]) -> list[float]:
        from .reliability import reliabilities

        return reliabilities(self._request, sources)
