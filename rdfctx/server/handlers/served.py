"""The snapshot as a worker holds it. It makes a request of what a client asks."""

from collections.abc import Hashable
from copy import copy
from dataclasses import replace

from ...core.inputs.inputs import Inputs
from ...core.request import Request
from ...core.snapshot import Snapshot
from ...model.contexts.regions import TIME_PROPERTIES, read_region
from ...model.terms.term import literal
from ...model.terms.vocabulary import CTX
from ...storage.changes import Version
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
        # The version of the store, unless it is the latest.
        self.past: Version | None = None
        self.dictionary, self.settings, self.is_changed = self.snapshot.dictionary, settings, False
        self._warnings, request = warnings, Request(self.snapshot, replica.reporter).under(None)
        self._context = context
        # What came from other stores, by the query that needed it, and when.
        self.fetched: dict[Hashable, tuple[float, Snapshot, str]] = {}
        # That of a client who names no context. With other stores, it may name what only they have.
        self.default = request if settings.remotes else self._in_context(request)

    def _in_context(self, request: Request) -> Request:
        context = self._context
        try:
            region = read_region([*context.times, *request.term_pairs(context.values)])
        except ValueError as error:
            raise InputError(f"the context of --in is wrong: {error}") from None
        return request.within(request.checked(region, must_occur=not self.settings.remotes))

    def on(self, snapshot: Snapshot) -> "Served":
        """A copy for reading another snapshot, which has the same dictionary."""
        other = copy(self)
        other.snapshot, other.default = snapshot, self._in_context(replace(self.default, snapshot=snapshot))
        return other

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
            return default.within(default.checked(read_region(inherited + times + values), not self.settings.remotes))
        except ValueError as error:
            raise InputError(f"the time is wrong: {error}") from None


def _dimension_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise InputError(f"the parameter in takes DIMENSION=VALUE, not {text!r}")
    return name, value
