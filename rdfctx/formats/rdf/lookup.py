"""Small look-ups by term in a block of quads, for settings and declarations."""

from ...columns.arrays import QuadBlock
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import RDF
from ...support.multimap import multimap
from .quads import OBJECT, PREDICATE, SUBJECT


class Lookup:
    def __init__(self, quads: QuadBlock, dictionary: Dictionary) -> None:
        self._quads, self._dictionary = quads, dictionary
        self._objects: dict[Term, dict[Term, list[Term]]] = {}

    def _matching(self, position: int, term: Term) -> QuadBlock:
        number = self._dictionary.find(term)
        return self._quads[:, :0] if number < 0 else self._quads.compress(self._quads[position] == number, axis=1)

    def pairs(self, predicate: Term) -> list[tuple[Term, Term]]:
        block, decode = self._matching(PREDICATE, predicate), self._dictionary.decode
        return list(dict.fromkeys(zip(decode(block[SUBJECT]), decode(block[OBJECT]))))

    def properties(self, subject: Term) -> list[tuple[Term, Term]]:
        block, decode = self._matching(SUBJECT, subject), self._dictionary.decode
        return list(dict.fromkeys(zip(decode(block[PREDICATE]), decode(block[OBJECT]))))

    def instances(self, kind: Term) -> list[Term]:
        block = self._matching(OBJECT, kind)
        typed = block[SUBJECT][block[PREDICATE] == self._dictionary.find(RDF.type)]
        return list(dict.fromkeys(self._dictionary.decode(typed)))

    def objects(self, subject: Term, predicate: Term) -> list[Term]:
        if predicate not in self._objects:
            self._objects[predicate] = multimap(self.pairs(predicate))
        return self._objects[predicate].get(subject, [])

    def items(self, head: Term) -> list[Term]:
        """The members of an RDF list. Raises ValueError if it is none."""
        cells: dict[Term, Term] = {}
        while head != RDF.nil:
            first, rest = self.objects(head, RDF.first), self.objects(head, RDF.rest)
            if head in cells or len(first) != 1 or len(rest) != 1:
                raise ValueError("it is not a well-formed list")
            cells[head], head = first[0], rest[0]
        return list(cells.values())

    def document_of(self, term: Term) -> int:
        """The number of the first document that says something of the term. It is the last column."""
        return int(self._matching(SUBJECT, term)[-1, 0])
