"""Stepping a process under a cut that may change, and what is left of J afterwards."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TypeAlias

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.model.process import Process
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.quadratic import Quadratic, is_unbalanced
from consensus_sim.numerics.solvers import center
from consensus_sim.numerics.stepping import States
from consensus_sim.progress import report

Policy: TypeAlias = Callable[[int, Floats], tuple[Cut, int | None]]
"""From t and the stepped state: the cut from t on, and when to ask again (None for never)."""

_STALL_SWITCHES = 20
"""An attack has frozen the deviation if that has not fallen over so many switches."""
_KEPT_NUMBERS = 2**23


@dataclass(frozen=True)
class Phase:
    """The time from one switch to the next."""

    start: int
    until: int | None
    cut: Cut
    diverges: bool = False
    """Whether J would be infinite if this cut stayed."""
    floor: float = 0.0
    """The deviation that is left for good, once each part has settled on its own mean."""
    stalled: bool = False
    """Whether an endless attack has frozen the deviation above zero."""


@dataclass(frozen=True)
class Block:
    """The successive states from time `start` on, all in one phase."""

    phase: Phase
    start: int
    states: States
    deviations: Floats
    terms: Floats
    """The deviations, times the discount and the kernel."""
    is_tail: bool = False
    """Whether it comes after the last step, and is only summed."""

    @property
    def stop(self) -> int:
        return self.start + len(self.terms)

    def part(self, first: int, stop: int | None) -> "Block":
        some = slice(first, stop)
        return Block(
            self.phase,
            self.start + first,
            self.states[some],
            self.deviations[some],
            self.terms[some],
        )


@dataclass(frozen=True)
class Simulator:
    """With `endless` the policy never settles on a last cut, so that there is no exact tail."""

    process: Process
    policy: Policy
    last_step: int
    endless: bool = False

    def blocks(self) -> Iterator[Block]:
        """The steps up to the tolerance or the last step, then any that only stepping can sum."""
        trajectory = self._trajectory()
        total = 0.0
        for block in trajectory:
            count = self._count_recorded(block)
            latest = block.part(0, count)
            total += float(latest.terms.sum())
            yield latest
            if count <= len(block.terms):
                break
            self._report(block)

        unused = [block.part(count, None)] if count < len(block.terms) else []
        while self._must_step_on(latest, total):
            latest = unused.pop() if unused else next(trajectory)
            total += float(latest.terms.sum())
            yield replace(latest, is_tail=True)
            self._report(latest)

    def recorded(self) -> Iterator[Block]:
        """The blocks before the tail."""
        return takewhile(lambda block: not block.is_tail, self.blocks())

    def rest_after(self, block: Block, total: float) -> float | None:
        """What the terms after the last block add to a total if its cut stays; None if unknown."""
        process = self.process
        horizon = process.timing.horizon
        if np.isinf(total):
            return 0.0
        if horizon is not None and process.is_spent(block.stop, block.deviations[-1], total):
            return 0.0
        if process.circuit is None:
            return 0.0 if process.until_tolerance(block.terms) else None
        if block.phase.diverges:
            return np.inf
        cut = block.phase.cut
        has_one_cut = block.phase.start == 0 and block.phase.until is None
        if horizon is None and has_one_cut and process.form and process.form.columns is None:
            return max(0.0, process.form.value(cut) - total)  # A large trace, which is known.
        kept = process.network.without(cut)
        *_, (states, _) = process.dynamics.blocks(block.states[-1], kept, process.rng(), 1)
        z = states[-1]
        if horizon is not None:
            return process.total(cut, block.stop, z).value
        if process.circuit.is_singular:
            z = center(z, process.network.components(kept))
        if process.has_converged(z):
            return 0.0
        circuit = process.circuit.bulk if process.is_average else process.circuit
        return float(process.timing.discount**block.stop * Quadratic(circuit, z).value(cut))

    def _count_recorded(self, block: Block) -> int:
        """How many more states the run takes, which may be more than this block has."""
        count = self.last_step + 1 - block.start
        if block.phase.stalled:
            return 1
        return min(count, self.process.until_tolerance(block.terms, block.phase.floor) or count)

    def _must_step_on(self, block: Block, total: float) -> bool:
        """No closed form reaches past a switch, or up to a horizon without a circuit."""
        process = self.process
        is_switching = block.phase.until is not None
        if np.isinf(total):
            return False
        if process.timing.horizon is None:
            return is_switching and not self.endless and process.circuit is not None
        is_spent = process.is_spent(block.stop, block.deviations[-1], total)
        return not is_spent and (is_switching or process.circuit is None)

    def _report(self, block: Block) -> None:
        horizon = self.process.timing.horizon
        message = f"step {block.start:,}, deviation {block.deviations[-1]:.3g}"
        report(message, block.start / horizon if horizon else None)

    def _trajectory(self) -> Iterator[Block]:
        """Every state, up to the horizon if there is one."""
        process = self.process
        rng = process.rng()
        at_switches: deque[float] = deque(maxlen=_STALL_SWITCHES)
        t = 0
        z = process.start
        while True:
            at_switches.append(float(np.vdot(z, z)))
            phase = self._phase(t, z, at_switches)
            end = process.timing.horizon if phase.until is None else phase.until
            kept = process.network.without(phase.cut)
            steps = None if end is None else end - t
            for states, deviations in process.dynamics.blocks(z, kept, rng, steps):
                terms = process.timing.emphasis(t, t + len(deviations)) * deviations
                block = Block(phase, t, states, deviations, terms)
                if phase.until is not None and block.stop > phase.until:
                    z = states[-1]  # The state at a switch opens the next phase.
                    block = block.part(0, -1)
                if len(block.terms):
                    yield block
                t = block.stop
            if phase.until is None:
                return

    def _phase(self, t: int, z: Floats, at_switches: deque[float]) -> Phase:
        process = self.process
        horizon = process.timing.horizon
        cut, until = self.policy(t, z)
        if horizon is not None:
            # A cut at the horizon would come too late to matter.
            return Phase(t, until if until is not None and until < horizon else None, cut)
        if process.circuit is None or not process.circuit.is_singular:
            return Phase(t, until, cut)
        parts = process.network.components(process.network.without(cut))
        if not is_unbalanced(z, parts, scale=process.start):
            return Phase(t, until, cut)
        floor = 0.0 if until else at_switches[-1] - float(np.sum(center(z, parts) ** 2))
        has_fallen = at_switches[-1] <= (1 - 1e-12) * at_switches[0]
        stalled = self.endless and len(at_switches) == _STALL_SWITCHES and not has_fallen
        return Phase(t, until, cut, diverges=True, floor=floor, stalled=stalled)


class Snapshots:
    """States at evenly spaced times and at the end. The spacing doubles to bound the memory."""

    def __init__(self, size: int, most: int) -> None:
        self._most = max(2, min(most, _KEPT_NUMBERS // size))
        self._stride = 1
        self._kept: dict[int, Floats] = {}
        self._final: dict[int, Floats] = {}

    def add(self, block: Block) -> None:
        end = block.stop - 1
        while math.ceil(end / self._stride) >= self._most:
            self._stride *= 2
            self._kept = {t: x for t, x in self._kept.items() if t % self._stride == 0}
        first = math.ceil(block.start / self._stride) * self._stride
        for t in range(first, block.stop, self._stride):
            self._kept[t] = block.states[t - block.start].copy()
        self._final = {end: block.states[-1]}

    def arrays(self) -> tuple[Ints, Floats]:
        """The times, and the states as times × n × columns."""
        kept = self._kept | self._final
        return np.array(list(kept)), np.array(list(kept.values()))
