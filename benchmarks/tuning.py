"""Tuned weights: beside CVXPY on small networks, and against their own bound on large ones.

`python -m benchmarks.tuning FILE...` compares with CVXPY on networks of your own.
"""

import sys
from functools import partial

import cvxpy
import numpy as np

import consensus_sim as cs
from benchmarks.measuring import heading, row, timed

SMALL = ("topohub:sndlib/germany50", "networkx:les_miserables", "topohub:topozoo/TataNld")
SOLVERS = ("CLARABEL", "SCS")
MOST_CLARABEL_NODES = 120
"""Clarabel's memory grows with the fourth power of the nodes."""
SOLVER_SECONDS = 60
LARGE = (
    ("topohub:sndlib/germany50", 3),
    ("topohub:backbone/europe", 0),
    ("topohub:backbone/world", 0),
    ("topohub:backbone/world", 3),
    ("grid:224x224", 0),
)


def by_cvxpy(network: cs.Network, solver: str) -> float:
    """Return 1 − ρ of the fastest mixing chain, as the semidefinite programme of its paper."""
    n, m = network.node_count, network.edge_count
    incidence = np.zeros((m, n))
    incidence[np.arange(m)[:, None], network.edges] = [1, -1]
    p = cvxpy.Variable(m, nonneg=True)
    rate = cvxpy.Variable()
    deviation = np.eye(n) - 1 / n - incidence.T @ cvxpy.diag(p) @ incidence
    limits = [deviation << rate * np.eye(n), deviation >> -rate * np.eye(n)]
    problem = cvxpy.Problem(cvxpy.Minimize(rate), [*limits, np.abs(incidence).T @ p <= 1])
    limit = "time_limit" if solver == "CLARABEL" else "time_limit_secs"
    problem.solve(solver=solver, **{limit: SOLVER_SECONDS})
    weights = p.value.clip(0)
    weights /= max(1, network.strengths(weights).max())
    eigenvalues = np.linalg.eigvalsh(incidence.T * weights @ incidence)
    return float(min(eigenvalues[1], 2 - eigenvalues[-1]))


def compare(sources: list[str]) -> None:
    heading("Network", "Nodes", "`defend --tune`", "CVXPY, Clarabel", "CVXPY, SCS")
    cs.defend("path:5", 0, tune=True)  # The first call imports the solvers.
    for source in sources:
        network = cs.load_network(source)
        ours, seconds = timed(partial(cs.defend, network, 0, tune=True), 3)
        assert ours.rate is not None
        cells = [f"{1 - ours.rate:.6f} ({seconds:.2f} s)"]
        for solver in SOLVERS:
            if solver == "CLARABEL" and network.node_count > MOST_CLARABEL_NODES:
                cells.append("")
                continue
            gap, seconds = timed(partial(by_cvxpy, network, solver))
            cells.append(f"{gap:.6f} ({seconds:.1f} s)")
        row(source.removeprefix("topohub:"), network.node_count, *cells)


def main() -> None:
    compare(list(SMALL))
    print()
    heading("Network", "Links", "Budget", "Steps today", "Tuned", "Above the bound", "Time (s)")
    for source, budget in LARGE:
        network = cs.load_network(source, weights="unit", largest_component=True)
        defence, seconds = timed(partial(cs.defend, network, budget, tune=True))
        assert defence.lower_bound
        steps = (f"{each.settling:,}" for each in (defence.curve[0], defence))
        gap = f"{defence.value / defence.lower_bound - 1:.2%}"
        name = source.removeprefix("topohub:")
        row(name, f"{network.edge_count:,}", budget, *steps, gap, f"{seconds:.1f}")


if __name__ == "__main__":
    compare(sys.argv[1:])
