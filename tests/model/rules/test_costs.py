"""Priced edges and nodes, against brute force."""

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal


def priced(seed, nodes=9, extra=7):
    rng = np.random.default_rng(seed)
    graph = literal.remaining(literal.random_network(seed, nodes, extra))
    for data in (*graph.edges.values(), *graph.nodes.values()):
        data["cost"] = rng.choice([0.7, 1, 1.6, 2.9])
    network = cs.load_network(graph)
    return network, np.array(network.edge_attributes["cost"]), rng.random(nodes)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("initial", ["given", "worst"])
def test_exact_and_search_equal_brute_force(seed, initial, monkeypatch):
    network, costs, x0 = priced(seed)

    def value(cut):
        if costs[list(cut)].sum() > 3.4 + 1e-9 or not literal.is_connected(network, cut):
            return np.inf
        if initial == "worst":
            return 1 / (1 - literal.rate(network, cut) ** 2)
        return literal.deviation(network, x0, cut)

    best = literal.brute_force(value, range(15), 4)
    options = {"costs": "cost", "initial": x0 if initial == "given" else initial}
    with monkeypatch.context() as patch:  # The proof must find the optimum by itself.
        patch.setattr("consensus_sim_builtin.adversaries.exact.improve", lambda *_, **__: None)
        exact = cs.attack(network, 3.4, "exact", **options)
    assert exact.optimal
    assert exact.value == pytest.approx(best)
    assert exact.spent == pytest.approx(costs[list(network.indices(exact.cut))].sum())
    monkeypatch.setattr(
        "consensus_sim_builtin.adversaries.proof.prover.Prover._has_a_chance", lambda *_: False
    )
    found = cs.attack(network, 3.4, "search", **options)
    assert found.value >= (0.999 if initial == "given" else 0.9) * best


def test_nodes_have_costs_too():
    network, _, x0 = priced(1)
    costs = np.array(network.attributes["cost"])
    problem = literal.problem_of(network, 4, target="nodes", initial=x0)

    def value(lost):
        is_legal = costs[list(lost)].sum() <= 3 and problem.is_feasible(lost)
        return problem.value(lost) if is_legal else np.inf

    result = cs.attack(network, 3, "exact", target="nodes", costs="cost", initial=x0)
    assert result.value == pytest.approx(literal.brute_force(value, range(9), 4))
    assert result.spent == pytest.approx(costs[result.lost].sum())


def test_every_adversary_keeps_to_the_budget():
    def one_by_one(problem, rng):
        """Written when a budget was a number of edges, all of which could be had."""
        cut = ()
        while len(cut) < problem.capacity:
            cut = problem.top_edges(problem.costs, extending=cut, count=1)
        return cut

    network, _, x0 = priced(2)
    names = [each.name for each in cs.list_plugins() if each.kind == "adversary"]
    for result in cs.attack(network, 3.5, [*names, one_by_one], costs="cost", initial=x0):
        assert (result.adversary == "none") == (result.spent == 0)
        assert result.spent <= result.budget == 3.5


def test_top_edges_prefers_several_cheap_edges_to_a_dear_one():
    graph = nx.complete_graph(5)
    nx.set_edge_attributes(graph, 0.1, "cost")
    graph.edges[0, 1]["cost"] = 0.3
    problem = literal.problem_of(graph, 0.3, costs="cost")
    assert problem.top_edges([5, 2, 2, 0, 0, 0, 0, 0, 0, 2]) == (1, 2, 9)
    assert problem.top_edges([7, 2, 2, 0, 0, 0, 0, 0, 0, 2]) == (0,)
    assert "costs 0.4, and the budget is 0.3" in problem.broken_rule([0, 1])


def test_parallel_links_cost_their_sum_and_mirrors_once():
    graph = nx.MultiDiGraph()
    graph.add_edges_from([(0, 1), (1, 0), (1, 2), (1, 2), (2, 0)], cost=2)
    assert literal.problem_of(graph, 4, costs="cost").costs.tolist() == [2, 2, 4]


@pytest.mark.parametrize("cost", [None, 0, -1, "dear", np.nan])
def test_a_bad_cost_names_its_edge(cost):
    graph = nx.cycle_graph("abcde")
    nx.set_edge_attributes(graph, 1, "cost")
    graph.edges["b", "c"]["cost"] = cost
    with pytest.raises(cs.InputError, match="between 'b' and 'c'"):
        cs.attack(graph, 1, costs="cost")


def test_a_fractional_budget_needs_costs():
    with pytest.raises(cs.InputError, match="whole number, unless"):
        cs.attack("ring:6", 1.5)
    with pytest.raises(cs.InputError, match="Did you mean 'dist'"):
        cs.attack("topohub:sndlib/germany50", 1, costs="dsit")


def priced_file(tmp_path, content, **options):
    (tmp_path / "net.csv").write_text(content)
    return cs.attack(tmp_path / "net.csv", 1, "none", costs="km", **options)


def costs_in(tmp_path, content, **options):
    network = priced_file(tmp_path, content, **options).network
    return literal.problem_of(network, 1, costs="km").costs.tolist()


def test_costs_are_read_as_weights_are(tmp_path):
    assert costs_in(tmp_path, "u;v;km\na;b;1.200\na;c;0,5\nb;c;1/4\n") == [1200, 0.5, 0.25]
    with pytest.raises(cs.InputError, match=r"line 2.*1200 or 1\.2"):
        priced_file(tmp_path, "u;v;km\na;b;1.200\na;c;800\nb;c;900\n")


@pytest.mark.parametrize("gap", ["0", "", "NA"])
def test_a_gap_in_the_costs_is_refused_or_filled(tmp_path, gap):
    content = f"u,v,km\na,b,10\na,c,{gap}\nb,c,14\n"
    with pytest.raises(cs.InputError, match=r"'a' and 'c'.*--missing"):
        priced_file(tmp_path, content)
    assert costs_in(tmp_path, content, missing="median") == [10, 12, 14]


def test_a_gap_in_the_costs_of_nodes_is_filled():
    graph = nx.cycle_graph(5)
    nx.set_node_attributes(graph, {0: 2, 1: "0,5", 2: 0, 3: 4}, "cost")
    problem = literal.problem_of(graph, 1, target="nodes", costs="cost", missing=3)
    assert problem.costs.tolist() == [2, 0.5, 3, 4, 3]


def test_costs_that_differ_by_direction_get_a_note(tmp_path):
    rows = "u,v,km\na,b,10\nb,a,{}\na,c,1\nb,c,1\n"
    assert "differ in cost" in " ".join(priced_file(tmp_path, rows.format(10.4)).notes)
    assert "differ in cost" not in " ".join(priced_file(tmp_path, rows.format(10)).notes)
