"""The entries of A⁻¹ and A⁻² on the diagonal and the edges, which give every edge's exact gain."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.numerics.solve.ordering import Elimination
from consensus_sim.numerics.solve.selected_inversion import Entries, selected_inverse
from consensus_sim.numerics.solve.solvers import System


@dataclass(frozen=True)
class Diagonal:
    """The trace and the edge entries of one power A⁻ᵏ, on the subspace of disagreement."""

    trace: float
    """Valid only for A⁻¹, and only if A⁻² was asked for too. Nothing else needs it."""
    across: Floats
    """d'A⁻ᵏd for each edge, with d = e_i − e_j. Edges that are cut are included."""


def by_selected_inversion(system: System, plan: Elimination, powers: int) -> list[Diagonal]:
    """Return the `Diagonal` of A⁻¹ and, if `powers` is 2, that of A⁻².

    For A⁻², the network of a singular system must be connected.
    """
    network = system.network
    matrix = Entries(system.definite_diagonal, system.off_diagonal)
    entries = selected_inverse(network, plan, matrix, squared=powers == 2)
    if system.shift or powers == 1 or network.leaders:
        return [_diagonal(each, system, power) for power, each in enumerate(entries, 1)]

    # With X the inverse of L grounded at r, L⁺ is X less its row and column means. The row sums
    # are w = X1, which solves Lw = 1 − n·e_r and has w_r = n·X_rr.
    inverse, square = entries
    n = network.node_count
    i, j = network.edges.T
    root = int(system.definite_diagonal.argmax())
    w = system.solve(1.0 - n * (np.arange(n) == root)[:, None])[:, 0]
    w += n * inverse.own[root] - w[root]
    return [
        Diagonal(float(inverse.own.sum() - w.mean()), inverse.across(network)),
        Diagonal(np.nan, square.across(network) - (w[i] - w[j]) ** 2 / n),
    ]


def by_columns(
    systems: Sequence[System],
    columns_of: Callable[[Ints, int], Floats],
    blocks: Iterable[slice],
    power: int,
) -> list[Diagonal]:
    """Return the `Diagonal` of one `power` of A⁻¹ for each term, from all n of its columns."""
    network = systems[0].network
    i, j = network.edges.T
    own = np.empty((len(systems), network.node_count))
    mutual = np.empty((len(systems), network.edge_count))
    for block in blocks:
        nodes = np.arange(network.node_count)[block]
        columns = columns_of(nodes, power)
        own[:, block] = columns[:, nodes, nodes - block.start]
        edges = slice(*np.searchsorted(i, [block.start, block.stop]))
        mutual[:, edges] = columns[:, j[edges], i[edges] - block.start]
    return [_diagonal(Entries(own[k], mutual[k]), each, power) for k, each in enumerate(systems)]


def _diagonal(entries: Entries, system: System, power: int) -> Diagonal:
    network = system.network
    constant_share = system.shift**-power if system.shift else 0.0
    if network.leaders:
        entries = Entries(network.disagreement(entries.own), entries.mutual)
        constant_share = 0.0
    return Diagonal(float(entries.own.sum() - constant_share), entries.across(network))
