"""Makes patterns match data in the form in which an rdflib graph holds it."""

import re
from collections.abc import Iterator
from typing import Any

from rdflib import Literal

from ..formats.rdf.library_objects import plain_term
from ..formats.sparql.tree import Bind, Element, Exists, Filter, Group, Node, Quoted, Service, Triple, Union, Values
from ..formats.sparql.walking import walk
from ..model.rules.expressions import Call
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term, is_literal, is_triple_term, literal_parts, triple_parts
from ..model.terms.vocabulary import RDF, RDFS, STATEMENT_PARTS, XSD
from ..sparql.algebra.plans import hidden_variable
from ..xsd.datatypes import value_of

_STRING = XSD.string[1:-1]
_ZONE = re.compile(r"(?:Z|[+-]\d\d:\d\d)$")


def as_rdflib_spells(term: Term) -> Term:
    """Its parsers and constructor turn 01 into 1, and Z into +00:00. Where they would change the value, it stays."""
    if not is_literal(term) or term[-1] != ">":
        return term
    lexical, datatype, _ = literal_parts(term)
    if datatype not in XSD or (_ZONE.search(lexical) and datatype not in (XSD.dateTime, XSD.time)):
        return term
    if datatype == XSD.boolean and lexical not in ("0", "1"):
        return term
    node = Literal(lexical, datatype=datatype[1:-1])
    return term if node.ill_typed or value_of(respelled := plain_term(node)) != value_of(term) else respelled


def other_string_forms(node: Any) -> list[Literal]:
    """To rdflib, "a" and "a"^^xsd:string are two terms."""
    is_string = isinstance(node, Literal) and not node.language and str(node.datatype or _STRING) == _STRING
    return [Literal(str(node), datatype=None if node.datatype else _STRING)] if is_string else []


def adapt_patterns(root: Element, dictionary: Dictionary) -> None:
    """Changes the tree in place."""

    def found(term: Any) -> Any:
        if not isinstance(term, str) or term[0] != '"' or dictionary.find(term) >= 0:
            return term
        return respelled if dictionary.find(respelled := as_rdflib_spells(term)) >= 0 else term

    def classic(triple: Triple) -> Iterator[Element]:
        subject, predicate, value, start = triple
        if parts := _parts_of(value):
            node = subject if predicate == RDF.reifies else hidden_variable()
            yield from [_no_proposition(node)] if node is subject else [Triple(subject, predicate, node, start)]
            yield Triple(node, RDF.type, RDF.Statement if node is subject else RDFS.Proposition, start)
            for pair in zip(STATEMENT_PARTS, parts):
                yield from classic(Triple(node, *pair, start))
        elif predicate == RDF.reifies and isinstance(value, str) and value[0] == "?":
            names = Quoted(hidden_variable(), hidden_variable(), hidden_variable())
            made = [
                *classic(Triple(subject, predicate, names, start)),
                Bind(Call("TRIPLE", tuple(map(str, names))), value),
            ]
            yield Union([Group(made), Group([triple])])
        else:
            yield triple._replace(object=found(value))

    nodes = list(walk(root))
    remote = {id(inner) for node in nodes if isinstance(node, Service) for inner in walk(node)}
    for node in (node for node in nodes if id(node) not in remote):
        if isinstance(node, Group):
            node.elements = [
                new for old in node.elements for new in (classic(old) if isinstance(old, Triple) else [old])
            ]
        elif isinstance(node, Values):
            node.rows = [tuple(map(found, row)) for row in node.rows]


def _parts_of(node: Node) -> tuple[Node, ...]:
    return node if isinstance(node, Quoted) else triple_parts(node) if is_triple_term(node) else ()


def _no_proposition(node: Node) -> Filter:
    """That stands for a triple term, and reifies nothing."""
    return Filter(Call("!", (Exists(hidden_variable(), Group([Triple(node, RDF.type, RDFS.Proposition)])),)))
