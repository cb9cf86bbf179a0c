"""What rules say about themselves: whether their chase ends, and in which order negation is safe."""

from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from ...support.errors import InputError
from ..terms.term import Term
from ..terms.vocabulary import AUX
from .rule import EQUAL, INSTANCE, TRIPLE, Atom, Body, Rule, is_variable, variables_of
from .time_variables import nonmonotone_variables

Node = TypeVar("Node", bound=Hashable)


class TerminationAnalysis(NamedTuple):
    """`finite_depth` is how deep nulls nest without going round a cycle of rules."""

    cyclic: list[Rule]
    unguarded: list[Rule]
    finite_depth: int

    @property
    def weakly_acyclic(self) -> bool:
        return not self.cyclic

    @property
    def guarded(self) -> bool:
        return not self.unguarded

    def describe(self) -> str:
        if self.weakly_acyclic:
            return f"the rules are weakly acyclic{' and guarded' * self.guarded}, so their chase ends"
        cyclic = f"the rules are not weakly acyclic ({self.cyclic[0].name} can feed on its own nulls)"
        if self.guarded:
            return f"{cyclic} but guarded, so an endless chase can be cut short"
        return f"{cyclic} and not guarded ({self.unguarded[0].name}), so the chase may have to stop at a bound"


def components(edges: Mapping[Node, Iterable[Node]]) -> dict[Node, int]:
    """Number the strongly connected components so that no edge leads to a higher number (Tarjan)."""
    component: dict[Node, int] = {}
    low: dict[Node, int] = {}
    visited: list[Node] = []
    for root in edges:
        if root in low:
            continue
        path: list[tuple[Node, int, Iterator[Node]]] = []
        entering: list[Node] = [root]
        while entering or path:
            if entering:
                node = entering.pop()
                low[node] = len(visited)
                path.append((node, len(visited), iter(edges.get(node, ()))))
                visited.append(node)
            node, position, following = path[-1]
            for other in following:
                if other not in low:
                    entering.append(other)
                    break
                if other not in component:
                    low[node] = min(low[node], low[other])
            else:
                path.pop()
                if low[node] == position:
                    component.update(dict.fromkeys(visited[position:], len(component)))
                    del visited[position:]
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
    return component


def _may_overlap(left: tuple[str, ...], right: tuple[str, ...]) -> bool:
    return all(a == b or is_variable(a) or is_variable(b) for a, b in zip(left, right))


def _links(written: Iterable[Atom], read: Iterable[Atom]) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
    """The pairs of different predicates that can meet in one fact because one of them has a variable."""
    sides = [{atom.predicate for atom in atoms if atom.relation in (TRIPLE, INSTANCE)} for atoms in (written, read)]
    open_written, open_read = ([p for p in side if any(map(is_variable, p))] for side in sides)
    yield from ((w, r) for w in open_written for r in sides[1] if _may_overlap(w, r))
    yield from ((w, r) for r in open_read for w in sides[0] if _may_overlap(w, r))


def is_guarded(rule: Rule) -> bool:
    variables = set(variables_of(rule.body.atoms))
    return not variables or any(variables <= set(atom.arguments) for atom in rule.body.atoms)


def _position_graph(rules: Sequence[Rule], makers: Container[Rule]) -> Mapping[Hashable, list[Hashable]]:
    """Where the values at each position of a predicate go.

    A rule that makes nulls is a node between its frontier and its nulls, which keeps the graph linear in size.
    """
    edges: defaultdict[Hashable, list[Hashable]] = defaultdict(list)
    for rule in rules:
        sources = _positions_of_variables(rule.body)
        for atom in rule.head:
            for position, term in enumerate(atom.arguments):
                target = (atom.predicate, position)
                for source in sources.get(term, ()):
                    edges[source] += [target, rule] if rule in makers else [target]
                if is_variable(term) and term not in sources:
                    edges[rule].append(target)
    heads, bodies = (a for r in rules for a in r.head), (a for r in rules for a in r.body.atoms)
    for written, read in _links(heads, bodies):
        for position in range(3):
            edges[written, position].append((read, position))
    return edges


