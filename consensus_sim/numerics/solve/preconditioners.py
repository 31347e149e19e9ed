"""Exact and approximate inverses of a positive definite matrix, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import dijkstra

from consensus_sim.arrays import Floats
from consensus_sim.network.graph import Network
from consensus_sim.numerics.solve.ordering import sparse_lu
from consensus_sim.runtime import sizes
from consensus_sim.runtime.clock import untimed

Matrix: TypeAlias = Floats | sparse.csr_array


_DENSE_SPEED = 16
"""A dense multiplication is this many times as quick as a sparse one."""
_SPARSE_BLOCK = 32
"""The columns that SuperLU solves for at a time. Wider blocks fall out of the cache."""
_JACOBI_PATIENCE = 25
"""Jacobi's `patience`. It is quickest on expanders, and if it is slow at first it stays slow."""
_DENSE_SHARE = 50
"""With more than n² / _DENSE_SHARE edges, a sparse factor fills in almost completely."""
_PLANAR_WIDTH = 3
"""In a nearly planar network, no level of a breadth-first search is wider than this times √n."""


@dataclass(frozen=True)
class Inverse:
    """A preconditioner. `apply` maps n × r to n × r, at about `cost` multiplications a column."""

    apply: Callable[[Floats], Floats]
    cost: float
    exact: bool = False
    patience: int = 300
    """The conjugate-gradient steps that may gain no digit before the next method is tried."""


Method: TypeAlias = Callable[[Matrix], Inverse]


def dense_cholesky(matrix: Matrix) -> Inverse:
    dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    # SciPy's cho_factor and cho_solve spend longer on checks than a small network does on solving.
    factor, failure = linalg.lapack.dpotrf(dense, clean=False)
    if failure:
        raise linalg.LinAlgError("The matrix is not positive definite.")
    cost = dense.size / _DENSE_SPEED
    return Inverse(lambda b: linalg.lapack.dpotrs(factor, b)[0], cost, exact=True)


def sparse_cholesky(matrix: Matrix) -> Inverse:
    matrix = sparse.csr_array(matrix)
    order, factor = sparse_lu(matrix, pattern=matrix)

    def solve(b: Floats) -> Floats:
        x = np.empty(b.shape)
        for start in range(0, b.shape[1], _SPARSE_BLOCK):
            block = slice(start, start + _SPARSE_BLOCK)
            x[order, block] = factor.solve(b[order, block])
        return x

    return Inverse(solve, factor.nnz, exact=True)


def jacobi(matrix: Matrix) -> Inverse:
    scale = 1 / matrix.diagonal()[:, None]
    return Inverse(lambda b: scale * b, len(scale), patience=_JACOBI_PATIENCE)


def patient_jacobi(matrix: Matrix) -> Inverse:
    """Return Jacobi as a last resort that needs no library. A path takes about n steps."""
    return replace(jacobi(matrix), patience=min(2 * matrix.shape[0], 10_000))


def approximate_cholesky(matrix: Matrix) -> Inverse:
    with untimed():
        import approx_chol

    n = matrix.shape[0]
    config = approx_chol.Config(split=2)
    # The margin keeps the matrix diagonally dominant in spite of rounding.
    diagonal = sparse.diags_array(matrix.diagonal() * (1 + 1e-12))
    off = sparse.csr_array(matrix) - sparse.diags_array(matrix.diagonal())
    if off.max() <= 0:
        factor = approx_chol.factorize(sparse.csr_array(diagonal + off), config)

        def solve(b: Floats) -> Floats:
            return factor.solve(np.ascontiguousarray(b))
    else:
        # approx-chol needs off-diagonal entries ≤ 0. Gremban's double cover, on (x, −x), has them.
        cover = sparse.block_array([[diagonal, -off], [-off, diagonal]], format="csr")
        factor = approx_chol.factorize(cover, config)

        def solve(b: Floats) -> Floats:
            x = factor.solve(np.concatenate([b, -b]))
            return (x[:n] - x[n:]) / 2

    return Inverse(lambda b: np.column_stack([solve(column) for column in b.T]), 6 * off.nnz)


def choose_methods(
    network: Network, many_solves: bool, factor_fits: bool = False
) -> tuple[Method, ...]:
    """Return the preconditioners to try, in order. docs/algorithms.md gives the reasons."""
    n = network.node_count
    iterative = jacobi, approximate_cholesky
    if n <= sizes.DENSE_FACTOR_NODES:
        return (dense_cholesky, sparse_cholesky)
    if n > sizes.SPARSE_FACTOR_NODES:
        return (*iterative, patient_jacobi)
    if factor_fits or (network.edge_count < n * n / _DENSE_SHARE and has_small_separators(network)):
        return (sparse_cholesky, *iterative, patient_jacobi)
    if n > sizes.DENSE_FACTOR_NODES_FOR_MANY_SOLVES:
        return (*iterative, patient_jacobi)
    return (dense_cholesky, *iterative) if many_solves else (*iterative, dense_cholesky)


def has_small_separators(network: Network) -> bool:
    """Return whether the network is nearly a tree or nearly planar, so a factor stays sparse."""
    if network.edge_count - network.node_count < sizes.SPARSE_FACTOR_CYCLES:
        return True
    adjacency = network.adjacency(network.weights)
    parts = network.components()
    start = int(np.argmax(parts == np.bincount(parts).argmax()))
    for _ in range(2):  # The second search starts at the rim, where levels are narrowest.
        hops = np.nan_to_num(dijkstra(adjacency, indices=[start], unweighted=True)[0], posinf=0)
        start = int(hops.argmax())
    widest = np.bincount(hops.astype(int))[1:].max()
    return bool(widest <= _PLANAR_WIDTH * np.sqrt(network.node_count))
