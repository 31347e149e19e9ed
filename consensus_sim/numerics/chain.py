"""A row-stochastic matrix that need not be symmetric: its limit, its J, and J's gradient.

J is summed in *strides*. With A = √γ P and any μ in (−1, 1), one solve v = (I − μA)⁻¹z gives

    J(z) = (1 − μ²) ‖v‖² + J((A − μ) v)

exactly. For μ = 0 that is a plain step, and a stride wipes out the modes near μ. So a few dozen
strides do the work of a million steps. This is the ADI iteration for the Lyapunov equation.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from consensus_sim.arrays import Floats, Ints, column_dots
from consensus_sim.errors import RunError
from consensus_sim.network.graph import Network
from consensus_sim.numerics import stepping
from consensus_sim.numerics.unsymmetric import Solver, can_factor, solver_for
from consensus_sim.progress import report

_LEFT = 1e-12
"""The share of J that may be left out."""
_RATIO = 4.0
"""The stride of level k has (1 − μ) / (1 + μ) = 4⁻ᵏ, so each level is four times as long."""
_HIGHEST_LEVEL = 24
_PLAIN_STEPS = (8, 400)
"""The plain steps that come before any solve, with a factor and without."""
_MOST_STRIDES = 300_000
_SQUARED_NODES = 64
"""Up to here, squaring a dense P again and again is quicker than strides."""
_MOST_SQUARINGS = 60
_KEPT_NUMBERS = 2**27
"""The most that the adjoint run goes back over. The strides after that hold next to nothing."""
_CALL = 2.5e4
"""The nanoseconds of a stride, however small the network."""
_SETUP = 1e6


@dataclass(frozen=True)
class _Stride:
    level: int
    solved: Floats
    gains: Floats
    """What it adds to each column's J."""


