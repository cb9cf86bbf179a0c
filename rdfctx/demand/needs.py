"""What a question needs of the data, as goals for the rules. SPARQL becomes goals that have at least its matches."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ..core.request import Request
from ..formats.claim_text import is_dlgp_query
from ..formats.sparql import tree
from ..formats.sparql.parser import parse_query
from ..formats.sparql.walking import outer_expressions, walk
from ..model.rules.expressions import Expression, parts_of
from ..model.rules.rule import Atom, Body, Query, Rule, is_variable, triple, variables_of
from ..model.terms.term import Term, is_literal
from ..model.terms.vocabulary import AUX, CTX
from ..sparql.graphs.dataset import SPECIAL_GRAPHS
from ..support.errors import Location
from .tabling import ANY_TERM

_ON_CLAIMS = "holds scope confidence support belief verdict reliability explain probability entailed".split()


@dataclass
class Needs:
    """`whole` says why nothing short of the whole store will do, if that is so. `rules` and `facts` serve the goals."""

    goals: list[Body] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    facts: list[Atom] = field(default_factory=list)
    whole: str | None = None
    # Every conflict, since one can reach the answer through any number of others.
    conflicts: bool = False
    # The sources that the store has, and the finest precision of its times.
    extent: bool = False
    # The space of contexts.
    space: bool = False
    labels: bool = False
    # It weighs sources.
    beliefs: bool = False
    # If this claim fails, any triple may be part of the nearest miss.
    explained: Query | None = None


def whole_store() -> Needs:
    return Needs(whole="the question is about all of it")


def claim_needs(kind: str, claims: Sequence[Query | None], is_tolerant: bool = False) -> Needs:
    """`kind` is the name of a command. None claims a contradiction."""
    if None in claims or not claims:
        return whole_store()
    stated = [claim for claim in claims if claim]
    needs = Needs([claim.body for claim in stated], extent=kind not in ("query", "probability"))
    needs.space = kind in ("scope", "support", "timeline")
    needs.beliefs = kind in ("verdict", "disputes")
    needs.conflicts = needs.beliefs or is_tolerant
    needs.labels = needs.beliefs or kind == "explain"
    needs.explained = stated[0] if kind == "explain" else None
    if kind == "verdict":
        # A verdict supposes its claim to see what contradicts it, and matches literals by their values.
        needs.facts = [atom for claim in stated for atom in claim.body.atoms if not variables_of([atom])]
        literals = {term for goal in needs.goals for atom in goal.atoms for term in atom.arguments if is_literal(term)}
        needs.goals = [goal.substituted({term: f"?{term}" for term in literals}) for goal in needs.goals]
    return needs


def query_needs(
    request: Request,
    text: str,
    name: str = "the query",
    by: Iterable[str] = (),
    semantics: str | None = None,
    bindings: Mapping[Term, Term] = {},
) -> Needs:
    """SPARQL or DLGP."""
    if is_dlgp_query(text):
        needs = Needs([request.claim(text, name).body.substituted(bindings)])
    else:
        needs = sparql_needs(parse_query(text, name, request.names(), request.limits, bindings), bindings)
    needs.extent |= bool(by)
    needs.conflicts = bool(semantics or request.options.semantics)
    return needs


def sparql_needs(query: tree.ParsedQuery, bindings: Mapping[Term, Term] = {}) -> Needs:
    needs, called = Needs(), {call.function for call in query.source.calls}
    if asking := [name for name in _ON_CLAIMS if CTX[name] in called]:
        needs.whole = f"ctx:{asking[0]} may ask about any of it"
    elif special := [name for name in SPECIAL_GRAPHS if name in query.source.iris]:
        needs.whole = f"the graph ctx:{CTX.local_name(special[0])} is made from all of it"
    elif query.form == "DESCRIBE":
        needs.whole = "DESCRIBE follows blank nodes"
    else:
        translation = _Translation(needs, query)
        translation.select(query.select, [translation.values(list(bindings), [tuple(bindings.values())])])
    needs.extent = any(name in CTX for name in called)
    return needs


class _Translation:
    """Each group gives a goal: its own patterns, and those around it that every solution of it must join with."""

    def __init__(self, needs: Needs, query: tree.ParsedQuery) -> None:
        self._needs, self._names = needs, 0
        self._place = Location(query.source.name)

    def _variable(self) -> Term:
        self._names += 1
        return f"?unnamed {self._names} "

    def _relation(self) -> Term:
        self._names += 1
        return AUX[f"demand{self._names}_{id(self)}"]

    def _rule(self, head: Atom, *atoms: Atom) -> None:
        self._needs.rules.append(Rule((head,), Body(atoms), self._place))

    def values(self, variables: Sequence[Term], rows: Sequence[Sequence[Term | None]]) -> Atom:
        """Only the columns without UNDEF restrict."""
        full = [n for n in range(len(variables)) if all(row[n] for row in rows)]
        relation = self._relation()
        self._needs.facts += [Atom(relation, tuple(row[n] or "" for n in full)) for row in rows]
        return Atom(relation, tuple(variables[n] for n in full))

    def select(self, select: tree.Select, around: Sequence[Atom] = ()) -> None:
        self._group(select.where, around)
        for expression in (*outer_expressions(select), *(key.expression for key in select.keys)):
            for node in walk(expression):
                if isinstance(node, tree.Exists):
                    self._group(node.group, ())

    def _group(self, group: tree.Group, around: Sequence[Atom]) -> None:
        atoms: list[Atom] = []
        # Each inner group, with the number of atoms whose variables are bound when it is evaluated.
        later: list[tuple[tree.Group, int | None]] = []
        joined: list[tree.Group] = []
        for element in group.elements:
            match element:
                case tree.Triple():
                    atoms += self._triple(element)
                case tree.Values():
                    atoms.append(self.values(element.variables, element.rows))
                case tree.Group():
                    joined.append(element)
                case tree.Union():
                    joined += element.groups
                case tree.Graph():
                    joined.append(element.group)
                    inside = (part for part in element.group.elements if isinstance(part, tree.Triple))
                    if all(_may_be_empty(pattern.predicate) for pattern in inside):
                        self._needs.whole = "a GRAPH pattern without a triple of its own lists every graph"
                case tree.Select():
                    self.select(element)
                case tree.Clause():
                    later.append((element.group, len(atoms)))
                case tree.Bind():
                    later += ((inner, len(atoms)) for inner in _tested(element.expression))
                case tree.Filter():
                    later += ((inner, None) for inner in _tested(element.expression))
        known = [*around, *atoms]
        if atoms:
            self._needs.goals.append(Body(tuple(known)))
        for inner in joined:
            self._group(inner, known)
        for inner, before in later:
            bound = variables_of(atoms[:before])
            renaming = {name: self._variable() for name in variables_of(known) if name not in bound}
            self._group(inner, [atom.substituted(renaming) for atom in known])

    def _triple(self, pattern: tree.Triple) -> list[Atom]:
        start, end = (node if isinstance(node, str) else self._variable() for node in pattern[:3:2])
        if isinstance(pattern.predicate, str):
            return [triple(start, pattern.predicate, end)]
        path = self._path(pattern.predicate, start, end)
        if _may_be_empty(pattern.predicate) and is_variable(start) and is_variable(end):
            # Such a path also leads from each node of the graph to itself.
            outer = Atom(self._relation(), ("?x", "?y"))
            self._rule(outer, path._replace(arguments=("?x", "?y")))
            for edge in triple("?x", "?p", "?o"), triple("?s", "?p", "?x"):
                self._rule(outer._replace(arguments=("?x", "?x")), edge)
            return [outer._replace(arguments=(start, end))]
        return [path]

    def _path(self, path: Term | tree.Path, start: Term, end: Term) -> Atom:
        if isinstance(path, str):
            return triple(start, path, end)
        head = Atom(self._relation(), ("?x", "?y"))
        match path.operator:
            case "^":
                self._rule(head, self._path(path.parts[0], "?y", "?x"))
            case "|":
                for part in path.parts:
                    self._rule(head, self._path(part, "?x", "?y"))
            case "/":
                nodes = ["?x", *(self._variable() for _ in path.parts[1:]), "?y"]
                self._rule(head, *map(self._path, path.parts, nodes, nodes[1:]))
            case "!":
                self._rule(head, triple("?x", "?p", "?y"))
                if not all(isinstance(part, str) for part in path.parts):
                    self._rule(head, triple("?y", "?p", "?x"))
            case _:
                self._rule(head, self._path(path.parts[0], "?x", "?y"))
                if path.operator != "?":
                    self._rule(head, head._replace(arguments=("?x", "?z")), head._replace(arguments=("?z", "?y")))
                if path.operator != "+":
                    self._rule(head._replace(arguments=("?x", "?x")), Atom(ANY_TERM, ("?x",)))
        return head._replace(arguments=(start, end))


def _may_be_empty(path: Term | tree.Path) -> bool:
    if isinstance(path, str) or path.operator == "!":
        return False
    return path.operator in "?*" or (all if path.operator == "/" else any)(map(_may_be_empty, path.parts))


def _tested(expression: Expression) -> list[tree.Group]:
    return [part.group for part in parts_of(expression) if isinstance(part, tree.Exists)]
