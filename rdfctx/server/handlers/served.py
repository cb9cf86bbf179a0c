"""The reasoner as a worker holds it: it collects warnings for the client, and takes writes quad by quad."""

from collections.abc import Collection, Iterable, Sequence
from itertools import compress
from typing import Self

from ...chase.database import TRIPLES
from ...chase.statements import ANNOTATION
from ...columns.arrays import Ints, among, distinct, ints
from ...core.inputs.inputs import Inputs, facts_of
from ...core.options import Options
from ...core.reasoner import Reasoner
from ...formats.rdf.quads import Quad, decoded, encoded
from ...formats.scanner import Names
from ...model.contexts.regions import TIME_PROPERTIES, Region, read_region
from ...model.terms.term import DEFAULT_GRAPH, Term, literal
from ...model.terms.vocabulary import CTX
from ...storage.changes import WRITTEN, Change
from ...storage.database import Database
from ...support.errors import InputError
from ..messages import Asked
from ..settings import DefaultContext, Settings

CONTEXT_PARAMETERS = ("from", "to", "at", "source", "in", "semantics")
# Each context that is asked about leaves an entry.
_MOST_CACHED = 1_000


class Served(Reasoner):
    """Once it is attached. `is_changed` says whether the running request has touched the closure."""

    # Slots are no part of the cache that a worker may write.
    __slots__ = ("_base", "_warnings", "database", "default_region", "is_changed", "settings")

    def attach(self, settings: Settings, database: Database, warnings: list[str], context: DefaultContext) -> None:
        """`warnings` is the list to which this reasoner reports."""
        self.database, self._warnings, self.is_changed = database, warnings, False
        self._base: str | None = None
        try:
            self.default_region = self.checked(read_region([*context.times, *self._terms(context.values)]))
        except ValueError as error:
            raise InputError(f"the context of --in is wrong: {error}") from None
        self.settings = settings

    def _variant(self, options: Options, inputs: Inputs) -> Self:
        other = super()._variant(options, inputs)
        for name in self.__slots__:
            setattr(other, name, getattr(self, name))
        return other

    def begin(self, asked: Asked, options: Options) -> None:
        self._base, self.options, self.is_changed = asked.root + "sparql", options, False
        self.take_warnings()
        if len(self._answers) > _MOST_CACHED:
            self._answers.clear()

    def names(self) -> Names:
        """A client's relative IRIs start at the endpoint. The files' base would show it a local path."""
        return Names(self.inputs.prefixes, self._base)

    def take_warnings(self) -> list[str]:
        """Each client gets them anew, since it has not seen those of the others."""
        taken = list(dict.fromkeys(self._warnings))
        self._warnings.clear()
        self._warned.clear()
        return taken

    # A request's context

    def region(self, asked: Asked) -> Region:
        """Its time replaces the server's own, as do its values of each dimension. Forms send empty ones for none."""
        times = [(CTX[name], literal(text)) for name in ("from", "to", "at") if (text := asked.optional(name))]
        values = [(CTX.source, self.term(text)) for text in asked.all("source") if text]
        values += self._terms([_dimension_and_value(text) for text in asked.all("in") if text])
        if not times and not values:
            return self.default_region
        replaced = [*TIME_PROPERTIES * bool(times), *(name for name, _ in values)]
        kept = [pair for pair in self.default_region.pairs() if pair[0] not in replaced]
        try:
            return self.checked(read_region(kept + times + values))
        except ValueError as error:
            raise InputError(f"the time is wrong: {error}") from None

    def _terms(self, pairs: Sequence[tuple[str, str]]) -> list[tuple[Term, Term]]:
        return [(self.term(name), self.term(value)) for name, value in pairs]

    # What is asserted

    def asserted(self, graphs: Collection[Term] | None = None) -> Ints:
        """The quads of some graphs, or of all."""
        names = ints(list(map(self.dictionary.find, graphs or ())))
        if graphs is not None and DEFAULT_GRAPH not in graphs:
            block = self.inputs.given.in_graphs(names)[:4]
        else:
            block = self.inputs.quads()[:4]
            block = block if graphs is None else block.compress(among(block[3], names), axis=1)
        return distinct(block.compress(self.dictionary.are_legal(block), axis=1))

    def quads_of(self, graphs: Collection[Term] | None = None) -> list[Quad]:
        return decoded(self.asserted(graphs), self.dictionary)

    def is_subject(self, term: Term) -> bool:
        given, number = self.inputs.given, ints([self.dictionary.find(term)])
        return bool(given.facts_about(number).size or given.annotations_with(0, number).size)

    def among_asserted(self, quads: Iterable[Quad]) -> set[Quad]:
        listed = list(quads)
        return set(compress(listed, self.inputs.has(encoded(listed, self.dictionary)))) if listed else set()

    def change(self, change: Change) -> None:
        if change.removed or change.added:
            self.is_changed = True
            removed, added = (encoded(quads, self.dictionary) for quads in change)
            self.apply(removed, added, WRITTEN)

    def any_annotated(self, quads: Ints) -> bool:
        statements = self.inputs.statements
        rows = statements.rows_of(TRIPLES, facts_of(quads)) if quads.size else quads[0]
        return bool(len(rows) and statements.tables[TRIPLES].take(rows)[ANNOTATION].any())


def _dimension_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise InputError(f"the parameter in takes DIMENSION=VALUE, not {text!r}")
    return name, value
