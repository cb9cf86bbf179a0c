"""Bytes in and out: encodings, and files that are replaced whole or not at all."""

import codecs
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..support.errors import InputError, Location
from ..support.limits import Limits
from .compression import Inflation, compressed_as_named, inflated, without_suffix

_MARKS = [
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_XML_ENCODING = re.compile(rb"""\A(\s*<\?xml[^>]*?encoding\s*=\s*["'])([\w.:-]+)""")


def extension(path: str) -> str:
    return os.path.splitext(without_suffix(path.lower()))[1].removeprefix(".")


def display_name(path: str) -> str:
    return "standard input" if path == "-" else path


def locate(name: str, text: str, offset: int) -> Location:
    return Location(name, text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset))


def raw_bytes(path: str) -> bytes:
    """The path `-` is standard input."""
    try:
        return sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        cause = "this is a URL; download it first" if re.match("https?://", path) else error.strerror
        raise InputError(f"cannot read it: {cause}", Location(display_name(path))) from None


def read_bytes(path: str, limits: Limits) -> bytes:
    return plain_bytes(raw_bytes(path), display_name(path), limits)


def plain_bytes(data: bytes, name: str, limits: Limits) -> bytes:
    """Without compression, and as UTF-8 if it says how it is encoded."""
    return as_utf8(inflated(data, name, Inflation(len(data), name, limits)), name)


def as_utf8(data: bytes, name: str, fallback: str | None = None) -> bytes:
    """The fallback is for data that does not say how it is encoded, and is not UTF-8."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if encoding is None and (declared := _XML_ENCODING.match(data)):
        encoding = declared[2].decode()
        # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        encoding = "utf-8" if encoding.lower().startswith(("utf-16", "utf-32")) else encoding
    if encoding is None and fallback and not _is_utf8(data):
        encoding = fallback
    if encoding is None:
        return data
    try:
        data = data if encoding.lower() == "utf-8" else data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        cause = f"cannot read it as {encoding}: the byte 0x{data[error.start]:02X} has no place there"
        raise InputError(cause, locate(name, before, len(before))) from None
    except (LookupError, UnicodeError) as error:
        raise InputError(f"cannot read it as {encoding}: {error}", Location(name)) from None
    return _XML_ENCODING.sub(rb"\1UTF-8", data, count=1)


def _is_utf8(data: bytes) -> bool:
    """ISO 2022's encodings use only ASCII's bytes, with escapes."""
    try:
        return "\x1b$" not in data.decode()
    except UnicodeDecodeError:
        return False


def decode(data: bytes, name: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        before = data[: error.start].decode()
        raise InputError(
            f"the byte 0x{data[error.start]:02X} is not UTF-8. If the file is in a legacy code page such as "
            "Windows-1252, say so with --encoding cp1252, since the page cannot be told from the bytes",
            locate(name, before, len(before)),
        ) from None


def read_text(path: str, limits: Limits) -> str:
    return decode(with_line_feeds(read_bytes(path, limits)), display_name(path))


def with_line_feeds(data: bytes) -> bytes:
    """Where lines end in CR alone, a comment would run on to the end of the file."""
    return re.sub(rb"\r(?!\n)", b"\n", data) if b"\r" in data else data


def without_carriage_returns(data: bytes) -> bytes:
    """Each line end becomes a line feed, also inside a text. XML prescribes that, and its parsers leave it to us."""
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def write_file(path: str, chunks: Iterable[bytes]) -> None:
    """Replace a file atomically, compressed if its name says so. The path `-` is standard output."""
    write_packed(path, compressed_as_named(path, chunks))


def write_packed(path: str, chunks: Iterable[bytes]) -> None:
    """The same for chunks that are compressed already, if they are to be."""
    if path == "-":
        sys.stdout.flush()
        sys.stdout.buffer.writelines(chunks)
        return
    target = Path(path)
    try:
        if target.exists() and (not target.is_file() or re.match("/dev/(std|fd/)", path)):
            with target.open("ab") as device:  # a pipe, a device or a redirected stream must not be replaced
                device.writelines(chunks)
        else:
            _replace(target.resolve(), chunks)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", Location(path)) from None


def _replace(target: Path, chunks: Iterable[bytes]) -> None:
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


class FileStamp(NamedTuple):
    """A file on disk, and what tells whether it has changed since it was read."""

    path: str
    size: int
    modified: int

    @classmethod
    def of(cls, path: str) -> "FileStamp | None":
        if path == "-" or not os.path.isfile(path):
            return None
        status = os.stat(path)
        return cls(os.path.abspath(path), status.st_size, status.st_mtime_ns)

    @property
    def is_current(self) -> bool:
        return self == FileStamp.of(self.path)
