"""The import closure: the ontologies that a document imports, those that they import, and so on."""

from collections import Counter, deque
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from ...columns.arrays import distinct, ints, unique
from ...formats.owl.names import BUILT_IN
from ..crawl.references import Reference, References, lookup_key
from .catalog import Catalog
from .ontology import Ontology

if TYPE_CHECKING:
    from .web import Web


class Missing(NamedTuple):
    iri: str
    cause: str


class Imported(NamedTuple):
    """`parts` has the import closure of each single ontology. Those in a cycle have the same one."""

    ontologies: dict[str, Ontology]
    parts: frozenset[frozenset[str]]
    missing: frozenset[Missing]


class Imports:
    def __init__(self, catalog: Catalog, web: "Web | None", warn: Callable[[str], None]) -> None:
        self._catalog, self._web, self._warn = catalog, web, warn
        self._reported: set[str] = set()
        self._closures: dict[Ontology, Imported] = {}
        self._union = lru_cache(10_000)(self._union_of)

    def _locate(self, reference: Reference, fetched_before: int = 0) -> Ontology | Missing | None:
        if found := self._catalog.find(reference):
            return found
        if lookup_key(reference.home) in BUILT_IN:
            return None
        fetched = self._web.find(reference, fetched_before) if self._web else "it is not among the ontologies"
        if isinstance(fetched, str):
            return Missing(reference.home, fetched)
        # A redirect may end at an ontology that the user has.
        return self._catalog.find(Reference(fetched.iri, explicit=True)) or fetched

    def _closure_of(self, root: Ontology) -> Imported:
        if root in self._closures:
            return self._closures[root]
        ontologies, missing, pending = {root.iri: root}, set(), deque([(root, int(root.fetched))])
        links: dict[str, set[str]] = {}
        while pending:
            ontology, depth = pending.popleft()
            linked = links[ontology.iri] = set()
            for found in dict.fromkeys(self._locate(reference, depth) for reference in ontology.references):
                if isinstance(found, Missing):
                    missing.add(found)
                elif found and found.iri not in ontologies:
                    if self._web and found.fetched and depth >= self._web.limits.depth:
                        missing.add(Missing(found.iri, self._web.too_deep))
                        continue
                    ontologies[found.iri] = found
                    pending.append((found, depth + found.fetched))
                if isinstance(found, Ontology):
                    linked.add(found.iri)
        parts = frozenset(_reachable(name, links) for name in ontologies)
        return self._closures.setdefault(root, Imported(ontologies, parts, frozenset(missing)))

    def _union_of(self, direct: frozenset[Ontology | Missing]) -> Imported:
        roots = sorted((found for found in direct if isinstance(found, Ontology)), key=lambda ontology: ontology.iri)
        reached = list(map(self._closure_of, roots))
        ontologies = {name: ontology for closure in reached for name, ontology in closure.ontologies.items()}
        parts = frozenset(part for closure in reached for part in closure.parts)
        missing = frozenset(found for found in direct if isinstance(found, Missing))
        return Imported(dict(sorted(ontologies.items())), parts, missing.union(*(c.missing for c in reached)))

    def of(self, found: References) -> list[Imported]:
        """The import closure of each document."""
        documents, references = found.uses
        numbers: dict[str, int] = {}
        homes = ints([numbers.setdefault(lookup_key(reference.home), len(numbers)) for reference in found.references])
        selves = ints([numbers.get(lookup_key(document), -1) for document in found.documents])
        # A document that defines terms under its own IRI has them already.
        foreign = homes.take(references) != selves.take(documents)
        documents, references = documents[foreign], references[foreign]
        targets: dict[Ontology | Missing | None, int] = {None: 0}
        target_of = ints([0] * len(found.references))
        for number in sorted(unique(references).tolist(), key=found.references.__getitem__):
            target_of[number] = targets.setdefault(self._locate(found.references[number]), len(targets))
        documents, wanted = distinct([documents, target_of.take(references)])
        bounds, listed = documents.searchsorted(range(len(found.documents) + 1)).tolist(), wanted.tolist()
        direct, known = [tuple(listed[start:end]) for start, end in pairwise(bounds)], list(targets)
        unions = {
            numbered: self._union(frozenset(filter(None, map(known.__getitem__, numbered))))
            for numbered in dict.fromkeys(direct)
        }
        return list(map(unions.__getitem__, direct))

    def report_missing(self, imported: list[Imported], documents: list[str]) -> Counter[str]:
        """Warn of each missing ontology once, and count the documents that go without it."""
        counts: Counter[str] = Counter()
        missing = [closure.missing for closure in imported]
        for absent, how_many in Counter(missing).items():
            causes = dict(sorted(absent))
            counts.update(dict.fromkeys(causes, how_many))
            for name in sorted(causes.keys() - self._reported):
                self._reported.add(name)
                document = documents[missing.index(absent)]
                self._warn(f"missing import <{name}>, first needed by <{document}>: {causes[name]}")
        return counts


def _reachable(start: str, links: dict[str, set[str]]) -> frozenset[str]:
    found, pending = {start}, [start]
    while pending:
        following = links[pending.pop()] - found
        found |= following
        pending += following
    return frozenset(found)
