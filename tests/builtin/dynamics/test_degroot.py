"""Directed links, against SciPy's Lyapunov solver, literal stepping and brute force."""

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.numerics.solve import unsymmetric
from consensus_sim.runtime import sizes

WEIGHTS = literal.random_digraph(0)
X0 = np.random.default_rng(2).random(7)
SETTINGS = {"dynamics": "degroot", "initial": X0}
RING = (np.eye(5) + np.roll(np.eye(5), 1, axis=1)) / 2


@pytest.fixture(params=["squaring", "dense", "sparse", "iterative"])
def method(request, monkeypatch):
    if request.param != "squaring":
        monkeypatch.setattr(sizes, "SQUARED_NODES", 0)
    if request.param in ("sparse", "iterative"):
        monkeypatch.setattr(sizes, "DENSE_FACTOR_NODES", 0)
        monkeypatch.setattr(sizes, "DENSE_ARCS_NODES", 0)
        monkeypatch.setattr(unsymmetric, "can_factor", lambda network: request.param == "sparse")
        monkeypatch.setattr(sizes, "DENSE_STEP_NODES", 0)


@pytest.mark.parametrize("discount", [1, 0.9])
def test_value_and_limit_solve_the_lyapunov_equation(method, discount):
    result = cs.attack(WEIGHTS, 2, "random", discount=discount, **SETTINGS)
    value, limit = literal.lyapunov(literal.degroot(WEIGHTS, result.cut), X0, discount)
    uncut = literal.lyapunov(literal.degroot(WEIGHTS), X0)[1]
    run = cs.simulate(WEIGHTS, result.cut, discount=discount, max_steps=3, states=True, **SETTINGS)
    for each in (result, run):
        found = each.value, each.limit, each.limit_shift
        assert found == pytest.approx((value, limit, limit - uncut), rel=1e-9)
    stepped = np.linalg.matrix_power(literal.degroot(WEIGHTS, result.cut), 3) @ X0
    np.testing.assert_allclose(run.states[-1], stepped)


@pytest.mark.parametrize("timing", [{}, {"discount": 0.9}, {"horizon": 3}])
def test_the_worst_start_and_the_rate_are_those_of_the_powers_of_p(timing):
    result = cs.attack(WEIGHTS, 1, "exact", dynamics="degroot", initial="worst", **timing)
    matrix = literal.degroot(WEIGHTS, result.cut)
    limit = np.linalg.matrix_power(matrix, 2**20)
    gramian = 0
    for t in range(timing.get("horizon", 500) + 1):
        distances = (np.linalg.matrix_power(matrix, t) - limit) @ (np.eye(7) - 1 / 7)
        gramian += timing.get("discount", 1) ** t * distances.T @ distances
    assert result.optimal and result.value == pytest.approx(np.linalg.eigvalsh(gramian)[-1])
    assert result.rate == pytest.approx(np.sort(np.abs(np.linalg.eigvals(matrix)))[-2])


@pytest.mark.parametrize("discount", [1, 0.8])
def test_the_adjoint_gives_the_gradient(method, discount):
    problem = literal.problem_of(WEIGHTS, discount=discount, **SETTINGS)
    cut = problem.top_edges(np.ones(problem.network.edge_count), count=1)
    before = literal.degroot(WEIGHTS, problem.network.pairs(cut))
    expected = []
    for pair in problem.network.pairs(range(problem.network.edge_count)):
        change = 1e-6 * (literal.degroot(WEIGHTS, [pair]) - literal.degroot(WEIGHTS))
        up, down = (literal.lyapunov(before + s * change, X0, discount)[0] for s in (1, -1))
        expected.append((up - down) / 2e-6)
    np.testing.assert_allclose(problem.gradient(cut), expected, atol=1e-6)


