"""Everything loaded, sorted into statements, annotation triples, rules and settings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...chase.database import TRIPLES, Key
from ...chase.statements import ANNOTATION, GRAPH, Statements
from ...chase.tables.table import Table
from ...columns.arrays import NO_INTS, Flags, Ints, QuadBlock, TermIds, concatenate, dense, unique
from ...columns.joins import rows_among
from ...expressions.shifts import computed_precisions
from ...formats.annotations.declarations import annotated_rule, is_unknown, read_dimension, read_scenario, unknown_term
from ...formats.annotations.reading import (
    LINKING_PROPERTIES,
    FoundAnnotations,
    fault_messages,
    find_annotations,
    links_in,
)
from ...formats.document import Document, Reading
from ...formats.rdf.lookup import Lookup
from ...formats.rdf.quads import NO_PLACED_QUADS, NO_QUADS, OBJECT, PREDICATE, SUBJECT, with_document
from ...formats.rules.found import SWRL, Embedded, has_constraints, has_embedded_rules
from ...model.contexts.annotations import ANNOTATION_PROPERTIES
from ...model.contexts.dimensions import DIMENSION_KINDS, SOURCES, ContextDimension
from ...model.contexts.interval_functions import Granularity
from ...model.contexts.regions import EVERYWHERE, TIME_PROPERTIES, Region
from ...model.contexts.scenario import Scenario, extent_of
from ...model.contexts.time import FAR_FUTURE, FUTURE, Precision, doubt_of_year, period_of
from ...model.rules.rule import Rule
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, abbreviate
from ...model.terms.vocabulary import CTX, RDF, RDFS, SH, STANDARD_PREFIXES
from ...support.errors import InputError, Location, first_few
from .added_graphs import added_graphs_among
from .given_quads import GivenQuads
from .histograms import HistogramInputs
from .local_reifiers import Variants, originals_of, with_variants
from .successive import SuccessiveProperties


class AnnotatedQuads(NamedTuple):
    """Some quads, the annotations in them, the quads that those were read from, and the node of each variant."""

    quads: QuadBlock
    annotations: FoundAnnotations
    as_read: QuadBlock
    originals: dict[int, int]


class Inputs:
    """Quads here have a fifth column, their document. Building this either succeeds or changes nothing.

    `faults` has the cause for each node whose annotation is faulty. `carriers` are the nodes that annotate a rule,
    or a fact that is no triple. core/inputs/changes.py changes the quads in place, unless that reaches a declaration.
    """

    def __init__(
        self,
        reading: Reading,
        given_dimensions: Sequence[ContextDimension] = (),
        documents: Sequence[Document] = (),
        quads: QuadBlock | None = None,
        relations: dict[Key, Ints] | None = None,
        shacl_rules: bool = True,
    ) -> None:
        self._reads_shacl = shacl_rules
        self._reading, self._given_dimensions, self.dictionary = reading, given_dimensions, reading.dictionary
        self.documents = list(documents)
        self.statements = Statements()
        self.given = GivenQuads(self.statements)
        self.faults: dict[int, str] = {}
        self.embedded = Embedded()
        self.carriers = NO_INTS
        self.dimensions = {dimension.name: dimension for dimension in (SOURCES, *given_dimensions)}
        self.stated_scenario = Scenario()
        # Properties and classes that the rules and settings were read from.
        self._structural: set[Term] = set()
        self.timing = HistogramInputs(self.dictionary, self.statements)
        self.variants = Variants()
        self.successive: SuccessiveProperties | None = None
        quads = NO_PLACED_QUADS if quads is None else quads
        rules = [rule for document in documents for rule in document.rules]
        for key, block in (relations or {}).items():
            self.statements.add(key, block)
        if self._only_states_facts(quads) and not any(block[ANNOTATION].any() for block in (relations or {}).values()):
            self.add_facts(quads)
        else:
            rules += self._read_annotations(quads, relations or {})
        self._read_rules(rules)
        if self.successive:
            self.successive.end_all(self.values_of)

    def with_documents(self, documents: Sequence[Document], quads: QuadBlock | None = None) -> "Inputs":
        """A copy with more documents, and with other quads than its own if they are given.

        The documents are left without their quads, whose memory is better spent on reading them.
        """
        earlier = self.quads() if quads is None else quads
        # This copy is the peak of a load's memory, and a term's number has 31 bits.
        quads = np.zeros((5, earlier.shape[1] + sum(document.quads.shape[1] for document in documents)), np.int32)
        quads[:, : (end := earlier.shape[1])] = earlier
        relations = {key: [self.statements.written(key)] for key in self.statements.tables if key != TRIPLES}
        for number, document in enumerate(documents, len(self.documents)):
            start, end, width = end, end + document.quads.shape[1], 3 + bool(document.quads[3].any())
            quads[:width, start:end], quads[-1, start:end] = document.quads[:width], number
            document.quads = NO_QUADS
            for key, block in document.relations.items():
                relations.setdefault(key, []).append(with_document(np.vstack((block, block[-1] * 0)), number))
        emptied = [replace(document, relations={}) for document in documents]
        merged = {key: concatenate(parts) for key, parts in relations.items()}
        listed = [*self.documents, *emptied]
        return Inputs(self._reading, self._given_dimensions, listed, quads, merged, self._reads_shacl)

    def read_again(self, quads: QuadBlock) -> "Inputs":
        """A copy with quads that it had before, whose faults were reported then."""
        reading = self._reading
        self._reading = replace(reading, strict=False, warn=lambda message: None)
        restored = self.with_documents([], quads)
        self._reading = restored._reading = reading
        return restored

    def quads(self) -> QuadBlock:
        """The quads as they were given."""
        return self.given.quads()

    def has(self, quads: QuadBlock) -> Flags:
        """Which of some quads were given."""
        return rows_among(quads, self.given.copies(quads)[:4])

    @property
    def annotation_triples(self) -> Table:
        """The triples of annotations and settings, each once for every graph and document that has it."""
        return self.given.annotating

    def _only_states_facts(self, quads: QuadBlock) -> bool:
        """Whether these quads have no annotations, rules or settings."""
        if len(self.dimensions) > 1 and quads[3].any():
            return False
        annotating = {*ANNOTATION_PROPERTIES, *LINKING_PROPERTIES, *self.dimensions}
        return not any(term in annotating or self._declares(term) for term in vocabulary_in(quads, self.dictionary))

    def _declares(self, term: Term) -> bool:
        return (
            term in self._structural
            or term in SH
            or term in SWRL
            or (term in CTX and term not in ANNOTATION_PROPERTIES)
        )

    def reaches_declarations(self, quads: QuadBlock) -> bool:
        """Whether adding or removing these quads may change rules or settings."""
        sets_scenario = (quads[SUBJECT] == self.dictionary.find(CTX.scenario)).any()
        return bool(sets_scenario) or any(map(self._declares, vocabulary_in(quads, self.dictionary)))

    def add_facts(self, quads: QuadBlock, annotating: Flags | None = None) -> None:
        self.given.add(quads, annotating)
        if quads[3].any():
            self.statements.set_apart(added_graphs_among(quads[3], self.dictionary))
        self.__dict__.pop("extent", None)

    def list_documents(self, documents: Sequence[Document]) -> None:
        self.documents = list(documents)
        self.__dict__.pop("prefixes", None)

    def document(self, name: str) -> int:
        """The number of a document for what is added now."""
        if not self.documents or self.documents[-1].name != name:
            self.documents.append(Document(name))
        return len(self.documents) - 1

    def find(self, quads: QuadBlock, attached: TermIds) -> AnnotatedQuads:
        """`attached` are the nodes that annotate something outside the quads."""
        as_read, originals = with_variants(quads, attached, self.dictionary, self.dimensions)
        found = find_annotations(as_read, attached, self.dictionary, self.dimensions)
        return AnnotatedQuads(quads, found._replace(annotating=found.annotating[: quads.shape[1]]), as_read, originals)

    def links_in(self, quads: QuadBlock) -> Ints:
        """All links that some quads make, with the input's own nodes and not their variants."""
        as_read, originals = with_variants(quads, NO_INTS, self.dictionary, self.dimensions)
        links = links_in(as_read, np.ones(as_read.shape[1], np.bool_), self.dictionary)[0]
        links[ANNOTATION] = originals_of(links[ANNOTATION], originals)
        return links

    def check(self, found: AnnotatedQuads, relations: Mapping[Key, Ints], rule_nodes: TermIds = NO_INTS) -> None:
        """Report the faults among the annotations, which is an error when strict."""
        annotations = found.annotations
        self.timing.check(annotations, {**relations, TRIPLES: annotations.links}, self._reading)
        place = partial(self._place, Lookup(found.as_read, self.dictionary))
        for message in fault_messages(annotations, set(rule_nodes.tolist()), self.dictionary, place, self.show):
            self._reading.fault(message)
        bounds = annotations.annotated.annotations.first, annotations.annotated.annotations.last
        if any(((bound >= FAR_FUTURE) & (bound < FUTURE)).any() for bound in bounds):
            graph = Lookup(found.as_read, self.dictionary)
            times = {time: node for name in TIME_PROPERTIES for node, time in graph.pairs(name)}
            self._doubt_years(times, lambda time: self._place(graph, times[time]))

    def _doubt_years(self, times: Iterable[Term], place: Callable[[Term], object]) -> None:
        """One warning is enough, since a whole column is usually at fault."""
        for time in times:
            if doubt := doubt_of_year(time):
                self._reading.warn(f"{place(time)}: {doubt}")
                return

    def add_annotated(self, found: AnnotatedQuads) -> None:
        self.add_facts(found.quads, found.annotations.annotating)
        self.statements.add(TRIPLES, found.annotations.links)
        self.timing.annotate(found.annotations.annotated)
        self.faults |= found.annotations.faults
        self.variants.add(found.originals)

    def forget(self, originals: TermIds) -> None:
        """Drop what was read of these nodes' annotations."""
        self.statements.forget(nodes := concatenate([originals, self.variants.of(originals)]))
        self.variants.forget(originals)
        for node in nodes.tolist() if self.faults else ():
            self.faults.pop(node, None)

    def _place(self, graph: Lookup, subject: Term) -> Location:
        return Location(self.documents[graph.document_of(subject)].name)

    def _read_annotations(self, quads: QuadBlock, relations: Mapping[Key, Ints]) -> list[Rule]:
        graph = Lookup(quads, self.dictionary)
        self._read_dimensions(graph)
        for term in filter(is_unknown, vocabulary_in(quads, self.dictionary)):
            first_use = (quads[1:3] == self.dictionary.find(term)).any(axis=0).argmax()
            self._reading.fault(unknown_term(term), Location(self.documents[quads[-1, first_use]].name))
        self._read_embedded_rules(quads)
        rule_nodes = self.dictionary.encode_all(self.embedded.nodes)
        self.carriers = unique(concatenate([rule_nodes, *(block[ANNOTATION] for block in relations.values())]))
        found = self.find(quads, self.carriers)
        try:
            self.stated_scenario = read_scenario(graph.properties(CTX.scenario), self.dimensions)
        except ValueError as error:
            raise InputError(f"ctx:scenario is wrong: {error}", self._place(graph, CTX.scenario)) from None
        times = (value for name, value in graph.properties(CTX.scenario) if name in TIME_PROPERTIES)
        self._doubt_years(times, lambda time: self._place(graph, CTX.scenario))
        self.timing.read_settings(graph, self.stated_scenario)
        self.check(found, relations, rule_nodes)
        self.add_annotated(found)
        self.timing.observe(graph, self.stated_scenario, self._reading)
        self._structural |= self.timing.observing
        if properties := graph.instances(CTX.Successive):
            dimensions, limits = list(self.dimensions.values()), self._reading.limits
            self.successive = SuccessiveProperties(properties, self.statements, dimensions, self.dictionary, limits)
        return self.embedded.rules

    def _read_dimensions(self, graph: Lookup) -> None:
        for kind in DIMENSION_KINDS:
            for name in graph.instances(kind):
                try:
                    self.dimensions[name] = read_dimension(graph, name, kind)
                except ValueError as error:
                    raise InputError(f"the dimension {self.show(name)}: {error}", self._place(graph, name)) from None
                self._structural |= {RDF.first, RDF.rest, *graph.objects(name, CTX.broader)}

    def _read_embedded_rules(self, quads: QuadBlock) -> None:
        has_shapes = self._reading.options.shape_constraints and has_constraints(quads, self.dictionary)
        if not self._reads_shacl or not (has_shapes or has_embedded_rules(quads, self.dictionary)):
            return
        from ...formats.rules.embedded import read_embedded_rules

        self._structural |= {RDFS.subClassOf, RDF.first, RDF.rest}
        self.embedded = read_embedded_rules(
            quads, self.documents, lambda name: name in CTX or name in self.dimensions, self._reading
        )
        if self.embedded.left_out:
            self._reading.fault(f"{self.embedded.incompleteness}:{first_few(self.embedded.left_out)}")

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
        times = {value: rule.origin for rule in read for name, value in rule.annotation if name in TIME_PROPERTIES}
        self._doubt_years(times, times.get)
        self._precisions_of_rules = frozenset(period_of(value).precision for value in times).union(
            *(computed_precisions(rule.body) for rule in self.rules)
        )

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
        return extent_of([self.statements.extent(), *(rule.region for rule in (*self.rules, *self.formulas))])

    @property
    def precisions(self) -> frozenset[Precision]:
        """The precisions of the bounds in the sound annotations of statements and rules."""
        return self.statements.precisions | self._precisions_of_rules

    @property
    def granularity(self) -> Granularity:
        """The stated one, or else the finest precision."""
        stated = self.stated_scenario.granularity
        return (
            Granularity(max(self.precisions, default=Precision.YEAR)) if stated is None else Granularity(stated, True)
        )

    @property
    def is_uncertain(self) -> bool:
        has_draws = bool(self.timing.events) or self.statements.any_uncertain
        return has_draws or any(rule.is_uncertain for rule in self.rules)

    @property
    def may_hold_nowhere(self) -> bool:
        """False if each asserted triple surely has a context: no annotation is faulty, or can miss its graph's."""
        return self.statements.any_faulty or (self.given.has_graphs and self.given.annotating.size > 0)

    @property
    def graph_names(self) -> frozenset[Term]:
        return frozenset(self.dictionary.decode(dense(self.statements.written(TRIPLES)[GRAPH])[0]))

    def values_of(self, dimension: ContextDimension) -> frozenset[Term]:
        if dimension.reach is not None:
            return frozenset(dimension.reach)
        extents = self.extent, self.stated_scenario.extent
        return frozenset().union(*(extent.named(dimension.name) or () for extent in extents))


def vocabulary_in(quads: QuadBlock, dictionary: Dictionary) -> list[Term]:
    """The properties and classes in use."""
    classes = quads[OBJECT].compress(quads[PREDICATE] == dictionary.find(RDF.type))
    return dictionary.decode(unique(concatenate([unique(quads[PREDICATE]), unique(classes)])))
