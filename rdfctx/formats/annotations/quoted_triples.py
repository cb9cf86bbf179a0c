"""In RDF-star of 2021 a quoted triple is one node. In RDF 1.2 each `<< >>` is a reifier of its own."""

import re

import numpy as np

from ...columns.arrays import Flags, QuadBlock, TermIds, flagged, groups, unique
from ...columns.joins import among, pair_equal
from ...model.contexts.time import parse_period
from ...model.terms.dictionary import BLANK, TRIPLE_TERM, Dictionary
from ...model.terms.term import Term, abbreviate, is_literal, literal_parts
from ...model.terms.vocabulary import RDF
from ..document import Document, Reading
from ..rdf.quads import GRAPH, OBJECT, PREDICATE, SUBJECT
from .reading import having

_LOCAL_NAME = r".*[/#](?:has|valid|date|time)?_?(?:{})(?:_?(?:date|time|year|at|attime|on))?>"
_START = re.compile(_LOCAL_NAME.format("start|started|from|since|begin|beginning|P580"), re.I)
_END = re.compile(_LOCAL_NAME.format("end|ended|to|until|through|P582"), re.I)


def _repeated_links(quads: QuadBlock, dictionary: Dictionary) -> QuadBlock:
    """The rdf:reifies quads of blank nodes that reify just one triple, which others in that graph reify too."""
    links = quads.compress(quads[PREDICATE] == dictionary.find(RDF.reifies), axis=1)
    repeated = np.bincount(links[OBJECT]).take(links[OBJECT]) > 1
    repeated &= np.bincount(links[SUBJECT]).take(links[SUBJECT]) == 1
    links = links.compress(repeated, axis=1)
    return links.compress(dictionary.kinds(links[SUBJECT]) == BLANK, axis=1)


def merge_reifiers(document: Document, dictionary: Dictionary) -> None:
    """Merging those of an inner triple can make two outer ones equal, so this repeats."""
    while (links := _repeated_links(document.quads, dictionary)).size:
        chosen, group = groups(links[[OBJECT, GRAPH]])
        if len(chosen) == len(group):
            return
        renamed = np.arange(len(dictionary))
        renamed[links[SUBJECT]] = links[SUBJECT].take(chosen.take(group))
        is_link = document.quads[PREDICATE] == dictionary.find(RDF.reifies)
        is_spare = is_link & (renamed.take(document.quads[SUBJECT]) != document.quads[SUBJECT])
        quads = document.quads.compress(~is_spare, axis=1)
        quads[SUBJECT], quads[OBJECT] = renamed.take(quads[SUBJECT]), _renamed(quads[OBJECT], renamed, dictionary)
        document.quads = quads


def _renamed(terms: TermIds, renamed: TermIds, dictionary: Dictionary) -> TermIds:
    """Also inside triple terms. Splitting those may number new terms, which keep their names."""
    result = np.where(terms < len(renamed), renamed.take(terms, mode="clip"), terms)
    if (nested := dictionary.kinds(terms) == TRIPLE_TERM).any():
        parts = dictionary.triple_parts(terms[nested])
        result[nested] = dictionary.encode_triples([_renamed(part, renamed, dictionary) for part in parts])
    return result


def warn_of_split_bounds(document: Document, reading: Reading) -> None:
    """A start and an end on two reifiers are alternatives, which together cover all time."""
    dictionary = reading.dictionary
    if not (links := _repeated_links(document.quads, dictionary)).size:
        return
    said = document.quads.compress(flagged(links[SUBJECT], len(dictionary)).take(document.quads[SUBJECT]), axis=1)
    starts, ends = (said.compress(_with_property_like(said, kind, dictionary), axis=1) for kind in (_START, _END))
    unpaired = [
        bounds.compress(~among(bounds[SUBJECT], other[SUBJECT]), axis=1)
        for bounds, other in ((starts, ends), (ends, starts))
    ]
    if not (unpaired[0].size and unpaired[1].size):
        return
    triple_of = np.zeros(len(dictionary), np.int64)
    triple_of[links[SUBJECT]] = groups(links[[OBJECT, GRAPH]])[1]
    # One start and one end of each triple are enough to tell.
    start, end = (bounds.take(groups([triple_of.take(bounds[SUBJECT])])[0], axis=1) for bounds in unpaired)
    for first, last in zip(*pair_equal(triple_of.take(start[SUBJECT]), triple_of.take(end[SUBJECT]))):
        if not _leave_a_gap(*dictionary.decode([start[OBJECT, first], end[OBJECT, last]])):
            (triple,) = dictionary.decode(links[OBJECT][links[SUBJECT] == start[SUBJECT, first]])
            return reading.warn(
                f"{document.name}: {abbreviate(triple, document.prefixes)} has its start on one reifier and its end "
                "on another. In RDF 1.2 those are alternatives, so it holds always. If the file is RDF-star of 2021, "
                "as YAGO is, read it with --rdf-star (rdf_star=True)"
            )


def _with_property_like(quads: QuadBlock, kind: re.Pattern[str], dictionary: Dictionary) -> Flags:
    return having(quads[PREDICATE], filter(kind.fullmatch, dictionary.decode(unique(quads[PREDICATE]))), dictionary)


def _leave_a_gap(start: Term, end: Term) -> bool:
    """Until 1973 and again from 1980 is what alternatives are for."""
    try:
        first, last = (parse_period(literal_parts(bound)[0] if is_literal(bound) else "") for bound in (start, end))
    except ValueError:
        return False
    return first.first > last.last
