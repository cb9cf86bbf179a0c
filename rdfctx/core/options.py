"""All that a user can choose about reading and reasoning."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..formats.document import FileOptions
from ..model.contexts.dimensions import Dimension
from ..support.limits import Accuracy, Limits


@dataclass(frozen=True)
class Options:
    regime: str = "owl-rl"
    pool_sources: bool = False
    tautologies: bool = False
    strict: bool = False
    limits: Limits = field(default_factory=Limits)
    dimensions: Sequence[Dimension] = ()
    mappings: Sequence[str] = ()
    accuracy: Accuracy = field(default_factory=Accuracy)
    # Graphs and sources, as terms or as text to be read once the prefixes are known.
    trusted: Sequence[str] = ()
    preferred: Sequence[str] = ()
    semantics: str | None = None
    more_regimes: Sequence[str] = ()
    unique_names: bool = False
    embedded_rules: bool = True
    files: FileOptions = field(default_factory=FileOptions)
