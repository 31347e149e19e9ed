import sys

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.model.weighting import mixing_weights
from consensus_sim.numerics.solve import ordering, solvers
from consensus_sim.numerics.solve.preconditioners import (
    Inverse,
    approximate_cholesky,
    choose_methods,
    dense_cholesky,
    jacobi,
    sparse_cholesky,
)
from consensus_sim.runtime import sizes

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
    # The last cut isolates node 0.
    kept = [before.network.without(cut) for cut in ((), (3, 50, 200), (0, 1))]
    for each in (before, *(before.with_conductances(before.conductances * k, True) for k in kept)):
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
    monkeypatch.setattr(sizes, "SPARSE_FACTOR_NODES", 1000)
    assert first("grid:80x80") is jacobi


@pytest.mark.parametrize("fault", [ImportError, MemoryError, BaseException])
@pytest.mark.parametrize("when", ["factorising", "solving"])
def test_a_library_that_fails_hands_over_to_the_next_method(fault, when):
    def fail(anything):
        raise fault

    def broken(matrix):
        return fail(matrix) if when == "factorising" else Inverse(fail, 1)

    b = np.arange(300.0)[:, None]
    handed_over = system("grid:5x60", 0, 1, (broken, sparse_cholesky))
    assert handed_over.cost > 0
    assert handed_over.solve(b) == pytest.approx(system("grid:5x60", 0, 1, CHAINS[0]).solve(b))


@pytest.mark.parametrize("library", ["approx_chol", "splu"])
def test_an_attack_does_without_a_solver_library(library, monkeypatch):
    expected = cs.attack("grid:3x400", 2, "iterative", initial="split").value
    if library == "splu":
        monkeypatch.setattr(ordering, "splu", None)
    else:
        monkeypatch.setattr(sizes, "SPARSE_FACTOR_NODES", 1000)
        monkeypatch.setitem(sys.modules, library, None)
    assert cs.attack("grid:3x400", 2, "iterative", initial="split").value == pytest.approx(expected)


def test_hubs_are_kept_from_the_ordering(monkeypatch):
    monkeypatch.setattr(ordering, "_HUB_DEGREE", 20)
    wheel = system(nx.wheel_graph(300), 0.1, 1, (sparse_cholesky,))
    assert ordering.minimum_degree(wheel.matrix)[-1] == 0
    b = np.arange(300.0)[:, None]
    inverse = sparse_cholesky(wheel.matrix)
    assert inverse.apply(b) == pytest.approx(np.linalg.solve(wheel.matrix.toarray(), b))
    assert inverse.cost < 10 * 300


def test_a_factor_that_would_fill_in_is_not_planned():
    assert ordering.plan_elimination(cs.load_network("scale-free:9000"), 1e7) is None
    grid = cs.load_network("grid:40x40")
    plan = ordering.plan_elimination(grid, 1e7)
    order = np.argsort(plan.turns)
    matrix = np.eye(1600) * 0.01 + literal.laplacian(grid, grid.weights)
    factor = np.linalg.cholesky(matrix[order][:, order])
    assert np.array_equal(np.count_nonzero(factor, axis=0) - 1, plan.counts)
