"""Makes a Click command of a function whose parameters are `Annotated` with an Option or an Argument."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from typing import Any, get_args, get_origin

import click


class Option:
    """Without `flags` it is named after its parameter. `check` gets the value before the command runs."""

    def __init__(
        self,
        *flags: str,
        help: str,
        metavar: str | None = None,
        envvar: str | None = None,
        min: float | None = None,
        max: float | None = None,
        check: Callable[[Any], None] | None = None,
    ) -> None:
        self.flags, self.bounds, self.check = flags, (min, max), check
        self.settings: dict[str, Any] = {"help": help, "metavar": metavar, "envvar": envvar}


class Argument:
    def __init__(self, *, metavar: str, help: str) -> None:
        self.metavar, self.help = metavar, help


def parameters_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def declare_options(function: Callable[..., None], parameters: list[inspect.Parameter]) -> None:
    """Gives it these parameters in place of those that it was written with."""
    named = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    function.__signature__ = inspect.Signature(named)  # type: ignore[attr-defined]


def command_of(function: Callable[..., None], summary: str) -> click.Command:
    parameters = parameters_of(function)
    marks = (get_args(parameter.annotation)[1] for parameter in parameters)
    arguments = [f"{mark.metavar}: {mark.help}" for mark in marks if isinstance(mark, Argument)]
    return click.Command(
        None,
        context_settings={"help_option_names": ["-h", "--help"]},
        callback=function,
        params=list(map(_parameter, parameters)),
        help="\n\n".join([summary, inspect.getdoc(function) or "", *arguments]),
    )


def _parameter(parameter: inspect.Parameter) -> click.Parameter:
    kind, mark = get_args(parameter.annotation)
    if type(None) in get_args(kind):
        kind = get_args(kind)[0]
    if is_list := get_origin(kind) is list:
        (kind,) = get_args(kind)

    def converted(context: click.Context, _: click.Parameter, value: Any) -> Any:
        if value is not None and isinstance(mark, Option) and mark.check:
            mark.check(value)
        if is_list:
            return list(value) or None
        return kind(value) if value is not None and issubclass(kind, StrEnum) else value

    common: dict[str, Any] = {"callback": converted, "required": parameter.default is parameter.empty}
    if isinstance(mark, Argument):
        return click.Argument([parameter.name], metavar=mark.metavar, nargs=-1 if is_list else 1, **common)
    names = [*(mark.flags or ["--" + parameter.name.replace("_", "-")]), parameter.name]
    if kind is bool:
        return click.Option(names, is_flag=True, **mark.settings)
    if parameter.default not in (parameter.empty, None):
        common |= {"default": str(parameter.default), "show_default": True}
    return click.Option(names, type=_type(kind, *mark.bounds), multiple=is_list, **common, **mark.settings)


def _type(kind: Any, least: Any, most: Any) -> Any:
    if issubclass(kind, StrEnum):
        return click.Choice(list(map(str, kind)), case_sensitive=False)
    if least is None and most is None:
        return kind
    return (click.IntRange if kind is int else click.FloatRange)(least, most)
