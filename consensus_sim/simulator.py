"""Stepping a process under a cut that may change, and what is left of J afterwards."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TypeAlias

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.segments import Segment, Total
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.forms.quadratic import is_unbalanced
from consensus_sim.numerics.solve.solvers import center
from consensus_sim.runtime.progress import report

Policy: TypeAlias = Callable[[float, Floats], tuple[Cut, float | None]]
"""A function from the time and the state to the next cut, and when to ask again (None for
never)."""

_STALL_SWITCHES = 20
"""An attack has stalled the run if the deviation has not fallen over this many switches."""
_FALLEN = 1 - 1e-12
"""The deviation has fallen if it is at most this share of what it was. Less change is rounding."""
_KEPT_NUMBERS = 2**23


@dataclass(frozen=True)
class Phase:
    """The time from one switch to the next."""

    start: float
    until: float | None
    cut: Cut
    diverges: bool = False
    """Whether J would be infinite if this cut stayed."""
    floor: float = 0.0
    """The deviation that is left for good, once each part has settled on its own mean."""
    stalled: bool = False
    """Whether an endless attack has frozen the deviation above zero."""


@dataclass(frozen=True)
class Block:
    """The successive states from step number `start` on, all in one phase."""

    phase: Phase
    start: int
    segment: Segment
    is_tail: bool = False
    """Whether the block comes after the last recorded step, so that it only adds to J."""

    @property
    def stop(self) -> int:
        return self.start + len(self.segment.terms)

    def part(self, first: int, stop: int | None) -> "Block":
        return Block(self.phase, self.start + first, self.segment.part(first, stop))


@dataclass(frozen=True)
class Simulator:
    """A run of a process under a policy. An `endless` policy never stops switching its cut."""

    process: Process
    policy: Policy
    last_step: float
    endless: bool = False

    def blocks(self) -> Iterator[Block]:
        """Yield the steps up to the tolerance or `last_step`, then any tail that needs steps."""
        trajectory = self._trajectory()
        total = 0.0
        unused = []
        for block in trajectory:
            count = self._count_recorded(block)
            latest = block if count is None else block.part(0, count)
            total += float(latest.segment.terms.sum())
            yield latest
            if count is not None:
                unused = [block.part(count, None)] if latest.stop < block.stop else []
                break
            self._report(block)

        while self._must_step_on(latest, total):
            latest = unused.pop() if unused else next(trajectory)
            total += float(latest.segment.terms.sum())
            yield replace(latest, is_tail=True)
            self._report(latest)

    def recorded(self) -> Iterator[Block]:
        """Return the blocks before the tail."""
        return takewhile(lambda block: not block.is_tail, self.blocks())

    def rest_after(self, block: Block, total: float) -> Total | None:
        """Return what the steps after `block` add to J if its cut stays, or None if unknown."""
        process = self.process
        horizon = process.timing.horizon
        segment = block.segment
        if np.isinf(total) or (horizon is not None and process.is_spent(segment, total)):
            return Total(0.0)
        if block.phase.diverges:
            return Total(np.inf)
        if not process.has_tail and process.until_tolerance(segment):
            return Total(0.0)
        return process.rest(block.phase.cut, float(segment.times[-1]), segment.states[-1])

    def _count_recorded(self, block: Block) -> int | None:
        """Return how many of a block's states are recorded, or None if the run goes on."""
        if block.phase.stalled:
            return 1
        count = self.process.until_tolerance(block.segment, block.phase.floor)
        if block.stop > self.last_step:
            return int(min(self.last_step + 1 - block.start, count or math.inf))
        return count

    def _must_step_on(self, block: Block, total: float) -> bool:
        """Whether the tail must be stepped: a switch lies ahead, or it has no closed form."""
        process = self.process
        is_switching = block.phase.until is not None
        if np.isinf(total):
            return False
        if process.timing.horizon is None:
            return is_switching and not self.endless and process.has_tail
        return not process.is_spent(block.segment, total) and (is_switching or not process.has_tail)

    def _report(self, block: Block) -> None:
        horizon = self.process.timing.horizon
        message = f"step {block.start:,}, deviation {block.segment.deviations[-1]:.3g}"
        report(message, block.segment.times[0] / horizon if horizon else None)

    def _trajectory(self) -> Iterator[Block]:
        """Yield every state, up to the horizon if there is one."""
        process = self.process
        rng = process.rng()
        at_switches: deque[float] = deque(maxlen=_STALL_SWITCHES)
        count = 0
        t: float = 0
        z = process.start
        owed = 0.0
        while True:
            at_switches.append(float(np.vdot(z, z)))
            phase = self._phase(t, z, at_switches)
            end = process.timing.horizon if phase.until is None else phase.until
            for segment in process.segments(phase.cut, z, t, end, rng):
                if owed and process.is_continuous:
                    segment.terms[0] = owed
                    owed = 0.0
                if phase.until is not None and segment.times[-1] >= phase.until:
                    # The state at a switch opens the next phase, with the integral up to it.
                    z = segment.states[-1]
                    owed = segment.terms[-1]
                    segment = segment.part(0, -1)
                if len(segment.terms):
                    yield Block(phase, count, segment)
                count += len(segment.terms)
            if phase.until is None:
                return
            t = phase.until

    def _phase(self, t: float, z: Floats, at_switches: deque[float]) -> Phase:
        process = self.process
        network = process.network
        horizon = process.timing.horizon
        cut, until = self.policy(t, z)
        if horizon is not None:
            # A cut at the horizon would come too late to matter.
            return Phase(t, until if until is not None and until < horizon else None, cut)
        if not process.can_diverge:
            return Phase(t, until, cut)
        parts = network.components(network.without(cut))
        if not is_unbalanced(network, z, parts, scale=process.start):
            return Phase(t, until, cut)
        floor = 0.0 if until else at_switches[-1] - float(np.sum(center(network, z, parts) ** 2))
        floor /= process.samples or 1
        has_fallen = at_switches[-1] <= _FALLEN * at_switches[0]
        stalled = self.endless and len(at_switches) == _STALL_SWITCHES and not has_fallen
        return Phase(t, until, cut, diverges=True, floor=floor, stalled=stalled)


class Snapshots:
    """States at evenly spaced steps and at the end. The spacing doubles to bound the memory."""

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
            self._kept[t] = block.segment.states[t - block.start].copy()
        self._final = {end: block.segment.states[-1]}

    def arrays(self) -> tuple[Ints, Floats]:
        """Return the steps, and the states as steps × n × columns."""
        kept = self._kept | self._final
        return np.array(list(kept)), np.array(list(kept.values()))
