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


def _takes_pairs(declared: Declaration) -> bool:
    return "=" in (declared.metavar or "")


def _flag(name: str, declared: Declaration) -> inspect.Parameter:
    kind: Any = str if declared.default is None else type(declared.default)
    default = False if kind is bool else declared.default
    if default == () or _takes_pairs(declared):
        kind, default = list[str], None
    mark = Option(flag_of(name), metavar=declared.metavar, help=declared.help or "")
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, mark])


def options_of(values: Mapping[str, Any]) -> Options:
    """From what the flags were given."""
    given = {}
    for name, value in values.items():
        declared = DECLARED[name]
        if isinstance(declared.default, bool):
            given[name] = value != declared.default
        elif value is not None:
            given[name] = pairs_of(value, flag_of(name), declared.metavar or "") if _takes_pairs(declared) else value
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
