"""`delay`, `second-order` and `periodic`, against their definitions stepped one step at a time."""

import re
from functools import cache
from itertools import count, islice

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.model import step_matrices
from consensus_sim.runtime import sizes

N = 6
_PLAIN = literal.random_network(5, N, 4)
ROUNDS = np.arange(_PLAIN.edge_count) % 3
NETWORK = cs.load_network(
    cs.EdgeList(range(N), _PLAIN.edges, _PLAIN.weights, edge_attributes={"round": ROUNDS.tolist()})
)
P = literal.metropolis(NETWORK)
X0 = np.random.default_rng(1).random((N, 2))
SPEED = 0.3


def laplacians(cut_at, leaders, p=P):
    """L as a function of the time."""

    @cache
    def under(cut):
        matrix = literal.laplacian(NETWORK, p, list(cut))
        matrix[list(leaders)] = 0
        return matrix

    return lambda t: under(tuple(cut_at(t)))


def delay(x, cut_at, leaders=()):
    laplacian = laplacians(cut_at, leaders)
    past = [x, x, x]
    for t in count():
        yield past[-1]
        past = [*past[1:], past[-1] - laplacian(t) @ past[0] / 5]


def second_order(x, cut_at, leaders=()):
    laplacian = laplacians(cut_at, leaders)
    v = np.zeros(x.shape)
    v[list(leaders)] = SPEED
    for t in count():
        yield x
        x, v = x + v, v - laplacian(t) @ (0.3 * x + 0.9 * v)


def periodic(x, cut_at, leaders=()):
    by_round = []
    for turn in range(3):
        weights = NETWORK.weights * (turn == ROUNDS)
        counts, sums = NETWORK.strengths(1.0 * (weights > 0)), NETWORK.strengths(weights)
        share = np.divide(counts, (counts + 1) * sums, np.zeros(N), where=sums > 0)
        by_round.append(laplacians(cut_at, leaders, weights * share[NETWORK.edges].min(axis=1)))
    for t in count():
        yield x
        x = x - by_round[t % 3](t) @ x


MODELS = {
    delay: {"dynamics": "delay:steps=2"},
    second_order: {"dynamics": f"second-order:gain=0.3,damping=0.9,speed={SPEED}"},
    periodic: {"dynamics": "periodic", "weighting": "metropolis-hastings"},
}
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.__name__)


def distances(model, x, cut_at, leaders=(), steps=700):
    """From agreement, as steps × n × columns."""
    if leaders:
        x = np.where(np.isin(range(N), leaders)[:, None], x[list(leaders)].mean(axis=0), x)
    states = np.array(list(islice(model(x, cut_at, leaders), steps + 1)))
    return states - (states[:, leaders[:1]] if leaders else states.mean(axis=1, keepdims=True))


def total(model, x, cut=(), leaders=(), horizon=700, discount=1.0):
    squares = np.sum(distances(model, x, lambda t: cut, leaders, horizon) ** 2, axis=(1, 2))
    return squares @ discount ** np.arange(horizon + 1)


@each_model
@pytest.mark.parametrize("leaders", [(), (1, 4)])
@pytest.mark.parametrize(
    "timing", [{}, {"discount": 0.9}, {"horizon": 4}, {"horizon": 200, "discount": 0.99}]
)
def test_values_and_simulations_equal_literal_stepping(model, leaders, timing):
    options = {"initial": X0, "leader": leaders, **MODELS[model], **timing}
    expected = total(model, X0, [2], leaders, **timing)
    assert literal.problem_of(NETWORK, **options).value([2]) == pytest.approx(expected, rel=1e-9)
    run = cs.simulate(NETWORK, NETWORK.pairs([2]), max_steps=3, **options)
    assert run.steps == 3 and run.value == pytest.approx(expected, rel=1e-9)


@each_model
@pytest.mark.parametrize("leaders", [(), (1,)])
@pytest.mark.parametrize("timing", [{}, {"horizon": 7, "discount": 0.9}])
def test_the_average_and_the_worst_start(model, leaders, timing):
    def from_start(x):
        return total(model, x, [2], leaders, **timing)

    options = {"leader": leaders, **MODELS[model], **timing}
    basis = np.delete(np.eye(N), leaders, axis=1) if leaders else np.eye(N) - 1 / N
    # With a moving leader J is not 0 from x(0) = 0, and that part counts once in the average.
    shared = from_start(np.zeros((N, 1)))
    average = (from_start(basis) + from_start(-basis)) / 2 - (basis.shape[1] - 1) * shared
    run = cs.simulate(NETWORK, NETWORK.pairs([2]), initial="average", max_steps=5, **options)
    assert run.value == pytest.approx(average, rel=1e-9)

    run = cs.simulate(NETWORK, NETWORK.pairs([2]), initial="worst", states=2, **options)
    start = run.states[0][:, None]
    assert np.linalg.norm(start) == pytest.approx(1) and run.value == pytest.approx(
        from_start(start)
    )
    problem = literal.problem_of(NETWORK, initial="worst", **options)
    assert problem.value([2]) == pytest.approx(run.value)
    nudges = basis @ np.random.default_rng(0).normal(0, 0.01, (basis.shape[1], 2))
    for other in np.hstack([start + nudges, start - nudges, -start]).T:
        assert from_start(other[:, None] / np.linalg.norm(other)) <= run.value * (1 + 1e-9)


