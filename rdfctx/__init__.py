"""Reason over RDF in context. The names in `__all__` are the public API, and every module is private."""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .api.repairs import Clustering as Clustering
    from .api.repairs import Repair as Repair
    from .api.repairs import Repairs as Repairs
    from .api.values import CTX as CTX
    from .api.values import Context as Context
    from .api.values import Dimension as Dimension
    from .api.values import Explanation as Explanation
    from .api.values import Probability as Probability
    from .api.values import Scope as Scope
    from .api.values import Termination as Termination
    from .api.values import Timeline as Timeline
    from .display.notebook import Results as Results
    from .documents.base import OntologyBase as OntologyBase
    from .documents.job import chase_documents as chase_documents
    from .knowledge_base import KnowledgeBase as KnowledgeBase
    from .model.errors import InputError as InputError
    from .model.errors import LimitError as LimitError
    from .model.errors import RdfctxError as RdfctxError
    from .model.errors import RdfctxWarning as RdfctxWarning
    from .plugins.owlrl_semantics import OWLRL_Semantics as OWLRL_Semantics
    from .plugins.owlrl_semantics import RDFS_Semantics as RDFS_Semantics
    from .stores.endpoint import Endpoint as Endpoint

__version__ = "0.1.0"

# Imported at first use, since the command line starts faster without rdflib.
_MODULES = {
    ".knowledge_base": "KnowledgeBase",
    ".api.values": "CTX Context Dimension Explanation Probability Scope Termination Timeline",
    ".display.notebook": "Results",
    ".api.repairs": "Clustering Repair Repairs",
    ".model.errors": "InputError LimitError RdfctxError RdfctxWarning",
    ".plugins.owlrl_semantics": "OWLRL_Semantics RDFS_Semantics",
    ".stores.endpoint": "Endpoint",
    ".documents.job": "chase_documents",
    ".documents.base": "OntologyBase",
}
_HOME = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module 'rdfctx' has no attribute {name!r}")
    return getattr(import_module(_HOME[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
