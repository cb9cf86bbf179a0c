"""The 2021 RDF-star forms of N-Triples and N-Quads, rewritten as RDF 1.2."""

import re
from hashlib import blake2b

_TOKEN = re.compile(rb'<<\(|\)>>|<<|>>|<[^<>]*>|"(?:[^"\\]|\\.)*"(?:\^\^<[^<>]*>|@[\w-]+)?|_:[^\s<>"]*[^\s<>".]|#.*|\S')
_REIFIES = b"<http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies>"


def modernized(data: bytes) -> bytes:
    """Each quoted triple becomes one reifier in its graph, so its annotations belong together.

    The reifying triples go last, which keeps the line numbers of errors right.
    """
    reifiers: dict[tuple[bytes, bytes], bytes] = {}
    lines = [_line(line, reifiers) if b"<<" in line else line for line in data.split(b"\n")]
    lines += [b"%s %s <<( %s )>> %s ." % (node, _REIFIES, *key) for key, node in reifiers.items()]
    return b"\n".join(lines) if reifiers else data


def _line(line: bytes, reifiers: dict[tuple[bytes, bytes], bytes]) -> bytes:
    tokens = [token for token in _TOKEN.findall(line) if not token.startswith(b"#")]
    depth, terms = 0, 0
    for token in tokens:
        depth += (token in (b"<<", b"<<(")) - (token in (b">>", b")>>"))
        terms += depth == 0
    graph = tokens[-2] if terms == 5 else b""
    levels: list[list[bytes]] = [[]]
    for token in tokens:
        if token == b"<<":
            levels.append([])
        elif token == b">>" and len(levels) > 1 and len(levels[-1]) == 3:
            key = (b" ".join(levels.pop()), graph)
            # Parts of a file that are read separately must agree on the label.
            label = b"_:rdf-star-quoted-" + blake2b(b" ".join(key), digest_size=16).hexdigest().encode()
            levels[-1].append(reifiers.setdefault(key, label))
        else:
            levels[-1].append(token)
    return b" ".join(levels[0]) if len(levels) == 1 else line
