import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from typed_files import noted

CUBE = nx.to_numpy_array(nx.cubical_graph())


def mixing_matrix(seed, symmetric):
    """A P with some zeros on its diagonal."""
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.1, 1, (6, 6)) * (1 - np.diag([1, 1, 0, 0, 0, 0]))
    for _ in range(500):
        weights /= weights.sum(axis=1, keepdims=True)
        weights = (weights + weights.T) / 2 if symmetric else weights
    return weights


@pytest.mark.parametrize("printed", ["{:.2f}", "{:.4f}", "{:.3g}"])
@pytest.mark.parametrize(
    ("dynamics", "symmetric"),
    [("discrete", True), ("degroot", False), ("degroot:arcs=send", False)],
)
def test_a_rounded_p_is_scaled_and_keeps_its_zeros(dynamics, symmetric, printed):
    exact = mixing_matrix(1, symmetric)
    rounded = np.vectorize(lambda entry: float(printed.format(entry)))(exact)
    is_turned = dynamics.endswith("send")
    x0 = np.arange(6.0)
    run = cs.simulate(
        rounded.T if is_turned else rounded, dynamics=dynamics, weighting="given", initial=x0
    )
    assert "Scaled P" in noted(run)
    assert run.value == pytest.approx(literal.lyapunov(exact, x0)[0], rel=0.01)
    network = run.network
    arcs = network.arc_weights[:, ::-1] if is_turned else network.arc_weights
    sums = np.bincount(network.edges.ravel(), arcs.ravel()) + network.loops
    assert sums == pytest.approx(1, abs=1e-12)
    assert network.loops[:2].tolist() == [0, 0]


@pytest.mark.parametrize("dynamics", ["discrete", "degroot"])
@pytest.mark.parametrize("third", [0.33, 0.333, np.float32(1 / 3)])
def test_a_rounded_periodic_p_is_refused(dynamics, third):
    with pytest.raises(cs.InputError, match="period"):
        cs.simulate(CUBE * third, dynamics=dynamics, weighting="given")


def test_an_edge_list_with_each_pair_once_is_scaled_too():
    listed = cs.EdgeList(range(8), list(nx.cubical_graph().edges), [0.333] * 12)
    with pytest.raises(cs.InputError, match="period"):
        cs.simulate(listed, weighting="given")


@pytest.mark.parametrize("matrix", [CUBE * 0.3, CUBE * 0.332, (1 - np.eye(20)) * 0.05])
def test_a_diagonal_that_is_left_to_be_inferred_is_not_scaled_away(matrix):
    run = cs.simulate(matrix, weighting="given", initial="split")
    assert set(run.network.weights) == {matrix.max()}


def test_rates_in_continuous_time_stay_as_they_are():
    for weighting in ("given", "metropolis"):
        run = cs.simulate(CUBE * 0.333, dynamics="continuous", weighting=weighting, initial="split")
        assert (set(run.network.weights), run.notes) == ({0.333}, ())


def test_a_p_that_is_weighted_anew_gets_a_note():
    symmetric, directed = (mixing_matrix(0, each).round(3) for each in (True, False))
    assert "Pass --weighting given" in noted(cs.simulate(symmetric))
    assert "--dynamics degroot --weighting given" in noted(cs.simulate(directed))
    assert "anew" not in noted(cs.simulate(symmetric, weighting="given"))
    assert "anew" not in noted(cs.simulate(symmetric * 2))


def test_the_only_column_of_probabilities_is_p_if_p_is_given(tmp_path):
    (path := tmp_path / "p.csv").write_text("u,v,km,trust\na,b,7,0.25\nb,c,9,0.5\n")
    assert cs.load_network(path, weighting="given").weights.tolist() == [0.25, 0.5]
    assert cs.load_network(path).weights.tolist() == [1, 1]
