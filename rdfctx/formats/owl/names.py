"""How an import finds its ontology, for `--imports` and for `rdfctx documents`: by name, or by a `file:` IRI."""

from collections.abc import Sequence
from urllib.parse import urlsplit

from ...model.terms.term import Term, is_iri
from ...model.terms.vocabulary import OWL, STANDARD_PREFIXES
from ..rdf.lookup import Lookup


def name_key(iri: str) -> str:
    """Publishers name one ontology both with and without the last character of its namespace."""
    return iri.rstrip("#/")


# The regime gives these their meaning, so nobody misses them.
BUILT_IN = frozenset(map(name_key, STANDARD_PREFIXES.values()))


def imported_names(graph: Lookup) -> list[Term]:
    return list(dict.fromkeys(name for _, name in graph.pairs(OWL.imports) if is_iri(name)))


def declared_names(graph: Lookup, ontologies: Sequence[Term]) -> list[Term]:
    """Their own IRIs, and then those of their versions."""
    return [*ontologies, *(version for ontology in ontologies for version in graph.objects(ontology, OWL.versionIRI))]


def local_path(address: str) -> str | None:
    from urllib.request import url2pathname  # slow to import, and seldom needed

    parts = urlsplit(address)
    return url2pathname(parts.path) if parts.scheme == "file" and parts.netloc in ("", "localhost") else None
