"""HTTP requests to other hosts. Every failure becomes an error that names the host and the cause."""

import base64
import re
from collections.abc import Mapping
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.error import HTTPError
from urllib.parse import quote, unquote, urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from .. import __version__
from ..model.errors import InputError, LimitError, Location

_HINTS = {401: "; it wants a token, or user:password@ in the URL", 405: "; does it take updates at another URL?"}


class Fetched(NamedTuple):
    media_type: str
    body: bytes


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would drop the body, and take the credentials to a host that the user did not name."""

    def redirect_request(self, *arguments: Any) -> None:
        return None


class Address:
    """`url` has no credentials in it, so messages can show it."""

    def __init__(self, url: str, token: str | None = None, timeout: float = 300) -> None:
        try:
            parts = urlsplit(url)
            is_web = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
        except ValueError:
            is_web = False
        if not is_web:
            raise InputError(f"{re.sub('//.*@', '//', url)!r} is not an http or https URL")
        if token is not None and not re.fullmatch("[!-~]+", token):
            raise InputError("a token is made of printable ASCII characters, with no spaces")
        if not 0 < timeout < 1e9:
            raise InputError(f"the timeout must be a positive number of seconds, not {timeout}")
        self.url = parts._replace(netloc=parts.netloc.rpartition("@")[2], fragment="").geturl()
        self._timeout, self._headers = timeout, {"User-Agent": f"rdfctx/{__version__}"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        elif parts.username is not None:
            pair = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"

    def fetch(self, headers: Mapping[str, str], body: bytes | None = None, most_bytes: int | None = None) -> Fetched:
        """POST if there is a body, else GET."""
        request = Request(quote(self.url, safe="%/:?=&@+,;$!*'()[]"), body, self._headers | dict(headers))
        try:
            with build_opener(_NoRedirects).open(request, timeout=self._timeout) as response:
                data = response.read() if most_bytes is None else response.read(most_bytes + 1)
                if most_bytes is not None and len(data) > most_bytes:
                    raise LimitError(f"it is larger than {most_bytes:,} bytes", Location(self.url))
                if response.length:
                    raise HTTPException("the answer ends early")
                return Fetched(response.headers.get_content_type(), data)
        except HTTPError as error:
            raise InputError(_refusal(error), Location(self.url)) from None
        except (OSError, HTTPException, ValueError) as error:
            raise InputError(f"the request failed: {getattr(error, 'reason', error)}", Location(self.url)) from None


def _refusal(error: HTTPError) -> str:
    with error:
        if 300 <= error.code < 400:
            return f"it redirects to {error.headers.get('Location')}; use that URL if you trust it"
        try:
            said = " ".join(error.read(2000).decode(errors="replace").split())[:300]
        except (OSError, HTTPException):
            said = ""
    return f"it answered {error.code} {error.reason}{': ' * bool(said)}{said}{_HINTS.get(error.code, '')}"
