import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.numerics.graph import cycles
from consensus_sim.runtime import sizes

SETTINGS = [
    {"initial": "random"},
    {"initial": "average"},
    {"discount": 0.8},
    {"discount": 0.8, "allow_disconnect": True},
    {"allow_disconnect": True, "initial": "dipole", "terminals": (0, 1)},
    {"objective": "resistance", "terminals": (0, 8)},
]


@pytest.mark.parametrize("options", SETTINGS, ids=lambda options: "+".join(options))
@pytest.mark.parametrize("inverted", [1500, 0], ids=["inverse", "solves"])
def test_gains_equal_solving_from_scratch(options, inverted, monkeypatch):
    monkeypatch.setattr(sizes, "DENSE_INVERSE_NODES", inverted)
    monkeypatch.setattr(sizes, "SOLVED_IDENTITY_NODES", inverted)
    problem = literal.problem_of(literal.random_network(4, 9, 5), 3, **options)
    for cut in literal.cuts(range(0, 13, 2), 2):
        if not problem.is_feasible(cut) or problem.value(cut) == np.inf:
            continue
        expected = [
            problem.value([*cut, e]) - problem.value(cut)
            if problem.is_feasible([*cut, e])
            else -np.inf
            for e in range(13)
        ]
        assert problem.gains(cut) == pytest.approx(expected, abs=1e-9), cut


@pytest.mark.parametrize("options", SETTINGS[:4], ids=lambda options: "+".join(options))
def test_swaps_equal_solving_from_scratch(options):
    problem = literal.problem_of(literal.random_network(5, 9, 6), 4, **options)
    updates = problem.updates()
    edges, cut = updates.edges.tolist(), updates.independent(range(len(updates.edges)))[:3]
    dropped, added = updates.swaps(cut)
    for out in range(4):
        rest = [edges[place] for k, place in enumerate(cut) if k != out]
        assert dropped[out] == pytest.approx(problem.value(rest))
        for place, edge in enumerate(edges):
            legal = place not in cut and problem.is_feasible([*rest, edge])
            expected = problem.value([*rest, edge]) if legal else -np.inf
            assert added[out, place] == pytest.approx(expected)


def test_a_shortlist_is_exact_where_it_matters_and_never_too_high(monkeypatch):
    full = literal.problem_of("geometric:80", 3, initial="split")
    cut = full.top_edges(full.gains(), count=2)
    monkeypatch.setattr(sizes, "EXACT_GAINS_WORK", 0)
    short = literal.problem_of("geometric:80", 3, initial="split")
    exact, partial = full.gains(cut), short.gains(cut)
    assert not short.sees_all_edges and len(short.updates().edges) < 100
    assert partial.max() == pytest.approx(exact.max())
    assert np.all((partial <= exact + 1e-9) | (exact == -np.inf))


@pytest.mark.parametrize(("extra", "words"), [(8, 1), (90, 1), (90, 3)])
def test_labels_are_dependent_on_just_the_sets_that_split(extra, words):
    network, rng = literal.random_network(extra, 150, extra), np.random.default_rng(0)
    labels = cycles.cycle_labels(network, network.without(()), words)
    graph = literal.remaining(network)
    assert set(network.pairs(np.flatnonzero(~labels.any(axis=0)))) == {
        tuple(sorted(pair)) for pair in nx.bridges(graph)
    }
    ranked, expected = rng.permutation(network.edge_count)[:40], []
    for place, pair in enumerate(network.pairs(ranked)):
        graph.remove_edge(*pair)
        if nx.is_connected(graph):
            expected.append(place)
        else:
            graph.add_edge(*pair)
    assert cycles.independent_labels(labels[:, ranked]) == expected
    assert (
        cycles.spare_edges(network, network.without(()), ranked).tolist()
        == ranked[expected].tolist()
    )


def test_gains_survive_a_pivot_that_is_lost_in_rounding():
    cycle = cs.EdgeList(range(4), [(0, 1), (0, 3), (1, 2), (2, 3)], [1, 1e-9, 1e-9, 1e-9])
    problem = literal.problem_of(cycle, 1, objective="resistance", terminals=(0, 1))
    assert problem.value() + problem.gains()[0] == pytest.approx(3e9)
    ranking = cs.critical_edges(cycle, 1, objective="resistance", terminals=(0, 1))
    assert ranking.critical[0].value == pytest.approx(3e9)


def test_a_trace_without_its_vectors_leaves_the_same_remainder(monkeypatch):
    def remainder():
        rest = literal.problem_of("ring:12", 4, initial="average").updates().remainder()
        return rest.after(3).only(np.arange(2, 20)).after(5).after(9)

    listed = remainder()
    monkeypatch.setattr(sizes, "SOLVED_IDENTITY_NODES", 0)
    implicit = remainder()
    uncut = np.setdiff1d(range(18), [1, 5, 9])
    assert implicit.updates.objective.columns is None
    assert implicit.value == pytest.approx(listed.value)
    assert implicit.drops[:, uncut] == pytest.approx(listed.drops[:, uncut])
    expected = listed.drops[:, uncut] @ listed.drops[:, uncut].mT
    for rest in (listed, implicit):
        assert rest.overlaps(uncut)[:, :, uncut] == pytest.approx(expected)
        assert rest.squares[:, uncut] == pytest.approx(expected.diagonal(axis1=1, axis2=2))


def test_dependence_holds_past_one_word():
    network = literal.random_network(1, 60, 80)
    labels = cycles.cycle_labels(network, network.without(()), 2)
    cut = cycles.independent_labels(labels)[:70]
    places, depends = cycles.dependence(labels, cut)
    others = [e for e in range(network.edge_count) if e not in cut]
    assert set(places) - set(cut) == {
        e for e in others if not literal.is_connected(network, [*cut, e])
    }
    for place, column in list(zip(places, depends.T, strict=True))[-4:]:
        freed = [literal.is_connected(network, {*cut, place} - {out}) for out in cut]
        assert place in cut or column.tolist() == freed


def test_growth_covers_what_updates_do_to_an_error_in_the_couplings():
    exact = literal.problem_of("grid:4x4", 5, initial="split").updates().without_bridges()
    size, error = len(exact.edges), 1e-9
    noisy = exact.rows(np.arange(size)) + error * np.random.default_rng(0).choice(
        [-1, 1], (size, size)
    )
    one, other = (
        exact.remainder(),
        cs.Updates(exact.objective, exact.edges, exact.labels, noisy).remainder(),
    )
    for place in exact.independent(range(size))[:5]:
        one, other = one.after(place), other.after(place)
    assert 2 * error < np.abs(one.pivots - other.pivots).max() <= one.growth * error
    assert 0 < abs(one.value - other.value) <= 2 * one.doubt * error
