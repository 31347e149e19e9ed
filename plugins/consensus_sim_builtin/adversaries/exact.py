"""The proven optimum."""

import math
import warnings

from numpy.random import Generator

from consensus_sim import Attack, InputError, Problem
from consensus_sim_builtin.adversaries.local_search.campaign import SECOND, Campaign
from consensus_sim_builtin.adversaries.proof.branching import MAX_CUT, MAX_EDGES


def exact(problem: Problem, rng: Generator) -> Attack:
    """Prove the optimum by branch and bound, starting from the cut that search finds.

    At the time limit or on Ctrl-C it returns the best cut so far, with an upper bound.
    """
    campaign = Campaign(problem, rng)
    with campaign.interruptible():
        if not campaign.find_divergence(flows=None):
            if not campaign.is_provable and problem.deadline is None:
                raise InputError(
                    f"exact cannot finish a budget of {problem.budget:,} on "
                    f"{problem.network.label}: it handles about {MAX_EDGES:,} removable edges and "
                    f"cuts of {MAX_CUT}.\nPass --adversary search, or a --time-limit to get the "
                    "best cut found."
                )
            _prove(campaign, problem)
    return campaign.result(bounded=True)


def _prove(campaign: Campaign, problem: Problem) -> None:
    campaign.search(effort=1)
    few_cuts = math.comb(problem.network.edge_count, min(problem.capacity, 8)) < 1e6
    done, slices, warned = 0.0, 0, few_cuts or problem.deadline is not None
    while campaign.is_provable and not (campaign.proven or problem.out_of_time()):
        before, done, slices = done, campaign.prove(SECOND / 4), slices + 1
        # At the pace of the last slice, the rest would take more than an hour.
        if not warned and slices >= 4 and (done - before) * 4 * 3600 < 1 - done:
            warned = True
            warnings.warn(
                "exact may need hours or far longer for this proof. With --time-limit, or on "
                "Ctrl-C outside a batch, it returns its best cut so far and a bound.",
                RuntimeWarning,
                stacklevel=1,
            )
