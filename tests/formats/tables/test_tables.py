"""Tables as they are published give the facts that Turtle would state, or a message that names the cause."""

import csv
import datetime
import io
import zipfile
from collections import Counter

import openpyxl
import pandas as pd
import polars as pl
import pytest
import rdflib
from hypothesis import given
from hypothesis import strategies as st

from rdfctx import Context, InputError, KnowledgeBase, LimitError, RdfctxWarning
from rdfctx.formats.tables.delimited import Delimited

from ...programs import EX, PREFIXES, annotated_closure

pytestmark = pytest.mark.filterwarnings("error::rdfctx.RdfctxWarning")
HEADINGS = ["Name", "Seat", "Score", "Start", "End", "Says"]
ROWS = [
    ["Ann Lee", "Mayor", 1.234, datetime.date(2010, 1, 20), datetime.date(2014, 1, 20), "Alpha Books, Inc."],
    ["Bob", "Mayor", None, datetime.date(2014, 1, 20), None, "Blog | Gazette"],
    ["Cy", None, 3.0, None, None, None],
]
COLUMNS = {"subject": "name", "object": ["Seat", "Score"], "from": "Start", "until": "End", "source": "Says"}
ANN = f'{{| ctx:from "2010-01-20" ; ctx:to "2014-01-19" ; ctx:source <{EX}Alpha_Books,_Inc.> |}}'
TURTLE = f""":Ann_Lee :Seat :Mayor {ANN} ; :Score 1.234 {ANN} . :Cy :Score 3 .
    :Bob :Seat :Mayor {{| ctx:from "2014-01-20" ; ctx:source :Blog, :Gazette |}} ."""


def with_prefixes(**options):
    return KnowledgeBase(regime="none", **options).parse(PREFIXES, "turtle")


def table(text, **options):
    return with_prefixes(**options).parse(text, "csv")


def as_csv(folder):
    with open(folder / "a.csv", "w", newline="") as file:
        csv.writer(file).writerows([["Terms of office"], HEADINGS, *ROWS[:2], ["Cy", "", 3]])
    return folder / "a.csv"


def as_xlsx(folder, rows=ROWS, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in ["Terms of office"], [], HEADINGS, *rows:
        book.active.append(row)
    change(book)
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def as_ods(folder):
    def cell(value):
        if isinstance(value, datetime.date | float):
            kind, name = ("float", "value") if isinstance(value, float) else ("date", "date-value")
            return f'<table:table-cell office:value-type="{kind}" office:{name}="{value}"/>'
        return f'<table:table-cell office:value-type="string"><text:p>{value or ""}</text:p></table:table-cell>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [HEADINGS, *ROWS])
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = f'<office:spreadsheet><table:table table:name="a">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(folder / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>",
        )
    return folder / "a.ods"


def as_pandas(folder):
    frame = pd.DataFrame(ROWS, columns=HEADINGS).set_index("Name")
    return frame.assign(Start=pd.to_datetime(frame.Start), Seat=frame.Seat.astype("category"))


def as_polars(folder):
    frame = pl.DataFrame(ROWS, schema=HEADINGS, orient="row")
    return frame.with_columns(pl.col("Says").str.split(" | "), pl.col("Seat").cast(pl.Categorical)).lazy()


@pytest.mark.parametrize("make", [as_csv, as_xlsx, as_ods, as_pandas, as_polars])
def test_every_kind_of_table_gives_the_same_facts(tmp_path, make):
    kb = with_prefixes(strict=True).load(make(tmp_path), columns=COLUMNS)
    assert annotated_closure(kb) == annotated_closure(with_prefixes().parse(PREFIXES + TURTLE, "turtle"))
    assert [row.s for row in kb.query("SELECT ?s { ?s :Seat ?o }", Context(at="2014-01-20"))] == [EX.Bob]
    assert [kb.holds(":Bob :Seat :Mayor", Context(sources=name)) for name in ("Blog", "Alpha Books, Inc.")] == [
        True,
        False,
    ]


def test_a_workbook_loses_no_context_in_silence(tmp_path):
    def change(book):
        book.active.merge_cells("F4:F5")
        book.active["F6"] = "#N/A"
        book.create_sheet("Notes").append(["Compiled in May"])

    with pytest.warns(RdfctxWarning) as caught:
        kb = with_prefixes().load(as_xlsx(tmp_path, change=change), columns=COLUMNS)
    assert ["F6" in str(caught[0].message), "[Notes]: this sheet is not read" in str(caught[1].message)] == [True, True]
    assert kb.holds(":Bob :Seat :Mayor", Context(sources="Alpha Books, Inc."))


