"""Puts the commands together, and turns every expected failure into a message and an exit status."""

import gc
import os
import signal
import sys

import typer

from ..model.errors import RdfctxError
from . import COMMANDS, SUMMARY, claims, closure, query
from .terminal import report

BAD_INPUT = 2


def application() -> typer.Typer:
    app = typer.Typer(
        help=SUMMARY,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name, summary in COMMANDS.items():
        command = next(getattr(module, name) for module in (query, closure, claims) if name in module.__all__)
        app.command(name, help=f"{summary}\n\n{command.__doc__ or ''}")(command)
    return app


def run() -> None:
    # Python's handler would wait for a long call into Oxigraph or NumPy to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The work allocates many objects and no cycles, so collecting would only take time.
    gc.set_threshold(200_000, 50, 50)
    for stream in sys.stdout, sys.stderr:
        stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")  # type: ignore[union-attr]
    try:
        application()(prog_name="rdfctx")
    except RdfctxError as error:
        report("error", str(error))
        sys.exit(BAD_INPUT)
    except MemoryError:
        report("error", "out of memory; --limit facts=N stops a chase earlier, and a narrower context needs less")
        sys.exit(BAD_INPUT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
