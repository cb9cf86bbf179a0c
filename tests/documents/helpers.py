"""Writing small crawls, and reading what `documents` makes of them."""

import warnings
from collections import defaultdict

import pyoxigraph as ox

from rdfctx import chase_documents
from rdfctx.model.terms.term import abbreviate
from rdfctx.model.terms.vocabulary import STANDARD_PREFIXES

PREFIXES = STANDARD_PREFIXES | {name: f"http://{name}.example/ns#" for name in ("o1", "o2", "o3", "evil")}
PREFIXES |= {"foaf": "http://xmlns.com/foaf/0.1/", "prov": "http://www.w3.org/ns/prov#", "": "http://data.example/"}
HEAD = "".join(f"@prefix {name}: <{base}> . " for name, base in PREFIXES.items())
O1, O2, O3, EVIL, FOAF = (PREFIXES[name] for name in ("o1", "o2", "o3", "evil", "foaf"))
ASSERTED = "urn:rdfctx:asserted:"


def write(folder, **texts):
    """Each text becomes a Turtle file, or a TriG file if its name ends in _trig."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / (name.replace("_trig", ".trig") if "_trig" in name else f"{name}.ttl")).write_text(HEAD + text)
    return folder


def short(*terms):
    return " ".join(abbreviate(str(term), PREFIXES) for term in terms).replace("rdf:type", "a")


def triples_of(graph):
    return {short(*(term.n3() for term in triple)) for triple in graph}


class Result:
    """Documents are known by the last part of their IRI, without its extension."""

    def __init__(self, path, report=None, messages=()):
        self.report, self.warnings = report, "\n".join(messages)
        self.closure, self.asserted, self.imports = defaultdict(set), defaultdict(set), defaultdict(set)
        for subject, predicate, value, graph in ox.parse(path=path):
            if isinstance(graph, ox.NamedNode):
                graphs = self.asserted if graph.value.startswith(ASSERTED) else self.closure
                graphs[self._name(graph)].add(short(subject, predicate, value))
            elif short(predicate) == "owl:imports":
                self.imports[self._name(subject)].add(value.value)

    @staticmethod
    def _name(node):
        return node.value.rpartition("/")[2].partition(".")[0]


def run(folder, documents=None, **options):
    """Chases folder/documents with folder/ontologies."""
    if (folder / "ontologies").exists():
        options.setdefault("ontologies", folder / "ontologies")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        report = chase_documents(documents or folder / "documents", folder / "out.nq", **options)
    return Result(folder / "out.nq", report, [str(warning.message) for warning in caught])


def crawl(folder, size=12):
    write(folder / "ontologies", o1="o1:A rdfs:subClassOf o1:B .", o2="o2:p rdfs:domain o1:A .")
    texts = {f"d{n:02}": f":x{n} o2:p [] ." if n % 2 else f":x{n} a o1:A ." for n in range(size)}
    return write(folder / "documents", **texts)
