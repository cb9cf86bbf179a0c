import shutil
import warnings
from pathlib import Path

import pytest
from rdflib import XSD, Literal, URIRef

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning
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
        (2001, "2003-04-05"),
    ),
    ("schema", ':a :b :c {| schema:validFrom "2001-02-03T10:30+01:00" |} .', ("2001-02-03T09:30:00Z", None)),
    ("schema", ':g { :a :b :c } :g schema:temporalCoverage "2008-02/2012" .', ("2008-02", 2012)),
    ("schema", ':g { :a :b :c } :g schema:temporalCoverage "2015-11/.." .', ("2015-11", None)),
    ("schema", ':g { :a :b :c } :g old:temporalCoverage "2014" .', (2014, 2014)),
    (
        "owl-time",
        """:a :b :c {| time:hasTime [ time:hasEnd [ time:inXSDgYear "2009"^^xsd:gYear ] ; time:hasBeginning
            [ time:inXSDgYear "2001"^^xsd:gYear ; time:inXSDDate "2001-05-06"^^xsd:date ] ] |} .""",
        ("2001-05-06", 2009),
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
        (when("P580", "1991-11-25", 11) + when("P582", "2001-01-01", 9), {("1991-11-25", 2001)}),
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
