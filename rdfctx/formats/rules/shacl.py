"""SHACL rules: `sh:construct` queries and simple triple rules, applied to the targets of their shapes."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ...model.errors import InputError, Location
from ...model.limits import Limits
from ...model.rules import Atom, Body, Rule, triple
from ...model.terms import Term, is_blank, is_iri, is_literal, literal_parts
from ...model.vocabulary import RDF, RDFS, SH
from ..document import Document
from ..rdf.lookup import Lookup
from ..scanner import Names
from .sparql_patterns import checked_construct, read_constructs

_THIS = "?this"


def read_shacl_rules(
    graph: Lookup, documents: list[Document], is_annotation: Callable[[Term], bool], limits: Limits
) -> dict[Term, list[Rule]]:
    """The rules of each rule node."""
    shapes: dict[Term, list[Term]] = {node: [] for node, _ in graph.pairs(SH.construct)}
    for shape, node in graph.pairs(SH.rule):
        shapes.setdefault(node, []).append(shape)
    found = {}
    for node, owners in shapes.items():
        document = documents[graph.document_of(owners[0] if owners else node)]
        names = [*map(_text, graph.objects(node, RDFS.label)), *filter(is_iri, [node, *owners]), "SHACL rule"]
        place = Location(f"{document.name} ({names[0]})")
        active = [shape for shape in owners if not _deactivated(graph, shape)]
        if _deactivated(graph, node) or (owners and not active):
            continue
        if graph.objects(node, SH.condition):
            raise InputError("sh:condition is not supported; put the condition in the query", place)
        annotation = tuple(pair for pair in graph.properties(node) if is_annotation(pair[0]))
        targets = [target for shape in active for target in _targets(graph, shape, place)] if owners else [_THIS]
        if not targets:
            raise InputError("the shape of this rule has no target, so the rule would never apply", place)
        found[node] = [
            checked_construct(replace(_aimed(rule, target), label=names[0], annotation=annotation))
            for rule in _rules(graph, node, document, place, limits)
            for target in targets
        ]
    return found


def _text(term: Term) -> str:
    return literal_parts(term)[0] if is_literal(term) else term.strip("<>")


def _deactivated(graph: Lookup, node: Term) -> bool:
    return any(_text(value) in ("true", "1") for value in graph.objects(node, SH.deactivated))


def _rules(graph: Lookup, node: Term, document: Document, place: Location, limits: Limits) -> list[Rule]:
    if queries := graph.objects(node, SH.construct):
        names = Names(document.prefixes, document.base)
        for owner in graph.objects(node, SH.prefixes):
            for declaration in graph.objects(owner, SH.declare):
                pairs = zip(graph.objects(declaration, SH.prefix), graph.objects(declaration, SH.namespace))
                names.prefixes |= {_text(prefix): _text(namespace) for prefix, namespace in pairs}
        return [r for query in queries for r in read_constructs(_text(query), place.file, names, limits)]
    parts = [graph.objects(node, SH[position]) for position in ("subject", "predicate", "object")]
    if any(len(values) != 1 for values in parts):
        raise InputError("a rule needs sh:construct, or one each of sh:subject, sh:predicate and sh:object", place)
    terms, atoms = [], []
    for number, (value,) in enumerate(parts):
        if is_blank(value):
            path = graph.objects(value, SH.path)
            if len(graph.properties(value)) != 1 or not path or not is_iri(path[0]):
                raise InputError("a node expression other than [ sh:path IRI ] is not supported", place)
            atoms.append(triple(_THIS, path[0], value := f"?value{number}"))
        terms.append(_THIS if value == SH.this else value)
    return [Rule((triple(*terms),), Body(tuple(atoms)), place)]


def _targets(graph: Lookup, shape: Term, place: Location) -> Iterator[Atom | Term]:
    if graph.objects(shape, SH.target):
        raise InputError("sh:target is not supported; use sh:targetClass, sh:targetNode or a property target", place)
    yield from graph.objects(shape, SH.targetNode)
    yield from (triple(_THIS, name, "?target ") for name in graph.objects(shape, SH.targetSubjectsOf))
    yield from (triple("?target ", name, _THIS) for name in graph.objects(shape, SH.targetObjectsOf))
    is_class = any(kind.endswith("#Class>") for kind in graph.objects(shape, RDF.type))
    classes = [*graph.objects(shape, SH.targetClass), *[shape] * is_class]
    # SHACL counts the instances of subclasses, whatever the regime.
    subclasses = graph.pairs(RDFS.subClassOf) if classes else []
    for kind in classes:
        classes += [lower for lower, upper in subclasses if upper == kind and lower not in classes]
        yield triple(_THIS, RDF.type, kind)


def _aimed(rule: Rule, target: Atom | Term) -> Rule:
    if isinstance(target, Atom):
        return rule.with_body(rule.body._replace(atoms=(target, *rule.body.atoms)))
    head = tuple(atom.substituted({_THIS: target}) for atom in rule.head)
    return replace(rule, head=head, body=rule.body.substituted({_THIS: target}))
