"""Edits to a query for what the protocol and the limits add to it: a dataset, and a LIMIT."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ..sparql.tokens import Token
from ..stores.remote import graph_name

# What forms, and rdflib's Dataset, send when their user has chosen no graph.
_NO_GRAPH = ("", "urn:x-rdflib:default")
_FORMS = ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE")
_AFTER_DATASET = ("WHERE", "{", "GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET", "VALUES")


def dataset_clauses(default: Sequence[str], named: Sequence[str]) -> str:
    clauses = [("FROM", graph) for graph in default] + [("FROM NAMED", graph) for graph in named]
    return "".join(f" {keyword} {graph_name(graph)} " for keyword, graph in clauses if graph not in _NO_GRAPH)


def outermost(tokens: Sequence[Token]) -> Iterator[Token]:
    """Those outside all brackets, with the opening brackets themselves."""
    depth = 0
    for token in tokens:
        if not depth:
            yield token
        depth += (token.text in ("{", "(")) - (token.text in ("}", ")"))


def form_of(outer: Sequence[Token]) -> str:
    return next((token.text for token in outer if token.text in _FORMS), "")


def with_dataset(text: str, outer: Sequence[Token], clauses: str) -> str:
    """The protocol's dataset replaces the query's own."""
    words = [token.text for token in outer]
    skipped = words.index("CONSTRUCT") + 1 if "CONSTRUCT" in words else -1
    ends = (t for n, t in enumerate(outer) if t.text in _AFTER_DATASET and (n != skipped or t.text != "{"))
    if (following := next(ends, None)) is None:
        following, clauses = Token("end", "", len(text), len(text)), "\n" + clauses
    start = next((t.start for t in outer if t.text == "FROM" and t.start < following.start), following.start)
    return text[:start] + clauses + "\n" * text.count("\n", start, following.start) + text[following.start :]


def with_limit(text: str, outer: Sequence[Token], most: int) -> str:
    """The engine then stops by itself, rather than fill the memory with rows that cannot be sent."""
    for keyword, number in pairwise(outer):
        if keyword.text == "LIMIT":
            too_many = number.text.isdecimal() and (len(number.text) > 18 or int(number.text) > most)
            return text[: number.start] + str(most).ljust(len(number.text)) + text[number.end :] if too_many else text
    if values := next((token for token in outer if token.text == "VALUES"), None):
        return f"{text[: values.start]} LIMIT {most} {text[values.start :]}"
    return f"{text}\nLIMIT {most}"
