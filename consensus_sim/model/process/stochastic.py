"""Many seeded runs under loss, noise or a step that draws, stepped together."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import count

import numpy as np
from numpy.random import Generator
from scipy import linalg

from consensus_sim.arrays import Floats, Mask, read_only
from consensus_sim.errors import InputError
from consensus_sim.model.dynamics import Dynamics, agreed_value
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.disturbances import Disturbance
from consensus_sim.model.process.segments import Segment, Total
from consensus_sim.model.starts.named import Unknown
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.forms.quadratic import is_unbalanced
from consensus_sim.runtime import sizes
from consensus_sim.runtime.seeds import Stream

_MOST_NUMBERS = 10**8
"""The limit on the runs times the nodes and edges. A step holds a few arrays of this size."""
_BLOCK_NUMBERS = 2**19
_LONGEST_BLOCK = 32
_RANDOM_COLUMNS = 16
"""On a large network, this many random columns stand for the noise in a guide."""
_REMEMBERED_TOTALS = 64
_WORK_A_SECOND = 2.5e7
"""The nanoseconds that a run with a tail may step for each second of a time limit."""
_WORK_BEFORE_AN_EXACT_TAIL = 6e8
"""The nanoseconds that the runs are stepped for, if the expectation of their tail is known."""
_SETTLING_SHARE = 4
"""The work allowed for a settling time is multiplied by this, as `step_cost` errs high."""
_MOST_EXCESS = 0.5
"""The mean dynamics' tail is not trusted if randomness adds more than this share to it."""
_TIME_CONSTANTS = 10
"""A run's time constant is its tail divided by its deviation. This many leave little of J."""
_CALL_COST = 5e4
_ENTRY_COST = 8
"""The nanoseconds of a step are `_CALL_COST`, plus this for each node and edge of each run."""


