"""Random rules with time variables, against a naive evaluation for each source and each possible world.

The naive side has a set of years for each fact. The first and the last year of ALL_YEARS stand for open bounds.
"""

import itertools
import math
import random
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rdfctx import Context
from rdfctx.chase.matching import join

from ..naive import TOP
from ..programs import EX, annotated_closure, as_context, as_triple, block, knowledge, naive_context, naive_fact

ALL_YEARS = range(1980, 2030)
EARLIEST, LATEST = ALL_YEARS[0], ALL_YEARS[-1]
CLASSES, NAMES, SOURCES = "pqrs", "ab", "ABC"
RELATIONS = {
    "precedes": lambda a, b, c, d: b + 1 < c,
    "meets": lambda a, b, c, d: b + 1 == c,
    "overlaps": lambda a, b, c, d: a < c <= b < d,
    "starts": lambda a, b, c, d: a == c and b < d,
    "during": lambda a, b, c, d: c < a and b < d,
    "finishes": lambda a, b, c, d: c < a and b == d,
    "before": lambda a, b, c, d: b < c,
    "equals": lambda a, b, c, d: (a, b) == (c, d),
    "intersects": lambda a, b, c, d: a <= d and c <= b,
}
CONVERSES = dict(zip("precededBy metBy overlappedBy startedBy contains finishedBy after".split(), RELATIONS))
seeds = st.integers(0, 10**9)
pytestmark = pytest.mark.filterwarnings("ignore")


class Rule(NamedTuple):
    """`when` takes the intervals I and J, and gives the head's, or None if there is no match."""

    head: str
    timed: tuple
    plain: tuple
    negated: tuple
    text: str
    when: object
    context: tuple


def shifted(interval, start, end):
    first, last = interval
    return first + start * (first != EARLIEST), last + end * (last != LATEST)


def years_in(interval):
    return math.inf if interval[0] == EARLIEST or interval[1] == LATEST else interval[1] - interval[0] + 1


def draw_context(draw, sourced=0.6):
    first = draw.randint(2000, 2006)
    last = first + draw.choice([0, 0, 1, 2, 3])
    sources = frozenset(draw.sample(SOURCES, draw.choice([1, 1, 2]))) if draw.random() < sourced else None
    return draw.choice([first] * 7 + [-math.inf]), draw.choice([last] * 7 + [math.inf]), sources


def draw_test(draw, has_two, monotone):
    years, name = draw.randint(1, 3), draw.choice([*RELATIONS, *CONVERSES])
    tests = [("", lambda i, j: True), (f"ctx:duration(I) > {years * 366}", lambda i, j: years_in(i) > years)]
    if monotone:
        return draw.choice(tests + [("ctx:intersects(I, J)", lambda i, j: RELATIONS["intersects"](*i, *j))] * has_two)

    def related(i, j):
        return RELATIONS[name](*i, *j) if name in RELATIONS else RELATIONS[CONVERSES[name]](*j, *i)

    of_two = [
        (f"ctx:{name}(I, J)", related),
        (f'ctx:{name}(ctx:shift(I, "P0Y", "P1Y"), J)', lambda i, j: related(shifted(i, 0, 1), j)),
        ("I != J", lambda i, j: i != j),
    ]
    tests.append((f"ctx:duration(I) <= {years * 366}", lambda i, j: years_in(i) <= years))
    return draw.choice(of_two if has_two else tests)


def draw_head(draw, has_two, monotone):
    start, end = draw.randint(-1, 2), draw.randint(-1, 2)
    durations = ", ".join(f'"{"-" * (years < 0)}P{abs(years)}Y"' for years in (start, end))
    heads = [("", lambda i, j: (EARLIEST, LATEST)), ("K = I", lambda i, j: i)]
    heads += [(f"K = ctx:shift(I, {durations})", lambda i, j: shifted(i, start, end))] * 3
    if not monotone:
        heads.append(("K = ctx:interval(ctx:end(I), ctx:any)", lambda i, j: i[1] != LATEST and (i[1], LATEST)))
        heads += [("K = ctx:interval(J, ctx:start(I))", lambda i, j: i[0] != EARLIEST and (j[0], i[0]))] * has_two
    return draw.choice(heads)


