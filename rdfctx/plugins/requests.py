"""What rdflib passes to a store, as a tree with its bindings."""

from collections.abc import Mapping
from typing import Any

from ..formats.scanner import Names
from ..model.terms.term import Term


class RdflibNames(Names):
    def absolute(self, reference: str) -> str:
        """Without a base, rdflib leaves a relative IRI as it is, and its graphs hold such IRIs."""
        return reference if self.base is None else super().absolute(reference)


def variables_bound(bindings: Mapping[str, Any]) -> dict[Term, Any]:
    return {"?" + str(name).lstrip("?$"): node for name, node in bindings.items() if node is not None}


def text_of(request: Any) -> str | None:
    """A prepared query or update is run from the text that it was made of. One that was only translated has none."""
    text = request if isinstance(request, str | bytes) else getattr(request, "_original_args", [None])[0]
    return text.decode() if isinstance(text, bytes) else text


def names_for(request: Any, known: Mapping[str, str], namespaces: Mapping[str, Any], base: str | None) -> Names:
    _, own, own_base = getattr(request, "_original_args", (None, None, None))
    given = {str(prefix): str(namespace) for prefix, namespace in {**namespaces, **(own or {})}.items()}
    return RdflibNames({**known, **given}, str(own_base or base) if own_base or base else None)
