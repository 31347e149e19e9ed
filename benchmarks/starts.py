"""The average and the worst start at a budget of 10, beside greedy on dense matrices."""

from functools import partial

import numpy as np

import consensus_sim as cs
from benchmarks.measuring import heading, row, timed
from benchmarks.scale import command

BUDGET = 10
DENSE_NODES = 5000
NETWORKS = (
    "topohub:sndlib/germany50",
    "topohub:backbone/europe",
    "topohub:backbone/world",
    "small-world:5000,p=0.02",
    "geometric:14000",
)


def dense_greedy(network: cs.Network) -> float:
    """Exact greedy for the average start, with both inverses and their squares in full."""
    n = network.node_count
    i, j = network.edges.T
    strengths = network.strengths(network.weights)
    p = network.weights / np.maximum(strengths[i], strengths[j])
    laplacian = np.diag(network.strengths(p)) - network.adjacency(p).toarray()
    inverses = np.linalg.inv([laplacian + 1 / n, 2 * np.eye(n) - laplacian])
    squares = inverses @ inverses
    signs = np.array([1.0, -1.0])
    for _ in range(BUDGET):
        resistances, lengths = (
            m[:, i, i] + m[:, j, j] - 2 * m[:, i, j] for m in (inverses, squares)
        )
        pivots = 1 - signs[:, None] * p * resistances
        gains = signs @ (p * lengths / np.maximum(pivots, 1e-9))
        e = np.argmax(np.where((pivots[0] > 1e-9) & (p > 0), gains, -np.inf))
        for inverse, square, factor in zip(
            inverses, squares, signs * p[e] / pivots[:, e], strict=True
        ):
            u = inverse[i[e]] - inverse[j[e]]
            w = inverse @ u + factor * (u @ u) / 2 * u
            inverse += np.outer(factor * u, u)
            square += factor * np.column_stack([u, w]) @ np.vstack([w, u])
        p[e] = 0
    return float(inverses.trace(axis1=1, axis2=2).sum() - 1.5) / 2


def main() -> None:
    cs.attack("grid:50x50", BUDGET, ["greedy", "search"], initial="average")  # Loads the compiler.
    heading(
        *("Network", "Nodes", "Dense greedy (s)", "`greedy`, average"),
        *("`search`, split (s)", "`search`, average", "`search`, worst"),
    )
    for source in NETWORKS:
        network = cs.load_network(source, weights="unit", largest_component=True)
        attack = partial(cs.attack, network, BUDGET)
        greedy, greedy_seconds = timed(partial(attack, "greedy", initial="average"))
        dense = ""
        if network.node_count <= DENSE_NODES:
            value, seconds = timed(partial(dense_greedy, network))
            assert np.isclose(value, greedy.value, rtol=1e-2), "only ties may part the two"
            dense = f"{seconds:.2f}"
        searches = [
            timed(partial(attack, initial=start)) for start in ("split", "average", "worst")
        ]
        row(
            source.removeprefix("topohub:"),
            f"{network.node_count:,}",
            dense,
            f"{greedy.ratio:.2f} ({greedy_seconds:.2f} s)",
            f"{searches[0][1]:.1f}",
            *(f"{result.ratio:.2f} ({seconds:.1f} s)" for result, seconds in searches[1:]),
        )
    flags = "--budget", str(BUDGET), "--initial", "average", "--adversary", "greedy"
    seconds, peak = command("attack", "grid:316x316", *flags)
    print(
        f"\nThe whole command for `greedy` on grid:316x316 takes {seconds:.1f} s and {peak:.2f} GB."
    )
