"""Finishing an infinite chase of guarded rules.

Under guarded rules, all that grows below a firing depends only on its type: the rule, its contexts, and the
facts about its frontier, up to renaming nulls. Walk down from the input and keep the first firing of each
type. Once each of those has fired, copies of them unravel into a model with no further facts about constants,
so atomic queries are answered completely.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...columns.arrays import NO_INTS, Ints, concatenate, groups, ints, run_starts
from ...columns.joins import among, pair_equal
from ..database import Database
from ..matching.join import Matcher, start
from ..tables.bindings import Bindings
from .compiled_rule import CompiledRule
from .nulls import Nulls


class _Triggers(NamedTuple):
    matches: Bindings
    trigger_of_match: Ints
    # One column for each trigger: its type, depth, the firing that made its newest null, and its of_rule firing.
    facts: Ints


def _mix(columns: Iterable[Ints | int], size: int) -> Ints:
    """A 64-bit hash of each row."""
    state = np.zeros(size, np.uint64)
    for column in columns:
        state += np.asarray(column).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        for multiplier in 0xBF58476D1CE4E5B9, 0x94D049BB133111EB:
            state ^= state >> np.uint64(31)
            state *= np.uint64(multiplier)
        state ^= state >> np.uint64(31)
    return state.view(np.int64)


def _types(frontier: Ints, facts_with_nulls: list[Ints], nulls: Nulls) -> Ints:
    size = frontier.shape[1]
    renamed = np.where(nulls.skolem.depths(frontier) > 0, -1, frontier)
    for position in reversed(range(len(frontier))):
        renamed[(frontier == frontier[position]) & (renamed < 0)] = -1 - position
    types = _mix(renamed, size)
    positions, owners = (renamed == -1 - np.arange(len(frontier))[:, None]).nonzero()
    for number, block in enumerate(facts_with_nulls):
        is_null = nulls.skolem.depths(block[:-1]) > 0
        # Each fact is found once, through its newest null.
        found, rows = pair_equal(frontier[positions, owners], np.where(is_null, block[:-1], 0).max(axis=0))
        found, terms = owners[found], block[:-1].take(rows, axis=1)
        foreign, arguments = is_null.take(rows, axis=1), frontier.take(found, axis=1)
        for position in range(len(frontier)):
            here = foreign & (terms == arguments[position])
            terms[here], foreign[here] = -1 - position, False
        local = ~foreign.any(axis=0)
        np.add.at(types, found[local], _mix([number, *terms, block[-1].take(rows)], len(rows))[local])
    return types


def _triggers(rule: CompiledRule, database: Database, nulls: Nulls, facts_with_nulls: list[Ints]) -> _Triggers:
    blocks = [part.block(rule.frontier) for part in rule.matches_with(start(), Matcher(database.contexts))]
    block = concatenate([np.zeros((len(rule.frontier) + 1, 0), np.int64), *blocks])
    block = database.contexts.maximal_rows(block)
    matches = Bindings(dict(zip(rule.frontier, block)), block.shape[1], block[-1])
    chosen, trigger_of_match = groups(block[:-1])
    if not len(chosen):
        return _Triggers(matches, NO_INTS, np.zeros((4, 0), np.int64))
    frontier, distinct_matches = block[:-1].take(chosen, axis=1), matches.take(chosen)
    types = _types(frontier, facts_with_nulls, nulls)
    np.add.at(types, trigger_of_match, _mix([-1, rule.number, block[-1]], matches.size))
    parents = nulls.skolem.makers(frontier).max(axis=0, initial=0)
    facts = ints([types, nulls.depths_of(rule, distinct_matches), parents, nulls.fired(rule, distinct_matches)])
    return _Triggers(matches, trigger_of_match, facts)


def missing_firings(
    rules: Sequence[CompiledRule], database: Database, nulls: Nulls
) -> Iterator[tuple[CompiledRule, Bindings]]:
    """The matches that must still fire. When there are none, the chase has met every type."""
    blocks = [table.alive() for table in database.tables.values() if table.arity]
    blocks = [block.compress((nulls.skolem.depths(block[:-1]) > 0).any(axis=0), axis=1) for block in blocks]
    blocks = [block for block in blocks if block.shape[1]]
    makers = [rule for rule in rules if rule.existential]
    triggers = [_triggers(rule, database, nulls, blocks) for rule in makers]
    types, depths, parents, firings = concatenate([found.facts for found in triggers])
    missing = np.zeros(len(types), np.bool_)
    known_types, unblocked = NO_INTS, ints([0])
    for depth in range(1, int(depths.max(initial=0)) + 1):
        reached = (depths == depth).nonzero()[0]
        reached = reached[among(parents[reached], unblocked) & ~among(types[reached], known_types)]
        reached = reached[np.lexsort((firings[reached] == 0, types[reached]))]
        firsts = reached[run_starts(types[reached])]
        missing[firsts] = firings[firsts] == 0
        known_types = np.concatenate((known_types, types[firsts]))
        unblocked = np.concatenate((unblocked, firings[firsts]))
    for rule, found in zip(makers, triggers):
        of_rule, missing = np.split(missing, [found.facts.shape[1]])
        if of_rule.any():
            yield rule, found.matches.where(of_rule[found.trigger_of_match])
