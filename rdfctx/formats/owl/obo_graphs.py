"""OBO Graphs, the JSON form of an ontology that ROBOT writes."""

import json
from typing import Any
from urllib.parse import quote

from ...model.terms.term import Term, literal
from ...model.terms.vocabulary import OWL, RDF, RDFS
from ...support.errors import InputError, Location
from .axioms import DEFINITION, IN_OWL, OBO, OBO_PREFIXES, TRUE, Axioms, Note, obo_iri

_KINDS = {
    "CLASS": OWL.Class,
    "INDIVIDUAL": OWL.NamedIndividual,
    "OBJECT": OWL.ObjectProperty,
    "DATA": OWL.DatatypeProperty,
    "ANNOTATION": OWL.AnnotationProperty,
    "PROPERTY": RDF.Property,
}
_EDGES = {"is_a": RDFS.subClassOf, "subPropertyOf": RDFS.subPropertyOf, "inverseOf": OWL.inverseOf, "type": RDF.type}


def read_obo_graphs(text: str, name: str) -> tuple[str, dict[str, str]]:
    """N-Triples, and the prefixes."""
    axioms = Axioms()
    try:
        for graph in json.loads(text)["graphs"]:
            _read_nodes(graph, axioms)
            _read_axioms(graph, axioms)
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON: {error.msg}", Location(name, error.lineno, error.colno)) from None
    except (KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
        cause = f"an entry lacks {error}" if isinstance(error, KeyError) else "an entry has the wrong shape"
        raise InputError(f"this is not valid OBO Graphs: {cause}", Location(name)) from None
    return axioms.text(), dict(OBO_PREFIXES)


def _iri(identifier: str) -> Term:
    is_whole = "://" in identifier or identifier.startswith(("urn:", "mailto:"))
    return obo_iri(identifier if is_whole else OBO.base + identifier.replace(":", "_", 1))


def _read_nodes(graph: Any, axioms: Axioms) -> None:
    if "id" in graph:
        axioms.add(ontology := _iri(graph["id"]), RDF.type, OWL.Ontology)
        _read_meta(ontology, graph.get("meta") or {}, axioms)
    for node in graph.get("nodes") or ():
        subject = _iri(node["id"])
        if kind := _KINDS.get(node.get("propertyType") or node.get("type")):
            axioms.add(subject, RDF.type, kind)
        if node.get("lbl"):
            axioms.add(subject, RDFS.label, literal(node["lbl"]))
        _read_meta(subject, node.get("meta") or {}, axioms)


def _read_meta(subject: Term, meta: Any, axioms: Axioms) -> None:
    texts = [(DEFINITION, meta["definition"])] if meta.get("definition") else []
    texts += [(IN_OWL[quote(synonym["pred"])], synonym) for synonym in meta.get("synonyms") or ()]
    texts += [(IN_OWL.hasDbXref, xref) for xref in meta.get("xrefs") or ()]
    texts += [(RDFS.comment, {"val": comment}) for comment in meta.get("comments") or ()]
    for name, entry in texts:
        sources = [Note(IN_OWL.hasDbXref, literal(xref)) for xref in entry.get("xrefs") or ()]
        axioms.add(subject, name, literal(entry.get("val", "")), sources)
    for entry in meta.get("basicPropertyValues") or ():
        # The format does not tell a name from a text.
        is_name = (value := entry.get("val", "")).startswith(("http://", "https://")) and len(value.split()) == 1
        axioms.add(subject, _iri(entry["pred"]), _iri(value) if is_name else literal(value))
    for subset in meta.get("subsets") or ():
        axioms.add(subject, IN_OWL.inSubset, _iri(subset))
    if meta.get("deprecated"):
        axioms.add(subject, OWL.deprecated, TRUE)
    if meta.get("version"):
        axioms.add(subject, OWL.versionIRI, _iri(meta["version"]))


def _read_axioms(graph: Any, axioms: Axioms) -> None:
    kinds = {node["id"]: node.get("propertyType") or node.get("type") for node in graph.get("nodes") or ()}
    for edge in graph.get("edges") or ():
        subject, name, other = _iri(edge.get("sub") or edge["subj"]), edge["pred"], _iri(edge["obj"])
        if name in _EDGES or kinds.get(edge.get("sub")) not in ("CLASS", None) or kinds.get(name) == "ANNOTATION":
            axioms.add(subject, _EDGES.get(name) or _iri(name), other)
        else:
            axioms.subclass(subject, axioms.some(_iri(name), other))
    for entry in graph.get("logicalDefinitionAxioms") or ():
        parts = list(map(_iri, entry.get("genusIds") or ()))
        parts += [
            axioms.some(_iri(part["propertyId"]), _iri(part["fillerId"])) for part in entry.get("restrictions") or ()
        ]
        axioms.add(_iri(entry["definedClassId"]), OWL.equivalentClass, axioms.combined(OWL.intersectionOf, parts))
    for entry in graph.get("equivalentNodesSets") or ():
        first, *others = entry["nodeIds"]
        name = {"INDIVIDUAL": OWL.sameAs, "CLASS": OWL.equivalentClass}.get(kinds.get(first) or "CLASS")
        for other in others:
            axioms.add(_iri(first), name or OWL.equivalentProperty, _iri(other))
    for entry in graph.get("domainRangeAxioms") or ():
        for name, key in (RDFS.domain, "domainClassIds"), (RDFS.range, "rangeClassIds"):
            for kind in entry.get(key) or ():
                axioms.add(_iri(entry["predicateId"]), name, _iri(kind))
        for edge in entry.get("allValuesFromEdges") or ():
            axioms.subclass(
                _iri(edge["sub"]), axioms.restriction(_iri(edge["pred"]), (OWL.allValuesFrom, _iri(edge["obj"])))
            )
    for entry in graph.get("propertyChainAxioms") or ():
        chain = axioms.listed(list(map(_iri, entry["chainPredicateIds"])))
        axioms.add(_iri(entry["predicateId"]), OWL.propertyChainAxiom, chain)
