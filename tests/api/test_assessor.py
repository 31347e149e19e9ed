"""An assessment, against brute force on dense matrices."""

import json
import math
from dataclasses import replace
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import consensus_sim as cs
import literal
from consensus_sim.api.adversary import choose_adversary
from consensus_sim.cli import main
from consensus_sim.defence.given_links import given_links


def kite():
    """It has bridges, and no symmetry."""
    graph = nx.gnm_random_graph(8, 13, seed=3)
    graph.add_edges_from([(0, 8), (8, 9)])
    return graph


def both_j(graph, cut=()):
    """J from the average start, and from the worst. An edge may have its own `p`."""
    step = np.eye(len(graph))
    for i, j, p in graph.edges(data="p"):
        if {i, j} not in map(set, cut):
            share = 1 / max(graph.degree[i], graph.degree[j]) if p is None else p
            step[[i, j, i, j], [j, i, i, j]] += [share, share, -share, -share]
    totals = 1 / (1 - np.linalg.eigvalsh(step)[:-1] ** 2)
    return np.array([totals.sum(), totals.max()])


def most(graph, budget, hardened=()):
    edges = [edge for edge in graph.edges if set(edge) not in map(set, hardened)]
    cuts = (cut for size in range(budget + 1) for cut in combinations(edges, size))
    legal = (cut for cut in cuts if nx.is_connected(nx.restricted_view(graph, [], cut)))
    return np.max([both_j(graph, cut) for cut in legal], axis=0)


def steps(worst_j):
    return math.ceil(math.log(0.01) / math.log(math.sqrt(1 - 1 / worst_j)))


def severed(graph, cut):
    parts = nx.connected_components(nx.restricted_view(graph, [], cut))
    return len(graph) - max(map(len, parts))


def most_severed(graph, budget, hardened=()):
    edges = [edge for edge in graph.edges if set(edge) not in map(set, hardened)]
    return max(severed(graph, cut) for cut in combinations(edges, budget))


def printed(*words):
    done = CliRunner().invoke(main, ["assess", *map(str, words)], env={"COLUMNS": "80"})
    assert done.exit_code == 0, done.output
    return done.stdout


def one_line(text):
    return " ".join(text.split())


@pytest.fixture(scope="module")
def found():
    return cs.assess(kite(), 2)


def test_the_curve_is_the_proven_optimum(found):
    graph = kite()
    assert 1 / (1 - found.rate**2) == pytest.approx(both_j(graph)[1])
    for budget, point in enumerate(found.curve, 1):
        ratios = [point.average.ratio, point.worst.ratio]
        assert ratios == pytest.approx(most(graph, budget) / both_j(graph))
        assert (point.budget, point.average.optimal, point.worst.optimal) == (budget, True, True)


def test_bridges_are_ranked_by_what_they_sever(found):
    graph = kite()
    assert sorted(found.bridge_edges) == sorted(nx.bridges(graph))
    assert found.severs == [severed(graph, [edge]) for edge in found.bridge_edges]
    assert found.severs == sorted(found.severs, reverse=True) != sorted(found.severs)
    assert found.critical[0].edge == found.curve[0].average.cut[0]


def test_cut_vertices_are_ranked_by_what_they_sever():
    found = cs.assess(nx.path_graph(7), 1, target="nodes")
    assert (found.cut_vertices[0], found.severs) == (3, [3, 2, 2, 1, 1])
    assert (found.splits[0].lost, found.splits[0].severed) == ([3], 3)


def test_the_splits_are_the_proven_worst(found):
    for split in found.splits:
        assert split.severed == severed(kite(), split.cut) == most_severed(kite(), split.budget)
        assert split.optimal


