"""Who held keys to a museum's east wing, and when? An rdflib program that reasons through its store."""

from pathlib import Path

from rdflib import Graph, Namespace

from rdfctx import Context

HERE = Path(__file__).parent
MUSEUM = Namespace("http://example.org/museum/")
WHO = "SELECT ?name { ?person a :Keyholder ; :mayEnter ?place ; :name ?name } ORDER BY ?name"


def keyholders(graph: Graph, year: int) -> str:
    rows = graph.query(WHO, initBindings={"place": MUSEUM.eastWing}, context=Context(at=year))
    return ", ".join(row.name for row in rows)


graph = Graph(store="rdfctx")
graph.parse(HERE / "staff.ttl", format="rdfctx")
graph.parse(HERE / "access.dlp", format="rdfctx")
for year in 2018, 2022:
    print(f"{year}: {keyholders(graph, year)}")

graph.update('INSERT DATA { :noor :name "Noor" ; :curates :antiquities {| ctx:from 2022 |} }')
print(f"2022, after the update: {keyholders(graph, 2022)}")
print(f"inferred triples in the serialization: {'mayEnter' in graph.serialize()}")
