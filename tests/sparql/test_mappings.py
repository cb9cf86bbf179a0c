import random
import shutil
import warnings
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest
from rdflib import XSD, Literal, URIRef

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning
from rdfctx.formats.annotations.iso8601 import interval_bounds
from rdfctx.model.contexts.regions import read_region
from rdfctx.model.contexts.time import parse_period
from rdfctx.sparql.mappings import SHIPPED

ROOT = Path(__file__).parents[2]
NAMESPACES = {
    "": "http://example.org/",
    "ctx": "https://w3id.org/rdfctx#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "prov": "http://www.w3.org/ns/prov#",
    "dct": "http://purl.org/dc/terms/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "schema": "https://schema.org/",
    "old": "http://schema.org/",
    "time": "http://www.w3.org/2006/time#",
    "np": "http://www.nanopub.org/nschema#",
    "wikibase": "http://wikiba.se/ontology#",
    "p": "http://www.wikidata.org/prop/",
    "ps": "http://www.wikidata.org/prop/statement/",
    "pq": "http://www.wikidata.org/prop/qualifier/",
    "pqv": "http://www.wikidata.org/prop/qualifier/value/",
    "wdt": "http://www.wikidata.org/prop/direct/",
    "wdno": "http://www.wikidata.org/prop/novalue/",
}
PREFIXES = "".join(f"@prefix {name}: <{base}> . " for name, base in NAMESPACES.items())
pytestmark = pytest.mark.filterwarnings("error::rdfctx.RdfctxWarning")


def mapped(text, *mappings):
    return KnowledgeBase(mappings=mappings, regime="none").parse(PREFIXES + text, "trig")


def contexts(kb, claim):
    """Each as its start, its end and the local names of its sources."""
    rows = kb.query(f"""SELECT ?from ?to (GROUP_CONCAT(STRAFTER(STR(?source), "org/")) AS ?sources) {{
        GRAPH ctx:annotations {{
            ?n rdf:subject {claim.split()[0]} ; rdf:predicate {claim.split()[1]} ; rdf:object {claim.split()[2]}
            OPTIONAL {{ ?n ctx:from ?from }} OPTIONAL {{ ?n ctx:to ?to }} OPTIONAL {{ ?n ctx:source ?source }}
        }} }} GROUP BY ?n ?from ?to""")

    def bound(time):
        return None if time is None else time.value if time.datatype == XSD.integer else str(time)

    return {(bound(start), bound(end), *sorted((sources or "").split())) for start, end, sources in rows}


CASES = [
    ("prov", ":g { :a :b :c } :g prov:wasDerivedFrom :X ; prov:wasAttributedTo :Y .", (None, None, "X", "Y")),
    (
        "prov",
        ":a :b :c {| prov:wasQuotedFrom :X ; prov:qualifiedAttribution [ prov:agent :Y ] |} .",
        (None, None, "X", "Y"),
    ),
    ("dublin-core", ":a :b :c {| dct:source :X ; dc:source :Y |} .", (None, None, "X", "Y")),
    ("dublin-core", "[] rdf:subject :a ; rdf:predicate :b ; rdf:object :c ; dct:source :X .", (None, None, "X")),
    (
        "schema",
        ':a :b :c {| schema:startDate "2001"^^schema:Date ; old:endDate "2003-04-05"^^xsd:date |} .',
        ("2001-01-01", "2003-04-05"),
    ),
    ("schema", ':a :b :c {| schema:validFrom "2001-02-03T10:30+01:00" |} .', ("2001-02-03T09:30:00Z", None)),
    ("schema", ':g { :a :b :c } :g schema:temporalCoverage "2008-02/2012" .', ("2008-02", "2012-12")),
    ("schema", ':g { :a :b :c } :g schema:temporalCoverage "2015-11/.." .', ("2015-11", None)),
    ("schema", ':g { :a :b :c } :g old:temporalCoverage "2014" .', (2014, 2014)),
    (
        "owl-time",
        """:a :b :c {| time:hasTime [ time:hasEnd [ time:inXSDgYear "2009"^^xsd:gYear ] ; time:hasBeginning
            [ time:inXSDgYear "2001"^^xsd:gYear ; time:inXSDDate "2001-05-06"^^xsd:date ] ] |} .""",
        ("2001-05-06", "2009-12-31"),
    ),
    (
        "owl-time",
        ':a :b :c {| time:hasTime [ time:inXSDgYearMonth "2001-05"^^xsd:gYearMonth ] |} .',
        ("2001-05", "2001-05"),
    ),
    (
        "nanopub",
        ":h { :N np:hasAssertion :g ; np:hasProvenance :p } :g { :a :b :c } :p { :g prov:hadPrimarySource :X }",
        (None, None, "N", "X"),
    ),
]


