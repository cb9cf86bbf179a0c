"""The paths that only large arrays take, against Python's sets and sorting."""

import numpy as np
import pytest

from rdfctx.columns.arrays import distinct, groups
from rdfctx.columns.joins import among
from rdfctx.formats.byte_pieces import PieceNumbers, texts_of


@pytest.mark.parametrize("spacing", [1, 1_000, 1 << 30])
def test_wide_rows_keep_their_order_and_their_groups(spacing):
    draw = np.random.default_rng(spacing)
    columns = draw.integers(5, size=(5, 30_000)) * np.array([[20_000], [spacing], [25_000], [29_000], [3]]) + 300
    rows = list(zip(*columns.tolist()))
    assert list(zip(*distinct(columns, (1, 0, 2, 3, 4)).tolist())) == sorted(set(rows), key=lambda row: (row[1], row))
    chosen, group = groups(columns)
    assert [rows[n] for n in chosen] == sorted(set(rows)) and (columns[:, chosen[group]] == columns).all()
    values, others = draw.integers(60_000, size=(2, 30_000)) * spacing
    assert (among(values, others) == np.isin(values, others)).all()


def test_pieces_keep_their_numbers_across_texts():
    draw, numbers, seen = np.random.default_rng(0), PieceNumbers(), {}
    words = [f"{'é' * size}{n}" for size in (0, 3, 4, 11, 200) for n in range(30)]
    for count in (5, 400, 400):
        pieces = [words[n] for n in draw.integers(len(words), size=count)]
        ends = np.cumsum([len(piece.encode()) for piece in pieces])
        data, starts = "".join(pieces).encode() + b" " * 8, np.concatenate(([0], ends[:-1]))
        found = numbers.number(data, starts, ends).tolist()
        assert [seen.setdefault(piece, n) for piece, n in zip(pieces, found)] == found
        short = np.flatnonzero(ends - starts < 30)
        assert texts_of(data, starts[short], ends[short]) == [pieces[n] for n in short]
    assert sorted(seen.values()) == list(range(numbers.count))
