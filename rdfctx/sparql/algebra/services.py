"""SERVICE: a pattern that another endpoint answers."""

import os
from functools import partial

import numpy as np

from ...columns.arrays import ints, split_by
from ...formats.results.result import Row
from ...formats.sparql.tree import Group, ParsedQuery, Select, Service, Source
from ...formats.sparql.walking import in_scope
from ...model.terms.term import Term, is_blank, is_iri, is_literal, literal, literal_parts, map_nested
from ...support.errors import InputError
from .environment import Evaluation, GroupScope
from .joins import joined
from .solutions import Batches, Solutions


def at_service(evaluation: Evaluation, pattern: Service, solutions: Solutions, scope: GroupScope) -> Batches:
    """Each endpoint is asked once, for all the solutions of the pattern."""
    addresses = evaluation.expressions.terms_of(pattern.name, solutions.rows)
    for address, rows in split_by(addresses, np.arange(solutions.size)):
        found = evaluation.memoize((pattern, address), partial(_answer, evaluation, pattern, address))
        yield from joined(solutions.take(rows), found, scope.batching)


def _answer(evaluation: Evaluation, pattern: Service, number: int) -> Solutions:
    (address,), variables = evaluation.terms.decode(ints([number])), in_scope(pattern)
    try:
        if not is_iri(address):
            raise InputError(f"nothing before SERVICE {pattern.name} binds that variable to an address")
        rows = _select_at(address[1:-1], pattern.group, variables)
    except InputError:
        if not pattern.silent:
            raise
        return Solutions({}, 1)
    return Solutions(dict(zip(variables, map(evaluation.terms.encode_all, zip(*rows)))), len(rows))


def _select_at(url: str, pattern: Group, variables: list[Term]) -> list[Row]:
    from ...formats.sparql.printing import Printer
    from ...network.address import Address
    from ...network.selecting import Selector

    text = Printer().query(ParsedQuery("SELECT", Select(pattern), Source("", "")))
    rows = Selector(Address(url)).select(text, [name[1:] for name in variables])
    stem, labels = f"_:r{os.urandom(6).hex()}n", dict[Term, int]()

    def localize(term: Term) -> Term:
        """Its blank nodes are none of ours, and its literals take our one spelling."""
        if is_blank(term):
            return f"{stem}{labels.setdefault(term, len(labels))}"
        return literal(*literal_parts(term)) if is_literal(term) else term

    return [tuple(map_nested(term, localize) if term else None for term in row) for row in rows]
