"""Scope, confidence and support against sums over every context."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from .. import naive, programs
from ..programs import SOURCES, YEARS, as_context, atom_text, dlgp, from_context, knowledge

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

SPACE = naive.space(YEARS, SOURCES)
SCENARIO = "ctx:from(ctx:scenario, 2000). ctx:to(ctx:scenario, 2003). :known(:a). :known(:b). :known(:c).\n" + " ".join(
    f"ctx:source(ctx:scenario, :{source})." for source in SOURCES
)
WEIGHTS = st.sampled_from([0.1, 0.5, -0.3])
FREE_HEAD = naive.Rule(("r", "X", "V"), (("q", "X"),), negated=(("s", "V"),))
FORMULAS = st.lists(st.tuples(programs.rules(negation=True) | st.just(FREE_HEAD), WEIGHTS), max_size=2)


def worlds_of(statements, rules, pooled):
    if not pooled:
        closure = naive.contextual_chase(statements, rules)
        return {w: {fact for fact, held in closure.items() if any(naive.meet(c, w) for c in held)} for w in SPACE}
    years = range(1999, 2005)
    points = {(y, pool): naive.at_point(statements, rules, y, pool) for y in years for pool in naive.subsets(SOURCES)}
    return {w: set().union(*(points[y, w[2]] for y in years if w[0] <= y <= w[1])) for w in SPACE}


@given(
    programs.statements("pqrs", most=8),
    programs.rule_sets(),
    FORMULAS,
    st.sampled_from([0, 0.5, 1]),
    st.booleans(),
    programs.contexts(),
    st.data(),
)
def test_scope_is_the_sum_over_contexts(statements, rules, formulas, penalty, pooled, asked, data):
    claim = data.draw(st.lists(st.sampled_from([fact for fact, _ in statements]), min_size=1, max_size=2))
    weighted = [programs.rule_text(rule, f"ctx:weight {weight}") for rule, weight in formulas]
    text = "\n".join([SCENARIO, f"ctx:penalty(ctx:scenario, {penalty}).", dlgp(statements, rules), *weighted])
    kb, question = knowledge(text, regime="none", pool_sources=pooled), f"? :- {', '.join(map(atom_text, claim))}."
    worlds = worlds_of(statements, rules, pooled)
    chances = naive.distribution(worlds, formulas, "abc", penalty)

    def inside(context):
        return [w for w in SPACE if naive.meet(w, context) == w]

    def bearing(context):
        return [chances[w] for w in inside(context) if worlds[w] >= set(claim)]

    rows = kb.scope(question, as_context(asked), by="all")
    assert {from_context(row.context) for row in rows} == set(inside(asked))
    for row in [*rows, *kb.scope(question, as_context(asked)), *kb.scope(question, as_context(asked), by="source")]:
        context = from_context(row.context)
        assert row.scope == pytest.approx(sum(bearing(context)), rel=1e-9)
        assert row.confidence == pytest.approx(sum(bearing(context)) / sum(map(chances.get, inside(context))), rel=1e-9)
    for aggregate, combine in ("max", max), ("average", lambda values: sum(values) / len(values)):
        for by in (), "time":
            for row in kb.scope(question, as_context(asked), by=by, aggregate=aggregate):
                assert row.scope == pytest.approx(combine(bearing(from_context(row.context)) or [0]), rel=1e-9)

    threshold = 0.4321 * sum(bearing(asked))
    supported = [context for context in inside(asked) if sum(bearing(context)) >= threshold]
    rows = list(kb.support(question, threshold, as_context(asked)))
    assert sorted(map(str, supported)) == sorted(
        str(next(w for w in SPACE if w == from_context(r.context))) for r in rows
    )
    assert [row.minimal for row in rows] == sorted((row.minimal for row in rows), reverse=True)
    for row in rows:
        assert row.minimal == (len(set(inside(from_context(row.context))) & set(supported)) == 1)


def test_weights_far_apart_do_not_vanish():
    kb = knowledge(
        """:q(:a) {| ctx:from 2000 ; ctx:to 2001 |}. :s(:a) {| ctx:at 2001 |}. :p(:a, :a) {| ctx:at 2003 |}.
        ! :- :q(X) {| ctx:weight 5000 |}."""
    )
    by_time = {(row.context.start, row.context.end): row for row in kb.scope(":a a :s", by="time")}
    assert by_time[2000, 2001].confidence == pytest.approx(2 / 3)
    assert by_time[2000, 2001].scope == 0
