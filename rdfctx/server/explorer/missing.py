"""What a fact lacks: for each rule that could conclude it, the premise that is absent."""

from collections.abc import Iterator
from dataclasses import replace

from ...answers.disputes.sides import merged
from ...answers.proofs import ProofStep, instantiated
from ...core.questions.claims import explainer
from ...core.request import Request
from ...model.rules.rule import EQUAL, Atom, Body, Rule, is_variable, triple
from ...model.terms.term import Term, is_blank
from ...model.terms.vocabulary import AUX, OWL, RDF, RDFS

_DEEPEST, _MOST_RULES = 3, 6


def _is_about_equality(step: ProofStep) -> bool:
    """Such an attempt says only that the fact would hold if one thing were another."""
    facts = (premise.fact for premise in step.premises if premise.fact)
    is_built_in = step.rule is not None and step.rule.shipped
    return is_built_in and any(fact.relation == EQUAL or fact.predicate[1] == OWL.sameAs for fact in facts)


def _without_proof(step: ProofStep) -> ProofStep:
    """Why a premise holds says nothing of what is missing."""
    return ProofStep(step.fact, step.regions, file=step.file) if step.holds else step


def _unified(head: Atom, fact: Atom) -> dict[Term, Term] | None:
    values: dict[Term, Term] = {}
    if head.relation != fact.relation or len(head.arguments) != len(fact.arguments):
        return None
    for term, value in zip(head.arguments, fact.arguments):
        if (values.setdefault(term, value) if is_variable(term) else term) != value:
            return None
    return values


class MissingPremises:
    """The explainer shows rules whose premises hold elsewhere. This adds those with a premise that holds nowhere."""

    def __init__(self, request: Request) -> None:
        self._request, self._reader, self._explainer = request, request.reader(), explainer(request)

    def of(self, fact: Atom, above: frozenset[Atom] = frozenset()) -> ProofStep:
        step = self._explainer.about(fact)
        if step.holds:
            return _without_proof(step)
        above |= {fact}
        attempts = [step] if step.rule or step.file else step.premises
        attempts = [self._deepened(attempt, above) for attempt in attempts if self._is_telling(attempt)]
        if len(above) <= _DEEPEST and not any(attempt.rule for attempt in attempts):
            attempts += [*self._by_rules(fact, above), *self._by_ontology(fact, above)][:_MOST_RULES]
        regions = merged(step.regions)
        if len(attempts) == 1:
            return replace(attempts[0], regions=regions)
        remark = "" if attempts or regions else "no statement gives it here"
        return ProofStep(fact, regions, premises=attempts, holds=False, remark=remark)

    def _is_telling(self, attempt: ProofStep) -> bool:
        """The contexts of a sound statement are among those of its fact already."""
        if attempt.file:
            return not attempt.regions
        is_folded = attempt.rule is not None and attempt.rule.shipped and attempt.rule.label.startswith("eq-")
        return not is_folded and not _is_about_equality(attempt)

    def _deepened(self, attempt: ProofStep, above: frozenset[Atom]) -> ProofStep:
        premises = [
            self.of(step.fact, above)
            if step.fact and not step.holds and step.fact not in above
            else _without_proof(step)
            for step in attempt.premises
        ]
        return replace(attempt, premises=premises)

    def _by_rules(self, fact: Atom, above: frozenset[Atom]) -> Iterator[ProofStep]:
        for rule in self._request.inputs.rules:
            for head in rule.head if rule.weight is None and not rule.is_helper else ():
                if (values := _unified(head, fact)) is not None and values.keys().isdisjoint(rule.existential):
                    premises = [atom.substituted(values) for atom in rule.body.atoms]
                    if above.isdisjoint(premises):
                        yield self._attempt(fact, rule, premises, above)

    def _by_ontology(self, fact: Atom, above: frozenset[Atom]) -> Iterator[ProofStep]:
        """From a subclass or a subproperty."""
        if not fact.is_triple:
            return
        subject, relation, value = fact.arguments
        link, wider = (RDFS.subClassOf, value) if relation == RDF.type else (RDFS.subPropertyOf, relation)
        labels = ("cax-sco", "rdfs9") if relation == RDF.type else ("prp-spo1", "rdfs7")
        rules = [rule for rule in self._request.snapshot.program.rules if rule.shipped and rule.label in labels]
        found = self._reader.facts(triple("?narrower", link, wider), self._request.region)[0]
        for term in sorted(set(self._request.dictionary.decode(found)))[:_MOST_RULES] if rules else ():
            premise = triple(subject, relation, term) if relation == RDF.type else triple(subject, term, value)
            if premise not in above and term != OWL.Nothing and not is_blank(term):
                yield self._attempt(fact, rules[0], [triple(term, link, wider), premise], above)

    def _attempt(self, fact: Atom, rule: Rule, premises: list[Atom], above: frozenset[Atom]) -> ProofStep:
        """As many premises as hold together, taken in the rule's order. Their match fills in the others."""
        held: list[Atom] = []
        matches = None
        for atom in premises:
            body = Body((*held, atom))
            if (found := self._reader.matches(body, body.variables, self._request.region)).size:
                held, matches = [*held, atom], found
        steps = []
        for atom in (atom for atom in premises if atom.relation not in AUX):
            atom = instantiated(self._reader, atom, matches, 0) if matches else atom
            if any(map(is_variable, atom.arguments)):
                steps.append(ProofStep(atom, [], holds=False, remark="nothing matches this here"))
            elif atom not in above:
                steps.append(self.of(atom, above))
        remark = "a premise is absent" if len(held) < len(premises) else "its premises hold, but the rest of it fails"
        return ProofStep(fact, [], rule, premises=steps, holds=False, remark=remark)
