"""Logarithms of chances and odds that stay finite."""

import numpy as np

from ...columns.arrays import Floats

# What stands for the logarithm of 0. No number of ordinary reports outweighs it, and sums keep their precision.
_IMPOSSIBLE = -1e5


def log(chances: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(chances), _IMPOSSIBLE)


def logit(chances: Floats) -> Floats:
    return log(chances) - log(1 - chances)


def expit(log_odds: Floats) -> Floats:
    chances: Floats = np.exp(-np.logaddexp(0, -log_odds))
    return chances
