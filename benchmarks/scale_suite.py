"""The two ends: the start of the command, and ten million triples."""

import sys
from pathlib import Path

from . import datasets
from .harness import costs, measure, same, whole_process
from .owl_suite import closure


def run(folder: Path) -> None:
    command = str(Path(sys.executable).with_name("rdfctx"))
    ours, bare = measure((whole_process, [command, "--help"]), (whole_process, [sys.executable, "-c", ""]), repeats=15)
    costs("rdfctx --help", ours, "a bare Python", bare, 4)

    one, ten, hundred = measure(*((closure, datasets.lubm(folder, copies)) for copies in (1, 10, 100)), repeats=3)
    costs("100 copies of LUBM(1)", hundred, "10 copies", ten, 13)
    print(f"  {hundred.answer:,} triples in {hundred.megabytes:,.0f} MB (target under 8,192)")
    same("number of triples for each further copy", (hundred.answer - one.answer) * 9, (ten.answer - one.answer) * 99)
