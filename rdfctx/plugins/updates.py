"""SPARQL Update for the store. rdflib reads the templates, and the closure answers each WHERE."""

from collections.abc import Callable, Iterator
from typing import Any, cast

import pyoxigraph as ox
from pyparsing import ParseBaseException
from rdflib import BNode, Dataset, Graph, Literal, URIRef, Variable
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.namespace import NamespaceManager
from rdflib.plugins.sparql.algebra import translateUpdate
from rdflib.plugins.sparql.parser import parseUpdate
from rdflib.plugins.sparql.update import evalUpdate
from rdflib.query import Result
from rdflib.store import Store

from ..formats.document import Reading
from ..formats.files import locate
from ..formats.readers import read_data
from ..formats.scanner import Names
from ..model.dictionary import Dictionary
from ..model.errors import InputError, Location, RdfctxError, warn_caller
from ..model.vocabulary import STANDARD_PREFIXES
from ..sparql.oxigraph_engine import syntax_error
from ..sparql.scan import Token, tokenize
from .parser import add_document
from .query_text import Request, closing

_NAME = "the update"
_RDF12_MARKS = ("<<", "<<(", "{|", "~")
_ALLOWED = ((URIRef, BNode), (URIRef,), (URIRef, BNode, Literal), (URIRef, BNode))
Ask = Callable[[Request, Any], Result]


def run_update(request: Request, store: Store, graph: Any, ask: Ask) -> None:
    is_dataset = graph in (None, "__UNION__", DATASET_DEFAULT_GRAPH_ID)
    # A manager of its own keeps rdflib from binding its stock prefixes over the user's.
    manager = NamespaceManager(Graph(), "none")
    default = Graph(store, DATASET_DEFAULT_GRAPH_ID if is_dataset else graph, manager)
    default.default_union = graph == "__UNION__"
    names = Names(STANDARD_PREFIXES | request.prefixes, request.base)
    for start, end in _operations(request.text):
        # Blanks stand for what came before, so that a message gives the place in the user's text.
        before = request.text[:start]
        text = "\n" * before.count("\n") + " " * (start - before.rfind("\n") - 1) + request.text[start:end]
        tokens = tokenize(text, names)
        operation = Request(text, dict(names.prefixes), request.bindings, names.base)
        words = [token.text for token in tokens]
        if "DATA" in words and (variables := [token for token in tokens if token.kind == "variable"]):
            raise InputError("DATA takes no variables; use WHERE", locate(_NAME, text, variables[0].start))
        if "DATA" in words and "INSERT" in words and any(mark in words for mark in _RDF12_MARKS):
            _insert_rdf12(operation, default)
        elif "WHERE" in words and "{" in words[words.index("WHERE") :]:
            _modify(operation, tokens, default, ask)
        else:
            _run_in_rdflib(operation, default, is_dataset)


def _operations(text: str) -> Iterator[tuple[int, int]]:
    start = depth = 0
    for token in tokenize(text, Names({}, None)):
        depth += (token.text == "{") - (token.text == "}")
        if token.text == ";" and not depth:
            yield start, token.start
            start = token.end
    yield start, len(text)


def _parsed(operation: Request) -> Any:
    try:
        return translateUpdate(parseUpdate(operation.text), operation.base, operation.prefixes)
    except ParseBaseException as error:
        cause = "this is not a valid update; outside WHERE and INSERT DATA, it must be SPARQL 1.1"
        raise InputError(cause, locate(_NAME, operation.text, error.loc)) from None
    except Exception as error:  # rdflib raises the bare class
        raise InputError(str(error), Location(_NAME)) from error


def _run_in_rdflib(operation: Request, default: Graph, is_dataset: bool) -> None:
    parsed = _parsed(operation)
    for step in getattr(parsed, "algebra", ()):
        if step.name in ("InsertData", "DeleteData"):
            _apply(step, [{}], default, step.name == "InsertData")
        elif step.name == "Create":
            default.store.add_graph(_graph(default, step.graphiri))
        else:
            target = Dataset(default.store) if is_dataset else default
            target.namespace_manager = default.namespace_manager
            try:
                evalUpdate(target, parsed)
            except RdfctxError:
                raise
            except Exception as error:
                raise InputError(f"{step.name.upper()} failed: {error}", Location(_NAME)) from error


def _graph(default: Graph, name: Any) -> Graph:
    return Graph(default.store, name, default.namespace_manager)


def _modify(operation: Request, tokens: list[Token], default: Graph, ask: Ask) -> None:
    text, words = operation.text, [token.text for token in tokens]
    keyword = words.index("WHERE")
    start, end = tokens[keyword + 1].start, tokens[closing(tokens, keyword + 1)].end
    where = text[start:end]
    head = text[: tokens[keyword].start] + where * (words[keyword - 1] == "DELETE")
    (step,) = _parsed(operation._replace(text=f"{head} WHERE {{}} {text[end:]}")).algebra
    target = _graph(default, step.withClause) if step.withClause else default
    using = "".join(f"FROM {'NAMED ' * bool(u.named)}{(u.named or u.default).n3()} " for u in step.using or ())
    if step.withClause and not using:
        where = f"{{ GRAPH {step.withClause.n3()} {where} }}"
    query = operation._replace(text="SELECT * " + using + "\n" * text.count("\n", 0, start) + where)
    found = ask(query, DATASET_DEFAULT_GRAPH_ID if using or step.withClause else default.identifier)
    given = {Variable(name): node for name, node in operation.bindings.items()}
    solutions = [given | dict(row) for row in found.bindings]
    for template, inserts in (step.delete, False), (step.insert, True):
        if template:
            _apply(template, solutions, target, inserts)


def _apply(template: Any, solutions: list[dict[Any, Any]], target: Graph, inserts: bool) -> None:
    quads: list[Any] = [(*triple, None) for triple in template.triples or ()]
    quads += [(*triple, name) for name, triples in (template.quads or {}).items() for triple in triples]
    blanks = {node for quad in quads for node in quad if isinstance(node, BNode)}
    for solution in solutions:
        values: dict[Any, Any] = {None: target.identifier} | solution | {node: BNode() for node in blanks}
        for quad in quads:
            s, p, o, name = cast(Any, map(values.get, quad, quad))
            # As the standard asks, what is unbound or no legal RDF is passed over.
            if not all(map(isinstance, (s, p, o, name), _ALLOWED)):
                continue
            if inserts:
                target.store.add((s, p, o), _graph(target, name))
            else:
                in_every_graph = target.default_union and quad[3] is None
                target.store.remove((s, p, o), None if in_every_graph else _graph(target, name))


def _insert_rdf12(operation: Request, default: Graph) -> None:
    scratch = ox.Store()
    try:
        scratch.update(operation.text, base_iri=operation.base, prefixes=operation.prefixes)
    except (SyntaxError, ValueError) as error:
        raise syntax_error(error, _NAME) from None
    reading = Reading(Dictionary(), warn=warn_caller)
    document = read_data(scratch.dump(format=ox.RdfFormat.N_QUADS) or b"", "nq", _NAME, "urn:rdfctx:", reading)
    add_document(document, default, reading, as_dataset=True)
