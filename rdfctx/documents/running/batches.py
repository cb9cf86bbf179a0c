"""Chases the documents of a batch. Those with the same imports share one chase."""

import gzip
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...chase.database import TRIPLES
from ...chase.reading.reader import true_of_everything
from ...columns.arrays import Ints, concatenate, dense, distinct, groups, ints, spread, unique, where
from ...formats.rdf.quads import DOCUMENT
from ...model.contexts.dimensions import Dimension
from ...model.contexts.regions import EVERYWHERE
from ...model.terms.dictionary import Dictionary
from ...model.terms.vocabulary import CTX, RDF
from ...support.errors import LimitError, RdfctxError
from ...support.garbage_collection import collector_paused
from ..crawl.annotations import Stated, read_stated
from ..crawl.parsing import Parsed, reading_of
from ..isolation import DocumentChase
from ..ontologies.facts import PackedFacts
from ..settings import Settings
from .output import Output
from .report import Report, total

# Documents that derive more than this together are chased in halves, which bounds memory and finds a runaway one.
_MOST_SHARED_FACTS = 5_000_000


@dataclass
class Group:
    """The positions of the documents that import just these ontologies. `failure` says why those have no closure."""

    documents: Ints
    ontologies: list[str]
    failure: str = ""


@dataclass
class Plan:
    groups: list[Group]
    settings: Settings
    first: int
    zipped: bool


@dataclass
class Chased:
    """`data` is bytes in an array, which Dask sends without copying it."""

    data: Ints
    checksum: int
    report: Report
    warnings: list[str]


@collector_paused()
def chase_batch(parsed: Parsed, plan: Plan, *closures: PackedFacts) -> Chased:
    """Each group comes with the closure of its ontologies."""
    work = _Work(parsed, plan.settings, plan.first)
    for group, closure in zip(plan.groups, closures):
        work.chase_group(group, closure)
    data = work.output.text()
    report = replace(total(work.reports), skipped=tuple(message for _, message in sorted(work.skipped.items())))
    # Joined gzip members are one gzip file, so the workers can do the packing.
    data = gzip.compress(data, 3, mtime=0) if plan.zipped else data
    return Chased(np.frombuffer(data, np.uint8), zlib.crc32(data), report, work.warnings)


class _Work:
    def __init__(self, parsed: Parsed, settings: Settings, first: int) -> None:
        self._sources, self._settings, self._dictionary = parsed.sources, settings, Dictionary()
        self._quads = self._dictionary.encode_all(parsed.terms, parsed.kinds).take(parsed.quads[:DOCUMENT])
        self._owners = parsed.quads[DOCUMENT]
        self._bounds = self._owners.searchsorted(np.arange(len(parsed.sources) + 1))
        self._stated: dict[int, Stated] = {}
        self.skipped, self.warnings = dict(parsed.skipped), list(parsed.warnings)
        self.reports: list[Report] = []
        self.output = Output(self._dictionary, [source.iri for source in parsed.sources], first)

    def _rows(self, documents: Sequence[int]) -> Ints:
        starts = self._bounds.take(ints(documents))
        return spread(starts, self._bounds.take(ints(documents) + 1) - starts)[1]

    def _with_annotations(self, documents: list[int], dimensions: Sequence[Dimension]) -> list[int]:
        rows, names = self._rows(documents), {dimension.name for dimension in dimensions}
        _, predicates, objects, _ = self._quads.take(rows, axis=1)
        terms, places = dense(np.where(predicates == self._dictionary.find(RDF.type), objects, predicates))
        special = np.array([term in CTX or term in names for term in self._dictionary.decode(terms)], np.bool_)
        found: list[int] = unique(self._owners.take(rows[special.take(places)])).tolist()
        return found

    def chase_group(self, group: Group, closure: PackedFacts) -> None:
        documents = [document for document in group.documents.tolist() if document not in self.skipped]
        if group.failure:
            self.skipped |= {document: f"{self._sources[document].name}: {group.failure}" for document in documents}
            return
        alone = set()
        for document in self._with_annotations(documents, closure.dimensions):
            source, quads = self._sources[document], self._quads.take(self._rows([document]), axis=1)
            try:
                reading = reading_of(source, self._dictionary, self._settings, self.warnings)
                stated = self._stated[document] = read_stated(quads, source.name, reading, closure.dimensions)
            except RdfctxError as error:
                self.skipped[document] = source.explained(error)
                continue
            if stated.dimensions:
                alone.add(document)
                self._chase([document], group, closure, stated.dimensions)
        if together := [document for document in documents if document not in alone and document not in self.skipped]:
            self._chase(together, group, closure)

    def _chase(self, documents: list[int], group: Group, closure: PackedFacts, own: Sequence[Dimension] = ()) -> None:
        limits = self._settings.limits
        if len(documents) > 1:
            limits = limits._replace(facts=min(limits.facts, closure.size + _MOST_SHARED_FACTS))
        chase = DocumentChase(self._settings.regime, self._dictionary, limits, [*closure.dimensions, *own])
        try:
            closure.add_to(chase)
            chase.assume_saturated()
            asserted, plain = self._asserted(chase, documents)
            chase.add(chase.database.table(TRIPLES), asserted)
            chase.saturate()
        except LimitError as error:
            if len(documents) == 1:
                self.skipped[documents[0]] = self._sources[documents[0]].explained(error)
                return
        else:
            return self._write(chase, documents, group, asserted, plain)
        del chase
        self._chase(documents[: len(documents) // 2], group, closure)
        self._chase(documents[len(documents) // 2 :], group, closure)

    def _asserted(self, chase: DocumentChase, documents: list[int]) -> tuple[Ints, Ints]:
        """The documents' statements as facts, and for each document the context that is all of it."""
        plain = np.zeros(len(self._sources), np.int64)
        plain[documents] = chase.contexts_in(documents, [EVERYWHERE] * len(documents))
        rows = self._rows([document for document in documents if document not in self._stated])
        blocks = [np.vstack((self._quads[:3].take(rows, axis=1), plain.take(self._owners.take(rows))))]
        for document in filter(self._stated.__contains__, documents):
            triples, notes, _ = self._stated[document]
            contexts = chase.contexts_in([document] * len(notes), [note.region for note in notes])
            blocks.append(np.vstack((triples[:3], contexts.take(triples[3]))))
        return distinct(concatenate(blocks)), plain

    def _write(self, chase: DocumentChase, documents: list[int], group: Group, asserted: Ints, plain: Ints) -> None:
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
        for document in filter(self._stated.__contains__, documents):
            self.output.add_notes(document, self._stated[document])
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
        return tuple(f"{self._sources[document].name} ({', '.join(rules[document])})" for document in sorted(rules))