class Ensemble(Process):
    """Many random runs of one dynamics. Its deviation and its J are means over the runs.

    The states have a column for each start vector and run, and the runs of one start vector are
    adjacent. `mean` is the process without chance that the expected state follows.
    """

    has_tail = False
    _stream = Stream.DYNAMICS

    def __init__(
        self, mean: Process, dynamics: Dynamics, disturbance: Disturbance, runs: Floats
    ) -> None:
        super().__init__(mean.network, dynamics, None, mean.timing, mean.seed, runs)
        self.vectors = mean.vectors
        self.is_average = mean.is_average
        self.moves_limit = mean.moves_limit
        self.samples = disturbance.samples
        self.circuit = None
        self._mean = mean
        self._disturbance = disturbance
        self._runs = runs
        self._totals = lru_cache(_REMEMBERED_TOTALS)(super().total)
        if mean.has_exact_tail:
            self.stepping_work = _WORK_BEFORE_AN_EXACT_TAIL
        if mean.timing.time_limit and mean.has_tail:
            limited = mean.timing.time_limit * _WORK_A_SECOND
            self.stepping_work = min(self.stepping_work, limited)

    @classmethod
    def around(cls, mean: Process, dynamics: Dynamics, disturbance: Disturbance) -> "Ensemble":
        if mean.is_worst:
            cause = "a random step" if disturbance.draws else "loss or noise"
            raise InputError(
                f"Under {cause} no single mode is the worst start. Pass --initial average."
            )
        network = mean.network
        samples = disturbance.samples
        columns = 1 if mean.vectors is None else mean.vectors.shape[1]
        size = dynamics.variables * network.node_count + network.edge_count
        most = max(1, _MOST_NUMBERS // (columns * size))
        if samples > most:
            raise InputError(
                f"{samples:,} runs on {network.label} do not fit in memory together. "
                f"Pass --samples {most} or fewer."
            )
        if mean.vectors is not None:
            return cls(mean, dynamics, disturbance, np.repeat(mean.vectors, samples, axis=1))
        drawn = Stream.START.rng(mean.seed).standard_normal((network.node_count, samples))
        return cls(mean, dynamics, disturbance, drawn * network.followers[:, None])

    @cached_property
    def guide(self) -> Process | None:
        """The mean process under `like_discount`, with further start vectors for the noise."""
        mean = self._mean
        if not mean.has_tail:
            return None
        discount = self.timing.like_discount
        timing = replace(self.timing, discount=discount, horizon=None, kernel=None)
        start = Unknown.AVERAGE if mean.vectors is None else mean.start
        if self._disturbance.noise and mean.vectors is not None:
            size = self._disturbance.noise * np.sqrt(discount / (1 - discount))
            start = np.hstack([mean.start, size * self._as_states(self._noise_columns())])
        if isinstance(start, np.ndarray) and start.shape[1] > len(start):
            # A QR factor has fewer columns, and gives the same J.
            start = linalg.qr(start.T, mode="economic")[1].T.astype(float)
        return mean.retimed(timing, start)

    @cached_property
    def planning(self) -> Process:
        """The process that an adversary plans on: the mean process, a guide, or other random runs.

        A cut that was chosen on the runs that also score it would look stronger than it is.
        """
        if not self._disturbance.draws or self._stream is Stream.PLANNING:
            return self
        if self._mean.has_exact_tail and not self._disturbance.noise:
            return self._mean
        if self.guide:
            return self.guide
        other = self._like(self._mean, self._runs)
        other.start = self.start
        other._stream = Stream.PLANNING
        return other

    def rng(self) -> Generator:
        return self._stream.rng(self.seed)

    @property
    def initial(self) -> Floats:
        return self._runs if self.vectors is None else self.vectors

    @property
    def is_sketched(self) -> bool:
        return False

    @property
    def _stepped_initial(self) -> Floats:
        return self._runs

    @cached_property
    def first_deviation(self) -> float:
        deviations = self.stepper.deviations(self.start, self.network.without(()))
        return float(deviations.sum()) / self.samples

    @property
    def can_diverge(self) -> bool:
        """J diverges if the mean process's does, since the runs' mean J is at least as high."""
        return self._mean.can_diverge

    @property
    def contracts(self) -> bool:
        return self.dynamics.contracts and not self._disturbance.noise

    @property
    def step_cost(self) -> float:
        size = self.network.node_count + self.network.edge_count
        columns = int(self._runs.shape[1])
        is_lossy = self._disturbance.loss > 0
        if self.dynamics.shares is not None or (self.dynamics.is_vectorised and is_lossy):
            return _CALL_COST + _ENTRY_COST * size * columns
        return _CALL_COST + self.stepper.cost(columns)

    @property
    def value_cost(self) -> float:
        """The cost of a value. It is not measured if the tail would pass the time limit."""
        modes = self._mean.modes
        if modes and self.timing.time_limit and self.timing.horizon is None:
            tail_cost = 2 * int(self._runs.shape[1]) * modes.solve_cost
            if tail_cost > self.timing.time_limit * 1e9:
                return tail_cost + self.default_steps * self.step_cost
        return super().value_cost

    def estimates(self, by_column: Floats) -> Floats:
        return np.asarray(by_column.reshape(*by_column.shape[:-1], -1, self.samples).sum(axis=-2))

    def rest(self, cut: Cut, t: float, z: Floats) -> Total | None:
        """Return the tail: the mean dynamics' J from each run's next state and from later noise.

        In each step, randomness pushes a run off its expected course, and this tail leaves out the
        J of those pushes. Their share of the deviation falls as a run grows smooth, so their share
        in the next step is taken as the estimate of the bias.
        """
        if self.timing.horizon is not None or not self._mean.has_tail:
            return None
        t, z = self._next(cut, t, z)
        discount = self.timing.discount
        totals = self._mean.column_totals(cut, z, t)
        if noise := self._disturbance.noise:
            draws = Stream.SCORING.rng(self.seed).normal(0, noise, self.state(z).shape)
            draws = self._as_states(draws * self.network.followers[:, None])
            totals = totals + discount / (1 - discount) * self._mean.column_totals(cut, draws, t)
        estimates = discount**t * self.estimates(totals)
        value = float(estimates.mean())
        if self._mean.has_exact_tail or np.isinf(value):
            return Total(value, estimates=estimates)
        deviation = float(self.stepper.deviations(z, self.network.without(cut)).sum()) or math.inf
        excess = discount * self._added_by_chance(cut, z, t) / deviation
        missing = _TIME_CONSTANTS * float(totals.sum()) / deviation
        tail = Total(value, estimates=estimates, missing_steps=missing)
        if excess > _MOST_EXCESS:
            return replace(tail, is_whole=False)
        return replace(tail, bias=value * excess / (1 - excess))

    def require_stable(self) -> None:
        self._mean.require_stable()

    def never_agrees(self, cut: Cut) -> bool:
        return self._mean.never_agrees(cut)

    def limit_under(self, cut: Cut, z: Floats | None = None) -> Floats | None:
        """Return the value that each start vector agrees on, as a mean over its runs."""
        if self.limit is None:
            return None
        z = self.start if z is None else z
        chain = self.dynamics.chain(self.network.without(cut)) if self.moves_limit else None
        shifts = chain.limit(z) if chain else agreed_value(self.network, z)
        return np.asarray((self.limit + shifts).reshape(-1, self.samples).mean(axis=1))

    def restarted(self, z: Floats, t: float = 0) -> "Ensemble":
        """Continue all runs from z. Adversaries see them as starts whose J add up to the mean."""
        runs = self.state(z)
        mean = self._mean.started_at(runs / np.sqrt(self.samples))
        later = self._like(mean, runs)
        later.vectors = runs
        later.elapsed = mean.elapsed = self.elapsed + int(t)
        if self.dynamics.variables > 1:
            later.start = z
            mean.start = z / np.sqrt(self.samples)
        return later

    def has_converged(self, z: Floats) -> bool:
        return not self._disturbance.noise and super().has_converged(z)

    def until_tolerance(self, segment: Segment, floor: float = 0.0) -> int | None:
        """End a noisy run once discountᵗ falls to the tolerance, as its deviation never does."""
        if not self._disturbance.noise:
            return super().until_tolerance(segment, floor)
        ends = np.isinf(segment.levels)
        if self.timing.horizon is None:
            ends |= self.timing.emphasis(segment.times) <= self.timing.tolerance
        return int(ends.argmax()) + 1 if ends.any() else None

    def total(self, cut: Cut, t: float = 0, z: Floats | None = None) -> Total:
        if self.can_diverge:
            parts = self.network.components(self.network.without(cut))
            if is_unbalanced(self.network, self.start if z is None else z, parts, scale=self.start):
                return Total(np.inf)
        return self._totals(cut) if z is None else super().total(cut, t, z)

    def segments(
        self, cut: Cut, z: Floats, t: float, end: float | None, rng: Generator
    ) -> Iterator[Segment]:
        kept = read_only(self.network.without(cut))
        step = self._disturbance.step_of(self.dynamics, kept)
        first = int(t)
        yield self._segment(first, [z], kept)
        size = int(np.clip(_BLOCK_NUMBERS // z.size, 1, _LONGEST_BLOCK))
        starts = count(first + 1, size) if end is None else range(first + 1, int(end) + 1, size)
        for start in starts:
            states = []
            for k in range(size if end is None else min(size, int(end) + 1 - start)):
                z = step(z, rng, self.elapsed + start + k - 1)
                states.append(z)
            yield self._segment(start, states, kept)

    def _next(self, cut: Cut, t: float, z: Floats) -> tuple[float, Floats]:
        """Take one step with fresh random numbers, since z depends on the run's first ones."""
        if not self._disturbance.draws:
            return super()._next(cut, t, z)
        *_, last = self.segments(cut, z, t, t + 1, Stream.PROBES.rng(self.seed))
        return t + 1, last.states[-1]

    def _like(self, mean: Process, runs: Floats) -> "Ensemble":
        other = Ensemble(mean, self.dynamics, self._disturbance, runs)
        other.vectors = self.vectors
        other.elapsed = self.elapsed
        return other

    def _as_states(self, x: Floats) -> Floats:
        """Return states whose first variable is x, and whose other variables are 0."""
        return np.pad(x, ((0, (self.dynamics.variables - 1) * len(x)), (0, 0)))

    def _added_by_chance(self, cut: Cut, z: Floats, t: float) -> float:
        """Return the J of the random part of step t: the next states less their expectation."""
        if not (self._disturbance.loss or self._disturbance.draws):
            return 0.0
        kept = read_only(self.network.without(cut))
        quiet = replace(self._disturbance, noise=0)
        rng = Stream.SCORING.rng(self.seed)
        number = self.elapsed + int(t)
        kicks = quiet.step_of(self.dynamics, kept)(z, rng, number)
        kicks -= replace(quiet, loss=0).step_of(self._mean.dynamics, kept)(z, rng, number)
        return float(self._mean.column_totals(cut, kicks, t + 1).sum())

    def _settling(self, cut: Cut, work: float) -> float:
        """Return the runs' settling time. If an exact tail let them stop early, run them longer."""
        total = self.total(cut)
        has_stopped_early = self._mean.has_exact_tail and self.timing.max_steps is None
        if math.isinf(total.settling) and total.tail and has_stopped_early:
            return self._stepped_settling(cut, int(_SETTLING_SHARE * work / self.step_cost))
        return total.settling

    def _segment(self, start: int, states: list[Floats], kept: Mask) -> Segment:
        times = np.arange(start, start + len(states), dtype=float)
        columns = np.array([self.stepper.deviations(z, kept) for z in states])
        runs = self.estimates(columns)
        deviations = runs.mean(axis=1)
        terms = self.timing.emphasis(times) * deviations
        return Segment(times, states, deviations, terms, terms, runs)

    def _noise_columns(self) -> Floats:
        """Return N such that NN' is the identity on the followers, exactly or on average."""
        n = self.network.node_count
        if n <= sizes.UNSKETCHED_NOISE_NODES:
            columns = np.eye(n)
        else:
            signs = Stream.SCORING.rng(self.seed).choice([-1.0, 1.0], (n, _RANDOM_COLUMNS))
            columns = signs / np.sqrt(_RANDOM_COLUMNS)
        return np.asarray(columns * self.network.followers[:, None])
