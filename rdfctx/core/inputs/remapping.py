"""Keeps what the mappings make in step with the other quads, so that the closure needs only the difference."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from ...chase.statements import ANNOTATION, DOCUMENT, GRAPH
from ...chase.tables.table import ALIVE, Table
from ...columns.arrays import NO_INTS, Flags, Ints, QuadBlock, RowIndexes, concatenate, distinct, flagged, ints, unique
from ...columns.joins import among
from ...expressions.terms import Terms
from ...formats.annotations.reading import LINKING_PROPERTIES, having
from ...formats.document import Document, Reading
from ...formats.rdf.quads import NO_PLACED_QUADS, OBJECT, PREDICATE, SUBJECT, with_document
from ...model.contexts.annotations import ANNOTATION_PROPERTIES
from ...model.terms.dictionary import Dictionary
from ...model.terms.vocabulary import CTX
from ...sparql.algebra.environment import Dataset
from ...sparql.algebra.matching import Search, Triples
from ...sparql.algebra.solutions import Solutions
from ...sparql.constructor import Constructor
from ...sparql.graphs.tables import TableTriples, table_of
from ...sparql.mappings import as_annotations, read_mapping
from .given_quads import QUAD, GivenQuads, without


class ReadSet:
    """The searches of one run of a query. A change that matches none of them leaves its result as it is."""

    def __init__(self) -> None:
        # Each has the terms that were asked for at some positions.
        self._searches: list[dict[int, Ints]] = []
        self._constants_seen: set[tuple[tuple[int, int], ...]] = set()

    def record(self, constants: Mapping[int, int], keys: Mapping[int, Ints]) -> None:
        if keys and PREDICATE not in constants:
            self._searches.append({position: unique(terms) for position, terms in keys.items()})
        elif (listed := tuple(constants.items())) not in self._constants_seen:
            self._constants_seen.add(listed)
            self._searches.append({position: ints([term]) for position, term in listed})

    def intern(self, terms: Terms) -> None:
        """Terms that only the run knew go into the dictionary, since a later change may bring them."""
        for numbers in (numbers for search in self._searches for numbers in search.values()):
            local = numbers >= terms.shared
            numbers[local] = terms.dictionary.encode_all(terms.decode(numbers[local]))

    def match(self, quads: QuadBlock) -> bool:
        for search in self._searches if quads.size else ():
            matching = np.ones(quads.shape[1], np.bool_)
            for position, terms in search.items():
                matching &= among(quads[position], terms)
            if matching.any():
                return True
        return False


class _RecordedTriples:
    """One part of a graph. A search that is only sized up for a plan does not count, unless it finds nothing."""

    def __init__(self, part: Triples, parts: Sequence[Triples], reads: ReadSet) -> None:
        self._part, self._parts, self._reads = part, parts, reads

    def search(self, constants: Mapping[int, int], keys: Mapping[int, Ints]) -> Search:
        found = self._part.search(constants, keys)
        is_first = self._part is self._parts[0]
        if is_first and not found.total and not any(rest.search(constants, keys).total for rest in self._parts[1:]):
            self._reads.record(constants, keys)

        def matches(start: int, end: int, wanted: Sequence[str]) -> Solutions:
            if not start:
                self._reads.record(constants, keys)
            return found.matches(start, end, wanted)

        return found._replace(matches=matches)


class UnmappedQuads:
    """The given tables are read in place, with their indexes. The quads have their documents."""

    def __init__(self, given: GivenQuads, mapped_documents: Ints, removed: QuadBlock, added: QuadBlock) -> None:
        new = table_of([*added[:3], np.zeros(added.shape[1], np.int64), *added[3:]])
        self._removed_rows = {**given.rows_of(removed), new: NO_INTS}
        self._mapped_documents = mapped_documents

    def dataset(self, reads: ReadSet) -> Dataset:
        """The default graph is the union of all."""

        def parts(only_named: bool) -> tuple[Triples, ...]:
            tables = [TableTriples(table, [partial(self._visible, table, only_named)]) for table in self._removed_rows]
            return tuple(_RecordedTriples(part, tables, reads) for part in tables)

        return Dataset(parts(False), partial(parts, True))

    def anchors(self, dictionary: Dictionary) -> Ints:
        """The quads that make a node a place for an annotation: links, bins, and those in named graphs."""
        blocks = []
        for table in self._removed_rows:
            columns = table.columns[:, : table.size]
            chosen = having(columns[PREDICATE], [*LINKING_PROPERTIES, CTX.bin], dictionary) | (columns[GRAPH] != 0)
            rows = (chosen & (table.states[: table.size] == ALIVE)).nonzero()[0]
            blocks.append(table.take(rows.compress(self._visible(table, False, rows)))[QUAD])
        return concatenate(blocks)

    def _visible(self, table: Table, only_named: bool, rows: RowIndexes) -> Flags:
        visible: Flags = table.columns[ANNOTATION].take(rows) == 0
        visible &= ~among(table.columns[DOCUMENT].take(rows), self._mapped_documents)
        visible &= ~among(rows, self._removed_rows[table])
        return visible & (table.columns[GRAPH].take(rows) != 0) if only_named else visible


class _MappingRun(NamedTuple):
    """`made` includes annotations of nodes that annotate nothing so far."""

    made: QuadBlock
    reads: ReadSet


class Remapping:
    """A mapping runs again only if a change matches one of the searches that it made the last time.

    What it makes belongs to a document of its own. All quads here have their documents.
    """

    def __init__(self, mappings: Sequence[str], reading: Reading) -> None:
        self._queries = dict(read_mapping(mapping, reading) for mapping in mappings)
        self._reading = reading
        self._runs: dict[str, _MappingRun] = {}
        self._withdrawn = NO_PLACED_QUADS

    def missing_documents(self, documents: Sequence[Document]) -> list[Document]:
        listed = {document.name for document in documents if document.is_mapped}
        return [Document(name, is_mapped=True) for name in self._queries if name not in listed]

    @contextmanager
    def following(
        self, given: GivenQuads, documents: Sequence[Document], removed: QuadBlock, added: QuadBlock
    ) -> Iterator[tuple[QuadBlock, QuadBlock]]:
        """A change, together with what it takes from and adds to the mappings' quads, for the caller to apply."""
        numbers = {document.name: number for number, document in enumerate(documents) if document.is_mapped}
        mapped, changed = ints(list(numbers.values())), concatenate([removed, added])
        unmapped, runs = UnmappedQuads(given, mapped, removed, added), dict(self._runs)
        withdrawn = self._withdrawn if runs else self._missing(given, numbers)
        stale = [name for name in self._queries if name not in runs or runs[name].reads.match(changed)]
        for name in stale:
            constructor = Constructor(unmapped.dataset(reads := ReadSet()), self._reading)
            made = constructor.run(self._queries[name], name)
            reads.intern(constructor.terms)
            runs[name] = _MappingRun(distinct(with_document(made, numbers[name])), reads)
        withdrawn = concatenate([withdrawn, self._taken_back(removed, mapped)])
        if stale or any(self._names_a_subject(changed, run.made) for run in runs.values()):
            made = without(concatenate([run.made for run in runs.values()]), withdrawn)
            wanted = as_annotations(made, unmapped.anchors(self._reading.dictionary), self._reading.dictionary)
            # A period gets its bounds only now, and those may have been taken back too.
            wanted = without(wanted, withdrawn)
            present = without(given.of_documents(mapped), removed)
            removed = concatenate([removed, without(present, wanted)])
            added = concatenate([added, without(wanted, present)])
        yield removed, added
        self._runs, self._withdrawn = runs, withdrawn

    def _missing(self, given: GivenQuads, numbers: Mapping[str, int]) -> QuadBlock:
        """A store brings what the mappings made earlier. What they would make besides was withdrawn there."""
        mapped, missing = ints(list(numbers.values())), [NO_PLACED_QUADS]
        unchanged = UnmappedQuads(given, mapped, NO_PLACED_QUADS, NO_PLACED_QUADS)
        for name in self._queries:
            if (present := given.of_documents(ints([numbers[name]]))).size:
                made = Constructor(unchanged.dataset(ReadSet()), self._reading).run(self._queries[name], name)
                made = as_annotations(made, unchanged.anchors(self._reading.dictionary), self._reading.dictionary)
                missing.append(without(with_document(made, numbers[name]), present))
        return concatenate(missing)

    def _names_a_subject(self, changed: QuadBlock, made: QuadBlock) -> bool:
        """If so, a node that a mapping annotates may have begun or ceased to annotate something."""
        named = concatenate([changed[SUBJECT], changed[OBJECT], changed[3]])
        return bool(flagged(unique(named), len(self._reading.dictionary)).take(made[SUBJECT]).any())

    def _taken_back(self, removed: QuadBlock, mapped: Ints) -> Ints:
        """What the caller removes of the mappings' own quads stays away, unless it merely goes with its link."""
        made = removed.compress(among(removed[DOCUMENT], mapped), axis=1)
        unlinked = removed[SUBJECT][~having(removed[PREDICATE], ANNOTATION_PROPERTIES, self._reading.dictionary)]
        annotates = having(made[PREDICATE], ANNOTATION_PROPERTIES, self._reading.dictionary)
        return made.compress(~(annotates & among(made[SUBJECT], unlinked)), axis=1)
