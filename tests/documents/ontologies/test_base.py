"""The ontology base: difference contexts, persistence, invalidation and origins."""

import json

import pytest
from rdflib import RDFS, URIRef

from rdfctx import InputError, OntologyBase
from rdfctx.chase.engine.fixpoint import Chase

from ..helpers import O1, O2, O3, run, triples_of, write

# O2 imports O3, and O1 says nothing that would import either.
FIGURE_1 = {
    "o1": "o1: a owl:Ontology . o3:x o1:p o3:y . o1:p rdfs:subPropertyOf rdfs:seeAlso .",
    "o2": "o2: a owl:Ontology ; owl:imports o3: . o3:y owl:sameAs o2:z .",
    "o3": "o3: a owl:Ontology . o3:x owl:sameAs o3:w .",
}
D1, D2 = "<> owl:imports o1:, o2: .", "<> owl:imports o1:, o3: ."


def stored(base):
    return {members: triples_of(graph) for members, graph in base.contexts().items()}


def test_figure_1(tmp_path):
    write(tmp_path / "ontologies", **FIGURE_1)
    base, i13, i123 = OntologyBase(), frozenset({O1, O3}), frozenset({O1, O2, O3})
    run(tmp_path, write(tmp_path / "first", d1=D1), base=base)
    before, whole = stored(base), triples_of(base.closure(i123))
    assert set(before) == {frozenset(), frozenset({O1}), frozenset({O3}), frozenset({O2, O3}), i123}
    assert {"o3:w o1:p o3:y", "o3:w o1:p o2:z"} <= before[i123]

    assert run(tmp_path, write(tmp_path / "second", d2=D2), base=base).report.closures == 1
    after = stored(base)
    assert after[i13] == {"o3:w o1:p o3:y", "o3:w rdfs:seeAlso o3:y"}
    assert after[i123] == before[i123] - after[i13]
    assert "o3:w o1:p o2:z" in after[i123]
    assert not any(after[small] & after[large] for small in after for large in after if small < large)
    assert triples_of(base.closure(i123)) == whole


def test_a_cycle_is_one_context(tmp_path):
    write(
        tmp_path / "ontologies",
        o1="o1:A rdfs:subClassOf o2:A .",
        o2="o2:A rdfs:subClassOf o3:A .",
        o3="o3: a owl:Ontology ; owl:imports o1:, o3: . o3:A a owl:Class .",
    )
    write(tmp_path / "documents", a=":x a o1:A .", c=":x a o3:A .")
    result = run(tmp_path, base=(base := OntologyBase()))
    assert set(base.contexts()) == {frozenset(), frozenset({O1, O2, O3})}
    assert result.imports["a"] == result.imports["c"] == {O1, O2, O3}
    assert ":x a o3:A" in result.closure["a"]


def test_a_stored_closure_gives_the_same_output_and_is_not_derived_again(tmp_path, monkeypatch):
    ontology = """o1:A owl:intersectionOf (o1:B [ owl:onProperty o1:n ; owl:hasValue "01"^^xsd:int ]) .
        o1:B rdfs:subClassOf o1:C {| ctx:from 2001 ; ctx:source :s |} ; rdfs:label "a \\" .\\n b"@en-GB .
        o1:n rdfs:range xsd:int . o1:i o1:n 2 ; o1:says <<( [] o1:p 1.0 )>> . o1:A owl:hasKey (o1:n) . o1:i a o1:A ."""
    write(tmp_path / "ontologies", o1=ontology + " ".join(f"o1:K{n} rdfs:subClassOf o1:K{n + 1} ." for n in range(40)))
    write(tmp_path / "documents", d=":x a o1:A .")
    first = run(tmp_path, base=tmp_path / "base", regime="owl-rl")
    output, derived, conclude = (tmp_path / "out.nq").read_bytes(), [], Chase.conclude
    monkeypatch.setattr(Chase, "conclude", lambda *given: derived.append(given[2].size) or conclude(*given))
    second = run(tmp_path, base=tmp_path / "base", regime="owl-rl")
    assert (first.report.closures, second.report.closures) == (2, 0)
    assert (tmp_path / "out.nq").read_bytes() == output
    assert {':x o1:n "01"^^xsd:int', ":x a o1:C", ":x owl:sameAs o1:i"} <= second.closure["d"]
    assert 0 < sum(derived) < 40 * 39 / 2


def test_a_changed_ontology_invalidates_just_what_depends_on_it(tmp_path):
    write(tmp_path / "ontologies", **FIGURE_1)
    write(tmp_path / "documents", d1=D1 + " :a o1:p o3:y .", d2=D2)
    folder = tmp_path / "base"
    for regime in "pd", "rdfs":
        assert run(tmp_path, base=folder, regime=regime).report.closures == 6
    write(tmp_path / "ontologies", o1=FIGURE_1["o1"] + " # only a comment")
    assert run(tmp_path, base=folder).report.closures == 0
    write(tmp_path / "ontologies", o2=FIGURE_1["o2"].replace("o2:z", "o2:new"))
    result = run(tmp_path, base=folder)
    assert result.report.closures == 2
    assert result.closure == run(tmp_path).closure
    with OntologyBase(folder) as base:
        assert not any("o2:z" in triple for triples in stored(base).values() for triple in triples)
        assert not any(O2 in members for members in base.contexts(regime="rdfs"))


def test_origins(tmp_path, cli):
    ontologies = write(tmp_path / "ontologies", **FIGURE_1)
    documents = write(tmp_path / "documents", d1=D1 + " :a o1:p :b .", d2=D2)
    run(tmp_path, base=tmp_path / "base")
    with OntologyBase(tmp_path / "base") as base:
        assert base.origins((URIRef(O3 + "w"), RDFS.seeAlso, URIRef(O3 + "y"))) == [(None, {O1, O3})]
        assert base.origins(f"<{O3}x> <{O1}p> <{O2}z>") == [(None, {O1, O2})]
        assert base.origins(f"<{O3}x> <{O1}p> <{O3}y>") == [(None, {O1})]
        assert base.origins(f"<{O3}y> <{O1}p> <{O3}x>") == []
        assert base.origins(":a rdfs:seeAlso :b", documents, ontologies) == [((documents / "d1.ttl").as_uri(), {O1})]
        with pytest.raises(InputError, match="without variables"):
            base.origins("?s a owl:Ontology")
    assert cli("documents", "--base", "base", "--origin", f"<{O3}w> <{O1}p> <{O3}y>").stdout == f"<{O1}> <{O3}>\n"


def test_a_base_in_use_or_of_another_format_is_refused(tmp_path):
    with OntologyBase(tmp_path), pytest.raises(InputError, match="another run is using it"):
        OntologyBase(tmp_path)
    marker = tmp_path / "rdfctx-base.json"
    assert json.loads(marker.read_text())["version"] == 1
    marker.write_text('{"version": 2}')
    with pytest.raises(InputError, match="has format 2"):
        OntologyBase(tmp_path)
