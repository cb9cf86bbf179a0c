"""A file of arrays that is mapped into memory. Processes share its pages, until one of them writes to a page.

The arrays come first, then a JSON header, then the header's length and checksum. Blocks of zeros, such as the
spare room of a table, are holes in the file.
"""

import json
import mmap
import struct
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...columns.arrays import Ints

BLOCK = 1 << 14
_END = struct.Struct("<QI")


class Damaged(Exception):
    """The file is not what was written."""


def _checksum(blocks: Ints, earlier: int) -> int:
    """Adding up each block is as fast as memory is, and notices any changed word and any moved block."""
    return zlib.crc32(blocks.view(np.uint64).reshape(-1, BLOCK // 8).sum(axis=1).tobytes(), earlier)


class ArrayWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._end, self._checksum = file, 0, 0
        self._extents: list[tuple[int, int]] = []

    def add(self, array: Ints) -> int:
        """Returns its offset."""
        data, offset = np.ascontiguousarray(array).reshape(-1).view(np.uint8), self._end
        whole = len(data) - len(data) % BLOCK
        self._write(data[:whole])
        self._write(np.pad(data[whole:], (0, -len(data) % BLOCK)))
        return offset

    def _write(self, data: Ints) -> None:
        used = data.view(np.uint64).reshape(-1, BLOCK // 8).max(axis=1, initial=0) > 0
        edges = np.diff(used, prepend=False, append=False).nonzero()[0] * BLOCK
        for start, end in edges.reshape(-1, 2).tolist():
            self._file.seek(self._end + start)
            self._file.write(data[start:end].data)
            self._extents.append((self._end + start, self._end + end))
            self._checksum = _checksum(data[start:end], self._checksum)
        self._end += len(data)

    def finish(self, header: dict[str, Any]) -> None:
        text = json.dumps(header | {"extents": self._extents, "checksum": self._checksum}).encode()
        self._file.seek(self._end)
        self._file.write(text + _END.pack(len(text), zlib.crc32(text)))


class MappedFile:
    """Its arrays may be changed, which never changes the file."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            try:
                self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
                length, checksum = _END.unpack(self._map[-_END.size :])
            except (ValueError, struct.error):
                raise Damaged from None
        text = self._map[max(0, len(self._map) - _END.size - length) : -_END.size]
        if not text or zlib.crc32(text) != checksum:
            raise Damaged
        self.header: dict[str, Any] = json.loads(text)

    def verify(self) -> None:
        data, checksum = np.frombuffer(self._map, np.uint8), 0
        for start, end in self.header["extents"]:
            if end > len(data):
                raise Damaged
            checksum = _checksum(data[start:end], checksum)
        if checksum != self.header["checksum"]:
            raise Damaged

    def array(self, offset: int, dtype: str, shape: tuple[int, ...]) -> Ints:
        if np.dtype(dtype).hasobject:
            raise Damaged
        return np.ndarray(shape, dtype, self._map, offset)
