"""SPARQL under AR and brave semantics, where a query is read as one conjunction and its answers as a set."""

from collections.abc import Sequence

import pyoxigraph as ox

from ..answers.claims import Answer
from ..model.errors import InputError, Location
from ..model.oxigraph import row_number, table_store
from .scan import Scan

_MODIFIERS = ("ORDER", "LIMIT", "OFFSET")


def split_modifiers(text: str, scan: Scan) -> tuple[str, str]:
    """The query up to its last brace, and the ORDER BY, LIMIT and OFFSET after it."""
    last = max((position for position, token in enumerate(scan.tokens) if token.text == "}"), default=-1)
    if last < 0 or not any(token.text in _MODIFIERS for token in scan.tokens[last + 1 : last + 2]):
        return text, ""
    return text[: scan.tokens[last].end], text[scan.tokens[last].end :]


def modified(
    answers: Sequence[Answer], names: Sequence[str], modifiers: str, scan: Scan, name: str
) -> Sequence[Answer]:
    if not modifiers:
        return answers
    ordering = scan.tokens[max(position for position, token in enumerate(scan.tokens) if token.text == "}") :]
    if strangers := [token.text for token in ordering if token.kind == "variable" and token.text[1:] not in names]:
        raise InputError(
            f"under ar and brave, ORDER BY takes only selected variables, not {strangers[0]}", Location(name)
        )
    patterns = " ".join(f"?the_row <a:{column}> ?{variable} ." for column, variable in enumerate(names))
    try:
        found = table_store(zip(*answers)).query(f"SELECT ?the_row {{ {patterns} }} {modifiers}")
    except SyntaxError as error:
        raise InputError(
            f"under ar and brave, this ORDER BY, LIMIT or OFFSET cannot be read: {error}", Location(name)
        ) from None
    assert isinstance(found, ox.QuerySolutions)
    return [answers[row_number(row[0])] for row in found] if names else answers
