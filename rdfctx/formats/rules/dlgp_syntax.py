"""The parts of a DLGP statement: terms, atoms, comparisons, negation and annotation blocks."""

import re
from dataclasses import dataclass, field

from ...model.intervals import INTERVAL_RELATIONS
from ...model.rules import EQUAL, TRIPLE, Atom, Body, Condition, is_variable, make_atom, order_conditions, variables_of
from ...model.terms import Term, iri, is_iri, is_literal
from ...model.vocabulary import AUX, AUX_TESTS, CTX, RDF
from ..scanner import Scanner
from .expression_text import ExpressionText

DEFAULT_BASE = "http://www.lirmm.fr/dlgp/"

_IDENTIFIER = re.compile(r"[^\W\d]\w*")
_PLAIN_TERM = r"(?:[A-Za-z]\w*+:?+|:)\w*+"
_PLAIN_ATOM = re.compile(rf"({_PLAIN_TERM})\(({_PLAIN_TERM}(?:, {_PLAIN_TERM})*+)\)(?=\s*(?:[,.{{]|:-))")
_NOT = re.compile(r"not(?=[\s(<])")
_COMPARISON = re.compile(r"!=|<=|>=|<|>|=")
_ARITHMETIC = re.compile(r"[-+*/]")
_BLANK = re.compile(r"_:\w+")
_A = re.compile(r"a(?![\w:])")


@dataclass
class Conjunction:
    atoms: list[Atom] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    equalities: list[tuple[Term, Term]] = field(default_factory=list)
    negated: list["Conjunction"] = field(default_factory=list)

    @property
    def time_variables(self) -> list[Term]:
        return [str(condition.result) for condition in self.conditions if condition.timed_atom is not None]

    def as_body(self, outer: frozenset[Term] = frozenset()) -> tuple[Body, dict[Term, Term]]:
        """The body, and what its equalities put in place of variables."""
        bound = {*variables_of(self.atoms), *(c.result for c in self.conditions if c.result)}
        computed = {condition.result for condition in self.conditions}
        values: dict[Term, Term] = {}
        tests = list(self.conditions)
        for pair in self.equalities:
            old, new = sorted(
                (values.get(t, t) for t in pair), key=lambda t: (not is_variable(t), t in outer, t in bound)
            )
            # A bound variable equals a literal by value, so that is a test and no substitution.
            fixed = old in outer or old in computed or (old in bound and (is_literal(new) or new in computed))
            if old != new and (fixed or not is_variable(old)):
                tests.append(Condition("=", (old, new)))
            elif old != new:
                values = {name: new if value == old else value for name, value in values.items()} | {old: new}
        body = Body(tuple(self.atoms), tuple(tests)).substituted(values)
        known = outer | frozenset(body.variables)
        negated = tuple(part.as_body(known | frozenset(values))[0].substituted(values) for part in self.negated)
        outside = Atom(EQUAL, tuple(outer))
        return Body(body.atoms, order_conditions([*body.atoms, outside], body.conditions), negated), values


