"""Probabilities against enumerated worlds and against ProbLog, and estimates against their stated error."""

import itertools
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from problog import get_evaluatable
from problog.program import PrologString

from rdfctx import Context
from rdfctx.answers.probability import lineage

from .. import naive, programs
from ..naive import CONTRADICTION, TOP
from ..programs import EX, SOURCES, YEARS, as_context, atom_text, block, knowledge, rule_text

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

CHANCES = st.sampled_from([0.2, 0.5, 0.7, 1])
HEADER = " ".join(f"ctx:source(ctx:scenario, :{s})." for s in SOURCES)
TIMES = range(1999, 2005)


@st.composite
def draws(draw, events):
    """A statement as DLGP, and its outcomes: each a probability, and the statements that then hold."""
    fact, sources = draw(programs.atoms("ab", "pqr")), draw(programs.contexts())[2]
    if fact[0] not in events and draw(st.booleans()):
        context, chance = draw(programs.contexts()), draw(CHANCES)
        return f"{atom_text(fact)}{block(context, f'ctx:probability {chance}')}.", [
            (chance, [(fact, context)]),
            (1 - chance, []),
        ]
    cut = draw(st.sampled_from(YEARS[:-1]))
    spans = [(draw(st.sampled_from([2000, cut])), cut), (cut + 1, draw(st.sampled_from([cut + 1, 2003])))]
    bins = [(a, b, draw(st.sampled_from([0.2, 0.5] if fact[0] in events else [0.2, 0.5, 1]))) for a, b in spans]
    said = [f"ctx:bin [ ctx:from {a} ; ctx:to {b} ; ctx:probability {p} ]" for a, b, p in bins]
    if fact[0] in events:
        outcomes = [(p / (b - a + 1), [(fact, (y, y, sources))]) for a, b, p in bins for y in range(a, b + 1)]
    else:
        levels = sorted({0, *(p for _, _, p in bins)})
        outcomes = [
            (high - low, [(fact, (a, b, sources)) for a, b, p in bins if p > low])
            for low, high in itertools.pairwise(levels)
        ]
    return f"{atom_text(fact)}{block((*TOP[:2], sources), *said)}.", [*outcomes, (1 - sum(p for p, _ in outcomes), [])]


@st.composite
def uncertain_programs(draw):
    events = draw(st.sampled_from([(), (), ("q",), ("p", "q")]))
    statements = draw(st.lists(draws(events), min_size=2, max_size=3 if events else 4))
    negation = draw(st.booleans())
    rules = draw(st.lists(st.tuples(programs.rules(negation=negation), st.sampled_from([1, 1, 1, 0.6])), max_size=3))
    text = [HEADER, *(f"ctx:EventRelation(:{name})." for name in events), *(line for line, _ in statements)]
    text += [rule_text(rule, *[f"ctx:probability {chance}"] * (chance < 1)) for rule, chance in rules]
    choices = [options for _, options in statements] + [[(chance, [rule]), (1 - chance, [])] for rule, chance in rules]
    worlds = []
    for chosen in itertools.product(*([option for option in options if option[0] > 1e-12] for options in choices)):
        parts = [part for _, outcome in chosen for part in outcome]
        stated = [part for part in parts if not isinstance(part, naive.Rule)]
        worlds.append((math.prod(p for p, _ in chosen), stated, [p for p in parts if isinstance(p, naive.Rule)]))
    return "\n".join(text), worlds


@given(uncertain_programs(), programs.contexts(), st.booleans(), st.data())
def test_against_enumerated_worlds(program, asked, unroll, data):
    text, worlds = program
    sources = asked[2] or SOURCES
    tables = [
        (p, {y: set().union(*(naive.at_point(s, r, y, {a}) for a in sources)) for y in TIMES}) for p, s, r in worlds
    ]
    possible = sorted({fact for _, table in tables for facts in table.values() for fact in facts}) or [("q", "a")]
    claim = data.draw(st.lists(st.sampled_from(possible), min_size=1, max_size=2))
    claim, question = (
        ([CONTRADICTION], "!") if CONTRADICTION in claim else (claim, f"? :- {', '.join(map(atom_text, claim))}.")
    )

    def chance(years):
        return sum(p for p, table in tables if all(any(fact in table[y] for y in years) for fact in claim))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lineage, "_UNROLLING_EFFORT", 40 * unroll)
        kb, years = knowledge(text, regime="none"), [year for year in TIMES if asked[0] <= year <= asked[1]]
        (found,) = kb.probability(question, as_context(asked), explain=True)
        assert (found.probability, found.estimate) == (pytest.approx(chance(years), abs=1e-9), None)
        best = [p for _, p in found.explanations]
        assert best == sorted(best, reverse=True)
        assert max(best, default=0) - 1e-9 <= found.probability <= sum(best) + 1e-9
        (timeline,) = kb.timeline(question, as_context(asked))
        for year in years:
            covering = [p for start, end, p in timeline.bins if (start or year) <= year <= (end or year)]
            assert sum(covering) == pytest.approx(chance([year]), abs=1e-9)


