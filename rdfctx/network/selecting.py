"""SELECT queries to another store. Its answers are read leniently, since stores bend the result formats."""

import base64
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode
from xml.etree import ElementTree

from ..formats.rdf.invalid_terms import mended_iri
from ..model.terms.term import Term, literal, literal_parts, triple_term, unescape
from ..model.terms.vocabulary import XSD
from ..support.errors import InputError, Location
from .address import Address

_HEADERS = {
    "Content-Type": "application/x-www-form-urlencoded",
    "Accept": "application/sparql-results+json, application/sparql-results+xml;q=0.9",
}
# In plain results, RDF4J and GraphDB write a triple term as this and its text in base 64.
_RDF4J_TRIPLE = "urn:rdf4j:triple:"
_STAR_TOKEN = re.compile(r'<<|>>|<([^<>]*)>|_:([^\s>]+)|"((?:[^"\\]|\\.)*)"(?:@([\w-]+)|\^\^<([^<>]*)>)?')
_WITH_YEARS = {XSD[name] for name in ("date", "dateTime", "dateTimeStamp", "gYear", "gYearMonth")}
_VIRTUOSO_BLANK = "nodeID://"
# A label with this prefix names the same node in every answer of its store.
STABLE_BLANK = "_:lasting"

# Terms exactly as the store tells them apart, and "" where a variable is unbound.
Row = tuple[Term, ...]


class Selector:
    """`parameters` go with each query."""

    def __init__(self, address: Address) -> None:
        self._address, self.url, self.requests = address, address.url, 0
        self.parameters: Mapping[str, str] = {}

    def fault(self, cause: str) -> InputError:
        return InputError(cause, Location(self._address.url))

    def select(self, query: str, variables: Sequence[str]) -> list[Row]:
        """The answer may be cut short, which paging.py sees to."""
        self.requests += 1
        form = urlencode({"query": query, **self.parameters}).encode()
        media_type, body = self._address.fetch(_HEADERS, form, only_reads=True)
        try:
            found = _from_xml(body) if media_type.endswith("xml") else json.loads(body)["results"]["bindings"]
            return [tuple(_term(row[name]) if name in row else "" for name in variables) for row in found]
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, ElementTree.ParseError) as error:
            raise self.fault(f"its answer, of type {media_type}, is no SPARQL result: {error}") from None

    def count(self, pattern: str, if_ignored: int | None = None) -> int:
        """`if_ignored` stands in if the host answers with rows of other variables."""
        rows = self.select(f"SELECT (COUNT(*) AS ?n) WHERE {{ {pattern} }}", ["n"])
        if not rows:
            raise self.fault("it gave an empty answer to a COUNT query, as some stores do when they run out of time")
        return self.number(rows[0][0]) if rows[0][0] or if_ignored is None else if_ignored

    def number(self, term: Term) -> int:
        try:
            return int(literal_parts(term)[0])
        except ValueError:
            raise self.fault("it did not answer a COUNT query with a number") from None


def _term(value: dict[str, Any]) -> Term:
    if (kind := value["type"]) == "triple":
        parts = value["value"]
        return triple_term(*(_term(parts.get(part) or parts[part[0]]) for part in ("subject", "predicate", "object")))
    text: str = value["value"]
    if kind == "uri" and text.startswith(_RDF4J_TRIPLE):
        return _decoded_triple(text.removeprefix(_RDF4J_TRIPLE))
    if kind in ("uri", "bnode") and text.startswith(_VIRTUOSO_BLANK):
        return STABLE_BLANK + text.removeprefix(_VIRTUOSO_BLANK).encode().hex()
    if kind == "bnode":
        return "_:b" + text.encode().hex()
    if kind == "uri":
        return mended_iri(text)
    if kind not in ("literal", "typed-literal"):
        raise ValueError(f"{kind!r} is no kind of term")
    if language := value.get("xml:lang"):
        tag = "--".join(filter(None, (language, value.get("its:dir"))))
        return literal(text) + "@" + "".join(character if character.isalnum() else "-" for character in tag)
    if "datatype" not in value:
        return literal(text)
    if (datatype := mended_iri(value["datatype"])) in _WITH_YEARS:
        text = re.sub(r"^-(?=[0-9]{3}(?![0-9]))", "-0", text)  # Virtuoso counts the sign among a year's four digits
    return f"{literal(text)}^^{datatype}"


def _decoded_triple(encoded: str) -> Term:
    terms: list[Term] = []
    for token in _STAR_TOKEN.finditer(base64.urlsafe_b64decode(encoded + "==").decode()):
        name, label, text, language, datatype = token.groups()
        if token[0] == ">>":
            terms[-3:] = [triple_term(*terms[-3:])]
        elif text is not None:
            tags = {"xml:lang": language} | ({"datatype": datatype} if datatype else {})
            terms.append(_term({"type": "literal", "value": unescape(text), **tags}))
        elif token[0] != "<<":
            terms.append(_term({"type": "bnode" if label else "uri", "value": label or unescape(name)}))
    (triple,) = terms
    return triple


def _from_xml(body: bytes) -> list[dict[str, Any]]:
    """In the shape of the JSON format."""
    if (results := ElementTree.fromstring(body).find("{*}results")) is None:
        raise ValueError("it has no results")
    return [{binding.attrib["name"]: _xml_value(binding[0]) for binding in result} for result in results]


def _xml_value(element: ElementTree.Element) -> dict[str, Any]:
    kind = _local(element.tag)
    if kind == "triple":
        return {"type": kind, "value": {_local(part.tag): _xml_value(part[0]) for part in element}}
    names = {"lang": "xml:lang", "dir": "its:dir"}
    attributes = {names.get(_local(name), name): value for name, value in element.attrib.items()}
    return attributes | {"type": kind, "value": element.text or ""}


def _local(name: str) -> str:
    return name.rpartition("}")[2]
