"""exp(−tL) z at several times at once, at a cost that widely differing weights hardly raise.

On a small network it comes from the eigenvectors of L. On a large one the exponential is a
Chebyshev series: in L itself while t·λ_max is moderate, and beyond that in (I + τL)⁻¹, where the
degree no longer depends on L.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from scipy import fft

from consensus_sim.arrays import Floats
from consensus_sim.network.graph import Network
from consensus_sim.numerics.evolution.spectrum import Expansion, dense_modes
from consensus_sim.numerics.evolution.stepping import Lazy, States
from consensus_sim.numerics.forms.circuit import Circuit, Term
from consensus_sim.numerics.solve.solvers import System, center, unsolvable
from consensus_sim.runtime import sizes
from consensus_sim.runtime.progress import report

_DENSE_COLUMN_SHARE = 10
"""If the columns times this exceed n, eigenvectors are cheaper than a series at any size."""
_POLYNOMIAL_REACH = 4000
"""Up to this t·λ_max, some 350 products with L take less time than factorising and solving."""
_DIGITS = 30
"""The series in L stops at terms of exp(−30)."""
_RATIONAL_DEGREE = 48
_TIMES_A_POLE = 64
"""The longest time divided by τ. The series then has ten digits from 1/16 of that time on."""
_SOLVED_TO = 1e-11
_STIFF = 1e6
"""Past this τ·λ_max, rounding in the diagonal shows, and solutions are refined."""
_AT_ONCE = 16


@dataclass(frozen=True)
class Course:
    """The trajectory of some states, at the times that were asked for."""

    states: States
    deviations: Floats
    integrals: Callable[[float], Floats]
    """Given a damping δ, this returns ∫ exp(−δt) · deviation from 0 to each of the times."""
    deviation_at: Callable[[float], float]
    """The deviation at any time up to the last."""


@dataclass(frozen=True)
class _Series:
    """A function of L with its spectrum in [−1, 1], and the map from that spectrum back to L's."""

    apply: Callable[[Floats], Floats]
    eigenvalues: Callable[[Floats], Floats]
    degree: int


class Diffusion:
    """The flow dz/dt = −Lz, where L is the Laplacian of the given conductances."""

    def __init__(self, network: Network, conductances: Floats) -> None:
        self._network = network
        self._conductances = conductances
        self._laplacian = self._system(0, 1)
        self._highest = 2 * float(network.strengths(conductances).max()) or 1.0

    def course(self, z: Floats, times: Floats) -> Course:
        # The part that never moves is kept out, so that no error is measured against it.
        moving = center(self._network, z, self._laplacian.parts)
        resting = z - moving if self._laplacian.parts.any() else np.zeros(1)
        floor = float(np.vdot(resting, resting))
        if len(z) <= max(sizes.DENSE_FLOW_NODES, _DENSE_COLUMN_SHARE * z.shape[1]):
            states, deviations, expansion = self._by_modes(moving, times)
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                states, deviations, expansion = self._by_series(moving, times)
        if not np.isfinite(deviations).all():
            raise unsolvable(self._network)
        rates = np.append(2 * expansion.eigenvalues, 0)
        weights = np.append(expansion.weights, floor)
        return Course(
            Lazy(states, resting.__add__),
            deviations + floor,
            lambda damping: decayed_integrals(rates + damping, times[:, None]) @ weights,
            lambda t: float(np.exp(-t * rates) @ weights),
        )

    def _by_modes(self, z: Floats, times: Floats) -> tuple[States, Floats, Expansion]:
        eigenvalues, modes = self._modes
        shares = modes.T @ z
        weights = np.sum(shares**2, axis=1)
        factors = np.exp(-times[:, None] * eigenvalues)
        states = Lazy(factors, lambda each: (modes * each) @ shares)
        return states, factors**2 @ weights, Expansion(eigenvalues, weights)

    def _by_series(self, z: Floats, times: Floats) -> tuple[States, Floats, Expansion]:
        series = self._series(float(times[-1]))
        degree = series.degree
        # The products of the series' terms give twice as many moments as there are terms.
        count = 2 * degree + 1
        eigenvalues = series.eigenvalues(np.cos(np.pi * (np.arange(count) + 0.5) / count))
        coefficients = fft.dct(np.exp(-times[:, None] * eigenvalues)) / count
        coefficients[:, 0] /= 2

        moments = np.empty(count)
        states = np.zeros((len(times), z.size))
        terms = self._terms(series, z, moments)
        for done in range(0, degree + 1, _AT_ONCE):
            report("following the flow", done / degree)
            some = np.array(list(islice(terms, _AT_ONCE)))
            states += coefficients[:, done : done + len(some)] @ some
        expansion = Expansion(eigenvalues, fft.dct(moments, 3) / count)
        return states.reshape(-1, *z.shape), np.vecdot(states, states), expansion

    def _terms(self, series: _Series, z: Floats, moments: Floats) -> Iterator[Floats]:
        """Yield the flattened Chebyshev terms T_k z, and fill `moments` with z'T_k z."""
        before = z
        current = series.apply(z)
        moments[:2] = np.vdot(z, z), np.vdot(z, current)
        yield z.ravel()
        for k in range(1, series.degree + 1):
            moments[2 * k - 1] = 2 * np.vdot(before, current) - moments[1]
            moments[2 * k] = 2 * np.vdot(current, current) - moments[0]
            yield current.ravel()
            if k < series.degree:
                before, current = current, 2 * series.apply(current) - before

    def _series(self, longest: float) -> _Series:
        highest = self._highest
        if longest * highest <= _POLYNOMIAL_REACH:
            matrix = self._system(1, -2 / highest).matrix
            degree = int(math.sqrt(_DIGITS * longest * highest)) + _DIGITS // 2
            return _Series(matrix.__matmul__, lambda x: highest * (1 - x) / 2, degree)
        pole = longest / _TIMES_A_POLE
        system = self._system(1, pole)

        def apply(z: Floats) -> Floats:
            x = system.solve(z, None, _SOLVED_TO)
            if pole * highest > _STIFF:
                x = system.refine(z, system.refine(z, x))
            return 2 * x - z

        return _Series(apply, lambda x: (1 - x) / (1 + x) / pole, _RATIONAL_DEGREE)

    def _system(self, shift: float, slope: float) -> System:
        return Circuit(self._network, self._conductances, [Term(1, shift, slope)]).systems[0]

    @cached_property
    def _modes(self) -> tuple[Floats, Floats]:
        return dense_modes(self._laplacian)


def decayed_integrals(rates: Floats, length: Floats | float) -> Floats:
    """Return ∫ exp(−rate · t) dt from 0 to `length`, for each of the `rates`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(rates > 0, -np.expm1(-rates * length) / rates, length)
