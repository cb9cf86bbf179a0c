"""A light pass over a query, to learn which triples it can touch and where its terms stand.

It validates nothing: the engines do that. Whatever it does not understand, it takes to touch every triple.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..formats.scanner import Names, number_term
from ..model.limits import Limits
from ..model.rules import Atom, triple
from ..model.terms import Term, is_iri
from ..model.vocabulary import RDF
from .depth import check_depth
from .service_guard import find_service
from .tokens import Token as Token
from .tokens import tokenize as tokenize

EVERYTHING = triple("?s", "?p", "?o")
_KEYWORDS_IN_GROUPS = ("OPTIONAL", "MINUS", "UNION", "LATERAL", "SILENT")


class Operand(NamedTuple):
    """A variable or literal in an expression. `whole` says that it is an entire argument of `function`."""

    token: Token
    function: str
    whole: bool


@dataclass
class Scan:
    tokens: list[Token] = field(default_factory=list)
    patterns: set[Atom] = field(default_factory=set)
    matched_literals: list[Token] = field(default_factory=list)
    operands: list[Operand] = field(default_factory=list)
    functions: list[Token] = field(default_factory=list)
    dataset: list[Token] = field(default_factory=list)
    uses_graphs: bool = False
    steps: int = 0
    service: Token | None = None

    @property
    def is_atomic(self) -> bool:
        """Whether it is one triple pattern, with nothing that counts, or looks at what is absent."""
        return self.steps == 1 and not self.functions and not self.uses_graphs

    @property
    def selects_all(self) -> bool:
        words = [token.text for token in self.tokens if token.text not in ("DISTINCT", "REDUCED")]
        return "SELECT" in words[:-1] and words[words.index("SELECT") + 1] == "*"


class _Walker:
    def __init__(self, tokens: list[Token]) -> None:
        self.scan, self._at = Scan(tokens), 0
        self._end = Token("end", "", 0, 0)
        self._on_default_graph = True

    def _peek(self, ahead: int = 0) -> Token:
        return self.scan.tokens[self._at + ahead] if self._at + ahead < len(self.scan.tokens) else self._end

    def _next(self) -> Token:
        token, self._at = self._peek(), self._at + 1
        return token

    def _touch(self, pattern: Atom) -> None:
        if self._on_default_graph:
            self.scan.patterns.add(pattern)

    def clauses(self) -> None:
        """A query or subquery, outside its braces."""
        clause = ""
        while self._peek().text not in ("", "}"):
            token = self._peek()
            if token.text in ("SELECT", "GROUP", "HAVING", "ORDER", "FROM", "WHERE", "CONSTRUCT", "LIMIT", "OFFSET"):
                clause = self._next().text
            elif token.text == "VALUES":
                self._values()
            elif token.text == "{":
                self._group(touches=clause != "CONSTRUCT")
                clause = ""
            elif token.text == "(" or (self._peek(1).text == "(" and clause != "SELECT" and token.kind != "variable"):
                self._call()
            elif self._next().text == "DESCRIBE":
                self._touch(EVERYTHING)
            elif clause == "ORDER" and token.kind == "variable":
                self.scan.operands.append(Operand(token, "ORDER", True))
            elif clause == "FROM" and token.kind == "name":
                self.scan.dataset.append(token)
                self.scan.uses_graphs = True

    def _group(self, touches: bool = True, remote: bool = False) -> None:
        outer, self._on_default_graph = self._on_default_graph, self._on_default_graph and touches
        known = len(self.scan.matched_literals), len(self.scan.operands), len(self.scan.functions)
        self._next()
        while (text := self._peek().text) not in ("", "}"):
            if text == "{":
                self._group()
            elif text == "SELECT":
                self.clauses()
            elif text == "VALUES":
                self._values()
            elif text in ("GRAPH", "SERVICE"):
                self.scan.uses_graphs |= text == "GRAPH"
                self._at += 2 + (self._peek(1).text == "SILENT")
                self._group(touches=False, remote=text == "SERVICE")
            elif text in ("FILTER", "BIND"):
                self._at += 1 + (self._peek(1).text == "NOT")
                self._call()
            elif text == "." or text in _KEYWORDS_IN_GROUPS:
                self._next()
            else:
                self._properties(self._node())
        self._next()
        self._on_default_graph = outer
        if remote:
            del (
                self.scan.matched_literals[known[0] :],
                self.scan.operands[known[1] :],
                self.scan.functions[known[2] :],
            )

    def _values(self) -> None:
        while self._peek().text not in ("", "}"):
            if self._peek().kind == "literal" or self._peek().text in ("+", "-"):
                self._node()
            else:
                self._next()
        self._next()

    def _node(self) -> Term | None:
        token = self._next()
        if token.text in ("+", "-") and self._peek().text[:1] in tuple("0123456789."):
            signed = token.text + (number := self._next()).text
            token = Token("literal", signed, token.start, number.end, number_term(signed))
        if token.kind == "literal":
            self.scan.matched_literals.append(token)
        elif token.text == "[":
            self._properties(None)
            self._next()
        elif token.text in ("(", "<<", "<<("):
            self._touch(EVERYTHING)
            while self._peek().text not in ("", ")", ">>", ")>>"):
                self._node()
            self._next()
        elif token.kind == "mark" or (token.kind == "word" and token.text not in ("TRUE", "FALSE")):
            self._touch(EVERYTHING)
        return token.term if token.term and is_iri(token.term) else None

    def _verb(self) -> tuple[list[Term | None], bool]:
        """The predicates of a path, with None for any, and whether it is a single step."""
        predicates: list[Term | None] = []
        start, wants_step = self._at, True
        while True:
            token = self._peek()
            is_step = token.kind in ("name", "variable") or token.text == "A"
            signs_number = token.text == "+" and self._peek(1).kind == "literal" and self._peek(1).start == token.end
            if wants_step and is_step:
                predicates.append(RDF.type if token.text == "A" else token.term)
                wants_step = False
            elif token.text in (("(", "^", "!") if wants_step else (")", "*", "+", "?", "/", "|")) and not signs_number:
                # A negated set can follow any predicate, and a path of length zero ends at any node.
                predicates += [None] * (token.text in "!*?")
                wants_step = token.text in "(^!/|"
            else:
                return predicates, self._at == start + 1
            self._next()

    def _properties(self, subject: Term | None) -> None:
        while True:
            predicates, simple = self._verb()
            while predicates:
                object_ = self._node()
                self.scan.steps += 1 if simple else 2
                for predicate in predicates:
                    ends = (subject, object_) if simple else (None, None)
                    self._touch(triple(ends[0] or "?s", predicate or "?p", ends[1] or "?o"))
                while self._peek().text in ("~", "{|"):
                    self._touch(EVERYTHING)
                    if self._next().text == "{|":
                        self._properties(None)
                        self._next()
                    elif self._peek().kind in ("variable", "name", "blank"):
                        self._next()
                if self._peek().text != ",":
                    break
                self._next()
            if self._peek().text != ";":
                return
            self._next()

    def _call(self) -> None:
        """EXISTS and its group, or an expression in parentheses with the function's name, if any, before it."""
        function = "" if self._peek().text == "(" else (named := self._next()).term or named.text
        if function == "EXISTS":
            return self._group()
        if function:
            self.scan.functions.append(named)
        previous = self._next()
        while (token := self._peek()).text not in ("", ")"):
            if token.text in ("(", "EXISTS") or (token.kind in ("name", "word") and self._peek(1).text == "("):
                self._call()
            elif self._next().kind in ("variable", "literal") and previous.text != "AS":
                whole = previous.text in ("(", ",", "DISTINCT") and self._peek().text in (")", ",", "AS", ";")
                self.scan.operands.append(Operand(token, "AS" if self._peek().text == "AS" else function, whole))
            previous = token if token.text != "(" else self._end
        self._next()


def scan_query(text: str, name: str, names: Names, limits: Limits) -> Scan:
    base = names.base
    tokens = tokenize(text, names)
    check_depth(tokens, text, name, limits)
    walker = _Walker(tokens)
    walker.clauses()
    borrowed = {prefix: names.prefixes[prefix] for prefix in names.borrowed}
    walker.scan.service = find_service(text, name, tokens, borrowed, base)
    return walker.scan
