"""What histograms need of the input: its granularity, its event relations, and states built from observations."""

from collections.abc import Mapping

import numpy as np

from ...chase.database import TRIPLES, Key
from ...chase.statements import ANNOTATION, DOCUMENT, GRAPH, Statements
from ...columns.arrays import Flags, Ints, concatenate, ints
from ...columns.joins import among
from ...formats.annotations.reading import FoundAnnotations
from ...formats.document import Reading
from ...formats.rdf.lookup import Lookup
from ...model.contexts.annotation_columns import Annotated, Annotations
from ...model.contexts.annotations import Annotation
from ...model.contexts.histograms import TimeBin, check_bins, from_observations, widened
from ...model.contexts.regions import Region
from ...model.contexts.scenario import Scenario, extent_of
from ...model.contexts.time import FUTURE, PAST, Precision
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, RDF
from ...support.errors import counted

_OBSERVERS = (CTX.beginsWith, CTX.endsWith, CTX.observedBy)


class HistogramInputs:
    def __init__(self, dictionary: Dictionary, statements: Statements) -> None:
        self._dictionary, self._statements = dictionary, statements
        self._stated: Precision | None = None
        self.events: set[Term] = set()
        self.observing: set[Term] = set()
        # Nodes made here for states, which no input has.
        self.observed: set[int] = set()

    @property
    def granularity(self) -> Precision:
        finest = max(self._statements.precisions, default=Precision.YEAR)
        return finest if self._stated is None else self._stated

    def widened(self, region: Region) -> Region:
        """A stated granularity stretches all times to whole time points."""
        return (
            region if self._stated is None else Region(*widened(region.first, region.last, self._stated), region.values)
        )

    def are_events(self, relation: Term, block: Ints) -> Flags:
        if relation != TRIPLES[0]:
            return np.full(block.shape[1], relation in self.events)
        events = self._dictionary.encode_all(self.events)
        return among(np.where(block[1] == self._dictionary.find(RDF.type), block[2], block[1]), events)

    def read_settings(self, graph: Lookup, scenario: Scenario) -> None:
        self._stated, self.events = scenario.granularity, set(graph.instances(CTX.EventRelation))

    def check(self, found: FoundAnnotations, linked: Mapping[Key, Ints], reading: Reading) -> None:
        """Coarsen the annotations that were found, and flag those that support nothing. Faults join those found.

        `linked` has all statements that they annotate.
        """
        nodes, annotations, sound = found.annotated
        if self._stated is not None:
            self._coarsen(annotations)
        on_events = np.zeros(len(nodes), np.bool_)
        if self.events:
            of_events = [block[ANNOTATION, self.are_events(key[0], block)] for key, block in linked.items()]
            on_events = among(nodes, concatenate(of_events))
        doubtful = on_events & ((annotations.first == PAST) != (annotations.last == FUTURE))
        doubtful[list(annotations.bins)] = True
        for position in (doubtful & sound).nonzero()[0].tolist():
            annotation = annotations[position]
            timed = annotation.region[:2] != (PAST, FUTURE) and not annotation.derived
            try:
                check_bins(annotation.histogram, bool(on_events[position]) and timed)
            except ValueError as error:
                found.faults[int(nodes[position])] = str(error)
                sound[position] = False
        if derived := int(np.count_nonzero(annotations.derived & sound)):
            reading.warn(
                f"{counted(derived, 'annotation')} marked ctx:derived can be queried, but count as no evidence"
            )
        sound &= ~annotations.derived & (annotations.probability > 0)
        sound[[position for position, bins in annotations.bins.items() if not any(b[2] for b in bins)]] = False

    def _coarsen(self, annotations: Annotations) -> None:
        starts, which_start = np.unique(annotations.first, return_inverse=True)
        ends, which_end = np.unique(annotations.last, return_inverse=True)
        annotations.first[:] = ints([self.widened(Region(first=n)).first for n in starts.tolist()]).take(which_start)
        annotations.last[:] = ints([self.widened(Region(last=n)).last for n in ends.tolist()]).take(which_end)
        for number, bins in annotations.bins.items():
            annotations.bins[number] = tuple(
                TimeBin(*self.widened(Region(first, last))[:2], probability) for first, last, probability in bins
            )

    def annotate(self, annotated: Annotated) -> None:
        self._statements.annotate(annotated)
        nodes, annotations, sound = annotated
        bins = [
            (int(nodes[position]), Annotation(Region(first, last, annotations[position].region.values), probability))
            for position, histogram in annotations.bins.items()
            for first, last, probability in histogram
            if probability and sound[position]
        ]
        if bins:
            bin_nodes = Annotated.of(self._new_nodes(len(bins)), [bin for _, bin in bins])
            self._statements.split_into_bins(ints([node for node, _ in bins]), bin_nodes)

    def _new_nodes(self, count: int) -> Ints:
        return self._dictionary.encode_all(self._dictionary.fresh_blanks(count, "h"))

    def observe(self, graph: Lookup, scenario: Scenario, reading: Reading) -> None:
        """Build the states that the annotated statements are observations of."""
        statements, encode = self._statements, self._dictionary.encode
        seen: dict[tuple[int, int, int], list[tuple[int, Annotation, int]]] = {}
        unbounded = 0
        for role, link in enumerate(_OBSERVERS):
            for state, observer in graph.pairs(link):
                self.observing.add(observer)
                written = statements.written(TRIPLES)
                block = statements.supporting(written.compress(written[1] == encode(observer), axis=1))
                for subject, _, object_, *nodes, document in block[[0, 1, 2, ANNOTATION, GRAPH, DOCUMENT]].T.tolist():
                    observation = _within_graph(*map(statements.annotation, nodes))
                    if observation.region.first == PAST or observation.region.last == FUTURE:
                        unbounded += 1
                    elif observation.times_seen and observation.region.first <= observation.region.last:
                        seen.setdefault((subject, encode(state), object_), []).append((role, observation, document))
        if unbounded:
            reading.fault(
                f"{counted(unbounded, 'observation')} without both a start and an end cannot go into a histogram"
            )
        states = [self._state(observations, scenario) for observations in seen.values()]
        if states:
            nodes = self._new_nodes(len(states))
            self.observed.update(nodes.tolist())
            self.annotate(Annotated.of(nodes, states))
            documents = [observations[0][2] for observations in seen.values()]
            statements.add(TRIPLES, np.vstack((ints(list(seen)).T, nodes, nodes * 0, documents)))

    def _state(self, observations: list[tuple[int, Annotation, int]], scenario: Scenario) -> Annotation:
        """It has the sources of all its observations."""
        begins, ends, durings = (
            [TimeBin(*seen.region[:2], seen.times_seen) for kind, seen, _ in observations if kind == role]
            for role in range(3)
        )
        bins = from_observations(begins, ends, durings, self.granularity, max if scenario.normalize_to_peak else sum)
        regions = [seen.region for _, seen, _ in observations]
        values = tuple(item for item in extent_of(regions).values if all(region.named(item[0]) for region in regions))
        return Annotation(Region(bins[0].first, bins[-1].last, values), bins=tuple(bins))


def _within_graph(statement: Annotation, graph: Annotation) -> Annotation:
    values = dict(graph.region.values) | {n: v & (graph.region.named(n) or v) for n, v in statement.region.values}
    first, last = max(statement.region.first, graph.region.first), min(statement.region.last, graph.region.last)
    count = statement.times_seen * graph.times_seen * statement.probability * graph.probability * all(values.values())
    return Annotation(Region(first, last, tuple(sorted(values.items()))), times_seen=count)
