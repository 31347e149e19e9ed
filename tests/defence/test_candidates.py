"""Which links may be built: candidates with their own weights and costs, and a longest length."""

import math
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import consensus_sim as cs

ROWS = [(0, 7, 0.01), (1, 5, 3.0), (2, 4, 3.0)]
PLAIN = {"objective": "resistance", "adversary": "exact"}


def kirchhoff(rows):
    graph = nx.path_graph(8)
    nx.set_edge_attributes(graph, 1, "weight")
    graph.add_weighted_edges_from(rows)
    return nx.effective_graph_resistance(graph, "weight", invert_weight=False)


def as_graph(rows):
    graph = nx.Graph()
    graph.add_weighted_edges_from(rows)
    return graph


def as_frame(rows):
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


@pytest.mark.parametrize("form", [list, as_graph, as_frame, "file"])
def test_each_candidate_has_its_own_weight(form, tmp_path):
    as_frame(ROWS).to_csv(tmp_path / "links.csv", index=False)
    candidates = tmp_path / "links.csv" if form == "file" else form(ROWS)
    design = cs.defend(nx.path_graph(8), 0, add=1, candidates=candidates, **PLAIN)
    assert design.added == [(1, 5)] and design.optimal
    assert design.value / design.baseline == pytest.approx(kirchhoff(ROWS[1:2]) / kirchhoff([]))


def test_the_weights_of_candidates_may_be_resistances():
    options = {"add": 1, "candidates": ROWS, "weights_are": "resistance"}
    design = cs.defend(nx.path_graph(8), 0, **options, **PLAIN)
    ratio = kirchhoff([(0, 7, 100)]) / kirchhoff([])
    assert design.added == [(0, 7)] and design.value / design.baseline == pytest.approx(ratio)


def test_a_candidate_that_is_cheap_to_cut_is_passed_over():
    graph = nx.path_graph(8)
    nx.set_edge_attributes(graph, 5, "cost")
    candidates = [(0, 7, {"cost": 1}), (2, 5, {"cost": 5})]
    assert cs.defend(graph, 1, add=1, candidates=candidates, costs="cost", **PLAIN).added == [
        (2, 5)
    ]


def test_a_weight_that_is_not_positive_is_refused():
    with pytest.raises(cs.InputError, match="between 0 and 7 has the weight -1"):
        cs.defend(nx.path_graph(8), 0, add=1, candidates=[(0, 7, -1)])


def test_the_best_link_within_a_length_across_the_date_line():
    graph = nx.path_graph(8)
    for node in graph:
        graph.nodes[node].update(lon=(177 + node + 180) % 360 - 180, lat=0)
    design = cs.defend(graph, 0, add=1, max_length=3.5 * 6371 * math.pi / 180, **PLAIN)
    near = [(u, v, 1) for u, v in combinations(graph, 2) if 1 < v - u <= 3]
    best = min(kirchhoff([row]) for row in near)
    assert design.value / design.baseline == pytest.approx(best / kirchhoff([]))
    assert "Any pair" not in str(design.notes)


def test_a_length_needs_coordinates():
    assert "Any pair" in str(cs.defend(nx.path_graph(8), 0, add=1, **PLAIN).notes)
    with pytest.raises(cs.InputError, match="have coordinates"):
        cs.defend(nx.path_graph(8), 0, add=1, max_length=5)


def test_many_links_raise_the_connectivity_more_than_the_heaviest_do():
    rng = np.random.default_rng(0)
    pairs = [pair for pair in combinations(range(60), 2) if pair[1] > pair[0] + 1]
    rows = [(*pairs[k], rng.uniform(0.1, 2)) for k in rng.permutation(len(pairs))[:400]]
    options = {"candidates": rows, "dynamics": "continuous", "initial": "worst"}
    design = cs.defend(nx.path_graph(60), 0, add=210, **options)

    def connectivity(chosen):
        return nx.laplacian_spectrum(nx.compose(nx.path_graph(60), as_graph(chosen)))[1]

    reached = connectivity([row for row in rows if row[:2] in design.added])
    assert design.value == pytest.approx(1 / (2 * reached))
    assert reached > 1.5 * connectivity(sorted(rows, key=lambda row: -row[2])[:210])
    with pytest.raises(cs.InputError, match="at most 200 links"):
        cs.defend(nx.path_graph(60), 1, add=210)
