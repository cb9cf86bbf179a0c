"""The disputes of a context: connected groups of conflicts, each for a period in which its reports stay the same."""

from functools import cached_property

import numpy as np

from ...chase.database import TRIPLES
from ...columns.arrays import Flags, Floats, Ints, dense, distinct, flagged, groups, ints
from ...columns.interval_sets import IntervalIndex, Intervals, Slices
from ...columns.joins import among
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST
from ...model.terms.vocabulary import CTX, RDF
from ..repairs.claimants import PointwiseClaimants
from ..repairs.conflicts import Violations
from ..repairs.pieces import ConflictPieces
from .evidence import Evidence
from .stated import StatedSources


class DisputeIndex:
    """For all times at once. The sources of the `evidence` go by their position in `sources`, which holds terms.

    Its pieces are those of the conflicts, and then the confirmed ones. `times` has the claimant and period of each.
    """

    def __init__(self, violations: Violations, claimants: PointwiseClaimants, stated: StatedSources) -> None:
        self.claimants, self.stated, self.reader = claimants, stated, violations.reader
        self.sources, self._reports, self._reporters = self._maximal_reports(violations.region)
        by_source = self._reports._replace(owners=self.sources.take(self._reporters))
        rows, _, changes = stated.changes().cut(by_source)
        changes = changes._replace(owners=self._reports.owners.take(rows))
        self.pieces = pieces = ConflictPieces(violations, claimants, Intervals.joined([self._reports, changes]))
        subjects, values, kinds = self._descriptions()
        confirmed, are_trusted = self._confirmed(flagged(kinds[pieces.are_involved], kinds.max() + 1).take(kinds))
        self.times = Intervals.joined([pieces.times, confirmed])
        rows, reported = pieces.index.overlapping(self._reports)
        more_rows, more_reported = IntervalIndex(confirmed).overlapping(self._reports)
        self._report_of = np.append(rows, more_rows)
        reported, reporters = (
            np.append(reported, more_reported + pieces.count + 1),
            self._reporters.take(self._report_of),
        )
        sources, seconds = self.sources.take(reporters), self.times.starts.take(reported)
        reliabilities = stated.reliability(sources, seconds)
        reliabilities[among(sources, ints(list(map(self.reader.dictionary.find, claimants.trusted.names))))] = 1
        originals = stated.originals(reported, sources, seconds, reliabilities)
        self.evidence = Evidence(
            conflicts=pieces.members,
            is_trusted=np.append(pieces.is_trusted, are_trusted),
            subjects=subjects.take(self.times.owners),
            values=values.take(self.times.owners),
            reported=reported,
            reporters=reporters,
            stated=reliabilities,
            originals=np.where(originals >= 0, reporters.take(originals), -1),
            source_count=len(self.sources),
        )

    def _maximal_reports(self, region: Region) -> tuple[Ints, Intervals, Ints]:
        """All sources, the maximal intervals in which one states a claimant, and the position of each one's source."""
        claimants = self.claimants
        statements, named = claimants.sources
        sources, positions = dense(named)
        heard = claimants.of_statement.take(statements) != 0
        if chosen := region.named(CTX.source):
            heard &= among(sources, ints(list(map(claimants.closure.dictionary.find, chosen)))).take(positions)
        times, positions = claimants.times(statements[heard]), positions[heard]
        examples, pairs = groups([times.owners, positions])
        maximal = times._replace(owners=pairs).union().owned_by(examples)
        return sources, maximal.owned_by(times.owners), positions.take(maximal.owners)

    def _descriptions(self) -> Ints:
        """For each claimant its subject, its value, and a number for its property, class or relation."""
        found, dictionary = np.zeros((3, self.claimants.count + 1), np.int64), self.claimants.closure.dictionary
        for key, facts, _, claimants in self.claimants.stated():
            if key == TRIPLES:
                kinds = np.where(facts[1] == dictionary.find(RDF.type), facts[2], facts[1])
                found[:, claimants] = facts[0], facts[1] << 32 | facts[2], kinds
            else:
                found[1, claimants], found[2, claimants] = claimants, dictionary.encode(key[0])
        return found

    def _confirmed(self, disputable: Flags) -> tuple[Intervals, Flags]:
        """Where claimants of a kind that is disputed elsewhere have no conflict, and two sources or a known answer."""
        claimants, reports = self.claimants, self._reports
        backing = np.bincount(reports.owners, minlength=claimants.count + 1)
        backing[claimants.trusted_times.owners] += 1
        wanted = disputable & ~claimants.is_schema & (backing > 1)
        reports, trusted = (times.take(wanted.take(times.owners)) for times in (reports, claimants.trusted_times))
        if not len(reports.owners):
            return reports, reports.owners > 0
        disputed = self.pieces.times.union()
        reports, trusted = reports.outside(disputed)[1], trusted.outside(disputed)[1]
        slices = Slices(reports, trusted)
        voices, known = (slices.covered_by(times).totals(np.ones(len(times.owners))) for times in (reports, trusted))
        chosen = ((voices > 1) | ((voices > 0) & (known > 0))).nonzero()[0]
        return slices.intervals(chosen), known.take(chosen) > 0

    @property
    def count(self) -> int:
        return self.evidence.dispute_count

    @cached_property
    def periods(self) -> Intervals:
        """That of each dispute, in the order of their numbers."""
        examples = np.zeros(self.evidence.dispute_count, np.int64)
        examples[self.evidence.dispute_of[1 : self.pieces.count + 1]] = np.arange(1, self.pieces.count + 1)
        return self.times.take(examples)._replace(owners=np.arange(len(examples)))

    def subjects_by_source(self) -> Ints:
        """The distinct pairs of a subject and a source that reports on it."""
        subjects = self._descriptions()[0].take(self._reports.owners)
        return distinct([subjects[subjects != 0], self._reporters[subjects != 0]])

    def numbers_in(self, region: Region) -> Ints:
        return np.flatnonzero((self.periods.starts <= region.last) & (self.periods.ends > region.first))

    def importance(self) -> Floats:
        """How much each piece counts as a lesson about its sources.

        A report is one observation however often other statements cut it. So a dispute counts by the share that it
        takes of its shortest report, and one with a known answer in full.
        """
        evidence, bounds = self.evidence, np.append(*self._reports[1:])
        bounds = bounds[(bounds > PAST) & (bounds <= FUTURE)]
        if not len(bounds):
            return np.ones(evidence.size)
        # An open end is taken to lie a little beyond all others.
        margin = (bounds.max() - bounds.min()) // 10 + 1

        def lengths(times: Intervals) -> Floats:
            starts, ends = (side.clip(bounds.min() - margin, bounds.max() + margin) for side in times[1:])
            return np.asarray(np.maximum(ends - starts, 1.0))

        questions, shares = evidence.question_of, np.zeros(evidence.size)
        taken = lengths(self.times).take(evidence.reported) / lengths(self._reports).take(self._report_of)
        np.maximum.at(shares, questions.take(evidence.reported), taken)
        shares[questions[evidence.is_trusted]] = 1
        return shares.take(questions)
