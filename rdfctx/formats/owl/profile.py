"""The axioms from which the rules of OWL 2 RL do not draw all that follows."""

from collections.abc import Iterator
from contextlib import suppress

from ...model.terms.term import Term, Triple, is_blank
from ...model.terms.vocabulary import OWL, RDF, RDFS
from ...xsd.datatypes import value_of
from ...xsd.facets import check_facet
from ..rdf.lookup import Lookup
from ..rules.found import SWRL

_BELOW = (RDFS.subClassOf, OWL.equivalentClass)
_AT_MOST = ("maxCardinality", "maxQualifiedCardinality")
_OTHER_COUNTS = ("minCardinality", "minQualifiedCardinality", "cardinality", "qualifiedCardinality")
# By whether the expression is the superclass.
_UNUSED = {
    True: ("someValuesFrom", "unionOf", "oneOf", "hasSelf", "datatypeComplementOf", *_OTHER_COUNTS),
    False: ("allValuesFrom", "complementOf", "hasSelf", "datatypeComplementOf", *_OTHER_COUNTS, *_AT_MOST),
}


def axioms_outside_rl(graph: Lookup) -> dict[str, list[Triple]]:
    """The axioms, by what is not used in them."""
    found: dict[str, list[Triple]] = {}
    unused = _UnusedParts(graph).unused
    for axiom, sides in _axioms(graph):
        for reason in dict.fromkeys(reason for node, is_superclass in sides for reason in unused(node, is_superclass)):
            found.setdefault(reason, []).append(axiom)
    found["owl:ReflexiveProperty"] = [
        (name, RDF.type, OWL.ReflexiveProperty) for name in graph.instances(OWL.ReflexiveProperty)
    ]
    found["owl:disjointUnionOf"] = [
        (node, OWL.disjointUnionOf, parts) for node, parts in graph.pairs(OWL.disjointUnionOf)
    ]
    found["owl:Thing as a subclass"] = [
        *(
            (OWL.Thing, name, upper)
            for name in _BELOW
            for upper in graph.objects(OWL.Thing, name)
            if upper != OWL.Thing
        ),
        *((node, OWL.equivalentClass, same) for node, same in graph.pairs(OWL.equivalentClass) if same == OWL.Thing),
    ]
    return {reason: axioms for reason, axioms in sorted(found.items(), key=lambda item: -len(item[1])) if axioms}


def _axioms(graph: Lookup) -> Iterator[tuple[Triple, list[tuple[Term, bool]]]]:
    """Each with its anonymous expressions, and whether each is used as a superclass."""
    roles = {
        RDFS.subClassOf: ([False], [True]),
        OWL.equivalentClass: ([False, True], [False, True]),
        OWL.disjointWith: ([False], [False]),
        **{name: ([], [True]) for name in (RDFS.domain, RDFS.range, RDF.type)},
    }
    for name, uses in roles.items():
        for pair in graph.pairs(name):
            if sides := [(node, use) for node, of_node in zip(pair, uses) if node[0] == "_" for use in of_node]:
                yield (pair[0], name, pair[1]), sides
    for node, keys in (pair for pair in graph.pairs(OWL.hasKey) if pair[0][0] == "_"):
        yield (node, OWL.hasKey, keys), [(node, False)]
    for node in graph.instances(OWL.AllDisjointClasses):
        with suppress(ValueError):
            members = [member for listed in graph.objects(node, OWL.members) for member in graph.items(listed)]
            yield (node, RDF.type, OWL.AllDisjointClasses), [(member, False) for member in members if member[0] == "_"]
    for part in SWRL.body, SWRL.head:
        for _, listed in graph.pairs(part):
            with suppress(ValueError):
                for atom in graph.items(listed):
                    for kind in filter(is_blank, graph.objects(atom, SWRL.classPredicate)):
                        yield (atom, SWRL.classPredicate, kind), [(kind, part == SWRL.head)]
    # A named class may be defined in place.
    for name in OWL.unionOf, OWL.intersectionOf, OWL.oneOf, OWL.complementOf, OWL.onProperty:
        for node, value in (pair for pair in graph.pairs(name) if pair[0][0] != "_"):
            yield (node, name, value), [(node, False), (node, True)]


class _UnusedParts:
    def __init__(self, graph: Lookup) -> None:
        self._graph = graph
        self._known: dict[tuple[Term, bool], list[str]] = {}

    def unused(self, node: Term, is_superclass: bool) -> list[str]:
        if (node, is_superclass) not in self._known:
            self._known[node, is_superclass] = []  # an expression may contain itself
            with suppress(RecursionError):
                self._known[node, is_superclass] = list(self._reasons(node, is_superclass))
        return self._known[node, is_superclass]

    def _reasons(self, node: Term, is_superclass: bool) -> Iterator[str]:
        graph, role = self._graph, "superclass" if is_superclass else "subclass"
        if unused := [name for name in _UNUSED[is_superclass] if graph.objects(node, OWL[name])]:
            yield f"owl:{unused[0]} in a {role}"
            return
        bounds = (value_of(value) for name in _AT_MOST for value in graph.objects(node, OWL[name]))
        if any(not bound or bound.data not in (0, 1) for bound in bounds):
            yield "a maximum cardinality above 1"
        if graph.objects(node, OWL.onDataRange):
            yield "owl:onDataRange"
        for listed in graph.objects(node, OWL.withRestrictions):
            yield from self._untestable_facets(listed)
        same = [*graph.objects(node, OWL.someValuesFrom), *graph.objects(node, OWL.allValuesFrom)]
        for listed in (*graph.objects(node, OWL.intersectionOf), *graph.objects(node, OWL.unionOf)):
            with suppress(ValueError):
                same += graph.items(listed)
        opposite = [*graph.objects(node, OWL.complementOf), *graph.objects(node, OWL.onClass)]
        for part, use in (*((inner, is_superclass) for inner in same), *((inner, False) for inner in opposite)):
            yield from self.unused(part, use) if part[0] == "_" else ()

    def _untestable_facets(self, listed: Term) -> Iterator[str]:
        try:
            facets = [pair for facet in self._graph.items(listed) for pair in self._graph.properties(facet)]
        except ValueError:
            facets = [(OWL.withRestrictions, listed)]
        for facet, setting in facets:
            try:
                if facet != RDF.type:
                    check_facet(facet, setting)
            except ValueError as error:
                yield str(error)
