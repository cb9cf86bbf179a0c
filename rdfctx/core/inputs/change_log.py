"""The quads that a series of changes removed and added, for a store to write."""

import numpy as np

from ...columns.arrays import QuadBlock, concatenate, distinct, groups
from ...formats.rdf.quads import NO_PLACED_QUADS


class ChangeLog:
    """Quads have their documents. Each entry removed only what was there, and added only what was not."""

    def __init__(self) -> None:
        self.entries: list[tuple[QuadBlock, QuadBlock]] = []

    def record(self, removed: QuadBlock, added: QuadBlock) -> None:
        self.entries.append((removed, added))

    def net(self) -> tuple[QuadBlock, QuadBlock]:
        """What is removed and what is added by all entries together."""
        # A file may state one quad twice.
        blocks = [distinct(block) for entry in self.entries for block in entry]
        if not (quads := concatenate([NO_PLACED_QUADS, *blocks])).size:
            return NO_PLACED_QUADS, NO_PLACED_QUADS
        signs = np.tile([-1, 1], len(self.entries)).repeat([block.shape[1] for block in blocks])
        samples, which = groups(quads)
        balance = np.bincount(which, signs)
        return quads.take(samples[balance < 0], axis=1), quads.take(samples[balance > 0], axis=1)

    def clear(self) -> None:
        self.entries = []
