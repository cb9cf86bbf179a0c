"""Each draw of the input as independent Boolean variables.

At one time point a draw is simply true or false, so a timeline needs one variable for it, whose probability
depends on the time. Across time it has more outcomes than two, and takes several.
"""

from collections.abc import Hashable
from typing import NamedTuple

from ...chase.engine.closure import Closure
from ...chase.reading.derivation_graph import Application, Statement
from ...model.contexts.annotations import Annotation, read_number
from ...model.contexts.histograms import TimeBin, points_in
from ...model.contexts.time import FUTURE, PAST, Precision, ordinal
from ...model.rules.rule import Atom, Rule
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from .formulas import FALSE, TRUE, Formulas
from .step_functions import StepFunction, Value

Span = tuple[int, int]


class Cause(NamedTuple):
    """What a draw is for: a fact's node, a graph, a rule with values of its variables, or a network atom."""

    node: int | None = None
    graph: int | None = None
    rule: Rule | None = None
    values: tuple[int, ...] = ()
    atom: Atom | None = None


class Variable(NamedTuple):
    """One without a cause is 0 or 1 at each time, so it is independent even of itself."""

    probability: Value
    cause: Cause | None


def _is_bounded(annotation: Annotation) -> bool:
    return annotation.region.first != PAST and annotation.region.last != FUTURE


class Draws:
    """A span of None asks for the formula of a timeline. Otherwise the statement holds throughout the span."""

    def __init__(self, formulas: Formulas, closure: Closure, granularity: Precision) -> None:
        self._formulas, self._unit = formulas, granularity
        self._statements, self._dictionary = closure.statements, closure.dictionary
        self._gates: dict[tuple[int, bool], int] = {}

    def _variable(self, key: Hashable, probability: float, cause: Cause) -> int:
        if not 0 < probability < 1 - 1e-15:
            return TRUE if probability > 0 else FALSE
        return self._formulas.variable(key, Variable(probability, cause))

    def over_time(self, key: Hashable, bins: tuple[TimeBin, ...], cause: Cause | None) -> int:
        if len(bins) == 1 and bins[0][:2] == (PAST, FUTURE):
            return self._variable(key, bins[0].probability, cause) if cause else TRUE
        certain = all(bin.probability in (0, 1) for bin in bins)
        return self._formulas.variable((key, "over time"), Variable(StepFunction.of(bins), None if certain else cause))

    def _gate(self, node: int, over_time: bool, cause: Cause) -> int:
        """A state holds in the bins whose probability exceeds its draw, so the less likely imply the more likely."""
        if (gate := self._gates.get((node, over_time))) is None:
            owner = self._statements.histogram_of.get(node, node)
            histogram = self._statements.annotation(owner).histogram
            probability = self._statements.annotation(node).probability
            if over_time:
                gate = self.over_time(owner, histogram, cause)
            elif owner == node:
                gate = self._variable(node, probability, cause)
            else:
                levels = sorted({bin.probability for bin in histogram if bin.probability >= probability}, reverse=True)
                steps = zip(levels, [1.0, *levels])
                gate = self._formulas.all_of(self._variable((owner, p), p / above, cause) for p, above in steps)
            self._gates[node, over_time] = gate
        return gate

    def event_draw(self, node: int, statement: Statement) -> tuple[Hashable, tuple[TimeBin, ...], int] | None:
        """The draw that places an event in time, its bins, and the annotation that still only gates it."""
        annotation, graph = map(self._statements.annotation, statement[:2])
        if _is_bounded(annotation):
            owner = self._statements.histogram_of.get(statement.annotation, statement.annotation)
            return ("event", owner), self._statements.annotation(owner).histogram, 0
        if _is_bounded(graph) and statement.graph not in self._statements.histogram_of:
            return ("event", node, *statement[:2]), (TimeBin(*graph.region[:2], 1),), statement.annotation
        return None

    def statement(self, node: int, statement: Statement, is_event: bool, span: Span | None) -> int:
        if (whole := self._statements.whole(statement.annotation)) != statement.annotation:
            # The pieces of a statement share its draw.
            drawn = self.statement(node, statement._replace(annotation=whole), is_event, span)
            time = (TimeBin(*self._statements.annotation(statement.annotation).region[:2], 1),)
            return drawn if span else self._formulas.all_of((drawn, self.over_time(time, time, None)))
        gating, placed, cause = statement.annotation, TRUE, Cause(node)
        if is_event and (draw := self.event_draw(node, statement)):
            key, bins, gating = draw
            if span:
                placed = self._event_within(key, bins, span, cause)
            else:
                spread = tuple(TimeBin(a, b, p / points_in(a, b, self._unit)) for a, b, p in bins)
                placed = self.over_time(key, spread, cause)
        gate = self._gate(gating, not span, cause) if gating else TRUE
        if not statement.graph and placed == TRUE:
            return gate
        graph = self._statements.histogram_of.get(statement.graph, statement.graph)
        return self._formulas.all_of((placed, gate, self._gate(statement.graph, not span, Cause(graph=graph))))

    def _event_within(self, key: Hashable, bins: tuple[TimeBin, ...], span: Span, cause: Cause) -> int:
        formulas, passed, left = self._formulas, list[int](), 1.0
        for first, last, probability in bins:
            chosen = self._variable((key, first), probability / left if left > 0 else 0, cause)
            if first <= span[0] <= last:
                low, high, start, end = (ordinal(second, self._unit) for second in (first, last, *span))
                return formulas.all_of((*passed, chosen, self._position(key, low, high, start, end, cause)))
            passed.append(formulas.negation(chosen))
            left -= probability
        return FALSE

    def _position(self, key: Hashable, low: int, high: int, start: int, end: int, cause: Cause) -> int:
        """A point from low to high is picked by halving. This says that it lies from start to end."""
        if start > high or end < low or (start <= low and high <= end):
            return TRUE if start <= low and high <= end else FALSE
        formulas, middle = self._formulas, (low + high) // 2
        lower = self._variable((key, low, high), (middle - low + 1) / (high - low + 1), cause)
        below = formulas.all_of((lower, self._position(key, low, middle, start, end, cause)))
        above = formulas.all_of((formulas.negation(lower), self._position(key, middle + 1, high, start, end, cause)))
        return formulas.any_of((below, above))

    def application(self, application: Application) -> int:
        rule = application.rule.rule
        if rule.probability == 1 and not rule.probability_from:
            return TRUE
        bound = dict(zip(rule.body.variables, application.values)) if rule.per else {}
        values = tuple(map(bound.__getitem__, rule.per))
        probability = (
            self._read_probability(rule, bound[rule.probability_from]) if rule.probability_from else rule.probability
        )
        # A SHACL rule with several targets is several rules here, and still one draw.
        return self._variable(
            (rule.origin, rule.label, rule.head, values), probability, Cause(rule=rule, values=values)
        )

    def _read_probability(self, rule: Rule, term: int) -> float:
        try:
            return read_number(CTX.probability, [self._dictionary[term]], 0, 1)
        except ValueError as error:
            raise InputError(f"in a match of this rule, {error}", rule.origin) from None

    def network_atom(self, atom: Atom) -> int:
        return self._variable(atom, 0.5, Cause(atom=atom))

    def tolerance(self, key: Hashable, probability: float) -> int:
        return self._variable(key, probability, Cause())
