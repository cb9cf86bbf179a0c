"""One graph on Dask beside the embedded run, file to file. RDFCTX_COPIES sets the size; the targets are for 100."""

import os
import random
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from . import datasets
from .harness import Measured, faster, same

COPIES = int(os.environ.get("RDFCTX_COPIES", 100))
_CTX = "https://w3id.org/rdfctx#"
_SAMPLED = re.compile(rb"\n(<http://www\.Department3\..*) \.")
_SAID = re.compile(rb"\n_:(\S+) (<%s.*)" % _CTX.encode())


class Run(NamedTuple):
    seconds: float
    # The peak of the largest process, be that a worker or the command itself.
    megabytes: float
    note: str


def dated_lines() -> tuple[bytes, bytes]:
    """LUBM(1) with a seeded interval and source for each subject, as named graphs, and what is said of those."""
    draw, graphs, graph_of, lines = random.Random(1), {}, {}, []
    for line in datasets.lubm_lines().splitlines():
        if (subject := line.partition(b" ")[0]) not in graph_of:
            context = (*sorted(draw.choices(range(1970, 2020), k=2)), draw.randrange(8))
            graph_of[subject] = graphs.setdefault(context, len(graphs))
        lines.append(b"%s<urn:g:%d> .\n" % (line[:-1], graph_of[subject]))
    said = [
        f"<urn:g:{number}> <{_CTX}{name}> {value} .\n"
        for (start, end, source), number in graphs.items()
        for name, value in (("from", f'"{start}"'), ("to", f'"{end}"'), ("source", f"<urn:source:{source}>"))
    ]
    return b"".join(lines), "".join(said).encode()


def written(path: Path, lines: bytes, last: bytes = b"") -> str:
    with path.open("wb") as file:
        file.writelines(datasets.renamed(lines, copy) for copy in range(COPIES))
        file.write(last)
        file.flush()
        os.fsync(file.fileno())  # so that no run pays for it
    return str(path)


def _peak(process: psutil.Process) -> int:
    status = Path(f"/proc/{process.pid}/status")
    high_water = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(high_water[1]) << 10 if high_water else process.memory_info().rss


def chase(files: list[str], output: Path, *options: str) -> Run:
    start, peak = time.perf_counter(), 0
    with output.with_suffix(".log").open("w+") as log:
        command = psutil.Popen([sys.executable, "-m", "rdfctx", "chase", *files, "-o", output, *options], stderr=log)
        while command.poll() is None:
            with suppress(psutil.Error, OSError):
                peak = max(peak, *map(_peak, [command, *command.children(recursive=True)]))
                command.wait(0.25)
        seconds, _, messages = time.perf_counter() - start, log.seek(0), log.read()
    if command.returncode:
        raise subprocess.SubprocessError(messages)
    return Run(seconds, peak / 2**20, messages.strip().rpartition("note: ")[2])


def digest(path: Path) -> tuple[int, int]:
    """The number of facts, and a hash of those about one department of each copy, with their contexts."""
    from rdfctx.formats.byte_pieces import chunks

    count, facts, said = 0, [], {}
    with path.open("rb") as file:
        for chunk in chunks(file):
            facts += _SAMPLED.findall(chunk := b"\n" + chunk)
            for graph, pair in (pairs := _SAID.findall(chunk)):
                said.setdefault(graph, set()).add(pair)
            count += chunk.count(b"\n") - 1 - len(pairs)
    path.unlink()
    # The labels of blank nodes differ from run to run.
    named = (fact.rpartition(b" _:") if said else (fact, b"", b"") for fact in facts)
    return count, sum(hash((spo, frozenset(said.get(graph, ())))) for spo, _, graph in named if b" _:" not in spo)


def run(folder: Path) -> None:
    ontology = str(datasets.LUBM / "univ-bench.owl")
    for name, file, texts in ("plain", "plain.nt", [datasets.lubm_lines()]), ("dated", "dated.nq", dated_lines()):
        what, files = f"{COPIES} copies of LUBM(1), {name}", [ontology, written(folder / file, *texts)]
        output = folder / "closure.nq"
        embedded, expected = chase(files, output), digest(output)
        two = chase(files, output, "--workers", "2")
        faster(f"{what}, 2 workers", Measured(two.seconds), "embedded", Measured(embedded.seconds), 1.3)
        print(f"  {two.note}")
        same("number of facts, and facts and contexts of a sample", digest(output), expected)
        eight = chase(files, output, "--workers", "8")
        share = eight.megabytes / embedded.megabytes
        print(
            f"{what}, 8 workers: at most {eight.megabytes:,.0f} MB each, {share:.0%} of the embedded "
            f"{embedded.megabytes:,.0f} MB (target at most 30%: {'met' if share <= 0.3 else 'MISSED'})\n  {eight.note}"
        )
        same("number of facts as with 2", eight.note.split(" by ")[0], two.note.split(" by ")[0])
        output.unlink()
        os.unlink(files[1])
