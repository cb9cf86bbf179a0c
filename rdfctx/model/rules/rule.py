"""Atoms, rules and conjunctive queries. A variable is text that starts with a question mark."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...support.errors import InputError, Location
from ..contexts.regions import EVERYWHERE, Region
from ..terms.term import DEFAULT_GRAPH, Term
from ..terms.vocabulary import AUX, CTX, RDF
from .expressions import Expression

TRIPLE = CTX.triple
EQUAL = AUX.equal
# A node is in a class or in one of its subclasses.
INSTANCE = AUX.instance
# How the relations start that record what a rule has concluded on, so that a later pass of it leaves that out.
CONCLUDED = AUX.concluded
# The operators of a condition with an expression. Where that has no value, a BINDING gives UNBOUND and goes on.
EXPRESSION, BINDING = "expression", "binding"
# What a helper relation holds for a variable without a value. Expressions read it so too.
UNBOUND = DEFAULT_GRAPH
# The sh:order of a rule's shape, and that of the rule.
Order = tuple[float, float]
# Groups of names that are known to name one thing.
Links = frozenset[frozenset[Term]]


def is_variable(term: Term) -> bool:
    return term[0] == "?"


class Atom(NamedTuple):
    relation: Term
    arguments: tuple[Term, ...]

    @property
    def is_triple(self) -> bool:
        return self.relation == TRIPLE

    @property
    def predicate(self) -> tuple[Term, ...]:
        """What the atom is about: a class, a property or a relation. Variables stay in it."""
        if self.relation == INSTANCE:
            return (TRIPLE, RDF.type, self.arguments[1])
        if not self.is_triple:
            return (self.relation, str(len(self.arguments)))
        return (TRIPLE, *self.arguments[1 : 3 if self.arguments[1] == RDF.type else 2])

    @property
    def individuals(self) -> tuple[Term, ...]:
        """The arguments that are neither the property nor the class."""
        if not self.is_triple:
            return self.arguments
        return self.arguments[:1] if self.arguments[1] == RDF.type else self.arguments[::2]

    def substituted(self, values: Mapping[Term, Term]) -> "Atom":
        return Atom(self.relation, tuple(values.get(term, term) for term in self.arguments))

    def describe(self, show: Callable[[Term], str] = str) -> str:
        terms = list(map(show, self.arguments))
        if self.is_triple:
            return f"{terms[0]} {'a' if self.arguments[1] == RDF.type else terms[1]} {terms[2]}"
        return " = ".join(terms) if self.relation == EQUAL else f"{show(self.relation)}({', '.join(terms)})"


def triple(subject: Term, predicate: Term, object_: Term) -> Atom:
    return Atom(TRIPLE, (subject, predicate, object_))


def make_atom(predicate: Term, arguments: tuple[Term, ...]) -> Atom:
    """A class for one argument, a property for two, and otherwise a relation of its own."""
    if len(arguments) > 2 or not arguments or predicate in AUX:
        return Atom(predicate, arguments)
    if len(arguments) == 1:
        return triple(arguments[0], RDF.type, predicate)
    return triple(arguments[0], predicate, arguments[1])


class Condition(NamedTuple):
    """A test on its arguments or, with a `result`, a function of them that binds that variable.

    The operator is a comparison, an `aux:` function or an interval relation, unless there is an `expression`, in
    which ?_0, ?_1 and so on are the arguments. `links` belong to the tests on unique names.
    """

    operator: str
    arguments: tuple[Term, ...]
    result: Term | None = None
    expression: Expression | None = None
    links: Links | None = None

    def substituted(self, values: Mapping[Term, Term]) -> "Condition":
        arguments = tuple(values.get(term, term) for term in self.arguments)
        return self._replace(arguments=arguments, result=self.result and values.get(self.result, self.result))


class Aggregate(NamedTuple):
    """Rows that agree on all of `distinct_in` count once."""

    function: str
    value: Term
    distinct_in: tuple[Term, ...]
    result: Term
    separator: str = " "


class Slice(NamedTuple):
    """`order` has the variables to sort by, each with whether it descends."""

    order: tuple[tuple[Term, bool], ...]
    offset: int
    limit: int | None


class Summary(NamedTuple):
    """What a rule makes of all matches of its one atom. They are grouped by `keys`, at each time point and source.

    A match in which `is_member` is unbound only makes its group exist, so that a count can be 0.
    """

    keys: tuple[Term, ...]
    is_member: Term
    aggregates: tuple[Aggregate, ...] = ()
    slice: Slice | None = None


class TimeVariable(NamedTuple):
    """It ranges over the maximal intervals of the atom at a position in the body, and takes that out of the meet."""

    name: Term
    atom: int


class Body(NamedTuple):
    """With a `summary` it has one atom and nothing else, and its matches are what the summary makes of that atom's.

    With a `head_interval`, a match holds only in the interval that this variable has.
    """

    atoms: tuple[Atom, ...] = ()
    conditions: tuple[Condition, ...] = ()
    negated: tuple["Body", ...] = ()
    summary: Summary | None = None
    time_variables: tuple[TimeVariable, ...] = ()
    head_interval: Term | None = None

    @property
    def variables(self) -> list[Term]:
        """Those that a match binds."""
        functions = self.summary.aggregates if self.summary else self.conditions
        results = (function.result for function in functions if function.result)
        return [*variables_of(self.atoms), *(time.name for time in self.time_variables), *results]

    @property
    def awaited(self) -> list[Atom]:
        """The atoms that must be complete before the body is matched: negated and summarised ones."""
        return list(self.atoms) if self.summary else [atom for negation in self.negated for atom in negation.atoms]

    @property
    def mentioned(self) -> list[Term]:
        inner = [variable for negation in self.negated for variable in negation.mentioned]
        return list(dict.fromkeys([*self.variables, *variables_of(self.conditions), *inner]))

    def substituted(self, values: Mapping[Term, Term]) -> "Body":
        return Body(
            tuple(atom.substituted(values) for atom in self.atoms),
            tuple(condition.substituted(values) for condition in self.conditions),
            tuple(negation.substituted(values) for negation in self.negated),
            self.summary,
            tuple(time._replace(name=values.get(time.name, time.name)) for time in self.time_variables),
            self.head_interval and values.get(self.head_interval, self.head_interval),
        )


def variables_of(parts: Iterable[Atom | Condition]) -> list[Term]:
    return list(dict.fromkeys(term for part in parts for term in part.arguments if term[0] == "?"))


@dataclass(frozen=True, eq=False)
class Rule:
    """Without a head it is a constraint, and with a weight a Markov logic formula."""

    head: tuple[Atom, ...]
    body: Body
    origin: Location
    label: str = ""
    annotation: tuple[tuple[Term, Term], ...] = ()
    region: Region = EVERYWHERE
    weight: float | None = None
    shipped: bool = False
    probability: float = 1.0
    # A variable of the body whose value is the probability instead.
    probability_from: Term | None = None
    # There is one draw for each value of these variables.
    per: tuple[Term, ...] = ()
    # Variables of the companion Markov network, and the values that switch the rule on.
    switches: tuple[tuple[Atom, bool], ...] = ()
    network_weight: float | None = None
    # With an order, it reads what it awaits as that stands in its turn, and keeps its conclusions whatever follows.
    order: Order | None = None

    @property
    def name(self) -> str:
        return self.label or str(self.origin)

    @property
    def name_and_place(self) -> str:
        """The place of a rule inside RDF has its name already."""
        is_named = not self.label or self.origin.file.endswith(f"({self.label})")
        return str(self.origin) if is_named else f"{self.label} ({self.origin})"

    @property
    def is_helper(self) -> bool:
        """Whether it only serves another rule."""
        return len(self.head) == 1 and self.head[0].relation in AUX and self.head[0].relation != EQUAL

    @property
    def finds_targets(self) -> bool:
        """Whether it says to which nodes a shape's constraints apply."""
        return self.is_helper and self.head[0].relation.startswith(AUX.target[:-1])

    @property
    def is_uncertain(self) -> bool:
        return self.probability < 1 or bool(self.probability_from or self.switches)

    @property
    def existential(self) -> list[Term]:
        bound = self.body.variables
        return [variable for variable in variables_of(self.head) if variable not in bound]

    @property
    def frontier(self) -> list[Term]:
        bound = self.body.variables
        return [variable for variable in variables_of(self.head) if variable in bound]

    def with_body(self, body: Body) -> "Rule":
        return replace(self, body=body)


