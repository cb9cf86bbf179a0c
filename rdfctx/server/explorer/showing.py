"""Facts, contexts and proofs as the page shows them: with labels, and without the server's folders."""

from pathlib import PurePath

from ...answers.proofs import Step
from ...model.contexts.regions import Region
from ...model.rules.rule import Atom
from ...model.terms.vocabulary import CTX
from ...support.errors import Aside
from ..handlers.served import Served
from .labels import Json, labels_of

_MOST_STEPS, _MOST_VALUES = 300, 12


def fact_json(core: Served, fact: Atom) -> list[Json]:
    terms = fact.arguments if fact.is_triple else (fact.relation, *fact.arguments)
    return list(map(labels_of(core).json, terms))


def context_json(core: Served, region: Region) -> Json:
    labels, (start, end), sources = labels_of(core), region.bounds(), sorted(region.named(CTX.source) or ())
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


def step_json(core: Served, step: Step) -> Json:
    return {
        "fact": step.fact and fact_json(core, step.fact),
        "isTriple": bool(step.fact and step.fact.is_triple),
        "holds": step.holds,
        "contexts": [context_json(core, region) for region in step.regions],
        "rule": step.rule and (step.rule.label or PurePath(step.rule.name).name),
        "isShipped": bool(step.rule and step.rule.shipped),
        "file": step.file and PurePath(step.file).name,
        "remark": step.remark,
        "absent": [fact_json(core, atom) for atom in step.absent],
    }


def proof_json(core: Served, root: Step) -> Json:
    """Lines with their depths, since a proof can be too deep for nested JSON."""
    lines = list(root.walk())
    shown = [step_json(core, step) | {"depth": depth, "seen": seen} for depth, step, seen in lines[:_MOST_STEPS]]
    return {"steps": shown, "total": len(lines)}


def with_notes(core: Served, reply: Json, asides: bool = False) -> Json:
    """All that qualifies an answer goes in the body, since headers are cut short."""
    return reply | {"notes": [note for note in core.take_warnings() if asides or not isinstance(note, Aside)]}
