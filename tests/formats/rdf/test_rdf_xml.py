"""RDF/XML is read as XML defines it, by our parser and by Oxigraph's alike."""

import os
import random
from itertools import count

import pytest
from rdflib import RDF

from rdfctx import InputError, LimitError
from rdfctx.formats.document import Reading
from rdfctx.formats.rdf import rdf_xml
from rdfctx.model.terms.dictionary import Dictionary

from .helpers import BASE, canonical, read

EX = "http://example.org/"
ROOT = f'<rdf:RDF xmlns:rdf="{RDF}" xmlns:e="{EX}"'
TEXTS = ["", "a", " ", " a  b ", "<&>", "a\nb\tc", "\r", "é\U0001f600", "x=\"1\n' ]]>", "<!-- no -->"]


def about(inside, prologue="", root=""):
    return f'{prologue}{ROOT}{root}>\n<rdf:Description rdf:about="{EX}s">{inside}</rdf:Description></rdf:RDF>'


class Writer:
    """Writes a random graph in random forms of RDF/XML, and knows its triples."""

    def __init__(self, seed):
        self.draw, self.lines, self.numbers = random.Random(seed), [], count()
        self.oddity = self.draw.choice([0, 0, 0.05, 0.4])
        declared = f'<!ENTITY ex "{EX}">'
        if self.odd():
            declared = (
                f'<!-- <!ENTITY ex "a:"> --><!ENTITY ex "&later;/"><!ENTITY later \'{EX[:-1]}\'><!ENTITY ex "b:">'
            )
        body = self.gap().join(self.node(2, EX, "")[0] for _ in range(2))
        self.text = f'<?xml version="1.0"?><!DOCTYPE rdf:RDF [{declared}]>{ROOT} xml:base="{EX}">{body}</rdf:RDF>'

    def odd(self):
        return self.draw.random() < self.oddity

    def gap(self):
        return "<?a b?>" if self.odd() else self.draw.choice(["", " ", "\r\n", "<!-- <e:p> & -->"])

    def add(self, *triple):
        self.lines.append(" ".join(triple) + " .\n")

    def blank(self):
        return f"_:n{next(self.numbers)}"

    def escaped(self, text, special):
        named = {"<": "&lt;", "&": "&amp;", ">": "&gt;"}
        return "".join(named.get(c, f"&#{ord(c)};") if c in special or self.draw.random() < 0.1 else c for c in text)

    def content(self, text):
        def piece(part):
            is_cdata = self.odd() and "]]>" not in part and "\r" not in part
            return f"<![CDATA[{part}]]>" if is_cdata else self.escaped(part, "<&>\r")

        cut = self.draw.randint(0, len(text))
        return piece(text[:cut]) + self.draw.choice(["", "", "<!---->"]) + piece(text[cut:])

    def string(self, text, suffix):
        return '"' + "".join(f"\\U{ord(character):08X}" for character in text) + '"' + suffix

    def scope(self, base, language):
        attributes = ""
        if self.draw.random() < 0.2:
            tag = "" if self.odd() else self.draw.choice(["en", "DE-at"])
            attributes, language = f' xml:lang="{tag}"', tag and "@" + tag.lower()
        if self.draw.random() < 0.2:
            given, base = ("sub/", base + "sub/") if self.odd() else ("http://a/b/", "http://a/b/")
            attributes += f" xml:base='{given}'"
        return attributes, base, language

    def reference(self, attribute, base):
        forms = [("a", f"<{base}a>"), ("#b", f"<{base}#b>"), ("&ex;c?d&amp;e", f"<{EX}c?d&e>"), ("", f"<{base}>")]
        given, term = self.draw.choice(forms)
        return (' rdf:nodeID="x.y"', "_:x") if self.draw.random() < 0.2 else (f' rdf:{attribute}="{given}"', term)

    def attributes(self, node, base, language):
        text, written = self.draw.choice(TEXTS), ""
        value = self.escaped(text, '<&"\n\r\t')
        if self.odd():
            value, text = value + "\r\n\t", text + "  "
        self.add(node, f"<{EX}q>", self.string(text, language))
        if self.odd():
            written = ' rdf:type="T"'
            self.add(node, f"<{RDF}type>", f"<{base}T>")
        return f' e:q{" = " if self.odd() else "="}"{value}"{written}'

    def node(self, depth, base, language):
        attributes, base, language = self.scope(base, language)
        name, node = self.reference("about", base) if self.draw.random() < 0.7 else ("", self.blank())
        if (tag := self.draw.choice(["rdf:Description", "e:C"])) == "e:C":
            self.add(node, f"<{RDF}type>", f"<{EX}C>")
        attributes += self.attributes(node, base, language) if self.draw.random() < 0.3 else ""
        return f"<{tag}{name}{attributes}>{self.properties(node, depth, base, language)}</{tag}>", node

    def properties(self, node, depth, base, language):
        parts, members = [self.gap()], count(1)
        for _ in range(self.draw.randrange(4)):
            tag = self.draw.choice(["e:p", "e:p", "rdf:li"])
            attributes, inner_base, inner_language = self.scope(base, language)
            more, inside, value = self.value(depth, inner_base, inner_language)
            self.add(*(triple := (node, f"<{EX}p>" if tag == "e:p" else f"<{RDF}_{next(members)}>", value)))
            if self.draw.random() < 0.1:
                more += f' rdf:ID="{(name := f"i{next(self.numbers)}")}"'
                for key, term in zip(("type", "subject", "predicate", "object"), (f"<{RDF}Statement>", *triple)):
                    self.add(f"<{inner_base}#{name}>", f"<{RDF}{key}>", term)
            parts += [f"<{tag}{more}{attributes}" + (f">{inside}</{tag}>" if inside else "/>"), self.gap()]
        return "".join(parts)

    def value(self, depth, base, language):
        kind, text, node = self.draw.randrange(7 if depth else 4), self.draw.choice(TEXTS), self.blank()
        if kind == 0:
            return "", self.content(text), self.string(text, language)
        if kind == 1:
            return ' rdf:datatype="&ex;t"', self.content(text), self.string(text, f"^^<{EX}t>")
        if kind == 2:
            attribute, node = self.reference("resource", base)
            return attribute, "", node
        if kind == 3:
            return self.attributes(node, base, language), "", node
        if kind == 4:
            inside, node = self.node(depth - 1, base, language)
            return "", self.gap() + inside + self.gap(), node
        if kind == 5:
            return ' rdf:parseType="Resource"', self.properties(node, depth - 1, base, language), node
        members, rest = [self.node(depth - 1, base, language) for _ in range(self.draw.randrange(3))], f"<{RDF}nil>"
        for _, member in reversed(members):
            self.add(cell := self.blank(), f"<{RDF}first>", member)
            self.add(cell, f"<{RDF}rest>", rest)
            rest = cell
        return ' rdf:parseType="Collection"', self.gap().join(text for text, _ in members), rest


