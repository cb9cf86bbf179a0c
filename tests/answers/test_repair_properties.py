"""Repairs and the four semantics against enumerated repairs, and against the verdicts of ORBITS."""

import csv
import itertools
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdfctx import Context, InputError
from rdfctx.answers.repairs.hypergraph import Hypergraph
from rdfctx.support.limits import Limits

from .. import naive, programs
from ..naive import CONTRADICTION, TOP, Rule
from ..programs import EX, as_context, atom_text, dlgp, knowledge

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")


def subsets(items):
    return [frozenset(), *naive.subsets(list(items))]


def optimal(consistent, everything, outranks):
    """Pareto-optimal: no statement can come in at the cost of only those that it outranks."""
    return {
        kept
        for kept in consistent
        if not any(
            frozenset({new, *(old for old in kept if not outranks(new, old))}) in consistent
            for new in everything - kept
        )
    }


@given(st.lists(st.frozensets(st.integers(0, 8), min_size=1, max_size=3), min_size=1, max_size=12), st.data())
def test_counting_and_solving_on_hypergraphs(sets, data):
    conflicts = [conflict for conflict in set(sets) if not any(other < conflict for other in sets)]
    everything = frozenset().union(*conflicts)
    ranks = data.draw(st.just([0] * 9) | st.lists(st.integers(0, 2), min_size=9, max_size=9))
    consistent = {kept for kept in subsets(everything) if not any(conflict <= kept for conflict in conflicts)}
    expected = optimal(consistent, everything, lambda a, b: ranks[a] < ranks[b])
    edges = [
        (conflict, frozenset(m for m in conflict if ranks[m] == max(ranks[n] for n in conflict)))
        for conflict in conflicts
    ]
    graph = Hypergraph(edges, Limits())
    assert graph.count == len(expected)
    assert {everything - graph.dropped(number) for number in range(graph.count)} == expected
    assert graph.doubtful == everything - frozenset.intersection(*expected)
    causes = data.draw(st.lists(st.frozensets(st.sampled_from(sorted(everything)), min_size=1, max_size=2), max_size=4))
    verdicts = [any(cause <= kept for cause in causes) for kept in expected]
    assert (graph.in_every_repair(causes), graph.in_some_repair(causes)) == (all(verdicts), any(verdicts))


def test_a_long_chain_and_a_large_clique_are_counted():
    chain = Hypergraph([(pair := frozenset([n, n + 1]), pair) for n in range(199)], Limits())
    counts = [1, 2, 2]
    while len(counts) < 200:
        counts.append(counts[-2] + counts[-3])
    assert chain.count == counts[-1]
    assert (
        Hypergraph([(pair, pair) for pair in map(frozenset, itertools.combinations(range(60), 2))], Limits()).count
        == 60
    )


CONSTRAINTS = st.sampled_from(
    [
        Rule(None, (("p", "X", "Y"), ("p", "X", "Z")), different=(("Y", "Z"),)),
        Rule(None, (("q", "X"), ("s", "X"))),
        Rule(None, (("q", "X"), ("p", "X", "Y"), ("r", "Y", "Z"))),
        Rule(None, (("r", "X", "Y"), ("p", "Y", "Z"))),
    ]
)


@given(
    st.lists(st.tuples(programs.atoms("ab", "pqrs"), programs.contexts().filter(TOP.__ne__)), min_size=5, max_size=7),
    st.lists(programs.rules().filter(lambda rule: rule.head), max_size=3),
    st.lists(CONSTRAINTS, min_size=2, max_size=3),
    st.just(TOP) | programs.contexts(),
    st.lists(programs.atoms("XXYa", "pqrs"), min_size=1, max_size=2),
    st.sampled_from(["", "", "A", "BA"]),
)
def test_semantics_against_enumerated_repairs(statements, rules, constraints, asked, body, preferred):
    rules = rules + constraints

    def closure(kept):
        found = naive.contextual_chase([statements[n] for n in kept], rules)
        return frozenset(fact for fact, contexts in found.items() if any(naive.meet(c, asked) for c in contexts))

    def rank(number):
        return min([preferred.index(s) for s in statements[number][1][2] or () if s in preferred] or [len(preferred)])

    everything = frozenset(range(len(statements)))
    closures = {kept: closure(kept) for kept in subsets(everything)}
    repairs = optimal(
        {k for k in closures if CONTRADICTION not in closures[k]}, everything, lambda a, b: rank(a) < rank(b)
    )
    named = ["X"] * any("X" in atom for atom in body)

    def answers(facts):
        return {tuple(values[name] for name in named) for values in naive.matches(body, list(facts))}

    expected = {
        "ar": set.intersection(*(answers(closures[kept]) for kept in repairs)),
        "brave": set.union(*(answers(closures[kept]) for kept in repairs)),
        "iar": answers(closures[frozenset.intersection(*repairs)]),
        "icr": answers(frozenset.intersection(*(closures[kept] for kept in repairs))),
    }
    kb = knowledge(dlgp(statements, rules), prefer=[EX[source] for source in preferred])
    context, query = as_context(asked), f"?({', '.join(named)}) :- {', '.join(map(atom_text, body))}."
    found = kb.repairs(context)
    assert found.count == len(repairs)
    for semantics, wanted in expected.items():
        for result in kb.query(query, context, semantics=semantics), found.query(query, found, semantics=semantics):
            rows = (
                {tuple(t.removeprefix(str(EX)) for t in row) for row in result}
                if named
                else {()}
                if result.askAnswer
                else set()
            )
            assert rows == wanted, semantics


