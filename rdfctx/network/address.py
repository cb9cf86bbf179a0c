"""A URL that the user named. Every failure becomes an error that names it and the cause."""

import base64
import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from ..support.errors import InputError, LimitError, Location
from .client import Client, is_query_timeout, target_of
from .digest import Digest, digest_for
from .exchange import Busy, RequestFailed, Response, TooLarge

_HINTS = {
    401: "; it wants a token, or user:password@ in the URL",
    403: "; some hosts want a user agent that says who you are, which RDFCTX_USER_AGENT sets",
    405: "; does it take updates at another URL?",
}


class Fetched(NamedTuple):
    media_type: str
    body: bytes


class Refused(InputError):
    """The host got the request, and did not carry it out."""

    status = 0
    body = b""


class Address:
    """`url` has no credentials in it, so messages can show it."""

    def __init__(
        self,
        url: str,
        token: str | None = None,
        timeout: float = 300,
        user_agent: str | None = None,
        warn: Callable[[str], None] | None = None,
        use_proxy: bool = True,
    ) -> None:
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
        self._client = Client(timeout, user_agent, warn)
        self._vet = None if use_proxy else lambda addresses: None
        self._headers: dict[str, str] = {}
        self._login: tuple[str, str] | None = None
        self._digest: Digest | None = None
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        elif parts.username is not None:
            self._login = unquote(parts.username), unquote(parts.password or "")
            pair = ":".join(self._login)
            self._headers["Authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"

    def fetch(
        self,
        headers: Mapping[str, str],
        body: bytes | None = None,
        most_bytes: int | None = None,
        deadline: float = math.inf,
        only_reads: bool = False,
    ) -> Fetched:
        """POST if there is a body, else GET. `deadline` is on the monotonic clock."""
        place, sent = Location(self.url), self._headers | dict(headers)
        method = "GET" if body is None else "POST"

        def send(is_anonymous: bool = False) -> Response:
            if self._digest:
                sent["Authorization"] = self._digest.authorization(method, target_of(self.url))
            fields = headers if is_anonymous else sent
            return self._client.send(
                self.url, fields, body, most_bytes=most_bytes, deadline=deadline, vet=self._vet, only_reads=only_reads
            )

        try:
            response = send()
            if response.status == 401 and self._login and "WWW-Authenticate" not in response.headers:
                response = send(is_anonymous=True)  # Virtuoso names its scheme only to those who try none
            if response.status == 401 and self._login:
                self._digest = digest_for(*self._login, response.headers.get_all("WWW-Authenticate", ()))
                response = send() if self._digest else response
        except TooLarge as error:
            raise LimitError(str(error), place) from None
        except Busy as error:
            raise InputError(f"{error}; try again later, or raise --timeout to wait longer", place) from None
        except RequestFailed as error:
            raise InputError(f"the request failed: {error}", place) from None
        if response.status >= 300:
            refusal = Refused(_refusal(response), place)
            refusal.status, refusal.body = response.status, response.body
            raise refusal
        # Virtuoso sends what it has when its time is up, as if that were all.
        if response.headers.get("X-SQL-State") == "S1TAT":
            raise Refused("it ran out of time, and sent only part of its answer", place)
        return Fetched(response.headers.get_content_type(), response.body)


def _refusal(response: Response) -> str:
    if response.status < 400:
        # A redirect would drop the body, and take the credentials to a host that the user did not name.
        return f"it redirects to {response.headers.get('Location')}; use that URL if you trust it"
    if is_query_timeout(response):
        return "it ran out of time for the query; ask for less"
    words = " ".join(response.body.decode(errors="replace").split())
    text = "".join(filter(str.isprintable, words))[:300]
    return f"it answered {response.status} {response.reason}{': ' * bool(text)}{text}{_HINTS.get(response.status, '')}"
