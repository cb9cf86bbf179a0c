"""The tree of a query or update. `start` is a node's offset in the text.

Terms are full N-Triples text, and a variable starts with a question mark. A blank node is a hidden variable,
whose name ends in a space. The short forms `[ ]`, `( )`, `<< >>` and `{| |}` are expanded to triples.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from ...model.rules.expressions import Call, Computed, Expression
from ...model.terms.term import DEFAULT_GRAPH, Term
from ...support.errors import InputError, Location
from ..files import locate


def is_hidden(variable: Term) -> bool:
    return variable[-1] == " "


class Quoted(NamedTuple):
    """A triple term that has variables, or that RDF cannot hold. Any other is a plain term."""

    subject: "Node"
    predicate: Term
    object: "Node"


Node: TypeAlias = Term | Quoted


class Path(NamedTuple):
    """`operator` is one of `/ | ^ ? * + !`. The parts of `!` are IRIs and their inverses."""

    operator: str
    parts: tuple["Term | Path", ...]


class Triple(NamedTuple):
    subject: Node
    predicate: Term | Path
    object: Node
    start: int = 0


@dataclass(eq=False)
class Group:
    elements: list["Element"]
    start: int = 0


@dataclass(eq=False)
class Union:
    groups: list[Group]
    start: int = 0


@dataclass(eq=False)
class Clause:
    """A group that acts on what stands before it."""

    keyword: Literal["OPTIONAL", "MINUS", "LATERAL"]
    group: Group
    start: int = 0


@dataclass(eq=False)
class Graph:
    name: Term
    group: Group
    start: int = 0


@dataclass(eq=False)
class Service:
    name: Term
    group: Group
    silent: bool
    start: int = 0


@dataclass(eq=False)
class Filter:
    expression: Expression
    start: int = 0


@dataclass(eq=False)
class Bind:
    """Also a column of SELECT or a key of GROUP BY. For a bare variable, both fields are that variable."""

    expression: Expression
    variable: Term
    start: int = 0


@dataclass(eq=False)
class Values:
    variables: list[Term]
    rows: list[tuple[Term | None, ...]]
    start: int = 0


@dataclass(eq=False)
class Exists(Computed):
    """NOT EXISTS is `!` around this."""

    group: Group
    start: int = 0


@dataclass(eq=False)
class AggregateCall(Computed):
    """COUNT(*) has no argument."""

    function: str
    argument: Expression | None
    distinct: bool = False
    separator: str = " "
    start: int = 0


class Ordering(NamedTuple):
    expression: Expression
    descending: bool


@dataclass(eq=False)
class Select:
    """A pattern with its modifiers, in any form of query. Without `columns`, it gives every variable in scope."""

    where: Group
    columns: list[Bind] | None = None
    distinct: bool = False
    keys: list[Bind] = field(default_factory=list)
    having: list[Expression] = field(default_factory=list)
    order: list[Ordering] = field(default_factory=list)
    offset: int = 0
    limit: int | None = None
    values: Values | None = None
    start: int = 0


Element: TypeAlias = Triple | Group | Union | Clause | Graph | Service | Filter | Bind | Values | Select


class Graphs(NamedTuple):
    """What FROM and FROM NAMED choose. WITH leaves the named graphs as they are."""

    default: tuple[Term, ...]
    named: tuple[Term, ...] | None


@dataclass(eq=False)
class Source:
    """The text that a tree was read from, with the first place of each IRI and each call of one."""

    text: str
    name: str
    iris: dict[Term, int] = field(default_factory=dict)
    calls: list[Call] = field(default_factory=list)

    def place(self, offset: int) -> Location:
        return locate(self.name, self.text, offset)

    def error(self, cause: str, offset: int) -> InputError:
        return InputError(cause, self.place(offset))


@dataclass(eq=False)
class ParsedQuery:
    form: Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]
    select: Select
    source: Source
    graphs: Graphs | None = None
    template: list[Triple] = field(default_factory=list)
    described: list[Term] = field(default_factory=list)


class Quad(NamedTuple):
    subject: Node
    predicate: Term
    object: Node
    graph: Term = DEFAULT_GRAPH


@dataclass(eq=False)
class Modify:
    """INSERT and DELETE in all their forms. A DATA form has no `where`, and `graph` is that of WITH."""

    delete: list[Quad]
    insert: list[Quad]
    where: Group | None = None
    graph: Term = DEFAULT_GRAPH
    using: Graphs | None = None
    start: int = 0


@dataclass(eq=False)
class Manage:
    """An operation on whole graphs. `graph` may also be NAMED or ALL, or the address for LOAD."""

    verb: str
    silent: bool
    graph: Term
    target: Term = DEFAULT_GRAPH
    start: int = 0


@dataclass(eq=False)
class Update:
    operations: list[Modify | Manage]
    source: Source
