"""The tokens, names and literals of the Manchester syntax."""

import re
from itertools import islice, pairwise

from ...model.terms.term import Term, iri, literal
from ...model.terms.vocabulary import OWL, RDF, RDFS, XSD
from ...support.errors import InputError, Location
from ..files import locate
from ..rules.found import SWRLB

ENTITY_KINDS = {
    "Class:": OWL.Class,
    "Datatype:": RDFS.Datatype,
    "ObjectProperty:": OWL.ObjectProperty,
    "DataProperty:": OWL.DatatypeProperty,
    "AnnotationProperty:": OWL.AnnotationProperty,
    "Individual:": OWL.NamedIndividual,
}
PREDECLARED = {"owl": OWL.base, "rdf": RDF.base, "rdfs": RDFS.base, "xsd": XSD.base}

_HEADINGS = """Prefix Ontology Import Annotations Class Datatype ObjectProperty DataProperty AnnotationProperty
    Individual SubClassOf SuperClassOf EquivalentTo DisjointWith DisjointUnionOf HasKey Individuals Domain Range
    Characteristics SubPropertyOf SuperPropertyOf InverseOf SubPropertyChain Types Facts SameAs DifferentFrom
    EquivalentClasses DisjointClasses EquivalentProperties DisjointProperties SameIndividual DifferentIndividuals
    Rule""".split()
_OPERATORS = "and or not that some only value Self min max exactly inverse".split()
# Protégé takes these in any case, unless the file has an entity of that name.
_SPELLINGS = {spelling: word for word in _OPERATORS for spelling in (word.upper(), word.lower())}
_NO_NAMES = frozenset((*_OPERATORS, *(f"{word}:" for word in _HEADINGS), *",()[]{}^?", "^^", "->", ""))
_TOKEN = re.compile(
    rf"""(?:\s++|\#[^\r\n]*+)*+(
        (?:{"|".join(_HEADINGS)}):
        | -> | (?:[^\s,()\[\]{{}}<>"\#^?@\\]++|\\.|(?<=\w)@)++
        | <=|>=|<(?=[\s\d"+-]|\.\d) | <[^<>"\s]*+>
        | "(?:[^"\\]++|\\.)*+"(?:@[\w-]*+)?
        | \^\^ | \S | \Z
    )""",
    re.VERBOSE | re.DOTALL,
)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(\.[0-9]*)?|(\.[0-9]+))([eE][+-]?[0-9]+)?([fF])?")
_LANGUAGE = re.compile(r"[A-Za-z]+(?:-[A-Za-z0-9]+)*|")
_NOT_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')


class ManchesterTokens:
    """A cursor. `token` is the next one, and is empty at the end."""

    def __init__(self, text: str, name: str) -> None:
        self._text, self._name = text, name
        tokens = _TOKEN.findall(text)
        names = {token for heading, token in pairwise(tokens) if heading in ENTITY_KINDS}
        spellings = {spelling: word for spelling, word in _SPELLINGS.items() if spelling not in names}
        self._tokens: list[str] = [*(spellings.get(token, token) for token in tokens), "", ""]
        self._position, self.token = 0, self._tokens[0]
        self.prefixes = dict(PREDECLARED)
        # The OWL API uses these without declaring them.
        self.implicit_prefixes = {"": "#", "swrlb": SWRLB.base}
        self._terms: dict[str, Term] = {}
        self._labels: dict[str, Term] = {}

    def advance(self) -> str:
        token = self.token
        self._position += bool(token)
        self.token = self._tokens[self._position]
        return token

    def ahead(self, distance: int = 1) -> str:
        return self._tokens[min(self._position + distance, len(self._tokens) - 1)]

    def accept(self, *tokens: str) -> str:
        return self.advance() if self.token in tokens else ""

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.expected(repr(token))

    def place(self, distance: int = 0) -> Location:
        found = next(islice(_TOKEN.finditer(self._text), self._position + distance, None), None)
        return locate(self._name, self._text, found.start(1) if found else len(self._text))

    def error(self, cause: str, distance: int = 0) -> InputError:
        return InputError(f"this is not valid Manchester syntax: {cause}", self.place(distance))

    def expected(self, what: str) -> InputError:
        return self.error(f"expected {what}, found {repr(self.token[:40]) if self.token else 'the end'}")

    def declared_kinds(self) -> dict[Term, set[Term]]:
        """The entities that have a frame, by kind. A name may be used before its frame."""
        kinds: dict[Term, set[Term]] = {kind: set() for kind in ENTITY_KINDS.values()}
        for heading, token, following in zip(self._tokens, self._tokens[1:], self._tokens[2:]):
            if heading in ENTITY_KINDS and following not in _OPERATORS and (term := self.term_of(token)):
                kinds[ENTITY_KINDS[heading]].add(term)
        return kinds

    def term_of(self, token: str) -> Term | None:
        """None unless the token is a name with a known prefix."""
        if term := self._terms.get(token):
            return term
        if token in _NO_NAMES or token[0] in '">@\\' or token in ("<", "<="):
            return None
        if token[0] == "<":
            text = token[1:-1]
        else:
            prefix, _, local = token.partition(":") if ":" in token else ("", "", token)
            if (namespace := self.prefixes.get(prefix, self.implicit_prefixes.get(prefix))) is None:
                return None
            text = namespace + local.replace("\\", "")
        return None if _NOT_IN_IRI.search(text) else self._terms.setdefault(token, iri(text))

    def sees_name(self, distance: int = 0) -> bool:
        token = self.ahead(distance)
        return token not in _NO_NAMES and token[0] != '"'

    def name(self, what: str) -> Term:
        if term := self.term_of(self.token):
            self.advance()
            return term
        prefix, colon, _ = self.token.partition(":")
        if colon and self.sees_name() and prefix[:1].isalpha() and prefix not in self.prefixes:
            raise self.error(f"{prefix}: is neither a keyword nor a declared prefix")
        raise self.expected(what)

    def individual(self) -> Term:
        if self.token.startswith("_:"):
            return self._labels.setdefault(self.advance(), f"_:named{len(self._labels)}")
        return self.name("an individual")

    def sees_literal(self, distance: int = 0) -> bool:
        token = self.ahead(distance)
        return token[:1] == '"' or token in ("true", "false") or bool(_NUMBER.fullmatch(token))

    def literal(self) -> Term:
        if number := _NUMBER.fullmatch(self.token):
            kind = XSD.float if number[4] else XSD.double if number[3] else XSD.decimal if "." in number[0] else None
            return literal(self.advance().rstrip("fF"), kind or XSD.integer)
        if self.token in ("true", "false"):
            return literal(self.advance(), XSD.boolean)
        if self.token[:1] != '"':
            raise self.expected("a literal")
        if self.token == '"':
            raise self.error("this text never ends")
        quoted, _, tag = self.token[1:].rpartition('"')
        if not _LANGUAGE.fullmatch(tag[1:]):
            raise self.error(f"{tag} is no language tag")
        self.advance()
        text = re.sub(r'\\(["\\])', r"\1", quoted) if "\\" in quoted else quoted
        if tag or not self.accept("^^"):
            return literal(text, language=tag[1:])
        if (datatype := self.datatype()) != RDF.PlainLiteral:
            return literal(text, datatype)
        plain, at, language = text.rpartition("@")
        return literal(plain, language=language) if at and _LANGUAGE.fullmatch(language) else literal(text)

    def datatype(self) -> Term:
        return self.name("a datatype")