def test_each_remedy_buys_what_it_says(found):
    graph = kite()
    baseline = both_j(graph)[0]
    assert (found.hardened, found.added) == (found.hardening[-1].links, found.adding[-1].links)
    tuned = nx.Graph(graph)
    tuned.add_weighted_edges_from(found.tuning.tuned, "p")
    cases = [(each, graph, each.links) for each in (*found.hardening, found.against_splits)]
    cases += [(each, nx.compose(graph, nx.Graph(each.links)), ()) for each in found.adding]
    for each, network, hardened in [*cases, (found.tuning, tuned, ())]:
        average, worst = most(network, 2, hardened)
        assert each.attacked == pytest.approx(average / baseline)
        assert each.unattacked == pytest.approx(both_j(network)[0] / baseline)
        assert (each.worst_settling, each.intact_settling) == (
            steps(worst),
            steps(both_j(network)[1]),
        )
        assert each.severed == most_severed(network, 2, hardened)


def test_every_remedy_lowers_the_figure_of_the_headline(found):
    today = found.curve[-1].worst.settling
    assert found.chosen_for == "worst" and found.tuning.worst_settling < today
    for remedies in (found.hardening, found.adding):
        left = [today, *(each.worst_settling for each in remedies)]
        assert all(more > less for more, less in pairwise(left))
    best = min(steps(most(kite(), 2, [edge])[1]) for edge in kite().edges)
    assert found.hardening[0].worst_settling == best
    assert found.against_splits.severed < found.splits[-1].severed


def test_remedies_can_be_chosen_for_the_average_start():
    found = cs.assess(kite(), 2, initial="average")
    best = min(most(kite(), 2, [edge])[0] for edge in kite().edges)
    assert found.hardening[0].attacked == pytest.approx(best / found.baseline)
    assert f"make J {found.curve[-1].average.ratio:.2f}× as high" in one_line(str(found))


def test_the_first_screen_has_the_finding_and_the_best_remedy(found):
    lines = str(found).splitlines()
    screen = one_line(" ".join(lines[:12]))
    assert max(map(len, lines)) <= 80
    assert f"split off {found.splits[-1].severed} of its 10 nodes" in screen
    assert f"to {found.adding[-1].worst_settling}" in screen and "--candidates" in screen
    assert "Best remedy" in found._repr_html_()


def mapped():
    """Twelve towns on the equator, a degree apart, in a chain of triangles. Labels repeat."""
    graph = nx.path_graph(12)
    graph.add_edges_from((k, k + 2) for k in range(0, 10, 2))
    for node in graph:
        graph.nodes[node].update(Longitude=node, Latitude=0.0, label=f"<Town {node // 2}>")
    return graph


def test_new_links_are_no_longer_than_most_of_todays():
    degree = 6371 * math.pi / 180
    found = cs.assess(mapped(), 1)
    assert found.max_length == pytest.approx(2 * degree) and not found.any_pair
    last = found.adding[-1]
    assert last.lengths == pytest.approx([abs(u - v) * degree for u, v in last.links])
    assert max(last.lengths) <= found.max_length * (1 + 1e-9)
    assert max(cs.assess(mapped(), 1, max_length=math.inf).adding[-1].lengths) > 4 * degree
    u, v = last.links[0]
    assert f"{u}–{v} (<Town {u // 2}>–<Town {v // 2}>) of 222 km" in one_line(str(found))
    assert "<Town" not in found._repr_html_()


def test_it_says_why_no_link_is_added():
    found = cs.assess(mapped(), 1, max_length=50)
    assert found.adding == [] and "within 50 km" in str(found.notes)
    assert "No new link of up to 50 km" in one_line(str(found))


def test_it_says_why_nothing_helps():
    text = one_line(str(cs.assess(nx.complete_graph(5), 1, objective="resistance")))
    assert "Nothing was found that helps" in text and "only moves the attack" in text


def test_the_headline_says_if_only_the_largest_part_is_assessed():
    text = one_line(str(cs.assess(nx.disjoint_union(nx.cycle_graph(5), nx.path_graph(2)), 1)))
    assert "Only its largest part, with 5 of 7 nodes" in text.partition("Best remedy")[0]


