"""Columns of plain names and dates are read at once, to the same effect as cell by cell."""

import random
import re

import pytest

from rdfctx.formats.document import Reading
from rdfctx.formats.rdf.quads import decoded
from rdfctx.formats.readers import read_data
from rdfctx.formats.tables import delimited, row_contexts, values
from rdfctx.model.terms.dictionary import Dictionary

NAMES = ["ana", "Ana", "ANA", "Ana Silva", "a_1", "Route 66", "May"]
OTHERS = ["true", "May 2010", "5 May", "Ana.", " ana ", '"a\nb"', "n/a", "", ":x", "é"]
ROLES = ["from", "to", "until", "at"]
DAYS = ["2010-03-15", "2011-02-30", "9999-12-31", ""]


def read(text):
    reading = Reading(Dictionary(), warn=(warnings := []).append)
    return decoded(read_data(text.encode(), "csv", "it", "a:", reading).quads, reading.dictionary), len(warnings)


@pytest.mark.parametrize("seed", range(30))
def test_plain_columns(seed, monkeypatch):
    draw = random.Random(seed)
    choices = [[*cells, draw.choice(OTHERS * (seed % 2) or cells)] for cells in (NAMES, ["p"], NAMES, DAYS)]
    text = f"subject,predicate,object,{draw.choice(ROLES)}\n" + "".join(
        ",".join(map(draw.choice, choices)) + "\n" for _ in range(12)
    )
    monkeypatch.setattr(delimited, "_MANY_ROWS", 0)
    at_once = read(text)
    monkeypatch.setattr(row_contexts, "plain_days", lambda cells, role: None)
    monkeypatch.setattr(values, "PLAIN_NAME", re.compile("(?!)"))
    assert at_once == read(text) and at_once[0]
