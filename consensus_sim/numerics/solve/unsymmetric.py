"""Solving with a diagonally dominant matrix that has a network's pattern but is not symmetric."""

from functools import cached_property
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import bicgstab

from consensus_sim.arrays import Floats
from consensus_sim.network.graph import Network
from consensus_sim.numerics.solve import preconditioners
from consensus_sim.numerics.solve.ordering import sparse_lu
from consensus_sim.numerics.solve.preconditioners import Matrix, has_small_separators
from consensus_sim.numerics.solve.solvers import symmetric_matrix
from consensus_sim.runtime import sizes

_TOLERANCE = 1e-13
_ACCEPTED = 1e-11
"""BiCGSTAB aims for a residual of `_TOLERANCE` · ‖b‖. This times ‖b‖ + ‖x‖ is accepted."""
_MOST_ITERATIONS = 2000
_USUAL_ITERATIONS = 60
_MOST_FILL = 30
"""The most factor entries per node and edge. With more fill-in, iteration converges quickly."""

_FITS: WeakKeyDictionary[Network, bool] = WeakKeyDictionary()


class Solver(Protocol):
    @property
    def setup_cost(self) -> float:
        """The estimated nanoseconds of setting the solver up."""

    @property
    def solve_cost(self) -> float:
        """The estimated nanoseconds of solving for one column."""

    def solve(self, b: Floats, transposed: bool = False) -> Floats: ...


def can_factor(network: Network) -> bool:
    """Return whether a factorisation is cheap enough to make several for each cut."""
    if network not in _FITS:
        _FITS[network] = _factor_fits(network)
    return _FITS[network]


def _factor_fits(network: Network) -> bool:
    if network.node_count <= sizes.DENSE_FACTOR_NODES:
        return True
    if network.node_count > sizes.SPARSE_FACTOR_NODES or not has_small_separators(network):
        return False
    ones = np.ones(network.edge_count)
    pattern = symmetric_matrix(network, network.strengths(ones) + 1, -ones)
    size = network.node_count + network.edge_count
    return preconditioners.sparse_cholesky(pattern).cost <= _MOST_FILL * size


def solver_for(network: Network, matrix: Matrix) -> Solver:
    if isinstance(matrix, np.ndarray):
        return _Dense(matrix)
    if network.node_count <= sizes.DENSE_FACTOR_NODES:
        return _Dense(matrix.toarray())
    return _Sparse(matrix) if can_factor(network) else _Iterative(matrix)


class _Dense:
    def __init__(self, matrix: Floats) -> None:
        self._factor = linalg.lapack.dgetrf(matrix)[:2]  # lu_factor would warn of a zero pivot.
        self.solve_cost = matrix.shape[0] ** 2.0
        self.setup_cost = 5e4 + matrix.shape[0] ** 3 / 10

    def solve(self, b: Floats, transposed: bool = False) -> Floats:
        x = linalg.lu_solve(self._factor, b, 1 if transposed else 0, check_finite=False)
        return np.asarray(x, float)


class _Sparse:
    def __init__(self, matrix: sparse.csr_array) -> None:
        pattern = sparse.csr_array(abs(matrix) + abs(matrix.T))
        self._order, self._factor = sparse_lu(matrix, pattern)
        self.solve_cost = 3.0 * self._factor.nnz
        self.setup_cost = 1e6 + 100.0 * self._factor.nnz

    def solve(self, b: Floats, transposed: bool = False) -> Floats:
        x = np.empty(b.shape)
        x[self._order] = self._factor.solve(b[self._order], "T" if transposed else "N")
        return x


class _Iterative:
    """BiCGSTAB, with a factor as the last resort."""

    setup_cost = 1e6

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._matrix = matrix
        self._has_failed = False
        self.solve_cost = _USUAL_ITERATIONS * (5e4 + 6.0 * matrix.nnz)

    def solve(self, b: Floats, transposed: bool = False) -> Floats:
        matrix = self._matrix.T if transposed else self._matrix
        x = np.empty(b.shape)
        for column, wanted in enumerate(b.T):
            if not self._has_failed:
                found = self._iterate(matrix, wanted)
                x[:, column] = found
                size = np.linalg.norm(wanted) + np.linalg.norm(found)
                residual = np.linalg.norm(matrix @ found - wanted)
                self._has_failed = not residual <= _ACCEPTED * size  # NaN fails too.
        return self._direct.solve(b, transposed) if self._has_failed else x

    def _iterate(self, matrix: sparse.csr_array | sparse.csc_array, b: Floats) -> Floats:
        size = float(np.linalg.norm(b))
        if not size:
            return b
        # BiCGSTAB breaks down if its first residual is nearly all zeros, so start at random.
        start = np.random.default_rng(0).random(len(b)) / len(b) ** 0.5
        jacobi = sparse.diags_array(1 / matrix.diagonal())
        with np.errstate(all="ignore"):
            x, _ = bicgstab(
                matrix, b / size, start, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, M=jacobi
            )
        return np.asarray(size * x, float)

    @cached_property
    def _direct(self) -> _Sparse:
        return _Sparse(self._matrix)
