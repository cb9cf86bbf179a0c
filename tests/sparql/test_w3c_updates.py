"""The W3C's update tests, through the endpoint and through the store plugin."""

import traceback
import warnings

import pyoxigraph as ox
import pytest
import rdflib
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from benchmarks.servers import TOKEN, Rdfctx
from rdfctx.formats.rdf.library_objects import Nodes
from rdfctx.model.terms.dictionary import Dictionary
from rdfctx.model.terms.oxigraph import from_oxigraph

from .w3c import canonical, entries, parsed

# They LOAD from a host that does not exist. test_writes.py and test_store.py test LOAD SILENT on loopback.
NEED_THE_NETWORK = {"sparql11/update-silent/load-silent", "sparql11/update-silent/load-into-silent"}


def quads_of(node):
    quads = [quad for file in node.all("data") for quad in parsed(file.path)]
    for graph in node.all("graphData"):
        quads += [ox.Quad(*quad.triple, ox.NamedNode(graph["label"].value)) for quad in parsed(graph["graph"].path)]
    return quads


def as_rows(quads):
    return canonical({(*map(from_oxigraph, q.triple), None if q.graph_name == ox.DefaultGraph() else str(q.graph_name)) for q in quads})  # fmt: skip


@pytest.fixture
def through_the_endpoint(tmp_path):
    with Rdfctx("--store", tmp_path / "store", "--regime", "none", "--token", TOKEN) as server:

        def run(before, update, after):
            data = "".join(f"GRAPH {q.graph_name} {{ {q.triple} }} " if q.graph_name != ox.DefaultGraph() else f"{q.triple} . " for q in before)  # fmt: skip
            for text in f"DROP ALL ; INSERT DATA {{ {data} }}", update:
                assert (answer := server.update(text)).status == 204, answer.text
            dump = server.send("GET", "/store", headers={"Accept": "application/n-quads"}).text
            return as_rows(ox.parse(dump, ox.RdfFormat.N_QUADS)) == as_rows(after)

        yield run


@pytest.fixture
def through_the_plugin():
    def dataset(quads, store):
        text = ox.serialize(quads, format=ox.RdfFormat.N_QUADS)
        return rdflib.Dataset(store=store).parse(data=text, format="rdfctx", syntax="nq")

    def rows(data):
        term = Nodes(Dictionary()).term
        return canonical([(*map(term, q[:3]), None if q[3] == DATASET_DEFAULT_GRAPH_ID else term(q[3])) for q in data.quads()])  # fmt: skip

    def run(before, update, after):
        (data := dataset(before, "rdfctx")).store.configure(regime="none")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data.update(update)
        return rows(data) == rows(dataset(after, "default"))

    return run


@pytest.mark.parametrize("way", ["through_the_endpoint", "through_the_plugin"])
def test_updates(data, way, request):
    tests, run, wrong = entries(data, "UpdateEvaluationTest"), request.getfixturevalue(way), {}
    for name in sorted(tests.keys() - NEED_THE_NETWORK):
        action = tests[name]["action"]
        update = action["request"].path.read_text(encoding="utf-8")
        assert "LOAD" not in update.upper(), name
        try:
            if not run(quads_of(action), update, quads_of(tests[name]["result"])):
                wrong[name] = update
        except Exception:
            wrong[name] = traceback.format_exc(-1)
    assert len(tests) > 90
    assert not wrong, "\n".join(f"{name}: {what}" for name, what in wrong.items())
