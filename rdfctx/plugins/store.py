"""`Graph(store="rdfctx")`: rdflib's memory store for what is asserted, with SPARQL answered from the closure."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from threading import RLock
from typing import Any, cast

from rdflib import Graph
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, QuotedGraph
from rdflib.plugins.stores.memory import Memory
from rdflib.store import VALID_STORE
from rdflib.term import Node

from ..core.questions.queries import QueryOptions, answer_query, answer_text, instances
from ..formats.claim_text import is_dlgp_query
from ..formats.rdf.library_objects import Nodes
from ..formats.rdf.quads import Quad
from ..formats.scanner import Names
from ..formats.sparql import tree
from ..formats.sparql.parser import parse_query, parse_update
from ..knowledge_base import KnowledgeBase
from ..model.terms.term import Term, abbreviate
from ..model.terms.vocabulary import STANDARD_PREFIXES
from ..rdflib_api.results import QueryResult
from ..rdflib_api.values import Context
from ..sparql.updates import run_update
from ..support.errors import InputError, warn_caller
from ..support.limits import Limits
from .rdflib_functions import registered
from .stored_forms import adapt_patterns
from .updates import StoreTarget, respell_templates
from .views import GraphView, RuleFile, Triple

_MOST_VIEWS = 8


class ContextStore(Memory):
    """
    >>> from rdflib import Graph
    >>> graph = Graph(store="rdfctx").parse(format="rdfctx", data='''
    ...     @prefix : <http://example.org/> .
    ...     @prefix ctx: <https://w3id.org/rdfctx#> .
    ...     @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
    ...     :Mayor rdfs:subClassOf :Official .
    ...     :ines a :Mayor {| ctx:from 2011 ; ctx:to 2019 |} .
    ... ''')
    >>> [bool(graph.query("ASK { :ines a :Official }", context=Context(at=year))) for year in (2015, 2020)]
    [True, False]
    """

    #: The context of each query that names none.
    context: Context | None = None

    def __init__(self, configuration: str | None = None, identifier: Any = None) -> None:
        super().__init__(configuration, identifier)
        self._options: dict[str, Any] = {}
        self._rules: list[RuleFile] = []
        self._views: dict[Node | None, GraphView] = {}
        self._undo: list[tuple[Triple, Graph, bool]] | None = None
        self._lock = RLock()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_views": {}, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=RLock())

    def open(self, configuration: Any, create: bool = False) -> int | None:
        """As rdflib's memory store, it has nothing to open. A program that names a place expects more."""
        if configuration:
            warn_caller(
                "the rdfctx store lives in memory, and open() reads and saves nothing; use parse() and serialize()"
            )
        return VALID_STORE

    def configure(self, **options: Any) -> None:
        """Set any of the keyword arguments of `KnowledgeBase`, such as `regime` or `mappings`."""
        merged = self._options | {name: list(v) if isinstance(v, Iterator) else v for name, v in options.items()}
        KnowledgeBase(**cast(Any, merged))  # a mistake should show now
        with self._lock:
            self._options, self._views = merged, {}

    def _add_rules(self, file: RuleFile) -> None:
        """For the parser. Rules that do not fit the others, or the data, are refused now."""
        with self._lock:
            if file not in self._rules:
                GraphView(self, None, [*self._rules, file], self._options).knowledge.termination()
                self._rules, self._views = [*self._rules, file], {}

    # Changes

    def add(self, triple: Triple, context: Graph, quoted: bool = False) -> None:
        with self._lock:
            is_watched = (self._views or self._undo is not None) and not quoted
            is_new = is_watched and next(self.triples(triple, context), None) is None
            super().add(triple, context, quoted)
            if is_new:
                self._record(triple, context, True)

    def remove(self, triple_pattern: Any, context: Graph | None = None) -> None:
        with self._lock:
            is_watched = (self._views or self._undo is not None) and not isinstance(context, QuotedGraph)
            for triple, graphs in self.triples(triple_pattern, context) if is_watched else ():
                for graph in list(graphs) if context is None else [context]:
                    self._record(triple, graph, False)
            super().remove(triple_pattern, context)

    def _record(self, triple: Triple, graph: Any, added: bool) -> None:
        for view in self._views.values():
            view.record(triple, graph.identifier, added)
        if self._undo is not None:
            self._undo.append((triple, graph, added))

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        done = self._undo = []
        try:
            yield
        except BaseException:
            self._undo = None
            for triple, graph, added in reversed(done):
                (self.remove if added else self.add)(triple, graph)
            raise
        finally:
            self._undo = None

    # SPARQL

    def _knowledge(self, graph: Any) -> KnowledgeBase:
        name = None if graph in (None, "__UNION__", DATASET_DEFAULT_GRAPH_ID) else graph
        # While it is out of the table, a failure cannot leave a stale view behind.
        view = self._views.pop(name, None)
        if view is None or not view.catch_up():
            view = GraphView(self, name, self._rules, self._options)
        self._views = dict([*self._views.items(), (name, view)][-_MOST_VIEWS:])
        return view.knowledge

    def _query_options(
        self,
        query: tree.ParsedQuery,
        knowledge: KnowledgeBase,
        graph: Any,
        bindings: Mapping[Term, Any],
        **options: Any,
    ) -> QueryOptions:
        """Also fits the query's patterns to the graph."""
        nodes = knowledge._convert.nodes
        adapt_patterns(query.select, knowledge._snapshot.dictionary)
        asserted = Graph(
            self, DATASET_DEFAULT_GRAPH_ID if graph in (None, "__UNION__") else graph, bind_namespaces="none"
        )
        return QueryOptions(
            bindings={name: nodes.term(node) for name, node in bindings.items()},
            functions=registered(query.source.calls, nodes, asserted),
            **options,
        )

    def query(
        self, query: Any, initNs: Mapping[str, Any], initBindings: Mapping[str, Any], queryGraph: Any, **options: Any
    ) -> Any:
        """The options are rdflib's `base`, and `KnowledgeBase.query`'s other than `engine`."""
        options.pop("DEBUG", None)
        text, bindings, base = _text_of(query), _variables_bound(initBindings), options.pop("base", None)
        with self._lock:
            knowledge = self._knowledge(queryGraph)
            request = knowledge._request(options.pop("context", self.context), options.pop("semantics", None))
            names = _names_for(query, request.inputs.prefixes, initNs, base)
            if text is None:
                from .rdflib_algebra import query_tree

                parsed = query_tree(query)
            elif not is_dlgp_query(text):
                parsed = parse_query(text, "the query", names, request.limits, bindings)
            elif bindings:
                raise InputError("initBindings is for SPARQL, and this is a DLGP query")
            else:
                result = answer_text(request, text, QueryOptions(**options), names=names)
                return QueryResult(result, knowledge._convert.nodes)
            result = answer_query(
                request, parsed, self._query_options(parsed, knowledge, queryGraph, bindings, **options)
            )
            return QueryResult(result, knowledge._convert.nodes, partial(abbreviate, prefixes=names.prefixes))

    def update(
        self, update: Any, initNs: Mapping[str, Any], initBindings: Mapping[str, Any], queryGraph: Any, **options: Any
    ) -> None:
        """WHERE sees the closure, and what changes is the asserted triples. A failed update changes nothing."""
        text, bindings = _text_of(update), _variables_bound(initBindings)
        names = _names_for(update, STANDARD_PREFIXES, initNs, options.pop("base", None))
        context, semantics = options.pop("context", self.context), options.pop("semantics", None)
        if text is None:
            from .rdflib_algebra import update_tree

            parsed = update_tree(update)
        else:
            parsed = parse_update(text, "the update", names, Limits.of(self._options.get("limits") or {}), bindings)

        def instantiate(query: tree.ParsedQuery, templates: Any, graph: Any) -> tuple[list[list[Quad]], Nodes]:
            knowledge = self._knowledge(graph)
            chosen = self._query_options(query, knowledge, graph, bindings, **options)
            return instances(knowledge._request(context, semantics), query, templates, chosen), knowledge._convert.nodes

        respell_templates(parsed)
        with self._lock, self._all_or_nothing():
            run_update(parsed, StoreTarget(self, queryGraph, instantiate))


class _RdflibNames(Names):
    def absolute(self, reference: str) -> str:
        """Without a base, rdflib leaves a relative IRI as it is, and its graphs hold such IRIs."""
        return reference if self.base is None else super().absolute(reference)


def _variables_bound(bindings: Mapping[str, Any]) -> dict[Term, Any]:
    return {"?" + str(name).lstrip("?$"): node for name, node in bindings.items() if node is not None}


def _text_of(request: Any) -> str | None:
    """A prepared query or update is run from the text that it was made of. One that was only translated has none."""
    text = request if isinstance(request, str | bytes) else getattr(request, "_original_args", [None])[0]
    return text.decode() if isinstance(text, bytes) else text


def _names_for(request: Any, known: Mapping[str, str], namespaces: Mapping[str, Any], base: str | None) -> Names:
    _, prepared_namespaces, prepared_base = getattr(request, "_original_args", (None, None, None))
    namespaces, base = {**namespaces, **(prepared_namespaces or {})}, prepared_base or base
    given = {str(prefix): str(namespace) for prefix, namespace in namespaces.items()}
    return _RdflibNames({**known, **given}, str(base) if base else None)
