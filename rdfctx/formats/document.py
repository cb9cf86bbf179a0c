"""What one file or graph contributes, and what a reader needs to read it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..model.arrays import Ints, concatenate
from ..model.dictionary import Dictionary
from ..model.errors import InputError, Location
from ..model.limits import Limits
from ..model.rules import Query, Rule
from ..model.terms import Term


@dataclass(frozen=True)
class Reading:
    dictionary: Dictionary
    limits: Limits = field(default_factory=Limits)
    strict: bool = False
    warn: Callable[[str], None] = lambda message: None
    progress: Callable[[str], None] = lambda message: None

    def fault(self, cause: str, location: Location | None = None) -> None:
        """Something that can be read past: a warning, or an error when strict."""
        error = InputError(cause, location)
        if self.strict:
            raise error
        self.warn(str(error))


@dataclass
class Document:
    """A row of `relations` is a fact that is no triple, followed by the node that annotates it, or 0."""

    name: str
    quads: Ints = field(default_factory=lambda: np.zeros((4, 0), np.int64))
    relations: dict[tuple[Term, int], Ints] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    queries: list[Query] = field(default_factory=list)
    prefixes: dict[str, str] = field(default_factory=dict)
    base: str | None = None

    def add_quads(self, terms: Sequence[Term], dictionary: Dictionary) -> None:
        """`terms` has four for each quad."""
        self.quads = concatenate([self.quads, dictionary.encode_all(terms).reshape(-1, 4).T])

    def add_facts(self, relation: Term, block: Ints) -> None:
        key = (relation, len(block) - 1)
        self.relations[key] = concatenate([self.relations[key], block]) if key in self.relations else block
