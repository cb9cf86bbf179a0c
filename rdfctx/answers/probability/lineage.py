"""The lineage of a fact: the formula over draws under which it holds, read off the derivation graph."""

from collections.abc import Hashable, Iterable, Iterator
from functools import cache
from itertools import pairwise, product
from typing import Any, NamedTuple

from ...chase.contexts.product import TOP
from ...chase.reading.derivation_graph import Application, DerivationGraph
from ...model.contexts.context_iris import interval_of
from ...model.contexts.histograms import TimeBin, points_in
from ...model.contexts.regions import EVERYWHERE
from ...model.contexts.time import Precision, ordinal, period
from ...model.rules.rule import TRIPLE
from ...model.terms.term import Term
from ...model.terms.vocabulary import RDF
from ...support.errors import InputError
from ...support.limits import Limits
from ..supports import TooMany, least_supports
from .draws import Cause, Draws, Span
from .formulas import FALSE, TRUE, Formulas

Masks = tuple[int, ...]
_COST_OF_A_POINT = 50


class Profile(NamedTuple):
    """The contexts that occur in a lineage, and whether it has negation or time variables.

    They cut a context into cells, in each of which every statement and rule holds throughout or not at all.
    """

    boxes: frozenset[tuple[int, int, Masks]] = frozenset()
    events: frozenset[tuple[Hashable, int, int]] = frozenset()
    negates: bool = False
    has_time_variables: bool = False

    @classmethod
    def merged(cls, profiles: Iterable["Profile"]) -> "Profile":
        boxes, events, negates, has_time_variables = zip(cls(), *profiles)
        return cls(frozenset().union(*boxes), frozenset().union(*events), any(negates), any(has_time_variables))

    def points(self, asked: Masks) -> Iterator[Masks]:
        """One value in each dimension for each class of values that the lineage cannot tell apart."""
        classes = [[mask] if mask else [] for mask in asked]
        for masks in {box[2] for box in self.boxes}:
            for parts, mask in zip(classes, masks):
                parts[:] = [part for whole in parts for part in (whole & mask, whole & ~mask) if part]
        return product(*([mask & -mask for mask in parts] for parts in classes))

    def spans(self, first: int, last: int) -> list[Span]:
        cuts = {cut for start, end, _ in self.boxes for cut in (start, end + 1) if first < cut <= last}
        return [(start, end - 1) for start, end in pairwise([first, *sorted(cuts), last + 1])]

    def fine_spans(self, first: int, last: int, unit: Precision, limits: Limits) -> list[Span]:
        """Two events meet only if they pick the same time point, so there each point is a span."""
        spans = []
        for start, end in self.spans(first, last):
            active = len({key for key, low, high in self.events if low <= start <= high})
            if active + self.negates < 2:
                spans.append((start, end))
                continue
            cause = "events overlap in too many time points; set a coarser ctx:granularity, or narrow the time"
            limits.check("lineage", (len(spans) + points_in(start, end, unit)) * _COST_OF_A_POINT, cause)
            points = (period(number, unit) for number in range(ordinal(start, unit), ordinal(end, unit) + 1))
            spans += [(max(start, point.first), min(end, point.last)) for point in points]
        return spans


# A cycle is unrolled into plain formulas if that takes at most this many supports for each alternative.
_UNROLLING_EFFORT = 40
_PLAIN, _ALWAYS = Profile(), EVERYWHERE[:2]


