"""The keywords that follow from the declared options."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

from rdflib.term import Node

from ..formats.rdf.library_objects import plain_term
from ..options import DECLARED, Options
from .conversions import dimension_of

Function = TypeVar("Function", bound=Callable[..., Any])
_USUAL = Options()


def takes_options(*names: str, before: str | None = None) -> Callable[[Function], Function]:
    """Spell out a function's `**options` in its signature, and refuse any other. Without names, it takes them all."""
    chosen = names or [name for name, declared in DECLARED.items() if declared.is_keyword]
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DECLARED[name].default) for name in chosen
    ]

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *written, _ = signature.parameters.values()
        place = list(signature.parameters).index(before) if before else len(written)
        signature = signature.replace(parameters=[*written[:place], *keywords, *written[place:]])

        @wraps(function)
        def checked(*arguments: Any, **given: Any) -> Any:
            for name in given.keys() - signature.parameters.keys():
                raise TypeError(f"{function.__qualname__}() got an unexpected keyword argument {name!r}")
            return function(*arguments, **given)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


def options_of(keywords: Mapping[str, Any], defaults: Options = _USUAL) -> Options:
    return defaults.updated({name: _plain(value) for name, value in keywords.items()})


def _plain(value: Any) -> Any:
    """With the model's terms and dimensions for rdflib's, and text for paths."""
    if isinstance(value, Node):
        return plain_term(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "covers"):
        return dimension_of(value)
    if isinstance(value, Mapping):
        return {str(key): str(item) if isinstance(item, Node) else _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, Iterable) and not isinstance(value, str) else value
