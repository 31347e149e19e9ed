"""Objectives and dynamics of one function."""

from types import SimpleNamespace

import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.modelling import Circuit, Label, Objective, Quadratic, Term

NETWORK = literal.random_network(3, 8, 6)
EDGES = range(NETWORK.edge_count)
X0 = np.random.default_rng(3).random(8)
BY_VALUES = ["search", "exact", "greedy", "bottleneck", "betweenness", "dissipation", "random"]


def weakness(network, kept, *, power: float = 1.0):
    """One over the least strength."""
    return network.strengths(network.weights * kept).min() ** -power


def negative_gap(network, kept):
    return -np.linalg.eigvalsh(literal.laplacian(network, network.weights * kept))[1]


def squashed(state, network, kept, rng, *, gain: float = 0.1):
    i, j = network.edges[kept].T
    pull = gain * np.tanh(2 * (state[j] - state[i]))
    return state + np.bincount(i, pull, len(state)) - np.bincount(j, pull, len(state))


def gossip(state, network, kept, rng):
    pair = network.edges[rng.integers(network.edge_count)]
    if kept[network.edge_index(*pair)]:
        state[pair] = state[pair].mean()
    return state


def by_hand(cut_at, steps, x=X0, discount=1.0, tolerance=0):
    total, first = 0, np.var(x) * len(x)
    for t in range(steps + 1):
        total += (term := discount**t * np.var(x) * len(x))
        if term <= tolerance * first:
            break
        x = squashed(x, NETWORK, NETWORK.without(cut_at(t)), None)
    return total


def optimum(value, budget, edges=EDGES):
    return max(value(c) for c in literal.cuts(edges, budget) if literal.is_connected(NETWORK, c))


def plugin(hook, *arguments, **keywords):
    function = cs.hookimpl(lambda register: register(*arguments, **keywords))
    return SimpleNamespace(**{f"register_{hook}": function})


@pytest.mark.parametrize("function", [weakness, negative_gap])
def test_a_value_is_attacked_by_all_who_need_no_more(function):
    def value(cut):
        return function(NETWORK, NETWORK.without(cut))

    results = cs.attack(NETWORK, 3, BY_VALUES, objective=function, terminals=(0, 5))
    for result in results:
        assert result.value == pytest.approx(value(NETWORK.indices(result.cut)))
        assert (result.ratio > 1) == (result.value > result.baseline)
        assert result.objective == result.label.name == function.__name__
    for result in results[:2]:
        assert result.optimal and result.value == pytest.approx(optimum(value, 3))


@pytest.mark.parametrize("name", ["iterative", "potential"])
@pytest.mark.parametrize("model", [{"objective": weakness}, {"dynamics": squashed, "horizon": 3}])
def test_the_others_refuse_by_name(name, model):
    with pytest.raises(cs.InputError, match=f"'{name}' cannot work here.* does not offer"):
        cs.attack(NETWORK, 2, name, **model)


def test_a_gradient_lets_algorithm_two_work():
    lost = plugin(
        "objectives",
        "lost",
        value=lambda network, kept: network.weights[~kept].sum(),
        gradient=lambda network, kept: network.weights,
        label="the lost capacity",
        unit="MW",
    )
    result = cs.attack(NETWORK, 3, "iterative", objective="lost", plugin=lost)
    assert result.value == pytest.approx(optimum(lambda cut: NETWORK.weights[list(cut)].sum(), 3))
    assert (result.baseline, result.label.symbol, result.label.unit) == (0, "lost capacity", "MW")


def test_options_follow_the_name():
    weak = plugin("objectives", "weak", value=weakness)
    for spec in ("weak:power=2", {"name": "weak", "power": 2}):
        squared = cs.attack(NETWORK, 0, objective=spec, plugin=weak).value
        assert squared == pytest.approx(NETWORK.strengths(NETWORK.weights).min() ** -2)
    with pytest.raises(cs.InputError, match="Did you mean 'power'"):
        cs.attack(NETWORK, 0, objective="weak:powr=2", plugin=weak)


def test_a_search_by_values_finds_the_optimum_without_enumerating():
    network = literal.random_network(0, 24, 24)
    best = cs.attack(network, 4, "exact", objective="resistance")

    def kirchhoff(network, kept):
        matrix = literal.laplacian(network, network.weights * kept)
        return 24 * np.sum(1 / np.linalg.eigvalsh(matrix)[1:])

    found = cs.attack(network, 4, "search:effort=0.2", objective=kirchhoff)
    assert found.value == pytest.approx(best.value) and not found.optimal


def test_exact_refuses_at_once_what_it_cannot_enumerate():
    with pytest.raises(cs.InputError, match=r"cannot finish.*10\^\d+ cuts"):
        cs.attack("complete:30", 8, "exact", objective=weakness)
    hurried = cs.attack("complete:30", 8, "exact", objective=weakness, time_limit=0.1)
    assert not hurried.optimal and hurried.upper_bound is None and hurried.ratio > 1


