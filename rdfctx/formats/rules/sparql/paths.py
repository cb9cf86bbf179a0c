"""Triple patterns and property paths as rule bodies."""

from collections.abc import Iterator
from contextlib import contextmanager

from ....model.rules.rule import TRIPLE, Atom, Body, Condition, is_variable, triple
from ....model.terms.term import Term
from ....model.terms.vocabulary import AUX
from ...sparql.tree import Path
from .branches import Branch, compatible, equated, tag
from .helper_relations import ITSELF, Helpers, Row

_FROM, _TO = "?from ", "?to "
_FEW = 4


class PathTranslator:
    """Each method extends a branch in which the nodes given, constants or SPARQL variables, are not unsure."""

    def __init__(self, helpers: Helpers) -> None:
        self.helpers = helpers
        self._on_demand = True

    @contextmanager
    def independently(self) -> Iterator[None]:
        """For what must be complete before the rule runs, and so cannot wait to be asked by the rule's other atoms."""
        before, self._on_demand = self._on_demand, False
        yield
        self._on_demand = before

    def matching(self, branch: Branch, relation: Term, nodes: tuple[Term, ...], counted: bool = True) -> Branch:
        new = {node: self.helpers.fresh(node) for node in nodes if is_variable(node) and node not in branch.terms}
        terms = {**branch.terms, **new}
        body = branch.body._replace(atoms=(*branch.body.atoms, Atom(relation, tuple(terms.get(n, n) for n in nodes))))
        return Branch(body, terms, branch.unsure, branch.identity + tuple(new.values()) * counted)

    def path(self, branch: Branch, start: Term, path: Term | Path, end: Term, outer: Branch) -> list[Branch]:
        if isinstance(path, str):
            relation, nodes = (path, (start, end)) if path in AUX else (TRIPLE, (start, path, end))
            return [self.matching(branch, relation, nodes)]
        if path.operator == "^":
            return self.path(branch, end, path.parts[0], start, outer)
        if path.operator == "|":
            ways = [self.path(branch.counting(tag(n)), start, part, end, outer) for n, part in enumerate(path.parts)]
            return [extended for way in ways for extended in way]
        if path.operator == "!":
            return self._other_properties(branch, start, path, end)
        if _rank(branch, end) > _rank(branch, start):
            parts = tuple(Path("^", (part,)) for part in reversed(path.parts))
            return self.path(branch, end, Path(path.operator, parts), start, outer)
        if path.operator == "/":
            return self._sequence(branch, start, path.parts, end, outer)
        found = self._repetition(branch, start, path, end, outer)
        # However many ways lead from one end to the other, they are one solution.
        width = len(branch.identity)
        return [way._replace(identity=way.identity[:width]).counting(way.term(start), way.term(end)) for way in found]

    def merge_if_many(self, branches: list[Branch], outer: Branch) -> list[Branch]:
        """Alternatives multiply, so many are merged before more is joined to them."""
        return [self.helpers.merged(branches, outer)] if len(branches) > _FEW and not self.helpers.inline else branches

    def _sequence(
        self, branch: Branch, start: Term, steps: tuple[Term | Path, ...], end: Term, outer: Branch
    ) -> list[Branch]:
        branches, stops = [branch], [start, *(self.helpers.fresh("?via") for _ in steps[1:]), end]
        for here, step, there in zip(stops, steps, stops[1:]):
            branches = self.merge_if_many(branches, outer)
            branches = [longer for branch in branches for longer in self.path(branch, here, step, there, outer)]
        return branches

    def _other_properties(self, branch: Branch, start: Term, path: Path, end: Term) -> list[Branch]:
        forward = [part for part in path.parts if isinstance(part, str)]
        backward = [str(part.parts[0]) for part in path.parts if isinstance(part, Path)]
        directions = [(forward, start, end)] if forward or not backward else []
        directions += [(backward, end, start)] if backward else []
        found = []
        for number, (excluded, subject, object_) in enumerate(directions):
            matched = self.matching(
                branch.counting(tag(number)), TRIPLE, (subject, any_ := self.helpers.fresh(), object_)
            )
            found.append(matched.having(*(Condition(AUX.otherTerm, (matched.term(any_), name)) for name in excluded)))
        return found

    def _repetition(self, branch: Branch, start: Term, path: Path, end: Term, outer: Branch) -> list[Branch]:
        step = path.parts[0]
        if path.operator == "?":
            return self._staying(branch, start, end, outer) + self.path(branch, start, step, end, outer)
        rank, origin, rows = _rank(branch, start), branch.term(start), list[Row]()
        if rank == 2:
            at_origin = Branch(terms={_FROM: origin})
            rows += self._steps(at_origin, step, ()) if path.operator == "+" else [((origin,), Body())]
            rows += self._steps(self.matching(Branch(), ITSELF, (_FROM,)), step, ())
            return [self.matching(branch, self.helpers.define(rows, Branch()), (end,))]
        first = Branch()
        if rank and self._on_demand:
            asked = [((origin,), branch.body._replace(negated=()))]
            first = self.matching(first, self.helpers.define(asked, outer, AUX.demand), (_FROM,))
        rows += self._steps(first, step, (_FROM,))
        rows += self._steps(self.matching(Branch(), ITSELF, ("?origin ", _FROM)), step, ("?origin ",))
        moving = self.matching(branch, self.helpers.define(rows, Branch()), (start, end))
        return [moving] if path.operator == "+" else [*self._staying(branch, start, end, outer), moving]

    def _steps(self, branch: Branch, step: Term | Path, carried: tuple[Term, ...]) -> list[Row]:
        """Rules that go one step further."""
        # The step is translated by itself, since a helper in it cannot refer to the relation being defined.
        alone = Branch(terms={name: term for name, term in branch.terms.items() if not is_variable(term)})
        with self.independently():
            ways = self.path(alone, _FROM, step, _TO, Branch())
        whole = map(branch.then, compatible(branch, ways, Branch()))
        return [(tuple(map(way.term, (*carried, _TO))), way.body) for way in whole]

    def _staying(self, branch: Branch, start: Term, end: Term, outer: Branch) -> list[Branch]:
        """The path of length zero."""
        if not _rank(branch, start):
            anything = Body((triple("?s", "?p", "?o"),))
            nodes = self.helpers.define([(("?s",), anything), (("?o",), anything)], Branch())
            branch = self.matching(branch, nodes, (start,))
        if not _rank(branch, end):
            return [branch.binding(end, branch.term(start))]
        return equated(branch, [(branch.term(end), branch.term(start))], outer)


def _rank(branch: Branch, node: Term) -> int:
    """How good a start of a search it is: 2 for a constant, 1 for a bound variable and 0 for a free one."""
    if is_variable(node) and node not in branch.terms:
        return 0
    return 1 if is_variable(branch.term(node)) else 2
