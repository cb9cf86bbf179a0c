"""The order of ORDER BY, MIN and MAX. It agrees with `<` wherever that has an answer."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..columns.arrays import Floats, Ints, RowIndexes, TermIds, dense, pack, run_starts, sort_with_order
from ..model.contexts.time import parse_period
from ..model.terms.dictionary import BLANK
from ..model.terms.term import Term, literal_parts, triple_parts
from ..model.terms.vocabulary import XSD
from . import values as spaces
from .numbers import exact_value
from .terms import Terms

_UNBOUND, _BLANKS, _IRIS, _NUMBERS, _BOOLEANS, _INSTANTS, _DATES, _STRINGS, _OTHERS, _TRIPLES = range(10)
_CLASS_OF_SPACE = np.full(spaces.NOTHING + 1, _NUMBERS)
_CLASS_OF_SPACE[spaces.BOOLEAN :] = (
    *(_BOOLEANS, _INSTANTS, _INSTANTS, _DATES, _DATES, _STRINGS, _STRINGS),
    *(_OTHERS, _IRIS, _TRIPLES, _UNBOUND),
)
_DURATION = re.compile(r"(-?)P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?")
_SECONDS = (31_556_952, 2_629_746, 86_400, 3_600, 60, 1)
_FRACTION = re.compile(r"\.\d+")


def _seconds(lexical: str, datatype: Term) -> Decimal | None:
    """A duration's length, or the start of what a literal of time names."""
    if datatype.endswith("uration>") and (match := _DURATION.fullmatch(lexical)):
        length = sum((Decimal(part or 0) * unit for part, unit in zip(match.groups()[1:], _SECONDS)), Decimal(0))
        return -length if match[1] else length
    try:
        start = parse_period("1972-12-31T" + lexical if datatype == XSD.time else lexical).first
    except ValueError:
        return None
    return start + Decimal(fraction[0] if (fraction := _FRACTION.search(lexical)) else 0)


def _other_key(term: Term) -> tuple[Term, bool, Decimal, str]:
    lexical, datatype, _ = literal_parts(term)
    seconds = _seconds(lexical, datatype) if datatype in XSD else None
    family = XSD.duration if datatype.endswith("uration>") else datatype
    return (family, True, Decimal(0), lexical) if seconds is None else (family, False, seconds, "")


def _string_key(term: Term) -> str:
    if term[-1] == '"' and "\\" not in term:
        return term[1:-1]
    lexical, _, language = literal_parts(term)
    return f"{lexical}\0{language}" if language else lexical


def _ranked(keys: list[Any]) -> Ints:
    rank_of = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return np.fromiter(map(rank_of.__getitem__, keys), np.int64, len(keys))


def _ranks_in_class(kind: int, numbers: TermIds, terms: Terms) -> Ints:
    texts = terms.decode(numbers)
    if kind == _TRIPLES:
        parts = ranks_of(terms.encode_all([part for text in texts for part in triple_parts(text)]), terms)
        return _ranked(parts.reshape(-1, 3).view([("", np.int64)] * 3).ravel().tolist())
    if kind == _OTHERS:
        return _ranked(list(map(_other_key, texts)))
    keys = list(map(_string_key, texts)) if kind == _STRINGS else [text.removesuffix(">") for text in texts]
    ranks = np.empty(len(keys), np.int64)
    ranks[sorted(range(len(keys)), key=keys.__getitem__)] = np.arange(len(keys))
    return ranks


def _remainders(numbers: TermIds, floats: Floats, terms: Terms) -> list[float]:
    """What tells apart integers and decimals that round to one float."""
    exact = (exact_value(term)[0] for term in terms.decode(numbers))
    return [float(number - Decimal(rounded)) for number, rounded in zip(exact, floats.tolist())]


def ranks_of(numbers: TermIds, terms: Terms) -> Ints:
    """A small number for each term, in their order. Equal values share one."""
    distinct, which = dense(numbers)
    values = terms.values(distinct)
    classes = np.where(terms.kinds(distinct) == BLANK, _BLANKS, _CLASS_OF_SPACE.take(values.spaces))
    keys, ties = np.nan_to_num(values.floats, nan=-np.inf, posinf=np.inf, neginf=-np.inf), np.zeros(len(distinct))
    for kind in {_BLANKS, _IRIS, _STRINGS, _OTHERS, _TRIPLES}.intersection(dense(classes)[0].tolist()):
        keys[classes == kind] = _ranks_in_class(kind, distinct.compress(classes == kind), terms)
    if (values.spaces == spaces.LONG_NUMBER).any():
        exact = ((values.spaces <= spaces.DECIMAL) | (values.spaces == spaces.LONG_NUMBER)) & np.isfinite(keys)
        ties[exact] = _remainders(distinct[exact], keys[exact], terms)
    order = np.lexsort((ties, keys, classes))
    ranks = np.empty(len(distinct), np.int64)
    ranks[order] = (run_starts(classes[order]) | run_starts(keys[order]) | run_starts(ties[order])).cumsum() - 1
    return ranks.take(which)


def order_of(
    columns: Sequence[TermIds], descending: Sequence[bool], terms: Terms, most: int | None = None
) -> RowIndexes:
    """The rows in the order of their terms, or the first few. Rows that are alike keep their order."""
    rows, keys = np.arange(len(columns[0])), list[Ints]()
    for column, is_descending in zip(columns, descending):
        ranks = ranks_of(column.take(rows), terms)
        keys.append(ranks.max(initial=0) - ranks if is_descending else ranks)
        if most and len(rows) > most:
            # Later keys need only tell apart the rows that may still be among the first.
            key = pack(keys)
            may_be = key <= np.partition(key, most - 1)[most - 1]
            rows, keys = rows.compress(may_be), [key.compress(may_be)]
    return rows.take(sort_with_order(pack(keys))[1][:most])
