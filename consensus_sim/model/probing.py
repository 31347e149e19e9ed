"""Trials of a plugin's step or value, which look for faults that would void a proof.

A step may draw random numbers, keep hidden state between its calls, or be declared linear without
being so. Each of these shows when the step is called several times on known inputs.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from consensus_sim.arrays import Floats, Mask, read_only
from consensus_sim.hooks.registry import BUILT_IN
from consensus_sim.model.dynamics import Dynamics
from consensus_sim.model.objective import Objective
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.stepper import HIDDEN_STATE, Stepper
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.evolution.stepping import Blocks
from consensus_sim.runtime.seeds import Stream

_STEPS = 12
_WORK = 2e7
"""A trial run has up to `_STEPS` steps, and fewer if they would take more nanoseconds than this."""
_FEWEST_STEPS = 2
_SCALES = (1e-3, 1e3)
"""A dead zone shows on small states, and a saturation on large ones."""
_TIMED_STEPS = 200
"""A plugin's step that reads `t` is tried at this many successive times, if `_WORK` allows."""
_LATE_PERIODS = 997
_STEP_AGREEMENT = 1e-9
_VALUE_AGREEMENT = 1e-6
"""Values this close count as equal, since a plugin may solve iteratively from a random vector."""
_REMEMBERED_VALUES = 100_000