@each_model
def test_memory_and_time_last_across_switches(model):
    cuts = {0: [0], 4: [2], 11: [], 12: [5]}

    def cut_at(t):
        return cuts[max(start for start in cuts if start <= t)]

    schedule = {t: NETWORK.pairs(cut) for t, cut in cuts.items()}
    run = cs.simulate(NETWORK, schedule=schedule, initial=X0, max_steps=13, **MODELS[model])
    assert run.value == pytest.approx(np.sum(distances(model, X0, cut_at) ** 2), rel=1e-9)


@each_model
def test_a_switching_adversary_plans_from_the_whole_state_and_the_time(model):
    seen = []

    def watcher(problem, rng):
        seen.append(problem.value([2]))
        return ()

    cs.simulate(
        NETWORK, adversary=watcher, budget=1, dwell=4, max_steps=5, initial=X0, **MODELS[model]
    )
    later = distances(model, X0, lambda t: [2] if t >= 4 else [])[4:]
    assert seen[1] == pytest.approx(np.sum(later**2), rel=1e-9)


@each_model
@pytest.mark.parametrize("leaders", [(), (1,)])
def test_the_gradient_is_the_slope_of_the_value(model, leaders, monkeypatch):
    problem = literal.problem_of(NETWORK, initial=X0, leader=leaders, discount=0.9, **MODELS[model])
    whole = literal.laplacian
    direction = np.linspace(0.5, 1, len(P)) * NETWORK.without([2])

    def weakened(share):
        scales = 1 - share * direction
        monkeypatch.setattr(literal, "laplacian", lambda net, p, cut: whole(net, p * scales, cut))
        return total(model, X0, [2], leaders, 250, 0.9)

    slope = (weakened(1e-5) - weakened(-1e-5)) / 2e-5
    assert problem.gradient([2]) @ direction == pytest.approx(slope, rel=1e-5)


@each_model
def test_the_rate_and_the_lasting_settling_time(model):
    result = cs.attack(NETWORK, 1, "exact", initial="worst", **MODELS[model])
    run = cs.simulate(NETWORK, result.cut, initial="worst", states=2, **MODELS[model])
    cut = NETWORK.indices(result.cut)
    sizes = np.linalg.norm(distances(model, run.states[0][:, None], lambda t: cut), axis=(1, 2))
    assert result.settling == run.settling == np.flatnonzero(sizes > 0.01)[-1] + 1
    end = np.flatnonzero(sizes > 1e-11)[-1]
    assert result.optimal and result.rate == pytest.approx(sizes[end] ** (1 / end), rel=0.02)


@each_model
def test_a_lost_node_leaves_the_other_links_as_they_were(model):
    edges = np.flatnonzero((NETWORK.edges == 5).any(axis=1))
    states = np.array(list(islice(model(X0, lambda t: edges), 700)))[:, :5]
    expected = np.sum((states - states.mean(axis=1, keepdims=True)) ** 2)
    assert cs.simulate(NETWORK, lost=[5], initial=X0, **MODELS[model]).value == pytest.approx(
        expected
    )


@each_model
def test_loss_and_noise_act_on_each_run(model):
    rng = np.random.default_rng(0)
    lossy = [
        np.sum(distances(model, X0, lambda t: np.flatnonzero(rng.random(9) < 0.4), steps=8) ** 2)
        for _ in range(150)
    ]
    run = cs.simulate(NETWORK, initial=X0, loss=0.4, horizon=8, samples=4000, **MODELS[model])
    assert run.value == pytest.approx(np.mean(lossy), abs=4 * np.std(lossy) / 150**0.5)

    options = {"initial": X0, "loss": 0.1, "noise": 0.05, "discount": 0.9, **MODELS[model]}
    whole, completed = (cs.simulate(NETWORK, samples=400, max_steps=k, **options) for k in (200, 4))
    assert completed.tail > 0.1 * whole.value
    assert completed.value == pytest.approx(whole.value, abs=4 * completed.standard_error)


