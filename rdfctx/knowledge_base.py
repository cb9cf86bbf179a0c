"""The one object that users hold."""

import codecs
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import rdflib

from .answers.scope import tidy
from .core.diagnostics.caveats import warn_of_caveats
from .core.editor import Editor
from .core.output.closure import ClosureOutput
from .core.output.figures import plot_scope, plot_timelines
from .core.questions import claims, probabilities
from .core.questions.empty_classes import empty_classes
from .core.questions.queries import OWN_ENGINE, QueryOptions, answer_text
from .core.questions.scope import Scoping
from .core.request import Request
from .core.snapshot import Snapshot
from .demand.stores import InPlace
from .display.notebook import Results
from .formats.files import extension, write_file
from .formats.projects import unlisted_trusted, with_project_options
from .formats.readers import read_data, read_inputs
from .formats.syntaxes import syntax_named
from .model.rules.rule import Query, existential_variables
from .rdflib_api.conversions import Claim, Conversions, as_triples, bounds_of
from .rdflib_api.disputes import Belief, Disputes, Reliability, beliefs, reliabilities
from .rdflib_api.loading import ColumnRoles, Source, inputs_of, paths_among
from .rdflib_api.options import options_of, takes_options
from .rdflib_api.repairs import Repairs
from .rdflib_api.results import QueryResult, probability_results, scope_results, timeline_results
from .rdflib_api.validation import ValidationReport
from .rdflib_api.values import Bin, Context, Explanation, Probability, Scope, Termination, Timeline
from .rdflib_api.verdicts import Verdicts
from .storage.times import GivenTime
from .support.errors import InputError, warn_caller
from .support.lazy_sequence import Listing
from .support.reporter import Reporter

if TYPE_CHECKING:
    from .demand.needs import Needs

_RETRACT_PREMISES = "to end a conclusion, retract what it follows from"
_USE_RETRACT = "retract() takes a time or a source out of the statements that match a pattern"


