from itertools import islice

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal

NETWORK = literal.random_network(1, 9, 9)
X0 = np.random.default_rng(1).random(9)
CUT = literal.problem_of(NETWORK).top_edges(np.ones(17))


def dissipation(dwell):
    """The switching rule, spelt out. `top_edges` has tests of its own."""
    problem, cuts = literal.problem_of(NETWORK), []

    def cut_at(t, x):
        if t % dwell == 0:
            drops = np.diff(x[NETWORK.edges])[:, 0]
            cuts.append(problem.top_edges(literal.metropolis(NETWORK) * drops**2))
        return cuts[-1]

    return cut_at, cuts


@pytest.mark.parametrize("discount", [1, 0.9])
@pytest.mark.parametrize("max_steps", [None, 0, 1, 5, 37])
def test_steps_and_tail_add_up_to_the_closed_form(max_steps, discount):
    run = cs.simulate(
        NETWORK, NETWORK.pairs(CUT), initial=X0, max_steps=max_steps, discount=discount
    )
    assert run.value == run.simulated + run.tail
    assert run.value == pytest.approx(literal.deviation(NETWORK, X0, CUT, discount), rel=1e-11)
    stepped = literal.stepped(NETWORK, X0, lambda t, x: CUT, run.steps, lambda t: discount**t)
    assert run.simulated == pytest.approx(stepped) == run.accumulated[-1]
    assert len(run.deviation) == run.steps + 1 and max_steps in (None, run.steps)


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize(
    "source", ["grid:3x20", "small-world:260", "grid:16x17"], ids=["dense", "sparse", "banded"]
)
def test_states_are_the_true_ones_and_are_thinned(source, columns):
    network = cs.load_network(source)
    x = np.random.default_rng(0).random((network.node_count, columns)).squeeze()
    run, matrix = cs.simulate(network, initial=x, horizon=701, states=20), literal.mixing(network)
    assert 10 <= len(run.times) <= 20 and (run.times[0], run.times[-1]) == (0, 701)
    for t in range(702):
        if t in run.times:
            assert np.allclose(run.states[list(run.times).index(t)], x)
        assert run.deviation[t] == pytest.approx(np.sum((x - x.mean(axis=0)) ** 2))
        x = matrix @ x


def test_a_caller_can_iterate_over_the_steps():
    x, total = X0, 0
    for t, step in enumerate(islice(cs.steps(NETWORK, NETWORK.pairs(CUT), initial=X0), 30)):
        total += np.sum((x - x.mean()) ** 2)
        assert (step.t, step.cut) == (t, NETWORK.pairs(CUT)) and step.total == pytest.approx(total)
        assert np.allclose(step.state, x)
        x = literal.mixing(NETWORK, CUT) @ x
    assert t == 29


@pytest.mark.parametrize("max_steps", [None, 4])
@pytest.mark.parametrize(("dwell", "horizon"), [(1, 10), (3, 12), (5, 13), (50, 7)])
def test_a_switching_attack_equals_stepping_by_hand(dwell, horizon, max_steps):
    cut_at, cuts = dissipation(dwell)
    options = {
        "budget": 2,
        "initial": X0,
        "dwell": dwell,
        "horizon": horizon,
        "kernel": lambda t: t + 1,
    }
    run = cs.simulate(NETWORK, adversary="dissipation", max_steps=max_steps, **options)
    assert run.value == pytest.approx(
        literal.stepped(NETWORK, X0, cut_at, horizon, options["kernel"])
    )
    assert [(each.step, each.cut) for each in run.schedule] == [
        (t, NETWORK.pairs(cut)) for t, cut in zip(range(0, horizon, dwell), cuts, strict=False)
    ]
    result = cs.attack(NETWORK, adversary="dissipation", **options)
    assert result.value == pytest.approx(run.value) and not result.optimal
    del options["dwell"]
    assert cs.simulate(NETWORK, schedule=run.schedule, **options).value == pytest.approx(run.value)


def test_an_endless_switching_attack_says_what_it_left_out():
    run = cs.simulate(
        NETWORK, adversary="dissipation", budget=2, initial=X0, dwell=2, tolerance=1e-4
    )
    assert run.value == pytest.approx(literal.stepped(NETWORK, X0, dissipation(2)[0], run.steps))
    assert run.deviation[-1] <= 1e-4 * run.deviation[0] < run.deviation[-2]
    assert run.tail == 0 < run.left_out and "no exact tail" in " ".join(run.notes)


