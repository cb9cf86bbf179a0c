"""Tables, messages and progress. Text from the data never reaches the terminal as markup or control codes."""

import json
import signal
import sys
import time
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from ..formats.files import extension, write_file
from ..support.errors import counted
from ..support.reporter import Reporter

_CONTROLS = {code: f"\\u{code:04X}" for code in (*range(0x20), *range(0x7F, 0xA0)) if code != ord("\n")}
# Rich measures every cell, which takes about a millisecond a row.
_MOST_RICH_ROWS = 300


def printable(text: str) -> str:
    return text.translate(_CONTROLS)


class Progress:
    """Silent for short work. Then it keeps one line up to date on a terminal, and adds lines to a log."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._due, self._showing = time.monotonic() + (1 if self._on_terminal else 10), False

    def __call__(self, message: str) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due, self._showing = now + (0.2 if self._on_terminal else 10), self._on_terminal
            line = printable(message)
            print(f"\r\x1b[K{line}" if self._on_terminal else f"{line}\n", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._showing:
            self._showing = False
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


progress = Progress()


def report(kind: str, message: str) -> None:
    progress.clear()
    print(f"{kind}: {printable(message)}", file=sys.stderr)


reporter = Reporter(partial(report, "warning"), progress)


def say(text: str = "") -> None:
    progress.clear()
    print(printable(text))


def rest(number: int, noun: str) -> str:
    return f"({counted(number, f'more {noun}')}; --all lists them)" if number else ""


def say_rest(number: int, noun: str) -> None:
    if number:
        say(rest(number, noun))


def say_json(value: Any) -> None:
    progress.clear()
    print(json.dumps(value, ensure_ascii=False))


def write(path: str, parts: Iterable[str]) -> None:
    _write_bytes(path, map(str.encode, parts))


def write_plot(path: str, figure: Any) -> None:
    from ..display.plots import rendered

    _write_bytes(path, [rendered(figure, extension(path))])


def unwind_on_interrupt() -> dict[int, Any]:
    """Otherwise Ctrl-C ends the process at once. Gives the earlier handlers."""
    return {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGTERM)}


def _write_bytes(path: str, chunks: Iterable[bytes]) -> None:
    """While a file is being written, Ctrl-C must unwind, so that the draft is removed."""
    progress.clear()
    earlier = unwind_on_interrupt()
    try:
        write_file(path, chunks)
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    progress.clear()
    if sys.stdout.isatty() and len(rows) <= _MOST_RICH_ROWS:
        from rich.box import SIMPLE_HEAD
        from rich.console import Console
        from rich.table import Column, Table
        from rich.text import Text

        drawn = Table(
            *(Column(Text(heading), overflow="fold") for heading in headings), box=SIMPLE_HEAD, show_edge=False
        )
        for row in rows:
            drawn.add_row(*(Text(printable(cell)) for cell in row))
        return Console().print(drawn)
    widths = [min(60, max(map(len, column))) for column in zip(headings, *rows)]
    lines = [headings, ["-" * width for width in widths], *rows]
    say("\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines))
