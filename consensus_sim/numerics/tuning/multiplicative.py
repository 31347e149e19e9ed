"""Tuning a large network by multiplicative steps, which need only a few modes of each attack.

An edge's *slope* is the derivative of the speed by its weight, and a limit's *price* is its
Lagrange multiplier. At the optimum, each slope equals the sum of the prices of the limits that the
edge counts towards. So a step multiplies each weight by a power of the ratio of the two. The slope
is a weighted mean over the attacks, whose shares are chosen together with the prices: an attack
that would become the strongest after the step gains a larger share before the step is taken.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.numerics.tuning.programme import HIGH_END, LOW_END, Programme, Remnant, Tangent
from consensus_sim.numerics.tuning.slopes import Slopes

_STEPS = 40
_STEPS_AFTER_A_NEW_ATTACK = 8
"""The steps in a round. While the adversary keeps finding attacks, it is asked again sooner."""
_HARDNESS = (4.0, 400.0)
_HARDENING = 1.7
_HARDNESS_A_GAP = 8
"""The hardness is the exponent of the soft minimum over the modes. These are its range, its growth
in a round, and the most that hardness × gap may be."""
_LARGEST_POWER = 0.4
_SMALLEST_POWER = 0.5
"""The range of the exponent in an edge's step. The smallest is divided by the hardness."""
_SPEEDING_UP = 1.2
_SLOWING_DOWN = 0.6
"""An edge's power grows while its weight keeps moving one way, and shrinks when it turns."""
_RATIOS = (0.5, 10.0)
"""The range of the ratio of a slope to its prices, so that no weight moves far in one step."""
_PASSES = 6
"""How often the prices and the shares are adjusted in a step."""
_SHARE_RATE = 3.0
"""A pass multiplies an attack's share by exp(_SHARE_RATE × its relative lead over the mean)."""
_LEAST_SHARE = 1e-5
_FIRST_SHARE = 0.2
_FLOOR = 0.05
_FLOOR_A_SPEED = 4
"""An edge keeps _FLOOR / hardness of its even weight, and at least _FLOOR_A_SPEED × λ₂.
Unimportant weights would otherwise shrink until more modes are slow than are followed."""
_CAUTION = 0.5
_EASING = 0.5
"""Against an attacker, an edge keeps _CAUTION of its even weight, since an unknown attack may leave
no other route. Each round without a new attack multiplies that share by _EASING."""
_NEAR = 0.03
_LONGEST_REST = 8
"""An attack is solved anew when it is within _NEAR of the strongest, or after this many steps."""
_SLOW = 0.05
"""During the steps all weights are scaled by 1 − min(speed, _SLOW) / 2, which keeps λ_n away from
2. Below this speed the modes near λ_n are not followed, as that would make the steps unstable."""


@dataclass
class _Forecast:
    """An estimate of the speed under one attack, at weights near those it was solved for.

    It holds the currents in the edges fixed, which by Thomson's principle errs on the slow side.
    """

    speed: float
    tangent: Tangent
    weights: Floats
    share: float
    age: int = 0

    def at(self, weights: Floats) -> float:
        old = self.weights
        gain = self.tangent.rising @ (old - old**2 / weights)
        return float(self.speed + gain - self.tangent.falling @ (weights - old))

    def rising_at(self, weights: Floats) -> Floats:
        return self.tangent.rising * (self.weights / weights) ** 2


