"""A million facts that each have their own days and source, and what contexts cost beside the same work without."""

import random
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

from . import datasets, dated_facts
from .dated_facts import BASE, PREFIXES, PROPERTIES, Files
from .harness import DATA, Clock, Measured, costs, faster, measure, once, same
from .owl_suite import closure, reasonable_closure

_CTX = "https://w3id.org/rdfctx#"
_UNDERGRADUATES = "SELECT * { ?x a <http://swat.cse.lehigh.edu/onto/univ-bench.owl#UndergraduateStudent> }"
_YEARS, _SOURCES = 50, 8
_FACTS, _MOST_MEGABYTES, _CHANGES = 1_000_000, 900, 21
_DAY, _YAGO = "1995-06-15", "http://yago-knowledge.org/resource/"
# By the rule on :worksFor, and on one day. The peer has no rules and no contexts, so its query spells both out.
_MEMBERS = f"SELECT (COUNT(*) AS ?n) {{ ?s <{BASE}memberOf> ?o }}"
_MEMBERS_BY_HAND = f"""SELECT (COUNT(*) AS ?n) {{ SELECT DISTINCT ?s ?o {{
    VALUES ?p {{ <{BASE}memberOf> <{BASE}worksFor> }}
    ?r <{_CTX}from> ?from ; <{_CTX}to> ?to FILTER (STR(?from) <= "{_DAY}" && STR(?to) >= "{_DAY}")
    ?r <http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies> <<( ?s ?p ?o )>> }} }}"""
_AFFILIATIONS = f"SELECT (COUNT(*) AS ?n) {{ ?s <{_YAGO}isAffiliatedTo> ?o }}"
_EVERY_ROW = f"VALUES ?p {{ {' '.join(':' + name for name in PROPERTIES)} }} ?s ?p ?o"


def first_answer(clock: Clock, files: list[str], query: str, at: str | None = _DAY) -> int:
    from rdfctx import Context, KnowledgeBase

    with clock():
        (row,) = KnowledgeBase(*files).query(query, Context(at=at))
    return int(row[0])


def bulk_load(clock: Clock, path: str, query: str | None = None) -> int | None:
    import pyoxigraph as ox

    with clock():
        (store := ox.Store()).bulk_load(path=path)
    return query and int(next(store.query(query))[0].value)


def load_table(clock: Clock, files: Files) -> int:
    from rdfctx import Context, KnowledgeBase

    with clock():
        kb = KnowledgeBase(files.ontology, files.table)
    return int(next(iter(kb.query(_MEMBERS, Context(at=_DAY))))[0])


def read_csv(clock: Clock, path: str, dtype: type | None = None) -> int:
    import pandas

    with clock():
        table = pandas.read_csv(path, dtype=dtype)
    chosen = table[table["predicate"].isin(["memberOf", "worksFor"]) & (table["from"] <= _DAY) & (table["to"] >= _DAY)]
    return len(chosen.drop_duplicates(["subject", "object"]))


def _timed(action: Callable[[], Any]) -> Measured:
    start = time.perf_counter()
    answer = action()
    return Measured(time.perf_counter() - start, answer)


