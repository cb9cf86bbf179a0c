"""The parsers written here read damaged text rightly or refuse it with an error of ours, and their fast paths change nothing."""

import io
import random
import re
import warnings
from contextlib import suppress
from pathlib import Path

import pyoxigraph as ox
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from rdflib import URIRef

from rdfctx import Context, KnowledgeBase, RdfctxError
from rdfctx.formats import byte_pieces
from rdfctx.formats.document import Reading
from rdfctx.formats.rdf import nquads
from rdfctx.formats.rdf.quads import decoded
from rdfctx.formats.rules.dlgp import facts as dlgp_facts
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
HEADER = "subject;predicate;object;from;to;source;probability"
ROWS = ["a;p;1,5;2010-##-##;25/12/2011 10:30 pm;A|B;50%", '_:b;a;"""x""@en";May 2010;;<urn:s>;0,5']
DATES = ["-0044-03-15T12:00:00.5+01:00", "2010-06", "2000-02-29"]
STEPS = ["P1Y2M", "2"]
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


def damage(draw, text):
    for _ in range(draw.choice([1, 1, 2, 3])):
        start = draw.randint(0, len(text))
        text = text[:start] + draw.choice(["", *PIECES]) + text[start + draw.randint(0, 4) :]
    return text


def damaged(samples):
    return st.builds(damage, st.randoms(use_true_random=False), st.sampled_from(samples))


def survivors(samples, read):
    """Each sample and each damaged one that can be read, with its result. Some must be read, and some refused."""
    draw, count = random.Random(0), 4 * settings().max_examples
    results = [(text, read(text)) for text in samples]
    for text in (damage(draw, draw.choice(samples)) for _ in range(count)):
        try:
            results.append((text, read(text)))
        except RdfctxError as error:
            assert str(error).strip(), text
    assert count / 50 < len(results) - len(samples) < count
    return results


def small():
    return KnowledgeBase(regime="none", limits={"rounds": 5, "depth": 2, "facts": 9999})


def test_dlgp_means_the_same_with_comments_and_other_line_ends():
    def read(text):
        document = dlgp.read_dlgp((PREFIXES + text).encode(), "a", reading := Reading(Dictionary()))
        rules = [(rule.head, rule.body.atoms) for rule in document.rules]
        return decoded(document.quads, reading.dictionary), rules, len(document.queries)

    for text, meaning in survivors(RULES, read):
        assert read(text.replace("\n", " % :p(:a).\r\n")) == meaning, text
        with suppress(RdfctxError):  # a limit, or a rule that has no meaning
            assert 0 <= small().parse(PREFIXES + text, "dlgp").probability("!")[0].probability <= 1


def test_a_claim_holds_if_it_has_answers_as_a_query():
    kb = knowledge(':p(:a, 2). :p(:b, 3). :q(3). :C(:a). :p(:a, :n). :q(:n, 1). :q(:n, "a").', regime="none")
    for text, holds in survivors(CLAIMS, kb.holds):
        assert holds or text not in CLAIMS
        assert holds == bool(kb.query(text)), text
        with suppress(RdfctxError):  # scope takes no negation
            assert holds == any(row.confidence > 0 for row in kb.scope(text)), text


def test_a_damaged_row_of_a_table_leaves_the_others_alone():
    def read(row):
        kb = small().parse(f"{HEADER}\n<urn:s>;<urn:p>;<urn:o>;;;;\n{row}\n", "csv")
        return set(kb.query("SELECT ?s ?p ?o { ?s ?p ?o MINUS { ?s rdf:reifies ?triple } }"))

    for row, triples in survivors(ROWS, read):
        assert tuple(map(URIRef, ("urn:s", "urn:p", "urn:o"))) in triples, row
        assert len(triples) == 2 if row in ROWS else len(triples) <= 1 + len(row.splitlines()), row


def test_a_time_is_in_the_year_that_it_starts_with():
    kb = knowledge(":p(:a, :b) {| ctx:from 2000 |}.", regime="none")
    for text, holds in survivors(DATES, lambda text: kb.holds(":a :p :b", Context(at=text))):
        assert holds == (int(re.match(r"\s*[+-]?\d+", text)[0]) >= 2000), text


def test_any_step_covers_all_of_what_always_holds():
    kb = knowledge(":p(:a, :b). :q(:a, :b) {| ctx:from 2000 ; ctx:to 2010 |}.", regime="none")
    for text, rows in survivors(STEPS, lambda text: kb.scope(":a :p :b", step=text)):
        assert rows[0].confidence == pytest.approx(1), text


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
            patch.setattr(dlgp_facts, "_BYTES_AT_ONCE", 200)
            patch.setattr(dlgp_facts, "_PIECES_AT_ONCE", 4)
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

    assert (found := read(0)) == read(10**9)
    assert text != FACTS or not isinstance(found, str)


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
