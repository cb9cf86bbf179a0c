"""The order of ORDER BY, MIN and MAX. It agrees with `<` wherever that has an answer."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..columns.arrays import Ints, RowIndexes, TermIds, dense, pack, run_starts, sort_with_order
from ..model.terms.dictionary import BLANK
from ..model.terms.term import Term, literal_parts, triple_parts
from ..model.terms.vocabulary import RDF, XSD
from ..xsd.datatypes import NUMBERS, value_of
from ..xsd.times import DURATIONS, FIELDS, lengths_of
from . import values as spaces
from .terms import Terms

_UNBOUND, _BLANKS, _IRIS, _NUMBERS, _BOOLEANS, _INSTANTS, _DATES, _STRINGS, _OTHERS, _TRIPLES = range(10)
_CLASS_OF_SPACE = np.full(spaces.NOTHING + 1, _NUMBERS)
_CLASS_OF_SPACE[spaces.BOOLEAN :] = (
    *(_BOOLEANS, _INSTANTS, _INSTANTS, _DATES, _DATES, _STRINGS, _STRINGS),
    *(_OTHERS, _IRIS, _TRIPLES, _UNBOUND),
)
_CLASS_OF_TYPE = {XSD.dateTime: _INSTANTS, XSD.date: _DATES, XSD.string: _STRINGS}


def _exact_key(term: Term) -> tuple[Any, ...]:
    """Orders the literals of one class where the arrays cannot."""
    if (value := value_of(term)) is None:
        lexical, datatype, _ = literal_parts(term)
        return datatype, True, lexical
    datatype, data = value
    if datatype in NUMBERS:
        nearest = -math.inf if data != data else float(data)
        # As for `=`, the double 0.1 is the decimal 0.1.
        return nearest, Decimal(repr(nearest)) if isinstance(data, float) else data
    if datatype in (XSD.string, RDF.langString):
        return (RDF.langString, False, (data, "") if datatype == XSD.string else data)
    if datatype in DURATIONS:
        return XSD.duration, False, lengths_of(data)[0], data.months
    return datatype, False, data.instant if datatype in FIELDS else data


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
    keys = list(map(_string_key, texts)) if kind == _STRINGS else [text.removesuffix(">") for text in texts]
    ranks = np.empty(len(keys), np.int64)
    ranks[sorted(range(len(keys)), key=keys.__getitem__)] = np.arange(len(keys))
    return ranks


def ranks_of(numbers: TermIds, terms: Terms) -> Ints:
    """A small number for each term, in their order. Equal values share one."""
    distinct, which = dense(numbers)
    values = terms.values(distinct)
    classes = np.where(terms.kinds(distinct) == BLANK, _BLANKS, _CLASS_OF_SPACE.take(values.spaces))
    others = (values.spaces == spaces.OTHER).nonzero()[0]
    for row, value in zip(others.tolist(), map(value_of, terms.decode(distinct.take(others)))):
        classes[row] = _CLASS_OF_TYPE.get(value.datatype, _OTHERS) if value else _OTHERS
    inexact = set(classes.compress((values.spaces == spaces.OTHER) | (values.spaces == spaces.LONG_NUMBER)).tolist())
    keys = np.nan_to_num(values.floats, nan=-np.inf, posinf=np.inf, neginf=-np.inf)
    for kind in inexact | {_BLANKS, _IRIS, _STRINGS, _TRIPLES}.intersection(dense(classes)[0].tolist()):
        members = distinct.compress(classes == kind)
        if kind in inexact:
            keys[classes == kind] = _ranked(list(map(_exact_key, terms.decode(members))))
        else:
            keys[classes == kind] = _ranks_in_class(kind, members, terms)
    order = np.lexsort((keys, classes))
    ranks = np.empty(len(distinct), np.int64)
    ranks[order] = (run_starts(classes[order]) | run_starts(keys[order])).cumsum() - 1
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
