"""What the API takes and gives, in rdflib terms."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple, Protocol

from rdflib import Literal, Namespace
from rdflib.term import Node

from ..model.terms import vocabulary

CTX = Namespace(vocabulary.CTX.base)

Time = int | str | datetime.date | Literal
Name = Node | str


def _several(values: Name | Iterable[Name]) -> frozenset[Name]:
    return frozenset([values] if isinstance(values, str | Node) else values)


@dataclass(frozen=True, init=False)
class Context:
    """A time span, a set of sources, and values of declared dimensions. What is left out is unrestricted.

    A time is a year, a date, a datetime, or text such as "2014-06". `start` and `end` are inclusive, and
    `until` is an end that is not. A source or value is an rdflib term, or an IRI or prefixed name as text.

    >>> Context(at=2013, sources=":C")
    Context(start=2013, end=2013, sources=[':C'])
    """

    start: Time | None
    end: Time | None
    sources: frozenset[Name]
    values: Mapping[Name, frozenset[Name]] = field(hash=False)
    until: Time | None = None

    def __init__(
        self,
        *,
        start: Time | None = None,
        end: Time | None = None,
        at: Time | None = None,
        until: Time | None = None,
        sources: Name | Iterable[Name] = (),
        values: Mapping[Any, Name | Iterable[Name]] | None = None,
    ) -> None:
        if at is not None and (start is not None or end is not None or until is not None):
            raise TypeError("give either at, or start and end")
        if end is not None and until is not None:
            raise TypeError("give either end, which is inclusive, or until, which is not")
        self.__dict__.update(
            start=start if at is None else at,
            end=end if at is None else at,
            until=until,
            sources=_several(sources),
            values={name: _several(members) for name, members in (values or {}).items()},
        )

    def __repr__(self) -> str:
        values = {name: sorted(members, key=str) for name, members in self.values.items()}
        times = {"start": self.start, "end": self.end, "until": self.until}
        parts = {**times, "sources": sorted(self.sources, key=str), "values": values}
        return f"Context({', '.join(f'{name}={part!r}' for name, part in parts.items() if part or part == 0)})"


class Dimension(Protocol):
    """A dimension of context that is declared in Python."""

    @property
    def iri(self) -> Node:
        """The property that annotations and contexts use for it."""

    @property
    def values(self) -> Iterable[Node]: ...

    def covers(self, stated: Any, asked: Any) -> bool:
        """Whether a statement made for one value holds at another."""


@dataclass(frozen=True)
class Scope:
    """One answer to a claim in one context. `minimal` marks the smallest contexts that `support` finds.

    If the figures are estimates, `error` bounds that of both. It is 0 where they are exact.
    """

    answer: Mapping[str, Node]
    context: Context
    scope: float
    confidence: float
    minimal: bool = False
    error: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """A node of a proof tree. Printing it prints the tree.

    `fact` is a triple, or a relation followed by its arguments, or None for a contradiction. `file` is set
    where the fact is stated and `rule` where it is derived. Where `holds` is false, `contexts` are those in
    which the fact holds instead, and `remark` says what is missing.
    """

    fact: tuple[Node, ...] | None
    holds: bool
    contexts: list[Context]
    rule: str | None
    file: str | None
    remark: str
    premises: list["Explanation"]
    _text: Any

    def __str__(self) -> str:
        return str(self._text())

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(str(self))}</pre>'

    def __repr__(self) -> str:
        return f"<Explanation {str(self).splitlines()[0]}>"


@dataclass(frozen=True)
class Termination:
    """What the rules promise before any chase. `existential` has the variables that make nulls, by rule."""

    weakly_acyclic: bool
    guarded: bool
    existential: Mapping[str, list[str]]


@dataclass(frozen=True)
class Probability:
    """`estimate` is None for an exact value. Otherwise it names the method, and the truth is within `error`.

    Each explanation is the uncertain things that suffice for the answer, with their probability.
    """

    answer: Mapping[str, Node]
    probability: float
    error: float = 0.0
    estimate: str | None = None
    explanations: Sequence[tuple[list[str], float]] = ()


class Bin(NamedTuple):
    """The probability at each time point from start to end, inclusive. None is an open end."""

    start: int | str | None
    end: int | str | None
    probability: float


@dataclass(frozen=True)
class Timeline:
    """Times at which the answer cannot hold have no bin."""

    answer: Mapping[str, Node]
    bins: Sequence[Bin]
    error: float = 0.0
    estimate: str | None = None
