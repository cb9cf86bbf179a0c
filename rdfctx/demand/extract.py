"""The quads of one store that match some patterns, each with all that annotates it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product

from ..formats.annotations.reading import LINKING_PROPERTIES, REIFICATIONS
from ..formats.rules.found import RULE_PROPERTIES
from ..model.contexts.annotations import ANNOTATION_PROPERTIES
from ..model.contexts.regions import TIME_PROPERTIES
from ..model.terms.term import (
    Term,
    blanks_in,
    is_blank,
    is_iri,
    is_literal,
    is_triple_term,
    literal,
    literal_parts,
    map_nested,
    triple_parts,
)
from ..model.terms.vocabulary import CTX, OWL, RDF, XSD
from ..network.paging import checked_rows
from ..network.selecting import STABLE_BLANK, Row
from ..network.store_reader import QUAD, StoreReader, union
from ..support.multimap import multimap
from .tabling import BLANK, LOCAL, NeedsWhole, Terms

_ANNOTATING = {*ANNOTATION_PROPERTIES, *LINKING_PROPERTIES}
_PARTS = ("SUBJECT", "PREDICATE", "OBJECT")
# With one of these, any statement can bear on any other.
_UNFOLLOWED = (*RULE_PROPERTIES, CTX.bin, CTX.observedBy, CTX.beginsWith, CTX.endsWith)
_PROBED = (*ANNOTATION_PROPERTIES, *_UNFOLLOWED, RDF.reifies, RDF.subject, OWL.annotatedSource, OWL.sameAs)
# Virtuoso takes 4,000 terms in VALUES, and a pattern's terms are sent once for each style of annotation.
_PATTERNS_IN_REQUEST = 400
# Stores spell these in ways of their own, so asking for the term that came back might miss it.
_RESPELLED = (XSD.double, XSD.float, XSD.dateTime, XSD.int)


def _askable(pattern: Terms) -> Terms | None:
    """The pattern, or a wider one, as a store can be asked for it. None if no store has a match."""
    subject, predicate, value = pattern
    if LOCAL in pattern or (predicate and not is_iri(predicate)) or (value and value[0] not in '<"_'):
        return None
    if subject and not (is_iri(subject) or is_blank(subject)):
        return None
    if value and (is_triple_term(value) or value.endswith(_RESPELLED) or _has_region(value)):
        value = None
    return subject, predicate, value


def _has_region(term: Term) -> bool:
    """Of a language tag, whose case a store may mind."""
    return is_literal(term) and term[-1] != ">" and "-" in term.rpartition('"')[2]


def _canonical(row: Row) -> Row:
    """Its quad with literals as the chase will spell them, which rules and questions are matched with."""
    value = map_nested(row[2], lambda term: literal(*literal_parts(term)) if is_literal(term) else term)
    return row[0], row[1], value, row[3]


def _has_blanks(row: Row) -> bool:
    return any(not blank.startswith(STABLE_BLANK) for blank in blanks_in(row))


def triples_stated_by(rows: Sequence[Row]) -> Iterator[Sequence[Term]]:
    """Their own, and those that they reify."""
    yield from (row[:3] for row in rows)
    yield from (triple_parts(row[2]) for row in rows if row[1] == RDF.reifies and is_triple_term(row[2]))
    parts = multimap((row[:2], row[2]) for row in rows if row[1] in LINKING_PROPERTIES)
    for names in REIFICATIONS.values():
        for node in [node for node, name in parts if name == names[0]]:
            yield from product(*(parts.get((node, name), ()) for name in names))


class Extract:
    """`check` gets the number of rows that are about to come, and the patterns that asked for them."""

    def __init__(self, reader: StoreReader, check: Callable[[int, Sequence[Terms]], None]) -> None:
        self.reader, self._check = reader, check
        self._asked: set[Terms] = set()
        # Each row, and whether it came as part of a whole annotation.
        self._rows: dict[Row, bool] = {}
        # The label of a blank node holds within one answer. These are the patterns of each answer that had some.
        self._with_blanks: list[Sequence[Terms]] = []
        self._used = self._properties_in_use()
        self._outside = self._select(reader.descriptions(), ())
        if any(row[1] in _UNFOLLOWED for row in self._outside):
            raise NeedsWhole("one of its graphs has a histogram")

    @property
    def size(self) -> int:
        return len(self._rows)

    @property
    def said_outside(self) -> list[Row]:
        """What is said of the chosen graphs in others."""
        return list(map(_canonical, self._outside))

    def _properties_in_use(self) -> set[Term]:
        def some(name: Term) -> str:
            matches = union(self.reader.placed(f"?node {name} ?value"))
            return f"SELECT ({name} AS ?p) (isIRI(?node) || isBlank(?node) AS ?plain) WHERE {{ {matches} }} LIMIT 1"

        if not self.reader.placed("?s ?p ?o"):
            return set()
        # Which row a LIMIT picks must not matter, so only plain values come back.
        rows = checked_rows(self.reader.store, union(f"{{ {some(name)} }}" for name in _PROBED), ["p", "plain"])
        if any(plain.startswith(('"false"', '"0"')) for _, plain in rows):
            raise NeedsWhole("a store of RDF-star cannot be asked for the annotations of a triple in plain SPARQL")
        if unfollowed := [name for name, _ in rows if name in _UNFOLLOWED]:
            raise NeedsWhole(f"it uses {unfollowed[0]}")
        return {name for name, _ in rows}

    def is_covered(self, pattern: Terms) -> bool:
        return any(wider in self._asked for wider in product(*({term, None} for term in pattern)))

    def fetch(self, patterns: Iterable[Terms]) -> Iterator[list[Row]]:
        """The rows of each answer. Patterns that were covered before are not asked again."""
        new = []
        for pattern in sorted(filter(None, map(_askable, patterns)), key=lambda terms: -terms.count(None)):
            is_absent = pattern[1] in _PROBED and pattern[1] not in self._used and not self._has_links
            if not (is_absent or self.is_covered(pattern)):
                self._asked.add(pattern)
                new.append(pattern)
        size = _PATTERNS_IN_REQUEST * (1 if self.reader.dialect.is_virtuoso else 10)
        for start in range(0, len(new), size):
            rows = self._select(self._matching(batch := new[start : start + size]), batch)
            if any(map(_has_blanks, rows)):
                if self._with_blanks:
                    # They are fetched again at the end, and until then their labels mean nothing.
                    self._rows = {row: is_whole for row, is_whole in self._rows.items() if not _has_blanks(row)}
                self._with_blanks.append(batch)
            self._note(rows)
            yield list(map(_canonical, rows))

    @property
    def _has_links(self) -> bool:
        return not self._used.isdisjoint(LINKING_PROPERTIES)

    def _note(self, rows: Iterable[Row]) -> None:
        for row in rows:
            self._rows[row[:4]] = self._rows.get(row[:4], False) or bool(row[4])

    def _select(self, patterns: Sequence[str], asked: Sequence[Terms]) -> list[Row]:
        if not patterns:
            return []
        store = self.reader.store
        rows = checked_rows(store, union(patterns), [*QUAD, "whole"], lambda size: self._check(size, asked))
        if any(is_triple_term(row[0]) for row in rows):
            raise NeedsWhole("it has triples as subjects")
        return rows

    def _matching(self, patterns: Sequence[Terms]) -> list[str]:
        """SPARQL for their triples, and for all that is said of the nodes that reify one."""
        shapes = multimap((tuple(term and (BLANK if term == BLANK else "?") for term in p), p) for p in patterns)
        return [group for shape, alike in shapes.items() for group in self._matching_alike(shape, alike)]

    def _matching_alike(self, shape: Terms, patterns: Sequence[Terms]) -> Iterator[str]:
        given = [position for position, kind in enumerate(shape) if kind == "?"]
        rows = " ".join(row for terms in patterns for row in self._spellings([terms[n] or "" for n in given]))

        def matched(names: str, where: str) -> str:
            values = f"VALUES ({' '.join('?' + names[n] for n in given)}) {{ {rows} }} "
            blanks = (f" FILTER(isBlank(?{name}))" for name, kind in zip(names, shape) if kind == BLANK)
            return values * bool(given) + where + "".join(blanks)

        yield from (matched("spo", pattern) for pattern in self.reader.placed("?s ?p ?o"))
        # The most telling part comes first, since some stores join in the order of the text.
        order = sorted((n for n in (0, 2, 1) if shape[n]), key=lambda n: shape[n] == BLANK)
        for names in (names for names in REIFICATIONS.values() if names[0] in self._used):
            links = (self._anywhere(f"?s {names[n]} ?{'abc'[n]}", f"?g{n}") for n in order)
            yield self._described(matched("abc", " ".join(links)))
        if RDF.reifies in self._used:
            parts = " ".join(f"BIND({_PARTS[n]}(?t) AS ?{'abc'[n]})" for n in order)
            yield self._described(matched("abc", f"{{ {self._anywhere(f'?s {RDF.reifies} ?t', '?g0')} {parts} }}"))

    def _spellings(self, terms: list[Term]) -> Iterator[str]:
        yield f"({' '.join(terms)})"
        if self.reader.dialect.is_virtuoso and terms and terms[-1].endswith('"'):
            yield f"({' '.join(terms)}^^{XSD.string})"

    def _anywhere(self, triple: str, graph: str = "?g") -> str:
        return f"{{ {union(self.reader.placed(triple, graph))} }}"

    def _described(self, nodes: str) -> str:
        return f'{{ SELECT DISTINCT ?s WHERE {{ {nodes} }} }} {self._anywhere("?s ?p ?o")} BIND("yes" AS ?whole)'

    def extent(self) -> list[tuple[Term, Term]]:
        """Properties and values that have every source of the store, and a time of each precision."""
        groups = [
            f"{{ SELECT ({name} AS ?p) (MIN(STR(?value)) AS ?o) WHERE {{ {self._anywhere(f'?node {name} ?value')} }} "
            "GROUP BY (STRLEN(STR(?value))) (DATATYPE(?value)) }"
            for name in TIME_PROPERTIES
            if name in self._used
        ]
        if CTX.source in self._used:
            groups.append(f"{self._anywhere(f'?node {CTX.source} ?o')} BIND({CTX.source} AS ?p)")
        rows = (
            checked_rows(self.reader.store, union(groups), "po", lambda size: self._check(size, ())) if groups else []
        )
        rows += [row[1:3] for row in self._outside if row[1] in (CTX.source, *TIME_PROPERTIES)]
        if any(is_blank(value) for _, value in rows):
            raise NeedsWhole("some of its sources are blank nodes")
        return [(name, value) for name, value in rows]

    def rows(self, is_asked: Callable[[Terms], bool], graphs: Iterable[Term] = ()) -> list[Row]:
        """All so far, with one label for each blank node. `graphs` are those of other inputs."""
        if len(self._with_blanks) > 1:
            patterns = [pattern for batch in self._with_blanks for pattern in batch]
            self._rows = {row: is_whole for row, is_whole in self._rows.items() if not _has_blanks(row)}
            self._note(self._select(self._matching(patterns), patterns))
            self._with_blanks = [patterns]
        names = {*graphs, *(row[3] for row in self._rows), CTX.scenario}
        outside = [row for row in self.said_outside if row[0] in names or is_asked(row[:3])]
        if any(map(is_blank, filter(None, names))) or any(map(_has_blanks, outside)):
            raise NeedsWhole("a blank node names or describes one of its graphs")
        rows = dict.fromkeys(outside, False) | self._rows
        linked = {row[0] for row in rows if row[1] in LINKING_PROPERTIES}
        for (node, name, *_), is_whole in rows.items():
            is_known = node in names or (node in linked and not is_blank(node) and self.is_covered((node, None, None)))
            if name in _ANNOTATING and not (is_whole or is_known):
                raise NeedsWhole("the question reads annotations as triples")
        return self.reader.stated(rows)
