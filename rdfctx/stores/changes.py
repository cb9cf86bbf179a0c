"""A write, as the quads that it takes away and adds. It is text, so that it can pass between processes."""

import os
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import pyoxigraph as ox

from ..formats.rdf.quads import Quad
from ..model.terms import DEFAULT_GRAPH, Term, is_blank, map_nested

Renaming = Callable[[Term], Term]


class Change(NamedTuple):
    removed: Collection[Quad] = ()
    added: Collection[Quad] = ()


def oxigraph_quads(quads: Iterable[Quad]) -> list[ox.Quad]:
    """With their blank nodes' labels and their literals' spelling."""
    lines = (f"{s} {p} {o} {'' if graph == DEFAULT_GRAPH else graph} .\n" for s, p, o, graph in quads)
    return list(ox.parse("".join(lines), ox.RdfFormat.N_QUADS, lenient=True))


def lasting_labels(needs_one: Callable[[Term], bool] = lambda blank: True) -> Renaming:
    """A renaming of blank nodes, to labels that no other process or later run will hand out."""
    stem = f"_:w{os.urandom(10).hex()}"

    def renamed(term: Term) -> Term:
        return stem + term[2:] if is_blank(term) and needs_one(term) else term

    return lambda term: map_nested(term, renamed) if "_:" in term else term


def relabelled(quads: Iterable[Quad], rename: Renaming) -> list[Quad]:
    return [(rename(s), p, rename(o), rename(graph)) for s, p, o, graph in quads]
