"""Calendar arithmetic, beside Python's own."""

import calendar
import random
from datetime import datetime, timedelta

import pytest

from rdfctx import Context, RdfctxWarning
from rdfctx.columns.arrays import ints
from rdfctx.model.contexts.time import FUTURE, PAST
from rdfctx.xsd.times import Duration, parse_duration, plus_duration, shifted

from ..programs import knowledge

EPOCH = datetime(1970, 1, 1)


def test_a_duration_is_added_as_the_calendar_has_it():
    draw = random.Random(1)
    for _ in range(100):
        sign = draw.choice([1, -1])
        duration = Duration(sign * draw.choice([0, 1, 12, draw.randrange(3000)]), sign * draw.randrange(10**7))
        starts, expected = [], []
        for _ in range(30):
            start = datetime(draw.randrange(400, 9000), draw.randint(1, 12), 1) - timedelta(0, draw.randrange(400_000))
            year, month = divmod(12 * start.year + start.month - 1 + duration.months, 12)
            moved = start.replace(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))
            starts.append(int((start - EPOCH).total_seconds()))
            expected.append(int((moved - EPOCH).total_seconds()) + duration.seconds)
        assert [plus_duration(start, duration) for start in starts] == expected
        assert shifted(ints([PAST, *starts, FUTURE]), duration).tolist() == [PAST, *expected, FUTURE]
        far = [draw.randrange(-(10**17), 10**17) for _ in range(5)]
        assert shifted(ints(far), duration).tolist() == [plus_duration(start, duration) for start in far]


@pytest.mark.parametrize("text", ["PT0.5S", "P999999999999999Y", "P", "P1W", "P1YT", "P-1Y", "2"])
def test_a_shift_that_cannot_be_made_is_refused(text):
    with pytest.raises(ValueError, match="duration"):
        shifted(ints([0]), parse_duration(text))


@pytest.mark.parametrize(
    ("text", "syntax"),
    [
        (":a :p :b {| ctx:from 1700000000 |} .", "turtle"),
        (':g ctx:until "1700000000" . :g { :a :p :b }', "trig"),
        (":a :p :b . ctx:scenario ctx:from 2000 ; ctx:to 1700000000 .", "turtle"),
        (":p(:a, :b) {| ctx:at 1700000000 |}.", "dlgp"),
        (":q(X, Y) :- :p(X, Y) {| ctx:from 1700000000 |}.", "dlgp"),
    ],
)
def test_a_unix_time_is_doubted_as_a_year(text, syntax):
    with pytest.warns(RdfctxWarning, match="the text.*: 1700000000 is read as a year"):
        knowledge(text, syntax).holds(":a :p :b")


@pytest.mark.filterwarnings("error")
def test_only_a_far_year_without_a_sign_is_doubted():
    kb = knowledge(":a :p :b {| ctx:from -66000000 ; ctx:to +1700000000 |} {| ctx:at 20100315 |} .", "turtle")
    assert kb.holds(":a :p :b", Context(at=99999))
    with pytest.warns(RdfctxWarning, match="1700000000 is read as a year"):
        assert kb.holds(":a :p :b", Context(at=1700000000))
