"""A computed double is the same term as its spelling, though it is not spelled."""

import pytest

from ..programs import knowledge


@pytest.mark.parametrize("count", [5, 3_000])
def test_they_join_with_the_data_and_with_the_query(count):
    numbers = "".join(f":n{n} :value {n} ." for n in range(count))
    kb = knowledge(numbers + ':a :half "1.5"^^xsd:double . :b :half "1.5e0"^^xsd:double .', "turtle", regime="none")
    halves = "?n :value ?v BIND(?v / 2e0 AS ?half)"

    def answer(pattern):
        return sorted(tuple(str(term).rpartition("/")[2] for term in row) for row in kb.query(f"SELECT {pattern}"))

    assert answer(f"?n ?x {{ {halves} ?x :half ?half }}") == [("n3", "a")]
    assert answer(f'?n {{ {{ {halves} }} VALUES ?half {{ "0.5"^^xsd:double "0.50"^^xsd:double }} }}') == [("n1",)]
    assert answer(f"(COUNT(DISTINCT ?half) AS ?c) (MIN(?half) AS ?m) {{ {halves} }}") == [(str(count), "0")]
    assert answer(f"?n (DATATYPE(?half) AS ?t) {{ {halves} FILTER(STR(?half) = '2') }}") == [("n4", "XMLSchema#double")]
