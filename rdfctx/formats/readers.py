"""Turns files and texts into documents, each by the reader of its syntax."""

from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ..model.contexts.dimensions import DIMENSION_KINDS
from ..model.terms.term import Term
from ..model.terms.vocabulary import STANDARD_PREFIXES
from ..support.errors import InputError, Location
from ..support.garbage_collection import collector_paused
from .annotations.quoted_triples import merge_reifiers, warn_of_split_bounds
from .annotations.reading import having
from .archives import WORKBOOK, InputFile, Unpacker
from .document import Document, Reading, RuleText
from .files import decode, with_line_feeds
from .owl.copies import without_copies
from .projects import expanded
from .rdf.quads import OBJECT, SUBJECT
from .rdf.reading import FORMATS, read_if_canonical, read_rdf
from .rules.dlgp.reading import read_dlgp
from .rules.sparql.constructs import read_constructs
from .scanner import Names
from .syntaxes import ALIASES, OWL_SYNTAXES, SYNTAXES, detect_syntax, syntax_named
from .tables.grid import InputTable
from .tables.roles import given_roles

_TABLES = ("csv", WORKBOOK)


def read_files(
    paths: Sequence[str], reading: Reading, syntax: str | None, prefixes: Mapping[str, str]
) -> list[Document]:
    """A document for each file, of which a folder or an archive has several."""
    return read_inputs(input_files(paths, reading), reading, syntax, prefixes)


def input_files(paths: Iterable[str], reading: Reading) -> Iterator[InputFile]:
    for path, options in expanded(paths, reading.options):
        yield from Unpacker(reading.under(options), SYNTAXES.__contains__).files(path)


@collector_paused()
def read_inputs(
    inputs: Iterable[InputFile | InputTable | Document],
    reading: Reading,
    syntax: str | None,
    prefixes: Mapping[str, str],
) -> list[Document]:
    """A document for each input, and then one for each import that is followed."""
    documents = _read_each(inputs, reading, syntax, prefixes)
    if reading.options.imports:
        from .owl.imports import imported_documents

        documents += imported_documents(documents, reading, _read_import)
    return without_copies(documents, reading)


def _read_import(path: str, reading: Reading) -> Document:
    documents = _read_each(input_files([path], reading), reading, None, {})
    if len(documents) != 1:
        raise InputError("it is imported, but holds several files", Location(path))
    return documents[0]


def _read_each(
    inputs: Iterable[InputFile | InputTable | Document],
    reading: Reading,
    syntax: str | None,
    prefixes: Mapping[str, str],
) -> list[Document]:
    """A table cannot declare prefixes, so it waits for those of the others."""
    results, files = [], []
    for given in inputs:
        results.append(read_file(given, reading, syntax) if isinstance(given, InputFile) else given)
        # Without its data, whose memory is better spent on the next.
        files.append(given._replace(data=None) if isinstance(given, InputFile) else None)
    documents = [result for result in results if isinstance(result, Document)]
    known = ChainMap(dict(prefixes), *(document.prefixes for document in documents))
    if tables := [result for result in results if isinstance(result, InputTable)]:
        from .tables.reading import read_tables

        reading = replace(reading, dimensions=reading.dimensions.union(dimensions_in(documents, reading)))
        from_tables = iter(read_tables(tables, reading, known))
        documents = [result if isinstance(result, Document) else next(from_tables) for result in results]
    for result, document, file in zip(results, documents, files):
        document.file, document.stamp = (file.base, file.stamp) if file else (None, None)
        if file:
            document.read_with = (file.options or reading.options).of_file()
        if file and file.options and file.options.source and result is document:
            _give_source(document, file.options.source, documents, reading, known)
    return documents


def dimensions_in(documents: Sequence[Document], reading: Reading) -> Iterator[Term]:
    for quads in (document.quads for document in documents):
        yield from reading.dictionary.decode(quads[SUBJECT][having(quads[OBJECT], DIMENSION_KINDS, reading.dictionary)])