class Findings:
    """The results of trying a step. The instances for lost nodes and new links share them."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        """A note for each fault of the step that rules out a proof."""
        self.why_not_linear: str | None = None
        self._is_linear: bool | None = None
        self._draws: bool | None = None

    def is_linear(self, dynamics: Dynamics, copy: Callable[[], Dynamics]) -> bool:
        """Return whether the step is declared linear, and trials on a `copy` confirm that."""
        if self._is_linear is None:
            is_declared = dynamics.is_linear and dynamics.has_step
            if is_declared and (fault := _linearity_fault(copy())):
                self.why_not_linear = f"is declared linear, but {fault}"
                Stepper(dynamics).note_fault(
                    f"{self.why_not_linear}. It is run step by step, and nothing is proven. "
                    "Correct the declaration, or the step."
                )
            self._is_linear = is_declared and not self.why_not_linear
        return self._is_linear

    def draws(self, dynamics: Dynamics, copy: Callable[[], Dynamics], process: Process) -> bool:
        """Return whether the step uses `rng`. The trials, on a `copy`, also find hidden state."""
        if not dynamics.has_step:
            return False
        if self._draws is None:
            initial = process.vectors
            if initial is None:
                initial = Stream.PROBES.rng(0).random((dynamics.network.node_count, 1))
            self._draws, is_repeatable = _trial_runs(copy(), initial[:, :1], process.timing.horizon)
            if not is_repeatable:
                Stepper(dynamics).note_fault(HIDDEN_STATE)
        return self._draws


def note_hidden_memory(copy: Dynamics, process: Process) -> None:
    """Note a fault if `copy`, a spare dynamics, gives other states when a run is resumed.

    A switch of the cut calls the method `blocks` anew, so what it kept in local variables is lost.
    """
    stepper = Stepper(copy)
    kept = read_only(copy.network.without(()))
    rng = Stream.PROBES.rng(0)
    untouched = rng.bit_generator.state
    whole = _states(stepper.blocks(process.start[:, :1], kept, rng, _STEPS, 0))
    t = min(1, len(whole) - 1)
    resumed = _states(stepper.blocks(whole[t], kept, rng, _STEPS - t, t))
    if rng.bit_generator.state == untouched and not all(map(_agree, whole[t:], resumed)):
        process.stepper.note_fault(
            "keeps a memory or a clock inside `blocks`, which is lost whenever the cut switches. "
            "Keep the memory in further `variables`, or write a `step` that asks for `t`."
        )


def _states(blocks: Blocks) -> list[Floats]:
    return [states[k] for states, deviations in blocks for k in range(len(deviations))]


def _trial_runs(dynamics: Dynamics, initial: Floats, horizon: float | None) -> tuple[bool, bool]:
    """Run a few steps, and return whether they use `rng` and whether a seed repeats the run."""
    stepper = Stepper(dynamics)
    steps = int(np.clip(_WORK / stepper.cost(1), _FEWEST_STEPS, _STEPS))
    steps = steps if horizon is None else min(steps, int(horizon))
    kept = read_only(dynamics.network.without(()))
    untouched = Stream.PROBES.rng(0).bit_generator.state
    runs = []
    # A call counter that wraps round may hide in runs of one length, but not of two in a row.
    for length in (steps, max(0, steps - 1), steps):
        rng = Stream.PROBES.rng(0)
        runs.append(_states(stepper.blocks(stepper.start(initial), kept, rng, length, 0)))
    pairs = (pair for run in runs[1:] for pair in zip(runs[0], run, strict=False))
    is_repeatable = all(_agree(one, other) for one, other in pairs)
    return rng.bit_generator.state != untouched, is_repeatable


def _linearity_fault(dynamics: Dynamics) -> str | None:
    """Return the reason why the step is not linear and periodic as declared, or None if it is."""
    stepper = Stepper(dynamics)
    network = dynamics.network
    n = network.node_count
    rng = Stream.PROBES.rng(0)
    masks = [read_only(network.without(())), read_only(rng.random(network.edge_count) < 0.7)]
    pair = rng.standard_normal((dynamics.variables * n, 2))
    mixtures = np.array([[1, 0], [0, 1], *([-2 * scale, scale] for scale in _SCALES)]).T
    untouched = rng.bit_generator.state

    def is_linear(function: Callable[[Floats], Floats], states: Floats) -> bool:
        images = function(states @ mixtures)
        return all(map(_agree, images.T, (images[:, :2] @ mixtures).T))

    def step(t: int, kept: Mask) -> Callable[[Floats], Floats]:
        return lambda z: stepper.step(z, kept, rng, t)

    period = dynamics.period
    later_periods = *range(1, 1 + max(1, _steps_to_compare(stepper) // period)), _LATE_PERIODS
    small_and_large = pair * _SCALES
    for t in np.unique(np.linspace(0, period - 1, _STEPS).astype(int)).tolist():
        with np.errstate(all="ignore"):
            is_additive = all(is_linear(step(t, kept), pair) for kept in masks)
        if rng.bit_generator.state != untouched:
            return "its step draws from `rng`"
        if not is_additive:
            return "its step from a sum of two states is not the sum of its steps from each"
        first = stepper.step(small_and_large, masks[0], rng, t)
        for periods in later_periods:
            later = stepper.step(small_and_large, masks[0], rng, t + periods * period)
            if not all(map(_agree, first.T, later.T)):
                return f"its step does not repeat with the period {period}"
    if not is_linear(lambda x: stepper.affine_start(x)[:, :-1], pair[:n]):
        return "its first state is not a linear function of x(0) plus a constant"
    x = pair[:n]
    if not _agree(dynamics.deviations(x, masks[0]), Dynamics.deviations(dynamics, x, masks[0])):
        return "it measures its own deviations"
    return None


def _steps_to_compare(stepper: Stepper) -> int:
    """Return for how many successive times a linear step is compared with its first period."""
    entry = stepper.dynamics.registered_as
    if not stepper.dynamics.asks_for_time or (entry and entry.origin == BUILT_IN):
        return _STEPS
    return int(np.clip(_WORK / stepper.cost(len(_SCALES)), _STEPS, _TIMED_STEPS))


def watched(objective: Objective, title: str) -> Objective:
    """Wrap `objective` so that it adds a caveat if one cut gets two different values."""
    answer = objective.value
    if answer is None:
        return objective
    first: dict[Cut, float] = {}

    def value(cut: Cut) -> float:
        found = answer(cut)
        if len(first) < _REMEMBERED_VALUES:
            first.setdefault(cut, found)
        return found

    @cache
    def is_repeatable(cut: Cut) -> bool:
        # Two calls in a row show a counter, and another cut in between shows a stale memory.
        asked = (cut, (), (), cut)
        return all(_is_close(value(each), first.get(each)) for each in asked)

    def caveats(cut: Cut) -> list[str]:
        own = list(objective.caveats(cut)) if objective.caveats else []
        return own if is_repeatable(cut) else [f"{title} {HIDDEN_STATE}", *own]

    return replace(objective, value=value, caveats=caveats)


def with_faults(objective: Objective, faults: list[str]) -> Objective:
    """Wrap `objective` so that its caveats include `faults`, a list that may still grow."""

    def caveats(cut: Cut) -> list[str]:
        own = objective.caveats(cut) if objective.caveats else []
        return [*faults, *own]

    return replace(objective, caveats=caveats)


def _is_close(value: float, first: float | None) -> bool:
    tolerances = {"rel_tol": _VALUE_AGREEMENT, "abs_tol": _VALUE_AGREEMENT**2}
    return first is None or math.isclose(value, first, **tolerances)


def _agree(one: Floats, other: Floats) -> bool:
    with np.errstate(invalid="ignore"):
        error = np.abs(one - other).max(initial=0)
    is_near = error <= _STEP_AGREEMENT * np.abs(one).max(initial=0)
    return bool(is_near) or np.array_equal(one, other, equal_nan=True)
