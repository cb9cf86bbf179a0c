"""N3 documents with forward rules, which only rdflib parses. Built-ins follow the N3 Community Group's report."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from rdflib import BNode, Graph, Literal, URIRef, Variable
from rdflib.graph import QuotedGraph
from rdflib.plugins.parsers.notation3 import BadSyntax, RDFSink, SinkParser, sfloat

from ...expressions.comparisons import FALSE
from ...expressions.rule_functions import number_in
from ...model.rules.expressions import Call, Expression
from ...model.rules.rule import Atom, Body, Condition, Rule, is_variable, triple
from ...model.terms.term import DEFAULT_GRAPH, Term, literal, literal_parts
from ...model.terms.vocabulary import AUX, RDF, XSD
from ...support.errors import InputError, Location
from ...support.limits import Limits
from ..document import Document, Reading
from ..files import locate
from ..rdf.library_objects import plain_term
from ..scanner import number_term
from ..sparql import tree
from ..sparql.walking import mentions
from .built_ins import LIST_MEMBER, N3_FUNCTIONS, N3_LIST_FUNCTIONS, N3_TESTS, Use, filled, scheduled
from .sparql.branches import Branch
from .sparql.constructs import named_as_written, without_repeats
from .sparql.helper_relations import Helpers, runnable
from .sparql.patterns import PatternTranslator

# A tuple is a list.
Node: TypeAlias = Term | tuple["Node", ...]
Statement = tuple[Node, Term, Node]

_BUILT_IN = re.compile(
    r"<https?://(?:www\.w3\.org/2000/10/swap/(log|math|string|list|times?|crypto|os|graph|set|db)#"
    r"|eulersharp\.sourceforge\.net/2003/03swap/(?:log-rules|prolog)#|www\.w3\.org/2005/xpath-functions[#/]"
    r"|www\.w3\.org/2007/rif-builtin-(?:function|predicate)#)(.*)>"
)
_OTHERS = ("log:equalTo", "log:notEqualTo", "list:in", "list:member")
_SAME_LISTS = AUX.sameLists
_IMPLIES, _IMPLIED_BY = (f"<http://www.w3.org/2000/10/swap/log#{name}>" for name in ("implies", "impliedBy"))


class _WrittenRule(NamedTuple):
    premise: list[Statement]
    conclusion: list[Statement]
    place: Location


def _name(predicate: Term) -> str | None:
    match = _BUILT_IN.fullmatch(predicate)
    return match and (f"{match[1]}:{match[2]}" if match[1] else predicate)


def _refuse_unknown(predicate: Term, place: Location) -> None:
    if (name := _name(predicate)) and name not in (*N3_TESTS, *N3_FUNCTIONS, *N3_LIST_FUNCTIONS, *_OTHERS):
        raise InputError(f"the N3 built-in {name} is not supported", place)


def _translated(written: Sequence[_WrittenRule], limits: Limits) -> list[Rule]:
    rules = []
    for source in written:
        try:
            rules += _Translation(Helpers(source.place, limits)).rules(source)
        except ValueError as error:
            raise InputError(str(error), source.place) from None
    # A list is whole as soon as it is concluded, so telling lists apart need not wait for all of them.
    if any(atom.arguments[1:2] == (RDF.first,) for rule in rules for atom in rule.head):
        rules = [replace(rule, order=(0, 0)) if rule.body.negated else rule for rule in rules]
    return without_repeats(rules)


class _Translation:
    def __init__(self, helpers: Helpers) -> None:
        self._helpers, self._patterns = helpers, list[tree.Element]()

    def rules(self, written: _WrittenRule) -> list[Rule]:
        if any(_name(predicate) for _, predicate, _ in written.conclusion):
            raise ValueError("a conclusion must be plain triples, or false")
        for subject, predicate, object_ in written.conclusion:
            self._state(subject, predicate, object_)
        head = [triple(*map(str, pattern[:3])) for pattern in self._patterns if isinstance(pattern, tree.Triple)]
        self._patterns = []
        uses = [use for statement in written.premise for use in self._uses(*statement)]
        group = tree.Group(self._patterns)
        group.elements += scheduled(uses, set(mentions(group)))
        branches = map(named_as_written, PatternTranslator(self._helpers).group(group, Branch()))
        rules = [Rule(tuple(a.substituted(b.terms) for a in head), runnable(b.body), written.place) for b in branches]
        return [*self._helpers.rules(), *rules]

    def _state(self, subject: Node, predicate: Term | tree.Path, object_: Node) -> None:
        self._patterns.append(tree.Triple(self._list_head(subject), predicate, self._list_head(object_)))

    def _list_head(self, node: Node) -> Term:
        """The first cell of a list, whose triples join the patterns."""
        if isinstance(node, str):
            return node
        rest = RDF.nil
        for member in reversed(node):
            cell = self._helpers.fresh()
            self._state(cell, RDF.first, member)
            self._state(cell, RDF.rest, rest)
            rest = cell
        return rest

    def _uses(self, subject: Node, predicate: Term, object_: Node) -> Iterator[Use]:
        if not (name := _name(predicate)):
            self._state(subject, predicate, object_)
        elif name == "log:equalTo":
            yield from self._unified(subject, object_)
        elif name == "log:notEqualTo":
            yield Use(name, Call("!", (self._same(subject, object_),)))
        elif name in ("list:in", "list:member"):
            self._member(*((subject, object_) if name == "list:in" else (object_, subject)))
        elif name in N3_TESTS:
            yield Use(name, filled(N3_TESTS[name], _cast(name, subject), _cast(name, object_)))
        else:
            gives = {str(object_): (value := self._value(name, subject))}
            if name == "math:negation":
                gives[str(subject)] = self._value(name, object_)
            yield Use(name, Call("=", (_cast(name, object_), value)), gives)

    def _value(self, name: str, subject: Node) -> Expression:
        if name in N3_FUNCTIONS:
            return filled(N3_FUNCTIONS[name], _cast(name, subject))
        if isinstance(subject, str):
            raise ValueError(f"{name} needs a list, written out, as its subject")
        return N3_LIST_FUNCTIONS[name].applied(name, [_cast(name, member) for member in subject])

    def _member(self, member: Node, listed: Node) -> None:
        if isinstance(listed, str):
            return self._state(listed, LIST_MEMBER, member)
        are_constants = all(isinstance(value, str) and not is_variable(value) for value in listed)
        if not are_constants or not isinstance(member, str):
            raise ValueError("a list that is written out after list:in, or before list:member, can hold only constants")
        variable = member if is_variable(member) else self._helpers.fresh()
        rows: list[tuple[Term | None, ...]] = [(str(value),) for value in listed if member in (variable, value)]
        self._patterns.append(tree.Values([variable], rows))

    def _unified(self, left: Node, right: Node) -> Iterator[Use]:
        if isinstance(left, str) and isinstance(right, str):
            yield Use("log:equalTo", self._same(left, right), {left: right, right: left})
        elif isinstance(left, str) or isinstance(right, str):
            yield from self._unified(self._list_head(left), self._list_head(right))
        elif len(left) != len(right):
            yield Use("log:equalTo", FALSE)
        else:
            yield from (use for pair in zip(left, right) for use in self._unified(*pair))

    def _same(self, left: Node, right: Node) -> Expression:
        """Lists of different files are equal too, if their members are."""
        if isinstance(left, tuple) and isinstance(right, tuple):
            same = Call("&&", tuple(map(self._same, left, right))) if left else Call("!", (FALSE,))
            return same if len(left) == len(right) else FALSE
        outside, self._patterns = self._patterns, []
        sides = self._list_head(left), self._list_head(right)
        spelling, self._patterns = self._patterns, outside
        test: Expression = Call("SAMETERM", sides)
        if all(map(is_variable, sides)) and not spelling:
            self._helpers.definitions[_SAME_LISTS] = _same_lists(self._helpers.origin)
            return Call("||", (test, self._exists([tree.Triple(sides[0], _SAME_LISTS, sides[1])])))
        return self._exists([*spelling, tree.Filter(test)]) if spelling else test

    def _exists(self, elements: list[tree.Element]) -> tree.Exists:
        return tree.Exists(self._helpers.fresh(), tree.Group(elements))


def _cast(name: str, node: Node) -> Expression:
    """The built-ins of math: read numbers in strings, and those of string: take any text."""
    if not isinstance(node, str):
        raise ValueError(f"{name} takes no list here")
    if name.startswith("string:"):
        return Call("STR", (node,))
    return filled(f"IF(isNumeric(?a), ?a, {AUX.number}(?a))", node) if is_variable(node) else number_in(node) or node


def _same_lists(origin: Location) -> list[Rule]:
    """For two different cells. At each of first and rest they have one term, or two equal lists."""
    rules = []
    for first, rest in ("?F", "?R"), ("?F", "?S"), ("?G", "?R"), ("?G", "?S"):
        atoms = [triple("?A", RDF.first, "?F"), triple("?A", RDF.rest, "?R")]
        atoms += [triple("?B", RDF.first, first), triple("?B", RDF.rest, rest)]
        atoms += [Atom(_SAME_LISTS, pair) for pair in (("?F", first), ("?R", rest)) if pair[0] != pair[1]]
        body = Body(tuple(atoms), (Condition(AUX.otherTerm, ("?A", "?B")),))
        rules.append(Rule((Atom(_SAME_LISTS, ("?A", "?B")),), body, origin, "equal lists"))
    return rules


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
            written.append(_WrittenRule(*sides, place))
        else:
            terms = [stated(node, place) for node in (subject, predicate, object_)]
            quads += [*terms, DEFAULT_GRAPH]
    document.rules = _translated(written, reading.limits)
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
        _refuse_unknown(str(term(predicate)), place)
    if empty == "false" and not statements:
        raise InputError("a conclusion must be plain triples, or false", place)
    return [(term(subject), str(term(predicate)), term(object_)) for subject, predicate, object_, _ in statements]
