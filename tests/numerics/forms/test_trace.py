import sys

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.numerics.forms import circuit, trace
from consensus_sim.numerics.solve import selected_inversion
from consensus_sim.runtime import sizes

NETWORK = literal.random_network(0, 40, 25)
IDENTITY = np.eye(40)


def kirchhoff(cut):
    graph = literal.remaining(NETWORK, cut)
    return nx.effective_graph_resistance(graph, weight="weight", invert_weight=False)


TRACES = {
    "average": ({"initial": "average"}, lambda cut: literal.deviation(NETWORK, IDENTITY, cut)),
    "discounted": (
        {"initial": "average", "discount": 0.9, "allow_disconnect": True},
        lambda cut: literal.deviation(NETWORK, IDENTITY, cut, 0.9),
    ),
    "kirchhoff": ({"objective": "resistance"}, kirchhoff),
    "forest": (
        {"objective": "forest", "allow_disconnect": True},
        lambda cut: literal.forest_index(NETWORK, cut),
    ),
}


@pytest.fixture
def large(monkeypatch):
    """Treat every network as too large for dense inverses and for solving all unit vectors."""
    monkeypatch.setattr(sizes, "SOLVED_IDENTITY_NODES", 0)
    monkeypatch.setattr(sizes, "UNSKETCHED_NODES", 0)
    monkeypatch.setattr(sizes, "DENSE_INVERSE_NODES", 0)


@pytest.fixture(params=["selected inversion", "columns", "no compiler"])
def exactly(request, large, monkeypatch):
    monkeypatch.setattr(trace, "trace_sketch", None)
    monkeypatch.setattr(selected_inversion, "_SLICE", 100)
    if request.param == "selected inversion":
        monkeypatch.setattr(circuit, "by_columns", None)
    elif request.param == "columns":
        monkeypatch.setattr(circuit, "plan_elimination", lambda *_: None)
    else:
        monkeypatch.setitem(sys.modules, "numba", None)


@pytest.mark.parametrize("name", TRACES)
def test_the_value_and_every_gain_are_exact(name, exactly):
    options, value = TRACES[name]
    problem = literal.problem_of(NETWORK, 4, **options)
    for cut in [(), problem.top_edges(problem.gains(), count=3)]:
        assert problem.value(cut) == pytest.approx(value(cut), rel=1e-10)
        expected = [
            value((*cut, e)) - value(cut) if problem.is_feasible([*cut, e]) else -np.inf
            for e in range(NETWORK.edge_count)
        ]
        assert problem.gains(cut) == pytest.approx(expected, rel=1e-7)
    assert problem.sees_all_edges and problem.standard_error(cut) is None


@pytest.mark.parametrize("largest", [0, 300], ids=["from scratch", "by an update"])
@pytest.mark.parametrize("name", TRACES)
def test_the_gradient_is_that_of_the_identity(name, largest, request, monkeypatch):
    listed = literal.problem_of(NETWORK, 3, **TRACES[name][0])
    cut = listed.top_edges(listed.gradient())
    request.getfixturevalue("large")
    monkeypatch.setattr(trace, "_LARGEST_UPDATE", largest)
    problem = literal.problem_of(NETWORK, 3, **TRACES[name][0])
    assert problem.gradient(cut) == pytest.approx(listed.gradient(cut))
    assert problem.value(cut) == pytest.approx(listed.value(cut))
    assert problem.ceiling() > problem.value(cut)


def test_a_proof_and_a_ranking_and_a_defence_need_no_vectors(request):
    def answers():
        options = {"initial": "average"}
        defence = cs.defend(NETWORK, 2, 1, "exact", **options)
        ranking = cs.critical_edges(NETWORK, 3, **options)
        result = cs.attack(NETWORK, 3, "exact", **options)
        assert defence.optimal and result.optimal and not ranking.notes[:-1]
        return [defence.value, result.value, *(loss.value for loss in ranking.critical)]

    listed = answers()
    request.getfixturevalue("large")
    assert answers() == pytest.approx(listed)


def test_one_start_gets_its_leverages_by_selected_inversion(large, monkeypatch):
    monkeypatch.setattr(circuit, "by_columns", None)
    problem = literal.problem_of(NETWORK, 2, objective="resistance", terminals=(0, 39))
    inverse, (i, j) = np.linalg.pinv(literal.laplacian(NETWORK, NETWORK.weights)), NETWORK.edges.T
    leverages = NETWORK.weights * (inverse[i, i] + inverse[j, j] - 2 * inverse[i, j])
    assert problem.updates().pivots[0] == pytest.approx(1 - leverages, abs=1e-10)


@pytest.mark.parametrize("options", [{"initial": "average"}, {"objective": "resistance"}])
def test_without_a_factor_the_baseline_is_sketched_and_the_increase_exact(
    options, request, monkeypatch
):
    network = cs.load_network("small-world:200")
    exact = literal.problem_of(network, **options)
    request.getfixturevalue("large")
    monkeypatch.setattr(sizes, "EXACT_TRACE_WORK", 0)
    results = [cs.attack(network, 2, "greedy", seed=seed, **options) for seed in range(12)]
    scores = np.array([(each.baseline - exact.value()) / each.standard_error for each in results])
    assert 0.4 < np.sqrt(np.mean(scores**2)) < 2
    for result in results:
        increase = exact.value(network.indices(result.cut)) - exact.value()
        assert result.value - result.baseline == pytest.approx(increase)
        assert not result.optimal and any("standard error" in note for note in result.notes)


def test_a_simulated_sketch_has_the_exact_value(large):
    run = cs.simulate(NETWORK, NETWORK.pairs([0]), initial="average", max_steps=3)
    assert run.value == pytest.approx(literal.deviation(NETWORK, IDENTITY, [0]))
    assert run.settling is None and "sketch" in run.notes[0]


def test_wide_weights_keep_their_digits():
    weights = [1e-11 if k % 50 == 25 else 1 for k in range(199)]
    path = cs.EdgeList(range(200), [(k, k + 1) for k in range(199)], weights)
    expected = sum((k + 1) * (199 - k) / weight for k, weight in enumerate(weights))
    assert cs.attack(path, 0, objective="resistance").value == pytest.approx(expected, rel=1e-9)


def test_a_cut_that_leaves_only_a_weak_way_round_is_solved_from_scratch():
    ends = [(k, (k + 1) % 200) for k in range(200)]
    cycle = cs.EdgeList(range(200), ends, [1e-11 if k == 99 else 1 for k in range(200)])
    problem = literal.problem_of(cycle, objective="resistance")
    expected = sum((k + 1) * (199 - k) * (1e11 if k == 99 else 1) for k in range(199))
    assert problem.value(problem.network.indices([(199, 0)])) == pytest.approx(expected, rel=1e-9)
