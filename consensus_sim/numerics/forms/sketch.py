"""Estimating a trace from a few vectors, by Hutchinson's method with the slow modes deflated."""

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.numerics.forms.circuit import Circuit

_SLOW_COLUMNS = 16
_RANDOM_COLUMNS = (16, 112)
_NUMBERS = 4e6
"""The entries wanted in all random columns together. `_RANDOM_COLUMNS` bounds their count."""


def trace_sketch(circuit: Circuit, rng: np.random.Generator) -> Floats:
    """Return columns Z with E[ZZ'] = I − 11'/n, so that Σ z'Mz estimates the trace of any M.

    The first few span the slow modes, which dominate the trace and are counted in full. Only the
    rest is left to the random columns after them.
    """
    n = circuit.network.node_count
    projected = circuit.network.disagreement
    slow = rng.standard_normal((n, _SLOW_COLUMNS))
    for _ in range(2):
        slow = projected(slow)
        slow = np.sum([system.solve(slow) for system in circuit.systems], axis=0)
        slow = np.linalg.qr(projected(slow))[0].astype(float)
    count = int(np.clip(_NUMBERS // n, *_RANDOM_COLUMNS))
    signs = projected(rng.choice([-1.0, 1.0], (n, count)) / np.sqrt(count))
    return np.hstack([slow, signs - slow @ (slow.T @ signs)])


def sketch_estimates(shares: Floats) -> Floats:
    """Return one estimate of the trace per random column, from each z'Mz on the last axis."""
    random = shares[..., _SLOW_COLUMNS:]
    slow = shares[..., :_SLOW_COLUMNS].sum(axis=-1, keepdims=True)
    return np.asarray(slow + random.shape[-1] * random)


def sketch_error(shares: Floats) -> float:
    """Return the standard error of a sketched value, from the spread of its random columns."""
    estimates = sketch_estimates(shares)
    return float(estimates.std(ddof=1) / np.sqrt(len(estimates)))
