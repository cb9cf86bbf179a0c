"""Where a stranger's document may send us. Nothing here connects, or looks up a name."""

import ipaddress
from collections.abc import Iterable
from urllib.parse import urlsplit

from ...support.errors import InputError

_NAT64 = ipaddress.IPv6Network("64:ff9b::/96")
_GLOBAL_UNICAST = ipaddress.IPv6Network("2000::/3")


def is_public(address: str) -> bool:
    """False for loopback, private, link-local, shared, reserved and multicast addresses, however they are wrapped."""
    parsed = ipaddress.ip_address(address.partition("%")[0])
    if isinstance(parsed, ipaddress.IPv6Address):
        wrapped = ipaddress.IPv4Address(int(parsed) & 0xFFFFFFFF) if parsed in _NAT64 else None
        if inner := wrapped or parsed.ipv4_mapped or parsed.sixtofour:
            return is_public(str(inner))
        if parsed not in _GLOBAL_UNICAST:
            return False
    return parsed.is_global and not parsed.is_multicast


class Allowed:
    """Exceptions that the user made: `files`, `private`, a host, or a host and port."""

    def __init__(self, names: Iterable[str]) -> None:
        given = set(names)
        self.files, self._all_private = "files" in given, "private" in given
        self._hosts = set(map(_host_and_port, given - {"files", "private"}))

    def private(self, host: str, port: int) -> bool:
        return self._all_private or (host, port) in self._hosts or (host, None) in self._hosts


def _host_and_port(text: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit("//" + text)
        if parts.hostname and parts.netloc == text:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise InputError(f"--allow takes files, private, HOST or HOST:PORT, not {text!r}")
