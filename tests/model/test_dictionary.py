"""Terms without text, and numbered rows, against plain dictionaries."""

import pickle
import random

import numpy as np
import pytest

from rdfctx.columns.arrays import ints
from rdfctx.columns.hash_table import RowNumbers
from rdfctx.model.terms.dictionary import Dictionary, kinds_of
from rdfctx.model.terms.term import triple_parts, triple_term


@pytest.mark.parametrize("seed", range(3))
def test_equal_rows_have_equal_numbers(seed):
    draw, numbers, seen = np.random.default_rng(seed), RowNumbers(3), {}
    for count in (0, 1, 40, 5, 300, 70_000, 2):
        # The first rows fit in a key, and the later ones do not.
        rows = draw.integers(-20, 20, (3, count)) * ints([[2**57], [86_400], [1]])
        rows = rows if count > 40 else draw.integers(3, size=(3, count))
        found = numbers.number(rows)
        assert all(seen.setdefault(row, n) == n for row, n in zip(zip(*rows.tolist()), found.tolist()))
        assert (numbers.columns.take(found, axis=1) == rows).all()
    assert sorted(seen.values()) == list(range(len(numbers)))
    assert all(numbers.find(row) == seen[row] for row in list(seen)[::500]) and numbers.find([7, 1, 1]) == -1


@pytest.mark.parametrize("seed", range(20))
def test_a_term_has_one_number_however_it_comes_in(seed):
    draw, dictionary = random.Random(seed), Dictionary()
    names = [f"<a:{n}>" for n in range(2)]
    numbers = dict(zip(names, dictionary.encode_all(names).tolist()))

    def note(terms, found):
        assert [numbers.setdefault(term, n) for term, n in zip(terms, found.tolist())] == found.tolist()

    for _ in range(25):
        nodes = [term for term in numbers if not term.startswith("<<")][:4]
        triples = [(draw.choice(nodes), names[0], draw.choice(list(numbers)[:6])) for _ in range(3)]
        texts = [triple_term(*parts) for parts in triples]
        match draw.randrange(5):
            case 0:
                note(dictionary.decode(found := dictionary.new_blanks(1)), found)
            case 1:
                note(labels := dictionary.fresh_blanks(1), dictionary.encode_all(labels))
            case 2:
                note(texts, dictionary.encode_all(texts, kinds_of(texts) if draw.random() < 0.5 else None))
            case 3:
                note(
                    texts, dictionary.encode_triples(ints([[numbers[part] for part in triple] for triple in triples]).T)
                )
            case 4:
                dictionary = pickle.loads(pickle.dumps(dictionary))
    terms, found = list(numbers), ints(list(numbers.values()))
    assert len(set(numbers.values())) == len(numbers) == len(dictionary) - 1
    assert dictionary.decode(found) == terms == [dictionary[n] for n in found] == [dictionary.terms[n] for n in found]
    assert list(map(dictionary.find, terms)) == found.tolist()
    assert (dictionary.kinds(found) == kinds_of(terms)).all()
    for term in (term for term in terms if term.startswith("<<")):
        assert tuple(dictionary.decode(dictionary.triple_parts(ints([numbers[term]]))[:, 0])) == triple_parts(term)
    assert dictionary.find("_:b999") == dictionary.find("_:b00") == dictionary.find("<<( <a:x> <a:0> <a:0> )>>") == -1
