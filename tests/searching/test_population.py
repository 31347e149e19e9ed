import numpy as np

from consensus_sim.searching import Found, Population


def test_a_cut_competes_only_with_its_own_kind():
    first = Found(10.0, [0, 1, 2, 3, 4])
    population = Population(5, np.random.default_rng(0))
    population.admit(first)
    weak_stranger, weak_twin = Found(1.0, [5, 6, 7, 8, 9]), Found(9.0, [0, 1, 2, 3, 9])
    population.admit(weak_stranger)
    population.admit(weak_twin, parent=first)
    assert population.members[:-1] == [first, weak_stranger]
    strong_twin = Found(11.0, [0, 1, 2, 3, 11])
    population.admit(strong_twin)
    assert (
        population.members[:-1] == [strong_twin, weak_stranger] and population.best == strong_twin
    )


def test_a_kind_that_has_stopped_improving_gives_up_its_turns():
    strong, weak = Found(10.0, [0, 1, 2]), Found(9.0, [3, 4, 5])
    population = Population(3, np.random.default_rng(0))
    population.admit(strong)
    population.admit(weak)
    picks = [population.pick(0.55) for _ in range(100)]
    assert picks[0] == strong and 5 < picks.count(weak) < 20
    improved = Found(9.1, weak.places)
    population.admit(improved)
    assert [population.pick(0.55) for _ in range(5)] == [improved] * 5


def test_a_kind_that_only_drifts_gets_no_new_turns():
    strong, weak = Found(10.0, [0, 1, 2, 3]), Found(9.9, [4, 5, 6, 7])
    population = Population(4, np.random.default_rng(0))
    population.admit(strong)
    assert [population.pick(1) for _ in range(20)] == [strong] * 20
    population.admit(weak)
    drifted = Found(9.999, [0, 1, 2, 8])
    population.admit(drifted, parent=strong)
    assert population.members[0] == drifted and population.best == strong
    assert population.pick(1) == weak