class Chain:
    """P has the `shares` p_ij and p_ji of each edge, and the rest of each row on its diagonal."""

    def __init__(self, network: Network, shares: Floats) -> None:
        self._network = network
        self._shares = shares
        self._arcs = listening(network, shares)
        self._solvers: dict[tuple[int, float], Solver] = {}
        self.work = _SETUP
        """About how many nanoseconds have gone into it."""

    @property
    def agrees(self) -> bool:
        return bool(self._groups.max() == 0)

    @cached_property
    def influence(self) -> Floats:
        """π, each node's share in the limit: π'P = π'."""
        weights = self._tied.solve(self._ties[:, None], transposed=True)[:, 0]
        weights = np.maximum(weights, 0) * (self._groups == 0)
        return np.asarray(weights / weights.sum())

    def limit(self, x: Floats) -> Floats:
        """For each column. Going by one node of the closed group keeps a constant exact."""
        reference = x[self._ties.argmax()]
        return np.asarray(reference + self.influence @ (x - reference))

    def blocks(self, x: Floats, steps: int | None) -> stepping.Blocks:
        """x, Px, P²x, ..., with their squared distances from the limit."""
        limit = self.limit(x)
        z = x - limit
        yield [x], np.array([np.vdot(z, z)])
        is_small = self._network.node_count <= stepping.DENSE_NODES
        matrix = self._deflated if is_small else self._matrix
        for states, deviations in stepping.later_powers(matrix, z, steps):
            yield stepping.Lazy(states, limit.__add__), deviations

    def totals(self, x: Floats, discount: float) -> Floats:
        """Σ γᵗ ‖x(t) − limit‖² for each column."""
        z = x - self.limit(x)
        if len(z) <= max(_SQUARED_NODES, 2 * z.shape[1]):
            return column_dots(z, self._gramian(discount) @ z)
        return np.asarray(sum(stride.gains for stride in self._strides(z, discount)))

    def gradient(self, x: Floats, discount: float, whole: Floats) -> Floats:
        """The slope of J in the share of each edge that is cut, from the strides run backwards.

        `whole` has the edges' shares without any cut.
        """
        root = math.sqrt(discount)
        z = x - self.limit(x)
        strides = []
        for stride in self._strides(z, discount):
            strides.append(stride)
            if len(strides) * z.size > _KEPT_NUMBERS:
                break
        slopes = np.zeros(len(whole))
        adjoint = np.zeros(z.shape)
        for stride in reversed(strides):
            shift = _shift(stride.level)
            pull = 2 * (1 - shift**2) * stride.solved
            pull += root * (self._matrix.T @ adjoint) - shift * adjoint
            earlier = self._solve(stride.level, root, pull, transposed=True)
            slopes += root * self._along(whole, adjoint + shift * earlier, stride.solved)
            adjoint = earlier
        # The limit moves by π' dP Σ z(t), and that lowers every entry of z.
        moved = self.influence[:, None] * adjoint.sum(axis=0)
        return slopes - self._along(whole, moved, self._tied.solve(z))

    def _along(self, shares: Floats, left: Floats, right: Floats) -> Floats:
        """left' dP right for each edge, where dP returns the edge's shares to the diagonal."""
        i, j = self._network.edges.T
        pulls = shares[:, :1] * left.take(i, axis=0) - shares[:, 1:] * left.take(j, axis=0)
        return np.asarray(
            np.einsum("ec,ec->e", pulls, right.take(i, axis=0) - right.take(j, axis=0))
        )

    def _strides(self, z: Floats, discount: float) -> Iterator[_Stride]:
        """Sweeps over a range of levels, which grows at an end while that end gains the most."""
        root = math.sqrt(discount)
        patience = _PLAIN_STEPS[0] if can_factor(self._network) else _PLAIN_STEPS[1]
        low = high = 0
        total = 0.0
        count = 0
        while count < _MOST_STRIDES:
            gains = {}
            for level in range(low, high + 1):
                shift = _shift(level)
                solved = self._solve(level, root, z)
                stride = _Stride(level, solved, (1 - shift**2) * column_dots(solved, solved))
                yield stride
                gains[level] = float(stride.gains.sum())
                z = root * (self._matrix @ solved) - shift * solved
                z -= self.influence @ z  # What rounding leaves of the constant would never die.
                self.work += _CALL + z.shape[1] * 3 * self._matrix.nnz
            count += len(gains)
            total += sum(gains.values())
            if np.vdot(z, z) * _RATIO ** max(high, -low) <= _LEFT * total:
                return
            if count >= patience:
                most = max(gains.values())
                high += high < _HIGHEST_LEVEL and gains[high] >= most / _RATIO
                low -= low > -_HIGHEST_LEVEL and gains[low] >= most and self._oscillates(z)
                report(f"summing a run, {count:,} strides")
        raise RunError(
            f"The run on {self._network.label} circles for too long to be summed. "
            "Pass a --horizon or a --discount."
        )

    def _oscillates(self, z: Floats) -> bool:
        return bool(np.vdot(z, self._matrix @ z) < 0.5 * np.vdot(z, z))

    def _solve(self, level: int, root: float, b: Floats, transposed: bool = False) -> Floats:
        """(I − μA)⁻¹b."""
        if not level:
            return b
        if (level, root) not in self._solvers:
            factor = _shift(level) * root
            identity = sparse.eye_array(len(b), format="csr")
            matrix = (1 - factor) * identity + factor * self._laplacian
            self._solvers[level, root] = solver_for(self._network, matrix)
            self.work += self._solvers[level, root].setup_cost
        solver = self._solvers[level, root]
        self.work += solver.solve_cost * b.shape[1]
        return solver.solve(b, transposed)

    def _gramian(self, discount: float) -> Floats:
        """Σ γᵗ (P')ᵗPᵗ without the constant. Each squaring doubles the steps that are summed."""
        power = math.sqrt(discount) * self._deflated
        gramian = np.eye(len(power))
        for _ in range(_MOST_SQUARINGS):
            gramian += power.T @ gramian @ power
            power = power @ power
            self.work += _CALL + len(power) ** 3 / 3
            if np.vdot(power, power) < _LEFT**1.5:
                break
        return gramian

    @cached_property
    def _laplacian(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.diags_array(self._arcs.sum(axis=1)) - self._arcs)

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.eye_array(self._network.node_count) - self._laplacian)

    @cached_property
    def _deflated(self) -> Floats:
        """P − 1π', dense."""
        arcs = self._arcs.toarray()
        return np.asarray(arcs + np.diag(1 - arcs.sum(axis=1)) - self.influence)

    @cached_property
    def _groups(self) -> Ints:
        return closed_groups(self._network, self._arcs)

    @cached_property
    def _ties(self) -> Floats:
        """1 for each leader, or else for the node of the closed group that is heard the most."""
        ties = np.zeros(self._network.node_count)
        heard = self._arcs.sum(axis=0) + 1
        ties[list(self._network.leaders) or np.argmax(heard * (self._groups == 0))] = 1
        return ties

    @cached_property
    def _tied(self) -> Solver:
        """I − P with those nodes tied to ground, which makes it regular."""
        diagonal = sparse.diags_array(self._arcs.sum(axis=1) + self._ties)
        solver = solver_for(self._network, sparse.csr_array(diagonal - self._arcs))
        self.work += solver.setup_cost + solver.solve_cost
        return solver


def listening(network: Network, shares: Floats) -> sparse.csr_array:
    """The sparse matrix with an entry (u, v) for each share other than 0."""
    present = shares > 0
    ends = network.edges[present].astype(np.int32), network.edges[:, ::-1][present].astype(np.int32)
    return sparse.csr_array((shares[present], ends), shape=(network.node_count,) * 2)


def closed_groups(network: Network, arcs: sparse.csr_array) -> Ints:
    """For each node, the number of its closed group, or −1. The leaders make one group."""
    count, parts = connected_components(arcs, connection="strong")
    listeners = np.repeat(parts, np.diff(arcs.indptr))
    is_closed = np.ones(count, bool)
    is_closed[listeners[listeners != parts[arcs.indices]]] = False
    if leaders := list(network.leaders):
        is_closed[parts[leaders[1:]]] = False
        parts[leaders] = parts[leaders[0]]
    return np.where(is_closed, np.cumsum(is_closed) - 1, -1)[parts]


def _shift(level: int) -> float:
    slowness = _RATIO**level
    return (slowness - 1) / (slowness + 1)
