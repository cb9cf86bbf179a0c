"""Puts the commands together, and turns every expected failure into a message and an exit status."""

import gc
import os
import signal
import sys
from importlib import import_module

import typer

from ..model.errors import InputError, RdfctxError, did_you_mean
from . import COMMANDS
from .terminal import report

BAD_INPUT = 2


def application(name: str) -> typer.Typer:
    if name not in COMMANDS:
        raise InputError(f"there is no command {name!r}{did_you_mean(name, COMMANDS, '`rdfctx --help` lists them')}")
    module, summary = COMMANDS[name]
    command = getattr(import_module(f".{module}", __package__), name)
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    settings = {"help_option_names": ["-h", "--help"]}
    app.command(help=f"{summary}\n\n{command.__doc__ or ''}", context_settings=settings)(command)
    return app


def run() -> None:
    # Python's handler would wait for a long call into Oxigraph or NumPy to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The work allocates many objects and no cycles, so collecting would only take time.
    gc.set_threshold(200_000, 50, 50)
    for stream in sys.stdout, sys.stderr:
        stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")  # type: ignore[union-attr]
    try:
        application(sys.argv[1])(sys.argv[2:], prog_name=f"rdfctx {sys.argv[1]}")
    except RdfctxError as error:
        report("error", str(error))
        sys.exit(BAD_INPUT)
    except MemoryError:
        report("error", "out of memory; --limit facts=N stops a chase earlier, and a narrower context needs less")
        sys.exit(BAD_INPUT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
