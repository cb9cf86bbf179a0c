"""SPARQL's group patterns as rule bodies."""

from collections.abc import Iterable
from itertools import groupby

from ....model.terms.term import Term, is_triple_term
from ....support.errors import InputError
from ...sparql import tree
from ...sparql.walking import in_scope, mentions, variables_of, walk
from .branches import Branch, compatible, split_on_binding, tag
from .selects import SelectTranslator


class PatternTranslator(SelectTranslator):
    """A pattern's variables that the outer branch has in scope are bound beforehand, as inside EXISTS."""

    def group(self, group: tree.Group, outer: Branch) -> list[Branch]:
        return self._filters(self._unfiltered(group, outer), group, outer)

    def _filters(self, branches: list[Branch], group: tree.Group, outer: Branch) -> list[Branch]:
        for element in group.elements:
            if isinstance(element, tree.Filter):
                branches = self.filtered(self.merge_if_many(branches, outer), element.expression, outer)
        return branches

    def _unfiltered(self, group: tree.Group, outer: Branch) -> list[Branch]:
        helpers, branches = self.helpers, [outer.start()]
        helpers.limits.check("atoms", len(group.elements), "there are too many patterns", helpers.origin)
        elements = _paths_last(element for element in group.elements if not isinstance(element, tree.Filter))
        for element in elements:
            branches = self._extended(self.merge_if_many(branches, outer), element, outer)
            helpers.limits.check("operators", len(branches), "the pattern has too many cases", helpers.origin)
            # The chase looks up what an atom binds, but can only compare what an expression gives.
            if isinstance(element, tree.Bind) and branches and _is_looked_up(element, group) and not helpers.inline:
                branches = [helpers.merged(branches, outer)]
        return branches

    def _extended(self, branches: list[Branch], element: tree.Element, outer: Branch) -> list[Branch]:
        match element:
            case tree.Triple():
                subject, object_ = self._node(element.subject), self._node(element.object)
                known = split_on_binding(branches, variables_of(element[:3]))
                return [
                    extended for one in known for extended in self.path(one, subject, element.predicate, object_, outer)
                ]
            case tree.Bind():
                return self.bound(branches, element.expression, element.variable, outer)
            case tree.Values():
                return self.joined(branches, self.values(element), outer)
            case tree.Select():
                return self.joined(branches, self.select(element, outer), outer)
            case tree.Union():
                found = []
                for number, group in enumerate(element.groups):
                    found += self._extended([branch.counting(tag(number)) for branch in branches], group, outer)
                return found
            case tree.Group() if not _is_plain(element):
                return self.joined(branches, self.group(element, outer), outer)
            case tree.Group() | tree.Clause(keyword="LATERAL"):
                group = element if isinstance(element, tree.Group) else element.group
                known = split_on_binding(branches, names := dict.fromkeys(mentions(group)))
                return [one.then(more) for one in known for more in self.group(group, outer.around(one, names))]
            case tree.Clause(keyword="OPTIONAL"):
                return self._optional(branches, element.group, outer)
            case tree.Clause():
                return self._minus(branches, element.group, outer)
        keyword = "GRAPH" if isinstance(element, tree.Graph) else "SERVICE"
        raise InputError(f"{keyword} is not supported in a rule, which reads the whole closure", self.helpers.origin)

    def _node(self, node: tree.Node) -> Term:
        if isinstance(node, str) and not is_triple_term(node):
            return node
        raise InputError("a triple term or an annotation pattern is not supported in a rule", self.helpers.origin)

    def _optional(self, branches: list[Branch], group: tree.Group, outer: Branch) -> list[Branch]:
        found = []
        with self.independently():
            rights = self._unfiltered(group, outer)
            for left in split_on_binding(branches, dict.fromkeys(mentions(group))):
                # The filters of the optional part see the variables of both sides.
                extensions = self._filters(compatible(left, rights, outer), group, outer.then(left))
                found += [*map(left.then, extensions), *self.helpers.lacking(left, extensions, outer)]
        return found

    def _minus(self, branches: list[Branch], group: tree.Group, outer: Branch) -> list[Branch]:
        with self.independently():
            rights = [right.only(in_scope(group)) for right in self.group(group, outer)]
        found = []
        for left in split_on_binding(branches, in_scope(group)):
            found += self.helpers.lacking(left, compatible(left, rights, outer, must_share=True), outer)
        return found


def _paths_last(elements: Iterable[tree.Element]) -> list[tree.Element]:
    """Within each run of triple patterns, so that a path finds its ends bound."""
    runs = groupby(elements, lambda element: isinstance(element, tree.Triple))
    return [element for _, run in runs for element in sorted(run, key=_has_path)]


def _has_path(element: tree.Element) -> bool:
    return isinstance(element, tree.Triple) and isinstance(element.predicate, tree.Path)


def _is_plain(group: tree.Group) -> bool:
    """Whether binding its variables beforehand gives the same as joining afterwards."""
    return all(isinstance(node, tree.Triple | tree.Group | tree.Union) for node in walk(group))


def _is_looked_up(bind: tree.Bind, group: tree.Group) -> bool:
    patterns = (node for element in group.elements if not isinstance(element, tree.Filter) for node in walk(element))
    return any(isinstance(node, tree.Triple) and bind.variable in node[:3] for node in patterns)
