import numpy as np

from consensus_sim_builtin.adversaries.local_search.climbing import Climbed
from consensus_sim_builtin.adversaries.local_search.population import Population


def test_a_cut_competes_only_with_its_own_kind():
    first = Climbed(10.0, [0, 1, 2, 3, 4])
    population = Population(first, 5, np.random.default_rng(0))
    weak_stranger, weak_twin = Climbed(1.0, [5, 6, 7, 8, 9]), Climbed(9.0, [0, 1, 2, 3, 9])
    population.admit(weak_stranger)
    population.admit(weak_twin, parent=first)
    assert population.members == [first, weak_stranger]
    strong_twin = Climbed(11.0, [0, 1, 2, 10, 11])
    population.admit(strong_twin)
    assert population.members == [strong_twin, weak_stranger] and population.best == strong_twin
