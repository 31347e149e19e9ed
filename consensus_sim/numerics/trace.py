"""The trace of a quadratic form: its mean over all starts."""

from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.network.graph import Cut
from consensus_sim.numerics import modes
from consensus_sim.numerics.circuit import Circuit
from consensus_sim.numerics.quadratic import Quadratic
from consensus_sim.streams import Stream


class Trace(Quadratic):
    """Σ over the circuit's terms of coefficient · trace(A⁻¹), on the vectors of zero mean."""

    def __init__(self, circuit: Circuit, seed: int = 0) -> None:
        self._seed = seed
        super().__init__(circuit.bulk, unit_starts(circuit.bulk, Stream.START.rng(seed)))

    @property
    def is_estimate(self) -> bool:
        return self.circuit.network.node_count > modes.EXACT_AVERAGE_NODES

    def rescore(self, cut: Cut) -> tuple[float, float, float]:
        """The baseline, the value and its standard error, from an independent sketch.

        A cut flatters the sketch that it was chosen for.
        """
        solution = self._second_sketch.solve(cut)
        return self._second_sketch.value(()), solution.value, modes.sketch_error(solution.shares)

    @cached_property
    def _second_sketch(self) -> Quadratic:
        return Quadratic(self.circuit, unit_starts(self.circuit, Stream.SCORING.rng(self._seed)))


def unit_starts(circuit: Circuit, rng: np.random.Generator) -> Floats:
    n = circuit.network.node_count
    if n <= modes.EXACT_AVERAGE_NODES:
        return np.eye(n) - 1 / n
    return modes.average_sketch(circuit, rng)
