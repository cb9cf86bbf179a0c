"""Answers as JSON values. Terms are written as in SPARQL's JSON results."""

from collections.abc import Callable
from typing import Any

from ..formats.results.writing import json_term
from ..model.contexts.regions import Region
from ..model.rules.rule import Atom, Query, is_variable
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX
from .claims import Answer
from .disputes.sides import DisputeView, Report
from .probability.claims import ProbabilityTimeline
from .probability.sampling import Chance
from .proofs import ProofStep
from .scope import tidy
from .verdicts.periods import ClaimVerdict, Testimony


def _term(term: Term) -> dict[str, Any]:
    return {"type": "variable", "value": term[1:].strip()} if is_variable(term) else json_term(term)


def answer_json(claim: Query, answer: Answer) -> dict[str, Any]:
    return {name: json_term(term) for name, term in zip(claim.names, answer) if not is_variable(term)}


def region_json(region: Region) -> dict[str, Any]:
    """What is unrestricted is null."""
    named = {name[1:-1]: list(map(json_term, sorted(values))) for name, values in region.values}
    sources = named.pop(CTX.source[1:-1], None)
    return dict(zip(("from", "to"), region.bounds())) | {"sources": sources} | ({"values": named} if named else {})


def _fact_json(fact: Atom | None) -> dict[str, Any]:
    relation = fact.relation[1:-1] if fact and not fact.is_triple else None
    return {"fact": fact and list(map(_term, fact.arguments)), "relation": relation}


def step_json(root: ProofStep) -> list[dict[str, Any]]:
    """A proof as a flat list, since it can be thousands deep. The first is the root; premises are positions."""
    positions = {step: n for n, step in enumerate(dict.fromkeys(step for _, step, _ in root.walk()))}
    return [
        {
            **_fact_json(step.fact),
            "holds": step.holds,
            "contexts": list(map(region_json, step.regions)),
            "rule": step.rule and step.rule.name,
            "file": step.file,
            "remark": step.remark or None,
            "absent": [list(map(_term, atom.arguments)) for atom in step.absent],
            "premises": [positions[premise] for premise in step.premises],
        }
        for step in positions
    ]


def chance_json(chance: Chance) -> dict[str, Any]:
    return {"probability": chance.value, "estimate": chance.method and {"method": chance.method, "error": chance.error}}


def belief_json(belief: Chance) -> dict[str, Any]:
    return {"belief": belief.value, "estimate": chance_json(belief)["estimate"]}


def _report_json(report: Report) -> dict[str, Any]:
    source, weight, reliability, original = report
    copies = json_term(original) if original else None
    return {"source": json_term(source), "weight": weight, "reliability": reliability, "copies": copies}


def dispute_json(dispute: DisputeView) -> dict[str, Any]:
    sides = [
        _fact_json(side.fact)
        | {"contexts": list(map(region_json, side.regions)), "trusted": side.trusted}
        | belief_json(side.belief)
        | {"weight": side.weight, "prior": side.prior, "reports": list(map(_report_json, side.reports))}
        for side in dispute.sides
    ]
    rules, contexts = [rule.name for rule in dispute.rules], list(map(region_json, dispute.regions))
    return {"number": dispute.number, "rules": rules, "contexts": contexts, "sides": sides}


def _testimony_json(testimony: Testimony, label: Callable[[Term], str]) -> dict[str, Any]:
    fact, source, reliability, statements, is_guess = testimony
    cited = [
        {"context": region_json(region), "probability": probability, "file": file, unit: line}
        for region, probability, file, line, unit in statements
    ]
    who = source and json_term(source) | {"label": label(source)}
    labels = list(map(label, fact.arguments))
    rating = {"reliability": reliability, "guessed": is_guess}
    return _fact_json(fact) | {"labels": labels, "source": who, **rating, "statements": cited}


def verdict_json(verdict: ClaimVerdict, label: Callable[[Term], str]) -> dict[str, Any]:
    periods = [
        dict(zip(("from", "to"), period.time.bounds()))
        | {"verdict": period.status}
        | belief_json(period.belief)
        | {
            "backing": [_testimony_json(testimony, label) for testimony in period.backing],
            "opposing": [_testimony_json(testimony, label) for testimony in period.opposing],
            "rules": [rule.name for rule in period.rules],
            "disputes": list(map(dispute_json, period.disputes)),
        }
        for period in verdict.periods
    ]
    heading = {"claim": list(map(_fact_json, verdict.claim.body.atoms)), "context": region_json(verdict.region)}
    return heading | {"verdict": verdict.status} | belief_json(verdict.belief) | {"periods": periods}


def timeline_json(timeline: ProbabilityTimeline) -> dict[str, Any]:
    bins = [dict(zip(("from", "to"), Region(a, b).bounds())) | {"probability": tidy(p)} for a, b, p in timeline.bins]
    return {"bins": bins, "estimate": chance_json(Chance(0, timeline.error, timeline.method))["estimate"]}
