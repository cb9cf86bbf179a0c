"""The part of SPARQL that is a claim: triple patterns, FILTER, BIND and FILTER NOT EXISTS."""

from collections.abc import Iterator

from ....model.rules.expressions import VOLATILE, Call, Computed, parts_of
from ....model.rules.rule import UNBOUND, Condition, Query
from ....model.terms.term import is_triple_term
from ....model.terms.vocabulary import AUX, RDF
from ....support.errors import InputError
from ....support.limits import Limits
from ...sparql import tree
from ...sparql.walking import in_scope, is_grouped, walk
from .branches import Branch
from .constructs import named_as_written, refuse_stray_variables
from .helper_relations import Helpers, runnable
from .patterns import PatternTranslator

_KEYWORDS = {tree.Union: "UNION", tree.Graph: "GRAPH", tree.Service: "SERVICE", tree.Values: "VALUES"}


def claim_of(query: tree.ParsedQuery, limits: Limits) -> Query:
    select, origin = query.select, query.source.place(query.select.start)
    for what, start in (*_modifiers(query), *_beyond_a_claim(select.where)):
        raise query.source.error(f"{what} is not supported in a claim; give it a name with a rule", start)
    refuse_stray_variables(query)
    translator = PatternTranslator(Helpers(origin, limits, inline=True))
    if not (branches := translator.group(select.where, Branch())):
        # A filter lets nothing through, whatever the data.
        patterns = tree.Group([node for node in walk(select.where) if isinstance(node, tree.Triple)])
        branches = [translator.group(patterns, Branch())[0].having(Condition(AUX.otherTerm, (RDF.nil, RDF.nil)))]
    # The others are the cases in which a BIND fails.
    branch = named_as_written(branches[0].requiring(branches[0].unsure))
    if not branch.body.atoms:
        raise InputError("expected a triple pattern", origin)
    names = in_scope(select) if query.form == "SELECT" else []
    if unbound := [name for name in names if branch.term(name) == UNBOUND]:
        raise InputError(f"the variable {unbound[0][1:]} is used, but no positive atom binds it", origin)
    return Query(tuple(name[1:] for name in names), tuple(map(branch.term, names)), runnable(branch.body))


def _modifiers(query: tree.ParsedQuery) -> list[tuple[str, int]]:
    select = query.select
    modifiers = {
        query.form: query.form not in ("SELECT", "ASK"),
        "FROM": query.graphs,
        "GROUP BY or an aggregate": is_grouped(select),
        "HAVING": select.having,
        "ORDER BY": select.order,
        "LIMIT": select.limit is not None,
        "OFFSET": select.offset,
        "VALUES": select.values,
        "an expression in SELECT": any(column.expression != column.variable for column in select.columns or ()),
    }
    return [(name, select.start) for name, is_used in modifiers.items() if is_used]


def _beyond_a_claim(group: tree.Group, is_negated: bool = False) -> Iterator[tuple[str, int]]:
    for element in group.elements:
        match element:
            case tree.Triple(predicate=tree.Path()):
                yield "a property path", element.start
            case tree.Triple():
                if not all(isinstance(node, str) and not is_triple_term(node) for node in element[:3]):
                    yield "a triple term or an annotation pattern", element.start
            case tree.Filter(Call("!", (tree.Exists(group=absent),))) if not is_negated:
                yield from _beyond_a_claim(absent, is_negated=True)
            case tree.Filter() | tree.Bind():
                for part in parts_of(element.expression):
                    if isinstance(part, Computed):
                        yield "EXISTS, other than one NOT EXISTS in a filter of its own,", element.start
                    elif isinstance(part, Call) and part.function in VOLATILE:
                        yield f"the function {part.function}", element.start
            case tree.Group():
                yield from _beyond_a_claim(element, is_negated)
            case tree.Clause():
                yield element.keyword, element.start
            case _:
                yield _KEYWORDS.get(type(element), "SELECT"), element.start
