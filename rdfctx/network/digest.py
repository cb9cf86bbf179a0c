"""Digest authentication (RFC 7616), which is all that Virtuoso's /sparql-auth takes."""

import hashlib
import os
import re
from collections.abc import Iterable
from itertools import count

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
_FIELD = re.compile(r'([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]+))')


class Digest:
    """Answers one challenge, for as many requests as the host lets it last."""

    def __init__(self, user: str, password: str, challenge: dict[str, str]) -> None:
        self._user, self._password, self._challenge, self._uses = user, password, challenge, count(1)
        self._algorithm = challenge.get("algorithm", "MD5")

    def _hash(self, *parts: str) -> str:
        return hashlib.new(_HASHES[self._algorithm.upper()], ":".join(parts).encode()).hexdigest()

    def authorization(self, method: str, target: str) -> str:
        challenge = self._challenge
        quoted = {"username": self._user, "uri": target}
        quoted |= {name: challenge[name] for name in ("realm", "nonce", "opaque") if name in challenge}
        plain, salt = {"algorithm": self._algorithm}, []
        if "qop" in challenge:
            plain |= {"qop": "auth", "nc": f"{next(self._uses):08x}"}
            quoted["cnonce"] = os.urandom(12).hex()
            salt = [plain["nc"], quoted["cnonce"], "auth"]
        secret = self._hash(self._user, challenge.get("realm", ""), self._password)
        quoted["response"] = self._hash(secret, challenge["nonce"], *salt, self._hash(method, target))
        fields = plain | {name: '"' + re.sub(r'["\\]', r"\\\g<0>", value) + '"' for name, value in quoted.items()}
        return "Digest " + ", ".join(f"{name}={value}" for name, value in fields.items())


def digest_for(user: str, password: str, challenges: Iterable[str]) -> Digest | None:
    """`challenges` are the values of WWW-Authenticate."""
    for text in challenges:
        if start := re.search(r"(?i)(^|,)\s*digest\s", text):
            fields = reversed(_FIELD.findall(text, start.end()))  # those of a later scheme must not count
            challenge = {name.lower(): re.sub(r"\\(.)", r"\1", quoted) or plain for name, quoted, plain in fields}
            if "nonce" in challenge and challenge.get("algorithm", "MD5").upper() in _HASHES:
                return Digest(user, password, challenge)
    return None
