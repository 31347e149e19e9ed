"""Computing the states z, Pz, P²z, ... quickly, a block of steps at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, Protocol, TypeAlias

import numpy as np
from scipy import sparse

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Network
from consensus_sim.numerics.solve.preconditioners import Matrix
from consensus_sim.numerics.solve.solvers import symmetric_matrix
from consensus_sim.runtime import sizes

_BLOCK_NUMBERS = 2**16
"""A block of states this large still fits in the cache."""
_TINY_STATE = 32
_FIRST_BLOCK = 64
"""For a tiny state, this many steps take less time than handing over one more block does."""
_ONE_THREAD = 8192
"""BLAS keeps a product of this length on one thread."""
_LONG_RUN = 60
"""Sorting the rows of P costs about as much time as it saves in this many steps."""
_BAND_PADDING = 1.2
"""P is stored by diagonals if they hold at most this many numbers for each edge."""


class States(Protocol):
    """Successive states, each n × columns, by index or by slice."""

    def __getitem__(self, index: Any, /) -> Any: ...


Blocks: TypeAlias = Iterator[tuple[States, Floats]]
"""A run in blocks. Each block has some successive states, and the deviation of each."""


def powers(
    network: Network, diagonal: Floats, values: Floats, z: Floats, steps: int | None
) -> Blocks:
    """Yield z, Pz, P²z, ... with their squared norms, for `steps` steps; for ever if None.

    P is symmetric, with this `diagonal` and with `values` as its entries for the edges.
    """
    yield [z], np.array([np.vdot(z, z)])
    yield from later_powers(_layout(network, diagonal, values, z.shape[1]), z, steps)


def later_powers(matrix: Matrix | sparse.dia_array, z: Floats, steps: int | None) -> Blocks:
    """Yield Pz, P²z, ... with their squared norms, where P is `matrix` and may be unsymmetric."""
    longest = max(1, _BLOCK_NUMBERS // z.size)
    if isinstance(matrix, np.ndarray):
        is_tiny = z.size <= _TINY_STATE
        first = min(_FIRST_BLOCK, steps or _FIRST_BLOCK) if is_tiny else 1
        blocks = _by_squaring(matrix.T, z, first, longest)
    else:
        blocks = _one_by_one(matrix, z, longest)
    if steps is None:
        yield from blocks
    while steps:
        states, deviations = next(blocks)
        yield states[:steps], deviations[:steps]
        steps -= min(steps, len(deviations))


def _layout(
    network: Network, diagonal: Floats, values: Floats, columns: int
) -> Matrix | sparse.dia_array:
    n = network.node_count
    i, j = network.edges.T
    offsets = np.flatnonzero(np.bincount(j - i))
    if n <= sizes.DENSE_STEP_NODES or len(offsets) * n > _BAND_PADDING * len(values) or columns > 1:
        return symmetric_matrix(network, diagonal, values, sizes.DENSE_STEP_NODES)
    # The edges of a grid lie on a few diagonals, which are multiplied without any indices.
    bands = np.zeros((2, len(offsets), n))
    band = np.searchsorted(offsets, j - i)
    bands[0, band, j] = bands[1, band, i] = values
    diagonals = np.vstack([diagonal, *bands])
    return sparse.dia_array((diagonals, np.concatenate([[0], offsets, -offsets])), shape=(n, n))


def _one_by_one(matrix: sparse.csr_array | sparse.dia_array, z: Floats, longest: int) -> Blocks:
    x = z[:, 0] if z.shape[1] == 1 else z
    square = np.vdot if z.size <= _ONE_THREAD else _chunked_dot
    places: Ints | None = None
    size = 1
    steps = 0
    while True:
        if steps > _LONG_RUN and places is None and isinstance(matrix, sparse.csr_array):
            # With rows of equal length side by side, the processor predicts where each one ends.
            order = np.argsort(np.diff(matrix.indptr), kind="stable")
            matrix = matrix[order][:, order]
            x = x[order]
            places = np.argsort(order)
        states = []
        deviations = np.empty(size)
        for k in range(size):
            x = matrix @ x
            deviations[k] = square(x, x)
            states.append(x.reshape(z.shape))
        yield states if places is None else Lazy(states, itemgetter(places)), deviations
        steps += size
        size = min(2 * size, longest)


@dataclass(frozen=True)
class Lazy:
    """A sequence of states in which `make` computes a state from its item only when it is read."""

    items: States
    make: Callable[[Any], Floats]

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Lazy(self.items[index], self.make)
        return self.make(self.items[index])


def _chunked_dot(x: Floats, y: Floats) -> float:
    """Return x · y from short pieces, since BLAS's threads would stall on a busy machine."""
    whole = x.size - x.size % _ONE_THREAD
    rows = (each.ravel()[:whole].reshape(-1, _ONE_THREAD) for each in (x, y))
    return float(np.vecdot(*rows).sum() + x.ravel()[whole:] @ y.ravel()[whole:])


def _by_squaring(power: Floats, z: Floats, first: int, longest: int) -> Blocks:
    """Yield blocks of b states, each by one product with (P')ᵇ, to save on call overhead.

    b doubles up to `longest`, and the first block gathers at least `first` states.
    """
    n, columns = z.shape
    block = z.T
    yielded = columns  # The rows at the head of `block` that the caller has.
    while len(block) <= first * columns / 2:
        block = np.concatenate([block, block @ power])
        power = power @ power
    while True:
        following = block @ power
        new = np.concatenate([block[yielded:], following]) if yielded < len(block) else following
        flat = new.reshape(-1, z.size)
        yield new.reshape(-1, columns, n).transpose(0, 2, 1), np.vecdot(flat, flat)
        if 2 * len(following) <= longest * columns:
            block = np.concatenate([block, following])
            power = power @ power
        else:
            block = following
        yielded = len(block)
