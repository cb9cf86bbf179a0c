"""SWRL rules in their RDF form."""

from collections.abc import Iterator

from ...model.rules.expressions import Call, Expression
from ...model.rules.rule import Atom, Rule, triple, variables_of
from ...model.terms.term import Term, is_blank, is_literal
from ...model.terms.vocabulary import AUX, OWL, RDF
from ...xsd.datatypes import DATATYPES
from ..sparql import tree
from ..sparql.walking import in_scope
from .built_ins import LIST_MEMBER, SWRL_FUNCTIONS, SWRL_TESTS, Use, scheduled
from .descriptions import Descriptions, text_of
from .found import SWRL, SWRLB, is_built_in
from .sparql.branches import Branch
from .sparql.constructs import Annotation, concluding
from .sparql.helper_relations import Helpers
from .sparql.patterns import PatternTranslator

_RELATIONS = {SWRL.SameIndividualAtom: OWL.sameAs, SWRL.DifferentIndividualsAtom: OWL.differentFrom}


class SwrlRules:
    def __init__(self, graph: Descriptions, unique_names: bool) -> None:
        self._graph, self._unique_names = graph, unique_names
        self._variables: dict[Term, Term] = {}
        for node in graph.instances(SWRL.Variable):
            name = "?" + text_of(node).replace("#", "/").replace(":", "/").rpartition("/")[2]
            self._variables[node] = name if name not in self._variables.values() else f"{name}#{len(self._variables)}"

    def written(self) -> list[Term]:
        return list(dict.fromkeys(node for part in (SWRL.body, SWRL.head) for node, _ in self._graph.pairs(part)))

    def read(self, node: Term, helpers: Helpers, notes: Annotation) -> list[Rule]:
        """Raises ValueError or RdfctxError for a rule that cannot run."""
        graph = self._graph
        body, head = (graph.items(graph.optional(node, part) or RDF.nil) for part in (SWRL.body, SWRL.head))
        if any(map(self._is_built_in, head)):
            raise ValueError("a built-in stands in its head")
        template = list(map(self._atom, head))
        atoms = [self._atom(atom) for atom in body if not self._is_built_in(atom)]
        group = tree.Group(list(self._patterns(atoms, helpers)))
        uses = [self._built_in(atom) for atom in body if self._is_built_in(atom)]
        group.elements += scheduled(uses, in_scope(group))
        if unbound := set(variables_of(template)).difference(in_scope(group)):
            raise ValueError(f"its head uses {min(unbound)}, which its body does not bind")
        branches = PatternTranslator(helpers).group(group, Branch())
        return [*concluding(template, branches, helpers, notes), *helpers.rules()]

    def _is_built_in(self, atom: Term) -> bool:
        """A tool that reads Manchester syntax may take one with two arguments for a property."""
        names = self._graph.objects(atom, SWRL.propertyPredicate)
        return bool(self._graph.objects(atom, SWRL.builtin)) or any(map(is_built_in, names))

    def _argument(self, atom: Term, position: Term) -> Term:
        node = self._graph.one(atom, position)
        return self._variables.get(node, node)

    def _atom(self, atom: Term) -> Atom:
        graph, first = self._graph, self._argument(atom, SWRL.argument1)
        if kind := graph.optional(atom, SWRL.classPredicate):
            # Manchester syntax writes both kinds of atom alike.
            return Atom(AUX.inValueSpace, (first, kind)) if kind in DATATYPES else triple(first, RDF.type, kind)
        if kind := graph.optional(atom, SWRL.dataRange):
            return Atom(AUX.inValueSpace, (first, kind))
        second = self._argument(atom, SWRL.argument2)
        for kind in filter(_RELATIONS.__contains__, graph.objects(atom, RDF.type)):
            return triple(first, _RELATIONS[kind], second)
        if is_blank(name := graph.one(atom, SWRL.propertyPredicate)):
            return triple(second, graph.one(name, OWL.inverseOf), first)
        return triple(first, name, second)

    def _patterns(self, atoms: list[Atom], helpers: Helpers) -> Iterator[tree.Element]:
        """What the closure does not list comes last, when its variables are bound."""
        listed = [atom for atom in atoms if atom.is_triple and not _holds_unlisted(atom)]
        for subject, name, value in (atom.arguments for atom in listed):
            if is_literal(value) and value[-1] == ">":
                yield tree.Triple(subject, name, found := helpers.fresh())
                yield tree.Filter(Call("||", (Call("SAMETERM", (found, value)), Call("=", (found, value)))))
            else:
                yield tree.Triple(subject, name, value)
        bound = set(variables_of(listed))
        for atom in (atom for atom in atoms if atom not in listed):
            if not atom.is_triple:
                yield tree.Filter(self._in_range(atom.arguments[0], atom.arguments[1]))
                continue
            left, name, right = atom.arguments
            free = [variable for variable in variables_of([atom]) if variable not in bound]
            bound.update(free)
            if name == OWL.differentFrom:
                yield self._different(left, right, free, helpers)
            elif name == OWL.sameAs:
                yield tree.Triple(left, tree.Path("?", (name,)), right)
            elif free:
                yield _individuals(left, helpers)

    def _different(self, left: Term, right: Term, free: list[Term], helpers: Helpers) -> tree.Element:
        ways = _stated_as_different(left, right, helpers)
        if self._unique_names:
            tests = Call("ISIRI", (left,)), Call("ISIRI", (right,)), Call(AUX.areApart, (left, right))
            ways.append(tree.Group([*(_individuals(variable, helpers) for variable in free), *map(tree.Filter, tests)]))
        # Only inside LATERAL do the filters see what the other atoms have bound.
        return tree.Clause("LATERAL", tree.Group([tree.Union(ways)]))

    def _in_range(self, value: Term, data_range: Term, depth: int = 0) -> Expression:
        graph = self._graph
        if depth > 20:
            raise ValueError("a data range contains itself")
        if listed := graph.optional(data_range, OWL.oneOf):
            return Call("IN", (value, *graph.items(listed)))
        for name, connective in (OWL.unionOf, "||"), (OWL.intersectionOf, "&&"):
            if listed := graph.optional(data_range, name):
                return Call(connective, tuple(self._in_range(value, part, depth + 1) for part in graph.items(listed)))
        if base := graph.optional(data_range, OWL.onDatatype):
            facets = map(graph.properties, graph.items(graph.one(data_range, OWL.withRestrictions)))
            tests = [Call(AUX.meetsFacet, (value, *pair)) for facet in facets for pair in facet if pair[0] != RDF.type]
            return Call("&&", (self._in_range(value, base, depth + 1), *tests))
        if defined := graph.optional(data_range, OWL.equivalentClass):
            return self._in_range(value, defined, depth + 1)
        if data_range not in DATATYPES:
            raise ValueError("it tests a data range that is not supported")
        return Call(AUX.inValueSpace, (value, data_range))

    def _built_in(self, atom: Term) -> Use:
        graph = self._graph
        if function := graph.optional(atom, SWRL.builtin):
            arguments = [self._variables.get(node, node) for node in graph.items(graph.one(atom, SWRL.arguments))]
        else:
            function = graph.one(atom, SWRL.propertyPredicate)
            arguments = [self._argument(atom, position) for position in (SWRL.argument1, SWRL.argument2)]
        local = SWRLB.local_name(function) if function in SWRLB else ""
        name = f"swrlb:{local}" if local else function
        if local in SWRL_TESTS:
            test = SWRL_TESTS[local].applied(name, arguments)
            return Use(name, test, dict(zip(arguments, reversed(arguments))) if local == "equal" else {})
        if local not in SWRL_FUNCTIONS or not arguments:
            raise ValueError(f"the built-in {name} is not supported")
        value = SWRL_FUNCTIONS[local].applied(name, arguments[1:])
        return Use(name, Call("=", (arguments[0], value)), {arguments[0]: value})


