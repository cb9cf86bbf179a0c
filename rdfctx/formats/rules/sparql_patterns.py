"""The part of SPARQL that is a rule or a claim: triple patterns, FILTER, BIND and FILTER NOT EXISTS."""

import re

from ...model.errors import InputError, Location
from ...model.rules import Atom, Body, Condition, Query, Rule, check_safety, order_conditions, triple, variables_of
from ...model.terms import Term
from ...model.vocabulary import RDF
from ..scanner import Scanner
from .expression_text import ExpressionText

_VARIABLE = re.compile(r"[?$]\w+")
_BLANK = re.compile(r"_:\w(?:[\w.-]*[\w-])?")
_WORD = re.compile(r"[A-Za-z]\w*+(?![\w.-]*:)")
_OPERATOR = re.compile(r"&&|\|\||!=|<=|>=|[-+*/!=<>,]")
_PATH = re.compile(r"[/|*]|\+(?![\d.])|\?(?!\w)")
_REFUSED = frozenset("FROM GRAPH GROUP HAVING LIMIT MINUS OFFSET OPTIONAL ORDER SELECT SERVICE UNION VALUES".split())


class PatternReader(Scanner):
    _made = 0

    def _keyword(self, *words: str) -> bool:
        start = self.position
        if all((self.take(_WORD) or "").upper() == word for word in words):
            return True
        self.position = start
        return False

    def _refuse_keywords(self) -> None:
        if (word := _WORD.match(self.text, self.position)) and word[0].upper() in _REFUSED:
            raise self.error(f"{word[0].upper()} is not supported in a rule or claim")

    def _prologue(self) -> None:
        while True:
            if self._keyword("PREFIX") or self.accept("@prefix"):
                self.declare_prefix()
            elif self._keyword("BASE") or self.accept("@base"):
                self.names.base = self.reference()
            else:
                return
            self.accept(".")

    def _fresh(self) -> Term:
        self._made += 1
        return f"?_{self._made} "

    def _node(self, atoms: list[Atom]) -> Term:
        if self.sees("<<"):
            raise self.error("a triple term is not supported in a rule or claim")
        if variable := self.take(_VARIABLE):
            return "?" + variable[1:]
        if blank := self.take(_BLANK):
            return f"?{blank} "
        if self.accept("["):
            node = self._fresh()
            with self.nested():
                self._properties(node, atoms)
            self.expect("]")
            return node
        if self.accept("("):
            return self._collection(atoms)
        if term := self.named() or self.literal():
            return term
        raise self.expected("a term")

    def _collection(self, atoms: list[Atom]) -> Term:
        items = []
        with self.nested():
            while not self.accept(")"):
                items.append(self._node(atoms))
        cells = [*(self._fresh() for _ in items), RDF.nil]
        for cell, item, rest in zip(cells, items, cells[1:]):
            atoms += triple(cell, RDF.first, item), triple(cell, RDF.rest, rest)
        return cells[0]

    def _properties(self, subject: Term, atoms: list[Atom]) -> None:
        while True:
            variable = self.take(_VARIABLE)
            predicate = "?" + variable[1:] if variable else self.named() or (self._keyword("A") and RDF.type)
            if (
                _PATH.match(self.text, self.position)
                if predicate
                else self.text.startswith(("^", "!", "("), self.position)
            ):
                raise self.error("a property path is not supported in a rule or claim")
            if not predicate:
                return
            atoms.append(triple(subject, predicate, self._node(atoms)))
            while self.accept(","):
                atoms.append(triple(subject, predicate, self._node(atoms)))
            if self.sees("{|") or self.sees("~"):
                raise self.error("an annotation pattern is not supported in a rule or claim")
            if not self.accept(";"):
                return

    def _expression(self, text: ExpressionText, until_as: bool = False) -> None:
        """Up to and with the parenthesis that closes the first one, or up to AS."""
        depth = int(until_as)
        while not (until_as and depth == 1 and self._keyword("AS")):
            self.limits.check("nesting", depth, "this nests too deeply", self.location())
            if variable := self.take(_VARIABLE):
                text.operand("?" + variable[1:])
            elif self.sees("(") or self.sees(")"):
                text.symbol(bracket := self.text[self.position])
                self.accept(bracket)
                if not (depth := depth + (1 if bracket == "(" else -1)):
                    return
            elif name := self.named():
                (text.function if self.sees("(") else text.operand)(name)
            elif not self.text.startswith(("+", "-"), self.position) and (value := self.literal()):
                text.operand(value)
            elif word := self.take(_WORD):
                text.function(word)
            elif operator := self.take(_OPERATOR):
                text.symbol(operator)
            else:
                raise self.expected("an expression")

    def _condition(self, binds: bool) -> Condition:
        start, text, result = self.position, ExpressionText(self.limits, self.location()), None
        try:
            if binds:
                self.expect("(")
            self._expression(text, until_as=binds)
            if binds:
                if not (variable := self.take(_VARIABLE)):
                    raise self.expected("AS and a variable")
                result = "?" + variable[1:]
                self.expect(")")
            return text.condition(result)
        except ValueError as error:
            raise self.error(str(error), start) from None

    def _patterns(self) -> Body:
        atoms: list[Atom] = []
        conditions: list[Condition] = []
        negated: list[Body] = []
        while not (self.done or self.sees("}")):
            self._refuse_keywords()
            start = self.position
            if self._keyword("FILTER", "NOT", "EXISTS"):
                negated.append(self._group())
                if negated[-1].negated or not negated[-1].atoms:
                    raise self.error("NOT EXISTS takes triple patterns and filters, and does not nest", start)
            elif (binds := self._keyword("BIND")) or self._keyword("FILTER"):
                conditions.append(self._condition(binds))
            elif self.sees("{"):
                inner = self._group()
                atoms, conditions, negated = (
                    [*atoms, *inner.atoms],
                    [*conditions, *inner.conditions],
                    [*negated, *inner.negated],
                )
            else:
                known = len(atoms)
                self._properties(self._node(atoms), atoms)
                if len(atoms) == known:
                    raise self.expected("a predicate")
            self.accept(".")
            self.limits.check("atoms", len(atoms) + len(conditions), "there are too many patterns", self.location())
        return Body(tuple(atoms), tuple(conditions), tuple(negated))

    def _group(self) -> Body:
        self.expect("{")
        with self.nested():
            body = self._patterns()
        self.expect("}")
        self._refuse_keywords()
        return body

    def constructs(self) -> list[Rule]:
        """Each CONSTRUCT query as a rule, not yet checked. A blank node in the template is existential."""
        rules = []
        self._prologue()
        while not self.done:
            origin = self.location()
            if not self._keyword("CONSTRUCT"):
                raise self.expected("CONSTRUCT, since only that kind of query is a rule")
            template = self._group() if self.sees("{") else None
            self._keyword("WHERE")
            body = self._group()
            if template and (template.conditions or template.negated):
                raise self.error("a template has only triples")
            own = (
                {name: name + "new " for name in variables_of(template.atoms) if name.endswith(" ")} if template else {}
            )
            if head := (template or body).substituted(own).atoms:
                rules.append(Rule(head, body, origin))
            self.accept(";")
            self._prologue()
        return rules

    def claim(self) -> Query:
        """Triple patterns, bare or as an ASK or SELECT query."""
        self._prologue()
        origin, chosen = self.location(), None
        if self._keyword("SELECT"):
            self._keyword("DISTINCT")
            chosen = None if self.accept("*") else ["?" + name[1:] for name in iter(lambda: self.take(_VARIABLE), None)]
        elif self._keyword("ASK"):
            chosen = []
        self._keyword("WHERE")
        body = checked(self._patterns(), origin)
        if not self.done or not body.atoms:
            raise self.expected("a triple pattern")
        answer = tuple(name for name in body.variables if not name.endswith(" ")) if chosen is None else tuple(chosen)
        check_safety(Body(body.atoms, (*body.conditions, Condition("=", answer))), origin)
        return Query(tuple(name[1:] for name in answer), answer, body)


def checked(body: Body, origin: Location) -> Body:
    body = body._replace(conditions=order_conditions(body.atoms, body.conditions))
    # Unlike in DLGP, the variables that only a negation binds are its own.
    own = [
        {name: f"{name} {n} " for name in part.variables if name not in body.variables}
        for n, part in enumerate(body.negated)
    ]
    negated = [part.substituted(names) for part, names in zip(body.negated, own)]
    known = [Atom("", tuple(body.variables))]
    body = body._replace(
        negated=tuple(p._replace(conditions=order_conditions([*p.atoms, *known], p.conditions)) for p in negated)
    )
    check_safety(body, origin)
    return body


def checked_construct(rule: Rule) -> Rule:
    rule = rule.with_body(checked(rule.body, rule.origin))
    if unbound := [name for name in rule.existential if not name.endswith(" ")]:
        raise InputError(f"the template uses {unbound[0]}, which the pattern does not bind", rule.origin)
    return rule
