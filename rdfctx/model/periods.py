"""The periods that many literals name, as columns."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .arrays import Flags, Ints, ints
from .terms import Term
from .time import DATATYPES, DAY, Precision, period_of

_DAY, _CLOCK = r'"\d{4}-\d\d-\d\d', r"T\d\d:\d\d:\d\dZ?"
# The forms that real data has many of, and that NumPy reads as `period_of` does: their length, and that of a period.
_COMMON = {
    precision: (re.compile(rf'{form}"(?:\^\^{re.escape(DATATYPES[precision])})?', re.ASCII), characters, seconds)
    for precision, form, characters, seconds in (
        (Precision.DAY, _DAY, 10, DAY),
        (Precision.SECOND, _DAY + _CLOCK, 19, 1),
    )
}
_AT_ONCE = 2_000


class Periods(NamedTuple):
    """Where a term names no period, `valid` is false and the rest is 0."""

    first: Ints
    last: Ints
    precision: Ints
    valid: Flags


def periods_of(terms: list[Term]) -> Periods:
    periods = Periods._make(np.zeros(len(terms), kind) for kind in (np.int64, np.int64, np.int64, np.bool_))
    for precision, (form, characters, seconds) in _COMMON.items():
        common = [position for position, term in enumerate(terms) if form.fullmatch(term)]
        # One impossible date spoils only its own batch.
        for batch in (common[start : start + _AT_ONCE] for start in range(0, len(common), _AT_ONCE)):
            with suppress(ValueError):
                firsts = np.array([terms[n][1 : characters + 1] for n in batch], "datetime64[s]").view(np.int64)
                for column, values in zip(periods, (firsts, firsts + seconds - 1, precision, True)):
                    column[ints(batch)] = values
    for position in (~periods.valid).nonzero()[0].tolist():
        with suppress(ValueError):
            for column, value in zip(periods, (*period_of(terms[position]), True)):
                column[position] = value
    return periods
