"""Reading the RDF syntaxes, through Oxigraph."""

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
from ..files import decode, locate, without_carriage_returns
from . import nquads
from .guards import check_entities, check_nesting
from .invalid_terms import mended_line, with_hyphens_in_tags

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
    check_nesting(data, syntax, name, reading.limits)
    if syntax == "rdf":
        check_entities(data, name, reading.limits)
        data = without_carriage_returns(data)
    if syntax == "jsonld":
        from . import json_ld

        data = json_ld.with_local_contexts(data, name, base, reading)
    text = _to_nquads(data, syntax, document, reading)
    if syntax == "jsonld":
        json_ld.report_dropped(data, text.count(b"\n"), name, base, reading)
        json_ld.report_likely_mistakes(data, text, name, reading)
    document.quads = nquads.encode(text, reading.dictionary)
    return document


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
        failure = _input_error(error, data, syntax, document.name)
        if (modern := _modernized(data, syntax)) != data:
            return _to_nquads(modern, syntax, document, reading)
        if reading.strict:
            raise failure from None
        if syntax not in ("rdf", "jsonld") and (retagged := with_hyphens_in_tags(data)) != data:
            first = int((np.frombuffer(retagged, np.uint8) != np.frombuffer(data, np.uint8)).argmax())
            before = data[:first].decode()
            reading.fault("a language tag holds _, which is read as -", locate(document.name, before, len(before)))
            return _to_nquads(retagged, syntax, document, reading)
        try:
            parser = ox.parse(data, FORMATS[syntax], base_iri=document.base, lenient=True)
            text = "".join(mended_line(quad, document.base or "") for quad in parser).encode()
            ox.serialize(ox.parse(text, ox.RdfFormat.N_QUADS, lenient=True), format=ox.RdfFormat.N_QUADS)
        except (SyntaxError, ValueError, OSError) as second:
            later = _input_error(second, data, syntax, document.name)
            raise (later if "IRI" in failure.cause or "language" in failure.cause else failure) from None
        outcome = "It and any like it are kept; IRIs are made absolute, with what they cannot hold percent-encoded"
        reading.fault(f"{failure.cause}. {outcome}", failure.location)
    document.prefixes = dict(parser.prefixes)
    return text


def _modernized(data: bytes, syntax: str) -> bytes:
    """Earlier forms of a syntax, which are no faults."""
    from .rdf_xml import with_qualified_attributes

    if syntax == "rdf":
        return with_qualified_attributes(data)
    return modernized(data) if syntax in ("nt", "nq") and b"<<" in data else data


def _input_error(error: Exception, data: bytes, syntax: str, name: str) -> InputError:
    line, column = getattr(error, "lineno", None), getattr(error, "offset", None)
    cause = _PLACE.sub("", str(getattr(error, "msg", None) or error))
    if syntax == "rdf" and line is None:
        from .rdf_xml import place_of_error

        line, column = place_of_error(data)
    if "LoadDocumentCallback" in cause:
        cause = "it names a remote @context, which is never fetched; paste the context into the file"
    return InputError(cause, Location(name, line, column))
