"""Each choice about reading and reasoning, declared once.

A field of `Options` is a flag of the commands, a keyword of `KnowledgeBase` and a key of a project file. Its stage
decides which commands take it, whether it is part of a cache's key, and whether a store records it with each file.
"""

import codecs
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import Flag, auto
from typing import Any, NamedTuple

from .model.contexts.dimensions import ContextDimension
from .support.errors import InputError, did_you_mean
from .support.limits import Accuracy, Limits

COLUMN_ROLES = ("subject", "predicate", "object", "from", "to", "until", "at", "source", "probability")
CELL_TYPES = ("name", "text", "number", "date")


class Stage(Flag):
    """What an option acts on: files as they are read, the closure, or only the answers."""

    READING = auto()
    CHASE = auto()
    QUESTION = auto()


class Declaration(NamedTuple):
    """`default` is a value as a program gives it, and `read` checks such a value and makes the field's of it.

    Without `help` there is no flag. A flag is a switch if the default is a Boolean, and repeatable if it is `()`. If it
    is None and `metavar` has an equals sign, the flag takes pairs.
    """

    default: Any
    stage: Stage
    help: str | None = None
    metavar: str | None = None
    read: Callable[[Any], Any] = lambda value: value
    flag: str | None = None
    is_keyword: bool = True
    # Workers refuse every option that does not say that they follow it.
    on_cluster: bool = False
    # A project may set it for one file.
    per_file: bool = False
    # A project's values may be files beside it.
    has_paths: bool = False

    @property
    def takes_pairs(self) -> bool:
        return "=" in (self.metavar or "")


def _option(default: Any, stage: Stage, help: str | None = None, metavar: str | None = None, **more: Any) -> Any:
    declaration = Declaration(default, stage, help, metavar, **more)
    return field(default_factory=lambda: declaration.read(default), metadata={"declaration": declaration})


def _file_option(default: Any, help: str | None = None, metavar: str | None = None, **more: Any) -> Any:
    return _option(default, Stage.READING, help, metavar, **{"on_cluster": True, "per_file": True} | more)


def _listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _pairs(given: Mapping[str, Any] | Iterable[tuple[str, Any]] | None) -> list[tuple[str, Any]]:
    return list(given.items() if isinstance(given, Mapping) else given or ())


def _limits(given: Any) -> Limits:
    return Limits.of(dict(_pairs(given)))


def _role(text: str) -> str:
    """One with a colon is a dimension."""
    role = text.strip() if ":" in text else text.strip().lower()
    if ":" not in role and role not in COLUMN_ROLES:
        known = f"the roles are {', '.join(COLUMN_ROLES)}, and a declared dimension such as :place"
        raise InputError(f"a column cannot have the role {role!r}{did_you_mean(role, COLUMN_ROLES, known)}")
    return role


def _columns(given: Any) -> list[tuple[str, str]]:
    """Pairs of a role and a heading. An empty heading leaves the role without a column."""
    pairs = [(_role(role), heading) for role, headings in _pairs(given) for heading in _listed(headings)]
    return [(role, "" if heading is None else str(heading)) for role, heading in pairs]


def _text_pairs(given: Any) -> list[tuple[str, str]]:
    return [(str(name), str(value)) for name, value in _pairs(given)]


def _types(given: Any) -> list[tuple[str, str]]:
    for _, text in (pairs := _text_pairs(given)):
        kind, colon, pattern = text.partition(":")
        if kind not in CELL_TYPES or (colon and kind != "date"):
            hint = did_you_mean(text, CELL_TYPES, "the types are name, text, number, date and date:PATTERN")
            raise InputError(f"a column cannot have the type {text!r}{hint}")
        if colon and not any(year in pattern for year in ("%Y", "%y")):
            raise InputError(f"the pattern {pattern!r} has no year; write one such as date:%d/%m/%Y")
    return pairs


def _encoding(name: str | None) -> str | None:
    try:
        return name and "".encode(name).decode(name) + codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(f"there is no encoding {name!r}; common ones are cp1252, latin-1 and shift_jis") from None


READING, CHASE, QUESTION = Stage


