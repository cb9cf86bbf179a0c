"""The Manchester syntax, against the same axioms in functional syntax."""

import os
import random

import pytest

from rdfctx import Context, InputError, KnowledgeBase, LimitError, RdfctxWarning

from ..rdf.helpers import canonical, read

EX = "http://example.org/"
HEAD = f"Prefix: : <{EX}> Prefix: ctx: <https://w3id.org/rdfctx#> Ontology: <{EX}o>\n"
SEEDS = range(int(os.environ.get("EXAMPLES", 60)))
FRAMES = {"Class": "A B", "ObjectProperty": "p q", "DataProperty": "d", "Individual": "a b", "Datatype": "T"}
LITERALS = [("1", '"1"^^xsd:integer'), ("-2.50", '"-2.50"^^xsd:decimal'), ("1e3f", '"1e3"^^xsd:float')]
LITERALS += [(text, text) for text in (r'"a \" # \\ and"', '"x"@en', '"2020"^^xsd:gYear')]
DATATYPES = [("integer", "xsd:integer"), ("string", "xsd:string"), ("xsd:date", "xsd:date"), ("T", ":T")]
COUNTS = {"min": "Min", "max": "Max", "exactly": "Exact"}


class Expressions:
    """Each method gives an expression in both syntaxes, with only the brackets that the grammar needs."""

    def __init__(self, draw):
        self.draw = draw

    def name(self, kind):
        local = self.draw.choice(FRAMES[kind].split())
        return self.draw.choice([local, f":{local}", f"<{EX}{local}>"]), f":{local}"

    def joined(self, word, function, part):
        texts, functions = zip(*(part() for _ in range(self.draw.choice([1, 1, 2, 3]))))
        return f" {word} ".join(texts), f"{function}({' '.join(functions)})" if functions[1:] else functions[0]

    def union(self, kind, depth):
        word = "and" if kind == "Data" else self.draw.choice(["and", "and", "that"])
        primary = self.data_primary if kind == "Data" else self.primary
        return self.joined(
            "or", f"{kind}UnionOf", lambda: self.joined(word, f"{kind}IntersectionOf", lambda: primary(depth))
        )

    def atomic(self, kind, depth, name, member):
        choice = self.draw.randrange(6 if depth else 2)
        if choice == 2:
            text, function = self.union(kind, depth - 1)
            return f"({text})", function
        if choice == 3:
            text, function = self.atomic(kind, depth - 1, name, member)
            return f"not {text}", f"{kind}ComplementOf({function})"
        if choice == 4:
            texts, functions = zip(member(), member())
            return "{" + ",".join(texts) + "}", f"{kind}OneOf({' '.join(functions)})"
        return name()

    def data_primary(self, depth):
        restricted = 'integer[<5,>= -1]', 'DatatypeRestriction(xsd:integer xsd:maxExclusive "5"^^xsd:integer xsd:minInclusive "-1"^^xsd:integer)'  # fmt: skip
        return self.atomic(
            "Data", depth, lambda: self.draw.choice([*DATATYPES, restricted]), lambda: self.draw.choice(LITERALS)
        )

    def primary(self, depth):
        if not depth or self.draw.random() < 0.5:
            return self.atomic("Object", depth, lambda: self.name("Class"), lambda: self.name("Individual"))
        kind = self.draw.choice(["Object", "Data"])
        on, name = self.name(f"{kind}Property")
        if kind == "Object" and self.draw.random() < 0.3:
            on, name = self.draw.choice(["inverse {}", "inverse({})"]).format(on), f"ObjectInverseOf({name})"
        word = self.draw.choice(["some", "only", "value", *COUNTS, *["Self"] * (kind == "Object")])
        text, filler = self.data_primary(depth - 1) if kind == "Data" else self.primary(depth - 1)
        if word == "Self":
            return f"{on} Self", f"ObjectHasSelf({name})"
        if word == "value":
            text, value = self.draw.choice(LITERALS) if kind == "Data" else self.name("Individual")
            return f"{on} value {text}", f"{kind}HasValue({name} {value})"
        if word in COUNTS:
            text, filler = self.draw.choice([(text, filler), ("", "")])
            return f"{on} {word} 2 {text}", f"{kind}{COUNTS[word]}Cardinality(2 {name} {filler})"
        return f"{on} {word} {text}", f"{kind}{'Some' if word == 'some' else 'All'}ValuesFrom({name} {filler})"


