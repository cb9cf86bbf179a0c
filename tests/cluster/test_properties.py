"""However it is shared out, the closure is the embedded one."""

import math
import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from rdflib import RDF

from rdfctx import CTX, Context

from ..naive import TOP
from ..programs import EX, YEARS, as_context, as_triple, block, contexts, dlgp, rule_sets, statements
from .helpers import assert_as_embedded, write

WORKERS = st.integers(1, 5)
# With 0, nearly every subject is crowded, some from the start and some later.
CROWDS = st.sampled_from([0, 1, 1000])


def fewer(times):
    return settings(max_examples=settings().max_examples // times)


def as_nquads(stated, styles):
    """Each annotation is on a graph, a reifier or a classic statement."""
    lines = []
    for number, ((fact, (first, last, sources)), style) in enumerate(zip(stated, styles)):
        terms, node = [term.n3() for term in as_triple(fact)], f"_:n{number}"
        said = [(CTX[name], f'"{time}"') for name, time in (("from", first), ("to", last)) if math.isfinite(time)]
        said += [(CTX.source, EX[source].n3()) for source in sorted(sources or ())]
        lines.append(" ".join([*terms, node if style == "graph" else ""]).strip() + " .")
        if said and style == "reifier":
            said.append((f"{RDF}reifies", f"<<( {' '.join(terms)} )>>"))
        elif said and style == "classic":
            said += [(RDF.type, RDF.Statement.n3()), *zip((RDF.subject, RDF.predicate, RDF.object), terms)]
        lines += [f"{node} <{name}> {value} ." for name, value in said]
    return "\n".join(lines) + "\n"


def compare(workers, crowd, options=None, **texts):
    with tempfile.TemporaryDirectory() as folder:
        assert_as_embedded(write(Path(folder), **texts), workers, crowd, **options or {})


@fewer(2)
@given(
    statements(),
    rule_sets(),
    st.lists(st.sampled_from(["graph", "reifier", "classic"]), min_size=14, max_size=14),
    st.none() | contexts(),
    st.booleans(),
    WORKERS,
    CROWDS,
)
def test_random_rules_and_contexts(stated, rules, styles, asked, pooled, workers, crowd):
    triples, others = ([fact for fact in stated if (len(fact[0]) < 4) == is_triple] for is_triple in (True, False))
    options = {"regime": "none", "context": asked and as_context(asked), "pool_sources": pooled}
    compare(workers, crowd, options, data_nq=as_nquads(triples, styles), rules_dlp=dlgp(others, rules))


INDIVIDUAL, CLASS, PROPERTY = (st.sampled_from(names.split()) for names in (":a :b :c :d", ":A :B :C", ":p :q :r"))
VALUE = INDIVIDUAL | st.sampled_from(["1", "1.0", '"x"'])
KINDS = "Functional InverseFunctional Transitive Symmetric Asymmetric Irreflexive".split()


def said(template, *parts):
    return st.tuples(*parts).map(lambda terms: template.format(*terms))


def one_of(words):
    return st.sampled_from(words.split())


FACTS = st.one_of(
    said("{} a {}", INDIVIDUAL, CLASS),
    said("{} {} {}", INDIVIDUAL, PROPERTY, INDIVIDUAL),
    said("{} {} {}", INDIVIDUAL, PROPERTY, VALUE),
)
AXIOMS = st.one_of(
    said("{} {} {}", INDIVIDUAL, one_of("owl:sameAs owl:sameAs owl:differentFrom"), INDIVIDUAL),
    said("{} {} {}", CLASS, one_of("rdfs:subClassOf owl:equivalentClass owl:disjointWith owl:sameAs"), CLASS),
    said(
        "{} {} {}", PROPERTY, one_of("rdfs:subPropertyOf owl:inverseOf owl:propertyDisjointWith owl:sameAs"), PROPERTY
    ),
    said("{} {} {}", PROPERTY, one_of("rdfs:domain rdfs:range"), CLASS),
    said("{} a owl:{}Property", PROPERTY, st.sampled_from(KINDS)),
    said("{} owl:onProperty {} ; {} {}", CLASS, PROPERTY, one_of("owl:someValuesFrom owl:allValuesFrom"), CLASS),
    said("{} owl:onProperty {} ; owl:hasValue {}", CLASS, PROPERTY, VALUE),
    said("{} owl:onProperty {} ; owl:onClass {} ; owl:maxQualifiedCardinality 1", CLASS, PROPERTY, CLASS),
    said("{} {} ({} {})", CLASS, one_of("owl:intersectionOf owl:unionOf"), CLASS, CLASS),
    said("{} owl:hasKey ({} {})", CLASS, PROPERTY, PROPERTY),
    said("{} owl:propertyChainAxiom ({} {})", PROPERTY, PROPERTY, PROPERTY),
    said(
        "[] owl:sourceIndividual {} ; owl:assertionProperty {} ; owl:targetIndividual {}",
        INDIVIDUAL,
        PROPERTY,
        INDIVIDUAL,
    ),
    # Schema that only the data gives.
    said("{} rdfs:subPropertyOf {}", PROPERTY, one_of("rdfs:subClassOf rdf:type owl:sameAs")),
)


def turtle(drawn):
    return "".join(f"{text}{block(context)} .\n" for text, context in drawn)


def annotated(texts, **sizes):
    return st.lists(st.tuples(texts, st.just(TOP) | contexts()), **sizes)


@fewer(6)
@given(
    annotated(FACTS, min_size=4, max_size=10),
    annotated(AXIOMS, min_size=2, max_size=6),
    one_of("owl-rl owl-rl owl-rl pd rdfs"),
    st.sampled_from([False, False, False, True]),
    st.integers(2, 4),
    CROWDS,
)
def test_random_ontologies(facts, axioms, regime, tautologies, workers, crowd):
    options = {"regime": regime, "tautologies": tautologies, "syntax": "nq"}
    compare(workers, crowd, options, all_ttl=turtle(facts + axioms))


INVENTING = [
    ":p(X, N), :s(N) :- :q(X).",
    ":r(X, N), :t(X, N, M) :- :p(X, Y), :q(Y).",
    ":u(Y, N) :- :r(X, Y), :s(X).",
    ":v(X, Y) :- :p(X, Z), :p(Y, Z), X != Y.",
    ":w(X, Z) :- :p(X, Y), :u(Y, Z).",
    "! :- :r(X, A), :u(X, B), A != B.",
]


@fewer(6)
@given(statements(), st.lists(st.sampled_from(INVENTING), min_size=2, unique=True), WORKERS, CROWDS)
def test_nulls(stated, rules, workers, crowd):
    compare(workers, crowd, {"regime": "none"}, rules_dlp="\n".join([dlgp(stated), *rules]))


EQUATING = ["A = B :- :p(X, A), :p(X, B).", "A = B :- :r(X, A), :p(X, B).", "A = B :- :u(X, A), :r(X, B)."]


@fewer(6)
@given(
    statements(context=st.just(TOP) | contexts().map(lambda context: (*context[:2], None)), most=7),
    st.sampled_from(YEARS),
    st.lists(st.sampled_from(INVENTING), min_size=2, unique=True),
    st.lists(st.sampled_from(EQUATING), min_size=1, max_size=2, unique=True),
    WORKERS,
    CROWDS,
)
def test_equalities(stated, year, rules, equalities, workers, crowd):
    """Which of two merged nulls stays is arbitrary, so closures are alike only at each point in time."""
    compare(
        workers,
        crowd,
        {"regime": "none", "context": Context(at=year)},
        rules_dlp="\n".join([dlgp(stated), *rules, *equalities]),
    )
