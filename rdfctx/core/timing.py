"""What histograms need of the input: its granularity, its event relations, and states built from observations."""

import numpy as np

from ..chase.database import TRIPLES
from ..chase.statements import ANNOTATION, DOCUMENT, GRAPH, Statements
from ..formats.annotations.reading import Found
from ..formats.document import Reading
from ..formats.rdf.lookup import Lookup
from ..model.annotations import FAULTY, Annotated, Annotation
from ..model.arrays import Flags, Ints, among, concatenate, ints, unique
from ..model.dictionary import Dictionary
from ..model.errors import counted
from ..model.histograms import Bin, check_bins, from_observations, widened
from ..model.regions import EVERYWHERE, Region
from ..model.scenario import Scenario, extent_of
from ..model.terms import Term
from ..model.time import FUTURE, PAST, Precision
from ..model.vocabulary import CTX, RDF

_OBSERVERS = (CTX.beginsWith, CTX.endsWith, CTX.observedBy)


class Timing:
    def __init__(self, dictionary: Dictionary, statements: Statements) -> None:
        self._dictionary, self._statements = dictionary, statements
        self.granularity = Precision.YEAR
        self._stated: Precision | None = None
        self.events: set[Term] = set()
        self.observing: set[Term] = set()
        # Nodes made here for states, which no input has.
        self.observed: set[int] = set()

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

    def read(self, graph: Lookup, found: Found, scenario: Scenario, reading: Reading) -> None:
        """Give the statements their annotations. Faults are added to those found."""
        self._stated, self.events = scenario.granularity, set(graph.instances(CTX.EventRelation))
        self.granularity = self._stated or Precision.YEAR
        nodes, numbers, annotations = found.annotated
        annotations = annotations if self._stated is None else list(map(self._coarsened, annotations))
        on_events = among(nodes, self._event_annotations())
        special = ints([bool(own.bins or own.derived or not own.probability) for own in annotations] or [0]).take(
            numbers
        )
        numbers, derived = numbers.copy(), 0
        for position in ((on_events | (special > 0)) & (numbers != FAULTY)).nonzero()[0].tolist():
            annotation = annotations[numbers[position]]
            derived += annotation.derived
            try:
                timed = annotation.region[:2] != EVERYWHERE[:2] and not annotation.derived
                check_bins(annotation.histogram, bool(on_events[position]) and timed)
            except ValueError as error:
                found.faults[int(nodes[position])] = str(error)
            if (
                annotation.derived
                or int(nodes[position]) in found.faults
                or not any(b[2] for b in annotation.histogram)
            ):
                numbers[position] = FAULTY
        if derived:
            reading.warn(
                f"{counted(derived, 'annotation')} marked ctx:derived can be queried, but count as no evidence"
            )
        self.annotate(Annotated(nodes, numbers, annotations))
        self._observe(graph, scenario, reading)

    def _coarsened(self, annotation: Annotation) -> Annotation:
        bins = tuple(Bin(*self.widened(Region(*bin[:2]))[:2], bin.probability) for bin in annotation.bins)
        return annotation._replace(region=self.widened(annotation.region), bins=bins)

    def _event_annotations(self) -> Ints:
        blocks = [(key[0], self._statements.written(key)) for key in self._statements.tables if self.events]
        return unique(concatenate([block[ANNOTATION, self.are_events(name, block)] for name, block in blocks]))

    def annotate(self, annotated: Annotated) -> None:
        self._statements.annotate(annotated)
        nodes, numbers, annotations = annotated
        if self._stated is None:
            self.granularity = max([self.granularity, *(annotation.precision for annotation in annotations)])
        binned = among(numbers, ints([number for number, own in enumerate(annotations) if own.bins]))
        bins = [
            (node, Annotation(Region(first, last, annotations[number].region.values), probability))
            for node, number in zip(nodes[binned].tolist(), numbers[binned].tolist())
            for first, last, probability in annotations[number].bins
            if probability
        ]
        if bins:
            own = Annotated(self._new_nodes(len(bins)), np.arange(len(bins)), [bin for _, bin in bins])
            self._statements.split_into_bins(ints([node for node, _ in bins]), own)

    def _new_nodes(self, count: int) -> Ints:
        return self._dictionary.encode_all(self._dictionary.fresh_blanks(count, "h"))

    def _observe(self, graph: Lookup, scenario: Scenario, reading: Reading) -> None:
        statements, encode = self._statements, self._dictionary.encode
        seen: dict[tuple[int, int, int], list[tuple[int, Annotation, int]]] = {}
        unbounded = 0
        for role, link in enumerate(_OBSERVERS):
            for state, observer in graph.pairs(link):
                self.observing.add(observer)
                written = statements.written(TRIPLES)
                block = statements.supporting(written.compress(written[1] == encode(observer), axis=1))
                for subject, _, object_, *nodes, document in block[[0, 1, 2, ANNOTATION, GRAPH, DOCUMENT]].T.tolist():
                    observation = _together(*map(statements.annotation, nodes))
                    if observation.region.first == PAST or observation.region.last == FUTURE:
                        unbounded += 1
                    elif observation.times_seen and observation.region.first <= observation.region.last:
                        seen.setdefault((subject, encode(state), object_), []).append((role, observation, document))
        if unbounded:
            reading.fault(
                f"{counted(unbounded, 'observation')} without both a start and an end cannot go into a histogram"
            )
        states = [self._state(own, scenario) for own in seen.values()]
        if states:
            nodes = self._new_nodes(len(states))
            self.observed.update(nodes.tolist())
            self.annotate(Annotated(nodes, np.arange(len(states)), states))
            documents = [own[0][2] for own in seen.values()]
            statements.add(TRIPLES, np.vstack((ints(list(seen)).T, nodes, nodes * 0, documents)))

    def _state(self, observations: list[tuple[int, Annotation, int]], scenario: Scenario) -> Annotation:
        """It has the sources of all its observations."""
        begins, ends, durings = (
            [Bin(*seen.region[:2], seen.times_seen) for own, seen, _ in observations if own == role]
            for role in range(3)
        )
        bins = from_observations(begins, ends, durings, self.granularity, max if scenario.normalize_to_peak else sum)
        regions = [seen.region for _, seen, _ in observations]
        values = tuple(item for item in extent_of(regions).values if all(region.named(item[0]) for region in regions))
        return Annotation(Region(bins[0].first, bins[-1].last, values), bins=tuple(bins))


def _together(own: Annotation, graph: Annotation) -> Annotation:
    values = dict(graph.region.values) | {n: v & (graph.region.named(n) or v) for n, v in own.region.values}
    first, last = max(own.region.first, graph.region.first), min(own.region.last, graph.region.last)
    count = own.times_seen * graph.times_seen * own.probability * graph.probability * all(values.values())
    return Annotation(Region(first, last, tuple(sorted(values.items()))), times_seen=count)
