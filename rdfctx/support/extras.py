"""Libraries that only some features need."""

from importlib import import_module
from typing import Any

from .errors import RdfctxError


def require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise RdfctxError(
            f"this needs {error.name or module}, which comes with the extra `{extra}`; "
            f'in a checkout of rdfctx, run: pip install ".[{extra}]"'
        ) from None
