"""A verdict in plain words, which stay true when they are quoted by themselves. `label` names a term."""

from collections.abc import Callable, Iterable, Sequence

from ..answers.contradictions import describe_constraint
from ..answers.disputes.sides import DisputeView
from ..answers.probability.sampling import Chance
from ..answers.verdicts.periods import DISPUTED, REFUTED, SUPPORTED, UNSUPPORTED, ClaimVerdict, Testimony, VerdictPeriod
from ..model.contexts.regions import Region
from ..model.contexts.time import Precision, period_precision
from ..model.rules.expressions import COMPARISONS, Arithmetic, Call, Expression
from ..model.rules.rule import EQUAL, Atom, Body, Condition, Query, Rule, is_variable
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX, RDF
from ..support.errors import counted

Label = Callable[[Term], str]
_MOST_LISTED = 4
_INFIX = (*COMPARISONS, "&&", "||")
_IN_ONE = {Precision.DAY: "on", Precision.SECOND: "at"}


def percent(chance: Chance) -> str:
    """Only certainty is 0% or 100%.

    >>> [percent(Chance(value)) for value in (0, 0.001, 1 / 7, 0.999, 1)], percent(Chance(0.5, 0.02, "sampled"))
    (['0%', 'under 1%', '14%', 'over 99%', '100%'], 'about 50% (± 2%)')
    """
    value, is_exact = chance.value, not chance.method
    if not 0.01 <= value <= 0.99 and not (is_exact and value in (0, 1)):
        return ("under 1%" if value < 0.5 else "over 99%") + ("" if is_exact else " (estimated)")
    return f"{value:.0%}" if is_exact else f"about {value:.0%} (± {max(chance.error, 0.01):.0%})"


def belief_text(belief: Chance, disputes: Iterable[DisputeView]) -> str:
    """Many reports against few round to 1 and 0, but only a trusted statement makes a dispute certain."""
    is_decided = any(side.trusted for dispute in disputes for side in dispute.sides)
    return percent(belief if is_decided else belief._replace(value=min(max(belief.value, 1e-9), 1 - 1e-9)))


def share(value: float) -> str:
    """A reliability or probability, with enough digits to tell it from 0 and 1."""
    texts = (f"{value:.{digits}f}" for digits in range(2, 6))
    return next(
        (text for text in texts if value in (0, 1) or 0 < float(text) < 1), "nearly 1" if value > 0.5 else "nearly 0"
    )


def reliability_text(testimony: Testimony) -> str:
    """Empty if it is not known."""
    return "" if testimony.reliability is None else share(testimony.reliability) + ", a guess" * testimony.is_guess


def weight_text(weight: float) -> str:
    return "infinite" if weight > 1e300 else f"{weight:.3g}" if not 999 < weight < 1e6 else f"{weight:,.0f}"


def _listed(parts: Sequence[str], noun: str, separator: str = ", ") -> str:
    if len(parts) > _MOST_LISTED + 1:
        parts = [*parts[:_MOST_LISTED], counted(len(parts) - _MOST_LISTED, noun)]
    return f"{separator.join(parts[:-1])}{separator.strip(', ')} and {parts[-1]}" if len(parts) > 1 else "".join(parts)


def fact_text(fact: Atom, label: Label) -> str:
    terms = list(map(label, fact.arguments))
    if fact.is_triple or fact.relation == EQUAL:
        return (" " if fact.is_triple else " = ").join(terms)
    return f"{label(fact.relation)}({', '.join(terms)})"


def _expression_text(expression: Expression, label: Label, is_inner: bool = False) -> str:
    if not isinstance(expression, Call | Arithmetic):
        return label(expression if isinstance(expression, str) else expression.variable)
    parts = [_expression_text(argument, label, True) for argument in expression.arguments]
    if isinstance(expression, Arithmetic):
        text = " ".join(part for pair in zip(parts, (*expression.operators, "")) for part in pair).strip()
    elif expression.function in _INFIX:
        text = f" {expression.function} ".join(parts)
    else:
        name = label(expression.function) if expression.function[0] == "<" else expression.function
        return f"{name.removeprefix('unary ')}({', '.join(parts)})"
    return f"({text})" if is_inner else text


def _condition_text(condition: Condition, label: Label) -> str:
    values = {f"?_{number}": term for number, term in enumerate(condition.arguments)}
    expression = condition.expression or Call(condition.operator, condition.arguments)
    text = _expression_text(expression, lambda term: label(values.get(term, term)))
    return f"{label(condition.result)} = {text}" if condition.result else text


def _body_text(body: Body, label: Label) -> str:
    parts = [fact_text(atom, label) for atom in body.atoms]
    parts += [_condition_text(condition, label) for condition in body.conditions]
    return " and ".join([*parts, *(f"not ({_body_text(negated, label)})" for negated in body.negated)])


def claim_text(claim: Query, label: Label) -> str:
    """All of it, with its comparisons and negations."""
    return _body_text(claim.body, label)


def time_text(time: Region) -> str:
    start, end = time.bounds()
    if start and start == end:
        return f"{_IN_ONE.get(period_precision(time.first, time.last), 'in')} {start}"
    if start:
        return f"from {start} to {end}" if end else f"from {start} on"
    return f"up to the end of {end}" if end and "T" not in end else f"until {end}" if end else "at all times"