@pytest.mark.parametrize(("mapping", "text", "expected"), CASES)
def test_a_mapping_gives_the_context_and_without_it_a_notice_names_it(mapping, text, expected):
    assert contexts(mapped(text, mapping), ":a :b :c") == {expected}
    with pytest.warns(RdfctxWarning, match=f"--mapping {mapping} "):
        assert contexts(mapped(text), ":a :b :c") <= {(None, None)}


def test_a_schema_role_dates_its_statement():
    kb = mapped(
        ':team :athlete [ a schema:Role ; :athlete :joe ; schema:startDate "1979" ; schema:endDate "1992" ] .', "schema"
    )
    assert contexts(kb, ":team :athlete :joe") == {(1979, 1992)}


def test_ordinary_resources_are_left_alone():
    text = ':book prov:wasDerivedFrom :draft ; dct:source :X . :fair schema:startDate "soon" .'
    assert set(mapped(text, *SHIPPED).project()) == set(mapped(text).project())
    assert not mapped(text, *SHIPPED).query("ASK { ?s ctx:source | ctx:from ?o }")


def test_every_shipped_file_has_a_name():
    assert {path.stem for path in (ROOT / "ontologies" / "mappings").iterdir()} == set(SHIPPED)


def statement(qualifiers="", name=":s", rank="Normal", value=":c"):
    return f":a p:P1 {name} . {name} wikibase:rank wikibase:{rank}Rank ; ps:P1 {value} ; {qualifiers} .\n"


def when(qualifier, day, precision):
    time = f'"{day}T00:00:00Z"^^xsd:dateTime'
    return (
        f"pq:{qualifier} {time} ; pqv:{qualifier} [ wikibase:timeValue {time} ; wikibase:timePrecision {precision} ] ;"
    )


@pytest.mark.parametrize(
    ("qualifiers", "expected"),
    [
        (when("P580", "1991-11-25", 11) + when("P582", "2001-01-01", 9), {("1991-11-25", "2001-12-31")}),
        (when("P582", "2001-05-01", 10) + "pq:P580 [] ; prov:wasDerivedFrom :X, :Y", {(None, "2001-05", "X", "Y")}),
        (when("P585", "1985-01-01", 8), {(1980, 1989)}),
        (when("P585", "2000-01-01", 7), {(1901, 2000)}),
        (when("P585", "1500-01-01", 6), {(1001, 2000)}),
        (when("P585", "-0043-03-15", 11), {("-0043-03-15", "-0043-03-15")}),
        (when("P580", "-66000000-01-01", 3), {(-66000000, None)}),
        (when("P585", "1985-01-01", 9) + when("P585", "1999-01-01", 9), {(1985, 1985), (1999, 1999)}),
        (when("P580", "1985-01-01", 9) + when("P580", "1987-01-01", 9) + when("P585", "1999-01-01", 9), {(1985, None)}),
        ('pq:P580 "1991-11-25T00:00:00Z"^^xsd:dateTime', {("1991-11-25", None)}),
        ("", {(None, None)}),
    ],
)
def test_wikidata_times_at_their_precision(qualifiers, expected):
    assert contexts(mapped(statement(qualifiers), "wikidata"), ":a wdt:P1 :c") == expected


def test_wikidata_ranks_and_bare_statements():
    dated = statement(when("P585", "1985-01-01", 9))
    assert contexts(mapped(dated + statement(name=":t"), "wikidata"), ":a wdt:P1 :c") == {(None, None)}
    assert contexts(mapped(dated + statement(name=":t", rank="Deprecated"), "wikidata"), ":a wdt:P1 :c") == {
        (1985, 1985)
    }
    assert not mapped(statement(rank="Deprecated"), "wikidata").holds(":a wdt:P1 :c")
    none = (
        f":a a wdno:P1 ; p:P1 :s . :s a wdno:P1 ; wikibase:rank wikibase:NormalRank ; {when('P580', '1985-01-01', 9)} ."
    )
    assert contexts(mapped(none, "wikidata"), ":a rdf:type wdno:P1") == {(1985, None)}


