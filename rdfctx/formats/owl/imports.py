"""Follows owl:imports to local files. Nothing is fetched."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from ...columns.arrays import QuadBlock
from ...model.terms.dictionary import Dictionary
from ...model.terms.iris import resolved
from ...model.terms.vocabulary import OWL
from ...support.errors import InputError, Location, RdfctxError
from ..document import Document, Reading
from ..files import extension, read_bytes
from ..rdf.lookup import Lookup
from ..xml import check_entities
from .names import BUILT_IN, declared_names, imported_names, local_path, name_key

Reader = Callable[[str, Reading], Document]
_CATALOG = "catalog-v001.xml"
_EXTENSIONS = "owl rdf rdfs xml ttl nt n3 trig nq jsonld json owx ofn omn obo".split()
# An ontology says what it is near its start, or else is small.
_SEARCHED_BYTES, _LARGEST_NEIGHBOUR = 20_000_000, 500_000_000


def _key(name: str) -> str:
    return re.sub(r"^https:", "http:", name_key(name.strip("<>")))


def _declared(quads: QuadBlock, dictionary: Dictionary) -> set[str]:
    graph = Lookup(quads, dictionary)
    versioned = [ontology for ontology, _ in graph.pairs(OWL.versionIRI)]
    return set(map(_key, declared_names(graph, [*graph.instances(OWL.Ontology), *versioned])))


def _imported(quads: QuadBlock, dictionary: Dictionary) -> list[str]:
    return [name[1:-1] for name in imported_names(Lookup(quads, dictionary))]


def _names_of(documents: Iterable[Document]) -> set[str]:
    return set(map(_key, (*BUILT_IN, *(document.base or "" for document in documents))))


def missing_imports(quads: QuadBlock, documents: Sequence[Document], dictionary: Dictionary) -> list[str]:
    loaded = _declared(quads, dictionary) | _names_of(documents)
    return [name for name in _imported(quads, dictionary) if _key(name) not in loaded]


def imported_documents(documents: Sequence[Document], reading: Reading, read: Reader) -> list[Document]:
    """Each has the IRI by which it was imported as its base, since it may call itself something else."""
    dictionary, finder = reading.dictionary, _Finder(reading, read)
    loaded = _names_of(documents).union(*(_declared(document.quads, dictionary) for document in documents))
    by_path = {os.path.realpath(document.name): document for document in documents if os.path.isfile(document.name)}
    pending, found = [(document, [os.path.dirname(document.name)]) for document in by_path.values()], []
    for document, folders in pending:
        for name in _imported(document.quads, dictionary):
            if _key(name) in loaded or not (path := finder.path_of(name, folders)):
                continue
            loaded.add(_key(name))
            if earlier := by_path.get(os.path.realpath(path)):
                found.append(Document(earlier.name, base=name))
                continue
            imported = by_path[os.path.realpath(path)] = replace(read(path, reading), base=name)
            loaded |= _declared(imported.quads, dictionary)
            found.append(imported)
            # A project has one catalog, at its top.
            pending.append((imported, list(dict.fromkeys([os.path.dirname(path), *folders]))))
    return found


class _Finder:
    def __init__(self, reading: Reading, read: Reader) -> None:
        self._reading, self._read = reading, read
        self._catalog, self._names_in = cache(self._read_catalog), cache(self._read_names)

    def path_of(self, name: str, folders: list[str]) -> str | None:
        addresses = [address for folder in folders for address in self._listed(name, folder)]
        for path in filter(None, map(local_path, (*addresses, name))):
            if os.path.isfile(path):
                return _beside(path, folders[-1])
        return next((path for folder in folders for path in self._neighbours(name, folder)), None)

    def _listed(self, name: str, folder: str) -> Iterator[str]:
        for start, address, is_prefix in self._catalog(os.path.join(folder, _CATALOG)):
            if name.startswith(start) if is_prefix else _key(name) == _key(start):
                yield address + name[len(start) :] * is_prefix

    def _read_catalog(self, path: str) -> list[tuple[str, str, bool]]:
        """Each name with its address, and whether both are only the start of one."""
        if not os.path.isfile(path):
            return []
        check_entities(data := read_bytes(path, self._reading.limits), path, self._reading.limits)
        try:
            pending, entries = [(ElementTree.fromstring(data), Path(path).absolute().as_uri())], []
        except ElementTree.ParseError as error:
            raise InputError(f"this catalog is not valid XML: {error}", Location(path, error.position[0])) from None
        for element, base in pending:
            base = (
                resolved(given, base) if (given := element.get("{http://www.w3.org/XML/1998/namespace}base")) else base
            )
            pending += [(child, base) for child in element]
            for name, address in ("name", "uri"), ("uriStartString", "rewritePrefix"):
                if name in element.attrib and address in element.attrib:
                    entries.append((element.attrib[name], resolved(element.attrib[address], base), name != "name"))
        return entries

    def _neighbours(self, name: str, folder: str) -> Iterator[str]:
        stem = os.path.splitext(_key(name).rpartition("/")[2])[0]
        files = sorted(os.listdir(folder or "."), key=lambda file: (not file.startswith(stem), file))
        for path in (os.path.join(folder, file) for file in files if extension(file) in _EXTENSIONS):
            if (
                os.path.isfile(path)
                and os.path.getsize(path) < _LARGEST_NEIGHBOUR
                and _key(name) in self._names_in(path)
            ):
                yield path

    def _read_names(self, path: str) -> set[str]:
        """A neighbour that cannot be read is nobody's import."""
        scratch = Reading(Dictionary(), self._reading.limits, options=replace(self._reading.options, regime="none"))
        try:
            if not re.search(rb'[Oo]ntology|"graphs"', read_bytes(path, scratch.limits)[:_SEARCHED_BYTES]):
                return set()
            return _declared(self._read(path, scratch).quads, scratch.dictionary)
        except RdfctxError:
            return set()


def _beside(path: str, folder: str) -> str:
    """Spelled as the user spelled the folder."""
    return path if os.path.isabs(folder) else os.path.relpath(path)
