"""What was found of rules inside RDF. Their readers are imported only if there are any."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ...columns.arrays import QuadBlock, ints
from ...columns.joins import among
from ...model.rules.rule import Rule
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import SH, Namespace
from ...support.errors import counted
from ..rdf.quads import PREDICATE

SWRL = Namespace("http://www.w3.org/2003/11/swrl#")
SWRLB = Namespace("http://www.w3.org/2003/11/swrlb#")
RULE_PROPERTIES = (SH.rule, SH.construct, SH.values, SWRL.head, SWRL.body)
_CONSTRAINING = [
    SH[name]
    for name in """property path sparql node not and or xone class datatype nodeKind in pattern closed hasValue equals
    disjoint languageIn minLength maxLength minInclusive maxInclusive minExclusive maxExclusive""".split()
]


@dataclass
class Embedded:
    """`nodes` spell out the rules. `left_out` and `without_target` have a line for each rule that does not run."""

    rules: list[Rule] = field(default_factory=list)
    nodes: list[Term] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    without_target: list[str] = field(default_factory=list)

    @property
    def incompleteness(self) -> str | None:
        if not self.left_out:
            return None
        return f"answers may be incomplete, since {counted(len(self.left_out), 'rule')} inside the data cannot run"


def is_built_in(name: Term) -> bool:
    """Whether it is in the namespace of SWRL's built-ins, or in one of those that Protégé adds."""
    return name in SWRLB or name.startswith(
        ("<http://swrl.stanford.edu/ontologies/built-ins/", "<http://sqwrl.stanford.edu/")
    )


def has_embedded_rules(quads: QuadBlock, dictionary: Dictionary) -> bool:
    return _uses(RULE_PROPERTIES, quads, dictionary)


def has_constraints(quads: QuadBlock, dictionary: Dictionary) -> bool:
    """Whether there seem to be SHACL shapes that say more than rules."""
    return _uses(_CONSTRAINING, quads, dictionary)


def _uses(properties: Iterable[Term], quads: QuadBlock, dictionary: Dictionary) -> bool:
    marks = [number for number in map(dictionary.find, properties) if number > 0]
    return bool(marks) and bool(among(quads[PREDICATE], ints(marks)).any())
