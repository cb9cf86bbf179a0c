"""SERVICE: a pattern that another endpoint answers."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...columns.arrays import ints, split_by
from ...formats.sparql.tree import Service
from ...formats.sparql.walking import in_scope
from ...model.terms.term import is_iri
from ...support.errors import InputError
from .environment import Scope
from .joins import joined
from .solutions import Solutions

if TYPE_CHECKING:
    from .evaluator import Evaluator


def at_service(evaluator: "Evaluator", pattern: Service, solutions: Solutions, scope: Scope) -> Iterator[Solutions]:
    """Each endpoint is asked once, for all the solutions of the pattern."""
    addresses = evaluator.expressions.terms_of(pattern.name, solutions.rows)
    for address, rows in split_by(addresses, np.arange(solutions.size)):
        found = evaluator.kept((pattern, address), partial(_answer, evaluator, pattern, address))
        yield from joined(solutions.take(rows), found, scope.pace)


def _answer(evaluator: "Evaluator", pattern: Service, number: int) -> Solutions:
    from ..federation import solutions_at

    (address,), variables = evaluator.terms.decode(ints([number])), in_scope(pattern)
    try:
        if not is_iri(address):
            raise InputError(f"nothing before SERVICE {pattern.name} binds that variable to an address")
        rows = solutions_at(address[1:-1], pattern.group, variables)
    except InputError:
        if not pattern.silent:
            raise
        return Solutions({}, 1)
    return Solutions(dict(zip(variables, map(evaluator.terms.encode_all, zip(*rows)))), len(rows))
