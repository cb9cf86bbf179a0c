import shlex
import warnings
from pathlib import Path

import pyoxigraph as ox
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rdfctx import CTX, Context, InputError, KnowledgeBase
from rdfctx.cli import terminal
from rdfctx.cli.application import application

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples" / "publishing"
PREFIXES = f"""@prefix : <http://example.org/> . @prefix ctx: <{CTX}> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""
TARGETS = [
    ("rdf12", "ttl"),
    ("rdf12", "nq"),
    ("graphs", "trig"),
    ("graphs", "jsonld"),
    ("reification", "nt"),
    ("reification", "rdf"),
]


def written(folder, text):
    (path := folder / "in.trig").write_text(PREFIXES + text, encoding="utf-8")
    return path


def run(command, *arguments):
    terminal.reporter.forget()
    application(command).main(list(map(str, arguments)), standalone_mode=False)


def converted(source, folder, style, syntax, *flags):
    target = folder / f"{style}.{syntax}"
    run("convert", source, "-o", target, *["--annotations", style] * bool(style), *flags)
    return target


def canonical(path):
    syntax = ox.RdfFormat.RDF_XML if path.suffix == ".owl" else None
    dataset = ox.Dataset(ox.parse(path=path, format=syntax, base_iri=path.as_uri()))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return set(dataset)


def meaning(path):
    """Which triples of :p hold in a few contexts."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        kb = KnowledgeBase(path, regime="none")
        asked = [Context(at=year, sources=f"http://example.org/{s}") for year in (1995, 2005, 2015) for s in "AB"]
        query = "SELECT ?o { ?s <http://example.org/p> ?o }"
        return [sorted(str(row.o).rpartition("/")[2] for row in kb.query(query, context)) for context in asked]


SAMPLES = [
    ("rdf12", ':s :p :a {| ctx:from 2000 ; :note "é\\n"@fr |} {| ctx:source :A |}, 01 ~ :r . :r ctx:to 2010 .'),
    ("rdf12", ":s :p :a ~ :r, :b ~ :r {| :note 1 ; ctx:to 1999 |} . :r ctx:source :A, :B ; :note 2 ."),
    (
        "rdf12",
        ":s :p :a {| ctx:probability 0.5 ; :by _:x |} . _:x :q :b {| :note 1 |} . << :s :p :c >> :doubtedBy :me .",
    ),
    ("rdf12", ":me :says <<( :you :say <<( _:s :p 01 )>> )>> . _:s :q 1 . << << :s :p :a >> :q 2 >> :q 3 ."),
    ("graphs", ":g { :me :says <<( :s :p :a )>> . :s :p :b {| :note 1 |} }"),
    ("graphs", ":g { :s :p :a, :b } :g ctx:to 2010 ; :note 1 . :s :p :c ."),
    ("graphs", ":g { :s :p :a, :b . :g ctx:source :A } _:h { :s :p :b, :c } :s :p :a ."),
    ("graphs", ":g { :t a rdf:Statement ; rdf:subject :s ; rdf:predicate :p ; rdf:object :a } :h { :g :note 1 }"),
    (
        "reification",
        ":s :p :a . [] a rdf:Statement ; rdf:subject :s ; rdf:predicate :p ; rdf:object :a ; ctx:at 2005 .",
    ),
    (
        "reification",
        ":s :p :a . [] a owl:Axiom ; owl:annotatedSource :s ; owl:annotatedProperty :p ; owl:annotatedTarget :a .",
    ),
]


@pytest.mark.parametrize(("first_style", "text"), SAMPLES)
def test_round_trips_give_the_same_triples(tmp_path, first_style, text):
    source = written(tmp_path, text)
    expected = meaning(source)
    for style, syntax in TARGETS:
        there = converted(source, tmp_path, style, syntax)
        assert meaning(there) == expected, (style, syntax)
        run("convert", there, "-o", back := tmp_path / "back.trig", "--annotations", first_style)
        assert canonical(back) == canonical(source), (style, syntax)
        assert ("<<(" in there.read_text()) <= (style != "reification")


NOTES = ["", "{| ctx:to 2010 |}", "{| ctx:from 2000 ; ctx:source :A |}", "{| :note 1 |}", "~ :r"]
PIECES = [
    *(
        f"{graph} {{ :s :p {value} {note} }}"
        for graph in ("", ":g", ":h")
        for value in (":a", ":b")
        for note in NOTES[:3]
    ),
    *(f":s :p {value} {note} ." for value in (":a", ":b") for note in NOTES[3:]),
    *(f"{graph} {{ :s :p {value} }}" for graph in (":g", ":h", ":k") for value in (":a", ":b", ":c")),
    "<< :s :p :a >> :note 1 .",
    "<< :s :p :c >> ctx:at 2015 .",
    ":g ctx:from 2000 .",
    ":h ctx:source :B .",
    ":r ctx:to 1999 .",
]