def test_literals_keep_their_spelling():
    spellings = {"+5": 1985, "5.0": 1986, "5": 1987}
    text = "".join(
        statement(when("P585", f"{year}-01-01", 9), f":s{year}", value=f'"{amount}"^^xsd:decimal')
        for amount, year in spellings.items()
    )
    kb = mapped(text, "wikidata")
    for amount, year in spellings.items():
        assert [str(row.v) for row in kb.query("SELECT ?v { :a wdt:P1 ?v }", Context(at=year))] == [amount]


def test_a_copied_mapping_can_be_changed(tmp_path):
    copy = Path(shutil.copy(ROOT / "ontologies" / "mappings" / "dublin-core.rq", tmp_path))
    copy.write_text(copy.read_text().replace("dc:source", "dcterms:publisher"))
    kb = mapped(':a :b :c {| dct:publisher "Almanac" |} . :a :b :d {| dct:publisher :X |} .', copy)
    rows = kb.query("SELECT ?o { :a :b ?o }", Context(sources=Literal("Almanac")))
    assert [row.o for row in rows] == [URIRef("http://example.org/c")]


@pytest.mark.parametrize(
    ("text", "message"),
    [("CONSTRUCT {}\nWHERE { ?s ", "own.rq:2:"), ("SELECT * {}", "must be a CONSTRUCT"), (None, "one of wikidata")],
)
def test_a_bad_mapping(tmp_path, text, message):
    if text:
        (tmp_path / "own.rq").write_text(text)
    with pytest.raises(InputError, match=message):
        mapped(":a :b :c .", tmp_path / "own.rq")


def test_the_example_archive(cli):
    archive, ask = ROOT / "examples" / "publishing" / "archive.trig", ("-q", "ASK { :route7 :callsAt :Lighthouse }")
    plain = cli("query", archive, *ask, "--at", "1998-12", "--strict")
    assert (plain.stdout, "--mapping prov --mapping schema" in plain.stderr) == ("true\n", True)
    assert not KnowledgeBase(archive, mappings=["prov", "schema"]).query(ask[1], Context(at="1998-12"))


def test_q42_has_a_spouse_in_1995_and_none_in_2005(data):
    kb = KnowledgeBase(data / "wikidata" / "Q42.ttl.gz", mappings=["wikidata"], strict=True)
    assert [kb.holds("wd:Q42 wdt:P26 ?spouse", Context(at=year)) for year in (1995, 2005)] == [True, False]


def test_every_nanopublication_is_a_source_of_its_assertion(data):
    files = sorted(path for path in (data / "nanopubs").rglob("*") if path.suffix in (".trig", ".nq"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        kb = KnowledgeBase(*files, mappings=["nanopub"])
        asserting = "?np <http://www.nanopub.org/nschema#hasAssertion> ?g"
        assert len(kb.query(f"SELECT ?g {{ {asserting} }}")) > 50
        assert not kb.query(f"ASK {{ {asserting} FILTER NOT EXISTS {{ ?g ctx:source ?np }} GRAPH ?g {{ ?s ?p ?o }} }}")


def described(**fields):
    return "[ time:inDateTime [ " + " ; ".join(f"time:{name} {value}" for name, value in fields.items()) + " ] ]"


NEW_YEAR = '[ time:inXSDDate "2010-01-01"^^xsd:date ]'


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (f'[ time:hasBeginning {NEW_YEAR} ; time:hasXSDDuration "P1Y2M"^^xsd:duration ]', (2010, "2011-02")),
        (f'[ time:hasEnd {NEW_YEAR} ; time:hasXSDDuration "P3D"^^xsd:duration ]', ("2009-12-30", "2010-01-01")),
        (f"[ time:hasBeginning {NEW_YEAR} ; time:hasDuration [ time:numericDuration 2 ; time:unitType time:unitWeek ] ]", (2010, "2010-01-14")),
        (f"[ time:hasBeginning {NEW_YEAR} ; time:hasDurationDescription [ time:years 1.5 ; time:days 2 ] ]", (2010, "2011-07-02")),
        (f'[ time:hasBeginning {NEW_YEAR} ; time:hasEnd {NEW_YEAR} ; time:hasXSDDuration "P9Y"^^xsd:duration ]', (2010, "2010-01-01")),
        ('[ time:hasBeginning [ time:inXSDgYear "2001"^^xsd:gYear ] ; time:hasXSDDuration "P2Y"^^xsd:duration ]', (2001, 2002)),
        (described(unitType="time:unitYear", year='"2010"^^xsd:gYear', month='"--05"^^xsd:gMonth'), (2010, 2010)),
        (described(year=2010, month='"--05"^^xsd:gMonth', day='"---07"^^xsd:gDay'), ("2010-05-07", "2010-05-07")),
        (described(year=2010, monthOfYear="<http://www.w3.org/ns/time/gregorian#October>"), ("2010-10", "2010-10")),
        (described(unitType="time:unitHour", year=2010, month=5, day=7, hour=9), ("2010-05-07T09:00:00Z", "2010-05-07T09:59:59Z")),
    ],
)  # fmt: skip
def test_owl_time_durations_and_descriptions(time, expected):
    (found,) = contexts(mapped(f":a :b :c {{| time:hasTime {time} |}} .", "owl-time"), ":a :b :c")
    assert region_of(*found) == region_of(*expected)


