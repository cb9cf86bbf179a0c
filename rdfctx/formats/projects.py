"""A project file: options under their own names, and a `[[file]]` for each input with the options for reading it."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..options import COLUMN_ROLES, DECLARED, QUESTION, READING, Options, flag_of
from ..support.errors import InputError, Location, did_you_mean
from ..support.limits import Limits
from .files import extension, read_text

# A key is an option's keyword or its flag, with hyphens or underscores.
_KEYS = {
    key: name
    for name, declared in DECLARED.items()
    if (declared.help or declared.per_file) and name != "project_columns"
    for key in (name, flag_of(name)[2:].replace("-", "_"))
}
_OF_THE_CALL = "from to at in store by format output query".split()
_OF_THE_NETWORK = "allow_service allow_load fetch allow remote endpoint scheduler".split()
_FILE_SECTION = re.compile(r"""^[ \t]*\[\[?[ \t]*["']?file["']?[ \t]*\]""", re.M)


def is_project(path: str) -> bool:
    return extension(path) == "toml" and not os.path.isdir(path)


def with_project_options(options: Options, paths: Iterable[str]) -> Options:
    """With the options of the projects among these paths, unless the caller gave them."""
    setters: dict[str, tuple[str, Any]] = {}
    for project in (Project(path, options.limits) for path in paths if is_project(path)):
        for name, value in project.values.items():
            # How files are read may differ from one project to the next.
            if not DECLARED[name].per_file:
                other, first = setters.setdefault(name, (project.path, value))
                if first != value and name not in options.explicit:
                    raise project.error(f"{other} gives {name} another value; choose one with {flag_of(name)}", name)
    return _below_explicit(options, {name: value for name, (_, value) in setters.items()})


def expanded(paths: Iterable[str], options: Options) -> Iterator[tuple[str, Options]]:
    """Each path with the options for reading it. A project stands for its files, and speaks for the others too."""
    listed = [Project(path, options.limits) if is_project(path) else path for path in paths]
    shared = {name: value for entry in listed if isinstance(entry, Project) for name, value in entry.shared.items()}
    for entry in listed:
        if isinstance(entry, Project):
            yield from entry.inputs(options)
        else:
            yield entry, _below_explicit(options, shared) if shared else options


def names_a_file(name: str) -> bool:
    """A source's name is no file's unless it has an extension."""
    return bool(extension(name)) and os.path.isfile(name)


def unlisted_trusted(paths: Iterable[str], options: Options) -> list[str]:
    """The files that the options trust, and that are neither among the paths nor in one of their folders."""
    trusted = list(filter(names_a_file, options.trust))
    listed = [Path(path).resolve() for path, _ in expanded(paths, options)] if trusted else []
    return [name for name in trusted if not any(map(Path(name).resolve().is_relative_to, listed))]


def _below_explicit(options: Options, values: Mapping[str, Any]) -> Options:
    """Pairs are overridden one by one, so that one --limit leaves the project's other limits in force."""
    chosen = {name: value for name, value in values.items() if name not in options.explicit}
    for name in values.keys() & options.explicit:
        if name == "limits":
            changed = {key: n for key, n in options.limits._asdict().items() if n != getattr(Limits(), key)}
            chosen[name] = values[name] | changed
        elif name == "columns":  # whether a role is overridden depends on the headers that the table has
            chosen["project_columns"] = values[name]
        elif DECLARED[name].takes_pairs:
            chosen[name] = values[name] | dict(getattr(options, name))
    return replace(options.updated(chosen), explicit=options.explicit)


class Project:
    """`values` are the options above the first `[[file]]`, and `shared` those of them that are for reading one."""

    def __init__(self, path: str, limits: Limits) -> None:
        self.path, self._text = path, read_text(path, limits)
        content = self._parsed()
        if not content:
            raise InputError("the project is empty; it needs a [[file]] or an option", Location(path))
        entries = content.pop("file", [])
        entries = [entries] if isinstance(entries, dict) else entries
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise self.error('each input is a section [[file]] with a line such as path = "terms.csv"', "file")
        self.values = self._options(content, None)
        self.shared = {name: value for name, value in self.values.items() if DECLARED[name].per_file}
        self._files = [
            (self._path(entry, number), self._options(entry, number)) for number, entry in enumerate(entries)
        ]

    def inputs(self, options: Options) -> Iterator[tuple[str, Options]]:
        shared = self.shared
        self._check_in_force(options)
        for path, values in self._files:
            merged = {
                name: shared[name] | values[name] for name in shared.keys() & values if DECLARED[name].takes_pairs
            }
            yield path, _below_explicit(options, shared | values | merged)

    def _check_in_force(self, options: Options) -> None:
        """A knowledge base that exists cannot change how it reasons."""
        wanted = Options().updated(self.values)
        for name in self.values.keys() - options.explicit:
            if not DECLARED[name].per_file and getattr(wanted, name) != getattr(options, name):
                kind = "answers" if DECLARED[name].stage == QUESTION else "reads and reasons"
                raise self.error(f"{name} changes how a knowledge base {kind}; make a new one of this project", name)

    def _parsed(self) -> dict[str, Any]:
        import tomllib

        try:
            return tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            cause, _, where = str(error).partition(" (at ")
            line, column = map(int, re.findall(r"\d+", where) or (self._text.rstrip().count("\n") + 1, 1))
            text = self._text.split("\n")[line - 1]
            if re.search("[\u201c\u201d\u2018\u2019]", text):
                cause += '; write straight quotes, as in "text"'
            elif re.search("[\xa0\u2000-\u200b\u3000]", text):
                cause += "; this line has a space that is not a plain one, as from a word processor"
            elif "\\" in text:
                cause += "; write a path with / or in 'single quotes'"
            elif cause == "Invalid value":
                cause += '; text needs "quotes", and true and false are in lower case'
            raise InputError(f"this is not TOML: {cause}", Location(self.path, line, column)) from None

    def error(self, cause: str, key: str, section: int | None = None) -> InputError:
        """TOML's parser keeps no places, so the key is searched for from the start of its section."""
        starts = [match.start() for match in _FILE_SECTION.finditer(self._text)]
        start = starts[section] if section is not None and section < len(starts) else 0
        spellings = "|".join(re.escape(k).replace("_", "[-_]") for k in {key, *(k for k in _KEYS if _KEYS[k] == key)})
        found = re.compile(rf"""(?:^|[{{,\[])[ \t"']*({spellings})["' \t]*[=.\]]""", re.M).search(self._text, start)
        offset = found.start(1) if found else start
        line_start = self._text.rfind("\n", 0, offset)
        return InputError(cause, Location(self.path, self._text.count("\n", 0, offset) + 1, offset - line_start))

    def _beside(self, path: str) -> str:
        return os.path.join(os.path.dirname(self.path) or os.curdir * (path == "-"), os.path.expanduser(path))

    def _path(self, entry: dict[str, Any], section: int) -> str:
        if not isinstance(path := entry.pop("path", None), str) or not path:
            self._options(entry, section)  # a misspelt key is the likelier cause
            raise self.error('this [[file]] needs a line such as path = "terms.csv"', "file", section)
        if re.match(r"\w\w+://", path):
            raise self.error("a project cannot reach the network; download this file first", "path", section)
        if not os.path.exists(found := self._beside(path.replace("\\", "/"))):
            folder = os.path.dirname(found) or os.curdir
            hint = did_you_mean(os.path.basename(found), os.listdir(folder) if os.path.isdir(folder) else ())
            raise self.error(f"there is no file {found}{hint}", "path", section)
        if is_project(found):
            raise self.error("a project cannot list another; name both on the command line", "path", section)
        return found

    def _options(self, content: Mapping[str, Any], section: int | None) -> dict[str, Any]:
        values = {}
        for key, value in content.items():
            try:
                name = _option_named(key, in_file=section is not None)
                if name in values:
                    raise InputError(f"{key} is given twice, under two spellings")
                values[name] = self._value(name, key, value)
                Options().updated({name: values[name]})
            except InputError as error:
                raise self.error(error.cause, key, section) from None
        return values

    def _value(self, name: str, key: str, value: Any) -> Any:
        declared = DECLARED[name]
        if wanted := _misfit(name, value):
            raise InputError(f"{key} takes {wanted}")
        if isinstance(value, bool):
            return value != (key.replace("-", "_") == f"no_{name}")
        if not declared.has_paths:
            return value
        if isinstance(value, dict):
            return {entry: self._beside(str(path)) for entry, path in value.items()}
        listed = [value] if isinstance(value, str) else value
        return [self._beside(text) if os.path.isfile(self._beside(text)) else text for text in listed]


def _option_named(key: str, in_file: bool) -> str:
    plain = key.replace("-", "_")
    if plain in _OF_THE_NETWORK:
        raise InputError(f"a project cannot switch on network access; give --{key.replace('_', '-')} to the command")
    if plain in _OF_THE_CALL and not in_file:
        raise InputError(f"{key} belongs to one question, so give --{key} to the command")
    if plain not in _KEYS:
        if in_file and plain in COLUMN_ROLES:
            raise InputError(f'a role goes inside column, as in column = {{ {key} = "HEADER" }}')
        fitting = [known for known, name in _KEYS.items() if DECLARED[name].per_file or not in_file]
        spelled = [known.replace("_", "-") if "-" in key else known for known in fitting]
        hint = did_you_mean(key, [*spelled, "path" if in_file else "file"], "docs/tables.md lists the keys")
        raise InputError(f"there is no key {key!r}{hint}")
    declared = DECLARED[name := _KEYS[plain]]
    if in_file and not declared.per_file:
        what = "is read" if declared.stage == READING else "is chased"
        raise InputError(f"{key} applies to all that {what}, so it goes above the first [[file]]")
    if name == "source" and not in_file:
        raise InputError("source belongs in a [[file]]; to ask by a source, give --source to the command")
    return name


def _misfit(name: str, value: Any) -> str | None:
    """What the option takes, if this value is something else."""
    declared = DECLARED[name]
    if isinstance(declared.default, bool):
        return None if isinstance(value, bool) else "true or false, without quotes"
    if declared.takes_pairs:
        items = (item for given in value.values() for item in _as_list(given)) if isinstance(value, dict) else [None]
        left, _, right = (declared.metavar or "").partition("=")
        example = f"{left} = {right}" if right == "N" else f'{left} = "{right}"'
        return None if all(type(item) in (str, int) for item in items) else f"a table such as {{ {example} }}"
    if declared.default == ():
        return None if all(isinstance(item, str) for item in _as_list(value)) else 'a list such as ["a", "b"]'
    if isinstance(declared.default, int | float):
        return None if type(value) in (int, type(declared.default)) else "a number, without quotes"
    return None if isinstance(value, str) and value.strip() else '"text" in quotes'


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
