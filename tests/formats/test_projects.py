"""A project file stands for its inputs and options, and a slip in it gets its place."""

import gzip
import json
import tomllib
from pathlib import Path

import pytest

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning

from ..programs import EX, PREFIXES, annotated_closure

pytestmark = pytest.mark.filterwarnings("error::rdfctx.RdfctxWarning")
EXAMPLES = Path(__file__).parents[2] / "examples" / "spreadsheet"
FILES = {
    "prefix.ttl": PREFIXES,
    "a.csv": "member,group,start,end\nAnn,Reds,2010,2014\n",
    "b.csv": "Name;Party;Year;Says\nAnn;B;2011;\nBo;R;2013;Blog\n",
}
PROJECT = """regime = "none"

[[file]]
path = "prefix.ttl"

[[file]]
path = "a.csv"
source = "Register"
column = { subject = "member", object = "group", from = "start", to = "end" }
rename = { group = "party" }

[[file]]
path = "b.csv"
source = "Gazette"
columns = { subject = "Name", object = "party", at = "Year", source = "Says" }
rename = { Party = "party", R = "Reds", B = "Blues" }
"""
STATED = """:Ann :party :Reds {| ctx:from 2010 ; ctx:to 2014 ; ctx:source :Register |} .
    :Ann :party :Blues {| ctx:at 2011 ; ctx:source :Gazette |} . :Bo :party :Reds {| ctx:at 2013 ; ctx:source :Blog |} ."""


@pytest.fixture
def project(tmp_path):
    def write(text=PROJECT, name="p.toml", **more):
        (folder := tmp_path / "data").mkdir(exist_ok=True)
        for file, content in (FILES | {key.replace("_", "."): value for key, value in more.items()}).items():
            (folder / file).write_text(content, encoding="utf-8")
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    return write


def same(kb, turtle):
    return annotated_closure(kb) == annotated_closure(KnowledgeBase(regime="none").parse(PREFIXES + turtle, "trig"))


def test_each_table_is_read_in_its_own_way(project):
    assert same(KnowledgeBase(project()), STATED)
    assert same(KnowledgeBase(regime="none").load(project()), STATED)
    assert same(KnowledgeBase(project("\ufeff" + PROJECT.replace("\n", "\r\n"))), STATED)


def test_the_caller_overrides_it(project):
    path = project(PROJECT + '[[file]]\npath = "o.ttl"', o_ttl=PREFIXES + ":party rdfs:domain :Member .")
    assert [KnowledgeBase(path, **given).holds(":Bo a :Member") for given in ({}, {"regime": "owl-rl"})] == [
        False,
        True,
    ]
    # Only the table that has this header is read otherwise.
    assert same(KnowledgeBase(project(), columns={"until": "end"}), STATED.replace("2014", "2013"))
    limits = KnowledgeBase(project("limit = { depth = 3, rounds = 9 }"), limits={"rounds": 7})._snapshot.options.limits
    assert (limits.depth, limits.rounds) == (3, 7)


def test_options_at_the_top_reach_the_other_files_of_the_call(project):
    path = project('column = { subject = "member", object = "group", from = "start", to = "end" }')
    assert KnowledgeBase(path, *(path.with_name(name) for name in ("prefix.ttl", "a.csv"))).holds(":Ann :group :Reds")


def test_two_projects_must_agree_and_a_knowledge_base_keeps_its_regime(project):
    with pytest.raises(InputError, match=r"q.toml:1:1: .*p.toml gives regime another value"):
        KnowledgeBase(project(), project('regime = "rdfs"', "q.toml"))
    with pytest.raises(InputError, match=r"p.toml:1:1: regime changes how a knowledge base"):
        KnowledgeBase().load(project())


