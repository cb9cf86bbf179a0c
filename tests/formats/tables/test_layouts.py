"""Records, types, encodings and dimensions; and cells as databases and archives export them."""

import io
import random
import re
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning

from ...programs import EX, PREFIXES, annotated_closure

pytestmark = pytest.mark.filterwarnings("error::rdfctx.RdfctxWarning")


def turtle(text="", **options):
    return KnowledgeBase(regime="none", **options).parse(PREFIXES + text, "trig")


def table(text, before="", **options):
    return turtle(before, **options).parse(text, "csv")


def assert_states(kb, text):
    assert annotated_closure(kb) == annotated_closure(turtle(text))


def rows_of(kb, query, context=None):
    return sorted(tuple(str(term).removeprefix(EX) for term in row) for row in kb.query(query, context))


@pytest.mark.parametrize("seed", range(20))
def test_records_state_what_turtle_would(seed):
    draw = random.Random(seed)
    choices = ["ann", "bo"], ["Reds", "Blues", ""], ["5", "7.5", ""], ["2010", "2011", ""], ["A", "A|B", ""]
    rows = [[f"r{number}", *map(draw.choice, choices)] for number in range(draw.randint(1, 8))]
    text = "Gifts\n\n" * (seed % 2) + "".join(
        ";".join(row) + "\n" for row in [["id", "donor", "party", "n", "at", "by"], *rows]
    )
    expected = []
    for name, donor, party, amount, year, sources in rows:
        said = [f"ctx:at {year}"] * bool(year) + [f"ctx:source :{source}" for source in sources.split("|") if source]
        for pair in filter(None, (f":donor :{donor}", party and f":party :{party}", amount and f":n {amount}")):
            expected.append(f":{name} {pair} {'{| ' + ' ; '.join(said) + ' |}' if said else ''} .")
    assert_states(table(text, records=True, columns={"subject": "id", "source": "by"}), "\n".join(expected))


def test_the_probability_of_a_record_is_one_draw():
    kb = table("donor,amount,probability\nann,5,0.5\nann,5,0.5\n", records=True)
    assert [found.probability for found in kb.probability("?gift :donor :ann ; :amount 5")] == [0.5, 0.5]
    assert kb.probability("[] :donor :ann ; :amount 5")[0].probability == 0.75


def test_each_row_of_each_table_is_a_node_of_its_own(tmp_path):
    (path := tmp_path / "gifts.csv").write_text(
        "Gifts of 2020,,\nSource,Town hall,\ndonor,party,n\nann,Reds,5\nann,Reds,5\n"
    )
    frame = pd.DataFrame({"donor": ["ann"], "n": [1]})
    kb = turtle().load(path, frame, frame, records=True)
    assert rows_of(kb, "SELECT (SUM(?n) AS ?total) { ?gift :donor :ann ; :n ?n }") == [("12",)]
    assert rows_of(kb, "SELECT ?gift { ?gift :party :Reds }") == [(f"{path.as_uri()}#row={n}",) for n in (4, 5)]


@pytest.mark.parametrize(
    ("kind", "cell", "term"),
    [
        ("name", "102", ":102"),
        ("text", "007", '"007"'),
        ("text", "Ann Lee", '"Ann Lee"'),
        ("number", "1 234", "1234"),
        ("date", "May 2010", '"2010-05"^^xsd:gYearMonth'),
        ("date:%d/%m/%y", "03/04/10", '"2010-04-03"^^xsd:date'),
        ("date:%Y%m", "201003", '"2010-03"^^xsd:gYearMonth'),
        ("date:%m/%d/%Y %I%p", "03/04/2010 1PM", '"2010-03-04T13:00:00"^^xsd:dateTime'),
        (None, "61.5%", "0.615"),
        (None, '"61,5 %"', "0.615"),
        (None, "2012/13", f"<{EX}2012/13>"),
    ],
)
def test_types(kind, cell, term):
    kb = table(f"subject,predicate,object\na,p,{cell}\n", types={"object": kind} if kind else {})
    assert_states(kb, f":a :p {term} .")