def _give_source(
    document: Document, name: str, others: Sequence[Document], reading: Reading, prefixes: Mapping[str, str]
) -> None:
    """The name is read as a table's cell, so that a table and another file can have one source."""
    from .tables.terms import CellTerms

    known = ChainMap(dict(prefixes), *(other.prefixes for other in others), STANDARD_PREFIXES)
    if "" not in known:
        document.prefixes[""] = f"{document.file}#"
    try:
        document.source = CellTerms(Names(known, document.base), reading).name(name)
    except ValueError as error:
        raise InputError(f"its source {name!r} is wrong: {error}", Location(document.name)) from None


def read_file(file: InputFile, reading: Reading, syntax: str | None) -> Document | InputTable:
    reading = reading.under(file.options)
    reading.progress(f"reading {file.name}")
    syntax = syntax or reading.options.input_format
    named = syntax_named(syntax) if syntax and file.extension != WORKBOOK else SYNTAXES.get(file.extension)
    if document := _read_streaming(file, named, reading):
        return document
    data = file.content()
    if not data or data.isspace():
        reading.warn(f"{file.name}: the file is empty")
        return Document(file.name, base=file.base)
    headings = [heading for _, heading in given_roles(reading.options)]
    found = named if named and syntax else detect_syntax(data, named, headings)
    if not named and found == "trig" and (reading.options.records or not reading.options.header):
        found = "csv"
    try:
        if found in _TABLES:
            return _table(data, found, file.name, file.base, reading)._replace(options=reading.options, file=file.base)
        document = read_data(data, found, file.name, file.base, reading)
    except InputError as error:
        if named:
            raise
        known = ", ".join(f".{name}" for name in ALIASES)
        raise InputError(
            f"{error.cause} (read as .{found}, since the name ends in none of {known})", error.location
        ) from None
    # A file of prefixes is of use to tables and queries.
    if document.is_empty and (found == "jsonld" or not document.prefixes):
        reading.warn(f"{file.name}: it states no triple and no rule")
    return document


def _read_streaming(file: InputFile, syntax: str | None, reading: Reading) -> Document | None:
    """Only a file that can be read again, should this fail."""
    if syntax and file.data is None:
        with suppress(OSError), open(file.name, "rb") as opened:
            if document := read_if_canonical(opened, syntax, file.name, file.base, reading):
                return _with_quoted_triples(document, syntax, reading)
    return None


def _table(data: bytes, syntax: str, name: str, base: str, reading: Reading) -> InputTable:
    from .tables.reading import delimited_table
    from .tables.workbooks import workbook_table

    return (workbook_table if syntax == WORKBOOK else delimited_table)(data, name, base, reading)


@collector_paused()
def read_data(
    data: bytes, syntax: str, name: str, base: str, reading: Reading, prefixes: Mapping[str, str] = {}
) -> Document:
    if syntax in _TABLES:
        return read_inputs([_table(data, syntax, name, base, reading)], reading, None, prefixes)[0]
    if syntax in OWL_SYNTAXES:
        from .owl.reading import read_owl

        return read_owl(data, syntax, name, base, reading)
    if syntax in FORMATS or syntax == "ntx":
        document = read_rdf(data, "ttl" if syntax == "ntx" else syntax, name, base, reading)
        return _with_quoted_triples(document, syntax, reading)
    document = _read_rules(with_line_feeds(data), syntax, name, base, reading)
    if document.rules:
        document.rule_text = RuleText(syntax, decode(data, name))
    return document


def _read_rules(data: bytes, syntax: str, name: str, base: str, reading: Reading) -> Document:
    if syntax == "dlp":
        return read_dlgp(data, name, reading)
    if syntax == "rq":
        names = Names(STANDARD_PREFIXES, base)
        rules = read_constructs(decode(data, name), name, names, reading.limits)
        return Document(name, rules=rules, prefixes=names.declared)
    try:
        # Most .n3 files are Turtle, which Oxigraph reads many times faster.
        return read_data(data, "ttl", name, base, replace(reading, strict=True))
    except InputError:
        from .rules.n3 import read_n3

        return read_n3(decode(data, name), name, base, reading)


def _with_quoted_triples(document: Document, syntax: str, reading: Reading) -> Document:
    """YAGO's .ntx is RDF-star of 2021, in N-Triples or with prefixes."""
    if syntax == "ntx" or (syntax in ("ttl", "trig") and reading.options.rdf_star):
        merge_reifiers(document, reading.dictionary)
    elif syntax in ("ttl", "trig"):
        warn_of_split_bounds(document, reading)
    return document
