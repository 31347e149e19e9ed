"""Link loss and noise, and a step that takes them.

Each step draws for every edge and every node, cut or not, so all cuts meet the same draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import sparse

from consensus_sim.arrays import Floats, Mask, read_only
from consensus_sim.errors import InputError
from consensus_sim.model.dynamics import Dynamics, Flow
from consensus_sim.options import DEFAULT_SAMPLES, Options

_Mixing: TypeAlias = Callable[[Floats, Mask | None, Generator], Floats]
"""From the states and the links that are up in each run (edges × runs) to the next states."""


@dataclass(frozen=True)
class Disturbance:
    loss: float
    noise: float
    samples: int
    time_limit: float | None = None

    @classmethod
    def of(cls, options: Options, dynamics: Dynamics) -> "Disturbance | None":
        """None if all runs would be alike. A dynamics with a `step` may draw for itself."""
        if not (options.loss or options.noise or (options.samples and dynamics.has_step)):
            return None
        if isinstance(dynamics, Flow) or (dynamics.shares is None and not dynamics.has_step):
            raise InputError(
                "Loss and noise act on single steps, which this dynamics does not take. "
                "Drop them, or pass --dynamics discrete."
            )
        samples = options.samples or DEFAULT_SAMPLES
        return cls(options.loss, options.noise, samples, options.time_limit)

    def step_of(self, dynamics: Dynamics, kept: Mask) -> Callable[[Floats, Generator], Floats]:
        """One step of all runs, which stand side by side for each start vector."""
        mix = _one_by_one(dynamics, kept) if dynamics.shares is None else _together(dynamics, kept)

        def step(z: Floats, rng: Generator) -> Floats:
            following = mix(z, self._links_up(len(kept), rng) if self.loss else None, rng)
            if self.noise:
                draws = rng.standard_normal(z.shape)
                draws *= self.noise
                following += draws
            return dynamics.held(following, z)

        return step

    def _links_up(self, edge_count: int, rng: Generator) -> Mask:
        # Raw words are several times as quick to draw as floats.
        size = edge_count * self.samples
        words = rng.bit_generator.random_raw(size // 2 + 1).view(np.uint32)[:size]
        return (words >= int(self.loss * 2**32)).reshape(edge_count, self.samples)


def _together(dynamics: Dynamics, kept: Mask) -> _Mixing:
    """z_i moves by p_ij (z_j − z_i) for each link that is up."""
    assert dynamics.shares is not None
    network = dynamics.network
    m = network.edge_count
    shape = m, network.node_count
    places = network.edges.ravel().astype(np.int32), np.arange(0, 2 * m + 1, 2)
    signs = np.tile([1.0, -1.0], m)
    differences = sparse.csr_array((signs, *places), shape=shape)
    shares = -signs * (dynamics.shares * kept[:, None]).ravel()
    pulls = sparse.csr_array(sparse.csr_array((shares, *places), shape=shape).T)
    moves = pulls @ differences

    def mix(z: Floats, up: Mask | None, rng: Generator) -> Floats:
        if up is None:
            change: Floats = moves @ z
        else:
            runs = up.shape[1]
            drops = (differences @ z).reshape(m, z.shape[1] // runs, runs)
            drops *= up[:, None]
            change = pulls @ drops.reshape(m, z.shape[1])
        change += z
        return change

    return mix


def _one_by_one(dynamics: Dynamics, kept: Mask) -> _Mixing:
    def mix(z: Floats, up: Mask | None, rng: Generator) -> Floats:
        if up is None:
            return dynamics.step(z, kept, rng)
        following = np.empty(z.shape)
        for run, works in enumerate(up.T):
            own = slice(run, None, up.shape[1])
            following[:, own] = dynamics.step(z[:, own], read_only(kept & works), rng)
        return following

    return mix
