"""One line on standard error for each request and event, as `name=value` pairs."""

import json
import sys
import time
from contextlib import suppress
from urllib.parse import quote, quote_plus

_LONGEST_TEXT = 300
_LONGEST_CAUSE = 5_000


class Log:
    def __init__(self, token: str | None) -> None:
        self._secrets = {token, quote(token, safe=""), quote_plus(token)} if token else set()

    def event(self, kind: str, **fields: str | float | None) -> None:
        now = time.time()
        stamp = f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(now))}.{int(now % 1 * 1000):03}Z"
        longest = _LONGEST_CAUSE if kind == "error" else _LONGEST_TEXT
        pairs = "".join(f" {name}={self._quote(value, longest)}" for name, value in fields.items() if value is not None)
        # A closed terminal or a full disk must not fail the request.
        with suppress(OSError, ValueError):
            sys.stderr.write(f"{stamp} {kind}{pairs}\n")
            sys.stderr.flush()

    def _quote(self, value: str | float, longest: int) -> str:
        """Text is a JSON string in ASCII, so it can neither end the line nor steer a terminal."""
        if not isinstance(value, str):
            return str(value)
        for secret in self._secrets:
            value = value.replace(secret, "[token]")
        return json.dumps(value if len(value) <= longest else value[:longest] + "...").replace("\x7f", "\\u007f")
