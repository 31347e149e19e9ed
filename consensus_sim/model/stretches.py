"""A run comes in stretches of states, which a tally sums."""

import math
from dataclasses import dataclass

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.model.timing import SETTLED, Timing
from consensus_sim.numerics.stepping import States


@dataclass(frozen=True)
class Stretch:
    """Successive states of a run."""

    times: Floats
    states: States
    deviations: Floats
    levels: Floats
    """The deviations, times the discount and the kernel."""
    terms: Floats
    """What each state adds to J. In discrete time that is its level."""
    runs: Floats | None = None
    """Where the deviations are means over random runs: those of each run, as times × runs."""

    def part(self, first: int, stop: int | None) -> "Stretch":
        some = slice(first, stop)
        return Stretch(
            self.times[some],
            self.states[some],
            self.deviations[some],
            self.levels[some],
            self.terms[some],
            None if self.runs is None else self.runs[some],
        )


class Tally:
    """What the stretches of a run come to so far."""

    def __init__(self, timing: Timing) -> None:
        self.value = 0.0
        self.count = 0
        self.settling = math.inf
        self._timing = timing
        self._goal = 0.0
        self._by_run: Floats | None = None

    def add(self, stretch: Stretch) -> None:
        if not self.count:
            self._goal = SETTLED * stretch.deviations[0]
        self.count += len(stretch.terms)
        self.value += float(stretch.terms.sum())
        if math.isinf(self.settling):
            settled = stretch.deviations <= self._goal
            if settled.any():
                self.settling = self._timing.reported(stretch.times[settled.argmax()])
        if stretch.runs is not None:
            sums = self._timing.emphasis(stretch.times) @ stretch.runs
            self._by_run = sums if self._by_run is None else self._by_run + sums

    @property
    def standard_error(self) -> float | None:
        runs = self._by_run
        if runs is None or len(runs) < 2 or not np.isfinite(runs).all():
            return None
        return float(runs.std(ddof=1) / np.sqrt(len(runs)))
