"""RDF/XML of 1999, whose attributes have no namespace. Section 6.1.4 of RDF 1.1 XML Syntax still allows five."""

import re
from contextlib import suppress
from xml.parsers import expat

from ...model.terms.vocabulary import RDF

_NAMES = (b"ID", b"about", b"resource", b"parseType", b"type")
_TAG = re.compile(rb"""<[^\s/>]+((?:\s+[^\s=]+\s*=\s*(?:"[^"]*"|'[^']*'))*)""")
_ATTRIBUTE = re.compile(rb"""([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')""")
_DECLARATION = f' xmlns:rdf1999="{RDF.base}"'.encode()


def with_qualified_attributes(data: bytes) -> bytes:
    parts, done = [], 0
    for start in _old_tags(data):
        if tag := _TAG.match(data, start):
            attributes = _ATTRIBUTE.sub(lambda own: b"rdf1999:" * (own[1] in _NAMES) + own[0], tag[1])
            parts += [data[done : tag.start(1)], _DECLARATION, attributes]
            done = tag.end()
    return b"".join([*parts, data[done:]])


def _old_tags(data: bytes) -> list[int]:
    """Where they start. Those inside an XML literal are its text."""
    parser, starts = expat.ParserCreate(), []
    parser.specified_attributes, are_literal = True, [False]

    def opened(name: str, attributes: dict[str, str]) -> None:
        if not are_literal[-1] and any(own.encode() in _NAMES for own in attributes):
            starts.append(parser.CurrentByteIndex)
        kinds = (value for own, value in attributes.items() if own.rpartition(":")[2] == "parseType")
        are_literal.append(are_literal[-1] or any(kind not in ("Resource", "Collection", "Triple") for kind in kinds))

    parser.StartElementHandler, parser.EndElementHandler = opened, lambda name: are_literal.pop()
    with suppress(expat.ExpatError):  # the RDF parser names the fault, once it gets that far
        parser.Parse(data, True)
    return sorted(set(starts))
