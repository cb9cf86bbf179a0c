"""Every question that can be put to a reasoner, in the model's own terms."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from ..answers.claims import Answer, all_answers
from ..answers.contradictions import Violation, violations
from ..answers.distribution import TIME
from ..answers.explanation import Explainer
from ..answers.proofs import Step
from ..answers.repairs.semantics import semantics_named
from ..answers.scope import Scopes, ScopeTable
from ..answers.space import Space
from ..chase.reader import Reader
from ..formats.archives import file_iri
from ..formats.readers import is_dlgp_query
from ..formats.results.writing import Result
from ..formats.scanner import Scanner
from ..formats.tables.terms import bare_name
from ..model.arrays import ints
from ..model.dimensions import SOURCES
from ..model.errors import InputError
from ..model.regions import EVERYWHERE, Region
from ..model.rules import Body, Query, triple
from ..model.scenario import Scenario
from ..model.terms import Term, Triple, iri, is_blank
from ..model.time import FUTURE, PAST, parse_step
from ..model.time import Step as TimeStep
from ..model.vocabulary import CTX, MEMBERSHIP_PROPERTY
from ..sparql.conjunctive import modified, split_modifiers
from ..sparql.dataset import Dataset
from ..sparql.functions import Functions
from ..sparql.queries import Queries, check_query
from ..sparql.scan import Scan, scan_query
from ..sparql.special_graphs import annotations_graph, contexts_graph, histograms_graph
from ..sparql.spelling import Spellings
from .closure_cache import ClosureCache
from .disputing import Disputing
from .probabilities import ProbabilityQuestions
from .repairing import Repairing

# Up to this many pairs of names, explanations spell out owl:sameAs step by step.
_MOST_PAIRS_TO_TRACE = 250_000


class Reasoner(ClosureCache):
    @cached_property
    def probabilities(self) -> ProbabilityQuestions:
        return ProbabilityQuestions(self)

    @cached_property
    def repairing(self) -> Repairing:
        return Repairing(self, self.term)

    @cached_property
    def disputing(self) -> Disputing:
        return Disputing(self, self.term)

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings()

    def show(self, term: Term) -> str:
        return self.inputs.show(term)

    def term(self, text: str) -> Term:
        """An IRI, in full or with a prefix, or a literal as Turtle writes it. A source may be a table's cell."""
        if source := self._source_called(text):
            return source
        prefix, _, rest = text.partition(":")
        is_scheme = prefix in ("urn", "mailto", "tag", "doi", "file") and prefix not in self.inputs.prefixes
        if is_scheme or (prefix.isalpha() and rest.startswith("//")):
            text = f"<{text}>"
        scanner = Scanner(text, repr(text), self.names(), self.limits)
        term = scanner.named() or scanner.literal()
        if not term or not scanner.done:
            raise InputError(
                f'{text!r} is not a term; write an IRI, a prefixed name such as :{text}, or a "literal" in quotes'
            )
        return term

    def _source_called(self, text: str) -> Term | None:
        """The source that a table's cell with this text made, or that is the file at this path."""
        namespace = self.inputs.prefixes.get("")
        names = [*([bare_name(text, namespace)] if namespace else ()), iri(file_iri(text))]
        known = (name for name in names if self.dictionary.find(name) >= 0)
        return next((name for name in known if name in self.inputs.values_of(SOURCES)), None)

    def region_of_node(self, node: Term) -> Region | None:
        """The context of an annotated graph name or reifier."""
        statements = self.inputs.statements
        (number,) = statements.annotations_of(ints([max(0, self.dictionary.find(node))])).tolist()
        return statements.annotations[number].region if number > 0 else None

    @property
    def _document_names(self) -> list[str]:
        return [document.name for document in self.inputs.documents]

    # Queries

    def query(
        self,
        text: str,
        region: Region = EVERYWHERE,
        engine: str = "oxigraph",
        name: str = "the query",
        label: str | None = None,
        allow_service: bool = False,
        semantics: str | None = None,
    ) -> Result:
        semantics = self.semantics(semantics)
        if is_dlgp_query(text):
            claim = self.claim(text, name, label)
            return self._answered(
                claim, region, semantics, lambda found: [a for a in found if not any(map(is_blank, a))]
            )
        scan = scan_query(text, name, names := self.names(), self.limits)
        check_query(text, name, scan, names, allow_service)
        if semantics in ("ar", "brave"):
            return self._conjunctive(text, name, scan, region, semantics)
        self.check_borrowed(names)
        for token in scan.dataset:
            if token.term and token.term not in CTX and self.dictionary.find(token.term) < 0:
                self.warn(f"no loaded graph is named {token.text}, and FROM fetches nothing")
        if self.options.tautologies:
            self.mention({t.term for t in scan.tokens if t.term and MEMBERSHIP_PROPERTY.fullmatch(t.term)})
        names.base = self.names().base
        queries = self.cached(("queries", semantics), lambda: self._new_queries(semantics))
        result = queries.run(text, name, scan, names, region, engine)
        tolerant = bool(semantics) or any(token.term == CTX.entailed for token in scan.functions)
        result.incomplete = self.caveats(region, atomic=scan.is_atomic, contradictions=not tolerant)
        if any(token.term == CTX.histograms for token in scan.tokens) or any(
            t.term == CTX.probability for t in scan.functions
        ):
            result.incomplete = "; ".join(filter(None, (result.incomplete, self.probabilities.estimated))) or None
        return result

    def semantics(self, named: str | None) -> str | None:
        named = named or self.options.semantics
        return named and semantics_named(named)

    def _new_queries(self, semantics: str | None) -> Queries:
        def dataset(region: Region) -> Dataset:
            reader = self.repairing.tolerant(region).reader(semantics) if semantics else self.reader(region)
            return Dataset(reader, region, self.inputs.annotation_quads, lambda name: self._special_graph(name, region))

        return Queries(Functions(self), dataset, self._spellings)

    def _special_graph(self, name: Term, region: Region) -> Iterator[Triple]:
        if name == CTX.contexts:
            return contexts_graph(Space(self.scenario(), self.inputs.dimensions, region), self.limits)
        if name == CTX.annotations:
            return annotations_graph(self.reader(region), region)
        everything = triple("?s", "?p", "?o")
        return histograms_graph(
            self.probabilities.timelines(Query(("s", "p", "o"), everything.arguments, Body((everything,))), region)
        )

    def _conjunctive(self, text: str, name: str, scan: Scan, region: Region, semantics: str) -> Result:
        pattern, modifiers = split_modifiers(text, scan)
        try:
            claim = self.claim(pattern, name)
        except InputError as error:
            cause = (
                f"under {semantics} a query is a SELECT or ASK of triple patterns and filters, since it is answered in "
                f"each repair; iar and icr take any SPARQL. Here: {error.cause}"
            )
            raise InputError(cause, error.location) from None
        return self._answered(
            claim, region, semantics, lambda found: modified(found, claim.names, modifiers, scan, name)
        )

    def _answered(
        self, claim: Query, region: Region, semantics: str | None, chosen: Callable[[list[Answer]], Sequence[Answer]]
    ) -> Result:
        answers = chosen(
            self.repairing.answers(claim, region, semantics)
            if semantics
            else all_answers(self.reader(region), claim, region)
        )
        result = Result("select", claim.names, lambda: answers) if claim.names else Result("ask", boolean=bool(answers))
        result.incomplete = self.caveats(region, atomic=is_atomic(claim), contradictions=not semantics)
        return result

    def holds(self, claim: Query, region: Region, semantics: str | None = None) -> bool:
        return self._answered(Query((), (), claim.body), region, self.semantics(semantics), list).boolean

    def entailed(self, claim: Query, region: Region, semantics: str) -> bool:
        return bool(self.repairing.answers(claim, region, semantics))

    def probability(self, claim: Query, region: Region) -> float:
        return self.probabilities.of(claim, region)[0][1].value

    # Scope and support

    def scenario(self, space: Region | None = None, step: TimeStep | None = None) -> Scenario:
        stated = self.inputs.stated_scenario
        if space:
            values = tuple(sorted((dict(stated.extent.values) | dict(space.values)).items()))
            first = stated.extent.first if space.first == PAST else space.first
            stated = stated._replace(
                extent=Region(first, stated.extent.last if space.last == FUTURE else space.last, values)
            )
        return stated._replace(step=step or stated.step).within(self.inputs.extent)

    def scopes(self, space: Region | None = None, step: TimeStep | None = None) -> Scopes:
        def make() -> Scopes:
            inputs, pooled = self.inputs, self.options.pool_sources
            return Scopes(
                self.scenario(space, step), inputs.dimensions, inputs.formulas, self.reader_of, pooled, self.limits
            )

        return self.cached(("scopes", space, step), make)

    def dimensions_named(self, names: Iterable[str]) -> list[Term]:
        known: Mapping[str, list[Term]] = {
            "time": [TIME],
            "source": [CTX.source],
            "all": [TIME, *self.inputs.dimensions],
        }
        chosen = [term for name in names for term in known.get(name) or [self.term(name)]]
        if unknown := set(chosen) - set(known["all"]):
            raise InputError(f"{self.show(min(unknown))} is not a dimension; use time, source, all, or a declared one")
        return chosen

    def scope_tables(
        self, claim: Query, region: Region, by: Iterable[str], aggregate: str, as_space: bool, step: str | None
    ) -> Iterator[tuple[Answer, ScopeTable]]:
        try:
            scopes = self.scopes(region if as_space else None, None if step is None else parse_step(step))
        except ValueError as error:
            raise InputError(str(error)) from None
        yield from scopes.tables(claim, region, self.dimensions_named(by), aggregate)
        self.caveats(region, atomic=is_atomic(claim) and not self.inputs.formulas, contradictions=False)

    # Explanations

    def _traceable(self, region: Region) -> Reader:
        folding = self.reader(region).closure.folding
        return self.reader(
            region, fold=int((folding.group_sizes(folding.representatives) ** 2).sum()) > _MOST_PAIRS_TO_TRACE
        )

    def explainer(self, region: Region) -> Explainer:
        return Explainer(self._traceable(region), self.timeless_reader, region, self._document_names, self.show)

    def explain(self, claim: Query, region: Region) -> Iterator[tuple[Answer, list[Step]]]:
        self.caveats(region, atomic=is_atomic(claim), contradictions=False)
        return self.explainer(region).explain(claim)

    def contradictions(self, region: Region) -> list[Violation]:
        self.caveats(
            region, atomic=all(len(r.body.atoms) < 2 for r in self.program.rules if not r.head), contradictions=False
        )
        return violations(self.reader(region), region, self._document_names)


def is_atomic(query: Query) -> bool:
    return len(query.body.atoms) == 1 and not query.body.negated
