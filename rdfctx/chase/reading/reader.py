"""A closure as its users see it: every name spelled out, and no helper facts, merged nulls or tautologies."""

from collections.abc import Collection, Iterator

import numpy as np

from ...columns.arrays import (
    ContextIds,
    Flags,
    Ints,
    RowIndexes,
    TermIds,
    concatenate,
    distinct,
    flagged,
    ints,
    unique,
    where,
)
from ...columns.joins import pair_rows, rows_among
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.contexts.time import Precision
from ...model.rules.rule import TRIPLE, Atom, Body, is_variable
from ...model.terms.dictionary import Dictionary
from ...model.terms.vocabulary import AUX, OWL, RDF, RDFS
from ..contexts.product import EMPTY, TOP
from ..database import TRIPLES, Database, Key, key_of
from ..engine.closure import Closure
from ..engine.compiled_rule import CompiledRule
from ..equality.equality_rules import without_merged_nulls
from ..matching.join import Matcher, start, whole
from ..tables.bindings import Bindings
from ..tables.table import Table, facts_in


def true_of_everything(triples: Ints, dictionary: Dictionary) -> Flags:
    (subjects, predicates, objects), find = triples[:3], dictionary.find
    flags: Flags = (predicates == find(OWL.sameAs)) & (subjects == objects)
    flags |= (predicates == find(RDF.type)) & ((objects == find(OWL.Thing)) | (objects == find(RDFS.Resource)))
    return flags