def problog_chances(text):
    found = get_evaluatable("fsdd").create_from(PrologString(text)).evaluate()
    return {(term.functor, *map(str, term.args)): chance for term, chance in found.items() if chance}


@given(
    st.lists(st.tuples(programs.atoms("ab", "pqr"), CHANCES), min_size=4, max_size=8),
    st.lists(st.tuples(programs.rules(context=st.just(TOP)), st.sampled_from([1, 1, 0.6])), min_size=2, max_size=4),
    st.booleans(),
)
def test_against_problog(facts, rules, unroll):
    def prolog(atom):
        return f"{atom[0]}({', '.join(atom[1:])})"

    rules = [(rule, chance) for rule, chance in rules if rule.head]
    ours = [f"{atom_text(fact)} {{| ctx:probability {chance} |}}." for fact, chance in facts]
    ours += [rule_text(rule, f"ctx:probability {chance}", "ctx:per ctx:match") for rule, chance in rules]
    theirs = [f"{chance}::{prolog(fact)}." for fact, chance in facts]
    for rule, chance in rules:
        body = [*map(prolog, rule.body), *(f"{a} \\= {b}" for a, b in rule.different)]
        theirs.append(f"{f'{chance}::' * (chance < 1)}{prolog(rule.head)} :- {', '.join(body)}.")
    heads = [(name, *"XYZ"[:arity]) for name, arity in programs.ARITIES.items()]
    theirs += [f"{prolog(atom)} :- fail. query({prolog(atom)})." for atom in heads]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lineage, "_UNROLLING_EFFORT", 40 * unroll)
        kb = knowledge("\n".join(ours))
        found = {
            (atom[0], *(term.removeprefix(str(EX)) for term in row.answer.values())): row.probability
            for atom in heads
            for row in kb.probability(f"?({', '.join(atom[1:])}) :- {atom_text(atom)}.")
        }
    assert found == pytest.approx(problog_chances("\n".join(theirs)), abs=1e-9)


def tangled(cyclic):
    draw, nodes = random.Random(5), range(6)
    pairs = [(a, b) for a in nodes for b in nodes if a != b and draw.random() < 0.7]
    text = [
        f":p(:n{a}, :n{b}) {{| ctx:probability {draw.choice([0.1, 0.3])} ; ctx:to {2000 + a % 2} |}}." for a, b in pairs
    ]
    text += [f":q(:n{a}) {{| ctx:probability 0.3 |}}." for a in nodes]
    if cyclic:
        return "\n".join([*text, ":r(X, Y) :- :p(X, Y). :r(X, Z) :- :r(X, Y), :r(Y, Z)."]), ":n0 :r :n5"
    return "\n".join(text), "? :- :q(X), :p(X, Y), :q(Y)."


@pytest.mark.parametrize(("cyclic", "method"), [(False, "Karp-Luby"), (True, "sampled worlds")])
def test_estimates_keep_their_error(cyclic, method):
    text, claim = tangled(cyclic)
    (exact,) = knowledge(text, regime="none").probability(claim)
    assert exact.estimate is None
    options = {"regime": "none", "limits": {"lineage": 0}, "epsilon": 0.05, "delta": 0.1}
    estimates = [knowledge(text, seed=seed, **options).probability(claim)[0] for seed in range(30)]
    assert {found.estimate for found in estimates} == {method}
    assert len({found.probability for found in estimates}) > 10
    assert sum(abs(found.probability - exact.probability) > found.error for found in estimates) <= 3
    assert sum(found.probability for found in estimates) / 30 == pytest.approx(exact.probability, abs=0.008)
    assert knowledge(text, seed=7, **options).probability(claim)[0] == estimates[7]
    (timeline,) = knowledge(text, **options).timeline(claim, Context(at=2000))
    assert timeline.estimate == method
    assert timeline.bins[0].probability == pytest.approx(exact.probability, abs=timeline.error)