def region_of(*bounds):
    """Bounds may be written at another precision than the one given here."""
    return parse_period(str(bounds[0])).first, parse_period(str(bounds[1])).last


@pytest.mark.parametrize(
    ("mapping", "text"),
    [
        ("owl-time", ":a :b :c {| time:hasTime :Jurassic |} ."),
        ("owl-time", ':a :b :c {| time:hasTime [ time:hasXSDDuration "P1Y"^^xsd:duration ] |} .'),
        ("owl-time", f":a :b :c {{| time:hasBeginning {NEW_YEAR} ; time:hasEnd [ time:inTimePosition [] ] |}} ."),
        ("owl-time", f':a :b :c {{| time:hasBeginning {NEW_YEAR} ; time:hasXSDDuration "a while" |}} .'),
        ("owl-time", f":a :b :c {{| time:hasTime {described(year=5770, hasTRS=':Hebrew')} |}} ."),
        ("owl-time", f":a :b :c {{| time:hasTime {described(year=2010, week=7)} |}} ."),
        ("owl-time", f":a :b :c {{| time:hasTime [ time:hasBeginning {NEW_YEAR} ; time:intervalMeets :war ] |}} ."),
        ("owl-time", ":a :b :c {| time:intervalDuring :war |} ."),
        ("schema", ":a :b :c {| schema:startDate [] |} ."),
        ("schema", ":a :b :c {| schema:temporalCoverage :BronzeAge |} ."),
        ("schema", ':a :b :c {| schema:temporalCoverage "" |} .'),
        ("wikidata", statement('pq:P580 "soon" ; pqv:P580 [ wikibase:timeValue "soon" ; wikibase:timePrecision 9 ]')),
    ],
)
def test_a_time_that_cannot_be_read_is_faulty_and_never_always(mapping, text):
    with pytest.warns(RdfctxWarning, match="1 faulty annotation"):
        assert not mapped(text, mapping).query("ASK { :a :b|wdt:P1 :c }", Context(at=2010))


def test_owl_time_reads_a_graph_as_an_instant_and_needs_no_relation_beside_a_bound():
    assert contexts(mapped(':g { :a :b :c } :g time:inXSDgYear "2001" .', "owl-time"), ":a :b :c") == {(2001, 2001)}
    text = ':a :b :c {| time:hasTime [ time:hasEnd [ time:inXSDgYear "2001" ] ; time:intervalMeets :war ] |} .'
    assert contexts(mapped(text, "owl-time"), ":a :b :c") == {(None, 2001)}


def test_valid_until_is_exclusive():
    kb = mapped(':a :b :c {| schema:validUntil "2020-06-01"^^xsd:date |} .', "schema")
    assert [kb.holds(":a :b :c", Context(at=day)) for day in ("2020-05-31", "2020-06-01")] == [True, False]


