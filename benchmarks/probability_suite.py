"""Probabilities beside ProbLog, and timelines beside the same questions without time."""

import gzip
import random
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

from .harness import DATA, Clock, Measured, costs, faster, measure, once, same

_PATIENCE = 30
_EXAMPLE = Path(__file__).parent.parent / "examples" / "football"
_TEAMMATES = ":teammate(X, Y) :- :playsFor(X, T), :playsFor(Y, T), X != Y."
_NELL_RULES = """
:collaborates(X, Y) :- :agentcollaborateswithagent(X, Y).
:collaborates(Y, X) :- :agentcollaborateswithagent(X, Y).
:competes(X, Y) :- :agentcompeteswithagent(X, Y).
:competes(X, Y) :- :competeswith(X, Y).
:competes(X, Y) :- :teamplaysagainstteam(X, Y).
:competes(Y, X) :- :competes(X, Y).
:within(X, Y) :- :locationlocatedwithinlocation(X, Y).
:within(Y, X) :- :locationcontainslocation(X, Y).
:within(X, Z) :- :within(X, Y), :within(Y, Z).
:located(X, Y) :- :atlocation(X, Y).
:located(X, Z) :- :located(X, Y), :within(Y, Z).
"""

Facts = list[tuple[str, str, str, float]]


def _write(path: Path, text: str) -> str:
    path.write_text(text)
    return str(path)


def _both_forms(folder: Path, name: str, facts: Facts, rules: str, query: str) -> tuple[str, str]:
    ours = [f":{p}(:{s}, :{o}) {{| ctx:probability {chance} |}}." for s, p, o, chance in facts]
    theirs = [f"{chance}::{p}({s}, {o})." for s, p, o, chance in facts]
    prolog = re.sub(r":(?=\w)", "", rules).replace("!=", "\\=")
    return (
        _write(folder / f"{name}.dlp", "\n".join(["@prefix : <urn:x:>", rules, *ours])),
        _write(folder / f"{name}.pl", "\n".join([*theirs, prolog, f"query({query.replace(':', '')})."])),
    )


def chances(clock: Clock, files: list[str], atom: str) -> dict[tuple[str, ...], tuple[float, float]]:
    import oxidd  # noqa: F401  (imports are not timed)

    import rdfctx.core.questions.probabilities  # noqa: F401
    from rdfctx import KnowledgeBase

    variables = ", ".join(re.findall(r"\b[XY]\b", atom))
    with clock():
        rows = list(KnowledgeBase(*files, regime="none").probability(f"?({variables}) :- {atom}."))
    return {
        tuple(term.removeprefix("urn:x:") for term in row.answer.values()): (row.probability, row.error) for row in rows
    }


def problog_chances(clock: Clock, program: str) -> dict[tuple[str, ...], float]:
    from problog import get_evaluatable
    from problog.program import PrologFile

    with clock():
        found = get_evaluatable("sdd").create_from(PrologFile(program)).evaluate()
    return {tuple(map(str, term.args)): chance for term, chance in found.items() if chance}


def _beside_problog(name: str, forms: tuple[str, str], atom: str, target: float | None) -> bool:
    (ours,) = measure((chances, forms[:1], atom))
    # A time-out gives only a lower bound, so it must be long enough to settle the target.
    theirs = once((problog_chances, forms[1]), max(_PATIENCE, 2 * (target or 0) * ours.seconds))
    if theirs.seconds < _PATIENCE / 3:
        ours, theirs = measure(
            (chances, forms[:1], atom), (problog_chances, forms[1]), repeats=15 if theirs.seconds < 1 else 7
        )
    faster(f"{name} ({len(ours.answer):,} answers)", ours, "ProbLog", theirs, target)
    if estimates := sum(error > 0 for _, error in ours.answer.values()):
        print(f"  {estimates:,} of these are estimates")
    if not theirs.timed_out:
        pairs = zip(*([answer[key] for key in sorted(answer)] for answer in (ours.answer, theirs.answer)), strict=True)
        same("probabilities, to 1e-9", max(abs(a - b) for (a, _), b in pairs) < 1e-9, True)
    return not theirs.timed_out


