"""The SPARQL queries inside shapes, and the variables that SHACL binds beforehand."""

import re
from collections.abc import Collection

from ....model.terms.term import Term
from ....model.terms.vocabulary import OWL, SH, STANDARD_PREFIXES
from ....support.limits import Limits
from ...document import Document
from ...scanner import Names
from ...sparql import tree
from ...sparql.parser import parse_query
from ...sparql.printing import Printer
from ...sparql.walking import in_scope, walk
from ..descriptions import Descriptions, text_of
from ..sparql.branches import THIS

CURRENT_SHAPE, SHAPES_GRAPH = "?currentShape", "?shapesGraph"


def embedded_query(
    graph: Descriptions,
    node: Term,
    predicate: Term,
    document: Document,
    name: str,
    limits: Limits,
    given: Collection[Term] = (THIS,),
    path: Term | tree.Path | None = None,
) -> tree.ParsedQuery:
    """`name` is what messages call it, and `path` takes the place of $PATH."""
    names = Names(STANDARD_PREFIXES | document.prefixes, document.base)
    for owner in reversed(graph.reached(graph.objects(node, SH.prefixes), OWL.imports)):
        for declaration in graph.objects(owner, SH.declare):
            pairs = zip(graph.objects(declaration, SH.prefix), graph.objects(declaration, SH.namespace))
            names.prefixes |= {text_of(prefix): text_of(namespace) for prefix, namespace in pairs}
    text = text_of(graph.one(node, predicate))
    if path:
        printed = Printer().path(path)
        text = re.sub(r"[$?]PATH\b", lambda _: printed, text)
    return parse_query(text, name, names, limits, given)


def check_prebinding(query: tree.ParsedQuery, given: Collection[Term]) -> None:
    """Raises ValueError where SHACL says that a query cannot have these variables bound beforehand."""
    for node in walk(query.select):
        if isinstance(node, tree.Values | tree.Service):
            raise ValueError(f"SHACL allows no {type(node).__name__.upper()} in its query")
        if isinstance(node, tree.Clause) and node.keyword == "MINUS":
            raise ValueError("SHACL allows no MINUS in its query")
        if isinstance(node, tree.Bind) and node.variable in given and node.expression != node.variable:
            raise ValueError(f"its query assigns ${node.variable[1:]}, which is bound beforehand")
        if isinstance(node, tree.Select) and node is not query.select and THIS not in in_scope(node):
            raise ValueError("a subquery of its query does not select $this")
