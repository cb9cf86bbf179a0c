"""What every worker is told about a run."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..chase.database import Key
from ..formats.annotations.reading import LINKING_PROPERTIES
from ..formats.document import Document
from ..model.contexts.annotations import ANNOTATION_PROPERTIES
from ..model.contexts.regions import Region
from ..model.rules.rule import Rule
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term
from ..model.terms.vocabulary import OWL, RDF, RDFS
from ..options import Options
from .chasing.placement import FactPlacement
from .messages import Message

# No term is crowded with fewer facts than this.
SMALLEST_CROWD = 1_000
# A reader hides a tautology unless it finds its statement beside it, so these never move away from that.
_IN_TAUTOLOGIES = (
    *(RDF.type, OWL.sameAs, OWL.equivalentClass, OWL.equivalentProperty),
    *(RDFS.domain, RDFS.range, RDFS.subClassOf, RDFS.subPropertyOf),
)


@dataclass(frozen=True)
class RunPlan:
    """`documents` have the names, rules and prefixes of the files, and no facts.

    `options` name all dimensions, and `hierarchies` are the properties that order their values.
    """

    options: Options
    documents: Sequence[Document]
    relations: Sequence[Key]
    hierarchies: frozenset[Term]
    waiting_rules: int
    has_embedded_rules: bool
    missing_imports: list[str]
    region: Region
    shards: int
    folder: str
    smallest_crowd: int

    def placement(self, dictionary: Dictionary) -> FactPlacement:
        # An annotation is collected by the owner of its node.
        annotating = (*ANNOTATION_PROPERTIES, *LINKING_PROPERTIES, *(dim.name for dim in self.options.dimensions))
        return FactPlacement(dictionary, self.shards, (*_IN_TAUTOLOGIES, *annotating), self.smallest_crowd)


class StepResult(NamedTuple):
    """The outcome of one step. `facts` are those that it read, or those that its shard holds by now.

    `rules` is a digest of those that the shard runs, which must be the same on all.
    """

    messages: list[Message]
    facts: int
    warnings: list[str]
    crowded: list[Term]
    rules: str = ""


def digest_of(rules: Sequence[Rule]) -> str:
    return hashlib.sha256(repr([(rule.head, rule.body, rule.annotation) for rule in rules]).encode()).hexdigest()
