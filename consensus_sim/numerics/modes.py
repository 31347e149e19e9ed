"""Start vectors that come from the spectrum: the slowest mode, and the sketch of an average."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from consensus_sim.arrays import Floats
from consensus_sim.numerics.circuit import Circuit

EXACT_AVERAGE_NODES = 3000
SLOW_COLUMNS = 16


def slowest_mode(circuit: Circuit) -> Floats:
    """The unit eigenvector of P, other than the constant one, whose |λ| is largest."""
    n = circuit.network.node_count
    if n <= 200:
        mode = np.linalg.eigh(_accumulate(circuit, np.eye(n)))[1][:, -1]
    else:
        operator = LinearOperator((n, n), lambda x: _accumulate(circuit, x[:, None]), dtype=float)
        start = np.random.default_rng(0).standard_normal(n)
        mode = eigsh(operator, k=1, v0=start, ncv=12, tol=1e-8)[1][:, 0]
    return np.asarray(mode * np.sign(mode[np.argmax(np.abs(mode) > 1e-6 / n)]))


def average_sketch(circuit: Circuit, rng: np.random.Generator) -> Floats:
    """Columns Z with E[ZZ'] = I − 11'/n, so that Σ z'Mz estimates the trace of any M.

    The first SLOW_COLUMNS span the slow modes, which dominate the trace and are counted in
    full. Only the rest is left to the random columns after them.
    """
    n = circuit.network.node_count
    slow = rng.standard_normal((n, SLOW_COLUMNS))
    for _ in range(2):
        slow = np.linalg.qr(_accumulate(circuit, slow))[0].astype(float)
    count = int(np.clip(4e6 // n, 16, 112))
    signs = rng.choice([-1.0, 1.0], (n, count)) / np.sqrt(count)
    signs -= signs.mean(axis=0)
    return np.hstack([slow, signs - slow @ (slow.T @ signs)])


def sketch_error(shares: Floats) -> float:
    """The standard error of a sketched value, from the spread of its random columns."""
    random = shares[SLOW_COLUMNS:]
    return float(random.std(ddof=1) * np.sqrt(len(random)))


def _accumulate(circuit: Circuit, x: Floats) -> Floats:
    """Σ γᵗ P²ᵗ x up to a factor, with the constant vector left out."""
    x = x - x.mean(axis=0)
    total = np.sum([system.solve(x) for system in circuit.systems], axis=0)
    return np.asarray(total - total.mean(axis=0))
