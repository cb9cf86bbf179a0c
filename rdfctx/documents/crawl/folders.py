"""Finds the documents under some paths, always in the same order."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

from ...formats.archives import file_iri, walk
from ...formats.compression import codec_of
from ...formats.files import as_utf8, display_name, extension, read_bytes
from ...formats.syntaxes import SYNTAXES
from ...support.errors import InputError, Location, RdfctxError
from ...support.limits import Limits
from .dumps import read_dump
from .raw_documents import RawDocument

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_RDF_EXTENSIONS = frozenset(name for name, syntax in SYNTAXES.items() if syntax not in ("dlp", "rq", "xlsx"))
# A name that stands in an IRI as it is.
_PLAIN_NAME = re.compile(r"[\w.~-]+\.(?!gz|bz2|xz|zst)([a-z0-9]+)", re.ASCII)
_SMALL = 1 << 16


def existing(paths: Paths) -> list[str]:
    listed = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    for path in listed:
        if path != "-" and not os.path.exists(path):
            raise InputError("cannot read it: there is no such file or folder", Location(path))
    return listed


def _document_iri(path: str) -> str:
    """It names a graph of the output, so it has no `..` in it."""
    return file_iri(path if path == "-" else os.path.abspath(path))


class Crawl:
    """`passed_over` counts the files in folders whose names are not those of RDF files."""

    def __init__(self, paths: list[str], limits: Limits, left_out: Collection[str] = ()) -> None:
        self._limits, self._left_out = limits, {os.path.realpath(path) for path in left_out}
        self.passed_over, self.first_passed_over = 0, ""
        self._paths: dict[str, str] = {}
        for path in paths:
            self._paths.setdefault(os.path.realpath(path), path)

    def __iter__(self) -> Iterator[RawDocument]:
        for real, path in self._paths.items():
            if os.path.isdir(path):
                yield from self._folder(path, real)
            else:
                yield from self._file(path, _document_iri(path), extension(path), regular=False)

    def _folder(self, top: str, real_top: str) -> Iterator[RawDocument]:
        """On a cluster this loop is the part that cannot be shared, so it asks the system as little as it can."""
        start, real_start = len(os.path.join(top, "")), os.path.join(real_top, "")
        folder_iri = lru_cache(1)(lambda folder: _document_iri(folder + "/x")[:-1])

        def is_skipped(entry: os.DirEntry[str]) -> bool:
            real_path = real_start + entry.path[start:]
            return entry.name.startswith(".") or real_path in self._left_out or real_path in self._paths

        for folder, entry in walk(top, is_skipped):
            if isinstance(entry, OSError):
                yield RawDocument(_document_iri(folder), folder, failure=f"{folder}: cannot read it: {entry.strerror}")
                continue
            path, plain = entry.path, _PLAIN_NAME.fullmatch(entry.name)
            suffix = plain[1] if plain else extension(entry.name)
            if suffix in _RDF_EXTENSIONS and _is_document(entry):
                yield from self._file(path, folder_iri(folder) + entry.name if plain else _document_iri(path), suffix)
            else:
                self.passed_over, self.first_passed_over = self.passed_over + 1, self.first_passed_over or path

    def _file(self, path: str, iri: str, suffix: str, regular: bool = True) -> Iterator[RawDocument]:
        name = display_name(path)
        try:
            if path == "-" or SYNTAXES.get(suffix) == "nq":
                yield from read_dump(path, iri)
            else:
                data = _small_file(path) if regular else None
                yield RawDocument(iri, name, suffix, data or read_bytes(path, self._limits))
        except RdfctxError as error:
            yield RawDocument(iri, name, failure=str(error))


def _is_document(entry: os.DirEntry[str]) -> bool:
    """A dangling link is a broken document."""
    return os.path.isfile(entry.path) or not os.path.exists(entry.path) if entry.is_symlink() else entry.is_file()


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