def draw_rule(draw):
    """It reads earlier classes. If it reads its own too, it is monotone and holds for a bounded time."""
    level, recursive, has_two = draw.randint(1, 3), draw.random() < 0.25, draw.random() < 0.5
    head, earlier = CLASSES[level], CLASSES[:level]
    timed = [(head if recursive else draw.choice(earlier), "X")]
    timed += [(draw.choice(earlier), draw.choice("XY"))] * has_two
    plain, negated = ([(draw.choice(earlier), "X")] * (draw.random() < 0.25) for _ in range(2))
    (test, passes), (computation, interval) = draw_test(draw, has_two, recursive), draw_head(draw, has_two, recursive)
    body = [f":{name}({term})@{variable}" for (name, term), variable in zip(timed, "IJ")]
    body += [*(f":{name}(X)" for name, _ in plain), *(f"not :{name}(X)" for name, _ in negated), test, computation]
    context = (1999, 2008, None) if recursive else draw_context(draw) if draw.random() < 0.15 else TOP
    subject = timed[-1][1]
    text = f":{head}({subject}){'@K' * bool(computation)} :- {', '.join(filter(None, body))}{block(context)}."

    def when(i, j=None):
        return passes(i, j) and interval(i, j)

    return Rule((head, subject), tuple(timed), tuple(plain), tuple(negated), text, when, context)


def draw_statement(draw):
    return (draw.choice("pppqqr"), draw.choice("aab")), draw_context(draw)


def years_of(context, sources):
    first, last, named = context
    return {year for year in ALL_YEARS if first <= year <= last} if named is None or named & sources else set()


def maximal_intervals(years):
    firsts, lasts = (sorted(year for year in years if year + step not in years) for step in (-1, 1))
    return list(zip(firsts, lasts))


def naive_closure(statements, rules, sources):
    """The years of each fact, from just the statements that some pooled sources back."""
    years = {fact: set() for fact in itertools.product(CLASSES, NAMES)}
    for fact, context in statements:
        years[fact] |= years_of(context, sources)
    for name in CLASSES:
        size = None
        while size != (size := sum(map(len, years.values()))):
            for rule, x, y in itertools.product([r for r in rules if r.head[0] == name], NAMES, NAMES):
                values, allowed = {"X": x, "Y": y}, years_of(rule.context, sources)
                allowed = allowed.intersection(*(years[atom[0], x] for atom in rule.plain))
                allowed = allowed.difference(*(years[atom[0], x] for atom in rule.negated))
                for intervals in itertools.product(*(maximal_intervals(years[c, values[v]]) for c, v in rule.timed)):
                    if interval := rule.when(*intervals):
                        years[name, values[rule.head[1]]] |= {n for n in allowed if interval[0] <= n <= interval[1]}
    return {fact: held for fact, held in years.items() if held}


def text_of(statements, rules, chances=None):
    notes = [[f"ctx:probability {chance}"] * (chance < 1) for chance in chances or [1] * len(statements)]
    facts = [f":{name}(:{term}){block(context, *more)}." for ((name, term), context), more in zip(statements, notes)]
    return "\n".join([*facts, *(rule.text for rule in rules)])


def named_sources(statements, rules):
    contexts = [*(context for _, context in statements), *(rule.context for rule in rules)]
    return sorted({source for context in contexts for source in context[2] or ()})


def check_closure(kb, statements, rules):
    closure = {naive_fact(fact): list(map(naive_context, held)) for fact, held in annotated_closure(kb).items()}
    for source in named_sources(statements, rules) or "A":
        found = {fact: set().union(*(years_of(c, {source}) for c in held)) for fact, held in closure.items()}
        expected = naive_closure(statements, rules, {source})
        assert {fact: years for fact, years in found.items() if years} == expected, text_of(statements, rules)


def draw_program(draw, statements=8, rules=4):
    stated = [draw_statement(draw) for _ in range(draw.randint(3, statements))]
    return [pair for pair in stated if pair[1] != TOP], [draw_rule(draw) for _ in range(draw.randint(1, rules))]


@given(seeds, st.booleans())
def test_each_source_gets_what_its_own_statements_imply(seed, sort_joins):
    statements, rules = draw_program(random.Random(seed), statements=12)
    with pytest.MonkeyPatch.context() as patch:
        if sort_joins:
            patch.setattr(join, "MIN_PAIRS_TO_PRUNE", 0)
            patch.setattr(join, "PAIRS_PER_ROW", 0)
        check_closure(knowledge(text_of(statements, rules), regime="none"), statements, rules)


