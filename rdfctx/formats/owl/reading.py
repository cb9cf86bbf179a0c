"""OWL's own syntaxes, as the RDF that they map to. What py-horned-owl 2.0 misreads is mended before and after it."""

import re
from itertools import combinations
from typing import Any

from ...model.terms.iris import resolved
from ...model.terms.vocabulary import OWL, RDF, RDFS
from ...support.errors import InputError, Location
from ...support.extras import require
from ..annotations.reading import REIFICATIONS
from ..document import Document, Reading
from ..files import decode, locate, without_carriage_returns
from ..rdf.guards import bracket_depth
from ..rdf.reading import read_rdf
from ..rules.found import SWRL
from ..xml import (
    XmlParser,
    check_entities,
    escaped_attribute,
    escaped_text,
    has_cdata_or_instructions,
    without_comments,
)
from .manchester import read_manchester
from .manchester_tokens import PREDECLARED
from .obo import read_obo
from .obo_graphs import read_obo_graphs

_EMPTY_LITERAL = re.compile(r"<((?:\w+:)?(?:Literal|IRI|AbbreviatedIRI|Import))(\s[^<>]*)?/>")
_BASES = [
    re.compile(rf"""<(?:\w+:)?Ontology\s[^>]*?{name}\s*=\s*["']([^"'&]*)["']""") for name in ("xml:base", "ontologyIRI")
]
_REFERENCE = re.compile(r"""(<[\w:]+\s+(?:datatype)?IRI\s*=\s*(["'])|<(?:\w+:)?IRI>\s*)((?:(?!\2)[^<\s])++)""")
_PLAIN_LITERAL = re.compile(rf'(?m)(?:@([A-Za-z][A-Za-z0-9-]*)?)?"\^\^{RDF.PlainLiteral} \.$')
_ANY_LITERAL = re.compile(
    rf"^(\S+) <{OWL.base}(m..|)[qQ]ualifiedCardinality> (.*)\n\1 {OWL.onDataRange} {RDFS.Literal} \.$", re.M
)
_NAMES = {"owx": "OWL/XML", "ofn": "OWL functional syntax"}
_QUOTED = re.compile(rb'"(?:[^"\\]++|\\.)*+"|<[^<>\s]*+>|#[^\n]*+', re.S)


def before_parsing(text: str, syntax: str, base: str) -> str:
    """Lines stay where they are, for messages."""
    if syntax != "owx":
        missing = (pair for pair in PREDECLARED.items() if not re.search(rf"Prefix\s*\(\s*{pair[0]}:", text))
        return "".join(f"Prefix({prefix}:=<{namespace}>) " for prefix, namespace in missing) + text
    # The parser never returns from an empty literal that closes itself.
    text = _EMPTY_LITERAL.sub(r"<\1\2></\1>", text)
    base = next((found[1] for pattern in _BASES if (found := pattern.search(text))), escaped_attribute(base))
    return _REFERENCE.sub(lambda found: found[1] + _absolute(found[3], base), text)


class _PlainXml(XmlParser):
    """Writes XML again without comments, CDATA or entities. Each tag ends on the line on which it started."""

    def __init__(self, name: str) -> None:
        super().__init__(name, _NAMES["owx"])
        self.parts: list[str] = []
        self._line = 1
        self.expat.StartElementHandler, self.expat.CharacterDataHandler = self._start, self._text
        self.expat.EndElementHandler = lambda tag: self.parts.append(f"</{tag}>")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        listed = "".join(f' {name}="{escaped_attribute(value)}"' for name, value in attributes.items())
        breaks = "\n" * (self.expat.CurrentLineNumber - self._line)
        self._line += len(breaks)
        self.parts.append(f"<{tag}{listed}{breaks}>")

    def _text(self, text: str) -> None:
        self._line += text.count("\n")
        self.parts.append(escaped_text(text))


def _plain_xml(data: bytes, name: str) -> bytes:
    """The library never returns from a file that is cut off inside a literal, so this also checks the XML."""
    if b"<!DOCTYPE" in data or has_cdata_or_instructions(data):
        (parser := _PlainXml(name)).parse(data)
        return "".join(parser.parts).encode()
    XmlParser(name, _NAMES["owx"]).parse(data)
    return without_comments(without_carriage_returns(data))


def _absolute(reference: str, base: str) -> str:
    """The OWL API shortens an IRI by cutting off the base, so its `/Cell` lies below the base's whole path."""
    if re.match("[^/#]*:", reference):  # whole, or with a prefix
        return reference
    is_cut = reference[0] != "#" if base.endswith("#") else reference[0] == "/" and not base.endswith("/")
    return base + reference if is_cut else resolved(reference, base)


def after_parsing(triples: str, syntax: str) -> str:
    """The N-Triples that the library wrote."""
    triples = re.sub(r"(?m)^_:_:|(?<=> )_:_:(?=\S+ \.$)", "_:named", triples)
    if syntax == "owx":  # where the language is an attribute, and so an @ is part of the text
        triples = triples.replace(f'"^^{RDF.PlainLiteral} .\n', '" .\n')
    elif RDF.PlainLiteral in triples:
        triples = _PLAIN_LITERAL.sub(lambda found: f'"@{found[1]} .' if found[1] else '" .', triples)
    triples = _with_annotations_on_rules(triples)
    # It writes a data cardinality as one qualified by rdfs:Literal, which the rules of OWL 2 RL do not read.
    return _ANY_LITERAL.sub(lambda m: f"{m[1]} {OWL[m[2] + 'Cardinality' if m[2] else 'cardinality']} {m[3]}", triples)


def _with_annotations_on_rules(triples: str) -> str:
    """The library puts them on an `owl:Axiom`, where they would not name a rule, narrow it or switch it off."""
    *before_each, _ = triples.split(f" {OWL.annotatedTarget} {SWRL.Imp} .\n")
    if not (axioms := "|".join(re.escape(text[text.rfind("\n") + 1 :]) for text in before_each)):
        return triples
    about_axioms = re.compile(f"\n({axioms}) (\\S+) (.*) \\.(?=\n)")
    rows = about_axioms.findall(triples := "\n" + triples)
    rules = {axiom: value for axiom, name, value in rows if name == OWL.annotatedSource}
    linking = (RDF.type, *REIFICATIONS[OWL.Axiom])
    moved = (f"{rules[axiom]} {name} {value} .\n" for axiom, name, value in rows if name not in linking)
    return about_axioms.sub("", triples) + "".join(moved)


def read_owl(data: bytes, syntax: str, name: str, base: str, reading: Reading) -> Document:
    if syntax == "owx":
        check_entities(data, name, reading.limits)
        data = _plain_xml(data, name)
    text = decode(data, name)
    if syntax == "obographs":
        triples, prefixes = read_obo_graphs(text, name)
    elif syntax == "omn":
        triples, prefixes = read_manchester(text, name, reading.limits)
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
        data = re.sub(rb"<(?=[^/!?])", b"(", re.sub(rb"</|/>", b")", data.translate(None, b"()")))
    depth = bracket_depth(data if syntax == "owx" else _QUOTED.sub(b"", data), b"(", b")")
    reading.limits.check("nesting", depth, "it nests too deeply", Location(name))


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
