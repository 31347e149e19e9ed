import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.runtime import sizes
from consensus_sim_builtin.adversaries.proof import branching
from consensus_sim_builtin.adversaries.proof.prover import Prover
from consensus_sim_builtin.adversaries.proof.threshold import ThresholdProof

NAMES = [offer.name for offer in cs.list_plugins() if offer.kind == "adversary"]


def oscillating(seed):
    graph = nx.complete_bipartite_graph(3, 3 + seed % 2)
    for edge, noise in zip(
        graph.edges.values(), np.random.default_rng(seed).random(12), strict=False
    ):
        edge["weight"] = 1 + noise * (0.3 + seed)
    return cs.load_network(graph)


KINDS = {
    "sparse": lambda seed: literal.random_network(seed, 9, 5),
    "dense": lambda seed: literal.random_network(seed, 6, 7),
    "repeated": lambda seed: cs.load_network(["grid:3x3", "ring:7"][seed % 2], weights="unit"),
    "oscillating": oscillating,
}


def worst(network, cut):
    return (
        1 / (1 - literal.rate(network, cut) ** 2) if literal.is_connected(network, cut) else np.inf
    )


def optimum(network, budget, edges=None):
    edges = range(network.edge_count) if edges is None else edges
    return literal.brute_force(lambda cut: worst(network, cut), edges, budget)


