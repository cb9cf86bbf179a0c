"""Reads a SPARQL update into its operations. No engine sees it whole, so none can run a LOAD hidden in it."""

from typing import NamedTuple

from ..formats.files import locate
from ..formats.rdf.quads import Quad
from ..formats.scanner import Names
from ..model.errors import InputError, Location
from ..model.limits import Limits
from ..model.terms import DEFAULT_GRAPH, Term, is_iri
from ..sparql.depth import check_depth
from ..sparql.tokens import Token, tokenize
from .templates import Templates

NAME = "the update"


class Modify(NamedTuple):
    """`where` has the tokens from the first USING to the end of the pattern, and none for a DATA operation."""

    start: int
    delete: list[Quad]
    insert: list[Quad]
    graph: Term = DEFAULT_GRAPH
    where: tuple[Token, ...] = ()


class Manage(NamedTuple):
    """An operation on whole graphs. `source` may also be NAMED or ALL, or the address for LOAD."""

    start: int
    verb: str
    silent: bool
    source: Term
    target: Term = DEFAULT_GRAPH


class Update:
    def __init__(self, text: str, names: Names, limits: Limits) -> None:
        self.text, self._names = text, names
        self._tokens, self._at = tokenize(text, names), 0
        check_depth(self._tokens, text, NAME, limits)
        self._templates = Templates(text, NAME, names)
        self.declarations: list[Token] = []
        self.operations: list[Modify | Manage] = []
        while self._prologue():
            self.operations.append(self._operation())
            if self._peek().text:
                self._expect(";")

    def place(self, offset: int) -> Location:
        return locate(NAME, self.text, offset)

    def _peek(self) -> Token:
        end = len(self.text)
        return self._tokens[self._at] if self._at < len(self._tokens) else Token("end", "", end, end)

    def _take(self, *texts: str) -> str:
        found = self._peek().text if self._peek().text in texts else ""
        self._at += bool(found)
        return found

    def _unexpected(self, wanted: str) -> InputError:
        token = self._peek()
        found = repr(self.text[token.start : token.end][:40]) if token.text else "the end"
        return InputError(f"expected {wanted}, but found {found}", self.place(token.start))

    def _expect(self, *texts: str) -> str:
        if not (found := self._take(*texts)):
            raise self._unexpected(" or ".join(texts))
        return found

    def _iri(self) -> Term:
        if (token := self._peek()).kind != "name" or not is_iri(term := self._templates.term(token)):
            raise self._unexpected("an IRI")
        self._at += 1
        return term

    def _prologue(self) -> bool:
        """Whether an operation follows."""
        start = self._at
        while keyword := self._take("PREFIX", "BASE"):
            if keyword == "PREFIX":
                if self._peek().kind != "name" or self._peek().text.partition(":")[1:] != (":", ""):
                    raise self._unexpected("a prefix such as ex:")
                self._at += 1
            if not self._peek().text.startswith("<"):
                raise self._unexpected("an IRI in angle brackets")
            self._iri()
        self.declarations += self._tokens[start : self._at]
        return bool(self._peek().text)

    def _braces(self) -> list[Token]:
        start, depth = self._at, 1
        self._expect("{")
        while depth:
            if not (text := self._peek().text):
                raise self._unexpected("}")
            depth, self._at = depth + (text == "{") - (text == "}"), self._at + 1
        return self._tokens[start : self._at]

    def _graph(self, *keywords: str) -> Term:
        if keyword := self._take(*keywords):
            return DEFAULT_GRAPH if keyword == "DEFAULT" else keyword
        if keywords == ("DEFAULT",):
            self._take("GRAPH")
        elif not self._take("GRAPH"):
            raise self._unexpected(" or ".join(("GRAPH", *keywords)))
        return self._iri()

    def _operation(self) -> Modify | Manage:
        start = self._peek().start
        if self._peek().text in ("INSERT", "DELETE", "WITH"):
            return self._modify(start)
        if not (verb := self._take("LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY")):
            raise self._unexpected("an update operation such as INSERT or DELETE")
        silent = bool(self._take("SILENT"))
        if verb == "LOAD":
            return Manage(start, verb, silent, self._iri(), self._graph() if self._take("INTO") else DEFAULT_GRAPH)
        if verb in ("CLEAR", "DROP"):
            return Manage(start, verb, silent, self._graph("DEFAULT", "NAMED", "ALL"))
        if verb == "CREATE":
            return Manage(start, verb, silent, self._graph())
        source = self._graph("DEFAULT")
        self._expect("TO")
        return Manage(start, verb, silent, source, self._graph("DEFAULT"))

    def _modify(self, start: int) -> Modify:
        graph = self._iri() if self._take("WITH") else DEFAULT_GRAPH
        deletes = self._expect("DELETE", "INSERT") == "DELETE"
        short_form = self._take("DATA", *["WHERE"] * deletes) if graph == DEFAULT_GRAPH else ""
        tokens = self._braces()
        first = self._templates.quads(tokens, variables=short_form != "DATA", blanks=not deletes)
        delete, insert = (first, []) if deletes else ([], first)
        if short_form:
            return Modify(start, delete, insert, where=tuple(tokens) if short_form == "WHERE" else ())
        if deletes and self._take("INSERT"):
            insert = self._templates.quads(self._braces(), variables=True, blanks=True)
        where = self._at
        while self._take("USING"):
            self._take("NAMED")
            self._iri()
        self._expect("WHERE")
        self._braces()
        return Modify(start, delete, insert, graph, tuple(self._tokens[where : self._at]))
