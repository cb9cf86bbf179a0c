"""Reading the RDF syntaxes, through Oxigraph."""

import re

import numpy as np
import pyoxigraph as ox

from ..model.errors import InputError, Location
from . import nquads
from .document import Document, Reading
from .files import decode, locate
from .guards import check_entities, check_nesting
from .mending import mended_line, with_hyphens_in_tags

FORMATS = {
    "ttl": ox.RdfFormat.TURTLE,
    "trig": ox.RdfFormat.TRIG,
    "nt": ox.RdfFormat.N_TRIPLES,
    "nq": ox.RdfFormat.N_QUADS,
    "rdf": ox.RdfFormat.RDF_XML,
    "jsonld": ox.RdfFormat.JSON_LD,
}
_FIRST_LINE = re.compile(rb"(<[^ <>]*>|_:\S+) <[^ <>]*> .* \.\n")
_PLACE = re.compile(r"^Parser error (at|between) .*?: ", re.S)


def read_rdf(data: bytes, syntax: str, name: str, base: str, reading: Reading) -> Document:
    document, found = Document(name, base=base), None
    check_nesting(data, syntax, name, reading.limits)
    if syntax == "rdf":
        check_entities(data, name, reading.limits)
    elif syntax != "jsonld" and _FIRST_LINE.match(data):
        found = nquads.split_if_canonical(data, graphs_allowed=syntax == "nq")
    if found is None:
        found = nquads.split(_rewritten(data, syntax, document, reading))
    document.quads = nquads.encode(found, reading.dictionary)
    return document


def _rewritten(data: bytes, syntax: str, document: Document, reading: Reading) -> bytes:
    try:
        parser = ox.parse(data, FORMATS[syntax], base_iri=document.base)
        text = ox.serialize(parser, format=ox.RdfFormat.N_QUADS) or b""
    except (SyntaxError, ValueError, OSError) as error:
        decode(data, document.name)
        failure = _translated(error, data, syntax, document.name)
        if reading.strict:
            raise failure from None
        if syntax in ("nt", "nq") and b"<<" in data:
            from .rdf_star import modernized

            if (modern := modernized(data)) != data:
                return _rewritten(modern, syntax, document, reading)
        if syntax not in ("rdf", "jsonld") and (retagged := with_hyphens_in_tags(data)) != data:
            first = int((np.frombuffer(retagged, np.uint8) != np.frombuffer(data, np.uint8)).argmax())
            before = data[:first].decode()
            reading.fault("a language tag holds _, which is read as -", locate(document.name, before, len(before)))
            return _rewritten(retagged, syntax, document, reading)
        try:
            parser = ox.parse(data, FORMATS[syntax], base_iri=document.base, lenient=True)
            text = "".join(mended_line(quad, document.base or "") for quad in parser).encode()
            ox.serialize(ox.parse(text, ox.RdfFormat.N_QUADS, lenient=True), format=ox.RdfFormat.N_QUADS)
        except (SyntaxError, ValueError, OSError) as second:
            later = _translated(second, data, syntax, document.name)
            raise (later if "IRI" in failure.cause or "language" in failure.cause else failure) from None
        kept = "It and any like it are kept; IRIs are made absolute, with what they cannot hold percent-encoded"
        reading.fault(f"{failure.cause}. {kept}", failure.location)
    document.prefixes = dict(parser.prefixes)
    return text


def _translated(error: Exception, data: bytes, syntax: str, name: str) -> InputError:
    line, column = getattr(error, "lineno", None), getattr(error, "offset", None)
    cause = _PLACE.sub("", str(getattr(error, "msg", None) or error))
    if syntax == "rdf" and line is None:
        from .xml_places import place_of_error

        line, column = place_of_error(data)
    if "LoadDocumentCallback" in cause:
        cause = "it names a remote @context, which is never fetched; paste the context into the file"
    return InputError(cause, Location(name, line, column))
