"""gzip, bzip2, xz and Zstandard, known by their first bytes when read and by the file's name when written."""

import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from io import BufferedReader, BytesIO, RawIOBase, UnsupportedOperation
from typing import IO, Any, NamedTuple

from ..support.errors import InputError, Location
from ..support.limits import Limits

# Small files compress far better than the limit assumes, and cannot do harm.
_FREE_INFLATION = 100_000_000
_PACKED_AT_ONCE = 1 << 17


class _Members(RawIOBase):
    """Any number of members in a row. The modules' own readers take a damaged or padded one for the end of the file."""

    def __init__(self, file: IO[bytes], unpacker: Callable[[], Any]) -> None:
        self._file, self._unpacker = file, unpacker
        self._member, self._position = unpacker(), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._file.seekable()

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = 0) -> int:
        if offset or whence:
            raise UnsupportedOperation("compressed data can only be read again from its start")
        self._member, self._position = self._unpacker(), self._file.seek(0)
        return 0

    def readinto(self, buffer: Any) -> int:
        while (packed := self._input()) is not None:
            if part := self._member.decompress(packed, len(buffer)):
                buffer[: len(part)] = part
                self._position += len(part)
                return len(part)
        return 0

    def _input(self) -> bytes | None:
        """None after the last member. Zeros may pad one."""
        if self._member.eof:
            packed: bytes = self._member.unused_data.lstrip(b"\0")
            while not packed:
                if not (more := self._file.read(_PACKED_AT_ONCE)):
                    return None
                packed = more.lstrip(b"\0")
            self._member = self._unpacker()
            return packed
        if not self._member.needs_input:
            return b""
        if not (packed := self._file.read(_PACKED_AT_ONCE)):
            raise EOFError
        return packed


class Codec(NamedTuple):
    """Its module is imported only when needed. Without an `unpacker`, the module's own `open` reads it."""

    name: str
    suffix: str
    start: re.Pattern[bytes]
    module: str
    packer: Callable[[Any], Any]
    unpacker: str | None = None

    @contextmanager
    def opened(self, file: IO[bytes], name: str) -> Iterator[IO[bytes]]:
        module = import_module(self.module)
        module_errors = (getattr(module, error, OSError) for error in ("LZMAError", "ZstdError"))
        damage = (OSError, EOFError, zlib.error, *module_errors)
        try:
            members = _Members(file, getattr(module, self.unpacker)) if self.unpacker else None
            with BufferedReader(members) if members else module.open(file) as opened:
                yield opened
        except damage as error:
            cause = "it ends too early" if isinstance(error, EOFError) else error
            raise InputError(f"the {self.name} data is damaged: {cause}", Location(name)) from None


_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
CODECS = [
    Codec("gzip", ".gz", re.compile(rb"\x1f\x8b"), "gzip", lambda _: zlib.compressobj(3, wbits=zlib.MAX_WBITS | 16)),
    Codec(
        "bzip2",
        ".bz2",
        re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
        "bz2",
        lambda bz2: bz2.BZ2Compressor(),
        "BZ2Decompressor",
    ),
    Codec(
        "xz", ".xz", re.compile(rb"\xfd7zXZ\0"), "lzma", lambda lzma: lzma.LZMACompressor(preset=2), "LZMADecompressor"
    ),
    Codec(
        "Zstandard",
        ".zst",
        re.compile(rb"\(\xb5/\xfd|[P-_]\*M\x18"),
        _ZSTD,
        lambda zstd: zstd.ZstdCompressor(),
        "ZstdDecompressor",
    ),
]
_SUFFIX = re.compile(r"\.(gz|bz2|xz|zstd?)\Z", re.I)


def without_suffix(path: str) -> str:
    return _SUFFIX.sub("", path)


def codec_of(start: bytes) -> Codec | None:
    return next((codec for codec in CODECS if codec.start.match(start)), None)


class Inflation:
    """Counts all that one file unpacks to, through every layer, against the limit."""

    def __init__(self, packed_size: int, name: str, limits: Limits) -> None:
        self._packed_size, self._place, self._limits = max(1, packed_size), Location(name), limits
        self._size = 0

    def add(self, size: int) -> None:
        self._size += size
        if self._size > _FREE_INFLATION:
            ratio = self._size // self._packed_size
            self._limits.check("inflation", ratio, "it unpacks to too many times its size", self._place)

    def read(self, file: IO[bytes]) -> bytes:
        whole = BytesIO()
        while part := file.read(1 << 22):
            self.add(whole.write(part))
        return whole.getvalue()


def inflated(data: bytes, name: str, inflation: Inflation) -> bytes:
    """Data that is not compressed stays as it is."""
    if not (codec := codec_of(data)):
        return data
    with codec.opened(BytesIO(data), name) as file:
        return inflation.read(file)


def compressed_as_named(path: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
    suffix = path[len(without_suffix(path)) :].lower()
    if codec := next((codec for codec in CODECS if suffix.startswith(codec.suffix)), None):
        packer = codec.packer(import_module(codec.module))
        yield from map(packer.compress, chunks)
        yield packer.flush()
    else:
        yield from chunks
