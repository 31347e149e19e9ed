"""Tuning a large network by multiplicative steps, which need only a few modes of each attack.

At the optimum, each edge's slope equals the *prices* of the limits that it counts towards. So a
step multiplies each weight by a power of its slope over those prices. The slopes are those of a
soft minimum over the modes and the attacks, which hardens from round to round.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.numerics.evolution import spectrum
from consensus_sim.numerics.forms.circuit import Circuit, Term
from consensus_sim.numerics.forms.trace import Trace
from consensus_sim.numerics.solve.preconditioners import choose_methods
from consensus_sim.numerics.solve.solvers import RANKING, System
from consensus_sim.numerics.tuning.programme import Programme, Remnant, Tangent
from consensus_sim.runtime import sizes

_STEPS = 40
"""In a round."""
_HARDNESS = (4.0, 400.0)
_HARDENING = 1.7
_HARDNESS_A_GAP = 8
"""The soft minimum's power q: its range, its growth in a round, and its most, times the gap."""
_LARGEST_POWER = 0.4
_SMALLEST_POWER = 0.5
"""The range of an edge's power in a step. The smallest is this over q."""
_SPEEDING_UP = 1.2
_SLOWING_DOWN = 0.6
"""An edge's power grows while its weight keeps moving one way, and shrinks when it turns."""
_RATIOS = (0.5, 10.0)
"""A link that only matters under some attack must not vanish in the steps between."""
_MODES = 10
_PROBES = 2
"""Random vectors, which bring in a mode that has only just become slow."""
_PRICING_PASSES = 6
_FLOOR = 0.05
_FLOOR_A_SPEED = 4
"""An edge keeps the first of these over q as a share of its even weight, and the second times λ₂.
Unimportant weights would otherwise shrink until more modes are slow than are followed."""
_DRIFT = 0.08
"""An attack rests for one step for each such share by which it is weaker than the strongest."""
_SLOW = 0.05
"""Below this speed, all weights shrink by half of it during the steps, which keeps λ_n in place.
Following the modes at that end would make the steps unstable."""
_BOTTOM = Term(1, 0, 1)
_TOP = Term(1, 2, -1)


