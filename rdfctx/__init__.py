"""Reason over RDF in context. The names in `__all__` are the public API, and every module is private."""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .knowledge_base import KnowledgeBase
    from .model.errors import InputError, LimitError, RdfctxError, RdfctxWarning
    from .values import CTX, Context, Dimension, Explanation, Scope, Termination

__version__ = "0.1.0"
__all__ = [
    "CTX",
    "Context",
    "Dimension",
    "Explanation",
    "InputError",
    "KnowledgeBase",
    "LimitError",
    "RdfctxError",
    "RdfctxWarning",
    "Scope",
    "Termination",
]


def __getattr__(name: str) -> object:
    # The command line starts faster without rdflib, which the API needs.
    if name not in __all__:
        raise AttributeError(f"module 'rdfctx' has no attribute {name!r}")
    modules = (import_module(module, __name__) for module in (".model.errors", ".values", ".knowledge_base"))
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