def after_loading(clock: Clock, files: Files) -> dict[str, list[Measured]]:
    """Each kind of question or change several times in a row, the first on cold tables."""
    from rdflib import URIRef

    from rdfctx import Context, KnowledgeBase

    with clock():
        kb = KnowledgeBase(files.ontology, files.turtle)
        list(kb.query(_MEMBERS, Context(at=_DAY)))
    with open(files.table) as table:
        facts = [line.strip().split(",") for line, _ in zip(table, range(10 * _CHANGES)) if ",worksFor," in line]

    def contexts_of(fact: list[str]) -> bool:
        found = kb.query(f"""SELECT ?to ?by {{ GRAPH ctx:annotations {{
            ?it rdf:subject :{fact[0]} ; rdf:predicate :memberOf ; rdf:object :{fact[2]} ; ctx:to ?to ; ctx:source ?by
            }} }}""")
        return (fact[4], BASE + fact[5]) in {tuple(map(str, row)) for row in found}

    def total(expression: str, year: int) -> float:
        context = f"BIND (ctx:context(ctx:at, {year}) AS ?c)"
        return float(next(iter(kb.query(f"SELECT (SUM({expression}) AS ?n) {{ {context} {_EVERY_ROW} }}")))[0])

    def move(fact: list[str]) -> bool:
        """Other days for a stated fact, and the question whether its consequence has followed."""
        kb.remove(tuple(URIRef(BASE + name) for name in fact[:3]))
        kb.parse(PREFIXES + dated_facts.turtle_line((*fact[:3], "1960-01-01", "1960-12-31", fact[5])), "turtle")
        return kb.holds(f":{fact[0]} a :Person", Context(at=1960))

    years = (1990, 1995, 2000)
    return {
        "rows": [_timed(lambda year=year: total("1", year)) for year in years],
        "annotations": [_timed(lambda fact=fact: contexts_of(fact)) for fact in facts[:_CHANGES]],
        "holds": [_timed(lambda year=year: total("IF(ctx:holds(?c, ?s, ?p, ?o), 1, 0)", year)) for year in years],
        "confidence": [_timed(lambda year=year: total("ctx:confidence(?c, ?s, ?p, ?o)", year)) for year in years],
        "change": [_timed(lambda fact=fact: move(fact)) for fact in facts[:_CHANGES]],
    }


