"""Beliefs against enumerated weighted repairs, by each of the three ways to compute them."""

import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdfctx import Context, InputError, RdfctxWarning
from rdfctx.answers.disputes import listing
from rdfctx.answers.disputes.large_components import greedy_repair
from rdfctx.answers.repairs import causes
from rdfctx.core.questions.beliefs import belief_periods

from ... import naive, programs
from ...naive import CONTRADICTION, TOP
from ...programs import EX, as_context, atom_text, dlgp, knowledge
from ..test_repair_properties import CONSTRAINTS, subsets

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

POINTS = range(1999, 2005)
# A's reliability falls after 2001, and C copies B until 2002 if it copies at all.
STATED = """ctx:reliability(:A, 0.9) {| ctx:to 2001 |}. ctx:reliability(:A, 0.7) {| ctx:from 2002 |}.
ctx:reliability(:B, 0.6). ctx:reliability(:C, 0.3).
"""
COPYING = "ctx:copies(:C, :B) {| ctx:to 2002 |}.\n"
STATEMENTS = st.lists(
    st.tuples(
        st.sampled_from([("p", "a", "a"), ("p", "a", "b"), ("q", "a"), ("s", "a")]) | programs.atoms("ab", "pqrs"),
        programs.contexts().filter(TOP.__ne__),
    ),
    min_size=5,
    max_size=8,
)
TIMED = programs.contexts().map(lambda context: (*context[:2], None))
RULES = st.lists(programs.rules(context=st.just(TOP) | TIMED).filter(lambda rule: rule.head), max_size=3)


def exact_beliefs(rows):
    assert not any(row.estimate for row in rows)
    return {tuple(t.removeprefix(str(EX)) for t in row.answer.values()): row.belief for row in rows if row.belief}


class Point:
    """The repairs of the statements that hold in one year, enumerated and weighed."""

    def __init__(self, year, statements, rules, heard, trusted, copying):
        self.reports = {}
        for fact, (first, last, sources) in statements:
            if first <= year <= last and (sources is None or sources & heard):
                self.reports.setdefault(fact, set()).update(sources or ())
        rules = [rule._replace(context=TOP) for rule in rules if rule.context[0] <= year <= rule.context[1]]
        self.closures = {
            kept: list(naive.contextual_chase([(fact, TOP) for fact in kept], rules)) for kept in subsets(self.reports)
        }
        consistent = [kept for kept, facts in self.closures.items() if CONTRADICTION not in facts]
        broken = self.closures.keys() - consistent
        self.touched = {fact for kept in broken if not any(other < kept for other in broken) for fact in kept}
        safe = {fact for fact, sources in self.reports.items() if trusted in sources}
        odds = {"A": 9 if year <= 2001 else 7 / 3, "B": 1.5, "C": 3 / 7}

        def weight(fact):
            sources = self.reports[fact] & heard
            return math.prod(odds[s] for s in sources if not (s == "C" and copying and year <= 2002 and "B" in sources))

        repairs = [kept for kept in consistent if safe <= kept and not any(kept < other for other in consistent)]
        self.weights = {kept: math.prod(map(weight, kept)) for kept in repairs}

    def answers(self, body, named, kept):
        return {tuple(values[name] for name in named) for values in naive.matches(body, self.closures[frozenset(kept)])}

    def beliefs(self, body, named):
        found = Counter()
        for kept, weight in self.weights.items():
            found.update(dict.fromkeys(self.answers(body, named, kept), weight / sum(self.weights.values())))
        return dict(found)


@given(
    STATEMENTS,
    RULES,
    st.lists(CONSTRAINTS, min_size=2, max_size=3),
    st.sampled_from([None, None, frozenset("AC"), frozenset("BC")]),
    st.lists(programs.atoms("XXYa", "ppqrs"), min_size=1, max_size=2),
    st.sampled_from(["", "", "A"]),
    st.tuples(st.booleans(), st.booleans(), st.sampled_from([1, 200])),
)
def test_each_point_has_the_beliefs_of_the_statements_that_hold_there(
    statements, rules, constraints, sources, body, trusted, switches
):
    (copying, listed, many), rules = switches, rules + constraints
    points = {year: Point(year, statements, rules, sources or set("ABC"), trusted, copying) for year in POINTS}
    text, named = dlgp(statements, rules), ["X"] * any("X" in atom for atom in body)
    claim = f"?({', '.join(named)}) :- {', '.join(map(atom_text, body))}."
    kb, learning = (
        knowledge(stated + text, trust=[EX[s] for s in trusted], regime="none")
        for stated in (STATED + COPYING * copying, "")
    )

    def beliefs(first, last, base=kb):
        return exact_beliefs(base.belief(claim, as_context((first, last, sources))))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(listing, "_MOST_SHAPES", 5_000 * listed)
        patch.setattr(causes, "_MANY", many)
        for year, point in points.items():
            if point.weights:
                assert beliefs(year, year) == pytest.approx(point.beliefs(body, named), abs=1e-9)
            else:
                with pytest.raises(InputError, match="there is no repair"):
                    beliefs(year, year)
        if not all(point.weights for point in points.values()):
            return

        request = kb._request(as_context((-math.inf, math.inf, sources)))
        answers, periods = belief_periods(request, request.claim(claim))
        names = [tuple(term[1:-1].removeprefix(str(EX)) for term in answer) for answer in answers]
        for year, point in points.items():
            second = int(np.datetime64(str(year), "s").astype(np.int64))
            rows = np.flatnonzero((periods.starts <= second) & (second < periods.ends))
            found = {names[periods.owners[row]]: row for row in rows}
            assert len(found) == len(rows) and found.keys() == point.answers(body, named, point.reports)
            supported, expected = (
                point.answers(body, named, point.reports.keys() - point.touched),
                point.beliefs(body, named),
            )
            for answer, row in found.items():
                assert periods.disputed[row] == (answer not in supported)
                assert periods.beliefs[row] == pytest.approx(expected.get(answer, 0), abs=1e-9)

        # A wider period never has a lower belief, and for one atom just that of its best point.
        narrower = points[2001].beliefs(body, named)
        for first, last in (2001, 2002), (2000, 2003), (1999, 2004):
            wider, best = beliefs(first, last), Counter()
            for year in range(first, last + 1):
                best |= Counter(points[year].beliefs(body, named))
            assert all(wider[answer] > belief - 1e-9 for answer, belief in (*narrower.items(), *best.items()))
            assert len(body) > 1 or wider == pytest.approx(dict(best), abs=1e-9)
            narrower = wider

        # Whatever is learned, the same answers are possible, and the same are certain.
        learned, expected = beliefs(2001, 2001, learning), points[2001].beliefs(body, named)
        assert {a: b > 1 - 1e-9 for a, b in learned.items()} == {a: b > 1 - 1e-9 for a, b in expected.items()}


@given(STATEMENTS, RULES, st.lists(CONSTRAINTS, min_size=2, max_size=3))
def test_the_likeliest_repair_is_a_heaviest_one_at_each_point(tmp_path_factory, statements, rules, constraints):
    path = tmp_path_factory.getbasetemp() / "likeliest.ttl"
    knowledge(STATED + dlgp(statements, rules + constraints), regime="none").disputes().save_repair(path)
    saved = knowledge("", regime="none").load(path)
    for year in POINTS:
        point = Point(year, statements, rules + constraints, set("ABC"), "", False)
        kept = frozenset(fact for fact in point.reports if saved.holds(f"? :- {atom_text(fact)}.", Context(at=year)))
        assert point.weights[kept] == pytest.approx(max(point.weights.values()))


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
