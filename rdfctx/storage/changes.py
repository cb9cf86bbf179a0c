"""A write, as the quads that it takes away and adds. It is text, so that it can pass between processes."""

import os
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from ..formats.rdf.quads import Quad
from ..model.terms.term import Term, iri, is_blank, map_nested

# Stores of format 1 kept their own records in this graph, so no data may use its name.
RECORDS = iri("urn:rdfctx:store")
# The document that explanations name for a statement which came from no file.
WRITTEN = "written through the endpoint"

Renaming = Callable[[Term], Term]


class Change(NamedTuple):
    removed: Collection[Quad] = ()
    added: Collection[Quad] = ()


class Version(NamedTuple):
    """A state of a store. The stamp is random, so a restored backup that takes other writes has other versions."""

    number: int
    stamp: str

    def next(self) -> "Version":
        return Version(self.number + 1, os.urandom(8).hex())


def lasting_labels(needs_one: Callable[[Term], bool] = lambda blank: True) -> Renaming:
    """A renaming of blank nodes, to labels that no other process or later run will hand out."""
    stem = f"_:w{os.urandom(10).hex()}"

    def renamed(term: Term) -> Term:
        return stem + term[2:] if is_blank(term) and needs_one(term) else term

    return lambda term: map_nested(term, renamed) if "_:" in term else term


def relabelled(quads: Iterable[Quad], rename: Renaming) -> list[Quad]:
    return [(rename(s), p, rename(o), rename(graph)) for s, p, o, graph in quads]
