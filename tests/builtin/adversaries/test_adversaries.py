from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.runtime import sizes
from consensus_sim.testing import check_adversary
from consensus_sim_builtin.adversaries import bottleneck
from consensus_sim_builtin.adversaries.proof.prover import Prover

NAMES = [offer.name for offer in cs.list_plugins() if offer.kind == "adversary"]


@pytest.mark.parametrize("name", NAMES)
def test_conformance(name):
    check_adversary(name)


@pytest.mark.parametrize(
    "options",
    [
        {"initial": "average", "terminals": (0, 5)},
        {"initial": np.arange(16).reshape(8, 2) ** 2, "terminals": (0, 5)},
        {"horizon": 6},
        {"horizon": 0},
        {"discount": 0.8, "allow_disconnect": True},
        {"allow_disconnect": True},
        {"allow_disconnect": True, "objective": "resistance", "terminals": (0, 5)},
        {"objective": "forest", "terminals": (0, 5)},
        {"objective": "forest", "terminals": (0, 5), "allow_disconnect": True},
    ],
    ids=lambda options: "+".join(options),
)
def test_every_adversary_works_in_every_setting(options):
    results = cs.attack(literal.random_network(1), 3, NAMES, **options)
    values = {result.adversary: result.value for result in results}
    assert values["search"] >= max(values[k] for k in ("iterative", "potential", "greedy"))
    if "horizon" not in options:
        assert values["exact"] >= max(values.values()) * (1 - 1e-9)


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"random"}))
def test_under_a_dwell_each_cut_answers_the_state_of_its_time(name):
    network, x = literal.random_network(1), np.random.default_rng(1).random(8)
    result = cs.attack(network, 2, name, initial=x, dwell=3, discount=0.9, max_steps=8)
    assert [switch.step for switch in result.schedule] == [0, 3, 6]
    for switch in result.schedule:
        assert switch.cut == cs.attack(network, 2, name, initial=x, discount=0.9).cut
        x = np.linalg.matrix_power(literal.mixing(network, network.indices(switch.cut)), 3) @ x


@pytest.mark.parametrize(
    "name", ["search", "exact", "greedy", "iterative", "potential", "betweenness", "bottleneck"]
)
def test_out_of_time_an_adversary_does_less_work(name):
    options = {"initial": "split", "terminals": (0, 17)}
    budget = 4 if name in ("search", "exact") else 6
    full, hurried = (
        cs.attack("small-world:30", budget, name, time_limit=limit, **options)
        for limit in (None, 1e-9)
    )
    assert hurried.iterations < full.iterations and not hurried.optimal
    assert hurried.cut or name == "bottleneck"


def test_out_of_time_random_keeps_its_first_sample():
    first, hurried = cs.attack("ring:20", 3, ["random", "random:samples=30"], time_limit=1e-9)
    assert hurried.cut == first.cut != cs.attack("ring:20", 3, "random:samples=30").cut


@pytest.mark.parametrize("seed", range(10))
def test_algorithm_two_climbs_to_a_stationary_cut(seed):
    problem = literal.problem_of(literal.random_network(seed, 12, 20), 5, initial="random")
    result = cs.attack(problem.network, 5, "algorithm2", initial="random")
    cuts = [()]
    for _ in range(result.iterations - 1):
        cuts.append(problem.top_edges(problem.gradient(cuts[-1])))
    values = [literal.deviation(problem.network, problem.initial, cut) for cut in cuts]
    assert all(before < after for before, after in pairwise(values))
    assert result.value == pytest.approx(values[-1])
    # Stationary: no legal cut one swap away is steeper.
    cut, slopes = set(cuts[-1]), problem.gradient(cuts[-1])
    for out in cut:
        for new in set(range(len(slopes))) - cut:
            assert slopes[new] <= slopes[out] or not problem.is_feasible(cut - {out} | {new})


def widest_path(network, source, target, cut):
    """Φ: the least, over paths, of the largest resistance on the path."""
    tree = nx.maximum_spanning_tree(literal.remaining(network, cut))
    if not nx.has_path(tree, source, target):
        return np.inf
    return max(
        1 / tree.edges[e]["weight"] for e in pairwise(nx.shortest_path(tree, source, target))
    )


