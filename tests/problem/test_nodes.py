"""Attacks on nodes, against dense algebra on the survivors and brute force."""

from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.numerics.graph import cut_vertices
from consensus_sim.runtime import sizes

NETWORK = literal.random_network(2, nodes=10, extra=5)
X0 = np.random.default_rng(3).random(10)
MODELS = {
    "given": {"initial": X0},
    "discounted": {"initial": np.column_stack([X0, X0**3]), "discount": 0.8},
    "average": {"initial": "average"},
    "worst": {"initial": "worst"},
    "continuous": {"initial": X0, "dynamics": "continuous"},
    "leaders": {"initial": X0, "leader": [2, 7]},
    "led average": {"initial": "average", "leader": [2]},
    "kirchhoff": {"objective": "resistance"},
    "terminals": {"objective": "resistance", "terminals": (1, 8)},
    "forest": {"objective": "forest"},
}


def value_of(model, lost, network=NETWORK):
    """Return the value after losing these nodes, by dense algebra; infinite if that is illegal."""
    options = MODELS[model]
    leaders = options.get("leader", [])
    if set(lost) & {*leaders, *options.get("terminals", ())}:
        return np.inf
    cut = [e for e, ends in enumerate(network.edges.tolist()) if set(ends) & set(lost)]
    if model == "terminals":
        return literal.resistance(network, 1, 8, cut)
    graph = literal.remaining(network, cut)
    graph.remove_nodes_from(lost)
    nx.add_path(graph, leaders)
    if not nx.is_connected(graph):
        return np.inf
    free = [node for node in graph if node not in leaders]
    n = len(free)
    own = model in ("continuous", "kirchhoff", "forest")
    weights = network.weights if own else literal.metropolis(network)
    block = literal.laplacian(network, weights, cut)[np.ix_(free, free)]
    if model == "forest":
        return n * np.trace(np.linalg.inv(np.eye(n) + block)) - n
    if model == "kirchhoff":
        return n * np.trace(np.linalg.pinv(block, 1e-10))
    mixing = np.eye(n) - block
    loss = 2 * block if own else np.eye(n) - options.get("discount", 1) * mixing @ mixing
    centring = np.eye(n) - (0 if leaders else 1 / n)
    totals = centring @ np.linalg.pinv(loss, 1e-10) @ centring
    if isinstance(options["initial"], str):
        return np.trace(totals) if "average" in model else np.linalg.eigvalsh(totals)[-1]
    z = options["initial"][free] - (X0[leaders].mean() if leaders else 0)
    return np.vdot(z, totals @ z)


@pytest.mark.parametrize("model", MODELS)
def test_gains_are_exact_and_the_optimum_is_that_of_brute_force(model):
    problem = literal.problem_of(NETWORK, 4, target="nodes", **MODELS[model])
    lost = ()
    for _ in range(4):
        values = np.array([np.inf if v in lost else value_of(model, [*lost, v]) for v in range(10)])
        expected = np.where(np.isinf(values), -np.inf, values - value_of(model, lost))
        np.testing.assert_allclose(problem.gains(lost), expected, atol=1e-9)
        lost = (*lost, int(expected.argmax()))
    result = cs.attack(NETWORK, 3, "exact", target="nodes", **MODELS[model])
    assert result.optimal
    best = literal.brute_force(lambda lost: value_of(model, lost), range(10), 3)
    assert (result.value, value_of(model, result.lost)) == pytest.approx((best, best))


@pytest.mark.parametrize("model", ["given", "average", "forest"])
@pytest.mark.parametrize("limit", ["POOL_NODES", "UPDATED_DEGREE"])
def test_shortlists_and_hubs_have_exact_gains_too(model, limit, monkeypatch):
    monkeypatch.setattr(sizes, limit, 3)
    monkeypatch.setattr(sizes, "ALL_VALUES_WORK", 0)
    problem = literal.problem_of(NETWORK, 3, target="nodes", **MODELS[model])
    lost = problem.top_edges(problem.by_target(np.ones(14)), count=1)
    gains = problem.gains(lost)
    known = np.flatnonzero(gains > -np.inf)
    assert len(known) > 3
    expected = [value_of(model, [*lost, node]) - value_of(model, lost) for node in known]
    np.testing.assert_allclose(gains[known], expected, atol=1e-9)


