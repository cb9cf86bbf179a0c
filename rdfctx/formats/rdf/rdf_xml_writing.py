"""Writes RDF/XML. What it cannot hold is refused before anything is written."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, lru_cache
from itertools import count, pairwise, starmap
from xml.parsers import expat

from ...columns.arrays import QuadBlock, dense, distinct, run_starts
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, is_blank, is_iri, is_literal, is_triple_term, literal_parts, triple_parts
from ...model.terms.vocabulary import RDF, XSD
from ...support.errors import InputError
from ..xml import XML_NAMESPACE, escaped_attribute, escaped_text
from .rdf_xml import ITS_NAMESPACE, NO_NODE_ELEMENTS, NO_PROPERTY_ELEMENTS

_NAME_CHARACTERS = re.compile(r"[\w.\xb7\u0300-\u036f-]*")
_RESERVED_NAMESPACES = (XML_NAMESPACE, "http://www.w3.org/2000/xmlns/", "")


def rdf_xml(quads: QuadBlock, dictionary: Dictionary, prefixes: Mapping[str, str]) -> Iterator[str]:
    numbers, local = dense((triples := distinct(quads[:3])).ravel())
    terms, writer = dictionary.decode(numbers), _Writer(prefixes)
    subjects, predicates, objects = (list(map(terms.__getitem__, column)) for column in local.reshape(3, -1).tolist())
    body = [
        writer.description(subjects[start], list(zip(predicates[start:end], objects[start:end])), "\t")
        for start, end in pairwise([*run_starts(triples[0]).nonzero()[0].tolist(), len(subjects)])
    ]
    return iter(
        ['<?xml version="1.0" encoding="UTF-8"?>\n', f"<rdf:RDF{writer.declarations()}>\n", *body, "</rdf:RDF>\n"]
    )


def _is_name(text: str) -> bool:
    """Editions of XML differ on the letters beyond ASCII. Expat follows the stricter one."""
    if text.isascii():
        return bool(re.fullmatch(r"[A-Za-z_][\w.-]*", text))
    with suppress(expat.ExpatError):
        return bool(_NAME_CHARACTERS.fullmatch(text) and expat.ParserCreate().Parse(f"<{text}/>", True))
    return False


class _Writer:
    def __init__(self, prefixes: Mapping[str, str]) -> None:
        usable = (
            name for name in reversed(list(prefixes)) if _is_name(name) and not re.match("(?i)xml|rdf$|its$", name)
        )
        self._known = {prefixes[name]: name for name in usable}
        self._new_prefixes = (name for number in count(1) if (name := f"ns{number}") not in prefixes)
        self._used, self._is_rdf12 = {RDF.base: "rdf"}, False
        self._name, self._property = cache(self._qualified_name), lru_cache(1 << 16)(self._property_element)

    def declarations(self) -> str:
        """Of all that has been written."""
        declared = "".join(f'\n\txmlns:{name}="{escaped_attribute(base)}"' for base, name in self._used.items())
        return declared + f'\n\trdf:version="1.2" xmlns:its="{ITS_NAMESPACE}" its:version="2.0"' * self._is_rdf12

    def description(self, subject: Term, pairs: list[tuple[Term, Term]], indent: str) -> str:
        """The first class that can name the element does."""
        kinds = (value for name, value in pairs if name == RDF.type and is_iri(value))
        kind = next((k for k in kinds if k not in NO_NODE_ELEMENTS and k != RDF.Description and self._name(k)), None)
        tag, start = self._name(kind or RDF.Description), _reference(subject, "about")
        if kind:
            pairs.remove((RDF.type, kind))
        inside = f"{indent}\t".join(["", *starmap(self._property, pairs)])
        return f"{indent}<{tag} {start}>\n{inside}{indent}</{tag}>\n" if pairs else f"{indent}<{tag} {start}/>\n"

    def _property_element(self, predicate: Term, value: Term) -> str:
        if predicate in NO_PROPERTY_ELEMENTS or predicate == RDF.li or not (tag := self._name(predicate)):
            cause = "is a word of its syntax" if predicate in RDF else "does not end in an XML name"
            raise InputError(f"RDF/XML cannot hold the predicate {predicate}, which {cause}; choose another format")
        if is_literal(value):
            text, datatype, language = literal_parts(value)
            return f"<{tag}{self._literal_attributes(datatype, language)}>{escaped_text(text)}</{tag}>\n"
        if not is_triple_term(value):
            return f"<{tag} {_reference(value, 'resource')}/>\n"
        subject, name, object_ = triple_parts(value)
        inside, self._is_rdf12 = self.description(subject, [(name, object_)], "\t\t\t"), True
        return f'<{tag} rdf:parseType="Triple">\n{inside}\t\t</{tag}>\n'

    def _literal_attributes(self, datatype: Term, tag: str) -> str:
        if not tag:
            return "" if datatype == XSD.string else f' rdf:datatype="{escaped_attribute(datatype[1:-1])}"'
        language, _, direction = tag.partition("--")
        self._is_rdf12 |= bool(direction)
        return f' xml:lang="{language}"' + f' its:dir="{direction}"' * bool(direction)

    def _qualified_name(self, term: Term) -> str | None:
        """Cut before the longest end that is an XML name."""
        text = term[1:-1]
        longest = len(_NAME_CHARACTERS.findall(text[::-1])[0])
        for cut in range(len(text) - longest, len(text)):
            if (base := text[:cut]) not in _RESERVED_NAMESPACES and _is_name(text[cut:]):
                if base not in self._used:
                    self._used[base] = self._known.get(base) or next(self._new_prefixes)
                return f"{self._used[base]}:{text[cut:]}"
        return None


def _reference(node: Term, attribute: str) -> str:
    if is_blank(node):
        if node[2:].isalnum() and node.isascii():
            return f'rdf:nodeID="_{node[2:]}"'
        # A label may start with a digit, or have letters that XML lacks.
        return 'rdf:nodeID="_{}"'.format(re.sub("[^A-Za-z0-9-]", lambda match: f"_{ord(match[0]):x}_", node[2:]))
    return f'rdf:{attribute}="{escaped_attribute(node[1:-1])}"'
