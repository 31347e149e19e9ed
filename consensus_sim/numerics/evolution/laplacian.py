"""The product with a network's Laplacian under any cut, for a step to be written with."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from consensus_sim.arrays import Floats, Mask
from consensus_sim.network.graph import Network
from consensus_sim.numerics.graph.closed_groups import listening
from consensus_sim.numerics.solve.preconditioners import Matrix

_REMEMBERED = 3
"""A step needs up to three matrices: under the cut, without leaders' links, and with no links."""
_EIGENVALUE_TOLERANCE = 1e-6


class Laplacian:
    """A network's Laplacian as an operator: (Lx)_i = Σ_j p_ij (x_i − x_j).

    `shares` has p_ij for each edge, or p_ij and p_ji as m × 2.
    """

    def __init__(self, network: Network, shares: Floats) -> None:
        self._network = network
        self.shares = shares if shares.ndim == 2 else np.column_stack([shares, shares])
        self._matrix = lru_cache(_REMEMBERED)(self._matrix_on)

    def times(self, x: Floats, kept: Mask) -> Floats:
        """Return Lx on the `kept` edges. The mask has m entries, or m for each column of x."""
        if kept.ndim == 1:
            return self._matrix(kept.tobytes()) @ x
        differences, pulls = self.factors
        return np.asarray(pulls @ (kept * (differences @ x)))

    @cached_property
    def factors(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The map from x to each edge's x_i − x_j, and the map from those differences to Lx."""
        m = self._network.edge_count
        shape = m, self._network.node_count
        places = self._network.edges.ravel().astype(np.int32), np.arange(0, 2 * m + 1, 2)
        signs = np.tile([1.0, -1.0], m)
        pulls = sparse.csr_array((signs * self.shares.ravel(), *places), shape=shape)
        return sparse.csr_array((signs, *places), shape=shape), sparse.csr_array(pulls.T)

    def largest_eigenvalue(self) -> float:
        """Return the largest eigenvalue of the uncut L on the followers. L must be symmetric."""
        followers = self._network.followers
        matrix = self._matrix(self._network.without(()).tobytes())[followers][:, followers]
        if isinstance(matrix, np.ndarray) or matrix.shape[0] < 2:
            return float(np.linalg.eigvalsh(sparse.csr_array(matrix).toarray())[-1])
        start = np.random.default_rng(0).random(matrix.shape[0])
        return float(eigsh(matrix, 1, which="LA", v0=start, tol=_EIGENVALUE_TOLERANCE)[0][0])

    def _matrix_on(self, kept: bytes) -> Matrix:
        arcs = listening(self._network, self.shares * np.frombuffer(kept, bool)[:, None])
        return with_diagonal(-arcs, np.asarray(arcs.sum(axis=1)))


def with_diagonal(matrix: Matrix, diagonal: Floats) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix + np.diag(diagonal)
    return sparse.csr_array(matrix + sparse.diags_array(diagonal))
