"""Turns the periods that mappings find into ctx: annotations. Several periods of one node are alternatives.

A mapping says `?node aux:period ?period`. That is a time or interval of ISO 8601, or a node with aux:from or aux:after,
and aux:to or aux:until. One period becomes the node's bounds, and several that do not touch become its bins.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ...columns.arrays import Flags, QuadBlock, TermIds, concatenate, dense, distinct, ints
from ...columns.interval_sets import union
from ...columns.joins import among
from ...model.contexts.periods import periods_of
from ...model.contexts.regions import TIME_PROPERTIES, read_region
from ...model.contexts.time import period_of, time_term
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import DEFAULT_GRAPH, Term, Triple, iri, is_literal, literal, literal_parts
from ...model.terms.vocabulary import AUX, CTX, XSD
from ..rdf.quads import DOCUMENT, OBJECT, PREDICATE, SUBJECT
from .iso8601 import interval_bounds, time_bound
from .reading import having

Bounds = list[tuple[Term, Term]]
_BOUNDS = {AUX["from"]: CTX["from"], AUX.after: CTX["from"], AUX.to: CTX.to, AUX.until: CTX.until}


class _Span(NamedTuple):
    """The first and last second, and what states them. An open bound has no statement."""

    first: int
    last: int
    start: Bounds
    end: Bounds


def with_periods(made: QuadBlock, annotatable: TermIds, dictionary: Dictionary) -> QuadBlock:
    """The quads have their documents. The bounds that a node is given directly count as one more of its periods."""
    made = _with_readable_times(made, dictionary)
    is_link, is_bound = (having(made[PREDICATE], names, dictionary) for names in ([AUX.period], list(_BOUNDS)))
    if not (is_link | is_bound).any():
        return made
    links = made.compress(is_link & among(made[SUBJECT], annotatable), axis=1)
    is_direct = having(made[PREDICATE], TIME_PROPERTIES, dictionary) & among(made[SUBJECT], links[SUBJECT])
    of_periods = _bounds_by_subject(made, is_bound & among(made[SUBJECT], links[OBJECT]), dictionary)
    periods = defaultdict(
        list, {node: [bounds] for node, bounds in _bounds_by_subject(made, is_direct, dictionary).items()}
    )
    documents: dict[Term, int] = {}
    for node, period, document in zip(*map(dictionary.decode, links[[SUBJECT, OBJECT]]), links[DOCUMENT].tolist()):
        periods[node].append(of_periods.get(period) or _of_literal(period))
        documents[node] = min(document, documents.get(node, document))
    rows = [(*triple, documents[node]) for node, listed in periods.items() for triple in _stated(node, listed)]
    blocks = [made.compress(~(is_link | is_bound | is_direct), axis=1)]
    if rows:
        *terms, numbers = zip(*rows)
        columns = [*map(dictionary.encode_all, terms), dictionary.encode_all([DEFAULT_GRAPH] * len(rows))]
        blocks.append(distinct(ints([*columns, numbers])))
    return concatenate(blocks)


def _with_readable_times(made: QuadBlock, dictionary: Dictionary) -> QuadBlock:
    """ISO 8601 has more ways to write a time than XSD. What is neither stays, and makes its annotation faulty."""
    made = made.copy()
    for helper, name in _BOUNDS.items():
        chosen = having(made[PREDICATE], [helper, name], dictionary)
        numbers, which = dense(made[OBJECT].compress(chosen))
        times = dictionary.decode(numbers)
        for position in (~periods_of(times).valid).nonzero()[0].tolist() if times else ():
            with suppress(ValueError):
                if times[position].endswith(('"', f"^^{XSD.dateTime}", f"^^{XSD.dateTimeStamp}")):
                    numbers[position] = dictionary.encode(time_bound(name, literal_parts(times[position])[0])[1])
        made[OBJECT, chosen] = numbers.take(which)
    return made


def _bounds_by_subject(made: QuadBlock, chosen: Flags, dictionary: Dictionary) -> dict[Term, Bounds]:
    found = defaultdict[Term, Bounds](list)
    for node, name, time in zip(*map(dictionary.decode, made[:3].compress(chosen, axis=1))):
        found[node].append((_BOUNDS.get(name, name), _following(time) if name == AUX.after else time))
    return found


def _following(time: Term) -> Term:
    with suppress(ValueError):
        named = period_of(time)
        return time_term(named.last + 1, named.precision)
    return time


def _of_literal(period: Term) -> Bounds:
    with suppress(ValueError):
        if is_literal(period):
            return interval_bounds(literal_parts(period)[0])
    return [(CTX.at, period)]


def _one_end(bounds: Bounds) -> Bounds:
    """A period may give one time as both ends. Then it is left out of the period, unless that would leave nothing."""
    if not any(name == CTX.until and (CTX.to, time) in bounds for name, time in bounds):
        return bounds
    with suppress(ValueError):
        read_region(exclusive := [bound for bound in bounds if bound[0] != CTX.to])
        return exclusive
    return [bound for bound in bounds if bound[0] != CTX.until]


def _stated(node: Term, periods: list[Bounds]) -> Iterator[Triple]:
    spans = []
    for bounds in map(_one_end, periods):
        try:
            first, last, _ = read_region(bounds)
        except ValueError:
            # The reader of annotations finds the same fault, and reports it.
            yield from ((node, *bound) for bound in bounds)
            return
        start = [(CTX["from"], time) for name, time in bounds if name in (CTX["from"], CTX.at)]
        end = [(CTX.to if name == CTX.at else name, time) for name, time in bounds if name != CTX["from"]]
        spans.append(_Span(first, last, start[:1], end[:1]))
    united = _united(spans) if len(spans) > 1 else spans
    for first, last, start, end in united:
        # A bin is named for its bounds, so that a mapping makes the same quads each time.
        holder = node if len(united) == 1 else iri(f"urn:rdfctx:period:{first}:{last}")
        yield from ((holder, *bound) for bound in start + end)
        if holder != node:
            yield node, CTX.bin, holder
        elif not start + end:
            # Without this it would say nothing, and a triple's other annotations would narrow it.
            yield node, CTX.derived, literal("false", XSD.boolean)


def _united(spans: list[_Span]) -> list[_Span]:
    maximal = union((span.first, span.last) for span in spans)
    starts, ends = {span.first: span.start for span in sorted(spans)}, {span.last: span.end for span in sorted(spans)}
    return [_Span(first, last, starts[first], ends[last]) for first, last in maximal]
