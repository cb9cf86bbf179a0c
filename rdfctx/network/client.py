"""The one HTTP client. It keeps connections open, follows no redirect, and waits when a host asks it to."""

import math
import os
import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from urllib.parse import quote, urlsplit

from ..support.errors import InputError
from ..support.version import VERSION
from .exchange import Busy, Connections, Exchange, Response, Stale, Vet

_MOST_TRIES = 6


class Client:
    """`timeout` bounds each silence of a host, and all the waiting that it asks for in one request."""

    def __init__(
        self, timeout: float, user_agent: str | None = None, warn: Callable[[str], None] | None = None
    ) -> None:
        self._timeout, self._warn = timeout, warn
        self._user_agent = user_agent or os.environ.get("RDFCTX_USER_AGENT") or f"rdfctx/{VERSION}"
        if not re.fullmatch("[ -~]+", self._user_agent):
            raise InputError("a user agent is made of printable ASCII characters")
        self._busy_until: dict[str, float] = {}
        self._connections = Connections()

    def send(
        self,
        url: str,
        headers: Mapping[str, str],
        body: bytes | None = None,
        *,
        most_bytes: int | None = None,
        deadline: float = math.inf,
        vet: Vet | None = None,
        may_wait: bool = True,
        only_reads: bool = False,
    ) -> Response:
        """POST if there is a body, else GET. `deadline` is on the monotonic clock. With `vet`, no proxy is used.

        A request that only reads, as any GET does, is sent again if its connection turns out to be closed.
        """
        parts = urlsplit(url)
        host = parts.netloc.rpartition("@")[2]
        url = f"{parts.scheme}://{host}{target_of(url)}"
        sent = {"User-Agent": self._user_agent, "Accept-Encoding": "gzip", **headers}
        wait_until = min(deadline, time.monotonic() + self._timeout * may_wait)
        for attempt in range(_MOST_TRIES):
            self._wait_for(host, wait_until)
            try:
                response = Exchange(self._connections, self._timeout, deadline, vet).run(url, sent, body, most_bytes)
            except Stale:
                if body is not None and not only_reads:
                    raise
                response = Exchange(self._connections, self._timeout, deadline, vet).run(url, sent, body, most_bytes)
            if (pause := _pause(response, attempt)) is None:
                return response
            self._busy_until[host] = time.monotonic() + pause
        raise Busy(f"{host} is busy: it answered {response.status} {_MOST_TRIES} times")

    def _wait_for(self, host: str, wait_until: float) -> None:
        if (pause := self._busy_until.get(host, 0) - time.monotonic()) > 0:
            notice = f"{host} is busy, and asks to wait {math.ceil(pause):,} s"
            if self._busy_until[host] > wait_until:
                raise Busy(notice)
            if self._warn and pause > 5:
                self._warn(notice)
            time.sleep(pause)


def target_of(url: str) -> str:
    """As the first line of a request has it."""
    parts = urlsplit(url)
    return quote((parts.path or "/") + f"?{parts.query}" * bool(parts.query), safe="%/?:@!$&'()*+,;=[]")


def is_query_timeout(response: Response) -> bool:
    """QLever answers 429 to a query that ran out of time, and would only spend that time again."""
    is_final = response.status == 429 and "Retry-After" not in response.headers
    return is_final and b'"exception"' in response.body and bool(re.search(rb"(?i)timed? ?out", response.body))


def _pause(response: Response, attempt: int) -> float | None:
    """A 503 that names no time may come from a proxy after the work was done, so it is not sent again."""
    if response.status not in (429, 503) or is_query_timeout(response):
        return None
    after = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", after):
        return float(after)
    with suppress(ValueError, OverflowError):
        if moment := parsedate_tz(after):
            now = parsedate_tz(response.headers.get("Date", ""))  # its clock may differ from ours
            return mktime_tz(moment) - (mktime_tz(now) if now else time.time())
    return 2.0**attempt if response.status == 429 else None
