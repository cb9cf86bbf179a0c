"""Existential rules and long recursions from files to answers, beside Nemo. Each reads its own format."""

import csv
import re
from pathlib import Path

from . import datasets
from .harness import DATA, Clock, faster, measure, same

_ATOM = re.compile(r":(\w+)\(([^)]*)\)")
_QUERIES = {
    "lubm-001": [
        "?(X) :- :Student(X).",
        "?(X, Y, Z) :- :Student(X), :Faculty(Y), :Course(Z), :advisor(X, Y), :teacherOf(Y, Z), :takesCourse(X, Z).",
        '?(X, Y) :- :Chair(X), :Department(Y), :worksFor(X, Y), :subOrganizationOf(Y, "University0").',
    ],
    "deep-100": [
        "?(A) :- :m139004(A, B, C, D), :m249004(A, E, F, G).",
        "?(B) :- :m4004(A, B, C, D), :m297004(E, B, F, G).",
        "?(A) :- :m55004(A, B, C, D), :m10004(A, E, F, G), :m33004(A, H, I, J).",
    ],
}


def _nemo_rule(rule: str) -> str:
    head, body = rule.rstrip(". ").split(":-")
    universal = set(re.findall(r"\b[A-Z]\w*", re.sub(r'"[^"]*"|:\w+\(', " ", body)))

    def atom(match: re.Match[str]) -> str:
        terms = [t if t[0] == '"' else ("?" if t in universal else "!") + t for t in match[2].split(", ")]
        return f"p_{match[1]}({', '.join(terms)})"

    return f"{_ATOM.sub(atom, head)} :- {_ATOM.sub(atom, body)} ."


def as_nemo(source: str, queries: list[str], folder: Path) -> str:
    """A rule file, with a CSV file of facts for each predicate."""
    folder.mkdir()
    lines = [line for line in Path(source).read_text().splitlines() if line and line[0] != "@"]
    facts: dict[str, list[list[str]]] = {}
    for name, arguments in (_ATOM.match(line).groups() for line in lines if ":-" not in line):
        facts.setdefault(name, []).append(re.findall(r'"([^"]*)"', arguments))
    program = [_nemo_rule(line) for line in lines if ":-" in line]
    program += [_nemo_rule(f":answer{number}{query[1:]}") for number, query in enumerate(queries)]
    for name, rows in facts.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        columns = ", ".join(["string"] * len(rows[0]))
        program.append(f'@import p_{name} :- csv{{resource="{folder / name}.csv", format=({columns})}} .')
    program += [f"@output p_answer{number} ." for number in range(len(queries))]
    (folder / "program.rls").write_text("\n".join(program))
    return str(folder / "program.rls")


def answers(clock: Clock, source: str, queries: list[str]) -> list[set[tuple[str, ...]]]:
    from rdfctx import KnowledgeBase

    with clock():
        kb = KnowledgeBase(source, regime="none")
        found = [list(kb.query(query)) for query in queries]
    return [{tuple(map(str, row)) for row in rows} for rows in found]


def nemo_answers(clock: Clock, program: str, queries: int) -> list[set[tuple[str, ...]]]:
    import nmo_python

    with clock():
        engine = nmo_python.NemoEngine(nmo_python.load_file(program))
        engine.reason()
        found = [list(engine.result(f"p_answer{number}")) for number in range(queries)]
    texts = [{tuple(map(str, row)) for row in rows} for rows in found]
    return [
        {tuple(t.strip('"') for t in row) for row in rows if not any(t.startswith("_:") for t in row)} for rows in texts
    ]


def _generated(folder: Path, name: str, lines: list[str]) -> str:
    (folder / f"{name}.dlp").write_text("\n".join(["@prefix : <urn:x:>", *lines]) + "\n")
    return str(folder / f"{name}.dlp")


def _beside_nemo(name: str, source: str, queries: list[str], folder: Path, target: float | None, repeats: int) -> None:
    program = as_nemo(source, queries, folder / Path(source).stem)
    ours, theirs = measure(
        (answers, source, queries), (nemo_answers, program, len(queries)), repeats=repeats, timeout=20
    )
    faster(name, ours, "Nemo", theirs, target)
    if theirs.timed_out:
        same("number of answers as the input was built to have", len(ours.answer[0]), 2_000 if "chain" in name else 10)
    else:
        same(f"{sum(map(len, ours.answer)):,} answers", ours.answer, theirs.answer)


def run(folder: Path) -> None:
    for name, target, repeats in ("lubm-001", 1, 15), ("deep-100", 3, 5):
        source = datasets.unpacked(DATA / "chasebench" / f"{name}.dlp.gz", folder / f"{name}.dlp")
        _beside_nemo(name, source, _QUERIES[name], folder, target, repeats)
    links = [f':next("n{n}", "n{n + 1}").' for n in range(2_000)]
    for name, recursion in ("linear", ":next(Y, Z)"), ("transitive", ":path(Y, Z)"):
        rules = [":path(X, Y) :- :next(X, Y).", f":path(X, Z) :- :path(X, Y), {recursion}."]
        source = _generated(folder, name, rules + links)
        _beside_nemo(f"chain of 2,000 links, {name} rule", source, ['?(Y) :- :path("n0", Y).'], folder, None, 1)
    members = [f':in("i{n}", "c0").' for n in range(10)]
    levels = [f':below("c{n}", "c{n + 1}").' for n in range(10_000)]
    source = _generated(folder, "facts", [":in(X, D) :- :in(X, C), :below(C, D).", *levels, *members])
    _beside_nemo("hierarchy 10,000 deep, as facts", source, ['?(X) :- :in(X, "c10000").'], folder, None, 1)
    rules = [f":c{n + 1}(X) :- :c{n}(X)." for n in range(10_000)]
    source = _generated(folder, "rules", rules + [f':c0("i{n}").' for n in range(10)])
    _beside_nemo("hierarchy 10,000 deep, as rules", source, ["?(X) :- :c10000(X)."], folder, None, 1)
