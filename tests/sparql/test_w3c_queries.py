"""The W3C's syntax and query evaluation tests, for SPARQL 1.0 to 1.2."""

import re
import traceback

import pyoxigraph as ox
import pytest

from rdfctx import InputError, KnowledgeBase
from rdfctx.formats.readers import read_data
from rdfctx.formats.results.writing import to_csv
from rdfctx.formats.scanner import Names
from rdfctx.formats.sparql.parser import parse_query, parse_update
from rdfctx.formats.sparql.printing import Printer
from rdfctx.formats.sparql.tree import Graphs
from rdfctx.support.limits import Limits

from ..programs import ask
from ..server.helpers import other_host
from .w3c import by_value, canonical, entries, expected_result, parsed

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

DEFAULT = "<urn:test:default>"
# These need a default graph without the named graphs' triples, and ours is the union of all. They are run on a
# dataset that is chosen as the protocol chooses one.
NEED_A_SEPARATE_DEFAULT_GRAPH = {
    "sparql10/algebra/join-combo-2",
    *(f"sparql10/graph/dawg-graph-{number}" for number in ("02", "05", "07", "08", "09", "10b", "11")),
}
LEFT_OUT = {}


def read_query(path):
    return parse_query(path.read_text(encoding="utf-8"), path.name, Names({}, path.as_uri()), Limits())


def test_syntax(data):
    kinds = [f"{sign}{what}SyntaxTest" for sign in ("Positive", "Negative") for what in ("", "Update")]
    wrong, tests = [], entries(data, *kinds)
    for name, test in tests.items():
        path, kind = test["action"].path, test["type"].value
        parse = parse_update if "Update" in kind or path.suffix == ".ru" else parse_query
        try:
            parse(path.read_text(encoding="utf-8"), name, Names({}, path.as_uri()), Limits())
            is_read = True
        except InputError:
            is_read = False
        wrong += [name] * (is_read != ("Positive" in kind))
    assert len(tests) > 500 and not wrong


def loaded(default, named, apart=False):
    kb, quads = KnowledgeBase(regime="none"), []
    homes = [(path, DEFAULT[1:-1] if apart else None) for path in default] + [(path, path.as_uri()) for path in named]
    for path, home in homes:
        quads += [ox.Quad(*q.triple, ox.NamedNode(home) if home else q.graph_name) for q in parsed(path)]
    kb._editor.load(
        [read_data(ox.serialize(quads, format=ox.RdfFormat.N_QUADS), "nq", "the data", "a:", kb._editor.reading)]
    )
    return kb


def answer(test, apart, printed=False):
    action = test["action"]
    query, named = read_query(path := action["query"].path), [node.path for node in action.all("graphData")]
    text, graphs = Printer().query(query) if printed else query.source.text, query.graphs
    if graphs:
        named = [path.with_name(name[:-1].rpartition("/")[2]) for name in {*graphs.default, *graphs.named}]
    elif apart:
        graphs = Graphs((DEFAULT,), tuple(f"<{path.as_uri()}>" for path in named))
    kb = loaded([node.path for node in action.all("data")], named, apart)
    return query, ask(kb, text, names=Names({}, path.as_uri()), graphs=graphs)


def agrees(test, query, result):
    if test["result"].path.suffix == ".csv":
        ours, theirs = (re.sub(r"_:\w+", "_:", text) for text in (to_csv(result), test["result"].path.read_text()))
        return ours.split() == theirs.split()
    expected = expected_result(test["result"].path)
    if result.kind != "select":
        return expected == result.boolean if result.kind == "ask" else canonical(expected) == canonical(result.rows)
    rows = [dict(zip(result.variables, row)) for row in result.rows]
    if test["resultCardinality"]:
        return set(canonical(rows)) == set(canonical(expected))
    computes = re.search(r"\bAS\b", query.source.text, re.I) or test["result"].path.suffix == ".tsv"
    if canonical(rows, *[by_value] * bool(computes)) != canonical(expected, *[by_value] * bool(computes)):
        return False
    keys = [key[1:] for key, _ in query.select.order if isinstance(key, str)]

    def order(table):
        return [[by_value(re.sub(r"_:\w+", "_:", row.get(key) or "_:")) for key in keys] for row in table]

    return order(rows) == order(expected)


@pytest.mark.parametrize("printed", [False, True], ids=["as written", "printed from its tree"])
def test_evaluation(data, printed):
    tests, wrong = entries(data, "QueryEvaluationTest", "CSVResultFormatTest"), {}
    for name, test in tests.items():
        if name in LEFT_OUT or "/service/" in name:
            continue
        try:
            if not agrees(test, *(found := answer(test, name in NEED_A_SEPARATE_DEFAULT_GRAPH, printed))):
                wrong[name] = found[1].rows[:12]
        except Exception:
            wrong[name] = traceback.format_exc(-2)
    assert len(tests) > 500
    assert not wrong, "\n".join(f"{name}: {what}" for name, what in wrong.items())


def test_federation(data):
    """Each endpoint of a test is one of ours on loopback, and one that the test wants absent answers 404."""
    from urllib.parse import parse_qs

    from rdfctx.formats.results.writing import to_json

    tests = {name: test for name, test in entries(data, "QueryEvaluationTest").items() if "/service/" in name}
    endpoints = {}

    def reply(path, body):
        if path not in endpoints:
            return 404, {}, ""
        result = ask(endpoints[path], parse_qs(body)["query"][0], allow_service=True)
        return 200, {"Content-Type": "application/sparql-results+json"}, to_json(result)

    with other_host(reply) as host:

        def local(text):
            return re.sub(r"http://([\w.]+)/sparql", rf"{host.url}\1", text)

        for name, test in tests.items():
            action, kb = test["action"], loaded([], [])
            endpoints.clear()
            for service in action.all("serviceData"):
                endpoints["/" + service["endpoint"].value.split("/")[2]] = loaded([service["data"].path], [])
            for path in (node.path for node in action.all("data")):
                kb._editor.load(
                    [read_data(local(path.read_text()).encode(), "ttl", name, path.as_uri(), kb._editor.reading)]
                )
            text = local(action["query"].path.read_text())
            assert all(url.startswith(host.url) for url in re.findall(r"SERVICE (?:SILENT )?<(.*?)>", text))
            result = ask(kb, text, allow_service=True)
            rows = [dict(zip(result.variables, row)) for row in result.rows]
            assert canonical(rows) == canonical(expected_result(test["result"].path), local), name
    assert len(tests) == 7
