"""Runs a mapping's CONSTRUCT query on quads as they were read, before any reasoning."""

import pyoxigraph as ox

from ...model.arrays import Ints, dense
from ...model.dictionary import TYPED_LITERAL, Dictionary
from ...model.errors import InputError, Location
from ...model.oxigraph import as_stored, sparql_error
from ...model.terms import Term, is_blank, is_literal, is_triple_term, literal, literal_parts, map_nested, triple_parts
from ...model.vocabulary import STANDARD_PREFIXES
from ..rdf import nquads
from ..rdf.writing import lines_of


class Constructor:
    """A store turns +5.0 into 5, and a triple made of that would not be the one that was meant. This undoes it."""

    def __init__(self, quads: Ints, dictionary: Dictionary) -> None:
        self._dictionary, self._store = dictionary, ox.Store()
        self._written: dict[Term, Term] = {}
        numbers, local = dense(quads.ravel())
        terms = dictionary.decode(numbers)
        typed = (dictionary.kinds(numbers) >= TYPED_LITERAL).nonzero()[0].tolist()
        for position, term in zip(typed, as_stored([_innermost(terms[position]) for position in typed])):
            terms[position] = self._remembered(terms[position], term)
        for text in lines_of(local.reshape(quads.shape), terms):
            # `load` would rename the blank nodes.
            self._store.bulk_extend(ox.parse(text, ox.RdfFormat.N_QUADS, lenient=True))

    def _remembered(self, term: Term, stored: Term) -> Term:
        """The term to store. A second spelling of one value gets a datatype that the store leaves alone."""
        written = _innermost(term)
        if not is_literal(written) or self._written.setdefault(stored, written) == written:
            return term
        lexical, datatype, _ = literal_parts(written)
        self._written[opaque := literal(lexical, "<urn:rdfctx:as-written:" + datatype[1:])] = written
        return map_nested(term, lambda part: opaque if part == written else part)

    def run(self, query: str, name: str) -> Ints:
        try:
            found = self._store.query(query, prefixes=STANDARD_PREFIXES, use_default_graph_as_union=True)
            if not isinstance(found, ox.QueryTriples):
                raise InputError("a mapping must be a CONSTRUCT query", Location(name))
            terms, _, quads = nquads.split(found.serialize(format=ox.RdfFormat.N_TRIPLES) or b"")
        except SyntaxError as error:
            raise InputError("this is not valid SPARQL here", Location(name, *sparql_error(error)[:2])) from None
        except (RuntimeError, OSError, ValueError) as error:
            raise InputError(f"the mapping failed: {error}", Location(name)) from None
        return self._dictionary.encode_all([map_nested(term, self._restored) for term in terms]).take(quads)

    def _restored(self, term: Term) -> Term:
        if is_blank(term) and self._dictionary.find(term) < 0 and term not in self._written:
            self._written[term] = self._dictionary.fresh_blanks(1)[0]
        return self._written.get(term, term)


def _innermost(term: Term) -> Term:
    while is_triple_term(term):
        term = triple_parts(term)[2]
    return term
