"""Who decides the cut while a run goes on: a schedule, or an adversary."""

import time
from collections.abc import Mapping

import numpy as np

from consensus_sim.api.adversary import Adversary
from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Cut
from consensus_sim.options import Options
from consensus_sim.problem import Attack, Problem, pose_again
from consensus_sim.simulator import Policy
from consensus_sim.streams import Stream


def following(schedule: Mapping[int, Cut]) -> Policy:
    """The policy that makes each cut at its step. Before the first, nothing is cut."""
    cuts = {0: (), **schedule}
    steps = sorted(cuts)
    until = dict(zip(steps, [*steps[1:], None], strict=True))
    return lambda t, z: (cuts[t], until[t])


class Attacker:
    """The policy of an adversary: it cuts at t = 0 and, with a dwell, again and again."""

    def __init__(
        self, instance: Instance, problem: Problem, adversary: Adversary, options: Options
    ) -> None:
        if options.dwell and not problem.is_timed:
            raise InputError(
                f"A switching attack is scored by J, not by {problem.objective!r}. Drop --dwell."
            )
        self.attacks: list[Attack] = []
        self.notes: list[str] = []
        self.seconds = 0.0
        self._instance = instance
        self._problem = problem
        self._adversary = adversary
        self._dwell = options.dwell
        self._rng = Stream.ADVERSARY.rng(options.seed)

    def __call__(self, t: int, z: Floats) -> tuple[Cut, int | None]:
        problem = self._problem
        until = t + self._dwell if self._dwell else None
        if t:
            last = tuple(self.attacks[-1].cut)
            if problem.out_of_time():
                self.notes.append(f"Time ran out at step {t:,}, so the last cut stays from there.")
                return last, None
            if self._instance.process.has_converged(z):
                return last, until
            problem = pose_again(problem, self._instance, z, last)
        attack = self.ask(problem)
        return tuple(attack.cut), None if attack.interrupted else until

    def ask(self, problem: Problem) -> Attack:
        """One answer, which is timed and kept. Only the first one's notes are."""
        attack = Attack((), optimal=True)
        if not is_decided(problem):
            start = time.perf_counter()
            attack = self._adversary(problem, self._rng)
            self.seconds += time.perf_counter() - start
        if not self.attacks:
            self.notes += attack.notes
        self.attacks.append(attack)
        return attack


def is_decided(problem: Problem) -> bool:
    """Whether no cut can raise the value: it is infinite, or a quadratic form without sources."""
    value = problem.surrogate.value()
    return value == np.inf or (value == 0 and problem.has_updates)
