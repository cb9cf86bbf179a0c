"""Reason over RDF in context. The names in `__all__` are the public API, and every module is private."""

from importlib import import_module

from .support.version import VERSION

__version__ = VERSION
TYPE_CHECKING = False
if TYPE_CHECKING:
    from .cluster.api import chase_graph as chase_graph
    from .cluster.api import check_graph as check_graph
    from .display.notebook import Results as Results
    from .documents.ontologies.base import OntologyBase as OntologyBase
    from .documents.running.job import chase_documents as chase_documents
    from .knowledge_base import KnowledgeBase as KnowledgeBase
    from .plugins.owlrl_semantics import OWLRL_Semantics as OWLRL_Semantics
    from .plugins.owlrl_semantics import RDFS_Semantics as RDFS_Semantics
    from .rdflib_api.disputes import Belief as Belief
    from .rdflib_api.disputes import Dispute as Dispute
    from .rdflib_api.disputes import Disputes as Disputes
    from .rdflib_api.disputes import Reliability as Reliability
    from .rdflib_api.disputes import Side as Side
    from .rdflib_api.repairs import Clustering as Clustering
    from .rdflib_api.repairs import Repair as Repair
    from .rdflib_api.repairs import Repairs as Repairs
    from .rdflib_api.validation import ValidationReport as ValidationReport
    from .rdflib_api.validation import ValidationResult as ValidationResult
    from .rdflib_api.values import CTX as CTX
    from .rdflib_api.values import Context as Context
    from .rdflib_api.values import Dimension as Dimension
    from .rdflib_api.values import Explanation as Explanation
    from .rdflib_api.values import Probability as Probability
    from .rdflib_api.values import Scope as Scope
    from .rdflib_api.values import Termination as Termination
    from .rdflib_api.values import Timeline as Timeline
    from .rdflib_api.verdicts import CitedStatement as CitedStatement
    from .rdflib_api.verdicts import JudgedPeriod as JudgedPeriod
    from .rdflib_api.verdicts import Verdict as Verdict
    from .rdflib_api.verdicts import Verdicts as Verdicts
    from .remote.endpoint import Endpoint as Endpoint
    from .support.errors import InputError as InputError
    from .support.errors import LimitError as LimitError
    from .support.errors import RdfctxError as RdfctxError
    from .support.errors import RdfctxWarning as RdfctxWarning

# Imported at first use, since the command line starts faster without rdflib.
_MODULES = {
    ".knowledge_base": "KnowledgeBase",
    ".rdflib_api.values": "CTX Context Dimension Explanation Probability Scope Termination Timeline",
    ".display.notebook": "Results",
    ".rdflib_api.disputes": "Belief Dispute Disputes Reliability Side",
    ".rdflib_api.verdicts": "CitedStatement JudgedPeriod Verdict Verdicts",
    ".rdflib_api.validation": "ValidationReport ValidationResult",
    ".rdflib_api.repairs": "Clustering Repair Repairs",
    ".support.errors": "InputError LimitError RdfctxError RdfctxWarning",
    ".plugins.owlrl_semantics": "OWLRL_Semantics RDFS_Semantics",
    ".remote.endpoint": "Endpoint",
    ".cluster.api": "chase_graph check_graph",
    ".documents.running.job": "chase_documents",
    ".documents.ontologies.base": "OntologyBase",
}
_HOME = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module 'rdfctx' has no attribute {name!r}")
    return getattr(import_module(_HOME[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
