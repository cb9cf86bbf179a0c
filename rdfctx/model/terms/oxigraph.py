"""Terms to and from Oxigraph, and what else several of its callers need."""

from collections.abc import Iterable, Sequence

import pyoxigraph as ox

from ...support.errors import InputError
from .term import Term, iri


def from_oxigraph(term: object) -> Term:
    return f"<<( {term} )>>" if isinstance(term, ox.Triple) else str(term)


def to_oxigraph(terms: Iterable[Term]) -> list[ox.NamedNode | ox.BlankNode | ox.Literal | ox.Triple]:
    text = "".join(f"<a:> <a:> {term} .\n" for term in terms)
    return [quad.object for quad in ox.parse(text, ox.RdfFormat.N_TRIPLES, lenient=True)]


def is_valid_iri(text: str) -> bool:
    try:
        ox.NamedNode(text)
    except ValueError:
        return False
    return True


def graph_name(text: str) -> Term:
    """Checked, since it becomes part of a query."""
    try:
        return iri(ox.NamedNode(text).value)
    except ValueError as error:
        raise InputError(f"the graph's name {text!r} is not a full IRI: {error}") from None


def table_store(columns: Iterable[Sequence[Term]]) -> ox.Store:
    """A triple `<a:ROW> <a:COLUMN> term` for each cell, since VALUES cannot hold blank nodes."""
    lines = [f"<a:{row}> <a:{n}> {term} .\n" for n, column in enumerate(columns) for row, term in enumerate(column)]
    store = ox.Store()
    store.extend(ox.parse("".join(lines), ox.RdfFormat.N_TRIPLES, lenient=True))
    return store


def row_number(subject: object) -> int:
    return int(str(subject)[3:-1])


def as_stored(terms: Sequence[Term]) -> list[Term]:
    """A store rewrites some literals, such as 01 to 1."""
    stored = {row_number(quad.subject): str(quad.object) for quad in table_store([terms])}
    return [stored[row] for row in range(len(terms))]
