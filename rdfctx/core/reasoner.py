"""Every question that can be put to a reasoner, in the model's own terms."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from ..answers.claims import Answer, all_answers
from ..answers.contradictions import Violation, violations
from ..answers.proofs import Step
from ..columns.arrays import ints
from ..formats.archives import file_iri
from ..formats.claim_text import is_dlgp_query, read_claim
from ..formats.results.result import Result
from ..formats.scanner import Names, Scanner
from ..formats.sparql.parser import parse_query
from ..formats.sparql.tree import Graphs
from ..formats.tables.terms import bare_name
from ..model.contexts.dimensions import SOURCES
from ..model.contexts.regions import EVERYWHERE, Region
from ..model.contexts.scenario import Scenario
from ..model.contexts.time import FUTURE, PAST
from ..model.contexts.time import Step as TimeStep
from ..model.rules.rule import Query
from ..model.terms.term import Term, iri, is_blank
from ..sparql.checks import dimensions_named
from ..support.errors import InputError, did_you_mean
from .diagnostics.caveats import warn_of_caveats
from .editing import Editable
from .inputs.labels import labelled
from .questions.queries import OWN_ENGINE, Asking, Querying

if TYPE_CHECKING:
    from ..answers.explanation import Explainer
    from ..answers.scope import Scopes
    from .questions.beliefs import Disputing
    from .questions.probabilities import ProbabilityQuestions
    from .questions.repairs import Repairing


class Reasoner(Editable):
    """Each kind of answer is imported when it is first asked for, which a plain query on a store would notice."""

    @cached_property
    def probabilities(self) -> "ProbabilityQuestions":
        from .questions.probabilities import ProbabilityQuestions

        return ProbabilityQuestions(self)

    @cached_property
    def repairing(self) -> "Repairing":
        from .questions.repairs import Repairing

        return Repairing(self, self.term)

    @cached_property
    def disputing(self) -> "Disputing":
        from .questions.beliefs import Disputing

        return Disputing(self, self.term)

    @cached_property
    def querying(self) -> Querying:
        return Querying(self)

    def show(self, term: Term) -> str:
        return self.inputs.show(term)

    def labelled(self, term: Term) -> str:
        """As a proof shows it."""
        return labelled(term, self.inputs)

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
            name = ":" + "_".join(text.split())
            forms = f'write an IRI, a prefixed name such as {name}, or a "literal" in quotes'
            hint = did_you_mean(name, map(self.show, self.inputs.values_of(SOURCES)), forms)
            raise InputError(f"{text!r} is not a term, nor the name of a source{hint}")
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
        engine: str = OWN_ENGINE,
        name: str = "the query",
        label: str | None = None,
        allow_service: bool = False,
        semantics: str | None = None,
        *,
        by: str | Iterable[str] = (),
        names: Names | None = None,
        graphs: Graphs | None = None,
        most_rows: int | None = None,
    ) -> Result:
        """SPARQL or DLGP. `graphs` replace the query's FROM, and a SELECT stops at `most_rows`."""
        asking = Asking(self.semantics(semantics), dimensions_named(by), engine, allow_service)
        names = names or self.names()
        if is_dlgp_query(text):
            if graphs or asking.by:
                raise InputError(
                    f"a DLGP query takes no {'choice of graphs' if graphs else '--by'}; write it in SPARQL"
                )
            claim = read_claim(text, name, names, self.reading, label)
            self.check_borrowed(names)
            return self._answered(claim, region, asking.semantics)
        query = parse_query(text, name, names, self.limits)
        self.check_borrowed(names)
        query.graphs, limit = graphs or query.graphs, query.select.limit
        # A LIMIT on other forms counts solutions, and so could drop triples unnoticed.
        if most_rows is not None and query.form == "SELECT":
            query.select.limit = most_rows if limit is None else min(limit, most_rows)
        return self.querying.answer(query, region, asking)

    def semantics(self, named: str | None) -> str | None:
        if not (named := named or self.options.semantics):
            return None
        from ..answers.repairs.semantics import semantics_named

        return semantics_named(named)

    def _answered(self, claim: Query, region: Region, semantics: str | None) -> Result:
        """The certain answers, which have no nulls."""
        answers = (
            self.repairing.answers(claim, region, semantics)
            if semantics
            else all_answers(self.reader(region), claim, region)
        )
        result = Result.of_rows(claim.names, [answer for answer in answers if not any(map(is_blank, answer))])
        result.incomplete = warn_of_caveats(self, region, atomic=claim.is_atomic, contradictions=not semantics)
        return result

    def holds(self, claim: Query, region: Region, semantics: str | None = None) -> bool:
        return self._answered(Query((), (), claim.body), region, self.semantics(semantics)).boolean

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

    def scopes(self, space: Region | None = None, step: TimeStep | None = None) -> "Scopes":
        from ..answers.scope import Scopes, Weighing

        def make() -> Scopes:
            inputs, pooled, accuracy = self.inputs, self.options.pool_sources, self.options.accuracy
            scenario = self.scenario(space, step)
            return Scopes(
                Weighing(scenario, inputs.dimensions, inputs.formulas, self.reader_of, pooled, self.limits, accuracy)
            )

        return self.cached(("scopes", space, step), make)

    # Explanations

    def explainer(self, region: Region) -> "Explainer":
        from ..answers.explanation import Explainer

        names, faults = self._document_names, self.inputs.faults
        return Explainer(self.reader(region), self.timeless_reader, region, names, self.show, faults)

    def explain(self, claim: Query, region: Region) -> Iterator[tuple[Answer, list[Step]]]:
        warn_of_caveats(self, region, atomic=claim.is_atomic, contradictions=False)
        return self.explainer(region).explain(claim)

    def contradictions(self, region: Region) -> list[Violation]:
        atomic = all(len(rule.body.atoms) < 2 for rule in self.program.rules if not rule.head)
        warn_of_caveats(self, region, atomic, contradictions=False)
        return violations(self.reader(region), region, self._document_names)
