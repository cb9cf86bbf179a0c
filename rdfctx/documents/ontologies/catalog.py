"""The ontologies in the user's folders, by the names under which documents import them."""

import hashlib
import io
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...formats.owl.names import BUILT_IN
from ...support.errors import InputError, counted, first_few
from ..crawl.dumps import graphs_of
from ..crawl.folders import Crawl
from ..crawl.parsing import canonical_text
from ..crawl.raw_documents import RawDocument
from ..crawl.references import Reference, lookup_key
from ..settings import RunSettings
from .ontology import Ontology


class _Rank(NamedTuple):
    """Of two ontologies with one name the greater gets it, so that an extension cannot replace its vocabulary."""

    is_graph_name: bool
    terms_defined: int
    is_declared: bool


class Catalog:
    def __init__(self, paths: list[str], settings: RunSettings, warn: Callable[[str], None]) -> None:
        self._settings, self._warn = settings, warn
        self.ontologies = [found for raw in Crawl(paths, settings.limits) for found in self._read(raw)]
        self._named: dict[str, Ontology] = {}
        self._fragments: dict[str, Ontology] = {}
        named = [(ontology, _ranked_names(ontology)) for ontology in self.ontologies]
        ranked = [(rank, name, ontology) for ontology, ranks in named for name, rank in ranks.items()]
        for _, name, ontology in sorted(ranked, key=lambda entry: entry[0], reverse=True):
            self._named.setdefault(lookup_key(name), ontology)
        shadowed = [line for ontology, ranks in named if (line := self._assign_name(ontology, list(ranks)))]
        if shadowed:
            warn(f"another has the name of {counted(len(shadowed), 'ontology file')}:{first_few(shadowed)}")

    def _read(self, raw: RawDocument) -> Iterator[Ontology]:
        try:
            ontology = Ontology(raw, self._settings, self._warn)
        except InputError as error:
            if self._settings.strict:
                raise
            return self._warn(f"left out the ontology {error}")
        if len(ontology.graphs) < 2 or ontology.has_annotations or raw.lines:
            yield ontology
        else:
            quads = io.BytesIO(canonical_text(raw, self._settings, []))
            for graph in graphs_of(quads, raw.file, raw.iri):
                yield from self._read(graph)

    def _assign_name(self, ontology: Ontology, names: list[str]) -> str | None:
        """Give an ontology the first name that it won. If it goes unused, return the line for the warning."""
        won = [name for name in names if self._named[lookup_key(name)] is ontology]
        nameless = not (ontology.declared or ontology.graphs)
        if nameless and not won:
            # It says most about another's terms, but may still have some of its own.
            spare = (name for name, _ in sorted(ontology.namespaces.items(), key=lambda item: (-item[1], item[0])))
            won = [name for name in spare if lookup_key(name) not in BUILT_IN and lookup_key(name) not in self._named]
        if won:
            ontology.iri = won[0]
        elif ontology.raw.lines:
            ontology.iri = f"urn:rdfctx:shadowed:{self.ontologies.index(ontology)}"
        self._named.setdefault(lookup_key(ontology.iri), ontology)
        self._named.setdefault(lookup_key(ontology.raw.iri), ontology)
        if won or not names:
            return None
        winner = self._named[lookup_key(names[0])]
        if nameless:
            # Some publishers give each term a file of its own.
            terms = [term for term in ontology.defined - winner.defined if term.startswith(tuple(names))]
            for term in terms:
                self._fragments.setdefault(term, ontology)
            if terms:
                return None
        return f"{ontology.raw.file}: <{names[0]}> is taken from {winner.raw.file}"

    def find(self, reference: Reference) -> Ontology | None:
        named = self._fragments.get(reference.iri) or self._named.get(lookup_key(reference.iri))
        return named or self._named.get(lookup_key(reference.home))

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for ontology in self.ontologies:
            digest.update(f"{ontology.iri} {ontology.raw.iri} {len(ontology.raw.data)} ".encode())
            digest.update(ontology.raw.data)
        return digest.hexdigest()


def _ranked_names(ontology: Ontology) -> dict[str, _Rank]:
    """Its names, the best first."""
    defined = {lookup_key(namespace): count for namespace, count in ontology.namespaces.items()}
    given = [*ontology.graphs, *ontology.declared]
    hosts = {_host(name) for name in given if not name.startswith("file:")}
    # What an ontology says of another publisher's terms does not make their namespace its own.
    namespaces = {name: count for name, count in ontology.namespaces.items() if not hosts or _host(name) in hosts}
    main = sorted(name for name, count in namespaces.items() if count == max(namespaces.values()))
    keys = set(map(lookup_key, ontology.declared))
    return {
        name: _Rank(name in ontology.graphs, defined.get(lookup_key(name), 0), lookup_key(name) in keys)
        for name in sorted([*given, *main], key=lambda name: name.startswith("file:"))
    }


def _host(iri: str) -> str:
    return iri.partition("://")[2].partition("/")[0].partition("#")[0]
