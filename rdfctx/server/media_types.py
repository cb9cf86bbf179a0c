"""Media types: which one a client prefers, and what is in a body that it sent."""

from collections.abc import Iterator, Mapping
from email import message_from_bytes, policy
from email.message import Message

from ..formats.files import extension
from ..formats.syntaxes import SYNTAXES
from ..support.errors import InputError
from .messages import Refusal

# The first of each is the default, and the first for each format is its proper name.
RESULT_TYPES = {
    "application/sparql-results+json": "json",
    "application/sparql-results+xml": "xml",
    "text/csv": "csv",
    "text/tab-separated-values": "tsv",
    "application/json": "json",
    "application/xml": "xml",
    "text/xml": "xml",
}
DATASET_TYPES = {"application/trig": "trig", "application/n-quads": "nq", "application/ld+json": "jsonld"}
GRAPH_TYPES = {
    "text/turtle": "ttl",
    "application/n-triples": "nt",
    "application/rdf+xml": "rdf",
    **DATASET_TYPES,
    "application/x-turtle": "ttl",
    "application/turtle": "ttl",
    "text/plain": "nt",
    "application/xml": "rdf",
    "application/json": "jsonld",
}


def _ranges(accept: str) -> Iterator[tuple[str, float]]:
    for item in accept.lower().split(","):
        name, *parameters = map(str.strip, item.split(";"))
        quality = next((text[2:] for text in parameters if text.startswith("q=")), "1")
        try:
            yield "*/*" if name == "*" else name, float(quality)
        except ValueError:
            continue


def negotiate(accept: str, offered: Mapping[str, str]) -> tuple[str, str]:
    """The media type and its format. The narrowest range that fits a type sets its quality."""
    qualities = dict(_ranges(accept.strip() or "*/*"))
    order = list(qualities)

    def merit(media_type: str) -> tuple[float, int, int]:
        for width, name in enumerate((media_type, media_type.partition("/")[0] + "/*", "*/*")):
            if name in qualities:
                return qualities[name], -width, -order.index(name)
        return 0, 0, 0

    best = max(offered, key=merit)
    if not merit(best)[0] > 0:
        raise Refusal(406, f"the Accept header allows none of the types of this answer: {', '.join(offered)}")
    return best, offered[best]


def bare_type(content_type: str) -> str:
    """Without its parameters, once they show that the text is UTF-8."""
    name, *parameters = content_type.lower().replace('"', "").replace(" ", "").split(";")
    for charset in (text.removeprefix("charset=") for text in parameters if text.startswith("charset=")):
        if charset not in ("utf-8", "utf8", "us-ascii"):
            raise Refusal(415, f"the body must be UTF-8, not {charset}")
    return name


def rdf_syntax(content_type: str, file_name: str = "") -> str:
    """Forms label the files that they upload carelessly, so there an extension counts for more."""
    if (syntax := SYNTAXES.get(extension(file_name))) in GRAPH_TYPES.values():
        return str(syntax)
    if (name := bare_type(content_type)) not in GRAPH_TYPES:
        raise Refusal(415, f"the Content-Type is {name or 'missing'}, and must be one of {', '.join(GRAPH_TYPES)}")
    return GRAPH_TYPES[name]


def rdf_parts(content_type: str, body: bytes) -> Iterator[tuple[str, str, bytes]]:
    """The name, syntax and content of each document in a body."""
    if bare_type(content_type) != "multipart/form-data":
        yield "the body", rdf_syntax(content_type), body
        return
    form = message_from_bytes(f"Content-Type: {content_type}\r\n\r\n".encode() + body, policy=policy.HTTP)
    if form.defects or not form.is_multipart():
        raise InputError("the multipart body is damaged: its boundaries are missing or incomplete")
    for number, part in enumerate(form.get_payload(), 1):
        content = part.get_payload(decode=True) if isinstance(part, Message) else None
        if not isinstance(part, Message) or not isinstance(content, bytes):
            raise InputError(f"part {number} of the body is no document")
        name = part.get_filename() or f"part {number} of the body"
        yield name, rdf_syntax(str(part.get("Content-Type", "")), name), content
