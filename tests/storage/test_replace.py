"""A changed file in place of its earlier version, and mappings over the whole store."""

import random
import shutil
import warnings

import pytest
import rdflib
from rdflib import RDF, Namespace
from rdflib.compare import isomorphic

from benchmarks.servers import TOKEN, Rdfctx
from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning
from rdfctx.options import Options
from rdfctx.storage import directory, loading
from rdfctx.storage.replica import Replica
from rdfctx.support.reporter import Reporter

from ..programs import EX
from .helpers import last_write, load_store, rows, stored_quads, write

N = Namespace(EX)
PROV = "<http://www.w3.org/ns/prov#wasAttributedTo>"
MAYORS = "SELECT ?who { ?who a :Mayor }"


def compact(store):
    with directory.writing(str(store), pytest.fail) as database:
        assert loading.compact(Replica(database, Options(), Reporter(pytest.fail)))


def periods(store):
    """From the cache and the journal, which must be what the data gives."""
    followed = rows(KnowledgeBase(store=store), MAYORS, by=["time", "source"])
    shutil.rmtree(store / "cache")
    assert followed == rows(KnowledgeBase(store=store), MAYORS, by=["time", "source"])
    return followed


@pytest.mark.filterwarnings("ignore:no statement")
@pytest.mark.parametrize("name", ["data.ttl", "data.csv"])
def test_only_the_difference_is_written(tmp_path, name):
    def save(ends):
        if name == "data.csv":
            lines = [f"{EX}p{number},a,{EX}Mayor,2000,{end}" for number, end in ends.items()]
            return file.write_text("\n".join(["subject,predicate,object,from,to", *lines]))
        write(file, "".join(f":p{n} a :Mayor {{| ctx:from 2000 ; ctx:to {end} |}} ." for n, end in ends.items()))

    file, store, ends = tmp_path / name, tmp_path / "store", {number: 2001 + number % 7 for number in range(300)}
    save(ends)
    load_store(store, file)
    del ends[5]
    save({400: 2003} | dict(reversed((ends | {7: 2020}).items())))
    with pytest.raises(InputError, match="--replace"):
        load_store(store, file)
    load_store(store, file, replace=True)
    assert last_write(store)[3:6] == ("load", 7, 7) and not last_write(store).needs_chase
    assert periods(store) == rows(KnowledgeBase(file), MAYORS, by=["time", "source"])
    assert load_store(store, file, replace=True) and last_write(store).number == 2


@pytest.mark.parametrize("seed", range(5))
def test_any_tangle_of_blank_nodes_is_replaced_exactly(tmp_path, seed):
    draw, file, store = random.Random(seed), tmp_path / "data.nt", tmp_path / "store"
    nodes = [*(f"_:n{number}" for number in range(8)), "<a:x>", "<a:y>"]
    triples = {(draw.choice(nodes), f"<a:p{draw.randrange(2)}>", draw.choice(nodes)) for _ in range(14)}
    for _ in range(3):
        file.write_text("".join(f"{s} {p} {o} .\n" for s, p, o in sorted(triples)))
        load_store(store, file, replace=True, regime="none")
        stored = rdflib.Graph().parse(
            data="".join(f"{s} {p} {o} .\n" for s, p, o, _ in stored_quads(store)), format="nt"
        )
        assert isomorphic(stored, rdflib.Graph().parse(file))
        triples ^= {draw.choice(sorted(triples)), (draw.choice(nodes), "<a:p0>", draw.choice(nodes))}


def test_statements_are_cited_by_their_rows_and_lines(tmp_path):
    def places():
        verdicts = (KnowledgeBase(store=store).verdict(f"<{EX}{name}> a <{EX}Mayor>") for name in "abc")
        return [[cited.line for period in verdict.periods for cited in period.backing] for (verdict,) in verdicts]

    store, table, lines = tmp_path / "store", tmp_path / "a.csv", [f"{EX}a,a,{EX}Mayor,2001", f"{EX}b,a,{EX}Mayor,"]
    turtle = write(tmp_path / "b.ttl", ":c a :Mayor .")
    for body in lines, [f"{EX}x,a,{EX}Mayor,1999", *lines]:
        table.write_text("\n".join(["subject,predicate,object,from", *body]))
        load_store(store, turtle, table, replace=True)
    assert places() == [[3], [4], [7]]


def test_unchanged_blank_nodes_keep_their_labels(tmp_path):
    same = ":a :p (1 1 1 2), [ :q [ :q 1 ] ], [ :q [ :q 2 ] ] . [] :r 1 {| ctx:at 2001 |} . [] :r 1 {| ctx:at 2002 |} ."
    load_store(store := tmp_path / "store", file := write(tmp_path / "a.trig", f"_:g {{ {same} :old :p 1 }}"))
    load_store(store, write(file, f"_:h {{ :new :p 1 . {same} }}"), replace=True)
    assert last_write(store)[4:6] == (1, 1)


