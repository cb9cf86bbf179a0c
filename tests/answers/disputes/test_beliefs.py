"""Beliefs against enumerated weighted repairs, by each of the three ways to compute them."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdfctx import InputError, RdfctxWarning
from rdfctx.answers.disputes import listing
from rdfctx.answers.disputes.large_components import greedy_repair
from rdfctx.answers.repairs import causes

from ... import naive, programs
from ...naive import CONTRADICTION, TOP
from ...programs import EX, as_context, atom_text, dlgp, knowledge
from ..test_repair_properties import CONSTRAINTS, subsets

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

RELIABILITIES = {"A": 0.9, "B": 0.6, "C": 0.3}
STATED = "".join(f"ctx:reliability(:{source}, {r})." for source, r in RELIABILITIES.items())


def exact_beliefs(rows):
    assert not any(row.estimate for row in rows)
    return {tuple(t.removeprefix(str(EX)) for t in row.answer.values()): row.belief for row in rows if row.belief}


@given(
    st.lists(
        st.tuples(programs.atoms("ab", "pqrs"), programs.contexts().filter(TOP.__ne__)),
        min_size=5,
        max_size=7,
        unique_by=lambda statement: (statement[0], statement[1][:2]),
    ),
    st.lists(programs.rules(context=st.just(TOP)).filter(lambda rule: rule.head), max_size=3),
    st.lists(CONSTRAINTS, min_size=2, max_size=3),
    st.just(TOP) | programs.contexts(),
    st.lists(programs.atoms("XXYa", "pqrs"), min_size=1, max_size=2),
    st.sampled_from(["", "", "C"]),
    st.booleans(),
    st.sampled_from([1, 200]),
)
def test_against_enumerated_repairs(statements, rules, constraints, asked, body, trusted, listed, many):
    rules, heard = rules + constraints, asked[2] or set(RELIABILITIES)
    text = dlgp(statements, rules)
    statements = [(fact, context) for fact, context in statements if context[2] is None or context[2] & heard]

    def closure(kept):
        pooled = [(statements[n][0], (*statements[n][1][:2], None)) for n in kept]
        found = naive.contextual_chase(pooled, rules)
        return [fact for fact, contexts in found.items() if any(naive.meet(c, asked) for c in contexts)]

    def weight(kept):
        reports = [source for n in kept for source in statements[n][1][2] or () if source in heard]
        return math.prod(RELIABILITIES[source] / (1 - RELIABILITIES[source]) for source in reports)

    closures = {kept: closure(kept) for kept in subsets(range(len(statements)))}
    consistent = [kept for kept in closures if CONTRADICTION not in closures[kept]]
    safe = {n for n, (_, context) in enumerate(statements) if trusted in (context[2] or ())}
    repairs = [kept for kept in consistent if safe <= kept and not any(kept < other for other in consistent)]
    named, expected = ["X"] * any("X" in atom for atom in body), {}
    for kept in repairs:
        for answer in {tuple(values[name] for name in named) for values in naive.matches(body, closures[kept])}:
            expected[answer] = expected.get(answer, 0) + weight(kept) / sum(map(weight, repairs))

    kb, learning = (knowledge(stated + text, trust=[EX[s] for s in trusted], regime="none") for stated in (STATED, ""))
    claim = f"?({', '.join(named)}) :- {', '.join(map(atom_text, body))}."
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(listing, "_MOST_SHAPES", 5_000 * listed)
        patch.setattr(causes, "_MANY", many)
        if not repairs:
            with pytest.raises(InputError, match="there is no repair"):
                kb.belief(claim, as_context(asked))
            return
        found, learned = (exact_beliefs(base.belief(claim, as_context(asked))) for base in (kb, learning))
    assert found == pytest.approx(expected, abs=1e-9)
    # Whatever is learned, the same answers are possible, and the same are certain.
    assert {a: b > 1 - 1e-9 for a, b in learned.items()} == {a: b > 1 - 1e-9 for a, b in expected.items()}


def tangle(seed, size, density=1.6):
    """Statements with sources of their own, and constraints on random pairs and triples of them."""
    draw = random.Random(seed)
    chances = [round(draw.uniform(0.3, 0.9), 2) for _ in range(size)]
    edges = [draw.sample(range(size), draw.choice([2, 2, 2, 3])) for _ in range(int(size * density))]
    text = [f":In(:n{n}) {{| ctx:source :s{n} |}}. ctx:reliability(:s{n}, {r})." for n, r in enumerate(chances)]
    text += [f"! :- {', '.join(f':In(:n{n})' for n in edge)}." for edge in edges]
    return "\n".join(text), chances, list(map(set, edges))


def by_member(kb):
    return {int(row.answer["x"].removeprefix(EX.n)): row for row in kb.belief("?x a :In")}


@pytest.mark.parametrize("shapes", [0, 5_000])
@pytest.mark.parametrize("seed", range(4))
def test_a_tangle_its_conjunctions_and_its_likeliest_repair(seed, shapes, monkeypatch, tmp_path):
    monkeypatch.setattr(listing, "_MOST_SHAPES", shapes)
    text, chances, edges = tangle(seed, 10)
    consistent = {kept for kept in subsets(range(10)) if not any(edge <= kept for edge in edges)}
    repairs = [kept for kept in consistent if all(n in kept or kept | {n} not in consistent for n in range(10))]
    weights = {kept: math.prod(chances[n] / (1 - chances[n]) for n in kept) for kept in repairs}

    def share(*members):
        return sum(weight for kept, weight in weights.items() if kept.issuperset(members)) / sum(weights.values())

    kb = knowledge(text, regime="none")
    assert {n: row.belief for n, row in by_member(kb).items()} == pytest.approx({n: share(n) for n in range(10)})
    for a, b in itertools.combinations(range(4), 2):
        assert kb.belief(f":n{a} a :In . :n{b} a :In")[0].belief == pytest.approx(share(a, b), abs=1e-9)
    kb.disputes().save_repair(tmp_path / "best.ttl")
    saved = knowledge("", regime="none").load(tmp_path / "best.ttl").query("SELECT ?x { ?x a :In }")
    assert weights[frozenset(int(x.removeprefix(EX.n)) for (x,) in saved)] == pytest.approx(max(weights.values()))


def test_estimates_say_so_and_mostly_keep_their_error():
    text, _, _ = tangle(7, 30)
    exact = by_member(knowledge(text, regime="none"))
    with pytest.warns(RdfctxWarning, match="estimates from sampled repairs"):
        sampled = by_member(kb := knowledge(text, regime="none", limits={"lineage": 2_000}))
    query = "SELECT * {{ ?x a :In BIND (ctx:belief(ctx:any, ?x, rdf:type, :{}) AS ?b) }}"
    assert "estimates" in kb.query(query.format("In")).incomplete and not kb.query(query.format("Out")).incomplete
    assert not any(row.estimate for row in exact.values())
    assert sum(row.estimate == "sampled repairs" for row in sampled.values()) > 20
    misses = [abs(sampled[n].belief - exact[n].belief) - sampled[n].error for n in exact]
    assert sum(miss > 0 for miss in misses) <= 4 and max(misses) < 0.03


@given(st.lists(st.frozensets(st.integers(1, 9), min_size=2, max_size=3), min_size=1, max_size=12), st.integers(0, 99))
def test_a_greedy_repair_is_a_repair(edges, seed):
    numbers = np.random.default_rng(seed)
    padded = np.array([[*sorted(edge, reverse=True), 0][:3] for edge in edges]).T
    kept = set(greedy_repair(padded, numbers.normal(size=10), numbers.gumbel(size=10)).nonzero()[0].tolist())
    assert not any(edge <= kept for edge in edges)
    assert all(n in kept or any(edge <= kept | {n} for edge in edges) for n in range(1, 10))
