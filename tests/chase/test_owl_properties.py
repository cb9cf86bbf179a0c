"""OWL 2 RL and RDFS on random ontologies: against owlrl, and against the same chase without its shortcuts."""

import owlrl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rdflib import BNode, Graph

from rdfctx import KnowledgeBase
from rdfctx.chase.database import TRIPLES
from rdfctx.chase.engine import fixpoint
from rdfctx.chase.equality import sameas_groups as folding
from rdfctx.core.questions.claims import explainer

from .. import naive, programs
from ..programs import EX, PREFIXES, annotated_closure, knowledge

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

NAMES = {"i": "abcd", "c": "CDE", "p": "pqr"}
SCHEMA = """{c} rdfs:subClassOf {c}
{p} rdfs:subPropertyOf {p}
{p} rdfs:domain {c}
{p} rdfs:range {c}""".splitlines()
FACTS = ["{i} {p} {i}", "{i} {p} {i}", "{i} a {c}"]
AXIOMS = """{c} owl:equivalentClass {c}
{p} owl:equivalentProperty {p}
{p} owl:inverseOf {p}
{p} a owl:TransitiveProperty
{p} a owl:SymmetricProperty
{p} a owl:FunctionalProperty
{p} a owl:InverseFunctionalProperty
{p} a owl:ObjectProperty
{c} a owl:Class
{i} owl:sameAs {i}
{c} owl:someValuesFrom {c} ; owl:onProperty {p}
{c} owl:allValuesFrom {c} ; owl:onProperty {p}
{c} owl:hasValue {i} ; owl:onProperty {p}
{c} owl:maxCardinality "1"^^xsd:nonNegativeInteger ; owl:onProperty {p}
{c} owl:maxQualifiedCardinality 1 ; owl:onClass {c} ; owl:onProperty {p}
{c} owl:intersectionOf ({c} {c})
{c} owl:unionOf ({c} {c})
{c} owl:oneOf ({i} {i})
{p} owl:propertyChainAxiom ({p} {p})
{p} owl:propertyChainAxiom ({p} {p} {p})""".splitlines()
CONSTRAINTS = """{c} owl:disjointWith {c}
{c} owl:complementOf {c}
{p} a owl:IrreflexiveProperty
{p} a owl:AsymmetricProperty
{p} owl:propertyDisjointWith {p}
{i} owl:differentFrom {i}
[] a owl:AllDisjointClasses ; owl:members (:C :D :E)
[] owl:sourceIndividual {i} ; owl:assertionProperty {p} ; owl:targetIndividual {i}""".splitlines()
# owlrl gets keys wrong, so these are only compared with rdfctx itself.
KEYS = ["{c} owl:hasKey ({p})", "{c} owl:hasKey ({p} {p})"]


@st.composite
def lines(draw, templates, fewest=2, most=7):
    chosen = draw(st.lists(st.sampled_from(templates), min_size=fewest, max_size=most))
    parts = [template.replace("}", "{").split("{") for template in chosen]
    return [
        "".join(":" + draw(st.sampled_from(NAMES[p])) if n % 2 else p for n, p in enumerate(axiom)) for axiom in parts
    ]


def turtle(statements):
    return "".join(f"{statement} .\n" for statement in statements)


def about_example_terms(graph):
    """owlrl adds the reflexive owl:sameAs triples, and leaves out some other reflexive ones."""
    return {(s, p, o) for s, p, o in graph if s in EX and o in EX and (s != o or p in EX)}


@given(lines(FACTS, 4), lines(SCHEMA + AXIOMS), lines(CONSTRAINTS, 0, 1))
def test_owl_rl_agrees_with_owlrl(facts, axioms, constraints):
    graph = Graph().parse(data=PREFIXES + turtle(facts + axioms + constraints))
    kb = KnowledgeBase(graph)
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    assert about_example_terms(kb.project()) == about_example_terms(graph)
    assert bool(kb.contradictions()) == any("agent-ont#error" in predicate for predicate in graph.predicates())


@given(lines(FACTS, 4), lines(SCHEMA))
def test_rdfs_agrees_with_owlrl(facts, axioms):
    graph = Graph().parse(data=PREFIXES + turtle(facts + axioms))
    kb = KnowledgeBase(graph, regime="rdfs")
    owlrl.DeductiveClosure(owlrl.RDFS_Semantics, axiomatic_triples=True).expand(graph)
    ours, theirs = about_example_terms(kb.project()), about_example_terms(graph)
    assert ours == theirs


