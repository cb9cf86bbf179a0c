"""ETags, and the headers If-Match and If-None-Match that act on them.

A tag is a hash of the content, so it lasts through restarts and through writes to other graphs. A suffix tells the
formats of one content apart. A write may name the tag of any format.
"""

import re
from collections.abc import Callable
from hashlib import blake2b

import numpy as np

from ...columns.arrays import QuadBlock, dense
from ...model.terms.dictionary import Dictionary
from ..messages import Asked, Refusal, Reply

_TAG = re.compile(r'(W/)?"([^"]*)"')
_ODD = np.uint64(0x9E3779B97F4A7C15)


def hash_of_text(text: str) -> str:
    return blake2b(text.encode(errors="surrogatepass"), digest_size=8).hexdigest()


def hash_of_quads(quads: QuadBlock, dictionary: Dictionary) -> str:
    """Of distinct quads, in any order and however a worker has numbered their terms."""
    numbers, which = dense(quads.ravel())
    digests = bytes.fromhex("".join(map(hash_of_text, dictionary.decode(numbers))))
    hashes = np.zeros(quads.shape[1], np.uint64)
    for column in np.frombuffer(digests, "<u8").take(which).reshape(quads.shape):
        hashes = (hashes ^ column) * _ODD
        hashes ^= hashes >> np.uint64(32)
    return f"{int(hashes.sum()):016x}"


def check_write(asked: Asked, current: Callable[[], str | None]) -> None:
    """`current` gives the hash of what is to be changed, or None if that does not exist."""
    if asked.if_match is None and asked.if_none_match is None:
        return
    content = current()
    _check_match(asked, content)
    if asked.if_none_match is not None and _names(asked.if_none_match, content, weakly=True):
        raise Refusal(412, "If-None-Match names what is there, so nothing was changed")


def tagged(asked: Asked, content: str, syntax: str, make: Callable[[], Reply]) -> Reply:
    """The reply to a GET with its ETag, or 304 if the client has it."""
    _check_match(asked, content)
    tag, known = f"{content}-{syntax}", (asked.if_none_match or "").strip()
    is_known = known == "*" or any(named == tag for _, named in _TAG.findall(known))
    reply = Reply(status=304) if is_known else make()
    reply.headers["ETag"] = f'"{tag}"'
    return reply


def _check_match(asked: Asked, content: str | None) -> None:
    if asked.if_match is not None and not _names(asked.if_match, content, weakly=False):
        cause = "this does not exist" if content is None else "this has another ETag by now; read it again"
        raise Refusal(412, f"If-Match fails, since {cause}")


def _names(header: str, content: str | None, weakly: bool) -> bool:
    tags = (tag for weak, tag in _TAG.findall(header) if weakly or not weak)
    return content is not None and (header.strip() == "*" or any(tag.partition("-")[0] == content for tag in tags))
