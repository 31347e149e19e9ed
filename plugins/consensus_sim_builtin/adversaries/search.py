"""The default adversary."""

from typing import Annotated

from annotated_types import Gt
from numpy.random import Generator

from consensus_sim import Attack, Problem
from consensus_sim_builtin.adversaries.local_search.campaign import Campaign


def search(problem: Problem, rng: Generator, *, effort: Annotated[float, Gt(0)] = 1.0) -> Attack:
    """Improve on iterative, potential and greedy by swaps from small cuts; prove it if cheap.

    `effort` scales the work, which is counted and not timed, so that a seed gives one answer.
    """
    campaign = Campaign(problem, rng)
    with campaign.interruptible():
        campaign.search(effort)
    return campaign.result()
