"""The part of SPARQL that is a rule or a claim: triple patterns, FILTER, BIND and FILTER NOT EXISTS."""

from ...model.errors import InputError, Location
from ...model.expressions import Call
from ...model.limits import Limits
from ...model.rules import Atom, Body, Condition, Query, Rule, check_safety, order_conditions, triple, variables_of
from ...model.terms import is_triple_term
from ..scanner import Names
from ..sparql import tree
from ..sparql.parser import parse_queries
from ..sparql.walking import is_grouped
from .conditions import condition_of

_KEYWORDS = {tree.Union: "UNION", tree.Graph: "GRAPH", tree.Service: "SERVICE", tree.Values: "VALUES"}


def _unsupported(what: str, source: tree.Source, start: int) -> InputError:
    return source.error(f"{what} is not supported in a rule or claim", start)


def _atom(pattern: tree.Triple, source: tree.Source) -> Atom:
    subject, predicate, object_, start = pattern
    if not isinstance(predicate, str):
        raise _unsupported("a property path", source, start)
    if not (isinstance(subject, str) and isinstance(object_, str)) or any(map(is_triple_term, (subject, object_))):
        raise _unsupported("a triple term or an annotation pattern", source, start)
    return triple(subject, predicate, object_)


def _negated_group(element: tree.Element) -> tree.Group | None:
    match element:
        case tree.Filter(Call("!", (tree.Exists(group=group),))):
            return group
    return None


def _body(group: tree.Group, source: tree.Source, limits: Limits) -> Body:
    atoms: list[Atom] = []
    conditions: list[Condition] = []
    negated: list[Body] = []
    for element in group.elements:
        if isinstance(element, tree.Triple):
            atoms.append(_atom(element, source))
        elif absent := _negated_group(element):
            negated.append(_body(absent, source, limits))
            if negated[-1].negated or not negated[-1].atoms:
                raise source.error("NOT EXISTS takes triple patterns and filters, and does not nest", element.start)
        elif isinstance(element, tree.Filter | tree.Bind):
            try:
                conditions.append(condition_of(element.expression, getattr(element, "variable", None)))
            except ValueError as error:
                raise source.error(str(error), element.start) from None
        elif isinstance(element, tree.Group):
            inner = _body(element, source, limits)
            atoms += inner.atoms
            conditions += inner.conditions
            negated += inner.negated
        else:
            keyword = element.keyword if isinstance(element, tree.Clause) else _KEYWORDS.get(type(element), "SELECT")
            raise _unsupported(keyword, source, element.start)
    limits.check("atoms", len(atoms) + len(conditions), "there are too many patterns", source.place(group.start))
    return Body(tuple(atoms), tuple(conditions), tuple(negated))


def _where(query: tree.Query, limits: Limits) -> Body:
    select = query.select
    modifiers = {
        "FROM": query.graphs,
        "GROUP BY or an aggregate": is_grouped(select),
        "HAVING": select.having,
        "ORDER BY": select.order,
        "LIMIT": select.limit is not None,
        "OFFSET": select.offset,
        "VALUES": select.values,
        "an expression in SELECT": any(own.expression != own.variable for own in select.columns or ()),
    }
    for name in (name for name, is_used in modifiers.items() if is_used):
        raise _unsupported(name, query.source, select.start)
    return _body(select.where, query.source, limits)


def read_constructs(text: str, name: str, names: Names, limits: Limits) -> list[Rule]:
    """Each CONSTRUCT query as a rule, not yet checked. A blank node in the template is existential."""
    rules = []
    for query in parse_queries(text, name, names, limits):
        origin = query.source.place(query.select.start)
        if query.form != "CONSTRUCT":
            raise InputError("expected CONSTRUCT, since only that kind of query is a rule", origin)
        body, head = _where(query, limits), [_atom(pattern, query.source) for pattern in query.template]
        own = {variable: variable + "new " for variable in variables_of(head) if tree.is_hidden(variable)}
        if head:
            rules.append(Rule(tuple(atom.substituted(own) for atom in head), body, origin))
    return rules


def claim_of(query: tree.Query, limits: Limits) -> Query:
    origin, columns = query.source.place(query.select.start), query.select.columns
    if query.form not in ("SELECT", "ASK"):
        raise _unsupported(query.form, query.source, query.select.start)
    body = checked(_where(query, limits), origin)
    if not body.atoms:
        raise InputError("expected a triple pattern", origin)
    shown = [name for name in body.variables if not tree.is_hidden(name)] * (query.form == "SELECT")
    answer = tuple(shown if columns is None else (column.variable for column in columns))
    check_safety(Body(body.atoms, (*body.conditions, Condition("=", answer))), origin)
    return Query(tuple(name[1:] for name in answer), answer, body)


def checked(body: Body, origin: Location) -> Body:
    body = body._replace(conditions=order_conditions(body.atoms, body.conditions))
    # Unlike in DLGP, the variables that only a negation binds are its own.
    own = [
        {name: f"{name} {n} " for name in part.variables if name not in body.variables}
        for n, part in enumerate(body.negated)
    ]
    negated = [part.substituted(names) for part, names in zip(body.negated, own)]
    known = [Atom("", tuple(body.variables))]
    body = body._replace(
        negated=tuple(p._replace(conditions=order_conditions([*p.atoms, *known], p.conditions)) for p in negated)
    )
    check_safety(body, origin)
    return body


def checked_construct(rule: Rule) -> Rule:
    rule = rule.with_body(checked(rule.body, rule.origin))
    if unbound := [name for name in rule.existential if not name.endswith(" ")]:
        raise InputError(f"the template uses {unbound[0]}, which the pattern does not bind", rule.origin)
    return rule