@given(
    st.lists(st.tuples(programs.atoms("ab", "ppqrs"), programs.contexts().filter(TOP.__ne__)), min_size=5, max_size=8),
    st.lists(programs.rules().filter(lambda rule: rule.head), max_size=2),
    st.lists(CONSTRAINTS, min_size=2, max_size=3),
    st.sampled_from(["?x :p ?y", "?x a :q", "?x :p ?y . ?y ?p ?z FILTER (?p IN (:p, :r))"]),
    st.sampled_from(["ar", "iar", "icr", "brave"]),
    st.sampled_from([{}, {"prefer": [EX.B, EX.A]}, {"trust": EX.C}]),
    st.booleans(),
)
def test_by_time_each_point_has_its_own_answers(statements, rules, constraints, pattern, semantics, options, pooled):
    kb = knowledge(dlgp(statements, rules + constraints), regime="none", pool_sources=pooled, **options)
    query, years = f"SELECT DISTINCT ?x {{ {pattern} }}", range(1999, 2005)
    try:
        expected = {(row.x, year) for year in years for row in kb.query(query, Context(at=year), semantics=semantics)}
    except InputError:
        with pytest.raises(InputError, match="there is no repair"):
            kb.query(query, semantics=semantics, by="time")
        return
    rows = kb.query(query, semantics=semantics, by="time")
    found = [(x, year) for x, first, last in rows for year in years if int(first or 0) <= year <= int(last or 9999)]
    assert sorted(found) == sorted(expected)


def test_orbits_verdicts(data):
    with (data / "orbits" / "expected.tsv").open() as file:
        verdicts = [row for row in csv.DictReader(file, delimiter="\t") if row["repair"] != "completion"]
    assert len(verdicts) > 150
    for row in verdicts:
        attackers = json.loads((data / "orbits" / f"{row['case']}_conflictgraph.json").read_text())
        listed = json.loads((data / "orbits" / f"{row['case']}_answers_causes.json").read_text())[row["answer"]]
        edges = []
        pairs = {frozenset([a, b]) for a, rivals in attackers.items() for b in rivals}
        for pair in (pair for pair in pairs if not any(other < pair for other in pairs)):
            blamed = [a for a in pair if row["repair"] == "standard" or pair - {a} <= set(attackers.get(a, ()))]
            edges.append((frozenset(map(int, pair)), frozenset(map(int, blamed))))
        graph, involved = Hypergraph(edges, Limits()), {member for members, _ in edges for member in members}
        causes = [frozenset(map(int, cause)) & involved for cause in listed]
        holds = {
            "AR": graph.in_every_repair(causes),
            "IAR": any(map(graph.doubtful.isdisjoint, causes)),
            "brave": graph.in_some_repair(causes),
        }
        assert holds[row["semantics"]] == (row["holds"] == "true"), row


@pytest.mark.parametrize("semantics", ["ar", "icr", "brave"])
def test_the_absence_of_a_disputed_fact_is_not_taken_for_certain(semantics):
    kb = knowledge(":A(:x). :B(:x). :P(:x). :P(:y). ! :- :A(X), :B(X). :Q(X) :- :P(X), not :A(X), not :B(X).")
    assert kb.holds(":x a :Q", semantics="iar") and kb.holds(":y a :Q", semantics=semantics)
    with pytest.raises(InputError, match="dropping a fact could make this rule fire"):
        kb.holds(":x a :Q", semantics=semantics)
