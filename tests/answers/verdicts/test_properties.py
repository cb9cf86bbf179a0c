"""The law, for verdicts: at each point, the verdict is that of the statements that hold there, by enumeration."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rdfctx import Context

from ... import naive, programs
from ...naive import CONTRADICTION, TOP, Rule
from ...programs import EX, as_triple, atom_text, dlgp, knowledge
from ..disputes.test_beliefs import POINTS, RULES, STATED, STATEMENTS, TIMED, Point
from ..test_repair_properties import CONSTRAINTS

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

ORDER = ["supported", "disputed", "unsupported", "refuted"]
# Each example asks many questions.
FEWER = settings(max_examples=settings().max_examples // 3)
FACTS = programs.atoms("ab", "pqrs")
TIMED_CONSTRAINTS = st.lists(
    st.builds(lambda rule, context: rule._replace(context=context), CONSTRAINTS, st.just(TOP) | TIMED),
    min_size=2,
    max_size=3,
)


def local(term):
    return term.removeprefix(str(EX))


def at(periods, year):
    (period,) = [p for p in periods if (p.start or year) <= year <= (p.end or year)]
    return period


def in_year(rules, year):
    return [rule._replace(context=TOP) for rule in rules if rule.context[0] <= year <= rule.context[1]]


def smallest(sets):
    return [facts for facts in sets if not any(other < facts for other in sets)]


def judged(point, claim, rules):
    """The status, the facts that the claim rests on, and the consistent sets that contradict it."""
    if supports := smallest([kept for kept, facts in point.closures.items() if set(claim) <= set(facts)]):
        is_clean = any(point.touched.isdisjoint(support) for support in supports)
        return "supported" if is_clean else "disputed", set().union(*supports), []
    added = set(claim) - set(point.closures[frozenset(point.reports)])
    consistent = (kept for kept, facts in point.closures.items() if CONTRADICTION not in facts)
    rivals = [kept for kept in consistent if CONTRADICTION in naive.plain_chase(kept | added, rules)]
    return "refuted" if rivals else "unsupported", set(), rivals


def voices(facts, statements, year, heard):
    """Each fact with each source that states it then, or with None."""
    current = (pair for pair in statements if pair[0] in facts and pair[1][0] <= year <= pair[1][1])
    return {(as_triple(f), s) for f, (_, _, named) in current for s in (named & heard if named else [None])}


def cited(side):
    return {(statement.fact, statement.source and local(statement.source)) for statement in side}


@FEWER
@given(
    STATEMENTS.map(lambda statements: statements[:6]),
    RULES,
    TIMED_CONSTRAINTS,
    st.lists(st.lists(FACTS, min_size=1, max_size=2, unique=True), min_size=2, max_size=2),
    st.sampled_from(["", "", "AB", "BC"]),
)
def test_each_point_against_enumerated_repairs(statements, rules, constraints, claims, chosen):
    rules, heard, sources = rules + constraints, set(chosen or "ABC"), [EX[source] for source in chosen]
    kb = knowledge(STATED + dlgp(statements, rules))
    points = {year: Point(year, statements, rules, heard, None, False) for year in POINTS}
    for claim in [*claims, [statements[0][0]]]:
        text, expected = f"?() :- {', '.join(map(atom_text, claim))}.", {}
        (verdict,) = kb.verdict(text, Context(sources=sources))
        for year, point in points.items():
            period, (status, backing, rivals) = at(verdict.periods, year), judged(point, claim, in_year(rules, year))
            expected[year] = status, point.beliefs(claim, ()).get((), 0)
            assert (period.verdict, period.belief) == (status, pytest.approx(expected[year][1]))
            if len(claim) == 1:
                assert cited(period.backing) == voices(backing, statements, year, heard)
            assert cited(period.backing) >= voices(backing, statements, year, heard)
            if status != "disputed":
                assert cited(period.opposing) == voices(set().union(*smallest(rivals)), statements, year, heard)
        (part,) = kb.verdict(text, Context(start=2001, end=2002, sources=sources))
        assert part.verdict == min(expected[2001][0], expected[2002][0], key=ORDER.index)
        assert part.belief == pytest.approx(max(expected[2001][1], expected[2002][1]))
        assert part.belief <= verdict.belief + 1e-9


@FEWER
@given(STATEMENTS, st.lists(programs.rules(negation=True, context=st.just(TOP) | TIMED), min_size=2, max_size=4), FACTS)
def test_with_negation_consistent_data_refutes_what_would_make_it_inconsistent(statements, rules, fact):
    stated = {year: {f for f, (first, last, _) in statements if first <= year <= last} for year in POINTS}
    closures = {year: naive.plain_chase(stated[year], in_year(rules, year)) for year in POINTS}
    rules = [rule for rule in rules if rule.head or not any(CONTRADICTION in facts for facts in closures.values())]
    rules.append(Rule(None, (("q", "X"), ("t", "X", "X", "X"))))
    kb = knowledge(dlgp(statements, rules), pool_sources=True)
    if kb.contradictions():
        return
    (verdict,) = kb.verdict(f"?() :- {atom_text(fact)}.")
    for year in POINTS:
        is_refuted = CONTRADICTION in naive.plain_chase(stated[year] | {fact}, in_year(rules, year))
        expected = "supported" if fact in closures[year] else "refuted" if is_refuted else "unsupported"
        assert at(verdict.periods, year).verdict == expected


CALLS = [
    "ctx:verdict(ctx:here, ?s, :p, ?o)",
    "ctx:belief(ctx:here, ?s, :p, ?o)",
    "ctx:holds(ctx:here, ?s, :p, ?o, ?s, rdf:type, :q)",
    "ctx:probability(ctx:here, ?s, :p, ?o)",
    "ctx:explain(ctx:here, ?s, :p, ?o)",
    "CONCAT(ctx:verdict(ctx:here, ?s, rdf:type, :q), STR(ctx:holds(ctx:here, IRI(STR(?s)), :p, ?o)))",
]


@FEWER
@given(
    STATEMENTS, TIMED_CONSTRAINTS, st.sampled_from(CALLS), st.sampled_from([["time"], ["source"], ["time", "source"]])
)
def test_here_is_each_rows_point(statements, constraints, call, by):
    kb = knowledge(STATED + dlgp(statements, constraints))
    query = f"SELECT ?s ?o ?value {{ VALUES (?s ?o) {{ (:a :a) (:a :b) }} BIND ({call} AS ?value) }}"
    rows = [row.asdict() for row in kb.query(query, by=by)]
    named = {source for _, (_, _, sources) in statements for source in sources or ()}
    for year in POINTS if "time" in by else [None]:
        for source in sorted(named)[:2] if "source" in by else [None]:
            present = (
                (row["s"], row["o"], row["value"])
                for row in rows
                if row.get("ctx_source") == (source and EX[source])
                and (not year or int(row.get("ctx_from", year)) <= year <= int(row.get("ctx_to", year)))
            )
            there = kb.query(query, Context(at=year, sources=[EX[source]] if source else []))
            assert sorted(present) == sorted(map(tuple, there))
