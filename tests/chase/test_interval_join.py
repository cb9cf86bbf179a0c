"""Joins that prune by context, against trying every pair."""

import random

import numpy as np
import pytest
from hypothesis import given

from rdfctx import RdfctxWarning
from rdfctx.chase.contexts import interval_join
from rdfctx.chase.contexts.lattices import SetLattice
from rdfctx.chase.contexts.product import EMPTY, Contexts
from rdfctx.chase.matching import join
from rdfctx.model.contexts.dimensions import SOURCES, ContextDimension
from rdfctx.model.contexts.regions import Region
from rdfctx.model.contexts.time import FUTURE, PAST

from .. import programs
from ..programs import annotated_closure, dlgp, knowledge, naive_context, naive_fact

LANGUAGES = ContextDimension("<urn:language>")


def drawn_contexts(contexts, draw, count):
    def region():
        first = draw.randrange(60)
        found = Region(*draw.choices([(first, first + draw.randrange(20)), (PAST, first), (first, FUTURE)])[0])
        for dimension in SOURCES, LANGUAGES:
            named = {f"<urn:{draw.randrange(12)}>" for _ in range(draw.choice([0, 1, 1, 1, 2, 3]))}
            found = found.naming(dimension.name, named or None)
        return found

    return contexts.encode([region() for _ in range(count)])


@pytest.mark.parametrize("seed", range(12))
def test_pairs_and_maximal_contexts(seed):
    draw, contexts = random.Random(seed), Contexts([SetLattice(SOURCES, ()), SetLattice(LANGUAGES, ())])
    left, right = (drawn_contexts(contexts, draw, draw.choice([1, 40, 300])) for _ in range(2))
    left_keys, right_keys = (np.array([draw.randrange(1 + seed % 3) for _ in side]) for side in (left, right))
    a, b = (left_keys[:, None] == right_keys).nonzero()
    met = contexts.meet(left[a], right[b]) != EMPTY
    found = interval_join.IntervalJoin(contexts, left_keys, left, right_keys, right).pairs()
    assert sorted(zip(*found)) == sorted(zip(a[met], b[met]))

    a, b = (left_keys[:, None] == left_keys).nonzero()
    gives_way = contexts.inside(left[a], left[b]) & ((left[a] != left[b]) | (b < a))
    assert set((~contexts.maximal(left_keys, left)).nonzero()[0]) == set(a[gives_way])


@pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")
@given(programs.statements(most=25), programs.rule_sets(negation=True))
def test_pruning_changes_no_closure(statements, rules):
    usual = annotated_closure(knowledge(dlgp(statements, rules), regime="none"))
    with pytest.MonkeyPatch.context() as patch:
        for module, name in (join, "MIN_PAIRS_TO_PRUNE"), (join, "PAIRS_PER_ROW"), (interval_join, "PAIRS_PER_ROW"):
            patch.setattr(module, name, 0)
        assert annotated_closure(knowledge(dlgp(statements, rules), regime="none")) == usual


@pytest.mark.parametrize("shared", [True, False])
def test_thousands_of_sources_date_two_facts(shared):
    draw, count = random.Random(1), 3_000
    dated = {name: [sorted(draw.choices(range(1000, 2000), k=2)) for _ in range(count)] for name in "qs"}
    stated = [
        ((name, "a"), (first, last, {f"s{n}" if shared else f"{name}{n}"}))
        for name, spells in dated.items()
        for n, (first, last) in enumerate(spells)
    ]
    kb = knowledge(dlgp(stated) + ":p(X, X) :- :q(X), :s(X). :r(X, X) :- :q(X), not :s(X).", regime="none")
    with pytest.warns(RdfctxWarning, match="no one source backs"):
        kb.holds(":a a :q")
    closure = {naive_fact(fact): set(map(naive_context, regions)) for fact, regions in annotated_closure(kb).items()}
    both = {(max(q[0], s[0]), min(q[1], s[1]), frozenset({f"s{n}"})) for n, (q, s) in enumerate(zip(*dated.values()))}
    assert closure.get(("p", "a", "a"), set()) == {context for context in both if shared and context[0] <= context[1]}
    years = sum(last - first + 1 for first, last, _ in closure.get(("p", "a", "a"), set()) | closure["r", "a", "a"])
    assert years == sum(last - first + 1 for first, last in dated["q"])
