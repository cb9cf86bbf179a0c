"""Turns what rdflib cannot hold into what it can, and says what is lost."""

import os
from collections.abc import Callable, Iterable
from itertools import count

from ..formats.annotations.classic_reification import to_classic
from ..formats.annotations.reifiers import Reifiers
from ..formats.rdf.quads import Quad
from ..model.terms.term import Term, is_triple_term, map_nested
from ..support.errors import counted

_DIRECTIONS = ("--ltr", "--rtl")


def without_triple_terms(quads: list[Quad]) -> list[Quad]:
    """They become classic reification, whose new nodes no other call will name."""
    if not any(is_triple_term(quad[2]) for quad in quads):
        return quads
    stem, numbers = f"_:s{os.urandom(10).hex()}n", count()
    return list(to_classic(Reifiers(quads), lambda: f"{stem}{next(numbers)}", str).quads)


def warn_of_directions(terms: Iterable[Term], warn: Callable[[str], None]) -> None:
    directed = set[Term]()

    def note(term: Term) -> Term:
        directed.update([term] if term[0] == '"' and term.endswith(_DIRECTIONS) else [])
        return term

    for term in terms:
        if "--" in term:
            map_nested(term, note)
    if directed:
        warn(f"rdflib cannot hold a text's base direction, so it is dropped from {counted(len(directed), 'literal')}")
