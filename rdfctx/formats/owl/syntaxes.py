"""Tells the syntaxes that only OWL has from each other and from RDF's, by how a file starts."""

import re

# Each with the other names and extensions that it goes by.
OWL_SYNTAXES = {"owx": "owlxml owl/xml", "ofn": "functional", "omn": "manchester", "obo": "", "obographs": "obojson"}

_COMMENTS = rb"(?:\s++|#[^\r\n]*+)*+"
_PROLOGUE = rb"(?s)(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>)*+"
_STARTS = {
    # RDF/XML may have owl:Ontology as its root too, but then it says rdf:about.
    "owx": _PROLOGUE + rb"<(?:\w+:)?Ontology(?![^>]*:about\s*=)\s[^>]*2002/07/owl#",
    "ofn": _COMMENTS + rb"(?:Prefix|Ontology)\s*\(",
    "omn": _COMMENTS + rb"(?:Prefix:\s*[\w.-]*:\s*<|Ontology:\s)",
    "obo": rb"(?:\s++|![^\r\n]*+)*+(?:(?:format-version|data-version|ontology): |\[(?:Term|Typedef|Instance)\])",
    "obographs": rb'\s*\{\s*(?:"(?:meta|@context)"\s*:\s*\{[^\[]*?\}\s*,\s*)?"graphs"\s*:\s*\[',
}


def owl_syntax(data: bytes) -> str | None:
    start = data[:65536]
    return next((name for name, pattern in _STARTS.items() if re.match(pattern, start)), None)
