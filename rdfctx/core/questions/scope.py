"""Scope, confidence and support, with what qualifies their answers."""

from collections.abc import Iterable, Mapping
from itertools import islice

from ...answers.claims import Answer
from ...answers.scope import ScopeCalculator, ScopeRow, Scopes, ScopeTable
from ...answers.space import TIME
from ...model.contexts.regions import Region
from ...model.contexts.scenario import Scenario
from ...model.contexts.time import FUTURE, PAST, TimeStep, parse_step
from ...model.rules.rule import Query
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from ...support.lazy_sequence import Listing
from ..diagnostics.caveats import warn_of_caveats
from ..inputs.inputs import Inputs
from ..request import Request
from ..snapshot import Snapshot


def scenario(inputs: Inputs, space: Region | None = None, step: TimeStep | None = None) -> Scenario:
    """The stated one, with the bounds and values that a space names in place of its own."""
    stated = inputs.stated_scenario
    if space:
        values = tuple(sorted((dict(stated.extent.values) | dict(space.values)).items()))
        first = stated.extent.first if space.first == PAST else space.first
        last = stated.extent.last if space.last == FUTURE else space.last
        stated = stated._replace(extent=Region(first, last, values))
    return stated._replace(step=step or stated.step).within(inputs.extent)


def scopes(snapshot: Snapshot, space: Region | None = None, step: TimeStep | None = None) -> Scopes:
    def make() -> Scopes:
        inputs, options = snapshot.inputs, snapshot.options
        weighed = scenario(inputs, space, step), inputs.dimensions, inputs.formulas
        return Scopes(
            ScopeCalculator(*weighed, snapshot.reader_of, options.pool_sources, options.limits, options.accuracy)
        )

    return snapshot.cached(("scopes", space, step), make)


class Scoping:
    """The questions about one claim. With `as_space`, the request's context is the whole space."""

    def __init__(self, request: Request, claim: Query, aggregate: str, as_space: bool, step: str | None) -> None:
        self.request, self.claim, self._region, self._aggregate = request, claim, request.region, aggregate
        space = request.region if as_space else None
        try:
            self._scopes = scopes(request.snapshot, space, None if step is None else parse_step(step))
        except ValueError as error:
            raise InputError(str(error)) from None

    def _dimensions(self, names: Iterable[str]) -> list[Term]:
        request = self.request
        known: Mapping[str, list[Term]] = {
            "time": [TIME],
            "source": [CTX.source],
            "all": [TIME, *request.inputs.dimensions],
        }
        chosen = [term for name in names for term in known.get(name) or [request.term(name)]]
        if unknown := set(chosen) - set(known["all"]):
            raise InputError(
                f"{request.show(min(unknown))} is not a dimension; use time, source, all, or a declared one"
            )
        return chosen

    def _warn(self) -> None:
        for message in self._scopes.caveats():
            self.request.warn(message)
        atomic = self.claim.is_atomic and not self.request.inputs.formulas
        warn_of_caveats(self.request, atomic=atomic, contradictions=False)

    def rows(self, by: Iterable[str]) -> Listing[tuple[Answer, ScopeRow]]:
        rows = self._scopes.rows(self.claim, self._region, self._dimensions(by), self._aggregate)
        self._warn()
        return rows

    def support(self, threshold: float) -> Listing[tuple[Answer, ScopeRow]]:
        rows = self._scopes.support(self.claim, self._region, threshold, self._aggregate)
        self._warn()
        return rows

    def tables(self, by: Iterable[str], most: int) -> list[tuple[Answer, ScopeTable]]:
        """Those of the first few answers."""
        tables = list(
            islice(self._scopes.tables(self.claim, self._region, self._dimensions(by), self._aggregate), most)
        )
        self._warn()
        return tables
