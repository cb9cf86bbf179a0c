"""Asks another endpoint for the solutions of a pattern."""

import os
from collections.abc import Sequence
from urllib.parse import urlencode

import pyoxigraph as ox

from ..formats.results.result import Row
from ..formats.sparql.printing import Printer
from ..formats.sparql.tree import Group, Query, Select, Source
from ..model.errors import InputError, Location
from ..model.oxigraph import from_oxigraph
from ..model.terms import Term, is_blank, map_nested
from ..network.address import Address

_HEADERS = {
    "Accept": "application/sparql-results+json, application/sparql-results+xml;q=0.9",
    "Content-Type": "application/x-www-form-urlencoded",
}


def solutions_at(url: str, pattern: Group, variables: Sequence[Term]) -> list[Row]:
    address, text = Address(url), Printer().query(Query("SELECT", Select(pattern), Source("", "")))
    media_type, body = address.fetch(_HEADERS, urlencode({"query": text}).encode())[:2]
    stem, labels = f"_:r{os.urandom(6).hex()}n", dict[Term, int]()

    def own(term: Term) -> Term:
        """Its blank nodes are none of ours."""
        return f"{stem}{labels.setdefault(term, len(labels))}" if is_blank(term) else term

    try:
        layout = ox.QueryResultsFormat.from_media_type(media_type)
        if not layout or not isinstance(found := ox.parse_query_results(body, layout), ox.QuerySolutions):
            raise InputError(f"it answered SERVICE with {media_type}, and not with solutions", Location(address.url))
        rows = ([solution[name[1:]] for name in variables] for solution in found)
        return [tuple(None if term is None else map_nested(from_oxigraph(term), own) for term in row) for row in rows]
    except SyntaxError as error:
        raise InputError(f"its answer to SERVICE cannot be read: {error}", Location(address.url)) from None
