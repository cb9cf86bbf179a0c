"""The common functions on strings. Their values stay plain text until a term is needed."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..columns.arrays import Flags, Ints, RowIndexes, TermIds
from ..model.terms.dictionary import BLANK, STRING, TRIPLE_TERM, TYPED_LITERAL
from ..model.terms.term import literal, literal_parts
from ..support.interrupts import checkpoint
from .comparisons import truths
from .terms import UNBOUND, Terms
from .values import INTEGER, NOTHING, ValueColumn, column_of


class Strings(NamedTuple):
    """`tags` is None if no row has a language. A row that is not `valid` is an error, whatever its text."""

    texts: list[str]
    tags: list[str] | None
    valid: Flags

    def texts_of(self, rows: RowIndexes) -> list[str]:
        return self.texts if len(rows) == len(self.texts) else [self.texts[row] for row in rows.tolist()]


def _lexical_forms(numbers: TermIds, terms: Terms, valid: Flags) -> Strings:
    decoded = terms.decode(numbers)
    texts, tags = [term[1:-1] for term in decoded], None
    joined = "".join(decoded)
    if "\\" in joined or '"@' in joined or '"^^' in joined:
        tags = [""] * len(decoded)
        for row in valid.nonzero()[0].tolist():
            if (term := decoded[row])[0] == '"' and (term[-1] != '"' or "\\" in term):
                texts[row], _, tags[row] = literal_parts(term)
    return Strings(texts, tags if tags and any(tags) else None, valid)


def strings_of(numbers: TermIds, terms: Terms) -> Strings:
    return _lexical_forms(numbers, terms, terms.kinds(numbers) == STRING)


def str_of(numbers: TermIds, terms: Terms) -> Strings:
    kinds = terms.kinds(numbers)
    valid = (numbers != UNBOUND) & (kinds != BLANK) & (kinds != TRIPLE_TERM)
    return _lexical_forms(numbers, terms, valid)._replace(tags=None)


def language_of(numbers: TermIds, terms: Terms, part: int) -> Strings:
    """Part 0 of a tag is the language, and part 2 the direction."""
    kinds = terms.kinds(numbers)
    tags = [term[term.rfind('"') + 2 :] if term[-1] not in '">' else "" for term in terms.decode(numbers)]
    return Strings([tag.partition("--")[part] for tag in tags], None, (kinds == STRING) | (kinds == TYPED_LITERAL))


def string_terms(strings: Strings, terms: Terms) -> Ints:
    rows = zip(strings.texts, strings.tags or [""] * len(strings.texts), strings.valid.tolist())
    return terms.encode_all([literal(text, language=tag) if valid else None for text, tag, valid in rows])


def _flags(values: Iterable[bool], size: int) -> Flags:
    return np.fromiter(values, np.bool_, size)


def _test(test: Callable[[str, str], bool]) -> Callable[[Strings, Strings], Ints]:
    def apply(whole: Strings, part: Strings) -> Ints:
        size, valid = len(whole.texts), whole.valid & part.valid
        if part.tags:
            valid &= _flags(
                (not tag or tag == whole_tag for whole_tag, tag in zip(whole.tags or [""] * size, part.tags)), size
            )
        return truths(_flags(map(test, whole.texts, part.texts), size), valid)

    return apply


def _length(strings: Strings) -> ValueColumn:
    lengths = np.fromiter(map(len, strings.texts), np.int64, len(strings.texts))
    return column_of(np.where(strings.valid, INTEGER, NOTHING), lengths)


def _concatenated(*parts: Strings) -> Strings:
    checkpoint(sum(sum(map(len, part.texts)) for part in parts))
    texts = list(map("".join, zip(*(part.texts for part in parts))))
    tagged = [part.tags for part in parts if part.tags]
    tags = [row[0] if len(set(row)) == 1 else "" for row in zip(*tagged)] if len(tagged) == len(parts) else None
    return Strings(texts, tags, np.logical_and.reduce([part.valid for part in parts]))


STRING_FUNCTIONS: dict[str, Callable[..., Strings | ValueColumn | Ints]] = {
    "CONCAT": _concatenated,
    "CONTAINS": _test(str.__contains__),
    "STRSTARTS": _test(str.startswith),
    "STRENDS": _test(str.endswith),
    "STRLEN": _length,
    "LCASE": lambda strings: strings._replace(texts=list(map(str.lower, strings.texts))),
    "UCASE": lambda strings: strings._replace(texts=list(map(str.upper, strings.texts))),
}
