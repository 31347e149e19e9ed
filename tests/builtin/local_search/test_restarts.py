import sys

import networkx as nx
import pytest

import consensus_sim as cs
from consensus_sim_builtin.adversaries import search
from consensus_sim_builtin.adversaries.local_search import coarsening, restarts
from consensus_sim_builtin.adversaries.proof.prover import Prover

GERMANY = "topohub:sndlib/germany50"


@pytest.fixture
def unproven(monkeypatch):
    monkeypatch.setattr(Prover, "obstacle", "no proof, please")


@pytest.mark.parametrize("engine", ["compiled", "small pool", "narrowed", "no compiler"])
def test_every_engine_finds_the_optimum_and_one_answer_for_a_seed(engine, request, monkeypatch):
    best = cs.attack(GERMANY, 4, "exact", initial="split")
    request.getfixturevalue("unproven")
    monkeypatch.setattr(restarts, "_COMPILED_WORK", 0)
    monkeypatch.setattr(restarts, "_COMPILED_EDGES", 0)
    if engine == "small pool":
        monkeypatch.setattr(restarts, "_POOL", 50)
    if engine == "narrowed":
        for name, value in {"_WIDEST": 50, "_BUSY": 35, "_BESIDE": 15}.items():
            monkeypatch.setattr(restarts, name, value)
    if engine == "no compiler":
        monkeypatch.setitem(sys.modules, "numba", None)
    found, again = cs.attack(GERMANY, 4, ["search", "search"], initial="split")
    assert found.value == pytest.approx(best.value)
    assert (again.cut, again.iterations) == (found.cut, found.iterations)


@pytest.mark.parametrize("initial", ["split", "average", "worst"])
def test_a_coarse_copy_keeps_the_bottleneck(initial, unproven, monkeypatch):
    graph = nx.disjoint_union(nx.grid_2d_graph(15, 15), nx.grid_2d_graph(15, 15))
    links = [(210 + k, 225 + k) for k in (0, 5, 10, 14)]
    graph.add_edges_from(links)
    monkeypatch.setattr(search, "_HUGE_NODES", 300)
    for name, value in {"_SITES": 5, "_FINE_NODES": 60, "_CELLS": 20, "_BUSY_EDGES": 20}.items():
        monkeypatch.setattr(coarsening, name, value)
    monkeypatch.setattr(search, "_first_cuts", lambda *_: [])
    monkeypatch.setattr(restarts.Restarts, "_pool", None)  # Only the whole network would need it.
    result = cs.attack(graph, 3, initial=initial, protect=links[:1])
    assert result.cut == links[1:]


def test_shifts_alone_lead_from_a_local_optimum_to_the_best_cut():
    def shifting(problem, rng, *, work: float):
        found = []
        climbs = restarts.Restarts(problem, rng, found.append)
        climbs.climb_from([()])
        climbs.shift_boundaries(work)
        return found[-1]

    specs = [{"name": shifting, "work": 0}, {"name": shifting, "work": 3e8}, "exact"]
    climbed, shifted, best = cs.attack(GERMANY, 4, specs, initial="alternating")
    assert climbed.value < shifted.value == pytest.approx(best.value)
