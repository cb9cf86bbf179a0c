"""What shards send each other. It goes through files, which are also all that a lost shard is rebuilt from.

A message has blocks of rows, and the text of the terms and contexts in them, since each shard has its own numbers.
"""

import json
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..chase.contexts.product import SOURCE, Contexts
from ..chase.database import Key
from ..columns.arrays import Ints, concatenate, dense, ints
from ..model.terms.dictionary import Dictionary
from ..support.errors import Location, RdfctxError
from ..support.multimap import multimap

# All columns of a block are terms, but for the last. That is a context if there are `contexts`, and else a number.
Blocks = Sequence[tuple[Key, Ints]]
SHARED_FOLDER = "every worker must see the input, the output and the --scratch folder at the paths that they have here"


class Message(NamedTuple):
    """Where one lies in the scratch folder, and how many rows it has."""

    receiver: int
    file: str
    start: int
    size: int
    checksum: int
    rows: int


class DamagedMessage(RdfctxError):
    pass


class Sender:
    """Writes the messages of one step to one file. No other attempt at that step has the same file."""

    def __init__(self, folder: str) -> None:
        self.messages: list[Message] = []
        self._path, self._size = Path(folder, f"{os.urandom(8).hex()}.parcels"), 0

    def send(self, rows: Iterable[tuple[int, Key, Ints]], dictionary: Dictionary, contexts: Contexts | None) -> None:
        by_receiver = multimap((receiver, (key, block)) for receiver, key, block in rows)
        for receiver, blocks in by_receiver.items():
            data, count = _encode(blocks, dictionary, contexts), sum(block.shape[1] for _, block in blocks)
            try:
                with self._path.open("ab") as file:
                    file.write(data)
            except OSError as error:
                advice = f"; {SHARED_FOLDER}" * isinstance(error, FileNotFoundError)
                raise RdfctxError(
                    f"cannot write there: {error.strerror}{advice}", Location(str(self._path.parent))
                ) from None
            self.messages.append(Message(receiver, self._path.name, self._size, len(data), zlib.crc32(data), count))
            self._size += len(data)


def _encode(blocks: Blocks, dictionary: Dictionary, contexts: Contexts | None) -> bytes:
    terms, arguments = dense(concatenate([block[:-1].ravel() for _, block in blocks]))
    lasts, spans, sets = concatenate([block[-1] for _, block in blocks]), ints([]), []
    if contexts is not None:
        present, lasts = dense(lasts)
        spans = contexts.columns.take(present, axis=1)
        for column, lattice in zip(spans[SOURCE:], contexts.lattices):
            numbers, column[:] = dense(column)
            sets.append([None if terms is None else list(terms) for terms in map(lattice.members, numbers.tolist())])
    sections = [
        "\n".join(dictionary.decode(terms)).encode(),
        dictionary.kinds(terms).astype(np.int8).tobytes(),
        arguments.astype("<i4").tobytes(),
        lasts.astype("<i4").tobytes(),
        spans.astype("<i8").tobytes(),
    ]
    head = {"blocks": [(key, block.shape) for key, block in blocks], "sets": sets, "sizes": list(map(len, sections))}
    return b"".join([json.dumps(head).encode(), b"\n", *sections])


def read_message(
    message: Message, folder: str, dictionary: Dictionary, contexts: Contexts | None
) -> Iterator[tuple[Key, Ints]]:
    """Its blocks, in the receiver's numbers."""
    data = _read(message, folder)
    head = json.loads(data[: (start := data.index(b"\n") + 1)])
    ends = np.cumsum([start, *head["sizes"]]).tolist()
    text, kinds, *sections = (memoryview(data)[first:end] for first, end in pairwise(ends))
    terms = dictionary.encode_all(str(text, "utf-8").split("\n") if text else [], np.frombuffer(kinds, np.int8))
    arguments, lasts = terms.take(np.frombuffer(sections[0], "<i4")), np.frombuffer(sections[1], "<i4")
    if contexts is not None:
        spans = np.frombuffer(sections[2], "<i8").reshape(len(contexts.columns), -1).copy()
        for column, lattice, sets in zip(spans[SOURCE:], contexts.lattices, head["sets"]):
            column[:] = ints(
                [lattice.stated(None if members is None else frozenset(members)) for members in sets]
            ).take(column)
        lasts = contexts.of_columns(spans).take(lasts)
    for (relation, arity), (width, size) in head["blocks"]:
        taken, arguments = np.split(arguments, [(width - 1) * size])
        last, lasts = np.split(lasts, [size])
        yield (relation, arity), np.vstack((taken.reshape(width - 1, size), last))


def _read(message: Message, folder: str) -> bytes:
    try:
        with Path(folder, message.file).open("rb") as file:
            file.seek(message.start)
            data = file.read(message.size)
    except OSError as error:
        raise DamagedMessage(
            f"cannot read {message.file}: {error.strerror}; {SHARED_FOLDER}", Location(folder)
        ) from None
    if zlib.crc32(data) != message.checksum:
        raise DamagedMessage(f"{message.file} is damaged; the same command starts afresh", Location(folder))
    return data
