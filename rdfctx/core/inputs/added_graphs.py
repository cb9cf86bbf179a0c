"""The graphs that hold what a program adds in a context. Annotations of their triples elsewhere do not reach them.

Their names say so, and are made from their contexts. So they mean the same in a store or a dump as in memory.
"""

from collections.abc import Iterable
from hashlib import blake2b
from itertools import count

from ...columns.arrays import QuadBlock, TermIds, ints, unique
from ...formats.rdf.quads import NO_QUADS, OBJECT, PREDICATE, SUBJECT
from ...model.terms.dictionary import IRI, Dictionary
from ...model.terms.term import Term
from .given_quads import GivenQuads

_PREFIX = "<urn:rdfctx:added:"


def added_graphs_among(graphs: TermIds, dictionary: Dictionary) -> TermIds:
    names = unique(graphs.compress(graphs != 0))
    names = names.compress(dictionary.kinds(names) == IRI)
    return names.compress([name.startswith(_PREFIX) for name in dictionary.decode(names)])


def added_graph(pairs: Iterable[tuple[Term, Term]], given: GivenQuads, dictionary: Dictionary) -> tuple[int, QuadBlock]:
    """The name of a graph with this annotation, and the quads that state that if it is new."""
    listed = sorted(set(pairs))
    wanted = [(dictionary.encode(name), dictionary.encode(value)) for name, value in listed]
    digest = blake2b(repr(listed).encode(errors="surrogatepass"), digest_size=8).hexdigest()
    # An update may have given the graph of that name another context.
    for attempt in count():
        node = dictionary.encode(f"{_PREFIX}{digest}{f'-{attempt}' if attempt else ''}>")
        present = given.annotations_with(SUBJECT, ints([node]))
        if set(zip(*present[[PREDICATE, OBJECT]].tolist())) == set(wanted):
            return node, NO_QUADS
        if not present.size and not given.in_graphs(ints([node])).size:
            break
    return node, ints([[node, *pair, 0] for pair in wanted]).reshape(-1, 4).T