def test_a_plugin_named_severed_does_not_change_the_splits():
    class Mine:
        @cs.hookimpl
        def register_objectives(self, register):
            register("severed", value=lambda network, kept: 99.0)

    assert cs.assess(nx.path_graph(5), 1, plugin=[Mine()]).splits[0].severed == 2


def test_damage_never_falls_even_without_time_to_search():
    hurried = cs.assess("geometric:300", 6, time_limit=0.01, largest_component=True)
    for start in ("average", "worst"):
        ratios = [getattr(point, start).ratio for point in hurried.curve]
        assert all(less <= more * (1 + 1e-9) for less, more in pairwise(ratios))
    assert any("stopped before" in note for note in hurried.notes)


@pytest.mark.parametrize(
    ("network", "options", "note"),
    [
        (nx.cycle_graph(6), {}, "lazy"),
        (nx.disjoint_union(kite(), nx.path_graph(2)), {}, "largest component"),
        (nx.path_graph(4), {"weighting": "lazy-metropolis"}, None),
        (kite(), {"dynamics": "continuous", "leader": [1]}, None),
        (kite(), {"dynamics": "degroot"}, None),
        (kite(), {"target": "nodes"}, None),
        (kite(), {"objective": "resistance"}, None),
    ],
)
def test_it_takes_any_model_and_says_what_it_changed(network, options, note, tmp_path):
    nx.write_graphml(network, path := tmp_path / "net.graphml")
    flags = [f"--{key}={each}" for key, value in options.items() for each in np.ravel(value)]
    done = CliRunner().invoke(main, ["assess", str(path), "--budget", "1", *flags])
    assert done.exit_code == 0, done.stderr
    assert note is None or note in done.stderr
    found = cs.assess(network, 1, **options)
    assert found.chosen_for == "severed" or f"{found.curve[0].average.ratio:.3f}×" in done.stdout

    options = {"largest_component": True, "initial": "average", **options}
    if note == "lazy":
        options["weighting"] = "lazy-metropolis"

    def brute_force(graph, hardened=()):
        problem = literal.problem_of(graph, 1, **options)
        items = range(len(problem.removable))
        names = problem.target.names(problem.network, items)
        cuts = literal.cuts([item for item in items if names[item] not in hardened], 1)
        return max(map(problem.value, filter(problem.is_feasible, cuts))) / found.baseline

    assert found.curve[0].average.ratio == pytest.approx(brute_force(network))
    assert found.hardening or found.adding
    for each in found.hardening:
        assert each.attacked == pytest.approx(brute_force(network, each.links))
    for each in found.adding:
        assert each.attacked == pytest.approx(
            brute_force(nx.compose(network, nx.Graph(each.links)))
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": "split"}, "--initial worst or average"),
        ({"tune": True}, "own tune"),
        ({"add": 0}, "own add"),
        ({"dwell": 0}, "own dwell"),
        ({"budget": 0}, "from 1 to"),
        ({"costs": "c"}, "total"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cs.InputError, match=message):
        cs.assess("ring:8", **options)


def test_the_folder_says_the_same_again_until_another_command_takes_it(tmp_path):
    def run(*words):
        return CliRunner().invoke(main, [*words, str(tmp_path)], catch_exceptions=False)

    first = run("assess", "ring:7", "--budget", "2", "--out").stdout
    saved = json.loads((tmp_path / "assessment.json").read_text())
    assert [point["budget"] for point in saved["curve"]] == [1, 2]
    assert "consensus-sim assess ring:7 --budget 2" in (tmp_path / "report.html").read_text("utf-8")
    assert run("report").stdout == first
    assert "held an assessment" in run("attack", "ring:7", "--budget", "1", "--out").stderr
    assert "Best remedy" not in (tmp_path / "report.html").read_text("utf-8")


def test_an_assessment_in_python_writes_its_page_with_the_map_first(found, tmp_path):
    page = found.save(tmp_path).read_text("utf-8")
    assert page.index("Best remedy") < page.index('id="map"') < page.index("<h2>Splits")
    assert 'id="weights"' in page and "consensus-sim assess" not in page


def test_a_tree_is_defended_against_splits():
    tree = nx.balanced_tree(2, 3)
    found = cs.assess(tree, 1)
    assert "split off 7 of its 15 nodes" in str(found).splitlines()[1]
    assert found.chosen_for == "severed" and found.against_splits is None
    assert [(len(each.links), each.severed) for each in found.hardening] == [(2, 3)]
    for each in found.adding:
        assert each.severed == most_severed(nx.compose(tree, nx.Graph(each.links)), 1) < 7


def test_an_attack_that_may_split_is_the_verdict(tmp_path):
    text = one_line(printed("grid:1x7", "--budget=1", "--allow-disconnect", "--out", tmp_path))
    assert "can split off 3 of its 7 nodes. It can make J infinite" in text


def test_a_network_that_never_agrees_is_refused():
    with pytest.raises(cs.InputError, match="even without an attack"):
        cs.assess(nx.disjoint_union(kite(), kite()), allow_disconnect=True)


def test_one_cut_does_what_the_most_critical_link_does_under_noise():
    found = cs.assess("topohub:sndlib/abilene", 1, noise=0.1, horizon=20)
    assert found.curve[0].average.ratio >= found.critical[0].ratio


def test_a_budget_of_costs_may_be_any_size():
    graph = nx.complete_graph(4)
    nx.set_edge_attributes(graph, 1e15, "cost")
    found = cs.assess(graph, 3e15, costs="cost")
    assert [point.budget for point in found.curve] == [1e15, 2e15, 3e15]


def test_damage_never_falls_even_if_the_search_fails_at_larger_budgets(monkeypatch):
    class Fickle:
        @cs.hookimpl
        def register_adversaries(self, register):
            def fickle(problem, rng):
                return problem.top_edges(problem.gains()) if problem.budget == 1 else []

            register("fickle", fickle)

    def choose(name, registry):
        return choose_adversary("fickle", registry)

    monkeypatch.setattr("consensus_sim.api.assessing.threats.choose_adversary", choose)
    first, second = cs.assess(kite(), 2, plugin=[Fickle()]).curve
    assert 1 < first.average.ratio <= second.average.ratio
    assert 1 < first.worst.ratio <= second.worst.ratio


def test_ctrl_c_keeps_what_has_been_found():
    def progress(message, done):
        if message == "what to harden":
            raise KeyboardInterrupt

    found = cs.assess(kite(), 1, progress=progress)
    assert (found.interrupted, len(found.curve), found.hardened) == (True, 1, [])
    assert (found.adding, found.tuning) == ([], None)


@pytest.mark.parametrize(
    "stage", ["budget 2, from the average start", "budget 1, to split it", "the weights"]
)
def test_an_assessment_that_is_interrupted_at_any_stage_is_not_complete(stage):
    def progress(message, done):
        if message == stage:
            raise KeyboardInterrupt

    found = cs.assess(kite(), 2, progress=progress)
    assert (found.interrupted, found.complete, len(found.curve)) == (True, False, 2)


def test_a_stage_that_fails_costs_only_itself(found):
    def progress(message, done):
        if message == "what to harden":
            raise MemoryError

    rest = cs.assess(kite(), 2, progress=progress)
    assert (rest.curve, rest.added) == (found.curve, found.added)
    assert not (rest.complete or rest.hardened) and "memory ran out" in str(rest.notes)


def test_new_links_come_from_the_candidates():
    found = cs.assess(kite(), 1, candidates=[(1, 9)], link_weight=2)
    assert (found.added, found.any_pair) == ([(1, 9)], False)


def test_estimates_have_their_standard_errors():
    words = ["assess", "ring:6", "--budget=1", "--loss=0.3", "--horizon=4", "--samples=20"]
    content = json.loads(CliRunner().invoke(main, [*words, "--json"]).stdout)
    alone = cs.attack("ring:6", 1, "none", loss=0.3, horizon=4, samples=20, initial="average")
    assert content["standard_error"] == alone.standard_error
    assert content["curve"][0]["average"]["standard_error"] > 0
    assert "± se" in CliRunner().invoke(main, words).stdout


def test_a_refusal_comes_with_the_notes_of_the_reading(tmp_path):
    (tmp_path / "net.csv").write_text("from,to\na,a\na,b\nc,d\n")
    done = CliRunner().invoke(main, ["assess", str(tmp_path / "net.csv"), "--leader", "a"])
    assert done.exit_code == 2 and "self-loop" in done.stderr


def test_under_a_short_horizon_the_headline_and_the_remedies_share_one_figure():
    found = cs.assess(kite(), 1, horizon=3)
    ratio = found.curve[0].average.ratio
    text = one_line(str(found))
    assert found.chosen_for == "average" and "for the average J" in str(found.notes)
    assert f"make J {ratio:.3f}×" in text and f"the damage from {ratio:.3f}×" in text


def test_a_cut_that_leaves_the_worst_start_alone_is_not_said_to_raise_its_j():
    found = cs.assess(nx.cycle_graph(5), 1)
    assert found.curve[0].worst.ratio == pytest.approx(1)
    assert "1.00× as high" not in one_line(str(found))


def test_hardening_is_not_said_to_move_an_attack_that_does_nothing():
    assert "moves the attack" not in one_line(str(cs.assess(nx.path_graph(2), 1, target="nodes")))


def test_nodes_that_are_cut_off_already_are_noted():
    graph = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(3))
    found = cs.assess(graph, 1, allow_disconnect=True, horizon=2)
    assert "include 3 cut off even without an attack" in str(found.notes)


