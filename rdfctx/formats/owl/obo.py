"""OBO flat files, by the mapping to OWL in "OBO Flat File Format 1.4 Syntax and Semantics".

The libraries at hand drop axioms, or drop the qualifiers that weaken them, and say nothing.
"""

from collections import Counter
from urllib.parse import quote

from ...model.terms.iris import resolved
from ...model.terms.term import Term, iri, literal
from ...model.terms.vocabulary import OWL, RDF, RDFS, STANDARD_PREFIXES, XSD
from ...support.errors import InputError, Location, counted
from ..document import Reading
from .axioms import DEFINITION, IN_OWL, OBO, OBO_PREFIXES, TRUE, Axioms, Notes
from .obo_syntax import Stanza, TagValue, stanzas, unescaped, unquoted, xrefs_in

_LINKS = {
    "Term": {"equivalent_to": OWL.equivalentClass, "disjoint_from": OWL.disjointWith},
    "Typedef": {
        "is_a": RDFS.subPropertyOf,
        "equivalent_to": OWL.equivalentProperty,
        "disjoint_from": OWL.propertyDisjointWith,
        "inverse_of": OWL.inverseOf,
        "domain": RDFS.domain,
        "range": RDFS.range,
    },
    "Instance": {"instance_of": RDF.type},
}
_KINDS = {"Term": OWL.Class, "Typedef": OWL.ObjectProperty, "Instance": OWL.NamedIndividual}
_TRAITS = {
    f"is_{name}": OWL[name.title().replace("_", "") + "Property"]
    for name in "transitive symmetric asymmetric reflexive functional inverse_functional".split()
}
_NAMING = {"subset": IN_OWL.inSubset, "replaced_by": OBO.IAO_0100001, "consider": IN_OWL.consider}
_TEXTS = {
    "name": RDFS.label,
    "comment": RDFS.comment,
    "remark": RDFS.comment,
    "namespace": IN_OWL.hasOBONamespace,
    "alt_id": IN_OWL.hasAlternativeId,
    "format-version": IN_OWL.hasOBOFormatVersion,
}
_OF_VERSION_1_0: dict[str, tuple[str, ...]] = {
    **{f"{scope}_synonym": ("synonym", scope.upper()) for scope in ("exact", "broad", "narrow", "related")},
    **dict.fromkeys(("xref_analog", "xref_unknown"), ("xref",)),
}
_COUNTS = {"cardinality": "qualified", "minCardinality": "minQualified", "maxCardinality": "maxQualified"}
_LOGICAL_QUALIFIERS = (*_COUNTS, "all_only", "all_some", "gci_relation", "gci_filler")
_BEYOND_OWL = ("union_of", "intersection_of", "disjoint_over")


def read_obo(text: str, name: str, base: str, reading: Reading) -> tuple[str, dict[str, str], list[str]]:
    """N-Triples, the prefixes, and the axioms in functional syntax that the header holds."""
    header, *frames = stanzas(text, name)
    reader = _OboReader(header, frames, name, base)
    for stanza in header, *frames:
        reader.read(stanza)
    if reader.unread:
        tags = ", ".join(f"{tag} ({number:,})" for tag, number in reader.unread.items())
        reading.fault(
            f"{counted(reader.unread.total(), 'clause')} with no meaning in OWL kept as text: {tags}", Location(name)
        )
    return reader.axioms.text(), reader.prefixes, list(map(unescaped, header.values("owl-axioms")))


