"""Reading annotations as columns, against reading each by the definition."""

import random

import numpy as np
import pytest

from rdfctx.formats.annotations.properties import read_properties
from rdfctx.model.contexts.annotations import read_annotation
from rdfctx.model.contexts.dimensions import SOURCES, ordered_dimension
from rdfctx.model.contexts.periods import periods_of
from rdfctx.model.contexts.regions import TIME_PROPERTIES
from rdfctx.model.contexts.time import period_of
from rdfctx.model.terms.dictionary import Dictionary
from rdfctx.model.terms.term import literal
from rdfctx.model.terms.vocabulary import CTX, XSD

DIMENSIONS = {CTX.source: SOURCES, "<a:level>": ordered_dimension("<a:level>", [], [("<a:x>", "<a:y>")])}
DAYS = [
    "2000-01-01",
    "2000-02-29",
    "1900-02-29",
    "0000-12-31",
    "-0044-03-15",
    "2001-13-01",
    "2000-12-31",
    "2000-00-10",
    "2000-04-00",
    "2000-04-31",
]
CLOCKS = ["", "T00:00:00", "T23:59:59Z", "T24:00:00", "T10:00:60", "T10:00:00+02:00", "Z"]
TIMES = [
    literal(day + clock, kind) for day in DAYS for clock in CLOCKS for kind in (XSD.string, XSD.date, XSD.dateTime)
]
YEARS = [literal("2000", XSD.integer), literal("2001", XSD.gYear), literal("2000-01"), "<a:x>"]
NUMBERS = [literal("0.5", XSD.decimal), literal("5e-1", XSD.double), literal("2"), literal("NaN"), literal("1")]
VALUES = {
    **dict.fromkeys(TIME_PROPERTIES, YEARS * 20 + TIMES),
    **dict.fromkeys(DIMENSIONS, ("<a:x>", "<a:y>", "<a:z>")),
    **dict.fromkeys((CTX.probability, CTX["count"]), NUMBERS),
    CTX.derived: [literal("true", XSD.boolean), literal("false", XSD.boolean)],
}


def outcome(read, *arguments):
    try:
        return read(*arguments)
    except ValueError:
        return None


def test_periods_are_those_of_each_literal_alone():
    coarse = [
        literal(day[:end], kind) for day in DAYS for end in (4, 7) for kind in (XSD.string, XSD.gYear, XSD.gYearMonth)
    ]
    for terms in ([], YEARS, coarse, TIMES):
        found = [tuple(row[:3]) if row[3] else None for row in zip(*(column.tolist() for column in periods_of(terms)))]
        assert found == [outcome(period_of, term) for term in terms]


@pytest.mark.parametrize("seed", range(3))
def test_the_columns_say_what_each_annotation_says(seed):
    draw, dictionary = random.Random(seed), Dictionary()
    said = {
        f"_:n{n}": [(name, draw.choice(VALUES[name])) for name in draw.choices(list(VALUES), k=draw.randint(1, 4))]
        for n in range(2000)
    }
    triples = [(node, *pair) for node, pairs in said.items() for pair in pairs]
    draw.shuffle(triples)
    block = dictionary.encode_all([term for triple in triples for term in triple]).reshape(-1, 3).T
    (nodes, annotations, sound), faults = read_properties(block, np.ones(len(triples), bool), dictionary, DIMENSIONS)
    found = {
        node: annotation if ok else None for node, annotation, ok in zip(dictionary.decode(nodes), annotations, sound)
    }
    assert found == {node: outcome(read_annotation, pairs, DIMENSIONS) for node, pairs in said.items()}
    assert list(faults) == nodes[~sound].tolist() and 200 < len(faults) < 1800
