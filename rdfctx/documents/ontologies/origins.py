"""Which ontologies an inference came from."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from ...formats.claim_text import read_claim
from ...formats.document import Reading
from ...formats.rdf.quads import DOCUMENT
from ...formats.readers import read_data
from ...formats.scanner import Names
from ...model.contexts.dimensions import Dimension
from ...model.rules.rule import TRIPLE, is_variable
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import STANDARD_PREFIXES
from ...support.errors import InputError, RdfctxError
from ..crawl.annotations import Fact, merged_dimensions, read_stated
from ..crawl.parsing import parse, reading_of
from ..crawl.raw_documents import Source
from ..crawl.references import references_in
from ..settings import Settings
from .closures import Closures, Members
from .facts import consequences
from .imports import Imports

Claim = tuple[Term, ...]


def read_triple(text: str, sources: Iterable[Source]) -> Claim:
    """The sources lend their prefixes, and are read only until the text makes sense."""
    prefixes, pending = dict(STANDARD_PREFIXES), iter(sources)
    while True:
        try:
            body = read_claim(text, "the triple", Names(prefixes, None), Reading(Dictionary())).body
            break
        except InputError as error:
            if "prefix" not in error.cause or (source := next(pending, None)) is None:
                raise
            prefixes = _prefixes_of(source) | prefixes
    if len(body.atoms) != 1 or body.conditions or body.negated or any(map(is_variable, body.atoms[0].arguments)):
        raise InputError("origins are those of one triple, without variables or blank nodes")
    return body.atoms[0].arguments


def _prefixes_of(source: Source) -> dict[str, str]:
    try:
        return read_data(source.data, source.syntax, source.file, source.iri, Reading(Dictionary())).prefixes
    except RdfctxError:
        return {}


def _has(facts: Iterable[Fact], claim: Claim) -> bool:
    return any(arguments == claim and relation == TRIPLE for relation, arguments, _ in facts)


class Origins:
    def __init__(self, claim: Claim, closures: Closures, settings: Settings) -> None:
        self._claim, self._closures, self._settings = claim, closures, settings

    def _needed(self, members: Members, own: Collection[Fact] = (), dimensions: Sequence[Dimension] = ()) -> Members:
        """Leave out one ontology after another, as long as the claim still follows."""
        dimensions = merged_dimensions([*self._closures.dimensions(members), *dimensions])
        for name in sorted(members):
            given = self._closures.asserted(members - {name}).union(own)
            if _has(consequences((), given, dimensions, self._settings), self._claim):
                members -= {name}
        return members

    def in_base(self) -> list[Members]:
        closures, claim = self._closures, self._claim
        found = {frozenset([name]) for name in closures.ontologies if _has(closures.asserted([name]), claim)}
        found |= {self._needed(own) for own, entry in closures.contexts.items() if _has(closures.held_by(entry), claim)}
        return sorted(found, key=sorted)

    def in_documents(self, sources: Iterable[Source], imports: Imports) -> Iterator[tuple[str, Members]]:
        for source in sources:
            parsed, dictionary = parse([source], ["d"], self._settings), Dictionary()
            if parsed.skipped:
                raise InputError(parsed.skipped[0])
            (imported,) = imports.of(references_in(parsed))
            imports.report_missing([imported], [source.iri])
            members, declared = frozenset(imported.ontologies), self._closures.of(imported).dimensions
            quads = dictionary.encode_all(parsed.terms, parsed.kinds).take(parsed.quads[:DOCUMENT])
            stated = read_stated(quads, source.name, reading_of(source, dictionary, self._settings, []), declared)
            own, finished = stated.facts(dictionary), self._closures.known(members)
            gained = consequences(finished, own, [*declared, *stated.dimensions], self._settings)
            if _has(gained | finished, self._claim):
                yield source.iri, self._needed(members, own, stated.dimensions)
