"""SPARQL: the dataset of a query in a context, its evaluation, and what qualifies the answer."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from typing import NamedTuple

from ...chase.statements import ANNOTATION
from ...columns.arrays import NO_INTS, distinct
from ...columns.joins import rows_among
from ...expressions.evaluator import Expressions, Extension
from ...expressions.terms import Terms
from ...formats.claim_text import is_dlgp_query
from ...formats.rdf.quads import SUBJECT, Quad, encoded
from ...formats.results.result import Result
from ...formats.scanner import Names
from ...formats.sparql import tree
from ...formats.sparql.parser import parse_query
from ...formats.sparql.tree import Graphs, ParsedQuery
from ...model.contexts.dimensions import SOURCES
from ...model.contexts.regions import EVERYWHERE
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Query
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, MEMBERSHIP_PROPERTY
from ...sparql.algebra.environment import Special
from ...sparql.algebra.evaluator import Evaluator
from ...sparql.algebra.solutions import Solutions
from ...sparql.algebra.templates import instantiated
from ...sparql.axis import COLUMNS, QueryAxis
from ...sparql.checks import check_names, check_pattern, check_sliceable, dimensions_named, is_atomic
from ...sparql.graphs.annotations import AnnotationNodes, AnnotationTriples
from ...sparql.graphs.contents import Contents
from ...sparql.graphs.dataset import chosen_dataset, stated_dataset
from ...sparql.queries import answer, answer_along, solutions_of
from ...support.errors import InputError, counted
from ..diagnostics.caveats import warn_of_caveats
from ..request import Request
from .claims import certain_answers
from .functions import Functions
from .here import Locator, more_cuts

OWN_ENGINE = "rdfctx"
ENGINES = (OWN_ENGINE, "oxigraph", "rdflib")


class QueryOptions(NamedTuple):
    """What a caller says beside the query. `functions` make the caller's own, for the terms of one evaluation.

    `graphs` replace the query's FROM, and a SELECT stops at `most_rows`. With `stated_only`, the dataset is the quads
    as they were given.
    """

    by: str | Iterable[str] = ()
    engine: str = OWN_ENGINE
    allow_service: bool = False
    bindings: Mapping[Term, Term] = {}
    functions: Mapping[Term, Callable[[Terms], Extension]] = {}
    graphs: Graphs | None = None
    most_rows: int | None = None
    stated_only: bool = False


def answer_text(
    request: Request, text: str, options: QueryOptions, name: str = "the query", names: Names | None = None
) -> Result:
    """SPARQL or DLGP. `name` is what messages call the text."""
    names = names or request.names()
    if is_dlgp_query(text):
        if options.graphs or options.stated_only or dimensions_named(options.by):
            unwanted = "choice of graphs" if options.graphs else "infer=false" if options.stated_only else "--by"
            raise InputError(f"a DLGP query takes no {unwanted}; write it in SPARQL")
        claim, given = request.claim(text, name, names), dict(options.bindings)
        terms = tuple(given.get(term, term) for term in claim.answer)
        return certain_answers(request, Query(claim.names, terms, claim.body.substituted(given)) if given else claim)
    query = parse_query(text, name, names, request.limits, options.bindings)
    request.check_borrowed(names)
    return answer_query(request, query, options)


def answer_query(request: Request, query: ParsedQuery, options: QueryOptions) -> Result:
    query.graphs, limit = options.graphs or query.graphs, query.select.limit
    # A LIMIT on other forms counts solutions, and so could drop triples unnoticed.
    if options.most_rows is not None and query.form == "SELECT":
        query.select.limit = options.most_rows if limit is None else min(limit, options.most_rows)
    return QueryEvaluation(request, query, options).result()


def instances(
    request: Request, query: ParsedQuery, templates: Sequence[Sequence[tree.Quad]], options: QueryOptions
) -> list[list[Quad]]:
    """The quads of an update's two templates. Without a context, it also sees the triples that hold nowhere."""
    evaluation = QueryEvaluation(request, query, options)
    if request.semantics in ("ar", "brave"):
        raise InputError(f"an update cannot use the semantics {request.semantics}; iar and icr take any SPARQL")
    evaluator, _ = evaluation.evaluator(with_unsupported=request.region == EVERYWHERE and not request.semantics)
    solutions = solutions_of(evaluator, query.select)
    evaluation.caveats()
    blocks = (instantiated(evaluator, template, solutions) for template in templates)
    deleted, inserted = (list(zip(*map(evaluator.terms.decode, block))) for block in blocks)
    if (request.region != EVERYWHERE or request.semantics) and not inserted:
        _warn_of_bared_triples(request, deleted)
    return [deleted, inserted]


