"""What rdfctx raises and warns of."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Location(NamedTuple):
    file: str
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        return ":".join(str(part) for part in self if part is not None)


class RdfctxError(Exception):
    """The base of every error. `location` has the file, line and column, as far as they are known."""

    def __init__(self, cause: str, location: Location | None = None) -> None:
        super().__init__(f"{location}: {cause}" if location else cause)
        self.cause = cause
        self.location = location


class InputError(RdfctxError):
    """A file, rule, query or argument is wrong."""


class LimitError(RdfctxError):
    """The work would pass a limit. The message says what shrinks the work or raises the limit."""


class RdfctxWarning(UserWarning):
    """Some input supports nothing, or an answer may be incomplete."""


class GeneralWarning(str):
    """A warning about the data as a whole. A view that answers the same for one claim leaves it out."""


def first_few(items: list[str], most: int = 3) -> str:
    """Indented lines for the start of a list that may be long."""
    more = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return "".join(f"\n  {item}" for item in items[:most] + more)


def did_you_mean(given: str, known: Iterable[str], otherwise: str = "") -> str:
    """The end of a message."""
    listed = list(known)
    close = [name for name in listed if name.lower() == given.lower()] or get_close_matches(given, listed, 1)
    return f"; did you mean {close[0]}?" if close else otherwise and f"; {otherwise}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def warn_caller(message: str) -> None:
    """Warn at the user's line, however deep in rdfctx or rdflib the cause was found."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("rdfctx.", "contextlib", "rdflib.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RdfctxWarning, stacklevel=level)
