"""How far the seed matters to `search` at large budgets, against five times the effort."""

from statistics import geometric_mean, mean

import consensus_sim as cs
from benchmarks.measuring import heading, row

NETWORKS = ("topohub:backbone/europe", "topohub:backbone/americas", "small-world:500")
SEEDS = range(3)


def main() -> None:
    heading("Network", "Budget", "Best ratio", "Mean share", "Least share", "Time (s)")
    for source in NETWORKS:
        network = cs.load_network(source, weights="unit", largest_component=True)
        for budget in (20, 40):
            runs = [cs.attack(network, budget, initial="split", seed=seed) for seed in SEEDS]
            long = cs.attack(network, budget, "search:effort=5", initial="split", seed=len(SEEDS))
            best = max(run.ratio for run in [long, *runs])
            shares = [run.ratio / best for run in runs]
            row(
                source.removeprefix("topohub:"),
                budget,
                f"{best:.1f}",
                f"{geometric_mean(shares):.3f}",
                f"{min(shares):.3f}",
                f"{mean(run.seconds for run in runs):.1f}",
            )