class MultiplicativeMethod:
    tolerance = 5e-3
    """The relative gap between the speed and its bound at which the method is done."""

    def __init__(
        self, programme: Programme, must_stop: Callable[[], bool], reserve: float, effort: float
    ) -> None:
        """Keep the share `reserve` of each even weight, and scale a round's steps by `effort`."""
        self._programme = programme
        self._reserve = reserve
        self._steps = max(round(effort * _STEPS), _STEPS_AFTER_A_NEW_ATTACK)
        self._must_stop = must_stop
        self._slopes = Slopes(programme)
        self._weights = programme.even_weights * (1 - _SLOW / 2)
        self._intact = Remnant(programme.network, np.arange(len(self._weights)))
        self._forecasts: dict[Remnant, _Forecast] = {}
        """A forecast for each attack. The one for `_intact` follows the high end of the
        spectrum."""
        self._powers = np.full(len(self._weights), 0.3)
        self._changes = np.zeros(len(self._weights))
        self._caution = _CAUTION
        self._prices: Floats | None = None
        self._hardness = _HARDNESS[0] / _HARDENING

    def improve(self, remnants: Sequence[Remnant], gap: float) -> tuple[Floats, Tangent]:
        """Return better weights against `remnants`, and a tangent. `gap` is the best so far."""
        hardness = min(self._hardness * _HARDENING, _HARDNESS_A_GAP / gap)
        self._hardness = float(np.clip(hardness, *_HARDNESS))
        has_new_attack = any(each not in self._forecasts for each in remnants[1:])
        if len(remnants) == 1 or not has_new_attack:
            self._caution = self._caution * _EASING if remnants[1:] else 0
        mean = None
        best = -np.inf, self._weights
        for step in range(_STEPS_AFTER_A_NEW_ATTACK if has_new_attack else self._steps):
            speed = self._solve_the_strongest(remnants)
            best = max(best, (speed, self._weights), key=lambda each: each[0])
            self._weights = self._stepped(speed)
            forecasts = self._forecasts.values()
            tangent = Tangent.mean([f.tangent for f in forecasts], [f.share for f in forecasts])
            mean = Tangent.mean([mean or tangent, tangent], [step, 2])  # Later steps count more.
            if self._must_stop():
                break
        assert mean
        return self._rescaled(*best), mean

    def _solve_the_strongest(self, remnants: Sequence[Remnant]) -> float:
        """Renew the forecasts that matter, and return the speed under the strongest attack."""
        speeds = {each: forecast.at(self._weights) for each, forecast in self._forecasts.items()}
        slowest = np.inf
        for remnant in sorted(remnants, key=lambda each: speeds.get(each, -np.inf)):
            is_near = speeds.get(remnant, -np.inf) < slowest + _NEAR * abs(slowest)
            if is_near or self._forecasts[remnant].age >= _LONGEST_REST:
                slowest = min(slowest, self._solve(remnant))
            else:
                self._forecasts[remnant].age += 1
        if self._programme.has_high_end and slowest > _SLOW:
            return min(slowest, self._solve(self._intact))
        self._forecasts.pop(self._intact, None)
        return slowest

    def _solve(self, remnant: Remnant) -> float:
        end = HIGH_END if remnant is self._intact else LOW_END
        speed, tangent = self._slopes.at(remnant, end, self._weights, self._hardness)
        share = self._forecasts[remnant].share if remnant in self._forecasts else _FIRST_SHARE
        self._forecasts[remnant] = _Forecast(speed, tangent, self._weights, share)
        return speed

    def _stepped(self, speed: float) -> Floats:
        """Return the next weights, adjusting the prices until the binding limits are just met."""
        programme = self._programme
        limits = programme.limits
        forecasts = list(self._forecasts.values())
        risings = np.array([each.rising_at(self._weights) for each in forecasts])
        fallings = np.array([each.tangent.falling for each in forecasts])
        shares = np.array([each.share for each in forecasts])
        even = programme.even_weights
        floor = np.clip(_FLOOR_A_SPEED * speed, _FLOOR / self._hardness * even, even / 10)
        floor = np.maximum(floor, max(self._caution, self._reserve) * even)
        for _ in range(_PASSES):
            shares = (shares / shares.sum()).clip(_LEAST_SHARE)
            rising = shares @ risings + np.finfo(float).tiny ** 0.5
            if self._prices is None:
                self._prices = limits @ (rising * self._weights) / (1 if programme.total else 2)
            ratios = rising / (self._prices @ limits + shares @ fallings)
            factors = ratios.clip(*_RATIOS) ** self._powers
            weights = np.maximum(self._weights * factors, floor)
            loads = limits @ weights
            responses = limits @ (weights * self._powers) / loads
            moves = (np.log(loads) / responses).clip(-1, 1)
            self._prices = np.maximum(self._prices * np.exp(moves), 1e-9 * self._prices.mean())
            weights = self._allowed(weights, speed)
            speeds = np.array([each.at(weights) for each in forecasts])
            leads = (shares @ speeds - speeds) / abs(speed)
            shares *= np.exp((_SHARE_RATE * leads).clip(-1, 1))
        for forecast, share in zip(forecasts, shares, strict=True):
            forecast.share = share
        changes = np.log(factors)
        self._powers *= np.where(changes * self._changes < 0, _SLOWING_DOWN, _SPEEDING_UP)
        self._powers = self._powers.clip(_SMALLEST_POWER / self._hardness, _LARGEST_POWER)
        self._changes = changes
        return np.asarray(weights)

    def _allowed(self, weights: Floats, speed: float) -> Floats:
        fitted = self._programme.within_limits(weights)
        if self._programme.total is not None:
            return fitted
        return np.asarray(np.minimum(weights, fitted) * (1 - np.clip(speed, 0, _SLOW) / 2))

    def _rescaled(self, speed: float, weights: Floats) -> Floats:
        """Scale the weights until they fill a limit, or both ends are equally slow."""
        if not self._programme.has_high_end:
            return weights
        highest = 2 - self._slopes.at(self._intact, HIGH_END, weights, self._hardness)[0]
        return weights / max(float((self._programme.limits @ weights).max()), (speed + highest) / 2)