def test_a_defence_and_a_ranking_by_values():
    def value(cut):
        return negative_gap(NETWORK, NETWORK.without(cut))

    defence = cs.defend(NETWORK, 2, 1, "exact", objective=negative_gap)
    best = min(optimum(value, 2, set(EDGES) - {safe}) for safe in EDGES)
    assert defence.optimal and defence.value == pytest.approx(best)
    ranking = cs.critical_edges(NETWORK, 1, objective=negative_gap)
    assert ranking.critical[0].value == pytest.approx(optimum(value, 1))


@pytest.mark.parametrize(
    "timing", [{"horizon": 20}, {"horizon": 20, "discount": 0.8}, {"tolerance": 1e-3}]
)
def test_a_step_is_attacked_optimally_and_simulated(timing):
    def value(cut):
        rest = {key: timing[key] for key in timing.keys() - {"horizon"}}
        return by_hand(lambda t: cut, timing.get("horizon", 10**4), **rest)

    options = {"dynamics": squashed, "initial": X0, **timing}
    result = cs.attack(NETWORK, 2, "exact", **options)
    assert result.optimal and result.value == pytest.approx(optimum(value, 2), rel=1e-12)
    assert cs.simulate(NETWORK, result.cut, **options).value == pytest.approx(result.value)


def test_a_step_under_a_switching_attack():
    options = {"dynamics": squashed, "initial": X0, "horizon": 40, "states": True}
    run = cs.simulate(NETWORK, adversary="greedy", budget=1, dwell=17, **options)
    cuts = [NETWORK.indices(switch.cut) for switch in run.schedule]
    assert run.value == pytest.approx(by_hand(lambda t: cuts[t // 17], 40))
    later = cs.attack(NETWORK, 1, "greedy", dynamics=squashed, initial=run.states[17], horizon=40)
    assert run.schedule[1].cut == later.cut


def test_a_run_that_does_not_end_says_so_and_proves_nothing():
    options = {"dynamics": squashed, "initial": X0, "max_steps": 5}
    result = cs.attack(NETWORK, 1, "exact", **options)
    assert not result.optimal and "cut short" in result.notes[0]
    run = cs.simulate(NETWORK, result.cut, **options)
    assert run.value == pytest.approx(result.value) and "no exact tail" in run.notes[0]


def test_a_random_step_sees_the_same_draws_in_an_attack_and_a_simulation():
    result = cs.attack(NETWORK, 2, "greedy", dynamics=gossip, horizon=50, seed=4)
    runs = [cs.simulate(NETWORK, result.cut, dynamics=gossip, horizon=50, seed=s) for s in (4, 5)]
    assert result.value == pytest.approx(runs[0].value) != runs[1].value


@pytest.mark.parametrize("timing", [{}, {"horizon": 500}])
def test_states_that_grow_without_bound_diverge(timing):
    def growing(state, network, kept, rng):
        return 10 * state

    assert "without bound" in cs.simulate(NETWORK, dynamics=growing, **timing).notes[0]
    assert cs.attack(NETWORK, 1, dynamics=growing, **timing).diverges


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"objective": lambda network, kept: None}, "NoneType, not a number"),
        ({"objective": lambda network, kept: np.nan}, "returned nan"),
        ({"objective": lambda network, kept: kept.fill(True)}, "read-only"),
        ({"dynamics": lambda state, network, kept, rng: state[1:]}, "for each of 8 nodes"),
        ({"dynamics": lambda state, network, kept, rng: state * np.nan}, "NaN for node"),
    ],
)
def test_a_bad_answer_is_blamed_on_the_plugin(model, message):
    with pytest.raises(cs.RunError, match=f"The {next(iter(model))} '<lambda>'.*{message}"):
        cs.attack(NETWORK, 1, **model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": weakness, "horizon": 3}, "does not depend on time"),
        ({"dynamics": squashed, "initial": "average"}, "needs the modes"),
        ({"dynamics": "discreet"}, "Did you mean 'discrete'"),
        ({"objective": 3}, "not an objective"),
        ({"plugin": plugin("objectives", "w", weakness)}, "asks for 'kept'.* value=FUNCTION"),
        ({"plugin": plugin("dynamics", "s", step=weakness)}, r"must take \(state, network"),
        ({"plugin": plugin("dynamics", "s", value=squashed)}, "step=FUNCTION"),
        ({"plugin": plugin("objectives", "w", value=weakness, units="s")}, "no 'units'"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(cs.InputError, match=message):
        cs.attack(NETWORK, 1, **options)


def test_a_proof_on_a_guide_is_no_proof():
    def guided(network):
        circuit = Circuit(network, network.weights, [Term(1, 0, 1)])
        return Objective(
            Label("weakness"),
            value=lambda cut: weakness(network, network.without(cut)),
            form=Quadratic(circuit, X0 - X0.mean()),
        )

    options = {"objective": "guided", "plugin": plugin("objectives", "guided", guided)}
    result = cs.attack(NETWORK, 2, "exact", **options)
    assert result.value == weakness(NETWORK, NETWORK.without(NETWORK.indices(result.cut)))
    assert not result.optimal and result.upper_bound is None and "guide" in result.notes[0]
    assert not cs.defend(NETWORK, 2, 1, "exact", **options).optimal
