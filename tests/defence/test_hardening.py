import numpy as np
import pytest

import consensus_sim as cs
import literal


def worst_left(network, x0, budget):
    values = {
        cut: literal.deviation(network, x0, cut)
        for cut in literal.cuts(range(network.edge_count), budget)
    }
    return lambda safe: max(
        v for cut, v in values.items() if v < np.inf and not set(cut) & set(safe)
    )


@pytest.mark.parametrize("seed", range(8))
def test_exact_gives_the_min_max_for_every_size(seed):
    network = literal.random_network(seed, 8, 6)
    worst, fixed = worst_left(network, np.arange(8) % 2, 2), range(seed % 2)
    defence = cs.defend(network, 2, 3, "exact", protect=network.pairs(fixed))
    for size, point in enumerate(defence.curve):
        best = min(worst([*safe, *fixed]) for safe in literal.cuts(range(13), size))
        assert point.optimal and point.value == pytest.approx(best) and len(point.hardened) <= size
        assert worst([*network.indices(point.hardened), *fixed]) == pytest.approx(best)
    assert defence.undefended == pytest.approx(worst(fixed))
    assert not set(defence.cut) & set(defence.hardened)


@pytest.mark.parametrize("adversary", ["search", "greedy"])
def test_another_adversary_gives_the_best_found_and_beats_the_rules_of_thumb(adversary):
    network = cs.load_network("small-world:30")
    defence = cs.defend(network, 2, 2, adversary)
    assert not defence.optimal and "best defence found" in defence.notes[0]
    assert defence.value >= cs.attack(network, 2, adversary, protect=defence.hardened).value
    for rule in (adversary, "betweenness"):
        hardened = cs.attack(network, 2, rule).cut
        assert defence.value <= cs.attack(network, 2, "exact", protect=hardened).value


def test_hardening_can_stop_divergence():
    options = {"allow_disconnect": True, "initial": "random"}
    defence = cs.defend("networkx:karate_club", 1, 1, "exact", **options)
    assert defence.undefended == np.inf > defence.value and defence.hardened == [(0, 11)]


def test_a_time_limit_or_ctrl_c_leaves_an_unproven_defence():
    hurried = cs.defend("grid:10x10", 6, 6, "exact", time_limit=0.3)
    assert not hurried.optimal and hurried.value <= hurried.undefended

    def press(message, done):
        if "after 4 attacks" in message:
            raise KeyboardInterrupt

    stopped = cs.defend("ring:12", 2, 3, "exact", progress=press)
    assert stopped.interrupted and not stopped.optimal and stopped.value < stopped.undefended


def test_edge_cases():
    assert cs.defend("ring:8", 2, 0, "exact").hardened == []
    nothing = cs.defend("ring:8", 0, 2, "exact")
    assert nothing.optimal and nothing.value == nothing.baseline
    with pytest.raises(cs.InputError, match="harden cannot be -1"):
        cs.defend("ring:8", 2, -1)


def test_a_defence_that_leaves_nothing_to_cut_is_proven():
    path = cs.EdgeList(range(3), [(0, 1), (1, 2)])
    defence = cs.defend(path, 1, 2, "exact", allow_disconnect=True, initial=[0, 1, 1])
    assert defence.optimal and defence.value == defence.baseline
