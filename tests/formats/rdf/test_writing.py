"""What is written reads back as the same quads, or it is refused."""

import os
import random
from functools import partial

import numpy as np
import pyoxigraph as ox
import pytest
import rdflib

from rdfctx import InputError
from rdfctx.formats.annotations.notes import Notes
from rdfctx.formats.annotations.writing import AnnotatedFacts, default_style
from rdfctx.formats.rdf.quads import NO_QUADS, encoded
from rdfctx.formats.rdf.writing import HOLDS_GRAPHS, serialize
from rdfctx.formats.results.result import Result
from rdfctx.formats.results.writing import WRITERS
from rdfctx.model.rules.rule import TRIPLE
from rdfctx.model.terms.dictionary import Dictionary
from rdfctx.model.terms.oxigraph import from_oxigraph
from rdfctx.model.terms.term import DEFAULT_GRAPH, literal, triple_term
from rdfctx.model.terms.vocabulary import CTX, RDF, XSD

from .helpers import canonical, read

EX = "http://example.org/"
NAMES = [f"<{EX}{name}>" for name in ("a", "b.c", "a?b&c'", "1a", "é", "\u0132x", "a:b", "%41b", "x/-y", "x#\u0300a")]
NAMES += ["<e:a>", "<urn:x:y>", RDF.type, RDF.first, RDF.rest, RDF.value, RDF["_1"], f"<{EX}x///y>"]
ODD_NAMES = [f"<{EX}>", f"<{EX}2019>", f"<{EX}a.>", "<http://www.w3.org/XML/1998/namespacelang>", "<a:>"]
ODD_NAMES += [RDF.li, RDF.about, RDF.Description, RDF.nil, RDF.RDF, "<http://www.w3.org/2000/xmlns/a>"]
BLANKS = ["_:a", "_:1", "_:a.b", "_:é"]
TEXTS = ["", " ", "a\r\nb\t", "<&>\"'\\", "]]>", "\x85\u2028\U0001f600", " 1", "01", "+1.50", "1e3", "true", "{ }"]
TYPES = [XSD.string, XSD.integer, XSD.decimal, XSD.double, XSD.boolean, RDF.XMLLiteral, RDF.JSON, f"<{EX}t?a&b>"]
PREFIXES = {"": EX, "e": EX, "x": EX + "x/", "rdf": EX + "x#", "xml": EX, "ns1": "urn:x:", "urn": EX, "http": EX + "x/"}
PREFIXES |= {"_": EX, "1": EX, "a.": EX, "a b": EX, "@id": EX, "é": EX, "bad": "a b", "r": "relative/", "its": EX}
SEEDS = range(int(os.environ.get("EXAMPLES", 60)))


def name(draw):
    return draw.choice(ODD_NAMES if draw.random() < 0.08 else NAMES)


def value(draw):
    text = draw.choice(["\x05", "\uffff", "\0"] if draw.random() < 0.05 else TEXTS)
    forms = [name(draw), name(draw), draw.choice(BLANKS), literal(text), literal(text, draw.choice(TYPES))]
    forms += [literal(text, language=draw.choice(["en-gb", "he--rtl"]))]
    return triple_term(name(draw), name(draw), value(draw)) if draw.random() < 0.05 else draw.choice(forms)


@pytest.mark.parametrize("syntax", ["ttl", "trig", "nt", "nq", "n3", "rdf", "jsonld"])
def test_quads_read_back(syntax):
    refused = 0
    for draw in map(random.Random, SEEDS):
        graphs = [DEFAULT_GRAPH, *[name(draw), "_:a"] * (syntax in HOLDS_GRAPHS)]
        quads = [(draw.choice([name(draw), *BLANKS]), name(draw), value(draw), draw.choice(graphs)) for _ in range(4)]
        dictionary, prefixes = Dictionary(), dict(draw.sample(list(PREFIXES.items()), 3))
        try:
            text = "".join(serialize(encoded(quads, dictionary), dictionary, syntax, prefixes))
        except InputError as error:
            assert syntax in ("rdf", "jsonld") and "cannot hold" in str(error)
            refused += 1
            continue
        lines = (" ".join(term for term in quad if term != DEFAULT_GRAPH) + " .\n" for quad in quads)
        assert read(text, syntax) == canonical("".join(lines)), text
        if syntax == "rdf" and "rdf:version" not in text:
            assert len(rdflib.Graph().parse(data=text, format="xml")) == len(set(quads))
    assert refused < len(SEEDS) * 0.7


@pytest.mark.parametrize("syntax", ["dlp", "ttl", "trig", "rdf"])
def test_annotated_facts_read_back(syntax):
    for draw in map(random.Random, SEEDS):
        values = (term for term in iter(partial(value, draw), None) if term[:2] != "<<" and "\\u" not in term)
        triple, source = (draw.choice(NAMES + BLANKS), draw.choice(NAMES[:2] + NAMES[-8:]), next(values)), name(draw)
        notes = Notes(dictionary := Dictionary())
        number = notes.add(1, np.array([[0], [dictionary.encode(CTX.source)], [dictionary.encode(source)]]))
        facts = {(TRIPLE, 3): np.array([[*dictionary.encode_all(triple), number]]).T}
        written = AnnotatedFacts(facts, notes, NO_QUADS, dict(draw.sample(list(PREFIXES.items()), 3)))
        text, style = "".join(written.text(syntax)), default_style(syntax)
        assert read(text, syntax) == canonical("".join(written.text("nq", style))), text


def test_json_ld_refuses_what_its_readers_would_drop():
    quads = encoded([("_:a", RDF.value, '"x"@waytoolongatag', DEFAULT_GRAPH)], dictionary := Dictionary())
    with pytest.raises(InputError, match=r"JSON-LD cannot hold the invalid .*@waytoolongatag"):
        serialize(quads, dictionary, "jsonld", {})


@pytest.mark.parametrize("layout", ["json", "xml", "tsv"])
def test_results_read_back(layout):
    refused = 0
    for draw in map(random.Random, SEEDS):
        rows = [(value(draw), draw.choice([None, value(draw)])) for _ in range(2)]
        try:
            text = WRITERS[layout](Result.of_rows(["a", "é"], rows))
        except InputError as error:
            assert layout == "xml" and "cannot hold" in str(error)
            refused += 1
            continue
        found = ox.parse_query_results(text, ox.QueryResultsFormat.from_extension(layout))
        assert [tuple(None if term is None else from_oxigraph(term) for term in row) for row in found] == rows
    assert refused < len(SEEDS) / 2
