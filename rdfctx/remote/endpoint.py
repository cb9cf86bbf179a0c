"""Another triple store, as the API shows it."""

from collections.abc import Iterable

import pyoxigraph as ox

from ..demand.stores import InPlace
from ..knowledge_base import KnowledgeBase
from ..rdflib_api.values import Context
from ..support.errors import warn_caller
from .graphs import Remote


class Endpoint(InPlace):
    """A SPARQL endpoint to read graphs from and write a closure to. Making one sends nothing.

    Among the sources of a `KnowledgeBase` it is asked in place: each question fetches what it depends on, and `fetched`
    is how many triples that was. `graphs` and `exclude_graphs` choose what is read.

    `update_url` is for stores that take updates at another address. `token` is sent as a bearer token, and
    `user:password@` in a URL as basic or Digest authentication. `timeout` is the seconds to wait for each answer, and
    for a host that is busy.

    >>> Endpoint("http://reader:secret@localhost:7878/query")
    Endpoint('http://localhost:7878/query')
    """

    def __init__(
        self,
        url: str,
        *,
        update_url: str | None = None,
        token: str | None = None,
        timeout: float = 300,
        user_agent: str | None = None,
        graphs: str | Iterable[str] = (),
        exclude_graphs: str | Iterable[str] = (),
    ) -> None:
        self._remote = Remote(url, update_url, token, timeout, user_agent, warn_caller)
        chosen = (
            [str(names)] if isinstance(names, str) else list(map(str, names)) for names in (graphs, exclude_graphs)
        )
        self._store = self._remote.in_place(*chosen)

    def __repr__(self) -> str:
        return f"Endpoint({self._remote.url!r})"

    def read(self, *graphs: str) -> ox.Dataset:
        """These graphs, with what the default graph says about them, for `KnowledgeBase(...)` or `load`.

        With no argument it reads all but the graphs that `write` made. "default" names the default graph.
        """
        return ox.Dataset(self._remote.read(list(map(str, graphs)) or self._store.graphs, self._store.excluded))

    def write(
        self,
        knowledge: KnowledgeBase,
        graph: str,
        context: Context | None = None,
        *,
        annotations: str = "reification",
        replace: bool = False,
        batch_size: int = 10_000,
    ) -> int:
        """Put the annotated closure in one graph, and return the number of its triples.

        One of them marks the graph as derived. The graph must be empty unless `replace` is set.
        `annotations` is "reification", "rdf12" or "none".
        """
        return self._remote.write(knowledge._request(context), str(graph), annotations, replace, batch_size)
