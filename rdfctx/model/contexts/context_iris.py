"""A context as an IRI that spells it out, so that it means the same in every query and on every endpoint."""

from functools import lru_cache
from urllib.parse import parse_qsl, quote

from ..terms.term import Term, iri, is_iri, is_literal, literal, literal_parts
from ..terms.vocabulary import CTX
from .regions import EVERYWHERE, Region, read_region
from .time import PAST, period_of

_START = "https://w3id.org/rdfctx/context?"
_BOUNDS = (CTX["from"], CTX.to)


@lru_cache(maxsize=1 << 12)
def _encoded(name: Term, value: Term) -> str:
    key = CTX.local_name(name) if name in CTX else name[1:-1]
    text = literal_parts(value)[0] if name in _BOUNDS else value[1:-1] if is_iri(value) else value
    return f"{quote(key, safe=':/')}={quote(text, safe=':/')}"


def _spelled(region: Region) -> str:
    """Each bound is as short as it can be by itself. These are identifiers, so their form never changes."""
    parts = Region(first=region.first), region._replace(first=PAST)
    return _START + "&".join(_encoded(*pair) for part in parts for pair in part.pairs())


def context_iri(region: Region) -> Term:
    return CTX.any if region == EVERYWHERE else iri(_spelled(region))


def numbered_iri(region: Region, number: int | str) -> Term:
    """The name of one of several things that have this context, usable as that context."""
    return iri(f"{_spelled(region)}#{number}")


@lru_cache(maxsize=1 << 16)
def region_of(term: Term) -> Region | None:
    """Raises ValueError for an IRI of this form that describes no context."""
    if term == CTX.any:
        return EVERYWHERE
    if not term.startswith("<" + _START):
        return None
    pairs = []
    for key, text in parse_qsl(term[len(_START) + 1 : -1].partition("#")[0]):
        name = iri(key) if ":" in key else CTX[key]
        pairs.append((name, literal(text) if name in _BOUNDS else text if text[0] in '"_<' else iri(text)))
    return read_region(pairs)


def interval_of(term: Term) -> Region | None:
    """The time of a context, or the period that a literal such as 2014 names."""
    try:
        return Region(*period_of(term)[:2]) if is_literal(term) else region_of(term)
    except ValueError:
        return None
