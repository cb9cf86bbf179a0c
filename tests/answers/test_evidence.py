"""Conditioning against ProbLog's evidence, and rules whose probability is a variable."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from problog import get_evaluatable
from problog.errors import InconsistentEvidenceError
from problog.program import PrologString

from rdfctx import InputError, RdfctxWarning

from .. import programs
from ..naive import TOP
from ..programs import EX, atom_text, knowledge, rule_text
from .test_probability_properties import CHANCES, tangled

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")


def problog_chances(text):
    """Its forward compiler, which the other tests use, fails on negative evidence."""
    found = get_evaluatable("sdd").create_from(PrologString(text)).evaluate()
    return {(term.functor, *map(str, term.args)): chance for term, chance in found.items() if chance}


def prolog(atom):
    return f"{atom[0]}({', '.join(atom[1:])})" if atom else "bottom"


@given(
    st.lists(st.tuples(programs.atoms("ab", "pqr"), CHANCES), min_size=5, max_size=8),
    st.lists(programs.rules(context=st.just(TOP)), min_size=2, max_size=4),
    st.data(),
)
def test_against_problog(facts, rules, data):
    heads = [(name, *"XYZ"[:arity]) for name, arity in programs.ARITIES.items()]
    theirs = [f"{chance}::{prolog(fact)}." for fact, chance in facts] + ["bottom :- fail."]
    for rule in rules:
        body = [*map(prolog, rule.body), *(f"{a} \\= {b}" for a, b in rule.different)]
        theirs.append(f"{prolog(rule.head)} :- {', '.join(body)}.")
    theirs += [f"{prolog(atom)} :- fail. query({prolog(atom)})." for atom in heads]
    possible = [None, *sorted(problog_chances("\n".join(theirs)))]
    evidence = data.draw(st.dictionaries(st.sampled_from(possible), st.booleans(), min_size=1, max_size=3))
    theirs += [f"evidence({prolog(atom)}, {str(holds).lower()})." for atom, holds in evidence.items()]

    stated = [f"{atom_text(fact)} {{| ctx:probability {chance} |}}." for fact, chance in facts]
    kb = knowledge("\n".join([*stated, *map(rule_text, rules)]), regime="none")
    holding, failing = (
        [f"? :- {atom_text(atom)}." if atom else "!" for atom, holds in evidence.items() if holds == wanted]
        for wanted in (True, False)
    )

    def ours():
        return {
            (atom[0], *(term.removeprefix(str(EX)) for term in row.answer.values())): row.probability
            for atom in heads
            for row in kb.probability(
                f"?({', '.join(atom[1:])}) :- {atom_text(atom)}.", given=holding, given_not=failing
            )
        }

    try:
        expected = problog_chances("\n".join(theirs))
    except InconsistentEvidenceError:
        with pytest.raises(InputError, match="the evidence has probability 0"):
            ours()
    else:
        assert ours() == pytest.approx(expected, abs=1e-9)


def test_much_evidence_does_not_round_to_impossible():
    facts = (f":{kind}(:n{n}) {{| ctx:probability 0.9 |}}." for n in range(500) for kind in ("Cat", "Dog"))
    kb = knowledge("\n".join([*facts, "! :- :Cat(X), :Dog(X)."]), regime="none")
    assert kb.probability(":n7 a :Cat", given_not="!")[0].probability == pytest.approx(0.09 / 0.19)


def test_a_conditioned_estimate_has_a_wider_error():
    text, claim = tangled(cyclic=True)
    (exact,) = knowledge(text, regime="none").probability(claim, given=":n0 :r :n1")
    (found,) = knowledge(text, regime="none", limits={"lineage": 0}).probability(claim, given=":n0 :r :n1")
    assert found.estimate and found.error > 0.01
    assert found.probability == pytest.approx(exact.probability, abs=found.error)


SCORES = ":score(:a, 0.5). :score(:a, 0.2). :score(:b, 0.5). :score(:c, 0)."


@pytest.mark.parametrize(("per", "both"), [("", 0.3), ("; ctx:per P", 0.5)])
def test_a_rule_takes_its_probability_from_each_match(per, both):
    kb = knowledge(SCORES + f":Spam(X) :- :score(X, P) {{| ctx:probability P {per} |}}.", strict=True)
    assert [row.probability for row in kb.probability("?x a :Spam")] == [0.6, 0.5]
    assert kb.probability(":a a :Spam . :b a :Spam")[0].probability == both
    assert not kb.holds(":c a :Spam")


def test_a_bad_probability_of_a_rule_is_named():
    with pytest.raises(InputError, match="must be from 0 to 1, not 7"):
        knowledge(":score(:a, 7). :Spam(X) :- :score(X, P) {| ctx:probability P |}.").probability("?x a :Spam")
    with pytest.warns(RdfctxWarning, match="a variable of the body, not Q"):
        knowledge(":Spam(X) :- :score(X, P) {| ctx:probability Q |}.")
