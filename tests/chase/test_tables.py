"""Indexes and the cutting of text, against plain Python."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdfctx.chase.tables import sorted_index as index
from rdfctx.chase.tables import table
from rdfctx.columns import hash_table
from rdfctx.formats.byte_pieces import distinct_pieces

# These differ by just the bits that a key has no room for, so their facts' keys collide.
LARGE_TERMS = [0, 1, 2, 1 << 21, (1 << 21) + 1, 1 << 22, (1 << 31) - 1]


def block_of(rows, arity):
    return np.array([(*row, 0) for row in rows], np.int64).reshape(len(rows), arity + 1).T


@given(st.integers(0, 10**6), st.integers(0, 5), st.sampled_from([range(3), range(40), LARGE_TERMS]))
def test_finding_facts(seed, arity, terms):
    draw, stored, rows = random.Random(seed), table.Table("r", arity), []

    def facts(choices):
        return [tuple(draw.choices(choices, k=arity)) for _ in range(draw.choice([1, 5, 120]))]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hash_table, "_AT_ONCE", 50)
        patch.setattr(hash_table, "_FEW", 3)
        for choices in range(3), terms, terms:
            stored.append(block_of(new := facts(choices), arity))
            rows += new
            asked = facts(terms)
            found = zip(*(column.tolist() for column in stored.find(block_of(asked, arity))))
            assert sorted(found) == [
                (n, r) for n, fact in enumerate(asked) for r, row in enumerate(rows) if row == fact
            ]
            unknown = [fact for fact in asked if fact not in rows]
            assert stored.without_known(block_of(asked, arity)).tolist() == block_of(unknown, arity).tolist()


def test_an_interrupted_index_loses_no_fact(monkeypatch):
    stored, block, add = table.Table("r", 1), block_of([(n % 90,) for n in range(100)], 1), hash_table.HashTable.add
    stored.append(block)

    def add_and_interrupt(*arguments):
        add(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(hash_table, "_AT_ONCE", 95)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(hash_table.HashTable, "add", add_and_interrupt)
        stored.find(block)
    assert sorted(stored.find(block[:, :90])[1].tolist()) == list(range(100))


@given(st.integers(0, 10**6), st.sampled_from([(0,), (1,), (0, 1), (1, 2)]), st.sampled_from([4, 60, 10**5]))
def test_searching_a_range_by_scan_address_or_index(seed, positions, spread):
    draw, stored, rows = random.Random(seed), table.Table("r", 3), []
    terms = draw.choices(range(spread), k=12)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(index, "_MANY_KEYS", 10)
        patch.setattr(table, "_WORTH_SCANNING", 20)
        patch.setattr(table, "_WORTH_WAITING", draw.choice([20, 10**5]))
        for _ in range(8):
            new = [tuple(draw.choices(terms, k=3)) for _ in range(draw.choice([1, 5, 80]))]
            stored.append(block_of(new, 3))
            rows += new
            start, end = sorted(draw.sample(range(len(rows) + 1), 2))
            asked = [
                tuple(draw.choices([*terms, 0, spread], k=len(positions))) for _ in range(draw.choice([1, 15, 90]))
            ]
            values = list(block_of(asked, len(positions))[:-1])
            hits = stored.whole.search(positions, values, start, end).pairs()
            found = stored.confirm(*hits, list(zip(positions, values)) * (len(positions) > 1), table.ALIVE)
            assert sorted(zip(*(column.tolist() for column in found))) == [
                (n, r)
                for n, key in enumerate(asked)
                for r in range(start, end)
                if tuple(rows[r][p] for p in positions) == key
            ]


@given(st.integers(0, 10**6), st.sampled_from(["ab", "aé€"]))
def test_distinct_pieces(seed, letters):
    draw = random.Random(seed)
    words = ["".join(draw.choices(letters, k=draw.choice([0, 1, 8, 9, 15, 300]))) for _ in range(draw.choice([3, 900]))]
    pieces = draw.choices(words, k=2_000)
    ends = np.cumsum([len(piece.encode()) for piece in pieces])
    texts, firsts, which = distinct_pieces("".join(pieces).encode(), np.concatenate(([0], ends[:-1])), ends)
    assert [texts[number] for number in which] == pieces
    assert [pieces[first] for first in firsts] == texts
    assert list(dict.fromkeys(texts)) == list(dict.fromkeys(pieces))