@pytest.mark.parametrize(
    ("types", "message"),
    [
        ({"object": "number"}, "2:3: 'x' is no number"),
        ({"from": "date:%d.%m.%Y"}, "2:4: '2010' does not fit the pattern %d.%m.%Y"),
        ({"from": "text"}, "1:4: --type makes this column text, but with the role from it can only be date"),
        ({"objekt": "name"}, r"none is 'objekt', which --type gives the type name; did you mean object\?"),
    ],
)
def test_a_cell_that_does_not_fit_its_type(types, message):
    with pytest.raises(InputError, match=message):
        table("subject,predicate,object,from\na,p,x,2010\n", types=types)


@pytest.mark.parametrize(
    ("role", "cells", "said"),
    [
        ("from", "2010-01-01 02:00:00+02", 'ctx:from "2010-01-01T00:00:00"'),
        ("from", "0044-03-15 BC", 'ctx:from "-0043-03-15"'),
        ("from,to", "-infinity,2010", "ctx:to 2010"),
        *(
            (f"from,{role}", f"2010,{end}", "ctx:from 2010")
            for role in ("to", "until")
            for end in ("infinity", "9999-12-31", "99991231", "31.12.9999", "9999-01-01", "9999-12-31 23:59:59+00")
        ),
        ("from,to", "19XX,199X", "ctx:from 1900 ; ctx:to 1999"),
        ("at", "199X", "ctx:from 1990 ; ctx:to 1999"),
        ("at", "1985-04-XX", 'ctx:at "1985-04"'),
        ("at", "1964/2008-06", 'ctx:from 1964 ; ctx:to "2008-06"'),
        ("at", "1985/..", "ctx:from 1985"),
        ("at", "/1985", "ctx:to 1985"),
        ("at", "2001-24", 'ctx:from "2001-12" ; ctx:to "2002-02"'),
        ("at", "Y-17000", "ctx:at -17000"),
        ("at", "1999/00", "ctx:from 1999 ; ctx:to 2000"),
        ("from,to", "2010/11,2012/13", "ctx:from 2010 ; ctx:to 2013"),
        ("from,to", "2010-11,2012-13", "ctx:from 2010 ; ctx:to 2013"),
        ("from,to", "2010/05,2010/11", 'ctx:from "2010-05" ; ctx:to "2010-11"'),
        ("at", "2010-11", 'ctx:at "2010-11"'),
    ],
)
def test_times(role, cells, said):
    assert_states(table(f"subject,predicate,object,{role}\na,p,b,{cells}\n"), f":a :p :b {{| {said} |}} .")


@pytest.mark.parametrize(("pattern", "said"), [("%Y/%y", "ctx:from 2010 ; ctx:to 2011"), ("%Y/%m", 'ctx:at "2010-11"')])
def test_a_pattern_tells_a_season_from_a_month(pattern, said):
    kb = table("subject,predicate,object,at\na,p,b,2010/11\n", types={"at": f"date:{pattern}"})
    assert_states(kb, f":a :p :b {{| {said} |}} .")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("subject,predicate,object,at\na,p,b,2010/11", {}, "2:4: '2010/11' is read as a month.*--type at=date:%Y/%y"),
        ("subject,predicate,object,at\na,p,b,1984?", {}, r"2:4: '1984\?' is marked as uncertain"),
        ("subject,predicate,object\n101,p,102\n102,p,103", {}, "2:3: '102' .* is a subject too; --type object=name"),
        ("subject,predicate,object\na,zip,02134", {}, "2:3: '02134' is read as a number; --type object=text"),
        (
            'subject,predicate,object,at\na,p,"x,2010\nb,p,7",2011',
            {},
            "2:3: this quote opens a cell that runs over lines",
        ),
        (
            "who,born\na,01/02/60",
            {"records": True, "types": {"born": "date:%d/%m/%y"}},
            "2:2: '01/02/60' is read as a date far ahead",
        ),
        ("ann,Reds,2010-05-01\nbo,Blues,2011-05-01", {"records": True}, "give --no-header"),
        ("who,x,y\na,b,1\na,c,2", {"columns": {"subject": "who", "object": ["x", "y"]}}, "--records"),
        *(
            (
                f"who,what,{heading}\na,b,2010",
                {"columns": {"subject": "who", "object": "what"}},
                f"'{heading}' is not read.*--column '?{role}=",
            )
            for heading, role in [("from_date", "from"), ("DateTo", "to"), ("Term start", "from"), ("year", "at")]
        ),
    ],
)
def test_a_likely_slip_gets_a_warning_with_the_remedy(text, options, message):
    with pytest.warns(RdfctxWarning, match=message):
        table(text, **options)