class Lineage:
    def __init__(self, graph: DerivationGraph, events: set[Term], granularity: Precision) -> None:
        self.graph, self.formulas, self._unit = graph, Formulas(), granularity
        self.draws = Draws(self.formulas, graph.closure, granularity)
        self._dictionary, self._limits = graph.closure.dictionary, graph.closure.setting.limits
        self._events, self._box = events, cache(graph.closure.contexts.box)
        self._timeless = len(graph.closure.contexts) == 1 and not graph.closure.program.negation_order
        self._certain: set[int] = set()
        self._profiles: dict[int, Profile] = {}
        self._known: dict[tuple[Span | None, Masks], dict[int, int]] = {}

    def places_event(self, cause: Cause) -> bool:
        return cause.node is not None and self._is_event(cause.node)

    def _is_event(self, node: int) -> bool:
        if not self._events:
            return False
        relation, terms = self.graph.fact(node)
        return (relation if relation != TRIPLE else terms[2] if terms[1] == RDF.type else terms[1]) in self._events

    def profile(self, goal: int) -> Profile:
        if self._timeless:
            return _PLAIN
        for members in self.graph.pending(goal, self._profiles) if goal not in self._profiles else ():
            below = {self._profiles.get(other) for node in members for other in self.graph.below(node)}
            parts = [*map(self._profile_of_node, members), *filter(None, below)]
            self._profiles.update(dict.fromkeys(members, parts[0] if len(parts) == 1 else Profile.merged(parts)))
        return self._profiles[goal]

    def _profile_of_node(self, node: int) -> Profile:
        statements, applications = self.graph.statements[node], self.graph.applications[node]
        contexts = {*(statement.context for statement in statements), *(a.rule.context for a in applications)} - {TOP}
        contexts |= {context for a in applications if a.rule.summary for context in a.values} - {TOP}
        placing = ((self.draws.event_draw(node, s), self._box(s.context)) for s in statements if self._is_event(node))
        return Profile(
            frozenset(map(self._box, contexts)),
            frozenset((draw[0], *box[:2]) for draw, box in placing if draw),
            any(application.blockers for application in applications),
            any(application.rule.detached for application in applications),
        )

    def somewhere(self, node: int, first: int, last: int, asked: Masks) -> int:
        """The fact holds at some time point, and by some source, of a context."""
        if self._timeless:
            return self._in_cell(node, _ALWAYS, ())
        profile = self.profile(node)
        spans = profile.fine_spans(first, last, self._unit, self._limits)
        return self.formulas.any_of([self._in_cell(node, s, point) for point in profile.points(asked) for s in spans])

    def over_time(self, node: int, asked: Masks) -> int:
        """One formula for all time points. It does not serve lineages with time variables."""
        if not self.graph.closure.contexts.has_sets:
            return self._in_cell(node, None, ())
        return self.formulas.any_of([self._in_cell(node, None, point) for point in self.profile(node).points(asked)])

    def _holds(self, context: int, span: Span | None, point: Masks) -> bool:
        first, last, masks = self._box(context)
        return (not span or first <= span[0] <= last) and all(map(int.__and__, masks, point))

    def _in_cell(self, goal: int, span: Span | None, point: Masks) -> int:
        known = self._known.get((span, point)) or self._known.setdefault((span, point), {})
        graph, applications = self.graph, self.graph.applications[goal]
        if len(applications) == 1 and not (graph.statements[goal] or applications[0].rule.is_special):
            # Most answers have one derivation, from facts that earlier answers needed too.
            premises: list[Any] = list(map(known.get, applications[0].premises))
            if goal not in known and None not in premises:
                known[goal] = self.formulas.all_of(premises)
        for members in graph.pending(goal, known) if goal not in known else ():
            if graph.component[node := members[0]] in graph.cycles:
                known.update(zip(members, self._cycle(members, known, span, point)))
            else:
                ways = self._alternatives(node, {}, known, span, point)
                known[node] = ways[0][0] if len(ways) == 1 else self.formulas.any_of([way for way, _ in ways])
        return known[goal]

    def _alternatives(
        self, node: int, unknowns: dict[int, int], known: dict[int, int], span: Span | None, point: Masks
    ) -> list[tuple[int, tuple[int, ...]]]:
        """Each way to have a fact: a formula, and the facts of its own cycle that it needs."""
        found: list[tuple[int, tuple[int, ...]]] = []
        for statement in self.graph.statements[node]:
            if not statement.context or self._holds(statement.context, span, point):
                found.append((self.draws.statement(node, statement, self._is_event(node), span), ()))
        for application in self.graph.applications[node]:
            rule, premises = application.rule, application.premises
            if not (rule.is_special or unknowns):
                found.append((self.formulas.all_of(map(known.__getitem__, premises)), ()))
                continue
            if rule.summary:
                found.append((self._summary(application, span, point), ()))
                continue
            if rule.context and not self._holds(rule.context, span, point):
                continue
            parts = self._side_conditions(application, unknowns, known, span, point) if rule.is_special else []
            premises = tuple(p for n, p in enumerate(premises) if n not in rule.detached) if rule.detached else premises
            parts += [known[premise] for premise in premises if premise not in unknowns]
            if (formula := self.formulas.all_of(parts)) != FALSE:
                found.append((formula, tuple(unknowns[p] for p in premises if p in unknowns) if unknowns else ()))
        return found

    def _summary(self, application: Application, span: Span | None, point: Masks) -> int:
        """Other draws would give other values, which the closure does not have."""
        if any(map(self._rests_on_a_draw, application.premises)):
            cause = "probability cannot read an aggregate or a LIMIT over uncertain facts"
            raise InputError(cause, application.rule.rule.origin)
        held = [context for context in application.values if self._holds(context, span, point)]
        return self.formulas.any_of([TRUE if span else self._during(context) for context in held])

    def _rests_on_a_draw(self, goal: int) -> bool:
        graph, annotation = self.graph, self.graph.closure.statements.annotation
        for node in (node for members in graph.pending(goal, self._certain) for node in members):
            notes = (annotation(number) for statement in graph.statements[node] for number in statement[:2] if number)
            rules = (application.rule.rule for application in graph.applications[node])
            if self._is_event(node) or any(n.is_uncertain for n in notes) or any(r.is_uncertain for r in rules):
                return True
            self._certain.add(node)
        return False

    def _during(self, context: int) -> int:
        return self.draws.over_time(("rule", context), (TimeBin(*self._box(context)[:2], 1),), None)

    def _side_conditions(
        self, application: Application, unknowns: dict[int, int], known: dict[int, int], span: Span | None, point: Masks
    ) -> list[int]:
        formulas, compiled, rule = self.formulas, application.rule, application.rule.rule
        awaited = [
            *(node for nodes in application.blockers for node in nodes),
            *map(application.premises.__getitem__, compiled.detached),
        ]
        if any(node in unknowns for node in awaited):
            raise InputError("probability cannot read this rule, since what it waits for depends on it", rule.origin)
        is_early = rule.order is not None and rule.order != self.graph.closure.program.last_order
        if is_early and any(self.graph.applications[node] for node in awaited):
            raise InputError("probability cannot read this rule, since what it negates may come after it", rule.origin)
        parts = [self.draws.application(application)]
        parts += [formulas.negation(formulas.all_of(map(known.__getitem__, nodes))) for nodes in application.blockers]
        if compiled.context and not span:
            parts.append(self._during(compiled.context))
        if rule.switches or compiled.detached:
            values = dict(zip(rule.body.variables, self._dictionary.decode(application.values)))
            for atom, on in rule.switches:
                variable = self.draws.network_atom(atom.substituted(values))
                parts.append(variable if on else formulas.negation(variable))
            for position, name in compiled.detached.items():
                interval = interval_of(values[name]) or EVERYWHERE
                parts.append(self.somewhere(application.premises[position], interval.first, interval.last, point))
        return parts

    def _cycle(self, members: list[int], known: dict[int, int], span: Span | None, point: Masks) -> list[int]:
        formulas, unknowns = self.formulas, {node: position for position, node in enumerate(members)}
        system = [self._alternatives(node, unknowns, known, span, point) for node in members]
        as_supports = [[([(frozenset({f} - {TRUE}), None)], needs) for f, needs in ways if f] for ways in system]
        try:
            solved = least_supports(as_supports, _UNROLLING_EFFORT * sum(map(len, system)))  # type: ignore[arg-type]
        except TooMany:
            return formulas.members(system)
        return [formulas.any_of([formulas.all_of(items) for items, _ in supports]) for supports in solved]
