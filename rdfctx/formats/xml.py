"""What all XML that is read or written needs: a parser that loses nothing in silence, and escaping."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from xml.parsers import expat

from ..support.errors import InputError, Location
from ..support.limits import Limits
from ..support.multimap import multimap
from .files import decode

XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"

_COMMENT = re.compile(rb"<!--[^-]*+(?:-(?!->)[^-]*+)*+-->")
_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*>")
_ENTITY = re.compile(rb"""<!ENTITY\s*%?\s*([^\s"']+)\s*(?:"([^"]*)"|'([^']*)')""")
_REFERENCE = re.compile(rb"(?:&#0*38;|&#x0*26;|&|%)([^\s&%;#]+);")
_UNPARSED = re.compile(_COMMENT.pattern + rb"|<!\[CDATA\[.*?\]\]>|<\?.*?\?>", re.S)
_PREDEFINED = {"lt", "gt", "amp", "quot", "apos"}
_FREE_EXPANSION = 1_000_000
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SPECIAL = re.compile('[\x00-\x1f&<>"\ufffe\uffff]')
_IN_TEXT = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#xD;"}
_IN_ATTRIBUTE = {"&": "&amp;", "<": "&lt;", '"': "&quot;", "\t": "&#x9;", "\n": "&#xA;", "\r": "&#xD;"}


def escaped_text(text: str) -> str:
    """As canonical XML writes it."""
    return _escaped(text, _IN_TEXT) if _SPECIAL.search(text) else text


def escaped_attribute(text: str) -> str:
    """As canonical XML writes it, for double quotes."""
    return _escaped(text, _IN_ATTRIBUTE) if _SPECIAL.search(text) else text


def _escaped(text: str, references: dict[str, str]) -> str:
    if _NOT_IN_XML.search(text):
        raise InputError(f"XML cannot hold the control character in {text!r}; choose another format")
    for character, reference in references.items():
        text = text.replace(character, reference)
    return text


def has_cdata_or_instructions(data: bytes) -> bool:
    # A search for the rarer character is several times faster.
    return bool(re.search(rb"!\[(?<=<!\[)", data) or re.search(rb"\?(?<=<\?)(?!xml\s)", data))


def without_comments(data: bytes) -> bytes:
    """For data without CDATA or processing instructions, in which a comment's marks could be text."""
    return _COMMENT.sub(b"", data)


def check_entities(data: bytes, name: str, limits: Limits) -> None:
    """Work out how large the entities would make a file, without expanding them."""
    if b"<!ENTITY" not in data:
        return
    values = multimap((entity, double or single) for entity, double, single in _ENTITY.findall(data))
    uses = {entity: _REFERENCE.findall(b" ".join(texts)) for entity, texts in values.items()}
    sizes: dict[bytes, int] = {}
    largest_allowed = max(_FREE_EXPANSION, limits.entities * len(data))

    def expanded(text: bytes) -> int:
        return len(text) + sum(sizes.get(reference, 0) for reference in _REFERENCE.findall(text))

    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError:
        order = list(values)  # a parser refuses an entity that contains itself
    for entity in filter(values.__contains__, order):
        sizes[entity] = min(max(map(expanded, values[entity])), largest_allowed + 1)
    if (size := expanded(data)) > largest_allowed:
        limits.check("entities", size // len(data) + 1, "its XML entities expand it too many times", Location(name))


class XmlParser:
    """Expat, whose handlers a subclass sets. It opens no other file, and refuses text that would come from one."""

    def __init__(self, name: str, language: str, namespace_separator: str | None = None) -> None:
        self._name, self._language = name, language
        self._entities, self._has_outside_declarations = set(_PREDEFINED), False
        self.expat = expat.ParserCreate("UTF-8", namespace_separator)
        self.expat.buffer_text = True
        self.expat.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)
        self.expat.EntityDeclHandler = self._declared
        self.expat.ExternalEntityRefHandler = self._external

    def place(self) -> Location:
        return Location(self._name, self.expat.CurrentLineNumber, self.expat.CurrentColumnNumber + 1)

    def error(self, cause: str) -> InputError:
        return InputError(f"this is not valid {self._language}: {cause}", self.place())

    def parse(self, data: bytes) -> None:
        """The data is UTF-8 by now, whatever it declares."""
        if declaration := _DECLARATION.match(data):
            data = re.sub(rb"[^\r\n]", b" ", declaration[0]) + data[declaration.end() :]
        with self._explained(data):
            self.expat.Parse(data, True)
        if self._has_outside_declarations:
            self._check_references(data)

    @contextmanager
    def _explained(self, data: bytes) -> Iterator[None]:
        try:
            yield
        except expat.ExpatError as error:
            decode(data, self._name)
            cause = expat.ErrorString(error.code)
            is_cut = cause in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
            raise self.error("it ends too early" if is_cut else cause) from None

    def _declared(self, entity: str, is_parameter: bool, *_: str | None) -> None:
        if is_parameter:
            self._has_outside_declarations = True
        else:
            self._entities.add(entity)

    def _external(self, context: str | None, base: str | None, address: str | None, public: str | None) -> int:
        if context is not None:
            raise InputError(f"an entity has its text in {address}, which is never opened", self.place())
        self._has_outside_declarations = True
        return 1

    def _check_references(self, data: bytes) -> None:
        """Expat drops an unknown entity in silence if another file might declare it."""
        blanked = _UNPARSED.sub(lambda match: b"\n" * match[0].count(b"\n"), data)
        for reference in re.finditer(rb"&([^\s&;#]+);", blanked):
            if (entity := reference[1].decode()) not in self._entities:
                place = Location(self._name, blanked.count(b"\n", 0, reference.start()) + 1)
                raise InputError(f"the entity &{entity}; is not declared in this file, and no other is opened", place)
