"""The worst start: the slowest mode that a cut leaves, at distance 1 from agreement."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.model.process.modes import Modes, signed
from consensus_sim.model.process.timing import Timing
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.evolution import spectrum
from consensus_sim.numerics.forms.circuit import Circuit, Term
from consensus_sim.numerics.forms.quadratic import Quadratic
from consensus_sim.numerics.forms.trace import Trace
from consensus_sim.numerics.solve.solvers import System
from consensus_sim.numerics.updates.edge_updates import Remainder, Updates
from consensus_sim.runtime import sizes

_REMEMBERED_MODES = 16
_SECULAR_MODES = 12
"""On a large network, `gains` takes this many slow modes one by one, and all others together."""
_REPEATS = 4
"""The most vectors of a repeated eigenvalue that a gradient is shared among."""
_BISECTIONS = 52
_MIXED = 1e-7
"""An eigenvector with a larger residual than this is a mixture of two."""
_MARGIN = 1e-10
"""A cut must lower λ₂ by this share to count as better, so that ties are not searched."""


@dataclass(frozen=True)
class Mode:
    decay: float
    eigenvalue: float
    """The eigenvalue of L."""
    vector: Floats


class WorstCase:
    """J from the worst start. It is Σ k(t) ρ²ᵗ, so the best cut is that of the highest ρ.

    A cut can only lower the eigenvalues of L, which speeds up any mode that oscillates. So a cut
    can raise J only by lowering λ₂.
    """

    def __init__(self, modes: Modes, timing: Timing, seed: int) -> None:
        self._modes = modes
        self._timing = timing
        self._network = network = modes.circuit.network
        self._conductances = modes.circuit.conductances
        self.slowest = lru_cache(_REMEMBERED_MODES)(self._find_slowest)
        self.guide = Trace(Circuit(network, self._conductances, [Term(1, 0, 1)]), seed)
        """The form trace(L⁺) = Σ 1/λ, which adversaries plan on since 1/λ₂ is its largest part."""

    def value(self, cut: Cut) -> float:
        mode = self.slowest(cut)
        if not mode.vector.any():  # A single node, or leaders alone, cannot disagree.
            return 0.0
        return float(self._timing.total_of(np.array([mode.decay]))[0])

    @property
    def relative_error(self) -> float:
        """The relative rounding error of J. It matters only if the slowest mode oscillates."""
        return float(4 * np.finfo(float).eps * self.value(())) if self._may_oscillate else 0.0

    def gradient(self, cut: Cut) -> Floats:
        """Return the gradient of J, as a mean over the modes if the slowest eigenvalue repeats."""
        if self._splits(cut):
            return np.zeros(self._network.edge_count)
        systems = self._systems(cut)
        space = spectrum.slowest_space(systems, _REPEATS)
        eigenvalues, rotation = spectrum.ritz_pairs(systems[0], space)
        step = 1e-6 * eigenvalues
        slopes = (self._worth(eigenvalues - step) - self._worth(eigenvalues + step)) / (2 * step)
        drops = np.array([self._network.squared_drops(mode) for mode in (space @ rotation).T])
        return np.asarray(self._conductances * (slopes @ drops) / len(slopes))

    def gains(self, cut: Cut, rest: Remainder) -> Floats:
        """Return the gain in J from cutting each edge of `rest` next. A large network may get less.

        Let b_e be the incidence vector of the edge e, scaled by the root of its conductance, and
        K_ee = b_e'L⁺b_e. Cutting e lowers λ₂ to the root μ of the secular equation Σ μ (b_e'v)² /
        (λ (λ − μ)) = 1 − K_ee, where the sum is over the modes v with eigenvalues λ.
        """
        edges = rest.updates.edges[rest.places]
        systems = self._systems(cut)
        n = self._network.node_count
        basis = spectrum.slow_modes(systems, n if n <= sizes.ALL_MODES_NODES else _SECULAR_MODES)
        eigenvalues, rotation = spectrum.ritz_pairs(systems[0], basis)
        shares = self.guide.circuit.drops((basis @ rotation)[None], edges)[0] ** 2 / eigenvalues
        pivots = np.where(rest.bridges, 0, rest.pivots[0])
        # For the modes left out, λ − μ is taken as λ. Their sum is then what is left of ‖L⁺b_e‖².
        faster = np.maximum(rest.squares[0] - np.sum(shares / eigenvalues, axis=1), 0)
        low = np.zeros(len(edges))
        step = eigenvalues[0]
        for _ in range(_BISECTIONS):
            step /= 2
            trial = low + step
            slower = np.sum(shares / (eigenvalues - trial[:, None]), axis=1)
            low = np.where(trial * (slower + faster) >= pivots, low, trial)
        values = self._worth(np.minimum(low, self._modes.turning_point))
        # Where λ₂ gives less than the uncut J, an oscillating mode may be the slowest instead.
        if n <= sizes.ALL_MODES_NODES and self._may_oscillate:
            for place in np.flatnonzero((values < self.value(())) & ~np.isin(edges, cut)):
                values[place] = self.value(tuple(sorted([*cut, int(edges[place])])))
        gains = values - self.value(cut)
        return np.where(np.abs(gains) > 1e-12 * self.value(cut), gains, 0)

    def held(self, cut: Cut) -> Quadratic:
        """Return z'L⁺z for the worst start z of `cut`: at most 1/λ₂, and equal under `cut`."""
        return Quadratic(self.guide.circuit, self.slowest(cut).vector)

    def threshold(self, cut: Cut, updates: Updates) -> Updates:
        """Return updates that test whether another cut S is more harmful than `cut`.

        Let μ be the eigenvalue whose mode decays as slowly as this cut's worst start. The couplings
        K between edges are taken with (L − μI)⁻¹ in place of L⁺, so I − K_SS is positive definite
        unless S brings λ₂ below μ. The given `updates` must have no bridges.
        """
        network = self._network
        decay = min(self.slowest(cut).decay, self.slowest(()).decay)
        shift = self._modes.eigenvalue_of(decay) * (1 - _MARGIN)
        laplacian = spectrum.dense_laplacian(self.guide.circuit.systems[0])
        shifted = laplacian - shift * np.eye(len(laplacian))
        if not network.leaders:  # This moves the constant vector's eigenvalue out of the way.
            shifted += (laplacian.diagonal().max() + shift) / len(laplacian)
        inverse = np.zeros((network.node_count, network.node_count))
        inverse[np.ix_(network.followers, network.followers)] = np.linalg.inv(shifted)
        return _Threshold(self.guide.circuit, updates, inverse)

    def ceiling(self) -> float:
        lowest = np.array([1 / self.guide.ceiling()])
        return max(self.value(()), float(self._worth(lowest)[0]))

    def _find_slowest(self, cut: Cut) -> Mode:
        network = self._network
        if not network.freedom:
            return Mode(1, 0, np.zeros(network.node_count))
        if self._splits(cut):
            parts = network.components(network.without(cut))
            inside = parts != parts[network.leaders[0]] if network.leaders else parts == 0
            apart = network.disagreement(inside.astype(float))
            return Mode(0, 0, apart / np.linalg.norm(apart))
        systems = self._systems(cut)
        if cut and not self._may_oscillate:  # No cut can then make the high end the slower one.
            systems = [system for system in systems if system.slope > 0] or systems
        basis = spectrum.slow_modes(systems, 1)
        # If both ends of the spectrum are equally slow, the vector mixes them. L separates them.
        if len(systems) > 1:
            image = systems[0].matrix @ basis
            residual = image - basis * np.vdot(basis, image)
            if (norm := np.linalg.norm(residual)) > _MIXED:
                basis = np.hstack([basis, residual / norm])
        eigenvalues, rotation = spectrum.ritz_pairs(systems[0], basis)
        decays = self._modes.decays(eigenvalues)
        best = decays.argmin()
        return Mode(
            float(decays[best]), float(eigenvalues[best]), signed(basis @ rotation[:, best])
        )

    @cached_property
    def _may_oscillate(self) -> bool:
        return self.slowest(()).eigenvalue > self._modes.turning_point

    def _worth(self, eigenvalues: Floats) -> Floats:
        return self._timing.total_of(self._modes.decays(eigenvalues))

    def _systems(self, cut: Cut) -> list[System]:
        circuit = self._modes.circuit.bulk
        return circuit.systems_without(cut, borrow=False) if cut else circuit.systems

    def _splits(self, cut: Cut) -> bool:
        return bool(self._network.components(self._network.without(cut)).any())


class _Threshold(Updates):
    """The updates of `WorstCase.threshold`, which read their couplings off a dense inverse."""

    def __init__(self, circuit: Circuit, like: Updates, inverse: Floats) -> None:
        super().__init__(Quadratic(circuit, np.zeros(len(inverse))), like.edges, like.labels)
        self._circuit = circuit
        self._shifted_inverse = inverse[None]
        i, j = circuit.network.edges[self.edges].T
        across = inverse[i, i] + inverse[j, j] - 2 * inverse[i, j]
        leverages = circuit.conductances[self.edges] * across
        self.pivots = 1 - leverages[None]
        # Near a pole, an error in λ₂ grows with the square of the inverse.
        size = np.abs(inverse).sum(axis=1).max() * circuit.systems[0].matrix.diagonal().max()
        self._rounding = float(1e-14 * size * np.abs(leverages).max(initial=1))

    @property
    def rounding(self) -> float:
        return self._rounding

    def rows(self, places: Sequence[int] | Ints) -> Floats:
        fields = self._circuit.drops(self._shifted_inverse, self.edges[places])
        return self._circuit.drops(fields.mT, self.edges).mT

    def without_bridges(self) -> Updates:
        return self
