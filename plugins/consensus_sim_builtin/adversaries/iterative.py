"""The paper's Algorithm 2."""

from math import inf

from numpy.random import Generator

from consensus_sim import Attack, Cut, Problem


def iterative(problem: Problem, rng: Generator) -> Attack:
    """Cut the edges of steepest gradient, and repeat until the cut stays the same (Algorithm 2).

    The objective is convex in the shares that are cut, so no iteration lowers it. An objective
    without a quadratic form may not be convex, so the loop stops before any step that lowers it.
    """
    visited: list[Cut] = []
    cut: Cut = ()
    while cut not in visited:
        visited.append(cut)
        diverges = problem.can_diverge and problem.surrogate.value(cut) == inf
        if diverges or (cut and problem.out_of_time()):
            break
        problem.report(f"iteration {len(visited)}")
        before = cut
        cut = problem.top_edges(problem.gradient(cut))
        plan = problem.surrogate
        if not problem.has_updates and plan.value(cut) < plan.value(before):
            break
    return Attack(visited[-1], iterations=len(visited))
