"""A query for the SPARQL view: its result, hints at names that cannot match, and its numbers over time."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from math import isfinite

from ...formats.claim_text import is_dlgp_query
from ...formats.results.result import Result
from ...formats.sparql import tree
from ...formats.sparql.parser import parse_query
from ...formats.sparql.walking import in_scope, mentions, walk
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST, period_of
from ...model.rules.rule import is_variable
from ...model.terms.term import Term, is_iri, is_literal, literal_parts
from ...model.terms.vocabulary import CTX, XSD
from ...support.errors import did_you_mean
from ..handlers.queries import answer_query, query_reply, run_query
from ..handlers.served import Served
from ..messages import Asked, Reply
from .asking import in_context
from .meanings import FIELDS, meanings_of, nearest
from .showing import Json, Presenter

_MOST_SERIES = 8
_BOUNDS = ("ctx_from", "ctx_to")
_NOT_NUMBERS = {XSD[name] for name in "string boolean gYear hexBinary base64Binary token anyURI".split()}


def _names_in(node: tree.Node | tree.Path) -> Iterator[Term]:
    if isinstance(node, str):
        yield from [node] * is_iri(node)
    else:
        for part in node.parts if isinstance(node, tree.Path) else node:
            yield from _names_in(part)


def _hints(page: Presenter, text: str) -> Iterator[str]:
    request, meanings = page.request, meanings_of(page.served)
    if is_dlgp_query(text):
        body = request.claim(text).body
        names = [term for atom in (*body.atoms, *body.awaited) for term in atom.arguments if is_iri(term)]
    else:
        query = parse_query(text, "the query", request.names(), request.limits)
        nodes = list(walk(query.select))
        yield from _unbound_columns([node for node in nodes if isinstance(node, tree.Select)])
        # Another endpoint has other names, and so have the graphs that rdfctx computes.
        foreign = (n for n in nodes if isinstance(n, tree.Service) or (isinstance(n, tree.Graph) and n.name in CTX))
        skipped = {id(inner) for node in foreign for inner in walk(node)}
        local = [node for node in nodes if id(node) not in skipped]
        terms = [part for node in local if isinstance(node, tree.Triple) for part in node[:3]]
        terms += [term for node in local if isinstance(node, tree.Values) for row in node.rows for term in row if term]
        terms += [node for node in local if isinstance(node, str) and node not in XSD]
        names = [*query.described, *(name for term in terms for name in _names_in(term))]
    in_quads = page.served.inputs.quads
    for name in dict.fromkeys(filter(is_iri, names)):
        if name not in CTX and not meanings.is_known(name) and request.dictionary.find(name) not in in_quads()[:4]:
            known = [term for field in FIELDS for term in meanings.candidates(field) if is_iri(term)]
            shown = request.show(name)
            yield f"{shown} occurs nowhere in the data{nearest(shown, known, request.show)}"


def _unbound_columns(selects: list[tree.Select]) -> Iterator[str]:
    for select in selects:
        columns = select.columns or []
        bound = [*in_scope(select.where), *(select.values.variables if select.values else ())]
        bound += [bind.variable for bind in (*columns, *select.keys) if bind.expression != bind.variable]
        used = (name for column in columns for name in mentions(column.expression))
        inner = {name for node in walk(select) if isinstance(node, tree.Exists) for name in mentions(node)}
        for name in dict.fromkeys(used):
            if is_variable(name) and name not in bound and name not in inner and not tree.is_hidden(name):
                yield f"{name} is selected, but no pattern gives it a value{did_you_mean(name, bound)}"


def _number(term: Term | None) -> float | None:
    if term and is_literal(term) and (parts := literal_parts(term))[1] in XSD and parts[1] not in _NOT_NUMBERS:
        with suppress(ValueError):
            return value if isfinite(value := float(parts[0])) else None
    return None


def _series(page: Presenter, result: Result) -> list[Json]:
    """One for each column of numbers and each combination of the other columns. Bounds are seconds since 1970."""
    names = result.variables
    if not set(_BOUNDS) <= set(names):
        return []
    rows, (start, end) = result.rows, map(names.index, _BOUNDS)
    filled = {n: {row[n] for row in rows} - {None} for n, name in enumerate(names) if name not in _BOUNDS}
    numeric = [n for n, terms in filled.items() if terms and all(_number(term) is not None for term in terms)]
    grouped = defaultdict[tuple[Term, ...], list[tuple[int, int, float]]](list)
    for row in rows if numeric else ():
        first, last = row[start], row[end]
        bounds = period_of(first).first if first else PAST, period_of(last).last if last else FUTURE
        key = [term for n in filled if n not in numeric and (term := row[n])]
        for n in numeric:
            if (value := _number(row[n])) is not None:
                grouped[(*key, *[f"?{names[n]}"] * (len(numeric) > 1 or not key))].append((*bounds, value))
    if len(grouped) > _MOST_SERIES:
        page.request.warn(f"the plot has the first {_MOST_SERIES} of {len(grouped):,} series; the table has all")

    def point(first: int, last: int, value: float) -> Json:
        bounds = {"start": None if first == PAST else first, "end": None if last == FUTURE else last + 1}
        return bounds | {"time": Region(first, last).describe_time(), "value": value}

    def name(term: Term) -> str:
        return term[1:] if is_variable(term) else page.label(term)

    return [
        {"name": ", ".join(map(name, key)), "points": [point(*values) for values in sorted(points)]}
        for key, points in list(grouped.items())[:_MOST_SERIES]
    ]


def query(served: Served, asked: Asked) -> Json:
    """`text` is the result as the endpoint sends it: SPARQL's JSON, or Turtle."""
    page = Presenter(served, asked)
    result = run_query(served, page.asked)
    if result.incomplete:
        page.request.warn(f"this result may be incomplete: {result.incomplete}")
    text = query_reply(served, result, "application/sparql-results+json, text/turtle").body.decode()
    hints = list(_hints(page, asked.required("query")))
    reply = page.reply({"kind": result.kind, "text": text, "hints": hints, "series": _series(page, result)}, True)
    return reply | {"notes": [note for note in reply["notes"] if note != result.incomplete]}


def download(served: Served, asked: Asked) -> Reply:
    return answer_query(served, in_context(served, asked))
