"""The Manchester syntax, with the rules and other forms that Protégé adds, by the mapping of OWL 2 to RDF."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, pairwise
from typing import TypeVar

from ...model.terms.term import Term, iri, is_blank, is_literal, literal, literal_parts
from ...model.terms.vocabulary import OWL, RDF, RDFS, XSD
from ...support.errors import LimitError
from ...support.limits import Limits
from ...xsd.datatypes import DATATYPES
from ..rules.found import SWRL, SWRLB, is_built_in
from .axioms import Axioms, Note, Notes
from .manchester_tokens import ENTITY_KINDS, ManchesterTokens

Item = TypeVar("Item")

_SHORT_DATATYPES = ("integer", "decimal", "float", "string")
_FACETS = {
    **{name: XSD[name] for name in ("length", "minLength", "maxLength", "pattern", "totalDigits", "fractionDigits")},
    **{"<": XSD.maxExclusive, "<=": XSD.maxInclusive, ">": XSD.minExclusive, ">=": XSD.minInclusive},
    **dict.fromkeys(("langRange", "langPattern"), RDF.langRange),
}
_CHARACTERISTICS = "Functional InverseFunctional Reflexive Irreflexive Symmetric Asymmetric Transitive".split()
# Without a filler, and with one.
_CARDINALITIES = {
    "min": (OWL.minCardinality, OWL.minQualifiedCardinality),
    "max": (OWL.maxCardinality, OWL.maxQualifiedCardinality),
    "exactly": (OWL.cardinality, OWL.qualifiedCardinality),
}
_RESTRICTIONS = ("some", "only", "value", "Self", *_CARDINALITIES)
_EQUALITY_ATOMS = {"sameas": SWRL.SameIndividualAtom, "differentfrom": SWRL.DifferentIndividualsAtom}


def read_manchester(text: str, name: str, limits: Limits) -> tuple[str, dict[str, str]]:
    """N-Triples, in which an IRI may be relative, and the prefixes."""
    parser = _ManchesterParser(text, name, limits)
    try:
        parser.document()
    except RecursionError:
        raise LimitError("this nests too deeply to be read", parser.place()) from None
    return parser.axioms.text(), {prefix: base for prefix, base in parser.prefixes.items() if prefix != "xml"}


class _ManchesterParser(ManchesterTokens):
    """A method that reads an expression gives its node, and has added the triples that describe it."""

    def __init__(self, text: str, name: str, limits: Limits) -> None:
        super().__init__(text, name)
        self.axioms, self._limits, self._depth = Axioms(), limits, 0
        self._declared: dict[Term, set[Term]] = {}
        self._inverses: dict[Term, Term] = {}
        self._variables: set[Term] = set()
        # Those of the current rule that are known to stand for literals.
        self._data_variables: set[Term] = set()

    # The document and its frames

    def document(self) -> None:
        while self.accept("Prefix:"):
            if not self.token.endswith(":") or self.ahead()[:1] != "<":
                raise self.expected("a prefix and an IRI, as in ex: <http://example.org/>")
            prefix = self.advance()[:-1]
            self.prefixes[prefix] = self.name("an IRI")[1:-1]
        ontology = self._ontology()
        self._declared = self.declared_kinds()
        while self.token:
            if self.accept("Import:"):
                self.axioms.add(ontology, OWL.imports, self.name("an IRI"))
            elif self.token == "Annotations:":
                self.axioms.annotate(ontology, self._annotations())
            elif self.token in ENTITY_KINDS:
                self._frame(ENTITY_KINDS[self.advance()])
            elif self.accept("Rule:"):
                self._rule()
            else:
                self._axiom_of_many()

    def _ontology(self) -> Term:
        if not (self.accept("Ontology:") and self.sees_name()):
            return self.axioms.node((RDF.type, OWL.Ontology))
        self.axioms.add(ontology := self.name("an IRI"), RDF.type, OWL.Ontology)
        if self.sees_name():
            self.axioms.add(ontology, OWL.versionIRI, self.name("an IRI"))
        self.implicit_prefixes[""] = ontology[1:-1] + "#" * (ontology[-2] not in "#/")
        return ontology

    def _frame(self, kind: Term) -> None:
        notes = self._annotations()
        readers = {OWL.Class: self._class, RDFS.Datatype: self.datatype, OWL.NamedIndividual: self.individual}
        subject = readers.get(kind, self._property)()
        if not is_blank(subject):
            self.axioms.add(subject, RDF.type, kind, notes)
        while self._section(kind, subject):
            pass

    def _section(self, kind: Term, subject: Term) -> bool:
        """Whether there was one."""
        add, heading = self.axioms.add, self.token
        if heading == "Annotations:":
            for name, value, notes in self._annotations():
                add(subject, name, value, notes)
        elif link := _LINKS[kind].get(heading):
            predicate, read, is_converse = link
            self.advance()
            for notes, other in self._annotated_list(partial(read, self)):
                add(*((other, predicate, subject) if is_converse else (subject, predicate, other)), notes)
        elif listing := _LISTS.get((kind, heading)):
            predicate, read_members = listing
            self.advance()
            notes = self._annotations()
            add(subject, predicate, self.axioms.listed(read_members(self)), notes)
        elif kind == OWL.NamedIndividual and self.accept("Facts:"):
            for notes, fact in self._annotated_list(self._fact):
                self._add_fact(subject, *fact, notes)
        else:
            return False
        return True

    def _axiom_of_many(self) -> None:
        if self.token not in _OF_MANY:
            raise self.expected("a frame such as Class:, or a section of this one")
        read, predicate, kind_of_all = _OF_MANY[self.advance()]
        notes, members = self._annotations(), self._list(partial(read, self))
        # An annotation may give a context, which only a triple can have.
        if kind_of_all and len(members) > 2 and not notes:
            self.axioms.node((RDF.type, kind_of_all), (OWL.members, self.axioms.listed(members)))
        else:
            for first, second in combinations(members, 2) if kind_of_all else pairwise(members):
                self.axioms.add(first, predicate, second, notes)

    def _list(self, read: Callable[[], Item], *separators: str) -> list[Item]:
        items = [read()]
        while self.accept(*separators or ","):
            items.append(read())
        return items

    def _annotated_list(self, read: Callable[[], Item]) -> Iterator[tuple[list[Note], Item]]:
        yield self._annotations(), read()
        while self.accept(","):
            yield self._annotations(), read()

    def _annotations(self) -> list[Note]:
        if not self.accept("Annotations:"):
            return []
        self._descend()
        listed = self._annotated_list(lambda: (self.name("an annotation property"), self._value()))
        found = [Note(*pair, notes) for notes, pair in listed]
        self._depth -= 1
        return found

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > self._limits.nesting:
            self._limits.check("nesting", self._depth, "it nests too deeply", self.place())

    def _value(self) -> Term:
        is_individual = not self.sees_literal() or self.term_of(self.token) in self._declared[OWL.NamedIndividual]
        return self.individual() if is_individual else self.literal()

    def _fact(self) -> tuple[bool, Term, Term]:
        return not self.accept("not"), self._property(), self._value()

    def _add_fact(self, subject: Term, holds: bool, name: Term, value: Term, notes: Notes) -> None:
        if name in self._inverses:
            if is_literal(value):
                raise self.error("the value of an inverse property is an individual", -1)
            subject, name, value = value, self._inverses[name], subject
        if holds:
            return self.axioms.add(subject, name, value, notes)
        node = self.axioms.node((RDF.type, OWL.NegativePropertyAssertion), (OWL.assertionProperty, name))
        self.axioms.add(node, OWL.sourceIndividual, subject)
        self.axioms.add(node, OWL.targetValue if is_literal(value) else OWL.targetIndividual, value, notes)

    def _characteristic(self) -> Term:
        if self.token not in _CHARACTERISTICS:
            raise self.expected(", ".join(_CHARACTERISTICS[:-1]) + " or " + _CHARACTERISTICS[-1])
        return OWL[self.advance() + "Property"]

    def _keys(self) -> list[Term]:
        keys = [self._property()]
        while self.accept(",") or self.sees_name() or self.token == "inverse":
            keys.append(self._property())
        return keys

    # Expressions

    def _property(self) -> Term:
        if not self.accept("inverse"):
            return self.name("a property")
        is_bracketed, name = self.accept("("), self.name("a property")
        if is_bracketed:
            self.expect(")")
        self._inverses[node := self.axioms.node((OWL.inverseOf, name))] = name
        return node

    def _class(self) -> Term:
        return self._union(is_data=False)

    def _data_range(self) -> Term:
        return self._union(is_data=True)

    def _union(self, is_data: bool) -> Term:
        primary, kind = partial(self._primary, is_data), RDFS.Datatype if is_data else OWL.Class
        parts = self._list(
            lambda: self.axioms.combined(OWL.intersectionOf, self._list(primary, "and", "that"), kind), "or"
        )
        return self.axioms.combined(OWL.unionOf, parts, kind)

    def _primary(self, is_data: bool) -> Term:
        self._descend()
        kind = RDFS.Datatype if is_data else OWL.Class
        if self.accept("not"):
            complement = OWL.datatypeComplementOf if is_data else OWL.complementOf
            node = self.axioms.node((RDF.type, kind), (complement, self._primary(is_data)))
        elif self.accept("("):
            node = self._union(is_data)
            self.expect(")")
        elif self.accept("{"):
            members = self._list(self.literal if is_data else self.individual)
            self.expect("}")
            node = self.axioms.node((RDF.type, kind), (OWL.oneOf, self.axioms.listed(members)))
        elif is_data:
            node = self._restricted_datatype()
        elif self.token == "inverse" or self.ahead() in _RESTRICTIONS:
            node = self._restriction()
        elif self.token in ("Thing", "Nothing") and self.term_of(self.token) not in self._declared[OWL.Class]:
            node = OWL[self.advance()]
        else:
            node = self.name("a class expression")
        self._depth -= 1
        return node

    def _restriction(self) -> Term:
        on = self._property()
        if not (word := self.accept(*_RESTRICTIONS)):
            raise self.expected(", ".join(_RESTRICTIONS[:-1]) + " or " + _RESTRICTIONS[-1])
        if word == "Self" or (word == "some" and self.accept("Self")):
            return self.axioms.restriction(on, (OWL.hasSelf, literal("true", XSD.boolean)))
        if word == "value":
            return self.axioms.restriction(on, (OWL.hasValue, self._value()))
        if word not in _CARDINALITIES:
            quantifier = OWL.someValuesFrom if word == "some" else OWL.allValuesFrom
            return self.axioms.restriction(on, (quantifier, self._primary(self._takes_data(on))))
        if not (self.token.isascii() and self.token.isdigit()):
            raise self.expected("a whole number")
        number = literal(self.advance().lstrip("0") or "0", XSD.nonNegativeInteger)
        has_filler, is_data = self.sees_name() or self.token in ("not", "(", "{", "inverse"), self._takes_data(on)
        if not has_filler or (filler := self._primary(is_data)) in (OWL.Thing, RDFS.Literal):
            return self.axioms.restriction(on, (_CARDINALITIES[word][0], number))
        qualifier = OWL.onDataRange if is_data else OWL.onClass
        return self.axioms.restriction(on, (_CARDINALITIES[word][1], number), (qualifier, filler))

    def _takes_data(self, on: Term) -> bool:
        """A property without a frame is known by its filler."""
        is_data = on in self._declared[OWL.DatatypeProperty]
        return is_data if is_data != (on in self._declared[OWL.ObjectProperty]) else self._sees_data_range()

    def _sees_data_range(self) -> bool:
        distance = 0
        while self.ahead(distance) in ("not", "("):
            distance += 1
        if (token := self.ahead(distance)) == "{":
            return self.sees_literal(distance + 1)
        if (term := self.term_of(token)) in self._declared[OWL.Class] or self.ahead(distance + 1) in _RESTRICTIONS:
            return False
        is_known = term is not None and (term in XSD or term in DATATYPES or term == RDFS.Literal)
        return (
            is_known
            or token in _SHORT_DATATYPES
            or term in self._declared[RDFS.Datatype]
            or self.ahead(distance + 1) == "["
        )

    def datatype(self) -> Term:
        """Protégé knows each datatype of XSD by its local name, unless the file has one of that name."""
        if self.token in _SHORT_DATATYPES:
            return XSD[self.advance()]
        if self.term_of(self.token) not in self._declared[RDFS.Datatype]:
            if XSD[self.token] in DATATYPES:
                return XSD[self.advance()]
            if self.accept("Literal"):
                return RDFS.Literal
        return super().datatype()

    def _restricted_datatype(self) -> Term:
        datatype = self.datatype()
        if not self.accept("["):
            return datatype
        facets = self.axioms.listed(self._list(partial(self._facet, datatype)))
        self.expect("]")
        return self.axioms.node((RDF.type, RDFS.Datatype), (OWL.onDatatype, datatype), (OWL.withRestrictions, facets))

    def _facet(self, datatype: Term) -> Term:
        if self.token not in _FACETS and self.term_of(self.token) not in _FACETS.values():
            raise self.expected("a facet such as >= or maxLength")
        facet = _FACETS[self.advance()] if self.token in _FACETS else self.name("a facet")
        is_bare, value = self.token[:1] != '"', self.literal()
        # The bound in `double[> 5]` is a double, since no integer is in that value space.
        if is_bare and datatype in (XSD.double, XSD.float):
            value = literal(literal_parts(value)[0], datatype)
        return self.axioms.node((facet, value))

    # SWRL

    def _rule(self) -> None:
        notes, self._data_variables = self._annotations(), set()
        body = self._atoms()
        self.expect("->")
        node = self.axioms.node((RDF.type, SWRL.Imp), (SWRL.body, body), (SWRL.head, self._atoms()))
        self.axioms.annotate(node, notes)

    def _atoms(self) -> Term:
        is_empty = not self.sees_name() and self.token not in ("(", "{", "not", "inverse")
        return self.axioms.listed([] if is_empty else self._list(self._atom, ",", "^"), SWRL.AtomList)

    def _atom(self) -> Term:
        term, count = self.term_of(self.token), self._argument_count()
        if self.token.lower() in _EQUALITY_ATOMS and not any(term in names for names in self._declared.values()):
            return self._atom_node(_EQUALITY_ATOMS[self.advance().lower()], [], self._arguments(2))
        if self.token == "inverse" or count > 1 or (term and count == 1 and is_built_in(term)):
            return self._property_or_built_in()
        if self._sees_data_range():
            return self._atom_node(SWRL.DataRangeAtom, [(SWRL.dataRange, self._data_range())], self._arguments(1))
        return self._atom_node(SWRL.ClassAtom, [(SWRL.classPredicate, self._class())], self._arguments(1))

    def _argument_count(self) -> int:
        """Of an atom that starts with a name. For any other, 0."""
        if not self.sees_name() or self.ahead() != "(":
            return 0
        distance, count = 2, 1
        while (token := self.ahead(distance)) not in (")", ""):
            distance, count = distance + 1, count + (token == ",")
        return count

    def _property_or_built_in(self) -> Term:
        """The two look alike. What has no frame is a built-in if no property could have its arguments."""
        token, name, arguments = self.token, self._property(), self._arguments()
        is_data, is_object = (name in self._declared[kind] for kind in (OWL.DatatypeProperty, OWL.ObjectProperty))
        are_data = [is_literal(argument) or argument in self._data_variables for argument in arguments]
        if not (is_data or is_object or is_blank(name)) and (is_built_in(name) or len(arguments) != 2 or are_data[0]):
            function = (SWRL.builtin, name if ":" in token else SWRLB[token])
            self._data_variables.update(arguments)
            return self.axioms.node(
                (RDF.type, SWRL.BuiltinAtom), function, (SWRL.arguments, self.axioms.listed(arguments))
            )
        if len(arguments) != 2:
            raise self.error(f"a property takes two arguments, not {len(arguments)}", -1)
        if is_data or are_data[1]:
            self._data_variables.add(arguments[1])
        kind = SWRL.DatavaluedPropertyAtom if is_data or are_data[1] else SWRL.IndividualPropertyAtom
        return self._atom_node(kind, [(SWRL.propertyPredicate, name)], arguments)

    def _atom_node(self, kind: Term, predicate: list[tuple[Term, Term]], arguments: list[Term]) -> Term:
        return self.axioms.node((RDF.type, kind), *predicate, *zip((SWRL.argument1, SWRL.argument2), arguments))

    def _arguments(self, count: int | None = None) -> list[Term]:
        self.expect("(")
        arguments = self._list(self._argument)
        if count not in (None, len(arguments)):
            raise self.error(f"this atom takes {count} argument{'s' * (count == 2)}, not {len(arguments)}")
        self.expect(")")
        return arguments

    def _argument(self) -> Term:
        if not self.accept("?"):
            return self._value()
        # In the file's own namespace, a variable could have the name of an individual.
        is_simple = self.token.replace("_", "").replace("-", "").isalnum()
        variable = iri(f"urn:swrl:var#{self.advance()}") if is_simple else self.name("the name of a variable")
        if variable not in self._variables:
            self._variables.add(variable)
            self.axioms.add(variable, RDF.type, SWRL.Variable)
        return variable


_Read = Callable[[_ManchesterParser], Term]
_CLASS: _Read = _ManchesterParser._class
_DATA_RANGE: _Read = _ManchesterParser._data_range
_PROPERTY: _Read = _ManchesterParser._property
_INDIVIDUAL: _Read = _ManchesterParser.individual
_OF_ANY_PROPERTY = {
    "Domain:": (RDFS.domain, _CLASS, False),
    "SubPropertyOf:": (RDFS.subPropertyOf, _PROPERTY, False),
    "SuperPropertyOf:": (RDFS.subPropertyOf, _PROPERTY, True),
    "EquivalentTo:": (OWL.equivalentProperty, _PROPERTY, False),
    "DisjointWith:": (OWL.propertyDisjointWith, _PROPERTY, False),
    "Characteristics:": (RDF.type, _ManchesterParser._characteristic, False),
}
# The sections that give a triple for each item: its predicate, how to read the item, and whether that is the subject.
_LINKS: dict[Term, dict[str, tuple[Term, _Read, bool]]] = {
    OWL.Class: {
        "SubClassOf:": (RDFS.subClassOf, _CLASS, False),
        "SuperClassOf:": (RDFS.subClassOf, _CLASS, True),
        "EquivalentTo:": (OWL.equivalentClass, _CLASS, False),
        "DisjointWith:": (OWL.disjointWith, _CLASS, False),
        "Individuals:": (RDF.type, _INDIVIDUAL, True),
    },
    RDFS.Datatype: {"EquivalentTo:": (OWL.equivalentClass, _DATA_RANGE, False)},
    OWL.ObjectProperty: {
        **_OF_ANY_PROPERTY,
        "Range:": (RDFS.range, _CLASS, False),
        "InverseOf:": (OWL.inverseOf, _PROPERTY, False),
    },
    OWL.DatatypeProperty: {**_OF_ANY_PROPERTY, "Range:": (RDFS.range, _DATA_RANGE, False)},
    OWL.AnnotationProperty: {
        **_OF_ANY_PROPERTY,
        "Range:": (RDFS.range, lambda parser: parser._union(parser._sees_data_range()), False),
    },
    OWL.NamedIndividual: {
        "Types:": (RDF.type, _CLASS, False),
        "SameAs:": (OWL.sameAs, _INDIVIDUAL, False),
        "DifferentFrom:": (OWL.differentFrom, _INDIVIDUAL, False),
    },
}
# The sections that give one triple, whose object is a list.
_LISTS: dict[tuple[Term, str], tuple[Term, Callable[[_ManchesterParser], list[Term]]]] = {
    (OWL.Class, "DisjointUnionOf:"): (OWL.disjointUnionOf, lambda parser: parser._list(parser._class)),
    (OWL.Class, "HasKey:"): (OWL.hasKey, _ManchesterParser._keys),
    (OWL.ObjectProperty, "SubPropertyChain:"): (
        OWL.propertyChainAxiom,
        lambda parser: parser._list(parser._property, "o"),
    ),
}
# How to read a member, the predicate between two, and the class of a node that lists more than two.
_OF_MANY: dict[str, tuple[_Read, Term, Term | None]] = {
    "EquivalentClasses:": (_CLASS, OWL.equivalentClass, None),
    "DisjointClasses:": (_CLASS, OWL.disjointWith, OWL.AllDisjointClasses),
    "EquivalentProperties:": (_PROPERTY, OWL.equivalentProperty, None),
    "DisjointProperties:": (_PROPERTY, OWL.propertyDisjointWith, OWL.AllDisjointProperties),
    "SameIndividual:": (_INDIVIDUAL, OWL.sameAs, None),
    "DifferentIndividuals:": (_INDIVIDUAL, OWL.differentFrom, OWL.AllDifferent),
}
