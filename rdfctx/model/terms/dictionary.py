"""Terms as integers."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable
from itertools import chain, count, islice, repeat
from operator import methodcaller
from typing import Any

import numpy as np

from ...columns.arrays import NO_INTS, Columns, Flags, Ints, TermIds, dense, grown, ints, unique
from .lazy_terms import LazyTerms
from .packed_terms import PackedList, pack
from .term import DEFAULT_GRAPH, Term, is_blank, triple_parts, triple_term

IRI, BLANK, STRING, TYPED_LITERAL, TRIPLE_TERM = range(5)
_MAY_BE_LAZY = methodcaller("startswith", ("_:b", "<<"))


def numbering() -> defaultdict[Any, int]:
    """A mapping that numbers each key when it is first looked up, without running Python code."""
    return defaultdict(count().__next__)


class Dictionary:
    """Numbers terms in the order they are met. The default graph is 0.

    Lazy terms, those from `new_blanks` and `encode_triples`, get their text each time that it is asked for.
    In all else they are like the others: equal terms have equal numbers, however they came in.
    """

    def __init__(self) -> None:
        self._ids: defaultdict[Term, int] = numbering()
        # By number, once `_listed` has caught up. A lazy term is the empty string.
        self._terms: list[Term] | PackedList = []
        self._lazy, self._lazy_count = LazyTerms(), 0
        self._kinds: Ints = np.zeros(0, np.int8)
        self._kinds_known = self._parts_known = 0
        self._blanks_made = 0
        self.encode(DEFAULT_GRAPH)

    def __len__(self) -> int:
        return len(self._ids) + self._lazy_count

    def __getitem__(self, number: int) -> Term:
        return self._listed()[number] or self._lazy_texts(ints([number]))[0]

    def encode(self, term: Term) -> int:
        return number if (number := self.find(term)) >= 0 else self._ids[term]

    def encode_all(self, terms: Collection[Term], kinds: Ints | None = None) -> TermIds:
        """A caller that knows the terms' kinds saves looking at each term again."""
        if kinds is not None:
            self.kinds(NO_INTS)
        may_be_lazy = self._lazy_count and (
            any(map(_MAY_BE_LAZY, terms)) if kinds is None else ((kinds == BLANK) | (kinds == TRIPLE_TERM)).any()
        )
        numbers = np.fromiter(map(self.encode if may_be_lazy else self._ids.__getitem__, terms), np.int64, len(terms))
        if kinds is not None:
            self._kinds, self._kinds_known = grown(self._kinds, len(self)), len(self)
            self._kinds[numbers] = kinds
        return numbers

    def add_fresh(self, terms: list[Term]) -> None:
        deque(map(self._ids.__getitem__, terms), maxlen=0)

    def find(self, term: Term) -> int:
        """The term's number, or -1, which matches nothing. Asking does not grow the dictionary."""
        number = self._ids.get(term, -1)
        if number >= 0 or not self._lazy_count or not _MAY_BE_LAZY(term):
            return number
        if is_blank(term):
            return self._lazy.find_blank(term)
        return self._lazy.find_triple(list(map(self.find, triple_parts(term))))

    def decode(self, numbers: TermIds | Iterable[int]) -> list[Term]:
        listed = numbers.tolist() if isinstance(numbers, np.ndarray) else list(numbers)
        terms = self._texts(listed)
        if not self._lazy_count or all(terms):
            return terms
        texts = np.array(terms, object)
        missing = texts == ""
        present, which = dense(ints(listed).compress(missing))
        texts[missing] = np.array(self._lazy_texts(present), object).take(which)
        decoded: list[Term] = texts.tolist()
        return decoded

    @property
    def terms(self) -> list[Term]:
        """All of them, by number. This makes the text of every lazy one."""
        listed = self._listed()
        return listed if isinstance(listed, list) and not self._lazy_count else self.decode(range(len(self)))

    def _texts(self, numbers: list[int]) -> list[Term]:
        listed = self._listed()
        return list(map(listed.__getitem__, numbers)) if isinstance(listed, list) else listed.take(numbers)

    def _texts_from(self, first: int) -> list[Term]:
        listed = self._listed()
        return listed[first:] if isinstance(listed, list) else listed.take(list(range(first, len(self))))

    def packed(self) -> dict[str, Any]:
        """Its state with the terms in arrays, from which `unpack` makes a dictionary in constant time."""
        self.kinds(NO_INTS)
        listed = self._listed()
        return vars(self) | {"_ids": None, "_terms": pack(listed) if isinstance(listed, list) else listed.packed()}

    def unpack(self, state: dict[str, Any]) -> None:
        terms = PackedList(*state["_terms"])
        vars(self).update(state, _terms=terms, _ids=terms.numbering())

    def _listed(self) -> list[Term] | PackedList:
        if missing := len(self) - len(self._terms):
            self._terms.extend(reversed(list(islice(reversed(self._ids), missing))))
        return self._terms

    def _lazy_texts(self, numbers: TermIds) -> list[Term]:
        texts, blank = np.empty(len(numbers), object), self._kinds.take(numbers) == BLANK
        texts[blank] = self._lazy.labels(numbers.compress(blank))
        if not blank.all():
            texts[~blank] = list(map(triple_term, *map(self.decode, self._lazy.parts(numbers.compress(~blank)))))
        made: list[Term] = texts.tolist()
        return made

    def _reserve(self, how_many: int, kind: int) -> TermIds:
        self.kinds(NO_INTS)
        first, end = len(self), len(self) + how_many
        self._kinds = grown(self._kinds, end)
        self._kinds[first:end] = kind
        self._listed().extend(repeat("", how_many))
        self._ids.default_factory = count(end).__next__
        self._lazy_count, self._kinds_known = self._lazy_count + how_many, end
        return np.arange(first, end)

    def scope_blanks(self, scope: str) -> None:
        """Before any is made: put this in the label of each fresh blank node, so that other dictionaries' differ."""
        self._lazy.scope = scope

    def fresh_blanks(self, how_many: int, letter: str = "b") -> list[Term]:
        first = self._blanks_made
        self._blanks_made += how_many
        return [f"_:{letter}{self._lazy.scope}{number}" for number in range(first, self._blanks_made)]

    @property
    def blanks_made(self) -> int:
        """Labels count up from 0, so no fresh blank node has a number as high as this."""
        return self._blanks_made

    def new_blanks(self, how_many: int) -> TermIds:
        """The numbers of fresh blank nodes."""
        numbers, first = self._reserve(how_many, BLANK), self._blanks_made
        self._blanks_made += how_many
        self._lazy.add_blanks(numbers, first)
        return numbers

    def blanks_for(self, labels: Collection[Term]) -> TermIds:
        """The nodes that distinct labels stand for in the file that is being read."""
        return self.new_blanks(len(labels))

    def encode_triples(self, parts: Columns) -> TermIds:
        """The triple terms with these subjects, predicates and objects."""
        self._split_written_triples()
        rows = self._lazy.rows_of(parts)
        new = unique(rows.compress(self._lazy.numbers_of(rows) == 0))
        self._lazy.add_triples(self._reserve(len(new), TRIPLE_TERM), new)
        self._parts_known = len(self)
        return self._lazy.numbers_of(rows)

    def triple_parts(self, numbers: TermIds) -> TermIds:
        """The subjects, predicates and objects of triple terms. They may be new to the dictionary."""
        if numbers.max(initial=-1) >= self._parts_known:
            self._split_written_triples()
        return self._lazy.parts(numbers)

    def _split_written_triples(self) -> None:
        # A part may be a triple term too, which the next pass takes apart.
        while (first := self._parts_known) < (end := len(self)):
            self.kinds(NO_INTS)
            if len(numbers := (self._kinds[first:end] == TRIPLE_TERM).nonzero()[0] + first):
                parts = self.encode_all(list(chain.from_iterable(map(triple_parts, self.decode(numbers)))))
                self._lazy.add_triples(numbers, self._lazy.rows_of(parts.reshape(-1, 3).T))
            self._parts_known = end

    def kinds(self, numbers: TermIds) -> Ints:
        if self._kinds_known < len(self):
            self._kinds = grown(self._kinds, len(self))
            self._kinds[self._kinds_known : len(self)] = kinds_of(self._texts_from(self._kinds_known))
            self._kinds_known = len(self)
        return self._kinds.take(numbers)

    def are_literals(self, numbers: TermIds) -> Flags:
        kinds = self.kinds(numbers)
        literals: Flags = (kinds == STRING) | (kinds == TYPED_LITERAL)
        return literals

    def are_legal(self, triples: TermIds) -> Flags:
        """Rules can derive triples that RDF cannot hold, such as those about a literal."""
        legal: Flags = (self.kinds(triples[0]) <= BLANK) & (self.kinds(triples[1]) == IRI)
        return legal


def kinds_of(terms: list[Term]) -> Ints:
    text = np.frombuffer(("\n".join(terms) + "\n").encode("ascii", "replace"), np.uint8)
    ends = (text == ord("\n")).nonzero()[0][: len(terms)]
    return kinds_at(text, np.concatenate(([0], ends[:-1] + 1)), ends)


def kinds_at(text: Ints, starts: Ints, ends: Ints) -> Ints:
    """Those of the terms in some ranges of bytes."""
    first, second, last = text[starts], text[starts + 1], text[ends - 1]
    kinds = np.full(len(starts), IRI, np.int8)
    kinds[first == ord("_")] = BLANK
    kinds[first == ord('"')] = STRING
    kinds[(first == ord('"')) & (last == ord(">"))] = TYPED_LITERAL
    kinds[(first == ord("<")) & (second == ord("<"))] = TRIPLE_TERM
    return kinds
