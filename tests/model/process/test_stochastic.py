"""Loss and noise, against the exact second moments."""

from itertools import product

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal

NETWORK = literal.random_network(1, nodes=5, extra=1)
ARCS = literal.random_digraph(4, nodes=5, extra=1)
X0 = np.array([0.0, 1, 0.2, 0.9, 0.4])


def expected(matrix_without, links, loss, noise, emphasis, moment, leaders=()):
    """Σ k(t) E‖x(t) − agreement‖², by going through every set of links that can fail."""
    outcomes = []
    for fails in product([False, True], repeat=len(links)):
        matrix = matrix_without([link for link, f in zip(links, fails, strict=True) if f])
        matrix[list(leaders)] = np.eye(5)[list(leaders)]
        outcomes.append((np.prod(np.where(fails, loss, 1 - loss)), matrix))
    mean = sum(chance * matrix for chance, matrix in outcomes)
    centring = np.eye(5) - literal.lyapunov(mean, np.eye(5))[1]
    total = 0
    for factor in emphasis:
        total += factor * np.trace(centring @ moment @ centring.T)
        moment = sum(chance * matrix @ moment @ matrix.T for chance, matrix in outcomes)
        moment += noise**2 * np.diag([i not in leaders for i in range(5)])
    return total


def averaging(state, network, kept, rng):
    p = literal.metropolis(NETWORK) * kept
    return state - network.strengths(p) * state + network.adjacency(p) @ state


def symmetric(cut):
    return literal.mixing(NETWORK, cut)


@pytest.mark.parametrize(("loss", "noise"), [(0.4, 0), (0, 0.1), (0.2, 0.05)])
@pytest.mark.parametrize("leaders", [(), (1,)])
@pytest.mark.parametrize("dynamics", ["discrete", "degroot"])
def test_the_mean_is_the_exact_expectation(dynamics, leaders, loss, noise):
    if dynamics == "discrete":
        source, model = NETWORK, (symmetric, range(NETWORK.edge_count))
    else:
        links = cs.load_network(ARCS).edges.tolist()
        source, model = ARCS, (lambda pairs: literal.degroot(ARCS, pairs), links)
    options = {"loss": loss, "noise": noise, "leader": leaders, "dynamics": dynamics}
    run = cs.simulate(source, initial=X0, horizon=12, samples=4000, **options)
    exact = expected(*model, loss, noise, np.ones(13), np.outer(X0, X0), leaders)
    assert abs(run.value - exact) < 4 * run.standard_error < 0.05 * exact
    assert np.all(run.band[1:, 0] < run.deviation[1:])


@pytest.mark.parametrize(
    ("options", "emphasis", "moment"),
    [
        ({"initial": X0, "discount": 0.7, "noise": 0.1}, 0.7 ** np.arange(80), np.outer(X0, X0)),
        ({"initial": "average"}, np.ones(200), np.eye(5)),
        ({"initial": np.eye(5)[:, :2], "horizon": 5}, np.ones(6), np.diag([1.0, 1, 0, 0, 0])),
        (
            {"initial": X0, "horizon": 3, "dynamics": averaging, "samples": 60},
            np.ones(4),
            np.outer(X0, X0),
        ),
    ],
    ids=["discounted", "average", "columns", "plugin"],
)
def test_other_starts_and_timings(options, emphasis, moment):
    run = cs.simulate(NETWORK, **{"loss": 0.3, "samples": 1000} | options)
    exact = expected(symmetric, range(5), 0.3, options.get("noise", 0), emphasis, moment)
    assert abs(run.value - exact) < 4 * run.standard_error < 0.2 * exact


def test_the_standard_error_is_the_spread_between_seeds():
    runs = [cs.simulate(NETWORK, initial=X0, loss=0.3, horizon=9, seed=seed) for seed in range(60)]
    spread = np.std([run.value for run in runs])
    assert np.mean([run.standard_error for run in runs]) == pytest.approx(spread, rel=0.25)