def by_our_parser(data, base=BASE):
    parser = rdf_xml.RdfXmlParser("it", base, Reading(Dictionary(), strict=True))
    parser.parse(data)
    return canonical("".join(parser.lines))


def test_both_parsers_read_the_graph_that_was_written():
    plain = 0
    for seed in range(total := 2 * int(os.environ.get("EXAMPLES", 60))):
        written = Writer(seed)
        expected, data = canonical("".join(written.lines)), written.text.encode()
        assert by_our_parser(data) == expected, written.text
        if found := rdf_xml.read_if_plain(data, BASE):
            assert canonical(found[0]) == expected, written.text
            plain += 1
    assert total / 3 < plain < total


def test_a_file_that_is_cut_off_is_refused():
    text = about("<e:p>a</e:p><e:p rdf:resource='b'/>")
    for end in range(len(ROOT), len(text)):
        with pytest.raises(InputError, match="ends too early"):
            read(text[:end], "rdf")


def test_both_parsers_read_a_real_ontology_alike(data):
    text = (data / "obo-ro" / "ro.owl").read_bytes()
    parser = rdf_xml.RdfXmlParser("it", BASE, Reading(Dictionary(), strict=True))
    parser.parse(text)
    named = [line for line in rdf_xml.read_if_plain(text, BASE)[0].decode().split("\n")[:-1] if "_:" not in line]
    assert sorted(named) == sorted(line[:-1] for line in parser.lines if "_:" not in line)
    assert len(named) > 5000


