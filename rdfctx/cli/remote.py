"""The `pull` and `push` commands."""

import dataclasses
import re
from typing import Annotated

import pyoxigraph as ox

from ..core.request import Request
from ..demand.needs import Needs, claim_needs, query_needs
from ..formats.files import extension
from ..formats.rdf import nquads
from ..formats.rdf.writing import serialize
from ..formats.syntaxes import syntax_named
from ..model.terms.dictionary import Dictionary
from ..model.terms.vocabulary import CTX, STANDARD_PREFIXES
from ..remote.graphs import STYLES, Remote
from ..support.errors import InputError, counted
from . import terminal
from .arguments import UserAgent
from .closure import Output, OutputFormat
from .invocation import ALL_FLAGS, CONTEXT, FILES, STORE, Invocation, invoked_with
from .parameters import Argument, Option

_QUERY_FORM = re.compile(r"(?i)(\s|#.*|PREFIX\s*[^\s<]*\s*<[^>]*>|BASE\s*<[^>]*>)*+(SELECT|ASK|CONSTRUCT|DESCRIBE)\b")
Token = Annotated[str | None, Option(metavar="TEXT", envvar="RDFCTX_ENDPOINT_TOKEN", help="A bearer token to send.")]
Style = Annotated[str, Option("--annotations", metavar="|".join(STYLES), help="rdf12 needs SPARQL 1.2.")]
Timeout = Annotated[float, Option(metavar="SECONDS", help="How long to wait for each answer.")]


@invoked_with(ALL_FLAGS)
def pull(
    invocation: Invocation,
    url: Annotated[str, Argument(metavar="URL", help="The endpoint's address for queries.")],
    files: Annotated[list[str] | None, Argument(metavar="FILE...", help="Rules and data that -q is to follow.")] = None,
    graph: Annotated[
        list[str] | None, Option(metavar="IRI|default", help="A graph to read; repeatable. By default, all.")
    ] = None,
    exclude_graph: Annotated[
        list[str] | None, Option(metavar="IRI|default", help="A graph to leave out; repeatable.")
    ] = None,
    text: Annotated[
        str | None, Option("-q", "--query", metavar="TEXT", help="Read only what this query or claim depends on.")
    ] = None,
    output: Output = "-",
    syntax: OutputFormat = None,
    token: Token = None,
    timeout: Timeout = 300,
    user_agent: UserAgent = None,
) -> None:
    """Graphs keep their names, and come with what the default graph says about them."""
    syntax = syntax_named(syntax or extension(output) or "trig")
    remote = Remote(url, None, token, timeout, user_agent, terminal.reporter.warn)
    if text is not None:
        store = remote.in_place(graph or (), exclude_graph or ())
        asking = dataclasses.replace(invocation, files=files or [], remotes=[store])
        (quads,) = asking.fetch(lambda local: _needs_of(local, text)).quads
    elif files or invocation.options.chosen():
        raise InputError("files and options of reasoning matter only to what -q depends on")
    else:
        quads = remote.read(graph or (), exclude_graph or ())
    dictionary = Dictionary()
    block = nquads.encode(ox.serialize(quads, format=ox.RdfFormat.N_QUADS) or b"", dictionary)
    terminal.write(output, serialize(block, dictionary, syntax, {"ctx": CTX.base, **STANDARD_PREFIXES}))


def _needs_of(local: Request, text: str) -> Needs:
    if _QUERY_FORM.match(text):
        return query_needs(local, text)
    return claim_needs("query", [local.claim(text)], is_tolerant=bool(local.options.semantics))


@invoked_with(FILES, STORE, CONTEXT, ALL_FLAGS)
def push(
    invocation: Invocation,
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
    request = invocation.load()
    remote = Remote(url, update_url, token, timeout, user_agent, terminal.reporter.warn)
    terminal.unwind_on_interrupt()  # so that the draft graph is dropped
    written = remote.write(request, graph, style, replace, batch_size)
    terminal.report("note", f"wrote {counted(written, 'triple')} to <{graph}>")
