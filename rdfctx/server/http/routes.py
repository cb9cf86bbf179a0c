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
from starlette.types import ASGIApp

from ...support.errors import InputError, RdfctxError
from ..explorer import completion, disputes, overview, page, queries, repairs, scope, sources, timeline, verdict
from ..handlers import graph_store, rule_files
from ..handlers.context_paths import with_path
from ..handlers.queries import answer_query
from ..handlers.service_description import describe_service
from ..handlers.updates import answer_update
from ..log import Log
from ..media_types import bare_type
from ..messages import Asked, Job, Refusal, Reply, as_refusal
from ..settings import Settings
from ..supervisor.pool import Pool
from .access import check_token
from .exchange import CONDITIONS, EXPOSED_HEADERS, SPARQL_TYPES, error_reply, read_request, response_of
from .monitoring import LOG_FIELDS, Monitor

Handler = Callable[[Request, Asked], Awaitable[Reply]]
_GRAPH_WRITES = {"PUT": graph_store.put_graph, "POST": graph_store.post_graph, "DELETE": graph_store.delete_graph}
_RULE_WRITES = {"PUT": rule_files.put_rules, "DELETE": rule_files.delete_rules}
# Only these, since a client may put a password in any other.
_LOGGED_PARAMETERS = ("query", "update", "claim", "graph", "from", "to", "at", "source", "semantics", "known-at")


def route(path: str, handler: Handler, methods: Sequence[str], json_errors: bool = False) -> Route:
    async def respond(request: Request) -> Response:
        fields = request.scope[LOG_FIELDS]
        fields["route"] = path.partition("/{")[0].rstrip("/") or "/"
        try:
            asked = await read_request(request, request.app.state.settings)
            fields |= {name: asked.all(name)[0] for name in _LOGGED_PARAMETERS if asked.all(name)}
            reply = await handler(request, asked)
        except RdfctxError as error:
            refusal = as_refusal(error)
            fields |= {"event": refusal.event, "cause": str(refusal)}
            reply = error_reply(refusal, json_errors)
        return response_of(reply)

    return Route(path, respond, methods=list(methods))


def json_route(path: str, job: Job) -> Route:
    """`job(core, asked)` is a module-level function that returns a Reply, or a value to send as JSON."""
    return route(path, lambda request, asked: _read(request, job, asked), ["GET", "POST"], json_errors=True)


async def _read(request: Request, job: Job, asked: Asked) -> Reply:
    pool: Pool = request.app.state.pool
    return await pool.read(job, asked, request.is_disconnected)


async def _write(request: Request, job: Job, asked: Asked) -> Reply:
    _check_token(request)
    pool: Pool = request.app.state.pool
    if asked.optional("known-at"):
        raise InputError("the parameter known-at is for questions, since the past cannot be changed")
    written = await pool.write(job, asked)
    write, (removed, added) = written.write, map(len, written.change)
    counts = {"removed": write.removed if write else removed, "added": write.added if write else added}
    request.scope[LOG_FIELDS] |= {"event": "write", "version": pool.workers.version, **counts}
    return written.reply


def _check_token(request: Request) -> None:
    check_token(request.headers.get("authorization", ""), request.app.state.settings)


async def _sparql(request: Request, asked: Asked) -> Reply:
    if request.path_params.get("context"):
        asked = with_path(asked, request.scope["raw_path"])
    posted = request.method == "POST"
    if posted and (media_type := bare_type(asked.content_type)) not in SPARQL_TYPES:
        raise Refusal(415, f"the Content-Type is {media_type or 'missing'}, and must be {' or '.join(SPARQL_TYPES)}")
    if asked.all("query") and asked.all("update"):
        raise InputError("a request has either a query or an update, not both")
    if asked.all("update"):
        if not posted:
            raise Refusal(405, "an update must be sent with POST", headers={"Allow": "POST"})
        return await _write(request, answer_update, asked)
    return await _read(request, answer_query if posted or asked.all("query") else describe_service, asked)


async def _store(request: Request, asked: Asked) -> Reply:
    if request.path_params.get("name"):
        # The graph's name is the URL as it was sent, with its escapes.
        name = asked.root + quote_from_bytes(request.scope["raw_path"][1:], safe="%/:@!$&'()*+,;=")
        asked = replace(asked, parameters={**asked.parameters, "graph": [name, *asked.all("graph")]})
    if request.method in _GRAPH_WRITES:
        return await _write(request, _GRAPH_WRITES[request.method], asked)
    return await _read(request, graph_store.get_graph, asked)


async def _rules(request: Request, asked: Asked) -> Reply:
    if not (name := request.path_params.get("name")) and request.method in _RULE_WRITES:
        raise Refusal(405, "name the rule file, as in /rules/access.dlp", headers={"Allow": "GET"})
    asked = replace(asked, parameters={"name": [name or ""], "known-at": asked.all("known-at")})
    if request.method in _RULE_WRITES:
        return await _write(request, _RULE_WRITES[request.method], asked)
    _check_token(request)
    return await _read(request, rule_files.get_rules if name else rule_files.list_rules, asked)


async def _load(request: Request, asked: Asked) -> Reply:
    return await _write(request, rule_files.take_load, asked)


async def _monitoring(request: Request, asked: Asked) -> Reply:
    monitor: Monitor = request.app.state.monitor
    return monitor.health() if request.scope["path"] == "/health" else monitor.metrics(asked.accept)


async def _page(request: Request, asked: Asked) -> Reply:
    return page.page_file(request.path_params.get("name", "index.html"))


ROUTES = [
    route("/sparql", _sparql, ["GET", "POST"]),
    route("/sparql/{context:path}", _sparql, ["GET", "POST"]),
    route("/rules", _rules, ["GET", *_RULE_WRITES]),
    route("/rules/{name:path}", _rules, ["GET", *_RULE_WRITES]),
    route("/load", _load, ["POST"]),
    route("/health", _monitoring, ["GET"]),
    route("/metrics", _monitoring, ["GET"]),
    route("/", _page, ["GET"]),
    route("/explorer/static/{name}", _page, ["GET"]),
    json_route("/explorer/overview", overview.overview),
    json_route("/explorer/complete", completion.complete),
    json_route("/explorer/labels", completion.label_terms),
    json_route("/explorer/fields", completion.fields),
    json_route("/explorer/query", queries.query),
    json_route("/explorer/download", queries.download),
    json_route("/explorer/verdict", verdict.verdict),
    json_route("/explorer/disputes", disputes.disputes),
    json_route("/explorer/sources", sources.sources),
    json_route("/explorer/source", sources.record),
    json_route("/explorer/report", verdict.report),
    json_route("/explorer/scope", scope.scope_view),
    json_route("/explorer/timeline", timeline.timeline),
    json_route("/explorer/repairs", repairs.repair_map),
    json_route("/explorer/repair-answers", repairs.repair_answers),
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


def application(pool: Pool, settings: Settings, log: Log) -> ASGIApp:
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors,
        allow_methods=["GET", "HEAD", *_GRAPH_WRITES],
        allow_headers=["Authorization", *CONDITIONS],
        expose_headers=EXPOSED_HEADERS,
    )
    app = Starlette(
        routes=ROUTES, middleware=[cors] * bool(settings.cors), exception_handlers={HTTPException: _no_route}
    )
    monitor = Monitor(pool, log)
    app.state.pool, app.state.settings, app.state.monitor = pool, settings, monitor
    return monitor.wrap(app)
