"""Forms of Turtle 1.2 that Oxigraph 0.5 misreads or refuses, rewritten as others that mean the same.

Lines stay where they are, for messages.
"""

import re

_SPACE = rb"(?:\s++|#[^\r\n]*+)*+"
_LONG_STRING = rb'''"""(?:"{0,2}(?:[^"\\]|\\.))*+"""|''' rb"""'''(?:'{0,2}(?:[^'\\]|\\.))*+'''"""
_OPAQUE = rb""""(?:[^"\\\n\r]++|\\.)*+"|'(?:[^'\\\n\r]++|\\.)*+'|<(?!<)[^<>\s]*+>|#[^\r\n]*+|\\."""
_NEXT_BLOCK = re.compile(rb"\|\}(?=%s\{\|)" % _SPACE)
_TOKEN = re.compile(
    rb"(?P<long>%s)|%s|(?P<block>%s)|<<|>>(?P<last>(?=%s\}))?|(?P<anonymous>~%s\[%s\])"
    % (_LONG_STRING, _OPAQUE, _NEXT_BLOCK.pattern, _SPACE, _SPACE, _SPACE),
    re.S,
)
_IN_SHORT_STRING = {b"\n": rb"\n", b"\r": rb"\r", b'"': rb"\""}


def without_misread_forms(data: bytes) -> bytes:
    """In `~ :r {| |} {| |}`, the second block has a reifier of its own. Oxigraph gives it to `:r`, in silence."""
    return without_refused_forms(data) if b"~" in data and _NEXT_BLOCK.search(data) else data


def without_refused_forms(data: bytes) -> bytes:
    """Those are `~ []`, a long string inside `<< >>`, and `<< >>` alone at the end of a graph."""
    depth = lines_owed = 0

    def rewritten(token: re.Match[bytes]) -> bytes:
        nonlocal depth, lines_owed
        text = token[0]
        depth += (text == b"<<") - (text == b">>")
        if token["block"]:
            return b"|}~"
        if token["anonymous"]:
            return b"~" + b"\n" * text.count(b"\n")
        if token["long"] and depth > 0:
            lines_owed += text.count(b"\n")
            return b'"%s"' % re.sub(rb'\\.|[\n\r"]', lambda part: _IN_SHORT_STRING.get(part[0], part[0]), text[3:-3])
        if text == b">>":
            text, lines_owed = text + b" ." * (token["last"] is not None) + b"\n" * lines_owed, 0
        return text

    return _TOKEN.sub(rewritten, data)
