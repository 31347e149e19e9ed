"""Each engine of the search runs where it should, and finds what a proof or brute force finds."""

import sys
from collections import Counter

import networkx as nx
import pytest

import consensus_sim as cs
from consensus_sim.searching import LocalSearch
from consensus_sim_builtin.adversaries import sizes
from consensus_sim_builtin.adversaries.local_search.on_edges import EdgeSearch
from consensus_sim_builtin.adversaries.local_search.on_nodes import NodeSearch

GERMANY = "topohub:sndlib/germany50"


@pytest.fixture
def engines(monkeypatch):
    """Count the calls of `LocalSearch.restart`, by the neighbourhood's class and node count."""
    counts = Counter()
    restart = LocalSearch.restart

    def counting(search, neighbourhood, *arguments, **options):
        counts[type(neighbourhood).__name__, neighbourhood.problem.network.node_count] += 1
        restart(search, neighbourhood, *arguments, **options)

    monkeypatch.setattr(LocalSearch, "restart", counting)
    return counts


def exploring(kind, work):
    """An adversary that searches, and tries no proof."""

    def adversary(problem, rng):
        found = []
        search = kind(problem, rng, found.append)
        search.climb_from([()])
        search.explore(work)
        return cs.Attack(found[-1], iterations=search.restarts)

    adversary.targets = ("edges", "nodes")
    return adversary


COMPILED = {"COMPILED_WORK": 0, "COMPILED_EDGES": 0}


@pytest.mark.parametrize(
    ("lowered", "has_numba", "engine"),
    [
        ({}, True, "TableSwaps"),
        (COMPILED, True, "CompiledSwaps"),
        (COMPILED | {"COMPILED_POOL": 50}, True, "CompiledSwaps"),
        ({"WIDEST_TABLE": 60}, True, "TableSwaps"),
        (COMPILED, False, "TableSwaps"),
    ],
    ids=["table", "compiled", "small pool", "narrowed", "no compiler"],
)
def test_every_engine_finds_the_optimum(lowered, has_numba, engine, engines, monkeypatch):
    best = cs.attack(GERMANY, 4, "exact", initial="split")
    engines.clear()
    for name, size in lowered.items():
        monkeypatch.setattr(sizes, name, size)
    if not has_numba:
        monkeypatch.setitem(sys.modules, "numba", None)
    found, again = cs.attack(GERMANY, 4, [exploring(EdgeSearch, 4e8)] * 2, initial="split")
    assert found.value == pytest.approx(best.value)
    assert (again.cut, again.iterations) == (found.cut, found.iterations)
    assert list(engines) == [(engine, 50)]


def test_islands_begin_alike_and_their_union_keeps_the_best_cut(monkeypatch):
    given, reached = [], []
    repopulate = LocalSearch.repopulate

    def watching(search, sets):
        reached.append(search.population.members)
        given.append(list(sets))
        repopulate(search, given[-1])
        assert search.population.best.gain == max(found.gain for found in given[-1])
        assert all(found in given[-1] for found in search.population.members)

    monkeypatch.setattr(LocalSearch, "repopulate", watching)
    for name, size in (COMPILED | {"ISLAND_WORK": 0}).items():
        monkeypatch.setattr(sizes, name, size)
    found, best = cs.attack(GERMANY, 4, [exploring(EdgeSearch, 4e8), "exact"], initial="split")
    assert found.value == pytest.approx(best.value)
    *islands, union = given
    assert len(islands) > 1 and all(first_cuts == reached[0] for first_cuts in islands)
    assert union == [cut for members in reached[1:] for cut in members]
    assert len(union) > len(islands) * len(reached[0])


@pytest.mark.parametrize("whole_table", [10, 200])
@pytest.mark.parametrize(
    "options",
    [{"initial": "average"}, {"objective": "resistance", "terminals": (0, 19)}],
    ids=["average", "terminals"],
)
def test_swaps_of_nodes_find_the_optimum(options, whole_table, monkeypatch):
    monkeypatch.setattr(sizes, "WHOLE_NODE_TABLE", whole_table)
    adversaries = [exploring(NodeSearch, 4e8), "exact"]
    found, best = cs.attack("grid:4x5", 3, adversaries, target="nodes", **options)
    assert best.optimal and found.value == pytest.approx(best.value)


def test_a_node_goes_with_the_leaves_that_hang_from_it():
    graph = nx.disjoint_union(nx.complete_graph(12), nx.complete_graph(12))
    graph.add_edges_from([(0, 12), (0, 13), (0, 14), (0, 24), (12, 26), (13, 27), (14, 28)])
    graph.add_edges_from([(1, 25), (25, 15)])
    result = cs.attack(graph, 2, exploring(NodeSearch, 2e8), target="nodes", initial="average")
    assert result.lost == [0, 24]


@pytest.mark.parametrize("initial", ["split", "average", "worst"])
def test_a_coarse_copy_keeps_the_bottleneck(initial, engines, monkeypatch):
    graph = nx.disjoint_union(nx.grid_2d_graph(15, 15), nx.grid_2d_graph(15, 15))
    links = [(210 + k, 225 + k) for k in (0, 3, 5, 8, 10, 14)]
    graph.add_edges_from(links)
    monkeypatch.setattr(sizes, "COARSENED_NODES", 300)
    monkeypatch.setattr(sizes, "FINE_NODES", 100)
    result = cs.attack(graph, 5, "search:effort=0.3", initial=initial, protect=links[:1])
    assert result.cut == links[1:]
    assert engines and all(nodes < 300 for _, nodes in engines)


def test_shifts_alone_lead_from_a_local_optimum_to_the_best_cut():
    def shifting(problem, rng, *, work: float):
        found = []
        climbs = EdgeSearch(problem, rng, found.append)
        climbs.climb_from([()])
        climbs.shift_boundaries(work)
        return found[-1]

    specs = [{"name": shifting, "work": 0}, {"name": shifting, "work": 3e8}, "exact"]
    climbed, shifted, best = cs.attack(GERMANY, 4, specs, initial="alternating")
    assert climbed.value < shifted.value == pytest.approx(best.value)
