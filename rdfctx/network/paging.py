"""Gets every row of a pattern from a store that cuts its answers short, as many do without saying so."""

from collections.abc import Callable, Iterator, Sequence

from .address import Refused
from .selecting import STABLE_BLANK, Row, Selector

_COPIES = "rdfctx_copies"
_FEW_ROWS = 50_000


def _listed(variables: Sequence[str]) -> str:
    return " ".join(f"?{name}" for name in variables)


def distinct_query(pattern: str, variables: Sequence[str]) -> str:
    return f"SELECT DISTINCT {_listed(variables)} WHERE {{ {pattern} }}"


def all_rows(store: Selector, pattern: str, variables: Sequence[str], noun: str = "rows") -> list[Row]:
    """Only distinct rows count, since pages that overlap can add up to the right number."""
    expected = store.count(f"{{ {distinct_query(pattern, variables)} }}")
    first = store.select(distinct_query(pattern, variables), variables)
    rows, refusal = dict.fromkeys(first), ""
    # A store may spell two of its terms alike, so the first answer counts as it came.
    if len(first) == expected:
        return list(rows)
    if 0 < len(rows) < expected:
        has_blank = " || ".join(f"(BOUND(?{name}) && isBlank(?{name}))" for name in variables)
        rows = dict.fromkeys(store.select(distinct_query(f"{pattern} FILTER({has_blank})", variables), variables))
        # In most stores the label of a blank node holds within one answer, so only the other rows can come in pages.
        if not any(term.startswith(STABLE_BLANK) for row in rows for term in row):
            pattern += f" FILTER(!({has_blank}))"
        pages = _Pages(store, pattern, variables, len(first), expected)
        for strategy in pages.sorted_outside(), pages.sorted_inside(), pages.by_hash():
            try:
                while len(rows) < expected and (page := next(strategy, None)) is not None:
                    rows.update(dict.fromkeys(page))
            except Refused as error:
                refusal = f". Asked for a page, {error.cause}"
    if len(rows) != expected:
        raise store.fault(
            f"it counts {expected:,} {noun} but sent {len(rows):,}: either the data changed meanwhile, or more "
            f"{noun} have blank nodes than it puts in one answer; try again, or ask for less at a time{refusal}"
        )
    return list(rows)


def checked_rows(
    store: Selector, pattern: str, variables: Sequence[str], check: Callable[[int], None] = lambda size: None
) -> list[Row]:
    """The same in one request if the rows are few. Their number comes along, and `check` sees it first."""
    query, columns = distinct_query(pattern, variables), [*variables, _COPIES]
    counting = f"SELECT (COUNT(*) AS ?{_COPIES}) WHERE {{ {{ {query} }} }}"
    both = f"SELECT {_listed(columns)} WHERE {{ {{ {counting} }} UNION {{ {query} }} }} LIMIT {_FEW_ROWS}"
    answer = store.select(both, columns)
    rows, sizes = [row[:-1] for row in answer if not row[-1]], [store.number(row[-1]) for row in answer if row[-1]]
    check(sizes[0] if sizes else store.count(f"{{ {query} }}"))
    return rows if sizes == [len(rows)] else all_rows(store, pattern, variables)


def all_solutions(store: Selector, query: str, variables: Sequence[str]) -> list[Row]:
    """Those of a SELECT query without a prologue, each as often as it occurs."""
    rows = store.select(query, variables)
    # An address that gives one fixed result to every query has nothing to count, and nothing more to give.
    if len(rows) >= (expected := store.count(f"{{ {query} }}", if_ignored=len(rows))):
        return rows
    if variables and rows:
        listed = _listed(variables)
        grouped = f"{{ SELECT {listed} (COUNT(*) AS ?{_COPIES}) WHERE {{ {{ {query} }} }} GROUP BY {listed} }}"
        counted = all_rows(store, grouped, [*variables, _COPIES])
        rows = [row[:-1] for row in counted for _ in range(store.number(row[-1]))]
    if len(rows) != expected:
        raise store.fault(f"it counts {expected:,} rows but sent {len(rows):,}; try again, or ask for less at a time")
    return rows


class _Pages:
    """Three ways to ask for the rows in pages of `size`, each for a store on which the one before it fails."""

    def __init__(self, store: Selector, pattern: str, variables: Sequence[str], size: int, total: int) -> None:
        self._store, self._pattern, self._variables, self._size, self._total = store, pattern, variables, size, total
        self._sorted = f"{distinct_query(pattern, variables)} ORDER BY {_listed(variables)}"
        self._refused_at = 0

    def _slices(self, query: str, start: int) -> Iterator[list[Row]]:
        for offset in range(start, self._total, self._size):
            self._refused_at = offset
            if not (page := self._store.select(f"{query} LIMIT {self._size} OFFSET {offset}", self._variables)):
                break
            yield page
        self._refused_at = self._total

    def sorted_outside(self) -> Iterator[list[Row]]:
        yield from self._slices(self._sorted, 0)

    def sorted_inside(self) -> Iterator[list[Row]]:
        """Virtuoso refuses ORDER BY beside a LIMIT and OFFSET that pass 10,000 rows, but takes it in a subquery."""
        yield from self._slices(f"SELECT {_listed(self._variables)} WHERE {{ {{ {self._sorted} }} }}", self._refused_at)

    def by_hash(self, digits: str = "") -> Iterator[list[Row]]:
        """This needs no order at all. A part that fills a page is split, while that can be expected to help."""
        texts = ", ".join(f'COALESCE(STR(?{name}), "")' for name in self._variables)
        for part in (digits + digit for digit in "0123456789abcdef"):
            pattern = f'{self._pattern} FILTER(STRSTARTS(MD5(CONCAT({texts})), "{part}"))'
            page = self._store.select(distinct_query(pattern, self._variables), self._variables)
            yield page
            if len(page) >= self._size and 16 ** len(digits) * self._size < 4 * self._total:
                yield from self.by_hash(part)
