"""The rule sets and ontologies that come with the package."""

from functools import cache
from pathlib import Path

from ..model.rules.rule import Rule
from ..model.terms.dictionary import Dictionary
from ..support.errors import InputError
from ..support.garbage_collection import collector_paused
from .document import Reading
from .rules.dlgp.reading import read_dlgp

REGIMES = {
    "none": (),
    "rdfs": ("rdfs",),
    "pd": ("rdfs", "pd"),
    "owl-rl": ("owl-rl", "facets"),
    "owl-rl-xsd10": ("owl-rl", "facets", "xsd10"),
}


def ontology_file(name: str) -> Path:
    """A wheel has ontologies/ inside the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    return next(path for folder in (package, package.parent) if (path := folder / "ontologies" / name).exists())


@cache
@collector_paused()
def regime_rules(regime: str) -> list[Rule]:
    if regime not in REGIMES:
        raise InputError(f"there is no regime {regime!r}; the regimes are {', '.join(REGIMES)}")
    texts = {f"{name}.dlp": ontology_file(f"{name}.dlp").read_bytes() for name in REGIMES[regime]}
    reading = Reading(Dictionary())
    return [rule for name, text in texts.items() for rule in read_dlgp(text, name, reading, shipped=True).rules]
