"""Simple baselines to compare the other adversaries with."""

from typing import Annotated

from annotated_types import Ge
from numpy.random import Generator

from consensus_sim import Cut, Problem


def none(problem: Problem, rng: Generator) -> Cut:
    """Cut nothing."""
    return ()


def random(problem: Problem, rng: Generator, *, samples: Annotated[int, Ge(1)] = 1) -> Cut:
    """Take random edges or nodes; with samples=N, keep the best of N random cuts."""
    best = problem.top_edges(1 - rng.random(len(problem.removable)))
    for sample in range(1, samples):
        if problem.out_of_time():
            break
        problem.report(f"sample {sample:,} of {samples:,}", sample / samples)
        cut = problem.top_edges(1 - rng.random(len(problem.removable)))
        best = max(best, cut, key=problem.value)
    return best


def dissipation(problem: Problem, rng: Generator) -> Cut:
    """Cut the largest p_ij (x_i − x_j)² of the state itself (Khanafer and Başar)."""
    power = problem.conductances * problem.network.squared_drops(problem.initial)
    return problem.top_edges(problem.by_target(power))


def degree(problem: Problem, rng: Generator) -> Cut:
    """Take the node of highest degree, or the edge of highest degree product, and repeat."""
    network = problem.network
    cut: Cut = ()
    while not (cut and problem.out_of_time()):
        degrees = network.strengths(problem.kept(cut).astype(float))
        scores = degrees[problem.target.ends(network)].prod(axis=1)
        longer = problem.top_edges(scores, extending=cut, count=1)
        if longer == cut:
            break
        cut = longer
    return cut
