"""The flags that follow from the declared options."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from ..options import DECLARED, Declaration, Options, Stage, flag_of
from ..support.errors import InputError
from .parameters import Option


def flags_for(stage: Stage, without: Iterable[str] = ()) -> list[inspect.Parameter]:
    """Those of the options that act on a stage, as parameters of a command."""
    chosen = (name for name, declared in DECLARED.items() if declared.help and declared.stage & stage)
    return [_flag(name, DECLARED[name]) for name in chosen if name not in without]


def _flag(name: str, declared: Declaration) -> inspect.Parameter:
    """It has no default, so that what was not given is left to a project."""
    kind: Any = str if declared.default is None else type(declared.default)
    text = declared.help or ""
    if declared.default == () or declared.takes_pairs:
        kind = list[str]
    elif kind is not bool and declared.default is not None:
        text += f"  [default: {declared.default}]"
    marked = Annotated[kind, Option(flag_of(name), metavar=declared.metavar, help=text)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=marked)


def options_of(values: Mapping[str, Any]) -> Options:
    """From what the flags were given."""
    given: dict[str, Any] = {}
    for name, value in values.items():
        declared = DECLARED[name]
        if value is True:
            given[name] = not declared.default
        elif value is not None and value is not False:
            given[name] = pairs_of(value, flag_of(name), declared.metavar or "") if declared.takes_pairs else value
    return Options().updated(given)


def pairs_of(texts: Iterable[str] | None, flag: str, metavar: str = "NAME=VALUE") -> list[tuple[str, Any]]:
    """A URL may have equals signs of its own, a header may be empty, and N is a number."""
    pairs: list[tuple[str, Any]] = []
    for text in texts or ():
        name, equals, value = text.rpartition("=") if metavar.startswith("URL=") else text.partition("=")
        if not (name and equals and (value or metavar.endswith("=HEADER"))):
            raise InputError(f"{flag} takes {metavar}, not {text!r}")
        pairs.append((name, int(value) if metavar.endswith("=N") and value.isdecimal() else value))
    return pairs
