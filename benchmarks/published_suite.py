"""Data as it is published: tables with their own columns, compressed dumps and Wikidata, from the file to an answer."""

import datetime
import gzip
import random
from pathlib import Path

from rdfctx.formats.files import write_file

from .harness import DATA, Clock, costs, faster, measure, same

_COLUMNS = {"subject": "Name", "object": "Employer", "from": "Start", "until": "End", "source": "Reported by"}
_DAY = "2005-06-15"
_ROWS, _SHEET_ROWS = 1_000_000, 50_000


def careers(size: int):
    """Seeded days, 200 sources with commas in their names, and a fifth as many people as rows."""
    import pandas as pd

    draw, first = random.Random(0).randrange, datetime.date(1980, 1, 1)
    days = [first + datetime.timedelta(day) for day in range(20_000)]
    rows = []
    for _ in range(size):
        start, names = draw(15_000), (f"Person {draw(size // 5)}", f"Firm {draw(size // 50)}")
        rows.append((*names, days[start], days[start + 1 + draw(4_000)], f"Press {draw(200)}, Inc."))
    return pd.DataFrame(rows, columns=list(_COLUMNS.values()))


def _read(path: str):
    import pandas as pd

    return pd.read_excel(path, engine="calamine") if path.endswith(".xlsx") else pd.read_csv(path)


def our_table(clock: Clock, path: str, as_frame: bool = False) -> int:
    from rdfctx import Context, KnowledgeBase

    source = _read(path) if as_frame else path
    with clock():
        kb = KnowledgeBase(source, columns=_COLUMNS)
    return kb.query("SELECT (COUNT(*) AS ?n) { ?who :Employer ?firm }", Context(at=_DAY)).bindings[0]["n"].value


def our_records(clock: Clock, path: str) -> int:
    from rdfctx import Context, KnowledgeBase

    with clock():
        kb = KnowledgeBase(path, records=True, columns={role: _COLUMNS[role] for role in ("from", "until", "source")})
    query = "SELECT DISTINCT ?who ?firm { ?row :Name ?who ; :Employer ?firm }"
    return len(kb.query(query, Context(at=_DAY)))


def pandas_table(clock: Clock, path: str) -> int:
    import pandas as pd

    with clock():
        frame = _read(path)
    current = frame[(pd.to_datetime(frame.Start) <= _DAY) & (pd.to_datetime(frame.End) > _DAY)]
    return len(current.drop_duplicates(["Name", "Employer"]))


def our_dump(clock: Clock, path: str) -> int:
    from rdfctx import KnowledgeBase

    with clock():
        return len(KnowledgeBase(path, regime="none").query("SELECT DISTINCT ?s { ?s ?p ?o }"))


def oxigraph_dump(clock: Clock, path: str) -> int:
    import pyoxigraph as ox

    from rdfctx.formats.compression import codec_of

    with clock(), open(path, "rb") as file, codec_of(file.peek()).opened(file, path) as unpacked:
        (store := ox.Store()).bulk_load(unpacked, ox.RdfFormat.N_TRIPLES)
        return len(list(store.query("SELECT DISTINCT ?s { ?s ?p ?o }")))


def wikidata(clock: Clock, mappings: list[str]) -> None:
    from rdfctx import KnowledgeBase

    with clock():
        KnowledgeBase(*sorted((DATA / "wikidata").glob("*.gz")), mappings=mappings)


def run(folder: Path) -> None:
    frame, text, book = careers(_ROWS), str(folder / "careers.csv"), str(folder / "careers.xlsx")
    frame.to_csv(text, index=False)
    frame[:_SHEET_ROWS].to_excel(book, index=False)
    jobs = (our_table, text), (our_table, text, True), (our_records, text), (pandas_table, text)
    ours, from_frame, records, theirs = measure(*jobs, repeats=3)
    costs(f"loading {_ROWS:,} rows of CSV with --column", ours, "pandas.read_csv", theirs, 5)
    costs("loading them from a data frame", from_frame, "pandas.read_csv", theirs)
    costs("loading them with --records, which states two facts for each row", records, "without", ours)
    same("facts on one day", [ours.answer, from_frame.answer, records.answer], [theirs.answer] * 3)
    ours, theirs = measure((our_table, book), (pandas_table, book), repeats=3)
    costs(f"loading {_SHEET_ROWS:,} rows of .xlsx", ours, "pandas.read_excel with calamine", theirs)
    same("facts on one day", ours.answer, theirs.answer)

    lubm = gzip.decompress((DATA / "lubm" / "lubm1.nt.gz").read_bytes())
    for suffix in "bz2", "xz", "zst":
        write_file(dump := str(folder / f"lubm.nt.{suffix}"), [lubm])
        ours, theirs = measure((our_dump, dump), (oxigraph_dump, dump), repeats=3)
        faster(f"LUBM(1) as .nt.{suffix}, to an answer", ours, "pyoxigraph", theirs)
        same("subjects", ours.answer, theirs.answer)

    mapped, plain = measure((wikidata, ["wikidata"]), (wikidata, []), repeats=3)
    costs("three Wikidata entities with --mapping wikidata", mapped, "loading them without", plain)
