"""Who asks a snapshot, in which context and under which semantics. Every question is a function of a request."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace

from ..chase.reading.derivation_graph import DerivationGraph
from ..chase.reading.reader import Reader
from ..expressions.rule_functions import report_faulty_patterns
from ..formats.archives import file_iri
from ..formats.claim_text import read_claim
from ..formats.document import Reading
from ..formats.scanner import Names, Scanner
from ..formats.tables.terms import bare_name
from ..model.contexts.dimensions import SOURCES, check_region
from ..model.contexts.regions import EVERYWHERE, Region
from ..model.contexts.time import FAR_FUTURE, FUTURE, Precision, doubt_of_year, time_term
from ..model.rules.rule import Query
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term, iri
from ..options import Options
from ..support.errors import GeneralWarning, InputError, counted, did_you_mean
from ..support.limits import Limits
from ..support.reporter import Reporter
from .inputs.inputs import Inputs
from .inputs.labels import labelled
from .snapshot import Snapshot, Value

_SOURCES_APART = GeneralWarning(
    "some conclusions were not drawn, because no one source backs all their premises; "
    "--pool-sources (pool_sources=True) lets the sources combine what they know"
)


@dataclass(frozen=True)
class Request:
    """`base` resolves the relative IRIs of a question, in place of the first file's.

    `caveats` says why figures are estimates, by their kind. Requests that are derived from this one share it.
    """

    snapshot: Snapshot
    reporter: Reporter
    region: Region = EVERYWHERE
    semantics: str | None = None
    base: str | None = None
    caveats: dict[str, str] = field(default_factory=dict)

    def within(self, region: Region) -> "Request":
        return self if region == self.region else replace(self, region=region)

    def under(self, semantics: str | None) -> "Request":
        """Under the repair semantics of this name, or else under that of the options."""
        if not (name := semantics or self.options.semantics):
            return self
        from ..answers.repairs.semantics import semantics_named

        return replace(self, semantics=semantics_named(name))

    def pooling(self, pool_sources: bool = True) -> "Request":
        return replace(self, snapshot=self.snapshot.pooling(pool_sources))

    # The snapshot, as this request sees it

    @property
    def options(self) -> Options:
        return self.snapshot.options

    @property
    def limits(self) -> Limits:
        return self.snapshot.options.limits

    @property
    def inputs(self) -> Inputs:
        return self.snapshot.inputs

    @property
    def dictionary(self) -> Dictionary:
        return self.snapshot.dictionary

    @property
    def reading(self) -> Reading:
        return Reading.of(self.options, self.dictionary, self.reporter)

    def cached(self, name: Hashable, make: Callable[[], Value]) -> Value:
        """Something computed for this context, kept until the facts change."""
        return self.snapshot.cached((name, self.region), make)

    def reader(self, fold: bool = True) -> Reader:
        reader = self.snapshot.reader(self.region, fold)
        if reader.closure.chase.lost_to_sources and not self.options.pool_sources:
            self.warn_once(_SOURCES_APART)
        return reader

    def graph(self) -> DerivationGraph:
        if self.snapshot.program.summarises and self.inputs.is_uncertain:
            self.warn_once("an aggregate in a rule has only the value that it has if all uncertain facts hold")
        graph = self.snapshot.graph(self.region)
        if self.snapshot.is_monotonic and graph.closure.chase.lost_to_sources and not self.options.pool_sources:
            self.warn_once(_SOURCES_APART)
        return graph

    # Speaking to the caller

    def warn(self, message: str) -> None:
        self.reporter.warn(message)

    def warn_once(self, message: str) -> None:
        self.reporter.warn_once(message)

    def show(self, term: Term) -> str:
        return self.inputs.show(term)

    def labelled(self, term: Term) -> str:
        """As a proof shows it."""
        return labelled(term, self.inputs)

    # Reading what the caller wrote

    def names(self) -> Names:
        bases = (document.base for document in self.inputs.documents if document.base)
        return Names(self.inputs.prefixes, self.base or next(bases, None))

    def check_borrowed(self, names: Names) -> None:
        """Warn if a question leans on a prefix that the loaded files disagree on."""
        for prefix in sorted(names.borrowed - {"ctx"}):
            meanings = {document.prefixes[prefix] for document in self.inputs.documents if prefix in document.prefixes}
            if len(meanings) > 1:
                taken = self.inputs.prefixes[prefix]
                self.warn_once(
                    f"the files give the prefix {prefix}: {counted(len(meanings), 'meaning')}; taking <{taken}>"
                )

    def claim(self, text: str, name: str = "the claim", names: Names | None = None) -> Query:
        query = read_claim(text, name, names := names or self.names(), self.reading, self.options.label)
        self.check_borrowed(names)
        report_faulty_patterns(query.body, self.warn)
        return query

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

    def term_pairs(self, pairs: Iterable[tuple[str, str]]) -> list[tuple[Term, Term]]:
        """Such as a dimension and its value."""
        return [(self.term(name), self.term(value)) for name, value in pairs]

    def _source_called(self, text: str) -> Term | None:
        """The source that a table's cell with this text made, or that is the file at this path."""
        namespace = self.inputs.prefixes.get("")
        names = [*([bare_name(text, namespace)] if namespace else ()), iri(file_iri(text))]
        known = (name for name in names if self.dictionary.find(name) >= 0)
        return next((name for name in known if name in self.inputs.values_of(SOURCES)), None)

    def checked(self, region: Region, must_occur: bool = True) -> Region:
        try:
            check_region(region, self.inputs.dimensions)
        except ValueError as error:
            raise InputError(str(error)) from None
        for bound in region.first, region.last:
            if FAR_FUTURE <= bound < FUTURE and (doubt := doubt_of_year(time_term(bound, Precision.YEAR))):
                self.warn_once(doubt)
        for name, values in region.values if must_occur else ():
            known = self.inputs.values_of(self.inputs.dimensions[name])
            for value in sorted(values - known):
                hint = did_you_mean(self.show(value), map(self.show, known))
                self.warn_once(f"no statement or rule has {self.show(name)} {self.show(value)}{hint}")
        return region
