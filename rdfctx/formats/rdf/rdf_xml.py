"""What RDF/XML needs beside its parser: the attributes of 1999, the place of an error, and the prefixes."""

import io
import re
from contextlib import suppress
from xml.parsers import expat

import pyoxigraph as ox

from ...model.terms.vocabulary import RDF

_NAMES = (b"ID", b"about", b"resource", b"parseType", b"type")
_TAG = re.compile(rb"""<[^\s/>]+((?:\s+[^\s=]+\s*=\s*(?:"[^"]*"|'[^']*'))*)""")
_ATTRIBUTE = re.compile(rb"""([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')""")
_DECLARATION = f' xmlns:rdf1999="{RDF.base}"'.encode()


def with_qualified_attributes(data: bytes) -> bytes:
    """RDF/XML of 1999 has attributes without a namespace. Section 6.1.4 of RDF 1.1 XML Syntax still allows five."""
    parts, done = [], 0
    for start in _old_tags(data):
        if tag := _TAG.match(data, start):
            attributes = _ATTRIBUTE.sub(lambda attribute: b"rdf1999:" * (attribute[1] in _NAMES) + attribute[0], tag[1])
            parts += [data[done : tag.start(1)], _DECLARATION, attributes]
            done = tag.end()
    return b"".join([*parts, data[done:]])


def _old_tags(data: bytes) -> list[int]:
    """Where they start. Those inside an XML literal are its text."""
    parser, starts = expat.ParserCreate(), []
    parser.specified_attributes, are_literal = True, [False]

    def opened(name: str, attributes: dict[str, str]) -> None:
        if not are_literal[-1] and any(key.encode() in _NAMES for key in attributes):
            starts.append(parser.CurrentByteIndex)
        kinds = (value for key, value in attributes.items() if key.rpartition(":")[2] == "parseType")
        are_literal.append(are_literal[-1] or any(kind not in ("Resource", "Collection", "Triple") for kind in kinds))

    parser.StartElementHandler, parser.EndElementHandler = opened, lambda name: are_literal.pop()
    with suppress(expat.ExpatError):  # the RDF parser names the fault, once it gets that far
        parser.Parse(data, True)
    return sorted(set(starts))


class _TagByTag(io.BytesIO):
    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._data = data

    def read(self, size: int | None = -1) -> bytes:
        to_next_tag_end = (self._data.find(b">", self.tell()) + 1 or len(self._data)) - self.tell()
        return super().read(min(to_next_tag_end, size) if size and size > 0 else to_next_tag_end)


def place_of_error(data: bytes) -> tuple[int, int]:
    """The line and column of the last tag that the parser read. It tells no place, so it is fed tag by tag."""
    source = _TagByTag(data)
    with suppress(SyntaxError, ValueError, OSError):
        for _ in ox.parse(source, ox.RdfFormat.RDF_XML, base_iri="file:///"):
            pass
    before = data[: max(0, data.rfind(b"<", 0, source.tell()))].decode(errors="replace")
    return before.count("\n") + 1, len(before) - before.rfind("\n")


class _RootRead(Exception):
    pass


def xml_prefixes(data: bytes) -> dict[str, str]:
    """Those that the root element declares. The default namespace comes last, so that output prefers a name."""
    found: dict[str, str] = {}

    def start(name: str, attributes: dict[str, str]) -> None:
        found.update((key[6:], iri) for key, iri in attributes.items() if key.startswith("xmlns:") and key[6].isalpha())
        found.update({"": attributes["xmlns"]} if attributes.get("xmlns") else {})
        raise _RootRead

    parser = expat.ParserCreate("UTF-8")
    parser.StartElementHandler = start
    with suppress(_RootRead, expat.ExpatError):
        parser.Parse(data, True)
    return {name: iri for name, iri in found.items() if name != "xml" and not name.endswith(".") and ":" in iri}
