"""Whether the sources disagree, and where. A dispute is a conflict among the pooled sources."""

from collections import Counter
from functools import partial

import numpy as np

from ...answers.disputes.disputes import DisputeIndex
from ...answers.disputes.stated import StatedSources
from ...answers.repairs.conflicts import Violations
from ...answers.repairs.pieces import throughout
from ...chase.database import TRIPLES
from ...chase.equality.unique_names import stated_links
from ...chase.reading.derivation_graph import DerivationGraph
from ...chase.reading.reader import Reader
from ...chase.statements import DOCUMENT
from ...chase.tables.table import facts_in
from ...columns.arrays import Floats, Ints, distinct, split_by, unique
from ...columns.interval_sets import Intervals, Slices
from ...model.contexts.annotations import read_number
from ...model.contexts.regions import Region
from ...model.rules.rule import triple
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError, LimitError, Location
from ...support.garbage_collection import collector_paused
from ..diagnostics.caveats import SOURCES_DISAGREE, warn_of_mergers
from ..request import Request
from .repairs import pointwise_claimants, warn_if_incomplete

NO_SHARED_SUBJECT = (
    "No two sources speak of the same subject. If they have different names for one thing, link those with owl:sameAs."
)
_OF_SOURCES = CTX.reliability, CTX.copies


def _violations(reader: Reader, region: Region) -> Counter[Location]:
    """How many matches each constraint has."""
    return Counter({rule.rule.origin: facts_in(block).shape[1] for rule, block in reader.violations(region)})


def _graph(pooled: Request) -> DerivationGraph:
    """Data without a contradiction needs no derivations, so its closure can stay as it is, folded or not."""
    reader = pooled.reader()
    if any(reader.violations(pooled.region)):
        return pooled.graph()
    key = "untraced", pooled.region.named(CTX.source)
    return pooled.snapshot.cached(key, lambda: DerivationGraph(reader.closure))


def timeless(request: Request) -> Request:
    """Disputes are found for all times at once."""
    return request.within(Region(values=request.region.values))


def pooled_reader(request: Request) -> Reader:
    return unchecked_disputes(request).reader


def disputes_of(request: Request) -> DisputeIndex:
    found = unchecked_disputes(request)
    found.pieces.check_repairable(throughout(request.region, 1), request.show)
    return found


@collector_paused()
def unchecked_disputes(request: Request) -> DisputeIndex:
    """Even if no repair can resolve them."""
    pooled = (request := timeless(request)).pooling()

    def make() -> DisputeIndex:
        claimants, stated = pointwise_claimants(pooled, graph := _graph(pooled)), stated_sources(request)
        violations = partial(Violations, graph, request.region, claimants, as_they_stand=True)
        try:
            return DisputeIndex(violations(naming_trusted=True), claimants, stated)
        except LimitError:
            if not claimants.is_trusted.any():
                raise
        # There are fewer conflicts if they leave out what is trusted.
        return DisputeIndex(violations(), claimants, stated)

    warn_of_mergers(pooled)
    found = request.cached("disputes", make)
    warn_if_incomplete(request, found.pieces.violations.graph)
    return found


def stated_sources(request: Request) -> StatedSources:
    """What facts say of the sources, also derived ones."""

    def make() -> StatedSources:
        reader = (whole := timeless(request)).pooling().reader()
        reliabilities, copies = (reader.facts(triple("?a", name, "?b"), whole.region) for name in _OF_SOURCES)
        _, starts, ends = reader.contexts.times(copies[0], copies[-1])
        copying = list(zip(copies[0].tolist(), copies[2].tolist(), starts.tolist(), (ends - 1).tolist()))
        return StatedSources(*_reliabilities(request, reader, reliabilities), copying)

    return timeless(request).cached("stated sources", make)


def _reliabilities(request: Request, reader: Reader, facts: Ints) -> tuple[Intervals, Floats]:
    """The periods of each source, and its reliability in each."""
    times = reader.contexts.times(facts[0], facts[-1])
    rows, covered = (slices := Slices(times)).covered_by(times).members()
    periods, found = slices.intervals(unique(covered)), []
    for _, stating in split_by(covered, facts.take(rows, axis=1)) if len(rows) else ():
        try:
            found.append(read_number(CTX.reliability, request.dictionary.decode(stating[2]), 0, 1))
        except ValueError as error:
            numbers = request.inputs.statements.about(TRIPLES, stating)[DOCUMENT]
            place = next((Location(request.inputs.documents[number].name) for number in numbers), None)
            raise InputError(f"the source {request.show(request.dictionary[stating[0, 0]])}: {error}", place) from None
    return periods, np.array(found)


def share_no_subject(request: Request) -> bool:
    """Whether there are several sources, and no two of them state triples about one name, or about linked ones."""
    subjects, sources = unchecked_disputes(request).subjects_by_source()
    same = np.arange(len(request.dictionary))
    for names in map(request.dictionary.encode_all, stated_links(request.inputs.statements, request.dictionary)):
        same[names] = names[0]
    subjects, sources = distinct([same.take(subjects), sources])
    return len(unique(sources)) > 1 and len(unique(subjects)) == len(subjects)


def _pooling_matters(reader: Reader) -> bool:
    chase, has_sources = reader.closure.chase, reader.contexts.lattices[0].has_proper_sets
    negates_by_source = has_sources and bool(reader.closure.program.negation_order)
    return chase.lost_to_sources or chase.sources_disagree or negates_by_source


def sources_disagree(request: Request) -> bool:
    """Whether pooling the sources brings more contradictions. If so, it warns."""
    if not _pooling_matters(separate := request.reader()):
        return False
    try:
        pooled = request.pooling().reader()
    except LimitError as error:
        request.warn_once(f"it is not known whether the sources agree with each other: {error.cause}")
        return False
    warn_of_mergers(request.pooling())
    if disagree := bool(_violations(pooled, request.region) - _violations(separate, request.region)):
        request.warn_once(SOURCES_DISAGREE)
    return disagree
