"""Puts the commands together, and turns every expected failure into a message and an exit status."""

import atexit
import gc
import os
import signal
import sys
from importlib import import_module

import click

from ..support.errors import InputError, RdfctxError, did_you_mean
from .commands import COMMANDS
from .parameters import command_of
from .terminal import report

BAD_INPUT = 2


def application(name: str) -> click.Command:
    if name not in COMMANDS:
        raise InputError(f"there is no command {name!r}{did_you_mean(name, COMMANDS, '`rdfctx --help` lists them')}")
    module, summary = COMMANDS[name]
    return command_of(getattr(import_module(f".{module}", __package__), name), summary)


def run() -> None:
    # Python's handler would wait for a long call into Oxigraph or NumPy to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The work allocates many objects and no cycles, so collecting would only take time.
    gc.set_threshold(200_000, 50, 50)
    # Starting these threads takes longer than a small query, and the work has no large product of matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python's last collections would visit every object only to end.
    atexit.register(gc.freeze)
    for stream in sys.stdout, sys.stderr:
        stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")  # type: ignore[union-attr]
    try:
        command = application(sys.argv[1])
        # Click's own `main` would end with 1 after Ctrl-C or a broken pipe, and that means a contradiction.
        with command.make_context(f"rdfctx {sys.argv[1]}", sys.argv[2:]) as context:
            command.invoke(context)
    except click.exceptions.Exit as done:
        sys.exit(done.exit_code)
    except click.UsageError as error:
        error.show()
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(130)
    except RdfctxError as error:
        report("error", str(error))
        sys.exit(BAD_INPUT)
    except MemoryError:
        report("error", "out of memory; --limit facts=N stops a chase earlier, and a narrower context needs less")
        sys.exit(BAD_INPUT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
