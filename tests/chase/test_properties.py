"""The chase against the naive one, against clingo, and against itself after changes."""

import clingo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdfctx.chase import database
from rdfctx.chase.engine import fixpoint
from rdfctx.chase.matching import join
from rdfctx.chase.tables import sorted_index as index
from rdfctx.chase.tables import table
from rdfctx.core.questions.claims import explainer

from .. import naive, programs
from ..naive import CONTRADICTION, TOP
from ..programs import SOURCES, YEARS, annotated_closure, as_context, as_triple, dlgp, holding, knowledge

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

ALL_SOURCES = "ctx:source(ctx:scenario, :A). ctx:source(ctx:scenario, :B). ctx:source(ctx:scenario, :C).\n"
POINTS = [(year, source) for year in (1999, *YEARS, 2004) for source in SOURCES]


def closure_of(kb):
    return {programs.naive_fact(f): set(map(programs.naive_context, held)) for f, held in annotated_closure(kb).items()}


def check_maximal_contexts(statements, rules):
    kb, expected = knowledge(dlgp(statements, rules), regime="none"), naive.contextual_chase(statements, rules)
    contradictory = {programs.from_context(c) for found in kb.contradictions() for c in found.contexts}
    assert naive.maximal(contradictory) == expected.pop(CONTRADICTION, set())
    assert closure_of(kb) == expected


@given(programs.statements(), programs.rule_sets())
def test_maximal_contexts(statements, rules):
    check_maximal_contexts(statements, rules)


@given(programs.statements(), programs.rule_sets())
def test_the_paths_for_large_data_and_colliding_hashes(statements, rules):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(join, "_PART", 2)
        patch.setattr(fixpoint, "_MOST_PENDING", 3)
        patch.setattr(index, "_MANY_KEYS", 1)
        patch.setattr(index, "_multipliers", lambda count: [1 << 30] * count)
        patch.setattr(table, "_WORTH_SCANNING", 1)
        patch.setattr(database, "_LARGE_BLOCK", 2)
        check_maximal_contexts(statements, rules)


@given(programs.statements(), programs.rule_sets(negation=True))
def test_negation_at_each_point(statements, rules):
    kb = knowledge(ALL_SOURCES + dlgp(statements, rules), regime="none")
    closure = closure_of(kb)
    for year, source in POINTS:
        point = (year, year, frozenset(source))
        found = {fact for fact, held in closure.items() if any(naive.meet(context, point) for context in held)}
        found |= {CONTRADICTION} if kb.contradictions(as_context(point)) else set()
        assert found == naive.at_point(statements, rules, year, source)


@given(programs.statements(), programs.rule_sets(negation=True), st.sampled_from(naive.subsets(SOURCES)))
def test_pooled_sources(statements, rules, pool):
    kb = knowledge(ALL_SOURCES + dlgp(statements, rules), regime="none", pool_sources=True)
    for year in YEARS:
        assert holding(kb, (year, year, pool)) == naive.at_point(statements, rules, year, pool)


def clingo_model(facts, rules):
    def text(atom):
        return f"{atom[0]}({', '.join('_' if term == 'W' else term for term in atom[1:])})"

    lines = [f"{text(fact)}." for fact in facts]
    for rule in rules:
        # clingo reads each `_` as a variable of its own, so a projection stands in for the negated atom.
        body = [*map(text, rule.body), *(f"{a} != {b}" for a, b in rule.different)]
        for atom in rule.negated:
            name = f"absent{len(lines)}({', '.join(term for term in atom[1:] if term != 'W') or 0})"
            lines.append(f"{name} :- {atom[0]}({', '.join(atom[1:])}).")
            body.append(f"not {name}")
        lines.append(f"{text(rule.head) if rule.head else CONTRADICTION[0]} :- {', '.join(body)}.")
    control = clingo.Control(["--warn=none"])
    control.add("\n".join(lines))
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        symbols = next(iter(models)).symbols(atoms=True)
        return {(s.name, *map(str, s.arguments)) for s in symbols if not s.name.startswith("absent")}


@given(programs.statements(context=st.just(TOP)), programs.rule_sets(negation=True, context=st.just(TOP)))
def test_plain_negation_agrees_with_clingo(statements, rules):
    assert holding(knowledge(dlgp(statements, rules))) == clingo_model([fact for fact, _ in statements], rules)


def apply_changes(kb, stated, changes):
    """Yields the statements after each change."""
    for adds, (fact, context) in changes:
        if adds:
            kb.add(as_triple(fact), as_context(context))
            stated = [*stated, (fact, context)]
        elif stated:
            gone = stated[sum(map(ord, "".join(fact))) % len(stated)]
            kb.remove(as_triple(gone[0]), as_context(gone[1]))
            stated = [statement for statement in stated if statement != gone]
        yield stated


CHANGES = st.lists(st.tuples(st.booleans(), st.tuples(programs.atoms("abc", "pqrs"), programs.contexts())), max_size=6)


@given(programs.statements("pqrs"), st.booleans().flatmap(lambda n: programs.rule_sets(negation=n)), CHANGES)
def test_changes_give_what_a_fresh_chase_gives(statements, rules, changes):
    def built(stated):
        kb = knowledge(ALL_SOURCES + dlgp([], rules), regime="none")
        for fact, context in stated:
            kb.add(as_triple(fact), as_context(context))
        return kb

    kb = built(statements)
    kb.holds(":a a :q")
    closure = kb._snapshot.reader().closure
    for stated in apply_changes(kb, statements, changes):
        fresh = built(stated)
        assert closure_of(kb) == closure_of(fresh)
        assert len(kb.contradictions()) == len(fresh.contradictions())
        replay_all(kb, stated, rules)
    assert kb._snapshot.reader().closure is closure


def replay(step, statements, rules, lines):
    """Check one node of a proof against the naive semantics."""
    fact = programs.naive_fact(step.fact)
    (context,) = map(programs.naive_context, step.regions)
    if step.file:
        assert any(stated == fact and naive.meet(held, context) == context for stated, held in statements)
        return
    rule = rules[step.rule.origin.line - lines]
    premises = {programs.naive_fact(p.fact): p for p in step.premises}
    assert any(naive.ground(rule.head, values) == fact for values in naive.applications(rule, premises))
    for outer in rule.context, *(programs.naive_context(premise.regions[0]) for premise in step.premises):
        assert naive.meet(outer, context) == context


def replay_all(kb, statements, rules):
    first_line = min(rule.origin.line for rule in kb._snapshot.inputs.rules)
    for fact, regions in annotated_closure(kb).items():
        for region in regions:
            proof = explainer(kb._request().within(region)).about(fact)
            assert proof.holds
            for _, step, _ in proof.walk():
                replay(step, statements, rules, first_line)


@given(programs.statements(), st.booleans().flatmap(lambda negation: programs.rule_sets(negation=negation)))
def test_every_proof_replays(statements, rules):
    replay_all(knowledge(ALL_SOURCES + dlgp(statements, rules), regime="none"), statements, rules)


@given(programs.statements(), programs.rule_sets(negation=True), programs.atoms("abc"), programs.contexts())
def test_an_explanation_agrees_with_holds(statements, rules, fact, context):
    kb, claim = knowledge(dlgp(statements, rules)), f"? :- {programs.atom_text(fact)}."
    (explanation,) = kb.explain(claim, as_context(context))
    assert explanation.holds == kb.holds(claim, as_context(context))
    assert str(explanation).startswith("NOT ") != explanation.holds
