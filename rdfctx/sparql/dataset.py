"""The dataset that a query sees, handed out piece by piece, since filling a store costs more than the chase."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..chase.contexts import EMPTY
from ..chase.database import TRIPLES
from ..chase.reader import Reader
from ..chase.statements import GRAPH
from ..chase.table import facts_in
from ..model.arrays import Ints, concatenate
from ..model.regions import Region
from ..model.rules import Atom, is_variable
from ..model.terms import Term, Triple
from ..model.vocabulary import CTX
from .scan import EVERYTHING, Scan

SPECIAL_GRAPHS = (CTX.contexts, CTX.annotations, CTX.histograms)


def special_graphs(scan: Scan) -> frozenset[Term]:
    return frozenset(token.term for token in scan.tokens if token.term in SPECIAL_GRAPHS)


class Dataset:
    """Remembers what it has handed out. Blocks are quads of term numbers."""

    def __init__(
        self, reader: Reader, region: Region, annotation_quads: Ints, special: Callable[[Term], Iterable[Triple]]
    ) -> None:
        self._reader, self._region, self._annotation_quads, self._special = reader, region, annotation_quads, special
        self.dictionary = reader.dictionary
        self._patterns: set[Atom] = set()
        self._graphs: set[Term] = set()

    def _covered(self, pattern: Atom) -> bool:
        options = [{term, variable} for term, variable in zip(pattern.arguments, EVERYTHING.arguments)]
        return any(
            Atom(pattern.relation, (s, p, o)) in self._patterns
            for s in options[0]
            for p in options[1]
            for o in options[2]
        )

    def missing(self, scan: Scan) -> Iterator[Ints]:
        """What the query needs and has not been handed out."""
        for pattern in sorted(scan.patterns, key=lambda atom: -sum(map(is_variable, atom.arguments))):
            if not self._covered(pattern):
                yield self.default_graph(pattern)
                self._patterns.add(pattern)
        if scan.uses_graphs and "named" not in self._graphs:
            yield self.named_graphs()
            self._graphs.add("named")

    def default_graph(self, pattern: Atom) -> Ints:
        annotations = self._annotation_quads[:4]
        for position, term in enumerate(pattern.arguments):
            if not is_variable(term):
                annotations = annotations.compress(annotations[position] == self.dictionary.find(term), axis=1)
        block = concatenate([self._reader.triples(pattern, self._region), annotations])
        return facts_in(block)

    def named_graphs(self) -> Ints:
        """The input's own, with the statements that hold in the context."""
        closure, annotations = self._reader.closure, self._annotation_quads[:4]
        statements = closure.statements.supporting(closure.statements.written(TRIPLES))
        statements = statements.compress(statements[GRAPH] != 0, axis=1)
        contexts = closure.contexts_of(statements)
        holding = (contexts != EMPTY) & closure.contexts.meeting(np.maximum(contexts, 0), self._region)
        holding &= self.dictionary.are_legal(statements)
        quads = statements[[0, 1, 2, GRAPH]].compress(holding, axis=1)
        return concatenate([quads, annotations.compress(annotations[3] != 0, axis=1)])

    def missing_special(self, scan: Scan) -> Iterator[tuple[Term, list[Triple]]]:
        for name in special_graphs(scan) - self._graphs:
            yield name, list(self._special(name))
            self._graphs.add(name)
