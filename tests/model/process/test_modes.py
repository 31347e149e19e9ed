"""What follows from the modes without stepping: settling times and long horizons."""

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.model.process import discrete as process
from consensus_sim.model.process import modes
from consensus_sim.runtime import sizes

NETWORK = cs.load_network("geometric:120")
STARTS = {
    "split": np.arange(120) >= 60,
    "two columns": np.random.default_rng(0).random((120, 2)),
    "average": np.eye(120),
}


def initial(name):
    return name if name == "average" else STARTS[name] * 1.0


@pytest.fixture(params=["dense", "sparse"])
def by_modes(request, monkeypatch):
    """No stepping to speak of, and either way to the modes."""
    monkeypatch.setattr(process, "_BRIEF_WORK", np.inf if request.param == "dense" else 0)
    monkeypatch.setattr(process, "_STEPPING_SHARE", np.inf)
    if request.param == "sparse":
        monkeypatch.setattr(sizes, "ALL_MODES_NODES", 0)
        monkeypatch.setattr(sizes, "ALL_MODES_LAST_RESORT_NODES", 0)


@pytest.mark.parametrize("name", STARTS)
def test_an_attack_says_when_the_nodes_agree(name, by_modes):
    result = cs.attack(NETWORK, 2, "iterative", initial=initial(name))
    assert result.baseline_settling == literal.settling(NETWORK, STARTS[name])
    assert result.settling == literal.settling(NETWORK, STARTS[name], NETWORK.indices(result.cut))


def test_a_quick_run_on_a_large_network_is_settled_by_stepping():
    result = cs.attack("scale-free:900", 0, initial="split")
    assert result.settling == literal.settling(result.network, np.arange(900) >= 450)


@pytest.mark.parametrize(
    ("options", "is_known"),
    [({}, True), ({"discount": 0.5}, True), ({"max_steps": 3}, False), ({"horizon": 3}, False)],
)
def test_a_simulation_settles_unless_it_is_stopped_first(options, is_known):
    expected = literal.settling(NETWORK, STARTS["split"]) if is_known else None
    assert cs.simulate(NETWORK, initial="split", **options).settling == expected


def test_what_never_agrees_has_no_settling_time():
    apart = {"cut": [(2, 3)], "allow_disconnect": True, "initial": "split"}
    assert cs.simulate(nx.barbell_graph(3, 0), **apart).settling is None
    assert cs.simulate(nx.cycle_graph(4), discount=0.9).settling is None
    assert cs.simulate("ring:5", initial=[2] * 5).settling == 0


@pytest.mark.parametrize("dense", [0, 3000], ids=["sparse", "dense"])
@pytest.mark.parametrize("timing", [{}, {"discount": 0.999}, {"kernel": lambda t: 1 + t / 100}])
def test_a_long_horizon_is_summed_by_the_modes(timing, dense, monkeypatch):
    network, x0 = cs.load_network("ring:60"), np.arange(60) // 30
    monkeypatch.setattr(sizes, "ALL_MODES_LAST_RESORT_NODES", dense)
    monkeypatch.setattr(sizes, "ALL_MODES_NODES", dense)
    monkeypatch.setattr(process, "_BRIEF_WORK", 0)
    monkeypatch.setattr(modes.Modes, "cost", lambda self, z, is_late=False: 0)
    options = {"initial": x0, "horizon": 300, **timing}
    kernel = timing.get("kernel", lambda t: timing.get("discount", 1) ** t)
    expected = literal.stepped(network, x0, lambda t, x: [0], 300, kernel)
    total = literal.problem_of(network, **options)._process.total((0,))
    assert total.value == pytest.approx(expected, rel=1e-9) and total.steps == 0
    run = cs.simulate(network, network.pairs([0]), max_steps=9, **options)
    assert run.value == pytest.approx(expected, rel=1e-9)


def test_a_time_limit_shortens_the_recorded_steps_and_not_the_sum(monkeypatch):
    monkeypatch.setattr(process, "_MOST_STEPS", 50)
    options = {"adversary": "iterative", "budget": 1, "horizon": 400}
    limited, whole = (cs.simulate("ring:60", time_limit=t, **options) for t in (1000, None))
    assert (limited.steps, whole.steps) == (50, 400)
    assert limited.value == pytest.approx(whole.value)


def test_a_value_that_outlasts_the_time_limit_is_refused_at_once():
    with pytest.raises(cs.InputError, match="single value takes"):
        cs.attack("ring:9", 1, dynamics=lambda x, *_: x, horizon=10**7, time_limit=1)


@pytest.mark.parametrize("source", ["small-world:40", "bipartite:12", "geometric:260"])
def test_the_slowest_start_is_the_slowest_mode(source):
    run = cs.simulate(source, initial="slowest", max_steps=1)
    assert run.value == pytest.approx(1 / (1 - literal.rate(run.network) ** 2)) and not run.notes


@pytest.mark.parametrize(("rows", "columns"), [(6, 6), (6, 7), (20, 20), (20, 21)])
def test_a_slowest_start_that_is_one_of_several_says_so(rows, columns):
    result = cs.attack(f"grid:{rows}x{columns}", 0, initial="slowest", weights="unit")
    assert any("repeats" in note for note in result.notes) == (rows == columns)


@pytest.mark.parametrize(
    ("network", "options", "is_noted"),
    [
        ("networkx:karate_club", {}, True),
        (nx.complete_graph(4), {}, True),
        (cs.load_network("ring:6"), {}, False),
        ("networkx:karate_club", {"initial": "average"}, False),
        ("networkx:karate_club", {"objective": "forest"}, False),
    ],
)
def test_the_default_start_on_a_real_network_gets_a_note(network, options, is_noted):
    results = [
        cs.attack(network, 1, "greedy", **options),
        cs.defend(network, 1, 0, "greedy", **options),
        cs.critical_edges(network, 1, **options),
    ]
    for result in results:
        assert any("average" in note and "worst" in note for note in result.notes) == is_noted


def test_an_average_up_to_a_long_horizon_takes_all_the_modes(monkeypatch):
    monkeypatch.setattr(sizes, "ALL_MODES_NODES", 0)
    monkeypatch.setattr(modes, "_TRACE_SOLVES", 0)
    monkeypatch.setattr(process, "_BRIEF_WORK", 0)
    total = literal.problem_of(NETWORK, initial="average", horizon=200)._process.total(())
    assert total.value == pytest.approx(literal.stepped(NETWORK, np.eye(120), lambda t, x: (), 200))
    assert total.steps == 0


def test_the_steps_from_the_average_start_count_the_modes_that_were_not_found():
    graph = nx.random_regular_graph(6, 1500, seed=1)
    rates = np.linalg.eigvalsh(nx.to_numpy_array(graph) / 6)[:-1]
    steps = next(t for t in range(99) if np.mean(rates ** (2 * t)) <= 1e-4)
    assert cs.attack(graph, 1, "none", initial="average").baseline_settling == steps


@pytest.mark.parametrize("dynamics", ["discrete", "continuous"])
@pytest.mark.parametrize("initial", ["split", "average", "worst"])
def test_parts_that_never_agree_have_no_time_of_agreement(dynamics, initial):
    options = {"dynamics": dynamics, "initial": initial, "leader": 0, "allow_disconnect": True}
    result = cs.attack(nx.path_graph(4), 1, "exact", **options)
    run = cs.simulate(nx.path_graph(4), result.cut, **options)
    assert result.diverges and result.settling is None and run.settling is None
