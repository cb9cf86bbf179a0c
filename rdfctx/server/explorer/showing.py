"""Facts, contexts and proofs as the page shows them: with labels, and without the server's folders."""

from pathlib import PurePath

from ...answers.proofs import ProofStep
from ...model.contexts.regions import Region
from ...model.rules.rule import Atom
from ...model.terms.vocabulary import CTX
from ...support.errors import GeneralWarning
from ..handlers.served import Served
from .labels import Json, labels_of

_MOST_STEPS, _MOST_VALUES = 300, 12


def fact_json(served: Served, fact: Atom) -> list[Json]:
    terms = fact.arguments if fact.is_triple else (fact.relation, *fact.arguments)
    return list(map(labels_of(served).json, terms))


def context_json(served: Served, region: Region) -> Json:
    labels, (start, end), sources = labels_of(served), region.bounds(), sorted(region.named(CTX.source) or ())
    return {
        "from": start,
        "to": end,
        "time": region.describe_time(),
        "sources": list(map(labels.json, sources[:_MOST_VALUES])),
        "moreSources": len(sources[_MOST_VALUES:]),
        "others": [
            f"{labels.of(name)}: {', '.join(map(labels.of, sorted(values)))}"
            for name, values in region.values
            if name != CTX.source
        ],
    }


def step_json(served: Served, step: ProofStep) -> Json:
    return {
        "fact": step.fact and fact_json(served, step.fact),
        "isTriple": bool(step.fact and step.fact.is_triple),
        "holds": step.holds,
        "contexts": [context_json(served, region) for region in step.regions],
        "rule": step.rule and (step.rule.label or PurePath(step.rule.name).name),
        "isShipped": bool(step.rule and step.rule.shipped),
        "file": step.file and PurePath(step.file).name,
        "remark": step.remark,
        "absent": [fact_json(served, atom) for atom in step.absent],
    }


def proof_json(served: Served, root: ProofStep) -> Json:
    """Lines with their depths, since a proof can be too deep for nested JSON."""
    lines = list(root.walk())
    shown = [step_json(served, step) | {"depth": depth, "seen": seen} for depth, step, seen in lines[:_MOST_STEPS]]
    return {"steps": shown, "total": len(lines)}


def with_notes(served: Served, reply: Json, asides: bool = False) -> Json:
    """All that qualifies an answer goes in the body, since headers are cut short."""
    return reply | {
        "notes": [note for note in served.take_warnings() if asides or not isinstance(note, GeneralWarning)]
    }
