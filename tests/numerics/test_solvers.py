import numpy as np
import pytest

import consensus_sim as cs
from consensus_sim.model.weighting import mixing_weights
from consensus_sim.numerics import modes, preconditioners, solvers
from consensus_sim.numerics.preconditioners import (
    Inverse,
    approximate_cholesky,
    choose_methods,
    dense_cholesky,
    jacobi,
    sparse_cholesky,
)

CHAINS = [
    (dense_cholesky,),
    (sparse_cholesky,),
    (approximate_cholesky,),
    (jacobi, approximate_cholesky),
]


def system(source, shift, slope, methods):
    network = cs.load_network(source, weights="unit")
    return solvers.System(network, mixing_weights(network, "metropolis"), shift, slope, methods)


@pytest.mark.parametrize("methods", CHAINS, ids=lambda methods: methods[0].__name__)
@pytest.mark.parametrize(("shift", "slope"), [(0, 1), (2, -1), (0.1, 0.9)])
def test_every_method_solves_before_and_after_a_cut(methods, shift, slope, monkeypatch):
    monkeypatch.setattr(solvers, "_CHEAP_FACTOR", 0)
    before = system("grid:5x60", shift, slope, methods)
    b = np.random.default_rng(0).standard_normal((300, 2))
    kept = [
        before.network.without(cut) for cut in ((), (3, 50, 200), (0, 1))
    ]  # The last strands 0.
    for each in (before, *(before.with_conductances(before.conductances * k, 1) for k in kept)):
        expected = np.linalg.pinv(each.matrix.toarray(), 1e-12, hermitian=True) @ b
        assert np.abs(each.solve(b) - expected).max() < 1e-6 * np.abs(expected).max()


def test_a_solve_that_does_not_converge_is_an_error():
    def feeble(matrix):
        return Inverse(lambda b: b.copy(), 1, patience=2)

    with pytest.raises(cs.RunError, match="did not converge"):
        system("grid:1x400", 0, 1, (feeble,)).solve(np.arange(400.0)[:, None])
    hopeless = cs.EdgeList(range(4), [(0, 1), (1, 2), (2, 3)], [1, 1e-30, 1])
    with pytest.raises(cs.RunError, match="orders of magnitude"):
        cs.attack(hopeless, 0, objective="resistance", terminals=(0, 3))


def test_the_method_follows_the_network(monkeypatch):
    def first(source):
        return choose_methods(cs.load_network(source), many_solves=False)[0]

    assert first("complete:40") is dense_cholesky
    assert first("grid:80x80") is first("scale-free:6000,links=1") is sparse_cholesky
    assert first("scale-free:6000") is jacobi
    monkeypatch.setattr(preconditioners, "DIRECT_NODES", 1000)
    assert first("grid:80x80") is jacobi


@pytest.mark.parametrize("source", ["small-world:40", "bipartite:12", "geometric:260"])
def test_the_slowest_start_is_the_slowest_mode(source):
    run = cs.simulate(source, initial="slowest", max_steps=1)
    network = run.network
    p = mixing_weights(network, "metropolis")
    matrix = np.diag(1 - network.strengths(p)) + network.adjacency(p).toarray()
    slowest = np.abs(np.linalg.eigvalsh(matrix)[:-1]).max()
    assert run.value == pytest.approx(1 / (1 - slowest**2))


@pytest.mark.parametrize("options", [{"initial": "average"}, {"objective": "resistance"}])
def test_a_sketch_is_within_its_reported_error(options, monkeypatch):
    network = cs.load_network("small-world:200")
    exact = cs.attack(network, 0, **options).value
    monkeypatch.setattr(modes, "EXACT_AVERAGE_NODES", 100)
    results = [cs.attack(network, 0, seed=seed, **options) for seed in range(12)]
    scores = np.array([(each.value - exact) / each.standard_error for each in results])
    assert 0.4 < np.sqrt(np.mean(scores**2)) < 2
    assert not results[0].optimal and "standard error" in results[0].notes[-1]
