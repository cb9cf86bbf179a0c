"""Writes a project file for a person to go on from."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ..options import DECLARED, Options, flag_of
from ..support.limits import Limits
from ..support.multimap import multimap

_NOT_IN_COMMENTS = re.compile("[\0-\x1f\x7f\ud800-\udfff]")


class ProjectEntry(NamedTuple):
    path: str
    options: Options
    comments: list[str]


def project_lines(options: Options, entries: Iterable[ProjectEntry], folder: str) -> Iterator[str]:
    """Paths are written relative to the folder."""
    yield from _settings(options, folder, per_file=False)
    for path, of_file, comments in entries:
        yield from ("", "[[file]]", f"path = {_value(_relative(path, folder))}")
        yield from (f"# {_NOT_IN_COMMENTS.sub(' ', comment)}" for comment in comments)
        yield from _settings(of_file, folder, per_file=True)


def _relative(path: str, folder: str) -> str:
    try:
        return os.path.relpath(path, folder).replace(os.sep, "/")
    except ValueError:  # on another drive
        return path


def _settings(options: Options, folder: str, per_file: bool) -> Iterator[str]:
    for name, value in options.chosen().items():
        if (declared := DECLARED[name]).per_file != per_file:
            continue
        if isinstance(value, Limits):
            value = [(limit, n) for limit, n in value._asdict().items() if n != getattr(Limits(), limit)]
        if declared.has_paths:
            value = [_with_relative_path(item, folder) for item in value]
        if declared.takes_pairs:
            value = {key: values[0] if len(values) == 1 else values for key, values in multimap(value).items()}
        yield f"{flag_of(name)[2:]} = {_value(True if isinstance(value, bool) else value)}"


def _with_relative_path(item: Any, folder: str) -> Any:
    if isinstance(item, tuple):
        return item[0], _relative(item[1], folder)
    return _relative(item, folder) if os.path.isfile(item) else item


def _value(value: Any) -> str:
    """JSON writes texts, numbers and truth values as TOML does."""
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key) for key in value)
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in zip(keys, value.values())) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
