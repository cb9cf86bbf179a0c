"""Resolving a relative IRI, by section 5.2 of RFC 3986. `urljoin` drops empty segments and knows few schemes."""

import re

_PARTS = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*:)?(//[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?", re.S)


def _parts(text: str) -> tuple[str, ...]:
    match = _PARTS.fullmatch(text)
    assert match
    return match.groups("")


def _without_dots(path: str) -> str:
    root, segments = ("/", path[1:].split("/")) if path.startswith("/") else ("", path.split("/"))
    output: list[str] = []
    for segment in segments:
        if segment == "..":
            del output[-1:]
        elif segment != ".":
            output.append(segment)
    if segments[-1] in (".", ".."):
        output.append("")
    return root + "/".join(output)


def resolved(reference: str, base: str) -> str:
    """
    >>> [resolved(reference, "http://a/b/c?q") for reference in ("../d", "#f", "e//f", "//g")]
    ['http://a/d', 'http://a/b/c?q#f', 'http://a/b/e//f', 'http://g']
    """
    scheme, authority, path, query, fragment = _parts(reference)
    if scheme:
        return reference
    scheme, base_authority, base_path, base_query, _ = _parts(base)
    if not authority and not path:
        return scheme + base_authority + base_path + (query or base_query) + fragment
    if not authority and not path.startswith("/"):
        path = ("/" if base_authority and not base_path else base_path[: base_path.rfind("/") + 1]) + path
    return scheme + (authority or base_authority) + _without_dots(path) + query + fragment
