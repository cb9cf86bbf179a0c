"""CONSTRUCT queries as rules."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from ....model.rules.expressions import VOLATILE, Call, variables_in
from ....model.rules.rule import UNBOUND, Atom, Body, Rule, is_variable, triple, variables_of
from ....model.terms.term import Term, is_triple_term
from ....model.terms.vocabulary import AUX
from ....support.errors import InputError
from ....support.limits import Limits
from ...scanner import Names
from ...sparql import tree
from ...sparql.parser import parse_queries
from ...sparql.walking import in_scope, walk
from .branches import Branch
from .helper_relations import Helpers, runnable
from .patterns import PatternTranslator

Annotation = tuple[tuple[Term, Term], ...]


def read_constructs(text: str, name: str, names: Names, limits: Limits) -> list[Rule]:
    rules: list[Rule] = []
    for query in parse_queries(text, name, names, limits):
        helpers = Helpers(query.source.place(query.select.start), limits)
        template = template_of(query)
        if unbound := {v for v in variables_of(template) if not tree.is_hidden(v)} - set(in_scope(query.select)):
            raise InputError(f"the template uses {min(unbound)}, which the pattern does not bind", helpers.origin)
        refuse_stray_variables(query)
        helpers.counts = counts_solutions(query.select, template)
        if template:
            branches = PatternTranslator(helpers).select(query.select, Branch())
            main = concluding(template, branches, helpers)
            rules += [*helpers.rules(), *main]
    return without_repeats(rules)


def refuse_stray_variables(query: tree.ParsedQuery) -> None:
    """SPARQL allows an expression on a variable that is nowhere bound, but it is always a slip."""
    nodes = list(walk(query.select))
    bound = {
        name for node in nodes if isinstance(node, tree.Triple | tree.Bind | tree.Values) for name in in_scope(node)
    }
    for node in (node for node in nodes if isinstance(node, tree.Filter | tree.Bind)):
        if stray := [name for name in variables_in(node.expression) if name not in bound and not tree.is_hidden(name)]:
            raise query.source.error(f"the variable {stray[0][1:]} is used, but no pattern binds it", node.start)


def without_repeats(rules: Sequence[Rule]) -> list[Rule]:
    """Several written rules may have made the same helper."""
    first: dict[object, Rule] = {}
    for rule in rules:
        first.setdefault((rule.head, rule.body) if rule.is_helper else rule, rule)
    return list(first.values())


def template_of(query: tree.ParsedQuery) -> list[Atom]:
    source, start = query.source, query.select.start
    if query.form != "CONSTRUCT":
        raise source.error("expected CONSTRUCT, since only that kind of query is a rule", start)
    if query.graphs:
        raise source.error("FROM is not supported in a rule, which reads the whole closure", start)
    for pattern in query.template:
        if not all(isinstance(node, str) and not is_triple_term(node) for node in pattern[:3]):
            raise source.error("a triple term or an annotation is not supported in a rule", pattern.start)
    return [triple(*map(str, pattern[:3])) for pattern in query.template]


def counts_solutions(select: tree.Element, template: Sequence[Atom]) -> bool:
    return any(map(tree.is_hidden, variables_of(template))) or any(
        isinstance(node, tree.AggregateCall)
        or (isinstance(node, tree.Select) and (node.limit is not None or node.offset > 0))
        or (isinstance(node, Call) and node.function in VOLATILE)
        for node in walk(select)
    )


def concluding(
    template: Sequence[Atom], branches: Sequence[Branch], helpers: Helpers, annotation: Annotation = ()
) -> list[Rule]:
    """The rules that fill in a template. A hidden variable in it is a new node for each solution."""
    blanks = [name for name in variables_of(template) if tree.is_hidden(name)]
    branches = [_without_guards(branch, template, helpers) for branch in branches]
    # A draw or a new node belongs to one rule, so all cases must pass through that one.
    in_one_rule = bool(blanks or annotation)
    if in_one_rule and len(branches) > 1:
        branches = [helpers.merged(branches, Branch())]
    rules = []
    for branch in map(named_as_written, branches):
        branch = branch._replace(terms={**branch.terms, **{name: f"{name}new " for name in blanks}})
        heads = _heads(template, branch) if template else {frozenset(): []}
        rule = Rule((), branch.body, helpers.origin, helpers.label, annotation, order=helpers.order)
        if in_one_rule and (len(heads) > 1 or (blanks and heads)):
            terms = [*variables_of(atom for head in heads.values() for atom in head), *branch.identity * bool(blanks)]
            name = helpers.name(AUX.firing, helpers.origin, helpers.label, terms, branch.body)
            firing = Atom(name, tuple(dict.fromkeys(filter(is_variable, terms))))
            rules.append(replace(rule, head=(firing, *heads.pop(frozenset(), ())), body=runnable(branch.body)))
            rule, branch = replace(rule, annotation=()), branch._replace(body=Body((firing,)))
        rules += [
            replace(rule, head=tuple(head), body=runnable(branch.requiring(needed).body))
            for needed, head in heads.items()
        ]
    return rules


def named_as_written(branch: Branch) -> Branch:
    """Messages and ctx:per use these names."""
    names = {term: name for name, term in branch.terms.items() if is_variable(term) and not tree.is_hidden(name)}
    return branch.substituted(names)._replace(unsure=frozenset(names.get(term, term) for term in branch.unsure))


def _heads(template: Sequence[Atom], branch: Branch) -> dict[frozenset[Term], list[Atom]]:
    """The template's triples, by the unsure variables without which they are left out."""
    heads: dict[frozenset[Term], list[Atom]] = {}
    for atom in template:
        if UNBOUND not in (terms := tuple(map(branch.term, atom.arguments))):
            heads.setdefault(branch.unsure.intersection(terms), []).append(Atom(atom.relation, terms))
    return heads


def _without_guards(branch: Branch, template: Sequence[Atom], helpers: Helpers) -> Branch:
    """A guard asks that the rule's own conclusion is not there yet.

    One that names the whole conclusion changes nothing. Any other, such as that of a default, is read in its turn.
    """
    if not branch.body.negated or not template:
        return branch
    head = {atom.substituted(branch.terms) for atom in template}
    remaining = tuple(negation for negation in branch.body.negated if not head <= set(negation.atoms))
    if helpers.order is None and any(_follows_from(head, negation, branch.body) for negation in remaining):
        helpers.order = (0, 0)
    return branch._replace(body=branch.body._replace(negated=remaining))


def _follows_from(head: set[Atom], negation: Body, body: Body) -> bool:
    bound = set(body.variables)

    def fits(atom: Atom, conclusion: Atom) -> bool:
        pairs = zip(atom.arguments, conclusion.arguments)
        return atom.is_triple and all(a == b or (is_variable(a) and a not in bound) for a, b in pairs)

    fitting = {atom for atom, conclusion in product(negation.atoms, head) if fits(atom, conclusion)}
    return bool(fitting) and fitting == set(negation.atoms)
