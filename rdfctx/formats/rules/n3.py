"""N3 documents with forward rules. Only rdflib parses these."""

import re
from collections.abc import Iterable
from typing import Any

from rdflib import BNode, Graph, Literal, Variable
from rdflib.graph import QuotedGraph
from rdflib.plugins.parsers.notation3 import BadSyntax, RDFSink, SinkParser

from ...model.errors import InputError, Location
from ...model.expressions import COMPARISONS, with_leaves
from ...model.rules import Atom, Body, Condition, Rule, is_variable, triple
from ...model.terms import DEFAULT_GRAPH, Term, literal
from ...model.vocabulary import RDF, XSD, Namespace
from ..document import Document, Reading
from ..files import locate
from ..rdf.library_objects import plain_term
from ..sparql.parser import parse_expression
from .conditions import condition_of
from .sparql_patterns import checked

SWAP = Namespace("http://www.w3.org/2000/10/swap/")
_IMPLIES = SWAP["log#implies"]
_TESTS = {
    "math#greaterThan": ">",
    "math#lessThan": "<",
    "math#notGreaterThan": "<=",
    "math#notLessThan": ">=",
    "math#equalTo": "=",
    "math#notEqualTo": "!=",
    "log#equalTo": "(sameTerm(?_0, ?_1))",
    "log#notEqualTo": "(!sameTerm(?_0, ?_1))",
    "string#contains": "(CONTAINS(STR(?_0), STR(?_1)))",
    "string#startsWith": "(STRSTARTS(STR(?_0), STR(?_1)))",
    "string#endsWith": "(STRENDS(STR(?_0), STR(?_1)))",
    "string#matches": "(REGEX(STR(?_0), STR(?_1)))",
    "string#notMatches": "(!REGEX(STR(?_0), STR(?_1)))",
}
_FUNCTIONS = {"math#negation": "(-?_0)", "math#absoluteValue": "(ABS(?_0))"}
# The subject is a list, whose members go between the brackets, joined by the operator.
_LIST_FUNCTIONS = {
    "math#sum": ("(", " + ", ")"),
    "math#difference": ("(", " - ", ")"),
    "math#product": ("(", " * ", ")"),
    "math#quotient": ("(", " / ", ")"),
    "string#concatenation": ("(CONCAT(STR(", "), STR(", ")))"),
}