def test_a_stray_cell_far_from_the_table_is_refused(tmp_path):
    with pytest.raises(LimitError, match="stray far from the table"):
        KnowledgeBase(as_xlsx(tmp_path, change=lambda book: book.active.cell(1_000_000, 16_000, "x")))


@given(
    st.lists(st.lists(st.text('ab,;" \né', max_size=5), min_size=1, max_size=4), min_size=1, max_size=6),
    st.sampled_from(",;"),
    st.booleans(),
)
def test_cells_are_those_of_the_csv_module(rows, delimiter, has_stray_quote):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    written = text.getvalue() + f'5" disk{delimiter} "a{delimiter}b"\n' * has_stray_quote
    rows += [['5" disk', f"a{delimiter}b"]] * has_stray_quote
    grid = Delimited(written.encode(), "a", delimiter)
    columns = [[column.texts[n] for n in column.codes] for column in map(grid.column, range(grid.width))]
    assert list(map(list, zip(*columns))) == [
        [cell.strip() for cell in row] + [""] * (grid.width - len(row)) for row in rows
    ]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234,567", "1,234"], ["1234567", "1234"]),
        (["1.234.567", "1.234", "-1.234,5"], ["1234567", "1234", "-1234.5"]),
        (["1 234", "1\u202f234,5", "1'234.5", "12,34,567"], ["1234", "1234.5", "1234.5", "1234567"]),
        (["1,5", "1,234"], ["1.5", "1.234"]),
        (["1.234", "\uff11\uff12", "20100315"], ["1.234", "12", "20100315"]),
        (["192.168.100.200"], [f"{EX}192.168.100.200"]),
    ],
)
def test_a_column_settles_its_thousands_separator(cells, values):
    kb = table("subject,predicate,object\n" + "".join(f'n{n},p,"{cell}"\n' for n, cell in enumerate(cells)))
    assert [str(row.o) for row in kb.query("SELECT ?o { ?s :p ?o } ORDER BY ?s")] == values


@pytest.mark.parametrize(
    ("start", "end", "inside", "outside"),
    [
        ("20100315", "Present", "2999", "2010-03-14"),
        ("20100315T120000Z", "20100316", "2010-03-15T12:00:00", "2010-03-15T11:59:59"),
        ("15th March 2010", "2010.03.17", "2010-03-16", "2010-03-17"),
        ("-", "2011", "2010-12-31", "2011"),
    ],
)
def test_times(start, end, inside, outside):
    kb = table(f"subject,predicate,object,from,until\na,p,b,{start},{end}", strict=True)
    assert [kb.holds(":a :p :b", Context(at=time)) for time in (inside, outside)] == [True, False]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("Title\nwho;what;when\na;b;c", {}, "the text:2: no header .* 'who', 'what', 'when'.*--column subject=who"),
        (
            "who,what,start\na,b,1",
            {"subject": "who", "object": "what", "from": "strat"},
            "none is 'strat'.*did you mean start",
        ),
        ("who,what\na,b", {"subjekt": "who"}, "did you mean subject"),
        ("who,what\na,b", {"subject": "who"}, "no header names the column object"),
        ("a,b,c\n1,2,3", {"subject": ["a", "b"], "object": "c"}, "two columns subject"),
        (
            'subject,predicate,object,at\n"a\nb",p,c,2010\na,p,b,15032010',
            {},
            "the text:4:4: 15032010 could be a year or a date",
        ),
        ('subject,predicate,object\na,p,"b\nc,p,d', {}, "the text:2:3: this cell opens a quote"),
        ('subject,predicate,object\na,p,"1,5"\na,p,1.5\na,p,1.234', {}, "4:3: .*thousands mark"),
    ],
)
def test_errors(text, columns, message):
    with pytest.raises(InputError, match=message):
        table(text, columns=columns)


@pytest.mark.parametrize("dtype", [object, "string[python]"])
def test_terms_in_a_data_frame_stay_those_terms(dtype):
    node, odd = rdflib.BNode(), rdflib.URIRef("geo:1,2")
    texts = [rdflib.Literal(text) for text in ("02134", "Ada", "", " n/a ", 'say "x"\n', "true")]
    objects = [*texts, rdflib.Literal("Ada", lang="en"), rdflib.Literal(7), rdflib.Literal(1.5), node, odd]
    columns = ["subject", "predicate", "object", "source", "at"]
    for predicate in rdflib.RDFS.label, EX.p:
        rows = [(node, predicate, value, odd, rdflib.Literal(datetime.date(2020, 2, 3))) for value in objects]
        kb = KnowledgeBase(pd.DataFrame(rows, columns=columns, dtype=dtype), regime="none", strict=True)
        assert set(kb.project(Context(at="2020-02-03", sources=odd))) == {row[:3] for row in rows}
        assert not kb.project(Context(at="2020-02-04"))


