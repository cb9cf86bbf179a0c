"""Expressions, from `||` down to function calls."""

import re

from ...model.rules.expressions import BUILT_INS, NEGATIVE, POSITIVE, Arithmetic, Call, Expression, check_arity
from ...model.terms.term import Term, iri, is_iri
from ..scanner import IRI_REFERENCE, string_value
from .keywords import AGGREGATES
from .tree import Aggregate, Exists, Group
from .triples import TripleParser

_COMPARISON = re.compile(r"!=|<=|>=|[<>=]")
_IRI = re.compile(IRI_REFERENCE)
_PLUS_OR_MINUS, _TIMES_OR_OVER = re.compile(r"[-+]"), re.compile(r"[*/]")
_UNARY = re.compile(r"!|[-+](?!\.?[0-9])")
_UNARY_NAMES = {"!": "!", "-": NEGATIVE, "+": POSITIVE}
_OTHER_NAMES = {"URI": "IRI", "ISURI": "ISIRI"}


def built_in(name: str, arguments: tuple[Expression, ...], base: str | None, start: int = 0) -> Call:
    """Raises ValueError with the cause."""
    check_arity(name, len(arguments))
    name = _OTHER_NAMES.get(name, name)
    if name == "BOUND" and not (isinstance(arguments[0], str) and arguments[0][0] == "?"):
        raise ValueError("BOUND takes a variable")
    return Call(name, (*arguments, iri(base)) if name == "IRI" and base else arguments, start)


def _joined(function: str, parts: list[Expression], start: int) -> Expression:
    return parts[0] if len(parts) == 1 else Call(function, tuple(parts), start)


def chained(operators: list[str], operands: list[Expression]) -> Expression:
    return Arithmetic(tuple(operators), tuple(operands)) if operators else operands[0]


class ExpressionParser(TripleParser):
    allows_aggregates = False

    def group(self) -> Group:
        raise self.error("EXISTS cannot stand here")

    def expression(self) -> Expression:
        start, alternatives = self.position, list[Expression]()
        with self.nested():
            while not alternatives or self.accept("||"):
                conjuncts = [self._relation()]
                while self.accept("&&"):
                    conjuncts.append(self._relation())
                    self.check_chain(len(conjuncts) - 1)
                alternatives.append(_joined("&&", conjuncts, start))
                self.check_chain(len(alternatives) - 1)
        return _joined("||", alternatives, start)

    def _relation(self) -> Expression:
        left, start = self._sum(), self.position
        # By the grammar's longest token, `?a<4&&?b>0` has an IRI. As none can stand here, it is read as it was
        # meant, but for the form that the standard itself gives as an error.
        if self.sees("<?") and (token := self.ahead(_IRI)):
            raise self.error(f"{token} is read as an IRI; put spaces around a comparison")
        if operator := self.take(_COMPARISON):
            return Call(operator, (left, self._sum()), start)
        if not (word := self.keyword("IN", "NOT")):
            return left
        if word == "NOT":
            self.require("IN")
        found = Call("IN", (left, *self._arguments()), start)
        return found if word == "IN" else Call("!", (found,), start)

    def _sum(self) -> Expression:
        signs: list[str] = []
        terms = []
        while True:
            operators, factors = [], [self._primary()]
            while operator := self.take(_TIMES_OR_OVER):
                operators.append(operator)
                factors.append(self._primary())
                self.check_chain(len(operators))
            terms.append(chained(operators, factors))
            if not (sign := self.take(_PLUS_OR_MINUS)):
                return chained(signs, terms)
            signs.append(sign)
            self.check_chain(len(signs))

    def _primary(self) -> Expression:
        start = self.position
        if variable := self.variable():
            return variable
        if operator := self.take(_UNARY):
            with self.nested():
                return Call(_UNARY_NAMES[operator], (self._primary(),), start)
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if self.sees("<<("):
            return self.triple_expression()
        if term := self.constant():
            return self._named_call(term, start) if is_iri(term) and self.sees("(") else term
        return self._keyword_call()

    def triple_expression(self) -> Call:
        start = self.position
        self.expect("<<(")
        subject, predicate = self.variable() or self.required_iri(), self.verb()
        with self.nested():
            value = self.triple_expression() if self.sees("<<(") else self.variable() or self.constant()
        if not value:
            raise self.expected("a variable, an IRI or a literal")
        self.expect(")>>")
        return Call("TRIPLE", (subject, predicate, value), start)

    def starts_constraint(self) -> bool:
        if self.word:
            return self.word in BUILT_INS or self.word in AGGREGATES or self.word in ("EXISTS", "NOT")
        return self.sees("(") or bool(self.ahead(_IRI) or self.ahead(self.patterns.prefix))

    def constraint(self) -> Expression:
        """An expression in brackets, or a call."""
        start, is_bracketed = self.position, self.sees("(")
        if not self.starts_constraint():
            raise self.expected("an expression in brackets, or a function")
        if isinstance(found := self._primary(), str) and not is_bracketed:
            raise self.error("expected an expression in brackets, or a function", start)
        return found

    def _arguments(self) -> tuple[Expression, ...]:
        self.expect("(")
        arguments = [] if self.sees(")") else [self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        self.expect(")", "',' or ')'")
        return tuple(arguments)

    def _named_call(self, function: Term, start: int) -> Call:
        self.source.calls.append(call := Call(function, self._arguments(), start))
        return call

    def _keyword_call(self) -> Expression:
        start = self.position
        if word := self.keyword("EXISTS", "NOT"):
            if word == "NOT":
                self.require("EXISTS")
            allowed, block, self.allows_aggregates = self.allows_aggregates, self.block, False
            found = Exists(self.hidden_variable(), self.group(), start)
            self.allows_aggregates, self.block = allowed, block
            return found if word == "EXISTS" else Call("!", (found,), start)
        if self.word in AGGREGATES:
            return self._aggregate()
        if self.word not in BUILT_INS:
            raise self.expected("an expression")
        name, arguments = self.keyword(self.word), self._arguments()
        try:
            return built_in(name, arguments, self.names.base, start)
        except ValueError as error:
            raise self.error(str(error), start) from None

    def _aggregate(self) -> Aggregate:
        if not self.allows_aggregates:
            raise self.error(f"{self.word} can stand only in SELECT, HAVING and ORDER BY, and in no other aggregate")
        start = self.position
        found = Aggregate(self.hidden_variable(), self.keyword(self.word), None, start=start)
        self.expect("(")
        found.distinct = bool(self.keyword("DISTINCT"))
        if not (found.function == "COUNT" and self.accept("*")):
            self.allows_aggregates = False
            found.argument = self.expression()
            self.allows_aggregates = True
        if found.function == "GROUP_CONCAT" and self.accept(";"):
            self.require("SEPARATOR")
            self.expect("=")
            try:
                found.separator = string_value(self.quoted_text())
            except ValueError as error:
                raise self.error(str(error), start) from None
        self.expect(")")
        return found
