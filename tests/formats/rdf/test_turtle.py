"""Turtle and TriG read in parts and on arrays, against Oxigraph's parser."""

import gzip
import os
import random
from io import BytesIO
from itertools import count, pairwise

import pyoxigraph as ox
import pytest
from rdflib import RDF, XSD

from rdfctx import Context, InputError, RdfctxWarning
from rdfctx.formats.document import Reading
from rdfctx.formats.rdf import turtle
from rdfctx.formats.rdf.writing import serialize
from rdfctx.model.terms.dictionary import Dictionary

from ...programs import knowledge
from . import helpers

BASE = "http://example.org/folder/file"
HEADER = "@prefix : <http://example.org/> . # a comment's \"quote\nPREFIX x: <names#>\n"
IRIS = [":a", ":b", "x:", "x:c.d", r":e\,f", ":é", "<a:b>", "<../up>", "<http://a/b/../c#d>", "<#it's>"]
BLANKS = ["_:a", "_:b0", "_:c.d", "[]"]
VALUES = ["1", "-1.5", "1e3", "true", '""', '"a b ; # ."', r'"\" \\"', '"<x>"@EN-gb', '"1"^^x:t', '"\t"^^<a:t>']
STRAYS = [*". ; , [ ] {| |} ~ << >> <<( )>> { } GRAPH a ( ) # \" ' \\ \0 \r".split(" "), '"""\n.\n"""', ":a,:b", "1.:a"]
STRAYS += ["\n@prefix : <http://other.org/> .\n", "\n@base <http://other.org/> .\n", '# "\n', "<a b>", "y:a", ".."]


def document(draw, syntax):
    """Words of a valid text."""

    def triple():
        return [draw.choice(IRIS + BLANKS), draw.choice([*IRIS, "a"]), draw.choice(IRIS + BLANKS + VALUES)]

    def node(depth, *others):
        nested = [["<<", *triple(), ">>"], *([["[", *properties(depth - 1), "]"]] if depth else [])]
        return draw.choice([*nested, *others, *[[draw.choice(IRIS + BLANKS)]] * 3])

    def value(depth):
        words = node(depth, ["<<(", *triple(), ")>>"], *[[draw.choice(VALUES)]] * 2)
        # Oxigraph takes a second block after a name for more about that name, against the specification.
        for mark in draw.choice([*[""] * 9, "|", "||", "~", "~~|", "|~", "~|~|"]) if depth else "":
            words += ["~", draw.choice(IRIS + BLANKS[:-1])] if mark == "~" else ["{|", *properties(depth - 1), "|}"]
        return words

    def properties(depth):
        words = [draw.choice([*IRIS, "a"]), *value(depth)]
        while draw.random() < 0.3:
            words += [*draw.choice([[","], [";", draw.choice(IRIS)], [";", ";", "a"]]), *value(depth)]
        return words + [";"] * (draw.random() < 0.1)

    def statements():
        return [word for _ in range(draw.randrange(3)) for word in (*node(2), *properties(2), ".")]

    words = statements()
    for _ in range(2 * (syntax == "trig")):
        name, inside = draw.choice([[], [":g"], ["GRAPH", "_:a"]]), statements()
        words += [*name, "{", *inside[: len(inside) - draw.randrange(2)], "}", *statements()]
    return words


def written(draw, words):
    def gap(before, word):
        return draw.choice(
            [" ", " ", "\n", "\t", " \r\n", " # it's\n", *[""] * 3 * (word in ".;," and before not in r".;,:e\,f")]
        )

    return (HEADER + "".join(gap(*pair) + pair[1] for pair in pairwise([".", *words]))).encode()


def canonical(quads):
    dataset = ox.Dataset(quads)
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return dataset


def ours(text, syntax):
    reading = Reading(Dictionary())
    if (found := turtle.read_in_parts(BytesIO(text), syntax, "it", BASE, reading)) is None:
        return None
    lines = "".join(serialize(found.quads, reading.dictionary, "nq", {}))
    return canonical(ox.parse(lines, ox.RdfFormat.N_QUADS)), found.prefixes


def theirs(text, syntax):
    parser = ox.parse(text, ox.RdfFormat.from_extension(syntax), base_iri=BASE)
    try:
        return canonical(parser), parser.prefixes
    except SyntaxError:
        return None


@pytest.fixture
def parsed(monkeypatch):
    """The parts that went to Oxigraph."""
    parts, parse = [], turtle._PartReader._parsed
    monkeypatch.setattr(turtle._PartReader, "_parsed", lambda self, part: parts.append(part) or parse(self, part))
    return parts


@pytest.mark.parametrize("syntax", ["ttl", "trig"])
def test_regular_text_needs_no_parser(syntax, parsed):
    for seed in range(int(os.environ.get("EXAMPLES", 60))):
        draw = random.Random(seed)
        text = written(draw, document(draw, syntax))
        parsed.clear()
        assert ours(text, syntax) == theirs(text, syntax) is not None, text
        assert len(parsed) == 1, text


@pytest.mark.parametrize("syntax", ["ttl", "trig"])
def test_damaged_text_in_small_parts_is_never_misread(syntax, monkeypatch):
    read = 0
    for seed in range(total := 3 * int(os.environ.get("EXAMPLES", 60))):
        draw = random.Random(seed)
        monkeypatch.setattr(turtle, "_PART_SIZE", draw.choice([30, 10_000]))
        words = document(draw, syntax)
        place = draw.randint(0, len(words))
        words[place : place + draw.randrange(2)] = draw.choices(STRAYS + IRIS[:3] + VALUES[:3], k=draw.randrange(2))
        text = written(draw, words)
        found = ours(text, syntax)
        assert found is None or found == theirs(text, syntax), text
        read += found is not None
    assert total / 10 < read < total