EQUALITIES = lines(["{i} owl:sameAs {i}", "{i} owl:sameAs {i}", "{c} owl:sameAs {c}", "{p} owl:sameAs {p}"], 1, 4)
RULES = [
    "",
    ":F(X) :- :p(X, Y), not :C(Y).",
    ":s(X, Y) :- :p(X, Z), :p(Y, Z), X != Y.",
    ":t(X, X, Y) :- :q(X, Y). :F(Y) :- :t(X, :a, Y).",
]


@given(
    lines(FACTS, 4), lines(SCHEMA + AXIOMS + KEYS + CONSTRAINTS, 1, 5), EQUALITIES, st.sampled_from(RULES), st.data()
)
def test_shortcuts_and_folding_change_nothing(facts, axioms, equalities, rules, data):
    places = st.just(programs.TOP) | st.just(programs.TOP) | programs.contexts()
    text = turtle([line + programs.block(data.draw(places)) for line in facts + equalities] + axioms)

    def outcome():
        kb = knowledge(text, "turtle").parse(PREFIXES + rules, "dlgp")
        contradictory = {programs.from_context(c) for found in kb.contradictions() for c in found.contexts}
        return annotated_closure(kb), naive.maximal(contradictory)

    usual = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folding, "MIN_PAIRS", 0)
        patch.setattr(folding, "MIN_PAIRS_PER_MEMBER", 0)
        assert outcome() == usual
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fixpoint.Chase, "_selectors", lambda chase, rule: {})
        assert outcome() == usual


@settings(max_examples=settings().max_examples // 2)
@given(lines(FACTS, 4), lines(SCHEMA + AXIOMS + KEYS, 1, 4), lines(["{i} owl:sameAs {i}"], 2, 5), st.data())
def test_groups_that_fold_in_contexts_have_real_proofs(facts, axioms, links, data):
    places = st.sampled_from([programs.TOP, *data.draw(st.lists(programs.contexts(), min_size=2, max_size=3))])
    text = turtle([line + programs.block(data.draw(places)) for line in facts + links] + axioms)
    usual = annotated_closure(knowledge(text, "turtle"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folding, "MIN_PAIRS", 0)
        patch.setattr(folding, "MIN_PAIRS_PER_MEMBER", 0)
        request = (kb := knowledge(text, "turtle"))._request()
        assert annotated_closure(kb) == usual
        reader, stated = request.reader(), request.inputs.statements.written(TRIPLES)[:3].T
        stated = {tuple(request.dictionary.decode(terms)) for terms in stated}
        for fact in data.draw(st.lists(st.sampled_from(sorted(usual)), min_size=4, max_size=4)):
            contexts = reader.contexts_of(request.dictionary.encode_all(fact.arguments)[:, None])[1]
            assert set(map(reader.contexts.region, contexts.tolist())) >= usual[fact]
            proof = explainer(request.within(max(usual[fact], key=str))).about(fact)
            assert proof.holds and proof.fact == fact
            for _, step, _ in proof.walk():
                assert step.fact.arguments in stated if step.file else follows(step), step.text(request.show)


def follows(step):
    """Whether a step is an instance of its rule. Helper facts are not shown, so rules with those pass."""
    atoms, premises = step.rule.body.atoms, [premise.fact.arguments for premise in step.premises]
    if step.remark.startswith("along"):
        name = step.fact.arguments[0]
        for link in premises:
            name = link[2 - link.index(name)]
        return name == step.fact.arguments[2]
    if not all(atom.is_triple for atom in atoms):
        return True
    patterns = [
        tuple("V" + term if term[0] == "?" else term for term in atom.arguments) for atom in (*atoms, *step.rule.head)
    ]
    instances = naive.matches(patterns[: len(atoms)], premises)
    return any(
        naive.ground(head, values) == step.fact.arguments for values in instances for head in patterns[len(atoms) :]
    )


@given(lines(FACTS, 4), lines(SCHEMA + AXIOMS + KEYS + CONSTRAINTS), st.data())
def test_changes_to_facts_and_axioms(facts, axioms, data):
    graph = Graph().parse(data=PREFIXES + turtle(facts + axioms))
    triples = sorted((t for t in graph if not any(isinstance(n, BNode) for n in t)), key=str)
    kb = KnowledgeBase(graph)
    for triple in data.draw(st.lists(st.sampled_from(triples), min_size=2, max_size=5)):
        kb.holds(triple)
        for target in (kb, graph):
            (target.remove if triple in graph else target.add)(triple)
        fresh = KnowledgeBase(graph)
        assert annotated_closure(kb) == annotated_closure(fresh)
        assert len(kb.contradictions()) == len(fresh.contradictions())
    assert all(explanation.holds for explanation in kb.explain("?x a ?c")[1:])
