"""Reading the RDF syntaxes, most of them through Oxigraph."""

import re
from collections.abc import Iterator
from hashlib import blake2b
from io import BytesIO
from typing import IO

import numpy as np
import pyoxigraph as ox

from ...support.errors import InputError, Location
from ..byte_pieces import chunks
from ..document import Document, Reading
from ..files import decode, locate
from . import nquads
from .guards import check_nesting
from .invalid_terms import KEPT_AS_VALID, mended_line, with_hyphens_in_tags
from .turtle_repairs import without_misread_forms, without_refused_forms

_TOKEN = re.compile(rb'<<\(|\)>>|<<|>>|<[^<>]*>|"(?:[^"\\]|\\.)*"(?:\^\^<[^<>]*>|@[\w-]+)?|_:[^\s<>"]*[^\s<>".]|#.*|\S')
_REIFIES = b"<http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies>"
FORMATS = {
    "ttl": ox.RdfFormat.TURTLE,
    "trig": ox.RdfFormat.TRIG,
    "nt": ox.RdfFormat.N_TRIPLES,
    "nq": ox.RdfFormat.N_QUADS,
    "rdf": ox.RdfFormat.RDF_XML,
    "jsonld": ox.RdfFormat.JSON_LD,
}
_INCLUDE_N_TRIPLES = ("nt", "nq", "ttl", "trig", "n3")
_FIRST_STATEMENT = re.compile(rb"(?:(?:#.*|\r)?\n)*+(<[^ <>]*>|_:\S+) <[^ <>]*> .* \.\r?\n")
# For a smaller file, Oxigraph's parser costs less than the calls into NumPy.
_FEW_BYTES = 50_000
_PLACE = re.compile(r"^Parser error (at|between) .*?: ", re.S)


def modernized(data: bytes) -> bytes:
    """Each quoted triple becomes one reifier in its graph, so its annotations belong together.

    The reifying triples go last, which keeps the line numbers of errors right.
    """
    reifiers: dict[tuple[bytes, bytes], bytes] = {}
    lines = [_line(line, reifiers) if b"<<" in line else line for line in data.split(b"\n")]
    lines += [b"%s %s <<( %s )>> %s ." % (node, _REIFIES, *key) for key, node in reifiers.items()]
    return b"\n".join(lines) if reifiers else data


def _line(line: bytes, reifiers: dict[tuple[bytes, bytes], bytes]) -> bytes:
    tokens = [token for token in _TOKEN.findall(line) if not token.startswith(b"#")]
    depth, terms = 0, 0
    for token in tokens:
        depth += (token in (b"<<", b"<<(")) - (token in (b">>", b")>>"))
        terms += depth == 0
    graph = tokens[-2] if terms == 5 else b""
    levels: list[list[bytes]] = [[]]
    for token in tokens:
        if token == b"<<":
            levels.append([])
        elif token == b">>" and len(levels) > 1 and len(levels[-1]) == 3:
            key = (b" ".join(levels.pop()), graph)
            # Parts of a file that are read separately must agree on the label.
            label = b"_:rdf-star-quoted-" + blake2b(b" ".join(key), digest_size=16).hexdigest().encode()
            levels[-1].append(reifiers.setdefault(key, label))
        else:
            levels[-1].append(token)
    return b" ".join(levels[0]) if len(levels) == 1 else line


def read_rdf(data: bytes, syntax: str, name: str, base: str, reading: Reading) -> Document:
    if document := read_if_canonical(BytesIO(data), syntax, name, base, reading):
        return document
    document = Document(name, base=base)
    document.quads = nquads.encode(canonical_nquads(data, syntax, document, reading), reading.dictionary)
    return document


