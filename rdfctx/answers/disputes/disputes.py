"""Connected groups of conflicts, and the reports that stand in them."""

from functools import cached_property

import numpy as np

from ...columns.arrays import Flags, Floats, Ints, dense, distinct, flagged, groups, ints
from ...columns.joins import among
from ...model.terms.vocabulary import CTX, RDF
from ..repairs.conflicts import Conflicts
from .components import Components, connected
from .large_components import greedy_repair
from .listing import RepairTable


class DisputeIndex:
    """The disputes of one context, numbered from 0 with the most reported first.

    `of_claimant` is -1 for a claimant in none. A report is a claimant in `reported` with a source in `reporters`, and
    they are sorted by claimant. Sources go by their position in `sources`, which holds terms' numbers.
    """

    def __init__(self, conflicts: Conflicts) -> None:
        self.conflicts, self.claimants = conflicts, conflicts.claimants
        statements, sources = self.claimants.sources
        self.sources, positions = dense(sources)
        reports = distinct([self.claimants.of_statement.take(statements), positions])
        heard = reports[0] != 0
        if named := conflicts.region.named(CTX.source):
            find = self.claimants.closure.dictionary.find
            heard &= among(self.sources, ints(list(map(find, named)))).take(reports[1])
        self.reported, self.reporters = reports.compress(heard, axis=1)
        self.report_counts = np.bincount(self.reported, minlength=self.claimants.count + 1)
        involved = conflicts.are_involved.nonzero()[0]
        roots, group = dense(connected(conflicts.members, self.claimants.count + 1).take(involved))
        sizes = np.bincount(group, self.report_counts.take(involved))
        self.count, self.of_claimant = len(roots), np.full(self.claimants.count + 1, -1)
        self.of_claimant[involved] = np.argsort(np.argsort(-sizes, kind="stable")).take(group)
        self.components = Components(conflicts.members, self.claimants.is_trusted)
        self.table = RepairTable(self.components)

    @cached_property
    def _identities(self) -> Ints:
        """For each claimant a number for its fact, and one for its property, class or relation."""
        found, first = np.zeros((2, self.claimants.count + 1), np.int64), 1
        type_ = self.claimants.closure.dictionary.find(RDF.type)
        for (relation, _), facts, _, claimants in self.claimants.stated():
            found[0, claimants] = first + groups([claimants * 0, *facts])[1]
            kinds = np.where(facts[1] == type_, facts[2], facts[1]) if relation == CTX.triple else claimants * 0
            found[1, claimants] = first + dense(kinds)[1]
            first = int(claimants.max(initial=first - 1)) + 1  # a histogram is one claimant in several rows
        return found

    @property
    def fact_of(self) -> Ints:
        numbers: Ints = self._identities[0]
        return numbers

    @cached_property
    def are_confirmed(self) -> Flags:
        """Claimants that could have been disputed, as others of their kind are, and that two sources agree on."""
        (facts, kinds), involved = self._identities, self.conflicts.are_involved
        unopposed = flagged(kinds[involved], len(kinds)).take(kinds) & ~involved & ~self.claimants.is_schema
        reports = unopposed.take(self.reported)
        backing = np.bincount(
            distinct([facts.take(self.reported[reports]), self.reporters[reports]])[0], minlength=len(facts)
        )
        confirmed: Flags = unopposed & ((backing.take(facts) > 1) | self.claimants.is_trusted)
        return confirmed

    @cached_property
    def by_source(self) -> Ints:
        """How many disputes each source has a report in."""
        disputes = self.of_claimant.take(self.reported)
        pairs = distinct([self.reporters[disputes >= 0], disputes[disputes >= 0]])
        return np.bincount(pairs[0], minlength=len(self.sources))

    def source_groups(self) -> Ints:
        """Sources share a number if disputes and agreements link them."""
        count, disputes = len(self.sources), self.of_claimant.take(self.reported)
        topics = np.where(disputes >= 0, disputes, self.count + self.fact_of.take(self.reported))
        linking = (disputes >= 0) | self.are_confirmed.take(self.reported)
        topics, reporters = topics[linking], self.reporters[linking] + 1
        speakers = np.zeros(topics.max(initial=0) + 1, np.int64)
        speakers[topics] = reporters
        return connected(distinct([speakers.take(topics), reporters]), count + 1)[1:]

    def side_weights(self, weights: Floats) -> Floats:
        return np.bincount(self.components.side_of, weights, self.components.side_count).astype(np.float64)

    def of_sides(self, chances: Floats) -> Floats:
        """Each claimant's chance, from those of the sides."""
        side_of = self.components.side_of
        return np.where(side_of != 0, chances.take(side_of), ~self.components.refuted)

    def quick_beliefs(self, weights: Floats) -> Floats:
        """Exact in listed components. Any other gets one plausible repair, which is enough to learn from."""
        components, weights = self.components, self.side_weights(weights)
        chances = self.table.of_sides(self.table.shares(weights))
        if not self.table.listed.all():
            edges = components.edges[:, ~self.table.listed.take(components.component_of_edge)]
            kept = greedy_repair(edges, weights, np.random.default_rng(0).gumbel(size=len(weights)))
            chances = np.where(self.table.listed.take(components.component_of), chances, kept)
        return self.of_sides(chances)