def _holds_unlisted(atom: Atom) -> bool:
    """Whether it can hold without being a triple of the closure."""
    return atom.arguments[1] in _RELATIONS.values() or atom.arguments[1:] == (RDF.type, OWL.Thing)


def _individuals(node: Term, helpers: Helpers) -> tree.Union:
    """All that is declared an individual, or that a class or a property of the ontology says something of."""
    kind, name, other = helpers.fresh(), helpers.fresh(), helpers.fresh()
    ways = [
        [tree.Triple(node, RDF.type, OWL.NamedIndividual)],
        [tree.Triple(node, RDF.type, OWL.Thing)],
        *([tree.Triple(kind, RDF.type, of), tree.Triple(node, RDF.type, kind)] for of in (OWL.Class, OWL.Restriction)),
        [tree.Triple(name, RDF.type, OWL.DatatypeProperty), tree.Triple(node, name, other)],
        [tree.Triple(name, RDF.type, OWL.ObjectProperty), tree.Triple(node, name, other)],
        [tree.Triple(name, RDF.type, OWL.ObjectProperty), tree.Triple(other, name, node)],
    ]
    return tree.Union([tree.Group([*way]) for way in ways])


def _stated_as_different(left: Term, right: Term, helpers: Helpers) -> list[tree.Group]:
    stated = tree.Path("|", (OWL.differentFrom, tree.Path("^", (OWL.differentFrom,))))
    axiom, listed = helpers.fresh(), helpers.fresh()
    together: list[tree.Element] = [
        tree.Triple(axiom, RDF.type, OWL.AllDifferent),
        tree.Triple(axiom, tree.Path("|", (OWL.members, OWL.distinctMembers)), listed),
        *(tree.Triple(listed, LIST_MEMBER, side) for side in (left, right)),
        tree.Filter(Call("!", (Call("SAMETERM", (left, right)),))),
    ]
    return [tree.Group([tree.Triple(left, stated, right)]), tree.Group(together)]
