"""The parts of a DLGP statement: terms, atoms, comparisons, negation and annotation blocks."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial

from ....expressions.shifts import duration_of
from ....model.contexts.allen_relations import INTERVAL_RELATIONS
from ....model.contexts.context_iris import interval_of
from ....model.contexts.interval_functions import INTERVAL_FUNCTIONS, check_arguments
from ....model.rules.expressions import BUILT_INS, NEGATIVE, Call, Expression, built_in, chained, check_arity
from ....model.rules.rule import (
    EQUAL,
    TRIPLE,
    Atom,
    Body,
    Condition,
    TimeVariable,
    is_variable,
    make_atom,
    order_conditions,
    variables_of,
)
from ....model.terms.term import Term, iri, is_iri, is_literal
from ....model.terms.vocabulary import AUX, AUX_TESTS, CTX, RDF
from ....support.errors import InputError
from ...scanner import Scanner, number_term
from ..conditions import condition_of

DEFAULT_BASE = "http://www.lirmm.fr/dlgp/"

_NOT = re.compile(r"not(?=[\s(<])")
_COMPARISON = re.compile(r"!=|<=|>=|<|>|=")
_OPERATORS = ("!=", *"<>=-+*/")
_PLUS_OR_MINUS, _TIMES_OR_OVER = re.compile(r"[-+]"), re.compile(r"[*/]")
_A = re.compile(r"a(?![\w:])")


@dataclass
class Conjuncts:
    atoms: list[Atom] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    equalities: list[tuple[Term, Term]] = field(default_factory=list)
    negated: list["Conjuncts"] = field(default_factory=list)
    time_variables: list[TimeVariable] = field(default_factory=list)
    head_interval: Term | None = None

    def as_body(self, outer: frozenset[Term] = frozenset()) -> tuple[Body, dict[Term, Term]]:
        """The body, and what its equalities put in place of variables."""
        computed = {*(time.name for time in self.time_variables), *(condition.result for condition in self.conditions)}
        bound = {*variables_of(self.atoms), *computed}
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
        body = Body(tuple(self.atoms), tuple(tests), (), None, tuple(self.time_variables), self.head_interval)
        body = _with_distinct_time_variables(body.substituted(values))
        known = outer | frozenset(body.variables)
        negated = tuple(part.as_body(known | frozenset(values))[0].substituted(values) for part in self.negated)
        outside = Atom(EQUAL, (*outer, *(time.name for time in body.time_variables)))
        return body._replace(
            conditions=order_conditions([*body.atoms, outside], body.conditions), negated=negated
        ), values


def _with_distinct_time_variables(body: Body) -> Body:
    """One that is bound already becomes a fresh one, and a test that the two are equal."""
    bound, times, tests = set(variables_of(body.atoms)), [], []
    for time in body.time_variables:
        times.append(time._replace(name=f"{time.name} {time.atom} ") if time.name in bound else time)
        tests += [Condition("=", (times[-1].name, time.name))] * (time.name in bound)
        bound.add(time.name)
    return body._replace(time_variables=tuple(times), conditions=(*tests, *body.conditions))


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

    @cached_property
    def _word(self) -> re.Pattern[str]:
        """A name or a variable."""
        names = self.patterns
        return re.compile(
            rf"(?!(?:true|false)(?![\w:(])|_:)(?>{names.prefixed_name.pattern}|{names.identifier.pattern})"
        )

    @cached_property
    def _atom_of_words(self) -> re.Pattern[str]:
        word = self._word.pattern
        return re.compile(rf"{word}\({word}(?:, *+{word})*+\)")

    def term(self, what: str = "a term") -> Term:
        start = self.position
        if word := self.take(self._word):
            try:
                return self.word(word)
            except ValueError as error:
                raise self.error(str(error), start) from None
        if blank := self.take(self.patterns.blank):
            return f"?{blank} "
        if not (other := self.named() or self.literal()):
            raise self.expected(what)
        return other

    def lone_term(self, token: str) -> Term:
        """The term that a text is as a whole. Raises ValueError."""
        if token[0] in "+-.0123456789":
            return number_term(token)
        if token[0] != '"' and token not in ("true", "false"):
            return self.word(token)
        try:
            return str(Scanner(token, self.name, self.names, self.limits).literal())
        except InputError as error:
            raise ValueError(error.cause) from None

    def _arguments(self, read: Callable[[], Term] | None = None) -> tuple[Term, ...]:
        read = read or self.term
        self.expect("(")
        terms = [] if self.sees(")") else [read()]
        while self.accept(","):
            terms.append(read())
        self.expect(")", "',' or ')'")
        return tuple(terms)

    def answer_terms(self) -> tuple[Term, ...]:
        return self._arguments() if self.sees("(") else ()

    def conjunction(self) -> Conjuncts:
        parts = Conjuncts()
        self._conjunct(parts)
        while self.accept(","):
            self._conjunct(parts)
        return parts

    def _conjunct(self, parts: Conjuncts) -> None:
        start = self.position
        if self.take(_NOT):
            return parts.negated.append(self._negated())
        if not (atom := self._atom(parts)):
            return self._comparison(parts)
        if not is_iri(atom[0]):
            raise self.error(
                "a predicate is an IRI or starts in lower case; ctx:triple(S, P, O) takes a variable", start
            )
        self._add_atom(parts, *atom, start)
        return self._time_variable(parts, start) if self.accept("@") else None

    def _atom(self, parts: Conjuncts) -> tuple[Term, tuple[Term, ...]] | None:
        """`name(...)`, unless an operator after it makes it a function call."""
        start = self.position
        # Most atoms have only words, and these are taken in one step.
        if (whole := self.take(self._atom_of_words)) and not self._sees_operator():
            with suppress(ValueError):
                predicate, *arguments = map(self.word, self._word.findall(whole))
                return predicate, tuple(arguments)
        self.position = start
        if not self._starts_atom():
            return None
        predicate = self.term()
        return predicate, self._operands(parts) if predicate in INTERVAL_RELATIONS else self._arguments()

    def _sees_operator(self) -> bool:
        return self.text.startswith(_OPERATORS, self.position)

    def _time_variable(self, parts: Conjuncts, start: int) -> None:
        if not parts.atoms or not is_variable(variable := self.term("a time variable")):
            raise self.error("a time variable follows an atom, as in :playsFor(X, T)@I", start)
        parts.time_variables.append(TimeVariable(variable, len(parts.atoms) - 1))

    def _starts_atom(self) -> bool:
        start = self.position
        try:
            if not (self.named() or self.take(self.patterns.identifier)) or not self.accept("("):
                return False
            depth = 1
            while depth and not self.done:
                depth += self.sees("(") - self.sees(")")
                if not (self.take(self.patterns.blank) or self.named() or self.literal()):
                    self.move_to(self.position + 1)
            return not self._sees_operator()
        finally:
            self.position = start

    def _negated(self) -> Conjuncts:
        with self.nested():
            start = self.position
            if self.accept("("):
                parts = self.conjunction()
                self.expect(")", "',' or ')'")
            else:
                self._conjunct(parts := Conjuncts())
        if parts.negated or parts.time_variables or not parts.atoms:
            raise self.error("`not` takes an atom, or atoms and comparisons in parentheses", start)
        return parts

    def _add_atom(self, parts: Conjuncts, predicate: Term, arguments: tuple[Term, ...], start: int) -> None:
        if predicate in INTERVAL_FUNCTIONS:
            raise self.error("this is a function; use its value, as in A = ctx:start(I)", start)
        if predicate in INTERVAL_RELATIONS and len(arguments) != 2:
            raise self.error("an interval relation takes two time variables", start)
        if predicate in AUX_TESTS or predicate in INTERVAL_RELATIONS:
            parts.conditions.append(Condition(predicate, arguments))
        elif predicate == TRIPLE and len(arguments) != 3:
            raise self.error("ctx:triple takes a subject, a predicate and an object", start)
        else:
            parts.atoms.append(make_atom(predicate, arguments))

    def _operands(self, parts: Conjuncts) -> tuple[Term, ...]:
        return self._arguments(partial(self._operand, parts))

    def _interval_function(self, function: Term, parts: Conjuncts, start: int) -> Term:
        arguments = self._operands(parts)
        try:
            check_arguments(function, len(arguments))
            for position, term in enumerate(arguments):
                if not is_variable(term) and function == CTX.shift and position:
                    duration_of(term)
                elif not is_variable(term) and not interval_of(term):
                    raise ValueError(f"{term} is neither a time nor an interval")
        except ValueError as error:
            raise self.error(f"ctx:{CTX.local_name(function)}: {error}", start) from None
        parts.conditions.append(Condition(function, arguments, result := self._fresh_variable()))
        return result

    def _comparison(self, parts: Conjuncts) -> None:
        left = self._operand(parts)
        if not (operator := self.take(_COMPARISON)):
            raise self.expected("'(' or a comparison")
        right = self._operand(parts, left if operator == "=" and is_variable(left) else None)
        if operator != "=":
            parts.conditions.append(Condition(operator, (left, right)))
        elif left != right:
            parts.equalities.append((left, right))

    def _operand(self, parts: Conjuncts, result: Term | None = None) -> Term:
        """A term, or a variable that stands for an expression."""
        start = self.position
        try:
            if isinstance(expression := self._sum(parts), str):
                return self._named_result(parts, expression, result) if result else expression
            condition = condition_of(expression, result or self._fresh_variable())
        except ValueError as error:
            raise self.error(str(error), start) from None
        parts.conditions.append(condition)
        return str(condition.result)

    @staticmethod
    def _named_result(parts: Conjuncts, term: Term, name: Term) -> Term:
        """An interval function binds the user's variable itself, so that a proof can name it."""
        last = parts.conditions[-1] if parts.conditions else None
        if not (last and last.result == term and term.endswith(" ") and last.operator in INTERVAL_FUNCTIONS):
            return term
        parts.conditions[-1] = last._replace(result=name)
        return name

    def _chain(self, marks: re.Pattern[str], operand: Callable[[], Expression]) -> Expression:
        operators, operands = [], [operand()]
        while operator := self.take(marks):
            operators.append(operator)
            operands.append(operand())
            self.check_chain(len(operators))
        return chained(operators, operands)

    def _sum(self, parts: Conjuncts) -> Expression:
        with self.nested():
            return self._chain(_PLUS_OR_MINUS, partial(self._chain, _TIMES_OR_OVER, partial(self._factor, parts)))

    def _factor(self, parts: Conjuncts) -> Expression:
        start = self.position
        if (
            name := self.named() or self.take(self.patterns.blank) or self.take(self.patterns.identifier)
        ) and self.sees("("):
            return (
                self._interval_function(name, parts, start) if name in INTERVAL_FUNCTIONS else self._call(name, parts)
            )
        self.position = start
        if self.accept("("):
            inner = self._sum(parts)
            self.expect(")")
            return inner
        if not self.text[start + 1 : start + 2].isdigit() and self.accept("-"):
            with self.nested():
                return Call(NEGATIVE, (self._factor(parts),))
        return self.term("an atom or a term")

    def _call(self, function: str, parts: Conjuncts) -> Expression:
        if function in AUX:
            parts.conditions.append(Condition(function, self._arguments(), result := self._fresh_variable()))
            return result
        self.expect("(")
        arguments = [] if self.sees(")") else [self._sum(parts)]
        while self.accept(","):
            arguments.append(self._sum(parts))
        self.expect(")")
        if is_iri(function):
            check_arity(function, len(arguments))
            return Call(function, tuple(arguments))
        if function.upper() not in BUILT_INS:
            raise ValueError(f"{function} is not a function that SPARQL knows")
        return built_in(function.upper(), tuple(arguments), None)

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