def _restriction(region: Region, label: Label) -> str:
    """What a sentence must say, since the verdict could be another without it."""
    parts = []
    for name, values in region.values:
        listed = _listed(sorted(map(label, values)), "other")
        parts.append(f"going only by {listed}" if name == CTX.source else f"where {label(name)} is {listed}")
    return f" ({'; '.join(parts)})" if parts else ""


def times_text(verdict: ClaimVerdict) -> str:
    """Each status with its times."""
    times, parts = verdict.times(), []
    for status in SUPPORTED, DISPUTED, REFUTED:
        if listed := [time_text(time) for other, time in times if other == status]:
            parts.append(f"{status} {_listed(listed, 'more period').replace(' and ', ' and in ', len(listed) > 5)}")
    whole = time_text(Region(*verdict.region[:2]))
    if not parts:
        parts.append(f"{UNSUPPORTED} {whole}")
    elif any(status == UNSUPPORTED for status, _ in times):
        parts.append(f"{UNSUPPORTED} at other times" + (f" {whole}" if verdict.region[:2] != Region()[:2] else ""))
    return "; ".join(parts)


def headline(verdict: ClaimVerdict, label: Label) -> str:
    return f"“{claim_text(verdict.claim, label)}”{_restriction(verdict.region, label)} is {times_text(verdict)}."


def _witness(testimony: Testimony, period: VerdictPeriod, label: Label) -> str:
    notes = [] if testimony.reliability is None else [f"reliability {reliability_text(testimony)}"]
    if original := period.original_of(testimony):
        notes.append(f"copying {label(original)}")
    if (probability := max(statement.probability for statement in testimony.statements)) < 1:
        notes.append(f"with probability {share(probability)}")
    times = [statement.region for statement in testimony.statements]
    if not any(time.first <= period.last and period.first <= time.last for time in times):
        notes.append(_listed(list(dict.fromkeys(map(time_text, times))), "other time"))
    name = "a statement without a source" if testimony.source is None else label(testimony.source)
    return f"{name} ({', '.join(notes)})" if notes else name


def _who_says(side: Sequence[Testimony], period: VerdictPeriod, label: Label, claimed: Sequence[Atom] = ()) -> str:
    by_fact = dict[Atom, list[str]]()
    for testimony in side:
        by_fact.setdefault(testimony.fact, []).append(_witness(testimony, period, label))
    parts = [
        f"{_listed(names, 'other source')} {'says' if len(names) == 1 else 'say'} "
        + ("so" if [fact] == list(claimed) else f"“{fact_text(fact, label)}”")
        for fact, names in by_fact.items()
    ]
    return _listed(parts, "more fact", "; ")


def rule_text(rule: Rule, label: Label) -> str:
    """Its name, what it demands if it is built in, or else the rule itself, much as DLGP writes it."""
    if rule.label or rule.shipped:
        return describe_constraint(rule)

    def name(term: Term) -> str:
        return term[1:].strip() if is_variable(term) else label(term)

    def atom_text(atom: Atom) -> str:
        if not atom.is_triple:
            return fact_text(atom, name)
        predicate = atom.arguments[2 if atom.arguments[1] == RDF.type else 1]
        return f"{name(predicate)}({', '.join(map(name, atom.individuals))})"

    def body_text(body: Body) -> str:
        times = {time.atom: f"@{name(time.name)}" for time in body.time_variables}
        parts = [atom_text(atom) + times.get(position, "") for position, atom in enumerate(body.atoms)]
        parts += [_condition_text(condition, name) for condition in body.conditions]
        return ", ".join([*parts, *(f"not ({body_text(negated)})" for negated in body.negated)])

    interval = f"@{name(rule.body.head_interval)}" if rule.body.head_interval else ""
    return f"{', '.join(atom_text(atom) + interval for atom in rule.head) or '!'} :- {body_text(rule.body)}"


def rule_names(rules: Iterable[Rule], label: Label) -> str:
    names = list(dict.fromkeys(f"“{rule_text(rule, label)}”" for rule in rules))
    return f"the rule{'s' * (len(names) > 1)} {_listed(names, 'other')}" if names else "the rules"


def period_sentence(verdict: ClaimVerdict, period: VerdictPeriod, label: Label) -> str:
    when = time_text(period.time)
    start = f"{when[0].upper()}{when[1:]}{_restriction(verdict.region, label)}, “{claim_text(verdict.claim, label)}”"
    backing = _who_says(period.backing, period, label, verdict.claim.body.atoms)
    opposing, rules = _who_says(period.opposing, period, label), rule_names(period.rules, label)
    if period.status == UNSUPPORTED:
        return f"{start} is unsupported: the data neither implies it nor rules it out."
    if period.status == REFUTED:
        ruled_out = f"{opposing}, which rules it out" if opposing else "it is ruled out"
        return f"{start} is refuted: it does not follow from the data, and {ruled_out} by {rules}."
    if not backing:
        backing = "it follows from the rules alone"
    elif any(testimony.fact not in verdict.claim.body.atoms for testimony in period.backing):
        backing += ", from which it follows"
    if period.status == SUPPORTED:
        return f"{start} is supported: {backing}. Nothing in the data contradicts it."
    conflict = f"Against that, {opposing}. These conflict by" if opposing else "That conflicts with"
    belief = belief_text(period.belief, period.disputes)
    return f"{start} is disputed, with a belief of {belief}: {backing}. {conflict} {rules}."
