"""Much-used terms, long chains, limits, proofs, and what is refused."""

import pytest

from rdfctx import InputError, KnowledgeBase, RdfctxWarning, chase_graph, check_graph
from rdfctx.cluster.shard import Shard

from ..programs import EX
from .helpers import assert_as_embedded, in_this_process, write


def test_a_much_used_term_piles_up_nowhere(tmp_path, monkeypatch):
    members = "".join(f"<{EX}m{n}> <{EX}in> <{EX}hub> .\n<{EX}hub> <{EX}lists> <{EX}m{n}> .\n" for n in range(3000))
    ontology = """:in owl:inverseOf :has ; a owl:TransitiveProperty . :hub :in :world ; a :Big ; owl:sameAs :centre .
        :Big owl:onProperty :has ; owl:allValuesFrom :Member . :Inside owl:onProperty :in ; owl:someValuesFrom :Big ."""
    rows, advance = {}, Shard.advance

    def counting(shard, steps):
        done = advance(shard, steps)
        rows[shard.number] = done.facts and shard.shard_reader.closure.chase.database.rows_added
        return done

    monkeypatch.setattr(Shard, "advance", counting)
    assert_as_embedded(write(tmp_path, data_nt=members, o_ttl=ontology), 4, smallest_crowd=100, syntax="nt")
    assert max(rows.values()) < 1.25 * min(rows.values())


def test_a_group_of_equal_names_takes_no_cubic_work(tmp_path):
    links = " ".join(f":n{n} owl:sameAs :n{n + 1} {{| ctx:from {2000 + n % 2} |}} ." for n in range(40))
    report = assert_as_embedded(write(tmp_path, data_ttl=links + ":n7 :p :n30, 1 ."), 3, syntax="nq")
    assert report.sent < 12 * report.written


def test_a_long_chain_takes_few_rounds(tmp_path):
    links = "".join(f"<{EX}n{n}> <{EX}p> <{EX}n{n + 1}> .\n" for n in range(150))
    files = write(tmp_path, data_nt=links, rules_dlp=":p(X, Z) :- :p(X, Y), :p(Y, Z).")
    assert assert_as_embedded(files, 3, syntax="nt", regime="none").rounds < 50


def test_a_proof_leads_across_workers_to_the_files(tmp_path):
    data = "".join(f"<{EX}n{n}> <{EX}in> <{EX}n{n + 1}> .\n" for n in range(5))
    rules = """[reach] :Reached(Y) :- :Reached(X), :in(X, Y). [never] ! :- :Reached(X), :next(X, Y), :Closed(Y).
        :Reached(:n0) {| ctx:from 2001 |}. :next(:n5, :end). :Closed(:end) {| ctx:to 2005 |}."""
    files = write(tmp_path, data_nt=data, rules_dlp=rules)
    with in_this_process(smallest_crowd=0):
        (expected,) = KnowledgeBase(*files, regime="none").contradictions()
        (found,) = check_graph(files, workers=4, regime="none")
    assert sorted(str(found).splitlines()) == sorted(str(expected).splitlines())


@pytest.mark.parametrize(
    ("rules", "limit"),
    [(":p(Y, Z) :- :p(X, Y).", "depth"), (":n(Y, M) :- :n(X, N), :p(X, Y), M = N + 1. :n(:a, 0).", "rounds")],
)
def test_an_endless_chase_stops_and_says_so(tmp_path, rules, limit):
    files = write(tmp_path, rules_dlp=":p(:a, :b). :p(:b, :c). :p(:c, :a)." + rules)
    with in_this_process(), pytest.warns(RdfctxWarning, match="may be incomplete"):
        report = chase_graph(files, tmp_path / "out.nt", workers=3, regime="none", limits={limit: 4})
    assert f"--limit {limit}=N" in report.incomplete


def test_rules_in_other_languages_and_imports(tmp_path):
    ontology = """@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix swrl: <http://www.w3.org/2003/11/swrl#> .
        <> a owl:Ontology ; owl:imports <ages.ttl> .
        :Shape sh:targetClass :Adult ; sh:rule [ a sh:TripleRule ; ctx:from 2000 ;
            sh:subject sh:this ; sh:predicate :reaches ; sh:object [ sh:path (:knows [ sh:zeroOrMorePath :knows ]) ] ] .
        :x a swrl:Variable . :y a swrl:Variable .
        [] ctx:to 2010 ; swrl:head ([ a swrl:ClassAtom ; swrl:classPredicate :Known ; swrl:argument1 :y ]) ;
            swrl:body ([ a swrl:IndividualPropertyAtom ; swrl:propertyPredicate :reaches ; swrl:argument1 :x ; swrl:argument2 :y ]) ."""
    ages = """:Adult owl:equivalentClass [ owl:onProperty :age ;
        owl:someValuesFrom [ owl:onDatatype xsd:integer ; owl:withRestrictions ([ xsd:minInclusive 18 ]) ] ] ."""
    construct = f"""PREFIX : <{EX}> CONSTRUCT {{ ?x :near [ :is ?y ; :older ?next ] }} WHERE {{
        {{ ?x :knows ?y }} UNION {{ ?y :reaches ?x }} ?y :age ?age BIND(?age + 1 AS ?next) VALUES ?age {{ 12 30 }} }}"""
    data = ":a :age 30 ; :knows :b . :b :age 12 ; :knows :c . :c :knows :d . :d :age 18.0 ; :knows :a ."
    *files, _, rules = write(tmp_path, data_ttl=data, o_ttl=ontology, ages_ttl=ages, r_rq="")
    rules.write_text(construct)
    assert_as_embedded([*files, rules], 3, syntax="nq", imports=True, strict=True)
    assert all(name in (tmp_path / "distributed.nq").read_text() for name in (f"type> <{EX}Known>", f"<{EX}older>"))
    rules.write_text(
        f"CONSTRUCT {{ ?x <{EX}n> ?n }} {{ SELECT ?x (COUNT(*) AS ?n) {{ ?x <{EX}knows> [] }} GROUP BY ?x }}"
    )
    with in_this_process(), pytest.raises(InputError, match=r"r\.rq.* has an aggregate"):
        check_graph([*files, rules], workers=2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[free] :q(X) :- :p(X, Y), not :r(Y).", "the rule free has negation"),
        ("[long] :q(X) :- :p(X, Y)@I, ctx:duration(I) > 9.", "the rule long has a time variable"),
        ("[may] :q(X) :- :p(X, Y) {| ctx:probability 0.5 |}.", "the rule may has a probability"),
        (":q(:a) {| ctx:probability 0.5 |}.", "data with probabilities"),
        ("ctx:EventRelation(:p).", "data with ctx:EventRelation"),
    ],
)
def test_what_cannot_be_distributed_is_refused(tmp_path, text, cause):
    files = write(tmp_path, rules_dlp=":p(:a, :b). " + text)
    with in_this_process(), pytest.raises(InputError, match=f"{cause}.* cannot be distributed"):
        chase_graph(files, tmp_path / "out.nq", workers=2, regime="none")
    assert list(tmp_path.iterdir()) == files
