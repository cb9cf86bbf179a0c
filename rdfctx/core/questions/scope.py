"""Scope, confidence and support on a reasoner, with what qualifies their answers."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import TYPE_CHECKING

from ...answers.claims import Answer
from ...answers.scope import Row, Scopes, ScopeTable
from ...answers.space import TIME
from ...model.contexts.regions import Region
from ...model.contexts.time import parse_step
from ...model.rules.rule import Query
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from ...support.lazy_sequence import Listing
from ..diagnostics.caveats import warn_of_caveats

if TYPE_CHECKING:
    from ..reasoner import Reasoner


class Scoping:
    """The questions about one claim in one region. With `as_space`, the region is the whole space."""

    def __init__(
        self, core: "Reasoner", claim: Query, region: Region, aggregate: str, as_space: bool, step: str | None
    ) -> None:
        self.core, self.claim, self._region, self._aggregate = core, claim, region, aggregate
        try:
            self._scopes: Scopes = core.scopes(region if as_space else None, None if step is None else parse_step(step))
        except ValueError as error:
            raise InputError(str(error)) from None

    def _dimensions(self, names: Iterable[str]) -> list[Term]:
        core = self.core
        known: Mapping[str, list[Term]] = {
            "time": [TIME],
            "source": [CTX.source],
            "all": [TIME, *core.inputs.dimensions],
        }
        chosen = [term for name in names for term in known.get(name) or [core.term(name)]]
        if unknown := set(chosen) - set(known["all"]):
            raise InputError(f"{core.show(min(unknown))} is not a dimension; use time, source, all, or a declared one")
        return chosen

    def _warn(self) -> None:
        for message in self._scopes.caveats():
            self.core.warn(message)
        atomic = self.claim.is_atomic and not self.core.inputs.formulas
        warn_of_caveats(self.core, self._region, atomic=atomic, contradictions=False)

    def rows(self, by: Iterable[str]) -> Listing[tuple[Answer, Row]]:
        rows = self._scopes.rows(self.claim, self._region, self._dimensions(by), self._aggregate)
        self._warn()
        return rows

    def support(self, threshold: float) -> Listing[tuple[Answer, Row]]:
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
