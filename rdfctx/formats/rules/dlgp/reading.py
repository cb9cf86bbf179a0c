"""DLGP 2.1 documents, with annotation blocks."""

import re
from collections.abc import Mapping

from ....model.rules.rule import (
    EQUAL,
    Atom,
    Body,
    Condition,
    Query,
    Rule,
    check_safety,
    is_variable,
    triple,
    variables_of,
)
from ....model.terms.term import DEFAULT_GRAPH, Term, is_iri, is_literal, triple_term
from ....model.terms.vocabulary import AUX, CTX, RDF, STANDARD_PREFIXES
from ....support.errors import InputError, Location
from ...document import Document, Reading
from ...files import decode
from ...scanner import Names, name_patterns
from .facts import BulkFacts
from .syntax import DEFAULT_BASE, Conjuncts, DlgpSyntax

_DIRECTIVE = re.compile(r"@\w*")
_LABEL = re.compile(r"\[[^\]\r\n]*\]")
_SECTIONS = ("@facts", "@rules", "@constraints", "@queries", "@una")
_WORTH_ARRAYS = 20_000
_ANNOTATION = "?annotation "


def read_dlgp(data: bytes, name: str, reading: Reading, names: Names | None = None, shipped: bool = False) -> Document:
    text = decode(data, name)
    prefixes, base = (names.prefixes, names.base) if names else (STANDARD_PREFIXES, DEFAULT_BASE)
    try:
        return _DlgpReader(text, name, reading, names or Names(prefixes, base), shipped).read(
            BulkFacts(text, data, name_patterns(text.isascii())) if len(text) > _WORTH_ARRAYS else None
        )
    except ValueError:
        # The bulk path keeps no positions, so the long way finds the place of the error.
        return _DlgpReader(text, name, reading, Names(prefixes, base), shipped).read(None)