def test_every_kind_of_derivation_is_a_source():
    text = """:copyOf <http://www.w3.org/2000/01/rdf-schema#subPropertyOf> prov:wasQuotedFrom .
        :a :b :c {| prov:wasRevisionOf :X ; :copyOf :Y ; prov:qualifiedRevision [ prov:entity :Z ] |} ."""
    assert contexts(mapped(text, "prov"), ":a :b :c") == {(None, None, "X", "Y", "Z")}


@pytest.mark.parametrize(
    ("year", "precision", "expected"),
    [("-0040", 8, (-48, -39)), ("-0049", 8, (-48, -39)), ("-0500", 7, (-499, -400)), ("-0401", 7, (-499, -400)), ("-1500", 6, (-1999, -1000))],
)  # fmt: skip
def test_wikidata_before_the_common_era(year, precision, expected):
    assert contexts(mapped(statement(when("P585", f"{year}-01-01", precision)), "wikidata"), ":a wdt:P1 :c") == {
        expected
    }


@pytest.mark.parametrize("unknown", ["_:{}", "<http://www.wikidata.org/.well-known/genid/{}>"])
def test_each_unknown_value_keeps_its_own_dates(unknown):
    text = f":a wdt:P1 {unknown.format('a')}, {unknown.format('b')} ."
    text += statement(when("P585", "1985-01-01", 9), value=unknown.format("c"))
    text += statement(when("P585", "1999-01-01", 9), ":t", value=unknown.format("d"))
    kb = mapped(text, "wikidata")
    assert [len(kb.query("SELECT * { :a wdt:P1 ?x }", Context(at=year))) for year in (1985, 1990, 1999)] == [1, 0, 1]


def test_another_wikibase_is_read_by_the_labels_of_its_qualifiers():
    def wikibase(text):
        return KnowledgeBase(mappings=["wikidata"]).parse((PREFIXES + text).replace("www.wikidata", "wiki"), "trig")

    dated = statement(when("P7", "1985-01-01", 9) + when("P8", "1999-01-01", 9))
    label = ':{0} wikibase:qualifier pq:{0} ; <http://www.w3.org/2000/01/rdf-schema#label> "{1}"@en .'.format
    assert contexts(wikibase(dated + label("P7", "Start time") + label("P8", "retrieved")), ":a wdt:P1 :c") == {
        (1985, None)
    }
    with pytest.warns(RdfctxWarning, match="whose English label is not loaded"):
        assert not wikibase(dated).holds(":a wdt:P1 :c")


def periods(kb, claim=":a :b :c"):
    """The maximal periods, as their first and last seconds."""
    rows = kb.query(f"ASK {{ {claim} }} ORDER BY ?ctx_from", by="time")
    return [
        tuple(time if time is None else region_of(time, time)[side] for side, time in enumerate(row)) for row in rows
    ]


def seconds(text):
    """From periods such as `2001~2003 2010~`."""
    pairs = (pair.split("~") for pair in text.split())
    return [tuple(region_of(time, time)[side] if time else None for side, time in enumerate(pair)) for pair in pairs]