@settings(max_examples=settings.default.max_examples // 3)
@given(st.lists(st.sampled_from(PIECES), max_size=7), st.sampled_from(TARGETS), st.sampled_from(TARGETS))
def test_no_conversion_changes_what_holds(tmp_path, pieces, first, second):
    path = written(tmp_path, "\n".join(pieces))
    expected = meaning(path)
    for style, syntax in first, second:
        try:
            path = converted(path, tmp_path, style, syntax)
        except InputError as error:
            assert "without loss" in str(error)
            assert syntax in ("ttl", "nt", "rdf")
        assert meaning(path) == expected


def test_each_style_is_really_used(tmp_path):
    for style, syntax in TARGETS:
        source = converted(EXAMPLES / "routes.ttl", tmp_path, style, syntax)
        quads = canonical(source)
        used = {
            "rdf12": any(isinstance(quad.object, ox.Triple) for quad in quads),
            "graphs": any(quad.graph_name != ox.DefaultGraph() for quad in quads),
            "reification": any(quad.predicate.value.endswith("#subject") for quad in quads),
        }
        assert [name for name in used if used[name]] == [style]


def test_probabilities_and_their_draws_survive(tmp_path):
    histogram = "{| ctx:bin [ ctx:at 2005 ; ctx:probability 0.4 ], [ ctx:at 2006 ; ctx:probability 0.9 ] |}"
    path = written(tmp_path, f":g {{ :s :p :a, :b }} :g ctx:probability 0.5 . :s :p :c {histogram} .")
    for style, syntax in TARGETS[:4]:
        kb = KnowledgeBase(path := converted(path, tmp_path, style, syntax), strict=True)
        claim = " . ".join(f"<http://example.org/s> <http://example.org/p> <http://example.org/{o}>" for o in "abc")
        assert kb.probability(claim, Context(at=2005))[0].probability == pytest.approx(0.2)


def test_without_a_style_only_what_must_changes(tmp_path):
    source = written(tmp_path, ":g { :s :p :a {| ctx:to 2010 |} } :g ctx:from 2000 .")
    assert canonical(converted(source, tmp_path, None, "nq")) == canonical(source)
    assert meaning(converted(source, tmp_path, None, "jsonld")) == meaning(source)


def test_what_cannot_change_style_stays_with_a_warning(tmp_path, capsys):
    source = written(tmp_path, ":g { :s :p :a {| ctx:to 2010 |} } :g ctx:from 2000 .")
    assert canonical(converted(source, tmp_path, "rdf12", "trig")) == canonical(source)
    assert "the style of 1 named graph is kept" in capsys.readouterr().err
    with pytest.raises(InputError, match="is kept"):
        converted(source, tmp_path, "graphs", "trig", "--strict")


@pytest.mark.parametrize(
    ("text", "style", "syntax", "message"),
    [
        (":g { :s :p :a {| ctx:to 2010 |} }", None, "ttl", "without loss"),
        (":g { :s :p :a, :b } :g ctx:probability 0.5 .", "reification", "ttl", "one probability for several"),
        (":s :p :a .", "graphs", "ttl", "cannot hold named graphs"),
        (":s :p :a .", "star", "ttl", "no style 'star'"),
        (":s :p :a .", None, "dlp", "cannot be written"),
        (":s :p .", None, "ttl", "in.trig:3:"),
    ],
)
def test_a_refused_conversion_leaves_the_output_alone(tmp_path, text, style, syntax, message):
    (target := tmp_path / f"{style}.{syntax}").write_text("earlier")
    with pytest.raises(InputError, match=message):
        converted(written(tmp_path, text), tmp_path, style, syntax)
    assert target.read_text() == "earlier"


def test_commands_in_a_pipe(cli):
    dated = cli(
        "annotate", EXAMPLES / "timetable.ttl", "--from", "2024-05", "--source", ":BlueLine", "--name", ":summer"
    )
    assert ":summer ctx:from" in dated.stdout
    graphs = cli("convert", "-", "--annotations", "graphs", input=dated.stdout)
    assert (":summer {" in graphs.stdout, graphs.stderr) == (True, "")


def test_rules_are_refused():
    with pytest.raises(InputError, match=r"rules\.dlp: it has rules"):
        run("convert", ROOT / "examples" / "fact-checking" / "rules.dlp")


def test_a_mapping_can_be_written_out(tmp_path):
    path = converted(EXAMPLES / "archive.trig", tmp_path, None, "ttl", "--mapping=schema", "--mapping=prov")
    kb = KnowledgeBase(path, strict=True)
    assert [kb.holds(":route7 :callsAt :Lighthouse", Context(at=at)) for at in ("1998-06", "1998-12")] == [True, False]


def annotated(folder, text, flags, syntax="trig"):
    run("annotate", written(folder, text), "-o", target := folder / f"out.{syntax}", *shlex.split(flags))
    return target


@pytest.mark.parametrize("syntax", ["ttl", "trig", "nt", "rdf", "jsonld"])
def test_annotate_a_file(tmp_path, syntax):
    path = annotated(tmp_path, ":s :p :a, :b . :g { :s :p :c }", "--from 2000 --to 2010-06 --source :A", syntax)
    assert meaning(path) == [[], [], ["a", "b", "c"], [], [], []]


def test_annotate_a_triple_that_is_in_two_graphs(tmp_path):
    path = annotated(tmp_path, ":s :p :a {| ctx:source :A |} . :g { :s :p :a }", "--at 2005")
    assert meaning(path) == [[], [], ["a"], [], [], []]


def test_annotate_one_graph(tmp_path):
    path = annotated(tmp_path, ":s :p :a . :g { :s :p :b } :h { :s :p :c }", "--at 2005 --graph :g")
    assert meaning(path) == [["a", "c"]] * 2 + [["a", "b", "c"]] * 2 + [["a", "c"]] * 2


def test_annotate_keeps_what_is_stated(tmp_path, capsys):
    path = annotated(tmp_path, ":s :p :a {| ctx:from 1990 ; ctx:source :B |}, :b .", "--from 2000 --source :A", "ttl")
    assert meaning(path) == [["a"], ["a"], ["a", "b"], ["a"], ["a", "b"], ["a"]]
    assert "the annotation of :s :p :a" in capsys.readouterr().err


def test_annotate_with_one_probability_and_a_dimension(tmp_path):
    path = annotated(tmp_path, ":in a ctx:SetDimension . :s :p :a, :b .", "--probability 0.25 --in :in=:EU")
    kb = KnowledgeBase(path, strict=True)
    assert [str(row.p) for row in kb.query("SELECT ?p { ?g ctx:probability ?p ; :in :EU }")] == ["0.25"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give a context"),
        ("--from 2010 --to 2000", "before it starts"),
        ("--at 2010-02-30", "--at is wrong"),
        ("--probability 1.5", "from 0 to 1"),
        ("--probability nan", "from 0 to 1"),
        ("--to 1999", "does not fit :graph"),
        ("--in :in=:EU", "dimension"),
        ("--source 'A B'", "not a term"),
        ("--at 2010 --graph :grahp", "did you mean :graph"),
        ("--at 2010 --name :graph", "already"),
    ],
)
def test_annotate_refuses(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        annotated(tmp_path, ":graph { :s :p :a } :graph ctx:from 2000 .", flags)
    assert not (tmp_path / "out.trig").exists()


def test_all_nanopublications_round_trip(data, tmp_path):
    files = sorted(path for path in (data / "nanopubs").rglob("*") if path.suffix in (".trig", ".nq"))
    assert len(files) > 90
    run("convert", *files, "-o", together := tmp_path / "together.nq")
    for number, source in enumerate([*files, together]):
        for style in ("rdf12", "reification")[number % 2 :][: 1 + (source == together)]:
            there = converted(source, tmp_path, style, "ttl")
            assert canonical(converted(there, tmp_path, "graphs", "trig")) == canonical(source), (source, style)


def test_the_relation_ontology_round_trips(data, tmp_path):
    source = data / "obo-ro" / "ro.owl"
    expected = canonical(source)
    for style, syntax in ("rdf12", "ttl"), ("graphs", "trig"):
        there = converted(source, tmp_path, style, syntax)
        # An axiom whose triple is not asserted cannot become a graph.
        assert there.read_text(encoding="utf-8").count("annotatedSource") <= (style == "graphs") * 20
        assert canonical(converted(there, tmp_path, "reification", "rdf")) == expected
    kb = KnowledgeBase(source, mappings=["dublin-core"], regime="rdfs", strict=True)
    assert kb.query("ASK { ?axiom a owl:Axiom ; ctx:source ?source }")


def test_graphs_that_share_a_reifier_keep_their_own_annotations(tmp_path):
    text = ":g { :a :p :b ~ :n {| ctx:from 2001 |} } :h { :a :p :c ~ :n {| ctx:from 2005 |} } :n ctx:to 2010 ."
    source = written(tmp_path, text)
    with warnings.catch_warnings(action="ignore"):
        classic = converted(source, tmp_path, "reification", "trig")
        for path in source, classic, converted(classic, tmp_path, "rdf12", "trig"):
            rows = KnowledgeBase(path, strict=True).query("SELECT ?o { :a :p ?o } ORDER BY ?o", by="time")
            assert [(int(row.ctx_from), int(row.ctx_to)) for row in rows] == [(2001, 2010), (2005, 2010)]
