"""The `pull` and `push` commands."""

from typing import Annotated

import pyoxigraph as ox

from ..core.request import Request
from ..formats.files import extension
from ..formats.rdf import nquads
from ..formats.rdf.writing import serialize
from ..formats.syntaxes import syntax_named
from ..model.terms.dictionary import Dictionary
from ..model.terms.vocabulary import CTX, STANDARD_PREFIXES
from ..remote.graphs import STYLES, Remote
from ..support.errors import counted
from . import terminal
from .arguments import UserAgent
from .closure import Output, OutputFormat
from .invocation import on_request
from .parameters import Argument, Option

Token = Annotated[str | None, Option(metavar="TEXT", envvar="RDFCTX_ENDPOINT_TOKEN", help="A bearer token to send.")]
Style = Annotated[str, Option("--annotations", metavar="|".join(STYLES), help="rdf12 needs SPARQL 1.2.")]
Timeout = Annotated[float, Option(metavar="SECONDS", help="How long to wait for each answer.")]


def pull(
    url: Annotated[str, Argument(metavar="URL", help="The endpoint's address for queries.")],
    graph: Annotated[
        list[str] | None, Option(metavar="IRI|default", help="A graph to read; repeatable. By default, all.")
    ] = None,
    exclude_graph: Annotated[
        list[str] | None, Option(metavar="IRI|default", help="A graph to leave out; repeatable.")
    ] = None,
    output: Output = "-",
    syntax: OutputFormat = None,
    token: Token = None,
    timeout: Timeout = 300,
    user_agent: UserAgent = None,
) -> None:
    """Graphs keep their names, and come with what the default graph says about them."""
    syntax = syntax_named(syntax or extension(output) or "trig")
    quads = Remote(url, None, token, timeout, user_agent, terminal.reporter.warn).read(graph or (), exclude_graph or ())
    dictionary = Dictionary()
    block = nquads.encode(ox.serialize(quads, format=ox.RdfFormat.N_QUADS) or b"", dictionary)
    terminal.write(output, serialize(block, dictionary, syntax, {"ctx": CTX.base, **STANDARD_PREFIXES}))


@on_request
def push(
    request: Request,
    url: Annotated[str, Option("--endpoint", metavar="URL", help="The endpoint's address.")],
    graph: Annotated[str, Option(metavar="IRI", help="The graph that gets the closure.")],
    update_url: Annotated[str | None, Option(metavar="URL", help="Its address for updates, if that differs.")] = None,
    style: Style = STYLES[0],
    replace: Annotated[bool, Option("--replace", help="Overwrite the graph if it has triples.")] = False,
    batch_size: Annotated[int, Option(metavar="N", help="Triples in one request.")] = 10_000,
    token: Token = None,
    timeout: Timeout = 300,
    user_agent: UserAgent = None,
) -> None:
    """With a context, it writes the part of the closure that lies there. Other graphs stay as they are."""
    remote = Remote(url, update_url, token, timeout, user_agent, terminal.reporter.warn)
    terminal.unwind_on_interrupt()  # so that the draft graph is dropped
    written = remote.write(request, graph, style, replace, batch_size)
    terminal.report("note", f"wrote {counted(written, 'triple')} to <{graph}>")
