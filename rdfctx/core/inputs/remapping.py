"""Keeps what the mappings make in step with the other quads, so that the closure needs only the difference."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ...columns.arrays import Ints, QuadBlock, among, concatenate, distinct, flagged, ints, unique
from ...formats.annotations.reading import having
from ...formats.document import Document, Reading
from ...formats.rdf.quads import DOCUMENT, NO_PLACED_QUADS, OBJECT, PREDICATE, SUBJECT, with_document
from ...model.contexts.annotations import ANNOTATION_PROPERTIES
from ...sparql.constructor import Constructor
from ...sparql.mappings import read_mapping, without_strays
from .given_quads import GivenQuads, without
from .unmapped import ReadSet, UnmappedQuads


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
        stale = [name for name in self._queries if name not in runs or runs[name].reads.match(changed)]
        for name in stale:
            constructor = Constructor(unmapped.dataset(reads := ReadSet()), self._reading)
            made = constructor.run(self._queries[name], name)
            reads.intern(constructor.terms)
            runs[name] = _MappingRun(distinct(with_document(made, numbers[name])), reads)
        withdrawn = concatenate([self._withdrawn, self._taken_back(removed, mapped)])
        if stale or any(self._names_a_subject(changed, run.made) for run in runs.values()):
            made = without(concatenate([run.made for run in runs.values()]), withdrawn)
            wanted = without_strays(made, unmapped.anchors(self._reading.dictionary), self._reading.dictionary)
            present = without(given.of_documents(mapped), removed)
            removed = concatenate([removed, without(present, wanted)])
            added = concatenate([added, without(wanted, present)])
        yield removed, added
        self._runs, self._withdrawn = runs, withdrawn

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
