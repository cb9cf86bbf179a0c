"""Terms as the page gets them."""

from typing import Any

from ...core.output.labels import Labels
from ...model.rules.rule import is_variable
from ...model.terms.term import Term, abbreviate, is_iri
from ..handlers.served import Served

Json = dict[str, Any]
FIELDS = ("subject", "relation", "value")


class PageLabels(Labels):
    def __init__(self, served: Served) -> None:
        super().__init__(served.default)
        self._prefixes = served.inputs.prefixes

    def json(self, term: Term) -> Json:
        """`id` is what the page sends to mean this term."""
        if is_variable(term):
            label = (
                "has any relation to"
                if term == "?relation"
                else "anything"
                if term[1:] in FIELDS or " " in term
                else term
            )
            return {"id": term, "label": label, "variable": True}
        shown = {"id": abbreviate(term, self._prefixes), "label": self.of(term)}
        return shown | ({"iri": term[1:-1]} if is_iri(term) else {})


def labels_of(served: Served) -> PageLabels:
    return served.snapshot.cached("explorer labels", lambda: PageLabels(served))
