"""Link loss and noise, and a step that includes them.

Each step draws random numbers for every edge and every node, cut or not, so that all cuts are run
with the same numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats, Mask, read_only
from consensus_sim.errors import InputError
from consensus_sim.model.dynamics import Dynamics, Flow
from consensus_sim.model.stepper import Stepper
from consensus_sim.numerics.evolution.laplacian import Laplacian
from consensus_sim.options import DEFAULT_SAMPLES, Options

_Mixing: TypeAlias = Callable[[Floats, Mask | None, Generator, int], Floats]
"""Maps the states, the working links (edges × runs), `rng` and t to the next states."""


@dataclass(frozen=True)
class Disturbance:
    """The sources of randomness in a run, and the number of runs that are sampled."""

    loss: float
    noise: float
    samples: int
    draws: bool
    """Whether the step itself takes random numbers."""

    @classmethod
    def of(cls, options: Options, dynamics: Dynamics, draws: bool) -> "Disturbance | None":
        """Return the disturbance in `options`, or None if all runs would be alike.

        If the user gives `samples`, any dynamics that has a `step` is sampled.
        """
        if not (options.loss or options.noise or draws or (options.samples and dynamics.has_step)):
            return None
        if isinstance(dynamics, Flow) or (dynamics.shares is None and not dynamics.has_step):
            raise InputError(
                "Loss and noise act on single steps, which this dynamics does not take. "
                "Drop them, or pass --dynamics discrete."
            )
        samples = options.samples or DEFAULT_SAMPLES
        return cls(options.loss, options.noise, samples, draws)

    def step_of(self, dynamics: Dynamics, kept: Mask) -> Callable[[Floats, Generator, int], Floats]:
        """Return a function that steps all runs. One start vector's runs are adjacent columns."""
        mix = _by_its_step(dynamics, kept) if dynamics.shares is None else _together(dynamics, kept)
        network = dynamics.network

        def step(z: Floats, rng: Generator, t: int) -> Floats:
            following = mix(z, self._links_up(len(kept), rng) if self.loss else None, rng, t)
            if self.noise:
                draws = rng.standard_normal((network.node_count, z.shape[1]))
                draws *= self.noise
                draws[list(network.leaders)] = 0
                following[: network.node_count] += draws
            return following

        return step

    def _links_up(self, edge_count: int, rng: Generator) -> Mask:
        # Raw words are several times as quick to draw as floats.
        size = edge_count * self.samples
        words = rng.bit_generator.random_raw(size // 2 + 1).view(np.uint32)[:size]
        return (words >= int(self.loss * 2**32)).reshape(edge_count, self.samples)


def _together(dynamics: Dynamics, kept: Mask) -> _Mixing:
    """Return a step for all runs at once: z_i gains p_ij (z_j − z_i) for each working link."""
    assert dynamics.shares is not None
    m = dynamics.network.edge_count
    differences, pulls = Laplacian(dynamics.network, -dynamics.shares * kept[:, None]).factors
    moves = pulls @ differences

    def mix(z: Floats, up: Mask | None, rng: Generator, t: int) -> Floats:
        if up is None:
            change: Floats = moves @ z
        else:
            runs = up.shape[1]
            drops = (differences @ z).reshape(m, z.shape[1] // runs, runs)
            drops *= up[:, None]
            change = pulls @ drops.reshape(m, z.shape[1])
        change += z
        return dynamics.held(change, z)

    return mix


def _by_its_step(dynamics: Dynamics, kept: Mask) -> _Mixing:
    stepper = Stepper(dynamics)

    def mix(z: Floats, up: Mask | None, rng: Generator, t: int) -> Floats:
        if up is None:
            return stepper.step(z, kept, rng, t)
        if dynamics.is_vectorised:
            masks = np.tile(up & kept[:, None], z.shape[1] // up.shape[1])
            return stepper.step(z, read_only(masks), rng, t)
        following = np.empty(z.shape)
        for run, works in enumerate(up.T):
            own = slice(run, None, up.shape[1])
            following[:, own] = stepper.step(z[:, own], read_only(kept & works), rng, t)
        return following

    return mix
