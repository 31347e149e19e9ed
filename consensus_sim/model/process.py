"""A dynamics with its start and timing: all that decides a run, but for the cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.model.dynamics import Dynamics, spread
from consensus_sim.model.timing import Timing
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.circuit import Circuit
from consensus_sim.numerics.quadratic import Quadratic
from consensus_sim.numerics.stepping import Blocks
from consensus_sim.numerics.trace import Trace
from consensus_sim.streams import Stream

# By default, stepping stops after about two seconds' work.
_DEFAULT_WORK = 2e9
_FEWEST_STEPS = 20
_MOST_STEPS = 1_000_000


@dataclass(frozen=True)
class Total:
    """J by stepping."""

    value: float
    steps: int
    is_whole: bool
    """False if the limit on steps came before the horizon or the tolerance."""


class Process:
    """`vectors` is x(0) as n × columns, or None for the average over all starts."""

    def __init__(
        self,
        network: Network,
        dynamics: Dynamics,
        timing: Timing,
        seed: int,
        vectors: Floats | None,
    ) -> None:
        self.network = network
        self.dynamics = dynamics
        self.timing = timing
        self.seed = seed
        self.vectors = vectors

    @cached_property
    def circuit(self) -> Circuit | None:
        """The matrices of J, if the dynamics has terms. A like discount stands in for a horizon."""
        terms = self.dynamics.terms(self.timing.like_discount)
        if terms is None:
            return None
        return Circuit(self.network, self.dynamics.conductances, terms, self.vectors is None)

    @cached_property
    def form(self) -> Quadratic | None:
        """J in closed form, on the `circuit`."""
        if self.circuit is None:
            return None
        if self.vectors is None:
            return Trace(self.circuit, self.seed)
        return Quadratic(self.circuit, self.start)

    @property
    def initial(self) -> Floats:
        """x(0), as n × columns. For the average, columns whose J add up to it."""
        if self.vectors is not None:
            return self.vectors
        assert self.form
        return self.form.sources

    @cached_property
    def limit(self) -> Floats | None:
        return self.dynamics.limit(self.initial)

    @cached_property
    def start(self) -> Floats:
        """What is stepped: x(0), less the limit if that is known."""
        return self.initial if self.limit is None else self._relative(self.initial - self.limit)

    @cached_property
    def first_deviation(self) -> float:
        return spread(self.start) if self.limit is None else float(np.vdot(self.start, self.start))

    def state(self, z: Floats) -> Floats:
        """x(t), from what is stepped."""
        return z if self.limit is None else z + self.limit

    def restarted(self, z: Floats) -> "Process":
        """The process that starts where this one has got to."""
        z = self._relative(z)
        later = Process(self.network, self.dynamics, self.timing, self.seed, self.state(z))
        later.circuit = self.circuit
        later.limit = self.limit
        later.start = z  # x − limit would lose its last digits.
        return later

    def has_converged(self, z: Floats) -> bool:
        """Whether nothing is left of the start but rounding error."""
        if self.limit is None:
            return False
        return bool(np.abs(self._relative(z)).max() <= 1e-14 * np.abs(self.start).max())

    def rng(self) -> np.random.Generator:
        """The draws of a run, which are the same under every cut."""
        return Stream.DYNAMICS.rng(self.seed)

    def blocks(self, cut: Cut, steps: int | None) -> Blocks:
        """The start and so many steps, under one cut."""
        return self.dynamics.blocks(self.start, self.network.without(cut), self.rng(), steps)

    @property
    def default_steps(self) -> int:
        """Where a run stops at the latest if it has neither `max_steps` nor a horizon."""
        affordable = _DEFAULT_WORK / self.dynamics.step_cost / self.start.shape[1]
        return int(np.clip(affordable, _FEWEST_STEPS, _MOST_STEPS))

    def total(self, cut: Cut) -> Total:
        """J under one cut, by stepping up to the horizon, or else to the tolerance."""
        timing = self.timing
        last = timing.max_steps if timing.horizon is None else timing.horizon
        t = 0
        value = 0.0
        for _, deviations in self.blocks(cut, self.default_steps if last is None else last):
            terms = timing.emphasis(t, t + len(deviations)) * deviations
            if needed := self.until_tolerance(terms):
                return Total(value + float(terms[:needed].sum()), t + needed - 1, True)
            value += float(terms.sum())
            t += len(terms)
            if timing.horizon is not None and self.is_spent(t, deviations[-1], value):
                return Total(value, t - 1, True)
        return Total(value, t - 1, False)

    def until_tolerance(self, terms: Floats, floor: float = 0.0) -> int | None:
        """How many of these terms a run takes if it ends among them, by nearing its `floor`."""
        ends = np.isinf(terms)
        if self.timing.horizon is None:
            ends |= terms - floor <= self.timing.tolerance * self.first_deviation
        return int(ends.argmax()) + 1 if ends.any() else None

    def is_spent(self, t: int, deviation: float, total: float) -> bool:
        """Whether the terms from t to the horizon are below the rounding of the total."""
        left = self.timing.emphasis_left(t)
        return not left or (self.dynamics.contracts and deviation * left <= 1e-17 * total)

    def _relative(self, z: Floats) -> Floats:
        """z without what rounding has left of the limit in it."""
        limit = self.dynamics.limit(z)
        return z if limit is None else z - limit
