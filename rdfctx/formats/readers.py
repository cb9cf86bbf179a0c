"""Picks the reader for a file or text, by its extension and, where that misleads, by how it starts."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..model.collector import collector_paused
from ..model.dictionary import Dictionary
from ..model.errors import InputError, Location
from ..model.rules import Query, Rule
from ..model.vocabulary import STANDARD_PREFIXES
from .document import Document, Reading
from .files import decode, display_name, extension, read_bytes
from .rdf.reading import FORMATS, read_if_canonical, read_rdf
from .rules.dlgp import read_dlgp
from .rules.dlgp_syntax import DEFAULT_BASE
from .rules.sparql_patterns import checked_construct, claim_of, read_constructs
from .scanner import Names
from .sparql.parser import parse_claim

_ALIASES = {
    "ttl": "turtle",
    "nt": "ntriples n-triples",
    "nq": "nquads n-quads",
    "rdf": "xml owl rdfs rdfxml rdf/xml",
    "jsonld": "json json-ld",
    "dlp": "dlgp",
    "rq": "sparql",
    "csv": "tsv tab",
    "trig": "",
    "n3": "",
}
SYNTAXES = {alias: syntax for syntax, aliases in _ALIASES.items() for alias in (syntax, *aliases.split())}
REGIMES = {"none": (), "rdfs": ("rdfs",), "pd": ("rdfs", "pd"), "owl-rl": ("owl-rl",)}

_XML = re.compile(rb"\s*(<\?xml|<!--|<!DOCTYPE|<[\w:.-]+\s[^>]*xmlns)")
_JSON = re.compile(rb'\s*(\[\s*)?\{\s*["}]|\s*\[\s*\]\s*\Z')
_DLGP_STATEMENT = re.compile(rb"\)\s*:-|^!\s*:-|^\s*(\[.*\]\s*)?[^\s(\"#]+\(.*\)\s*(\{\|.*\|\}\s*)?\.\s*$", re.M)
_TABLE_HEADER = re.compile(rb"(?im)^(?=.*\bsubject\b)(?=.*\bpredicate\b)(?=.*\bobject\b)[\w\"\t ,;|]+\r?$")
_QUAD = re.compile(rb'(\s*#.*\n)*\s*((<[^<>]*>|_:\S+|"(?:[^"\\\n]|\\.)*"\S*)[ \t]*){3,4}\.\s*\n')
_DLGP_QUERY = re.compile(r"(\s|%.*|@prefix\s*\S*\s*<[^>]*>\s*\.?|@base\s*<[^>]*>\s*\.?|@\w+|\[[^\]]*\])*+\?\s*(\(|:-)")


def ontology_file(name: str) -> Path:
    """A wheel has ontologies/ inside the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    return next(path for folder in (package, package.parent) if (path := folder / "ontologies" / name).exists())


@cache
@collector_paused()
def regime_rules(regime: str) -> list[Rule]:
    if regime not in REGIMES:
        raise InputError(f"there is no regime {regime!r}; the regimes are {', '.join(REGIMES)}")
    texts = {f"{name}.dlp": ontology_file(f"{name}.dlp").read_bytes() for name in REGIMES[regime]}
    reading = Reading(Dictionary())
    return [rule for name, text in texts.items() for rule in read_dlgp(text, name, reading, shipped=True).rules]


def syntax_named(name: str) -> str:
    if name.lower() not in SYNTAXES:
        raise InputError(f"there is no format {name!r}; the formats are {', '.join(_ALIASES)}")
    return SYNTAXES[name.lower()]


def detect_syntax(data: bytes, named: str | None) -> str:
    """People put any RDF syntax in a file named .owl, .rdf, .xml or .ttl."""
    if named not in (None, "rdf", "ttl"):
        return str(named)
    start = data[:4096]
    if _XML.match(start) or _JSON.match(start):
        return "rdf" if _XML.match(start) else "jsonld"
    if named is None and _TABLE_HEADER.search(start):
        return "csv"
    if named is None and _DLGP_STATEMENT.search(start):
        return "dlp"
    if named is None and _QUAD.match(start):
        return "nq"
    return "ttl" if named == "ttl" else "trig"


