"""The map of an assessment."""

from dataclasses import replace

import networkx as nx
import pytest
from matplotlib.figure import Figure

import consensus_sim as cs


def drawn(found):
    return {
        line.get_label(): line for line in cs.plots.network(found, Figure().add_subplot()).lines
    }


@pytest.mark.parametrize("options", [{}, {"target": "nodes"}, {"leader": [5, 6]}])
def test_the_shaded_nodes_are_as_many_as_the_objective_counts(options):
    found = cs.assess(nx.lollipop_graph(4, 3), 1, **options)
    shading = next(iter(drawn(found).values()))
    assert len(shading.get_xdata()) == found.splits[-1].severed > 0


def test_an_excerpt_shows_the_attack_of_the_headline(monkeypatch):
    found = cs.assess(nx.circular_ladder_graph(12), 1, initial="average")
    (point,) = found.curve
    average, worst = replace(point.average, cut=[(0, 1)]), replace(point.worst, cut=[(6, 7)])
    found = replace(found, curve=[replace(point, average=average, worst=worst)])
    monkeypatch.setattr("consensus_sim.report.figures.drawing.WHOLE_NODES", 10)
    monkeypatch.setattr("consensus_sim.report.figures.drawing.EXCERPT_NODES", 6)
    assert "cut" in drawn(found)
