"""Refuses, at its place, what a query could only answer wrongly or in silence."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from ..formats.annotations.declarations import is_unknown, unknown_term
from ..formats.sparql.tree import (
    AggregateCall,
    Clause,
    Element,
    Exists,
    Ordering,
    ParsedQuery,
    Select,
    Service,
    Source,
    Triple,
)
from ..formats.sparql.walking import in_scope, mentions, walk
from ..model.contexts.allen_relations import INTERVAL_RELATIONS
from ..model.contexts.interval_functions import INTERVAL_FUNCTIONS
from ..model.rules.expressions import CASTS, Arithmetic, Call, Computed, Expression, check_arity, parts_of
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX
from ..support.errors import InputError
from .axis import COLUMNS

FUNCTION_NAMES = (
    *"context holds scope confidence support belief verdict reliability explain probability entailed".split(),
    *map(CTX.local_name, (*INTERVAL_FUNCTIONS, *INTERVAL_RELATIONS)),
)
_FUNCTIONS = frozenset(CTX[name] for name in FUNCTION_NAMES)


def check_names(source: Source) -> None:
    for term, start in source.iris.items():
        if is_unknown(term):
            raise source.error(unknown_term(term), start)


def check_pattern(
    root: Element, source: Source, allow_service: bool, functions: Collection[Term] = (), given: Collection[Term] = ()
) -> None:
    """`functions` and `given` are the functions and variables that the caller adds."""
    if not source.calls and "service" not in source.text.lower():
        return
    services = [node for node in walk(root) if isinstance(node, Service)]
    if services and not allow_service:
        raise source.error("SERVICE would call another host; allow that with --allow-service", services[0].start)
    # The functions inside SERVICE are those of the other endpoint.
    remote = {id(node) for service in services for node in walk(service)}
    local = (node for node in walk(root) if id(node) not in remote)
    calls = [node for node in local if isinstance(node, Call) and node.function in source.iris]
    for call in calls:
        _check_call(call, source, functions)
    _check_bound_arguments(root, [call for call in calls if call.function in _FUNCTIONS], source, given)


def _check_bound_arguments(root: Element, calls: list[Call], source: Source, given: Collection[Term]) -> None:
    """A variable that occurs only as an argument of ctx: functions is misspelled."""
    passed = Counter(argument for call in calls for argument in call.arguments if _is_variable(argument))
    elsewhere = Counter[Expression](mentions(root)) - passed
    for call in calls:
        for variable in filter(_is_variable, call.arguments):
            if variable not in elsewhere and variable not in given:
                raise source.error(f"nothing binds {variable}, so the function would never be called", call.start)


def _is_variable(expression: Expression) -> bool:
    return isinstance(expression, str) and expression[0] == "?"


def _check_call(call: Call, source: Source, functions: Collection[Term]) -> None:
    if call.function in CASTS:
        try:
            check_arity(call.function, len(call.arguments))
        except ValueError as error:
            raise source.error(str(error), call.start) from None
    elif call.function not in _FUNCTIONS and call.function not in functions:
        written = source.text[call.start :].partition("(")[0].strip()
        raise source.error(
            f"there is no function {written}; the ctx: functions are {', '.join(FUNCTION_NAMES)}", call.start
        )


def dimensions_named(by: str | Iterable[str]) -> list[str]:
    names = [name.strip() for listed in ([by] if isinstance(by, str) else by) for name in listed.split(",")]
    if unknown := [name for name in names if name not in COLUMNS]:
        raise InputError(f"a query is answered by time, by source or by both, not by {unknown[0]!r}")
    return [name for name in COLUMNS if name in names]


def check_sliceable(query: ParsedQuery, by: Sequence[str]) -> None:
    """Whether a query can be answered by time or by source."""
    source, select = query.source, query.select
    option = " ".join(f"--by {name}" for name in by)
    if query.form not in ("SELECT", "ASK"):
        raise source.error(f"{option} takes SELECT or ASK, not {query.form}", select.start)
    subqueries = (node for node in walk(select) if isinstance(node, Select) and node is not select)
    for subquery in subqueries:
        if subquery.limit is not None or subquery.offset:
            what = "OFFSET" if subquery.limit is None else "LIMIT"
            raise source.error(
                f"{option} cannot answer {what} in a subquery; MIN or MAX may do instead", subquery.start
            )
    for graph in "contexts", "histograms":
        if CTX[graph] in source.iris:
            raise source.error(f"{option} cannot read ctx:{graph}, which spans all times", source.iris[CTX[graph]])
    added = [column for name in by for column in COLUMNS[name]]
    for name in _read_before_ordering(select):
        if name in added:
            cause = f"{option} adds the column {name} last, so only ORDER BY can use it"
            raise source.error(cause, max(0, source.text.find(name)))
    _check_order_by(query, added, option)


def _read_before_ordering(select: Select) -> Iterator[Term]:
    computed = [column for column in select.columns or () if column.expression != column.variable]
    for part in select.where, *computed, *select.keys, *select.having:
        yield from mentions(part)
    if select.values:
        yield from mentions(select.values)


def order_by_columns(select: Select) -> list[Ordering]:
    """The keys of ORDER BY, with its variable in place of each expression that is also selected."""
    from ..formats.sparql.printing import Printer

    text_of = Printer().expression
    selected = {text_of(column.expression): column.variable for column in select.columns or ()}

    def renamed(expression: Expression) -> Expression:
        if variable := selected.get(text_of(expression)):
            return variable
        if isinstance(expression, Call | Arithmetic):
            return replace(expression, arguments=tuple(map(renamed, expression.arguments)))
        return expression

    return [Ordering(renamed(expression), descending) for expression, descending in select.order]


def _check_order_by(query: ParsedQuery, added: list[str], option: str) -> None:
    select = query.select
    columns = [*in_scope(select), *added] if query.form == "SELECT" else added
    for ordering in order_by_columns(select):
        for part in parts_of(ordering.expression):
            if isinstance(part, Computed) or (_is_variable(part) and part not in columns):
                what = part if isinstance(part, str) else "an aggregate or EXISTS"
                cause = f"with {option}, ORDER BY takes only columns of the result; select {what}"
                raise query.source.error(cause, select.start)


def is_atomic(root: Element) -> bool:
    """Whether it asks for the instances of a single triple."""
    nodes = list(walk(root))
    triples = [node for node in nodes if isinstance(node, Triple)]
    is_single = len(triples) == 1 and isinstance(triples[0].predicate, str)
    return is_single and not any(isinstance(node, Clause | Exists | AggregateCall) for node in nodes)