class MultiplicativeMethod:
    tolerance = 5e-3
    """The share of the speed that may stay between the weights and the bound."""

    def __init__(self, programme: Programme, must_stop: Callable[[], bool]) -> None:
        self._programme = programme
        self._must_stop = must_stop
        self._methods = choose_methods(programme.network, many_solves=False)
        self._modes: dict[tuple[Remnant, Term], Floats] = {}
        self._weights = programme.even_weights * (1 - _SLOW / 2)
        self._rng = np.random.default_rng(0)
        self._powers = np.full(len(self._weights), 0.3)
        self._changes = np.zeros(len(self._weights))
        self._rests: dict[Remnant, int] = {}
        self._prices: Floats | None = None
        self._hardness = _HARDNESS[0] / _HARDENING

    def improve(self, remnants: Sequence[Remnant], gap: float) -> tuple[Floats, Tangent]:
        """Better weights against these attacks, and a tangent. The best so far leave this `gap`."""
        self._hardness = float(
            np.clip(min(self._hardness * _HARDENING, _HARDNESS_A_GAP / gap), *_HARDNESS)
        )
        tangents = []
        found = -np.inf, self._weights
        for _ in range(_STEPS):
            due = [each for each in remnants if self._rests.get(each, 0) <= 0]
            self._rests = {each: steps - 1 for each, steps in self._rests.items()}
            speed, tangent = self._soft_minimum(due)
            tangents.append(tangent)
            found = max(found, (speed, self._weights), key=lambda each: each[0])
            self._weights = self._stepped(tangent, speed)
            if self._must_stop():
                break
        return self._rescaled(*found), Tangent.mean(tangents, np.arange(1.0, len(tangents) + 1))

    def _rescaled(self, speed: float, weights: Floats) -> Floats:
        """The multiple of the weights that fills a limit, or makes both ends equally slow."""
        programme = self._programme
        if programme.total is not None or programme.terms is not None:
            return weights
        highest = 2 - self._slowest(self._intact, _TOP, weights)[0]
        return weights / max(float((programme.limits @ weights).max()), (speed + highest) / 2)

    def _soft_minimum(self, remnants: Sequence[Remnant]) -> tuple[float, Tangent]:
        """The speed under the strongest of these attacks, and a tangent of the soft minimum."""
        if self._programme.terms is not None:
            parts = [self._average(remnant) for remnant in remnants]
        else:
            parts = [self._slowest(remnant, _BOTTOM, self._weights) for remnant in remnants]
            if self._programme.total is None and min(part[0] for part in parts) > _SLOW:
                parts.append(self._slowest(self._intact, _TOP, self._weights))
        speeds, masses, tangents = zip(*parts, strict=True)
        shares = self._softened(np.array(speeds)) * masses
        for remnant, speed in zip(remnants, speeds, strict=False):
            self._rests[remnant] = int(abs(np.log(speed / min(speeds[: len(remnants)]))) / _DRIFT)
        return min(speeds), Tangent.mean(tangents, shares)

    def _softened(self, speeds: Floats) -> Floats:
        """Each speed's share of the soft minimum, where the lowest has 1."""
        return np.asarray(np.exp(-self._hardness * np.abs(np.log(speeds / speeds.min()))))

    def _slowest(
        self, remnant: Remnant, term: Term, weights: Floats
    ) -> tuple[float, float, Tangent]:
        """At one end of the spectrum: the speed, the modes' total share, and their tangent."""
        network = remnant.network
        system = System(network, weights[remnant.edges], term.shift, term.slope, self._methods)
        if network.node_count <= sizes.ALL_MODES_TUNED_NODES:
            eigenvalues, modes = spectrum.dense_modes(system)
            eigenvalues, modes = eigenvalues[-network.freedom :], modes[:, -network.freedom :]
        else:
            eigenvalues, modes = self._refined_modes(remnant, term, system)
        speeds = (term.shift + term.slope * eigenvalues).clip(np.finfo(float).eps ** 2)
        shares = self._softened(speeds)
        slopes = np.zeros(len(self._weights))
        slopes[remnant.edges] = network.squared_drops(modes * np.sqrt(shares / shares.sum()))
        both = (slopes, 0 * slopes) if term.slope > 0 else (0 * slopes, slopes)
        return float(speeds.min()), float(shares.sum()), Tangent(term.shift, *both)

    def _refined_modes(self, remnant: Remnant, term: Term, system: System) -> tuple[Floats, Floats]:
        """One step of inverse iteration from the last modes. Any unit vectors give a true bound."""
        network = remnant.network
        modes = self._modes.get((remnant, term))
        is_new = modes is None
        if modes is None:
            modes = self._rng.standard_normal((network.node_count, _MODES))
        for _ in range(4 if is_new else 1):
            probes = system.solve(self._rng.standard_normal((len(modes), _PROBES)), None, RANKING)
            solved = system.solve(network.disagreement(np.hstack([modes, probes])), None, RANKING)
            solved /= np.linalg.norm(solved, axis=0)
            basis = np.linalg.qr(network.disagreement(np.hstack([solved, modes])))[0]
            basis = np.linalg.qr(network.disagreement(basis))[0]
            eigenvalues, rotation = spectrum.ritz_pairs(system, basis)
            slowest = np.argsort(term.slope * eigenvalues)[:_MODES]
            modes = basis @ rotation[:, slowest]
        self._modes[remnant, term] = modes
        return eigenvalues[slowest], modes

    def _average(self, remnant: Remnant) -> tuple[float, float, Tangent]:
        weights = self._weights[remnant.edges]
        speed = 0.0
        slopes = np.zeros((2, len(self._weights)))
        for term in self._programme.terms or ():
            trace = Trace(Circuit(remnant.network, weights, [term]))
            speed -= trace.value(())
            slopes[int(term.slope < 0), remnant.edges] += np.abs(trace.gradient(())) / weights
        constant = speed - (slopes[0] - slopes[1]) @ self._weights
        return speed, 1.0, Tangent(constant, *slopes)

    def _stepped(self, tangent: Tangent, speed: float) -> Floats:
        """The next weights, at prices that just fill the limits which are worth filling."""
        programme = self._programme
        limits = programme.limits
        rising = tangent.rising + np.finfo(float).tiny ** 0.5
        even = programme.even_weights
        floor = np.clip(_FLOOR_A_SPEED * speed, _FLOOR / self._hardness * even, even / 10)
        if self._prices is None:
            self._prices = limits @ (rising * self._weights) / (1 if programme.total else 2)
        least = 1e-9 * self._prices.mean()
        for _ in range(_PRICING_PASSES):
            ratios = rising / (self._prices @ limits + tangent.falling)
            factors = ratios.clip(*_RATIOS) ** self._powers
            weights = np.maximum(self._weights * factors, floor)
            loads = limits @ weights
            responses = limits @ (weights * self._powers) / loads
            moves = (np.log(loads) / responses).clip(-1, 1)
            self._prices = np.maximum(self._prices * np.exp(moves), least)
        changes = np.log(factors)
        self._powers *= np.where(changes * self._changes < 0, _SLOWING_DOWN, _SPEEDING_UP)
        self._powers = self._powers.clip(_SMALLEST_POWER / self._hardness, _LARGEST_POWER)
        self._changes = changes
        fitted = programme.within_limits(weights)
        if programme.total is not None:
            return fitted
        return np.asarray(np.minimum(weights, fitted) * (1 - np.clip(speed, 0, _SLOW) / 2))

    @cached_property
    def _intact(self) -> Remnant:
        return Remnant(self._programme.network, np.arange(len(self._weights)))
