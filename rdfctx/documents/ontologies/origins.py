"""Which ontologies an inference came from."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from ...formats.claim_text import read_claim
from ...formats.document import Reading
from ...formats.readers import read_data
from ...formats.scanner import Names
from ...model.contexts.dimensions import ContextDimension
from ...model.rules.rule import TRIPLE, is_variable
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import STANDARD_PREFIXES
from ...support.errors import InputError, RdfctxError
from ..crawl.annotations import Fact, merged_dimensions, read_assertions
from ..crawl.parsing import parse, reading_of
from ..crawl.raw_documents import RawDocument
from ..crawl.references import references_in
from ..isolation import consequences
from ..settings import RunSettings
from .closures import Closures, Members
from .imports import Imports

Claim = tuple[Term, ...]


def read_triple(text: str, documents: Iterable[RawDocument]) -> Claim:
    """The prefixes are those of the documents, which are read only until the text parses."""
    prefixes, pending = dict(STANDARD_PREFIXES), iter(documents)
    while True:
        try:
            body = read_claim(text, "the triple", Names(prefixes, None), Reading(Dictionary())).body
            break
        except InputError as error:
            if "prefix" not in error.cause or (raw := next(pending, None)) is None:
                raise
            prefixes = _prefixes_of(raw) | prefixes
    if (
        len(body.atoms) != 1
        or body.conditions
        or body.negated
        or body.time_variables
        or any(map(is_variable, body.atoms[0].arguments))
    ):
        raise InputError("origins are those of one triple, without variables or blank nodes")
    return body.atoms[0].arguments


def _prefixes_of(raw: RawDocument) -> dict[str, str]:
    try:
        return read_data(raw.data, raw.syntax, raw.file, raw.iri, Reading(Dictionary())).prefixes
    except RdfctxError:
        return {}


def _has(facts: Iterable[Fact], claim: Claim) -> bool:
    return any(arguments == claim and relation == TRIPLE for relation, arguments, _ in facts)


class Origins:
    def __init__(self, claim: Claim, closures: Closures, settings: RunSettings) -> None:
        self._claim, self._closures, self._settings = claim, closures, settings

    def _minimal(
        self, members: Members, facts: Collection[Fact] = (), dimensions: Sequence[ContextDimension] = ()
    ) -> Members:
        """Leave out one ontology after another, as long as the claim still follows."""
        dimensions = merged_dimensions([*self._closures.dimensions(members), *dimensions])
        for name in sorted(members):
            given = self._closures.asserted(members - {name}).union(facts)
            if _has(consequences((), given, dimensions, self._settings), self._claim):
                members -= {name}
        return members

    def in_base(self) -> list[Members]:
        closures, claim = self._closures, self._claim
        found = {frozenset([name]) for name in closures.ontologies if _has(closures.asserted([name]), claim)}
        holding = (members for members, entry in closures.contexts.items() if _has(closures.facts_of(entry), claim))
        return sorted(found.union(map(self._minimal, holding)), key=sorted)

    def in_documents(self, documents: Iterable[RawDocument], imports: Imports) -> Iterator[tuple[str, Members]]:
        for raw in documents:
            parsed, dictionary = parse([raw], ["d"], self._settings), Dictionary()
            if parsed.skipped:
                raise InputError(parsed.skipped[0])
            (imported,) = imports.of(references_in(parsed))
            imports.report_missing([imported], [raw.iri])
            members, declared = frozenset(imported.ontologies), self._closures.of(imported).dimensions
            quads = parsed.encoded(dictionary)
            annotated = read_assertions(quads, raw.name, reading_of(raw, dictionary, self._settings, []), declared)
            asserted, finished = annotated.facts(dictionary), self._closures.stored_facts(members)
            gained = consequences(finished, asserted, [*declared, *annotated.dimensions], self._settings)
            if _has(gained | finished, self._claim):
                yield raw.iri, self._minimal(members, asserted, annotated.dimensions)
