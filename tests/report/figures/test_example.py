"""The drawing and the traces that a folder keeps of one problem."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import consensus_sim as cs
from consensus_sim.api.networks import load_instance
from consensus_sim.hooks.registry import Registry
from consensus_sim.options import Options
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.report.figures import trajectories
from consensus_sim.report.figures.drawing import EXCERPT_NODES, Marks, make_drawing
from consensus_sim.report.figures.trajectories import Replay, replay

BACKEND = Registry().get("backend", "networkx").function()


def test_a_network_is_drawn_on_its_coordinates():
    drawing = make_drawing(cs.load_network("grid:2x3"), BACKEND, Marks((0,)))
    assert drawing.positions == [[0, 0.5], [0.5, 0.5], [1, 0.5], [0, 0], [0.5, 0], [1, 0]]
    assert (drawing.cut, drawing.region) == ([[0, 1]], [0, 3])


def test_partly_unknown_coordinates_give_way_to_a_layout():
    network = cs.load_network("ring:8")
    positions = network.positions.copy()
    positions[3] = np.nan
    places = make_drawing(replace(network, positions=positions), BACKEND, Marks()).positions
    assert np.isfinite(places).all()
    assert len(set(map(tuple, places))) == 8


def test_a_huge_network_is_drawn_around_its_cut():
    network, cut = cs.load_network("grid:201x100"), [(1010, 1011), (8080, 8180)]
    drawing = make_drawing(network, BACKEND, Marks(network.indices(cut)))
    names = [int(name) for name in drawing.names]
    assert len(names) == EXCERPT_NODES
    assert [(names[i], names[j]) for i, j in drawing.cut] == cut
    assert {abs(names[i] - names[j]) for i, j in drawing.edges} == {1, 100}
    assert "400 of the 20,100 nodes" in drawing.caption


@pytest.mark.parametrize("speed", [0, 0.5])
def test_states_are_given_less_the_leaders_if_it_moves(speed):
    given = {"dynamics": f"second-order:speed={speed}", "leader": [1], "initial": [4, 1, 0, 2]}
    simulation = cs.simulate("path:4", horizon=9, states=True, **given)
    expected = simulation.states - (simulation.states[:, [1]] if speed else 0)
    options = Options.check(given)
    run = Replay("x", Aftermath(load_instance("path:4", options, Registry())), {0: ()}, 9)
    replayed = replay(options, np.empty(0, int), run, np.arange(4), work=0).trace
    for trace in (replayed, trajectories.trace_of(simulation, "x")):
        assert trace.is_relative == bool(speed)
        assert np.array(trace.states) == pytest.approx(expected, rel=1e-6)


def test_a_replay_follows_the_schedule_step_by_step():
    options = Options.check({"weights": "unit", "initial": [4, 0, 0, 0]})
    instance = load_instance("complete:4", options, Registry())
    run = Replay("x", Aftermath(instance), {0: (), 2: (0,), 3: (0,)}, 5)
    trace = replay(options, np.empty(0, int), run, np.arange(4), work=0).trace
    whole = (1 - np.eye(4)) / 3
    cut = whole + np.outer([1, -1, 0, 0], [1, -1, 0, 0]) / 3
    states = [np.array([4.0, 0, 0, 0])]
    for t in range(5):
        states.append((whole if t < 2 else cut) @ states[-1])
    deviations = [np.sum((x - 1) ** 2) for x in states]
    assert np.allclose(trace.states, states, rtol=1e-6)
    assert trace.accumulated == pytest.approx(np.cumsum(deviations), rel=1e-6)
    assert trace.switches == [2]


def test_a_large_network_is_laid_out_whole_and_true_to_its_distances():
    grid = cs.load_network("grid:20x40")
    drawing = make_drawing(replace(grid, positions=None), BACKEND, Marks())
    assert (len(drawing.names), len(drawing.edges)) == (800, grid.edge_count)
    assert np.corrcoef(pdist(drawing.positions), pdist(grid.positions))[0, 1] > 0.99


def test_curves_go_on_by_slow_modes_to_the_exact_j(monkeypatch):
    monkeypatch.setattr(trajectories, "_REPLAY_WORK", 0)
    options = Options.check({"initial": "split"})
    instance = load_instance("grid:4x90", options, Registry())
    run = Replay("x", Aftermath(instance), {0: (5, 300)}, None)
    trace = replay(options, np.empty(0, int), run, np.arange(4), work=np.inf).trace
    whole = cs.simulate("grid:4x90", instance.network.pairs((5, 300)), initial="split")
    assert trace.stepped_until == 20
    assert trace.deviation[-1] < 1e-10 * trace.deviation[0]
    assert trace.deviation[:-1] == pytest.approx(whole.deviation[trace.times[:-1]], rel=1e-4)
    assert trace.accumulated[-1] == pytest.approx(whole.value, rel=1e-6)