@pytest.mark.parametrize("seed", range(12))
def test_algorithm_one_has_the_optimal_bottleneck_and_its_guarantee(seed, monkeypatch):
    if seed % 2:  # The shortcut for large networks.
        monkeypatch.setattr(bottleneck, "_NEIGHBOURHOOD", 1)
    network = literal.random_network(seed, 7, 13, lambda rng, m: 10 ** rng.uniform(-3, 3, m))
    free = range(seed % 4, network.edge_count)
    options = {
        "objective": "resistance",
        "terminals": (0, 6),
        "protect": network.pairs(range(seed % 4)),
    }
    result, best = cs.attack(network, 2, ["algorithm1", "exact"], **options)
    widest = literal.brute_force(lambda cut: widest_path(network, 0, 6, cut), free, 2)
    assert widest_path(network, 0, 6, network.indices(result.cut)) == widest
    assert result.value * network.node_count * network.edge_count >= best.value


def test_algorithm_one_says_when_its_guarantee_is_void():
    result = cs.attack("grid:5x5", 4, "bottleneck", objective="resistance", terminals=(0, 24))
    assert result.baseline < result.value < np.inf and "void" in result.notes[0]


@pytest.mark.parametrize("seed", range(5))
def test_greedy_takes_the_best_edge_each_time(seed):
    network, x0, cut = literal.random_network(seed, 9, 7), np.arange(9) % 2, ()
    for _ in range(3):
        values = {(*cut, e): literal.deviation(network, x0, (*cut, e)) for e in range(15)}
        cut = max((each for each in values if values[each] < np.inf), key=values.get)
    assert cs.attack(network, 3, "greedy").value == pytest.approx(values[cut])


def test_betweenness_is_recalculated():
    network = literal.random_network(3, 30, 25)
    graph = literal.remaining(network)
    for _ in range(4):
        scores = nx.edge_betweenness_centrality(graph)
        graph.remove_edge(*max(set(scores) - set(nx.bridges(graph)), key=scores.get))
    assert not any(graph.has_edge(*pair) for pair in cs.attack(network, 4, "betweenness").cut)


def test_more_random_samples_are_no_worse_and_seeds_differ():
    one, many = cs.attack("ring:20", 3, ["random", "random:samples=30"])
    assert many.value > one.value
    assert one.cut != cs.attack(cs.load_network("ring:20"), 3, "random", seed=1).cut


def hidden_small_cut():
    """Two cliques joined by five edges, and a decoy that draws the greedy rules away."""
    graph = nx.disjoint_union(nx.complete_graph(12), nx.complete_graph(12))
    graph.add_edges_from((k, 12 + k) for k in range(5))
    for decoy in range(24, 28):
        graph.add_edges_from([(decoy, decoy - 18), (decoy, decoy - 17)])
    return cs.load_network(graph), [0] * 12 + [1] * 12 + [2.7, -1.7] * 2


@pytest.mark.parametrize("work", [sizes.EXACT_GAINS_WORK, 0], ids=["all edges", "shortlist"])
def test_search_finds_the_small_cut_that_greedy_misses(work, monkeypatch):
    network, x0 = hidden_small_cut()
    best = cs.attack(network, 4, "exact", initial=x0)
    monkeypatch.setattr(sizes, "EXACT_GAINS_WORK", work)
    monkeypatch.setattr(Prover, "obstacle", "no proof, please")
    found, again, greedy = cs.attack(network, 4, ["search", "search", "greedy"], initial=x0)
    assert greedy.value < 0.9 * best.value
    assert found.value == pytest.approx(best.value) and not found.optimal
    assert (again.cut, again.iterations) == (found.cut, found.iterations)


def test_search_proves_what_is_cheap_to_prove():
    assert cs.attack("topohub:sndlib/germany50", 3).optimal


def test_search_past_the_limit_of_updates_falls_back(monkeypatch):
    monkeypatch.setattr(cs.Problem, "MAX_UPDATES", 3)
    found, iterative = cs.attack("complete:8", 5, ["search", "iterative"])
    assert found.value >= iterative.value and "better of iterative" in found.notes[0]
    with pytest.raises(cs.InputError, match="Lower the budget"):
        cs.attack("complete:8", 5, "greedy")
