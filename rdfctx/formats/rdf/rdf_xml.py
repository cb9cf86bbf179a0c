"""Reads RDF/XML, by the grammar of RDF 1.1 XML Syntax and the additions of RDF 1.2.

Oxigraph is faster, but its XML parser misreads entities, CDATA, attribute values and more. It gets only plain files.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache
from itertools import count

import pyoxigraph as ox

from ...model.terms.iris import resolved
from ...model.terms.term import SCHEME, Term, iri, literal, triple_term
from ...model.terms.vocabulary import RDF
from ...support.errors import InputError
from ..document import Reading
from ..files import without_carriage_returns
from ..xml import (
    XML_NAMESPACE,
    XmlParser,
    check_entities,
    escaped_attribute,
    escaped_text,
    has_cdata_or_instructions,
    without_comments,
)
from .invalid_terms import KEPT_AS_VALID, valid_iri, valid_tag

_CORE_SYNTAX = "RDF ID about parseType resource nodeID datatype annotation annotationNodeID version".split()
_WITHDRAWN = ["aboutEach", "aboutEachPrefix", "bagID"]
NO_NODE_ELEMENTS = frozenset(RDF[name] for name in (*_CORE_SYNTAX, *_WITHDRAWN, "li"))
NO_PROPERTY_ELEMENTS = frozenset(RDF[name] for name in (*_CORE_SYNTAX, *_WITHDRAWN, "Description"))
ITS_NAMESPACE = "http://www.w3.org/2005/11/its"

# RDF/XML of 1999 has these attributes without a namespace, which section 6.1.4 still allows.
_UNQUALIFIED = ("ID", "about", "resource", "parseType", "type")
_VERSIONED = (RDF.base, ITS_NAMESPACE)
_SEPARATOR = "\1"
_WHITE = " \t\r\n"
_NAME = re.compile(r"(?![\d.-])[\w.\xb7\u0300-\u036f\u203f\u2040-]+")

_SIMPLE_ENTITY = rb"""<!ENTITY\s+([\w.-]+)\s+(?:"http[^\s"'<>&%]*"|'http[^\s"'<>&%]*')\s*>"""
_PLAIN_START = re.compile(
    rb"\s*(?:<\?xml\s[^>]*>\s*)?(?:<!DOCTYPE\s+[\w:]+\s*\[(?:\s*%s)*\s*\]\s*>\s*)?(?P<tag><(?P<root>\w+:RDF)\s)"
    % _SIMPLE_ENTITY
)
_TAG = re.compile(rb"""<(?:[^"'<>]++|"[^"<]*+"|'[^'<]*+')*+>""")
# From its equals sign: an attribute that Oxigraph may misread.
_ODD_ATTRIBUTE = re.compile(
    rb"""=(?<!rdf:resource=)(?<!rdf:datatype=)(?<!rdf:about=)(?=
        (?<=\s=) | \s | "[^"\n\t]*+[\n\t] | '[^'\n\t]*+[\n\t]
        | (?<=:lang=)(?:""|''|.&) | (?<=:base=).(?!https?://|file:/|urn:|&(?!amp;|apos;)\w)
        | (?<=:parseType=).(?!Resource["']|Collection["'])
        | (?<=:type=) | (?<=:dir=) | (?<=:annotation=) | (?<=:annotationNodeID=)
    )""",
    re.VERBOSE,
)


def read_rdf_xml(data: bytes, name: str, base: str, reading: Reading) -> tuple[bytes, dict[str, str]]:
    """Canonical N-Triples, and the prefixes of the root element."""
    check_entities(data, name, reading.limits)
    if found := read_if_plain(data, base):
        return found
    parser = RdfXmlParser(name, base, reading)
    parser.parse(data)
    return "".join(parser.lines).encode(), _usable(parser.prefixes)


def read_if_plain(data: bytes, base: str) -> tuple[bytes, dict[str, str]] | None:
    """None for a file that needs all of XML, or that has a fault."""
    if has_cdata_or_instructions(data):
        return None
    data = without_carriage_returns(without_comments(data))
    # Oxigraph also takes a file that is cut off for a whole one.
    if not (start := _PLAIN_START.match(data)) or not data[-4096:].rstrip().endswith(b"</%s>" % start["root"]):
        return None
    entities = re.findall(_SIMPLE_ENTITY, start[0])
    if len(set(entities)) < len(entities) or _has_odd_attribute(data, start.start("tag")):
        return None
    with suppress(SyntaxError, ValueError, OSError):
        text = ox.serialize(ox.parse(data, ox.RdfFormat.RDF_XML, base_iri=base), format=ox.RdfFormat.N_QUADS) or b""
        if root := _TAG.match(data, start.start("tag")):
            return text, _usable(_declared_in(data[: root.end()] + b"</%s>" % start["root"]))
    return None


def _has_odd_attribute(data: bytes, start: int) -> bool:
    checked = start
    for suspect in _ODD_ATTRIBUTE.finditer(data, start):
        # It may be in the text after a tag.
        opening = data.rfind(b"<", checked, suspect.start())
        if opening >= 0 and not _TAG.match(data, opening, suspect.start()):
            return True
        checked = suspect.start()
    return False


def _declared_in(empty_root: bytes) -> dict[str, str]:
    parser, found = XmlParser("", "RDF/XML"), dict[str, str]()
    parser.expat.StartElementHandler = lambda _, attributes: found.update(attributes)
    with suppress(InputError):
        parser.parse(empty_root)
    return {name[6:]: value for name, value in found.items() if name.partition(":")[0] == "xmlns"}


def _usable(prefixes: dict[str, str]) -> dict[str, str]:
    """The default namespace comes last, so that output prefers a name."""
    named = {name: base for name, base in prefixes.items() if name[:1].isalpha() and name != "xml" and name[-1] != "."}
    return {name: base for name, base in (*named.items(), ("", prefixes.get("", ""))) if ":" in base}


class _Content(Enum):
    """What an element may have inside."""

    NODES = auto()
    PROPERTIES = auto()
    VALUE = auto()  # text, or one node
    COLLECTION = auto()
    TRIPLE = auto()
    XML = auto()
    NOTHING = auto()


@dataclass(slots=True)
class _Element:
    """An open element. One with a `predicate` states a triple about its parent's `node` when it closes."""

    content: _Content
    base: str
    language: str = ""
    direction: str = ""
    node: Term = ""
    predicate: Term = ""
    datatype: Term = ""
    statement: Term = ""
    reifier: Term = ""
    members: int = 0
    # Pieces of text, the nodes of a collection, or the lines that were written before a triple term began.
    parts: list[str] = field(default_factory=list)


class RdfXmlParser(XmlParser):
    def __init__(self, name: str, base: str, reading: Reading) -> None:
        super().__init__(name, "RDF/XML", _SEPARATOR)
        self.lines: list[str] = []
        self.prefixes: dict[str, str] = {}
        self._reading, self._open = reading, [_Element(_Content.NODES, base)]
        self._numbers, self._labels, self._identifiers = count(), dict[str, Term](), set[Term]()
        self._has_warned, self._triple_depth = False, 0
        self._literal: _XmlLiteral | None = None
        self._iri, self._tag = cache(self._checked_iri), cache(self._checked_tag)
        self._element_iri = cache(self._expanded)
        self.expat.namespace_prefixes = True
        self.expat.StartNamespaceDeclHandler = self._namespace
        self.expat.StartElementHandler, self.expat.EndElementHandler = self._start, self._end
        self.expat.CharacterDataHandler = self._text
        self.expat.CommentHandler = lambda text: self._markup(f"<!--{text}-->")
        self.expat.ProcessingInstructionHandler = lambda *parts: self._markup(f"<?{' '.join(filter(None, parts))}?>")

    # Events

    def _namespace(self, prefix: str | None, namespace: str | None) -> None:
        if len(self._open) == 1:
            self.prefixes[prefix or ""] = namespace or ""

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if self._literal:
            return self._literal.start(name, attributes)
        parent, term = self._open[-1], self._element_iri(name)
        element = _Element(_Content.PROPERTIES, parent.base, parent.language, parent.direction)
        syntax, properties = self._sorted(attributes, element)
        if term == RDF.RDF and len(self._open) == 1:
            element.content = _Content.NODES
        elif parent.content is _Content.PROPERTIES:
            self._property(element, parent, term, syntax, properties)
        else:
            self._node(element, parent, term, syntax, properties)
        if syntax:
            raise self.error(f"rdf:{next(iter(syntax))} cannot stand here")
        self._open.append(element)

    def _text(self, text: str) -> None:
        if self._literal:
            self._literal.parts.append(escaped_text(text))
        elif (element := self._open[-1]).content is _Content.VALUE:
            element.parts.append(text)
        elif text.strip(_WHITE):
            raise self.error(f"the text {text.strip(_WHITE)[:40]!r} cannot stand here")

    def _markup(self, text: str) -> None:
        if self._literal:
            self._literal.parts.append(text)

    def _end(self, name: str) -> None:
        if self._literal and self._literal.is_inside_element:
            return self._literal.end(name)
        if not (element := self._open.pop()).predicate:
            return
        triple = self._open[-1].node, element.predicate, self._object(element)
        self._add(*triple)
        if element.statement:
            for pair in (RDF.type, RDF.Statement), *zip((RDF.subject, RDF.predicate, RDF.object), triple):
                self._add(element.statement, *pair)
        if element.reifier:
            self._add(element.reifier, RDF.reifies, triple_term(*triple))

    # The grammar. Each attribute of the syntax is taken out of `syntax` where it has a meaning.

    def _sorted(self, attributes: dict[str, str], element: _Element) -> tuple[dict[str, str], dict[Term, str]]:
        """The attributes of the syntax by their local names, and those that are properties."""
        syntax, properties = {}, {}
        for name, value in attributes.items():
            namespace, local, prefix = _name_parts(name)
            if namespace == XML_NAMESPACE and local == "lang":
                element.language = self._tag(value)
            elif namespace == XML_NAMESPACE and local == "base":
                element.base = resolved(value, element.base)
            elif namespace == ITS_NAMESPACE and local == "dir":
                element.direction = value if value in ("ltr", "rtl") else ""
            elif (prefix or local).lower().startswith("xml") or (local == "version" and namespace in _VERSIONED):
                continue
            elif not namespace and local not in _UNQUALIFIED:
                raise self.error(f"the attribute {local} has no namespace")
            elif (term := self._iri((namespace or RDF.base) + local)) in NO_PROPERTY_ELEMENTS or term == RDF.li:
                syntax[local] = value
            else:
                properties[term] = value
        return syntax, properties

    def _node(
        self, element: _Element, parent: _Element, kind: Term, syntax: dict[str, str], properties: dict[Term, str]
    ) -> None:
        if kind in NO_NODE_ELEMENTS:
            raise self.error(f"rdf:{RDF.local_name(kind)} cannot name a node")
        element.node = self._identified(element, syntax) or self._named(element, syntax, "about") or self._blank()
        if parent.content is _Content.COLLECTION:
            parent.parts.append(element.node)
        elif parent.content is _Content.VALUE and not "".join(parent.parts).strip(_WHITE):
            parent.content, parent.node = _Content.NOTHING, element.node
        elif parent.content not in (_Content.NODES, _Content.TRIPLE):
            raise self.error('this property has a value already; for markup in text, say rdf:parseType="Literal"')
        if kind != RDF.Description:
            self._add(element.node, RDF.type, kind)
        self._describe(element, properties)

    def _property(
        self, element: _Element, parent: _Element, name: Term, syntax: dict[str, str], properties: dict[Term, str]
    ) -> None:
        if name in NO_PROPERTY_ELEMENTS:
            raise self.error(f"rdf:{RDF.local_name(name)} cannot name a property")
        parent.members += name == RDF.li
        element.predicate = RDF[f"_{parent.members}"] if name == RDF.li else name
        if syntax:
            element.statement = self._identified(element, syntax)
            element.reifier = self._named(element, syntax, "annotation", "annotationNodeID")
        if "parseType" in syntax:
            if properties:
                raise self.error("rdf:parseType cannot stand beside an attribute that is a property")
            return self._parsed_as(element, syntax.pop("parseType"))
        datatype, element.node = syntax.pop("datatype", None), self._named(element, syntax, "resource")
        if element.node or properties:
            element.content, element.node = _Content.NOTHING, element.node or self._blank()
            self._describe(element, properties)
        else:
            element.content = _Content.VALUE
            element.datatype = "" if datatype is None else self._reference(datatype, element)

    def _parsed_as(self, element: _Element, parse_type: str) -> None:
        if parse_type == "Resource":
            element.node = self._blank()
        elif parse_type == "Collection":
            element.content = _Content.COLLECTION
        elif parse_type == "Triple":
            element.content, element.parts, self.lines = _Content.TRIPLE, self.lines, []
            self._triple_depth += 1
            self._reading.limits.check("nesting", self._triple_depth, "it nests too deeply", self.place())
        else:
            element.content, self._literal = _Content.XML, _XmlLiteral()

    def _object(self, element: _Element) -> Term:
        if element.content is _Content.VALUE:
            text = "".join(element.parts)
            return literal(text, element.datatype) if element.datatype else _string(text, element)
        if element.content is _Content.COLLECTION:
            cells = [*(self._blank() for _ in element.parts), RDF.nil]
            for cell, member, rest in zip(cells, element.parts, cells[1:]):
                self._add(cell, RDF.first, member)
                self._add(cell, RDF.rest, rest)
            return cells[0]
        if element.content is _Content.TRIPLE:
            inside, self.lines = self.lines, element.parts
            self._triple_depth -= 1
            if len(inside) != 1:
                raise self.error(f'rdf:parseType="Triple" takes one triple, not {len(inside)}')
            return f"<<( {inside[0][:-3]} )>>"
        if self._literal:
            text, self._literal = "".join(self._literal.parts), None
            return literal(text, RDF.XMLLiteral)
        return element.node

    def _describe(self, element: _Element, properties: dict[Term, str]) -> None:
        for name, text in properties.items():
            self._add(
                element.node, name, self._reference(text, element) if name == RDF.type else _string(text, element)
            )

    def _add(self, subject: Term, predicate: Term, object_: Term) -> None:
        self.lines.append(f"{subject} {predicate} {object_} .\n")

    # Terms

    def _blank(self) -> Term:
        return f"_:b{next(self._numbers)}"

    def _named(self, element: _Element, syntax: dict[str, str], by_iri: str, by_label: str = "nodeID") -> Term:
        if by_iri in syntax:
            return self._reference(syntax.pop(by_iri), element)
        if by_label not in syntax:
            return ""
        label = self._xml_name(syntax, by_label)
        return self._labels.get(label) or self._labels.setdefault(label, self._blank())

    def _identified(self, element: _Element, syntax: dict[str, str]) -> Term:
        if "ID" not in syntax:
            return ""
        if (term := self._reference("#" + self._xml_name(syntax, "ID"), element)) in self._identifiers:
            raise self.error(f"{term} is given by rdf:ID twice")
        self._identifiers.add(term)
        return term

    def _xml_name(self, syntax: dict[str, str], attribute: str) -> str:
        if not _NAME.fullmatch(value := syntax.pop(attribute)) or "\u0300" <= value[0] <= "\u036f":
            raise self.error(f"rdf:{attribute} takes an XML name, not {value!r}")
        return value

    def _expanded(self, name: str) -> Term:
        namespace, local, _ = _name_parts(name)
        if not namespace:
            raise self.error(f"the element {local} has no namespace")
        return self._iri(namespace + local)

    def _reference(self, text: str, element: _Element) -> Term:
        return self._iri(text if SCHEME.match(text) else resolved(text, element.base))

    def _checked_iri(self, text: str) -> Term:
        try:
            ox.NamedNode(text)
        except ValueError as error:
            self._invalid(f"{error} in {text!r}")
            return valid_iri(text, self._open[0].base)
        return iri(text)

    def _checked_tag(self, tag: str) -> str:
        try:
            return (tag and ox.Literal("", language=tag).language) or ""
        except ValueError as error:
            self._invalid(f"{tag!r} is no language tag: {error}")
            return valid_tag(tag)

    def _invalid(self, cause: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            self._reading.fault(cause if self._reading.strict else f"{cause}. {KEPT_AS_VALID}", self.place())


def _string(text: str, element: _Element) -> Term:
    has_direction = element.language and element.direction
    return literal(text, language=f"{element.language}--{element.direction}" if has_direction else element.language)


def _name_parts(name: str) -> tuple[str, str, str]:
    """The namespace, local name and prefix."""
    parts = name.split(_SEPARATOR)
    return ("", name, "") if len(parts) == 1 else (parts[0], parts[1], "".join(parts[2:]))


class _XmlLiteral:
    """Markup as exclusive canonical XML: each element declares the namespaces that it is the first to use."""

    def __init__(self) -> None:
        self.parts: list[str] = []
        self._declared = [{"": "", "xml": XML_NAMESPACE}]

    @property
    def is_inside_element(self) -> bool:
        return len(self._declared) > 1

    def start(self, name: str, attributes: dict[str, str]) -> None:
        names = [_name_parts(name), *(parts for parts in map(_name_parts, attributes) if parts[0])]
        new = {prefix: namespace for namespace, _, prefix in names if self._declared[-1].get(prefix) != namespace}
        self._declared.append(self._declared[-1] | new)
        pairs = [(f"xmlns:{prefix}".removesuffix(":"), namespace) for prefix, namespace in sorted(new.items())]
        pairs += [(_qualified(key), attributes[key]) for key in sorted(attributes, key=_name_parts)]
        listed = "".join(f' {key}="{escaped_attribute(value)}"' for key, value in pairs)
        self.parts.append(f"<{_qualified(name)}{listed}>")

    def end(self, name: str) -> None:
        self._declared.pop()
        self.parts.append(f"</{_qualified(name)}>")


def _qualified(name: str) -> str:
    _, local, prefix = _name_parts(name)
    return f"{prefix}:{local}" if prefix else local
