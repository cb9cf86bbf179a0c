"""The `rdfctx` command. This module imports nothing heavy, so that the overview comes at once."""

import sys

SUMMARY = "Reason over RDF in context: when facts hold, and according to whom."
COMMANDS = {
    "query": "Run SPARQL, or a DLGP query, on the closure.",
    "chase": "Write the annotated closure.",
    "check": "List the contradictions, and exit with 1 if there are any.",
    "scope": "Show how much of a context bears a claim out.",
    "support": "List the contexts in which a claim's scope reaches a threshold.",
    "explain": "Show why a claim holds, or why it fails.",
}


def main() -> None:
    if sys.argv[1:] in ([], ["--help"], ["-h"]):
        listed = "".join(f"  {name:<13}{text}\n" for name, text in COMMANDS.items())
        print(f"Usage: rdfctx COMMAND FILE... [OPTIONS]\n\n{SUMMARY}\n\nCommands:\n{listed}")
        print("`rdfctx COMMAND --help` lists a command's options, and `rdfctx --version` the version.")
    elif sys.argv[1:] == ["--version"]:
        from .. import __version__

        print(f"rdfctx {__version__}")
    else:
        from .application import run

        run()
