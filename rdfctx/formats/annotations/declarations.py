"""What the input declares rather than states: dimensions, the scenario, and the annotations of rules."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from itertools import pairwise

from ...model.contexts.annotations import ANNOTATION_PROPERTIES, read_annotation, read_number
from ...model.contexts.dimensions import ContextDimension, check_region, ordered_dimension
from ...model.contexts.regions import EVERYWHERE, TIME_PROPERTIES, read_region
from ...model.contexts.scenario import Scenario
from ...model.contexts.time import Precision, parse_step
from ...model.rules.rule import Condition, Rule
from ...model.terms.term import Term, is_literal, literal, literal_parts
from ...model.terms.vocabulary import CTX, CTX_TERMS, RDF, XSD
from ...support.multimap import multimap
from ..rdf.lookup import Lookup

RULE_PROPERTIES = (CTX.weight, CTX.per, CTX.networkWeight)
_ALLOWED_ON_RULES = {*ANNOTATION_PROPERTIES, *RULE_PROPERTIES} - {CTX.bin, CTX["count"], CTX.derived}
_GRANULARITIES = {
    name: unit
    for unit, datatype in zip(Precision, ("gYear", "gYearMonth", "date", "dateTime"))
    for name in (CTX[unit.name.lower()], literal(unit.name.lower()), XSD[datatype])
}


def unknown_term(term: Term) -> str:
    name = CTX.local_name(term)
    close = get_close_matches(name, CTX_TERMS, 1) or [known for known in CTX_TERMS if known.lower() == name.lower()]
    return f"ctx:{name} is not in the ctx: vocabulary" + (f"; did you mean ctx:{close[0]}?" if close else "")


def is_unknown(term: Term) -> bool:
    return term in CTX and CTX.local_name(term) not in CTX_TERMS and term != CTX[""]


def read_dimension(graph: Lookup, name: Term, kind: Term) -> ContextDimension:
    """Raises ValueError with the cause."""
    if kind == CTX.SetDimension:
        return ContextDimension(name)
    needed = CTX.levels if kind == CTX.ScaleDimension else CTX.broader
    if len(given := graph.objects(name, needed)) != 1:
        raise ValueError(f"it needs exactly one ctx:{CTX.local_name(needed)}")
    if kind == CTX.ScaleDimension:
        return ordered_dimension(name, levels := graph.items(given[0]), pairwise(levels))
    return ordered_dimension(name, (), [(parent, child) for child, parent in graph.pairs(given[0])])


def read_scenario(pairs: Iterable[tuple[Term, Term]], dimensions: Mapping[Term, ContextDimension]) -> Scenario:
    """Raises ValueError with the cause."""
    settings = multimap(pairs)
    placing = [name for name in settings if name in (*TIME_PROPERTIES, *dimensions)]
    scenario = Scenario(check_region(read_region((n, v) for n in placing for v in settings[n]), dimensions))
    if CTX.penalty in settings:
        scenario = scenario._replace(penalty=read_number(CTX.penalty, settings[CTX.penalty], 0, 1))
    if steps := settings.get(CTX.step):
        if len(steps) > 1 or not is_literal(steps[0]):
            raise ValueError("ctx:step takes one number of years, or one duration")
        scenario = scenario._replace(step=parse_step(literal_parts(steps[0])[0]))
    if units := settings.get(CTX.granularity):
        if len(units) > 1 or units[0] not in _GRANULARITIES:
            raise ValueError("ctx:granularity is one of ctx:year, ctx:month, ctx:day and ctx:second")
        scenario = scenario._replace(granularity=_GRANULARITIES[units[0]])
    if settings.get(CTX.normalization) not in (None, [CTX.sum], [CTX.peak]):
        raise ValueError("ctx:normalization is either ctx:sum or ctx:peak")
    return scenario._replace(normalize_to_peak=settings.get(CTX.normalization) == [CTX.peak])


def annotated_rule(rule: Rule, dimensions: Mapping[Term, ContextDimension]) -> Rule:
    """The rule with its annotation read. Raises ValueError with the cause."""
    if not rule.annotation:
        return rule
    for name, _ in rule.annotation:
        if is_unknown(name):
            raise ValueError(unknown_term(name))
        if name in CTX and name not in _ALLOWED_ON_RULES:
            raise ValueError(f"a rule cannot have ctx:{CTX.local_name(name)}")
    # Labels and comments on a rule are welcome, and mean nothing to the chase.
    meaningful = [
        (n, v) for n, v in rule.annotation if n not in RULE_PROPERTIES and n != RDF.type and not _is_documentation(n)
    ]
    if variable := _probability_variable(rule):
        meaningful = [(name, value) for name, value in meaningful if name != CTX.probability]
        # As with a constant, a probability of 0 concludes nothing.
        possible = Condition("!=", (variable, literal("0", XSD.integer)))
        rule = rule.with_body(rule.body._replace(conditions=(*rule.body.conditions, possible)))
    annotation = read_annotation(meaningful, dimensions)
    values_of = {name: [value for key, value in rule.annotation if key == name] for name in RULE_PROPERTIES}
    weight, network_weight = (
        read_number(n, values_of[n]) if values_of[n] else None for n in (CTX.weight, CTX.networkWeight)
    )
    if (weight, network_weight) != (None, None) and (annotation.probability < 1 or variable or rule.switches):
        raise ValueError("a weighted formula has no probability, and no switch")
    if network_weight is not None and (weight is not None or annotation.region != EVERYWHERE):
        raise ValueError("a formula of the network has only its ctx:networkWeight")
    return replace(
        rule,
        region=annotation.region,
        weight=weight,
        network_weight=network_weight,
        probability=annotation.probability,
        probability_from=variable,
        per=_per_variables(rule, values_of[CTX.per], variable),
    )


def _as_variable(term: Term) -> Term:
    """RDF has no variables, so a SHACL rule names them in strings."""
    return "?" + literal_parts(term)[0].lstrip("?$") if is_literal(term) else term


def _probability_variable(rule: Rule) -> Term | None:
    values = [value for name, value in rule.annotation if name == CTX.probability]
    variables = [_as_variable(value) for value in values if value.startswith(("?", '"?', '"$'))]
    if variables and len(values) > 1:
        raise ValueError("it has more than one ctx:probability")
    if variables and variables[0] not in rule.body.variables:
        raise ValueError(f"ctx:probability takes a number or a variable of the body, not {variables[0][1:]}")
    return variables[0] if variables else None


def _per_variables(rule: Rule, named: list[Term], probability: Term | None) -> tuple[Term, ...]:
    if named == [CTX.match] or (probability and not named):
        return tuple(rule.body.variables)
    variables = list(dict.fromkeys([*map(_as_variable, named), *filter(None, [probability])]))
    if unknown := [name for name in variables if name not in rule.body.variables]:
        raise ValueError(f"ctx:per takes ctx:match or variables of the body, not {unknown[0].lstrip('?')}")
    return tuple(variables)


def _is_documentation(name: Term) -> bool:
    return name.startswith(("<http://www.w3.org/2000/01/rdf-schema#", "<http://purl.org/dc/"))
