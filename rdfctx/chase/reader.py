"""A closure as its users see it: every name spelled out, and no helper facts, merged nulls or tautologies."""

from collections.abc import Collection, Iterator

import numpy as np

from ..model.arrays import Flags, Ints, concatenate, distinct, flagged, ints, rows_among, where
from ..model.dictionary import Dictionary
from ..model.regions import EVERYWHERE, Region
from ..model.rules import Atom, Body, is_variable
from ..model.vocabulary import AUX, OWL, RDF, RDFS
from .bindings import Bindings
from .closure import Closure
from .compiled import CompiledRule
from .database import TRIPLES, Database, Key, key_of
from .equality import without_merged_nulls
from .join import Matcher, start, whole
from .table import facts_in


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

    def facts(self, atom: Atom, region: Region = EVERYWHERE) -> Ints:
        """The instances of an atom, with each of their maximal contexts that meets the region."""
        closure, arguments = self.closure, atom.arguments
        table = closure.chase.database.tables.get(key_of(atom))
        given = {position: self.dictionary.find(t) for position, t in enumerate(arguments) if not is_variable(t)}
        if table is None or -1 in given.values():
            return np.zeros((len(arguments) + 1, 0), np.int64)
        folded = closure.folding.fold(ints(list(given.values()))).tolist()
        is_ground = len(given) == len(arguments)
        stored = table.take(table.rows_of(folded)) if is_ground else table.alive(tuple(zip(given, folded)))
        block = self._unmerged(stored)
        if region != EVERYWHERE:
            block = block.compress(self.contexts.meeting(block[-1], region), axis=1)
        if closure.folding:
            free = [position for position, term in enumerate(arguments) if arguments.index(term) == position]
            block = closure.folding.unfold(block.copy(), [p for p in free if p not in given], closure.setting.limits)
            block[list(given)] = ints(list(given.values()))[:, None]
        for position, term in enumerate(arguments):
            if (first := arguments.index(term)) != position:
                block = block.compress(closure.folding.fold(block[first]) == closure.folding.fold(block[position]), 1)
                block[position] = block[first]
        if atom.is_triple and block.shape[1] and closure.program.regime and not closure.program.tautologies:
            block = where(block, ~self._tautologies(block))
        # Callers write to it.
        return block if block.base is None else block.copy()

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
        self, body: Body, wanted: Collection[str], region: Region = EVERYWHERE, domain: Ints | None = None
    ) -> Bindings:
        """The distinct matches of a body whose atoms each hold in the region, not necessarily together.

        With a domain, the wanted variables range over just those terms, whether or not an atom binds them.
        """
        database = Database(self.dictionary, self.contexts)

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