def both(draw):
    text, function = Expressions(draw).union("Object", 2)
    entities = [(kind, name) for kind, names in FRAMES.items() for name in names.split()]
    frames = [f"{kind}: {name}" for kind, name in entities] + [f"Class: A SubClassOf: {text} # Class: C"]
    declared = (f"Declaration({kind.replace('Ind', 'NamedInd')}(:{name}))" for kind, name in entities)
    functional = f"Prefix(:=<{EX}>) Ontology(<{EX}o> {' '.join(declared)} SubClassOf(:A {function}))"
    return HEAD + "\n".join(draw.sample(frames, len(frames))), functional


def test_expressions_mean_what_they_do_in_functional_syntax():
    for manchester, functional in map(both, map(random.Random, SEEDS)):
        assert read(manchester, "omn") == read(functional, "ofn"), manchester


def test_damaged_text_is_read_or_refused_with_its_place():
    refused = 0
    for draw in map(random.Random, range(total := 4 * len(SEEDS))):
        text = both(draw)[0] + "\nIndividual: a Facts: not p b, d 1 Rule: A(?x), d(?x, ?y) -> p(?x, a)"
        start = draw.randrange(len(HEAD), len(text))
        damage = draw.choice([*'()[]{}<>,:?"\\^@#- \0é', "", "not ", "inverse ", "Annotations: ", "_:", "->", "x:"])
        try:
            assert read(text[:start] + damage + text[start + draw.randrange(3) :], "omn", [])
        except InputError as error:
            assert error.location.line > 1
            refused += 1
    assert total / 4 < refused < total


@pytest.mark.parametrize(
    ("text", "turtle"),
    [
        (
            "Class: p some A SubClassOf: B",
            "[ a owl:Restriction ; owl:onProperty :p ; owl:someValuesFrom :A ] rdfs:subClassOf :B .",
        ),
        ("Class: A HasKey: p inverse q, d", ":A a owl:Class ; owl:hasKey (:p [ owl:inverseOf :q ] :d) ."),
        (
            "EquivalentClasses: Thing, d max 1 integer, d max 1 rdfs:Literal",
            """owl:Thing owl:equivalentClass _:a . _:a a owl:Restriction ; owl:onProperty :d ; owl:onDataRange xsd:integer ;
            owl:maxQualifiedCardinality "1"^^xsd:nonNegativeInteger ; owl:equivalentClass
            [ a owl:Restriction ; owl:onProperty :d ; owl:maxCardinality "1"^^xsd:nonNegativeInteger ] .""",
        ),
        (
            "ObjectProperty: p Characteristics: Transitive SubPropertyChain: p o q SuperPropertyOf: q",
            ":p a owl:ObjectProperty, owl:TransitiveProperty ; owl:propertyChainAxiom (:p :q) . :q rdfs:subPropertyOf :p .",
        ),
        (
            "Individual: OR Types: p SOME B",
            ":OR a owl:NamedIndividual, [ a owl:Restriction ; owl:onProperty :p ; owl:someValuesFrom :B ] .",
        ),
        ("DataProperty: d Range: dateTime", ":d a owl:DatatypeProperty ; rdfs:range xsd:dateTime ."),
        ('Individual: _:x Facts: p _:x, d "a@en"^^rdf:PlainLiteral, d true', '_:x :p _:x ; :d "a"@en, true .'),
        ("DifferentIndividuals: a, b, c", "[] a owl:AllDifferent ; owl:members (:a :b :c) ."),
        (
            'Annotations: Annotations: by a note "x"',
            """:o :note "x" . [] a owl:Annotation ; :by :a ;
            owl:annotatedSource :o ; owl:annotatedProperty :note ; owl:annotatedTarget "x" .""",
        ),
    ],
)
def test_frames(text, turtle):
    assert read(HEAD + text, "omn") == canonical(":o a owl:Ontology . " + turtle, "ttl")


