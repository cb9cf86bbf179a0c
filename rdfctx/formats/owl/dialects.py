"""What Protégé writes, or the specifications allow, and py-horned-owl 2.0 misreads: mended before and after it."""

import re
from xml.sax.saxutils import escape

from ...model.terms.iris import resolved
from ...model.terms.vocabulary import OWL, RDF, RDFS, XSD

_PREDECLARED = {"owl": OWL.base, "rdf": RDF.base, "rdfs": RDFS.base, "xsd": XSD.base}
_DECLARATIONS = {"ofn": "Prefix({}:=<{}>) ", "omn": "Prefix: {}: <{}> "}
_MARKUP = re.compile(r"<!--.*?-->|<!\[CDATA\[(?P<text>.*?)\]\]>|&(?P<entity>[\w.-]+);", re.S)
_EMPTY_LITERAL = re.compile(r"<((?:\w+:)?(?:Literal|IRI|AbbreviatedIRI|Import))(\s[^<>]*)?/>")
_BASES = [
    re.compile(rf"""<(?:\w+:)?Ontology\s[^>]*?{name}\s*=\s*["']([^"'&]*)["']""") for name in ("xml:base", "ontologyIRI")
]
_ENTITY = re.compile(r"""<!ENTITY\s+([\w.-]+)\s+(["'])([^<]*?)\2""")
_REFERENCE = re.compile(r"""(<[\w:]+\s+(?:datatype)?IRI\s*=\s*(["'])|<(?:\w+:)?IRI>\s*)((?:(?!\2)[^<\s])++)""")
_PLAIN_LITERAL = re.compile(rf'(?m)(?:@([A-Za-z][A-Za-z0-9-]*)?)?"\^\^{RDF.PlainLiteral} \.$')
_FLOAT_SUFFIX = re.compile(rf'(?m)(?<=[0-9])[fF](?="\^\^{XSD.float} \.$)')
_ANY_LITERAL = re.compile(
    rf"^(\S+) <{OWL.base}(m..|)[qQ]ualifiedCardinality> (.*)\n\1 {OWL.onDataRange} {RDFS.Literal} \.$", re.M
)


def before_parsing(text: str, syntax: str, base: str) -> str:
    """Lines stay where they are, for messages."""
    if syntax != "owx":
        missing = (pair for pair in _PREDECLARED.items() if not re.search(rf"Prefix\s*[:(]\s*{pair[0]}:", text))
        return "".join(_DECLARATIONS[syntax].format(*pair) for pair in missing) + text
    text = _plain_xml(text)
    base = next((found[1] for pattern in _BASES if (found := pattern.search(text))), escape(base))
    return _REFERENCE.sub(lambda found: found[1] + _absolute(found[3], base), text)


def _plain_xml(text: str) -> str:
    """Without comments, CDATA or the entities that Protégé 4 declares. The limit on their size has been checked."""
    values: dict[str, str] = {}

    def plain(found: re.Match[str]) -> str:
        if found["entity"]:
            return values.get(found["entity"], found[0])
        return escape(found["text"]) if found["text"] else "\n" * found[0].count("\n")

    for name, _, value in _ENTITY.findall(text):
        values.setdefault(name, _MARKUP.sub(plain, value))
    # The parser never returns from an empty literal that closes itself.
    return _EMPTY_LITERAL.sub(r"<\1\2></\1>", _MARKUP.sub(plain, text))


def _absolute(reference: str, base: str) -> str:
    """The OWL API shortens an IRI by cutting off the base, so its `/Cell` lies below the base's whole path."""
    if re.match("[^/#]*:", reference):  # whole, or with a prefix
        return reference
    is_cut = reference[0] != "#" if base.endswith("#") else reference[0] == "/" and not base.endswith("/")
    return base + reference if is_cut else resolved(reference, base)


def after_parsing(triples: str, syntax: str) -> str:
    """The N-Triples that the library wrote."""
    triples = re.sub(r"(?m)^_:_:|(?<=> )_:_:(?=\S+ \.$)", "_:named", triples)
    if syntax == "owx":  # where the language is an attribute, and so an @ is part of the text
        triples = triples.replace(f'"^^{RDF.PlainLiteral} .\n', '" .\n')
    elif RDF.PlainLiteral in triples:
        triples = _PLAIN_LITERAL.sub(lambda found: f'"@{found[1]} .' if found[1] else '" .', triples)
    if syntax == "omn":
        triples = _FLOAT_SUFFIX.sub("", triples)
    # It writes a data cardinality as one qualified by rdfs:Literal, which the rules of OWL 2 RL do not read.
    return _ANY_LITERAL.sub(lambda m: f"{m[1]} {OWL[m[2] + 'Cardinality' if m[2] else 'cardinality']} {m[3]}", triples)
