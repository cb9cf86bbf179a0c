"""Checks on raw input that the parsers do not make, and without which they exhaust memory or the stack."""

import re

import numpy as np

from ...support.errors import Location
from ...support.limits import Limits

_ENTITY = re.compile(rb"""<!ENTITY\s*%?\s*([^\s"']+)\s*(?:"([^"]*)"|'([^']*)')""")
_REFERENCE = re.compile(rb"&([^\s&;#]+);")
_FREE_EXPANSION = 1_000_000
_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"', re.S)
_TURTLE_TEXT = re.compile(rb'"(?:[^"\\\n]++|\\.)*+"|<(?!<)[^<>\s]*>')


def check_entities(data: bytes, name: str, limits: Limits) -> None:
    """Work out how large the entities would make an XML file, without expanding them."""
    if b"<!ENTITY" not in data:
        return
    sizes: dict[bytes, int] = {}
    largest_allowed = max(_FREE_EXPANSION, limits.entities * len(data))

    def expanded(text: bytes) -> int:
        return len(text) + sum(sizes.get(reference, 0) for reference in _REFERENCE.findall(text))

    for entity, double_quoted, single_quoted in _ENTITY.findall(data):
        size = min(expanded(double_quoted or single_quoted), largest_allowed + 1)
        sizes[entity] = max(size, sizes.get(entity, 0))
    if (size := expanded(data)) > largest_allowed:
        limits.check("entities", size // len(data) + 1, "its XML entities expand it too many times", Location(name))


def bracket_depth(text: bytes, opening: bytes, closing: bytes) -> int:
    codes = np.frombuffer(text, np.uint8)
    steps = np.isin(codes, list(opening)).astype(np.int8) - np.isin(codes, list(closing))
    return int(steps[steps != 0].cumsum().max(initial=0))


def check_nesting(data: bytes, syntax: str, name: str, limits: Limits) -> None:
    """JSON-LD objects and triple terms are handled by recursion. Other nesting is not."""
    if syntax == "jsonld":
        depth = bracket_depth(_JSON_STRING.sub(b"", data), b"[{", b"]}")
    elif syntax == "rdf":
        depth = 0
        if len(re.findall(rb"""parseType\s*=\s*["']Triple""", data)) > limits.nesting:
            depth = (
                bracket_depth(re.sub(rb"</[^>]*>|/>", b"\2", re.sub(rb"<(?=[^/!?])", b"\1", data)), b"\1", b"\2") // 2
            )
    elif b"(" in data and re.search(rb"\)>>\s*(?:#.*\s*)*\)>>", data):
        depth = bracket_depth(_TURTLE_TEXT.sub(b"", data).replace(b"<<(", b"\1").replace(b")>>", b"\2"), b"\1", b"\2")
    else:
        return
    limits.check("nesting", depth, f"it nests {depth:,} levels deep", Location(name))
