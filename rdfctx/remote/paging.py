"""Gets every row of a pattern from a store that cuts its answers short, as many do without saying so."""

from collections.abc import Iterator

from ..network.address import Refused
from ..network.selecting import STABLE_BLANK, Row, Selector

_VARIABLES = ("s", "p", "o", "g")
_HAS_BLANK = "(isBlank(?s) || isBlank(?o) || COALESCE(isBlank(?g), false))"
_ORDER = "ORDER BY ?g ?s ?p ?o"
_HASH = "MD5(CONCAT({}))".format(", ".join(f'COALESCE(STR(?{name}), "")' for name in _VARIABLES))


def _query(pattern: str) -> str:
    return f"SELECT DISTINCT ?s ?p ?o ?g WHERE {{ {pattern} }}"


def all_rows(store: Selector, pattern: str) -> list[Row]:
    """Only distinct rows count, since pages that overlap can add up to the right number."""
    expected = store.count(f"{{ {_query(pattern)} }}")
    first = store.select(_query(pattern), _VARIABLES)
    rows, refusal = dict.fromkeys(first), ""
    if 0 < len(rows) < expected:
        rows = dict.fromkeys(store.select(_query(f"{pattern} FILTER({_HAS_BLANK})"), _VARIABLES))
        # In most stores the label of a blank node holds within one answer, so only the other rows can come in pages.
        if not any(term.startswith(STABLE_BLANK) for row in rows for term in row):
            pattern += f" FILTER(!{_HAS_BLANK})"
        pages = _Pages(store, pattern, len(first), expected)
        for strategy in pages.sorted_outside(), pages.sorted_inside(), pages.by_hash():
            try:
                while len(rows) < expected and (page := next(strategy, None)) is not None:
                    rows.update(dict.fromkeys(page))
            except Refused as error:
                refusal = f". Asked for a page, {error.cause}"
    if len(rows) != expected:
        raise store.fault(
            f"it counts {expected:,} triples but sent {len(rows):,}: either the data changed meanwhile, or more "
            f"triples have blank nodes than it puts in one answer; try again, or read fewer graphs at a time{refusal}"
        )
    return list(rows)


class _Pages:
    """Three ways to ask for the rows in pages of `size`, each for a store on which the one before it fails."""

    def __init__(self, store: Selector, pattern: str, size: int, total: int) -> None:
        self._store, self._pattern, self._size, self._total = store, pattern, size, total
        self._refused_at = 0

    def _slices(self, query: str, start: int) -> Iterator[list[Row]]:
        for offset in range(start, self._total, self._size):
            self._refused_at = offset
            if not (page := self._store.select(f"{query} LIMIT {self._size} OFFSET {offset}", _VARIABLES)):
                break
            yield page
        self._refused_at = self._total

    def sorted_outside(self) -> Iterator[list[Row]]:
        yield from self._slices(f"{_query(self._pattern)} {_ORDER}", 0)

    def sorted_inside(self) -> Iterator[list[Row]]:
        """Virtuoso refuses ORDER BY beside a LIMIT and OFFSET that pass 10,000 rows, but takes it in a subquery."""
        yield from self._slices(
            f"SELECT ?s ?p ?o ?g WHERE {{ {{ {_query(self._pattern)} {_ORDER} }} }}", self._refused_at
        )

    def by_hash(self, digits: str = "") -> Iterator[list[Row]]:
        """This needs no order at all. A part that fills a page is split, while that can be expected to help."""
        for part in (digits + digit for digit in "0123456789abcdef"):
            query = _query(f'{self._pattern} FILTER(STRSTARTS({_HASH}, "{part}"))')
            page = self._store.select(query, _VARIABLES)
            yield page
            if len(page) >= self._size and 16 ** len(digits) * self._size < 4 * self._total:
                yield from self.by_hash(part)
