"""The states of a run come in segments. A `Tally` adds them up to a `Total`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.model.process.timing import SETTLED, Timing
from consensus_sim.numerics.evolution.stepping import States

_LARGE_BIAS = 0.05
"""If a tail may be wrong by this share of J, a note advises a higher limit on steps."""
_TOO_LOW = "That is too much to estimate, so J is cut short, and is too low."


@dataclass(frozen=True)
class Segment:
    """Successive states of a run."""

    times: Floats
    states: States
    deviations: Floats
    levels: Floats
    """The deviations, multiplied by the discount and the kernel."""
    terms: Floats
    """What each state adds to J. In discrete time that is its level."""
    runs: Floats | None = None
    """The deviation of each random run or start, as times × runs, if `deviations` are means."""
    is_sketch: bool = False
    """Whether the `runs` are from random starts, so that their spread is only sampling error."""

    def part(self, first: int, stop: int | None) -> "Segment":
        some = slice(first, stop)
        return Segment(
            self.times[some],
            self.states[some],
            self.deviations[some],
            self.levels[some],
            self.terms[some],
            None if self.runs is None else self.runs[some],
            self.is_sketch,
        )


@dataclass(frozen=True)
class Total:
    """J, or the rest of it, under one cut."""

    value: float
    steps: int = 0
    is_whole: bool = True
    """False if the sum was cut short: the limit on steps came first, and no tail is known."""
    estimates: Floats | None = None
    """The value of each random run or start, if `value` is their mean."""
    bias: float = 0.0
    """An error that the `estimates` do not show, such as that of a tail from the mean dynamics."""
    tail: float = 0.0
    """The part of the value that was not stepped."""
    missing_steps: float | None = None
    """About how many more steps would make the tail small, if it is the mean dynamics'."""
    settling: float = math.inf
    """The time of agreement, if the steps got that far."""
    work: float = 0.0
    """About how many nanoseconds the sum took; 0 if it was found from modes."""

    @property
    def standard_error(self) -> float | None:
        estimates = self.estimates
        if estimates is None or len(estimates) < 2 or not np.isfinite(estimates).all():
            return self.bias or None
        return math.hypot(estimates.std(ddof=1) / np.sqrt(len(estimates)), self.bias)

    def plus(self, rest: "Total") -> "Total":
        """Return this sum with its tail `rest` added."""
        estimates = self.estimates
        if estimates is not None and rest.estimates is not None:
            estimates = estimates + rest.estimates
        return replace(
            rest,
            value=self.value + rest.value,
            tail=rest.value,
            steps=self.steps,
            estimates=estimates,
            settling=self.settling,
            work=self.work,
        )

    @property
    def notes(self) -> list[str]:
        """A note if the sum was cut short, or if its tail is an estimate."""
        if self.missing_steps is None:
            cut_short = (
                f"The nodes do not agree within {self.steps:,} steps, so J is cut short, and is "
                "too low. Raise --max-steps, or pass a --horizon."
            )
            return [] if self.is_whole else [cut_short]
        note = (
            f"The runs stop after {self.steps:,} steps, and the rest of J is that of the mean "
            "dynamics, which leaves out what chance would add. "
        )
        note += "The standard error allows for that." if self.is_whole else _TOO_LOW
        if not self.is_whole or self.bias > _LARGE_BIAS * self.value:
            steps = float(f"{self.steps + self.missing_steps:.2g}")
            note += f" Pass --max-steps {steps:.0f}, and fewer --samples to save time."
        return [note]


class Settling:
    """The settling `time` of a run so far: when its distance from agreement fell to 1%.

    With `is_lasting`, the distance must also stay that small, since a run with memory may
    overshoot. If such a run starts in agreement, its largest distance takes the place of the first.
    """

    def __init__(self, timing: Timing, *, is_lasting: bool) -> None:
        self.time = math.inf
        self._timing = timing
        self._is_lasting = is_lasting
        self._first: float | None = None
        self._largest = 0.0

    def add(self, times: Floats, deviations: Floats) -> None:
        if self._first is None:
            self._first = float(deviations[0])
        if math.isfinite(self.time) and not self._is_lasting:
            return
        if self._is_lasting and not self._first:
            self._largest = max(self._largest, float(deviations.max()))
        settled = deviations <= SETTLED * (self._first or self._largest)
        if self._is_lasting and not settled.all():
            self.time = math.inf
            settled = np.logical_and.accumulate(settled[::-1])[::-1]
        if math.isinf(self.time) and settled.any():
            self.time = self._timing.reported(times[settled.argmax()])


class Tally:
    """The running sum of J over the segments of a run, and the settling time seen so far."""

    def __init__(self, timing: Timing, *, has_memory: bool = False) -> None:
        self.value = 0.0
        self.count = 0
        self._settling = Settling(timing, is_lasting=has_memory)
        self._timing = timing
        self._by_run: Floats | None = None

    def add(self, segment: Segment) -> None:
        self.count += len(segment.terms)
        self.value += float(segment.terms.sum())
        self._settling.add(segment.times, segment.deviations)
        if segment.runs is not None:
            sums = self._timing.emphasis(segment.times) @ segment.runs
            self._by_run = sums if self._by_run is None else self._by_run + sums

    @property
    def settling(self) -> float:
        return self._settling.time

    @property
    def total(self) -> Total:
        return Total(self.value, self.count - 1, estimates=self._by_run, settling=self.settling)
