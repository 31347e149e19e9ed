"""A sweep over graphs and functions that are in memory."""

import threading

import networkx as nx
import pytest
from matplotlib.figure import Figure

import consensus_sim as cs


def heaviest(problem, rng):
    return problem.top_edges(problem.network.weights)


def test_the_runs_are_those_of_the_functions_and_are_not_repeated(tmp_path):
    graphs = [nx.karate_club_graph(), nx.grid_2d_graph(3, 3)]
    sign = -1
    adversaries = [heaviest, lambda problem, rng: problem.top_edges(sign * problem.network.weights)]
    scenario = {"adversaries": adversaries, "budget": 2, "sweep": {"network": graphs}}
    study = cs.run_scenario(scenario, tmp_path, jobs=2)
    direct = [cs.attack(graph, 2, adversary).value for graph in graphs for adversary in adversaries]
    assert [row["value"] for row in cs.table(study)] == pytest.approx(direct)
    assert [record["adversary"] for record in study.records[:2]] == ["heaviest", "lambda"]

    log = (tmp_path / "results.jsonl").read_bytes()
    cs.run_scenario(scenario, tmp_path, jobs=1)
    assert (tmp_path / "results.jsonl").read_bytes() == log
    graphs[1].add_edge((0, 0), (2, 2))
    with pytest.warns(UserWarning, match="Moved 2 earlier records"):
        again = cs.run_scenario(scenario, tmp_path, jobs=1)
    assert again.records[:2] == study.records[:2] and again.records[2] != study.records[2]


def test_a_record_can_be_plotted(tmp_path):
    def search(network, kept):  # An objective may share its name with an adversary.
        return float(network.weights[~kept].sum())

    scenario = {"network": nx.karate_club_graph(), "budget": 1, "objective": search}
    (record,) = cs.run_scenario(scenario, tmp_path, jobs=1).finished
    assert record["value"] == 7
    drawn = cs.plots.network(record, Figure().add_subplot())
    assert "cut" in [line.get_label() for line in drawn.lines]
    assert len(cs.plots.deviation(record, Figure().add_subplot()).get_legend().get_texts()) == 2
    with pytest.raises(cs.InputError, match="needs a defence"):
        cs.plots.defence(record)


def test_what_cannot_travel_is_refused(tmp_path):
    lock = threading.Lock()
    scenario = {"network": "ring:6", "budget": 1, "adversary": lambda problem, rng: lock and []}
    with pytest.raises(cs.InputError, match="cannot be sent to other processes"):
        cs.run_scenario(scenario, tmp_path)
