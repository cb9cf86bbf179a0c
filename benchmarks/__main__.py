"""python -m benchmarks [SUITE...]"""

import compileall
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from .harness import DATA, machine

SUITES = sorted(path.stem.removesuffix("_suite") for path in Path(__file__).parent.glob("*_suite.py"))


def main(names: list[str]) -> None:
    if unknown := set(names) - set(SUITES):
        sys.exit(f"no suite {min(unknown)}; there are {', '.join(SUITES)}")
    if not DATA.is_dir():
        return print(f"skipped: no public data in {DATA}; docs/performance.md says where each set is published")
    # An installed package has its bytecode, as the peers do.
    compileall.compile_dir(Path(__file__).parent.parent / "rdfctx", quiet=1)
    sys.stdout.reconfigure(line_buffering=True)
    print(f"{machine()}, Python {platform.python_version()}")
    for name in names or SUITES:
        print(f"\n## {name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            import_module(f"benchmarks.{name}_suite").run(Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
