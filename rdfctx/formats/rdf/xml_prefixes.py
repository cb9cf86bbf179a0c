"""The prefixes of an RDF/XML file, which its parser does not report."""

from contextlib import suppress
from xml.parsers import expat


class _RootRead(Exception):
    pass


def xml_prefixes(data: bytes) -> dict[str, str]:
    """Those that the root element declares. The default namespace comes last, so that output prefers a name."""
    found: dict[str, str] = {}

    def start(name: str, attributes: dict[str, str]) -> None:
        found.update((key[6:], iri) for key, iri in attributes.items() if key.startswith("xmlns:") and key[6].isalpha())
        found.update({"": attributes["xmlns"]} if attributes.get("xmlns") else {})
        raise _RootRead

    parser = expat.ParserCreate("UTF-8")
    parser.StartElementHandler = start
    with suppress(_RootRead, expat.ExpatError):
        parser.Parse(data, True)
    return {name: iri for name, iri in found.items() if name != "xml" and not name.endswith(".") and ":" in iri}
