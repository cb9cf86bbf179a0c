"""Runs the CONSTRUCT queries of mappings on quads as they were read, before any reasoning."""

from ..columns.arrays import QuadBlock, dense
from ..expressions.terms import Terms
from ..formats.document import Reading
from ..formats.scanner import Names
from ..formats.sparql.parser import parse_query
from ..model.terms.term import Term, is_blank, map_nested
from ..model.terms.vocabulary import CTX, STANDARD_PREFIXES
from ..support.errors import InputError, Location
from .algebra.environment import Dataset
from .checks import check_names, check_pattern
from .queries import constructed, evaluator_on


class Constructor:
    """`terms` are those of the last run."""

    terms: Terms

    def __init__(self, dataset: Dataset, reading: Reading) -> None:
        self._dataset, self._dictionary, self._limits = dataset, reading.dictionary, reading.limits
        self._warn = reading.warn

    def run(self, text: str, name: str) -> QuadBlock:
        """The quads that a query makes, in the default graph."""
        query = parse_query(text, name, Names(STANDARD_PREFIXES, None), self._limits)
        if query.form != "CONSTRUCT" or query.graphs:
            raise InputError("a mapping must be a CONSTRUCT query, without FROM", Location(name))
        check_names(query.source)
        check_pattern(query.select, query.source, allow_service=False)
        for call in (call for call in query.source.calls if call.function in CTX):
            raise query.source.error("a mapping runs before the chase, so it cannot call ctx: functions", call.start)
        evaluator = evaluator_on(
            self._dictionary, self._limits, self._dataset, lambda cause: self._warn(f"{name}: {cause}")
        )
        self.terms = evaluator.terms
        quads, labels = constructed(evaluator, query), dict[Term, Term]()

        def relabel(term: Term) -> Term:
            if is_blank(term) and term not in labels and self._dictionary.find(term) < 0:
                labels[term] = self._dictionary.fresh_blanks(1)[0]
            return labels.get(term, term)

        is_new = quads >= evaluator.terms.shared
        numbers, which = dense(quads[is_new])
        made = [map_nested(term, relabel) for term in evaluator.terms.decode(numbers)]
        quads[is_new] = self._dictionary.encode_all(made).take(which)
        return quads
