"""Leaders, against dense algebra on the followers' block."""

import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.runtime import sizes

NETWORK = literal.random_network(5, nodes=9, extra=4)
X0 = np.random.default_rng(1).random(9)


def block_of(network, leaders, cut, dynamics):
    weights = network.weights if dynamics == "continuous" else literal.metropolis(network)
    free = np.setdiff1d(range(network.node_count), leaders)
    return literal.laplacian(network, weights, cut)[np.ix_(free, free)], free


def value_of(network, leaders, cut, dynamics, initial):
    if not literal.is_led(network, leaders, cut):
        return np.inf
    block, free = block_of(network, leaders, cut, dynamics)
    totals = np.linalg.inv(2 * block if dynamics == "continuous" else 2 * block - block @ block)
    if isinstance(initial, str):
        return np.trace(totals) if initial == "average" else np.linalg.eigvalsh(totals)[-1]
    errors = initial[free] - initial[leaders].mean()
    return errors @ totals @ errors


@pytest.mark.parametrize("leaders", [[4], [0, 3, 8]])
@pytest.mark.parametrize("dynamics", ["discrete", "continuous"])
@pytest.mark.parametrize("initial", [X0, "average", "worst"], ids=["given", "average", "worst"])
def test_the_optimum_is_that_of_brute_force(leaders, dynamics, initial):
    options = {"leader": leaders, "dynamics": dynamics, "initial": initial}
    best = literal.brute_force(
        lambda cut: value_of(NETWORK, leaders, cut, dynamics, initial), range(12), 3
    )
    result = cs.attack(NETWORK, 3, "exact", **options)
    assert result.optimal
    assert result.value == pytest.approx(best)
    assert cs.simulate(NETWORK, result.cut, max_steps=4, **options).value == pytest.approx(best)


@pytest.mark.parametrize("dynamics", ["discrete", "continuous"])
@pytest.mark.parametrize("initial", ["random", "average", "worst"])
def test_sparse_methods_ground_the_leaders_too(dynamics, initial, monkeypatch):
    monkeypatch.setattr(sizes, "DENSE_INVERSE_NODES", 100)
    network = cs.load_network("grid:15x15")
    leaders = [0, 1, 100]
    if initial == "random":
        initial = np.random.default_rng(0).random(225)
    options = {"leader": leaders, "dynamics": dynamics, "initial": initial}
    problem = literal.problem_of(network, **options)
    edge = int(problem.gains([3]).argmax())
    before, after = (value_of(network, leaders, c, dynamics, initial) for c in ([3], [3, edge]))
    assert problem.value([3, edge]) == pytest.approx(after)
    assert problem.gains([3])[edge] == pytest.approx(after - before, rel=1e-3)


def test_leaders_hold_the_mean_of_their_start_values():
    def averaging(state, network, kept, rng):
        return literal.mixing(network, np.flatnonzero(~kept).tolist()) @ state

    for dynamics in ("discrete", averaging):
        run = cs.simulate(NETWORK, leader=[0, 3], initial=X0, dynamics=dynamics, states=True)
        assert np.allclose(run.states[:, [0, 3]], X0[[0, 3]].mean())
        assert np.allclose(run.states[-1], X0[[0, 3]].mean(), atol=1e-5)
        assert run.value == pytest.approx(literal.following(NETWORK, [0, 3], X0))


def test_the_network_may_split_between_leaders_only():
    path = cs.EdgeList(range(5), [(k, k + 1) for k in range(4)])
    options = {"leader": [0, 4], "initial": [0, 1, 1, 1, 0]}
    result = cs.attack(path, 2, "exact", **options)
    assert len(result.cut) == 1
    assert cs.critical_edges(path, **options).bridge_edges == []
    assert cs.attack(path, 2, "exact", allow_disconnect=True, **options).diverges
    with pytest.raises(cs.InputError, match="disconnects"):
        cs.simulate(path, [(0, 1), (3, 4)], **options)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"leader": range(9)}, "Every node"),
        ({"leader": "nobody"}, "no node 'nobody'"),
        ({"leader": 0, "objective": "forest"}, "leader cannot apply"),
    ],
)
def test_bad_leaders_are_refused(options, complaint):
    with pytest.raises(cs.InputError, match=complaint):
        cs.attack(NETWORK, 1, **options)