def canonical_nquads(data: bytes, syntax: str, document: Document, reading: Reading) -> bytes:
    """Also gives the document its prefixes."""
    name, base = document.name, document.base or ""
    if syntax == "rdf":
        from .rdf_xml import read_rdf_xml

        text, document.prefixes = read_rdf_xml(data, name, base, reading)
        return text
    check_nesting(data, syntax, name, reading.limits)
    if syntax != "jsonld":
        return _to_nquads(without_misread_forms(data) if syntax in ("ttl", "trig") else data, syntax, document, reading)
    from . import json_ld

    prepared = json_ld.for_oxigraph(data, name, base, reading)
    text = _to_nquads(prepared, syntax, document, reading)
    json_ld.report_dropped(prepared, text.count(b"\n"), name, base, reading)
    json_ld.report_likely_mistakes(data, text, name, reading)
    return text


def read_if_canonical(file: IO[bytes], syntax: str, name: str, base: str, reading: Reading) -> Document | None:
    """A sound file in the usual layout of its syntax needs no parser, and is never in memory whole."""

    def parts() -> Iterator[bytes]:
        file.seek(0)
        for chunk in chunks(file):
            check_nesting(chunk, syntax, name, reading.limits)
            yield chunk

    start = file.read(_FEW_BYTES)
    if syntax in _INCLUDE_N_TRIPLES and _FIRST_STATEMENT.match(start):
        quads = nquads.encode_if_canonical(parts(), reading.dictionary, graphs_allowed=syntax == "nq")
        if quads is not None:
            return Document(name, quads, base=base)
    if syntax not in ("ttl", "trig") or len(start) < _FEW_BYTES:
        return None
    from .turtle import read_in_parts

    file.seek(0)
    return read_in_parts(file, syntax, name, base, reading, _to_nquads)


def _to_nquads(data: bytes, syntax: str, document: Document, reading: Reading) -> bytes:
    try:
        parser = ox.parse(data, FORMATS[syntax], base_iri=document.base)
        text = ox.serialize(parser, format=ox.RdfFormat.N_QUADS) or b""
    except (SyntaxError, ValueError, OSError) as error:
        decode(data, document.name)
        failure = _input_error(error, document.name)
        if (modern := _in_accepted_forms(data, syntax)) != data:
            return _to_nquads(modern, syntax, document, reading)
        if reading.strict:
            raise failure from None
        if syntax != "jsonld" and (retagged := with_hyphens_in_tags(data)) != data:
            first = int((np.frombuffer(retagged, np.uint8) != np.frombuffer(data, np.uint8)).argmax())
            before = data[:first].decode()
            reading.fault("a language tag holds _, which is read as -", locate(document.name, before, len(before)))
            return _to_nquads(retagged, syntax, document, reading)
        try:
            parser = ox.parse(data, FORMATS[syntax], base_iri=document.base, lenient=True)
            text = "".join(mended_line(quad, document.base or "") for quad in parser).encode()
            ox.serialize(ox.parse(text, ox.RdfFormat.N_QUADS, lenient=True), format=ox.RdfFormat.N_QUADS)
        except (SyntaxError, ValueError, OSError) as second:
            later = _input_error(second, document.name)
            raise (later if "IRI" in failure.cause or "language" in failure.cause else failure) from None
        reading.fault(f"{failure.cause}. {KEPT_AS_VALID}", failure.location)
    document.prefixes = dict(parser.prefixes)
    return text


def _in_accepted_forms(data: bytes, syntax: str) -> bytes:
    """RDF-star of 2021, and what Oxigraph refuses of Turtle 1.2, are no faults."""
    if syntax in ("ttl", "trig"):
        return without_refused_forms(data) if b"<<" in data or b"~" in data else data
    return modernized(data) if syntax in ("nt", "nq") and b"<<" in data else data


def _input_error(error: Exception, name: str) -> InputError:
    line, column = getattr(error, "lineno", None), getattr(error, "offset", None)
    cause = _PLACE.sub("", str(getattr(error, "msg", None) or error))
    if "LoadDocumentCallback" in cause:
        cause = "it names a remote @context, which is never fetched; paste the context into the file"
    return InputError(cause, Location(name, line, column))
