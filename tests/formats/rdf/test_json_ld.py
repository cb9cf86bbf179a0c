"""JSON-LD with maps and scoped contexts, and Oxigraph's reading of the rest against PyLD's expansion."""

import json
import os
import random

import pytest

from rdfctx import InputError
from rdfctx.formats.rdf import json_ld_expansion
from rdfctx.options import Options

from ...programs import EX
from .helpers import BASE, canonical, read

TITLE = {"name": f"{EX}title"}
SHEET = {"@id": "s", "name": "x"}
CONTAINERS = ["@set", "@list", "@index", "@id", "@type", "@graph", ["@graph", "@id"], ["@graph", "@index"]]


def document(context, **members):
    return json.dumps({"@context": {"@version": 1.1, "@vocab": EX, "@base": EX, **context}, "@id": "a", **members})


@pytest.mark.parametrize("scope", ["property", "type"])
@pytest.mark.parametrize(
    ("container", "value", "trig"),
    [
        ("@index", {"k": SHEET}, ':a :p :s . :s :title "x" .'),
        ("@id", {"s": {"name": "x"}}, ':a :p :s . :s :title "x" .'),
        ("@type", {"K": SHEET}, ':a :p :s . :s a :K ; :title "x" .'),
        (["@graph", "@id"], {"g": SHEET}, ':a :p :g . :g { :s :title "x" }'),
        (["@graph", "@index"], {"k": SHEET}, ':a :p _:g . _:g { :s :title "x" }'),
    ],
)
def test_a_scoped_context_applies_inside_a_map(scope, container, value, trig):
    if scope == "property":
        text = document({"p": {"@container": container, "@context": TITLE}}, p=value)
    else:
        scoped = {"@propagate": True, "p": {"@container": container}, **TITLE}
        text, trig = document({"T": {"@context": scoped}}, p=value, **{"@type": "T"}), ":a a :T . " + trig
    assert read(text, "jsonld") == canonical(trig, "trig")


@pytest.mark.parametrize(
    ("members", "turtle"),
    [
        ({"@type": "T", "@nest": {"name": "x"}}, ':a a :T ; :title "x" .'),
        ({"@type": ["U", "T"], "name": "x"}, ':a a :T, :U ; :title "x" .'),
        ({"@type": "T", "@reverse": {"q": SHEET}}, ':a a :T . :s :q :a ; :name "x" .'),
    ],
)
def test_where_the_context_of_a_type_applies(members, turtle):
    context = {"T": {"@context": TITLE}, "U": {"@context": {}}, "q": {"@context": {}}}
    assert read(document(context, **members), "jsonld") == canonical(turtle, "ttl")


def random_document(draw):
    def context(depth):
        terms = {}
        for name in draw.sample(["p", "q", "T", "U"], draw.randrange(4)):
            terms[name] = {"@id": f"{EX}{name}{draw.randrange(3)}"}
            if name.islower() and draw.random() < 0.2:
                terms[name]["@type"] = "@id"
            if depth and draw.random() < 0.2:
                terms[name]["@context"] = context(depth - 1)
        return terms | draw.choice(
            [
                {},
                {},
                {"@language": "en"},
                {"@language": None},
                {"@direction": "rtl"},
                {"@propagate": draw.random() < 0.5},
            ]
        )

    def value(depth):
        forms = [lambda: "v", lambda: 1, lambda: {"@value": "w"}, lambda: {"@id": "r"}]
        nested = [lambda: node(depth - 1)] * 4 + [lambda: [value(depth - 1)], lambda: {"@list": [node(depth - 1)]}]
        return draw.choice(forms + nested * bool(depth))()

    def node(depth):
        members = {name: value(depth) for name in draw.sample("pq", draw.randint(1, 2))}
        optional = {"@id": lambda: f"n{draw.randrange(9)}", "@type": lambda: draw.choice(["T", "U", ["U", "T"]])}
        members |= {key: make() for key, make in optional.items() if draw.random() < 0.6}
        if depth and container and draw.random() < 0.6:
            members["m"] = {"T": node(depth - 1)} if container not in ("@set", "@list", "@graph") else node(depth - 1)
        rare = {"@context": lambda: context(1), "@graph": lambda: [node(0)], "@reverse": lambda: {"q": node(0)}}
        rare |= {"@nest": lambda: {"q": value(0)}, "@included": lambda: [node(0)]}
        members |= {key: make() for key, make in rare.items() if depth and draw.random() < 0.1}
        return dict(draw.sample(list(members.items()), len(members)))

    container = draw.choice([*CONTAINERS, *[None] * 6])
    top = {key: member for key, member in node(2).items() if key != "@context"}
    return document(context(draw.randrange(2)) | {"@propagate": True, "m": {"@container": container or "@set"}}, **top)


def test_oxigraph_gets_only_what_it_reads_as_the_whole_algorithm_does(monkeypatch):
    texts = [random_document(random.Random(seed)) for seed in range(2 * int(os.environ.get("EXAMPLES", 60)))]
    expansions, expanded = [], json_ld_expansion.expanded
    monkeypatch.setattr(json_ld_expansion, "expanded", lambda *given: expansions.append(given) or expanded(*given))
    found = [read(text, "jsonld") for text in texts]
    assert 0 < len(expansions) < len(texts) * 0.7
    by_pyld = (read(expanded(text, "it", BASE, None)[0], "jsonld") for text in texts)
    differing = [text for text, lines, expected in zip(texts, found, by_pyld) if lines != expected]
    assert not differing, (len(differing), min(differing, key=len))


def test_a_context_inside_a_json_literal_is_data():
    text = document({"p": {"@type": "@json"}}, p={"@context": "https://schema.org"})
    assert read(text, "jsonld") == canonical(""":a :p '{"@context":"https://schema.org"}'^^rdf:JSON .""", "ttl")


def test_a_scoped_context_may_name_itself(tmp_path):
    (path := tmp_path / "c.json").write_text(json.dumps({"@context": {"p": {"@id": EX.p, "@context": EX.c}}}))
    text = json.dumps({"@context": EX.c, "@id": EX.a, "p": {"p": 1}})
    options = Options(jsonld_contexts=[(str(EX.c), str(path))])
    assert read(text, "jsonld", options=options) == canonical(":a :p [ :p 1 ] .", "ttl")


def test_expansion_reports_what_it_drops_and_fetches_nothing():
    context = {"@vocab": None, "p": {"@id": EX.p, "@container": "@type"}}
    assert read(document(context, p={EX.K: SHEET}), "jsonld", warnings := [])
    assert len(warnings) == 1 and "'name'" in warnings[0]
    with pytest.raises(InputError, match="it: this is not valid JSON-LD"):
        read(document(context, p={EX.K: {"@id": 1}}), "jsonld")
    with pytest.raises(InputError, match="urn:absent is a remote @context, which is never fetched"):
        read(document({"p": {"@type": "@json"}}, q={"@context": "urn:absent"}), "jsonld")
