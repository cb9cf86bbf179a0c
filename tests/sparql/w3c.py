"""Reads the manifests and expected results of the W3C's SPARQL test suite."""

from collections import Counter, defaultdict
from decimal import Decimal
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pyoxigraph as ox

from rdfctx.model.terms.oxigraph import from_oxigraph
from rdfctx.model.terms.term import is_literal, literal, literal_parts, map_nested
from rdfctx.model.terms.vocabulary import XSD

_NUMBERS = {XSD.integer: int, XSD.decimal: lambda text: Decimal(text).normalize(), XSD.double: float, XSD.float: float}


class Node:
    """A subject, whose properties are named by their local names."""

    def __init__(self, about, term):
        self._about, self.term = about, term

    def all(self, name):
        return [Node(self._about, value) for value in self._about[self.term].get(name, ())]

    def __getitem__(self, name):
        return next(iter(self.all(name)), None)

    def items(self):
        cell = self
        while cell["first"]:
            yield cell["first"]
            cell = cell["rest"]

    @property
    def value(self):
        return self.term.value

    @property
    def path(self):
        return Path(unquote(urlsplit(self.value).path))


def parsed(path, base=None):
    return ox.parse(path=path, base_iri=base or path.as_uri(), rename_blank_nodes=True)


def nodes_of(path, kind):
    about = defaultdict(dict)
    for quad in parsed(path):
        about[quad.subject].setdefault(quad.predicate.value.rpartition("#")[2], []).append(quad.object)
    nodes = [Node(about, term) for term in list(about)]
    return [node for node in nodes if any(type_.value.endswith(kind) for type_ in node.all("type"))]


def entries(data, *kinds):
    """The tests of some kinds by name. Entailment regimes are no part of the query language."""
    found = {}
    for path in sorted((data / "w3c-sparql-tests").resolve().glob("*/*/manifest.ttl")):
        for manifest in nodes_of(path, "#Manifest") if path.parent.name != "entailment" else ():
            for test in manifest["entries"].items() if manifest["entries"] else ():
                if test["type"].value.rpartition("#")[2].removesuffix("11") in kinds:
                    found[f"{path.parent.parent.name}/{path.parent.name}/{test.value.rpartition('#')[2]}"] = test
    return found


def expected_result(path):
    """A boolean, a set of triples, or a list of solutions."""
    if path.suffix in (".srx", ".srj", ".tsv"):
        found = ox.parse_query_results(path=path)
        if isinstance(found, ox.QueryBoolean):
            return bool(found)
        names = [variable.value for variable in found.variables]
        return [{name: from_oxigraph(row[name]) for name in names if row[name] is not None} for row in found]
    for results in nodes_of(path, "#ResultSet"):
        if results["boolean"]:
            return results["boolean"].value == "true"
        rows = sorted(results.all("solution"), key=lambda row: int(row["index"].value) if row["index"] else 0)
        return [{b["variable"].value: from_oxigraph(b["value"].term) for b in row.all("binding")} for row in rows]
    return {tuple(map(from_oxigraph, quad.triple)) for quad in parsed(path)}


def by_value(term):
    """The standard leaves open how a computed number is spelled."""
    lexical, datatype, _ = literal_parts(term) if is_literal(term) else ("", "", "")
    try:
        return literal(repr(_NUMBERS[datatype](lexical) + 0), datatype)
    except (KeyError, ValueError, ArithmeticError):
        return term


def canonical(rows, spell=lambda term: term):
    """A bag of rows of terms, whatever its blank nodes are called. A row is a sequence or a mapping."""
    rows = [row if isinstance(row, dict) else dict(enumerate(row)) for row in rows]
    rows = [sorted((str(name), map_nested(term, spell)) for name, term in row.items() if term) for row in rows]
    if not any("_:" in term for row in rows for _, term in row):
        return Counter(map(tuple, rows))
    lines = [f"_:row{n} <a:{name}> {term} ." for n, row in enumerate(rows) for name, term in [*row, ("", "<a:>")]]
    dataset = ox.Dataset(ox.parse("\n".join(lines), ox.RdfFormat.N_TRIPLES, lenient=True))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return Counter(map(str, dataset))