def test_small_numbers_among_many_numbered_subjects_are_no_identifiers():
    kb = table("subject,predicate,object\n" + "".join(f"{n},grade,{n % 4}\n" for n in range(40)))
    assert len(kb.query("SELECT * { ?s :grade 3 }")) == 10


def test_quotes_between_tabs_are_text_unless_they_enclose_a_cell():
    head = "subject\tpredicate\tobject\tat\n"
    kb = table(head + 'a\trdfs:label\t"Heroes\t2010\nb\trdfs:label\t"Tide"\t2011\nc\trdfs:label\t7"\t2012\n')
    assert rows_of(kb, "SELECT ?o { ?s rdfs:label ?o }") == [('"Heroes',), ('7"',), ("Tide",)]
    kb = table(head + 'a\trdfs:label\t"two\nlines"\t2010\nb\trdfs:label\t"a\ttab"\t2011\n')
    assert rows_of(kb, "SELECT ?o { ?s rdfs:label ?o }") == [("a\ttab",), ("two\nlines",)]


@pytest.mark.parametrize(
    "text", ["ann\tReds, The\t2014\nbo\tBlues, The\t2015", 'ann,"Reds, The",2014\nbo,"Blues, The",2015']
)
def test_no_header(text):
    kb = table(text, header=False, columns={"subject": "1", "object": "2", "at": "3"})
    assert rows_of(kb, "SELECT ?s ?o { ?s :2 ?o }", Context(at=2014)) == [("ann", "Reds,_The")]
    with pytest.raises(InputError, match="with --no-header the columns are called 1, 2, 3"):
        table(text, columns={"subject": "1", "object": "2"})


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Renée"), ("shift_jis", "表"), ("iso2022_jp", "東京")])
def test_an_encoding_is_for_the_files_that_are_not_utf_8(tmp_path, encoding, name):
    (tmp_path / "a.ttl").write_text(PREFIXES + ":Zoë :p :b .", encoding="utf-8")
    (tmp_path / "b.csv").write_text(f"subject,predicate,object\n{name},p,b\n", encoding=encoding)
    assert rows_of(KnowledgeBase(tmp_path, encoding=encoding), "SELECT ?s { ?s :p :b }") == sorted([("Zoë",), (name,)])


def test_a_column_for_a_dimension():
    text, declared = "subject,predicate,object,place\na,p,b,Ohio|Utah\nc,p,d,\n", ":place a ctx:SetDimension ."
    kb = table(text, declared, columns={":place": "place"})
    assert_states(kb, declared + ":a :p :b {| :place :Ohio, :Utah |} . :c :p :d .")
    with pytest.raises(InputError, match="1:4: :place is not a declared dimension"):
        table(text, columns={":place": "place"})
    with pytest.warns(RdfctxWarning, match="'place' is not read, so rows hold for all its values"):
        table(text, declared, columns={"subject": "subject"})


def test_a_sheet_whose_xml_has_prefixes(tmp_path):
    book, plain = openpyxl.Workbook(), io.BytesIO()
    for row in ["subject", "predicate", "object"], ["Ada", "born", date(1815, 12, 10)], ["Bo", "born", "#N/A"]:
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path := tmp_path / "a.xlsx", "w") as target:
        for name in source.namelist():
            text = source.read(name)
            if "worksheets" in name:
                text = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", text).replace(b"xmlns=", b"xmlns:x=")
                text = re.sub(rb'(r="C\d") (s="\d")', rb"\2 \1", text)
            target.writestr(name, text)
    with pytest.warns(RdfctxWarning) as caught:
        assert_states(turtle().load(path), ':Ada :born "1815-12-10"^^xsd:date .')
    assert "read as empty in 1 cell:\n  C3" in str(caught[0].message)


def test_a_role_without_dates_gives_its_statement_in_the_context_of_its_graph():
    kb = turtle(
        """PREFIX schema: <https://schema.org/>
        :band :member [ a schema:Role ; :member :ann ; schema:startDate "2001" ], [ a schema:Role ; :member :bo ] .
        :g { :band :member [ a schema:Role ; :member :cy ] } :g ctx:at 1990 .""",
        mappings=["schema"],
    )
    members = (
        rows_of(kb, "SELECT ?x { :band :member ?x FILTER isIRI(?x) }", Context(at=year)) for year in (1990, 2005)
    )
    assert list(members) == [[("bo",), ("cy",)], [("ann",), ("bo",)]]