def _positions_of_variables(body: Body) -> dict[Term, list[Hashable]]:
    """The positions that each variable takes its value from, or is computed from."""
    positions: dict[Term, list[Hashable]] = {}
    for atom in body.atoms:
        for position, term in enumerate(atom.arguments):
            if is_variable(term):
                positions.setdefault(term, []).append((atom.predicate, position))
    timed = [(time.name, body.atoms[time.atom].arguments) for time in body.time_variables]
    for result, arguments in (*timed, *((c.result, c.arguments) for c in body.conditions if c.result)):
        positions[result] = [place for term in arguments for place in positions.get(term, ())]
    return positions


def analyse_termination(rules: Sequence[Rule]) -> TerminationAnalysis:
    """Weak acyclicity (Fagin et al.): no cycle of positions passes through the making of a null."""
    unguarded = [r for r in rules if any(a.relation != EQUAL for a in r.head) and not is_guarded(r)]
    makers = {rule for rule in rules if rule.existential}
    if not makers:
        return TerminationAnalysis([], unguarded, 0)
    edges = _position_graph(rules, makers)
    component = components(edges)
    depth: defaultdict[int, int] = defaultdict(int)
    for node in reversed(component):
        for other in edges.get(node, ()):
            if component[other] != component[node]:
                reached = depth[component[node]] + (node in makers)
                depth[component[other]] = max(depth[component[other]], reached)
    cyclic = [r for r in rules if r in makers and any(component[r] == component[n] for n in edges[r])]
    return TerminationAnalysis(cyclic, unguarded, max(depth.values(), default=0))


def waits(rule: Rule) -> bool:
    """Whether more facts could take one of its conclusions away."""
    return bool(rule.body.awaited or nonmonotone_variables(rule))


def negation_order(rules: Sequence[Rule]) -> dict[Rule, int]:
    """The rules that start late, each after those that feed what it awaits, with a number that a cycle shares."""
    negating = list(filter(waits, rules))
    if not negating:
        return {}
    edges: defaultdict[Hashable, list[Hashable]] = defaultdict(list)
    for rule in rules:
        edges[rule] += [atom.predicate for body in (rule.body, *rule.body.negated) for atom in body.atoms]
        for atom in rule.head:
            edges[atom.predicate].append(rule)
    component = components(edges)
    for rule in (rule for rule in negating if rule.order is None):
        for atom in rule.body.awaited:
            if component[atom.predicate] == component[rule]:
                raise unstratified(rule, atom)
    last = max((rule.order for rule in rules if rule.order), default=(0, 0))
    late = [*held_back(rules), *negating]
    late.sort(key=lambda rule: (rule.order or last, component[rule] if waits(rule) else -1))
    return {rule: component[rule] for rule in late}


def held_back(rules: Sequence[Rule]) -> list[Rule]:
    """The rules that await nothing, but whose conclusions a rule with an earlier order must not see."""
    first = min((rule.order for rule in rules if rule.order and rule.body.awaited), default=None)
    return [rule for rule in rules if first and rule.order and rule.order > first and not waits(rule)]


def unstratified(rule: Rule, awaited: Atom) -> InputError:
    if awaited in rule.body.atoms and not rule.body.summary:
        cause = (
            f"the rules are not stratified: this one concludes from a time variable on `{awaited.describe()}` "
            "what no longer follows once its own conclusions have made that interval longer"
        )
        return InputError(cause, rule.origin)
    need = f"`not {awaited.describe()}`"
    if awaited.relation in AUX:
        need = "all of what it aggregates" if rule.body.summary else "the absence of a pattern"
    cause = f"the rules are not stratified: this one needs {need}, which depends on what the rule itself derives"
    return InputError(cause, rule.origin)