def test_an_error_in_a_data_frame_names_its_row_and_column():
    with pytest.raises(InputError, match="the data frame, row 1, column 'at': 41883 could be"):
        KnowledgeBase(pd.DataFrame({"subject": "a", "predicate": "p", "object": "b", "at": [2010, 41883]}))


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("subject,predicate,object,source\na,p,b,N/A\na,p,c,?", {}, "2:4: 'N/A' names no source.*and 1 more row"),
        ("subject,predicate,object\na,p,b\na,q,1\nb,q,2\nc,q,$3", {}, r"5:3: '\$3' is read as a name"),
        ("subject;predicate;object\na;p;b\na;q;12.500", {}, "3:3: '12.500' is read with a decimal point"),
        ("subject,predicate,object,source\na,p,b,Blog\na,p,c,Blog; Gazette", {}, "3:4: .* is read as one source"),
        ("subject,predicate,object,to\na,p,b,unknown", {}, "'unknown' is no time"),
        ("subject,predicate,object\na,p,b\na,p,n/a", {}, "3:3: 'n/a' names no object"),
        (
            "who,p,start,End Date\na,b,2001,2002",
            {"subject": "who", "object": "p", "from": "start"},
            "'End Date' is not read",
        ),
    ],
)
def test_what_may_be_misread_is_reported(text, columns, message):
    with pytest.warns(RdfctxWarning, match=message):
        assert table(text, columns=columns).holds(":a :p :b")


def test_a_heading_can_be_kept_from_its_usual_role():
    kb = table("flight,from,to\nf1,Oslo,Rome", columns={"subject": "flight", "object": "from", "to": None})
    assert set(kb.project()) == {(EX.f1, EX["from"], EX.Oslo)}


def test_a_cell_with_many_sources():
    kb = table("subject,predicate,object,source\na,p,b,0\na,p,c," + "|".join(map(str, range(1, 30))))
    assert [kb.holds(f":a :p :{value}", Context(sources="29")) for value in "bc"] == [False, True]


@pytest.mark.parametrize(("end", "contradictions"), [("to", 148), ("until", 0)])
def test_no_handover_in_congress_is_a_contradiction(data, end, contradictions):
    kb = KnowledgeBase().parse(PREFIXES + "! :- :seat(A, S), :seat(B, S), A != B.", "dlgp")
    kb.load(data / "congress" / "terms.csv", columns={"subject": "name", "object": "seat", "from": "start", end: "end"})
    assert len(kb.contradictions()) == contradictions


def test_presidents_and_their_vice_presidents_are_the_rows_that_overlap(data):
    terms = pd.read_csv(data / "congress" / "terms.csv", parse_dates=["start", "end"])
    kb = with_prefixes().load(terms, columns={"subject": "name", "object": "seat", "from": "start", "until": "end"})
    rows = kb.query("SELECT ?p ?v { ?p :seat :President . ?v :seat :Vice_President }", by="time")
    pairs = terms[terms.seat == "President"].merge(terms[terms.seat == "Vice President"], how="cross")
    days = (pairs[["end_x", "end_y"]].min(axis=1) - pairs[["start_x", "start_y"]].max(axis=1)).dt.days.clip(lower=0)
    expected = days.groupby([pairs.name_x, pairs.name_y]).sum()
    found = Counter()
    for president, vice, first, last in rows:
        names = tuple(name.removeprefix(EX).replace("_", " ") for name in (president, vice))
        found[names] += (last.value - first.value).days + 1
    assert found == dict(expected[expected > 0])


def test_a_table_without_an_extension_gets_the_message_about_its_columns(tmp_path):
    (tmp_path / "export.txt").write_text("shop\tprice\nKettle\t20\n")
    with pytest.raises(InputError, match="Its columns are 'shop', 'price'"):
        KnowledgeBase(tmp_path / "export.txt")


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)])
def test_a_workbook_keeps_dates_before_1900(tmp_path, epoch):
    rows = [["George", "President", -3, datetime.date(1789, 4, 30), datetime.date(1797, 3, 4), None]]
    kb = with_prefixes().load(as_xlsx(tmp_path, rows, lambda book: setattr(book, "epoch", epoch)), columns=COLUMNS)
    days = "1789-04-29", "1789-04-30", "1797-03-03", "1797-03-04"
    assert [kb.holds(":George :Score -3", Context(at=day)) for day in days] == [False, True, True, False]


def test_a_row_of_totals_gets_a_warning():
    with pytest.warns(RdfctxWarning, match="4:1: 'Total' is read as a subject"):
        table("Name,Pay\nAnn,1\nBob,2\nTotal,3\n", columns={"subject": "Name", "object": "Pay"})
