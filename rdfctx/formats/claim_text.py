"""Reads the text of a claim, in either language."""

import re

from ..model.rules.rule import Query
from ..support.errors import InputError, Location
from .document import Reading
from .rules.dlgp.reading import read_dlgp
from .rules.dlgp.syntax import DEFAULT_BASE
from .rules.sparql.claims import claim_of
from .scanner import Names
from .sparql.parser import parse_claim

_DLGP_QUERY = re.compile(r"(\s|%.*|@prefix\s*\S*\s*<[^>]*>\s*\.?|@base\s*<[^>]*>\s*\.?|@\w+|\[[^\]]*\])*+\?\s*(\(|:-)")


def is_dlgp_query(text: str) -> bool:
    return bool(_DLGP_QUERY.match(text))


def read_claim(text: str, name: str, names: Names, reading: Reading, label: str | None = None) -> Query:
    """A DLGP query, or triple patterns."""
    if not is_dlgp_query(text):
        return claim_of(parse_claim(text, name, names, reading.limits), reading.limits)
    names.base = names.base if names.base and names.base[-1] in "/#" else DEFAULT_BASE
    document = read_dlgp(text.encode(), name, reading, names)
    if document.rules or document.quads.size or document.relations:
        raise InputError("a query cannot come with facts or rules; load those as a file", Location(name))
    chosen = [query for query in document.queries if label in (None, query.label)]
    if len(chosen) != 1:
        labels = ", ".join(query.label or "(no label)" for query in document.queries)
        raise InputError(f"pick one query with --label; there are: {labels}", Location(name))
    return chosen[0]
