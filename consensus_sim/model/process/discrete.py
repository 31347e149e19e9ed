"""A process: a dynamics with its start and timing, which decide a run once the cut is known.

Throughout, z is the state that is stepped: x less its limit if that is known, with the rows of any
further variables below it. The *tail* is the part of J that comes after the last step taken. *Work*
and *cost* are estimates in nanoseconds, so that no result depends on a clock.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats, Mask
from consensus_sim.model.dynamics import Dynamics
from consensus_sim.model.process.modes import Modes
from consensus_sim.model.process.segments import Segment, Tally, Total
from consensus_sim.model.process.timing import Timing
from consensus_sim.model.starts.named import Unknown
from consensus_sim.model.starts.worst import WorstCase
from consensus_sim.model.stepper import HIDDEN_STATE, Stepper
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.forms.circuit import Circuit
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.forms.quadratic import Quadratic, is_unbalanced
from consensus_sim.numerics.forms.sketch import sketch_estimates
from consensus_sim.numerics.forms.trace import Trace
from consensus_sim.numerics.solve.solvers import center
from consensus_sim.runtime import sizes
from consensus_sim.runtime.progress import report
from consensus_sim.runtime.seeds import Stream

# By default, stepping stops after about two seconds' work, in nanoseconds.
_DEFAULT_WORK = 2e9
_FEWEST_STEPS = 20
_MOST_STEPS = 1_000_000

_BRIEF_WORK = 1e7
"""A run of less work than this is stepped, since finding the modes would save nothing."""
_SETTLING_WORK = 5e8
"""The work allowed for finding a settling time. It is small, as every result reports one."""
_REPEATED_WORK = 5e8
"""A reported run of at most this work is made twice, to find a step with hidden state."""
_STEPPING_SHARE = 16
"""To find a settling time, stepping is tried first, with the allowed work divided by this."""
_SILENT_WORK = _DEFAULT_WORK / 10
"""A run reports its progress only after this much work."""
_STATE_ROUNDING = 1e-14
"""A state below this share of the start is rounding error."""
_SUM_ROUNDING = 1e-17
"""Adding this share of a total leaves it as it is, in floating point."""
_LATE_DRAWS = (
    "draws from `rng`, which was not seen before the run, so J is that of a single random run. "
    "If it has a `step`, pass --samples 100 for a mean with a standard error."
)


class Process:
    """A dynamics run in discrete time. J comes from a linear solve if the dynamics allows.

    Subclasses handle continuous time, directed links, linear steps with memory, and random runs.
    """

    is_continuous = False
    has_gradient = False
    """Whether the method `gradient` is available. A `form`, if there is one, has its own."""
    moves_limit = False
    """Whether a cut can change the value that the nodes agree on."""
    samples = 0
    """The number of random runs that J is the mean of; 0 if nothing is random."""
    has_exact_tail = False
    """Whether this process stands for the mean of random runs, and gives their exact expected J."""
    elapsed = 0
    """The number of the first step, which is not 0 for a process that is `restarted`."""
    stepping_work = _DEFAULT_WORK
    """The nanoseconds after which a run stops by default."""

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
        self.stepper = Stepper(dynamics)
        self.modes = modes
        self.timing = timing
        self.seed = seed
        self.vectors = None if isinstance(start, Unknown) else start
        """x(0) as n × columns, if it is given."""
        self.is_average = start is Unknown.AVERAGE
        self.is_worst = start is Unknown.WORST
        self.worst = WorstCase(modes, timing, seed) if modes and self.is_worst else None

    @cached_property
    def circuit(self) -> Circuit | None:
        """The matrices of J, if the dynamics has `terms`. `like_discount` replaces any horizon."""
        terms = self.dynamics.terms(self.timing.like_discount)
        return None if terms is None else Circuit(self.network, self.dynamics.conductances, terms)

    @cached_property
    def form(self) -> Form | None:
        """J as a form on the `circuit`. Under the worst start it is only a guide to plan on."""
        if self.circuit is None:
            return None
        if self.worst:
            return self.worst.guide
        if self.is_average:
            return Trace(self.circuit, self.seed)
        return Quadratic(self.circuit, self.start)

    @property
    def guide(self) -> "Process | None":
        """A deterministic process that approximates random runs, for adversaries to plan on."""
        return None

    @property
    def planning(self) -> "Process":
        """The process that adversaries plan on. It hides the random runs that score a cut."""
        return self

    @property
    def worst_start_cost(self) -> float:
        """About how many nanoseconds finding a worst start adds; infinite if there is no way."""
        return 0.0 if self.modes else math.inf

    @property
    def can_diverge(self) -> bool:
        """Whether J is known to be infinite once a cut leaves parts with unequal means."""
        return self.circuit is not None and self.circuit.is_singular

    @property
    def has_tail(self) -> bool:
        """Whether `tail` is available, so that the rest of J needs no more steps."""
        return self.circuit is not None

    @property
    def initial(self) -> Floats:
        """x(0), as n × columns.

        For the average start, the columns' values of J add up to the average J, or to an estimate
        of it. For the worst start this is the uncut network's; `under(cut).initial` is a cut's.
        """
        if self.vectors is not None:
            return self.vectors
        if self.worst:
            return self.worst.slowest(()).vector[:, None]
        assert self.form
        return self.form.sources

    @property
    def is_sketched(self) -> bool:
        """Whether a few random starts stand for the average start, so that runs are estimates."""
        return self.is_average and self.network.node_count > sizes.UNSKETCHED_NODES

    def estimates(self, by_column: Floats) -> Floats | None:
        """Return independent estimates of a sum over random starts, or None if it is exact.

        The last axis of `by_column` has each column's contribution to the sum.
        """
        return sketch_estimates(by_column) if self.is_sketched else None

    @cached_property
    def limit(self) -> Floats | None:
        return self.dynamics.limit(self._stepped_initial) if self.dynamics.variables == 1 else None

    @cached_property
    def start(self) -> Floats:
        """The state z at t = 0."""
        if self.limit is None:
            return self.stepper.start(self._stepped_initial)
        return self._relative(self._stepped_initial - self.limit)

    @cached_property
    def first_deviation(self) -> float:
        if self.is_average:
            return self.network.freedom
        return float(self.stepper.deviations(self.start, self.network.without(())).sum())

    @property
    def contracts(self) -> bool:
        return self.dynamics.contracts

    def state(self, z: Floats) -> Floats:
        """Return the nodes' values x(t) for the state z."""
        x = z[..., : self.network.node_count, :] if self.dynamics.variables > 1 else z
        return x if self.limit is None else x + self.limit

    def limit_under(self, cut: Cut, z: Floats | None = None) -> Floats | None:
        """Return the value that each column agrees on under `cut`, from the start or from z."""
        return self.limit

    def under(self, cut: Cut) -> "Process":
        """Return the process to simulate under `cut`, which may have its own worst start."""
        return self.started_at(self.worst.slowest(cut).vector[:, None]) if self.worst else self

    def started_at(self, vectors: Floats) -> Self:
        other = self._sibling(self.timing, vectors)
        other.circuit = self.circuit
        return other

    def retimed(self, timing: Timing, start: Floats | Unknown) -> Self:
        """Return this process with another `timing` and `start`: average, worst or states z."""
        initial = start if isinstance(start, Unknown) else start[: self.network.node_count]
        other = self._sibling(timing, initial)
        if self.dynamics.variables > 1 and not isinstance(start, Unknown):
            other.start = start
        return other

    def restarted(self, z: Floats, t: float = 0) -> "Process":
        """Return the process that continues this one from the state z at time t."""
        later = self.started_at(self.state(z))
        later.elapsed = self.elapsed + int(t)
        later.start = self._relative(z)  # x − limit would lose its last digits.
        return later

    def has_converged(self, z: Floats) -> bool:
        """Return whether the state z differs from agreement only by rounding error."""
        if self.limit is None:
            return False
        return bool(np.abs(self._relative(z)).max() <= _STATE_ROUNDING * np.abs(self.start).max())

    def rng(self) -> Generator:
        """Return a new generator for a run. It gives the same random numbers under every cut."""
        return Stream.DYNAMICS.rng(self.seed)

    @property
    def step_cost(self) -> float:
        """About how many nanoseconds a step takes."""
        n = self.network.node_count
        columns = n if self.is_average and not self.is_sketched else self.initial.shape[1]
        return self.stepper.cost(columns)

    @property
    def value_cost(self) -> float:
        """About how many nanoseconds `total` takes."""
        if self.timing.horizon is None or self.is_continuous or self.has_tail:
            return self.total(()).work
        return (self.timing.horizon + 1) * self.step_cost  # A trial could take too long.

    @property
    def default_steps(self) -> int:
        """The most steps of a run that has neither `max_steps` nor a horizon."""
        return int(np.clip(self.stepping_work / self.step_cost, _FEWEST_STEPS, _MOST_STEPS))

    @property
    def most_steps(self) -> int | None:
        """The number of steps after which a sum is stopped; None under a horizon."""
        if self.timing.horizon is not None:
            return None
        return self.default_steps if self.timing.max_steps is None else self.timing.max_steps

    def steps_in(self, time: float) -> int:
        """Return the number of steps that cover a span of `time`, once a run is under way."""
        return int(time)

    def segments(
        self, cut: Cut, z: Floats, t: float, end: float | None, rng: Generator
    ) -> Iterator[Segment]:
        """Yield the run from the state z at time t up to the time `end`, both included."""
        steps = None if end is None else int(end - t)
        kept = self.network.without(cut)
        undrawn = None if self.modes else rng.bit_generator.state
        for states, deviations in self.stepper.blocks(z, kept, rng, steps, self.elapsed + int(t)):
            if undrawn and rng.bit_generator.state != undrawn:
                self.stepper.note_fault(_LATE_DRAWS)
                undrawn = None
            times = np.arange(t, t + len(deviations), dtype=float)
            terms = self.timing.emphasis(times) * deviations
            runs = None
            if self.is_sketched:
                by_column = [self.stepper.deviations(states[k], kept) for k in range(len(times))]
                runs = self.estimates(np.array(by_column))
            yield Segment(times, states, deviations, terms, terms, runs, self.is_sketched)
            t += len(deviations)

    def stretches(
        self, cut: Cut, z: Floats, t: float, end: float | None, rng: Generator
    ) -> Iterator[Segment]:
        """Call `segments`, which release 1.1 offered under this name."""
        return self.segments(cut, z, t, end, rng)

    def total(self, cut: Cut, t: float = 0, z: Floats | None = None) -> Total:
        """Sum J under `cut` up to the horizon or the tolerance, from the start or from z at t.

        Under a long horizon, stepping gives way to the modes once it has cost as much as they will.
        """
        if self.timing.horizon is None or self.modes is None:
            return self._stepped(cut, t, z, self.most_steps)
        patience = int(max(_BRIEF_WORK, self.modes.cost(self._expanded(z))) / self.step_cost)
        brief = self._stepped(cut, t, z, patience)
        if brief.is_whole:
            return brief
        return self._by_modes(cut, t, z) or self._stepped(cut, t, z, None)

    def gradient(self, cut: Cut) -> Floats:
        """Return dJ by the fraction of each edge that is cut. This needs `has_gradient`."""
        raise NotImplementedError

    def redundancies(self, cut: Cut) -> Floats | None:
        """Return a score for each edge that is small if its detours are weak, or None."""
        return None

    def tail(self, cut: Cut, t: float, z: Floats) -> float:
        """Return what J gains after the state z at time t, if `cut` stays and J is finite."""
        rest = self.rest(cut, t, z)
        assert rest
        return rest.value

    def rest(self, cut: Cut, t: float, z: Floats) -> Total | None:
        """Return the `tail` as a `Total` with its error, or None if it needs more steps."""
        if not self.has_tail:
            return None
        t, z = self._next(cut, t, z)
        if self.circuit is None or self.timing.horizon is not None:
            return self.total(cut, t, z)
        z = self._moving_part(cut, z)
        if self.has_converged(z):
            return Total(0.0)
        circuit = self.circuit.bulk if self.is_average else self.circuit
        solution = Quadratic(circuit, z).solve(cut)
        factor = self.timing.discount**t
        return Total(factor * solution.value, estimates=self.estimates(factor * solution.shares))

    def column_totals(self, cut: Cut, z: Floats, t: float = 0) -> Floats:
        """Return J from each column of z before step t. This needs `has_tail`, and no horizon."""
        assert self.circuit
        moving = self._moving_part(cut, self._relative(z))
        return Quadratic(self.circuit.bulk, moving).solve(cut).shares

    def caveats(self, cut: Cut, total: Total) -> list[str]:
        """Return notes on why `total` may be inexact. A short run is repeated, as a check."""
        if self.has_tail or self.samples or total.work > _REPEATED_WORK:
            return []
        again = self._stepped(cut, 0, None, self.most_steps)
        if not math.isclose(again.value, total.value, rel_tol=1e-6):
            self.stepper.note_fault(HIDDEN_STATE)
        return []

    def require_stable(self) -> None:
        """Refuse a network on which the states are known to drift apart without any cut."""

    def never_agrees(self, cut: Cut) -> bool:
        """Return whether `cut` is known to leave parts that settle on different values."""
        parts = self.network.components(self.network.without(cut))
        if self.modes is None or not parts.any():
            return False
        return self.vectors is None or is_unbalanced(self.network, self.start, parts)

    def settling(self, cut: Cut, among: int = 1) -> float | None:
        """Return the first time at which the distance from agreement is down to 1% under `cut`.

        Return None if that time never comes, comes after the horizon, or would take too long to
        find. `among` is the number of cuts that share the work allowed for this.
        """
        if self.never_agrees(cut):
            return None
        time = self._settling(cut, _SETTLING_WORK / among) if cut else self._uncut_settling
        horizon = self.timing.horizon
        if math.isinf(time) or (horizon is not None and time > horizon):
            return None
        return self.timing.reported(time)

    def settling_of_run(self, cut: Cut, seen: float | None, *, may_look_on: bool) -> float | None:
        """Return the settling time to report for a simulation under `cut`.

        `seen` is the time that the simulation found, or None if it stopped earlier. With
        `may_look_on`, a later time is then looked for. That needs `has_tail`, since the search
        would otherwise only take the same steps again.
        """
        if self.never_agrees(cut):
            return None
        return self.settling(cut) if seen is None and may_look_on and self.has_tail else seen

    def rate(self, cut: Cut) -> float | None:
        """Return the convergence factor ρ under `cut`; None unless the start is the worst."""
        return self.timing.rate(self.worst.slowest(cut).decay) if self.worst else None

    def until_tolerance(self, segment: Segment, floor: float = 0.0) -> int | None:
        """Return how many states of `segment` belong to the run, or None if the run goes on.

        A run ends at an infinite deviation, or once it is within the tolerance of `floor`.
        """
        ends = np.isinf(segment.levels)
        if self.timing.horizon is None:
            is_near = segment.levels - floor <= self.timing.tolerance * self._reference_deviation
            if self.dynamics.variables > 1:
                is_near = self._staying_near(segment, is_near)
            ends |= is_near
        return int(ends.argmax()) + 1 if ends.any() else None

    def tally(self) -> Tally:
        return Tally(self.timing, has_memory=self.dynamics.variables > 1)

    def is_spent(self, segment: Segment, total: float) -> bool:
        """Return whether the steps from `segment` to the horizon cannot change `total`."""
        left = self.timing.emphasis_after(segment.times[-1])
        if not left:
            return True
        return self.contracts and segment.deviations[-1] * left <= _SUM_ROUNDING * total

    def _sibling(self, timing: Timing, start: Floats | Unknown) -> Self:
        """Return a process with another `timing` and `start`, which begins at the same step."""
        other = type(self)(self.network, self.dynamics, self.modes, timing, self.seed, start)
        other.elapsed = self.elapsed
        return other

    @property
    def _stepped_initial(self) -> Floats:
        """x(0) with a column for each column of the states z."""
        return self.initial

    @cached_property
    def _reference_deviation(self) -> float:
        """The deviation that the tolerance is a share of.

        That is the first deviation. If the nodes start in agreement, their other variables may
        still hide a disagreement, so the largest deviation of the next few steps is used.
        """
        if self.first_deviation or self.dynamics.variables == 1:
            return self.first_deviation
        return float(self._look_ahead(0, self.start).max())

    def _staying_near(self, segment: Segment, is_near: Mask) -> Mask:
        """Return a mask of the first state in `is_near` whose next steps stay near agreement."""
        goal = self.timing.tolerance * self._reference_deviation
        staying = np.zeros(len(is_near), bool)
        for k in np.flatnonzero(is_near).tolist():
            t = float(segment.times[k])
            ahead = self._look_ahead(t, segment.states[k])
            if self.timing.discount**t * ahead.max() <= goal:
                staying[k] = True
                break
        return staying

    def _look_ahead(self, t: float, z: Floats) -> Floats:
        """Return the deviations of as many next steps as a node has variables.

        A variable such as a velocity is not measured itself, but shows in the later deviations.
        """
        ahead = self.segments((), z, t, t + self.dynamics.variables, self.rng())
        return np.concatenate([segment.deviations for segment in ahead])

    def _next(self, cut: Cut, t: float, z: Floats) -> tuple[float, Floats]:
        """Return the time and state at which the tail after t begins; here, one step later."""
        *_, last = self.segments(cut, z, t, t + 1, self.rng())
        return t + 1, last.states[-1]

    def _expanded(self, z: Floats | None) -> Floats | None:
        """Return the states to split into modes, or None if the average start needs a trace."""
        if z is None and self.is_average and not self.is_sketched:
            return None
        return self.start if z is None else z

    def _moving_part(self, cut: Cut, z: Floats) -> Floats:
        """Return z less the mean of each part that `cut` leaves, if those means never decay."""
        if not self.can_diverge:
            return z
        return center(self.network, z, self.network.components(self.network.without(cut)))

    def _by_modes(self, cut: Cut, t: float, z: Floats | None) -> Total | None:
        if self.modes is None:
            return None
        totals = self.modes.totals(cut, self._expanded(z), self.timing, t)
        if totals is None:
            return None
        return Total(float(totals.sum()), estimates=self.estimates(totals))

    def _stepped(self, cut: Cut, t: float, z: Floats | None, steps: int | None) -> Total:
        """Sum J by stepping from z at time t, or from the start, for at most `steps` steps."""
        horizon = self.timing.horizon
        tally = self.tally()
        is_whole = False
        for segment in self.segments(cut, self.start if z is None else z, t, horizon, self.rng()):
            if steps is not None and tally.count + len(segment.terms) > steps + 1:
                segment = segment.part(0, steps + 1 - tally.count)
            if needed := self.until_tolerance(segment):
                segment = segment.part(0, needed)
            tally.add(segment)
            is_whole = bool(needed) or (horizon is not None and self.is_spent(segment, tally.value))
            if is_whole or (steps is not None and tally.count > steps):
                break
            if tally.count * self.step_cost > _SILENT_WORK:
                done = segment.times[-1] / horizon if horizon else tally.count / ((steps or 0) + 1)
                report(f"step {tally.count:,} of a run", done)
        total = replace(tally.total, is_whole=is_whole, work=tally.count * self.step_cost)
        if is_whole or horizon is not None or self.has_tail:
            return total
        rest = self.rest(cut, float(segment.times[-1]), segment.states[-1])
        return total.plus(rest) if rest else total

    @cached_property
    def _uncut_settling(self) -> float:
        return self._settling((), _SETTLING_WORK)

    def _settling(self, cut: Cut, work: float) -> float:
        first = self.first_deviation
        if self.modes is None and self.dynamics.variables > 1:
            return self.total(cut).settling
        if not first:
            return 0
        if self.worst:
            return self.timing.settling(np.array([self.worst.slowest(cut).decay]), np.ones(1), 1)
        if self.modes is None:
            affordable = max(_FEWEST_STEPS, int(work / self.step_cost))
            return self._stepped_settling(cut, affordable if self.has_tail else self.most_steps)
        vectors = None if self.is_average else self.start
        cost = self.modes.cost(vectors, is_late=True)
        time = math.inf
        if cost > _BRIEF_WORK and not self.is_average:
            steps = int(work / _STEPPING_SHARE / self.step_cost)
            if steps >= _FEWEST_STEPS:
                time = self._stepped_settling(cut, steps)
        if math.isinf(time) and cost <= work:
            return self.modes.settling(cut, vectors, self.timing, first, work)
        return time

    def _stepped_settling(self, cut: Cut, steps: int | None) -> float:
        tally = Tally(self.timing)
        for segment in self.segments(cut, self.start, 0, self.timing.horizon, self.rng()):
            tally.add(segment if steps is None else segment.part(0, steps + 1 - tally.count))
            if math.isfinite(tally.settling) or (steps is not None and tally.count > steps):
                break
        return tally.settling

    def _relative(self, z: Floats) -> Floats:
        """Subtract from z its own limit, which would be 0 but for rounding error."""
        limit = None if self.limit is None else self.dynamics.limit(z)
        return z if limit is None else z - limit
