"""Files with one statement a line, which the workers read, each its own parts."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import IO, NamedTuple

from ...columns.arrays import Ints
from ...core.inputs.inputs import vocabulary_in
from ...formats.archives import file_iri
from ...formats.byte_pieces import chunks
from ...formats.compression import Inflation, codec_of
from ...formats.document import Reading
from ...formats.files import as_utf8
from ...formats.rdf.quads import SUBJECT, with_document
from ...formats.rdf.reading import read_rdf
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...support.errors import InputError, Location, RdfctxError
from ...support.garbage_collection import collector_paused
from ..messages import SHARED_FOLDER, Sender
from ..plan import RunPlan, StepResult
from ..refusals import check_vocabulary
from .declarations import check_undeclared
from .shuffle import QUADS

# Larger parts repeat fewer terms, and smaller ones take less memory.
PART_BYTES = 48 << 20


class LineFile(NamedTuple):
    name: str
    path: str
    syntax: str
    size: int
    is_compressed: bool


class Part(NamedTuple):
    """The lines that begin in a range of bytes. A compressed file is one part."""

    file: LineFile
    document: int
    start: int
    end: int


def parts_of(files: Sequence[LineFile], first_document: int, shards: int) -> list[Part]:
    """Of about one size, and as many for each worker."""
    total = max(1, sum(file.size for file in files))
    turns = -(-total // (PART_BYTES * shards))
    parts = []
    for document, file in enumerate(files, first_document):
        count = 1 if file.is_compressed else max(1, round(turns * shards * file.size / total))
        bounds = [file.size * number // count for number in range(count + 1)]
        parts += [Part(file, document, start, end) for start, end in pairwise(bounds)]
    return parts


@contextmanager
def unpacking(file: LineFile) -> Iterator[IO[bytes]]:
    try:
        with open(file.path, "rb") as raw:
            if os.fstat(raw.fileno()).st_size != file.size:
                raise InputError("it changed during the run, or a worker has another file there", Location(file.name))
            if codec := codec_of(raw.peek()):
                with codec.opened(raw, file.name) as unpacked:
                    yield unpacked
            else:
                yield raw
    except OSError as error:
        raise InputError(f"a worker cannot read it: {error.strerror}; {SHARED_FOLDER}", Location(file.name)) from None


def _pieces(part: Part, plan: RunPlan) -> Iterator[tuple[int, bytes]]:
    """Whole lines, each piece with where it starts in the unpacked file."""
    with unpacking(part.file) as file:
        if part.file.is_compressed:
            inflation, start = Inflation(part.file.size, part.file.name, plan.options.limits), 0
            for piece in chunks(file, PART_BYTES):
                inflation.add(len(piece))
                yield start, piece
                start += len(piece)
            return
        file.seek(max(part.start - 1, 0))
        if (start := part.start and part.start - 1 + len(file.readline())) < part.end:
            file.seek(part.end - 1)
            end = part.end - 1 + len(file.readline())
            file.seek(start)
            yield start, file.read(end - start)


class _PieceDictionary(Dictionary):
    """A blank node's label means one node in all parts of its file, and another in each other file."""

    def __init__(self, document: int, start: int) -> None:
        super().__init__()
        self._prefix = f"_:f{document}x"
        self.scope_blanks(f"f{document}x{start}x")

    def blanks_for(self, labels: Collection[Term]) -> Ints:
        return self.encode_all([self._prefix + label[2:] for label in labels])


@dataclass(frozen=True)
class _PieceReading(Reading):
    """Messages count lines from the start of the file. That takes reading it, so it is done only for a message."""

    file: LineFile | None = None
    start: int = 0

    def placed(self, location: Location | None) -> Location | None:
        if not (self.file and location and location.line):
            return location
        lines, left = 0, self.start
        with unpacking(self.file) as file:
            while left and (data := file.read(min(left, 1 << 24))):
                lines, left = lines + data.count(b"\n"), left - len(data)
        return location._replace(line=location.line + lines)

    def fault(self, cause: str, location: Location | None = None) -> None:
        super().fault(cause, location if self.strict else self.placed(location))


@collector_paused()
def read_part(plan: RunPlan, part: Part) -> StepResult:
    """Send each quad to the owner of its subject."""
    sender, file, options = Sender(plan.folder), part.file, plan.options
    done = StepResult(sender.messages, 0, [], [])
    for start, data in _pieces(part, plan):
        dictionary = _PieceDictionary(part.document, start)
        reading = _PieceReading(
            dictionary, options.limits, options.strict, done.warnings.append, file=file, start=start
        )
        try:
            data = data if start else as_utf8(data, file.name)
            quads = read_rdf(data, file.syntax, file.name, file_iri(file.path), reading).quads
        except RdfctxError as error:
            raise type(error)(error.cause, reading.placed(error.location)) from None
        check_vocabulary(vocabulary := vocabulary_in(quads, dictionary), file.name)
        check_undeclared(quads, vocabulary, plan, reading, file.name)
        done.crowded.extend(send_quads(with_document(quads, part.document), dictionary, plan, sender))
        done = done._replace(facts=done.facts + quads.shape[1])
    return done


def send_quads(quads: Ints, dictionary: Dictionary, plan: RunPlan, sender: Sender) -> list[Term]:
    """Gives the subjects that are crowded."""
    placement = plan.placement(dictionary)
    placement.mark_crowded(placement.count(quads[:3], SUBJECT, are_triples=True))
    homes = placement.homes(quads[:3], SUBJECT, are_triples=True)
    sender.send(((shard, QUADS, block) for shard, block in placement.split(quads, homes)), dictionary, None)
    return dictionary.decode(placement.crowded)
