"""What time and sources cost, beside the same work without them."""

import random
from pathlib import Path

from . import datasets
from .harness import DATA, Clock, costs, measure, same

_CTX = "https://w3id.org/rdfctx#"
_UNDERGRADUATES = "SELECT * { ?x a <http://swat.cse.lehigh.edu/onto/univ-bench.owl#UndergraduateStudent> }"
_YEARS, _SOURCES = 50, 8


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
    from rdfctx.model.rules import triple

    with clock():
        kb = KnowledgeBase(*files)
    clock.seconds *= with_reading
    with clock():
        reader = kb._core.reader()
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
    ontology, data = datasets.lubm(folder)
    for per_subject in False, True:
        name = f"LUBM(1) with an interval and source drawn for each {'subject' if per_subject else 'fact'}"
        files = [ontology, annotated_lubm(folder, "annotated.nq", per_subject)]
        for with_reading in False, True:
            ours, plain = measure((chase, files, with_reading), (chase, [ontology, data], with_reading), repeats=11)
            costs(f"{name}, {'file to closure' if with_reading else 'chase alone'}", ours, "plain", plain, 3)
        same("undergraduates at some time", ours.answer[1], plain.answer[1])
        print(f"  {ours.answer[0]:,} pairs of a triple and a maximal context, against {plain.answer[0]:,} triples")
    table, reading = measure((scope_table, 100), (read_twice, str(DATA / "yago11k" / "yago11k.ttl.gz")))
    costs(f"scope table of {table.answer:,} contexts, with weights", table, "reading YAGO11k twice", reading, 1)
