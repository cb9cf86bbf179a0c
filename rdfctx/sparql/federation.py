"""Asks another endpoint for the solutions of a pattern."""

import os
from collections.abc import Sequence

from ..formats.results.result import Row
from ..formats.sparql.printing import Printer
from ..formats.sparql.tree import Group, Query, Select, Source
from ..model.terms.term import Term, is_blank, is_literal, literal, literal_parts, map_nested
from ..network.address import Address
from ..network.selecting import Selector


def solutions_at(url: str, pattern: Group, variables: Sequence[Term]) -> list[Row]:
    text = Printer().query(Query("SELECT", Select(pattern), Source("", "")))
    rows = Selector(Address(url)).select(text, [name[1:] for name in variables])
    stem, labels = f"_:r{os.urandom(6).hex()}n", dict[Term, int]()

    def own(term: Term) -> Term:
        """Its blank nodes are none of ours, and its literals take our one spelling."""
        if is_blank(term):
            return f"{stem}{labels.setdefault(term, len(labels))}"
        return literal(*literal_parts(term)) if is_literal(term) else term

    return [tuple(map_nested(term, own) if term else None for term in row) for row in rows]
