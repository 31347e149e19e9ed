"""The potential-theoretic rule of the paper's Corollary 2."""

from math import inf

from numpy.random import Generator

from consensus_sim import Attack, Cut, Problem


def potential(problem: Problem, rng: Generator) -> Attack:
    """Cut the largest p_ij (u_i − u_j)² of the potential u, and repeat (Corollary 2).

    The rule may cycle, so it stops at a repeated cut and returns the best that it made.
    """
    values: dict[Cut, float] = {}
    cut: Cut = ()
    while cut not in values:
        values[cut] = problem.value(cut)
        if (cut and problem.out_of_time()) or values[cut] == inf:
            break
        problem.report(f"iteration {len(values)}")
        drops = problem.network.squared_drops(problem.potential(cut))
        # Rounding must not make an edge without current look worth cutting.
        cut = problem.top_edges(
            problem.conductances * drops * (drops > 1e-18 * drops.max(initial=0))
        )
    best = max(filter(None, values), key=values.__getitem__, default=())
    return Attack(best, iterations=len(values))
