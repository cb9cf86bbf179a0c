"""Finds the documents under some paths, always in the same order."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from urllib.parse import quote

from ...formats.compression import codec_of, without_suffix
from ...formats.files import as_utf8, display_name, extension, read_bytes
from ...formats.syntaxes import SYNTAXES
from ...support.errors import InputError, Location, RdfctxError
from ...support.limits import Limits
from .dumps import read_dump
from .source import Source

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_RDF_EXTENSIONS = frozenset(name for name, syntax in SYNTAXES.items() if syntax not in ("dlp", "rq", "xlsx"))
# A name that stands in an IRI as it is.
_PLAIN_NAME = re.compile(r"[\w.~-]+\.(?!gz|bz2|xz|zst)([a-z0-9]+)", re.ASCII)
_FOLDER, _FILE, _OTHER = range(3)
_SMALL = 1 << 16


def existing(paths: Paths) -> list[str]:
    listed = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    for path in listed:
        if path != "-" and not os.path.exists(path):
            raise InputError("cannot read it: there is no such file or folder", Location(path))
    return listed


def file_iri(path: str) -> str:
    """As the other commands make it, so that relative IRIs mean the same."""
    absolute = without_suffix(os.path.abspath("stdin" if path == "-" else path)).replace(os.sep, "/")
    return "file:///" + quote(os.fsencode(absolute.removeprefix("/")), safe="/:" if os.name == "nt" else "/")


class Walk:
    """`passed_over` counts the files in folders whose names are not those of RDF files."""

    def __init__(self, paths: list[str], limits: Limits, left_out: Collection[str] = ()) -> None:
        self._limits, self._left_out = limits, {os.path.realpath(path) for path in left_out}
        self.passed_over, self.first_passed_over = 0, ""
        self._paths: dict[str, str] = {}
        for path in paths:
            self._paths.setdefault(os.path.realpath(path), path)

    def __iter__(self) -> Iterator[Source]:
        for real, path in self._paths.items():
            if os.path.isdir(path):
                yield from self._folder(path, real)
            else:
                yield from self._file(path, file_iri(path), extension(path), regular=False)

    def _folder(self, folder: str, real: str) -> Iterator[Source]:
        """On a cluster this loop is the part that cannot be shared, so it asks the system as little as it can."""
        try:
            with os.scandir(folder) as entries:
                found = sorted((entry.name, _kind(entry)) for entry in entries if not entry.name.startswith("."))
        except OSError as error:
            yield Source(file_iri(folder), folder, failure=f"{folder}: cannot read it: {error.strerror}")
            return
        start, real_start, iri_start = os.path.join(folder, ""), os.path.join(real, ""), file_iri(folder + "/x")[:-1]
        for name, kind in found:
            path, real_path = start + name, real_start + name
            if real_path in self._left_out or real_path in self._paths:
                continue
            plain = _PLAIN_NAME.fullmatch(name)
            named = plain[1] if plain else extension(name)
            if kind == _FOLDER:
                yield from self._folder(path, real_path)
            elif kind == _FILE and named in _RDF_EXTENSIONS:
                yield from self._file(path, iri_start + name if plain else file_iri(path), named)
            else:
                self.passed_over, self.first_passed_over = self.passed_over + 1, self.first_passed_over or path

    def _file(self, path: str, iri: str, named: str, regular: bool = True) -> Iterator[Source]:
        name = display_name(path)
        try:
            if path == "-" or SYNTAXES.get(named) == "nq":
                yield from read_dump(path, iri)
            else:
                data = _small_file(path) if regular else None
                yield Source(iri, name, named, data or read_bytes(path, self._limits))
        except RdfctxError as error:
            yield Source(iri, name, failure=str(error))


def _kind(entry: os.DirEntry[str]) -> int:
    """A link to a folder is not followed, since it may lead in a circle. A dangling one is a broken document."""
    if entry.is_dir(follow_symlinks=False):
        return _FOLDER
    if entry.is_symlink():
        return _FILE if os.path.isfile(entry.path) or not os.path.exists(entry.path) else _OTHER
    return _FILE if entry.is_file() else _OTHER


def _small_file(path: str) -> bytes | None:
    """None if the file needs the full reader: it is large, packed or unreadable."""
    try:
        descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
        try:
            data = os.read(descriptor, _SMALL)
            whole = not os.read(descriptor, 1)
        finally:
            os.close(descriptor)
    except OSError:
        return None
    return as_utf8(data, path) if whole and not codec_of(data) else None
