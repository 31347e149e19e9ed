"""An option is used, or a note says that it was not."""

import re

import networkx as nx
import pytest

import consensus_sim as cs

CALLS = {
    "attack": lambda **options: cs.attack("ring:7", 1, **options),
    "defend": lambda **options: cs.defend("ring:7", 1, 1, **options),
    "rank": lambda **options: cs.critical_edges("ring:7", 1, **options),
    "assess": lambda **options: cs.assess("ring:7", 1, **options),
    "simulate": lambda **options: cs.simulate("ring:7", [(0, 1)], **options),
    "inspect": lambda **options: cs.inspect_network("ring:7", **options),
}
FOREST = {"objective": "forest"}


def unused(result):
    found = (re.match(r"--([\w-]+) has no effect", note) for note in result.notes)
    return {each[1].replace("-", "_") for each in found if each}


@pytest.mark.parametrize(
    ("command", "used", "idle"),
    [
        ("attack", {}, {"protect_node": 3, "terminals": (0, 3), "samples": 5, "max_steps": 9}),
        ("attack", FOREST, {"dynamics": "degroot", "initial": "split", "terminals": (0, 3)}),
        ("attack", {"objective": "resistance", "terminals": (0, 3)}, {"weighting": "max-degree"}),
        ("attack", {"target": "nodes", "protect_node": 3, "terminals": (0, 2)}, {"sheet": "a"}),
        ("attack", {"adversary": "bottleneck", "terminals": (0, 3), "time_limit": 9}, {}),
        ("attack", {"adversary": "dissipation", "initial": "split", **FOREST}, {}),
        ("attack", {"initial": "dipole", "terminals": (0, 3), "discount": 0.9}, {}),
        ("attack", {"loss": 0.1, "samples": 5, "max_steps": 9}, {}),
        ("attack", {"loss": 0.1, "horizon": 4}, {"tolerance": 0.1}),
        ("attack", {"dwell": 2, "adversary": "dissipation", "max_steps": 9}, {}),
        ("defend", {"add": 1, "link_weight": 2, **FOREST}, {"initial": "split"}),
        ("rank", {"initial": "average"}, {"protect_node": 3, "budget": 2}),
        ("assess", {"candidates": [(0, 3)], "link_weight": 2, **FOREST}, {"dynamics": "degroot"}),
        ("simulate", {"dynamics": "degroot", "max_steps": 9, **FOREST}, {"time_limit": 9}),
        ("inspect", {"weights": "unit"}, {"dynamics": "degroot", "leader": 1}),
    ],
)
def test_just_the_idle_options_get_a_note(command, used, idle):
    result = CALLS[command](**used, **idle)
    assert unused(result) == set(idle)
    if command == "attack":
        assert result.value == CALLS[command](**used).value


def test_a_dynamics_that_takes_no_weighting_leaves_it_idle():
    def halving(state, network, kept, rng):
        return state / 2

    assert unused(cs.attack("ring:7", 1, dynamics=halving, weighting="max-degree")) == {"weighting"}


def test_each_remedy_for_a_network_in_parts_leads_on():
    graph = nx.disjoint_union(nx.complete_graph(3), nx.cycle_graph(5))
    with pytest.raises(cs.InputError, match="--leader in each component, such as 3"):
        cs.attack(graph, 1, leader=0)
    assert cs.attack(graph, 1, leader=[0, 3]).optimal
    with pytest.raises(cs.InputError, match="inside it, such as 3"):
        cs.attack(graph, 1, leader=0, largest_component=True)
    options = {"add": 1, "candidates": [(0, 3), (3, 5)], "initial": "average"}
    with pytest.raises(cs.InputError, match="--largest-component"):
        cs.defend(graph, 0, **options)
    defence = cs.defend(graph, 0, largest_component=True, **options)
    assert defence.added == [(3, 5)]
    assert any("that is in use: 1 of 2" in note for note in defence.notes)


@pytest.mark.parametrize("model", [{}, {"dynamics": "degroot"}, {"loss": 0.1, "horizon": 3}])
def test_each_start_that_a_note_advises_is_on_offer(model):
    graph = nx.complete_graph(4)
    advised = re.findall(r"--initial (\w+)", str(cs.attack(graph, 1, **model).notes))
    assert "average" in advised
    for start in advised:
        assert cs.attack(graph, 1, initial=start, **model).baseline > 0


def test_an_option_that_the_format_does_not_read_is_noted(tmp_path):
    nx.write_gml(nx.cycle_graph(5), gml := tmp_path / "ring.gml")
    nx.write_edgelist(nx.cycle_graph(5), table := tmp_path / "ring.txt", data=False)
    options = {"sheet": "lines", "columns": (1, 2)}
    assert unused(cs.attack(gml, 1, **options)) == {"sheet", "columns"}
    assert unused(cs.attack(table, 1, **options)) == {"sheet"}
