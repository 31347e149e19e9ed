"""An assessment, against brute force on dense matrices."""

import json
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import consensus_sim as cs
import literal
from consensus_sim.cli import main


def kite():
    """It has bridges, and no symmetry."""
    graph = nx.gnm_random_graph(8, 13, seed=3)
    graph.add_edges_from([(0, 8), (8, 9)])
    return graph


def both_j(graph, cut=()):
    """From the average start, and from the worst."""
    step = np.eye(len(graph))
    for i, j in graph.edges:
        if {i, j} not in map(set, cut):
            share = 1 / max(graph.degree[i], graph.degree[j])
            step[[i, j, i, j], [j, i, i, j]] += [share, share, -share, -share]
    totals = 1 / (1 - np.linalg.eigvalsh(step)[:-1] ** 2)
    return np.array([totals.sum(), totals.max()])


def most(graph, budget, hardened=()):
    edges = [edge for edge in graph.edges if set(edge) not in map(set, hardened)]
    cuts = (cut for size in range(budget + 1) for cut in combinations(edges, size))
    legal = (cut for cut in cuts if nx.is_connected(nx.restricted_view(graph, [], cut)))
    return np.max([both_j(graph, cut) for cut in legal], axis=0)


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


def test_bridges_stand_apart_from_the_critical_links(found):
    assert sorted(found.bridge_edges) == sorted(nx.bridges(kite()))
    assert found.critical[0].edge == found.curve[0].average.cut[0]


def test_each_measure_buys_what_it_says(found):
    graph = kite()
    baseline = both_j(graph)[0]
    assert (found.hardened, found.added) == (found.hardening[-1].links, found.adding[-1].links)
    for each in found.hardening:
        assert each.attacked == pytest.approx(most(graph, 2, each.links)[0] / baseline)
    for each in found.adding:
        larger = nx.compose(graph, nx.Graph(each.links))
        assert each.unattacked == pytest.approx(both_j(larger)[0] / baseline)
        assert each.attacked == pytest.approx(most(larger, 2)[0] / baseline)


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
    assert f"{found.curve[0].average.ratio:.3f}×" in done.stdout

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
        ({"initial": "split"}, "own initial"),
        ({"budget": 0}, "from 1 to"),
        ({"costs": "c"}, "total"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cs.InputError, match=message):
        cs.assess("ring:8", **options)


def test_the_folder_says_the_same_again_until_another_command_takes_it(tmp_path):
    def run(*words):
        return CliRunner().invoke(main, [*words, str(tmp_path)], catch_exceptions=False).stdout

    first = run("assess", "ring:7", "--budget", "2", "--out")
    saved = json.loads((tmp_path / "assessment.json").read_text())
    assert [point["budget"] for point in saved["curve"]] == [1, 2]
    assert "consensus-sim assess ring:7 --budget 2" in (tmp_path / "report.html").read_text("utf-8")
    assert run("report") == first
    run("attack", "ring:7", "--budget", "1", "--out")
    assert "What to do" not in (tmp_path / "report.html").read_text("utf-8")


def test_a_tree_gets_new_links_with_a_warning_and_no_idle_hardening():
    printed = CliRunner().invoke(main, ["assess", "grid:1x7"], env={"COLUMNS": "200"}).stdout
    assert "add 1" in printed and "may let more be cut" in printed
    assert "harden" not in printed


def test_an_attack_that_splits_is_the_verdict(tmp_path):
    words = ["assess", "grid:1x7", "--allow-disconnect", "--out", str(tmp_path)]
    assert "An attack of 1 cut can split it" in CliRunner().invoke(main, words).stdout
    assert not (tmp_path / "figures/exposure.png").exists()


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

    monkeypatch.setattr("consensus_sim.api.assessor.DEFAULT_ADVERSARY", "fickle")
    first, second = cs.assess(kite(), 2, plugin=[Fickle()]).curve
    assert 1 < first.average.ratio <= second.average.ratio
    assert 1 < first.worst.ratio <= second.worst.ratio


def test_ctrl_c_keeps_what_has_been_found():
    def progress(message, done):
        if message == "what to harden":
            raise KeyboardInterrupt

    found = cs.assess(kite(), 1, progress=progress)
    assert (found.interrupted, len(found.curve), found.hardened) == (True, 1, [])


@pytest.mark.parametrize("stage", ["budget 2, from the average start", "the attack on 3 new"])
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
    assert cs.assess(kite(), 1, candidates=[(1, 9)], link_weight=2).added == [(1, 9)]


def test_estimates_have_their_standard_errors():
    words = ["assess", "ring:6", "--budget=1", "--loss=0.3", "--horizon=4", "--samples=20"]
    printed = json.loads(CliRunner().invoke(main, [*words, "--json"]).stdout)
    alone = cs.attack("ring:6", 1, "none", loss=0.3, horizon=4, samples=20, initial="average")
    assert printed["standard_error"] == alone.standard_error
    assert printed["curve"][0]["average"]["standard_error"] > 0
    assert "± se" in CliRunner().invoke(main, words).stdout


def test_a_refusal_comes_with_the_notes_of_the_reading(tmp_path):
    (tmp_path / "net.csv").write_text("from,to\na,a\na,b\nc,d\n")
    done = CliRunner().invoke(main, ["assess", str(tmp_path / "net.csv"), "--leader", "a"])
    assert done.exit_code == 2 and "self-loop" in done.stderr
