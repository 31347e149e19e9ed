"""Climbs among a pool of nodes, against values solved from scratch."""

from dataclasses import replace

import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.searching import Start
from consensus_sim_builtin.adversaries.local_search.pooled_swaps import PooledSwaps

NODES = 30


@pytest.mark.parametrize("terms", [1, None])
@pytest.mark.parametrize("options", [{}, {"leader": [2, 7]}, {"costs": "price"}], ids=str)
def test_a_climb_keeps_to_its_pool_and_budget_and_reports_the_true_gain(options, terms):
    def climbing(problem, rng):
        swaps = problem.swaps(range(NODES))
        for _ in range(10):
            pool = rng.permutation(len(swaps.items))[:12].tolist()
            climbs = PooledSwaps(problem, swaps, lambda cut, pool=pool: pool, terms)
            found = climbs.climb(Start([], []))
            cut = tuple(sorted(swaps.items[found.places].tolist()))
            assert cut and set(found.places) <= set(pool)
            assert problem.prices[list(cut)].sum() <= problem.purse
            assert swaps.baseline + found.gain == pytest.approx(problem.value(cut))
        return cut

    climbing.targets = ("nodes",)
    network = literal.random_network(1, nodes=NODES, extra=25)
    network = replace(network, attributes={"price": 0.5 + np.arange(NODES) % 3})
    start = np.random.default_rng(0).random(NODES)
    assert cs.attack(network, 4, climbing, target="nodes", initial=start, **options).lost
