"""SHACL rules that read their own conclusions through an aggregate, or through a negation inside a negation."""

import random

import pytest
from rdflib import Literal

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning

from ...programs import EX, PREFIXES
from .helpers import SH, rows, shacl

pytestmark = pytest.mark.filterwarnings("ignore:some conclusions were not drawn", "ignore:an aggregate in a rule")

ALL_WEIGHED = "FILTER NOT EXISTS { $this :has ?open FILTER NOT EXISTS { ?open :kg ?any } }"
TOTAL = "{ SELECT $this (SUM(?kg) AS ?total) { $this :has ?part . ?part :kg ?kg } GROUP BY $this }"
COUNTS = """{ SELECT $this (COUNT(?part) AS ?parts) { $this :has ?part } GROUP BY $this }
    { SELECT $this (COUNT(?kg) AS ?known) (SUM(?kg) AS ?total) { $this :has ?part . ?part :kg ?kg } GROUP BY $this }"""
ROLL_UPS = {
    "negation": [f"{{ $this :kg ?total }} {{ {TOTAL} {ALL_WEIGHED} }}"],
    "counts": [f"{{ $this :kg ?total }} {{ {COUNTS} FILTER(?parts = ?known) }}"],
    "two rules": [f"{{ $this a :Due }} {{ {ALL_WEIGHED} }}", f"{{ $this :kg ?total }} {{ $this a :Due {TOTAL} }}"],
    "new nodes": [
        f"{{ $this :weighing [ :reads ?total ] }} {{ {TOTAL} {ALL_WEIGHED} }}",
        "{ $this :kg ?total } { $this :weighing/:reads ?total }",
    ],
}
BOAT = ":boat :has :rig, :hull . :rig :has :mast, :sail . :hull :kg 1 . :mast :kg 2 . "


def shape(rules):
    listed = ", ".join(f'[ sh:construct """CONSTRUCT {rule}""" ]' for rule in rules)
    return f":S sh:targetSubjectsOf :has ; sh:rule {listed} ."


@pytest.mark.parametrize("regime", ["none", "owl-rl"])
@pytest.mark.parametrize("kind", ROLL_UPS)
@pytest.mark.parametrize("seed", range(3))
def test_a_roll_up_reaches_every_level_at_each_time_and_for_each_source(regime, kind, seed):
    draw = random.Random(seed)
    parent = {node: draw.randrange(max(0, node - 3), node) for node in range(1, 10)}
    leaves = {
        node: (draw.randint(1, 3), draw.choice([2000, 2000, 2001]), draw.choice(["AB", "AB", "AB", "A"]))
        for node in parent
        if node not in parent.values()
    }
    data = [f":n{whole} :has :n{part} ." for part, whole in parent.items()]
    for node, (kg, start, sources) in leaves.items():
        data.append(f":n{node} :kg {kg} {{| ctx:from {start} ; ctx:source {', '.join(':' + s for s in sources)} |}} .")
    kb = shacl(" ".join(data) + shape(ROLL_UPS[kind]), regime=regime)

    def weight(node, year, source):
        if node in leaves:
            kg, start, sources = leaves[node]
            return kg if start <= year and source in sources else None
        parts = [weight(part, year, source) for part, whole in parent.items() if whole == node]
        return None if None in parts else sum(parts)

    for year, source in (2000, "A"), (2001, "A"), (2001, "B"):
        expected = sorted(f":n{node} {kg}" for node in range(10) if (kg := weight(node, year, source)))
        assert rows(kb, "SELECT * { ?x :kg ?kg }", Context(at=year, sources=EX[source])) == expected
    assert len(rows(kb, "SELECT * { ?x :weighing ?w }", Context(at=2001, sources=EX.A))) == (
        (10 - len(leaves)) * (kind == "new nodes")
    )


def test_a_roll_up_by_a_triple_rule():
    rule = """sh:subject sh:this ; sh:predicate :kg ; sh:object [ sh:sum [ sh:path :kg ; sh:nodes [ sh:path :has ] ] ] ;
        sh:condition [ sh:property [ sh:path :has ; sh:node [ sh:property [ sh:path :kg ; sh:minCount 1 ] ] ] ]"""
    kb = shacl(f"{BOAT} :sail :kg 2 . :fleet :has :boat, :rig . :S sh:targetSubjectsOf :has ; sh:rule [ {rule} ] .")
    assert rows(kb, "SELECT DISTINCT ?x ?kg { ?x :has [] ; :kg ?kg }") == [":boat 5", ":fleet 9", ":rig 4"]


def test_a_roll_up_has_proofs_and_follows_changes():
    kb = shacl(BOAT + shape(ROLL_UPS["negation"]))
    assert rows(kb, "SELECT ?kg { :boat :kg ?kg }") == []
    kb.add((EX.sail, EX.kg, Literal(4)))
    proof = str(kb.explain(":boat :kg 7")[0])
    assert ":rig :kg 6" in proof and ":sail :kg 4" in proof and "concluded" not in proof
    assert kb.probability(":boat :kg 7")[0].probability == 1
    kb.remove((EX.rig, EX.has, EX.mast))
    assert rows(kb, "SELECT ?kg { :boat :kg ?kg }") == ["5"]


def test_a_roll_up_of_what_is_uncertain_has_no_probability():
    kb = shacl(BOAT + ":sail :kg 4 {| ctx:probability 0.5 |} ." + shape(ROLL_UPS["counts"]))
    with pytest.raises(InputError, match="cannot read an aggregate"):
        kb.probability(":boat :kg 7")


def test_a_roll_up_survives_a_restart(tmp_path, cli):
    (path := tmp_path / "boat.ttl").write_text(PREFIXES + SH + BOAT + ":sail :kg 4 ." + shape(ROLL_UPS["negation"]))
    cli("load", "--store", "store", path)
    kb = KnowledgeBase(store=tmp_path / "store")
    assert kb.holds(":boat :kg 7")
    kb.add([(EX.rig, EX.has, EX.boom), (EX.boom, EX.kg, Literal(3))])
    assert rows(kb, "SELECT ?kg { :boat :kg ?kg }") == ["10"]


def test_a_count_of_its_own_conclusions_has_one_value():
    counting = "{ $this :facts ?n } { { SELECT $this (COUNT(*) AS ?n) { $this ?p ?o } GROUP BY $this } }"
    assert rows(shacl(BOAT + shape([counting]), regime="none"), "SELECT ?n { :boat :facts ?n }") == ["2"]


def test_passes_stop_at_the_limit_of_rounds():
    chain = " ".join(f":n{n} :has :n{n + 1} ." for n in range(9))
    kb = shacl(f"{chain} :n9 :kg 1 ." + shape(ROLL_UPS["negation"]), limits={"rounds": 4})
    with pytest.warns(RdfctxWarning, match="may be incomplete"):
        assert not kb.holds(":n0 :kg 1")