def test_a_remedy_for_a_network_that_never_agrees_names_its_unit():
    found = cs.assess(nx.path_graph(4), 1, allow_disconnect=True, discount=0.9)
    assert f"from never to {found.adding[-1].worst_settling} steps" in one_line(str(found))


def test_a_link_against_splits_gives_way_to_the_next_best_if_it_makes_the_states_oscillate():
    found = cs.assess(nx.path_graph(6), 1, candidates=[(0, 5), (0, 4)])
    assert found.complete and "oscillate" in str(found.notes)
    assert (found.adding[0].links, found.adding[0].severed) == ([(0, 4)], 1)


def test_the_candidates_are_read_once(monkeypatch):
    readings = []

    def counting(*arguments):
        readings.append(arguments)
        return given_links(*arguments)

    monkeypatch.setattr("consensus_sim.defence.candidates.given_links", counting)
    assert cs.assess(kite(), 1, candidates=[(1, 9)]).added and len(readings) == 1


def test_the_advice_on_a_directed_network_says_that_a_link_is_both_arcs(found):
    arcs = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2), (1, 3), (2, 1)])
    directed = cs.assess(arcs, 1, dynamics="degroot")
    assert "both u→v and v→u" in one_line(str(directed)).partition("Slowdown")[0]
    assert "u→v" not in str(found)
    (defence,) = (each.result for each in directed.findings if each.options.add)
    graph = defence.to_networkx(directed=True)
    assert defence.added
    assert all(graph.has_edge(u, v) and graph.has_edge(v, u) for u, v in defence.added)


def test_names_that_are_tuples_are_printed_as_tuples():
    assert "(0, 1)–(0, 2)" in one_line(str(cs.assess(nx.grid_2d_graph(1, 4), 1)))


def test_a_link_that_lowers_j_but_saves_no_step_is_not_advised():
    found = cs.assess(nx.wheel_graph(6), 1)
    left = [found.curve[0].worst.settling, *(each.worst_settling for each in found.adding)]
    assert found.adding and all(more > less for more, less in pairwise(left))


def test_only_a_proof_says_that_no_attack_can_split_the_network():
    found = cs.assess(nx.wheel_graph(6), 1)
    unproven = replace(found, splits=[replace(found.splits[0], optimal=False)])
    assert "cannot split it" in one_line(str(found))
    assert "was not found to split it" in one_line(str(unproven))
