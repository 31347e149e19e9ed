"""A dynamics with its start and timing: all that decides a run, but for the cut."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.model.dynamics import Dynamics, spread
from consensus_sim.model.modes import SETTLED, Modes, settling_time
from consensus_sim.model.starts import Unknown
from consensus_sim.model.timing import Timing
from consensus_sim.model.worst import WorstCase
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.circuit import Circuit
from consensus_sim.numerics.form import Form
from consensus_sim.numerics.quadratic import Quadratic
from consensus_sim.numerics.trace import IDENTITY_NODES, Trace
from consensus_sim.progress import report
from consensus_sim.streams import Stream

# By default, stepping stops after about two seconds' work, in nanoseconds.
_DEFAULT_WORK = 2e9
_FEWEST_STEPS = 20
_MOST_STEPS = 1_000_000

_BRIEF_WORK = 1e7
"""So much stepping is too little to be worth replacing by modes."""
_SETTLING_WORK = 5e8
"""What the modes may cost for a settling time, which nobody has asked to wait for."""
_STEPPING_SHARE = 16
"""Stepping settles the quick runs, and first gets one part in so many of that work."""


@dataclass(frozen=True)
class Total:
    """J, or the rest of it, under one cut."""

    value: float
    steps: int
    is_whole: bool = True
    """False if the limit on steps came before the horizon or the tolerance."""


class Process:
    def __init__(
        self,
        network: Network,
        dynamics: Dynamics,
        modes: Modes | None,
        timing: Timing,
        seed: int,
        start: Floats | Unknown,
    ) -> None:
        self.network = network
        self.dynamics = dynamics
        self.modes = modes
        self.timing = timing
        self.seed = seed
        self.vectors = None if isinstance(start, Unknown) else start
        """x(0) as n × columns, if it is given."""
        self.is_average = start is Unknown.AVERAGE
        self.worst = WorstCase(modes, timing, seed) if modes and start is Unknown.WORST else None

    @cached_property
    def circuit(self) -> Circuit | None:
        """The matrices of J, if the dynamics has terms. A like discount stands in for a horizon."""
        terms = self.dynamics.terms(self.timing.like_discount)
        return None if terms is None else Circuit(self.network, self.dynamics.conductances, terms)

    @cached_property
    def form(self) -> Form | None:
        """J in closed form, on the `circuit`; for the worst start, a guide to it."""
        if self.circuit is None:
            return None
        if self.worst:
            return self.worst.guide
        if self.is_average:
            return Trace(self.circuit, self.seed)
        return Quadratic(self.circuit, self.start)

    @property
    def initial(self) -> Floats:
        """x(0), as n × columns: for the average, columns whose J add up to it or estimate it.

        For the worst start it is the uncut network's; see `under`.
        """
        if self.vectors is not None:
            return self.vectors
        if self.worst:
            return self.worst.slowest(()).vector[:, None]
        assert self.form
        return self.form.sources

    @property
    def is_sketched(self) -> bool:
        """Whether stepping only estimates the deviation."""
        return self.is_average and self.network.node_count > IDENTITY_NODES

    @cached_property
    def limit(self) -> Floats | None:
        return self.dynamics.limit(self.initial)

    @cached_property
    def start(self) -> Floats:
        """What is stepped: x(0), less the limit if that is known."""
        return self.initial if self.limit is None else self._relative(self.initial - self.limit)

    @cached_property
    def first_deviation(self) -> float:
        if self.is_average:
            return self.network.node_count - 1
        return spread(self.start) if self.limit is None else float(np.vdot(self.start, self.start))

    def state(self, z: Floats) -> Floats:
        """x(t), from what is stepped."""
        return z if self.limit is None else z + self.limit

    def under(self, cut: Cut) -> "Process":
        """The process that runs under this cut, on which the worst start depends."""
        return self._from(self.worst.slowest(cut).vector[:, None]) if self.worst else self

    def restarted(self, z: Floats) -> "Process":
        """The process that starts where this one has got to."""
        z = self._relative(z)
        later = self._from(self.state(z))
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

    @property
    def step_cost(self) -> float:
        """About how many nanoseconds a step takes."""
        n = self.network.node_count
        columns = n if self.is_average and not self.is_sketched else self.initial.shape[1]
        return self.dynamics.step_cost * columns

    @property
    def default_steps(self) -> int:
        """Where a run stops at the latest if it has neither `max_steps` nor a horizon."""
        return int(np.clip(_DEFAULT_WORK / self.step_cost, _FEWEST_STEPS, _MOST_STEPS))

    def total(self, cut: Cut, t: int = 0, z: Floats | None = None) -> Total:
        """J up to the horizon, or else to the tolerance. From time t on, if z is the state then.

        A long horizon is summed by the modes, once stepping has cost as much as they will.
        """
        timing = self.timing
        if timing.horizon is None:
            last = self.default_steps if timing.max_steps is None else timing.max_steps
            return self._stepped(cut, t, z, last)
        if self.modes is None:
            return self._stepped(cut, t, z, timing.horizon)
        is_trace = z is None and self.is_average and not self.is_sketched
        vectors = None if is_trace else (self.start if z is None else z)
        patience = int(max(_BRIEF_WORK, self.modes.cost(vectors)) / self.step_cost)
        brief = self._stepped(cut, t, z, min(timing.horizon, t + patience))
        if brief.is_whole:
            return brief
        value = self.modes.evaluate(
            cut, vectors, lambda decays, shares: float(shares @ timing.total_of(decays, t))
        )
        return self._stepped(cut, t, z, timing.horizon) if value is None else Total(value, 0)

    def settling(self, cut: Cut, among: int = 1) -> int | None:
        """The first step with at most 1% of the first distance from agreement.

        None if that never comes, comes after the horizon, or would take long to find out, with
        the time for that shared `among` so many cuts.
        """
        time = self._settling(cut, _SETTLING_WORK / among) if cut else self._uncut_settling
        horizon = self.timing.horizon
        return None if math.isinf(time) or (horizon is not None and time > horizon) else int(time)

    def rate(self, cut: Cut) -> float | None:
        """ρ, if the start is the worst."""
        return self.worst.slowest(cut).rate if self.worst else None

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

    def _stepped(self, cut: Cut, t: int, z: Floats | None, last: int) -> Total:
        kept = self.network.without(cut)
        value = 0.0
        z = self.start if z is None else z
        for _, deviations in self.dynamics.blocks(z, kept, self.rng(), last - t):
            terms = self.timing.emphasis(t, t + len(deviations)) * deviations
            if needed := self.until_tolerance(terms):
                return Total(value + float(terms[:needed].sum()), t + needed - 1)
            value += float(terms.sum())
            t += len(terms)
            if self.timing.horizon is not None and self.is_spent(t, deviations[-1], value):
                return Total(value, t - 1)
            if t * self.step_cost > _DEFAULT_WORK / 10:
                report(f"step {t:,} of a run", t / (last + 1))
        return Total(value, t - 1, is_whole=False)

    @cached_property
    def _uncut_settling(self) -> float:
        return self._settling((), _SETTLING_WORK)

    def _settling(self, cut: Cut, work: float) -> float:
        first = self.first_deviation
        if not first:
            return 0
        if self.worst:
            return settling_time(np.array([self.worst.slowest(cut).decay]), np.ones(1), 1)
        if self.modes is None:
            limits = (self.timing.horizon, self.timing.max_steps, self.default_steps)
            return self._stepped_settling(cut, next(each for each in limits if each is not None))
        vectors = None if self.is_average else self.start
        cost = self.modes.cost(vectors, is_late=True)
        time = math.inf
        if cost > _BRIEF_WORK and not self.is_average:
            steps = int(work / _STEPPING_SHARE / self.step_cost)
            time = self._stepped_settling(cut, steps) if steps >= _FEWEST_STEPS else time
        if math.isinf(time) and cost <= work:
            found = self.modes.evaluate(
                cut,
                vectors,
                lambda decays, shares: settling_time(decays, shares, first),
                is_late=True,
            )
            return found or math.inf
        return time

    def _stepped_settling(self, cut: Cut, steps: int) -> float:
        t = 0
        kept = self.network.without(cut)
        for _, deviations in self.dynamics.blocks(self.start, kept, self.rng(), steps):
            if (settled := deviations <= SETTLED * self.first_deviation).any():
                return t + int(settled.argmax())
            t += len(deviations)
        return math.inf

    def _from(self, vectors: Floats) -> "Process":
        other = Process(self.network, self.dynamics, self.modes, self.timing, self.seed, vectors)
        other.circuit = self.circuit
        return other

    def _relative(self, z: Floats) -> Floats:
        """z without what rounding has left of the limit in it."""
        limit = self.dynamics.limit(z)
        return z if limit is None else z - limit