def _yago_lines() -> list[str]:
    return gzip.decompress((DATA / "yago11k" / "yago11k.ttl.gz").read_bytes()).decode().splitlines()


def _teammates(folder: Path) -> None:
    from rdfctx import KnowledgeBase

    draw, names = random.Random(4), dict[str, str]()
    with warnings.catch_warnings(action="ignore"):
        spells = KnowledgeBase(DATA / "yago11k" / "yago11k.ttl.gz").query("SELECT * { ?player :playsFor ?team }")
    named = [[names.setdefault(term, f"e{len(names)}") for term in row] for row in sorted(spells)]
    facts = [(player, "playsFor", team, round(draw.uniform(0.1, 0.95), 3)) for player, team in named]
    for name, part in ("every teammate pair of YAGO11k", facts), ("those of a quarter of its spells", facts[::4]):
        forms = _both_forms(folder, "teammates", part, _TEAMMATES, ":teammate(_, _)")
        _beside_problog(name, forms, ":teammate(X, Y)", 20)


def _reachability(folder: Path) -> None:
    rules, finished = ":path(X, Y) :- :edge(X, Y).\n:path(X, Z) :- :path(X, Y), :edge(Y, Z).", True
    for size in 6, 8, 10, 12, 14:
        draw = random.Random(size)
        pairs = {(a, b) for a in range(size) for b in ((a + 1) % size, *draw.sample(range(size), 2)) if a != b}
        facts = [(f"n{a}", "edge", f"n{b}", round(draw.uniform(0.2, 0.9), 2)) for a, b in sorted(pairs)]
        forms = _both_forms(folder, "graph", facts, rules, ":path(:n0, _)")
        finished = finished and _beside_problog(
            f"reachability, {size} nodes, {len(facts)} edges", forms, ":path(:n0, Y)", 1
        )


def _nell(folder: Path) -> None:
    names, facts = dict[str, str](), []
    for path in sorted((DATA / "nl27k").glob("*.tsv.gz")):
        for head, relation, tail, chance in map(str.split, gzip.decompress(path.read_bytes()).decode().splitlines()):
            if f":{(predicate := relation.removeprefix('concept:'))}(" in _NELL_RULES:
                first, second = (names.setdefault(term, f"e{len(names)}") for term in (head, tail))
                facts.append((first, predicate, second, round(float(chance), 4)))
    for name in "collaborates", "competes", "located":
        forms = _both_forms(folder, "nell", facts, _NELL_RULES, f":{name}(_, _)")
        _beside_problog(f"NL27k, {len(facts):,} facts, {name}", forms, f":{name}(X, Y)", None)


def answered(clock: Clock, files: list[str], method: str, claims: list[str]) -> list[int]:
    import oxidd  # noqa: F401

    from rdfctx import KnowledgeBase

    kb = KnowledgeBase(*files, regime="none")
    with clock():
        found: list[Any] = [list(getattr(kb, method)(claim)) for claim in claims]
    return list(map(len, found))


