"""The small problems that the checks run on, and how a check fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from typing import Any

import numpy as np

from consensus_sim.api.networks import load_instance, load_network
from consensus_sim.errors import RunError
from consensus_sim.hooks.registry import Registry
from consensus_sim.network.edge_list import EdgeList
from consensus_sim.network.graph import Cut, Network
from consensus_sim.options import Options
from consensus_sim.problem import Problem
from consensus_sim.problem.building import pose


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)


@contextmanager
def failing_on(case: str) -> Iterator[None]:
    """Turn a failed run into a failed check."""
    try:
        yield
    except RunError as error:
        raise AssertionError(f"On {case}: {error}") from error


def registry_with(plugin: Any) -> Registry:
    return Registry(Options.check({"plugin": plugin}).plugin)


def barbell() -> Network:
    """Return a network of two triangles joined by a bridge, with one leaf."""
    ends = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5), (5, 6)]
    return load_network(EdgeList(range(7), ends, [3, 1, 2, 9, 1, 4, 2, 5]))


def problem_of(network: Network, **given: Any) -> Problem:
    options = Options.check(given)
    return pose(load_instance(network, options, Registry(options.plugin)), options)


def legal_cuts(problem: Problem) -> Iterator[Cut]:
    edges = np.flatnonzero(problem.removable).tolist()
    for size in range(min(problem.budget, len(edges)) + 1):
        yield from filter(problem.is_feasible, combinations(edges, size))


def best_value(problem: Problem) -> float:
    """Return the highest value of any legal cut, by brute force."""
    return max(map(problem.value, legal_cuts(problem)))