def _warn_of_bared_triples(request: Request, deleted: Sequence[Quad]) -> None:
    """In a context, a pattern matches every annotation but only the triples that hold there."""
    inputs, quads = request.inputs, encoded(deleted, request.dictionary)
    annotating = inputs.given.annotations_with(SUBJECT, quads[SUBJECT])
    linked = inputs.links_in(annotating.compress(rows_among(annotating[:3], quads[:3]), axis=1))
    written = inputs.given.statements_of(linked)
    bared = written[:3].compress((written[ANNOTATION] == 0) & ~rows_among(written[:3], quads[:3]), axis=1)
    if count := distinct(bared).shape[1]:
        request.warn(
            f"DELETE removed the annotation of {counted(count, 'triple')} but not the triple, which may then hold "
            "always; without a context, an update matches them all"
        )


class QueryEvaluation:
    """Making one refuses what the query could only answer wrongly."""

    def __init__(self, request: Request, query: ParsedQuery, options: QueryOptions) -> None:
        self._request, self._query, self._options = request, query, options
        self._by = dimensions_named(options.by)
        self._functions = Functions(request, is_sliced=bool(self._by))
        self._check()
        if request.options.tautologies:
            request.snapshot.mention({term for term in query.source.iris if MEMBERSHIP_PROPERTY.fullmatch(term)})

    def _check(self) -> None:
        request, query, options = self._request, self._query, self._options
        if options.engine not in ENGINES:
            raise InputError(f"there is no engine {options.engine!r}; the engines are {', '.join(ENGINES)}")
        if options.bindings and options.engine != OWN_ENGINE:
            raise InputError(f"bindings need the engine {OWN_ENGINE}, not {options.engine}")
        check_names(query.source)
        check_pattern(query.select, query.source, options.allow_service, options.functions, options.bindings)
        if self._by:
            check_sliceable(query, self._by)
            if request.semantics and "source" in self._by:
                raise InputError(
                    f"--by source cannot answer under the semantics {request.semantics}; ask with --source"
                )
            if options.engine != OWN_ENGINE:
                raise InputError(f"--by needs the engine {OWN_ENGINE}, not {options.engine}")
        if query.graphs and query.graphs.named is not None:
            for name in (*query.graphs.default, *query.graphs.named):
                if name not in CTX and request.dictionary.find(name) < 0:
                    request.warn(f"no loaded graph is named {request.show(name)}, and FROM fetches nothing")

    def result(self) -> Result:
        request, query, options = self._request, self._query, self._options
        if options.stated_only:
            return self._stated_result()
        if request.semantics in ("ar", "brave"):
            from .conjunctive import conjunctive_answer

            return conjunctive_answer(request, query, request.semantics, options.bindings, bool(self._by))
        evaluator, axis = self.evaluator()
        if axis:
            result = answer_along(evaluator, query, axis, [name for by in self._by for name in COLUMNS[by]])
        elif options.engine == OWN_ENGINE:
            result = answer(evaluator, query)
        else:
            from ...sparql.engines.copying import needed_quads

            engine = import_module(f"...sparql.engines.{options.engine}", __package__)
            result = engine.run(query, needed_quads(evaluator, query), self._functions.call)
        result.incomplete = self.caveats()
        return result

    def _stated_result(self) -> Result:
        request, terms = self._request, Terms(self._request.dictionary, None)
        if self._query.graphs or self._by:
            raise InputError("infer=false asks the quads as they were given, and takes neither FROM nor by")
        dataset = request.snapshot.cached("stated", lambda: stated_dataset(request.inputs.quads(), request.dictionary))
        return answer(Evaluator(dataset, self._expressions(terms), request.limits, Solutions({}, 1)), self._query)

    def caveats(self) -> str | None:
        """Warn of all that qualifies the answer, and return why it is incomplete or estimated, if it is."""
        request, called = self._request, {call.function for call in self._query.source.calls}
        weighs = not called.isdisjoint((CTX.belief, CTX.reliability, CTX.verdict))
        is_tolerant = bool(request.semantics) or CTX.entailed in self._query.source.iris or weighs
        atomic = bool(request.reader().closure.cut_rules) and is_atomic(self._query.select)
        reasons = [warn_of_caveats(request, atomic, contradictions=not is_tolerant), *request.caveats.values()]
        if not called.isdisjoint((CTX.scope, CTX.confidence, CTX.support)):
            from .scope import scopes

            for estimate in scopes(request.snapshot).caveats():
                request.warn(estimate)
                reasons.append(estimate)
        return "; ".join(filter(None, reasons)) or None

    def _contents(self, sources: Sequence[Term] | None) -> Contents:
        request = self._request
        if request.semantics:
            from .repairs import tolerant, tolerant_over_time

            reader = (tolerant_over_time(request) if self._by else tolerant(request)).reader(request.semantics)
        elif sources and request.options.pool_sources:
            reader = request.snapshot.reader_of(tuple(frozenset([source]) for source in sources))
        else:
            reader = request.reader()
        # Only the last is kept, since it holds on to its closure.
        latest: list[Contents] = request.snapshot.cached("contents", list)
        if not latest or latest[0].reader is not reader:
            latest[:] = [Contents(reader, request.inputs.annotation_triples)]
        return latest[0]

    def _sources(self) -> list[Term]:
        if not (sources := self._request.region.named(CTX.source) or self._request.inputs.values_of(SOURCES)):
            self._request.warn("no statement or rule has a ctx:source, so there are no rows by source")
        return sorted(sources)

    def evaluator(self, with_unsupported: bool = False) -> tuple[Evaluator, QueryAxis | None]:
        request, query, region, axis = self._request, self._query, self._request.region, None
        sources = self._sources() if "source" in self._by else None
        contents = self._contents(sources)
        if with_unsupported and request.inputs.may_hold_nowhere:
            contents = contents.with_unsupported()
        if self._by:
            unit = contents.reader.time_unit() if "time" in self._by else None
            called = {call.function for call in query.source.calls if CTX.here in call.arguments}
            cuts = NO_INTS if unit is None else more_cuts(request, called, unit)
            axis = QueryAxis(contents.reader.contexts, region, unit, sources, cuts)
            # The axis has only the times and sources of the region, so the filter is left with the rest.
            region = region if unit is None else region._replace(first=PAST, last=FUTURE)
            region = region if sources is None else region.naming(CTX.source, None)
        graphs = set(query.source.iris)
        if query.graphs:
            graphs.update(query.graphs.default, query.graphs.named or ())
        nodes = (
            AnnotationNodes(contents.closure(region), contents.reader.contexts) if CTX.annotations in graphs else None
        )
        terms = Terms(request.dictionary, nodes)
        special = _special_graphs(request.within(region), graphs, terms, nodes)
        dataset = chosen_dataset(contents, region, query.graphs, special, terms)
        if axis:
            locator = Locator(request, axis, terms) if CTX.here in query.source.iris else None
            dataset = dataset._replace(slicer=axis.runs, locator=locator)
        given = {name: terms.encode_all([term]) for name, term in self._options.bindings.items()}
        start = (axis.whole if axis else Solutions({}, 1)).plus(given)
        return Evaluator(dataset, self._expressions(terms), request.limits, start), axis

    def _expressions(self, terms: Terms) -> Expressions:
        called = {call.function for call in self._query.source.calls}
        foreign = {name: make(terms) for name, make in self._options.functions.items() if name in called}
        built_in = {name: self._functions.extension(name, terms) for name in called if name in CTX}
        return Expressions(terms, foreign | built_in, frozenset(foreign), self._request.limits, self._request.warn)


def _special_graphs(
    request: Request, named: set[Term], terms: Terms, nodes: AnnotationNodes | None
) -> dict[Term, Special]:
    inputs, views = request.inputs, dict[Term, Special]()
    if CTX.contexts in named:
        from ...answers.space import Space
        from ...sparql.graphs.listed import ContextTriples
        from .scope import scenario

        views[CTX.contexts] = ContextTriples(
            lambda within: Space(scenario(inputs), inputs.dimensions, within), request.region, terms, request.limits
        )
    if CTX.histograms in named:
        from ...sparql.graphs.listed import HistogramTriples
        from .probabilities import timelines

        views[CTX.histograms] = HistogramTriples(lambda claim: timelines(request, claim), terms)
    if nodes is not None:
        parts = (AnnotationTriples(nodes, terms, inputs.precisions),)
        views[CTX.annotations] = lambda pattern, solutions: parts
    return views
