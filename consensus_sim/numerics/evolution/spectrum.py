"""Eigenvalues of L: the slowest modes, and a start's share in each mode."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from consensus_sim.arrays import Floats
from consensus_sim.errors import RunError
from consensus_sim.numerics.solve.solvers import System, symmetric_matrix
from consensus_sim.runtime import sizes
from consensus_sim.runtime.progress import report

_SAME = 1e-7
"""Eigenvalues within this share of each other count as one repeated eigenvalue."""
_RESOLVED = 1e-7
"""An eigenvalue below this share of the largest has lost half its digits to rounding."""
_KRYLOV_STRIDE = 8
_KRYLOV_VECTORS = 80
"""The largest Krylov space. A smooth function of L usually converges with half as many."""
_SLOW_MIXES = 16
_RANDOM_MIXES = 8
"""Many columns are reduced to `_SLOW_MIXES` mixtures for the slow part, and these for the rest."""
_LEAST_DEPTH = 7
_FEWEST_VECTORS = 32
"""A subspace has `_LEAST_DEPTH` vectors for each column, and at least this many in all."""
_MODES_A_ROUND = 12
_ROUNDS = 6
"""`slow_eigenvalues` finds `_MODES_A_ROUND` more modes in each of this many rounds."""
_DEPENDENT = 1e-10
"""A vector with at most this share of its length outside a space counts as lying in it."""


@dataclass(frozen=True)
class Expansion:
    """A start z split among modes, so that z'f(L)z = Σ weights · f(eigenvalues), or nearly."""

    eigenvalues: Floats
    weights: Floats


def slow_modes(systems: Sequence[System], count: int, besides: Floats | None = None) -> Floats:
    """Return the `count` slowest modes, slowest first, orthogonal to the columns of `besides`.

    They are the top eigenvectors of Σ A⁻¹ over the matrices A of the `systems`, apart from the
    constant vector. With the terms of J, they may lie at either end of L's spectrum.
    """
    network = systems[0].network
    n = network.node_count

    def projected(x: Floats) -> Floats:
        x = network.disagreement(x)
        return x if besides is None else x - besides @ (besides.T @ x)

    def accumulated(x: Floats) -> Floats:
        x = projected(x.reshape(n, -1))
        return projected(np.sum([system.solve_again(x) for system in systems], axis=0))

    if n <= sizes.ALL_MODES_NODES or network.freedom <= 4 * count:
        return np.linalg.eigh(accumulated(np.eye(n)))[1][:, ::-1][:, : min(count, network.freedom)]

    def reporting(x: Floats) -> Floats:
        report("finding the slowest modes")
        return accumulated(x)

    start = np.random.default_rng(0 if besides is None else besides.shape[1]).standard_normal(n)
    operator = LinearOperator((n, n), reporting, dtype=float)
    try:
        modes = eigsh(operator, k=count, v0=start, ncv=max(12, 2 * count + 4), tol=1e-8)[1]
    except ArpackError as error:
        raise RunError(
            f"The slowest mode of {network.label} was not found ({error}). Pass --initial average."
        ) from None
    return np.asarray(modes[:, ::-1])


def slowest_space(systems: Sequence[System], most: int) -> Floats:
    """Return the slowest mode and any that are equally slow, as at most `most` columns.

    Lanczos sees one vector of each eigenspace, so the others are looked for one by one.
    """
    space = slow_modes(systems, 1)
    slowest = _slowness(systems, space)
    while space.shape[1] < min(most, systems[0].network.freedom):
        following = slow_modes(systems, 1, besides=space)
        if _slowness(systems, following) < (1 - _SAME) * slowest:
            break
        space = np.hstack([space, following])
    return space


def ritz_pairs(system: System, basis: Floats) -> tuple[Floats, Floats]:
    """Return L's eigenvalues on the orthonormal `basis`, and the rotation to its eigenvectors.

    L is applied edge by edge, which keeps the digits of a small eigenvalue.
    """
    i, j = system.network.edges.T
    drops = (basis[i] - basis[j]) * np.sqrt(system.conductances)[:, None]
    eigenvalues, rotation = np.linalg.eigh(drops.T @ drops)
    return np.maximum(eigenvalues, 0), rotation


def dense_laplacian(system: System) -> Floats:
    """Return the rows and columns of L that belong to followers, as a dense matrix."""
    network = system.network
    strengths = network.strengths(system.conductances)
    matrix = np.asarray(symmetric_matrix(network, strengths, -system.conductances, len(strengths)))
    return matrix[np.ix_(network.followers, network.followers)] if network.leaders else matrix


def dense_modes(system: System) -> tuple[Floats, Floats]:
    """Return L's eigenvalues, ascending, and modes. Tiny eigenvalues are refined on their own."""
    network = system.network
    eigenvalues, block = np.linalg.eigh(dense_laplacian(system))
    modes = np.zeros((network.node_count, len(block)))
    modes[network.followers] = block
    count = len(block)
    while True:
        slow = int(np.sum(eigenvalues < _RESOLVED * eigenvalues[count - 1]))
        if not 1 < slow < count:
            break
        count = slow
        eigenvalues[:count], rotation = ritz_pairs(system, modes[:, :count])
        modes[:, :count] = modes[:, :count] @ rotation
    return np.maximum(eigenvalues, 0), modes


