"""Continuous time, leaders, directed links, and loss with noise."""

from typing import Any

import networkx as nx
import numpy as np

import consensus_sim as cs
from benchmarks.measuring import heading, row, timed

SMALL_CASES = 12


def digraph(seed: int, nodes: int, arcs_a_node: int) -> Any:
    """A directed cycle, with further random arcs."""
    rng = np.random.default_rng(seed)
    graph = nx.cycle_graph(nodes, nx.DiGraph)
    graph.add_edges_from((u, int(v)) for u in range(nodes) for v in rng.choice(nodes, arcs_a_node))
    return graph


def main() -> None:
    heading("Case", "Time (s)")
    backbone = cs.load_network("topohub:backbone/europe")
    models: dict[str, dict[str, Any]] = {
        "`discrete`": {},
        "`continuous`": {"dynamics": "continuous"},
        "`discrete` with three leaders": {"leader": backbone.names[:3]},
    }
    for name, options in models.items():
        result = cs.attack(backbone, 10, initial="split", **options)
        row(f"`search` at 10 on backbone/europe, {name}", f"{result.seconds:.1f}")
    directed: dict[str, Any] = {"dynamics": "degroot", "initial": "split"}
    for name, source in (("a random digraph", digraph(0, 1000, 2)), ("a grid", "grid:1000")):
        seconds = cs.attack(source, 5, **directed).seconds
        row(f"`degroot`: `search` at 5 on {name} of 1,000 nodes", f"{seconds:.1f}")
    _, seconds = timed(lambda: cs.attack("scale-free:100000", 10, "iterative", **directed))
    row("`degroot`: `iterative` at 10 on scale-free:100000, with the baseline", f"{seconds:.1f}")
    _, seconds = timed(
        lambda: cs.simulate("ring:100", loss=0.2, noise=0.05, horizon=1000, samples=1000)
    )
    row("1,000 runs of 1,000 steps on ring:100, with loss and noise", f"{seconds:.1f}")

    shares = []
    for seed in range(SMALL_CASES):
        found, best = cs.attack(digraph(seed, 20, 1), 3, ["search", "exact"], **directed)
        shares.append(found.value / best.value)
    print(f"\nOn {SMALL_CASES} digraphs of 20 nodes, `search` at 3 has at least {min(shares):.3f}.")
