"""The matches of a claim, with the contexts of the facts in them."""

from collections.abc import Callable, Container, Iterator
from itertools import islice, pairwise, repeat

import numpy as np

from ..chase.database import key_of
from ..chase.matching.conditions import encode_argument
from ..chase.reading.derivation_graph import DerivationGraph
from ..chase.reading.reader import Reader
from ..chase.tables.bindings import Bindings
from ..columns.arrays import Ints, TermIds, concatenate, distinct, groups, ints, run_starts, sort_with_order, unique
from ..columns.joins import shared_keys
from ..model.contexts.regions import EVERYWHERE, Region
from ..model.rules.rule import Atom, Query, is_variable, variables_of
from ..model.terms.term import Term
from ..support.errors import InputError

# For each atom of one match, the maximal contexts of its fact.
Signature = tuple[tuple[int, ...], ...]
Answer = tuple[Term, ...]


def all_answers(reader: Reader, query: Query, region: Region) -> list[Answer]:
    return answers_of(reader, query, reader.matches(query.body, variables_of([Atom("", query.answer)]), region))


def answers_of(reader: Reader, query: Query, matches: Bindings) -> list[Answer]:
    columns = [reader.dictionary.decode(matches[t]) if is_variable(t) else [t] * matches.size for t in query.answer]
    return list(zip(*columns)) if columns else [()] * matches.size


def instances(reader: Reader, atom: Atom, matches: Bindings) -> TermIds:
    return matches.block([encode_argument(term, reader.dictionary) for term in atom.arguments])


def _contexts_by_match(reader: Reader, atom: Atom, matches: Bindings) -> tuple[Ints, list[tuple[int, ...]]]:
    facts, matched = distinct(reader.facts(atom)), instances(reader, atom, matches)
    fact_keys, match_keys = shared_keys(facts[:-1], matched[:-1])
    starts, contexts = run_starts(fact_keys).nonzero()[0], facts[-1].tolist()
    known: dict[tuple[int, ...], int] = {}
    spans = pairwise([*starts.tolist(), len(contexts)])
    numbers = ints([known.setdefault(tuple(contexts[start:end]), len(known)) for start, end in spans])
    return numbers.take(fact_keys[starts].searchsorted(match_keys)), list(known)


def signatures(reader: Reader, atoms: tuple[Atom, ...], matches: Bindings) -> tuple[Ints, list[Signature]]:
    """The distinct signatures, and which one each match has."""
    by_atom = [_contexts_by_match(reader, atom, matches) for atom in atoms]
    chosen, numbers = groups([np.zeros(matches.size, np.int64), *(numbers for numbers, _ in by_atom)])
    return numbers, [tuple(known[of_match[match]] for of_match, known in by_atom) for match in chosen.tolist()]


def refuse_negation(query: Query, reading: str) -> None:
    if query.body.negated:
        raise InputError(f"{reading} cannot read a claim with negation; give it a name with a rule, and ask for that")


def matches_by_answer(
    reader: Reader, query: Query, region: Region = EVERYWHERE
) -> tuple[Bindings, list[tuple[Answer, list[int]]]]:
    """All matches, and each answer with the positions of its matches. A claim without variables has one answer."""
    matches = reader.matches(query.body, query.body.variables, region)
    if not matches.size:
        return matches, [] if any(map(is_variable, query.answer)) else [(query.answer, [])]
    chosen, group = groups([matches.context_column(), *(matches[t] for t in query.answer if is_variable(t))])
    ordered, order = sort_with_order(group)
    spans, positions = pairwise([*run_starts(ordered).nonzero()[0].tolist(), len(order)]), order.tolist()
    return matches, list(zip(answers_of(reader, query, matches.take(chosen)), (positions[a:b] for a, b in spans)))


def signatures_by_answer(reader: Reader, query: Query, region: Region) -> Iterator[tuple[Answer, frozenset[Signature]]]:
    if not query.body.mentioned and not query.body.conditions:
        # One look-up for each atom, since SPARQL asks this once a row.
        yield (query.answer, frozenset([tuple(tuple(reader.facts(atom)[-1].tolist()) for atom in query.body.atoms)]))
        return
    matches, answers = matches_by_answer(reader, query, region)
    numbers, known = signatures(reader, query.body.atoms, matches)
    for answer, members in answers:
        yield answer, frozenset(map(known.__getitem__, numbers[members].tolist()))


def nodes_by_answer(
    reader: Reader, graph: DerivationGraph, claim: Query | None, region: Region, skipped: Container[Answer] = ()
) -> list[tuple[Answer, list[tuple[int, ...]]]]:
    """Each answer, with the nodes of the facts of each of its matches. No claim asks for a contradiction."""
    if claim is None:
        nodes = [graph.nodes(rule.heads[0].table, block) for rule, block in reader.violations(region)]
        return [((), [(node,) for node in unique(concatenate(nodes)).tolist()])]
    matches, answers = matches_by_answer(reader, claim, region)
    # A null that an equality may merge is no answer of its own.
    if reader.closure.program.equates:
        answers = [(answer, rows) for answer, rows in answers if not any(term[:3] == "_:n" for term in answer)]
    answers = [(answer, rows) for answer, rows in answers if answer not in skipped]
    matches, table = matches.take(ints([m for _, rows in answers for m in rows])), reader.closure.chase.database.table
    columns = [graph.nodes(table(key_of(atom)), instances(reader, atom, matches)).tolist() for atom in claim.body.atoms]
    by_match = zip(*columns) if columns else repeat(())
    return [(answer, list(islice(by_match, len(rows)))) for answer, rows in answers]


def describe_answer(claim: Query | None, answer: Answer, show: Callable[[Term], str]) -> str:
    if claim is None:
        return "a contradiction"
    return " . ".join(atom.describe(show) for atom in claim.body.substituted(dict(zip(claim.answer, answer))).atoms)
