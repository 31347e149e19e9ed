"""One independent random stream for each use of a seed."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The numbers are part of what a seed means, so they never change."""

    NETWORK = 0
    WEIGHTS = 1
    START = 2
    ADVERSARY = 3
    SCORING = 4
    DYNAMICS = 5
    DESIGN = 6
    PROBES = 7
    PLANNING = 8

    def rng(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, self.value])
