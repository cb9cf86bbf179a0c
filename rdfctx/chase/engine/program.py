"""The rules of a chase, with what is known of them beforehand."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from ...model.rules.dependencies import analyse_termination, negation_order
from ...model.rules.rule import EQUAL, Rule, is_variable
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, OWL
from ..database import Key
from ..equality.equality_rules import with_equality
from ..matching.shortcuts import replacing_premise

# The shipped rules for all other axioms are guarded, once the axiom is filled in.
UNGUARDED_CLASSES = (OWL.TransitiveProperty, OWL.FunctionalProperty, OWL.InverseFunctionalProperty)
UNGUARDED_PROPERTIES = (OWL.propertyChainAxiom, OWL.hasKey, OWL.maxCardinality, OWL.maxQualifiedCardinality, OWL.sameAs)


class Program:
    def __init__(
        self,
        regime: Sequence[Rule],
        user_rules: Sequence[Rule],
        relations: Iterable[Key],
        tautologies: bool,
        for_lineage: bool = False,
    ) -> None:
        self.regime, self.user_rules, self.tautologies = regime, user_rules, tautologies
        self.termination = analyse_termination(user_rules)
        self.rules = with_equality([*regime, *user_rules], relations, for_lineage)
        staged = user_rules if for_lineage else [rule for rule in self.rules if not rule.shipped]
        # Rules are rewritten in their order, so positions lead from the user's rules to the chased ones.
        chased = dict(zip(staged, (rule for rule in self.rules if not rule.shipped)))
        self.negation_order = {chased[rule]: cycle for rule, cycle in negation_order(staged).items()}
        self.equates = any(atom.relation == EQUAL for rule in user_rules for atom in rule.head)
        self.summarises = any(rule.body.summary for rule in user_rules)
        self.has_time_variables = any(rule.body.time_variables for rule in user_rules)
        self.computes_times = any(rule.body.head_interval for rule in user_rules)
        bodies = [body for rule in user_rules for body in (rule.body, *rule.body.negated)]
        self.reads_granularity = any(c.operator in (CTX.start, CTX.end) for body in bodies for c in body.conditions)
        self.last_order = max((rule.order for rule in user_rules if rule.order), default=None)
        self.can_fold = not (self.equates or self.summarises) and any(map(replacing_premise, regime))
        self.can_block = (
            self.termination.guarded
            and not (self.equates or self.negation_order or self.has_time_variables or self.computes_times)
            and not any(condition.result for rule in user_rules for condition in rule.body.conditions)
        )

    @cached_property
    def constants(self) -> set[Term]:
        bodies = [body for rule in self.rules for body in (rule.body, *rule.body.negated)]
        parts = [*(rule.head for rule in self.rules), *(body.atoms + body.conditions for body in bodies)]
        return {term for atoms in parts for atom in atoms for term in atom.arguments if not is_variable(term)}
