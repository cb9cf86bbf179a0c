"""Union-find on arrays."""

import numpy as np

from .arrays import Flags, Ints, run_starts, sort_with_order


class Forest:
    """`roots[n]` is always the lowest node connected to n."""

    def __init__(self, size: int = 0) -> None:
        self.roots: Ints = np.arange(size)

    def include(self, size: int) -> None:
        if size > len(self.roots):
            self.roots = np.concatenate((self.roots, np.arange(len(self.roots), size)))

    def link(self, left: Ints, right: Ints) -> Flags:
        """Connect the pairs, and flag just enough of them to make the new connections."""
        self.include(int(max(left.max(initial=0), right.max(initial=0))) + 1)
        needed = np.zeros(len(left), np.bool_)
        edges = np.arange(len(left))
        while True:
            first, second = self.roots[left[edges]], self.roots[right[edges]]
            separate = first != second
            if not separate.any():
                return needed
            edges, first, second = edges[separate], first[separate], second[separate]
            low, high = np.minimum(first, second), np.maximum(first, second)
            # Each root hooks onto its lowest neighbour, so a star collapses in two passes.
            _, by_low = sort_with_order(low)
            ordered, by_high = sort_with_order(high[by_low])
            hooks = by_low[by_high[run_starts(ordered)]]
            needed[edges[hooks]] = True
            self.roots[high[hooks]] = low[hooks]
            while not np.array_equal(jumped := self.roots[self.roots], self.roots):
                self.roots = jumped