def test_a_cut_vertex_can_go_with_its_leaf():
    """Node 0 carries the leaf 7, and is the ring's only short cut."""
    graph = nx.empty_graph(8)
    nx.add_cycle(graph, range(1, 7))
    graph.add_edges_from([(0, 1), (0, 4), (0, 7)])
    options = {"target": "nodes", "initial": [0, 1, 0, 0, -1, 0, 0, 0], "protect_node": range(1, 7)}
    result = cs.attack(graph, 2, "exact", **options)
    assert result.lost == [0, 7]
    assert cs.critical_edges(graph, **options).cut_vertices == [0]
    defence = cs.defend(graph, 2, 1, "exact", **options)
    assert defence.optimal and 0 not in defence.lost


@pytest.mark.parametrize("is_compiled", [False, True])
def test_cut_vertices_are_those_of_networkx(is_compiled, monkeypatch):
    if is_compiled:
        monkeypatch.setattr(sizes, "COMPILED_SEARCH_EDGES", 0)
    for seed in range(20):
        network = literal.random_network(seed, nodes=14, extra=4)
        found = cut_vertices.CutVertices(network).without([seed % 5])
        left = nx.restricted_view(literal.remaining(network), [seed % 5], [])
        expected = nx.articulation_points(left)
        assert set(np.flatnonzero(found)) == set(expected)


@pytest.mark.parametrize("leaders", [(), (3,), (3, 17)])
@pytest.mark.parametrize("joined", [None, (1, 20)])
def test_cut_vertices_among_some_nodes_are_those_of_networkx(leaders, joined):
    def splits(graph, lost):
        left = nx.restricted_view(graph, lost, [])
        return not nx.has_path(left, *joined) if joined else not nx.is_connected(left)

    counted = 0
    for seed in range(20):
        network = replace(literal.random_network(seed, nodes=24, extra=8), leaders=leaders)
        graph = nx.Graph([*network.edges.tolist(), *pairwise(leaders)])
        free = np.setdiff1d(np.arange(24), [*leaders, *(joined or ())])
        first, *others = np.random.default_rng(seed).permutation(free)[:8].tolist()
        if not splits(graph, [first]):
            found = cut_vertices.CutVertices(network, joined).among([first, *others])
            expected = [splits(graph, [first, node]) for node in others]
            assert found.without([first])[others].tolist() == expected
            counted += sum(expected)
    assert counted


@pytest.mark.parametrize("leaders", [(), (3, 17)])
def test_a_set_of_nodes_is_kept_whole_exactly_if_the_survivors_are_connected(leaders):
    network = replace(literal.random_network(0, nodes=24, extra=10), leaders=leaders)
    graph = nx.Graph([*network.edges.tolist(), *pairwise(leaders)])
    problem = literal.problem_of(network, 4, target="nodes", initial=np.arange(24.0) % 3)
    swaps = problem.swaps(range(24))
    rng = np.random.default_rng(0)
    outcomes = set()
    for _ in range(100):
        wanted = rng.permutation(len(swaps.items))[:4].tolist()
        kept = swaps.independent(wanted)
        is_legal = nx.is_connected(nx.restricted_view(graph, swaps.items[wanted].tolist(), []))
        assert (kept == wanted) == is_legal
        assert nx.is_connected(nx.restricted_view(graph, swaps.items[kept].tolist(), []))
        outcomes.add(is_legal)
    assert outcomes == {False, True}