def parsed(text, **options):
    return KnowledgeBase(**options).parse(HEAD + text, "omn")


def test_an_annotation_gives_an_axiom_its_context():
    kb = parsed(
        """Individual: a Types: A, B, C Facts: p b, Annotations: ctx:at 2005 not p b
        DisjointClasses: Annotations: ctx:at 2001 A, D, C"""
    )
    assert sorted(found.contexts[0].start for found in kb.contradictions()) == [2001, 2005]


@pytest.mark.parametrize(
    "body",
    [
        "tons(?b, ?t), swrlb:greaterThan(?t, 100)",
        "tons(?b, ?t) ^ multiply(?u, ?t, 2) ^ greaterThan(?u, 200)",
        "tons(?<urn:swrl:var#b>, ?t), integer[> 100](?t)",
        "(tons some xsd:integer[> 100])(?b), inverse (owns)(?b, ?o), DifferentFrom(?o, ?b)",
    ],
)
def test_rules(body):
    data = "Individual: tern Facts: tons 250 Individual: skua Facts: tons 50 Individual: ann Facts: owns tern DifferentFrom: tern"
    kb = parsed(f"DataProperty: tons {data} Rule: {body} -> Big(?b)", strict=True)
    assert [str(row[0]) for row in kb.query("SELECT ?b { ?b a :Big }")] == [f"{EX}tern"]


@pytest.mark.parametrize("name", ["<http://swrl.stanford.edu/ontologies/built-ins/3.3/temporal.owl#before>", ":before"])
def test_a_built_in_that_is_not_supported_is_reported(name):
    with pytest.warns(RdfctxWarning, match="the built-in .*before> is not supported"):
        parsed(f"DataProperty: d Rule: d(?b, ?s), {name}(?s, 1) -> Back(?b)")


@pytest.mark.parametrize(
    ("syntax", "text"),
    [
        ("omn", HEAD + "Individual: a Types: A Rule: Annotations: ctx:from 2000 A(?x) -> B(?x)"),
        (
            "ofn",
            f"""Prefix(:=<{EX}>) Ontology(ClassAssertion(:A :a) DLSafeRule(Annotation(<https://w3id.org/rdfctx#from>
            "2000"^^xsd:integer) Body(ClassAtom(:A Variable(:x))) Head(ClassAtom(:B Variable(:x)))))""",
        ),
    ],
)
def test_an_annotation_stands_on_its_rule(syntax, text):
    kb = KnowledgeBase(strict=True).parse(text, syntax)
    assert [kb.holds(":a a :B", Context(at=year)) for year in (1999, 2000)] == [False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Class: A\n  Subclassof: B",
            "it:3:3: .* expected a frame such as Class:, or a section of this one, found 'Subclassof:'",
        ),
        ("Class: A SubClassOf: x:B", "x: is neither a keyword nor a declared prefix"),
        ("Class: A SubClassOf: p some", "expected a class expression, found the end"),
        ("Class: A SubClassOf: p min -1", "expected a whole number"),
        ('Individual: a Facts: d "x', "this text never ends"),
    ],
)
def test_errors(text, message):
    with pytest.raises(InputError, match=message):
        read(HEAD + text, "omn")


def test_what_nests_too_deeply_is_refused():
    with pytest.raises(LimitError, match="nests too deeply"):
        read(HEAD + "Class: A SubClassOf: " + "(" * 5000, "omn")