class Reader:
    def __init__(self, closure: Closure) -> None:
        self.closure, self.dictionary, self.contexts = closure, closure.dictionary, closure.contexts

    @property
    def relations(self) -> list[Key]:
        return [key for key in self.closure.chase.database.tables if key[0] not in AUX]

    def time_unit(self) -> Precision:
        """The granularity, or a finer one if rules have computed times between its points."""
        granularity = self.contexts.granularity
        if granularity.is_stated or not self.closure.program.computes_times:
            return granularity.unit
        tables = map(self.closure.chase.database.table, self.relations)
        held = unique(concatenate([table.columns[-1].take(table.scan()) for table in tables]))
        return granularity.fitting(*self.contexts.columns[:2].take(held, axis=1))

    def facts(self, atom: Atom, region: Region = EVERYWHERE) -> Ints:
        """The instances of an atom, with each of their maximal contexts that meets the region."""
        closure, arguments = self.closure, atom.arguments
        table = closure.chase.database.tables.get(key_of(atom))
        given = {position: self.dictionary.find(t) for position, t in enumerate(arguments) if not is_variable(t)}
        if table is None or -1 in given.values():
            return np.zeros((len(arguments) + 1, 0), np.int64)
        block = self._unmerged(self._stored(table, given))
        if region != EVERYWHERE:
            block = block.compress(self.contexts.meeting(block[-1], region), axis=1)
        firsts = [arguments.index(term) for term in arguments]
        if closure.folding:
            block = closure.folding.unfold(block, [p for p in sorted(set(firsts)) if p not in given])
        for position, first in enumerate(firsts):
            if first != position and position not in given:
                block = self._with_same_term(block, first, position)
        if closure.folding:
            block = closure.folding.widest(where(block, self.contexts.meeting(block[-1], region)))
        if atom.is_triple and block.shape[1] and closure.program.regime and not closure.program.tautologies:
            block = where(block, ~self._tautologies(block))
        # Callers write to it.
        return block if block.base is None else block.copy()

    def _stored(self, table: Table, given: dict[int, int]) -> Ints:
        """The rows that speak of some terms at some positions, with those terms."""
        asked = ints([*given.values(), TOP])[:, None]
        parts = []
        for *terms, context in self.closure.folding.stored_as(asked, range(len(given))).T.tolist():
            is_ground = len(given) == table.arity
            block = table.take(table.rows_of(terms)) if is_ground else table.alive(tuple(zip(given, terms)))
            if terms != list(given.values()):
                block[list(given)] = asked[:-1]
                block[-1] = self.contexts.meet(block[-1], np.full_like(block[-1], context))
                block = where(block, block[-1] != EMPTY)
            parts.append(block)
        return concatenate(parts)

    def _with_same_term(self, block: Ints, first: int, position: int) -> Ints:
        """The rows in which the term at a position is the first, or stands for it."""
        spelled = self.closure.folding.stored_as(np.vstack((block[first], block)), [0])
        block = spelled[1:].compress(spelled[0] == spelled[1 + position], axis=1)
        block[position] = block[first]
        return block

    def rows_of(self, facts: Ints, relation: str = TRIPLE) -> tuple[Ints, RowIndexes, ContextIds]:
        """The rows behind a block of terms: the position of a fact, a row, and the context that the row gives it."""
        table, folding = self.closure.chase.database.table((relation, len(facts))), self.closure.folding
        if not folding:
            owners, rows = table.find(facts)
            return owners, rows, table.columns[table.arity].take(rows)
        positions = np.arange(facts.shape[1])
        *terms, owners, within = folding.stored_as(np.vstack((facts, positions, positions * TOP)), range(len(facts)))
        found, rows = table.find(ints(terms).reshape(len(facts), len(owners)))
        contexts = self.contexts.meet(table.columns[table.arity].take(rows), within.take(found))
        owners, rows, contexts = where(ints([owners.take(found), rows, contexts]), contexts != EMPTY)
        return owners, rows, contexts

    def contexts_of(self, facts: Ints, relation: str = TRIPLE) -> tuple[Ints, ContextIds]:
        """Where each fact in a block of terms holds: its position, once for each of its contexts, and the contexts.

        A term that is -1 is in no fact. In a group of equal names, some of the contexts may lie inside others.
        """
        if facts.min(initial=0) < 0:
            known = np.flatnonzero((facts >= 0).all(axis=0))
            owners, contexts = self.contexts_of(facts.take(known, axis=1), relation)
            return known.take(owners), contexts
        owners, _, contexts = self.rows_of(facts, relation)
        program = self.closure.program
        if program.equates:
            block = self._unmerged(distinct([*facts.take(owners, axis=1), contexts]))
            owners, rows = pair_rows(facts, block[:-1])
            contexts = block[-1].take(rows)
        hides = relation == TRIPLE and program.regime and not program.tautologies and len(owners)
        if hides and (hidden := self._tautologies(facts)).any():
            owners, contexts = where(ints([owners, contexts]), ~hidden.take(owners))
        return owners, contexts

    def _unmerged(self, block: Ints) -> Ints:
        """Where a merge is only possible, the null is possible too."""
        return block if self.closure.possible else without_merged_nulls(self.closure.chase.database, block)

    def violations(self, region: Region = EVERYWHERE) -> Iterator[tuple[CompiledRule, Ints]]:
        """Each violated constraint, with its rows that meet the region."""
        for rule in (rule for rule in self.closure.chase.rules if not rule.rule.head and rule.heads[0].table.size):
            block = self._unmerged(rule.heads[0].table.alive())
            if (block := block.compress(self.contexts.meeting(block[-1], region), axis=1)).shape[1]:
                yield rule, block

    def triples(self, atom: Atom, region: Region = EVERYWHERE) -> Ints:
        """The instances that are legal RDF."""
        block = self.facts(atom, region)
        return where(block, self.dictionary.are_legal(block))

    @property
    def is_spelled_out(self) -> bool:
        """Whether the table of triples can be read row by row: no names are folded, and no nulls merged."""
        return not (self.closure.folding or self.closure.program.equates)

    def shows(self, block: Ints) -> Flags:
        """Which rows of that table users see: those that are legal RDF, and no hidden tautology."""
        program, legal = self.closure.program, self.dictionary.are_legal(block)
        hides = block.shape[1] and program.regime and not program.tautologies
        return legal & ~self._tautologies(block) if hides else legal

    def _tautologies(self, block: Ints) -> Flags:
        subjects, hidden = block[0], true_of_everything(block, self.dictionary)
        axioms = self.closure.axioms
        named = flagged(axioms[0], axioms.max(initial=0) + 2)
        if len(candidates := named.take(subjects, mode="clip").nonzero()[0]):
            hidden[candidates] |= rows_among(block[:3].take(candidates, axis=1), axioms)
        if len(rows := hidden.nonzero()[0]):
            # What the input itself says is never hidden.
            asserted = self._asserted_like(block.take(rows, axis=1))
            hidden[rows] = ~rows_among(block[:3].take(rows, axis=1), asserted[:3])
        return hidden

    def _asserted_like(self, block: Ints) -> Ints:
        statements = self.closure.statements
        if block.shape[1] < 100:
            return statements.about(TRIPLES, distinct(block[:3]))
        written = statements.written(TRIPLES)
        objects = flagged(block[2], len(self.dictionary))
        return statements.supporting(where(written, objects.take(written[2])))

    def matches(
        self, body: Body, wanted: Collection[str], region: Region = EVERYWHERE, domain: TermIds | None = None
    ) -> Bindings:
        """The distinct matches of a body whose atoms each hold in the region, not necessarily together.

        With a domain, the wanted variables range over just those terms, whether or not an atom binds them.
        """
        database = Database(self.dictionary, self.contexts, self.closure.setting.limits)

        def copied(part: Body) -> Body:
            atoms = []
            for atom in part.atoms:
                atoms.append(Atom(f"atom {len(database.tables)}", atom.arguments))
                block = self.facts(atom, region)
                database.table(key_of(atoms[-1])).append(facts_in(block) if block[-1].any() else block)
            return Body(tuple(atoms), part.conditions, tuple(map(copied, part.negated)))

        body, names = copied(body), list(wanted)
        if domain is not None:
            database.table(("domain", 1)).append(ints([domain, domain * 0]))
            body = body._replace(atoms=(*body.atoms, *(Atom("domain", (name,)) for name in names)))
        compiled = database.compile(body)
        parts = Matcher(self.contexts).matches(compiled, whole(compiled.patterns), start(), names)
        found = np.zeros((len(names) + 1, 0), np.int64)
        for part in parts:
            found = distinct(concatenate([found, part.block(names)]))
            self.closure.setting.limits.check("facts", found.shape[1], "the claim has too many answers")
        return Bindings(dict(zip(names, found)), found.shape[1])