def test_a_large_file_gets_the_messages_of_a_small_one(monkeypatch):
    monkeypatch.setattr(turtle, "_PART_SIZE", 20_000)
    lines = [f"_:n{n % 7} :p :o{n} {{| ctx:from {1000 + n} |}} .\n" for n in range(2_000)]
    lines[900] = "_:n0 :items ( 1 'two' ) .\n"
    kb = knowledge("".join(lines), "turtle", regime="none")
    assert len(kb.query("SELECT ?o { ?s :items [] ; :p ?o }", Context(at=1070))) == 11
    with pytest.raises(InputError, match="the text:2007:7"):
        knowledge("".join(lines) + ":a :p .", "turtle")
    lines[500], lines[1000], lines[1500] = "<a:b c> :p 1 .\n", ':a :p "x"@en_GB .\n', "<a:d e> :p 2 .\n"
    with pytest.warns(RdfctxWarning) as warned:
        assert knowledge("".join(lines), "turtle").holds('<a:b%20c> :p 1 . <a:d%20e> :p 2 . :a :p "x"@en-GB')
    assert sorted(str(warning.message).split(": ")[0] for warning in warned) == ["the text:1007:13", "the text:507:1"]
    with pytest.raises(InputError, match="the text:507:1"):
        knowledge("".join(lines), "turtle", strict=True)


def test_the_w3c_suites_and_real_files_read_as_oxigraph_reads_them(data):
    paths = [path for path in sorted((data / "w3c-rdf-tests").rglob("*.t*")) if path.suffix in (".ttl", ".trig")]
    assert paths
    for path in (path for path in paths if path.stat().st_size < 20_000):
        assert ours(path.read_bytes(), path.suffix[1:]) == theirs(path.read_bytes(), path.suffix[1:]), path
    lines = gzip.decompress((data / "yago11k" / "yago11k.ttl.gz").read_bytes()).splitlines(keepends=True)
    assert ours(text := b"".join(lines[:500]), "ttl") == theirs(text, "ttl") is not None


class Annotated:
    """Writes random statements in all forms of Turtle 1.2, and knows their quads."""

    LITERALS = (("1", f'"1"^^<{XSD}integer>'), ('"""a "b"\n>> |} {| ~ []"""', r'"a \"b\"\n>> |} {| ~ []"'))
    LITERALS += (("'''#\\''''@en", '"#\'"@en'), ("'<<'", '"<<"'))

    def __init__(self, draw, graph):
        self.draw, self.graph, self.lines, self.numbers = draw, graph, [], count()

    def add(self, *triple):
        self.lines.append(" ".join(triple) + f" {self.graph} .\n")

    def name(self):
        return (f":{(local := self.draw.choice('abc'))}", f"<http://example.org/{local}>")

    def joined(self, *words):
        return "".join(word + self.draw.choice([" ", " ", "\n", ' # "|} {|\n']) for word in words if word)

    def reifier(self, triple, may_be_absent):
        fresh = f"_:fresh{next(self.numbers)}"
        name, term = self.draw.choice([self.name(), ("_:r", "_:r"), ("", fresh), ("[]", fresh), ("[ ]", fresh)])
        self.add(term, f"<{RDF}reifies>", f"<<( {' '.join(triple)} )>>")
        return "" if may_be_absent and not name else self.joined("~", name), term

    def quoted(self, depth):
        words, triple = zip(self.subject(depth), self.name(), self.object(depth))
        name, term = self.reifier(triple, self.draw.random() < 0.5)
        return self.joined("<<", *words, name, ">>"), term

    def subject(self, depth):
        return self.quoted(depth - 1) if depth and self.draw.random() < 0.2 else self.name()

    def object(self, depth):
        if depth and self.draw.random() < 0.2:
            words, triple = zip(self.name(), self.name(), self.draw.choice(self.LITERALS))
            return self.joined("<<(", *words, ")>>"), f"<<( {' '.join(triple)} )>>"
        return self.draw.choice([self.subject, lambda _: self.draw.choice(self.LITERALS)])(depth)

    def property(self, subject, depth):
        words, (verb, value) = zip(self.name(), self.object(depth))
        self.add(subject, verb, value)
        words, name_is_pending = list(words), False
        for _ in range(self.draw.randrange(4) * bool(depth)):
            has_block = self.draw.random() < 0.7
            name, term = self.reifier((subject, verb, value), has_block and not name_is_pending)
            words += [name, *(["{|", self.property(term, depth - 1), "|}"] if has_block else [])]
            name_is_pending = not has_block
        return self.joined(*words)

    def statement(self):
        if self.draw.random() < 0.2:
            return self.quoted(1)[0]
        words, subject = self.subject(2)
        return self.joined(words, self.property(subject, 2))


@pytest.mark.parametrize("syntax", ["ttl", "trig"])
def test_turtle_1_2_means_the_same_in_a_small_file_and_in_a_large_one(syntax):
    for draw in map(random.Random, range(int(os.environ.get("EXAMPLES", 60)))):
        writer = Annotated(draw, "<http://example.org/g>" * (syntax == "trig"))
        statements = f"{writer.statement()} .\n{writer.statement()}"
        text = HEADER + (f":g {{ {statements} }}\n" if syntax == "trig" else statements + ".\n")
        expected = helpers.canonical("".join(writer.lines))
        assert helpers.read(text, syntax) == expected, text
        assert sorted(map(str, ours(text.encode(), syntax)[0])) == expected, text


def test_an_error_keeps_its_line_after_a_long_string_in_a_quoted_triple():
    with pytest.raises(InputError, match="it:6:"):
        helpers.read(HEADER + '<< :a :p """1\n2\n3""" >> :q 1 .\n:a :b .', "ttl")
