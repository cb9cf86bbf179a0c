"""JSON-LD's expansion by PyLD, which is slower than Oxigraph but follows the whole algorithm."""

import json
import warnings
from collections.abc import Callable
from typing import Any

from pyld import jsonld  # type: ignore[import-untyped]

from ...support.errors import InputError, Location


class _ActiveContext(dict[str, Any]):
    def __delitem__(self, key: str) -> None:
        self.pop(key, None)


class _Processor(jsonld.JsonLdProcessor):  # type: ignore[misc]
    def _clone_active_context(self, context: dict[str, Any]) -> _ActiveContext:
        """PyLD 3.3 forgets the direction here, and fails on `"@language": null` where there was none."""
        direction = {key: value for key, value in context.items() if key == "@direction"}
        return _ActiveContext(super()._clone_active_context(context) | direction)


def expanded(text: str, name: str, base: str, context_at: Callable[[str], Any]) -> tuple[bytes, list[str]]:
    """The document without contexts, and the keys that none defines. Only `context_at` is asked for a URL."""

    def load(url: str, options: object) -> dict[str, Any]:
        return {"contextUrl": None, "documentUrl": url, "document": {"@context": context_at(url)}}

    dropped: list[str | None] = []
    try:
        # In a list, since PyLD would take a string for an address.
        document = value if isinstance(value := json.loads(text), dict | list) else [value]
        with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
            found = _Processor(dropped.append).expand(document, {"base": base, "documentLoader": load})
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON: {error.msg}", Location(name, error.lineno, error.colno)) from None
    except (jsonld.JsonLdError, ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise _input_error(error, name) from None
    return json.dumps(found, sort_keys=True).encode(), [key for key in dict.fromkeys(dropped) if key]


def _input_error(error: BaseException, name: str) -> InputError:
    while error.__cause__ and not isinstance(error, InputError):
        error = error.__cause__
    if isinstance(error, InputError):
        return error
    if isinstance(error, jsonld.JsonLdError) and error.code == "context overflow" and "url" in error.details:
        return InputError(f"the @context {error.details['url']} includes itself", Location(name))
    return InputError(f"this is not valid JSON-LD: {error.args[0] if error.args else error}", Location(name))
