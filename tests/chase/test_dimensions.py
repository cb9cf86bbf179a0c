"""Dimensions beyond time and sources."""

import pytest

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning

from ..programs import EX, PREFIXES, annotated_closure, knowledge

LAW = """
:place a ctx:HierarchyDimension ; ctx:broader :partOf .
:Texas :partOf :US . :Ohio :partOf :US . :Austin :partOf :Texas .
:clearance a ctx:ScaleDimension ; ctx:levels (:public :internal :secret) .
:audience a ctx:SetDimension .

:fireworks a :Regulated {| :place :US |} .
:fireworks a :Seasonal {| :place :Texas ; :clearance :internal ; :audience :shops, :police |} .
:Limited owl:intersectionOf (:Regulated :Seasonal) .
:report :audience :press .
"""


def where(**values):
    return Context(values={EX[name]: EX[value] for name, value in values.items()})


def test_holds():
    kb = knowledge(LAW, "turtle")
    assert [kb.holds(":fireworks a :Regulated", where(place=p)) for p in ("US", "Ohio", "Austin")] == [True] * 3
    assert [kb.holds(":fireworks a :Limited", where(place=p)) for p in ("US", "Ohio", "Austin")] == [False, False, True]
    assert [kb.holds(":fireworks a :Limited", where(clearance=c)) for c in ("public", "secret")] == [False, True]
    assert kb.holds(":fireworks a :Limited", where(audience="police"))
    assert kb.holds(":report :audience :press", where(audience="police"))
    assert kb.query("ASK { FILTER(ctx:holds(ctx:context(:place, :Austin), :fireworks, rdf:type, :Limited)) }").askAnswer
    with pytest.raises(InputError, match="Mars> is not a value of"):
        kb.holds(":fireworks a :Limited", where(place="Mars"))


def test_scope_and_support():
    kb = knowledge(LAW, "turtle")
    by_place = {
        min(row.context.values[EX.place]): row.confidence for row in kb.scope(":fireworks a :Limited", by=":place")
    }
    assert by_place == pytest.approx({EX.US: 1 / 3, EX.Texas: 2 / 3, EX.Austin: 2 / 3, EX.Ohio: 0})
    assert kb.scope(":fireworks a :Limited", where(place="US"))[0].confidence == pytest.approx(1 / 3)
    (smallest,) = (row for row in kb.support(":fireworks a :Limited", 1 / 3) if row.minimal)
    assert smallest.context == Context(
        values={EX.place: EX.Texas, EX.clearance: EX.internal, EX.audience: [EX.shops, EX.police]}
    )


def test_the_closure_reads_back(tmp_path):
    kb = knowledge(LAW, "turtle")
    kb.save(tmp_path / "closure.ttl")
    limited = [
        {f: c for f, c in annotated_closure(base).items() if "Limited>" in f.arguments[2]}
        for base in (kb, KnowledgeBase(tmp_path / "closure.ttl"))
    ]
    assert limited[0] == limited[1] != {}


def test_a_hole_that_negation_cuts_is_exact_but_cannot_be_written(tmp_path):
    kb = knowledge(LAW, "turtle").parse(
        PREFIXES + ":Usual(X) :- :Regulated(X), not :Banned(X). :Banned(:fireworks) {| :place :Texas |}.", "dlgp"
    )
    assert [kb.holds(":fireworks a :Usual", where(place=p)) for p in ("Ohio", "Austin")] == [True, False]
    with pytest.raises(InputError, match="no annotation can state"):
        kb.save(tmp_path / "closure.ttl")


class Versions:
    iri, values = EX.version, (EX.v1, EX.v2, EX.v3)

    def covers(self, stated, asked):
        return stated <= asked


def test_a_dimension_declared_in_python():
    with pytest.warns(RdfctxWarning, match="v9> is not a value"):
        kb = knowledge(":a :p :b {| :version :v2 |} . :a :p :c {| :version :v9 |} .", "turtle", dimensions=[Versions()])
    assert [kb.holds(":a :p ?x", where(version=v)) for v in ("v1", "v2", "v3")] == [False, True, True]
    assert kb.scope(":a :p :b")[0].confidence == pytest.approx(2 / 3)