@pytest.mark.parametrize("compacts", [False, True])
def test_what_was_written_since_stays(tmp_path, compacts):
    text = """:ines a :Mayor {| ctx:at 2001 ; ctx:source :A |} . :omar a :Mayor {| ctx:at 2002 ; ctx:source :A |} .
        :pia a :Mayor {| ctx:at 2003 ; ctx:source :A |} ."""
    other = ":pia a :Mayor {| ctx:at 2004 ; ctx:source :B |} ."
    knowledge = load_store(store := tmp_path / "store", file := write(tmp_path / "data.ttl", text + other))
    knowledge.remove((N.ines, RDF.type, N.Mayor)).add((N.zoe, RDF.type, N.Mayor), Context(at=2009, sources=N.B))
    knowledge.remove((N.pia, RDF.type, N.Mayor), Context(at=2003, sources=N.A)).commit()
    compact(store) if compacts else None
    # Pia's one remaining annotation goes, and her triple must not begin to hold everywhere.
    load_store(store, write(file, text.replace("2002", "2012")), replace=True)
    assert periods(store) == ["omar 2012 2012 A", "zoe 2009 2009 B"]
    compact(store) if compacts else None
    # A statement that the file drops and states again is a new one.
    load_store(store, write(file, ":omar a :Person ."), replace=True)
    load_store(store, write(file, text), replace=True)
    assert len(periods(store)) == 4


def test_rules_other_facts_and_options_are_replaced_too(tmp_path):
    text = ":Mayor(:a). :acts(:b, :a, 1) {| ctx:at 2001 |}. :acts(:c, :a, 1) {| ctx:at 2002 |}. :Mayor(X) :- :acts(X, Y, Z)."
    load_store(store := tmp_path / "store", file := write(tmp_path / "a.dlp", text), source_per_file=True)
    write(file, text.replace(":c", ":d").replace(":Mayor(X)", ":Mayor(Y), :Mayor(X)"))
    with pytest.raises(InputError, match="was read with --source-per-file"):
        load_store(store, file, replace=True)
    load_store(store, file, replace=True, source_per_file=True)
    assert periods(store) == rows(KnowledgeBase(file, source_per_file=True), MAYORS, by=["time", "source"]) != []


def test_a_copy_of_a_file_outlasts_that_file(tmp_path):
    first, copy = (write(tmp_path / name, ":a a :Mayor .") for name in ("a.ttl", "b.ttl"))
    load_store(store := tmp_path / "store", first)
    assert rows(load_store(store, copy, write(first, ":b a :Mayor ."), replace=True), MAYORS) == ["a", "b"]


def test_a_project_may_read_one_table_in_two_ways(tmp_path):
    entry = '[[file]]\npath = "t.csv"\ncolumn = { subject = "name", object = "%s" }\n'
    for row, columns in ("a,1,2", "x"), ("a,1,2", "xy"), ("a,3,4", "xy"):
        (tmp_path / "t.csv").write_text(f"name,x,y\n{row}\n")
        (project := tmp_path / "p.toml").write_text("".join(entry % column for column in columns))
        with warnings.catch_warnings(action="ignore"):
            knowledge = load_store(tmp_path / "store", project, replace=True, regime="none")
        assert rows(knowledge, "SELECT ?o { ?s ?p ?o }") == row.split(",")[1 : 1 + len(columns)]


def test_an_empty_file_replaces_nothing(tmp_path):
    load_store(store := tmp_path / "store", file := write(tmp_path / "a.ttl", ":a a :Mayor ."), regime="none")
    file.write_text("")
    with pytest.raises(InputError, match="failed export"):
        load_store(store, file, replace=True)
    assert rows(load_store(store, write(file, ""), replace=True, regime="none"), MAYORS) == []


def test_a_moved_file_is_known_by_its_name(tmp_path):
    load_store(store := tmp_path / "store", file := write(tmp_path / "a.ttl", ":a a :Mayor ."))
    (tmp_path / "new").mkdir()
    with pytest.warns(RdfctxWarning, match="no earlier version"):
        load_store(store, write(tmp_path / "b.ttl", ":b a :Mayor ."), replace=True)
    file.unlink()
    with pytest.warns(RdfctxWarning, match="no longer there"):
        assert rows(load_store(store, write(tmp_path / "new/a.ttl", ":c a :Mayor ."), replace=True), MAYORS) == [
            "b",
            "c",
        ]


@pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")
@pytest.mark.parametrize("mapped", [(0,), (1,), (2,)])
def test_a_mapping_sees_the_whole_store(tmp_path, mapped):
    store = tmp_path / "store"
    graphs, sources = write(tmp_path / "a.trig", ":g { :ines a :Mayor }"), write(tmp_path / "b.ttl", f":g {PROV} :A .")
    for step, files in enumerate([[graphs], [sources], []]):
        load_store(store, *files, mappings=["prov"] * (step in mapped))
    assert periods(store) == ["ines A"]
    load_store(store, write(sources, f":g {PROV} :B ."), replace=True)
    assert periods(store) == ["ines B"]