@pytest.mark.parametrize(
    ("coverage", "expected"),
    [
        ("2001/2003 2010/2012 2014", "2001~2003 2010~2012 2014~2014"),
        ("../2015 2010/..", "~"),
        ("../2005 2010/", "~2005 2010~"),
        ("2001/2005 2003/2008 2009", "2001~2009"),
        ("2013-04-01/P1Y", "2013-04-01~2014-03-31"),
        ("2013/P1.5Y", "2013~2014-06"),
        ("2013-01-31/P2W", "2013-01-31~2013-02-13"),
        ("2013-01-31/PT36H", "2013-01-31~2013-02-01T11:59:59"),
        ("P1M/2013-03", "2013-03~2013-03"),
        ("PT1,5H/2013-03-01T12:00Z", "2013-03-01T10:30:00~2013-03-01T12:00:00"),
        ("2013-03-01T00:30+02/P1M", "2013-02-28T22:30:00~2013-03-31T22:29:59"),
        ("2008-02-15/03-14", "2008-02-15~2008-03-14"),
        ("2008-02-15/17", "2008-02-15~2008-02-17"),
        ("2008-02/05", "2008-02~2008-05"),
        ("2008-02-15/2009", "2008-02-15~2009"),
        ("2008-02-15/2009-03", "2008-02-15~2009-03"),
        ("20080215/0314", "2008-02-15~2008-03-14"),
        ("20080215/2009", "2008-02-15~2009"),
        ("2007-12-14T13:30+01:00/15:30", "2007-12-14T12:30:00~2007-12-14T14:30:00"),
        ("2007-11-13T09:00/15T17:00", "2007-11-13T09:00:00~2007-11-15T17:00:00"),
        ("20071214T1330-0530/1530", "2007-12-14T19:00:00~2007-12-14T21:00:00"),
        ("20071214T1330Z/20071215", "2007-12-14T13:30:00~2007-12-15"),
        ("2007-12-14T13:30/2008", "2007-12-14T13:30:00~2008"),
        ("2020-W53", "2020-12-28~2021-01-03"),
        ("2020-W01-3/W02-1", "2020-01-01~2020-01-06"),
        ("2020-060/062", "2020-02-29~2020-03-02"),
        ("2000--2002", "2000~2002"),
        ("-50/20", "-50~20"),
    ],
)
def test_the_intervals_of_iso_8601_are_alternatives(coverage, expected):
    values = ", ".join(f'"{value}"' for value in coverage.split())
    assert periods(mapped(f":g {{ :a :b :c }} :g schema:temporalCoverage {values} .", "schema")) == seconds(expected)


@pytest.mark.parametrize("time", ["T19:00:00+0200", "T19:00+02", " 17:00", "T17Z", "T1130-0530", "T16.5-00:30"])
def test_the_offsets_of_iso_8601(time):
    kb = mapped(f':a :b :c {{| schema:startDate "2024-05-01{time}" |}} .', "schema")
    assert periods(kb) == seconds("2024-05-01T17:00:00~")


@pytest.mark.parametrize(
    "bad", ["2012/2010", "P1Y/P1Y", "../P1Y", "2010/P", "2010/P0.1M", "2021-366", "R2/2010/P1Y", "2010/11/12"]
)
def test_one_bad_period_makes_the_annotation_faulty(bad):
    with pytest.warns(RdfctxWarning, match="1 faulty annotation"):
        assert not periods(mapped(f':a :b :c {{| schema:temporalCoverage "2001", "{bad}" |}} .', "schema"))


def test_alternatives_keep_the_source_and_the_probability_and_span_mappings():
    text = """:a :b :c {| schema:temporalCoverage "2001" ; schema:startDate "2010" ; prov:wasDerivedFrom :X ;
        ctx:probability 0.5 ; time:hasTime [ time:inXSDgYear "2005" ] |} . :play schema:temporalCoverage "1600", "1700" ."""
    kb = mapped(text, "schema", "prov", "owl-time")
    assert contexts(kb, ":a :b :c") == {(2001, 2001, "X"), (2005, 2005, "X"), (2010, None, "X")}
    assert [row.probability for row in kb.probability(":a :b :c", Context(at=2005))] == [0.5]
    assert not kb.query("ASK { :play ctx:bin|ctx:from ?o }").askAnswer


def test_a_period_for_ever_is_not_narrowed_by_another_annotation():
    kb = mapped(':a :b :c {| schema:temporalCoverage "../2015", "2010/.." |} {| ctx:at 2001 |} .', "schema")
    assert periods(kb) == seconds("~")


def test_periods_follow_changes():
    kb = mapped(':g { :a :b :c } :g schema:temporalCoverage "2001" .', "schema")
    later = (URIRef(NAMESPACES[""] + "g"), URIRef(NAMESPACES["schema"] + "temporalCoverage"), Literal("2005/2006"))
    assert periods(kb) == seconds("2001~2001")
    kb.add([later])
    assert periods(kb) == seconds("2001~2001 2005~2006")
    kb.remove([later])
    assert periods(kb) == seconds("2001~2001")


