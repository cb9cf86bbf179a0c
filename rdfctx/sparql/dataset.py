"""The dataset that a query sees, handed out piece by piece, since filling a store costs more than the chase."""

from collections.abc import Callable, Iterator

import numpy as np

from ..answers.space import Space
from ..chase.contexts import EMPTY
from ..chase.database import TRIPLES
from ..chase.reader import Reader
from ..chase.statements import GRAPH
from ..model.arrays import Ints, concatenate, distinct
from ..model.dictionary import BLANK, IRI
from ..model.errors import InputError
from ..model.regions import Region
from ..model.rules import Atom, is_variable
from ..model.terms import Term
from ..model.vocabulary import CTX, RDF
from .context_iris import context_iri, numbered_iri
from .scan import EVERYTHING, Scan

SPECIAL_GRAPHS = (CTX.contexts, CTX.annotations)
# Several triples of a store stand for each context, so fewer fit than in an array.
_CELLS_PER_LISTED_CONTEXT = 20


def special_graphs(scan: Scan) -> frozenset[Term]:
    return frozenset(token.term for token in scan.tokens if token.term in SPECIAL_GRAPHS)


class Dataset:
    """Remembers what it has handed out. Blocks are quads of term numbers."""

    def __init__(self, reader: Reader, region: Region, annotation_quads: Ints, space: Callable[[], Space]) -> None:
        self._reader, self._region, self._annotation_quads, self._space = (reader, region, annotation_quads, space)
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
        return distinct([*block[:3], np.zeros(block.shape[1], np.int64)])

    def named_graphs(self) -> Ints:
        """The input's own, with the statements that hold in the context."""
        closure, annotations = self._reader.closure, self._annotation_quads[:4]
        statements = closure.statements.supporting(closure.statements.written(TRIPLES))
        statements = statements.compress(statements[GRAPH] != 0, axis=1)
        contexts, kinds = closure.contexts_of(statements), self.dictionary.kinds
        holding = (contexts != EMPTY) & closure.contexts.meeting(np.maximum(contexts, 0), self._region)
        holding &= (kinds(statements[0]) <= BLANK) & (kinds(statements[1]) == IRI)
        quads = statements[[0, 1, 2, GRAPH]].compress(holding, axis=1)
        return concatenate([quads, annotations.compress(annotations[3] != 0, axis=1)])

    def missing_special(self, scan: Scan) -> Iterator[tuple[Term, list[tuple[Term, Term, Term]]]]:
        for name in special_graphs(scan) - self._graphs:
            yield name, list(self._contexts() if name == CTX.contexts else self._annotations())
            self._graphs.add(name)

    def _contexts(self) -> Iterator[tuple[Term, Term, Term]]:
        space, limits = self._space(), self._reader.closure.setting.limits
        advice = "GRAPH ctx:contexts lists those inside the query's context; narrow that with --from, --to or --source"
        space.require(limits, True, advice)
        cause = f"listing {space.size:,} contexts counts as {_CELLS_PER_LISTED_CONTEXT} times as many; {advice}"
        limits.check("contexts", space.size * _CELLS_PER_LISTED_CONTEXT, cause)
        for region in space.regions():
            yield (node := context_iri(region)), RDF.type, CTX.Context
            yield from ((node, *pair) for pair in region.pairs())

    def _annotations(self) -> Iterator[tuple[Term, Term, Term]]:
        block, contexts = self._reader.triples(EVERYTHING, self._region), self._reader.contexts
        try:
            regions = {context: contexts.written(context) for context in set(block[-1].tolist())}
        except ValueError as error:
            raise InputError(f"GRAPH ctx:annotations cannot state every context: {error}") from None
        said = {context: (numbered_iri(region, 0)[:-2], region.pairs()) for context, region in regions.items()}
        for number, (*terms, context) in enumerate(zip(*map(self.dictionary.decode, block[:3]), block[-1].tolist())):
            stem, pairs = said[context]
            yield (node := f"{stem}{number}>"), RDF.type, RDF.Statement
            yield from zip((node,) * 3, (RDF.subject, RDF.predicate, RDF.object), terms)
            yield from ((node, *pair) for pair in pairs)
