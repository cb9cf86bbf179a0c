"""SPARQL on a reasoner: the dataset of a query in a context, its evaluation, and what qualifies the answer."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from ...chase.reading.reader import Reader
from ...expressions.evaluator import Expressions, Extension
from ...expressions.terms import Terms
from ...formats.rdf.quads import Quad
from ...formats.results.result import Result
from ...formats.sparql import tree
from ...formats.sparql.tree import Query, Source
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST, Precision
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, MEMBERSHIP_PROPERTY
from ...sparql.algebra.environment import Special
from ...sparql.algebra.evaluator import Evaluator
from ...sparql.algebra.solutions import Solutions
from ...sparql.algebra.templates import instantiated
from ...sparql.axis import COLUMNS, Axis
from ...sparql.checks import check_names, check_pattern, check_sliceable, is_atomic
from ...sparql.functions import Functions
from ...sparql.graphs.annotations import AnnotationTriples, Nodes
from ...sparql.graphs.contents import Contents
from ...sparql.graphs.dataset import chosen_dataset
from ...sparql.queries import answer, answer_along, solutions_of
from ...support.errors import InputError
from ..diagnostics.caveats import warn_of_caveats
from .conjunctive import conjunctive_answer

if TYPE_CHECKING:
    from ..reasoner import Reasoner

OWN_ENGINE = "rdfctx"
ENGINES = (OWN_ENGINE, "oxigraph", "rdflib")


class Asking(NamedTuple):
    """What a caller says beside the query. `functions` make the caller's own, for the terms of one evaluation."""

    semantics: str | None = None
    by: Sequence[str] = ()
    engine: str = OWN_ENGINE
    allow_service: bool = False
    bindings: Mapping[Term, Term] = {}
    functions: Mapping[Term, Callable[[Terms], Extension]] = {}


