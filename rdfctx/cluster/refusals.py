"""What a cluster cannot do. A new option or term is refused until it is declared to work there."""

from ..chase.engine.program import Program
from ..model.contexts.interval_functions import INTERVAL_FUNCTIONS
from ..model.rules.rule import Rule
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX, CTX_TERMS
from ..options import DECLARED, Options, flag_of
from ..support.errors import InputError, Location

_CTX_TERMS = """from to until at source probability count reliability weight per step penalty granularity normalization
    SetDimension ScaleDimension HierarchyDimension levels broader Context"""


def refused(what: str, location: Location | None = None) -> InputError:
    return InputError(f"{what} cannot be distributed; leave out --workers and --scheduler", location)


def check_options(options: Options) -> None:
    for name in options.chosen():
        if not DECLARED[name].on_cluster:
            raise refused(flag_of(name))


def refused_rule(rule: Rule, why: str) -> InputError:
    return refused(f"the rule {rule.name} {why}, and so", rule.origin if rule.label else None)


def check_rules(program: Program) -> None:
    for rule in (*program.regime, *program.user_rules):
        if feature := _feature(rule):
            raise refused_rule(rule, f"has {feature}")
    # What is left waits only for nulls to be merged.
    if ordered := next((rule for rule in program.negation_order if rule.order), None):
        raise refused_rule(ordered, "has an sh:order beside equality rules")


def _feature(rule: Rule) -> str | None:
    if rule.is_uncertain:
        return "a probability"
    if rule.body.time_variables or rule.body.head_interval:
        return "a time variable"
    if any(c.operator in INTERVAL_FUNCTIONS and c.operator != CTX.duration for c in rule.body.conditions):
        return "a function of intervals"
    if rule.body.summary:
        return "an aggregate"
    return "negation or an OPTIONAL" if rule.body.awaited else None


def check_vocabulary(terms: list[Term], name: str) -> None:
    for term in terms:
        if term in CTX and (short := CTX.local_name(term)) in CTX_TERMS and short not in _CTX_TERMS.split():
            raise refused(f"data with ctx:{short}", Location(name))