def _timelines(folder: Path) -> None:
    draw, lines = random.Random(4), _yago_lines()
    spells = [
        (line.partition(" {|"), f"ctx:probability {draw.uniform(0.1, 0.95):.3f}")
        for line in lines
        if " :playsFor " in line
    ]
    header = "\n".join(lines[:3])
    timed = _write(
        folder / "timed.ttl",
        header + "".join(f"\n{fact.rstrip(' .')} {{| {p} ; {rest or '|} .'}" for (fact, _, rest), p in spells),
    )
    plain = _write(
        folder / "plain.ttl", header + "".join(f"\n{fact.rstrip(' .')} {{| {p} |}} ." for (fact, _, _), p in spells)
    )
    rules, claim = _write(folder / "teammates.dlp", f"{lines[0]}\n{_TEAMMATES}"), ["?x :teammate ?y"]
    ours, base = measure(
        (answered, [timed, rules], "timeline", claim), (answered, [plain, rules], "probability", claim), repeats=3
    )
    costs(f"timelines of {ours.answer[0]:,} pairs", ours, f"probabilities of {base.answer[0]:,} without time", base, 2)
    each = [Measured(run.seconds / run.answer[0]) for run in (ours, base)]
    costs("  for each answer", each[0], "without time", each[1])
    certain = [str(DATA / "yago11k" / "yago11k.ttl.gz"), rules]
    ours, base = measure(
        (answered, certain, "probability", claim),
        (answered, certain, "query", ["SELECT * { ?x :teammate ?y }"]),
        repeats=3,
    )
    costs("probabilities on data without any", ours, "the plain query", base)
    _appendix(folder, timed, lines[0])


def _appendix(folder: Path, data: str, prefix: str) -> None:
    """YAGO11k has no managers, no participations and no prizes of players, which leaves Q1, Q3 and Q7."""
    rules = (_EXAMPLE / "rules.dlp").read_text().replace("@prefix : <http://example.org/>", prefix)
    files = [data, _write(folder / "appendix.dlp", rules.replace(":playsForSeniorClub", ":playsFor"))]
    # The paper's players are not in this data, so ask about the most travelled player of the largest team.
    spells = [line.split()[:3:2] for line in _yago_lines() if " :playsFor " in line]
    team = Counter(team for _, team in spells).most_common(1)[0][0]
    player = max((who for who, club in spells if club == team), key=Counter(who for who, _ in spells).__getitem__)
    claims = {
        "Q1": f"{player} :playsForTeam ?team",
        "Q3": f"?x :ancestor {player}",
        "Q7": f"?x :playedMoreThan4YearsForTeam {team} ; :teammates {player}",
    }
    for name, claim in claims.items():
        found = once((answered, files, "timeline", [claim]))
        print(
            f"the paper's {name} on YAGO11k, chase and timelines: {found.answer[0]:,} answers in {found.seconds:.3g} s"
        )


def libraries(clock: Clock, library: str, size: int) -> int:
    """Reachability in a grid of uncertain edges, compiled by the same fixpoint in each library."""
    edges = [
        ((x, y), (x + dx, y + dy))
        for x in range(size)
        for y in range(size)
        for dx, dy in ((0, 1), (1, 0))
        if max(x + dx, y + dy) < size
    ]
    import oxidd.bdd
    import pysdd.sdd

    with clock():
        if library == "OxiDD":
            manager = oxidd.bdd.BDDManager(1 << 22, 1 << 20, 1)
            variables = list(map(manager.var, manager.add_vars(len(edges))))
        else:
            manager = pysdd.sdd.SddManager(var_count=len(edges))
            variables = [manager.literal(number + 1) for number in range(len(edges))]
        reached = {(0, 0): manager.true()}
        for _ in range(2):
            for (a, b), variable in zip(edges, variables):
                for source, target in (a, b), (b, a):
                    reached[target] = reached.get(target, manager.false()) | (
                        reached.get(source, manager.false()) & variable
                    )
        goal = reached[size - 1, size - 1]
        return int(goal.sat_count(len(edges)) if library == "OxiDD" else goal.global_model_count())


def run(folder: Path) -> None:
    _teammates(folder)
    _reachability(folder)
    _nell(folder)
    _timelines(folder)
    ours, theirs = measure((libraries, "OxiDD", 5), (libraries, "PySDD", 5), repeats=1, timeout=_PATIENCE)
    faster("a 5 by 5 grid in OxiDD", ours, "PySDD", theirs)
    if not theirs.timed_out:
        same("model counts", ours.answer, theirs.answer)