class Querying:
    def __init__(self, core: "Reasoner") -> None:
        self._core = core

    def answer(self, query: Query, region: Region, asking: Asking) -> Result:
        self._check(query, asking)
        if asking.semantics in ("ar", "brave"):
            return conjunctive_answer(self._core, query, region, asking.semantics, asking.bindings)
        evaluator, axis = self._evaluator(query, region, asking)
        if axis:
            result = answer_along(evaluator, query, axis, [name for own in asking.by for name in COLUMNS[own]])
        elif asking.engine == OWN_ENGINE:
            result = answer(evaluator, query)
        else:
            from ...sparql.engines.copying import needed_quads

            engine = import_module(f"..sparql.engines.{asking.engine}", __package__)
            result = engine.run(query, needed_quads(evaluator, query), self._functions())
        result.incomplete = self._caveats(query, region, asking)
        return result

    def instances(
        self, query: Query, templates: Sequence[Sequence[tree.Quad]], region: Region, asking: Asking
    ) -> list[list[Quad]]:
        """The quads of each of an update's templates."""
        self._check(query, asking)
        if asking.semantics in ("ar", "brave"):
            raise InputError(f"an update cannot use the semantics {asking.semantics}; iar and icr take any SPARQL")
        evaluator, _ = self._evaluator(query, region, asking)
        solutions = solutions_of(evaluator, query.select)
        self._caveats(query, region, asking)
        blocks = (instantiated(evaluator, template, solutions) for template in templates)
        return [list(zip(*map(evaluator.terms.decode, block))) for block in blocks]

    def _check(self, query: Query, asking: Asking) -> None:
        core, source = self._core, query.source
        if asking.engine not in ENGINES:
            raise InputError(f"there is no engine {asking.engine!r}; the engines are {', '.join(ENGINES)}")
        check_names(source)
        check_pattern(query.select, source, asking.allow_service, asking.functions, asking.bindings)
        if asking.by:
            check_sliceable(query, asking.by)
            if asking.semantics:
                raise InputError(
                    f"--by cannot answer under the semantics {asking.semantics}; ask with --at or --source"
                )
            if asking.engine != OWN_ENGINE:
                raise InputError(f"--by needs the engine {OWN_ENGINE}, not {asking.engine}")
        if query.graphs and query.graphs.named is not None:
            for name in (*query.graphs.default, *query.graphs.named):
                if name not in CTX and core.dictionary.find(name) < 0:
                    core.warn(f"no loaded graph is named {core.show(name)}, and FROM fetches nothing")
        if core.options.tautologies:
            core.mention({term for term in source.iris if MEMBERSHIP_PROPERTY.fullmatch(term)})

    def _caveats(self, query: Query, region: Region, asking: Asking) -> str | None:
        core, named = self._core, query.source.iris
        weighs = any(call.function in (CTX.belief, CTX.reliability) for call in query.source.calls)
        is_tolerant = bool(asking.semantics) or CTX.entailed in named or weighs
        atomic = bool(core.reader(region).closure.cut_rules) and is_atomic(query.select)
        reasons = [warn_of_caveats(core, region, atomic, contradictions=not is_tolerant)]
        if CTX.histograms in named or any(call.function == CTX.probability for call in query.source.calls):
            reasons.append(core.probabilities.estimated)
        if any(call.function in (CTX.scope, CTX.confidence, CTX.support) for call in query.source.calls):
            for estimate in core.scopes().caveats():
                core.warn(estimate)
                reasons.append(estimate)
        reasons += core.disputing.take_caveats() if weighs else ()
        return "; ".join(filter(None, reasons)) or None

    def _functions(self) -> Functions:
        return self._core.cached("functions", lambda: Functions(self._core))

    def _reader(self, region: Region, semantics: str | None, sources: Sequence[Term] | None) -> Reader:
        if semantics:
            return self._core.repairing.tolerant(region).reader(semantics)
        if sources and self._core.options.pool_sources:
            return self._core.reader_of(tuple(frozenset([source]) for source in sources))
        return self._core.reader(region)

    def _contents(self, reader: Reader) -> Contents:
        # Only the last is kept, since it holds on to its closure.
        kept: list[Contents] = self._core.cached("contents", list)
        if not kept or kept[0].reader is not reader:
            kept[:] = [Contents(reader, self._core.inputs.annotation_triples)]
        return kept[0]

    def _sources(self, region: Region) -> list[Term]:
        inputs = self._core.inputs
        if not (sources := region.named(CTX.source) or inputs.values_of(inputs.dimensions[CTX.source])):
            self._core.warn("no statement or rule has a ctx:source, so there are no rows by source")
        return sorted(sources)

    def _evaluator(self, query: Query, region: Region, asking: Asking) -> tuple[Evaluator, Axis | None]:
        core, named, axis = self._core, query.source.iris, None
        sources = self._sources(region) if "source" in asking.by else None
        contents = self._contents(reader := self._reader(region, asking.semantics, sources))
        if asking.by:
            unit = core.inputs.stated_scenario.granularity
            unit = max(core.inputs.precisions, default=Precision.YEAR) if unit is None else unit
            unit = unit if "time" in asking.by else None
            axis = Axis(reader.contexts, region, unit, sources)
            # The axis has only the times and sources of the region, so the filter is left with the rest.
            region = region if unit is None else region._replace(first=PAST, last=FUTURE)
            region = region if sources is None else region.naming(CTX.source, None)
        graphs = {
            *named,
            *(query.graphs.default if query.graphs else ()),
            *((query.graphs and query.graphs.named) or ()),
        }
        nodes = Nodes(contents.closure(region), reader.contexts) if CTX.annotations in graphs else None
        terms = Terms(core.dictionary, nodes)
        special = self._special(graphs, region, terms, nodes)
        dataset = chosen_dataset(contents, region, query.graphs, special, terms)._replace(
            slicer=axis.runs if axis else None
        )
        given = {name: terms.encode_all([term]) for name, term in asking.bindings.items()}
        start = (axis.whole if axis else Solutions({}, 1)).plus(given)
        return Evaluator(dataset, self._expressions(query.source, terms, asking), core.limits, start), axis

    def _expressions(self, source: Source, terms: Terms, asking: Asking) -> Expressions:
        called = {call.function for call in source.calls}
        foreign = {name: make(terms) for name, make in asking.functions.items() if name in called}
        own = {name: self._functions().extension(name, terms) for name in called if name in CTX}
        return Expressions(terms, foreign | own, impure=frozenset(foreign))

    def _special(self, named: set[Term], region: Region, terms: Terms, nodes: Nodes | None) -> dict[Term, Special]:
        core, views = self._core, dict[Term, Special]()
        if CTX.contexts in named:
            from ...answers.space import Space
            from ...sparql.graphs.listed import ContextTriples

            views[CTX.contexts] = ContextTriples(
                lambda within: Space(core.scenario(), core.inputs.dimensions, within), region, terms, core.limits
            )
        if CTX.histograms in named:
            from ...sparql.graphs.listed import HistogramTriples

            views[CTX.histograms] = HistogramTriples(lambda claim: core.probabilities.timelines(claim, region), terms)
        if nodes is not None:
            parts = (AnnotationTriples(nodes, terms, core.inputs.precisions),)
            views[CTX.annotations] = lambda pattern, solutions: parts
        return views
