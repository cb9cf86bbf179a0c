"""The lineage of a fact: the formula over draws under which it holds, read off the derivation graph."""

from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator
from functools import cache
from itertools import pairwise, product
from operator import itemgetter
from typing import Any, NamedTuple

from ...chase.contexts.product import TOP
from ...chase.reading.derivation_graph import Application, DerivationGraph
from ...model.contexts.context_iris import interval_of
from ...model.contexts.histograms import TimeBin, points_in
from ...model.contexts.regions import EVERYWHERE
from ...model.contexts.time import FUTURE, PAST, Precision, ordinal, period
from ...model.rules.rule import TRIPLE, Rule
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

    def fine_spans(self, first: int, last: int, unit: Precision, limits: Limits, exact: bool = False) -> list[Span]:
        """Two events meet only if they pick the same time point, so there each point is a span.

        With `exact`, so is each point that even one event may pick, and a fact holds throughout a span or not at all.
        """
        spans = []
        for start, end in self.spans(first, last):
            active = len({key for key, low, high in self.events if low <= start <= high})
            if not active or active + (self.negates or exact) < 2:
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


def _span_at(spans: list[Span], second: int) -> int:
    return bisect_right(spans, second, key=itemgetter(0)) - 1


class Lineage:
    def __init__(self, graph: DerivationGraph, events: set[Term], granularity: Precision) -> None:
        self.graph, self.formulas, self._unit = graph, Formulas(), granularity
        self.draws = Draws(self.formulas, graph.closure, granularity)
        self._dictionary, self._limits = graph.closure.dictionary, graph.closure.setting.limits
        self._events, self._box = events, cache(graph.closure.contexts.box)
        self._timeless = len(graph.closure.contexts) == 1 and not graph.closure.program.negation_order
        self._certain: set[int] = set()
        self._spans: dict[Profile, list[Span]] = {}
        self._solved_over_time: dict[tuple[int, Masks], list[int]] = {}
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
        contexts = {*(statement.context for statement in statements), *(a.context for a in applications)} - {TOP}
        contexts |= {context for a in applications if a.rule.summary for context in a.values} - {TOP}
        placing = ((self.draws.event_draw(node, s), self._box(s.context)) for s in statements if self._is_event(node))
        return Profile(
            frozenset(map(self._box, contexts)),
            frozenset((draw[0], *box[:2]) for draw, box in placing if draw),
            any(application.blockers or application.rule.nonmonotone for application in applications),
            any(application.rule.detached for application in applications),
        )

    def somewhere(self, node: int, first: int, last: int, asked: Masks) -> int:
        """The fact holds at some time point, and by some source, of a context."""
        if self._timeless:
            return self.in_cell(node, _ALWAYS, ())
        profile = self.profile(node)
        spans = profile.fine_spans(first, last, self._unit, self._limits)
        return self.formulas.any_of([self.in_cell(node, s, point) for point in profile.points(asked) for s in spans])

    def over_time(self, node: int, asked: Masks) -> int:
        """One formula for all time points. It does not serve lineages with time variables."""
        if not self.graph.closure.contexts.has_sets:
            return self.in_cell(node, None, ())
        return self.formulas.any_of([self.in_cell(node, None, point) for point in self.profile(node).points(asked)])

    def spans_of(self, node: int) -> list[Span]:
        """All time, cut so that in each world the fact holds throughout a span or not at all."""
        if (profile := self.profile(node)) not in self._spans:
            self._spans[profile] = profile.fine_spans(PAST, FUTURE, self._unit, self._limits, exact=True)
        return self._spans[profile]

    def is_as_chased(self, node: int) -> bool:
        """Whether the fact holds in every world just where the closure has it."""
        return not (self._rests_on_a_draw(node) or self.profile(node).negates)

    def _holds(self, context: int, span: Span | None, point: Masks) -> bool:
        first, last, masks = self._box(context)
        return (not span or first <= span[0] <= last) and all(map(int.__and__, masks, point))

    def in_cell(self, goal: int, span: Span | None, point: Masks) -> int:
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
            if application.context and not self._holds(application.context, span, point):
                continue
            parts = self._side_conditions(application, unknowns, known, span, point) if rule.is_special else []
            needs: list[int] = []
            for position in rule.detached:
                formulas, in_cycle = self._interval(application, position, unknowns, point)
                parts, needs = parts + formulas, needs + in_cycle
            premises = tuple(p for n, p in enumerate(premises) if n not in rule.detached) if rule.detached else premises
            parts += [known[premise] for premise in premises if premise not in unknowns]
            if (formula := self.formulas.all_of(parts)) != FALSE:
                found.append((formula, (*needs, *(unknowns[p] for p in premises if p in unknowns)) if unknowns else ()))
        return found

    def _interval(
        self, application: Application, position: int, unknowns: dict[int, int], point: Masks
    ) -> tuple[list[int], list[int]]:
        """What it takes for the time variable of a premise to have its value: formulas, and unknowns of the cycle.

        The premise holds throughout, and neither just before nor just after. For a monotone variable the first is
        enough, since a longer interval concludes no less.
        """
        rule, node = application.rule, application.premises[position]
        variable, spans = rule.detached[position], self.spans_of(node)
        first, last, _ = interval_of(self._dictionary[application.values[rule.variables.index(variable)]]) or EVERYWHERE
        start, end = _span_at(spans, first), _span_at(spans, last) + 1
        if node in unknowns:
            return [], [n * len(unknowns) + unknowns[node] % len(unknowns) for n in range(start, end)]
        parts = [self.in_cell(node, span, point) for span in spans[start:end]]
        if variable in rule.nonmonotone:
            beside = (spans[_span_at(spans, second)] for second in (first - 1, last + 1) if PAST <= second <= FUTURE)
            parts += [self.formulas.negation(self.in_cell(node, span, point)) for span in beside]
        return parts, []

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
            *(application.premises[n] for n, name in compiled.detached.items() if name in compiled.nonmonotone),
        ]
        if any(node in unknowns for node in awaited):
            raise InputError("probability cannot read this rule, since what it waits for depends on it", rule.origin)
        is_early = rule.order is not None and rule.order != self.graph.closure.program.last_order
        if is_early and any(self.graph.applications[node] for node in awaited):
            raise InputError("probability cannot read this rule, since what it negates may come after it", rule.origin)
        parts = [self.draws.application(application)]
        parts += [formulas.negation(formulas.all_of(map(known.__getitem__, nodes))) for nodes in application.blockers]
        if application.context and not span:
            parts.append(self._during(application.context))
        if rule.switches:
            values = dict(zip(rule.body.variables, self._dictionary.decode(application.values)))
            for atom, on in rule.switches:
                variable = self.draws.network_atom(atom.substituted(values))
                parts.append(variable if on else formulas.negation(variable))
        return parts

    def _cycle(self, members: list[int], known: dict[int, int], span: Span | None, point: Masks) -> list[int]:
        unknowns = {node: position for position, node in enumerate(members)}
        applications = (application for node in members for application in self.graph.applications[node])
        looking_back = (a.rule for a in applications if any(a.premises[n] in unknowns for n in a.rule.detached))
        if rule := next(looking_back, None):
            key, count = (members[0], point), len(members)
            if key not in self._solved_over_time:
                self._solved_over_time[key] = self._cycle_over_time(members, point, rule.rule)
            start = _span_at(self.spans_of(members[0]), (span or _ALWAYS)[0]) * count
            return self._solved_over_time[key][start : start + count]
        return self._solve([self._alternatives(node, unknowns, known, span, point) for node in members])

    def _cycle_over_time(self, members: list[int], point: Masks, rule: Rule) -> list[int]:
        """A cycle through a time variable ties all times together. It has an unknown for each span and member."""
        graph, spans = self.graph, self.spans_of(members[0])
        if self.is_as_chased(members[0]):
            held = [graph.contexts_of(node) for node in members]
            return [
                TRUE if any(self._holds(c, span, point) for c in rows) else FALSE for span in spans for rows in held
            ]
        if self.profile(members[0]).events:
            raise InputError("probability cannot read a recursion through a time variable over events", rule.origin)
        below, system, size = {other for node in members for other in graph.below(node)} - set(members), [], 0
        for number, span in enumerate(spans):
            known = {node: self.in_cell(node, span, point) for node in below}
            unknowns = {node: position for position, node in enumerate(members, number * len(members))}
            for node in members:
                system.append(self._alternatives(node, unknowns, known, span, point))
                size += len(graph.applications[node]) + sum(len(needs) for _, needs in system[-1])
            self._limits.check(
                "lineage", size, "a recursion through a time variable has too long a lineage", rule.origin
            )
        return self._solve(system)

    def _solve(self, system: list[list[tuple[int, tuple[int, ...]]]]) -> list[int]:
        formulas = self.formulas
        as_supports = [[([(frozenset({f} - {TRUE}), None)], needs) for f, needs in ways if f] for ways in system]
        try:
            solved = least_supports(as_supports, _UNROLLING_EFFORT * sum(map(len, system)))  # type: ignore[arg-type]
        except TooMany:
            return formulas.members(system)
        return [formulas.any_of([formulas.all_of(items) for items, _ in supports]) for supports in solved]
