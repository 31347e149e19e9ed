"""Branch and bound against enumeration with one dense solve for each cut."""

from math import comb

import numpy as np

import consensus_sim as cs
from benchmarks.measuring import heading, row, timed

LIMIT = 60
CASES = (
    ("complete:25", 3, "alternating"),
    ("complete:70", 7, "alternating"),
    ("erdos-renyi:70", 7, "alternating"),
    ("complete:70", 10, "alternating"),
    ("erdos-renyi:70", 10, "alternating"),
    ("complete:70", 15, "alternating"),
    ("erdos-renyi:70", 15, "alternating"),
    ("complete:70", 25, "alternating"),
    ("topohub:topozoo/TataNld", 4, "alternating"),
    ("topohub:topozoo/TataNld", 5, "alternating"),
    ("topohub:topozoo/TataNld", 6, "alternating"),
    ("topohub:backbone/europe", 3, "alternating"),
    ("topohub:sndlib/germany50", 7, "average"),
    ("topohub:topozoo/Geant2012", 10, "average"),
    ("topohub:sndlib/germany50", 4, "worst"),
    ("topohub:sndlib/germany50", 7, "worst"),
)


def seconds_for_each_cut(network: cs.Network, budget: int, samples: int = 100) -> float:
    """Lemma 1 as printed, timed on a sample of the cuts."""
    n = network.node_count
    i, j = network.edges.T
    rng = np.random.default_rng(0)
    strengths = network.strengths(network.weights)
    z = np.arange(n) % 2 - 0.5
    p = network.weights / np.maximum(strengths[i], strengths[j])
    cuts = [rng.choice(network.edge_count, budget, replace=False) for _ in range(samples)]
    whole = network.adjacency(p).toarray()

    def solve_all() -> None:
        for cut in cuts:
            mixing = whole.copy()
            mixing[i[cut], j[cut]] = mixing[j[cut], i[cut]] = 0
            np.fill_diagonal(mixing, 1 - mixing.sum(axis=1))
            np.linalg.solve((1 + 1e-12) * np.eye(n) - mixing @ mixing + 1 / n, z)

    return timed(solve_all)[1] / samples


def main() -> None:
    heading("Network", "Edges", "Budget", "Start", "`exact` (s)", "Enumeration, extrapolated (s)")
    for source, budget, initial in CASES:
        network = cs.load_network(source)
        result = cs.attack(network, budget, "exact", initial=initial, time_limit=LIMIT)
        cuts = sum(comb(network.edge_count, size) for size in range(budget + 1))
        row(
            source.removeprefix("topohub:"),
            f"{network.edge_count:,}",
            budget,
            initial,
            f"{result.seconds:.2f}" if result.optimal else f"not proven in {LIMIT}",
            f"{cuts * seconds_for_each_cut(network, budget):.2g}",
        )