def at(time):
    return f'[ time:{"inXSDDateTimeStamp" if "T" in time else "inXSDDate" if "-" in time else "inXSDgYear"} "{time}" ]'


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        (f":i time:hasEnd {at('2021-06-01T12:00:00Z')} . :j time:hasBeginning {at('2021-06-01T14:00:00+0200')}", "~2021-06-01T11:59:59", "2021-06-01T12:00:00~"),
        (':i time:hasEnd :x . :j time:hasBeginning :x . :x time:inXSDDate "2021-06-01"', "~2021-05-31", "2021-06-01~"),
        (':i time:hasBeginning :x ; time:hasEnd :x . :j time:hasBeginning :x . :x time:inXSDgYear "2021"', "2021~2021", "2021~"),
        (f":i time:hasEnd {at('2021')} . :j time:hasBeginning {at('2021')}", "~2021", "2021~"),
        (f":i time:hasEnd {at('2021')} ; time:intervalMeets :j . :j time:hasBeginning {at('2021')}", "~2020", "2021~"),
        (f":i time:hasEnd {at('2020')} ; time:intervalMeets :j . :j time:hasBeginning {at('2021')}", "~2020", "2021~"),
        (f":i time:hasBeginning {at('2011')} . :j time:intervalMetBy :i ; time:hasBeginning {at('2015')}", "2011~2014", "2015~"),
        (f":i time:hasEnd {at('2015')} ; time:intervalMeets :j", "~2015", "2016~"),
        (f":i time:hasEnd {at('2015-01-01T12:00:00Z')} ; time:intervalMeets :j", "~2015-01-01T11:59:59", "2015-01-01T12:00:00~"),
        (f':i time:hasEnd {at("2015")} . :j time:intervalMetBy :i ; time:hasXSDDuration "P2Y"^^xsd:duration', "~2015", "2016~2017"),
        (f":i time:hasBeginning {at('2011')} ; time:hasEnd {at('2015')} ; time:intervalEquals :j", "2011~2015", "2011~2015"),
        (f":i time:hasBeginning {at('2011')} ; time:hasEnd {at('2012')} ; time:intervalStarts :j", "2011~2012", "2011~"),
        (f':i time:hasXSDDuration "P2Y"^^xsd:duration ; time:intervalMeets :j . :j time:hasBeginning {at("2015")}', "2013~2014", "2015~"),
    ],
)  # fmt: skip
def test_owl_time_intervals_meet_without_overlap(text, first, second):
    kb = mapped(f":a :b :c {{| time:hasTime :i |}} . :a :b :d {{| time:hasTime :j |}} . {text} .", "owl-time")
    assert [periods(kb), periods(kb, ":a :b :d")] == [seconds(first), seconds(second)]


@pytest.mark.parametrize(
    "relation", "after intervalAfter intervalMetBy intervalOverlappedBy intervalContains intervalStartedBy".split()
)
def test_a_relation_from_the_other_side_makes_a_bound_unknown(relation):
    text = f":a :b :c {{| time:hasTime :i |}} . :i time:hasBeginning {at('2011')} . :j time:{relation} :i ."
    with pytest.warns(RdfctxWarning, match="only a relation"):
        assert not periods(mapped(text, "owl-time"))


def test_any_text_is_an_interval_or_refused_and_each_form_of_a_time_is_the_same():
    draw, refused = random.Random(8), 0
    for _ in range(1000):
        zone = timezone(timedelta(minutes=draw.randrange(-840, 841, 15)))
        start = datetime(1600, 1, 1, tzinfo=zone) + timedelta(seconds=draw.randrange(2 * 10**10))
        length = timedelta(draw.randrange(400), draw.randrange(1, 86_400))
        form = draw.choice(["%Y-%m-%d", "%Y%m%d", "%Y-%j", "%G-W%V-%u", "%GW%V%u"]) + draw.choice(
            ["T%H:%M:%S%z", "T%H%M%S%z"]
        )
        first, last, duration = (
            start.strftime(form),
            (start + length).strftime(form),
            f"P{length.days}DT{length.seconds}S",
        )
        expected = int(start.timestamp()), int((start + length).timestamp())
        for text, excluded in (f"{first}/{last}", 0), (f"{duration}/{last}", 0), (f"{first}/{duration}", 1):
            assert read_region(interval_bounds(text))[:2] == (expected[0], expected[1] - excluded), text
        place = draw.randrange(len(text))
        try:
            interval_bounds(
                text[:place]
                + draw.choice(["", "/", "-", "T", "9" * 30, "٣", " ", "P"])
                + text[place + draw.randrange(9) :]
            )
        except ValueError:
            refused += 1
    assert 500 < refused < 1000