def test_a_source_backs_only_the_statements_that_have_none(project):
    stated = """:p rdfs:domain :C . :a :p :plain . :a :p :dated {| ctx:at 2000 |} . :a :p :cited {| ctx:source :Other |} .
        :g { :a :p :grouped } :g ctx:source :Other . :h { :a :p :mapped } :h <http://purl.org/dc/terms/source> :Third ."""
    text = 'mapping = "dublin-core"\n[[file]]\npath = "s.trig"\nsource = "Town Hall"\n[[file]]\npath = "f.dlp"\nsource = "Town Hall"'
    kb = KnowledgeBase(project(text, s_trig=PREFIXES + stated, f_dlp=PREFIXES + ":p(:a, :rule) . :r(:a, :b, :c) ."))
    found = {
        (str(row.o)[len(EX) :], str(row.ctx_source)[len(EX) :])
        for row in kb.query("SELECT ?o { :a :p ?o }", by="source")
    }
    assert found == {(name, "Town_Hall") for name in ("plain", "dated", "rule")} | {
        ("cited", "Other"),
        ("grouped", "Other"),
        ("mapped", "Third"),
    }
    assert kb.holds(":a a :C", Context(sources=":Other")) and not kb.holds(":a :p :dated", Context(at=2001))
    assert [kb.holds("?() :- :r(:a, :b, :c) .", Context(sources=name)) for name in (":Town_Hall", ":Other")] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("regime", "regim", r"1:1: there is no key 'regim'; did you mean regime\?"),
        ("rename = { Party", "renam = { Party", r"16:1: there is no key 'renam'; did you mean rename\?"),
        ('regime = "none"', "allow-service = true", "1:1: a project cannot switch on network access"),
        ('regime = "none"', "pool_sources = 'yes'", "1:1: pool_sources takes true or false"),
        ('regime = "none"', "at = 2010", "1:1: at belongs to one question"),
        ('regime = "none"', "limit = { fact = 3 }", "1:1: there is no limit 'fact'"),
        ('regime = "none"', "regime = none", '1:10: this is not TOML: Invalid value; text needs "quotes"'),
        ('source = "Gazette"', 'regime = "pd"', r"14:1: regime applies to all .* above the first \[\[file\]\]"),
        ('source = "Gazette"', 'subject = "Name"', "14:1: a role goes inside column"),
        ('source = "Gazette"', 'type = { Year = "year" }', "14:1: a column cannot have the type 'year'"),
        ('source = "Gazette"', 'type = ["Year=name"]', r'14:1: type takes a table such as { HEADER = "TYPE" }'),
        ('from = "start"', 'form = "start"', r"9:1: a column cannot have the role 'form'; did you mean from\?"),
        ('path = "b.csv"', 'path = "b.cvs"', r"13:1: there is no file .*b.cvs; did you mean b.csv\?"),
        ('path = "b.csv"', 'paht = "b.csv"', r"13:1: there is no key 'paht'; did you mean path\?"),
        ('path = "b.csv"', 'path = "https://example.org/b.csv"', "13:1: a project cannot reach the network"),
        ('path = "b.csv"', 'path = "p.toml"', "13:1: a project cannot list another"),
        ('path = "b.csv"', r'path = "sub\x.csv"', "13:.*write a path with /"),
    ],
)
def test_a_slip_gets_its_place(project, old, new, message):
    with pytest.raises(InputError, match="p.toml:" + message):
        KnowledgeBase(project(PROJECT.replace(old, new)))


def test_a_replacement_that_replaces_nothing_gets_a_warning(project):
    with pytest.warns(RdfctxWarning, match="b.csv: rename finds no header or whole cell for:\n  'Rep'"):
        KnowledgeBase(project(PROJECT.replace("R =", "Rep =")))


def test_a_cell_that_nearly_has_a_replacement_gets_a_warning(project):
    with pytest.warns(RdfctxWarning, match="b.csv:4:2: 'r.' is not replaced"):
        kb = KnowledgeBase(project(b_csv=FILES["b.csv"].replace("Party", "PARTY") + "Cy;r.;2013;\n"))
    assert kb.holds(":Bo :party :Reds")


def test_the_commands_take_it(project, cli):
    path, asking = project(), ["-q", "SELECT ?p { :Ann :party ?p }", "--source", "Gazette", "--format", "csv"]
    cli("convert", path, "-o", "all.trig")
    cli("load", path, "--store", "store")
    for inputs in [path], ["all.trig"], ["--store", "store", path]:
        done = cli("query", *inputs, *asking)
        assert (done.stdout.split(), done.stderr) == (["p", f"{EX}Blues"], "")


def test_describe_counts_what_each_file_states(project, cli):
    path = project(b_csv=FILES["b.csv"] + "Cy;R;;\nDi;B;2013-13;\n")
    _, first, second = json.loads(cli("describe", path, "--format", "json").stdout)["files"]
    assert [first[key] for key in ("facts", "from", "to", "subjects")] == [1, "2010", "2014", 1]
    assert [second[key] for key in ("facts", "void", "undated", "unsourced", "subjects")] == [4, 1, 1, 0, 4]
    assert second["shared"] == {first["file"]: 1}
    assert [source["value"] for source in second["sources"]] == [f"{EX}Blog", f"{EX}Gazette"]
    assert [(column["role"], column["types"]) for column in second["sheets"][0]["columns"]][1:3] == [
        ("object", {"name": 4}),
        ("at", {"time": 2, "unclear": 1}),
    ]


def test_describe_writes_a_project_that_reads_tables_which_had_no_roles(cli, tmp_path):
    (tmp_path / 'a "b".csv.gz').write_bytes(gzip.compress(b'who,"it\n[x]=",valid_from\nAnn,Reds,2010\n'))
    shown = cli("describe", EXAMPLES / "council.csv", 'a "b".csv.gz', "--pool-sources", "-o", "p.toml").stdout
    assert shown.count("not read: ") == 2
    written = tomllib.loads((tmp_path / "p.toml").read_text())
    assert written["pool-sources"] and written["file"][1]["column"] == {
        "subject": "who",
        "object": "it\n[x]=",
        "from": "valid_from",
    }
    kb = KnowledgeBase(tmp_path / "p.toml")
    assert [kb.holds(":Ines_Varga :Office :Mayor", Context(at=year)) for year in (2009, 2010)] == [False, True]
    assert "it exists" in cli("describe", "p.toml", "-o", "p.toml", status=2).stderr
