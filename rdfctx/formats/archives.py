"""The files that a path stands for: itself, or those in a folder, a zip archive or a tar archive."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import quote

from ..options import Options
from ..support.errors import InputError, Location, counted, first_few
from .compression import Inflation, codec_of, inflated, without_suffix
from .document import Reading
from .files import FileStamp, as_utf8, display_name, extension, raw_bytes

# The extension that a workbook of any kind gets, once its content has shown it to be one.
WORKBOOK = "xlsx"
_ARCHIVES = ("zip", "tar", "tgz")
_ZIP, _OLD_EXCEL = (b"PK\3\4", b"PK\5\6"), b"\xd0\xcf\x11\xe0"
_IN_WORKBOOK = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
# What systems and editors leave beside the user's files.
_CLUTTER = re.compile(r"\.[^.].*|~\$.*|__MACOSX|catalog-v\d+\.xml")
_MOST_LAYERS = 4

Members = list[tuple[str, bytes]]


class InputFile(NamedTuple):
    """`data` is unpacked. It is None for a plain file on disk, which may be read in parts from `name`."""

    name: str
    base: str
    extension: str
    data: bytes | None = None
    # That of the archive, for a file in one.
    stamp: FileStamp | None = None
    options: Options | None = None

    def content(self) -> bytes:
        """As UTF-8, if it is text and it or its options say how it is encoded."""
        data = raw_bytes(self.name) if self.data is None else self.data
        return (
            data
            if self.extension == WORKBOOK
            else as_utf8(data, self.name, self.options.encoding if self.options else None)
        )


def file_iri(path: str) -> str:
    return without_suffix(Path(path if path != "-" else "stdin").absolute().as_uri())


def walk(
    folder: str, is_skipped: Callable[[os.DirEntry[str]], object]
) -> Iterator[tuple[str, os.DirEntry[str] | OSError]]:
    """Each entry below a folder that is no folder itself, after its parent's path, in the order of names.

    A link to a folder is given and not followed, since it may lead in a circle. A folder that cannot be listed is
    given with the error.
    """
    try:
        with os.scandir(folder) as listing:
            entries = sorted((entry for entry in listing if not is_skipped(entry)), key=lambda entry: entry.name)
    except OSError as error:
        yield folder, error
        return
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):
            yield from walk(entry.path, is_skipped)
        else:
            yield folder, entry


def _is_tar(data: bytes) -> bool:
    return data[257:263] in (b"ustar\0", b"ustar ")


def is_packed(start: bytes) -> bool:
    return bool(codec_of(start)) or start.startswith((*_ZIP, _OLD_EXCEL)) or _is_tar(start)


class Unpacker:
    """Of the files in a folder or archive, it takes those whose extension `is_known`, and reports the others."""

    def __init__(self, reading: Reading, is_known: Callable[[str], bool]) -> None:
        self._reading, self._is_known = reading, is_known

    def files(self, path: str) -> Iterator[InputFile]:
        if path != "-" and os.path.isdir(path):
            for name in self._chosen(path, _names_in(path)):
                yield from self.files(os.path.join(path, name))
            return
        file = InputFile(
            display_name(path), file_iri(path), extension(path), None, FileStamp.of(path), self._reading.options
        )
        if _is_plain_file(path):
            yield file
        else:
            data = raw_bytes(path)
            yield from self._unpacked(file, data, Inflation(len(data), file.name, self._reading.limits), 0)

    def _chosen(self, container: str, names: list[str]) -> list[str]:
        names = sorted(name for name in names if not any(map(_CLUTTER.fullmatch, PurePosixPath(name).parts)))
        known = {name: None for name in names if extension(name) in _ARCHIVES or self._is_known(extension(name))}
        if len(names) == 1 and not os.path.isdir(container):
            return names  # as with gzip, its content tells
        others = [name for name in names if name not in known]
        if not known:
            cause = "it holds no file" + (f" with the extension of a known format:{first_few(others)}" * bool(others))
            raise InputError(cause, Location(container))
        if others:
            cause = f"passed over {counted(len(others), 'file')} without the extension of a known format"
            self._reading.warn(f"{container}: {cause}:{first_few(others)}")
        return list(known)

    def _unpacked(self, file: InputFile, data: bytes, inflation: Inflation, depth: int) -> Iterator[InputFile]:
        if depth > _MOST_LAYERS:
            raise InputError("it is packed too many times over; unpack it first", Location(file.name))
        if codec_of(data):
            yield from self._unpacked(file, inflated(data, file.name, inflation), inflation, depth + 1)
        elif not is_packed(data):
            yield file._replace(data=data)
        elif (members := self._members(data, file.name, inflation)) is None:
            yield file._replace(extension=WORKBOOK, data=data)
        else:
            for name, content in members:
                base = f"{file.base}/{quote(without_suffix(name), errors='replace')}"
                member = InputFile(f"{file.name}/{name}", base, extension(name) or extension(file.name[:-4]))
                yield from self._unpacked(
                    member._replace(stamp=file.stamp, options=file.options), content, inflation, depth + 1
                )

    def _members(self, data: bytes, name: str, inflation: Inflation) -> Members | None:
        """None for a workbook. Nothing is written to disk, so a member's name can lead nowhere."""
        import lzma
        import tarfile
        import zipfile
        import zlib

        if data.startswith(_OLD_EXCEL):
            return None
        try:
            if data.startswith(_ZIP):
                with zipfile.ZipFile(BytesIO(data)) as zipped:
                    names = [entry.filename for entry in zipped.infolist() if not entry.is_dir()]
                    is_workbook = not _IN_WORKBOOK.isdisjoint(names)
                    chosen = names if is_workbook else self._chosen(name, names)
                    members = [(member, inflation.read(zipped.open(member))) for member in chosen]
                    return None if is_workbook else members
            with tarfile.open(fileobj=BytesIO(data), mode="r:") as tar:
                files = {entry.name.removeprefix("./"): tar.extractfile(entry) for entry in tar if entry.isfile()}
                return [(path, inflation.read(files[path] or BytesIO())) for path in self._chosen(name, list(files))]
        except (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, OSError, EOFError) as error:
            raise InputError(f"the archive is damaged: {error}", Location(name)) from None
        except RuntimeError as error:  # a password, or a method that Python lacks
            cause = "it needs a password" if "password" in str(error) else error
            raise InputError(f"cannot unpack it: {cause}", Location(name)) from None


def _is_plain_file(path: str) -> bool:
    """Only a regular file can be looked into and then read again."""
    if path != "-" and not path.startswith("/dev/") and os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return not is_packed(file.read(512))
    return False


def _names_in(folder: str) -> list[str]:
    names = []
    for parent, entry in walk(folder, lambda entry: _CLUTTER.fullmatch(entry.name)):
        if isinstance(entry, OSError):
            raise InputError(f"cannot read it: {entry.strerror}", Location(parent))
        names.append(Path(entry.path).relative_to(folder).as_posix())
    return names
