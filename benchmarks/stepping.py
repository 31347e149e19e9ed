"""A simulation step, against a bare SciPy loop that sums the same deviation."""

from functools import partial

import numpy as np
from scipy import sparse

import consensus_sim as cs
from benchmarks.measuring import heading, row, timed

CASES = (
    ("ring:25", 200_000),
    ("complete:50", 200_000),
    ("grid:10x10", 200_000),
    ("grid:70x70", 20_000),
    ("grid:316x316", 2000),
    ("scale-free:100000", 1000),
    ("grid:1000x1000", 500),
)


def bare_loop(network: cs.Network, steps: int) -> float:
    strengths = network.strengths(network.weights)
    i, j = network.edges.T
    p = network.weights / np.maximum(strengths[i], strengths[j])
    mixing = sparse.csr_array(network.adjacency(p) + sparse.diags_array(1 - network.strengths(p)))
    z = np.arange(network.node_count) % 2.0
    z -= z.mean()
    total = 0.0
    for _ in range(steps + 1):
        total += float(z @ z)
        z = mixing @ z
    return total


def main() -> None:
    heading("Network", "Ours (µs a step)", "SciPy loop (µs a step)", "Speed-up")
    for source, steps in CASES:
        network = cs.load_network(source)
        run, ours = timed(partial(cs.simulate, network, horizon=steps), 3)
        total, theirs = timed(partial(bare_loop, network, steps), 3)
        assert run.steps == steps and np.isclose(run.value, total)
        each = (f"{seconds / steps * 1e6:,.2f}" for seconds in (ours, theirs))
        row(source, *each, f"{theirs / ours:.2f}×")
