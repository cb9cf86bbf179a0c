"""Random queries, beside the standard's definitions, beside Oxigraph, and beside asking at every point."""

from collections import Counter
from itertools import product

import pyoxigraph as ox
import pytest

from rdfctx.formats.rdf.quads import decoded
from rdfctx.formats.sparql.parser import parse_query
from rdfctx.model.contexts.regions import read_region
from rdfctx.model.terms.oxigraph import from_oxigraph
from rdfctx.model.terms.term import literal, literal_parts
from rdfctx.model.terms.vocabulary import CTX
from rdfctx.sparql.algebra import evaluator, matching, solutions

from ..programs import ask
from .naive import Naive
from .random_queries import GRAPHS, PROLOGUE, Queries, graphs, reasoner, seeds, triples
from .w3c import by_value

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

EVERYTHING = "optional minus union group graph select values bind rebind filter exists path zero choice any_order"


@pytest.fixture(params=[solutions.LARGEST_BATCH, 3], ids=["whole", "in small batches"])
def batches(request, monkeypatch):
    for module in solutions, matching:
        monkeypatch.setattr(module, "LARGEST_BATCH", request.param)
    monkeypatch.setattr(evaluator, "_FEW", min(request.param // 3, evaluator._FEW))


def bag(rows, spell=str):
    return Counter(frozenset((name, spell(term)) for name, term in row if term) for row in rows)


def answers(kb, query, *region, spell=str, **options):
    result = ask(kb, PROLOGUE + query, *region, **options)
    return bag((zip(result.variables, row) for row in result.rows), spell)


def test_the_algebra_is_the_standard_s(batches):
    answered = 0
    for draw in seeds(0.5):
        kb = reasoner(data := graphs(draw))
        naive = Naive(decoded(kb._snapshot.inputs.quads()[:4], kb._snapshot.dictionary))
        for _ in range(8):
            query = Queries(draw, EVERYTHING).select(2)
            found = naive.select(
                parse_query(PROLOGUE + query, "", kb._request().names(), kb._request().limits).select, None, {}
            )
            expected = bag([(name[1:], term) for name, term in solution.items()] for solution in found)
            assert answers(kb, query) == expected, f"{query}\n{data}"
            assert (first := answers(kb, query + " LIMIT 3")) <= expected and first.total() == min(3, len(found)), query
            answered += bool(found)
    assert answered > 50


def test_answers_are_oxigraph_s_whatever_the_spelling():
    """Without the forms in which it fails the W3C's tests, and those that the standard leaves open."""

    def value(term):
        return by_value(term.replace("#int>", "#integer>").replace("+00:00", "Z").replace('"0"^^<http://www.w3.org/2001/XMLSchema#b', '"false"^^<http://www.w3.org/2001/XMLSchema#b'))  # fmt: skip

    for draw in seeds():
        kb, store = reasoner(data := " . ".join(triples(draw, 20)) + " ."), ox.Store()
        store.load(PROLOGUE + data, ox.RdfFormat.TURTLE)
        for _ in range(5):
            query = Queries(draw, "optional minus union group select values bind filter").select(2)
            found = store.query(PROLOGUE + query)
            rows = [[(v.value, row[v] and from_oxigraph(row[v])) for v in found.variables] for row in found]
            assert answers(kb, query, spell=value) == bag(rows, value), f"{query}\n{data}"


YEARS, SOURCES = range(2000, 2005), ["<a:S>", "<a:T>", "<a:U>"]


def annotation(draw):
    start, end = sorted(draw.choices(YEARS, k=2))
    said = [f"ctx:from {start}", f"ctx:to {end}", f"ctx:source {', '.join(draw.sample(SOURCES, draw.randint(1, 2)))}"]
    return " ; ".join(annotation for annotation in said if draw.random() < 0.8) or "ctx:from 2001"


def annotated(draw):
    facts = (f"{fact} {{| {annotation(draw)} |}} ." for fact in triples(draw, 14) for _ in range(draw.randint(1, 2)))
    named = (f"{name} {annotation(draw)} . {name} {{ {' . '.join(triples(draw, 3))} }}" for name in GRAPHS)
    return " ".join([*facts, *named, f":p rdfs:subPropertyOf :q {{| ctx:source {', '.join(SOURCES)} |}} ."])


def spread_out(row, by):
    """A row by time once for each of its years, with one more at each open end."""
    row = dict(row)
    bounds = [int(literal_parts(row.pop(name))[0]) if name in row else open_ for name, open_ in (("ctx_from", 1999), ("ctx_to", 2005))]  # fmt: skip
    source = row.pop("ctx_source", None)
    return [
        (year, source, frozenset(row.items())) for year in (range(bounds[0], bounds[1] + 1) if "time" in by else [None])
    ]


@pytest.mark.parametrize("by", [["time"], ["source"], ["time", "source"]], ids=" and ".join)
def test_a_query_by_time_or_source_is_that_query_at_every_point(by, batches):
    for draw in seeds(0.1):
        data = f"PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> {annotated(draw)}"
        kb = reasoner(data, regime=draw.choice(["none", "rdfs"]), pool_sources=draw.random() < 0.3)
        for _ in range(4):
            query, expected = Queries(draw, EVERYTHING).select(2), Counter()
            for year, source in product(
                range(1999, 2006) if "time" in by else [None], SOURCES if "source" in by else [None]
            ):
                region = read_region(
                    pair for pair in [(CTX.at, year and literal(str(year))), (CTX.source, source)] if pair[1]
                )
                expected.update((year, source, row) for row in answers(kb, query, region))
            found = answers(kb, query, by=by)
            assert Counter(point for row in found.elements() for point in spread_out(row, by)) == expected, (
                f"{query}\n{data}"
            )
            starts = [(y, s, row) for y, s, row in expected if not y or (y - 1, s, row) not in expected]
            assert found.total() == len(starts), "runs are maximal"
