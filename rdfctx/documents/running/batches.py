"""Chases the documents of a batch. Those with the same imports share one chase."""

import gzip
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from ...chase.database import TRIPLES
from ...chase.reading.reader import true_of_everything
from ...columns.arrays import ContextIds, Ints, RowIndexes, concatenate, dense, distinct, groups, ints, unique, where
from ...columns.joins import spread
from ...formats.rdf.quads import DOCUMENT
from ...model.contexts.dimensions import ContextDimension
from ...model.contexts.regions import EVERYWHERE
from ...model.terms.dictionary import Dictionary
from ...model.terms.vocabulary import CTX, RDF
from ...support.errors import LimitError, RdfctxError
from ...support.garbage_collection import collector_paused
from ..crawl.annotations import Assertions, read_assertions
from ..crawl.parsing import Parsed, reading_of
from ..isolation import DocumentChase, PackedFacts
from ..settings import RunSettings
from .output import Output

# Documents that derive more than this together are chased in halves, which bounds memory and finds a runaway one.
_MOST_SHARED_FACTS = 5_000_000


@dataclass(frozen=True)
class Report:
    """`skipped` and `contradictory` have a line for each such document, with the cause.

    `missing` counts the documents that went without each ontology. `resumed` counts those of `documents` that an
    interrupted run had finished, and `closures` the sets of ontologies whose closure was not in the base yet.
    """

    documents: int = 0
    asserted: int = 0
    inferred: int = 0
    skipped: tuple[str, ...] = ()
    contradictory: tuple[str, ...] = ()
    missing: Mapping[str, int] = field(default_factory=dict)
    resumed: int = 0
    closures: int = 0


def total(reports: Iterable[Report]) -> Report:
    listed = list(reports)
    missing: Counter[str] = Counter()
    for report in listed:
        missing.update(report.missing)
    return Report(
        sum(report.documents for report in listed),
        sum(report.asserted for report in listed),
        sum(report.inferred for report in listed),
        tuple(chain.from_iterable(report.skipped for report in listed)),
        tuple(chain.from_iterable(report.contradictory for report in listed)),
        dict(missing),
        sum(report.resumed for report in listed),
        sum(report.closures for report in listed),
    )


@dataclass
class ImportGroup:
    """The positions of the documents that import just these ontologies. `failure` says why those have no closure."""

    documents: Ints
    ontologies: list[str]
    failure: str = ""


@dataclass
class BatchPlan:
    groups: list[ImportGroup]
    settings: RunSettings
    first: int
    zipped: bool


@dataclass
class ChasedBatch:
    """`data` is bytes in an array, which Dask sends without copying it."""

    data: Ints
    checksum: int
    report: Report
    warnings: list[str]


@collector_paused()
def chase_batch(parsed: Parsed, plan: BatchPlan, *closures: PackedFacts) -> ChasedBatch:
    """Each group comes with the closure of its ontologies."""
    chaser = _BatchChase(parsed, plan.settings, plan.first)
    for group, closure in zip(plan.groups, closures):
        chaser.chase_group(group, closure)
    data = chaser.output.text()
    report = replace(total(chaser.reports), skipped=tuple(message for _, message in sorted(chaser.skipped.items())))
    # Joined gzip members are one gzip file, so the workers can do the packing.
    data = gzip.compress(data, 3, mtime=0) if plan.zipped else data
    return ChasedBatch(np.frombuffer(data, np.uint8), zlib.crc32(data), report, chaser.warnings)


