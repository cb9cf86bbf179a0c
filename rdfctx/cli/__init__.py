"""The `rdfctx` command. This module imports nothing heavy, so that the overview comes at once."""

import sys

from ..support.version import VERSION
from .commands import COMMANDS, SUMMARY


def main() -> None:
    if sys.argv[1:] in ([], ["--help"], ["-h"]):
        listed = "".join(f"  {name:<13}{text}\n" for name, (_, text) in COMMANDS.items())
        print(f"Usage: rdfctx COMMAND FILE... [OPTIONS]\n\n{SUMMARY}\n\nCommands:\n{listed}")
        print("`rdfctx COMMAND --help` lists a command's options, and `rdfctx --version` the version.")
    elif sys.argv[1:] == ["--version"]:
        print(f"rdfctx {VERSION}")
    else:
        from .application import run

        run()
