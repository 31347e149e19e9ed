"""An example dynamics: the trimmed mean (W-MSR) of LeBlanc, Zhang, Koutsoukos and Sundaram.

Each node drops the f highest values above its own and the f lowest below, and averages the rest.
The honest nodes then agree in spite of f liars, for as long as enough links join every two groups.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from consensus_sim import InputError, Network, hookimpl
from consensus_sim.modelling import Dynamics

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class TrimmedMean(Dynamics):
    """W-MSR. The `liars`, such as 0+7, tell each neighbour what pushes it away from the middle."""

    def __init__(self, network: Network, *, liars: str = "") -> None:
        super().__init__(network, network.weights)
        self._is_honest = np.ones(network.node_count, bool)
        names = [name for name in liars.split("+") if name]
        lost = set(map(str, network.omitted))
        self._is_honest[[network.node_index(name) for name in names if name not in lost]] = False
        self._trim = len(names)
        if not self._is_honest.any():
            raise InputError("Every node is a liar. Leave at least one honest.")

    def step(self, states: Floats, kept: Mask, rng: Generator) -> Floats:
        return np.column_stack([self._next(x, kept) for x in states.T])

    def deviations(self, states: Floats, kept: Mask) -> Floats:
        """Only the honest nodes need to agree."""
        honest = states[self._is_honest]
        return np.asarray(np.sum((honest - honest.mean(axis=0)) ** 2, axis=0))

    def _next(self, x: Floats, kept: Mask) -> Floats:
        links = self.network.edges[kept]
        listeners = links.ravel()
        speakers = links[:, ::-1].ravel()
        lies = np.sign(x[listeners] - x[self._is_honest].mean()) * np.ptp(x[self._is_honest])
        gaps = np.where(self._is_honest[speakers], x[speakers] - x[listeners], lies)

        order = np.lexsort((gaps, listeners))
        listeners = listeners[order]
        gaps = gaps[order]
        places = np.arange(len(gaps))
        is_lowest = places - np.searchsorted(listeners, listeners) < self._trim
        is_highest = np.searchsorted(listeners, listeners, "right") - places <= self._trim
        is_used = ~((is_lowest & (gaps < 0)) | (is_highest & (gaps > 0)))

        pulls = np.bincount(listeners, gaps * is_used, len(x))
        counts = np.bincount(listeners, is_used, len(x)) + 1
        return np.asarray(x + self._is_honest * pulls / counts)


@hookimpl
def register_dynamics(register: Callable[..., None]) -> None:
    register("trimmed-mean", TrimmedMean)
