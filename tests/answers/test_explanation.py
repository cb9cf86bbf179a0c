"""Explanations inside large owl:sameAs groups, and of faulty annotations."""

import pytest
from rdflib import OWL

from rdfctx import Context

from ..programs import EX, PREFIXES, knowledge

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

SIZE = 3_000
SHARED = "{| ctx:from 2010 ; ctx:source :A |}"


def chain(annotation=""):
    return "".join(f":i{n} owl:sameAs :i{n + 1} {annotation} ." for n in range(SIZE))


def leaves(step):
    return {step.fact} if step.file else set().union(*map(leaves, step.premises))


def links(first, last):
    return {(EX[f"i{n}"], OWL.sameAs, EX[f"i{n + 1}"]) for n in range(first, last)}


@pytest.mark.parametrize("annotation", ["", SHARED])
def test_the_links_between_two_names(annotation):
    kb = knowledge(chain(annotation) + ":i700 :p :x . :p rdfs:domain :C .", "turtle")
    (proof,) = kb.explain(":i705 owl:sameAs :i702")
    assert (proof.fact, proof.rule, leaves(proof)) == ((EX.i705, OWL.sameAs, EX.i702), "eq-trans", links(702, 705))
    (proof,) = kb.explain(":i702 a :C")
    assert (proof.fact[0], proof.rule) == (EX.i702, "eq-rep-s")
    assert {leaf for leaf in leaves(proof) if leaf[0] != EX.p} == {(EX.i700, EX.p, EX.x), *links(700, 702)}
    assert kb._snapshot.reader().closure.chase.database.rows_added < 1_000


def test_links_that_rules_derived():
    mail = "".join(f":i{n} :mail :box {SHARED} ." for n in range(400))
    kb = knowledge(mail + ":mail a owl:InverseFunctionalProperty . :i7 a :A . :i9 a :B .", "turtle")
    kb.parse(PREFIXES + ":C(X) :- :A(X), :B(X).", "dlgp")
    (proof,) = kb.explain(":i9 a :C")
    assert "prp-ifp" in str(proof)
    assert {(EX.i7, EX.mail, EX.box), (EX.i9, EX.mail, EX.box)} < leaves(proof)
    assert not kb.holds(":i9 a :C", Context(at=2009))


def test_a_link_that_does_not_hold_then():
    kb = knowledge(chain(SHARED) + ":i700 :p :x .", "turtle")
    assert kb.holds(":i700 :p :x", Context(at=2005))
    text = str(kb.explain(":i701 :p :x", Context(at=2005))[0])
    assert text.startswith("NOT :i701 :p :x  [holds only: from 2010; by :A]")
    assert "NOT :i700 owl:sameAs :i701" in text


@pytest.mark.parametrize("claim", [":a :p :b", ":a a :C", "?x :p :b"])
def test_a_faulty_annotation_is_the_reason(claim):
    kb = knowledge(":a :p :b {| ctx:from 2020 ; ctx:to 2010 |} . :p rdfs:domain :C .", "turtle")
    (proof,) = kb.explain(claim)
    assert not proof.holds
    assert "faulty annotation supports nothing: it ends (2010) before it starts (2020)" in str(proof)


def test_a_group_stays_folded_beside_a_negation_of_other_things():
    kb = knowledge(chain(SHARED) + ":x a :A . :i7 a :B .", "turtle").parse(
        PREFIXES + ":C(X) :- :A(X), not :B(X).", "dlgp"
    )
    assert kb.holds(":x a :C . :i9 a :B")
    assert kb._snapshot.reader().closure.folding