def read_files(
    paths: Sequence[str], reading: Reading, syntax: str | None, prefixes: Mapping[str, str]
) -> list[Document]:
    """A table cannot declare prefixes, so it is read last, with those of the other files and those given."""
    documents: dict[int, Document] = {}
    known = dict(prefixes)
    for position in sorted(range(len(paths)), key=lambda n: SYNTAXES.get(extension(paths[n])) == "csv"):
        reading.progress(f"reading {display_name(paths[position])}")
        documents[position] = read_file(paths[position], reading, syntax, known)
        known = documents[position].prefixes | known
    return [documents[position] for position in range(len(paths))]


def read_file(path: str, reading: Reading, syntax: str | None = None, prefixes: Mapping[str, str] = {}) -> Document:
    base = re.sub(r"(?i)\.gz$", "", Path(path if path != "-" else "stdin").absolute().as_uri())
    if document := _streamed(path, syntax_named(syntax) if syntax else SYNTAXES.get(extension(path)), base, reading):
        return document
    data = read_bytes(path, reading.limits)
    if not data or data.isspace():
        reading.warn(f"{display_name(path)}: the file is empty")
    named = syntax_named(syntax) if syntax else detect_syntax(data, SYNTAXES.get(extension(path)))
    try:
        return read_data(data, named, display_name(path), base, reading, prefixes)
    except InputError as error:
        if syntax or extension(path) in SYNTAXES:
            raise
        known = ", ".join(f".{name}" for name in _ALIASES)
        raise InputError(
            f"{error.cause} (read as .{named}, since the name ends in none of {known})", error.location
        ) from None


@collector_paused()
def _streamed(path: str, syntax: str | None, base: str, reading: Reading) -> Document | None:
    """Only a file that can be read again, should this fail."""
    if syntax and path != "-" and not path.startswith("/dev/") and os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return read_if_canonical(file, syntax, path, base, reading)
    return None


@collector_paused()
def read_data(
    data: bytes, syntax: str, name: str, base: str, reading: Reading, prefixes: Mapping[str, str] = {}
) -> Document:
    if syntax == "csv":
        from .tables.reading import read_table

        return read_table(decode(data, name), name, base, reading, prefixes)
    if syntax in FORMATS:
        return read_rdf(data, syntax, name, base, reading)
    if syntax == "dlp":
        return read_dlgp(data, name, reading)
    if syntax == "rq":
        names = Names(STANDARD_PREFIXES, base)
        rules = read_constructs(decode(data, name), name, names, reading.limits)
        return Document(name, rules=list(map(checked_construct, rules)), prefixes=names.declared)
    try:
        # Most .n3 files are Turtle, which Oxigraph reads many times faster.
        return read_rdf(data, "ttl", name, base, Reading(reading.dictionary, reading.limits, strict=True))
    except InputError:
        from .rules.n3 import read_n3

        return read_n3(decode(data, name), name, base, reading)


def is_dlgp_query(text: str) -> bool:
    return bool(_DLGP_QUERY.match(text))


def read_claim(text: str, name: str, names: Names, reading: Reading, label: str | None = None) -> Query:
    """A DLGP query, or triple patterns."""
    if not is_dlgp_query(text):
        return claim_of(parse_claim(text, name, names, reading.limits), reading.limits)
    names.base = names.base if names.base and names.base[-1] in "/#" else DEFAULT_BASE
    document = read_dlgp(text.encode(), name, reading, names)
    if document.rules or document.quads.size or document.relations:
        raise InputError("a query cannot come with facts or rules; load those as a file", Location(name))
    chosen = [query for query in document.queries if label in (None, query.label)]
    if len(chosen) != 1:
        labels = ", ".join(query.label or "(no label)" for query in document.queries)
        raise InputError(f"pick one query with --label; there are: {labels}", Location(name))
    return chosen[0]