def test_what_a_write_took_from_a_mapping_stays_away(tmp_path):
    store, source = tmp_path / "store", Namespace("https://w3id.org/rdfctx#").source
    file = write(tmp_path / "a.trig", f":g {{ :ines a :Mayor }} :g {PROV} :A, :B .")
    load_store(store, file, mappings=["prov"]).remove((N.g, source, N.A)).commit()
    knowledge = load_store(store, write(tmp_path / "b.ttl", ":omar a :Clerk ."), mappings=["prov"])
    knowledge.load(write(tmp_path / "c.trig", f":h {{ :pia a :Mayor }} :h {PROV} :C .")).commit()
    assert periods(store) == rows(knowledge, MAYORS, by=["time", "source"]) == ["ines B", "pia C"]
    assert sum(quad[1] == source.n3() for quad in stored_quads(store)) == 2


def test_a_served_store_is_loaded_through_its_server(tmp_path, cli):
    file, store = write(tmp_path / "a.ttl", ":a a :Mayor {| ctx:at 2001 |} . :b a :Mayor ."), tmp_path / "store"
    with Rdfctx(file, "--store", store, "--token", TOKEN, "--workers", 1) as server:
        server.update("DELETE DATA { :b a :Mayor }")
        write(file, ":a a :Mayor {| ctx:at 2002 |} . :b a :Mayor . :x a :Mayor {| ctx:from 2009 ; ctx:to 2001 |} .")
        command = "load", "--store", store, "--replace", file
        assert "--token" in cli(*command, status=2).stderr
        assert server.send("POST", "/load").status == 401
        assert server.rows(MAYORS, at=2001) == [(EX + "a",)]
        assert "faulty annotation" in cli(*command, "--token", TOKEN).stderr
        assert [server.rows(MAYORS, at=year) for year in (2001, 2002)] == [[], [(EX + "a",)]]
        cli(*command, write(tmp_path / "b.dlp", ":Mayor(Y) :- :Mayor(X), :p(X, Y). :p(:a, :c)."), "--token", TOKEN)
        assert server.rows(MAYORS, at=2002) == [(EX + "a",), (EX + "c",)]
        assert server.send("POST", "/load?write=nothing", headers={"Authorization": f"Bearer {TOKEN}"}).status == 400
    assert not list(store.glob("incoming*"))


def test_a_commit_records_the_options_with_which_a_file_was_loaded(tmp_path):
    store, gifts = tmp_path / "store", tmp_path / "gifts.csv"
    gifts.write_text("donor,amount,at\nAl,500,2010\n")
    KnowledgeBase(store=store, keep=True).load(gifts, records=True).commit()
    (cited,) = KnowledgeBase(store=store).verdict("?gift :amount 500", Context(at=2010))[0].periods[0].backing
    assert cited.line == 2
    gifts.write_text("donor,amount,at\nAl,700,2010\n")
    with pytest.raises(InputError, match="was read with --records"):
        KnowledgeBase(gifts, store=store, keep=True, replace=True)
    kb = KnowledgeBase(gifts, store=store, keep=True, replace=True, records=True)
    assert [int(row.n) for row in kb.query("SELECT ?n { ?gift :amount ?n }")] == [700]


def test_a_file_that_left_a_project_is_named_until_it_is_emptied(tmp_path):
    project, options = tmp_path / "town.toml", {"store": tmp_path / "store", "keep": True, "replace": True}
    for name in "ab":
        (tmp_path / f"{name}.nt").write_text(f"<{EX}{name}> <{EX}p> <{EX}o> .")
    project.write_text('[[file]]\npath = "a.nt"\n[[file]]\npath = "b.nt"\n')
    KnowledgeBase(project, **options)
    project.write_text('[[file]]\npath = "a.nt"\n')
    with pytest.warns(RdfctxWarning, match=r"keeps the statements of \S*b.nt, which the project does not list"):
        KnowledgeBase(project, **options)
    (tmp_path / "b.nt").write_text("# withdrawn\n")
    KnowledgeBase(tmp_path / "b.nt", **options)
    with warnings.catch_warnings(action="error", category=RdfctxWarning):
        assert len(KnowledgeBase(project, **options).project()) == 1


def test_a_retracted_record_that_moves_to_another_row_gets_a_warning(tmp_path):
    gifts, options = tmp_path / "gifts.csv", {"store": tmp_path / "store", "keep": True, "records": True}
    gifts.write_text("donor,source\nAl,Blog\nBo,Register\n")
    KnowledgeBase(gifts, **options).retract((None, None, None), Context(sources="Blog")).commit()
    gifts.write_text("donor,source\nAl,Blog\nBo,Register\nCy,Register\n")
    with warnings.catch_warnings(action="error", category=RdfctxWarning):
        assert len(KnowledgeBase(gifts, replace=True, **options).query("SELECT * { ?gift :donor ?who }")) == 2
    gifts.write_text("donor,source\nCy,Register\nAl,Blog\nBo,Register\n")
    with pytest.warns(RdfctxWarning, match="differs in 1 row that a write had removed from"):
        KnowledgeBase(gifts, replace=True, **options)
