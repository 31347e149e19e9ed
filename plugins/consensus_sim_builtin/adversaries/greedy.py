"""The adversary `greedy`, which takes one edge or node at a time."""

from math import inf

import numpy as np
from numpy.random import Generator

from consensus_sim import Attack, Cut, Problem
from consensus_sim_builtin.arrays import Floats


def greedy(problem: Problem, rng: Generator) -> Attack:
    """Add the edge or node of the largest exact gain, until the budget is spent or none gains.

    With costs, it makes a second cut by the gain per unit of cost, and keeps the better one.
    """
    cut = _grow(problem, 1.0)
    if problem.costs is not None and not problem.out_of_time():
        cut = max(cut, _grow(problem, problem.costs), key=problem.value)
    notes = []
    if not problem.sees_all_edges:
        notes.append(f"On a network this large, each {problem.noun} is the best of a shortlist.")
    return Attack(cut, iterations=len(cut), notes=notes)


def _grow(problem: Problem, prices: Floats | float) -> Cut:
    cut: Cut = ()
    while len(cut) < problem.capacity and not (cut and problem.out_of_time()):
        done = len(cut) / problem.capacity
        problem.report(f"{problem.noun} {len(cut) + 1} of {problem.capacity}", done)
        gains = problem.gains(cut)
        if gains.max() <= 0:
            break
        with np.errstate(invalid="ignore"):
            longer = problem.top_edges(gains / prices, extending=cut, count=1)
        if longer == cut or gains.max() == inf:
            return longer
        cut = longer
    return cut
