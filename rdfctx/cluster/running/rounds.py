"""Drives the shards: all take a step, what they send is recorded, and so on until none sends anything."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ...formats.document import Reading
from ...support.errors import RdfctxError, counted
from ..messages import Message
from ..plan import RunPlan, StepResult
from ..shard import SHUFFLE_STEPS, Shard
from .hosts import ShardHost, ShardHosts, ShardLost
from .journal import Journal

Answer = TypeVar("Answer")
_MOST_LOSSES = 5


def _advance(
    host: ShardHost, start: tuple[RunPlan, int, list[str]] | None, taken: int, steps: list[tuple[list[Message], bool]]
) -> StepResult:
    if start:
        host.holder = Shard(*start)
    shard: Shard | None = host.holder
    if shard is None or shard.steps_taken != taken:
        raise ShardLost
    return shard.advance(steps)


def _ask(host: ShardHost, question: Callable[..., Any], *arguments: Any) -> Any:
    if host.holder is None:
        raise ShardLost
    return question(host.holder, *arguments)


def _is_quiet(step: Sequence[StepResult]) -> bool:
    return not any(done.messages for done in step)


class Rounds:
    """A lost shard takes all its steps again from its messages, and sends again all that it ever derived for others.

    `steps` has what was done in each, starting with the reading of the files.
    """

    def __init__(
        self, plan: RunPlan, hosts: ShardHosts, journal: Journal, read: Sequence[StepResult], reading: Reading
    ) -> None:
        self.plan, self._hosts, self._journal, self._reading = plan, hosts, journal, reading
        self.steps: list[Sequence[StepResult]] = []
        self._add_step(read)
        while done := journal.steps.get(f"step {len(self.steps)}"):
            self._add_step(done)
        self._crowded = sorted({term for done in read for term in done.crowded})
        self._taken = [0] * plan.shards
        self._losses: Counter[int] = Counter()

    @property
    def count(self) -> int:
        """The rounds of the chase itself."""
        return max(0, len(self.steps) - 1 - SHUFFLE_STEPS)

    @property
    def sent(self) -> int:
        """The rows that have gone from one worker to another, where a part is taken to be read by any of them."""
        read = sum(message.rows for done in self.steps[0] for message in done.messages)
        outcomes = (outcome for step in self.steps[1:] for outcome in enumerate(step))
        later = sum(message.rows for shard, done in outcomes for message in done.messages if message.receiver != shard)
        return read - read // self.plan.shards + later

    def _add_step(self, step: Sequence[StepResult]) -> None:
        self.steps.append(step)
        for warning in (warning for done in step for warning in done.warnings):
            self._reading.warn(warning)

    def _arguments_for(self, shard: int) -> tuple[Any, ...]:
        taken = self._taken[shard]
        steps = [
            ([message for done in step for message in done.messages if message.receiver == shard], _is_quiet(step))
            for step in self.steps[taken:]
        ]
        return None if taken else (self.plan, shard, self._crowded), taken, steps

    def _note_losses(self, results: dict[int, Any]) -> list[int]:
        lost = [shard for shard, result in results.items() if isinstance(result, ShardLost)]
        for shard in lost:
            self._taken[shard] = 0
            self._losses[shard] += 1
            self._reading.progress("a worker was lost; rebuilding its part of the graph")
            if self._losses[shard] > _MOST_LOSSES:
                raise RdfctxError(
                    f"one part of the graph lost its worker {self._losses[shard]} times, perhaps for lack of memory. "
                    "The same command goes on from here, and more workers need less memory each"
                )
        return lost

    def _step(self) -> None:
        results: dict[int, Any] = {}
        pending = list(range(self.plan.shards))
        while pending:
            results |= (new := self._hosts.run(_advance, {shard: self._arguments_for(shard) for shard in pending}))
            pending = self._note_losses(new)
        step = list(results.values())
        if len({done.rules for done in step}) > 1:
            raise RdfctxError("the workers do not have the same rules; they all need the same version of rdfctx")
        self._journal.record(f"step {len(self.steps)}", step)
        self._taken = [len(self.steps)] * self.plan.shards
        self._add_step(step)
        held, sent = sum(done.facts for done in step), sum(message.rows for done in step for message in done.messages)
        chasing = f"chasing: round {self.count:,}, {counted(held, 'fact')}, {sent:,} sent"
        self._reading.progress(chasing if self.count else "gathering the annotations")

    def _is_saturated(self) -> bool:
        # After each quiet round, one more of the rules that wait for that is started.
        chased = self.steps[SHUFFLE_STEPS + 1 :]
        is_quiet = bool(chased) and _is_quiet(chased[-1]) and all(self._taken)
        return is_quiet and sum(map(_is_quiet, chased)) > self.plan.waiting_rules

    def saturate(self) -> None:
        while not self._is_saturated():
            self._step()

    def ask_each(self, question: Callable[..., Answer], arguments: Sequence[tuple[Any, ...]]) -> list[Answer]:
        """What each shard answers. Raises ShardLost if one must be rebuilt, which voids its earlier answers."""
        results = self._hosts.run(_ask, {shard: (question, *given) for shard, given in enumerate(arguments)})
        if self._note_losses(results):
            raise ShardLost
        return list(results.values())

    def ask(self, question: Callable[..., Answer], *arguments: Any) -> list[Answer]:
        return self.ask_each(question, [arguments] * self.plan.shards)

    def finish(self, reading: Callable[["Rounds"], Answer]) -> Answer:
        """Read the result by asking the shards, as often as it takes."""
        while True:
            try:
                return reading(self)
            except ShardLost:
                self.saturate()
