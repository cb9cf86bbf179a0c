"""The closures of sets of ontologies, as the paper's difference contexts.

The context of a set holds what follows from it, less what its ontologies assert and what the contexts of its subsets
hold. So a set's closure is the union of all those, and a context depends on no ontology outside its own set.
"""

import hashlib
import json
from collections.abc import Collection, Iterable
from functools import cache

from ...formats.regimes import regime_rules
from ...model.contexts.dimensions import ContextDimension
from ...model.rules.rule import Body
from ...model.terms.vocabulary import OWL
from ..crawl.annotations import Fact, merged_dimensions
from ..isolation import PackedFacts, consequences
from ..settings import RunSettings
from .imports import Imported
from .ontology import Ontology
from .storage import Entry, Storage

Members = frozenset[str]
_MOST_CACHED_FACTS = 1_000_000
# The digests that version 0.1.0 stored, each with that of the rules which still mean the same, but for facets.
_EARLIER_DIGESTS = {
    "78cce70881fb3f2442e916f9478fdafe085e60b6e6ee10563784ef6a77800605": (
        "920212d86fd360eebcf1792d96974c10050808880410361a897b5f921d405bc8"
    ),
    "79cb90c95707882d7576ebb6ce17438d6372bb5d56bd4abed11dc2e08d4b08a0": (
        "bd65bc811cf20e0a14fd51eddf8e774c905774e314695f9e20d2efc705a1c64b"
    ),
    "1b6cc13bf27945efe2d0092e5ee5960c739fe7b9a54ce5427fe0a0cf00caf1e4": (
        "9270170853f7a333a10a75e90442e894291c4cc6fb838ab58362779c30566640"
    ),
}


@cache
def rules_digest(regime: str) -> str:
    described = [(rule.head, _described(rule.body)) for rule in regime_rules(regime)]
    return hashlib.sha256(json.dumps(described, default=vars).encode()).hexdigest()


def _described(body: Body) -> list[object]:
    conditions = [(test.operator, test.arguments, test.result, test.expression) for test in body.conditions]
    return [body.atoms, conditions, list(map(_described, body.negated))]


class Closures:
    """The closures under one regime. `computed` counts the closures that were not stored yet."""

    def __init__(self, storage: Storage, settings: RunSettings) -> None:
        self._storage, self._settings, self.computed = storage, settings, 0
        self._digest = rules_digest(settings.regime)
        self._cached: dict[str, frozenset[Fact]] = {}
        self._load()

    def _load(self) -> None:
        self._cached.clear()
        entries = self._storage.entries()
        self._asserted = {min(entry.ontologies): entry for entry in entries if entry.regime is None}
        of_regime = [entry for entry in entries if entry.regime == self._settings.regime]
        self.contexts = {entry.ontologies: entry for entry in of_regime if self._is_current(entry)}
        self._storage.remove([entry for entry in of_regime if entry.ontologies not in self.contexts])

    def _is_current(self, entry: Entry) -> bool:
        if _EARLIER_DIGESTS.get(entry.digest) != self._digest:
            return entry.digest == self._digest
        graphs = (self._asserted[name] for name in entry.ontologies if name in self._asserted)
        has_facets = (self._storage.uses(graph, OWL.withRestrictions) for graph in graphs)
        return entry.regime != "owl-rl" or not any(has_facets)

    def forget_changed(self, ontologies: Iterable[Ontology]) -> None:
        """Drop each ontology that now says something else, and in every regime the contexts that have it."""
        changed = {o.iri for o in ontologies if o.iri in self._asserted and self._asserted[o.iri].digest != o.digest}
        if changed:
            self._storage.remove([entry for entry in self._storage.entries() if entry.ontologies & changed])
            self._load()

    def facts_of(self, entry: Entry) -> frozenset[Fact]:
        if (graph := entry.graph) not in self._cached:
            self._cache(graph, self._storage.facts(entry))
        return self._cached[graph]

    def _cache(self, graph: str, facts: frozenset[Fact]) -> None:
        if sum(map(len, self._cached.values())) > _MOST_CACHED_FACTS:
            self._cached.clear()
        self._cached[graph] = facts

    def _add(self, entry: Entry, facts: Collection[Fact]) -> Entry:
        self._storage.add(entry, facts)
        self._cache(entry.graph, frozenset(facts))
        return entry

    @property
    def ontologies(self) -> list[str]:
        return sorted(self._asserted)

    def asserted(self, members: Iterable[str]) -> set[Fact]:
        return set().union(*(self.facts_of(self._asserted[name]) for name in members))

    def dimensions(self, members: Iterable[str]) -> list[ContextDimension]:
        return merged_dimensions([found for name in sorted(members) for found in self._asserted[name].dimensions])

    def stored_facts(self, members: Members) -> set[Fact]:
        """All that is stored for these ontologies. It is their closure, if they have a context."""
        inside = (entry for other, entry in self.contexts.items() if other <= members)
        return self.asserted(members).union(*map(self.facts_of, inside))

    def of(self, imported: Imported) -> PackedFacts:
        """The closure of a document's imports. What the base lacks of it is computed and stored."""
        self.forget_changed(imported.ontologies.values())
        for name, ontology in imported.ontologies.items():
            if name not in self._asserted:
                entry = Entry(frozenset([name]), ontology.digest, dimensions=ontology.dimensions)
                self._asserted[name] = self._add(entry, ontology.facts())
        members = frozenset(imported.ontologies)
        for part in sorted({frozenset(), *imported.parts, members}, key=lambda part: (len(part), sorted(part))):
            if part not in self.contexts:
                self._compute(part)
        # In order, so that the same closure always gives the same output.
        return PackedFacts(sorted(self.stored_facts(members), key=lambda fact: fact[:2]), self.dimensions(members))

    def _compute(self, members: Members) -> None:
        largest = max((other for other in self.contexts if other < members), key=len, default=None)
        finished, known = set() if largest is None else self.stored_facts(largest), self.stored_facts(members)
        difference = consequences(finished, known - finished, self.dimensions(members), self._settings) - known
        entry = self.contexts[members] = self._add(Entry(members, self._digest, self._settings.regime), difference)
        self.computed += 1
        # Stopping before this step would leave a fact stored twice, which is harmless.
        wider = [context for other, context in self.contexts.items() if other > members and difference]
        self._storage.subtract(entry, wider)
        for context in wider:
            self._cached.pop(context.graph, None)