@pytest.mark.parametrize("compiled", [False, True], ids=["numpy", "compiled"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_proof_alone_reaches_the_optimum(kind, compiled, monkeypatch):
    monkeypatch.setattr(branching, "_WORTH_COMPILING", 0)
    for seed in range(4):
        network, budget = KINDS[kind](seed), 1 + seed
        proof = ThresholdProof(literal.problem_of(network, budget, initial="worst"), ())
        proof.advance(np.inf, to_the_end=compiled)
        assert proof.is_complete and proof.value == pytest.approx(optimum(network, budget)), seed


@pytest.mark.parametrize("kind", KINDS)
def test_every_adversary_gets_the_rate_of_its_cut(kind):
    network = KINDS[kind](2)
    results = cs.attack(network, 2, NAMES, initial="worst")
    for result in results:
        cut = network.indices(result.cut)
        assert result.rate == pytest.approx(literal.rate(network, cut))
        assert result.baseline_rate == pytest.approx(literal.rate(network))
        assert result.value == pytest.approx(worst(network, cut))
        assert result.rate**result.settling <= 0.01 < result.rate ** (result.settling - 1)
    for result in results[:2]:
        assert result.optimal and result.value == pytest.approx(optimum(network, 2))


@pytest.mark.parametrize("kind", KINDS)
def test_gains_are_exact(kind):
    network = KINDS[kind](0)
    problem = literal.problem_of(network, 3, initial="worst")
    for cut in filter(problem.is_feasible, [(), (1,), (0, 5)]):
        expected = [
            worst(network, (*cut, e)) - worst(network, cut)
            if problem.is_feasible([*cut, e])
            else -np.inf
            for e in range(network.edge_count)
        ]
        assert problem.gains(cut) == pytest.approx(expected, abs=1e-6), cut


def test_on_a_large_network_gains_are_nearly_exact_and_never_too_high(monkeypatch):
    exact = literal.problem_of("geometric:90", initial="worst")
    gains, value = exact.gains([7]), exact.value([7])
    monkeypatch.setattr(sizes, "ALL_MODES_NODES", 0)
    problem = literal.problem_of("geometric:90", initial="worst")
    assert problem.value([7]) == pytest.approx(value, rel=1e-9)
    assert np.all(problem.gains([7]) <= gains + 1e-8)
    assert problem.gains([7]).max() == pytest.approx(gains.max(), rel=0.005)


def test_the_gradient_equals_finite_differences():
    network = KINDS["sparse"](1)
    p, slopes = literal.metropolis(network), literal.problem_of(network, initial="worst").gradient()
    for edge, slope in enumerate(slopes):
        less = p * (1 - 1e-6 * (np.arange(len(p)) == edge))
        rise = 1 / (1 - literal.rate(network, (), less) ** 2) - worst(network, ())
        assert slope == pytest.approx(rise / 1e-6, rel=1e-3, abs=1e-6)


def test_a_repeated_eigenvalue_gives_a_gradient_with_the_networks_symmetry():
    problem = literal.problem_of("ring:12", initial="worst", weights="unit")
    assert len(np.unique(problem.gradient().round(7))) == 2


def test_both_ends_may_be_equally_slow():
    ring = (np.roll(np.eye(6), 1, axis=1) + np.roll(np.eye(6), -1, axis=1)) * 0.4
    result = cs.attack(ring, 0, initial="worst", weighting="given")  # λ is 0.6 and −0.6.
    assert result.rate == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("timing", "emphasis"),
    [
        ({}, np.ones(3000)),
        ({"discount": 0.9}, 0.9 ** np.arange(3000)),
        ({"horizon": 7}, np.ones(8)),
        ({"horizon": 7, "discount": 0.5, "kernel": range(8)}, np.arange(8) * 0.5 ** np.arange(8)),
    ],
)
def test_any_timing_sums_the_powers_of_the_rate_and_keeps_the_proof(timing, emphasis):
    network = KINDS["sparse"](3)
    result = cs.attack(network, 2, "exact", initial="worst", **timing)
    assert result.optimal and 1 / (1 - result.rate**2) == pytest.approx(optimum(network, 2))
    assert result.value == pytest.approx(emphasis @ result.rate ** (2 * np.arange(len(emphasis))))
    run = cs.simulate(network, result.cut, initial="worst", **timing)
    assert (run.value, run.rate, run.deviation[0]) == pytest.approx((result.value, result.rate, 1))
    first = next(cs.steps(network, adversary="exact", budget=2, initial="worst", **timing))
    stepped = literal.mixing(network, network.indices(first.cut)) @ first.state
    assert np.linalg.norm(stepped) == pytest.approx(result.rate)


@pytest.mark.parametrize(("discount", "value"), [(1, np.inf), (0.5, 2)])
def test_any_split_is_as_bad_as_can_be(discount, value):
    options = {"initial": "worst", "allow_disconnect": True, "discount": discount}
    result = cs.attack("ring:8", 4, "exact", **options)
    assert (result.value, result.rate, result.settling, result.optimal) == (value, 1, None, True)
    assert cs.simulate("ring:8", result.cut, **options).value == pytest.approx(value)
    assert cs.attack("ring:8", 3, "exact", **options).rate < 1


def test_a_defence_and_a_ranking():
    network = KINDS["sparse"](2)
    edges = set(range(network.edge_count))
    defence = cs.defend(network, 2, 1, "exact", initial="worst")
    assert defence.optimal
    assert defence.value == pytest.approx(min(optimum(network, 2, edges - {e}) for e in edges))
    assert defence.value == pytest.approx(1 / (1 - defence.rate**2))
    ranking = cs.critical_edges(network, 3, initial="worst")
    rates = sorted(literal.rate(network, [e]) for e in edges if literal.is_connected(network, [e]))
    assert [loss.rate for loss in ranking.critical] == pytest.approx(rates[:-4:-1])


def test_search_finds_the_optimum_without_a_proof(monkeypatch):
    best = cs.attack("topohub:sndlib/germany50", 4, "exact", initial="worst")
    monkeypatch.setattr(Prover, "obstacle", "no proof, please")
    found = cs.attack("topohub:sndlib/germany50", 4, initial="worst")
    assert best.optimal and found.value == pytest.approx(best.value) and not found.optimal


def test_the_order_of_the_nodes_changes_nothing():
    graph = literal.remaining(KINDS["sparse"](4))
    shuffled = nx.empty_graph(np.random.default_rng(0).permutation(9).tolist())
    shuffled.add_edges_from(graph.edges(data=True))
    one, other = (cs.attack(each, 3, "exact", initial="worst") for each in (graph, shuffled))
    assert set(map(frozenset, one.cut)) == set(map(frozenset, other.cut)) and not one.notes


@pytest.mark.parametrize("how", [{"budget": 1, "dwell": 2}, {"schedule": {3: [(0, 1)]}}])
def test_a_switching_cut_has_no_worst_start(how):
    with pytest.raises(cs.InputError, match="one lasting cut"):
        cs.simulate("ring:8", initial="worst", **how)


@pytest.mark.parametrize("seed", range(6))
def test_the_proof_tells_the_best_cut_from_the_runner_up(seed):
    network = literal.random_network(seed, 9, 6)
    legal = [cut for cut in literal.cuts(range(14), 3) if literal.is_connected(network, cut)]
    *_, second, best = sorted(legal, key=lambda cut: worst(network, cut))
    proof = ThresholdProof(literal.problem_of(network, 3, initial="worst"), second)
    proof.advance(np.inf)
    assert proof.best == best


def test_a_better_cut_raises_the_threshold(monkeypatch):
    problem, solved = literal.problem_of("topohub:sndlib/germany50", 2, initial="worst"), []
    consider = branching.BranchAndBound.consider
    monkeypatch.setattr(
        branching.BranchAndBound, "consider", lambda *both: solved.append(consider(*both))
    )
    proof = ThresholdProof(problem, (0,))
    proof.advance(np.inf)
    assert proof.is_complete and 0 < len(solved) < 100


def test_a_threshold_that_is_lost_in_rounding_gives_way_to_enumeration():
    ends = [(0, 2), (0, 3), (0, 4), (1, 2), (1, 3), (1, 4)]
    network = cs.EdgeList(range(5), ends, [3.6e6, 5.07e-4, 0.224, 1.52e-6, 8.34e7, 2.98e-6])
    result = cs.attack(network, 2, "exact", initial="worst")
    assert result.optimal and result.cut == [(0, 4), (1, 3)]


def test_a_single_node_agrees_already():
    assert cs.attack(nx.empty_graph(1), 1, initial="worst").value == 0