def as_written(rules: Iterable[Rule]) -> list[Rule]:
    """One for each rule of the user's text, which may have been read as several."""
    return list({(rule.origin, rule.label): rule for rule in rules if not rule.is_helper}.values())


class Query(NamedTuple):
    """`answer` has the variable, or constant, of each column in `names`."""

    names: tuple[str, ...]
    answer: tuple[Term, ...]
    body: Body
    label: str = ""

    @property
    def is_atomic(self) -> bool:
        return len(self.body.atoms) == 1 and not self.body.negated


def existential_variables(rules: Iterable[Rule]) -> dict[str, list[str]]:
    """By the rule's name and place. An unnamed one, such as a blank node in a template, is shown as []."""
    return {
        rule.name_and_place: ["[]" if " " in v else v[1:] for v in found]
        for rule in rules
        if (found := rule.existential)
    }


def check_safety(body: Body, origin: Location, bound: Iterable[Term] = ()) -> None:
    """Refuse a condition on a variable that nothing binds."""
    known = {*bound, *variables_of(body.atoms), *(time.name for time in body.time_variables)}
    for condition in body.conditions:
        if unbound := [variable for variable in variables_of([condition]) if variable not in known]:
            raise InputError(f"the variable {unbound[0][1:]} is used, but no positive atom binds it", origin)
        known.add(condition.result or "")
    local: set[Term] = set()
    for negation in body.negated:
        check_safety(negation, origin, known)
        inner = set(negation.variables) - known
        if shared := inner & local:
            raise InputError(f"{min(shared)[1:]} is in two negated atoms but in no positive one", origin)
        local |= inner


def order_conditions(
    atoms: Iterable[Atom], conditions: Iterable[Condition], equals: str = "="
) -> tuple[Condition, ...]:
    """Put each condition after those that bind its arguments.

    A function whose result is bound already becomes a comparison with that result.
    """
    known, pending = set(variables_of(atoms)), list(conditions)
    ordered: list[Condition] = []
    while ready := next((c for c in pending if known.issuperset(variables_of([c]))), None):
        pending.remove(ready)
        if ready.result and (ready.result in known or not is_variable(ready.result)):
            computed = f"?computed {ready.result} {len(ordered)} "
            ordered += [ready._replace(result=computed), Condition(equals, (computed, ready.result))]
        else:
            ordered.append(ready)
            known.add(ready.result or "")
    return (*ordered, *pending)