def dense_expansion(system: System, z: Floats | None) -> Expansion:
    """Return the exact expansion of z or, if z is None, weight 1 on each nonconstant mode."""
    if z is not None:
        eigenvalues, modes = dense_modes(system)
        return Expansion(eigenvalues, np.sum((modes.T @ z) ** 2, axis=1))
    constant = 0 if system.network.leaders else 1
    eigenvalues = np.linalg.eigvalsh(dense_laplacian(system))[constant:].astype(float)
    if len(eigenvalues) and eigenvalues[0] < _RESOLVED * eigenvalues[-1]:
        eigenvalues = dense_modes(system)[0][constant:]
    return Expansion(eigenvalues, np.ones(len(eigenvalues)))


def slow_eigenvalues(systems: Sequence[System]) -> Iterator[Floats]:
    """Yield L's eigenvalues for the slowest modes, then for the next slowest, and so on."""
    found = None
    for _ in range(_ROUNDS):
        modes = slow_modes(systems, _MODES_A_ROUND, besides=found)
        yield ritz_pairs(systems[0], modes)[0]
        found = modes if found is None else np.hstack([found, modes])


def krylov_expansions(systems: Sequence[System], z: Floats) -> Iterator[Expansion]:
    """Yield ever better expansions of z, on the Krylov space that solves with the systems span."""
    length = np.linalg.norm(z)
    basis = np.empty((_KRYLOV_VECTORS, len(z)))
    basis[0] = z / (length or 1)
    size = 1
    for step in range(1, _KRYLOV_VECTORS):
        solved = systems[step % len(systems)].solve(basis[size - 1][:, None])[:, 0]
        new = solved
        for _ in range(2):  # Rounding calls for a second orthogonalisation.
            new = systems[0].network.disagreement(new) - basis[:size].T @ (basis[:size] @ new)
        norm = np.linalg.norm(new)
        if norm > _DEPENDENT * np.linalg.norm(solved):
            basis[size] = new / norm
            size += 1
        if step % _KRYLOV_STRIDE == 0:
            eigenvalues, rotation = ritz_pairs(systems[0], basis[:size].T)
            yield Expansion(eigenvalues, (length * rotation[0]) ** 2)


def subspace_size(columns: int) -> int:
    """Return how many vectors `modes_within` solves for, if z has this number of `columns`."""
    return max(_FEWEST_VECTORS, _LEAST_DEPTH * min(columns, _SLOW_MIXES + _RANDOM_MIXES))


def modes_within(systems: Sequence[System], z: Floats) -> tuple[Floats, Floats, Floats]:
    """Return Ritz values and vectors of L that describe a smooth z, and z's deviation in each.

    They come from the space that solves with each A span, so the slowest are the most exact.
    """
    mixed = _mixed(systems, z)
    block = _new_directions(mixed, mixed[:, :0])
    basis = block
    for system in cycle(systems):
        if not block.size or basis.shape[1] >= subspace_size(z.shape[1]):
            break
        block = _new_directions(system.network.disagreement(system.solve(block)), basis)
        basis = np.hstack([basis, block])
    eigenvalues, rotation = ritz_pairs(systems[0], basis)
    vectors = basis @ rotation
    return eigenvalues, vectors, np.sum((vectors.T @ mixed) ** 2, axis=1)


def _mixed(systems: Sequence[System], z: Floats) -> Floats:
    """Compress z to a few columns, which keep its slow part in full and sketch the rest."""
    if z.shape[1] <= _SLOW_MIXES + _RANDOM_MIXES:
        return z
    rng = np.random.default_rng(0)
    slow = z @ rng.standard_normal((z.shape[1], _SLOW_MIXES))
    for _ in range(3):
        slow = np.linalg.qr(np.sum([system.solve(slow) for system in systems], axis=0))[0]
    mixes = np.linalg.qr(z.T @ slow)[0]
    signs = rng.choice([-1.0, 1.0], (z.shape[1], _RANDOM_MIXES))
    kept = z @ mixes
    rest = z @ (signs - mixes @ (mixes.T @ signs))
    missing = max(0.0, float(np.vdot(z, z) - np.vdot(kept, kept)))
    return np.hstack([kept, rest * np.sqrt(missing) / (np.linalg.norm(rest) or 1)])


def _new_directions(block: Floats, basis: Floats) -> Floats:
    """Return an orthonormal basis of the part of `block` that is orthogonal to `basis`."""
    for least in (1e-7, 0.5):  # Rounding calls for a second orthogonalisation.
        block = block / (np.linalg.norm(block, axis=0) + np.finfo(float).tiny)
        block = block - basis @ (basis.T @ block)
        squares, rotation = np.linalg.eigh(block.T @ block)
        block = block @ rotation[:, squares > least**2]
    return np.asarray(block / np.linalg.norm(block, axis=0))


def _slowness(systems: Sequence[System], mode: Floats) -> float:
    return sum(float(np.vdot(mode, system.solve(mode))) for system in systems)
