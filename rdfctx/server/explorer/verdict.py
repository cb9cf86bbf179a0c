"""Whether a claim holds, how surely, and why; or, for a claim with open fields, its answers."""

from collections.abc import Callable

from ...answers.as_json import chance_json
from ...answers.claims import Answer
from ...model.errors import InputError, LimitError
from ...model.regions import Region
from ...model.rules import Query
from ..messages import Asked
from ..served import Served
from .asking import claim_of, paged
from .labels import Json, labels_of
from .proofs import proofs_of
from .showing import context_json, fact_json, proof_json, with_notes
from .spaces import fitted

View = Callable[[Query, Region], Json]


def examine(core: Served, asked: Asked, view: View) -> Json:
    """A view is of one claim, so an open claim first lists its answers to choose from."""
    claim, region = claim_of(core, asked), core.region(asked)
    heading = {"claim": [fact_json(core, atom) for atom in claim.body.atoms], "context": context_json(core, region)}
    return with_notes(core, heading | (_answers(core, asked, claim, region) if claim.names else view(claim, region)))


def _answers(core: Served, asked: Asked, claim: Query, region: Region) -> Json:
    labels = labels_of(core)
    if semantics := core.semantics(None):
        core.warn(f"these answers are from all the data; examine one for its verdict under {semantics.upper()}")
    found = dict(core.probabilities.of(claim, region))

    def row(answer: Answer) -> Json:
        return {"terms": list(map(labels.json, answer))} | chance_json(found[answer])

    order = sorted(found, key=lambda answer: (-found[answer].value, answer))
    return {"names": claim.names, "answers": paged(asked, order, row)}


def _confidence(core: Served, claim: Query, region: Region) -> float | None:
    try:
        return core.scopes().confidence(claim, region)
    except (InputError, LimitError):
        pass  # the scenario's space is too large, or too coarse for this time
    try:
        scopes, region, note = fitted(core, claim, region)
        confidence = scopes.confidence(claim, region)
    except (InputError, LimitError) as error:
        core.warn(f"there is no confidence: {error.cause}")
        return None
    if note:
        core.warn(note)
    return confidence


def verdict(core: Served, asked: Asked) -> Json:
    def view(claim: Query, region: Region) -> Json:
        if semantics := core.semantics(None):
            core.warn(f"the verdict is under {semantics.upper()} semantics; the figures and the proof use all the data")
        return {
            "holds": core.holds(claim, region),
            "confidence": _confidence(core, claim, region),
            "chance": chance_json(core.probabilities.of(claim, region)[0][1]),
            "proofs": [proof_json(core, step) for step in proofs_of(core, claim, region)],
        }

    return examine(core, asked, view)
