"""Time in rules: windows over decades of weather beside MeTeoR, Allen's relations as spells grow, and one change."""

import datetime
import gzip
import json
import random
import time
from pathlib import Path
from statistics import median
from typing import Any

from .harness import DATA, Clock, Measured, costs, faster, measure, once, same

_BASE = "http://example.org/"
_PREFIXES = f"@prefix : <{_BASE}> . @prefix ctx: <https://w3id.org/rdfctx#> .\n"
_HEADER = "subject,predicate,object,from,to"
_DAY_0 = datetime.date(1949, 12, 31)
_CHANGES = 15
# A head, what holds throughout or at some time within so many days before, and what holds on the day itself.
_WINDOWS = [
    ("HeatWave", "TempAbove24", "throughout", 2, None),
    ("AfterHeat", "HeatWave", "within", 7, None),
    ("Drought", "NoPrecipitation", "throughout", 13, None),
    ("FireRisk", "NoPrecipitation", "throughout", 4, "AfterHeat"),
    ("FlashFlood", "Drought", "within", 10, "Precipitation"),
    ("StormDamage", "HeavyWindForce", "within", 30, "Precipitation"),
]
Spells = dict[tuple[str, str], list[tuple[int, int]]]


def _weather(stations: int) -> Spells:
    """The first and last day of each spell. Each further station has the weather of the first, some days later."""
    found: Spells = {}
    for name, entries in json.loads(gzip.decompress((DATA / "meteor" / "weather.json.gz").read_bytes())).items():
        days = [(int(spell["left_value"]) + 1, int(spell["right_value"])) for e in entries for spell in e.values()]
        found |= {(name, f"station{n + 1}"): [(first + n, last + n) for first, last in days] for n in range(stations)}
    return found


def _date(day: int) -> datetime.date:
    return _DAY_0 + datetime.timedelta(day)


def _write(path: Path, lines: list[str]) -> str:
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def _our_files(folder: Path, spells: Spells) -> list[str]:
    facts = [
        f":{station},a,:{name},{_date(first)},{_date(last)}"
        for (name, station), days in spells.items()
        for first, last in days
    ]
    rules = []
    for head, read, kind, days, beside in _WINDOWS:
        shift = f'"P{days}D", "P0D"' if kind == "throughout" else f'"P0D", "P{days}D"'
        rules.append(f":{head}(X)@J :- :{read}(X)@I, J = ctx:shift(I, {shift}){f', :{beside}(X)' * bool(beside)}.")
    return [_write(folder / "windows.dlp", [_PREFIXES, *rules]), _write(folder / "weather.csv", [_HEADER, *facts])]


def _meteor_files(folder: Path, spells: Spells) -> list[str]:
    """A day is the interval from the number before it, without that, to its own."""
    facts = [f"{name}({station})@({a - 1},{b}]" for (name, station), days in spells.items() for a, b in days]
    rules = [
        f"{head}(X):-{'Boxminus' if kind == 'throughout' else 'Diamondminus'}[0,{days}]{read}(X)"
        + f",{beside}(X)" * bool(beside)
        for head, read, kind, days, beside in _WINDOWS
    ]
    return [_write(folder / "weather.txt", facts), _write(folder / "windows.txt", rules)]


def _by_time(kb: Any) -> Any:
    heads = " ".join(f":{head}" for head, *_ in _WINDOWS)
    return kb.query(f"SELECT DISTINCT ?kind ?station {{ VALUES ?kind {{ {heads} }} ?station a ?kind }}", by="time")


def _listed(result: Any) -> list[tuple[str, ...]]:
    return sorted(tuple(str(term).removeprefix(_BASE) for term in row) for row in result)


def windows(clock: Clock, files: list[str], as_terms: bool = False) -> list[tuple[str, ...]]:
    from rdfctx import KnowledgeBase

    # Modules are imported when they are first used, which one row of data brings about.
    sample = _write(Path(files[1]).with_name("sample.csv"), [_HEADER, ":a,a,:HeatWave,2000-01-01,2000-01-02"])
    _listed(_by_time(KnowledgeBase(files[0], sample, regime="none")))
    with clock():
        result = _by_time(KnowledgeBase(*files, regime="none"))
        result = list(result) if as_terms else result
    return _listed(result)