@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_so_does_each_pair_of_a_source_and_a_place(seed):
    statements, rules = draw_program(draw := random.Random(seed), statements=12, rules=2)
    places = [draw.choice(["", "x", "y", "xy", "z"]) for _ in statements]
    facts = [
        f":{name}(:{term}){block(context, *(f':place :{place}' for place in listed))}."
        for ((name, term), context), listed in zip(statements, places)
    ]
    kb = knowledge("\n".join(["ctx:SetDimension(:place).", *facts, text_of([], rules)]), regime="none")
    closure = annotated_closure(kb)
    for source, place in itertools.product(named_sources(statements, rules) or "A", set("".join(places)) or "x"):
        found, dimension, value = {}, f"<{EX.place}>", f"<{EX[place]}>"
        for fact, regions in closure.items():
            here = (r.naming(dimension, None) for r in regions if value in (r.named(dimension) or [value]))
            years = set().union(*(years_of(naive_context(region), {source}) for region in here))
            found |= {naive_fact(fact): years} if years and dimension not in fact.arguments else {}
        stated_here = [statement for statement, listed in zip(statements, places) if place in (listed or place)]
        assert found == naive_closure(stated_here, rules, {source})


@settings(max_examples=settings().max_examples // 4)
@given(seeds)
def test_a_pool_is_one_source_and_every_conclusion_has_a_proof(seed):
    statements, rules = draw_program(draw := random.Random(seed))
    pool = set(draw.choices(named_sources(statements, rules) or [None], k=2)) - {None}
    kb = knowledge(text_of(statements, rules), regime="none", pool_sources=True)
    context, expected = Context(sources=[EX[source] for source in pool]), naive_closure(statements, rules, pool)
    for name, term in itertools.product(CLASSES[1:], NAMES):
        bins = kb.timeline(f":{term} a :{name}", context)[0].bins
        spans = [(part.start or EARLIEST, part.end or LATEST) for part in bins]
        assert spans == maximal_intervals(expected.get((name, term), ()))
        assert kb.explain(f":{term} a :{name}", context)[0].holds == bool(spans)


@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_changes_give_what_a_fresh_chase_would(seed):
    statements, rules = draw_program(draw := random.Random(seed))
    # With every source named for good, no change has a reason to chase afresh.
    statements = [(("p", "b"), (1999, 1999, frozenset(SOURCES))), *dict.fromkeys(statements)]
    kb = knowledge(text_of(statements, rules), regime="none")
    chase = kb._snapshot.reader().closure.chase
    for _ in range(5):
        if draw.random() < 0.5 and len(statements) > 1:
            fact, context = statements.pop(draw.randrange(1, len(statements)))
            kb.remove([as_triple(fact)], as_context(context))
        elif (statement := draw_statement(draw)) not in statements and statement[1] != TOP:
            statements.append(statement)
            kb.add([as_triple(statement[0])], as_context(statement[1]))
        check_closure(kb, statements, rules)
    assert kb._snapshot.reader().closure.chase is chase
    assert all(kb.explain(f":{term} a :{name}")[0].holds for name, term in map(naive_fact, annotated_closure(kb)))


@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_a_probability_is_that_of_the_possible_worlds(seed):
    statements, rules = draw_program(draw := random.Random(seed), statements=6, rules=3)
    chances = [draw.choice([1, 0.5, 0.8]) if number < 4 else 1 for number in range(len(statements))]
    source = draw.choice(named_sources(statements, rules) or [None])
    worlds = []
    for chosen in itertools.product(*([True] if chance == 1 else [True, False] for chance in chances)):
        weight = math.prod(chance if holds else 1 - chance for chance, holds in zip(chances, chosen))
        worlds.append((weight, naive_closure(list(itertools.compress(statements, chosen)), rules, {source})))
    kb, sources = knowledge(text_of(statements, rules, chances), regime="none"), [EX[source]] if source else []
    for fact in itertools.product({rule.head[0] for rule in rules}, NAMES):
        claim, context = f":{fact[1]} a :{fact[0]}", Context(sources=sources)
        expected = sum(weight for weight, closure in worlds if fact in closure)
        assert kb.probability(claim, context)[0].probability == pytest.approx(expected)
        bins = kb.timeline(claim, context)[0].bins
        for year in range(1995, 2015):
            found = sum(b.probability for b in bins if (b.start or EARLIEST) <= year <= (b.end or LATEST))
            assert found == pytest.approx(sum(weight for weight, closure in worlds if year in closure.get(fact, ())))
