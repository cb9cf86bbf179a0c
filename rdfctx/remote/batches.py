"""Cuts triples into batches, and keeps together those that share a blank node."""

from collections.abc import Iterable, Iterator

from ..columns.arrays import ints
from ..columns.union_find import Forest
from ..model.terms.dictionary import numbering
from ..model.terms.term import Triple, blanks_in


def _linked_groups(triples: Iterable[Triple]) -> Iterator[list[Triple]]:
    """A label means one node only within one request, so these must travel together."""
    numbers, links, waiting = numbering(), [], []
    for triple in triples:
        if blanks := [numbers[blank] for blank in blanks_in(triple)]:
            waiting.append((blanks[0], triple))
            links += [(blanks[0], other) for other in blanks[1:]]
        else:
            yield [triple]
    forest = Forest(len(numbers))
    forest.link(*ints(links).reshape(-1, 2).T)
    roots = forest.roots.tolist()
    groups: dict[int, list[Triple]] = {}
    for blank, triple in waiting:
        groups.setdefault(roots[blank], []).append(triple)
    yield from groups.values()


def batches(triples: Iterable[Triple], size: int) -> Iterator[list[Triple]]:
    """At least one. A batch is larger than `size` only if blank nodes link all of it."""
    batch: list[Triple] = []
    for group in _linked_groups(triples):
        if batch and len(batch) + len(group) > size:
            yield batch
            batch = []
        batch += group
    yield batch
