"""Everything loaded, sorted into statements, annotation triples, rules and settings."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..chase.database import TRIPLES, Key
from ..chase.statements import ANNOTATION, DOCUMENT, GRAPH, Statements
from ..chase.table import facts_in
from ..formats.annotations.declarations import annotated_rule, is_unknown, read_dimension, read_scenario, unknown_term
from ..formats.annotations.reading import LINKING_PROPERTIES, Found, find_annotations
from ..formats.document import Document, Reading
from ..formats.rdf.lookup import Lookup
from ..formats.rdf.quads import OBJECT, PREDICATE, SUBJECT, with_document
from ..model.annotations import Annotated, read_annotation
from ..model.arrays import Ints, concatenate, dense, flagged, ints, rows_among, unique
from ..model.dimensions import DIMENSION_KINDS, SOURCES, Dimension
from ..model.errors import InputError, Location, counted, first_few
from ..model.regions import EVERYWHERE, Region
from ..model.rules import Rule, triple
from ..model.scenario import Scenario, extent_of
from ..model.terms import Term, abbreviate, triple_term
from ..model.vocabulary import CTX, RDF, RDFS, SH, STANDARD_PREFIXES
from .timing import Timing


class Inputs:
    """Quads here have a fifth column, their document. Building this either succeeds or changes nothing."""

    def __init__(
        self,
        reading: Reading,
        given_dimensions: Sequence[Dimension] = (),
        documents: Sequence[Document] = (),
        quads: Ints | None = None,
        relations: dict[Key, Ints] | None = None,
        shacl_rules: bool = True,
        graphs_apart: Sequence[int] = (),
    ) -> None:
        self._reads_shacl = shacl_rules
        self._reading, self._given_dimensions, self.dictionary = reading, given_dimensions, reading.dictionary
        self.documents = list(documents)
        self.statements = Statements(graphs_apart)
        self.annotation_quads: Ints = np.zeros((5, 0), np.int64)
        self.dimensions = {dimension.name: dimension for dimension in (SOURCES, *given_dimensions)}
        self.stated_scenario = Scenario()
        self._structural = {*LINKING_PROPERTIES, *self.dimensions}
        self.timing = Timing(self.dictionary, self.statements)
        self._uncertain_statements = False
        self._graph_of_region: dict[Region, int] = {}
        quads = self.annotation_quads if quads is None else quads
        rules = [rule for document in documents for rule in document.rules]
        for key, block in (relations or {}).items():
            self.statements.add(key, block)
        if self.only_states_facts(quads) and not any(block[ANNOTATION].any() for block in (relations or {}).values()):
            self.add_facts(quads)
        else:
            rules += self._sort_out(quads, concatenate([block[ANNOTATION] for block in (relations or {}).values()]))
        self._read_rules(rules)

    def with_documents(self, documents: Sequence[Document], quads: Ints | None = None) -> "Inputs":
        """A copy with more documents, and with other quads than its own if they are given."""
        own = self.quads() if quads is None else quads
        quads = np.zeros((5, own.shape[1] + sum(document.quads.shape[1] for document in documents)), np.int64)
        quads[:, : (end := own.shape[1])] = own
        relations = {key: [self.statements.written(key)] for key in self.statements.tables if key != TRIPLES}
        for number, document in enumerate(documents, len(self.documents)):
            start, end, width = end, end + document.quads.shape[1], 3 + bool(document.quads[3].any())
            quads[:width, start:end], quads[-1, start:end] = document.quads[:width], number
            for key, block in document.relations.items():
                relations.setdefault(key, []).append(with_document(np.vstack((block, block[-1] * 0)), number))
        emptied = [replace(document, quads=document.quads[:, :0].copy(), relations={}) for document in documents]
        merged = {key: concatenate(parts) for key, parts in relations.items()}
        listed, apart = [*self.documents, *emptied], self.statements.graphs_apart
        return Inputs(self._reading, self._given_dimensions, listed, quads, merged, self._reads_shacl, apart)

    def quads(self) -> Ints:
        """The quads as they were given."""
        written = self.statements.written(TRIPLES)
        asserted = written.compress(written[ANNOTATION] == 0, axis=1)
        return concatenate([asserted[[SUBJECT, PREDICATE, OBJECT, GRAPH, DOCUMENT]], self.annotation_quads])

    def _vocabulary_in(self, quads: Ints) -> list[Term]:
        """The properties and classes in use."""
        classes = quads[OBJECT].compress(quads[PREDICATE] == self.dictionary.find(RDF.type))
        return self.dictionary.decode(unique(concatenate([unique(quads[PREDICATE]), unique(classes)])))

    def only_states_facts(self, quads: Ints) -> bool:
        """Whether adding or removing these quads leaves annotations, rules and settings as they are."""
        if len(self.dimensions) > 1 and quads[3].any():
            return False
        return not any(term in self._structural or term in CTX or term in SH for term in self._vocabulary_in(quads))

    def add_facts(self, quads: Ints) -> None:
        self.statements.add(TRIPLES, [*quads[:3], np.zeros(quads.shape[1], np.int64), *quads[3:]])
        self.__dict__.pop("extent", None)

    def document(self, name: str) -> int:
        """The number of a document for what is added now."""
        if not self.documents or self.documents[-1].name != name:
            self.documents.append(Document(name))
        return len(self.documents) - 1

    def graph_for(self, region: Region) -> int:
        """A graph whose statements hold in the region, whatever annotations their triples have elsewhere."""
        region = self.timing.widened(region)
        if region != EVERYWHERE and region not in self._graph_of_region:
            node = self._graph_of_region[region] = self.dictionary.encode(self.dictionary.fresh_blanks(1)[0])
            self.statements.graphs_apart.append(node)
            quads = [[node, *map(self.dictionary.encode, pair), 0, len(self.documents) - 1] for pair in region.pairs()]
            self.annotation_quads = concatenate([self.annotation_quads, ints(quads).T])
            self.timing.annotate(Annotated(ints([node]), ints([0]), [read_annotation(region.pairs(), self.dimensions)]))
        return self._graph_of_region.get(region, 0)

    def remove_statements(self, rows: Ints) -> None:
        """Their own annotations go with them."""
        block = self.statements.tables[TRIPLES].take(rows)
        self.statements.remove(TRIPLES, rows)
        self.__dict__.pop("extent", None)
        if not (links := block.compress(block[ANNOTATION] != 0, axis=1)).shape[1]:
            return
        quads, encode = self.annotation_quads, self.dictionary.encode
        in_use = concatenate(
            [self.statements.written(key)[[ANNOTATION, GRAPH]].ravel() for key in self.statements.tables]
        )
        orphans = flagged(links[ANNOTATION], len(self.dictionary)) & ~flagged(in_use, len(self.dictionary))
        orphans[quads[OBJECT, orphans.take(quads[SUBJECT]) & (quads[PREDICATE] == self.dictionary.find(CTX.bin))]] = (
            True
        )
        quoted = [encode(triple_term(*self.dictionary.decode(link))) for link in links[:3].T]
        reifying = rows_among(quads[[SUBJECT, OBJECT]], [links[ANNOTATION], ints(quoted)])
        self.annotation_quads = quads.compress(~(orphans.take(quads[SUBJECT]) | reifying), axis=1)

    def _place(self, graph: Lookup, subject: Term) -> Location:
        return Location(self.documents[graph.document_of(subject)].name)

    def _sort_out(self, quads: Ints, carriers: Ints) -> list[Rule]:
        graph = Lookup(quads, self.dictionary)
        self._read_dimensions(graph)
        for term in filter(is_unknown, self._vocabulary_in(quads)):
            user = (quads[1:3] == self.dictionary.find(term)).any(axis=0).argmax()
            self._reading.fault(unknown_term(term), Location(self.documents[quads[-1, user]].name))
        rules = self._shacl_rules(graph)
        carriers = concatenate([carriers, self.dictionary.encode_all(rules)])
        found = find_annotations(quads, carriers, self.dictionary, self.dimensions)
        try:
            self.stated_scenario = read_scenario(graph.properties(CTX.scenario), self.dimensions)
        except ValueError as error:
            raise InputError(f"ctx:scenario is wrong: {error}", self._place(graph, CTX.scenario)) from None
        self.annotation_quads = quads.compress(found.annotating, axis=1)
        self.add_facts(quads.compress(~found.annotating, axis=1))
        self.statements.add(TRIPLES, found.links)
        self.timing.read(graph, found, self.stated_scenario, self._reading)
        self._structural |= self.timing.observing
        self._uncertain_statements = bool(self.timing.events) or any(
            a.is_uncertain for a in self.statements.annotations
        )
        self._report(found, set(self.dictionary.encode_all(rules).tolist()))
        return [rule for own in rules.values() for rule in own]

    def _read_dimensions(self, graph: Lookup) -> None:
        for kind in DIMENSION_KINDS:
            for name in graph.instances(kind):
                try:
                    self.dimensions[name] = read_dimension(graph, name, kind)
                except ValueError as error:
                    raise InputError(f"the dimension {self.show(name)}: {error}", self._place(graph, name)) from None
                self._structural |= {name, RDF.first, RDF.rest, *graph.objects(name, CTX.broader)}

    def _shacl_rules(self, graph: Lookup) -> dict[Term, list[Rule]]:
        if not self._reads_shacl or not (graph.pairs(SH.rule) or graph.pairs(SH.construct)):
            return {}
        from ..formats.rules.shacl import read_shacl_rules

        self._structural.add(RDFS.subClassOf)
        return read_shacl_rules(graph, self.documents, lambda n: n in CTX or n in self.dimensions, self._reading.limits)

    def _report(self, found: Found, rule_nodes: set[int]) -> None:
        annotations = Lookup(self.annotation_quads, self.dictionary)

        def described(nodes: Iterable[int]) -> list[str]:
            lines = []
            for position, node in enumerate(nodes):
                if position > 3:
                    lines.append("")
                    continue
                linked = found.links[:3].compress(found.links[ANNOTATION] == node, axis=1)
                name, cause = self.dictionary[node], found.faults.get(node)
                about = (
                    triple(*self.dictionary.decode(linked[:, 0])).describe(self.show)
                    if linked.size
                    else self.show(name)
                )
                lines.append(f"{self._place(annotations, name)}: {about}" + (f": {cause}" if cause else ""))
            return lines

        if faulty := [node for node in found.faults if node not in rule_nodes]:
            verb = "supports" if len(faulty) == 1 else "support"
            self._reading.fault(
                f"{counted(len(faulty), 'faulty annotation')} {verb} nothing:{first_few(described(faulty))}"
            )
        if loose := [node for node in found.unattached.tolist() if node not in found.faults]:
            self._reading.fault(
                f"ctx: properties have no effect on {counted(len(loose), 'subject')} that is no graph name, reifier, "
                f"rdf:Statement or owl:Axiom:{first_few(described(loose))}"
            )

    def _read_rules(self, rules: list[Rule]) -> None:
        read = []
        for rule in rules:
            try:
                read.append(annotated_rule(rule, self.dimensions))
            except ValueError as error:
                self._reading.fault(f"this rule is left out, since its annotation is faulty: {error}", rule.origin)
        self.network = [rule for rule in read if rule.network_weight is not None]
        chased = [rule for rule in read if rule.weight is None and rule.network_weight is None and rule.probability]
        self.rules = [
            replace(rule, region=self.timing.widened(rule.region)) if rule.region != EVERYWHERE else rule
            for rule in chased
        ]
        self.formulas = [rule for rule in read if rule.weight is not None]

    @cached_property
    def prefixes(self) -> dict[str, str]:
        """Of two meanings of a prefix the first loaded wins."""
        prefixes = {"ctx": CTX.base}
        for declared in (*(document.prefixes for document in self.documents), STANDARD_PREFIXES):
            prefixes |= {name: base for name, base in declared.items() if name not in prefixes}
        return prefixes

    def show(self, term: Term) -> str:
        return abbreviate(term, self.prefixes)

    @cached_property
    def extent(self) -> Region:
        """The times and values that statements and rules name."""
        regions = [annotation.region for annotation in self.statements.in_use()]
        return extent_of([*regions, *(rule.region for rule in (*self.rules, *self.formulas))])

    @property
    def is_uncertain(self) -> bool:
        return self._uncertain_statements or any(rule.is_uncertain for rule in self.rules)

    @property
    def graph_names(self) -> frozenset[Term]:
        return frozenset(self.dictionary.decode(dense(self.statements.written(TRIPLES)[GRAPH])[0]))

    def values_of(self, dimension: Dimension) -> frozenset[Term]:
        if dimension.reach is not None:
            return frozenset(dimension.reach)
        return frozenset().union(*(r.named(dimension.name) or () for r in (self.extent, self.stated_scenario.extent)))


def facts_of(quads: Ints) -> Ints:
    return facts_in(quads[:4])
