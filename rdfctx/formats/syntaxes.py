"""The names of the syntaxes, and which one a file has: by its extension and, where that misleads, by how it starts."""

import re
from collections.abc import Sequence

from ..support.errors import InputError
from .archives import WORKBOOK
from .files import with_line_feeds

# Each with the other names and extensions that it goes by.
OWL_SYNTAXES = {"owx": "owlxml owl/xml", "ofn": "functional", "omn": "manchester", "obo": "", "obographs": "obojson"}
ALIASES = {
    "ttl": "turtle",
    "nt": "ntriples n-triples",
    "nq": "nquads n-quads",
    "rdf": "xml owl rdfs rdfxml rdf/xml",
    "jsonld": "json json-ld",
    "dlp": "dlgp",
    "rq": "sparql",
    "csv": "tsv tab",
    WORKBOOK: "xlsm xlsb xls ods",
    "trig": "",
    "ntx": "ttls",
    "n3": "",
    **OWL_SYNTAXES,
}
SYNTAXES = {alias: syntax for syntax, aliases in ALIASES.items() for alias in (syntax, *aliases.split())}

_COMMENTS = rb"(?:\s++|#[^\r\n]*+)*+"
_PROLOGUE = rb"(?s)(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>)*+"
_OWL_STARTS = {
    # RDF/XML may have owl:Ontology as its root too, but then it says rdf:about.
    "owx": _PROLOGUE + rb"<(?:\w+:)?Ontology(?![^>]*:about\s*=)\s[^>]*2002/07/owl#",
    "ofn": _COMMENTS + rb"(?:Prefix|Ontology)\s*\(",
    "omn": _COMMENTS + rb"(?:Prefix:\s*[\w.-]*:\s*<|Ontology:\s)",
    "obo": rb"(?:\s++|![^\r\n]*+)*+(?:(?:format-version|data-version|ontology): |\[(?:Term|Typedef|Instance)\])",
    "obographs": rb'\s*\{\s*(?:"(?:meta|@context)"\s*:\s*\{[^\[]*?\}\s*,\s*)?"graphs"\s*:\s*\[',
}
_XML = re.compile(rb"\s*(<\?xml|<!--|<!DOCTYPE|<[\w:.-]+\s[^>]*xmlns)")
_JSON = re.compile(rb'\s*(\[\s*)?\{\s*["}]|\s*\[\s*\]\s*\Z')
_DLGP_STATEMENT = re.compile(rb"\)\s*:-|^!\s*:-|^\s*(\[.*\]\s*)?[^\s(\"#]+\(.*\)\s*(\{\|.*\|\}\s*)?\.\s*$", re.M)
_TABLE_HEADER = re.compile(rb"(?im)^(?=.*\bsubject\b)(?=.*\bpredicate\b)(?=.*\bobject\b)[\w\"\t ,;|]+\r?$")
# No other syntax starts with a line of words that has no colon or bracket.
_LIKE_A_HEADER = re.compile(rb'(?=.*\w)[\w\x80-\xff" .-]*+(?:[,;\t|][\w\x80-\xff" .-]*+)++\r?\n')
_QUAD = re.compile(rb'(\s*#.*\n)*\s*((<[^<>]*>|_:\S+|"(?:[^"\\\n]|\\.)*"\S*)[ \t]*){3,4}\.\s*\n')


def syntax_named(name: str) -> str:
    if name.lower() not in SYNTAXES:
        raise InputError(f"there is no format {name!r}; the formats are {', '.join(ALIASES)}")
    return SYNTAXES[name.lower()]


def detect_syntax(data: bytes, named: str | None, headings: Sequence[str] = ()) -> str:
    """People put any syntax in a file named .owl, .rdf, .xml or .ttl. A table is known by its `headings`."""
    if named in (None, "rdf", "ttl", "jsonld", *OWL_SYNTAXES):
        for syntax, pattern in _OWL_STARTS.items():
            if re.match(pattern, data[:65536]):
                return syntax
    # A file named for one of OWL's syntaxes may hold RDF too.
    if named in OWL_SYNTAXES and (b"rdf:RDF" in data[:4096] or b"@prefix" in data[:4096]):
        named = "rdf"
    if named not in (None, "rdf", "ttl"):
        return str(named)
    start = with_line_feeds(data[:4096])
    if _XML.match(start) or _JSON.match(start):
        return "rdf" if _XML.match(start) else "jsonld"
    cells = re.split(r'["\s]*[,;\t|\r\n]["\s]*', start.decode(errors="replace").lower().lstrip('"')) if headings else []
    has_header = _TABLE_HEADER.search(start) or _LIKE_A_HEADER.match(start)
    if named is None and (has_header or any(heading and heading.lower() in cells for heading in headings)):
        return "csv"
    if named is None and _DLGP_STATEMENT.search(start):
        return "dlp"
    if named is None and _QUAD.match(start):
        return "nq"
    return "ttl" if named == "ttl" else "trig"
