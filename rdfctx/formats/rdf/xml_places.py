"""Where an RDF/XML error is. Oxigraph gives only the cause, so the file is fed to it again in small steps."""

import io
from contextlib import suppress

import pyoxigraph as ox


class _TagByTag(io.BytesIO):
    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._data = data

    def read(self, size: int | None = -1) -> bytes:
        to_next_tag_end = (self._data.find(b">", self.tell()) + 1 or len(self._data)) - self.tell()
        return super().read(min(to_next_tag_end, size) if size and size > 0 else to_next_tag_end)


def place_of_error(data: bytes) -> tuple[int, int]:
    """The line and column of the last tag that the parser read."""
    source = _TagByTag(data)
    with suppress(SyntaxError, ValueError, OSError):
        for _ in ox.parse(source, ox.RdfFormat.RDF_XML, base_iri="file:///"):
            pass
    before = data[: max(0, data.rfind(b"<", 0, source.tell()))].decode(errors="replace")
    return before.count("\n") + 1, len(before) - before.rfind("\n")
