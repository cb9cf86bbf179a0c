"""SHACL rules, as SHACL Advanced Features defines them: each is applied to the targets of its shapes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ....model.rules.expressions import variables_in
from ....model.rules.rule import CONCLUDED, INSTANCE, Atom, Body, Rule, is_variable, triple
from ....model.terms.term import Term, is_blank
from ....model.terms.vocabulary import AUX, RDF, RDFS, SH
from ....support.errors import Location
from ....support.limits import Limits
from ...document import Document
from ...sparql import tree
from ...sparql.walking import in_scope, mentions, walk
from ..descriptions import Descriptions, number_of, short
from ..sparql.branches import THIS, Branch
from ..sparql.constructs import Annotation, concluding, counts_solutions, template_of
from ..sparql.helper_relations import Helpers
from ..sparql.patterns import PatternTranslator
from .node_expressions import NodeExpressions
from .prohibitions import Prohibition, Prohibitions
from .shapes import Shapes

_POSITIONS = (SH.subject, SH.predicate, SH.object)


class NoTarget(Exception):
    """The rule is sound, but its shapes select no node."""


def instance_rules(origin: Location) -> list[Rule]:
    """SHACL counts the instances of subclasses, so these stand in for a regime that does not."""
    member, below = Atom(INSTANCE, ("?X", "?C")), triple("?C", RDFS.subClassOf, "?D")
    bodies = {member: (triple("?X", RDF.type, "?C"),), Atom(INSTANCE, ("?X", "?D")): (member, below)}
    return [Rule((head,), Body(atoms), origin, "subclass") for head, atoms in bodies.items()]


def _summarised(pattern: tree.Element) -> set[Term]:
    """The variables whose values come from an aggregate or a LIMIT."""
    found: set[Term] = set()
    for node in walk(pattern):
        if isinstance(node, tree.AggregateCall):
            found.add(node.variable)
        elif isinstance(node, tree.Select) and (node.limit is not None or node.offset):
            found.update(set(in_scope(node)) - {THIS})
    binds = [node for node in walk(pattern) if isinstance(node, tree.Bind)]
    while more := {bind.variable for bind in binds if found.intersection(variables_in(bind.expression))} - found:
        found |= more
    return found


def _recording(rule: Rule, summarised: set[Term], helpers: Helpers) -> Rule:
    """With a record of what it concludes on. A later pass would give a second value beside the first."""
    if any(atom.relation.startswith(AUX.firing[:-1]) for atom in rule.body.atoms):
        return rule
    subjects = tuple(name for name in rule.frontier if name not in summarised)
    record = Atom(helpers.name(CONCLUDED, helpers.origin, rule.head, rule.body), subjects)
    return replace(rule, head=(*rule.head, record))


class ShaclRules:
    def __init__(self, graph: Descriptions, limits: Limits, subclasses_inferred: bool) -> None:
        self._graph, self._limits = graph, limits
        self._shapes = Shapes(graph, RDF.type if subclasses_inferred else INSTANCE)
        self._prohibitions = Prohibitions(graph, self._shapes.typing)
        self._together: dict[Term, list[Term]] = {}

    def written(self) -> dict[Term, list[Term]]:
        """Each rule's node, with its shapes. A property shape with sh:values is a rule too."""
        graph = self._graph
        owners: dict[Term, list[Term]] = {node: [] for node, _ in graph.pairs(SH.construct)}
        computed = [pair for pair in graph.pairs(SH.property) if graph.objects(pair[1], SH.values)]
        for shape, node in (*graph.pairs(SH.rule), *computed):
            owners.setdefault(node, []).append(shape)
        return owners

    def combined(self, owners: Mapping[Term, list[Term]]) -> list[Term]:
        """The nodes to read. A shape's unnamed rules that only state a triple are read as one, with the first."""
        firsts: dict[object, Term] = {}
        for node, shapes in owners.items():
            said = self._graph.properties(node)
            terms = [value for name, value in said if name in _POSITIONS]
            is_plain = is_blank(node) and len(terms) == 3 and not any(map(is_blank, terms))
            is_plain = is_plain and {name for name, _ in said} - {RDF.type} == set(_POSITIONS)
            self._together.setdefault(firsts.setdefault(tuple(shapes) if is_plain else node, node), []).append(node)
        return list(self._together)

    def read(
        self, node: Term, shapes: list[Term], document: Document, helpers: Helpers, notes: Annotation
    ) -> list[Rule]:
        """Raises ValueError or RdfctxError for a rule that cannot run."""
        graph, active = self._graph, [shape for shape in shapes if not self._graph.is_set(shape, SH.deactivated)]
        if graph.is_set(node, SH.deactivated) or (shapes and not active):
            return []
        helpers.order = (min(map(self._order, active), default=0), self._order(node))
        expressions = NodeExpressions(self._shapes, document, helpers.origin, self._limits)
        translator = PatternTranslator(helpers)
        template, pattern = self._parts(node, expressions)
        conditions = [self._shapes.conforms(THIS, shape) for shape in graph.objects(node, SH.condition)]
        if not shapes and (conditions or THIS in (*mentions(pattern), *(t for a in template for t in a.arguments))):
            raise ValueError("it uses $this, but belongs to no shape")
        if not template:
            return []
        focus = self._focus(active, expressions, translator) if shapes else Branch()
        helpers.counts = counts_solutions(pattern, template)
        found = (
            translator.select(pattern, focus) if isinstance(pattern, tree.Select) else translator.group(pattern, focus)
        )
        branches = translator.joined([focus.start()], found, focus)
        for condition in conditions:
            branches = translator.filtered(translator.merge_if_many(branches, focus), condition, focus)
        rules = concluding(template, list(map(focus.then, branches)), helpers, notes)
        if any(rule.body.awaited for rule in helpers.rules()):
            rules = [_recording(rule, _summarised(pattern), helpers) for rule in rules]
        return [*helpers.rules(), *rules]

    def prohibitions(self) -> Iterator[tuple[Term, list[Prohibition], list[str]]]:
        """Each shape with a target, what it forbids, and the faults that kept parts of it from being read."""
        for shape in self._shapes.with_targets():
            faults: list[str] = []
            yield shape, list(self._prohibitions.of(shape, THIS, faults)), faults

    def constraint(self, shape: Term, prohibition: Prohibition, document: Document, helpers: Helpers) -> list[Rule]:
        """Rules without a head. Raises as `read` does."""
        translator = PatternTranslator(helpers)
        expressions = NodeExpressions(self._shapes, document, helpers.origin, self._limits)
        focus = self._focus([shape], expressions, translator)
        pattern = tree.Group(prohibition.elements)
        # If only the node itself is at fault, then so is the statement that makes it a target.
        if any(isinstance(part, tree.Triple) for part in walk(pattern)):
            targets = helpers.define([((focus.term(THIS),), focus.body)], Branch(), AUX.target)
            focus = translator.matching(Branch(), targets, (THIS,))
        found = translator.joined([focus.start()], translator.group(pattern, focus), focus)
        rules = concluding([], list(map(focus.then, found)), helpers)
        return [*helpers.rules(), *rules]

    def _order(self, node: Term) -> float:
        return float(number_of(order, SH.order)) if (order := self._graph.optional(node, SH.order)) else 0

    def _parts(self, node: Term, expressions: NodeExpressions) -> tuple[list[Atom], tree.Select | tree.Group]:
        graph = self._graph
        if graph.objects(node, SH.construct):
            query = expressions.query(node, SH.construct)
            return template_of(query), query.select
        if len(nodes := self._together[node]) > 1:
            triples = ([graph.one(rule, position) for position in _POSITIONS] for rule in nodes)
            return [triple(*terms).substituted({SH.this: THIS}) for terms in triples], tree.Group([])
        if any(graph.objects(node, position) for position in _POSITIONS):
            parts = [graph.one(node, position) for position in _POSITIONS]
        elif graph.objects(node, SH.values) and isinstance(path := self._shapes.path(graph.one(node, SH.path)), str):
            parts = [SH.this, path, graph.one(node, SH.values)]
        else:
            kinds = " or ".join(map(short, graph.objects(node, RDF.type)))
            raise ValueError(f"{kinds or 'a rule of this kind'} is not supported; sh:construct and triple rules are")
        patterns, terms = zip(*map(expressions.nodes, parts))
        return [triple(*terms)], tree.Group([element for pattern in patterns for element in pattern])

    def _focus(self, shapes: list[Term], expressions: NodeExpressions, translator: PatternTranslator) -> Branch:
        targets = [target for shape in shapes for target in self._targets(shape, expressions)]
        selects = (target for target in targets if isinstance(target, tree.Select))
        translator.helpers.counts = any(counts_solutions(select, ()) for select in selects)
        found = [way.only([THIS]) for target in targets for way in translator.group(tree.Group([target]), Branch())]
        found = [way.surely(way.term(THIS)) if way.term(THIS) in way.unsure else way for way in found if way.terms]
        if not found:
            raise NoTarget
        # A node is one focus, however many targets select it.
        translator.helpers.counts = False
        is_simple = len(found) == 1 and len(found[0].body.atoms) == 1 and is_variable(found[0].term(THIS))
        focus = found[0] if is_simple and not found[0].body.conditions else translator.helpers.merged(found, Branch())
        return Branch(focus.body, focus.terms, identity=(focus.term(THIS),))

    def _targets(self, shape: Term, expressions: NodeExpressions) -> list[tree.Element]:
        reader = self._shapes
        classes = [tree.Triple(THIS, reader.typing, kind) for kind in reader.target_classes(shape)]
        selects = [expressions.query(target, SH.select).select for target in reader.target_queries(shape)]
        return [*classes, *reader.target_patterns(shape), *selects]