def _at_size(folder: Path) -> None:
    large, small = dated_facts.write(folder, _FACTS), dated_facts.write(folder, _FACTS // 10)
    jobs = ((first_answer, [files.ontology, files.turtle], _MEMBERS) for files in (large, small))
    ours, tenth = measure(*jobs, repeats=3)
    name = f"{_FACTS:,} facts in {{| |}}"
    faster(f"{name}, file to first answer", ours, "bulk_load", once((bulk_load, large.turtle), 2.5 * ours.seconds), 2)
    verdict = "met" if ours.megabytes < _MOST_MEGABYTES else "MISSED"
    print(f"  in {ours.megabytes:,.0f} MB (target under {_MOST_MEGABYTES}: {verdict})")
    costs("  the same", ours, "a tenth of the facts", tenth, 13)
    theirs = once((bulk_load, small.turtle, _MEMBERS_BY_HAND))
    faster("  a tenth of the facts", tenth, "bulk_load", theirs, 2)
    same("members on one day as pyoxigraph finds in a tenth", tenth.answer, theirs.answer)
    jobs = (load_table, large), (read_csv, large.table), (read_csv, large.table, object)
    table, frame, strings = measure(*jobs, repeats=3)
    costs("the same facts as CSV, loaded", table, "pandas.read_csv", frame, 5)
    costs("  the same", table, "pandas.read_csv making Python strings", strings)
    same("members on one day from Turtle, from CSV and by pandas", {ours.answer, table.answer}, {frame.answer})
    _questions(large, ours)


def _questions(files: Files, load: Measured) -> None:
    runs = once((after_loading, files)).answer
    listing = median(run.seconds for run in runs["rows"])
    rows = f"{runs['rows'][0].answer:,.0f} rows, beyond the {listing:.2g} s of the same query without it"
    for kind, what, besides, most in (
        ("annotations", "one fact's rows of ctx:annotations", 0, 0.01),
        ("holds", f"ctx:holds on {rows}", listing, 0.1),
        ("confidence", f"ctx:confidence on {rows}", listing, 0.1),
        ("change", "changing one annotated fact, and a question after it", 0, 0.01),
    ):
        costs(what, Measured(median(run.seconds for run in runs[kind]) - besides), "that load", load, most)
        costs("  the first time, in all", runs[kind][0], "that load", load)
        same("outcome as expected each time", all(run.answer for run in runs[kind]), True)


def _public_data(folder: Path) -> None:
    yago = datasets.unpacked(DATA / "yago11k" / "yago11k.ttl.gz", folder / "yago11k.ttl")
    ours, theirs = measure((first_answer, [yago], _AFFILIATIONS, None), (bulk_load, yago, _AFFILIATIONS))
    faster("YAGO11k, file to first answer", ours, "bulk_load", theirs, 2)
    same("number of affiliations", ours.answer, theirs.answer)
    ontology, data = datasets.lubm(folder)
    files = [ontology, datasets.as_turtle(data)]
    ours, lines, theirs = measure((closure, files), (closure, [ontology, data]), (reasonable_closure, files), repeats=3)
    faster("plain LUBM(1) from Turtle, file to closure", ours, "reasonable", theirs, 10)
    same("number of triples as from N-Triples", ours.answer, lines.answer)


def annotated_lubm(folder: Path, name: str, per_subject: bool) -> str:
    """Each fact in a graph with a seeded interval and source, drawn for each fact or once for each subject."""
    draw, graphs, lines = random.Random(1), {}, []
    context, previous = None, None
    for line in datasets.lubm_lines().decode().splitlines():
        subject = line.partition(" ")[0]
        if not per_subject or subject != previous:
            context = (*sorted(draw.choices(range(1970, 1970 + _YEARS), k=2)), draw.randrange(_SOURCES))
        previous = subject
        lines.append(f"{line[:-1]}<urn:g:{graphs.setdefault(context, len(graphs))}> .\n")
    for (start, end, source), number in graphs.items():
        said = {"from": f'"{start}"', "to": f'"{end}"', "source": f"<urn:source:{source}>"}
        lines += [f"<urn:g:{number}> <{_CTX}{name}> {value} .\n" for name, value in said.items()]
    (folder / name).write_text("".join(lines))
    return str(folder / name)


def chase(clock: Clock, files: list[str], with_reading: bool) -> tuple[int, int]:
    from rdfctx import KnowledgeBase
    from rdfctx.model.rules.rule import triple

    with clock():
        kb = KnowledgeBase(*files)
    clock.seconds *= with_reading
    with clock():
        reader = kb._snapshot.reader()
    return reader.triples(triple("?s", "?p", "?o")).shape[1], len(kb.query(_UNDERGRADUATES))


def read_twice(clock: Clock, path: str) -> None:
    from rdfctx import KnowledgeBase

    with clock():
        KnowledgeBase(path), KnowledgeBase(path)


def scope_table(clock: Clock, people: int) -> int:
    """Chase, weights and the whole table, for people who each have a party and a stance from seeded sources."""
    from rdfctx import KnowledgeBase

    draw = random.Random(2)

    def context() -> str:
        start, end = sorted(draw.choices(range(1970, 1970 + _YEARS), k=2))
        sources = ", ".join(f":s{n}" for n in draw.sample(range(_SOURCES), 3))
        return f"{{| ctx:from {start} ; ctx:to {end} ; ctx:source {sources} |}}."

    facts = [
        f":{name}(:p{n}, :x) {context()}" for n in range(people) for name in ("party", "party", "backs", "opposes")
    ]
    kb = KnowledgeBase().parse(
        f"""@prefix : <urn:x:>
        ctx:from(ctx:scenario, 1970). ctx:to(ctx:scenario, {1969 + _YEARS}). ctx:penalty(ctx:scenario, 0.5).
        :Loyal(X) :- :party(X, Y), :backs(X, Y).
        ! :- :Loyal(X), :opposes(X, Y).
        :backs(X, Y) :- :party(X, Y) {{| ctx:weight 0.05 |}}.
        {" ".join(facts)}""",
        "dlgp",
    )
    with clock():
        return len(kb.scope(":p0 :party :x", by="all"))


def run(folder: Path) -> None:
    _at_size(folder)
    _public_data(folder)
    _beside_plain(folder)


def _beside_plain(folder: Path) -> None:
    ontology, data = datasets.lubm(folder)
    for per_subject in False, True:
        name = f"LUBM(1) with an interval and source drawn for each {'subject' if per_subject else 'fact'}"
        files = [ontology, annotated_lubm(folder, "annotated.nq", per_subject)]
        for with_reading in False, True:
            ours, plain = measure((chase, files, with_reading), (chase, [ontology, data], with_reading), repeats=5)
            costs(f"{name}, {'file to closure' if with_reading else 'chase alone'}", ours, "plain", plain, 3)
        same("undergraduates at some time", ours.answer[1], plain.answer[1])
        print(f"  {ours.answer[0]:,} pairs of a triple and a maximal context, against {plain.answer[0]:,} triples")
    table, reading = measure((scope_table, 100), (read_twice, str(DATA / "yago11k" / "yago11k.ttl.gz")))
    costs(f"scope table of {table.answer:,} contexts, with weights", table, "reading YAGO11k twice", reading, 1)
