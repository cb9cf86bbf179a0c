"""Reading the RDF syntaxes, through Oxigraph."""

import re
from urllib.parse import quote

import pyoxigraph as ox

from ..model.errors import InputError, Location
from ..model.terms import DEFAULT_GRAPH, Term, iri, literal, triple_term
from . import nquads
from .document import Document, Reading
from .files import decode
from .guards import check_entities, check_nesting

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
_NOT_IN_IRI = re.compile(r'[\x00-\x20<>"{}|\\^`]|%(?![0-9A-Fa-f]{2})')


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
        try:
            parser = ox.parse(data, FORMATS[syntax], base_iri=document.base, lenient=True)
            text = "".join(_mended(quad) for quad in parser).encode()
            ox.serialize(ox.parse(text, ox.RdfFormat.N_QUADS, lenient=True), format=ox.RdfFormat.N_QUADS)
        except (SyntaxError, ValueError, OSError) as second:
            later = _translated(second, data, syntax, document.name)
            raise (later if "IRI" in failure.cause or "language" in failure.cause else failure) from None
        reading.fault(f"{failure.cause}. It is kept, with what an IRI cannot hold percent-encoded", failure.location)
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


def mended_iri(text: str) -> Term:
    return iri(_NOT_IN_IRI.sub(lambda match: quote(match[0], safe=""), text))


def _mended(quad: ox.Quad) -> str:
    def term(node: object) -> Term:
        if isinstance(node, ox.NamedNode):
            return mended_iri(node.value)
        if isinstance(node, ox.Triple):
            return triple_term(*map(term, node))
        if isinstance(node, ox.Literal) and node.language:
            tag = re.sub("[^A-Za-z0-9-]", "-", str(node).rpartition('"@')[2]).strip("-")
            return literal(node.value, language=tag)
        if isinstance(node, ox.Literal):
            return literal(node.value, term(node.datatype))
        return DEFAULT_GRAPH if isinstance(node, ox.DefaultGraph) else str(node)

    return " ".join(part for part in map(term, quad) if part != DEFAULT_GRAPH) + " .\n"
