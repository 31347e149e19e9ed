"""A fill-reducing ordering for a sparse Cholesky factor, and the cost of that factor."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import spilu, splu

from consensus_sim.arrays import Ints
from consensus_sim.network.graph import Network
from consensus_sim.runtime import sizes
from consensus_sim.runtime.compiling import CompilerError, run_compiled

_SYMMETRIC: dict[str, Any] = {
    "diag_pivot_thresh": 0,
    "panel_size": 4,
    "options": {"SymmetricMode": True},
}
"""SuperLU's settings for a positive definite matrix."""


_HUB_DEGREE = 1000
"""Minimum-degree ordering is quadratic in a node's degree, so nodes above this are put last."""


@dataclass(frozen=True)
class Elimination:
    """The symbolic Cholesky factorisation. Its nodes are numbered in the order of elimination."""

    turns: Ints
    """For each node of the network, its position in the order of elimination."""
    parents: Ints
    """Each node's parent in the elimination tree, or −1 for a root."""
    counts: Ints
    """The number of entries below the diagonal in each column of the factor."""

    @property
    def cost(self) -> float:
        """The multiplications of a factorisation, or of a selected inversion."""
        return float(np.sum(self.counts.astype(float) ** 2))


_PLANS: WeakKeyDictionary[Network, dict[float, Elimination | None]] = WeakKeyDictionary()
_ORIGINALS: WeakKeyDictionary[Network, Network] = WeakKeyDictionary()


def _hubs_of(matrix: sparse.csr_array) -> Ints:
    return np.flatnonzero(np.diff(matrix.indptr) > _HUB_DEGREE)


def minimum_degree(matrix: sparse.csr_array) -> Ints:
    """Return the minimum-degree ordering of a positive definite matrix, with any hubs last."""
    hubs = _hubs_of(matrix)
    others = np.setdiff1d(np.arange(matrix.shape[0]), hubs, assume_unique=True)
    if not len(others):
        return hubs
    # SciPy gives SuperLU's ordering only with a factor, so ask for one that drops every entry.
    rest = sparse.csc_array(matrix[others][:, others])
    turns = spilu(rest, np.inf, 1, permc_spec="MMD_AT_PLUS_A", **_SYMMETRIC).perm_c
    return np.concatenate([others[np.argsort(turns)], hubs])


def sparse_lu(matrix: sparse.csr_array, pattern: sparse.csr_array) -> tuple[Ints | slice, Any]:
    """Factorise `matrix`, and return the order that its rows were put in and SuperLU's factor.

    `pattern` is a symmetric matrix that is nonzero wherever `matrix` or its transpose is.
    """
    if not len(_hubs_of(pattern)):
        return slice(None), splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", **_SYMMETRIC)
    order = minimum_degree(pattern)
    return order, splu(sparse.csc_array(matrix[order][:, order]), "NATURAL", **_SYMMETRIC)


def plan_elimination(network: Network, most_cost: float) -> Elimination | None:
    """Return the symbolic factorisation, or None if its `cost` would exceed `most_cost`."""
    original = _ORIGINALS.get(network)
    if original is not None and plan_elimination(original, most_cost) is None:
        return None
    plans = _PLANS.setdefault(network, {})
    if most_cost not in plans:
        plans[most_cost] = _plan(network, most_cost)
    return plans[most_cost]


def mark_as_variant(variant: Network, original: Network) -> None:
    """Record that two networks differ in a few nodes or links, so that their factors cost alike."""
    _ORIGINALS[variant] = original


def is_variant(network: Network) -> bool:
    return network in _ORIGINALS


def _plan(network: Network, most_cost: float) -> Elimination | None:
    """Analyse growing neighbourhoods of the node of highest degree, and last the whole network.

    Ordering a network with much fill-in can itself take minutes. So the analysis gives up once a
    neighbourhood's share of `most_cost` exceeds its share of the independent cycles.
    """
    ones = np.ones(network.edge_count)
    degrees = network.strengths(ones)
    matrix = sparse.csr_array(sparse.diags_array(degrees + 1) - network.adjacency(ones))
    nearest = breadth_first_order(matrix, int(degrees.argmax()), return_predecessors=False)
    ranks = np.full(network.node_count, len(nearest))
    ranks[nearest] = np.arange(len(nearest))
    edges_within = np.cumsum(np.bincount(ranks[network.edges].max(axis=1)))[: len(nearest)]
    cycles_within = edges_within - np.arange(len(edges_within))
    try:
        cycles = sizes.SPARSE_FACTOR_CYCLES
        while len(cycles_within) and 2 * cycles < cycles_within[-1]:
            nodes = nearest[: np.searchsorted(cycles_within, cycles) + 1]
            if not _analyse(matrix[nodes][:, nodes], most_cost * cycles / cycles_within[-1]):
                return None
            cycles *= 2
        return _analyse(matrix, most_cost)
    except (CompilerError, RuntimeError, MemoryError):
        return None


def _analyse(matrix: sparse.csr_array, most_cost: float) -> Elimination | None:
    order = minimum_degree(matrix)
    lower = sparse.tril(matrix[order][:, order], -1, format="csr")
    parents = np.full(len(order), -1)
    counts = np.zeros(len(order), np.intp)
    structure = lower.indptr.astype(np.intp), lower.indices.astype(np.intp)
    fits = run_compiled(_count_fill, *structure, parents, counts, parents.copy(), float(most_cost))
    return Elimination(np.argsort(order), parents, counts) if fits else None


def _count_fill(
    starts: Ints, columns: Ints, parents: Ints, counts: Ints, seen_in: Ints, most_cost: float
) -> bool:
    """Fill in `parents` and `counts`, and return whether the factor costs at most `most_cost`.

    A row of the factor has the nodes on the elimination tree's paths from the matrix row's entries.
    """
    cost = 0.0
    for row in range(len(counts)):
        seen_in[row] = row
        for entry in range(starts[row], starts[row + 1]):
            node = columns[entry]
            while seen_in[node] != row:
                seen_in[node] = row
                if parents[node] < 0:
                    parents[node] = row
                cost += 2 * counts[node] + 1
                counts[node] += 1
                node = parents[node]
        if cost > most_cost:
            return False
    return True
