"""Finds the documents under some paths, always in the same order."""

import os
from collections.abc import Collection, Iterable, Iterator
from urllib.parse import quote

from ..formats.files import display_name, extension, read_bytes
from ..formats.reader import SYNTAXES, _detect
from ..model.errors import InputError, Location, RdfctxError
from ..model.limits import Limits
from .dumps import read_dump
from .source import Source

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_RDF_EXTENSIONS = frozenset(name for name, syntax in SYNTAXES.items() if syntax not in ("dlp", "rq"))


def existing(paths: Paths) -> list[str]:
    listed = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    for path in listed:
        if path != "-" and not os.path.exists(path):
            raise InputError("cannot read it: there is no such file or folder", Location(path))
    return listed


def file_iri(path: str) -> str:
    """As the other commands make it, so that relative IRIs mean the same."""
    absolute = os.path.abspath("stdin" if path == "-" else path).replace(os.sep, "/")
    absolute = absolute[:-3] if absolute.lower().endswith(".gz") else absolute
    return "file:///" + quote(os.fsencode(absolute.removeprefix("/")), safe="/:" if os.name == "nt" else "/")


def sniffed_syntax(data: bytes, named: str | None) -> str:
    return _detect(data, SYNTAXES.get(named or ""))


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
            yield from self._folder(path, real) if os.path.isdir(path) else self._file(path)

    def _folder(self, folder: str, real: str) -> Iterator[Source]:
        try:
            names = sorted(name for name in os.listdir(folder) if not name.startswith("."))
        except OSError as error:
            yield Source(file_iri(folder), folder, failure=f"{folder}: cannot read it: {error.strerror}")
            return
        for name in names:
            path, real_path = os.path.join(folder, name), os.path.join(real, name)
            if real_path in self._left_out or real_path in self._paths:
                continue
            is_folder = os.path.isdir(path)
            if is_folder and not os.path.islink(path):
                yield from self._folder(path, real_path)
            elif not is_folder and extension(name) in _RDF_EXTENSIONS:
                yield from self._file(path)
            else:
                self.passed_over, self.first_passed_over = self.passed_over + 1, self.first_passed_over or path

    def _file(self, path: str) -> Iterator[Source]:
        iri, name, named = file_iri(path), display_name(path), extension(path)
        try:
            if path == "-" or SYNTAXES.get(named) == "nq":
                yield from read_dump(path, iri)
            else:
                data = read_bytes(path, self._limits)
                yield Source(iri, name, sniffed_syntax(data, named), data)
        except RdfctxError as error:
            yield Source(iri, name, failure=str(error))