class KnowledgeBase:
    """Facts and rules with their contexts. The chase runs when the first question needs it.

    >>> kb = KnowledgeBase().parse('''
    ...     @prefix : <http://example.org/> .
    ...     @prefix ctx: <https://w3id.org/rdfctx#> .
    ...     @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
    ...     :Mayor rdfs:subClassOf :Official .
    ...     :ines a :Mayor {| ctx:from 2011 ; ctx:to 2019 |} .
    ... ''', "turtle")
    >>> [kb.holds(":ines a :Official", Context(at=year)) for year in (2015, 2020)]
    [True, False]

    A claim is triple patterns or a DLGP query as text, or one or more triples of rdflib terms and variables.

    With `store`, it starts from that directory's data and closure as they are now. `keep=True` imports the files among
    the sources into the store, which is made if need be. Only then can `commit` write other changes there.
    `replace`, `history` and `recorded` are the options of `rdfctx load`. `known_at` asks for an earlier state.
    """

    @takes_options(before="store")
    def __init__(
        self,
        *sources: Source,
        store: str | os.PathLike[str] | None = None,
        keep: bool = False,
        replace: bool = False,
        history: bool = False,
        recorded: GivenTime | None = None,
        known_at: GivenTime | None = None,
        **options: Any,
    ) -> None:
        chosen, reporter = with_project_options(options_of(options), paths_among(sources)), Reporter(warn_caller)
        self._endpoints = [source for source in sources if isinstance(source, InPlace)]
        sources = tuple(source for source in sources if not isinstance(source, InPlace))
        # A store keeps only the files that it is given.
        sources += () if keep else tuple(unlisted_trusted(paths_among(sources), chosen))
        if store is not None or keep or replace or history or recorded is not None or known_at is not None:
            from .rdflib_api.storing import open_stored

            self._editor, self._committer, sources = open_stored(
                store,
                sources,
                chosen,
                reporter,
                keep=keep,
                replace=replace,
                history=history,
                recorded=recorded,
                known_at=known_at,
            )
        else:
            self._editor, self._committer = Editor(Snapshot.empty(chosen, reporter), reporter), None
        self._snapshot = self._editor.snapshot
        self._convert = Conversions(self._snapshot, reporter)
        self._reporter = reporter
        self.load(*sources)

    def _request(
        self,
        context: Context | None = None,
        semantics: str | None = None,
        needs: "Callable[[Request], Needs] | None" = None,
    ) -> Request:
        """Of each endpoint it fetches what the question needs, which is everything unless that is said."""
        if not self._endpoints:
            return self._convert.request(context, semantics)
        from .demand.in_place import fetch
        from .demand.needs import whole_store

        local, stores = self._convert.follow(self._snapshot), [endpoint._store for endpoint in self._endpoints]
        wanted = needs(local) if needs else whole_store()
        done = fetch(local, stores, wanted, lambda snapshot: self._convert.follow(snapshot, context, semantics))
        for endpoint, quads in zip(self._endpoints, done.quads):
            endpoint.fetched = len(quads)
        return done.request

    def _request_on(
        self, kind: str, queries: Sequence[Query | None], context: Context | None, semantics: str | None = None
    ) -> Request:
        """For a question about claims, named as its command is."""

        def needs(local: Request) -> "Needs":
            from .demand.needs import claim_needs

            return claim_needs(kind, queries, is_tolerant=bool(semantics))

        return self._request(context, semantics, needs)

    def _refuse_endpoints(self, method: str) -> None:
        if self._endpoints:
            raise InputError(f"{method}() cannot change an Endpoint that is asked in place; send it an update")

    @takes_options("records", "types", "encoding", "header")
    def load(
        self, *sources: Source, format: str | None = None, columns: ColumnRoles | None = None, **options: Any
    ) -> Self:
        """Read files, folders, projects, data frames, rdflib graphs and datasets, or Oxigraph stores.

        `columns` gives the columns of tables their roles, as in `{"subject": "name", "object": ["seat", "party"]}`.
        It and the other options apply to these sources only. After an error, nothing was added.
        """
        endpoints = [source for source in sources if isinstance(source, InPlace)]
        sources = tuple(source for source in sources if not isinstance(source, InPlace))
        reading = self._editor.reading
        reading = reading.under(
            options_of(options if columns is None else options | {"columns": columns}, reading.options)
        )
        inputs = inputs_of(sources, self._convert.nodes, reading)
        self._editor.load(read_inputs(inputs, reading, format, self._snapshot.inputs.prefixes))
        self._endpoints += endpoints
        self._convert.follow(self._snapshot)
        return self

    def parse(self, text: str, format: str) -> Self:
        """Read RDF or rules from text."""
        base, prefixes = Path.cwd().as_uri() + "/", self._snapshot.inputs.prefixes
        data = text.encode(errors="surrogatepass").removeprefix(codecs.BOM_UTF8)
        document = read_data(data, syntax_named(format), "the text", base, self._editor.reading, prefixes)
        self._editor.load(read_inputs([document], self._editor.reading, None, prefixes))
        self._convert.follow(self._snapshot)
        return self

    def add(self, triples: Iterable[Any], context: Context | None = None) -> Self:
        """State a triple, or several, and update the closure. After an error, nothing was added."""
        quads = self._convert.nodes.read_triples(as_triples(triples))
        self._editor.add(quads, self._convert.annotation(context))
        return self

    def remove(self, triples: Iterable[Any], context: Context | None = None) -> Self:
        """Take back every statement of these triples, or only those made for exactly this context."""
        self._refuse_endpoints("remove")
        quads = self._convert.nodes.read_triples(as_triples(triples))
        region = None if context is None else self._convert.region(context, must_occur=False)
        if not self._editor.remove(quads, region) and quads.size:
            missing = "is stated" if context is None else "was stated for exactly this context"
            warn_caller(f"nothing was removed, since no such triple {missing}; {_USE_RETRACT}")
        return self

    def retract(self, pattern: Iterable[Any], context: Context | None = None) -> Self:
        """Take a context out of each statement that matches a triple, or one of several. None matches any term.

        `Context(start=2024)` ends a fact, and `Context(sources=S)` forgets what S said. A statement with nothing
        left goes, as all do without a context. One that has no source is untouched by forgetting a source.
        """
        self._refuse_endpoints("retract")
        patterns, annotation = self._convert.patterns(pattern), self._convert.annotation(context)
        # Forgetting an empty list of sources must not erase everything.
        if context is not None and not annotation and not patterns.any(axis=0).all():
            raise InputError("this context names nothing, so every statement would go; if you mean that, leave it out")
        if not self._editor.retract(patterns, annotation, warn_caller):
            where = "" if context is None else " in this context"
            warn_caller(f"nothing was retracted, since no such triple is stated{where}; {_RETRACT_PREMISES}")
        return self

    def update(self, update: str, *, bindings: Mapping[str, Any] | None = None, allow_service: bool = False) -> Self:
        """Run SPARQL Update. WHERE sees the closure, and the statements change. After an error, nothing has changed.

        `bindings` gives variables their values, as in `query`.
        """
        from .core.transaction import apply_update

        self._refuse_endpoints("update")
        options = QueryOptions(allow_service=allow_service, bindings=self._convert.bindings(bindings, update))
        apply_update(self._editor, replace(self._request(), semantics=None), update, options)
        return self

    def commit(self, *, recorded: GivenTime | None = None) -> Self:
        """Write the changes so far to the store, as one write that is on disk when this returns.

        `recorded` is its time in the store's history, in place of the clock's. After an error, the store is as it was.
        """
        if self._committer is None:
            raise InputError("only a knowledge base that was opened with store= and keep=True can commit")
        self._committer.commit(recorded, Reporter(warn_caller))
        return self

    def query(
        self,
        query: str,
        context: Context | None = None,
        *,
        semantics: str | None = None,
        engine: str = OWN_ENGINE,
        allow_service: bool = False,
        by: str | Iterable[str] = (),
        bindings: Mapping[str, Any] | None = None,
    ) -> rdflib.query.Result:
        """Run SPARQL or a DLGP query on the closure as of a context.

        `semantics` is "ar", "iar", "icr" or "brave", to answer from the repairs of contradictory data.
        `by` is "time", "source" or both, to give each row with when, or for which source, it holds.
        `bindings` gives variables their values by name. A value is a term, or a Python value for its literal.
        The result's `incomplete` attribute is None, or says why answers may be missing or estimated.
        """
        by = [by] if isinstance(by, str) else list(by)
        options = QueryOptions(by, engine, allow_service, self._convert.bindings(bindings, query))

        def needs(local: Request) -> "Needs":
            from .demand.needs import query_needs

            return query_needs(local, query, by=options.by, semantics=semantics, bindings=options.bindings)

        request = self._request(context, semantics, needs)
        result = answer_text(request, query, options)
        return QueryResult(result, self._convert.nodes, request.show)

    def holds(self, claim: Claim, context: Context | None = None, *, semantics: str | None = None) -> bool:
        query = self._convert.claim(claim)
        return claims.holds(self._request_on("query", [query], context, semantics), query)

    def project(self, context: Context | None = None) -> rdflib.Graph:
        """A new graph of the triples that hold in a context, without annotations."""
        return self.write_into(rdflib.Graph(), context, annotations="none")

    def write_into(
        self, graph: rdflib.Graph, context: Context | None = None, *, annotations: str | None = None
    ) -> rdflib.Graph:
        """Add the closure to a graph or dataset. No other method changes one.

        `annotations` is "reification", "graphs" or "none". By default a dataset gets named graphs.
        """
        request, holds_graphs = self._request(context), isinstance(graph, rdflib.ConjunctiveGraph)
        style = annotations or ("graphs" if holds_graphs else "reification")
        if style == "rdf12" or (style == "graphs" and not holds_graphs):
            raise InputError(f"an rdflib {type(graph).__name__} cannot hold annotations as {style}")
        warn_of_caveats(request)
        self._convert.nodes.write(ClosureOutput(request).quads(style), graph, self._editor.reading.warn)
        for prefix, namespace in self._snapshot.inputs.prefixes.items():
            graph.bind(prefix, namespace, override=False)
        return graph

    def save(
        self,
        path: str | os.PathLike[str],
        context: Context | None = None,
        *,
        annotations: str | None = None,
        histograms: bool = False,
    ) -> None:
        """Write the closure in the format of the file's extension, replacing the file atomically."""
        request, name = self._request(context), os.fspath(path)
        parts = ClosureOutput(request, histograms).text(syntax_named(extension(name)), annotations)
        warn_of_caveats(request)
        write_file(name, map(str.encode, parts))

    def scope(
        self,
        claim: Claim,
        context: Context | None = None,
        *,
        by: str | Iterable[str] = (),
        aggregate: str = "sum",
        step: int | str | None = None,
        as_space: bool = False,
    ) -> Results[Scope]:
        """The scope and confidence of each answer in a context.

        `by` names dimensions ("time", "source", "all", or a declared one) to give a row for each of their
        values. `aggregate` is "sum", "average" or "max". `as_space` makes the context the whole space.
        More than 12 sources are ranked one by one, and fewer are combined in every way.
        """
        names = [by] if isinstance(by, str) else by
        return self._scopes(claim, context, aggregate, step, as_space, lambda scoping: scoping.rows(names))

    def support(
        self,
        claim: Claim,
        threshold: float,
        context: Context | None = None,
        *,
        aggregate: str = "sum",
        step: int | str | None = None,
        as_space: bool = False,
    ) -> Results[Scope]:
        """For each answer, the contexts whose scope is at least the threshold, the minimal ones first.

        In a space that is too large to list, there are only the minimal ones.
        """
        return self._scopes(claim, context, aggregate, step, as_space, lambda scoping: scoping.support(threshold))

    def _scopes(
        self,
        claim: Claim,
        context: Context | None,
        aggregate: str,
        step: int | str | None,
        as_space: bool,
        rows_of: Any,
    ) -> Results[Scope]:
        query = self._convert.claim(claim)
        request = self._request_on("scope", [query], context)
        scoping = Scoping(request, query, aggregate, as_space, None if step is None else str(step))
        rows = rows_of(scoping)
        found = Listing(len(rows), lambda position: self._convert.scope(query, *rows[position]))
        declared = [self._convert.nodes.node(name) for name in list(request.inputs.dimensions)[1:]]
        return scope_results(found, query.names, declared, lambda: plot_scope(scoping))

    def explain(self, claim: Claim, context: Context | None = None) -> list[Explanation]:
        """A tree for each triple of each answer: how it follows or, if the claim fails, what is missing."""
        query = self._convert.claim(claim)
        found = claims.explain(self._request_on("explain", [query], context), query)
        return [self._convert.explanation(step) for _, steps in found for step in steps]

    def contradictions(self, context: Context | None = None) -> Sequence[Explanation]:
        """The violated constraints, each with its contexts and the proof of one of them."""
        found = claims.contradictions(self._request(context))
        proofs = [violation.proof for violation in found]
        return Listing(len(found), lambda position: self._convert.explanation(proofs[position]))

    def validate(self, context: Context | None = None) -> ValidationReport:
        """Check the closure against the loaded SHACL shapes, at each time point and for each source."""
        return ValidationReport(self._request(context), self._convert)

    def empty_classes(self, context: Context | None = None) -> dict[rdflib.term.Node, Explanation]:
        """The classes that can have no member, each with the contradiction that one would cause, and its contexts."""
        found = empty_classes(self._request(context))
        return {rdflib.URIRef(name[1:-1]): self._convert.explanation(proof) for name, proof in found}

    def probability(
        self,
        claim: Claim,
        context: Context | None = None,
        *,
        threshold: float = 0,
        top: int | None = None,
        explain: bool = False,
        given: str | Iterable[Claim] = (),
        given_not: str | Iterable[Claim] = (),
    ) -> Results[Probability]:
        """The chance that each answer holds in a context, most likely first. "!" claims a contradiction.

        `given` and `given_not` are claims that are known to hold there, and to fail.
        """
        query = self._convert.claim_or_contradiction(claim)
        request = self._request(context) if given or given_not else self._request_on("probability", [query], context)
        known = [*self._convert.observations(given, True), *self._convert.observations(given_not, False)]
        found = probabilities.chances(request, query, threshold, top, known)
        reasons = [probabilities.explanations(request, query, answer, known) for answer, _ in found] if explain else []
        if not all(complete for _, complete in reasons):
            request.warn("there are too many explanations to find them all, so likelier ones may be missing")
        listed = [[(causes, chance.value) for causes, chance in explained] for explained, _ in reasons]

        def converted(position: int) -> Probability:
            answer, chance = found[position]
            return Probability(self._convert.answer(query, answer), *chance, listed[position] if explain else ())

        return probability_results(Listing(len(found), converted), query.names if query else ())

    def timeline(self, claim: Claim, context: Context | None = None) -> Results[Timeline]:
        """The time histogram of each answer."""
        query = self._convert.claim_or_contradiction(claim)
        found = probabilities.timelines(self._request_on("timeline", [query], context), query)

        def converted(position: int) -> Timeline:
            answer, (bins, error, method) = found[position]
            return Timeline(
                self._convert.answer(query, answer), [Bin(*bounds_of(a, b), tidy(p)) for a, b, p in bins], error, method
            )

        names = query.names if query else ()
        return timeline_results(
            Listing(len(found), converted), names, lambda: plot_timelines(self._snapshot.inputs.show, query, found)
        )

    def repairs(self, context: Context | None = None) -> Repairs:
        """The ways to mend the contradictions in a context."""
        return Repairs(self._request(context), self._convert)

    def verdict(self, claim: Claim, context: Context | None = None) -> Verdicts:
        """For each answer: when it is supported, disputed, refuted or unsupported, and who says what."""
        query = self._convert.claim(claim)
        return Verdicts(self._request_on("verdict", [query], context), self._convert, query)

    def disputes(self, claim: Claim | None = None, context: Context | None = None) -> Disputes:
        """Where the pooled sources contradict each other; with a claim, only the disputes that it rests on."""
        query = None if claim is None else self._convert.claim(claim)
        return Disputes(self._request_on("disputes", [query], context), self._convert, query)

    def belief(self, claim: Claim, context: Context | None = None) -> Results[Belief]:
        """The chance that each answer follows from the right repair of the pooled sources, the highest first."""
        query = self._convert.claim(claim)
        return beliefs(self._request_on("disputes", [query], context), self._convert, query)

    def reliabilities(self) -> Results[Reliability]:
        """For each source, the chance that its report in a dispute is right. The best come first."""
        return reliabilities(self._request(), self._convert)

    def termination(self) -> Termination:
        """Whether the rules are weakly acyclic or guarded. This does not chase."""
        analysis, rules = self._snapshot.program.termination, self._snapshot.inputs.rules
        return Termination(analysis.weakly_acyclic, analysis.guarded, existential_variables(rules))
