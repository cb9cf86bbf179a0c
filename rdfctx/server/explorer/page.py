"""The page's own files."""

from functools import cache
from pathlib import Path

from ..messages import Refusal, Reply

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)


@cache
def _files() -> dict[str, Path]:
    """A request picks from this list, so its text never becomes a path."""
    return {path.name: path for path in (Path(__file__).parent / "static").iterdir() if path.suffix in _TYPES}


def page_file(name: str) -> Reply:
    if not (path := _files().get(name)):
        raise Refusal(404, "the explorer has no such file")
    headers = {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer", "Cache-Control": "no-cache"}
    return Reply(path.read_bytes(), _TYPES[path.suffix], headers=headers)
