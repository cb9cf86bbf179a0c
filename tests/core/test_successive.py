"""Values that replace each other, against a naive reading for each source."""

import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdfctx import Context, KnowledgeBase

from ..programs import (
    EX,
    PREFIXES,
    annotated_closure,
    as_context,
    as_triple,
    block,
    knowledge,
    naive_context,
    naive_fact,
)

YEARS = range(1998, 2012)
RULES = "ctx:Successive(:at). :Home(X)@J :- :at(X, :u)@I, J = ctx:shift(I, 'P1Y', 'P0Y').\n".replace("'", '"')
pytestmark = pytest.mark.filterwarnings("ignore")


def draw_statement(draw):
    first = draw.randint(2000, 2006)
    sources = frozenset(draw.sample("ABC", draw.choice([1, 1, 2]))) if draw.random() < 0.7 else None
    return ("at", draw.choice("aab"), draw.choice("uvw")), (first, draw.choice([math.inf] * 4 + [first + 1]), sources)


def naive_years(statements, source):
    backed = [(fact, first, last) for fact, (first, last, sources) in statements if source in (sources or [source])]
    found = set()
    for fact, first, last in backed:
        later = [start for other, start, _ in backed if other[1] == fact[1] and other != fact and start > first]
        end = min(later, default=math.inf) if last == math.inf else last + 1
        found |= {(fact, year) for year in YEARS if first <= year < end}
    return found | {(("Home", f[1]), year) for f, year in found if f[2] == "u" and (f, year - 1) in found}


def check(kb, statements):
    held = [(naive_fact(fact), naive_context(r)) for fact, regions in annotated_closure(kb).items() for r in regions
            if "Successive" not in fact.arguments[2]]  # fmt: skip
    for source in {source for _, context in statements for source in context[2] or ()} or "A":
        backed = [(fact, first, last) for fact, (first, last, sources) in held if source in (sources or [source])]
        found = {(fact, year) for fact, first, last in backed for year in YEARS if first <= year <= last}
        assert found == naive_years(statements, source)


@given(st.integers(0, 10**9))
def test_a_value_lasts_until_its_source_starts_another_and_follows_changes(seed):
    draw = random.Random(seed)
    statements = list(dict.fromkeys(draw_statement(draw) for _ in range(draw.randint(2, 8))))
    text = "\n".join(f":at(:{subject}, :{value}){block(context)}." for (_, subject, value), context in statements)
    check(kb := knowledge(RULES + text, regime="none"), statements)
    chase = kb._snapshot.reader().closure.chase
    for _ in range(3):
        if draw.random() < 0.5 and statements:
            fact, context = statements.pop(draw.randrange(len(statements)))
            kb.remove([as_triple(fact)], as_context(context))
        elif (statement := draw_statement(draw)) not in statements:
            statements.append(statement)
            kb.add([as_triple(statement[0])], as_context(statement[1]))
        check(kb, statements)
    assert kb._snapshot.reader().closure.chase is chase


def spans(kb, claim, context=None):
    return [(part.start, part.end, part.probability) for part in kb.timeline(claim, context)[0].bins]


MOVES = """:livesIn a ctx:Successive .
:ann :livesIn :Oban {| ctx:from 2001 ; ctx:source :Diary ; ctx:probability 0.5 |},
    :Leith {| ctx:from 2008 ; ctx:source :Diary |}, :Perth {| ctx:from 2005 ; ctx:source :Post |} ."""


def test_an_ended_statement_keeps_its_draw_its_file_and_its_end_in_a_pool():
    for kb in knowledge(MOVES, "turtle"), knowledge(MOVES, "turtle", pool_sources=True):
        assert spans(kb, ":ann :livesIn :Oban") == [(2001, 2007, 0.5)]
        assert kb.probability(":ann :livesIn :Oban")[0].probability == 0.5
        assert "[2001 to 2007; by :Diary]  <- the text" in str(kb.explain(":ann :livesIn :Oban")[0])


def test_only_values_that_overlap_conflict():
    kb = knowledge(MOVES + ":livesIn a owl:FunctionalProperty .", "turtle", unique_names=True)
    assert kb.belief(":ann :livesIn :Oban", Context(at=2003))[0].belief == 1
    assert kb.belief(":ann :livesIn :Oban", Context(at=2006))[0].belief == pytest.approx(0.5)
    assert kb.belief(":ann :livesIn :Oban", Context(at=2009))[0].belief == 0


def test_a_store_that_is_opened_again_follows_the_next_value(tmp_path):
    (tmp_path / "moves.ttl").write_text(PREFIXES + MOVES)
    KnowledgeBase(tmp_path / "moves.ttl", store=tmp_path / "store", keep=True)
    kb = KnowledgeBase(store=tmp_path / "store").add(
        [(EX.ann, EX.livesIn, EX.Ayr)], Context(start=2004, sources=EX.Diary)
    )
    assert [spans(kb, f":ann :livesIn :{town}") for town in ("Oban", "Ayr")] == [[(2001, 2003, 0.5)], [(2004, 2007, 1)]]


def test_the_declaration_can_come_and_go():
    kb, declaration = (
        knowledge(MOVES.partition("\n")[2], "turtle"),
        knowledge(MOVES.partition("\n")[0], "turtle").project(),
    )
    assert kb.holds(":ann :livesIn :Oban", Context(at=2010))
    assert not kb.add(declaration).holds(":ann :livesIn :Oban", Context(at=2010))
    assert kb.remove(declaration).holds(":ann :livesIn :Oban", Context(at=2010))


def test_a_value_is_replaced_only_where_the_next_one_holds():
    kb = knowledge(
        """:place a ctx:HierarchyDimension ; ctx:broader :partOf . :TX :partOf :US . :CA :partOf :US .
        :price a ctx:Successive . :tea :price 1 {| ctx:from 2000 ; :place :US |}, 2 {| ctx:from 2005 ; :place :TX |} .""",
        "turtle",
    )
    assert spans(kb, ":tea :price 1", Context(values={EX.place: EX.TX})) == [(2000, 2004, 1)]
    assert spans(kb, ":tea :price 1", Context(values={EX.place: EX.CA})) == [(2000, None, 1)]