class _OboReader:
    def __init__(self, header: Stanza, frames: list[Stanza], name: str, base: str) -> None:
        self.axioms, self.unread, self._name, self._base = Axioms(), Counter[str](), name, base
        spaces = (value.split() for value in header.values("idspace"))
        self.prefixes = OBO_PREFIXES | {words[0]: words[1] for words in spaces if len(words) > 1}
        self._ontology = (header.values("ontology") or ["TEMP"])[0]
        self._namespace = header.values("default-namespace")[:1]
        relations = {name: frame for frame in frames if frame.kind == "Typedef" for name in frame.values("id")}
        # A relation with a plain name, such as part_of, stands for the one that it refers to.
        references = {
            name: [x.split()[0] for x in frame.values("xref") if ":" in x] for name, frame in relations.items()
        }
        self._shorthands = {
            name: min(found, key=lambda x: not x.startswith(("BFO:", "RO:")))
            for name, found in references.items()
            if found and ":" not in name
        }
        self._metadata = {
            self._iri(name) for name, frame in relations.items() if "true" in frame.values("is_metadata_tag")
        }
        self._class_level = {
            self._iri(name) for name, frame in relations.items() if "true" in frame.values("is_class_level")
        }

    def _iri(self, identifier: str) -> Term:
        prefix, colon, local = (text := unescaped(self._shorthands.get(identifier, identifier))).partition(":")
        if not colon:
            text = f"{self._ontology if '://' in self._ontology else OBO.base + self._ontology}#{text}"
        elif not local.startswith("//") and prefix != "urn":
            text = (self.prefixes.get(prefix) or STANDARD_PREFIXES.get(prefix) or f"{OBO.base}{prefix}_") + local
        return iri(quote(text, safe="%/:?#@!$&'()*+,;=~"))

    def read(self, stanza: Stanza) -> None:
        if stanza.kind and (stanza.kind not in _KINDS or len(stanza.values("id")) != 1):
            raise InputError(
                "a stanza is a [Term], [Typedef] or [Instance] with one id", Location(self._name, stanza.line)
            )
        if stanza.kind:
            subject = self._iri(stanza.values("id")[0])
            self.axioms.add(
                subject, RDF.type, OWL.AnnotationProperty if subject in self._metadata else _KINDS[stanza.kind]
            )
            for namespace in self._namespace if not stanza.values("namespace") else ():
                self.axioms.add(subject, IN_OWL.hasOBONamespace, literal(namespace))
        else:
            subject = self._iri(self._ontology) if "://" in self._ontology else OBO[f"{quote(self._ontology)}.owl"]
            self.axioms.add(subject, RDF.type, OWL.Ontology)
        parts: dict[str, list[Term]] = {"intersection_of": [], "union_of": []}
        for clause in stanza.clauses:
            try:
                if stanza.kind == "Term" and clause.tag in parts:
                    parts[clause.tag].append(self._expression(clause))
                elif not self._logical(stanza.kind, subject, clause):
                    self._annotation(subject, clause)
            except (IndexError, ValueError):
                raise InputError(f"the value of {clause.tag} is not valid", Location(self._name, clause.line)) from None
        for operator, members in zip((OWL.intersectionOf, OWL.unionOf), parts.values()):
            if len(members) > 1:
                self.axioms.add(subject, OWL.equivalentClass, self.axioms.combined(operator, members))
            elif members:
                self.axioms.subclass(
                    *((subject, members[0]) if operator == OWL.intersectionOf else (members[0], subject))
                )

    def _notes(self, clause: TagValue) -> Notes:
        annotating = ((key, value) for key, value in clause.qualifiers if key not in _LOGICAL_QUALIFIERS)
        return [
            (self._iri(key) if ":" in key else _TEXTS.get(key, IN_OWL[quote(key)]), literal(value))
            for key, value in annotating
        ]

    def _expression(self, clause: TagValue) -> Term:
        """A class, or a relation and a class."""
        if len(names := list(map(self._iri, clause.words))) == 1:
            return names[0]
        (relation, filler), qualifiers, axioms = names, dict(clause.qualifiers), self.axioms
        if relation in self._class_level:
            return axioms.restriction(relation, (OWL.hasValue, filler))
        counts = [(OWL[f"{_COUNTS[key]}Cardinality"], int(qualifiers[key])) for key in _COUNTS if key in qualifiers]
        if any(number == 0 and "#min" not in bound for bound, number in counts):
            return axioms.restriction(
                relation, (OWL.allValuesFrom, axioms.node((RDF.type, OWL.Class), (OWL.complementOf, filler)))
            )
        parts = [
            axioms.restriction(relation, (bound, literal(str(number), XSD.nonNegativeInteger)), (OWL.onClass, filler))
            for bound, number in counts
        ]
        if qualifiers.get("all_only") == "true":
            parts.append(axioms.restriction(relation, (OWL.allValuesFrom, filler)))
        if not parts or qualifiers.get("all_some") == "true":
            parts.append(axioms.some(relation, filler))
        return axioms.combined(OWL.intersectionOf, parts)

    def _logical(self, kind: str, subject: Term, clause: TagValue) -> bool:
        """Whether it is an axiom, which is then added."""
        tag, axioms, qualifiers = clause.tag, self.axioms, dict(clause.qualifiers)
        if tag == "relationship" and (kind != "Term" or self._iri(clause.words[0]) in self._metadata):
            relation, other = map(self._iri, clause.words)
            axioms.add(subject, relation, other, self._notes(clause))
        elif kind == "Term" and tag in ("is_a", "relationship"):
            if "gci_relation" in qualifiers and "gci_filler" in qualifiers:
                condition = axioms.some(self._iri(qualifiers["gci_relation"]), self._iri(qualifiers["gci_filler"]))
                subject = axioms.combined(OWL.intersectionOf, [subject, condition])
            axioms.subclass(subject, self._expression(clause), self._notes(clause))
        elif tag in _LINKS.get(kind, ()):
            axioms.add(subject, _LINKS[kind][tag], self._iri(clause.words[0]), self._notes(clause))
        elif tag in ("holds_over_chain", "equivalent_to_chain", "transitive_over"):
            chain = [subject] * (tag == "transitive_over") + list(map(self._iri, clause.words))
            axioms.add(subject, OWL.propertyChainAxiom, axioms.listed(chain), self._notes(clause))
        elif tag in _TRAITS and clause.value == "true":
            axioms.add(subject, RDF.type, _TRAITS[tag], self._notes(clause))
        elif tag == "import":
            is_file = clause.value.endswith((".obo", ".owl")) or ":" in clause.value
            target = (
                resolved(quote(clause.value, safe="%/:?#=&"), self._base)
                if is_file
                else f"{OBO.base}{quote(clause.value)}.owl"
            )
            axioms.add(subject, OWL.imports, iri(target))
        else:
            return tag in ("owl-axioms", "ontology", "idspace")
        return True

    def _annotation(self, subject: Term, clause: TagValue) -> None:
        tag, notes = clause.tag, list(self._notes(clause))
        tag, *implied = _OF_VERSION_1_0.get(tag, (tag,))
        if tag in ("def", "synonym", "xref"):
            text, *rest = *clause.words[:1], *implied, *clause.words[1:]
            scope = next((word for word in rest if word in ("EXACT", "BROAD", "NARROW")), "RELATED").title()
            name = {"def": DEFINITION, "xref": IN_OWL.hasDbXref}.get(tag) or IN_OWL[f"has{scope}Synonym"]
            notes += [(IN_OWL.hasDbXref, literal(xref)) for word in rest for xref in xrefs_in(word)]
            notes += [
                (IN_OWL.hasSynonymType, self._iri(word)) for word in rest[1:2] if tag == "synonym" and word[0] != "["
            ]
            value = literal(unquoted(text))
        elif tag == "property_value":
            relation, given, *datatype = clause.words
            name, is_text = self._iri(relation), bool(datatype) or given[0] == '"'
            value = literal(unquoted(given), *map(self._iri, datatype[:1])) if is_text else self._iri(given)
        elif tag in _NAMING:
            name, value = _NAMING[tag], self._iri(clause.words[0])
        elif tag == "is_obsolete" and clause.value == "true":
            name, value = OWL.deprecated, TRUE
        else:
            self.unread.update([tag] * (tag in _BEYOND_OWL or tag.startswith("treat-xrefs-as-")))
            name, value = _TEXTS.get(tag) or IN_OWL[quote(tag)], literal(unescaped(clause.value))
        self.axioms.add(subject, name, value, notes)