@pytest.mark.parametrize(
    "matrix",
    [
        (np.eye(90) + np.roll(np.eye(90), 1, axis=1)) / 2,
        1e-4 * np.eye(80) + (1 - 1e-4) * literal.mixing(cs.load_network(nx.cycle_graph(80))),
        literal.degroot(np.diag(10.0 ** np.sin(range(99)), 1) + np.diag(np.ones(99), -1)),
    ],
    ids=["circling", "oscillating", "creeping"],
)
def test_slow_runs_are_summed_in_strides(matrix):
    x0 = np.random.default_rng(0).random(len(matrix))
    result = cs.attack(matrix, 0, dynamics="degroot", weighting="given", initial=x0)
    assert result.value == pytest.approx(literal.lyapunov(matrix, x0)[0], rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_legal_cuts_are_those_that_leave_one_limit(seed, monkeypatch):
    if seed > 1:
        monkeypatch.setattr(sizes, "DENSE_ARCS_NODES", 0)
    rng = np.random.default_rng(seed)
    weights = literal.random_digraph(seed, extra=4)
    weights[0, :] *= seed % 2  # Then node 0 is heard by all, and the others are outsiders.
    problem = literal.problem_of(weights, 3, **SETTINGS)
    network = problem.network

    def is_legal(cut):
        return np.isfinite(literal.lyapunov(literal.degroot(weights, network.pairs(cut)), X0)[0])

    edges = range(network.edge_count)
    for cut in filter(is_legal, literal.cuts(edges, 1)):
        expected = [e not in cut and is_legal([*cut, e]) for e in edges]
        assert problem.extensions(cut).tolist() == expected
        assert [e not in cut and problem.is_feasible([*cut, e]) for e in edges] == expected
    scores = rng.random(len(edges))
    greedy = []
    for edge in np.argsort(-scores).tolist():
        if len(greedy) < 3 and is_legal([*greedy, edge]):
            greedy.append(edge)
    assert problem.top_edges(scores) == tuple(sorted(greedy))


@pytest.mark.parametrize("initial", [X0, "average"], ids=["given", "average"])
def test_exact_equals_brute_force_and_all_adversaries_are_legal(initial):
    network = cs.load_network(WEIGHTS)
    x0 = np.eye(7) if isinstance(initial, str) else X0

    def value(cut):
        return literal.lyapunov(literal.degroot(WEIGHTS, network.pairs(cut)), x0)[0]

    names = ["exact", "greedy", "iterative", "betweenness", "dissipation"]
    exact, *others = cs.attack(network, 2, names, dynamics="degroot", initial=initial)
    assert exact.optimal
    assert exact.value == pytest.approx(literal.brute_force(value, range(network.edge_count), 2))
    for result in others:
        assert result.value == pytest.approx(value(network.indices(result.cut)))


def test_a_horizon_and_switches_are_stepped_literally():
    run = cs.simulate(WEIGHTS, adversary="greedy", budget=1, dwell=3, horizon=8, **SETTINGS)
    cuts = {switch.step: switch.cut for switch in run.schedule}
    x = X0
    total = 0
    for t in range(9):
        matrix = literal.degroot(WEIGHTS, cuts[t - t % 3])
        limit = literal.lyapunov(matrix, x)[1]
        total += np.sum((x - limit) ** 2)
        x = matrix @ x
    assert (run.value, run.limit) == pytest.approx((total, limit))


def test_followers_must_keep_hearing_a_leader():
    weights = WEIGHTS.copy()
    result = cs.attack(weights, 2, "exact", leader=[0, 1], **SETTINGS)
    block = literal.degroot(weights, result.cut)[2:, 2:]
    errors = X0[2:] - X0[:2].mean()
    total = sum(np.sum((np.linalg.matrix_power(block, t) @ errors) ** 2) for t in range(900))
    assert (result.value, result.limit) == pytest.approx((total, X0[:2].mean()))


def test_arcs_can_be_read_three_ways():
    def value(source, arcs):
        return cs.simulate(source, dynamics=f"degroot:arcs={arcs}", initial=X0).value

    assert value(WEIGHTS.T, "send") == pytest.approx(value(WEIGHTS, "listen"))
    both = literal.lyapunov(literal.degroot(WEIGHTS + WEIGHTS.T), X0)[0]
    assert value(WEIGHTS, "both") == pytest.approx(both)
    assert value(nx.Graph(WEIGHTS + WEIGHTS.T), "listen") == pytest.approx(both)


@pytest.mark.parametrize(
    ("matrix", "options", "complaint"),
    [
        (RING, {"dynamics": "discrete"}, "not symmetric.*\n.*degroot"),
        (np.tril(np.ones((3, 3))) / [[1], [2], [3]], {"dynamics": "discrete"}, "not symmetric"),
        (np.roll(np.eye(3), 1, axis=1), {}, "period 3"),
        (
            np.array([[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]]),
            {},
            r"never hear each other \([02]; [02]",
        ),
        (literal.degroot(WEIGHTS).T, {}, "arcs=send"),
        (RING, {"allow_disconnect": True}, "Drop --allow-disconnect"),
        (RING, {"initial": "slowest"}, "symmetric linear"),
        (RING, {"cut": [(0, 1), (2, 3)]}, "never hear"),
    ],
)
def test_what_cannot_agree_is_refused_with_the_reason(matrix, options, complaint):
    with pytest.raises(cs.InputError, match=complaint):
        cs.simulate(matrix, **{"dynamics": "degroot", "weighting": "given"} | options)


@pytest.mark.parametrize("n", [40, 400])
def test_the_limit_is_right_where_walks_drift_from_the_node_heard_most(n):
    graph = nx.DiGraph()
    for i in range(n - 1):
        graph.add_weighted_edges_from([(i, i + 1, 1), (i + 1, i, 3)])
    graph.add_weighted_edges_from((fan, n - 1, 1) for fan in range(n, n + 5))
    weights = nx.to_numpy_array(graph)
    counts = np.count_nonzero(weights, axis=1, keepdims=True)
    step = weights / weights.sum(axis=1, keepdims=True) * counts / (counts + 1)
    step += np.diag(1 - step.sum(axis=1))
    states = [np.arange(n + 5.0)]
    for _ in range(12 * n):
        states.append(step @ states[-1])
    result = cs.attack(graph, 0, dynamics="degroot", initial=states[0])
    assert result.limit == pytest.approx(states[-1][0])
    assert result.value == pytest.approx(np.sum((np.array(states) - states[-1]) ** 2))


@pytest.mark.parametrize("size", [5, 40, 300])
def test_a_faint_link_is_followed_or_else_refused(size):
    def limit(weight):
        graph = nx.disjoint_union(nx.cycle_graph(size), nx.cycle_graph(size))
        nx.set_edge_attributes(graph, 1.0, "weight")
        graph.add_edge(0, size, weight=weight)
        return cs.attack(graph, 0, dynamics="degroot", initial="split").limit

    assert limit(1e-6) == pytest.approx(0.5, abs=1e-6)
    for weight in (1e-12, 1e-20):
        if 2 * size <= sizes.FAINT_CHAIN_NODES:
            assert limit(weight) == pytest.approx(0.5, abs=1e-12)
        else:
            with pytest.raises(cs.RunError, match="faintly"):
                limit(weight)


@pytest.mark.parametrize(("dynamics", "is_advised"), [("discrete", True), ("degroot", False)])
def test_degroot_is_advised_only_where_directions_are_ignored(dynamics, is_advised):
    notes = cs.attack(WEIGHTS, 1, "none", dynamics=dynamics, initial=X0).notes
    assert any("--dynamics degroot" in note for note in notes) == is_advised


@pytest.mark.parametrize("faint", [1e-3, 1e-9])
def test_a_slow_run_has_its_time_of_agreement(faint):
    weights = np.array([[0, 1, 0, 0], [1, 0, faint, 0], [0, 0, 0, 1], [faint, 0, 1, 0]])
    matrix = literal.degroot(weights)
    limit = literal.lyapunov(matrix, X0[:4])[1]
    options = {"dynamics": "degroot", "initial": X0[:4], "discount": 0.9}
    steps = cs.attack(weights, 1, "none", **options).settling
    assert cs.simulate(weights, **options).settling == steps
    before, after = (
        np.linalg.norm(np.linalg.matrix_power(matrix, t) @ X0[:4] - limit)
        for t in (int(steps * 0.999) - 1, int(steps * 1.001))
    )
    assert before > 0.01 * np.linalg.norm(X0[:4] - limit) >= after


def test_a_cut_beyond_floating_point_is_passed_over_with_a_note(monkeypatch):
    monkeypatch.setattr(sizes, "FAINT_CHAIN_NODES", 0)
    graph = nx.complete_graph(3)
    graph.add_edge(0, 3)
    nx.set_edge_attributes(graph, 1, "weight")
    graph.add_edges_from([(3, 4), (3, 5), (4, 5)], weight=1)
    graph.add_edge(1, 4, weight=1e-14)
    options = {"dynamics": "degroot", "initial": "split"}
    result = cs.attack(graph, 1, "exact", **options)
    assert result.cut and not result.optimal and "passed over" in str(result.notes)
    with pytest.raises(cs.RunError, match="faintly"):
        cs.attack(graph, 1, lambda problem, rng: problem.network.indices([(0, 3)]), **options)


@pytest.mark.parametrize("options", [{}, {"horizon": 30}], ids=str)
def test_a_sketch_has_one_standard_error_in_an_attack_and_a_simulation(options):
    weights = literal.random_digraph(1, nodes=310, extra=900)
    options = {"dynamics": "degroot", "initial": "average", **options}
    result = cs.attack(weights, 1, "none", **options)
    run = cs.simulate(weights, max_steps=3, **options)
    assert run.standard_error == pytest.approx(result.standard_error)
    exact = literal.lyapunov(literal.degroot(weights), np.eye(310))[0]
    assert abs(result.value - exact) < 4 * result.standard_error < 0.05 * exact


def test_nodes_that_listen_to_nobody_are_offered_as_leaders():
    matrix = np.array([[1, 0, 0], [0.25, 0.5, 0.25], [0, 0, 1]])
    options = {"dynamics": "degroot", "weighting": "given", "initial": [1, 0, 1]}
    with pytest.raises(cs.InputError, match="--leader"):
        cs.simulate(matrix, **options)
    assert cs.simulate(matrix, leader=[0, 2], **options).value == pytest.approx(1 / (1 - 0.5**2))