class _DlgpReader:
    def __init__(self, text: str, name: str, reading: Reading, names: Names, shipped: bool) -> None:
        self._syntax = DlgpSyntax(text, name, names, reading.limits)
        self._reading, self._shipped = reading, shipped
        self._document = Document(name)
        self._quads: list[Term] = []
        self._facts: dict[tuple[Term, int], list[Term]] = {}
        self._labelled: dict[Term, Term] = {}
        self._top: Term | None = None

    def read(self, bulk: BulkFacts | None) -> Document:
        syntax, document, dictionary = self._syntax, self._document, self._reading.dictionary
        while not syntax.done:
            if bulk and (end := bulk.collect(syntax.position)) > syntax.position:
                syntax.move_to(end)
            elif syntax.sees("@"):
                if bulk:
                    bulk.flush(document, dictionary, syntax.lone_term)
                self._directive()
            else:
                try:
                    self._statement()
                except InputError:
                    if bulk:  # an earlier line may be faulty too
                        bulk.flush(document, dictionary, syntax.lone_term)
                    raise
        if bulk:
            bulk.flush(document, dictionary, syntax.lone_term)
        document.add_quads(self._quads, dictionary)
        for (relation, arity), terms in self._facts.items():
            document.add_facts(relation, dictionary.encode_all(terms).reshape(-1, arity + 1).T)
        self._define_top()
        document.prefixes, document.base = syntax.names.declared, syntax.names.base
        return document

    def _directive(self) -> None:
        syntax, start = self._syntax, self._syntax.position
        directive = syntax.take(_DIRECTIVE)
        if directive == "@prefix":
            syntax.declare_prefix()
        elif directive == "@base":
            syntax.names.base = syntax.reference()
        elif directive == "@top":
            self._top = syntax.term("a predicate")
        elif directive not in _SECTIONS:
            raise syntax.error(f"{directive} is not a DLGP directive", start)
        syntax.accept(".")  # as Turtle has it

    def _statement(self) -> None:
        syntax = self._syntax
        origin, label = syntax.location(), (syntax.take(_LABEL) or "")[1:-1].strip()
        start = syntax.position
        answer = syntax.answer_terms() if syntax.accept("?") else None
        head = Conjuncts() if answer is not None or syntax.accept("!") else syntax.conjunction()
        if head.conditions or head.negated:
            raise syntax.error("a head has only atoms and equalities; compute in the body, as in Y = X + 1", start)
        is_fact = bool(head.atoms or head.equalities) and not syntax.sees(":-")
        if not is_fact:
            syntax.expect(":-")
        parts = Conjuncts() if is_fact or syntax.sees(".") or syntax.sees("{|") else syntax.conjunction()
        switches: list[tuple[Atom, bool]] = []
        notes = syntax.properties(_ANNOTATION, "|}", switches) if answer is None and syntax.accept("{|") else []
        if answer is None or not syntax.done:
            syntax.expect(".", "',', ':-' or '.'" if is_fact else "',' or '.'")
        weighted = any(predicate in (CTX.weight, CTX.networkWeight) for _, predicate, _ in notes)
        if (parts.time_variables or head.time_variables) and (weighted or answer is not None):
            raise syntax.error("only a rule can have time variables; name what you need with one", start)
        self._take_time(head, parts, start)
        body, values = parts.as_body()
        size = len(head.atoms) * (not is_fact) + sum(
            len(part.atoms) + len(part.conditions) for part in (body, *body.negated)
        )
        self._reading.limits.check("atoms", size, "this statement has too many atoms", origin)
        if answer is not None:
            return self._query(label, origin, answer, body, values)
        atoms = self._head(head, values, body, weighted)
        if is_fact and not (weighted or switches) and all(atom.relation != EQUAL for atom in atoms):
            return self._fact(atoms, notes)
        if not weighted:
            switched = Condition("=", tuple(variables_of(atom.substituted(values) for atom, _ in switches)))
            check_safety(body._replace(conditions=(*body.conditions, switched)), origin)
        if atoms or not head.equalities:
            annotation = tuple((p, values.get(o, o)) for s, p, o in notes if s == _ANNOTATION)
            switching = tuple((atom.substituted(values), on) for atom, on in switches)
            self._document.rules.append(
                Rule(atoms, body, origin, label, annotation, shipped=self._shipped, switches=switching)
            )

    def _take_time(self, head: Conjuncts, body: Conjuncts, start: int) -> None:
        if not (taken := {time.name for time in head.time_variables}):
            return
        bound = {*body.as_body()[0].variables, *body.as_body()[1]}
        if len(taken) > 1 or len(head.time_variables) < len(head.atoms) or not taken <= bound:
            raise self._syntax.error("all atoms of a head take the same interval, which the body binds", start)
        body.head_interval = taken.pop()

    @staticmethod
    def _head(head: Conjuncts, values: Mapping[Term, Term], body: Body, weighted: bool) -> tuple[Atom, ...]:
        atoms = [*head.atoms, *(Atom(EQUAL, pair) for pair in head.equalities)]
        atoms, bound = [atom.substituted(values) for atom in atoms] if values else atoms, body.variables
        for position in range(len(head.atoms), len(atoms) * (not weighted)):
            # Equating an existential variable only names it.
            for old, new in (sides := atoms[position].arguments), reversed(sides):
                if is_variable(old) and old not in bound:
                    atoms = [atom.substituted({old: new}) for atom in atoms]
                    break
        return tuple(atom for atom in atoms if atom.relation != EQUAL or len(set(atom.arguments)) > 1)

    def _query(
        self, label: str, origin: Location, answer: tuple[Term, ...], body: Body, values: Mapping[Term, Term]
    ) -> None:
        terms = tuple(values.get(term, term) for term in answer)
        check_safety(body._replace(conditions=(*body.conditions, Condition("=", terms))), origin)
        names = [t[1:] if is_variable(t) and t not in answer[:n] else f"column{n + 1}" for n, t in enumerate(answer)]
        self._document.queries.append(Query(tuple(name.strip() for name in names), terms, body, label))

    def _fact(self, atoms: tuple[Atom, ...], notes: list[tuple[Term, Term, Term]]) -> None:
        variables = variables_of([*atoms, *(triple(*note) for note in notes)])
        blanks = dict(zip(variables, self._reading.dictionary.fresh_blanks(len(variables))))
        # Unlike a variable, a labelled blank node is the same throughout its file.
        blanks |= {name: self._labelled.setdefault(name, blanks[name]) for name in variables if name.startswith("?_:")}
        node = blanks.get(_ANNOTATION, DEFAULT_GRAPH)
        for note in notes:
            self._quads += (*(blanks.get(term, term) for term in note), DEFAULT_GRAPH)
        for atom in atoms:
            self._state(atom.substituted(blanks), node)

    def _state(self, fact: Atom, node: Term) -> None:
        """The node annotates the fact, unless it is the default graph."""
        terms, annotated = fact.arguments, node != DEFAULT_GRAPH
        if not fact.is_triple or (annotated and (is_literal(terms[0]) or not is_iri(terms[1]))):
            self._facts.setdefault((fact.relation, len(terms)), []).extend((*terms, node))
        else:
            self._quads += (*terms, DEFAULT_GRAPH, *(node, RDF.reifies, triple_term(*terms), DEFAULT_GRAPH) * annotated)

    def _define_top(self) -> None:
        """The `@top` predicate holds of every individual. It is derived only if a body asks for it."""
        document, top = self._document, (RDF.type, self._top)
        bodies = [rule.body for rule in document.rules] + [query.body for query in document.queries]
        if not any(atom.arguments[1:] == top for body in bodies for atom in body.atoms):
            return
        origin, keys = Location(document.name), set(document.relations)
        keys |= {(a.relation, len(a.arguments)) for rule in document.rules for a in rule.head if not a.is_triple}
        anything, untyped = triple("?S", "?P", "?O"), Condition("!=", ("?P", RDF.type))
        # The regime's axioms speak of its own vocabulary, which is no individual.
        of_user = {name: Condition(AUX.isUsersOwn, (name,)) for name in ("?S", "?O")}
        definitions = [("?S", Body((anything,), (of_user["?S"],))), ("?O", Body((anything,), (untyped, of_user["?O"])))]
        for relation, arity in sorted(keys - {(EQUAL, 2)}):
            atom = Atom(relation, tuple(f"?X{position}" for position in range(arity)))
            definitions += [(variable, Body((atom,))) for variable in atom.arguments]
        document.rules += [Rule((triple(v, RDF.type, str(self._top)),), body, origin, "top") for v, body in definitions]