def test_search_finds_the_optimum_without_a_proof(monkeypatch):
    options = {"target": "nodes", "initial": "split"}
    best = cs.attack("grid:4x5", 4, "exact", **options)
    monkeypatch.setattr(
        "consensus_sim_builtin.adversaries.proof.prover.Prover._has_a_chance", lambda *_: False
    )
    found, greedy = cs.attack("grid:4x5", 4, ["search:effort=0.3", "greedy"], **options)
    assert not found.optimal
    assert found.value == pytest.approx(best.value)
    assert found.value >= greedy.value


def test_the_baselines_follow_their_rules():
    graph = nx.Graph(nx.karate_club_graph().edges)
    graph.remove_node(11)
    graph.add_edge(4, 20)
    degree, betweenness = cs.attack(graph, 2, ["degree", "betweenness"], target="nodes")
    assert set(degree.lost) == {33, 0}
    scores = nx.betweenness_centrality(graph)
    first = max(scores, key=scores.get)
    scores = nx.betweenness_centrality(nx.restricted_view(graph, [first], []))
    assert set(betweenness.lost) == {first, max(scores, key=scores.get)}


def test_directed_survivors_keep_their_shares():
    weights = literal.random_digraph(1, extra=12)

    def value(lost):
        left = np.setdiff1d(range(7), lost)
        matrix = literal.degroot(weights, [(u, v) for u in lost for v in range(7)])
        return literal.lyapunov(matrix[np.ix_(left, left)], X0[left])[0]

    result = cs.attack(weights, 2, "exact", target="nodes", dynamics="degroot", initial=X0[:7])
    assert result.value == pytest.approx(literal.brute_force(value, range(7), 2))


def test_a_simulation_a_ranking_and_a_defence_take_nodes():
    options = {"target": "nodes", "initial": X0}
    singles = {node: value for node in range(10) if np.isfinite(value := value_of("given", [node]))}
    ranking = cs.critical_edges(NETWORK, 3, **options).critical
    assert [loss.node for loss in ranking] == sorted(singles, key=singles.get, reverse=True)[:3]

    node = ranking[0].node
    run = cs.simulate(NETWORK, lost=[node], initial=X0, states=True)
    assert (run.value, run.limit) == pytest.approx((singles[node], np.delete(X0, node).mean()))
    assert np.isnan(run.states[:, node]).all()
    assert cs.simulate(NETWORK, run.cut, **options).lost == [node]
    assert run.to_networkx().nodes[node]["lost"]

    def worst(hardened):
        others = [node for node in range(10) if node not in hardened]
        return literal.brute_force(lambda lost: value_of("given", lost), others, 2)

    defence = cs.defend(NETWORK, 2, 2, "exact", **options)
    assert defence.optimal
    assert defence.value == pytest.approx(min(map(worst, literal.cuts(range(10), 2))))
    assert defence.value == pytest.approx(worst(defence.hardened))


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: cs.attack(NETWORK, 1, "iterative", target="nodes"), "'iterative'.*not nodes"),
        (lambda: cs.attack(NETWORK, 1, lambda problem, rng: (), target="nodes"), "not nodes"),
        (lambda: cs.attack(NETWORK, 1, target="nodes", dwell=2), "does not come back"),
        (lambda: cs.simulate(NETWORK, lost=[2], leader=2), "cannot be lost"),
        (lambda: cs.simulate(nx.path_graph(4), lost=[1]), "disconnects"),
    ],
)
def test_what_has_no_meaning_is_refused(call, complaint):
    with pytest.raises(cs.InputError, match=complaint):
        call()


def test_a_follower_survives():
    assert cs.attack("complete:4", 2, "degree", target="nodes", leader=[1, 2]).lost in ([0], [3])
    with pytest.raises(cs.InputError, match="follower"):
        cs.simulate("complete:3", lost=[0], leader=[1, 2])


def test_a_set_whose_middle_is_cut_off_has_its_exact_value_by_updates():
    graph = nx.wheel_graph(7)
    graph.add_edges_from([(3, 7), (7, 8), (7, 9), (8, 9)])
    problem = literal.problem_of(graph, 3, target="nodes", initial="average")
    assert problem.estimate([7, 8, 9]) == pytest.approx(problem.value([7, 8, 9]))
