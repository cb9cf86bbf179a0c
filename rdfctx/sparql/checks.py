"""Refuses, at its place, what a query could only answer wrongly or in silence."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from ..formats.annotations.declarations import is_unknown, unknown_term
from ..formats.sparql.tree import Aggregate, Clause, Element, Exists, Query, Select, Service, Source, Triple
from ..formats.sparql.walking import in_scope, mentions, walk
from ..model.rules.expressions import CASTS, Call, Computed, check_arity, parts_of
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX
from ..support.errors import InputError
from .axis import COLUMNS
from .functions import NAMES

_FUNCTIONS = frozenset(CTX[name] for name in NAMES)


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
    remote = {id(node) for service in services for node in walk(service)}
    calls = [n for n in walk(root) if isinstance(n, Call) and n.function in source.iris and id(n) not in remote]
    for call in calls:
        _check_call(call, source, functions)
    passed = [(call, own) for call in calls if call.function in _FUNCTIONS for own in call.arguments]
    uses = Counter(mentions(root)) - Counter(own for _, own in passed if isinstance(own, str))
    for call, own in passed:
        if isinstance(own, str) and own[0] == "?" and own not in uses and own not in given:
            raise source.error(f"nothing binds {own}, so the function would never be called", call.start)


def _check_call(call: Call, source: Source, functions: Collection[Term]) -> None:
    if call.function in CASTS:
        try:
            check_arity(call.function, len(call.arguments))
        except ValueError as error:
            raise source.error(str(error), call.start) from None
    elif call.function not in _FUNCTIONS and call.function not in functions:
        written = source.text[call.start :].partition("(")[0].strip()
        raise source.error(f"there is no function {written}; the ctx: functions are {', '.join(NAMES)}", call.start)


def dimensions_named(by: str | Iterable[str]) -> list[str]:
    names = [name.strip() for own in ([by] if isinstance(by, str) else by) for name in own.split(",")]
    if strangers := [name for name in names if name not in COLUMNS]:
        raise InputError(f"a query is answered by time, by source or by both, not by {strangers[0]!r}")
    return [name for name in COLUMNS if name in names]


def check_sliceable(query: Query, by: Sequence[str]) -> None:
    source, select, option = query.source, query.select, " ".join(f"--by {name}" for name in by)
    added = [column for name in by for column in COLUMNS[name]]
    if query.form not in ("SELECT", "ASK"):
        raise source.error(f"{option} takes SELECT or ASK, not {query.form}", select.start)
    for node in walk(select):
        if isinstance(node, Select) and node is not select and (node.limit is not None or node.offset):
            what = "OFFSET" if node.limit is None else "LIMIT"
            raise source.error(f"{option} cannot answer {what} in a subquery; MIN or MAX may do instead", node.start)
    for name in (name for name in ("contexts", "histograms") if CTX[name] in source.iris):
        raise source.error(f"{option} cannot read ctx:{name}, which spans all times", source.iris[CTX[name]])
    computed = [column for column in select.columns or () if column.expression != column.variable]
    inner = [select.where, *computed, *select.keys, *select.having, *filter(None, [select.values])]
    for name in (name for part in inner for name in mentions(part) if name in added):
        cause = f"{option} adds the column {name} last, so only ORDER BY can use it"
        raise source.error(cause, max(0, source.text.find(name)))
    columns = {*(in_scope(select) if query.form == "SELECT" else ()), *added}
    for part in (part for ordering in select.order for part in parts_of(ordering.expression)):
        if isinstance(part, Computed) or (isinstance(part, str) and part[0] == "?" and part not in columns):
            what = part if isinstance(part, str) else "an aggregate or EXISTS"
            raise source.error(f"with {option}, ORDER BY takes only columns of the result; select {what}", select.start)


def is_atomic(root: Element) -> bool:
    """Whether it asks for the instances of a single triple."""
    nodes = list(walk(root))
    triples = [node for node in nodes if isinstance(node, Triple)]
    is_single = len(triples) == 1 and isinstance(triples[0].predicate, str)
    return is_single and not any(isinstance(node, Clause | Exists | Aggregate) for node in nodes)
