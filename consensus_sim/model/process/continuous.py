"""Continuous time: its timing, its modes, and a process that samples a `Flow`."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.model.dynamics import Dynamics, Flow
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.modes import Modes
from consensus_sim.model.process.segments import Segment, Total
from consensus_sim.model.process.timing import SETTLED, Timing
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.evolution.diffusion import decayed_integrals
from consensus_sim.numerics.forms.circuit import Circuit

_SAMPLES = 16
_GROWTH = 4
"""A segment has `_SAMPLES` sample times, and its last time is this multiple of its first."""
_LATEST = 1e150
"""The time at which a run ends if it never converges, well before its times would overflow."""
_SHOWN_DIGITS = 7
_MARGIN = 1e-8
"""The settling sample aims this share below the goal, so that rounding cannot unsettle it."""
_MOST_SPREAD = 1e20
"""A mode that is this much slower than the fastest is rounding error in one that never dies."""
_RESOLUTION = 1e-13
"""The relative precision to which bisection finds a time, well above that of floats."""


class FlowTiming(Timing):
    """Timing in continuous time. A mode's *decay* is the exponential rate of its deviation."""

    def checked_time(self, name: str, time: float) -> float:
        if time > _LATEST:
            raise InputError(f"{name} cannot be {time!r}: it should be at most {_LATEST:g}.")
        return time

    @property
    def damping(self) -> float:
        return -math.log(self.discount)

    @property
    def like_damping(self) -> float:
        """The damping that stands in for the horizon in planning; see `like_discount`."""
        return 1 / float(self.total_of(np.zeros(1))[0]) if self.horizon else self.damping

    def total_of(self, decays: Floats, start: float = 0) -> Floats:
        length = math.inf if self.horizon is None else self.horizon - start
        return np.asarray(self.discount**start * decayed_integrals(decays + self.damping, length))

    def rate(self, decay: float) -> float:
        return math.exp(-decay / 2)

    def remaining(self, decays: Floats, t: float) -> Floats:
        return np.exp(-t * decays)

    def settling(self, decays: Floats, weights: Floats, first_deviation: float) -> float:
        goal = SETTLED * first_deviation
        fastest = decays.max(initial=0)
        if not fastest:
            return math.inf

        def deviation(t: float) -> float:
            return float(weights @ self.remaining(decays, t))

        latest = -math.log(SETTLED / 2) / max(decays.min(), fastest / _MOST_SPREAD)
        if deviation(latest) > goal:
            return math.inf
        return self.reported(_time_of(deviation, goal, 0, latest))

    def reported(self, time: float) -> float:
        return float(f"{time:.{_SHOWN_DIGITS}g}")


class FlowModes(Modes):
    turning_point = math.inf

    @classmethod
    def of(cls, network: Network, dynamics: Dynamics) -> "Modes | None":
        assert isinstance(dynamics, Flow)
        terms = dynamics.damped_terms(0)
        return None if terms is None else cls(Circuit(network, dynamics.conductances, terms))

    def decays(self, eigenvalues: Floats) -> Floats:
        """Return each mode's decay, from the form's one term, which equals 1 / decay."""
        (term,) = self.circuit.terms
        return (term.shift + term.slope * np.maximum(eigenvalues, 0)) / term.coefficient

    def eigenvalue_of(self, decay: float) -> float:
        (term,) = self.circuit.terms
        return (decay * term.coefficient - term.shift) / term.slope


class FlowProcess(Process):
    """A process in continuous time, whose steps are sample times that lie ever further apart.

    The term that a sample adds to J is the integral since the sample before it.
    """

    dynamics: Flow
    timing: FlowTiming
    is_continuous = True

    @cached_property
    def circuit(self) -> Circuit | None:
        terms = self.dynamics.damped_terms(self.timing.like_damping)
        return None if terms is None else Circuit(self.network, self.dynamics.conductances, terms)

    def steps_in(self, time: float) -> int:
        return _SAMPLES

    def segments(
        self, cut: Cut, z: Floats, t: float, end: float | None, rng: Generator
    ) -> Iterator[Segment]:
        """Yield the run from z at time t, with one sample placed at the settling time."""
        kept = self.network.without(cut)
        timing = self.timing
        deviation = self.dynamics.deviations(z, kept).sum(keepdims=True)
        level = timing.discount**t * deviation
        yield Segment(np.array([t], float), [z], deviation, level, np.zeros(1))
        goal = SETTLED * self.first_deviation * (1 - _MARGIN)
        is_settled = deviation[0] <= goal / (1 - _MARGIN)
        end = _LATEST if end is None else end
        while t < end:
            stop = min(end, max(_GROWTH * t, 1 / self.dynamics.fastest_rate))
            offsets = np.linspace(0, stop - t, _SAMPLES + 1)
            course = self.dynamics.course(z, kept, offsets[1:])
            if not is_settled and course.deviations[-1] <= goal:
                is_settled = True
                after = int(np.argmax(course.deviations <= goal))
                stop = t + _time_of(course.deviation_at, goal, *offsets[after : after + 2])
                offsets = np.linspace(0, stop - t, _SAMPLES + 1)
                course = self.dynamics.course(z, kept, offsets[1:])
            times = np.append(t + offsets[1:-1], stop)
            terms = timing.discount**t * np.diff(course.integrals(timing.damping), prepend=0)
            levels = timing.emphasis(times) * course.deviations
            yield Segment(times, course.states, course.deviations, levels, np.maximum(terms, 0))
            t = stop
            z = course.states[-1]

    def total(self, cut: Cut, t: float = 0, z: Floats | None = None) -> Total:
        found = None if self.timing.horizon is None else self._by_modes(cut, t, z)
        return found or self._stepped(cut, t, z, self.most_steps)

    def _next(self, cut: Cut, t: float, z: Floats) -> tuple[float, Floats]:
        return t, z


def _time_of(falling: Callable[[float], float], goal: float, early: float, late: float) -> float:
    """Bisect between `early` and `late` for the first time at which `falling` reaches `goal`."""
    while late - early > _RESOLUTION * late:
        middle = (early + late) / 2
        if falling(middle) > goal:
            early = middle
        else:
            late = middle
    return float(late)