class _Sink(RDFSink):
    """Keeps literals as written, statements in order, and the line that each one ends on."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.statements: dict[Any, list[tuple[Any, ...]]] = {}
        self.parser: Any = None

    def newLiteral(self, s: str, dt: Any, lang: str | None) -> Literal:
        return Literal(s, datatype=dt, lang=None if dt else lang, normalize=False)

    def makeStatement(self, quadruple: Any, why: Any = None) -> None:
        formula, predicate, subject, object_ = quadruple
        terms = (self.normalise(formula, term) for term in (subject, predicate, object_))
        owner = None if formula is self.rootFormula else formula.id()
        self.statements.setdefault(owner, []).append((*terms, self.parser.lines + 1))


def read_n3(text: str, name: str, base: str, reading: Reading) -> Document:
    sink = _Sink(Graph())
    sink.parser = parser = SinkParser(sink, baseURI=base)
    try:
        parser.loadBuf(text)
    except BadSyntax as error:
        raise InputError(error._why, locate(name, text, max(0, error._i))) from None
    except Exception as error:  # the parser meets bad input with assertions and index errors too
        raise InputError(f"this is not valid N3 ({error})", Location(name, parser.lines + 1)) from None
    document = Document(name, prefixes={prefix: str(iri) for prefix, iri in parser._bindings.items()}, base=base)
    blanks: dict[BNode, Term] = {}
    quads: list[Term] = []
    for *nodes, line in sink.statements.get(None, ()):
        place = Location(name, line)
        if plain_term(nodes[1]) == _IMPLIES:
            document.rules.append(_rule(sink, nodes[0], nodes[2], blanks, place))
            continue
        if any(isinstance(node, QuotedGraph | Variable) for node in nodes):
            raise InputError("a formula or variable outside a rule `{ ... } => { ... }` is not supported", place)
        for node in nodes:
            if isinstance(node, BNode) and node not in blanks:
                blanks[node] = reading.dictionary.fresh_blanks(1)[0]
        quads += [*(blanks.get(node) or plain_term(node) for node in nodes), DEFAULT_GRAPH]
    document.add_quads(quads, reading.dictionary)
    return document


def _atoms(sink: _Sink, formula: Any, blanks: dict[BNode, Term], place: Location) -> list[Atom]:
    def term(node: Any) -> Term:
        if isinstance(node, QuotedGraph):
            raise InputError("a formula inside a rule is not supported", place)
        if isinstance(node, BNode):
            return blanks.get(node, f"?{node} ")
        return "?" + re.sub(".*#", "", node) if isinstance(node, Variable) else plain_term(node)

    statements = sink.statements.get(formula.identifier, ())
    for _, predicate, _, _ in statements:
        name = SWAP.local_name(term(predicate))
        if term(predicate) in SWAP and name not in {**_TESTS, **_FUNCTIONS, **_LIST_FUNCTIONS}:
            raise InputError(f"the N3 built-in {name.replace('#', ':')} is not supported", place)
    return [triple(*map(term, statement[:3])) for statement in statements]


def _rule(sink: _Sink, premise: Any, conclusion: Any, blanks: dict[BNode, Term], place: Location) -> Rule:
    def side(node: Any, empty: str) -> list[Atom]:
        if isinstance(node, QuotedGraph):
            return _atoms(sink, node, blanks, place)
        if not isinstance(node, Literal) or plain_term(node) != literal(empty, XSD.boolean):
            raise InputError(f"this side of a rule must be a formula or {empty}", place)
        return []

    atoms, head = side(premise, "true"), side(conclusion, "false")
    if any(atom.arguments[1] in SWAP for atom in head) or (isinstance(conclusion, QuotedGraph) and not head):
        raise InputError("a conclusion must be plain triples, or false", place)
    conditions = [_condition(atom, atoms, place) for atom in list(atoms) if atom.arguments[1] in SWAP]
    body = checked(Body(tuple(atom for atom in atoms if atom.arguments[1] not in SWAP), tuple(conditions)), place)
    return Rule(tuple(head), body, place)


def _condition(builtin: Atom, atoms: list[Atom], place: Location) -> Condition:
    subject, predicate, object_ = builtin.arguments
    name = SWAP.local_name(predicate)
    if name in _TESTS:
        return _applied(_TESTS[name], (subject, object_))
    if name in _FUNCTIONS:
        return _applied(_FUNCTIONS[name], (subject,), object_)
    members = tuple(_take_list(subject, atoms))
    if not members:
        raise InputError(f"{name.replace('#', ':')} needs a list, written out, as its subject", place)
    opening, operator, closing = _LIST_FUNCTIONS[name]
    return _applied(opening + operator.join(f"?_{n}" for n in range(len(members))) + closing, members, object_)


def _applied(form: str, arguments: tuple[Term, ...], result: Term | None = None) -> Condition:
    values: dict[object, Term] = {f"?_{position}": term for position, term in enumerate(arguments)}
    expression = parse_expression(f"?_0 {form} ?_1" if form in COMPARISONS else form)
    return condition_of(with_leaves(expression, lambda leaf: values.get(leaf, leaf)), result)


def _take_list(cell: Term, atoms: list[Atom]) -> Iterable[Term]:
    while (
        is_variable(cell)
        and len(own := [a for a in atoms if a.arguments[:2] in ((cell, RDF.first), (cell, RDF.rest))]) == 2
    ):
        values = {atom.arguments[1]: atom.arguments[2] for atom in own}
        atoms[:] = [atom for atom in atoms if atom not in own]
        yield values[RDF.first]
        cell = values[RDF.rest]
