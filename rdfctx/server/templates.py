"""The quads between the braces of INSERT and DELETE, and their instances."""

import re
from collections.abc import Iterator, Mapping, Sequence

import pyoxigraph as ox

from ..formats.files import locate
from ..formats.rdf import nquads
from ..formats.rdf.quads import Quad
from ..formats.scanner import Names, number_term
from ..model.errors import InputError
from ..model.oxigraph import sparql_error
from ..model.rules import is_variable
from ..model.terms import DEFAULT_GRAPH, Term, is_blank, is_iri, is_triple_term, literal, map_nested, triple_parts
from ..model.vocabulary import XSD
from ..sparql.tokens import Token
from ..storage.changes import lasting_labels

_STAND_IN = "<term:"
# The parser reports a place a keyword's length past the fault, which must not be on the next line.
_LINE_WIDTH = 12


class Templates:
    """Oxigraph parses the structure, with a numbered IRI for each term, as it would respell literals."""

    def __init__(self, text: str, name: str, names: Names) -> None:
        self._text, self._name, self._names = text, name, names
        self._valid: set[Term] = set()

    def _fault(self, cause: str, token: Token) -> InputError:
        return InputError(cause, locate(self._name, self._text, token.start))

    def term(self, token: Token) -> Term:
        try:
            term = token.term or (self._names.resolve(token.text) if token.kind == "name" else None)
            if term is None:
                raise ValueError("this literal has a faulty escape sequence or datatype")
            if term not in self._valid:
                list(ox.parse(f"<a:> <a:> {term} .", ox.RdfFormat.N_TRIPLES))
                self._valid.add(term)
        except (SyntaxError, ValueError) as error:
            raise self._fault(re.sub("^Parser error .*?: ", "", str(getattr(error, "msg", error))), token) from None
        return term

    def _stands_for(self, token: Token, variables: bool, blanks: bool) -> Term | None:
        if token.kind == "variable" and not variables:
            raise self._fault("DATA cannot have variables; use a WHERE clause", token)
        if not blanks and (token.kind == "blank" or token.text == "["):
            raise self._fault("DELETE cannot have blank nodes; match them with a variable", token)
        if token.kind == "word" and token.text not in ("A", "GRAPH", "TRUE", "FALSE"):
            raise self._fault(f"expected a term, but found {self._text[token.start : token.end][:40]!r}", token)
        if token.text in ("TRUE", "FALSE"):
            return literal(token.text.lower(), XSD.boolean)
        if token.kind == "variable":
            return "?" + token.text[1:]
        return self.term(token) if token.kind in ("name", "literal") else None

    def quads(self, tokens: Sequence[Token], variables: bool, blanks: bool) -> list[Quad]:
        tokens, lines, meanings = list(_with_signs(tokens)), [], {}
        numbers: dict[Term, str] = {}
        for token in tokens:
            if term := self._stands_for(token, variables, blanks):
                meanings[numbers.setdefault(term, f"{_STAND_IN}{len(numbers)}>")] = term
            lines.append((numbers[term] if term else self._text[token.start : token.end]).ljust(_LINE_WIDTH))
        store = ox.Store()
        try:
            store.update("INSERT DATA " + "\n".join(lines))
        except SyntaxError as error:
            line = sparql_error(error)[0] or 1
            raise self._fault("this is not valid SPARQL here", tokens[min(line, len(tokens)) - 1]) from None
        terms, _, block = nquads.split(store.dump(format=ox.RdfFormat.N_QUADS) or b"")
        terms = [map_nested(term, lambda part: meanings.get(part, part)) for term in terms]
        quads: list[Quad] = list(zip(*(map(terms.__getitem__, column) for column in block.tolist())))
        for quad in quads:
            if not _is_legal(quad):
                raise self._fault(f"RDF cannot hold {' '.join(quad[:3])}: a term stands in the wrong place", tokens[0])
            if not blanks and any(map(is_blank, quad)):
                raise self._fault("DELETE cannot have blank nodes, which ( ), << >> and {| |} make", tokens[0])
        return quads


def _with_signs(tokens: Sequence[Token]) -> Iterator[Token]:
    sign = None
    for token, following in zip(tokens, [*tokens[1:], tokens[0]]):
        is_number = following.kind == "literal" and following.text[0] not in "\"'"
        if token.text in ("+", "-") and is_number and following.start == token.end:
            sign = token
        elif sign:
            yield token._replace(start=sign.start, term=number_term(sign.text + token.text))
            sign = None
        else:
            yield token


def _is_legal(quad: Quad) -> bool:
    """A variable may stand anywhere."""
    subject, predicate, object_, graph = quad
    return (
        all(is_iri(node) or node[0] in "_?" for node in (subject, subject if graph == DEFAULT_GRAPH else graph))
        and (is_iri(predicate) or is_variable(predicate))
        and (not is_triple_term(object_) or _is_legal((*triple_parts(object_), DEFAULT_GRAPH)))
    )


def instances(template: Sequence[Quad], solution: Mapping[Term, Term], graph: Term) -> Iterator[Quad]:
    """As SPARQL says, each solution gets new blank nodes, and what is unbound or illegal is left out."""
    rename = lasting_labels()

    def value(term: Term) -> Term:
        return solution[term] if is_variable(term) else rename(term)

    for *triple, own_graph in template:
        try:
            subject, predicate, object_ = (map_nested(term, value) for term in triple)
            quad = subject, predicate, object_, graph if own_graph == DEFAULT_GRAPH else value(own_graph)
        except KeyError:
            continue
        if _is_legal(quad):
            yield quad
