"""How the core calls a dynamics: with the time, with all variables, and with the answers checked.

The core's states z have all variables in one array: the n rows of the first variable, then the n
rows of the second, and so on. A column is one run.
"""

import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import count, islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats, Mask, read_only
from consensus_sim.numerics.evolution.stepping import Blocks

if TYPE_CHECKING:
    from consensus_sim.model.dynamics import Dynamics

HIDDEN_STATE = (
    "gives different answers to the same input, so its values depend on the order of the calls, "
    "and nothing is proven. Keep nothing between calls, and draw only from `rng`."
)
CALL_COST = 2e4
"""The nanoseconds that a function of a few NumPy calls takes, however small the network."""
_BLOCK = 16
"""The steps in a block: enough to spread its overhead, and few enough to waste little."""
_BLOCK_NUMBERS = 2**23
"""A block has fewer steps if its states would hold more numbers than this."""


@dataclass(frozen=True)
class Stepper:
    """A wrapper that calls a dynamics, checks its answers, and names the plugin in errors."""

    dynamics: "Dynamics"

    @property
    def title(self) -> str:
        """The name of the dynamics, as the subject of a message."""
        entry = self.dynamics.registered_as
        return f"The dynamics {entry.name if entry else type(self.dynamics).__name__!r}"

    def note_fault(self, fault: str) -> None:
        """Record a fault of the step, which results will show as a note in place of a proof."""
        if (note := f"{self.title} {fault}") not in self.dynamics.known_faults:
            self.dynamics.known_faults.append(note)

    def cost(self, columns: int) -> float:
        """Estimate the nanoseconds that `step` takes for states with this number of `columns`."""
        dynamics = self.dynamics
        calls = (2 if self._moves_leaders else 1) * (2 if dynamics.link_uptime < 1 else 1)
        return calls * (dynamics.is_vectorised * CALL_COST + dynamics.step_cost * columns)

    def start(self, initial: Floats) -> Floats:
        """Return the states z at t = 0, from x(0) as n × columns."""
        shape = self._shape(initial.shape[1])
        with self._blamed():
            states = self._checked(self.dynamics.first_states(initial), shape, "first_states")
        return states.reshape(-1, initial.shape[1]) if self.dynamics.variables > 1 else states

    def affine_start(self, initial: Floats) -> Floats:
        """Return the first states z, split into a part linear in x(0) and a constant part.

        There is a column for each column of `initial`, and last the state from x(0) = 0, such as a
        leader's speed.
        """
        origin = self.start(np.zeros((len(initial), 1)))
        return np.hstack([self.start(initial) - origin, origin])

    def step(self, z: Floats, kept: Mask, rng: Generator, t: int) -> Floats:
        """Return z after step t. With time or memory, a leader steps as if its links were cut."""
        network = self.dynamics.network
        states = z.reshape(self._shape(z.shape[1]))
        following = self._mean_step(states, kept, rng, t)
        if self._moves_leaders:
            apart = read_only((kept.T & network.edges_among(network.followers)).T)
            alone = self._mean_step(states, apart, rng, t)
            return np.where(network.followers[:, None], following, alone).reshape(z.shape)
        return self.dynamics.held(following, states).reshape(z.shape)

    def deviations(self, z: Floats, kept: Mask) -> Floats:
        """Return each column's deviation, which is measured on the first variable."""
        states = z[: self.dynamics.network.node_count]
        with self._blamed():
            return self._checked(self.dynamics.deviations(states, kept), z.shape[1:], "deviations")

    def blocks(self, z: Floats, kept: Mask, rng: Generator, steps: int | None, t: int) -> Blocks:
        """Yield the states from time t on, several steps at a time, as `Dynamics.blocks` does."""
        if not self.dynamics.overrides("blocks"):
            yield from self.step_by_step(z, kept, rng, steps, t)
            return
        with self._blamed():
            blocks = iter(self.dynamics.blocks(z, kept, rng, steps))
        # Looking at a state can take time, and the first two blocks show any wrong shape.
        for states, deviations in islice(blocks, 2):
            with self._blamed():
                self._checked(states[0], z.shape, "blocks")
            yield states, deviations
        yield from blocks

    def step_by_step(
        self, z: Floats, kept: Mask, rng: Generator, steps: int | None, t: int
    ) -> Blocks:
        """Yield blocks of states by calling `step` for each: the default `Dynamics.blocks`."""
        kept = read_only(kept)
        yield [z], self.deviations(z, kept).sum(keepdims=True)
        size = min(_BLOCK, _BLOCK_NUMBERS // z.size + 1)
        for done in count(0, size) if steps is None else range(0, steps, size):
            states = []
            deviations = []
            for k in range(size if steps is None else min(size, steps - done)):
                z = self.step(z, kept, rng, t + done + k)
                states.append(z)
                deviations.append(self.deviations(z, kept).sum())
                if math.isinf(deviations[-1]):
                    break
            yield states, np.array(deviations)
            if math.isinf(deviations[-1]):
                return

    @property
    def _moves_leaders(self) -> bool:
        dynamics = self.dynamics
        return bool(dynamics.network.leaders) and (dynamics.variables > 1 or dynamics.asks_for_time)

    def _mean_step(self, states: Floats, kept: Mask, rng: Generator, t: int) -> Floats:
        """Call the plugin's step. Under loss, average it with the step on no links, by uptime."""
        dynamics = self.dynamics
        uptime = dynamics.link_uptime
        time = {"t": t} if dynamics.asks_for_time else {}
        with self._blamed():
            answer = dynamics.step(states, kept, rng, **time)
            following = self._checked(answer, states.shape, "step")
            if uptime == 1:
                return following
            alone = dynamics.step(states, read_only(np.zeros(kept.shape, bool)), rng, **time)
        return uptime * following + (1 - uptime) * alone

    def _shape(self, columns: int) -> tuple[int, ...]:
        """Return the shape of the array of states that is passed to the plugin's methods."""
        n = self.dynamics.network.node_count
        variables = self.dynamics.variables
        return (n, columns) if variables == 1 else (variables, n, columns)

    def _checked(self, answer: Any, shape: tuple[int, ...], method: str) -> Floats:
        if np.shape(answer) != shape:
            found = "None" if answer is None else f"the shape {np.shape(answer)}"
            axes = ("variables", "nodes", "columns")[-len(shape) :]
            raise TypeError(
                f"{type(self.dynamics).__name__}.{method} returned {found}, not {shape}, which is "
                f"{' × '.join(axes)}"
            )
        return np.asarray(answer, float)

    def _blamed(self) -> AbstractContextManager[None]:
        entry = self.dynamics.registered_as
        return entry.blamed() if entry else nullcontext()