@pytest.mark.parametrize("dynamics", ["discrete", "degroot"])
def test_all_cuts_meet_the_same_draws(dynamics):
    options = {"initial": "split", "loss": 0.2, "noise": 0.01, "horizon": 15, "samples": 20}
    options["dynamics"] = dynamics
    search, exact, greedy = cs.attack("ring:8", 2, ["search", "exact", "greedy"], **options)
    run = cs.simulate("ring:8", search.cut, states=True, **options)
    assert (run.value, run.standard_error) == pytest.approx((search.value, search.standard_error))
    assert not exact.optimal
    assert min(search.ratio, exact.ratio, greedy.ratio) > 1.1
    # After one step, a cut has changed nothing but its own ends.
    uncut = cs.simulate("ring:8", states=True, **options)
    far = np.setdiff1d(range(8), search.cut)
    assert np.array_equal(run.states[1, far], uncut.states[1, far])
    switching = cs.simulate("ring:8", schedule={0: search.cut, 4: search.cut}, **options)
    assert switching.value == pytest.approx(run.value)


def test_where_noise_is_all_the_plan_is_the_average_starts():
    noisy = cs.attack("ring:10", 3, "exact", initial=[0] * 10, noise=1, discount=0.9, samples=2000)
    assert noisy.cut == cs.attack("ring:10", 3, "exact", initial="average", discount=0.9).cut


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"noise": 0.1}, "--horizon or a --discount"),
        ({"loss": 1}, "less than 1"),
        ({"loss": 0.1, "initial": "worst"}, "--initial average"),
        ({"loss": 0.1, "samples": 10**6}, "Pass --samples 166666 or fewer"),
    ],
)
def test_what_has_no_meaning_is_refused(options, complaint):
    with pytest.raises(cs.InputError, match=complaint):
        cs.simulate("ring:200", **options)


def test_parts_of_unequal_means_diverge_under_loss_too():
    options = {"initial": "split", "allow_disconnect": True, "loss": 0.2}
    assert cs.attack(nx.path_graph(4), 1, **options).diverges
    run = cs.simulate(nx.path_graph(4), [(1, 2)], **options)
    assert (run.diverges, run.deviation[-1]) == (True, pytest.approx(1))


@pytest.mark.parametrize("dynamics", ["discrete", "degroot"])
@pytest.mark.parametrize(("noise", "discount"), [(0, 1), (0.1, 0.9)])
def test_runs_that_stop_early_get_the_tail_of_the_mean_dynamics(dynamics, noise, discount):
    if dynamics == "discrete":
        source, model = NETWORK, (symmetric, range(NETWORK.edge_count))
    else:
        links = cs.load_network(ARCS).edges.tolist()
        source, model = ARCS, (lambda cut: literal.degroot(ARCS, cut), links)
    options = {"loss": 0.2, "noise": noise, "discount": discount, "samples": 2000, "max_steps": 2}
    result = cs.attack(source, 0, "none", dynamics=dynamics, initial=X0, **options)
    run = cs.simulate(source, dynamics=dynamics, initial=X0, **options)
    exact = expected(*model, 0.2, noise, discount ** np.arange(150), np.outer(X0, X0))
    assert exact - run.simulated > 5 * result.standard_error
    assert abs(result.value - exact) < 3 * result.standard_error
    assert (run.value, run.standard_error) == pytest.approx((result.value, result.standard_error))
    assert "mean dynamics" in str(result.notes) and not result.cut_short


def test_a_sum_without_a_tail_is_marked_as_cut_short():
    options = {"dynamics": averaging, "initial": X0, "max_steps": 2}
    assert cs.attack(NETWORK, 1, **options).cut_short and cs.simulate(NETWORK, **options).cut_short
    assert not cs.attack(NETWORK, 1, dynamics=averaging, initial=X0).cut_short


def test_a_time_limit_shortens_the_runs_but_not_their_sum():
    options = {"loss": 0.2, "initial": "split", "samples": 10}
    whole, hurried = (cs.simulate("grid:1x30", time_limit=t, **options) for t in (None, 0.1))
    assert hurried.steps < whole.steps / 10
    assert abs(hurried.value - whole.value) < 4 * hurried.standard_error
