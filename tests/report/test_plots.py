"""The public plots, on a caller's axes."""

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import consensus_sim as cs
from consensus_sim import plots


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_curves_are_the_simulations(ax):
    runs = {"_plain": cs.simulate("ring:12", max_steps=30)}
    runs["cut"] = cs.simulate("ring:12", [(0, 1)], max_steps=30)
    assert plots.deviation(runs, ax) is ax
    assert legend(ax) == ["_plain", "cut"]
    for line, run in zip(ax.lines, runs.values(), strict=True):
        assert line.get_ydata() == pytest.approx(run.deviation, rel=1e-6)


def test_the_switches_are_marked_on_the_sum(ax):
    run = cs.simulate("ring:12", schedule={0: [(0, 1)], 3: [(4, 5)], 7: []}, horizon=20)
    (marks, _) = (line for line in plots.accumulated(run, ax).lines if line.get_marker() == "|")
    assert list(marks.get_xdata()) == [3, 7]
    assert marks.get_ydata() == pytest.approx(run.accumulated[[3, 7]], rel=1e-6)


def test_every_node_of_a_small_network_has_its_trajectory(ax):
    run = cs.simulate("ring:5", [(0, 1)], initial=[1, 2, 3, 4, 5], states=True)
    assert [line.get_ydata()[0] for line in plots.states(run, ax).lines] == [3, 4, 5, 1, 2]


def test_a_defence_is_drawn_with_its_curve_and_its_edges(ax):
    defence = cs.defend("ring:8", 2, 2, "exact", initial="split")
    damage = [point.value / defence.baseline for point in defence.curve]
    assert plots.defence(defence, ax).lines[0].get_ydata() == pytest.approx(damage)
    drawn = plots.network(defence, Figure().add_subplot())
    assert legend(drawn) == ["still holds", "hardened", "cut"]
    assert np.isfinite(drawn.lines[2].get_xdata()).sum() == 2 * len(defence.hardened)


def test_a_sweep_can_be_narrowed(ax, record, study_of):
    records = [record("a", 2 * b * h, budget=b, horizon=h) for b in (1, 2) for h in (5, 7)]
    study = study_of(records, {"budget": [1, 2], "horizon": [5, 7]})
    plots.sweep(study, "budget", ax, where={"horizon": 7})
    assert ax.lines[0].get_xydata().tolist() == [[1, 7], [2, 14]]
    with pytest.raises(cs.InputError, match="Did you mean 'budget'"):
        plots.sweep(study, "budgets", ax)


def test_what_was_not_kept_cannot_be_drawn(ax):
    with pytest.raises(cs.InputError, match="states=True"):
        plots.states(cs.simulate("ring:5"), ax)
    with pytest.raises(cs.InputError, match="needs a simulation"):
        plots.deviation(cs.attack("ring:5", 1, "random"), ax)


def test_an_assessment_is_plotted_in_the_steps_of_its_headline(ax):
    found = cs.assess("ring:9", 2)
    steps = [found.curve[-1].worst.settling, *(each.worst_settling for each in found.adding)]
    assert list(plots.defence(found, ax).lines[0].get_ydata()) == steps
    drawn = plots.deviation(found, Figure().add_subplot())
    assert legend(drawn) == ["no attack", "budget 2", "budget 1"]


def test_a_result_of_the_wrong_kind_is_refused(ax):
    attack = cs.attack("ring:5", 1, "random")
    with pytest.raises(cs.InputError, match="needs a defence"):
        plots.defence(attack, ax)
    with pytest.raises(cs.InputError, match="needs one result"):
        plots.network([attack], ax)


@pytest.mark.parametrize("start", ["worst", "average"])
def test_an_assessment_is_simulated_from_the_start_of_its_headline(start, ax):
    found = cs.assess(nx.wheel_graph(6), 1, initial=start)
    _, attacked = plots.accumulated(found, ax).lines[:2]
    assert attacked.get_ydata()[-1] == pytest.approx(getattr(found.curve[0], start).value, rel=0.01)
