"""`gossip`, against the second moment of its states."""

import re

import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.model.process.modes import Modes
from consensus_sim.runtime import sizes

N = 6
NETWORK = literal.random_network(2, N, 3)
M = NETWORK.edge_count
X0 = np.random.default_rng(2).random(N)


def expected(cut=(), leader=None, x=X0, loss=0.0, lost=(), horizon=None, discount=1.0):
    """The second moment moves by the mean of W ⊗ W over the links."""
    mixes = [literal.mixing(NETWORK, cut, row / 2) for row in np.eye(M)]
    alive = np.isin(range(N), lost, invert=True)
    distance = (np.eye(N) - alive / alive.sum()) * alive[:, None]
    if leader is not None:
        distance = np.eye(N) - np.eye(N)[leader]
        for mix in mixes:
            mix[leader] = np.eye(N)[leader]
    step = np.mean([np.kron(distance @ mix, distance @ mix) for mix in mixes], axis=0)
    step = discount * ((1 - loss) * step + loss * np.kron(distance, distance))
    z = distance @ x.reshape(N, -1)
    rest = 0 if horizon is None else np.linalg.matrix_power(step, horizon + 1)
    moments = np.linalg.solve(np.eye(N * N) - step, (np.eye(N * N) - rest) @ (z @ z.T).ravel())
    return np.trace(moments.reshape(N, N))


@pytest.mark.parametrize(
    "options",
    [{}, {"horizon": 9, "discount": 0.9}, {"discount": 0.9}, {"leader": 3}, {"loss": 0.4}],
)
def test_runs_are_sampled_and_adversaries_see_their_expectation(options):
    value = expected([1], **options)
    options = {"dynamics": "gossip", "initial": X0, **options}
    assert literal.problem_of(NETWORK, **options).value([1]) == pytest.approx(value, rel=1e-6)
    for max_steps in (3, 150):
        run = cs.simulate(NETWORK, NETWORK.pairs([1]), samples=2000, max_steps=max_steps, **options)
        assert run.value == pytest.approx(value, abs=4 * run.standard_error)
        assert 0 < run.standard_error < 0.02 * value and not run.cut_short


@pytest.mark.parametrize(("initial", "x"), [(X0, X0), ("average", np.eye(N))])
def test_search_finds_the_cut_of_the_highest_expectation(initial, x):
    result = cs.attack(NETWORK, 2, dynamics="gossip", initial=initial, max_steps=50)
    legal = [cut for cut in literal.cuts(range(M), 2) if literal.is_connected(NETWORK, cut)]
    best = max(expected(cut, x=x) for cut in legal)
    assert expected(NETWORK.indices(result.cut), x=x) == pytest.approx(best)
    assert result.value == pytest.approx(best, abs=4 * result.standard_error) and not result.optimal


def test_the_links_of_a_lost_node_still_wake():
    value = expected(np.flatnonzero((NETWORK.edges == 5).any(axis=1)), lost=[5])
    run = cs.simulate(NETWORK, lost=[5], dynamics="gossip", initial=X0, samples=2000, max_steps=99)
    assert run.value == pytest.approx(value, abs=4 * run.standard_error)


def test_on_a_large_network_the_mean_dynamics_completes_the_runs(monkeypatch):
    monkeypatch.setattr(sizes, "EXPECTED_NODES", 0)
    result = cs.attack(NETWORK, 1, dynamics="gossip", initial=X0, max_steps=15, samples=2000)
    value = expected(NETWORK.indices(result.cut))
    assert result.ratio > 1.1 and result.value == pytest.approx(
        value, abs=4 * result.standard_error
    )
    assert "mean dynamics" in " ".join(result.notes)


def test_runs_that_stop_early_say_how_many_steps_would_do(monkeypatch):
    monkeypatch.setattr(sizes, "EXPECTED_NODES", 0)
    options = {"dynamics": "gossip", "initial": "random", "samples": 20}
    early = cs.attack("complete:12", 0, max_steps=1, **options)
    (steps,) = re.findall(r"leaves out what chance.*--max-steps (\d+)", " ".join(early.notes))
    later = cs.attack("complete:12", 0, max_steps=int(steps), **options)
    assert not later.cut_short and "--max-steps" not in " ".join(later.notes)


def test_a_tail_that_would_outlast_the_time_limit_is_refused_untried(monkeypatch):
    monkeypatch.setattr(Modes, "solve_cost", 1e8)
    with pytest.raises(cs.InputError, match=r"some 20 s.*fewer --samples"):
        cs.attack(NETWORK, 1, dynamics="gossip", time_limit=5)


def test_no_start_is_the_worst():
    with pytest.raises(cs.InputError, match="random step"):
        cs.attack(NETWORK, 1, dynamics="gossip", initial="worst")
