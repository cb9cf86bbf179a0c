"""N3 documents with forward rules. Only rdflib parses these."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from rdflib import BNode, Graph, Literal, URIRef, Variable
from rdflib.graph import QuotedGraph
from rdflib.plugins.parsers.notation3 import BadSyntax, RDFSink, SinkParser, sfloat

from ...model.terms.term import DEFAULT_GRAPH, Term, literal, literal_parts
from ...model.terms.vocabulary import RDF, XSD
from ...support.errors import InputError, Location
from ..document import Document, Reading
from ..files import locate
from ..rdf.library_objects import plain_term
from ..scanner import number_term
from .n3_rules import Node, Statement, WrittenRule, n3_rules, refuse_unknown

_IMPLIES, _IMPLIED_BY = (f"<http://www.w3.org/2000/10/swap/log#{name}>" for name in ("implies", "impliedBy"))


@dataclass(frozen=True)
class _List:
    members: tuple[Any, ...]


class _Sink(RDFSink):
    """Keeps literals as written, lists whole, statements in order, and the line that each one ends on."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.statements: dict[Any, list[tuple[Any, ...]]] = {}
        self.parser: Any = None

    def newLiteral(self, s: str, dt: Any, lang: str | None) -> Literal:
        return Literal(s, datatype=dt, lang=None if dt else lang, normalize=False)

    def newList(self, n: list[Any], f: Any) -> Any:
        return _List(tuple(self.normalise(f, member) for member in n))

    def makeStatement(self, quadruple: Any, why: Any = None) -> None:
        formula, predicate, subject, object_ = quadruple
        terms = (self.normalise(formula, term) for term in (subject, predicate, object_))
        owner = None if formula is self.rootFormula else formula.id()
        self.statements.setdefault(owner, []).append((*terms, self.parser.lines + 1))


class _N3Parser(SinkParser):
    """Keeps numbers as written too, so that they are the terms that Turtle makes of them."""

    def nodeOrLiteral(self, argstr: str, i: int, res: Any) -> int:
        end = super().nodeOrLiteral(argstr, i, res)
        if end >= 0 and isinstance(res[-1], int | Decimal | sfloat) and not isinstance(res[-1], bool):
            written = argstr[i:end].split()[-1]
            res[-1] = Literal(written, datatype=literal_parts(number_term(written))[1][1:-1], normalize=False)
        return end


def read_n3(text: str, name: str, base: str, reading: Reading) -> Document:
    sink = _Sink(Graph())
    sink.parser = parser = _N3Parser(sink, baseURI=base)
    try:
        parser.loadBuf(text)
    except BadSyntax as error:
        raise InputError(error._why, locate(name, text, max(0, error._i))) from None
    except Exception as error:  # the parser meets bad input with assertions and index errors too
        raise InputError(f"this is not valid N3 ({error})", Location(name, parser.lines + 1)) from None
    document = Document(name, prefixes={prefix: str(iri) for prefix, iri in parser._bindings.items()}, base=base)
    blanks: dict[Any, Term] = {}
    quads: list[Term] = []

    def stated(node: Any, place: Location) -> Term:
        """A list is a term, so equal lists are one node."""
        if isinstance(node, QuotedGraph | Variable):
            raise InputError("a formula or variable outside a rule `{ ... } => { ... }` is not supported", place)
        if isinstance(node, BNode) and node not in blanks:
            blanks[node] = reading.dictionary.fresh_blanks(1)[0]
        if not isinstance(node, _List):
            return blanks.get(node) or plain_term(node)
        rest = RDF.nil
        for first in [stated(member, place) for member in reversed(node.members)]:
            if (first, rest) not in blanks:
                cell = blanks[first, rest] = reading.dictionary.fresh_blanks(1)[0]
                quads.extend((cell, RDF.first, first, DEFAULT_GRAPH, cell, RDF.rest, rest, DEFAULT_GRAPH))
            rest = blanks[first, rest]
        return rest

    written = []
    for subject, predicate, object_, line in sink.statements.get(None, ()):
        place, verb = Location(name, line), isinstance(predicate, URIRef) and plain_term(predicate)
        if verb in (_IMPLIES, _IMPLIED_BY):
            premise, conclusion = (subject, object_) if verb == _IMPLIES else (object_, subject)
            sides = _side(sink, premise, "true", blanks, place), _side(sink, conclusion, "false", blanks, place)
            written.append(WrittenRule(*sides, place))
        else:
            terms = [stated(node, place) for node in (subject, predicate, object_)]
            quads += [*terms, DEFAULT_GRAPH]
    document.rules = n3_rules(written, reading.limits)
    document.add_quads(quads, reading.dictionary)
    return document


def _side(sink: _Sink, formula: Any, empty: str, blanks: dict[Any, Term], place: Location) -> list[Statement]:
    def term(node: Any) -> Node:
        if isinstance(node, QuotedGraph):
            raise InputError("a formula inside a rule is not supported", place)
        if isinstance(node, _List):
            return tuple(map(term, node.members))
        if isinstance(node, BNode):
            return blanks.get(node, f"?{node} ")
        return "?" + re.sub(".*#", "", node) if isinstance(node, Variable) else plain_term(node)

    if not isinstance(formula, QuotedGraph):
        if not isinstance(formula, Literal) or plain_term(formula) != literal(empty, XSD.boolean):
            raise InputError(f"this side of a rule must be a formula or {empty}", place)
        return []
    statements = sink.statements.get(formula.identifier, ())
    for _, predicate, _, _ in statements:
        refuse_unknown(str(term(predicate)), place)
    if empty == "false" and not statements:
        raise InputError("a conclusion must be plain triples, or false", place)
    return [(term(subject), str(term(predicate)), term(object_)) for subject, predicate, object_, _ in statements]
