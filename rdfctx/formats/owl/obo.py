"""OBO flat files, by the mapping to OWL in "OBO Flat File Format 1.4 Syntax and Semantics".

Where the OWL API names things otherwise, this follows it, since it makes the OWL that ontologies publish. The
libraries at hand drop axioms, or drop the qualifiers that weaken them, and say nothing.
"""

import re
from collections import Counter
from functools import cache
from urllib.parse import quote

from ...model.terms.iris import resolved
from ...model.terms.term import Term, iri, literal
from ...model.terms.vocabulary import OWL, RDF, RDFS, STANDARD_PREFIXES, XSD
from ...support.errors import InputError, Location, counted
from ..document import Reading
from .axioms import DEFINITION, IN_OWL, OBO, OBO_PREFIXES, TRUE, Axioms, Note, obo_iri
from .obo_syntax import Qualifiers, Stanza, TagValue, stanzas, unescaped, unquoted, xrefs_in

_KINDS = {"Term": OWL.Class, "Typedef": OWL.ObjectProperty, "Instance": OWL.NamedIndividual}
_LINKS = {
    "Term": {"is_a": RDFS.subClassOf, "equivalent_to": OWL.equivalentClass, "disjoint_from": OWL.disjointWith},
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
_OPERATORS = {"intersection_of": OWL.intersectionOf, "union_of": OWL.unionOf}
_CHAINS = ("holds_over_chain", "equivalent_to_chain", "transitive_over")
_TRAITS = {
    f"is_{name}": OWL[name.title().replace("_", "") + "Property"]
    for name in "transitive symmetric asymmetric reflexive functional inverse_functional".split()
}
_FLAGS = {*_TRAITS, "builtin"} | {
    f"is_{name}" for name in "obsolete anonymous anti_symmetric cyclic metadata_tag class_level".split()
}
# Any other tag names a property of oboInOwl.
_PROPERTIES = {
    "name": RDFS.label,
    "comment": RDFS.comment,
    "remark": RDFS.comment,
    "def": DEFINITION,
    "namespace": IN_OWL.hasOBONamespace,
    "alt_id": IN_OWL.hasAlternativeId,
    "xref": IN_OWL.hasDbXref,
    "subset": IN_OWL.inSubset,
    "replaced_by": OBO.IAO_0100001,
    "is_obsolete": OWL.deprecated,
    "is_anti_symmetric": OBO.IAO_0000427,
    "expand_expression_to": OBO.IAO_0000424,
    "expand_assertion_to": OBO.IAO_0000425,
    "format-version": IN_OWL.hasOBOFormatVersion,
}
_TAKE_A_NAME = ("subset", "replaced_by", "consider")
_TAKE_XREFS = ("def", "synonym", "expand_expression_to", "expand_assertion_to")
_SCOPES = {scope.upper(): IN_OWL[f"has{scope}Synonym"] for scope in ("Exact", "Broad", "Narrow", "Related")}
_OF_VERSION_1_0 = {
    **{f"{scope.lower()}_synonym": "synonym" for scope in _SCOPES},
    **dict.fromkeys(("xref_analog", "xref_unknown", "xref_unk"), "xref"),
    "use_term": "consider",
}
_COUNTS = {"cardinality": "qualified", "minCardinality": "minQualified", "maxCardinality": "maxQualified"}
_LOGICAL_QUALIFIERS = (*_COUNTS, "all_only", "all_some", "gci_relation", "gci_filler")
_TRUTH_VALUES = {text: literal(text, XSD.boolean) for text in ("true", "false")}
_TERMS_MERGED = (OBO.IAO_0000231, OBO.IAO_0000227)
_IN_OWL_AXIOMS = {"": OBO.base, "oboInOwl": IN_OWL.base, "dc": "http://purl.org/dc/elements/1.1/"}


def read_obo(text: str, name: str, base: str, reading: Reading) -> tuple[str, dict[str, str], list[str]]:
    """N-Triples, the prefixes, and the ontologies in functional syntax that the header holds."""
    header, *frames = stanzas(text, name)
    reader = _OboReader(header, frames := _merged(frames, name), name, base)
    reader.read_header(header)
    for frame in frames:
        reader.read_frame(frame)
    if reader.unread:
        tags = ", ".join(f"{tag} ({number:,})" for tag, number in reader.unread.items())
        reading.fault(
            f"{counted(reader.unread.total(), 'clause')} with no meaning in OWL kept as text: {tags}", Location(name)
        )
    return reader.axioms.text(), reader.prefixes, _owl_axioms(header)


def _merged(frames: list[Stanza], name: str) -> list[Stanza]:
    """Stanzas of one kind with one id are one frame."""
    by_id: dict[tuple[str, str], Stanza] = {}
    for frame in frames:
        if frame.kind not in _KINDS or len(ids := frame.values("id")) != 1 or not ids[0]:
            raise InputError("a stanza is a [Term], [Typedef] or [Instance] with one id", Location(name, frame.line))
        if (first := by_id.setdefault((frame.kind, ids[0]), frame)) is not frame:
            first.clauses.extend(frame.clauses)
    return list(by_id.values())


def _owl_axioms(header: Stanza) -> list[str]:
    """The OWL API writes a whole ontology in one clause, and the specification has bare axioms in several."""
    texts = list(map(unescaped, header.values("owl-axioms")))
    whole = [text for text in texts if re.match(r"\s*(Prefix|Ontology)\s*\(", text)]
    if not (axioms := "\n".join(text for text in texts if text not in whole)):
        return whole
    prefixes = "".join(f"Prefix({prefix}:=<{namespace}>) " for prefix, namespace in _IN_OWL_AXIOMS.items())
    return [*whole, f"{prefixes}Ontology({axioms}\n)"]


class _OboReader:
    """A method raises ValueError or LookupError for a value that does not fit its tag."""

    def __init__(self, header: Stanza, frames: list[Stanza], name: str, base: str) -> None:
        self.axioms, self.unread, self._name, self._base = Axioms(), Counter[str](), name, base
        self._iri = cache(self._expanded)
        spaces = (value.split() for value in header.values("idspace"))
        self.prefixes = OBO_PREFIXES | {words[0]: words[1] for words in spaces if len(words) > 1}
        self._ontology = (header.values("ontology") or ["TEMP"])[0]
        self._namespace = header.values("default-namespace")[:1]
        self._scope_of_type: dict[str, str] = {}
        relations = {frame.values("id")[0]: frame for frame in frames if frame.kind == "Typedef"}
        self._shorthands = {key: xref for key, frame in relations.items() if (xref := self._stands_for(key, frame))}
        self._metadata, self._class_level, self._transitive = (
            {self._iri(key) for key, frame in relations.items() if "true" in frame.values(flag)}
            for flag in ("is_metadata_tag", "is_class_level", "is_transitive")
        )

    # Names

    def _stands_for(self, identifier: str, frame: Stanza) -> str | None:
        """A relation with a plain name, such as part_of, is the one that it refers to. So is any that refers to RO."""

        def rank(xref: str) -> tuple[bool, bool]:
            return not xref.startswith(("BFO:", "RO:")), xref.partition(":")[0] not in self.prefixes

        xrefs = [value.split()[0] for value in frame.values("xref") if value]
        if ":" in identifier:
            xrefs = [xref for xref in xrefs if xref.startswith("RO:") and not identifier.startswith(("BFO:", "RO:"))]
        return min((xref for xref in xrefs if ":" in xref), key=rank, default=None)

    def _expanded(self, identifier: str) -> Term:
        if not identifier:
            raise ValueError(identifier)
        prefix, colon, local = (text := unescaped(self._shorthands.get(identifier, identifier))).partition(":")
        if not colon:
            return obo_iri(f"{self._ontology if '://' in self._ontology else OBO.base + self._ontology}#{text}")
        if local.startswith("//") or prefix in ("urn", "mailto"):
            return obo_iri(text)
        return obo_iri((self.prefixes.get(prefix) or STANDARD_PREFIXES.get(prefix) or f"{OBO.base}{prefix}_") + local)

    def _only_name(self, clause: TagValue) -> Term:
        (word,) = clause.words
        return self._iri(word)

    def _property(self, tag: str) -> Term:
        return _PROPERTIES.get(tag) or (self._iri(tag) if ":" in tag else IN_OWL[quote(tag)])

    def _notes(self, qualifiers: Qualifiers) -> list[Note]:
        return [Note(self._property(key), literal(text)) for key, text in qualifiers if key not in _LOGICAL_QUALIFIERS]

    # The header

    def read_header(self, header: Stanza) -> None:
        is_short = "://" not in self._ontology
        ontology = obo_iri(f"{OBO.base}{self._ontology}.owl" if is_short else self._ontology)
        self.axioms.add(ontology, RDF.type, OWL.Ontology)
        for clause in header.clauses:
            try:
                if clause.tag == "import":
                    self.axioms.add(ontology, OWL.imports, self._imported(unescaped(clause.value)))
                elif clause.tag == "data-version" and is_short:
                    version = f"{OBO.base}{self._ontology}/{clause.value}/{self._ontology}.owl"
                    self.axioms.add(ontology, OWL.versionIRI, obo_iri(version))
                elif clause.tag in ("subsetdef", "synonymtypedef"):
                    self._define(clause)
                elif clause.tag not in ("owl-axioms", "ontology", "idspace"):
                    self._annotate(ontology, clause)
            except (LookupError, ValueError):
                raise self._invalid(clause) from None

    def _invalid(self, clause: TagValue) -> InputError:
        return InputError(f"the value of {clause.tag} is not valid", Location(self._name, clause.line))

    def _imported(self, name: str) -> Term:
        is_file = name.endswith((".obo", ".owl")) or ":" in name
        return iri(resolved(quote(name, safe="%/:?#=&"), self._base)) if is_file else obo_iri(f"{OBO.base}{name}.owl")

    def _define(self, clause: TagValue) -> None:
        """A subset, or a type of synonym."""
        (identifier, *rest), is_subset = clause.words, clause.tag == "subsetdef"
        self.axioms.add(name := self._iri(identifier), RDF.type, OWL.AnnotationProperty)
        self.axioms.add(name, RDFS.subPropertyOf, IN_OWL.SubsetProperty if is_subset else IN_OWL.SynonymTypeProperty)
        if scope := not is_subset and rest[1:] and rest[-1] in _SCOPES and rest.pop():
            self._scope_of_type[identifier] = scope
            self.axioms.add(name, IN_OWL.hasScope, _SCOPES[scope])
        if rest:
            text = literal(" ".join(map(unquoted, rest)))
            self.axioms.add(name, RDFS.comment if is_subset else RDFS.label, text, self._notes(clause.qualifiers))

    # Frames

    def read_frame(self, frame: Stanza) -> None:
        subject = self._iri(identifier := frame.values("id")[0])
        kind = OWL.AnnotationProperty if frame.kind == "Typedef" and subject in self._metadata else _KINDS[frame.kind]
        self.axioms.add(subject, RDF.type, kind)
        if frame.kind == "Typedef" and identifier in self._shorthands and ":" not in identifier:
            self.axioms.add(subject, IN_OWL.shorthand, literal(identifier))
        for namespace in self._namespace if self._namespace and not frame.values("namespace") else ():
            self.axioms.add(subject, IN_OWL.hasOBONamespace, literal(namespace))
        parts: dict[str, list[tuple[Term, TagValue]]] = {}
        for clause in frame.clauses:
            try:
                if frame.kind == "Term" and clause.tag in _OPERATORS:
                    parts.setdefault(clause.tag, []).append((self._expression(clause), clause))
                elif not self._add_axiom(frame.kind, subject, clause):
                    self._annotate(subject, clause)
                if clause.tag == "alt_id":
                    self._add_merged(self._iri(clause.value), kind, subject)
            except (LookupError, ValueError):
                raise self._invalid(clause) from None
        for tag, listed in parts.items():
            qualifiers = list(dict.fromkeys(pair for _, clause in listed for pair in clause.qualifiers))
            self._add_definition(subject, tag, [member for member, _ in listed], qualifiers)

    def _add_merged(self, old: Term, kind: Term, new: Term) -> None:
        if old != new:
            for name, value in (RDF.type, kind), (OWL.deprecated, TRUE), (OBO.IAO_0100001, new), _TERMS_MERGED:
                self.axioms.add(old, name, value)

    def _add_definition(self, subject: Term, tag: str, members: list[Term], qualifiers: Qualifiers) -> None:
        """One clause alone is not valid. It says as much as it would among others."""
        subject, notes = self._narrowed(subject, qualifiers), self._notes(qualifiers)
        if len(members) > 1:
            self.axioms.add(subject, OWL.equivalentClass, self.axioms.combined(_OPERATORS[tag], members), notes)
        else:
            self.axioms.subclass(*((members[0], subject) if tag == "union_of" else (subject, members[0])), notes)

    def _narrowed(self, subject: Term, qualifiers: Qualifiers) -> Term:
        """The part of a class that an axiom speaks of."""
        given = dict(qualifiers)
        if "gci_relation" not in given or "gci_filler" not in given:
            return subject
        condition = self.axioms.some(self._iri(given["gci_relation"]), self._iri(given["gci_filler"]))
        return self.axioms.combined(OWL.intersectionOf, [subject, condition])

    def _expression(self, clause: TagValue) -> Term:
        """A class, or a relation and a class."""
        if len(names := list(map(self._iri, clause.words))) == 1 and clause.tag != "relationship":
            return names[0]
        (relation, filler), qualifiers, axioms = names, dict(clause.qualifiers), self.axioms
        counts = {key: int(qualifiers[key]) for key in _COUNTS if key in qualifiers}
        if min(counts.values(), default=0) < 0:
            raise ValueError(clause.value)
        if 0 in (counts.get("cardinality"), counts.get("maxCardinality")):
            others = axioms.node((RDF.type, OWL.Class), (OWL.complementOf, filler))
            return axioms.restriction(relation, (OWL.allValuesFrom, others))
        parts = []
        for key, number in counts.items():
            bound = OWL[f"{_COUNTS[key]}Cardinality"], literal(str(number), XSD.nonNegativeInteger)
            parts.append(axioms.restriction(relation, bound, (OWL.onClass, filler)))
        if qualifiers.get("all_only") == "true":
            parts.append(axioms.restriction(relation, (OWL.allValuesFrom, filler)))
        if not parts and relation in self._class_level:
            return axioms.restriction(relation, (OWL.hasValue, filler))
        if not parts or qualifiers.get("all_some") == "true":
            parts.insert(0, axioms.some(relation, filler))
        return axioms.combined(OWL.intersectionOf, parts)

    def _add_axiom(self, kind: str, subject: Term, clause: TagValue) -> bool:
        """Whether the clause is a logical one."""
        tag, axioms = clause.tag, self.axioms
        if tag in _LINKS[kind]:
            subject = self._narrowed(subject, clause.qualifiers) if kind == "Term" else subject
            axioms.add(subject, _LINKS[kind][tag], self._only_name(clause), self._notes(clause.qualifiers))
        elif tag == "relationship":
            (relation, other), notes = map(self._iri, clause.words), self._notes(clause.qualifiers)
            if kind != "Term" or relation in self._metadata:
                axioms.add(subject, relation, other, notes)
            else:
                axioms.subclass(self._narrowed(subject, clause.qualifiers), self._expression(clause), notes)
        elif kind != "Typedef":
            return False
        elif tag in _CHAINS:
            self._add_chain(subject, clause)
        elif tag in _OPERATORS:
            # OWL can say only one direction of these.
            lower, upper = (subject, self._only_name(clause))[:: -1 if tag == "union_of" else 1]
            axioms.add(lower, RDFS.subPropertyOf, upper, self._notes(clause.qualifiers))
            self._annotate(subject, clause)
        elif tag in _TRAITS and clause.value == "true":
            axioms.add(subject, RDF.type, _TRAITS[tag], self._notes(clause.qualifiers))
        else:
            return False
        return True

    def _add_chain(self, subject: Term, clause: TagValue) -> None:
        chain = [subject] * (clause.tag == "transitive_over") + list(map(self._iri, clause.words))
        if len(chain) < 2:
            raise ValueError(clause.value)
        self.axioms.add(subject, OWL.propertyChainAxiom, self.axioms.listed(chain), self._notes(clause.qualifiers))
        if clause.tag == "equivalent_to_chain":
            # OWL cannot say the other direction, but it can say these consequences of it.
            for end, implied in (chain[0], [chain[0], subject]), (chain[-1], [subject, chain[-1]]):
                if end in self._transitive:
                    self.axioms.add(subject, OWL.propertyChainAxiom, self.axioms.listed(implied))

    def _annotate(self, subject: Term, clause: TagValue) -> None:
        tag, notes = _OF_VERSION_1_0.get(clause.tag, clause.tag), self._notes(clause.qualifiers)
        name = self._property(tag)
        if tag in _TAKE_XREFS:
            value, words = self._text_with_xrefs(clause, notes)
            name = self._synonym_property(clause.tag, words, notes) if tag == "synonym" else name
        elif tag == "xref":
            identifier, quotation_mark, description = clause.value.partition(' "')
            notes += [Note(RDFS.label, literal(unquoted('"' + description)))] if quotation_mark else []
            value = literal(unescaped(identifier.strip()))
        elif tag == "property_value":
            name, value = self._property_value(*clause.words)
        elif tag in _TAKE_A_NAME:
            value = self._iri(clause.value)
        elif tag in _FLAGS:
            value = _TRUTH_VALUES[clause.value]
        else:
            value = literal(unescaped(clause.value))
        if tag == "disjoint_over" or tag.startswith("treat-xrefs-as-"):
            self.unread[tag] += 1
        self.axioms.add(subject, name, value, notes)

    def _text_with_xrefs(self, clause: TagValue, notes: list[Note]) -> tuple[Term, list[str]]:
        """The text, and the words between it and the list. The cross-references are added to the notes."""
        if clause.value[0] != '"':
            return literal(unescaped(clause.value)), []
        text, *words = clause.words
        for xref in xrefs_in(words.pop()[1:-1]) if words and words[-1][0] + words[-1][-1] == "[]" else ():
            labels = [Note(RDFS.label, literal(xref.description))] if xref.description else []
            notes.append(Note(IN_OWL.hasDbXref, literal(xref.identifier), labels + self._notes(xref.qualifiers)))
        if len(words) > 2 * clause.tag.endswith("synonym") or any(word[0] in '["' for word in words):
            raise ValueError(clause.value)
        return literal(unquoted(text)), words

    def _synonym_property(self, tag: str, words: list[str], notes: list[Note]) -> Term:
        """The type of the synonym is added to the notes."""
        scope = words.pop(0) if words and words[0] in _SCOPES else tag.removesuffix("_synonym").upper()
        notes += [Note(IN_OWL.hasSynonymType, self._iri(word)) for word in words]
        return _SCOPES.get(scope) or _SCOPES[self._scope_of_type.get("".join(words), "RELATED")]

    def _property_value(self, *words: str) -> tuple[Term, Term]:
        relation, given, *datatype = words
        if len(datatype) > 1:
            raise ValueError(given)
        is_text = bool(datatype) or given[0] == '"'
        return self._iri(relation), literal(unquoted(given), *map(self._iri, datatype)) if is_text else self._iri(given)
