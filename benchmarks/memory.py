"""Dynamics with time and memory: the time of `search`, its strength, and many gossip runs."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import consensus_sim as cs
from benchmarks.measuring import heading, row, timed

SMALL_CASES = 6
BUDGET = 3
MODELS: dict[str, dict[str, Any]] = {
    "periodic": {"weighting": "metropolis-hastings"},
    "gossip": {},
    "delay": {},
    "second-order": {},
}


def in_rounds(source: str, seed: int = 0) -> cs.Network:
    """A family's network, with each link in one of three rounds, which only `periodic` reads."""
    network = cs.load_network(source, seed=seed)
    rounds = np.random.default_rng(seed).integers(3, size=network.edge_count).tolist()
    attributes = {"round": rounds}
    return cs.load_network(
        cs.EdgeList(network.names, network.edges, network.weights, edge_attributes=attributes)
    )


def share_of_optimum(network: cs.Network, **options: Any) -> float:
    """Cuts are compared by the value that adversaries see, which for gossip is the expected J."""
    found, best = cs.attack(network, BUDGET, ["search", "exact"], **options)
    values: list[float] = []

    def judge(problem: cs.Problem, rng: Generator) -> cs.Cut:
        values.extend(problem.value(network.indices(each.cut)) for each in (found, best))
        return ()

    cs.attack(network, BUDGET, judge, **options)
    return values[0] / values[1]


def main() -> None:
    sources = ("torus:8x8", "ring:64", "erdos-renyi:64,p=0.5")
    heading("Dynamics", *(f"{source} (s)" for source in sources), "Least share of the optimum")
    for name, model in MODELS.items():
        options = {"dynamics": name, **model}
        seconds = [
            timed(partial(cs.attack, in_rounds(source), BUDGET, initial="average", **options))[1]
            for source in sources
        ]
        shares = [
            share_of_optimum(in_rounds("small-world:16,p=0.3", seed), initial=start, **options)
            for seed, start in enumerate(["average", "split"] * (SMALL_CASES // 2))
        ]
        row(f"`{name}`", *(f"{each:.1f}" for each in seconds), f"{min(shares):.3f}")
    print(f"\n`search` at {BUDGET}. The shares are on {SMALL_CASES} small worlds of 16 nodes.")
    _, gossiping = timed(
        lambda: cs.simulate("cycle:100", dynamics="gossip", horizon=10_000, samples=1000)
    )
    print(f"1,000 gossip runs of 10,000 steps on cycle:100 take {gossiping:.1f} s.")
