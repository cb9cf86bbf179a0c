"""Sorts the files into those that workers read, and the ontologies and rules that this process reads for all."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ...columns.arrays import Flags, Ints, concatenate, dense, where
from ...columns.joins import among
from ...core.editor import Editor
from ...core.inputs.inputs import vocabulary_in
from ...formats.annotations.reading import having
from ...formats.archives import InputFile, Unpacker, file_iri
from ...formats.compression import codec_of
from ...formats.document import Document, Reading
from ...formats.files import as_utf8, extension
from ...formats.projects import expanded
from ...formats.rdf.quads import NO_PLACED_QUADS, NO_QUADS, OBJECT, PREDICATE, SUBJECT, with_document
from ...formats.readers import read_inputs
from ...formats.rules.found import RULE_PROPERTIES
from ...formats.syntaxes import SYNTAXES, syntax_named
from ...model.contexts.annotations import ANNOTATION_PROPERTIES
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, SH
from ...support.errors import Location
from ..messages import Sender
from ..plan import RunPlan, StepResult
from ..refusals import check_vocabulary, refused
from .declarations import MARKS
from .parts import LineFile, send_quads, unpacking

# Files up to the first size are searched for declarations, the smallest first, until the second is used up.
_SMALL_BYTES, _SEARCHED_BYTES = 32 << 20, 256 << 20
_LARGE_FOR_ONE_PROCESS = 5_000_000


class _Sorter(Unpacker):
    """Gives the files that cannot be read in parts, and keeps the others."""

    def __init__(self, reading: Reading, syntax: str | None) -> None:
        super().__init__(reading, SYNTAXES.__contains__)
        self.line_files: list[LineFile] = []
        self._syntax = syntax and syntax_named(syntax)

    def files(self, path: str) -> Iterator[InputFile]:
        syntax = self._syntax or SYNTAXES.get(extension(path))
        if (
            syntax in ("nt", "nq")
            and not path.startswith("/dev/")
            and os.path.isfile(path)
            and os.access(path, os.R_OK)
        ):
            with open(path, "rb") as raw:
                is_compressed = bool(codec_of(raw.read(512)))
            file = LineFile(path, os.path.abspath(path), syntax, os.path.getsize(path), is_compressed)
            with unpacking(file) as opened:
                # Zero bytes are those of an archive, or of UTF-16.
                if (start := opened.read(512)) and b"\0" not in start:
                    return self.line_files.append(file)
        yield from super().files(path)


def _small_and_declaring(files: list[LineFile]) -> Iterator[tuple[LineFile, bytes]]:
    searched = 0
    for file in sorted(files, key=lambda file: file.size):
        if file.size <= _SMALL_BYTES and searched < _SEARCHED_BYTES:
            with unpacking(file) as opened:
                searched += len(data := opened.read(_SMALL_BYTES + 1))
            if len(data) <= _SMALL_BYTES and any(mark in data for mark in MARKS):
                yield file, as_utf8(data, file.name)


class SortedInput:
    """Loads the rules, dimensions and prefixes into the editor. `line_files` are left to the workers."""

    def __init__(self, paths: Sequence[str], editor: Editor, syntax: str | None) -> None:
        reading = editor.reading
        self._dictionary, whole, line_files = reading.dictionary, list[InputFile](), list[LineFile]()
        for path, options in expanded(paths, reading.options):
            sorter = _Sorter(reading.under(options), syntax or options.input_format)
            whole += sorter.files(path)
            if sorter.line_files and (options.source or options.encoding):
                raise refused("a source or an encoding for N-Triples", Location(path))
            line_files += sorter.line_files
        declaring = dict(_small_and_declaring(line_files))
        whole += [InputFile(file.name, file_iri(file.path), file.syntax, data) for file, data in declaring.items()]
        self.line_files = [file for file in line_files if file not in declaring]
        self._documents = read_inputs(whole, reading, syntax, {})
        for document in self._documents:
            if document.source:
                raise refused("a source for a file that is no table", Location(document.name))
            check_vocabulary(vocabulary_in(document.quads, reading.dictionary), document.name)
            if document.quads.shape[1] > _LARGE_FOR_ONE_PROCESS:
                reading.warn(f"{document.name} was read by one process; workers share only N-Triples and N-Quads files")
        quads = concatenate([NO_QUADS, *(document.quads for document in self._documents)])
        self.hierarchies = frozenset(reading.dictionary.decode(self._with(quads, [CTX.broader])[OBJECT]))
        described = self._with(quads, set(RULE_PROPERTIES) - {SH.rule})[SUBJECT]
        self._rule_nodes = concatenate([self._with(quads, [SH.rule])[OBJECT], described])
        editor.load([self._declarations(document) for document in self._documents])

    def _with(self, quads: Ints, predicates: Iterable[Term]) -> Ints:
        return where(quads, having(quads[PREDICATE], predicates, self._dictionary))

    def _annotating(self, quads: Ints, properties: Iterable[Term], of_rules: bool) -> Flags:
        saying = having(quads[PREDICATE], properties, self._dictionary)
        saying &= quads[SUBJECT] != self._dictionary.find(CTX.scenario)
        saying &= among(quads[SUBJECT], self._rule_nodes) == of_rules
        return saying

    def _declarations(self, document: Document) -> Document:
        """The annotations of statements are left to the shards, since their graphs may be in other files."""
        kept = ~self._annotating(document.quads, ANNOTATION_PROPERTIES, of_rules=False)
        relations = {key: block[:, :0] for key, block in document.relations.items()}
        return replace(document, quads=document.quads.compress(kept, axis=1), relations=relations)

    def digest(self) -> bytes:
        """Of the facts in the files that were read whole."""
        digest = hashlib.sha256(repr([(doc.name, list(doc.relations)) for doc in self._documents]).encode())
        for block in (block for doc in self._documents for block in (doc.quads, *doc.relations.values())):
            terms, numbers = dense(block.ravel())
            digest.update(numbers.tobytes() + "\n".join(self._dictionary.decode(terms)).encode())
        return digest.digest()

    def send(self, plan: RunPlan) -> StepResult:
        sender, placement = Sender(plan.folder), plan.placement(self._dictionary)
        parts, facts = [NO_PLACED_QUADS], 0
        properties = [*ANNOTATION_PROPERTIES, *(dimension.name for dimension in plan.options.dimensions)]
        for number, document in enumerate(self._documents):
            quads = where(document.quads, ~self._annotating(document.quads, properties, of_rules=True))
            parts.append(with_document(quads, number))
            for key, block in document.relations.items():
                # The statements of one fact must meet, for an annotation to replace a plain assertion.
                homes = placement.owners(block[0] * (key[1] > 0))
                rows = placement.split(with_document(block, number), homes)
                sender.send(((shard, key, part) for shard, part in rows), self._dictionary, None)
                facts += block.shape[1]
        crowded = send_quads(quads := concatenate(parts), self._dictionary, plan, sender)
        return StepResult(sender.messages, facts + quads.shape[1], [], crowded)
