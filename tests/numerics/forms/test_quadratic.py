import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.numerics.solve import solvers

SEEDS = range(8)


@pytest.mark.parametrize("discount", [1, 0.7])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_closed_form_equals_lemma_one(seed, discount):
    network = literal.random_network(seed)
    problem = literal.problem_of(network, initial="random", discount=discount, seed=seed)
    for cut in literal.cuts(range(5), 2):
        expected = literal.deviation(network, problem.initial, cut, discount)
        assert problem.value(cut) == pytest.approx(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_resistance_and_the_kirchhoff_index_equal_networkx(seed):
    network = literal.random_network(seed)
    between = literal.problem_of(network, objective="resistance", terminals=(1, 6))
    for cut in literal.cuts(range(5), 2):
        assert between.value(cut) == pytest.approx(literal.resistance(network, 1, 6, cut))
    result = cs.attack(network, 2, "exact", objective="resistance")
    graph = literal.remaining(network, network.indices(result.cut))
    expected = nx.effective_graph_resistance(graph, weight="weight", invert_weight=False)
    assert result.value == pytest.approx(expected)


def test_start_vectors_add_up_and_their_average_is_a_trace():
    network, starts = literal.random_network(0), np.random.default_rng(0).random((8, 3))
    together = literal.problem_of(network, initial=starts).value([12])
    assert together == pytest.approx(sum(literal.deviation(network, x, [12]) for x in starts.T))
    eigenvalues = np.linalg.eigvalsh(literal.mixing(network, [12]))[:-1]
    average = literal.problem_of(network, initial="average").value([12])
    assert average == pytest.approx(np.sum(1 / (1 - eigenvalues**2)))


@pytest.mark.parametrize("discount", [1, 0.7])
def test_the_gradient_equals_finite_differences(discount):
    network, cut = literal.random_network(2), (12,)
    problem = literal.problem_of(network, initial="random", discount=discount)
    p = literal.metropolis(network)
    for edge, slope in enumerate(problem.gradient(cut)):
        step = 1e-6 * p * (np.arange(len(p)) == edge)
        below, above = (
            literal.deviation(network, problem.initial, (), discount, p * network.without(cut) + s)
            for s in (step, -step)
        )
        assert slope == pytest.approx((above - below) / 2e-6, rel=1e-5, abs=1e-8)


def test_the_printed_gradient_is_twice_the_true_one():
    network, cut = literal.random_network(3), (12,)
    problem, matrix = literal.problem_of(network, initial="random"), literal.mixing(network, cut)
    u = np.linalg.solve(np.eye(8) - matrix @ matrix + 1 / 8, problem.initial)
    printed = []
    for (i, j), p in zip(network.edges, literal.metropolis(network), strict=True):
        total = (u[i] - u[j]) ** 2 * (matrix[i, i] + matrix[j, j] - 2 * matrix[i, j])
        for k in set(range(8)) - {i, j}:
            total += ((u[k] - u[j]) ** 2 - (u[k] - u[i]) ** 2) * (matrix[i, k] - matrix[j, k])
        printed.append(2 * p * total)
    assert printed == pytest.approx(2 * problem.gradient(cut))


@pytest.mark.parametrize("seed", SEEDS)
def test_rayleigh_monotonicity(seed):
    network = literal.random_network(seed, 12, 15)
    problem = literal.problem_of(network, objective="resistance", terminals=(0, 11))
    order = np.random.default_rng(seed).permutation(network.edge_count)
    values = np.array([problem.value(order[:size]) for size in range(len(order) + 1)])
    assert np.all(values[1:] >= values[:-1] * (1 - 1e-12)) and values[-1] == np.inf


@pytest.mark.parametrize("seed", SEEDS)
def test_relabelling_changes_nothing(seed):
    graph, rng = literal.remaining(literal.random_network(seed)), np.random.default_rng(seed)
    shuffled = nx.empty_graph(rng.permutation(8).tolist())
    shuffled.add_edges_from(graph.edges(data=True))
    x0, names = dict(enumerate(rng.random(8))), ["exact", "greedy", "iterative", "potential"]
    for one, other in zip(
        *(cs.attack(g, 2, names, initial=x0) for g in (graph, shuffled)), strict=True
    ):
        assert one.value == pytest.approx(other.value)
        assert set(map(frozenset, one.cut)) == set(map(frozenset, other.cut))


def test_a_weak_edge_is_not_rounded_away():
    path = cs.EdgeList(range(4), [(0, 1), (1, 2), (2, 3)], [0.3, 1e-11, 0.7])
    value = cs.attack(path, 0, objective="resistance", terminals=(0, 3)).value
    assert value == pytest.approx(1 / 0.3 + 1e11 + 1 / 0.7, rel=1e-9)


def test_a_long_path_of_very_unequal_edges_is_refined():
    weights = [1e-8 if i % 2 else 1 for i in range(999)]
    path = cs.EdgeList(range(1000), [(i, i + 1) for i in range(999)], weights)
    value = cs.attack(path, 0, "none", objective="resistance", terminals=(0, 99)).value
    assert value == pytest.approx(50 + 49e8, rel=1e-9)


@pytest.mark.parametrize("discount", [1, 0.9])
def test_many_start_vectors_are_updated_and_not_solved_again(discount, monkeypatch):
    network, steps = literal.random_network(0, 40, 12), []
    problem = literal.problem_of(network, initial=np.eye(40), discount=discount)
    iterate = solvers.conjugate_gradients

    def counting(*arguments):
        outcome = iterate(*arguments)
        steps.append(outcome.steps)
        return outcome

    monkeypatch.setattr(solvers, "conjugate_gradients", counting)
    for cut in literal.cuts(range(0, 51, 7), 2):
        expected = literal.deviation(network, np.eye(40), cut, discount)
        steps.clear()
        assert problem.value(cut) == pytest.approx(expected, rel=1e-10)
        if cut and problem.is_feasible(cut):
            assert steps and not any(steps), "the update left something to correct"
