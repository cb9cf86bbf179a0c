"""The parsers written here meet any text with a result or an InputError, and their fast paths change nothing."""

import io
import re
import warnings
from contextlib import suppress
from pathlib import Path

import pyoxigraph as ox
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rdfctx import Context, KnowledgeBase, RdfctxError
from rdfctx.formats import byte_pieces
from rdfctx.formats.document import Reading
from rdfctx.formats.rdf import nquads
from rdfctx.formats.rules.dlgp import lines as dlgp_lines
from rdfctx.formats.rules.dlgp import reading as dlgp
from rdfctx.model.terms.dictionary import Dictionary

from ..programs import PREFIXES, knowledge

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")
many = settings(max_examples=4 * settings().max_examples)

RULES = [path.read_text() for path in sorted((Path(__file__).parent / "rules" / "cases").glob("*.dlp"))]
RULES += [
    ':p(X) :- :q(X) {| ctx:probability 0.5 ; ctx:per X ; ctx:when :w(X) |}. :q("a"@en) {| ctx:bin [ ctx:at 1 ] |}.'
]
CLAIMS = [
    "SELECT ?x { ?x :p [ :q 1, 'a' ] ; a :C FILTER(?x != :b) BIND(1 + 2 AS ?y) FILTER NOT EXISTS { ?x :r (1) } }",
    "?(X, :a) :- :p(X, Y), not :q(Y), Y > 1.",
]
TABLES = [
    'subject;predicate;object;from;to;source;probability\na;p;1,5;2010-##-##;25/12/2011 10:30 pm;A|B;50%\n_:b;a;"""x""@en";May 2010;;<a:s>;0,5\n'
]
DATES = ["-0044-03-15T12:00:00.5+01:00", "2010-##-##", "2000-02-29", "P1Y2M"]
PIECES = [
    *"()[]{}<>,.;:!?=@%#\"'\\|-+*/_^ \n\t\r0aXé\0²٣",
    ":-",
    "{|",
    "|}",
    "not ",
    "^^",
    "<<",
    "1e999",
    "\\u",
    "\\ud800",
    "aux:",
    "ctx:",
    "9" * 5000,
]


@st.composite
def damaged(draw, samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(st.sampled_from(["", *PIECES])) + text[start + draw(st.integers(0, 4)) :]
    return text


def small(**options):
    return KnowledgeBase(regime="none", limits={"rounds": 5, "depth": 2, "facts": 9999}, **options)


@many
@given(damaged(RULES))
def test_dlgp(text):
    with suppress(RdfctxError):
        assert isinstance(small().parse(PREFIXES + text, "dlgp").probability("!")[0].probability, float)


@many
@given(damaged(CLAIMS))
def test_claims_and_queries(text):
    kb = knowledge(":p(:a, 2). :C(:a).", regime="none")
    for ask in kb.holds, kb.query, kb.scope:
        with suppress(RdfctxError):
            assert ask(text) is not None


@many
@given(damaged(TABLES))
def test_tables(text):
    with suppress(RdfctxError):
        assert len(small().parse(text, "csv").query("SELECT * { ?s ?p ?o }")) >= 0


@many
@given(damaged(DATES))
def test_dates(text):
    kb = knowledge(":p(:a, :b) {| ctx:from 2000 |}.", regime="none")
    with suppress(RdfctxError):
        assert kb.holds(":a :p :b", Context(start=text))
    with suppress(RdfctxError):
        assert kb.scope(":a :p :b", step=text)[0].confidence > 0


FACTS = 'p(a, "b, c").\n:q(<x>, -1, true).\r\n:r(:é).\nq(X) :-\np(a).\n:p(:a, 1.5) {| ctx:from 2001 ; ctx:source :A, b |}.\n@prefix : <a:>\n:r("é").\n'
FACTS += '  :p("x"@en, :a-b.c){|<a;b> 1e3;:s "; |}"^^xsd:string|} .\n:t(a, b, c) {| :n +2 |}.\n:p("l", a) {| :n 1 |}.\n:q(a) {| ctx:weight 1 |}.\n'


@many
@given(damaged([FACTS]))
@example(FACTS)
@example("p(undeclared:a).\np(a) p(b).\n")
def test_the_fast_paths_of_dlgp(text):
    def read(threshold):
        with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
            patch.setattr(dlgp, "_WORTH_ARRAYS", threshold)
            patch.setattr(dlgp_lines, "_BYTES_AT_ONCE", 200)
            patch.setattr(dlgp_lines, "_PIECES_AT_ONCE", 4)
            try:
                document = dlgp.read_dlgp((PREFIXES + text).encode(), "a", reading := Reading(Dictionary()))
            except RdfctxError as error:
                return str(error)
        blocks = [document.quads, *(document.relations[key] for key in sorted(document.relations))]
        # The two ways number the nodes of annotations in different orders.
        rows = (
            [re.sub(r"_:\w+", "_:", " ".join(row)) for row in zip(*map(reading.dictionary.decode, b))] for b in blocks
        )
        return list(map(sorted, rows)), len(document.rules)

    assert read(0) == read(10**9)


QUADS = '<http://a/s> <http://a/p> "x <a:y> ."@en <a:g> .\n_:b <a:p> <<( _:b <a:p> "z"^^<a:t> )>> .\n<a:s> <a:p> "a _:b" .\n# c\n\n<a:s> <a:p> "\\u00e9"@EN .\r\n<a:s> <a:p> _:c _:g .'


@many
@given(damaged([QUADS]))
@example(QUADS)
def test_the_fast_path_of_n_quads(text):
    dictionary = Dictionary()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dictionary, "blanks_for", dictionary.encode_all)
        found = nquads.encode_if_canonical(
            byte_pieces.chunks(io.BytesIO(text.encode()), 70), dictionary, graphs_allowed=True
        )
    assert found is not None or text != QUADS
    if found is not None:
        lines = [" ".join(dictionary[term] for term in quad if term) for quad in found.T.tolist()]
        assert lines == list(map(str, ox.parse(text, ox.RdfFormat.N_QUADS)))
