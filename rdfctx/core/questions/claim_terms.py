"""A claim's terms beside the data's: values that are spelled in another way, and names that the data lacks."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache

import numpy as np

from ...chase.reading.reader import Reader
from ...columns.arrays import Flags, TermIds, flagged, unique
from ...expressions.comparisons import compared
from ...expressions.terms import Terms
from ...model.rules.rule import Atom, Condition, Query, is_variable
from ...model.terms.dictionary import IRI, TYPED_LITERAL
from ...model.terms.term import Term, is_iri, is_literal
from ...model.terms.vocabulary import CTX, OWL, RDF, RDFS, XSD
from ...support.errors import counted
from ..request import Request

_MOST_NAMED = 5
_LOCAL_NAME = re.compile(r"[^/#:<]*(?=>\Z)")


class Spellings:
    """Rewrites claims so that a number or a date matches each literal of the same value."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._terms = reader, Terms(reader.dictionary)
        self._candidates = cache(self._typed_literals)

    def _typed_literals(self, pattern: Atom, position: int) -> TermIds:
        found = unique(self._reader.facts(pattern)[position])
        return found.compress(self._reader.dictionary.kinds(found) == TYPED_LITERAL)

    def _equal(self, atom: Atom, position: int) -> list[Term]:
        """The literals that the data has in this place, and that equal the claim's."""
        terms = (f"?{n}" if is_variable(term) or is_literal(term) else term for n, term in enumerate(atom.arguments))
        candidates = self._candidates(Atom(atom.relation, tuple(terms)), position)
        if not len(candidates):
            return []
        wanted = np.full(len(candidates), self._terms.encode(atom.arguments[position]))
        return self._terms.decode(candidates.compress(compared("=", candidates, wanted, self._terms) == 1))

    def matching(self, claim: Query) -> Query:
        atoms, conditions = [], list(claim.body.conditions)
        for atom in claim.body.atoms:
            arguments = list(atom.arguments)
            for position, term in enumerate(atom.arguments):
                if is_literal(term) and term[-1] == ">" and (spellings := self._equal(atom, position)):
                    arguments[position] = spellings[0] if len(spellings) == 1 else f"?value {len(conditions)}"
                    conditions += [Condition("=", (arguments[position], term))] * (len(spellings) > 1)
            atoms.append(Atom(atom.relation, tuple(arguments)))
        return Query(claim.names, claim.answer, claim.body._replace(atoms=tuple(atoms), conditions=tuple(conditions)))


def _in_use(request: Request) -> Flags:
    """The dictionary also has terms that were only asked about."""
    inputs, dictionary = request.inputs, request.dictionary
    constants = dictionary.encode_all(request.snapshot.program.constants)
    used = flagged(constants, len(dictionary) + 1)
    for key in inputs.statements.tables:
        used[inputs.statements.written(key)[: key[1]]] = True
    used[inputs.annotation_triples.alive()[:3]] = True
    return used


def _local_name(term: Term) -> str:
    return match[0].lower() if (match := _LOCAL_NAME.search(term)) else ""


def _nearest(request: Request, name: Term, used: Flags) -> list[Term]:
    numbers, wanted = np.flatnonzero(used), _local_name(name)
    by_name = dict[str, list[Term]]()
    for term in request.dictionary.decode(numbers.compress(request.dictionary.kinds(numbers) == IRI)):
        if is_iri(term) and not _is_built_in(term):
            by_name.setdefault(_local_name(term), []).append(term)
    close = get_close_matches(wanted, [known for known in by_name if abs(len(known) - len(wanted)) <= 3])
    longer = [known for known in by_name if len(wanted) > 3 and wanted in known]
    return [term for known in dict.fromkeys([*close, *longer]) for term in by_name[known]][:3]


def _is_built_in(term: Term) -> bool:
    return any(term in namespace for namespace in (RDF, RDFS, OWL, XSD, CTX))


def warn_of_unknown_names(request: Request, claims: Iterable[Query]) -> None:
    """A slip would read as a claim that nothing supports, or even as a refuted one. The closure has been chased."""
    terms = dict.fromkeys(term for claim in claims for atom in claim.body.atoms for term in atom.arguments)
    names = [term for term in terms if is_iri(term) and not _is_built_in(term)]
    used, find = request.snapshot.cached("terms in use", lambda: _in_use(request)), request.dictionary.find
    unknown = [name for name in names if not used[min(find(name), len(used) - 1)]]
    for name in unknown[:_MOST_NAMED]:
        nearest = " or ".join(map(request.labelled, _nearest(request, name, used)))
        hint = f"; did you mean {nearest}?" * bool(nearest)
        request.warn_once(f"no statement or rule has the name {request.show(name)}{hint}")
    if len(unknown) > _MOST_NAMED:
        request.warn_once(f"the claims have {counted(len(unknown) - _MOST_NAMED, 'more name')} that the data lacks")