class _BatchChase:
    def __init__(self, parsed: Parsed, settings: RunSettings, first: int) -> None:
        self._documents, self._settings, self._dictionary = parsed.documents, settings, Dictionary()
        self._quads = parsed.encoded(self._dictionary)
        self._owners = parsed.quads[DOCUMENT]
        self._bounds = self._owners.searchsorted(np.arange(len(parsed.documents) + 1))
        self._annotated: dict[int, Assertions] = {}
        self.skipped, self.warnings = dict(parsed.skipped), list(parsed.warnings)
        self.reports: list[Report] = []
        self.output = Output(self._dictionary, [raw.iri for raw in parsed.documents], first)

    def _rows(self, documents: Sequence[int]) -> RowIndexes:
        starts = self._bounds.take(ints(documents))
        return spread(starts, self._bounds.take(ints(documents) + 1) - starts)[1]

    def _having_annotations(self, documents: list[int], dimensions: Sequence[ContextDimension]) -> list[int]:
        rows, names = self._rows(documents), {dimension.name for dimension in dimensions}
        _, predicates, objects, _ = self._quads.take(rows, axis=1)
        terms, places = dense(np.where(predicates == self._dictionary.find(RDF.type), objects, predicates))
        special = np.array([term in CTX or term in names for term in self._dictionary.decode(terms)], np.bool_)
        found: list[int] = unique(self._owners.take(rows[special.take(places)])).tolist()
        return found

    def chase_group(self, group: ImportGroup, closure: PackedFacts) -> None:
        documents = [document for document in group.documents.tolist() if document not in self.skipped]
        if group.failure:
            self.skipped |= {document: f"{self._documents[document].name}: {group.failure}" for document in documents}
            return
        alone = set()
        for document in self._having_annotations(documents, closure.dimensions):
            raw, quads = self._documents[document], self._quads.take(self._rows([document]), axis=1)
            try:
                reading = reading_of(raw, self._dictionary, self._settings, self.warnings)
                annotated = self._annotated[document] = read_assertions(quads, raw.name, reading, closure.dimensions)
            except RdfctxError as error:
                self.skipped[document] = raw.explained(error)
                continue
            if annotated.dimensions:
                alone.add(document)
                self._chase([document], group, closure)
        if together := [document for document in documents if document not in alone and document not in self.skipped]:
            self._chase(together, group, closure)

    def _chase(self, documents: list[int], group: ImportGroup, closure: PackedFacts) -> None:
        limits = self._settings.limits
        if len(documents) > 1:
            limits = limits._replace(facts=min(limits.facts, closure.size + _MOST_SHARED_FACTS))
        # A document that declares dimensions is chased alone.
        declared = self._annotated[documents[0]].dimensions if documents[0] in self._annotated else []
        chase = DocumentChase(self._settings.regime, self._dictionary, limits, [*closure.dimensions, *declared])
        try:
            closure.add_to(chase)
            chase.assume_saturated()
            asserted, plain = self._asserted(chase, documents)
            chase.add(chase.database.table(TRIPLES), asserted)
            chase.saturate()
        except LimitError as error:
            if len(documents) == 1:
                self.skipped[documents[0]] = self._documents[documents[0]].explained(error)
                return
        else:
            return self._write(chase, documents, group, asserted, plain)
        del chase
        self._chase(documents[: len(documents) // 2], group, closure)
        self._chase(documents[len(documents) // 2 :], group, closure)

    def _asserted(self, chase: DocumentChase, documents: list[int]) -> tuple[Ints, ContextIds]:
        """The documents' statements as facts, and for each document the context that is all of it."""
        plain = np.zeros(len(self._documents), np.int64)
        plain[documents] = chase.contexts_in(documents, [EVERYWHERE] * len(documents))
        rows = self._rows([document for document in documents if document not in self._annotated])
        blocks = [np.vstack((self._quads[:3].take(rows, axis=1), plain.take(self._owners.take(rows))))]
        for document in filter(self._annotated.__contains__, documents):
            triples, annotations, _ = self._annotated[document]
            contexts = chase.contexts_in([document] * len(annotations), [region for region, _ in annotations])
            blocks.append(np.vstack((triples[:3], contexts.take(triples[3]))))
        return distinct(concatenate(blocks)), plain

    def _write(
        self, chase: DocumentChase, documents: list[int], group: ImportGroup, asserted: Ints, plain: ContextIds
    ) -> None:
        derived = chase.database.table(TRIPLES).alive()
        derived = where(derived, chase.documents_of(derived[3]) >= 0)
        derived = where(derived, self._dictionary.are_legal(derived) & ~true_of_everything(derived, self._dictionary))
        # What a document asserts is always written, even if it is a tautology or the ontologies say it too.
        closure = distinct(concatenate([asserted, derived]))
        owners = chase.documents_of(closure[3])
        if (closure[3] != plain.take(owners)).any():
            widest = chase.contexts.maximal(groups([*closure[:3], owners])[1], closure[3])
            closure, owners = closure[:, widest], owners[widest]
        stated = np.vstack((asserted[:3], chase.documents_of(asserted[3])))
        stated, triples = distinct(stated), distinct([*closure[:3], owners])
        self.output.add_records(documents, group.ontologies)
        self.output.add_triples(triples, stated)
        narrow = closure[3] != plain.take(owners)
        self.output.add_regions(closure[:, narrow], owners[narrow], chase.region_of)
        for document in filter(self._annotated.__contains__, documents):
            self.output.add_annotations(document, self._annotated[document])
        contradictory = self._contradictions(chase)
        inferred = triples.shape[1] - stated.shape[1]
        self.reports.append(Report(len(documents), stated.shape[1], inferred, contradictory=contradictory))

    def _contradictions(self, chase: DocumentChase) -> tuple[str, ...]:
        rules: dict[int, dict[str, None]] = {}
        for rule in chase.rules:
            if not rule.rule.head and (table := rule.heads[0].table).size:
                owners = chase.documents_of(table.alive()[-1])
                for document in unique(owners[owners >= 0]).tolist():
                    rules.setdefault(document, {})[rule.rule.name] = None
        return tuple(f"{self._documents[document].name} ({', '.join(rules[document])})" for document in sorted(rules))
