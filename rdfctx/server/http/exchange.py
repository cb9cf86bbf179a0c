"""Between HTTP and plain data: reads a request within the limits, and writes a reply or an error."""

import asyncio
from contextlib import suppress
from urllib.parse import parse_qs, quote

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from ...formats.files import decode
from ...support.errors import InputError
from ..media_types import bare_type
from ..messages import Asked, Refusal, Reply
from ..settings import MEGABYTE, Settings
from .access import root_url

FORM = "application/x-www-form-urlencoded"
_PARAMETER_OF_TYPE = {"application/sparql-query": "query", "application/sparql-update": "update"}
SPARQL_TYPES = (FORM, *_PARAMETER_OF_TYPE)
EXPOSED_HEADERS = ("ETag", "Location", "Rdfctx-Fetched", "Rdfctx-Incomplete", "Rdfctx-Warning")
CONDITIONS = ("If-Match", "If-None-Match")
_PLAIN_IN_HEADER = "".join(map(chr, range(0x20, 0x7F)))
_MOST_PARAMETERS, _MOST_WARNINGS, _LONGEST_HEADER, _SECONDS_TO_DRAIN = 10_000, 5, 600, 2


async def read_request(request: Request, settings: Settings) -> Asked:
    """A form's fields count as parameters, and so does a body that is a query or an update."""
    headers = request.headers
    body = await _read_body(request, settings) if request.method in ("POST", "PUT") else b""
    root = root_url(headers.get("host", "localhost"), request.scope["scheme"], settings)
    parameters, content_type = _parameters(request.scope["query_string"]), headers.get("content-type", "")
    # A document is the whole body, whatever a careless client calls it.
    media_type = bare_type(content_type) if body and not request.scope["path"].startswith("/rules") else ""
    if media_type in _PARAMETER_OF_TYPE:
        name = _PARAMETER_OF_TYPE[media_type]
        parameters.setdefault(name, []).append(decode(body, f"the {name}").removeprefix("\ufeff"))
    elif media_type == FORM and not request.scope["path"].startswith("/store"):
        for name, values in _parameters(body).items():
            parameters.setdefault(name, []).extend(values)
    accept = ",".join(headers.getlist("accept"))
    conditions = (",".join(headers.getlist(name.lower())) if name in headers else None for name in CONDITIONS)
    return Asked(parameters, root, accept, content_type, b"" if media_type in SPARQL_TYPES else body, *conditions)


def _parameters(data: bytes) -> dict[str, list[str]]:
    try:
        return parse_qs(data.decode(), keep_blank_values=True, errors="strict", max_num_fields=_MOST_PARAMETERS)
    except UnicodeError:
        raise InputError("the parameters are not UTF-8") from None
    except ValueError:
        raise InputError(f"there are more than {_MOST_PARAMETERS:,} parameters") from None


async def _read_body(request: Request, settings: Settings) -> bytes:
    most_bytes, body, stream = settings.max_body * MEGABYTE, bytearray(), request.stream()
    too_large = Refusal(413, f"the body is larger than {settings.max_body:g} MB; send less, or have --max-body raised")
    if float(request.headers.get("content-length", 0)) > most_bytes and "expect" in request.headers:
        raise too_large
    try:
        async with asyncio.timeout(settings.timeout):
            async for chunk in stream:
                body += chunk
                if len(body) > most_bytes:
                    break
        if len(body) > most_bytes:
            # A client that is cut off while it sends would see a broken pipe in place of the cause.
            with suppress(TimeoutError):
                async with asyncio.timeout(_SECONDS_TO_DRAIN):
                    async for _ in stream:
                        pass
            raise too_large
    except (TimeoutError, ClientDisconnect):
        cause = f"the body did not arrive within {settings.timeout:g} s"
        raise Refusal(408, cause, headers={"Connection": "close"}) from None
    _check_whole(request, len(body))
    return bytes(body)


def _check_whole(request: Request, size: int) -> None:
    """A part of a document may be valid too, and a PUT of it would erase the rest."""
    headers = request.headers
    if "content-range" in headers:
        raise Refusal(400, "Content-Range is not supported; send the whole document")
    for name, plain in ("Content-Encoding", "identity"), ("Transfer-Encoding", "chunked"):
        if (encoding := ", ".join(headers.getlist(name.lower())) or plain).lower() != plain:
            raise Refusal(415, f"the {name} {encoding} is not supported; send the body as it is")
    if "content-length" in headers and int(headers["content-length"]) != size:
        raise Refusal(400, f"the body has {size:,} bytes, and not those that Content-Length announces")
    if request.method == "PUT" and "content-length" not in headers and "transfer-encoding" not in headers:
        raise Refusal(411, "a PUT needs Content-Length, or a chunked body", headers={"Connection": "close"})


def _header_value(text: str) -> str:
    """Messages quote data, which must not end the header or start another."""
    return quote(" ".join(text.split()), safe=_PLAIN_IN_HEADER, errors="replace")[:_LONGEST_HEADER].strip()


def response_of(reply: Reply) -> Response:
    headers = {name: _header_value(value) for name, value in reply.headers.items()}
    headers |= {"X-Content-Type-Options": "nosniff", "Vary": "Accept"}
    response = Response(reply.body, reply.status, headers, reply.media_type)
    for warning in reply.warnings[:_MOST_WARNINGS]:
        response.headers.append("Rdfctx-Warning", _header_value(warning))
    return response


def error_reply(refusal: Refusal, as_json: bool) -> Reply:
    reply = Reply(f"{refusal}\n".encode(errors="replace"), "text/plain", refusal.status)
    if as_json:
        _, line, column = refusal.location or (None, None, None)
        details = {"error": str(refusal), "cause": refusal.cause, "line": line, "column": column}
        reply = Reply.of_json(details, refusal.status)
    reply.headers = refusal.headers
    return reply
