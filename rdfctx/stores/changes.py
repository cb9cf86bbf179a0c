"""A write, as the quads that it takes away and adds. It is text, so that it can pass between processes."""

import os
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import pyoxigraph as ox

from ..model.arrays import Flags, Ints
from ..model.dictionary import BLANK, IRI, Dictionary
from ..model.terms import DEFAULT_GRAPH, Term, is_blank, map_nested

Quad = tuple[Term, Term, Term, Term]
Renaming = Callable[[Term], Term]


class Change(NamedTuple):
    removed: Collection[Quad] = ()
    added: Collection[Quad] = ()


def encoded(quads: Iterable[Quad], dictionary: Dictionary) -> Ints:
    return dictionary.encode_all([term for quad in quads for term in quad]).reshape(-1, 4).T


def decoded(block: Ints, dictionary: Dictionary) -> list[Quad]:
    subjects, predicates, objects, graphs = map(dictionary.decode, block[:4])
    return list(zip(subjects, predicates, objects, graphs))


def are_legal(block: Ints, dictionary: Dictionary) -> Flags:
    """DLGP and N3 can state triples that RDF cannot, such as those about a literal."""
    legal: Flags = (dictionary.kinds(block[0]) <= BLANK) & (dictionary.kinds(block[1]) == IRI)
    return legal


def oxigraph_quads(quads: Iterable[Quad]) -> list[ox.Quad]:
    """With their blank nodes' labels and their literals' spelling."""
    lines = (f"{s} {p} {o} {'' if graph == DEFAULT_GRAPH else graph} .\n" for s, p, o, graph in quads)
    return list(ox.parse("".join(lines), ox.RdfFormat.N_QUADS, lenient=True))


def blanks_in(terms: Iterable[Term]) -> list[Term]:
    found: list[Term] = []

    def collect(term: Term) -> Term:
        found.extend([term] * is_blank(term))
        return term

    for term in terms:
        if "_:" in term:
            map_nested(term, collect)
    return found


def lasting_labels(needs_one: Callable[[Term], bool] = lambda blank: True) -> Renaming:
    """A renaming of blank nodes, to labels that no other process or later run will hand out."""
    stem = f"_:w{os.urandom(10).hex()}"

    def renamed(term: Term) -> Term:
        return stem + term[2:] if is_blank(term) and needs_one(term) else term

    return lambda term: map_nested(term, renamed) if "_:" in term else term


def relabelled(quads: Iterable[Quad], rename: Renaming) -> list[Quad]:
    return [(rename(s), p, rename(o), rename(graph)) for s, p, o, graph in quads]
