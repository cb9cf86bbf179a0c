"""The routes. Each reads the request and picks a job, which a worker runs under the limits."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from urllib.parse import quote_from_bytes

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ..model.errors import InputError, RdfctxError
from . import graph_store
from .access import check_token
from .description import describe_service
from .exchange import OWN_HEADERS, SPARQL_TYPES, error_reply, read_request, response_of
from .explorer import completion, overview, page, repairs, scope, timeline, verdict
from .media import bare_type
from .messages import Asked, Refusal, Reply
from .pool import Pool
from .queries import answer_query
from .settings import Settings
from .updates import run_update
from .worker import Job, as_refusal

Handler = Callable[[Request, Asked], Awaitable[Reply]]
_GRAPH_WRITES = {"PUT": graph_store.put_graph, "POST": graph_store.post_graph, "DELETE": graph_store.delete_graph}


def route(path: str, handler: Handler, methods: Sequence[str], json_errors: bool = False) -> Route:
    async def respond(request: Request) -> Response:
        try:
            reply = await handler(request, await read_request(request, request.app.state.settings))
        except RdfctxError as error:
            reply = error_reply(as_refusal(error), json_errors)
        return response_of(reply)

    return Route(path, respond, methods=list(methods))


def json_route(path: str, job: Job) -> Route:
    """`job(core, asked)` is a module-level function that returns a Reply, or a value to send as JSON."""
    return route(path, lambda request, asked: _read(request, job, asked), ["GET", "POST"], json_errors=True)


async def _read(request: Request, job: Job, asked: Asked) -> Reply:
    pool: Pool = request.app.state.pool
    return await pool.read(job, asked)


async def _write(request: Request, job: Job, asked: Asked) -> Reply:
    check_token(request.headers.get("authorization", ""), request.app.state.settings)
    pool: Pool = request.app.state.pool
    return await pool.write(job, asked)


async def _sparql(request: Request, asked: Asked) -> Reply:
    posted = request.method == "POST"
    if posted and (media_type := bare_type(asked.content_type)) not in SPARQL_TYPES:
        raise Refusal(415, f"the Content-Type is {media_type or 'missing'}, and must be {' or '.join(SPARQL_TYPES)}")
    if asked.all("query") and asked.all("update"):
        raise InputError("a request has either a query or an update, not both")
    if asked.all("update"):
        if not posted:
            raise Refusal(405, "an update must be sent with POST", headers={"Allow": "POST"})
        return await _write(request, run_update, asked)
    return await _read(request, answer_query if posted or asked.all("query") else describe_service, asked)


async def _store(request: Request, asked: Asked) -> Reply:
    if request.path_params.get("name"):
        # The graph's name is the URL as it was sent, with its escapes.
        name = asked.root + quote_from_bytes(request.scope["raw_path"][1:], safe="%/:@!$&'()*+,;=")
        asked = replace(asked, parameters={**asked.parameters, "graph": [name, *asked.all("graph")]})
    if request.method in _GRAPH_WRITES:
        return await _write(request, _GRAPH_WRITES[request.method], asked)
    return await _read(request, graph_store.get_graph, asked)


async def _page(request: Request, asked: Asked) -> Reply:
    return page.page_file(request.path_params.get("name", "index.html"))


ROUTES = [
    route("/", _page, ["GET"]),
    route("/explorer/static/{name}", _page, ["GET"]),
    json_route("/explorer/overview", overview.overview),
    json_route("/explorer/complete", completion.complete),
    json_route("/explorer/labels", completion.label_terms),
    json_route("/explorer/verdict", verdict.verdict),
    json_route("/explorer/scope", scope.scope),
    json_route("/explorer/timeline", timeline.timeline),
    json_route("/explorer/repairs", repairs.repair_map),
    json_route("/explorer/repair-answers", repairs.repair_answers),
    route("/sparql", _sparql, ["GET", "POST"]),
    route("/sparql/", _sparql, ["GET", "POST"]),
    route("/store", _store, ["GET", *_GRAPH_WRITES]),
    route("/store/{name:path}", _store, ["GET", *_GRAPH_WRITES]),
]


def _no_route(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    causes = {
        404: "nothing is here; the explorer is at /, queries go to /sparql, and graphs to /store",
        405: "this method is not allowed here",
    }
    refusal = Refusal(error.status_code, causes.get(error.status_code, error.detail), headers=error.headers)
    return response_of(error_reply(refusal, as_json=False))


def application(pool: Pool, settings: Settings) -> Starlette:
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors,
        allow_methods=["GET", "HEAD", *_GRAPH_WRITES],
        allow_headers=["Authorization"],
        expose_headers=OWN_HEADERS,
    )
    app = Starlette(
        routes=ROUTES, middleware=[cors] * bool(settings.cors), exception_handlers={HTTPException: _no_route}
    )
    app.state.pool, app.state.settings = pool, settings
    return app
