"""The policies that set the cut during a simulation: a fixed schedule, or an adversary."""

from collections.abc import Mapping

import numpy as np

from consensus_sim.api.adversary import Adversary
from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.network.graph import Cut
from consensus_sim.options import Options
from consensus_sim.problem import Attack, Problem
from consensus_sim.problem.building import pose_again
from consensus_sim.runtime.clock import working_time
from consensus_sim.runtime.seeds import Stream


class Timetable:
    """The policy that makes each cut at its time. Before the first, nothing is cut."""

    def __init__(self, cuts: Mapping[float, Cut]) -> None:
        self.cuts = {0: (), **cuts}
        steps = sorted(self.cuts)
        self._until = dict(zip(steps, [*steps[1:], None], strict=True))

    def __call__(self, t: float, z: Floats) -> tuple[Cut, float | None]:
        return self.cuts[t], self._until[t]


class Attacker:
    """The policy that asks an adversary for a cut at t = 0, and again after each `dwell`."""

    def __init__(self, problem: Problem, adversary: Adversary, options: Options) -> None:
        if options.dwell and not problem.is_timed:
            raise InputError(
                f"A switching attack is scored by J, not by {problem.objective!r}. Drop --dwell."
            )
        adversary.require_target(options.target)
        self.attacks: list[Attack] = []
        self.notes: list[str] = []
        self.seconds = 0.0
        self._instance = instance = problem.target.instance
        self._problem = problem
        self.adversary = adversary
        self._dwell = options.dwell and instance.timing.checked_time("dwell", options.dwell)
        self._rng = Stream.ADVERSARY.rng(options.seed)

    def __call__(self, t: float, z: Floats) -> tuple[Cut, float | None]:
        problem = self._problem
        until = _later(t, self._dwell) if self._dwell else None
        if t:
            last = tuple(self.attacks[-1].cut)
            if problem.out_of_time():
                self.notes.append(f"Time ran out at t = {t:,}, so the last cut stays from there.")
                return last, None
            if self._instance.process.has_converged(z):
                return last, until
            problem = pose_again(problem, t, z, last)
        attack = self._ask(problem)
        return tuple(attack.cut), None if attack.interrupted else until

    def ask_first(self) -> Attack:
        return self._ask(self._problem)

    def _ask(self, problem: Problem) -> Attack:
        """Ask the adversary, and record its attack and time. Only the first attack adds notes."""
        attack = Attack((), optimal=True)
        if not is_decided(problem):
            start = working_time()
            attack = self.adversary(problem, self._rng)
            self.seconds += working_time() - start
        if not self.attacks:
            self.notes += attack.notes
        self.attacks.append(attack)
        return attack


def _later(t: float, dwell: float) -> float:
    """Return t + dwell, rounded so that 0.7 + 0.1 does not fall short of a horizon of 0.8."""
    return t + dwell if isinstance(dwell, int) else float(f"{t + dwell:.15g}")


def is_decided(problem: Problem) -> bool:
    """Whether no cut can raise the value: it is infinite, or a quadratic form that is 0."""
    if problem.has_modes:  # No mode is slower than that of a network in parts.
        return not problem.network.freedom or bool(problem.network.components().any())
    value = problem.surrogate.value()
    return value == np.inf or (value == 0 and problem.has_updates)