@pytest.mark.parametrize("max_steps", [None, 2])
def test_a_given_schedule_has_an_exact_tail(max_steps):
    schedule = {3: NETWORK.pairs(CUT), 9: NETWORK.pairs(CUT[:1])}
    run = cs.simulate(NETWORK, schedule=schedule, initial=X0, max_steps=max_steps)
    expected = literal.stepped(NETWORK, X0, lambda t, x: CUT[: (t >= 3) * (1 + (t < 9))], 600)
    assert run.value == pytest.approx(expected)


def test_parts_diverge_only_if_their_means_differ():
    graph, options = nx.barbell_graph(3, 0), {"cut": [(2, 3)], "allow_disconnect": True}
    apart = cs.simulate(graph, initial="split", **options)
    assert apart.diverges and apart.to_dict()["value"] is None
    assert [(part.nodes, part.mean) for part in apart.parts] == [([0, 1, 2], 0), ([3, 4, 5], 1)]
    x0, network = [0, 0, 3, 1, 2, 0], cs.load_network(graph)
    level = cs.simulate(graph, initial=x0, max_steps=1, **options)
    assert level.value == pytest.approx(literal.stepped(network, x0, lambda t, x: [3], 200))
    assert cs.simulate(graph, initial="split", discount=0.5, **options).value == pytest.approx(3)
    assert cs.simulate(graph, initial="split", horizon=9, **options).value == pytest.approx(15)
    held = cs.attack(graph, 1, "exact", initial="split", dwell=2, allow_disconnect=True)
    assert held.diverges and held.simulation.steps < 100


def test_a_periodic_network_runs_on_a_horizon():
    assert cs.simulate(nx.cycle_graph(4), horizon=9).value == pytest.approx(10)
    assert cs.attack(nx.cycle_graph(4), 1, horizon=9).value == pytest.approx(10)
    with pytest.raises(cs.InputError, match="lazy-metropolis"):
        cs.simulate(nx.cycle_graph(4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cut": [(0, 4)]}, "no edge between 0 and 4"),
        ({"cut": [(0, 99)]}, "no node 99"),
        ({"cut": (0, 1)}, "pairs of names"),
        ({"cut": [(0, 1), (0, 2), (0, 6), (0, 7)]}, "allow-disconnect"),
        ({"cut": [(0, 1)], "protect": [(1, 0)]}, "both cut and protected"),
        ({"cut": [(0, 1)], "adversary": "exact"}, "one or the other"),
        ({"adversary": "exact"}, "--budget"),
        ({"dwell": 3}, "needs an adversary"),
        ({"kernel": lambda t: 1}, "finite horizon"),
        ({"kernel": [1, -1], "horizon": 1}, "≥ 0"),
        ({"schedule": {-1: []}}, "greater than"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(cs.InputError, match=message):
        cs.simulate("ring:8", **arguments)


@pytest.mark.parametrize("options", [{"horizon": 600}, {"tolerance": 0, "max_steps": 600}])
def test_switching_goes_on_long_after_the_states_agree(options):
    common = {"adversary": "dissipation", "budget": 1, "dwell": 1, "weights": "unit"}
    long = cs.simulate("complete:4", **common, **options)
    assert long.value == pytest.approx(cs.simulate("complete:4", **common).value)


def test_a_cut_can_raise_a_baseline_of_zero():
    options = {"weighting": "given", "horizon": 1, "kernel": [0, 1]}
    result = cs.attack(np.full((4, 4), 0.25), 1, **options)
    assert (result.baseline, result.value, result.ratio) == (0, 0.125, np.inf)


def test_a_diverging_run_stops_once_each_part_has_settled():
    options = {"cut": [(2, 3)], "allow_disconnect": True, "initial": [0, 1, 3, 7, 8, 6]}
    run = cs.simulate(nx.barbell_graph(3, 0), **options)
    assert run.diverges and run.steps < 100


def test_rounding_does_not_make_level_parts_diverge():
    network = cs.load_network(nx.barbell_graph(3, 0))
    x0 = np.array([0.1, 0.7, 0.4, 0.3, 0.35, 0.55])
    run = cs.simulate(network, [(2, 3)], initial=x0, allow_disconnect=True, tolerance=1e-22)
    assert run.value == pytest.approx(literal.stepped(network, x0, lambda t, x: [3], 200))
