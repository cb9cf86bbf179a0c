"""OWL's own syntaxes, as the RDF that they map to."""

import re
from itertools import combinations
from typing import Any
from xml.parsers import expat

from ...support.errors import InputError, Location
from ...support.extras import require
from ..document import Document, Reading
from ..files import decode, locate, without_carriage_returns
from ..rdf.guards import bracket_depth, check_entities
from ..rdf.reading import read_rdf
from .dialects import after_parsing, before_parsing
from .obo import read_obo
from .obo_graphs import read_obo_graphs

_NAMES = {"owx": "OWL/XML", "ofn": "OWL functional syntax", "omn": "Manchester syntax"}
_QUOTED = re.compile(rb'"(?:[^"\\]++|\\.)*+"|<[^<>\s]*+>|#[^\n]*+', re.S)


def read_owl(data: bytes, syntax: str, name: str, base: str, reading: Reading) -> Document:
    text = decode(without_carriage_returns(data) if syntax == "owx" else data, name)
    if syntax == "obographs":
        triples, prefixes = read_obo_graphs(text, name)
    elif syntax == "obo":
        triples, prefixes, axioms = read_obo(text, name, base, reading)
        triples += "".join(
            _through_horned(header, "ofn", f"{name} (owl-axioms)", base, reading)[0] for header in axioms
        )
    else:
        triples, prefixes = _through_horned(text, syntax, name, base, reading)
    # Turtle, since an IRI may still be relative.
    document = read_rdf(triples.encode(), "ttl", name, base, reading)
    document.prefixes, document.base = prefixes, base
    return document


def _through_horned(text: str, syntax: str, name: str, base: str, reading: Reading) -> tuple[str, dict[str, str]]:
    horned = require("pyhornedowl", "owl")
    _check_size(text.encode(), syntax, name, reading)
    if syntax == "owx":
        _check_xml(text, name)
    text = before_parsing(text, syntax, base)
    try:
        ontology = horned.open_ontology_from_string(text, syntax)
        if "DisjointClasses" in text:
            _pair_disjoint_classes(ontology, require("pyhornedowl.model", "owl").DisjointClasses)
        triples = ontology.save_to_string("nt")
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise _input_error(str(error), text, syntax, name) from None
    return after_parsing(triples, syntax), {prefix: iri for prefix, iri in ontology.prefix_mapping if prefix != "xml"}


def _check_size(data: bytes, syntax: str, name: str, reading: Reading) -> None:
    """The parser recurses, and would take the process down with it."""
    if syntax == "owx":
        check_entities(data, name, reading.limits)
        data = re.sub(rb"<(?=[^/!?])", b"(", re.sub(rb"</|/>", b")", data.translate(None, b"()")))
    depth = bracket_depth(data if syntax == "owx" else _QUOTED.sub(b"", data), b"(", b")")
    reading.limits.check("nesting", depth, "it nests too deeply", Location(name))


def _check_xml(text: str, name: str) -> None:
    """The parser never returns from a file that is cut off inside a literal."""
    try:
        expat.ParserCreate().Parse(text, True)
    except expat.ExpatError as error:
        is_cut = error.code == expat.errors.codes[expat.errors.XML_ERROR_NO_ELEMENTS]
        cause = "it ends too early" if is_cut else expat.ErrorString(error.code)
        raise InputError(
            f"this is not valid OWL/XML: {cause}", Location(name, error.lineno, error.offset + 1)
        ) from None


def _pair_disjoint_classes(ontology: Any, disjoint: Any) -> None:
    """Of three or more classes, py-horned-owl 2.0 writes only that the first is disjoint with the others."""
    for axiom in ontology.get_axioms():
        if isinstance(axiom.component, disjoint) and len(classes := axiom.component.first) > 2:
            for pair in combinations(classes, 2):
                if pair[0] != classes[0]:
                    ontology.add_axiom(disjoint(list(pair)), set(axiom.ann))


def _input_error(message: str, text: str, syntax: str, name: str) -> InputError:
    place, offset = Location(name), re.search(r"Byte(?:Position|Span)\((\d+)", message)
    if offset:
        before = text.encode()[: int(offset[1])].decode(errors="ignore")
        place = locate(name, before, len(before))
    expected, quoted = re.search(r"positives: \[(.+?)\]", message), re.search(r'Error\("((?:[^"\\]|\\.)*)"', message)
    if expected:
        cause = f"expected {expected[1].replace('Kw', '')}"
    else:
        cause = quoted[1] if quoted else message.partition(": ")[2] or message
    return InputError(f"this is not valid {_NAMES[syntax]}: {cause[:300]}", place)