def meteor_windows(clock: Clock, files: list[str]) -> list[tuple[str, ...]]:
    from meteor_reasoner.materialization.coalesce import coalescing_d
    from meteor_reasoner.materialization.materialize import materialize
    from meteor_reasoner.utils.loader import load_dataset, load_program

    with clock():
        facts = load_dataset(files[0])
        coalescing_d(facts)
        assert materialize(facts, load_program(files[1]))
    return sorted(
        (head, station.name, str(_date(int(spell.left_value) + 1)), str(_date(int(spell.right_value))))
        for head, *_ in _WINDOWS
        for (station,), spells in facts[head].items()
        for spell in spells
    )


def changes(clock: Clock, files: list[str], stations: int) -> dict[str, Any]:
    """Each change takes one spell away, or puts it back."""
    from rdflib import RDF, URIRef

    from rdfctx import Context, KnowledgeBase

    kb = KnowledgeBase(*files, regime="none")
    with clock():
        chase = kb._snapshot.reader().closure.chase
    before, seconds = _listed(_by_time(kb)), {"remove": [], "add": []}
    spells = [(fact, spell) for fact, days in _weather(stations).items() for spell in days]
    for (name, station), (first, last) in random.Random(3).sample(spells, _CHANGES):
        triple, context = (
            (URIRef(_BASE + station), RDF.type, URIRef(_BASE + name)),
            Context(start=_date(first), end=_date(last)),
        )
        for method, listed in seconds.items():
            start = time.perf_counter()
            getattr(kb, method)([triple], context)
            listed.append(time.perf_counter() - start)
    return seconds | {"agree": kb._snapshot.reader().closure.chase is chase and _listed(_by_time(kb)) == before}


def _offices(folder: Path, count: int) -> str:
    """One office, whose holders follow each other, and as many visits that each fall into a term."""
    terms = [
        f':holds(:p{n}, :office) {{| ctx:from "{_date(9 * n)}" ; ctx:to "{_date(9 * n + 8)}" |}}.' for n in range(count)
    ]
    visits = [f':visits(:v{n}, :office) {{| ctx:at "{_date(9 * n + 4)}" |}}.' for n in range(count)]
    rules = [
        ":follows(B, A) :- :holds(A, O)@I, :holds(B, O)@J, ctx:meets(I, J).",
        ":hosts(A, V) :- :holds(A, O)@I, :visits(V, O)@J, ctx:during(J, I).",
    ]
    return _write(folder / f"offices-{count}.dlp", [_PREFIXES, *rules, *terms, *visits])


def relations(clock: Clock, file: str) -> list[int]:
    from rdfctx import KnowledgeBase

    KnowledgeBase(regime="none").parse(_PREFIXES + ":p(:a, :b) {| ctx:at 1 |}.", "dlgp").query(
        "SELECT * { ?a :p ?b }"
    )  # imports
    with clock():
        kb = KnowledgeBase(file, regime="none")
        return [len(kb.query(f"SELECT * {{ ?a :{name} ?b }}")) for name in ("follows", "hosts")]


def run(folder: Path) -> None:
    spells = _weather(1)
    files = _our_files(folder, spells)
    jobs = (windows, files), (windows, files, True), (meteor_windows, _meteor_files(folder, spells))
    ours, with_terms, theirs = measure(*jobs)
    faster(f"six windows over {sum(map(len, spells.values())):,} spells, file to intervals", ours, "MeTeoR", theirs, 20)
    faster("  the same, on to rdflib terms", with_terms, "MeTeoR", theirs)
    same(f"{len(ours.answer):,} intervals as MeTeoR", ours.answer, theirs.answer)

    for stations in 1, 50:
        changed = once((changes, files := _our_files(folder, _weather(stations)), stations))
        for method in "add", "remove":
            one = Measured(median(changed.answer[method]))
            costs(f"{method} one spell at {stations} station{'s' * (stations > 1)}", one, "the chase", changed, 0.05)
        same("intervals after the changes, made in place", changed.answer["agree"], True)
    files = _our_files(folder, spells := _weather(10))
    (many,), theirs = measure((windows, files), repeats=3), once((meteor_windows, _meteor_files(folder, spells)))
    faster("ten stations, file to intervals", many, "MeTeoR", theirs, 20)
    same(f"{len(many.answer):,} intervals as MeTeoR", many.answer, theirs.answer)
    costs("ten stations", many, "one", ours, 13)

    many, few = measure(*((relations, _offices(folder, count)) for count in (100_000, 10_000)), repeats=3)
    costs("meets and during among 200,000 spells, file to answers", many, "20,000", few, 13)
    same("pairs as there are spells", [many.answer, few.answer], [[99_999, 100_000], [9_999, 10_000]])