@pytest.mark.parametrize(
    ("inside", "turtle"),
    [
        ('<e:p rdf:parseType="Literal"/>', ':s :p ""^^rdf:XMLLiteral .'),
        (
            "<e:p rdf:parseType='Other'><b e:z='1' y='&#10;\"'>&lt;<!--c--><e:i/></b> <![CDATA[&]]></e:p>",
            f""":s :p '''<b xmlns:e="{EX}" y="&#xA;&quot;" e:z="1">&lt;<!--c--><e:i></e:i></b> &amp;'''^^rdf:XMLLiteral .""",
        ),
        (
            '<e:p rdf:parseType="Literal" xmlns="a:"><b><c xmlns=""/></b></e:p>',
            """:s :p '<b xmlns="a:"><c xmlns=""></c></b>'^^rdf:XMLLiteral .""",
        ),
        ('<e:p rdf:parseType="Triple"><e:C rdf:about="/a"/></e:p>', ":s :p <<( :a a :C )>> ."),
        ('<e:p rdf:annotation="/r">x</e:p><e:q rdf:annotationNodeID="r">y</e:q>', ':s :p "x" ~ :r ; :q "y" ~ _:r .'),
        (f'<e:p xmlns:i="{rdf_xml.ITS_NAMESPACE}" i:dir="rtl" xml:lang="he">x</e:p>', ':s :p "x"@he--rtl .'),
        ('<e:p xml:space="preserve" xmlfoo="1"> </e:p>', ':s :p " " .'),
    ],
)
def test_forms(inside, turtle):
    assert read(about(inside), "rdf") == canonical(turtle, "ttl")


def test_a_document_type_gives_markup_and_default_attributes():
    declared = """<!ENTITY % more '<!ENTITY two "<e:p>2</e:p>">'> %more; <!ATTLIST e:p xml:lang CDATA "en">"""
    assert read(about("&two;", f"<!DOCTYPE rdf:RDF [{declared}]>"), "rdf") == canonical(':s :p "2"@en .', "ttl")
    assert read(about("<e:p/><!-- &a; -->", '\n<?xml version="1.0"?><!DOCTYPE rdf:RDF SYSTEM "absent.dtd">'), "rdf")


@pytest.mark.parametrize(
    ("inside", "prologue", "message"),
    [
        ("<e:p>a<e:b/></e:p>", "", 'it:2:57: .* say rdf:parseType="Literal"'),
        ("<e:p><e:A/><e:B/></e:p>", "", "has a value already"),
        ("text", "", "the text 'text' cannot stand here"),
        ("<p>a</p>", "", "the element p has no namespace"),
        ('<e:p rdf:resource="a" rdf:nodeID="b"/>', "", "rdf:nodeID cannot stand here"),
        ('<e:p rdf:parseType="Triple"><rdf:Description/></e:p>', "", "takes one triple, not 0"),
        ("<e:p>&nbsp;</e:p>", "", "it:2:.*undefined entity"),
        ('<e:p e:q="&a;"/>', '<!DOCTYPE rdf:RDF SYSTEM "absent.dtd">', "it:2: the entity &a; is not declared"),
        ("<e:p>&a;</e:p>", '<!DOCTYPE rdf:RDF [<!ENTITY a SYSTEM "absent.txt">]>', "absent.txt, which is never opened"),
        ("<e:p>&a;</e:p>", '<!DOCTYPE rdf:RDF [<!ENTITY a "&b;"><!ENTITY b "&a;">]>', "recursive entity"),
    ],
)
def test_errors(inside, prologue, message):
    with pytest.raises(InputError, match=message):
        read(about(inside, prologue), "rdf")


def test_entities_are_counted_in_whatever_order_they_are_declared():
    declared = "".join(f'<!ENTITY e{n} "{f"&e{n + 1};" * 10}">' for n in range(7))
    with pytest.raises(LimitError, match="expand it too many times"):
        read(about("<e:p>&e0;</e:p>", f'<!DOCTYPE rdf:RDF [{declared}<!ENTITY e7 "x">]>'), "rdf")


def test_invalid_terms_are_mended_with_one_warning():
    found = read(about('<e:p rdf:resource="/a b"/>\n<e:p xml:lang="en_GB">x</e:p>'), "rdf", warnings := [])
    assert found == canonical(':s :p </a%20b>, "x"@en-gb .', "ttl")
    assert len(warnings) == 1 and warnings[0].startswith("it:2:51: ")
