"""Tuned weights, against closed forms, SciPy's optimiser and brute force over the attacks."""

import itertools
import json
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.optimize import minimize

import consensus_sim as cs
import literal
from consensus_sim.cli import main
from consensus_sim.numerics.tuning.programme import Programme, Tangent
from consensus_sim.runtime import sizes

NETWORK = literal.random_network(4, nodes=7, extra=5)


def weights_of(defence):
    return np.array([weight for _, _, weight in defence.tuned])


def j_of(network, p, cut=(), lost=(), *, continuous=False, average=False, leaders=()):
    """J from the eigenvalues of the Laplacian that is left."""
    cut = [*cut, *np.flatnonzero(np.isin(network.edges, lost).any(axis=1))]
    moving = [node for node in range(network.node_count) if node not in (*lost, *leaders)]
    laplacian = literal.laplacian(network, p, cut)[np.ix_(moving, moving)]
    modes = np.linalg.eigvalsh(laplacian)[0 if leaders else 1 :]
    totals = 1 / np.maximum(2 * modes if continuous else modes * (2 - modes), 1e-12)
    return totals.sum() if average else totals.max()


def legal_cuts(network, budget, free=None):
    cuts = literal.cuts(range(network.edge_count) if free is None else free, budget)
    return [cut for cut in cuts if literal.is_connected(network, cut)]


def optimum(network, values, total=None):
    """The least of the highest of `values(p)`, by sequential quadratic programming."""
    m = network.edge_count
    start = (
        np.full(m, total / m) if total else 0.8 / network.strengths(np.ones(m)).max() * np.ones(m)
    )

    def room(x):
        limits = [total - x[:-1].sum()] if total else 1 - network.strengths(x[:-1])
        return np.r_[limits, x[-1] - np.log(values(x[:-1]))]

    found = minimize(
        lambda x: x[-1],
        np.r_[start, np.log(max(values(start)))],
        method="SLSQP",
        bounds=[(1e-7, None)] * m + [(None, None)],
        constraints={"type": "ineq", "fun": room},
        options={"maxiter": 60},
    )
    p = found.x[:-1]
    return max(values(p / max(1, p.sum() / total if total else network.strengths(p).max())))


def test_the_fastest_chain_on_a_path_has_halves():
    """Boyd, Diaconis, Sun and Xiao (2006) prove this."""
    defence = cs.defend(nx.path_graph(9), 0, tune=True)
    assert weights_of(defence) == pytest.approx(0.5, abs=1e-3)
    assert defence.optimal and defence.rate == pytest.approx(np.cos(np.pi / 9), abs=1e-4)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("initial", ["worst", "average"])
def test_no_optimiser_beats_the_bound_and_the_value_is_the_true_one(initial, continuous):
    dynamics = "continuous" if continuous else "discrete"
    defence = cs.defend(NETWORK, 1, None, "exact", tune=True, initial=initial, dynamics=dynamics)
    cuts = legal_cuts(NETWORK, 1)

    def values(p):
        return [
            j_of(NETWORK, p, c, continuous=continuous, average=initial == "average") for c in cuts
        ]

    p = weights_of(defence)
    total = NETWORK.weights.sum() if continuous else None
    assert p.min() > 0
    assert p.sum() == pytest.approx(total) if total else NETWORK.strengths(p).max() <= 1 + 1e-12
    assert defence.value == pytest.approx(max(values(p)))
    assert defence.optimal and defence.value < defence.undefended
    assert defence.lower_bound <= optimum(NETWORK, values, total) <= 1.05 * defence.value


def test_leaders():
    defence = cs.defend(NETWORK, 1, None, "exact", tune=True, leader=[0, 3])
    cuts = [
        c for c in literal.cuts(range(NETWORK.edge_count), 1) if literal.is_led(NETWORK, [0, 3], c)
    ]
    value = max(j_of(NETWORK, weights_of(defence), cut, leaders=(0, 3)) for cut in cuts)
    assert defence.optimal and defence.value == pytest.approx(value)


def test_lost_nodes():
    defence = cs.defend(NETWORK, 1, None, "exact", tune=True, target="nodes")
    graph = nx.Graph(NETWORK.edges.tolist())
    losses = [(), *((node,) for node in graph if node not in nx.articulation_points(graph))]
    value = max(j_of(NETWORK, weights_of(defence), lost=lost) for lost in losses)
    assert defence.optimal and defence.value == pytest.approx(value)


def test_the_old_weights_stay_the_costs():
    graph = nx.cycle_graph(6)
    graph.add_edges_from([(0, 3), (1, 4)])
    nx.set_edge_attributes(graph, dict(zip(graph.edges, itertools.cycle([1, 5]))), "weight")
    network = cs.load_network(graph)
    defence = cs.defend(network, 2, None, "exact", tune=True, costs="weight")
    cuts = legal_cuts(network, 2, np.flatnonzero(network.weights == 1))
    assert defence.value == pytest.approx(max(j_of(network, weights_of(defence), c) for c in cuts))


