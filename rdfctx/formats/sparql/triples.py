"""Triple patterns, with their paths, triple terms and short forms."""

from ...model.terms.term import Term, is_iri, triple_term
from ...model.terms.vocabulary import RDF
from .keywords import KeywordScanner
from .tree import Node, Path, Quoted, Triple
from .walking import variables_of


def quoted(subject: Node, predicate: Term, object_: Node) -> Node:
    is_ground = not variables_of([predicate, object_])
    if isinstance(subject, str) and isinstance(object_, str) and is_iri(subject) and is_ground:
        return triple_term(subject, predicate, object_)
    return Quoted(subject, predicate, object_)


class TripleParser(KeywordScanner):
    """Each method adds the triples that it reads to a list."""

    allows_paths = True
    # Counts the basic graph patterns, since the label of a blank node may stand in only one.
    block = 0
    block_of_label: dict[str, int]

    def _blank(self) -> Term | None:
        start = self.position
        if label := self.take(self.patterns.blank):
            if self.block_of_label.setdefault(label, self.block) != self.block:
                raise self.error(f"{label} is used in another group of triples too; a variable would join them", start)
            return f"?{label} "
        if self.accept("[") and self.accept("]"):
            return self.hidden_variable()
        self.position = start
        return None

    def _is_a(self) -> bool:
        return self.sees("a") and bool(self.keyword("A"))

    def verb(self) -> Term:
        if not (verb := self.variable() or self.iri() or (self._is_a() and RDF.type)):
            raise self.expected("a predicate")
        return verb

    def _term(self) -> Node:
        if term := self.variable() or self.constant() or self._blank():
            return term
        if not self.accept("<<("):
            raise self.expected("a term")
        with self.nested():
            found = quoted(self._term(), self.verb(), self._term())
        self.expect(")>>")
        return found

    def _quotable(self, triples: list[Triple]) -> Node:
        return self._reified(triples) if self.sees("<<") and not self.sees("<<(") else self._term()

    def _reifier(self) -> Term:
        return self.variable() or self.iri() or self._blank() or self.hidden_variable()

    def _reified(self, triples: list[Triple]) -> Term:
        start = self.position
        self.expect("<<")
        with self.nested():
            term = quoted(self._quotable(triples), self.verb(), self._quotable(triples))
        reifier = self._reifier() if self.accept("~") else self.hidden_variable()
        self.expect(">>")
        triples.append(Triple(reifier, RDF.reifies, term, start))
        return reifier

    def _node(self, triples: list[Triple]) -> Node:
        if self.accept("("):
            return self._collection(triples)
        if not self.accept("["):
            return self._quotable(triples)
        node = self.hidden_variable()
        if not self.sees("]"):
            with self.nested():
                self._properties(node, triples)
        self.expect("]")
        return node

    def _collection(self, triples: list[Triple]) -> Term:
        start, items = self.position, []
        with self.nested():
            while not self.accept(")"):
                items.append(self._node(triples))
        cells = [*(self.hidden_variable() for _ in items), RDF.nil]
        for cell, item, rest in zip(cells, items, cells[1:]):
            triples += Triple(cell, RDF.first, item, start), Triple(cell, RDF.rest, rest, start)
        return cells[0]

    def same_subject(self, triples: list[Triple]) -> None:
        known = len(triples)
        subject = self._node(triples)
        if len(triples) == known or self._starts_predicate():
            self._properties(subject, triples)

    def _starts_predicate(self) -> bool:
        if self.word:
            return self.word == "A"
        return self.text.startswith(tuple("?$<^!("), self.position) or bool(self.ahead(self.patterns.prefix))

    def _properties(self, subject: Node, triples: list[Triple]) -> None:
        while True:
            start = self.position
            predicate = (self.variable() or self._path()) if self.allows_paths else self.verb()
            while True:
                position = len(triples)
                triple = Triple(subject, predicate, self._node(triples), start)
                triples.insert(position, triple)
                self._annotations(triple, triples)
                if not self.accept(","):
                    break
            if not self.sees(";"):
                return
            while self.accept(";"):
                pass
            if not self._starts_predicate():
                return

    def _annotations(self, triple: Triple, triples: list[Triple]) -> None:
        while self.text.startswith(("~", "{|"), start := self.position):
            if isinstance(triple.predicate, Path):
                raise self.error("a property path cannot have an annotation")
            reifier = self._reifier() if self.accept("~") else self.hidden_variable()
            triples.append(Triple(reifier, RDF.reifies, quoted(triple.subject, triple.predicate, triple.object), start))
            if self.accept("{|"):
                with self.nested():
                    self._properties(reifier, triples)
                self.expect("|}")

    def _path(self) -> Term | Path:
        alternatives: list[Term | Path] = []
        while not alternatives or (not self.sees("|}") and self.accept("|")):
            steps = [self._step()]
            while self.accept("/"):
                steps.append(self._step())
                self.check_chain(len(steps))
            alternatives.append(steps[0] if len(steps) == 1 else Path("/", tuple(steps)))
            self.check_chain(len(alternatives))
        return alternatives[0] if len(alternatives) == 1 else Path("|", tuple(alternatives))

    def _step(self) -> Term | Path:
        is_inverse = self.accept("^")
        step: Term | Path
        if self.accept("("):
            with self.nested():
                step = self._path()
            self.expect(")")
        else:
            step = self._negated_set() if self.accept("!") else self._property()
        if (mark := self.text[self.position : self.position + 1]) in ("?", "*", "+") and not self._starts_object():
            self.accept(mark)
            step = Path(mark, (step,))
        return Path("^", (step,)) if is_inverse else step

    def _starts_object(self) -> bool:
        """A `?` may begin a variable, and a `+` a number."""
        following = self.text[self.position + 1 : self.position + 3].removeprefix(".")[:1]
        return bool(self.ahead(self.patterns.variable)) or (self.sees("+") and following.isdigit())

    def _property(self) -> Term:
        if not (name := self.iri() or (self._is_a() and RDF.type)):
            raise self.expected("a predicate")
        return name

    def _negated_set(self) -> Path:
        def member() -> Term | Path:
            return Path("^", (self._property(),)) if self.accept("^") else self._property()

        if not self.accept("("):
            return Path("!", (member(),))
        members = [] if self.sees(")") else [member()]
        while self.accept("|"):
            members.append(member())
        self.expect(")")
        return Path("!", tuple(members))
