"""A⁻¹ on the diagonal and the edges, for the price of a sparse factor (Takahashi's recurrence).

As A⁻² = −d/ds (A + sI)⁻¹, the same pass on A + ih·I gives −h·A⁻² as its imaginary part, with no
cancellation however small h is.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Network
from consensus_sim.numerics.solve.ordering import Elimination
from consensus_sim.runtime.compiling import run_compiled
from consensus_sim.runtime.progress import report

Numbers: TypeAlias = NDArray[Any]
"""Real or complex."""

_STEP = 1e-30
"""The complex step h, for a matrix whose largest entry is 1. h² is far below any rounding."""
_SLICE = 2e8
"""The multiplications in one compiled call. Progress and Ctrl-C are handled between calls."""


@dataclass(frozen=True)
class Entries:
    """Some entries of a symmetric matrix M: its diagonal (`own`), and M_ij for each edge."""

    own: Floats
    mutual: Floats

    def across(self, network: Network) -> Floats:
        """Return (e_i − e_j)'M(e_i − e_j) for each edge."""
        i, j = network.edges.T
        return np.asarray(self.own[i] + self.own[j] - 2 * self.mutual)


def selected_inverse(
    network: Network, plan: Elimination, matrix: Entries, *, squared: bool
) -> list[Entries]:
    """Return the `Entries` of A⁻¹, and of A⁻² if `squared`, for a positive definite A."""
    n = network.node_count
    scale = matrix.own.max()
    earlier, later = np.sort(plan.turns[network.edges], axis=1).T
    diagonal: Numbers = np.empty(n, complex if squared else float)
    diagonal[plan.turns] = matrix.own / scale + (1j * _STEP if squared else 0)
    lower = sparse.csr_array((matrix.mutual / scale, (later, earlier)), shape=(n, n))
    given = lower.indptr.astype(np.intp), lower.indices.astype(np.intp), lower.data

    starts = np.concatenate([[0], np.cumsum(plan.counts)])
    rows = np.empty(starts[-1], np.intp)
    values = np.empty(starts[-1], diagonal.dtype)
    factor = starts, rows, values, diagonal
    ends = starts[:-1].copy()
    slices = _slices(plan)
    for done, (first, stop) in enumerate(slices):
        report("factorising", done / len(slices))
        scratch = np.zeros_like(diagonal), np.full(n, -1), np.empty(n, np.intp)
        run_compiled(_factorise, first, stop, *given, plan.parents, *factor, ends, *scratch)
    for done, (first, stop) in enumerate(reversed(slices)):
        report("inverting", done / len(slices))
        run_compiled(_invert, first, stop, *factor, np.empty_like(diagonal))

    keys = np.repeat(np.arange(n), plan.counts) * n + rows
    own = diagonal[plan.turns] / scale
    mutual = values[np.searchsorted(keys, earlier * n + later)] / scale
    inverse = Entries(own.real, mutual.real)
    if not squared:
        return [inverse]
    return [inverse, Entries(own.imag / -_STEP / scale, mutual.imag / -_STEP / scale)]


def _slices(plan: Elimination) -> list[tuple[int, int]]:
    spent = np.cumsum(plan.counts.astype(float) ** 2)
    stops = [*np.searchsorted(spent, np.arange(_SLICE, spent[-1], _SLICE)).tolist(), len(spent)]
    return list(zip([0, *stops], stops, strict=False))


def _factorise(
    first: int,
    stop: int,
    given_starts: Ints,
    given_columns: Ints,
    given_values: Floats,
    parents: Ints,
    starts: Ints,
    rows: Ints,
    values: Numbers,
    diagonal: Numbers,
    ends: Ints,
    work: Numbers,
    seen_in: Ints,
    queue: Ints,
) -> None:
    """Compute the rows from `first` to `stop` of A = LDL', by the up-looking Cholesky method.

    Column j of L is stored from starts[j] to ends[j]. `diagonal` holds A's, and is replaced by D.
    """
    n = len(diagonal)
    for row in range(first, stop):
        # The row's pattern gathers at the back of the queue, each node before its ancestors.
        seen_in[row] = row
        head = n
        for entry in range(given_starts[row], given_starts[row + 1]):
            node = given_columns[entry]
            work[node] = given_values[entry]
            length = 0
            while seen_in[node] != row:
                seen_in[node] = row
                queue[length] = node
                length += 1
                node = parents[node]
            for step in range(length - 1, -1, -1):
                head -= 1
                queue[head] = queue[step]
        for place in range(head, n):
            node = queue[place]
            value = work[node]
            work[node] = 0
            above = rows[starts[node] : ends[node]]
            column = values[starts[node] : ends[node]]
            for k in range(len(above)):
                work[np.uintp(above[k])] -= column[k] * value
            multiplier = value / diagonal[node]
            diagonal[row] -= multiplier * value
            rows[ends[node]] = row
            values[ends[node]] = multiplier
            ends[node] += 1


def _invert(
    first: int,
    stop: int,
    starts: Ints,
    rows: Ints,
    values: Numbers,
    diagonal: Numbers,
    work: Numbers,
) -> None:
    """Overwrite the columns from `first` to `stop` of L and D with those of Z = A⁻¹.

    The later columns must already hold Z. With I the pattern of column j,
    Z_Ij = −Z_II L_Ij  and  Z_jj = 1/D_j − L_Ij'Z_Ij.
    """
    for node in range(stop - 1, first - 1, -1):
        pattern = rows[starts[node] : starts[node + 1]]
        column = values[starts[node] : starts[node + 1]]
        size = len(pattern)
        for a in range(size):
            work[a] = 0
        for a in range(size):
            multiplier = column[a]
            total = work[a] + diagonal[pattern[a]] * multiplier
            entry = np.uintp(starts[pattern[a]])
            for later in range(a + 1, size):
                b = np.uintp(later)  # Unsigned, so that the compiler need not allow for negatives.
                while rows[entry] != pattern[b]:
                    entry += np.uintp(1)
                total += values[entry] * column[b]
                work[b] += values[entry] * multiplier
                entry += np.uintp(1)
            work[a] = total
        own = 1 / diagonal[node]
        for a in range(size):
            own += column[a] * work[a]
            column[a] = -work[a]
        diagonal[node] = own
