"""Makes valid terms of the invalid IRIs and language tags that real files hold."""

import re
from urllib.parse import quote, urljoin

import pyoxigraph as ox

from ...model.terms.term import DEFAULT_GRAPH, SCHEME, Term, iri, literal, triple_term

KEPT_AS_VALID = "It and any like it are kept; IRIs are made absolute, with what they cannot hold percent-encoded"

_NOT_IN_IRI = re.compile(r'[\x00-\x20<>"{}|\\^`]|%(?![0-9A-Fa-f]{2})')
_IPV6_HOST = re.compile(r"(?:[^/]*//(?:[^/@]*@)?\[[0-9A-Fa-f:.]+\])?")
_STRINGS = [rb"%s(?:[^\\]|\\.)*?%s" % (mark * 3, mark * 3) for mark in (b'"', b"'")]
_STRINGS += [rb"%s(?:[^%s\\\n]|\\.)*+%s" % (mark, mark, mark) for mark in (b'"', b"'")]
_TAGGED = re.compile(rb"(<[^<>\n]*>|#[^\n]*|\\.)|((?:%s)@?)((?<=@)[A-Za-z][\w-]*)?" % b"|".join(_STRINGS), re.S)


def with_hyphens_in_tags(turtle: bytes) -> bytes:
    """`"colour"@en_GB` stops even a lenient parser."""
    if not re.search(rb"""["']@[A-Za-z-]+_""", turtle):
        return turtle
    return _TAGGED.sub(lambda match: match[1] or match[2] + (match[3] or b"").replace(b"_", b"-"), turtle)


def mended_iri(text: str) -> Term:
    """With only those characters percent-encoded that no RDF syntax can write."""
    return iri(_NOT_IN_IRI.sub(lambda match: quote(match[0], safe=""), text))


def valid_iri(text: str, base: str = "") -> Term:
    text = mended_iri(text)[1:-1]
    host = _IPV6_HOST.findall(text)[0]
    path, mark, fragment = text[len(host) :].replace("[", "%5B").replace("]", "%5D").partition("#")
    text = host + path + mark + fragment.replace("#", "%23")
    return iri(text if SCHEME.match(text) else urljoin(base, text))


def valid_tag(text: str) -> str:
    return re.sub("[^A-Za-z0-9-]", "-", text).strip("-")


def mended_line(quad: ox.Quad, base: str) -> str:
    def term(node: object) -> Term:
        if isinstance(node, ox.NamedNode):
            return valid_iri(node.value, base)
        if isinstance(node, ox.Triple):
            return triple_term(*map(term, node))
        if isinstance(node, ox.Literal) and node.language:
            return literal(node.value, language=valid_tag(str(node).rpartition('"@')[2]))
        if isinstance(node, ox.Literal):
            return literal(node.value, term(node.datatype))
        return DEFAULT_GRAPH if isinstance(node, ox.DefaultGraph) else str(node)

    return " ".join(part for part in map(term, quad) if part != DEFAULT_GRAPH) + " .\n"
