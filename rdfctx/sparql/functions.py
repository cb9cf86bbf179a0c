"""The `ctx:` functions."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Protocol

from ..chase.reading.reader import Reader
from ..columns.arrays import Flags, Floats, Ints, TermIds
from ..expressions.comparisons import boolean
from ..expressions.doubles import floating_term
from ..expressions.evaluator import ColumnExtension, Extension
from ..expressions.terms import Terms
from ..model.contexts.allen_relations import INTERVAL_RELATIONS, duration
from ..model.contexts.context_iris import context_iri, interval_of, region_of
from ..model.contexts.regions import Region, read_region
from ..model.rules.rule import Atom, Body, Query, triple
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term, literal
from ..model.terms.vocabulary import CTX
from ..support.errors import InputError, RdfctxError, counted
from ..support.interrupts import checkpoint
from . import claim_functions
from .claim_functions import ClaimFunctions, SourceWeighing, check_arity

if TYPE_CHECKING:
    from ..answers.explanation import Explainer
    from ..answers.scope import Scopes

Arguments = Sequence[Term]
_METHODS = ("context", *claim_functions.NAMES, "explain", "probability", "entailed", "duration")
NAMES = (*_METHODS, *map(CTX.local_name, INTERVAL_RELATIONS))
_SEMANTICS = {CTX[name]: name.lower() for name in ("AR", "IAR", "ICR", "brave")}


class Knowledge(Protocol):
    """What the functions ask of a knowledge base."""

    dictionary: Dictionary

    @property
    def disputing(self) -> SourceWeighing: ...
    def reader(self, region: Region) -> Reader: ...
    def scopes(self) -> "Scopes": ...
    def explainer(self, region: Region) -> "Explainer": ...
    def probability(self, claim: Query, region: Region) -> float: ...
    def entailed(self, claim: Query, region: Region, semantics: str) -> bool: ...
    def checked(self, region: Region) -> Region: ...
    def region_of_node(self, node: Term) -> Region | None: ...
    def show(self, term: Term) -> str: ...


@contextmanager
def _errors_of(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"ctx:{name}: {error}") from None
    except RdfctxError as error:
        raise type(error)(f"ctx:{name}: {error}") from None


class Functions:
    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._region = lru_cache(maxsize=1 << 12)(self._read_region)
        self._one_row: Callable[[str, tuple[Term, ...]], Term] = lru_cache(maxsize=1 << 16)(self._call)

    def extension(self, function: Term, terms: Terms) -> Extension | ColumnExtension:
        if (name := CTX.local_name(function)) in claim_functions.NAMES:
            return ColumnExtension(partial(self._on_columns, name, terms))
        return partial(self._row_by_row, name, terms)

    def call(self, name: str, arguments: tuple[Term, ...]) -> Term:
        """For the engines that ask one row at a time."""
        if name not in claim_functions.NAMES:
            return self._one_row(name, arguments)
        terms = Terms(self._knowledge.dictionary)
        (value,) = self._on_columns(name, terms, list(terms.encode_all(arguments)[:, None])).tolist()
        return boolean(value) if isinstance(value, bool) else floating_term(value)

    def _on_columns(self, name: str, terms: Terms, columns: Sequence[TermIds]) -> Flags | Floats:
        knowledge = self._knowledge
        functions = ClaimFunctions(terms, self._region, knowledge.reader, knowledge.scopes, knowledge.disputing)
        with _errors_of(name):
            values: Flags | Floats = getattr(functions, name)(columns)
        return values

    def _row_by_row(self, name: str, terms: Terms, columns: Sequence[TermIds], size: int) -> Ints:
        rows = zip(*map(terms.decode, columns)) if columns else [()] * size
        return terms.encode_all([self._one_row(name, row) for row in rows])

    def _call(self, name: str, arguments: tuple[Term, ...]) -> Term:
        checkpoint()
        with _errors_of(name):
            result: Term = getattr(self, name)(arguments) if name in _METHODS else self._relates(name, arguments)
        return result

    def _read_region(self, term: Term) -> Region:
        if region := region_of(term):
            return self._knowledge.checked(region)
        if region := self._knowledge.region_of_node(term):
            return region
        raise ValueError(f"expected a context, such as ctx:any or ctx:context(...), not {term}")

    def _question(self, arguments: Arguments, extra: str = "") -> tuple[Region, Query]:
        terms = arguments[check_arity(len(arguments), extra) :]
        atoms: tuple[Atom, ...] = tuple(triple(*terms[start : start + 3]) for start in range(0, len(terms), 3))
        return self._region(arguments[0]), Query((), (), Body(atoms))

    def context(self, arguments: Arguments) -> Term:
        if len(arguments) % 2:
            raise ValueError("it takes pairs of a property and a value, such as ctx:from, 2008")
        return context_iri(self._knowledge.checked(read_region(zip(arguments[::2], arguments[1::2]))))

    def explain(self, arguments: Arguments) -> Term:
        region, claim = self._question(arguments)
        _, steps = next(self._knowledge.explainer(region).explain(claim))
        return literal("\n".join(step.text(self._knowledge.show) for step in steps))

    def probability(self, arguments: Arguments) -> Term:
        region, claim = self._question(arguments)
        return floating_term(self._knowledge.probability(claim, region))

    def entailed(self, arguments: Arguments) -> Term:
        region, claim = self._question(arguments, ", a semantics")
        if arguments[1] not in _SEMANTICS:
            raise ValueError(f"the semantics is ctx:AR, ctx:IAR, ctx:ICR or ctx:brave, not {arguments[1]}")
        return boolean(self._knowledge.entailed(claim, region, _SEMANTICS[arguments[1]]))

    def _bounds(self, arguments: Arguments, count: int) -> list[int]:
        if len(arguments) != count:
            raise ValueError(f"it takes {counted(count, 'interval')}, each a context, a bin or a time")
        return [second for term in arguments for second in (interval_of(term) or self._region(term))[:2]]

    def _relates(self, name: str, arguments: Arguments) -> Term:
        return boolean(INTERVAL_RELATIONS[CTX[name]](*self._bounds(arguments, 2)))

    def duration(self, arguments: Arguments) -> Term:
        return duration(*self._bounds(arguments, 1))
