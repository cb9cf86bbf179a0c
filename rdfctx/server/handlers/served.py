"""The snapshot as a worker holds it. It makes a request of what a client asks, and takes writes quad by quad."""

from collections.abc import Collection
from dataclasses import replace

from ...chase.database import TRIPLES
from ...chase.statements import ANNOTATION
from ...columns.arrays import Ints, distinct, ints
from ...columns.joins import among
from ...core.inputs.inputs import Inputs
from ...core.request import Request
from ...formats.rdf.quads import Quad, decoded
from ...model.contexts.regions import TIME_PROPERTIES, read_region
from ...model.terms.term import DEFAULT_GRAPH, Term, literal
from ...model.terms.vocabulary import CTX
from ...storage.replica import Replica
from ...support.errors import InputError
from ..messages import Asked
from ..settings import DefaultContext, Settings

CONTEXT_PARAMETERS = ("from", "to", "at", "source", "in", "semantics")
# Each context that is asked about leaves an entry.
_MOST_CACHED = 1_000


class Served:
    """`warnings` is the list to which the replica reports. `is_changed` says that the running job has written."""

    def __init__(self, replica: Replica, settings: Settings, warnings: list[str], context: DefaultContext) -> None:
        self.editor, self.snapshot, self.database = replica.editor, replica.snapshot, replica.database
        self.dictionary, self.settings, self.is_changed = self.snapshot.dictionary, settings, False
        self._warnings, request = warnings, Request(self.snapshot, replica.reporter).under(None)
        try:
            region = read_region([*context.times, *request.term_pairs(context.values)])
        except ValueError as error:
            raise InputError(f"the context of --in is wrong: {error}") from None
        # That of a client who names no context.
        self.default = request.within(request.checked(region))

    @property
    def inputs(self) -> Inputs:
        return self.snapshot.inputs

    def begin(self, asked: Asked) -> None:
        # A client's relative IRIs start at the endpoint. The files' base would show it a local path.
        self.default, self.is_changed = replace(self.default, base=asked.root + "sparql", caveats={}), False
        self.take_warnings()
        self.snapshot.forget_answers(beyond=_MOST_CACHED)

    def take_warnings(self) -> list[str]:
        """Each client gets them anew, since it has not seen those of the others."""
        taken = list(dict.fromkeys(self._warnings))
        self._warnings.clear()
        self.default.reporter.forget()
        return taken

    def request(self, asked: Asked) -> Request:
        """Its time replaces the server's own, as do its values of each dimension. Forms send empty ones for none."""
        default = self.default
        times = [(CTX[name], literal(text)) for name in ("from", "to", "at") if (text := asked.optional(name))]
        values = [(CTX.source, default.term(text)) for text in asked.all("source") if text]
        values += default.term_pairs(_dimension_and_value(text) for text in asked.all("in") if text)
        if not times and not values:
            return default
        replaced = [*TIME_PROPERTIES * bool(times), *(name for name, _ in values)]
        inherited = [pair for pair in default.region.pairs() if pair[0] not in replaced]
        try:
            return default.within(default.checked(read_region(inherited + times + values)))
        except ValueError as error:
            raise InputError(f"the time is wrong: {error}") from None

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

    def any_annotated(self, quads: Ints) -> bool:
        statements = self.inputs.statements
        rows = statements.rows_of(TRIPLES, quads)
        return bool(len(rows) and statements.tables[TRIPLES].take(rows)[ANNOTATION].any())


def _dimension_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise InputError(f"the parameter in takes DIMENSION=VALUE, not {text!r}")
    return name, value