def test_it_comes_after_hardening_and_new_links():
    before = cs.defend(NETWORK, 2, 1, add=1, initial="worst")
    defence = cs.defend(NETWORK, 2, 1, add=1, tune=True)
    assert (defence.added, defence.hardened) == (before.added, before.hardened)
    network = defence.network
    free = set(range(network.edge_count)) - set(network.indices(defence.hardened))
    value = max(j_of(network, weights_of(defence), cut) for cut in legal_cuts(network, 2, free))
    assert defence.value == pytest.approx(value) and value < before.value


@pytest.mark.parametrize("budget", [0, 1])
def test_the_method_for_large_networks_comes_near_the_optimum(budget, monkeypatch):
    network = literal.random_network(1, nodes=40, extra=12)
    best = cs.defend(network, budget, tune=True)
    monkeypatch.setattr(sizes, "INTERIOR_POINT_NODES", 0)
    monkeypatch.setattr(sizes, "ALL_MODES_TUNED_NODES", (0, 0))
    found = cs.defend(network, budget, tune=True)
    assert found.lower_bound <= best.value
    assert best.lower_bound <= found.value <= 1.02 * best.value


def test_wide_weights_in_continuous_time():
    network = NETWORK.reweighted(np.logspace(-5, 5, NETWORK.edge_count), "weight")
    defence = cs.defend(network, 1, None, "exact", tune=True, dynamics="continuous")
    values = [
        j_of(network, weights_of(defence), c, continuous=True) for c in legal_cuts(network, 1)
    ]
    assert defence.optimal and defence.value == pytest.approx(max(values))


def test_weights_that_are_the_best_already_are_kept():
    defence = cs.defend(np.full((4, 4), 0.25), 0, tune=True, weighting="given")
    assert defence.value <= defence.undefended and weights_of(defence) == pytest.approx(0.25)


@pytest.mark.parametrize("stop", ["time", "interrupt"])
def test_a_stopped_search_keeps_weights_that_are_no_worse(stop):
    def progress(message, done):
        if stop == "interrupt" and message.startswith("tuning"):
            raise KeyboardInterrupt

    limit = 1e-3 if stop == "time" else None
    defence = cs.defend("grid:6x6", 1, tune=True, time_limit=limit, progress=progress)
    assert defence.lower_bound <= defence.value <= defence.undefended
    assert (defence.optimal, defence.interrupted) == (False, stop == "interrupt")


def test_without_an_attacker_a_note_says_what_one_cut_does():
    defence = cs.defend(NETWORK, 0, tune=True)
    attacked = cs.attack(defence.network, 1, "exact", weighting="given", initial="worst")
    assert f"from {defence.settling} steps to {attacked.settling:,}" in str(defence.notes)


def test_no_weights_prevent_a_split():
    defence = cs.defend(nx.path_graph(5), 1, tune=True, allow_disconnect=True)
    assert defence.diverges and "no weights can prevent" in str(defence.notes)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"dynamics": "degroot"}, "not convex"),
        ({"dynamics": "delay"}, "not convex"),
        ({"objective": "resistance"}, "no other objective"),
        ({"loss": 0.1}, "random runs"),
        ({"initial": "average", "horizon": 5}, "--discount"),
    ],
)
def test_other_models_are_refused_with_the_reason(options, reason):
    with pytest.raises(cs.InputError, match=reason):
        cs.defend(NETWORK, 1, tune=True, **options)


@pytest.mark.parametrize(("suffix", "dynamics"), [("csv", "discrete"), ("graphml", "continuous")])
def test_the_saved_weights_run_to_the_same_value(suffix, dynamics, tmp_path):
    def run(*words):
        flags = ["--budget=2", "--adversary=exact", f"--dynamics={dynamics}", "--json"]
        return json.loads(CliRunner().invoke(main, [*map(str, words), *flags]).stdout)

    path = tmp_path / f"tuned.{suffix}"
    defence = run("defend", "grid:3x3", "--tune", "--write-network", path, "--out", tmp_path)
    (attack,) = run("attack", path, "--weighting=given", "--initial=worst")["results"]
    assert attack["value"] == pytest.approx(defence["value"])
    assert attack["baseline_settling"] == defence["intact_settling"]
    assert 'id="weights"' in (tmp_path / "report.html").read_text("utf-8")


def test_a_single_node_has_nothing_to_tune():
    assert cs.defend(nx.empty_graph(1), 0, tune=True).tuned == []


def test_the_bound_holds_when_the_linear_programme_fails(monkeypatch):
    monkeypatch.setattr("scipy.optimize.linprog", lambda *_, **__: SimpleNamespace(success=False))
    programme = Programme(NETWORK, None, None)
    slopes = np.arange(1.0, NETWORK.edge_count + 1)
    bound = programme.bound(Tangent(0, slopes, 0 * slopes), 1)
    assert bound >= slopes @ programme.even_weights


def test_a_note_gives_the_gap_that_is_left():
    defence = cs.defend("grid:6x6", 1, tune=True, time_limit=1e-3)
    assert f"J is {defence.value / defence.lower_bound - 1:.1%} above" in str(defence.notes)
