"""One worker's part of the graph, from the quads that it is sent to its share of the closure."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..chase.contexts.product import Contexts
from ..chase.database import Key
from ..chase.engine.closure import Closure
from ..chase.reading.reader import Reader
from ..columns.arrays import Ints, ints, where
from ..core.inputs.inputs import Inputs
from ..core.request import Request
from ..core.snapshot import Snapshot, nothing_chased
from ..formats.annotations.writing import AnnotatedFacts
from ..model.terms.term import Term
from ..model.terms.vocabulary import AUX
from ..support.garbage_collection import collector_paused
from ..support.reporter import Reporter
from .chasing.rewriting import CROWDED
from .chasing.shard_chase import ShardClosure, ShardReader
from .messages import Message, Sender, read_message
from .plan import RunPlan, StepResult, digest_of
from .reading.declarations import declaring_dimensions
from .reading.shuffle import AnnotationShuffle, Rows
from .refusals import refused

# The steps before the first round of the chase.
SHUFFLE_STEPS = 3
# A dimension, by its position, and one of its values.
_VALUES: Key = (AUX.values, 1)
_SOURCES_SEEN: Key = (AUX.sourcesSeen, 0)


class Shard(Snapshot):
    """Its state follows from the messages of its steps alone, so any worker can rebuild it."""

    minds_links = False

    def __init__(self, plan: RunPlan, number: int, crowded: list[Term]) -> None:
        self.warnings: list[str] = []
        reporter = Reporter(self.warnings.append)
        super().__init__(plan.options, nothing_chased(plan.options, reporter))
        self.request = Request(self, reporter, plan.region)
        self.plan, self.number, self.steps_taken = plan, number, 0
        self.dictionary.scope_blanks(f"w{number}x")
        self._crowded, self._placement = self.dictionary.encode_all(crowded), plan.placement(self.dictionary)
        self._placement.mark_crowded(self._crowded)
        dimensions = [dimension.name for dimension in plan.options.dimensions]
        self._shuffle = AnnotationShuffle(self.dictionary, self._placement, number, dimensions)
        self._values: dict[int, set[Term]] = {}
        self._sources_seen, self._rules_digest = False, ""
        self._contexts: Contexts | None = None
        self.output: AnnotatedFacts | None = None
        # The clock of the chase at the end of each round.
        self.round_ends: list[int] = []

    def _reader(self, key: Hashable, make: Callable[[], Closure]) -> Reader:
        return self.shard_reader

    @property
    def missing_imports(self) -> list[str]:
        return self.plan.missing_imports

    def _has_sources(self) -> bool:
        return self._sources_seen

    def _known_values(self) -> list[frozenset[Term]]:
        return [frozenset(self._values.get(place, ())) for place in range(len(self.inputs.dimensions))]

    @collector_paused()
    def advance(self, steps: list[tuple[list[Message], bool]]) -> StepResult:
        """Each step has its messages, and says whether no shard had any. Only the last one sends."""
        warned = len(self.warnings)
        for messages, all_quiet in steps:
            rows = self._step(self._received(messages), all_quiet)
            self.steps_taken += 1
        sender = Sender(self.plan.folder)
        sender.send(rows, self.dictionary, self._contexts)
        held = self.shard_reader.closure.chase.facts_held if self._contexts else 0
        return StepResult(sender.messages, held, self.warnings[warned:], [], self._rules_digest)

    def _received(self, messages: list[Message]) -> Iterator[tuple[Key, Ints]]:
        for message in messages:
            yield from read_message(message, self.plan.folder, self.dictionary, self._contexts)

    def _step(self, received: Iterator[tuple[Key, Ints]], all_quiet: bool) -> Rows:
        if self.steps_taken < SHUFFLE_STEPS:
            step = (self._shuffle.forward, self._shuffle.answer, self._read_annotations)[self.steps_taken]
            return iter(list(step(received)))
        if self.steps_taken == SHUFFLE_STEPS:
            self._start_chase(received)
        elif all_quiet:
            self.shard_reader.closure.start_next_rule()
        closure = self.shard_reader.closure
        for key, block in received:
            closure.chase.receive(key, block)
        closure.run_round()
        self.round_ends.append(closure.chase.database.rows_added)
        return closure.chase.outgoing()

    def _read_annotations(self, received: Iterable[tuple[Key, Ints]]) -> Rows:
        quads, relations = self._shuffle.finish(received), self._shuffle.relations
        # The dimensions are known, and the rest of a declaration may be on another shard.
        declaring = declaring_dimensions(quads, self.dictionary)
        relations = {key: np.insert(block, -1, 0, axis=0) for key, block in relations.items()}
        documents = [replace(document) for document in self.plan.documents]
        inputs = Inputs(
            self.request.reading,
            self.options.dimensions,
            documents,
            where(quads, ~declaring),
            relations,
            shacl_rules=False,
        )
        inputs.add_facts(quads.compress(declaring, axis=1))
        if inputs.is_uncertain:
            raise refused("data with probabilities")
        for key in self.plan.relations:  # equalities copy the facts of each
            inputs.statements.add(key, np.zeros((key[1] + 3, 0), np.int64))
        self.replace_inputs(inputs)
        return ((shard, *told) for told in self._broadcast() for shard in range(self.plan.shards))

    def _broadcast(self) -> Iterator[tuple[Key, Ints]]:
        """The rules, and the complements of sets, depend on what any shard has seen."""
        if super()._has_sources():
            yield _SOURCES_SEEN, ints([[0]])
        for place, dimension in enumerate(self.inputs.dimensions.values() if self.plan.waiting_rules else ()):
            values = self.dictionary.encode_all(self.inputs.values_of(dimension))
            yield _VALUES, ints([values, np.full(len(values), place)])

    def _start_chase(self, received: Iterable[tuple[Key, Ints]]) -> None:
        for key, block in received:
            self._sources_seen |= key == _SOURCES_SEEN
            for value, place in block.T.tolist() if key == _VALUES else ():
                self._values.setdefault(place, set()).add(self.dictionary[value])
        self._contexts = self._new_contexts(self.pools(self.plan.region))
        share = self._placement, self.number
        closure = ShardClosure(self.inputs.statements, self.program, self._contexts, self._setting, share)
        closure.chase.receive((CROWDED, 1), ints([self._crowded, self._crowded * 0]))
        self.shard_reader, self._rules_digest = ShardReader(closure), digest_of(self.program.rules)
