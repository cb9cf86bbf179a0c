"""A context as a path, such as /sparql/at/2015, for clients that append their own `?` to an endpoint's URL."""

from dataclasses import replace
from urllib.parse import quote, unquote_to_bytes

from ...support.errors import InputError
from ..messages import Asked, Refusal
from .served import CONTEXT_PARAMETERS

_NAMES = (*CONTEXT_PARAMETERS, "known-at", "by", "default-graph-uri", "named-graph-uri")


def with_path(asked: Asked, raw_path: bytes) -> Asked:
    """The request, with the pairs of segments after /sparql as parameters. A slash in a value is escaped."""
    try:
        segments = [unquote_to_bytes(part).decode() for part in raw_path.rstrip(b"/").split(b"/")[2:]]
    except UnicodeError:
        raise InputError("the path is not UTF-8") from None
    if len(segments) % 2 or not set(segments[::2]) <= set(_NAMES) or not all(segments):
        cause = f"after /sparql come names and values, as in /sparql/at/2015; the names are {', '.join(_NAMES)}"
        raise Refusal(404, f"{cause}, and a slash in a value is written %2F")
    parameters = {name: list(values) for name, values in asked.parameters.items()}
    for name, value in zip(segments[::2], segments[1::2]):
        if value not in parameters.setdefault(name, []):
            parameters[name].append(value)
    return replace(asked, parameters=parameters)


def endpoint_url(asked: Asked) -> str:
    """That of the endpoint which answers in this request's context."""
    pairs = (f"/{name}/{quote(value, safe=':')}" for name in _NAMES for value in asked.all(name) if value)
    return f"{asked.root}sparql{''.join(pairs)}"
