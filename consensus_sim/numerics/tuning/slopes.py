"""The speed under one attack, and its slope with respect to each weight."""

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.numerics.evolution import spectrum
from consensus_sim.numerics.forms.circuit import Circuit, Term
from consensus_sim.numerics.forms.trace import Trace
from consensus_sim.numerics.solve.preconditioners import choose_methods
from consensus_sim.numerics.solve.solvers import RANKING, System
from consensus_sim.numerics.tuning.programme import Programme, Remnant, Tangent
from consensus_sim.runtime import sizes

_MODES = 10
"""On a large network, this many of the slowest modes are followed from step to step."""
_PROBES = 2
"""The number of random vectors that bring in a mode which has only just become slow."""
_FIRST_ITERATIONS = 4


class Slopes:
    def __init__(self, programme: Programme) -> None:
        network = programme.network
        self._programme = programme
        self._methods = choose_methods(network, many_solves=False)
        self._modes: dict[tuple[Remnant, Term], Floats] = {}
        self._rng = np.random.default_rng(0)
        is_dense = network.edge_count > sizes.ALL_MODES_TUNED_DEGREE * network.node_count / 2
        self._takes_all_modes = network.node_count <= sizes.ALL_MODES_TUNED_NODES[is_dense]

    def at(
        self, remnant: Remnant, end: Term, weights: Floats, hardness: float
    ) -> tuple[float, Tangent]:
        """Return the speed at one `end` of the spectrum, or −J from the average start.

        The tangent is that of a soft minimum over the modes, with `hardness` as its power.
        """
        if self._programme.terms is not None:
            return self._from_the_average_start(remnant, weights)
        network = remnant.network
        system = System(network, weights[remnant.edges], end.shift, end.slope, self._methods)
        if self._takes_all_modes:
            eigenvalues, modes = spectrum.dense_modes(system)
            eigenvalues, modes = eigenvalues[-network.freedom :], modes[:, -network.freedom :]
        else:
            eigenvalues, modes = self._refined_modes(remnant, end, system)
        speeds = (end.shift + end.slope * eigenvalues).clip(np.finfo(float).eps ** 2)
        shares = (speeds.min() / speeds) ** hardness
        slopes = np.zeros(len(weights))
        slopes[remnant.edges] = network.squared_drops(modes * np.sqrt(shares / shares.sum()))
        rising, falling = (slopes, 0 * slopes) if end.slope > 0 else (0 * slopes, slopes)
        return float(speeds.min()), Tangent(end.shift, rising, falling)

    def _refined_modes(self, remnant: Remnant, end: Term, system: System) -> tuple[Floats, Floats]:
        """Take a step of inverse iteration from the last modes. Any unit vectors give a bound."""
        network = remnant.network
        modes = self._modes.get((remnant, end))
        iterations = _FIRST_ITERATIONS if modes is None else 1
        if modes is None:
            modes = self._rng.standard_normal((network.node_count, _MODES))
        for _ in range(iterations):
            probes = system.solve(self._rng.standard_normal((len(modes), _PROBES)), None, RANKING)
            solved = system.solve(network.disagreement(np.hstack([modes, probes])), None, RANKING)
            solved /= np.linalg.norm(solved, axis=0)
            basis = np.linalg.qr(network.disagreement(np.hstack([solved, modes])))[0]
            basis = np.linalg.qr(network.disagreement(basis))[0]
            eigenvalues, rotation = spectrum.ritz_pairs(system, basis)
            slowest = np.argsort(end.slope * eigenvalues)[:_MODES]
            modes = basis @ rotation[:, slowest]
        self._modes[remnant, end] = modes
        return eigenvalues[slowest], modes

    def _from_the_average_start(self, remnant: Remnant, weights: Floats) -> tuple[float, Tangent]:
        kept = weights[remnant.edges]
        speed = 0.0
        slopes = np.zeros((2, len(weights)))
        for term in self._programme.terms or ():
            trace = Trace(Circuit(remnant.network, kept, [term]))
            speed -= trace.value(())
            slopes[int(term.slope < 0), remnant.edges] += np.abs(trace.gradient(())) / kept
        return speed, Tangent(speed - (slopes[0] - slopes[1]) @ weights, *slopes)
