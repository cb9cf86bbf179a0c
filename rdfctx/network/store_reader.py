"""Reads the stated quads of a store's chosen graphs, each in the graph that gives it its context."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

import pyoxigraph as ox

from ..formats.rdf.invalid_terms import mended_line
from ..model.terms.oxigraph import graph_name
from ..model.terms.term import Term, is_triple_term, triple_parts, triple_term
from ..model.terms.vocabulary import CTX, RDF
from .dialects import DERIVED, dialect_of
from .paging import all_rows
from .selecting import Row, Selector

QUAD = ("s", "p", "o", "g")
_INFERENCES = (
    "if those are its own inferences, they come without their contexts and hold always; "
    "it cannot tell them from statements, so name the graphs to read with --graph"
)


def union(patterns: Iterable[str]) -> str:
    return " UNION ".join(f"{{ {pattern} }}" for pattern in patterns)


class StoreReader:
    """Making one asks the store for its dialect. All graphs are chosen if none is named."""

    def __init__(
        self,
        store: Selector,
        graphs: Sequence[str],
        excluded: Sequence[str],
        warn: Callable[[str], None],
        is_thorough: bool = False,
    ) -> None:
        self._named, unwanted = ([graph_name(g) for g in names if g != "default"] for names in (graphs, excluded))
        self.store, self._warn, self.dialect = store, warn, dialect_of(store, is_thorough)
        dialect = self.dialect
        self._with_default = ("default" in graphs or not graphs) and "default" not in excluded
        # To ask a union for its default graph is to ask for all, and each triple must keep its graph's context.
        self._with_all = not graphs or ("default" in graphs and dialect.is_union)
        self._left_out = [name for name in (*dialect.derived, *dialect.system_graphs) if name not in self._named]
        if self._with_all and (derived := [name for name in dialect.derived if name in self._left_out]):
            warn(f"{store.url}: left out {', '.join(derived)}, which push wrote; name it with --graph to read it")
        self._left_out += unwanted
        self._named = [name for name in dict.fromkeys(self._named) if name not in unwanted]
        if dialect.is_union and self._with_default and not dialect.is_virtuoso:
            warn(f"{store.url}: its default graph repeats its named graphs, so those triples are kept in these only")
        if dialect.shows_inferences and self._with_default and not dialect.is_union:
            warn(f"{store.url}: it has triples that only a reasoner would add; {_INFERENCES}")
        self._doubts_default = dialect.is_union and self._with_default and "/repositories/" not in store.url

    def placed(self, triple: str, graph: str = "?g", everywhere: bool = False) -> list[str]:
        """Patterns that together match a triple in the chosen graphs, or in all that are not left out."""
        dialect, patterns = self.dialect, []
        if (self._with_default or everywhere) and not dialect.is_virtuoso:
            patterns.append(triple + f" FILTER NOT EXISTS {{ GRAPH {graph}_ {{ {triple} }} }}" * dialect.is_union)
        if not dialect.has_graphs:
            return patterns
        if self._with_all or (everywhere and dialect.is_union):
            tests = " && ".join(f"{graph} != {name}" for name in self._left_out)
            patterns.append(f"GRAPH {graph} {{ {triple} }}" + f" FILTER({tests})" * bool(tests))
        elif self._named:
            tests = " || ".join(f"{graph} = {name}" for name in self._named)
            patterns.append(f"GRAPH {graph} {{ {triple} }} FILTER({tests})")
        return patterns

    def descriptions(self) -> list[str]:
        """Patterns for what is said of the named graphs outside them, where their context is usually stated."""
        if not self._named or self._with_default:
            return []
        listed, said = " ".join(self._named), self.placed("?s ?p ?o", everywhere=True)
        starts = f"VALUES ?s {{ {listed} }}", f"VALUES ?n {{ {listed} }} ?n {CTX.bin} ?s ."
        return [f"{start} {pattern}" for start in starts for pattern in said]

    def patterns(self) -> list[str]:
        """For all that is chosen."""
        if self._with_all or not self.dialect.has_graphs:
            return self.placed("?s ?p ?o")
        default = ["?s ?p ?o"] * self._with_default
        named = [f"VALUES ?g {{ {' '.join(self._named)} }} GRAPH ?g {{ ?s ?p ?o }}"] * bool(self._named)
        return default + named + self.descriptions()

    def check_graphs(self) -> None:
        for name in self._named:
            some = f"{{ SELECT ?s WHERE {{ GRAPH {name} {{ ?s ?p ?o }} }} LIMIT 1 }}"
            if not (self.dialect.has_graphs and self.store.count(some)):
                raise self.store.fault(f"it has no triples in the graph {name}")

    def all_rows(self) -> list[Row]:
        self.check_graphs()
        patterns = self.patterns()
        return self.stated(all_rows(self.store, union(patterns), QUAD, "triples") if patterns else [])

    def stated(self, rows: Iterable[Row]) -> list[Row]:
        """Rows as RDF 1.2 has them, without the mark of `push`."""
        quads: dict[Row, None] = {}
        for row in rows:
            if is_triple_term(row[0]) or "<<( <<(" in row[2]:
                quads.update(dict.fromkeys(_with_reifiers(row)))
            elif row[1] != DERIVED[0] or row[0] != row[3] or row[0] not in self.dialect.derived:
                quads[row] = None
        if self._doubts_default and not all(quad[3] for quad in quads):
            self._doubts_default = False
            self._warn(f"{self.store.url}: it has triples that are in no named graph; {_INFERENCES}")
        return list(quads)

    def parsed(self, rows: Iterable[Row]) -> list[ox.Quad]:
        text, url = "".join(f"{' '.join(row)} .\n" for row in rows), self.store.url
        with suppress(SyntaxError):
            return list(dict.fromkeys(ox.parse(text, ox.RdfFormat.N_QUADS)))
        try:
            mended = "".join(mended_line(quad, url) for quad in ox.parse(text, ox.RdfFormat.N_QUADS, lenient=True))
            quads = list(ox.parse(mended, ox.RdfFormat.N_QUADS, lenient=True))
        except (SyntaxError, ValueError):
            raise self.store.fault("its answer has rows that are no RDF triples") from None
        self._warn(f"{url}: it has invalid IRIs or language tags; they are kept, with IRIs percent-encoded")
        return list(dict.fromkeys(quads))


def _with_reifiers(row: Row) -> Iterator[Row]:
    """In RDF-star of 2021 a triple is a subject, and one node wherever it stands. That node becomes its reifier."""
    links: list[Row] = []

    def as_subject(term: Term) -> Term:
        if not is_triple_term(term):
            return term
        node = "_:quoted" + hashlib.sha256(term.encode()).hexdigest()[:32]
        links.append((node, RDF.reifies, as_object(term), row[3]))
        return node

    def as_object(term: Term) -> Term:
        if not is_triple_term(term):
            return term
        if not term.startswith("<<( <<("):
            subject, predicate, value = triple_parts(term)
            return triple_term(subject, predicate, as_object(value))
        end = _nested_end(term, 4)
        predicate, value = term[end + 1 : -4].split(" ", 1)
        return triple_term(as_subject(term[4:end]), predicate, as_object(value))

    yield as_subject(row[0]), row[1], as_object(row[2]), row[3]
    yield from links


def _nested_end(text: str, start: int) -> int:
    """Where the triple term ends that starts here."""
    depth = 0
    for token in re.finditer(r'"(?:[^"\\]|\\.)*"|<<\(|\)>>', text[start:]):
        depth += (token[0] == "<<(") - (token[0] == ")>>")
        if not depth:
            return start + token.end()
    return len(text)
