"""The messages about annotations that have no effect."""

from collections.abc import Callable, Collection, Iterator, Sequence

from ...model.rules.rule import triple
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...support.errors import Location, counted, first_few
from .reading import FoundAnnotations


def fault_messages(
    found: FoundAnnotations,
    rule_nodes: Collection[int],
    dictionary: Dictionary,
    place: Callable[[Term], Location],
    show: Callable[[Term], str],
) -> Iterator[str]:
    """A rule's faulty annotation is reported with the rule, and so not here."""

    def line(node: int) -> str:
        linked, name = found.links[:3].compress(found.links[3] == node, axis=1), dictionary[node]
        about = triple(*dictionary.decode(linked[:, 0])).describe(show) if linked.size else show(name)
        return f"{place(name)}: {about}" + (f": {found.faults[node]}" if node in found.faults else "")

    def listed(nodes: Sequence[int]) -> str:
        return first_few([*map(line, nodes[:4]), *[""] * (len(nodes) - 4)])

    if faulty := [node for node in found.faults if node not in rule_nodes]:
        verb = "supports" if len(faulty) == 1 else "support"
        yield f"{counted(len(faulty), 'faulty annotation')} {verb} nothing:{listed(faulty)}"
    if loose := [node for node in found.unattached.tolist() if node not in found.faults]:
        yield (
            f"ctx: properties have no effect on {counted(len(loose), 'subject')} that is no graph name, reifier, "
            f"rdf:Statement or owl:Axiom:{listed(loose)}"
        )
