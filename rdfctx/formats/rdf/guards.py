"""Checks on raw input that the parsers do not make, and without which they exhaust memory or the stack."""

import re

import numpy as np

from ...support.errors import Location
from ...support.limits import Limits

_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"', re.S)
_TURTLE_TEXT = re.compile(rb'"(?:[^"\\\n]++|\\.)*+"|<(?!<)[^<>\s]*>')


def bracket_depth(text: bytes, opening: bytes, closing: bytes) -> int:
    codes = np.frombuffer(text, np.uint8)
    steps = np.isin(codes, list(opening)).astype(np.int8) - np.isin(codes, list(closing))
    return int(steps[steps != 0].cumsum().max(initial=0))


def check_nesting(data: bytes, syntax: str, name: str, limits: Limits) -> None:
    """JSON-LD objects and triple terms are handled by recursion. Other nesting is not."""
    if syntax == "jsonld":
        depth = bracket_depth(_JSON_STRING.sub(b"", data), b"[{", b"]}")
    elif b"(" in data and re.search(rb"\)>>\s*(?:#.*\s*)*\)>>", data):
        depth = bracket_depth(_TURTLE_TEXT.sub(b"", data).replace(b"<<(", b"\1").replace(b")>>", b"\2"), b"\1", b"\2")
    else:
        return
    limits.check("nesting", depth, f"it nests {depth:,} levels deep", Location(name))