@dataclass(frozen=True, kw_only=True)
class Options:
    regime: str = _option(
        "owl-rl", CHASE, "The built-in rules.", "none|rdfs|pd|owl-rl", read=str.lower, on_cluster=True
    )
    pool_sources: bool = _option(False, CHASE, "Let sources combine what they know.", on_cluster=True)
    tautologies: bool = _option(False, CHASE, "Include what is true of everything.", on_cluster=True)
    strict: bool = _option(False, READING | CHASE, "Make faults in the input errors.", on_cluster=True)
    dimensions: Sequence[ContextDimension] = _option((), CHASE, read=_listed, on_cluster=True)
    mappings: Sequence[str] = _option(
        (),
        READING,
        "Read another vocabulary's annotations; repeatable.",
        "NAME|FILE",
        read=_listed,
        flag="--mapping",
        has_paths=True,
    )
    # Graphs and sources, as terms or as text to be read once the prefixes are known.
    trust: Sequence[str] = _option(
        (),
        QUESTION,
        "A source, graph or file that no repair drops.",
        "IRI|FILE",
        read=_listed,
        on_cluster=True,
        has_paths=True,
    )
    prefer: Sequence[str] = _option(
        (), QUESTION, "Sources or graphs that win conflicts; best first.", "IRI", read=_listed, on_cluster=True
    )
    epsilon: float = _option(0.01, QUESTION, "The largest error of an estimated probability.", "E", on_cluster=True)
    delta: float = _option(0.05, QUESTION, "The chance that an estimate errs by more.", "D", on_cluster=True)
    seed: int = _option(0, QUESTION, "For estimates, samples and clusters.", "N", on_cluster=True)
    limits: Limits = _option(
        None,
        READING | CHASE,
        f"Change a limit: {', '.join(Limits._fields)}.",
        "NAME=N",
        read=_limits,
        flag="--limit",
        on_cluster=True,
    )
    columns: Sequence[tuple[str, str]] = _file_option(
        None,
        f"Give a table's column its role: {', '.join(COLUMN_ROLES)}, or a dimension; repeatable.",
        "ROLE=HEADER",
        read=_columns,
        flag="--column",
    )
    rdf_star: bool = _file_option(False, "All that is said of one << >> triple is one annotation.")
    jsonld_contexts: Sequence[tuple[str, str]] = _file_option(
        None,
        "A local copy of a JSON-LD context; repeatable.",
        "URL=FILE",
        read=_pairs,
        flag="--jsonld-context",
        has_paths=True,
    )
    source_per_file: bool = _option(False, READING, "Make each file a source of its statements.")
    unique_names: bool = _option(False, CHASE, "Two IRIs are two things, unless owl:sameAs statements link them.")
    imports: bool = _option(False, READING, "Follow owl:imports to local files.", on_cluster=True)
    embedded_rules: bool = _option(True, CHASE, "Do not run the SHACL and SWRL rules inside RDF.", on_cluster=True)
    shape_constraints: bool = _option(False, CHASE, "Make what a SHACL shape forbids a contradiction.")
    records: bool = _file_option(False, "Make each row of a table a node, with a property for each other column.")
    types: Sequence[tuple[str, str]] = _file_option(
        None,
        "Read a column as name, text, number, date, or a pattern such as date:%d/%m/%y; repeatable.",
        "HEADER=TYPE",
        read=_types,
        flag="--type",
    )
    encoding: str | None = _file_option(None, "That of files which are not UTF-8, as cp1252.", "NAME", read=_encoding)
    header: bool = _file_option(True, "A table has no header; its columns are called 1, 2, 3.")
    # Only a project sets these four. The last has its columns, where the caller's override them.
    source: str | None = _file_option(None, is_keyword=False)
    rename: Sequence[tuple[str, str]] = _file_option(None, None, "OLD=NEW", read=_text_pairs, is_keyword=False)
    input_format: str | None = _file_option(None, is_keyword=False)
    project_columns: Sequence[tuple[str, str]] = _file_option(None, read=_columns, is_keyword=False)
    # The default of a request, which the API takes with each question.
    semantics: str | None = _option(
        None, QUESTION, "Answer a query from the repairs of contradictory data.", "ar|iar|icr|brave", is_keyword=False
    )
    label: str | None = _option(
        None, QUESTION, "Picks one of several DLGP queries.", "TEXT", is_keyword=False, on_cluster=True
    )
    more_regimes: Sequence[str] = _option((), CHASE, is_keyword=False, on_cluster=True)
    # The names of those that the caller gave, which a project does not override.
    explicit: frozenset[str] = field(default=frozenset(), compare=False)

    def __post_init__(self) -> None:
        self.accuracy.checked()

    @property
    def accuracy(self) -> Accuracy:
        return Accuracy(self.epsilon, self.delta, self.seed)

    def updated(self, values: Mapping[str, Any]) -> "Options":
        """With values as a program gives them."""
        read = {name: DECLARED[name].read(value) for name, value in values.items()}
        return replace(self, explicit=self.explicit.union(values), **read)

    def chosen(self, stage: Stage = READING | CHASE | QUESTION) -> dict[str, Any]:
        """Those that act on this stage and differ from their defaults."""
        usual, values = (
            vars(Options()),
            {name: getattr(self, name) for name in DECLARED if DECLARED[name].stage & stage},
        )
        return {name: value for name, value in values.items() if (value or None) != (usual[name] or None)}

    def of_file(self) -> dict[str, Any]:
        """The chosen ones that decide what a file says. Mappings act on all files together."""
        chosen = self.chosen(READING).items()
        return {name: value for name, value in chosen if DECLARED[name].stage == READING and name != "mappings"}


DECLARED: dict[str, Declaration] = {
    option.name: option.metadata["declaration"] for option in fields(Options) if option.metadata
}


def flag_of(name: str) -> str:
    """A switch that is on by default has a flag that turns it off."""
    declaration = DECLARED[name]
    return declaration.flag or f"--{'no-' * (declaration.default is True)}{name.replace('_', '-')}"