@each_model
def test_past_the_size_of_a_gramian_runs_are_stepped_sketched_or_refused(model, monkeypatch):
    exact = cs.simulate(NETWORK, initial="average", **MODELS[model]).value
    monkeypatch.setattr(sizes, "GRAMIAN_STATES", 5)
    given = cs.attack(NETWORK, 0, initial=X0, **MODELS[model])
    assert given.value == pytest.approx(total(model, X0))
    sketched = cs.attack(NETWORK, 0, initial="average", **MODELS[model])
    assert sketched.value == pytest.approx(exact, abs=4 * sketched.standard_error)
    assert "sketch" in " ".join(sketched.notes) and not sketched.optimal
    with pytest.raises(cs.InputError, match="up to 5 states"):
        cs.attack(NETWORK, 0, initial="worst", **MODELS[model])


@each_model
def test_under_a_time_limit_slow_gramians_give_way_to_steps(model, monkeypatch):
    monkeypatch.setattr(step_matrices, "doubling_cost", lambda states, period: 3e9)
    options = {"time_limit": 5, **MODELS[model]}
    problem = literal.problem_of(NETWORK, initial=X0, **options)
    assert not problem.has_gradient and problem.value([2]) == pytest.approx(total(model, X0, [2]))
    with pytest.raises(cs.InputError, match=r"3 s for each cut.*--time-limit of at least 21"):
        cs.attack(NETWORK, 0, initial="worst", **options)
    assert cs.attack(NETWORK, 0, initial="worst", **options | {"time_limit": 21}).rate < 1


@pytest.mark.parametrize("most_states", [5, 2048])
def test_nodes_that_only_swap_values_are_refused_at_any_size(most_states, monkeypatch):
    monkeypatch.setattr(sizes, "GRAMIAN_STATES", most_states)
    messages = []
    with pytest.raises(cs.InputError, match=r"(?s)never brings.*metropolis-hastings"):
        options = {"time_limit": 0.05, "progress": lambda message, done: messages.append(message)}
        cs.attack("one-peer:8", 1, dynamics="periodic", **options)
    assert sum("summing" in message for message in messages) <= 4


@pytest.mark.parametrize("steps", [0, 1, 3])
def test_a_delay_is_stable_just_below_the_known_gain(steps):
    largest = np.linalg.eigvalsh(literal.laplacian(NETWORK, P))[-1]
    bound = 2 * np.sin(np.pi / (4 * steps + 2)) / largest
    stable = {"name": "delay", "steps": steps, "gain": 0.999 * bound}
    assert 0.99 < cs.attack(NETWORK, 0, dynamics=stable, initial="worst", horizon=5).rate < 1
    assert np.isfinite(literal.problem_of(NETWORK, dynamics=stable).value())
    unstable = stable | {"gain": 1.001 * bound}
    with pytest.raises(cs.InputError, match=f"(?s)unstable.*below {bound:.4g}"):
        cs.attack(NETWORK, 1, dynamics=unstable)
    assert not cs.attack(NETWORK, 1, dynamics=unstable, horizon=20).diverges


@pytest.mark.parametrize(
    "dynamics", ["delay:gain=3", "second-order:gain=0.6", "second-order:damping=9"]
)
def test_the_advice_on_an_unstable_network_works(dynamics):
    with pytest.raises(cs.InputError, match="unstable") as refusal:
        cs.simulate(NETWORK, dynamics=dynamics)
    advised = re.search(r"--dynamics (\S+), or", str(refusal.value))[1]
    assert cs.attack(NETWORK, 0, dynamics=advised, initial="worst").rate < 1


def test_a_platoon_that_starts_in_formation_must_still_catch_up():
    options = {"initial": np.zeros(N), "leader": 0, **MODELS[second_order]}
    run = cs.simulate(NETWORK, states=True, **options)
    expected = total(second_order, np.zeros((N, 1)), leaders=(0,))
    assert run.simulated == pytest.approx(expected)
    assert run.settling == np.flatnonzero(run.deviation > 1e-4 * run.deviation.max())[-1] + 1
    assert run.states[:, 0] == pytest.approx(SPEED * run.times)


@pytest.mark.parametrize("dynamics", ["delay", "second-order"])
def test_a_split_diverges_unless_the_parts_have_one_mean(dynamics):
    options = {"dynamics": dynamics, "allow_disconnect": True, "max_steps": 20}
    assert cs.simulate("path:4", [(1, 2)], initial=[0, 1, 2, 3], **options).diverges
    assert cs.attack("path:4", 1, initial="worst", **options).diverges
    balanced = {"initial": [0, 3, 2, 1], **options}
    expected = cs.simulate("path:4", [(1, 2)], horizon=2000, **balanced).value
    assert cs.simulate("path:4", [(1, 2)], **balanced).value == pytest.approx(expected)


@each_model
def test_a_single_node_is_in_agreement(model):
    result = cs.attack(nx.empty_graph(1), 1, initial="worst", **MODELS[model])
    assert (result.value, result.settling) == (0, 0)


