"""The ontology base, as users hold it."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ...model.rules.rule import TRIPLE
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import is_blank, is_iri
from ...support.errors import InputError, warn_caller
from ..crawl.annotations import Fact
from ..crawl.folders import Crawl, Paths, existing
from ..settings import RunSettings
from .catalog import Catalog
from .closures import Closures, Members
from .imports import Imports
from .origins import Origins, read_triple
from .storage import Storage

if TYPE_CHECKING:
    import rdflib

    from .web import Web


class OntologyBase:
    """Ontologies and their closures, which `chase_documents` fills as its documents need them.

    Without a folder it lives in memory. A folder is locked until `close`, or the end of a `with` block.
    """

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        self._storage = Storage(None if folder is None else Path(folder))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def close(self) -> None:
        self._storage.close()

    def contexts(self, *, regime: str = "pd") -> Mapping[frozenset[str], "rdflib.Graph"]:
        """Each stored set of ontologies, with the triples that follow from it but from no stored subset."""
        closures = Closures(self._storage, RunSettings(regime))
        return {members: _graph(closures.facts_of(entry)) for members, entry in closures.contexts.items()}

    def closure(self, ontologies: Iterable[str], *, regime: str = "pd") -> "rdflib.Graph":
        """The triples that hold in every document that imports just these ontologies, at any time and by any source."""
        closures, members = Closures(self._storage, RunSettings(regime)), frozenset(map(str, ontologies))
        if members not in closures.contexts:
            listed = ", ".join(f"<{name}>" for name in sorted(members)) or "nothing"
            raise InputError(f"no document has imported just {listed} under the regime {regime}")
        return _graph(closures.stored_facts(members))

    def origins(
        self, triple: str | tuple[Any, Any, Any], documents: Paths = (), ontologies: Paths = (), *, regime: str = "pd"
    ) -> list[tuple[str | None, frozenset[str]]]:
        """Which ontologies a triple came from: sets from which it follows, and from which none can be left out.

        Each set comes with the IRI of a document in whose closure the triple is. If no documents are given, the
        stored closures are searched, and None stands in its place.
        """
        if not isinstance(triple, str):
            from ...formats.rdf.library_objects import plain_term

            triple = " ".join(map(plain_term, triple))
        paths = existing(documents), existing(ontologies)
        return list(find_origins(self._storage, triple, *paths, RunSettings(regime), warn_caller))


def find_origins(
    storage: Storage,
    triple: str,
    documents: list[str],
    ontologies: list[str],
    settings: RunSettings,
    warn: Callable[[str], None],
    web: "Web | None" = None,
) -> Iterator[tuple[str | None, Members]]:
    catalog, closures = Catalog(ontologies, settings, warn), Closures(storage, settings)
    closures.forget_changed(catalog.ontologies)
    named = Crawl([path for path in documents if path != "-"], settings.limits)
    origins = Origins(read_triple(triple, chain((o.raw for o in catalog.ontologies), named)), closures, settings)
    if documents:
        yield from origins.in_documents(Crawl(documents, settings.limits), Imports(catalog, web, warn))
    else:
        yield from ((None, members) for members in origins.in_base())


def _graph(facts: Iterable[Fact]) -> "rdflib.Graph":
    import rdflib

    from ...formats.rdf.library_objects import Nodes, TripleTerm

    graph, nodes = rdflib.Graph(), Nodes(Dictionary())
    for relation, terms, _ in facts:
        if relation == TRIPLE and is_iri(terms[1]) and (is_iri(terms[0]) or is_blank(terms[0])):
            # Blank nodes keep the labels that they have in the output.
            subject, predicate, value = (rdflib.BNode(t[2:]) if is_blank(t) else nodes.node(t) for t in terms)
            if not isinstance(value, TripleTerm):
                graph.add((subject, predicate, value))
    return graph
