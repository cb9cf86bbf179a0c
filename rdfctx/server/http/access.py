"""Who may ask, and who may write."""

import base64
import hmac
import re
from functools import lru_cache
from ipaddress import ip_address
from urllib.parse import urlsplit

from ..messages import Refusal
from ..settings import Settings

_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]{0,5})?", re.I)


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost" or host.lower().endswith(".localhost")


def root_url(authority: str, scheme: str, settings: Settings) -> str:
    """The server's address, given a Host header that it accepts."""
    if not (parts := _AUTHORITY.fullmatch(authority)):
        raise Refusal(400, "the Host header is no host name")
    host, public = (parts[1] or parts[2]).lower(), settings.public_url
    # Otherwise any web page could point its own name at this machine, and read the answers.
    if is_loopback(settings.host) and not is_loopback(host) and not (public and urlsplit(public).hostname == host):
        raise Refusal(403, f"this server does not answer to the name {host}; behind a proxy, give --public-url")
    return public.rstrip("/") + "/" if public else f"{scheme}://{authority}/"


def check_token(authorization: str, settings: Settings) -> None:
    """As a bearer token, or as the password of any user, which is all that some clients can send."""
    if settings.token is None:
        raise Refusal(403, "this server is read-only; the operator can allow writes and /rules with --token")
    scheme, _, credentials = authorization.partition(" ")
    given = credentials.strip().encode()
    if scheme.lower() == "basic":
        try:
            given = base64.b64decode(given).partition(b":")[2]
        except ValueError:
            given = b""
    if scheme.lower() not in ("basic", "bearer") or not hmac.compare_digest(given, settings.token.encode()):
        cause = "the token is wrong" if authorization else "this needs the header Authorization: Bearer TOKEN"
        # Asking for Basic would have browsers remember the token, and send it along with other sites' forms.
        raise Refusal(401, cause, headers={"WWW-Authenticate": 'Bearer realm="rdfctx"'})