class DlgpSyntax(Scanner):
    SPACE = re.compile(r"(?:\s++|%[^\r\n]*+)*+")
    _made = 0

    def _fresh_variable(self) -> Term:
        self._made += 1
        return f"?_{self._made} "

    def word(self, token: str) -> Term:
        """A variable, a name or an identifier. Raises ValueError."""
        if token[0] == "<" or ":" in token:
            return self.names.resolve(token)
        if token[0].isupper() or token[0] == "_":
            return self._fresh_variable() if token == "_" else "?" + token
        return iri(f"{self.names.base}{token}")

    def term(self, what: str = "a term") -> Term:
        if blank := self.take(_BLANK):
            return f"?{blank} "
        found = self.named() or self.literal() or ((token := self.take(_IDENTIFIER)) and self.word(token))
        if not found:
            raise self.expected(what)
        return found

    def _arguments(self) -> tuple[Term, ...]:
        self.expect("(")
        terms = [] if self.sees(")") else [self.term()]
        while self.accept(","):
            terms.append(self.term())
        self.expect(")", "',' or ')'")
        return tuple(terms)

    def answer_terms(self) -> tuple[Term, ...]:
        return self._arguments() if self.sees("(") else ()

    def conjunction(self) -> Conjunction:
        parts = Conjunction()
        self._conjunct(parts)
        while self.accept(","):
            self._conjunct(parts)
        return parts

    def _conjunct(self, parts: Conjunction) -> None:
        start = self.position
        if (plain := _PLAIN_ATOM.match(self.text, start)) and not plain[1][0].isupper():
            terms = plain[2].split(", ")
            if "true" not in terms and "false" not in terms:
                try:
                    self._add_atom(parts, self.word(plain[1]), tuple(map(self.word, terms)), start)
                    return self.move_to(plain.end())
                except ValueError:
                    pass  # the long way says where
        if self.take(_NOT):
            return parts.negated.append(self._negated())
        if self._starts_atom():
            predicate = self.term()
            if not is_iri(predicate):
                raise self.error(
                    "a predicate is an IRI or starts in lower case; ctx:triple(S, P, O) takes a variable", start
                )
            self._add_atom(parts, predicate, self._arguments(), start)
            return self._time_variable(parts, start) if self.accept("@") else None
        self._comparison(parts)

    def _time_variable(self, parts: Conjunction, start: int) -> None:
        if not parts.atoms or not is_variable(variable := self.term("a time variable")):
            raise self.error("a time variable follows an atom, as in :playsFor(X, T)@I", start)
        parts.conditions.append(Condition(f"@{len(parts.atoms) - 1}", parts.atoms[-1].arguments, variable))

    def _starts_atom(self) -> bool:
        """Whether this is `name(...)` with no operator after it, which would make it a function call."""
        start = self.position
        try:
            if not (self.named() or self.take(_IDENTIFIER)) or not self.accept("("):
                return False
            depth = 1
            while depth and not self.done:
                depth += self.sees("(") - self.sees(")")
                if not (self.named() or self.literal()):
                    self.move_to(self.position + 1)
            return not (_COMPARISON.match(self.text, self.position) or _ARITHMETIC.match(self.text, self.position))
        finally:
            self.position = start

    def _negated(self) -> Conjunction:
        with self.nested():
            start = self.position
            if self.accept("("):
                parts = self.conjunction()
                self.expect(")", "',' or ')'")
            else:
                self._conjunct(parts := Conjunction())
        if parts.negated or parts.time_variables or not parts.atoms:
            raise self.error("`not` takes an atom, or atoms and comparisons in parentheses", start)
        return parts

    def _add_atom(self, parts: Conjunction, predicate: Term, arguments: tuple[Term, ...], start: int) -> None:
        if predicate in INTERVAL_RELATIONS and len(arguments) != 2:
            raise self.error("an interval relation takes two time variables", start)
        if predicate in AUX_TESTS or predicate in INTERVAL_RELATIONS:
            parts.conditions.append(Condition(predicate, arguments))
        elif predicate == TRIPLE and len(arguments) != 3:
            raise self.error("ctx:triple takes a subject, a predicate and an object", start)
        else:
            parts.atoms.append(make_atom(predicate, arguments))

    def _comparison(self, parts: Conjunction) -> None:
        left = self._operand(parts)
        if not (operator := self.take(_COMPARISON)):
            raise self.expected("'(' or a comparison")
        right = self._operand(parts, left if operator == "=" and is_variable(left) else None)
        if operator != "=":
            parts.conditions.append(Condition(operator, (left, right)))
        elif left != right:
            parts.equalities.append((left, right))

    def _operand(self, parts: Conjunction, result: Term | None = None) -> Term:
        """A term, or a variable that stands for an expression."""
        start, text = self.position, ExpressionText(self.limits, self.location())
        try:
            self._sum(text, parts)
            if text.single_term:
                return text.single_term
            condition = text.condition(result or self._fresh_variable())
        except ValueError as error:
            raise self.error(str(error), start) from None
        parts.conditions.append(condition)
        return str(condition.result)

    def _sum(self, text: ExpressionText, parts: Conjunction) -> None:
        with self.nested():
            self._factor(text, parts)
            while operator := self.take(_ARITHMETIC):
                text.symbol(operator)
                self._factor(text, parts)

    def _factor(self, text: ExpressionText, parts: Conjunction) -> None:
        start = self.position
        if (function := self.named() or self.take(_BLANK) or self.take(_IDENTIFIER)) and self.sees("("):
            if function in AUX or function == CTX.duration:
                parts.conditions.append(Condition(function, self._arguments(), result := self._fresh_variable()))
                return text.operand(result)
            text.function(function)
        elif function or not self.sees("("):
            self.position = start
            if self.sees("-") and not self.text[start + 1 : start + 2].isdigit():
                text.symbol(self.take(_ARITHMETIC) or "")
                with self.nested():
                    return self._factor(text, parts)
            return text.operand(self.term("an atom or a term"))
        self.expect("(")
        text.symbol("(")
        if not self.sees(")"):
            self._sum(text, parts)
        while self.accept(","):
            text.symbol(",")
            self._sum(text, parts)
        self.expect(")")
        text.symbol(")")

    def properties(
        self, subject: Term, closing: str, switches: list[tuple[Atom, bool]]
    ) -> list[tuple[Term, Term, Term]]:
        """The triples of a Turtle property list, up to its closing mark. Blank nodes are variables."""
        triples = []
        with self.nested():
            while not self.accept(closing):
                if not (predicate := self.named() or (self.take(_A) and RDF.type)):
                    raise self.expected(f"a property or {closing!r}")
                while True:
                    if self.accept("["):
                        node = self._fresh_variable()
                        triples += [(subject, predicate, node), *self.properties(node, "]", switches)]
                    elif predicate in (CTX.when, CTX.unless):
                        switches.append((make_atom(self.term("an atom"), self._arguments()), predicate == CTX.when))
                    else:
                        triples.append((subject, predicate, self.term("a value")))
                    if not self.accept(","):
                        break
                if not (self.accept(";") or self.sees(closing)):
                    raise self.expected(f"';' or {closing!r}")
        return triples