def test_an_assessment_has_the_optima_from_both_starts():
    ring = cs.load_network("cycle:3")
    options = {"dynamics": "delay:steps=2", "weighting": "metropolis-hastings"}
    (point,) = cs.assess(ring, 1, **options).curve
    path = nx.laplacian_matrix(nx.path_graph(3)).toarray() / 3
    past = [np.eye(3) - 1 / 3] * 3
    for _ in range(900):
        past.append(past[-1] - path @ past[-3] / 5)
    gramian = sum(z.T @ z for z in past[2:])
    assert point.average.value == pytest.approx(np.trace(gramian)) and point.average.optimal
    assert point.worst.value == pytest.approx(np.linalg.eigvalsh(gramian)[-1])
    with pytest.raises(cs.InputError, match="unstable"):
        cs.assess("complete:4", 1, dynamics="delay:gain=1")


def test_hardening_leaves_the_least_worst_attack():
    cuts = [edge for edge in range(len(P)) if literal.is_connected(NETWORK, [edge])]
    values = sorted(total(second_order, X0, [edge]) for edge in cuts)
    defence = cs.defend(NETWORK, 1, 1, "exact", initial=X0, **MODELS[second_order])
    assert defence.optimal and [defence.value, defence.undefended] == pytest.approx(values[-2:])


def test_faint_links_cost_digits_and_say_so():
    def ring(faint):
        return cs.EdgeList(range(4), [(0, 1), (1, 2), (2, 3), (0, 3)], [2, faint, 2, faint])

    options = {"dynamics": "delay:steps=0,gain=0.5", "initial": "split"}
    lazy = literal.problem_of(ring(1e-8), weighting="lazy-metropolis", initial="split")
    expected = lazy.value([1])
    assert literal.problem_of(ring(1e-8), **options).value([1]) == pytest.approx(expected, rel=1e-6)
    objective = literal.problem_of(ring(1e-11), **options).target.instance.objective
    assert "digit" in " ".join(objective.caveats_on(()))
    with pytest.raises(cs.RunError, match="faintly"):
        cs.attack(ring(1e-17), 1, **options)


def test_one_peer_a_round_agrees_exactly():
    options = {"dynamics": "periodic:arcs=listen"}
    result = cs.attack("one-peer:16", 0, initial="average", **options)
    assert (result.value, result.settling) == (pytest.approx(26), 4)
    assert cs.attack("one-peer:16", 0, initial="worst", **options).rate == 0


@pytest.mark.parametrize("arcs", ["listen", "send"])
def test_a_list_of_matrices_has_a_weight_and_a_direction_for_each_round(arcs):
    matrices = [literal.degroot(literal.random_digraph(seed, N)) for seed in range(3)]
    x = X0[:, 0]
    expected = 0
    for t in range(200):
        expected += N * np.var(x)
        matrix = matrices[t % 3].copy()
        matrix[0, 1] = matrix[1, 0] = 0
        x = x + matrix @ x - matrix.sum(axis=1) * x
    source = matrices if arcs == "listen" else [matrix.T for matrix in matrices]
    options = {"dynamics": f"periodic:arcs={arcs}", "weighting": "given", "initial": X0[:, 0]}
    assert cs.simulate(source, [(0, 1)], **options).value == pytest.approx(expected)


def test_a_link_without_a_round_and_a_new_link_act_in_every_round(tmp_path):
    rounds = [nx.Graph([(0, 1), (2, 3)]), nx.Graph([(1, 2), (0, 1)])]
    options = {"dynamics": "periodic", "weighting": "metropolis-hastings", "initial": "average"}
    defence = cs.defend(rounds, 0, add=1, candidates=[(0, 3)], **options)
    for graph in rounds:
        graph.add_edge(0, 3)
    expected = cs.simulate(rounds, **options).value
    assert defence.added == [(0, 3)] and defence.value == pytest.approx(expected)
    (file := tmp_path / "rounds.csv").write_text(
        "source,target,round\n0,1,0\n2,3,0\n1,2,1\n0,1,1\n0,3,\n"
    )
    run = cs.simulate(file, **options)
    assert run.value == pytest.approx(expected) and not run.notes
    assert "--dynamics periodic" in " ".join(cs.simulate(file, horizon=1).notes)


@pytest.mark.parametrize(
    ("rounds", "message"),
    [([0, 1.5], "the round 1.5"), ([0, "x"], "the round 'x'"), ([0, 1], "metropolis-hastings")],
)
def test_bad_rounds_are_refused(rounds, message):
    listed = cs.EdgeList(range(3), [(0, 1), (1, 2)], edge_attributes={"round": rounds})
    with pytest.raises(cs.InputError, match=message):
        cs.attack(listed, 1, dynamics="periodic")
