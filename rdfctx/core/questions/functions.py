"""The `ctx:` functions of one query. Each kind of answer is imported only if the query calls for it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial

from ...columns.arrays import Flags, Floats, Ints, TermIds, ints
from ...expressions.comparisons import boolean
from ...expressions.doubles import floating_term
from ...expressions.evaluator import ColumnExtension, Extension
from ...expressions.shifts import duration_of, shift
from ...expressions.terms import Terms
from ...model.contexts.allen_relations import INTERVAL_RELATIONS
from ...model.contexts.context_iris import context_iri, interval_of, region_of
from ...model.contexts.interval_functions import check_arguments, length_in_days
from ...model.contexts.regions import Region, read_region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Atom, Body, Query, triple
from ...model.terms.term import Term, literal
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError, RdfctxError, counted
from ...support.interrupts import checkpoint
from ..request import Request
from . import claim_functions
from .claim_functions import ClaimFunctions, check_arity
from .claims import explainer
from .here import MISPLACED

Arguments = Sequence[Term]
_SEMANTICS = {CTX[name]: name.lower() for name in ("AR", "IAR", "ICR", "brave")}


@contextmanager
def _errors_of(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"ctx:{name}: {error}") from None
    except RdfctxError as error:
        raise type(error)(f"ctx:{name}: {error}") from None


class Functions:
    def __init__(self, request: Request, is_sliced: bool = False) -> None:
        """In a sliced query, each proper use of ctx:here is replaced by a context before a function sees it."""
        self._request, self._is_sliced = request, is_sliced
        self._region = lru_cache(maxsize=1 << 12)(self._read_region)
        self._one_row: Callable[[str, tuple[Term, ...]], Term | None] = lru_cache(maxsize=1 << 16)(self._call)

    def extension(self, function: Term, terms: Terms) -> Extension | ColumnExtension:
        if (name := CTX.local_name(function)) in claim_functions.NAMES:
            return ColumnExtension(partial(self._on_columns, name, terms))
        return partial(self._verdicts, terms) if name == "verdict" else partial(self._row_by_row, name, terms)

    def call(self, name: str, arguments: tuple[Term, ...]) -> Term | None:
        """For the engines that ask one row at a time."""
        if name not in (*claim_functions.NAMES, "verdict"):
            return self._one_row(name, arguments)
        terms = Terms(self._request.dictionary)
        columns = list(terms.encode_all(arguments)[:, None])
        if name == "verdict":
            return terms.decode(self._verdicts(terms, columns, 1))[0]
        (value,) = self._on_columns(name, terms, columns).tolist()
        return boolean(value) if isinstance(value, bool) else floating_term(value)

    def _on_columns(self, name: str, terms: Terms, columns: Sequence[TermIds]) -> Flags | Floats:
        functions = ClaimFunctions(self._request, terms, self._region)
        with _errors_of(name):
            values: Flags | Floats = getattr(functions, name)(columns)
        return values

    def _verdicts(self, terms: Terms, columns: Sequence[TermIds], size: int) -> TermIds:
        with _errors_of("verdict"):
            return ClaimFunctions(self._request, terms, self._region).verdict(columns)

    def _row_by_row(self, name: str, terms: Terms, columns: Sequence[TermIds], size: int) -> Ints:
        rows = zip(*map(terms.decode, columns)) if columns else [()] * size
        return terms.encode_all([self._one_row(name, row) for row in rows])

    def _call(self, name: str, arguments: tuple[Term, ...]) -> Term | None:
        checkpoint()
        with _errors_of(name):
            result: Term | None = (
                self._relates(name, arguments) if CTX[name] in INTERVAL_RELATIONS else getattr(self, name)(arguments)
            )
        return result

    def _read_region(self, term: Term) -> Region:
        if term == CTX.here:
            if self._is_sliced:
                raise ValueError(MISPLACED)
            return self._request.region
        if region := region_of(term):
            return self._request.checked(region)
        # An annotated graph name or reifier stands for its context.
        statements, node = self._request.inputs.statements, max(0, self._request.dictionary.find(term))
        if (number := int(statements.annotations_of(ints([node]))[0])) > 0:
            return statements.annotations[number].region
        raise ValueError(f"expected a context, such as ctx:any or ctx:context(...), not {term}")

    def _question(self, arguments: Arguments, extra: str = "") -> tuple[Request, Query]:
        terms = arguments[check_arity(len(arguments), extra) :]
        atoms: tuple[Atom, ...] = tuple(triple(*terms[start : start + 3]) for start in range(0, len(terms), 3))
        return self._request.within(self._region(arguments[0])), Query((), (), Body(atoms))

    def context(self, arguments: Arguments) -> Term:
        if len(arguments) % 2:
            raise ValueError("it takes pairs of a property and a value, such as ctx:from, 2008")
        return context_iri(self._request.checked(read_region(zip(arguments[::2], arguments[1::2]))))

    def explain(self, arguments: Arguments) -> Term:
        request, claim = self._question(arguments)
        _, steps = next(explainer(request).explain(claim))
        return literal("\n".join(step.text(self._request.show) for step in steps))

    def probability(self, arguments: Arguments) -> Term:
        from .probabilities import chances

        request, claim = self._question(arguments)
        return floating_term(chances(request, claim)[0][1].value)

    def entailed(self, arguments: Arguments) -> Term:
        from .repairs import tolerant_answers

        request, claim = self._question(arguments, ", a semantics")
        if arguments[1] not in _SEMANTICS:
            raise ValueError(f"the semantics is ctx:AR, ctx:IAR, ctx:ICR or ctx:brave, not {arguments[1]}")
        return boolean(tolerant_answers(request, claim, _SEMANTICS[arguments[1]]))

    def _bounds(self, arguments: Arguments, count: int) -> list[int]:
        if len(arguments) != count:
            raise ValueError(f"it takes {counted(count, 'interval')}, each a context, a bin or a time")
        return [second for term in arguments for second in (interval_of(term) or self._region(term))[:2]]

    def _relates(self, name: str, arguments: Arguments) -> Term:
        return boolean(INTERVAL_RELATIONS[CTX[name]](*self._bounds(arguments, 2)))

    def duration(self, arguments: Arguments) -> Term:
        first, last = self._bounds(arguments, 1)
        return length_in_days(None if first == PAST or last == FUTURE else last + 1 - first)

    def start(self, arguments: Arguments) -> Term | None:
        return self._request.inputs.granularity.bound(self._bounds(arguments, 1)[0], is_end=False)

    def end(self, arguments: Arguments) -> Term | None:
        return self._request.inputs.granularity.bound(self._bounds(arguments, 1)[1], is_end=True)

    def interval(self, arguments: Arguments) -> Term | None:
        check_arguments(CTX.interval, len(arguments))
        first, _, _, last = self._bounds(arguments, 2)
        return self._interval_iri(ints([first]), ints([last]))

    def shift(self, arguments: Arguments) -> Term | None:
        check_arguments(CTX.shift, len(arguments))
        first, last = ints(self._bounds(arguments[:1], 1))[:, None]
        first, last, in_range = shift(first, last, duration_of(arguments[1]), duration_of(arguments[2]))
        return self._interval_iri(first, last) if in_range[0] else None

    def _interval_iri(self, first: Ints, last: Ints) -> Term | None:
        """None if it is empty."""
        if first[0] > last[0]:
            return None
        first, last = self._request.inputs.granularity.widen(first, last)
        return context_iri(Region(int(first[0]), int(last[0])))
